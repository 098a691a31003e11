//! A raster as heights in metres that have a place: the rules that all formats share.

use std::sync::Arc;

use glam::{DAffine2, DVec2};

use super::Raster;
use super::blocks::Band;
use super::overviews::Pyramid;
use super::placement::Placement;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Context, Result, fail};
use crate::base::limits::RASTER_SIDE;
use crate::crs::{Crs, Georeference, Projection, Unit, is_one_body};
use crate::geometry::Ellipsoid;
use crate::model::HeightGrid;

/// A cylindrical map that spans more degrees either way is shown on its body.
const MOST_FLAT_DEGREES: f64 = 10.0;
/// Cells that are smaller than this look like degrees.
const DEGREE_LIKE_CELL: f64 = 0.01;
/// No terrain on Earth spans more, and none elsewhere much more than the second.
const MOST_RELIEF_METRES: [f64; 2] = [20_000.0, 35_000.0];
/// The search for a first cell gives up after so many samples.
const MOST_SEARCHED_SAMPLES: usize = 8_000_000;

/// The user's say in how a raster is read, and the frame that it must join.
#[derive(Clone, Default)]
pub struct RasterOptions {
    /// For one that states none.
    pub crs: Option<Crs>,
    pub height_unit: Option<Unit>,
    /// That of the scene's first layer that has one, with its name.
    pub target: Option<(String, Georeference)>,
    /// Disk space for overviews.
    pub budget_bytes: u64,
}

pub struct Elevation {
    pub heights: Pyramid,
    pub placement: Placement,
    pub crs: Option<Crs>,
    /// No height lies outside these. They are far apart, since only a few samples have been read.
    pub height_limits: [f64; 2],
    pub diagnostics: Diagnostics,
}

/// The raster's system in metres, centred on it. `None`, with a warning, if it cannot be computed.
pub fn projection_for(
    crs: &Crs,
    middle: DVec2,
    warnings: &mut Vec<String>,
) -> Option<Arc<Projection>> {
    match crs.projection() {
        Ok(mut projection) => {
            projection.middle_x = middle.x;
            Some(projection.into())
        }
        Err(cause) => {
            warnings.push(format!("{cause}, so it has no longitude and latitude"));
            None
        }
    }
}

fn middle_of(size: [usize; 2]) -> DVec2 {
    DVec2::from(size.map(|count| (count - 1) as f64 / 2.0))
}

impl Raster {
    /// To metres or degrees. `None` if it has no georeferencing.
    pub(super) fn map_in_metres(&self, crs: Option<&Crs>) -> Result<Option<DAffine2>> {
        let Some(own) = self.map_from_sample else {
            return Ok(None);
        };
        let area = own.matrix2.determinant();
        let far_corner = own.transform_point2(2.0 * middle_of(self.size()));
        let is_sane = |place: DVec2| place.abs().max_element() <= crate::base::limits::COORDINATE;
        if !area.is_normal()
            || !own.is_finite()
            || !is_sane(own.translation)
            || !is_sane(far_corner)
        {
            fail!(
                Malformed,
                "its cells have no size, or lie at no finite place"
            );
        }
        Ok(Some(
            DAffine2::from_scale(DVec2::splat(crs.map_or(1.0, |crs| crs.unit.metres()))) * own,
        ))
    }

    fn height_unit(&mut self, crs: Option<&Crs>, options: &RasterOptions) -> Unit {
        let of_crs = crs
            .filter(|crs| crs.states_heights())
            .map(|crs| crs.vertical_unit);
        options.height_unit.or(self.height_unit).or(of_crs).unwrap_or_else(|| {
            let unit = crs.map_or(Unit::Metre, |crs| crs.unit.implied_vertical());
            if unit != Unit::Metre {
                self.warnings.push(format!("it states no unit for heights, so they are taken as {unit}, like x and y; --z-unit says otherwise"));
            }
            unit
        })
    }

