//! A raster as imagery: its bands as colours, in blocks at every depth.

use std::sync::{Arc, OnceLock};

use glam::{DAffine2, DVec2, UVec4};

use super::blocks::Band;
use super::elevation::projection_for;
use super::overviews::Pyramid;
use super::{Conversion, Raster, RasterOptions, SampleType};
use crate::base::cache::Key;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Context, Result, fail};
use crate::base::limits::RASTER_SIDE;
use crate::base::progress::Progress;
use crate::imagery::{Block, ImagePlace, ImageSource, MapImage, block_cache};
use crate::model::{Image, unique_id};

const BLOCK_SIDE: usize = 128;
/// The stretch is found from so many samples each way, and clips this share at either end.
const STRETCH_SAMPLES: usize = 256;
const CLIPPED_SHARE: f64 = 0.005;

struct RasterImage {
    id: u64,
    /// One, or red, green and blue.
    colours: Vec<Pyramid>,
    alpha: Option<Pyramid>,
    opaque_alpha: f32,
    palette: Vec<[u8; 4]>,
    /// What a band holds where it is missing and another band is not.
    marker: f32,
    /// The values of black and white.
    range: OnceLock<[f32; 2]>,
}

pub fn map_image(mut raster: Raster, options: &RasterOptions) -> Result<MapImage> {
    let location = raster.location.clone();
    let size = raster.size();
    let crs = raster.crs.take().or_else(|| options.crs.clone());
    let Some(map_from_sample) = raster.map_in_metres(crs.as_ref()).at(&location)? else {
        fail!(
            Malformed,
            "{location}: it has no georeferencing of its own, and no world file lies beside it"
        );
    };
    if size[0].max(size[1]) > RASTER_SIDE {
        fail!(
            OverLimit,
            "{location}: it has a side of over {RASTER_SIDE} pixels"
        );
    }
    let middle =
        map_from_sample.transform_point2(DVec2::from(size.map(|count| count as f64 / 2.0)));
    let projection = crs
        .as_ref()
        .and_then(|crs| projection_for(crs, middle, &mut raster.warnings));
    let diagnostics = Diagnostics::default();
    for warning in &raster.warnings {
        diagnostics.warn(format_args!("{location}: {warning}"));
    }

    let stored = Conversion {
        scale: 1.0,
        offset: 0.0,
        ..raster.conversion.clone()
    };
    let pyramid = |number: usize, conversion: &Conversion| {
        let band = Band::new(raster.reader.clone(), number, conversion.clone());
        let version = raster
            .version
            .as_ref()
            .map(|version| format!("{version} {conversion:?}"));
        Pyramid::new(band, size, &location, version, options.budget_bytes)
            .named(format!(", band {} as imagery", number + 1))
    };
    let colour_bands = if raster.bands.count >= 3 { 3 } else { 1 };
    let is_bytes = raster.sample_type == SampleType::U8;
    let source = RasterImage {
        id: unique_id(),
        colours: (0..colour_bands)
            .map(|number| pyramid(number, &stored))
            .collect(),
        alpha: raster
            .bands
            .alpha
            .map(|number| pyramid(number, &Conversion::default())),
        opaque_alpha: raster
            .sample_type
            .range()
            .map_or(1.0, |[_, most]| most as f32),
        marker: stored.missing.first().map_or(0.0, |&marker| marker as f32),
        range: if is_bytes || !raster.bands.palette.is_empty() {
            [0.0, 255.0].into()
        } else {
            OnceLock::new()
        },
        palette: raster.bands.palette,
    };
    Ok(MapImage {
        id: source.id,
        name: location.name(),
        location: location.to_string(),
        credit: raster.credit,
        is_remote: location.is_remote(),
        place: ImagePlace::OnMap {
            pixel_from_map: DAffine2::from_translation(DVec2::splat(0.5))
                * map_from_sample.inverse(),
            has_system: crs.is_some(),
            projection,
        },
        source: Box::new(source),
        diagnostics,
    })
}

/// Weighted by alpha.
fn mean_colour(colours: [[u8; 4]; 4]) -> [u8; 4] {
    let weighted = |colour: [u8; 4]| {
        (UVec4::from(colour.map(u32::from)) * u32::from(colour[3])).with_w(colour[3].into())
    };
    let sum: UVec4 = colours.into_iter().map(weighted).sum();
    ((sum + sum.w / 2) / sum.w.max(1))
        .with_w(sum.w / 4)
        .to_array()
        .map(|part| part as u8)
}

impl RasterImage {
    fn full_size(&self) -> [usize; 2] {
        self.colours[0].size
    }

    fn stretch(&self) -> Result<[f32; 2]> {
        if let Some(range) = self.range.get() {
            return Ok(*range);
        }
        let size = self.full_size();
        let depth = (size[0].max(size[1]) / STRETCH_SAMPLES).max(1).ilog2() as usize;
        let [columns, rows] =
            size.map(|count| (0..count).step_by(1 << depth).collect::<Vec<usize>>());
        let mut values: Vec<f32> = Vec::new();
        for band in &self.colours {
            values.extend(
                band.gather(depth, [&columns, &rows])?
                    .into_iter()
                    .filter(|value| !value.is_nan()),
            );
        }
        values.sort_unstable_by(f32::total_cmp);
        let clipped = (values.len() as f64 * CLIPPED_SHARE) as usize;
        let ends = values.get(clipped).zip(values.iter().nth_back(clipped));
        let [low, high] = ends.map_or([0.0; 2], |(&low, &high)| [low, high]);
        Ok(*self.range.get_or_init(|| {
            if low < high {
                [low, high]
            } else {
                [low - 1.0, high + 1.0]
            }
        }))
    }

    fn colours_at(&self, depth: usize, wanted: [&[usize]; 2]) -> Result<Vec<[u8; 4]>> {
        let [black, white] = self.stretch()?;
        let bands: Vec<Vec<f32>> = self
            .colours
            .iter()
            .map(|band| band.gather(depth, wanted))
            .collect::<Result<_>>()?;
        let alphas = self
            .alpha
            .as_ref()
            .map(|band| band.gather(depth, wanted))
            .transpose()?;
        let scale = 255.0 / (white - black);
        let colour = |index: usize| {
            let values: [f32; 3] =
                std::array::from_fn(|band| bands[band.min(bands.len() - 1)][index]);
            if values.iter().all(|value| value.is_nan()) {
                return [0; 4];
            } else if !self.palette.is_empty() {
                return self
                    .palette
                    .get(values[0] as usize)
                    .copied()
                    .unwrap_or_default();
            }
            let [red, green, blue] = values.map(|value| {
                ((if value.is_nan() { self.marker } else { value } - black) * scale + 0.5) as u8
            });
            let alpha = alphas.as_ref().map_or(u8::MAX, |alphas| {
                (alphas[index] / self.opaque_alpha * 255.0 + 0.5) as u8
            });
            [red, green, blue, alpha]
        };
        Ok((0..bands[0].len()).map(colour).collect())
    }

    /// A coarser pixel is the mean of four from the next depth, which calms the aliasing of
    /// overviews that only pick samples.
    fn read_block(&self, depth: usize, block: [usize; 2]) -> Result<Image> {
        let full = self.full_size();
        let size = [0, 1].map(|axis| {
            (full[axis].div_ceil(1 << depth) - block[axis] * BLOCK_SIDE).min(BLOCK_SIDE)
        });
        let read_depth = depth.saturating_sub(1);
        let per_pixel = 1 << (depth - read_depth);
        let [columns, rows] = [0, 1].map(|axis| {
            let first = block[axis] * BLOCK_SIDE * per_pixel;
            (first..first + size[axis] * per_pixel)
                .map(|at| (at << read_depth).min(full[axis] - 1))
                .collect::<Vec<usize>>()
        });
        let mut colours = self.colours_at(read_depth, [&columns, &rows])?;
        if depth > 0 {
            let pairs_of_rows = colours
                .chunks(2 * columns.len())
                .map(|both| both.split_at(columns.len()));
            let squares = pairs_of_rows.flat_map(|(upper, lower)| {
                upper
                    .as_chunks::<2>()
                    .0
                    .iter()
                    .zip(lower.as_chunks::<2>().0)
            });
            colours = squares
                .map(|(&[a, b], &[c, d])| mean_colour([a, b, c, d]))
                .collect();
        }
        Ok(Image::colour(size[0] as u32, size[1] as u32, colours))
    }
}

impl ImageSource for RasterImage {
    fn size(&self) -> DVec2 {
        self.full_size().map(|count| count as f64).into()
    }

    fn prepare(&self, _terrain: &[DVec2], progress: &Progress) -> Result<()> {
        self.colours
            .iter()
            .chain(&self.alpha)
            .try_for_each(|band| band.prepare(progress).at(&band.location))
    }

    fn block(&self, depth: u32, place: DVec2) -> Result<Block> {
        let full = self.full_size();
        let depth = depth.min(full[0].max(full[1]).ilog2()) as usize;
        let block = place
            .to_array()
            .map(|at| (at as usize >> depth) / BLOCK_SIDE);
        let read = || self.read_block(depth, block).at(&self.colours[0].location);
        let image: Arc<Image> =
            block_cache().get_or_load(Key::new(self.id, depth as u64).with(block), read)?;
        let corner = block.map(|at| ((at * BLOCK_SIDE) << depth) as f64);
        Ok(Block::new(image, corner.into(), f64::from(1 << depth)))
    }
}