    fn placement(&mut self, crs: Option<&Crs>) -> Result<Placement> {
        let size = self.size();
        let Some(map_from_sample) = self.map_in_metres(crs)? else {
            self.warnings
                .push("it has no georeferencing, so its cells are taken as 1 m wide".to_owned());
            let first = DVec2::new(0.0, (size[1] - 1) as f64);
            return Ok(Placement {
                map_from_sample: DAffine2::from_cols(DVec2::X, DVec2::NEG_Y, first),
                projection: None,
                target: None,
            });
        };
        let middle = map_from_sample.transform_point2(middle_of(size));
        let projection = crs.and_then(|crs| projection_for(crs, middle, &mut self.warnings));
        let is_within_globe = middle.abs().cmple(DVec2::new(360.0, 90.0)).all();
        if crs.is_none()
            && is_within_globe
            && map_from_sample.matrix2.x_axis.length() < DEGREE_LIKE_CELL
        {
            self.warnings.push("it states no system, and its numbers look like degrees; give it one, such as --crs EPSG:4326".to_owned());
        } else if crs.is_some_and(Crs::is_geographic)
            && (projection.is_none() || middle.y.abs() > 90.0)
        {
            fail!(
                Malformed,
                "its system is in degrees, but its body is unknown or its middle lies at latitude {}",
                middle.y
            );
        }
        let span = (map_from_sample.matrix2 * 2.0 * middle_of(size)).abs();
        let is_on_body = |projection: &&Arc<Projection>| {
            let degrees = |period: f64| {
                (span.x / period * 360.0).max((span.y / projection.body.equatorial).to_degrees())
            };
            projection.is_geographic()
                || projection
                    .period
                    .is_some_and(|period| degrees(period) > MOST_FLAT_DEGREES)
        };
        let target = projection
            .as_ref()
            .filter(is_on_body)
            .map(|projection| Georeference::BodyFixed(projection.body));
        Ok(Placement {
            map_from_sample,
            projection,
            target,
        })
    }
}

/// Fails if they are two bodies. `first` names the layer whose frame it is.
pub fn check_bodies(
    own: Ellipsoid,
    first: &str,
    others: Ellipsoid,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let is_sphere = |body: Ellipsoid| body.equatorial == body.polar;
    if !is_one_body(own, others) {
        let [own, others] = [own, others].map(|body| (body.equatorial / 1000.0).round());
        fail!(
            InvalidRequest,
            "it lies on a body of radius {own} km, and {first} on one of {others} km"
        );
    } else if is_sphere(own) != is_sphere(others) {
        warnings.push(format!(
            "one of it and {first} is on a sphere and the other on an ellipsoid; their latitudes are taken as the same kind, and on Mars the two kinds lie up to 20 km apart"
        ));
    }
    Ok(())
}

impl Placement {
    fn join(
        &mut self,
        (first, target): &(String, Georeference),
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let Some(projection) = &self.projection else {
            return Ok(());
        };
        check_bodies(projection.body, first, target.body(), warnings)?;
        let is_same_map = matches!(target, Georeference::Map(other) if other == projection);
        self.target = (!is_same_map).then(|| target.clone());
        Ok(())
    }

    /// Whether the columns go once round the body, to within a sample.
    fn goes_round(&self, columns: usize) -> bool {
        let step = self.map_from_sample.matrix2.x_axis;
        let period = self
            .projection
            .as_ref()
            .and_then(|projection| projection.period);
        let is_global =
            period.is_some_and(|period| (period / step.x.abs() - columns as f64).abs() < 0.5);
        is_global && step.y == 0.0
    }
}

/// The height of some whole cell, searched from the middle. `None` if the search gives up.
fn first_height(band: &Band) -> Result<Option<f64>> {
    let full = band.reader.resolutions()[0];
    let [across, down] = full.block_counts();
    let middle = down / 2 * across + across / 2;
    let blocks = (middle..across * down)
        .chain(0..middle)
        .map(|index| [index % across, index / across]);
    let mut searched: usize = 0;
    for block in blocks.filter(|&block| !band.reader.is_absent(0, block)) {
        let [columns, rows] = full.extent_of(block);
        // With the first row of the next block, since a block may have only one.
        let rows: Vec<usize> =
            (rows.start..full.size[1].min(rows.end + usize::from(rows.len() == 1))).collect();
        let columns: Vec<usize> = columns.collect();
        let samples = band.gather(0, [&columns, &rows], None)?;
        let lines: Vec<&[f32]> = samples.chunks(columns.len()).collect();
        let cells = lines
            .array_windows()
            .flat_map(|[upper, lower]| upper.array_windows().zip(lower.array_windows()));
        let mut sums = cells.map(|([a, b], [c, d]): (&[f32; 2], &[f32; 2])| a + b + c + d);
        if let Some(sum) = sums.find(|sum| !sum.is_nan()) {
            return Ok(Some(f64::from(sum) / 4.0));
        }
        searched += samples.len();
        if searched > MOST_SEARCHED_SAMPLES {
            return Ok(None);
        }
    }
    fail!(
        Malformed,
        "it has no cell whose four corners all have a height"
    )
}

impl Elevation {
    pub fn new(raster: Raster, options: &RasterOptions) -> Result<Self> {
        let location = raster.location.clone();
        Self::of(raster, options).at(location)
    }

    fn of(mut raster: Raster, options: &RasterOptions) -> Result<Self> {
        let [columns, rows] = raster.size();
        if raster.is_picture() {
            fail!(
                Unsupported,
                "this is a picture and no elevation; drape it on terrain with --imagery"
            );
        } else if columns.max(rows) > RASTER_SIDE {
            fail!(
                OverLimit,
                "a raster of {columns} × {rows} samples has a side of over {RASTER_SIDE}"
            );
        }
        let mut crs = raster.crs.take().or_else(|| options.crs.clone());
        let unit = raster.height_unit(crs.as_ref(), options);
        if let Some(crs) = &mut crs {
            crs.vertical_unit = unit;
        }
        let mut placement = raster.placement(crs.as_ref())?;
        if let Some(target) = &options.target {
            placement.join(target, &mut raster.warnings)?;
        }

        let body = placement
            .projection
            .as_ref()
            .map(|projection| projection.body);
        let mut conversion = raster.conversion.clone();
        conversion.scale *= unit.metres();
        conversion.offset *= unit.metres();
        conversion.radius = body.map_or(f64::INFINITY, |body| body.equatorial);
        let version = raster
            .version
            .map(|version| format!("{version} {conversion:?}"));
        let band = Band::new(raster.reader, 0, conversion.clone());
        let height = first_height(&band)?.unwrap_or(0.0);
        let relief =
            MOST_RELIEF_METRES[usize::from(body.is_some_and(|body| body != Ellipsoid::WGS84))];
        // With no system, the values may be anything that their type holds.
        let of_type = raster
            .sample_type
            .range()
            .filter(|_| body.is_none())
            .map_or(0.0, |[low, high]| (high - low) * conversion.scale.abs());
        let reach = relief.max(of_type).max(2.0 * height.abs());

        let diagnostics = Diagnostics::default();
        for warning in &raster.warnings {
            diagnostics.warn(format_args!("{}: {warning}", raster.location));
        }
        let is_closed = placement.goes_round(columns) && placement.frame().body().is_some();
        let size = [columns + usize::from(is_closed), rows];
        let version = version.map(|version| format!("{version} {size:?}"));
        Ok(Self {
            heights: Pyramid::new(band, size, &raster.location, version, options.budget_bytes),
            placement,
            crs,
            height_limits: [height - reach, height + reach],
            diagnostics,
        })
    }

    /// As the file has it.
    pub fn stored_size(&self) -> [usize; 2] {
        self.heights.band.reader.resolutions()[0].size
    }

    /// The samples at these columns and rows, which are 2^depth apart.
    pub fn gather(&self, depth: usize, wanted: [&[usize]; 2]) -> Result<Vec<f32>> {
        let location = &self.heights.location;
        let heights = self.heights.gather(depth, wanted).at(location)?;
        let [low, high] = self.height_limits.map(|limit| limit as f32);
        if heights.iter().fold(false, |found, &height| {
            found | (height < low) | (height > high)
        }) {
            self.diagnostics.warn(format_args!(
                "{location}: some heights lie outside {low:.0} to {high:.0} m, where picks and measurements may miss them; they may be a marker for missing samples that the file does not state"
            ));
        }
        Ok(heights)
    }
}

impl HeightGrid for Elevation {
    fn size(&self) -> [usize; 2] {
        self.stored_size()
    }

    fn wraps(&self) -> bool {
        self.placement.goes_round(self.stored_size()[0])
    }

    fn map_from_sample(&self) -> DAffine2 {
        self.placement.map_from_sample
    }

    fn may_have_samples(&self, corners: [DVec2; 2]) -> bool {
        let reader = &self.heights.band.reader;
        let full = reader.resolutions()[0];
        let [across, down] = [0, 1].map(|axis| {
            let [first, last] = corners.map(|corner| {
                (corner[axis] as usize).min(full.size[axis] - 1) / full.block_size[axis]
            });
            first..=last
        });
        down.into_iter().any(|row| {
            across
                .clone()
                .any(|column| !reader.is_absent(0, [column, row]))
        })
    }

    fn heights(&self, depth: usize, columns_and_rows: [&[usize]; 2]) -> Result<Vec<f32>> {
        self.gather(depth, columns_and_rows)
    }
}
