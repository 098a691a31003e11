//! Imagery as Web Mercator tiles that a template names by `{z}`, `{x}` and `{y}` or `{-y}`.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use glam::{DVec2, UVec2};

use crate::base::cache::{ByteSize, Key};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Context, ErrorKind, Result, fail};
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::base::secrets::without_secrets;
use crate::formats::OpenOptions;
use crate::formats::images::{BitDepthScaling, decode};
use crate::imagery::{
    Block, ImagePlace, ImageSource, MapImage, block_cache, note_seen, warn_unseen,
};
use crate::model::{Image, unique_id};
use crate::store::{Location, is_address};

/// The finest pixels are those of tiles of the usual side at the deepest zoom.
const DEEPEST_ZOOM: u32 = 24;
const USUAL_SIDE: u32 = 256;
/// Where the coarse zooms are absent, the first is drawn from up to so many zooms further out: on
/// disk, and from a server.
const MOST_ZOOMS_BRIDGED: [u32; 2] = [5, 3];
/// The search for the first zoom tries so many tiles of each.
const MOST_TRIED_TILES: usize = 8;

pub fn is_template(path: &Path) -> bool {
    path.to_string_lossy().contains("{z}")
}

/// `None` where there is no such tile.
struct Fetched(Option<Arc<Image>>);

impl ByteSize for Fetched {
    fn bytes(&self) -> usize {
        const ENTRY_BYTES: usize = 256;
        ENTRY_BYTES + self.0.as_ref().map_or(0, |image| image.bytes())
    }
}

struct ImageTiles {
    id: u64,
    folder: Location,
    /// From the folder on.
    template: String,
    location: String,
    diagnostics: Diagnostics,
    first_zoom: OnceLock<u32>,
    /// Of the first tile that was read.
    side: OnceLock<u32>,
    refusal: OnceLock<String>,
}

pub fn open(path: &Path, options: &OpenOptions) -> Result<MapImage> {
    let text = path.to_string_lossy();
    let location = without_secrets(&text);
    let start = &text[..text.find('{').unwrap_or(0)];
    let (folder, template) = text.split_at(start.rfind(['/', '\\']).map_or(0, |slash| slash + 1));
    let is_host_named = !is_address(path) || !folder.ends_with("//");
    let unknown = ["{z}", "{x}", "{y}", "{-y}"]
        .iter()
        .fold(template.to_owned(), |rest, known| rest.replace(known, ""));
    if !template.contains("{x}")
        || !template.contains("y}")
        || unknown.contains('{')
        || !is_host_named
    {
        fail!(
            InvalidRequest,
            "{location}: after the server's name, a template has {{z}}, {{x}}, and {{y}} or {{-y}}, and nothing else in braces"
        );
    }
    let folder = if is_address(path) {
        Path::new(folder).to_owned()
    } else {
        Path::new(".").join(folder).components().collect()
    };
    let folder = Location::open(&folder, &options.network, &options.inputs)?;
    let diagnostics = Diagnostics::default();
    Ok(MapImage {
        id: unique_id(),
        name: folder.name(),
        location: location.clone(),
        credit: None,
        is_remote: folder.is_remote(),
        place: ImagePlace::WebMercator,
        diagnostics: diagnostics.clone(),
        source: Box::new(ImageTiles {
            id: unique_id(),
            folder,
            template: template.to_owned(),
            location,
            diagnostics,
            first_zoom: OnceLock::new(),
            side: OnceLock::new(),
            refusal: OnceLock::new(),
        }),
    })
}

/// In the finest pixels.
fn tile_side(zoom: u32) -> f64 {
    f64::from(USUAL_SIDE) * f64::from(1 << (DEEPEST_ZOOM - zoom))
}

fn tile_at(zoom: u32, place: DVec2) -> UVec2 {
    (place / tile_side(zoom))
        .as_uvec2()
        .min(UVec2::splat((1 << zoom) - 1))
}

impl ImageTiles {
    fn reference(&self, zoom: u32, tile: UVec2) -> String {
        let fields = [
            ("{z}", zoom),
            ("{x}", tile.x),
            ("{y}", tile.y),
            ("{-y}", (1 << zoom) - 1 - tile.y),
        ];
        fields
            .iter()
            .fold(self.template.clone(), |text, (field, number)| {
                text.replace(field, &number.to_string())
            })
    }

    fn read(&self, zoom: u32, tile: UVec2) -> Result<Option<Image>> {
        let Some(file) = self.folder.join(&self.reference(zoom, tile)) else {
            return Ok(None);
        };
        let bytes = match file.fetch_tile("image/png,image/jpeg,image/webp,*/*;q=0.1") {
            Ok(Some(bytes)) if !bytes.is_empty() => bytes,
            // Object stores refuse what does not exist.
            Err(cause) if cause.kind() == ErrorKind::Forbidden => {
                self.refusal
                    .get_or_init(|| " (the server answered 403 Forbidden)".to_owned());
                return Ok(None);
            }
            other => return other.map(|_| None),
        };
        let image = decode(&bytes, BitDepthScaling::FullRange).at(&file)?;
        if image.width != image.height {
            fail!(
                Malformed,
                "{file}: a tile must be square, and this has {} × {} pixels",
                image.width,
                image.height
            );
        }
        // A server may stand a single pixel in for a tile of one colour.
        if image.width > 1 {
            self.side.get_or_init(|| image.width);
        }
        note_seen(&self.diagnostics);
        Ok(Some(Image::colour(
            image.width,
            image.height,
            image.colours().into_owned(),
        )))
    }

    fn tile(&self, zoom: u32, tile: UVec2, halvings: u32) -> Result<Option<Arc<Image>>> {
        let read = || {
            let halved =
                |image: Image| Arc::new((0..halvings).fold(image, |image, _| image.halved()));
            Ok(Fetched(self.read(zoom, tile)?.map(halved)))
        };
        let fetched = block_cache()
            .get_or_load(Key::new(self.id, zoom.into()).with((tile, halvings)), read)?;
        Ok(fetched.0.clone())
    }

    /// Whose pixels are no wider than 2^depth.
    fn zoom_for(&self, depth: u32) -> u32 {
        let side = self.side.get().copied().unwrap_or(USUAL_SIDE);
        (DEEPEST_ZOOM + USUAL_SIDE.ilog2())
            .saturating_sub(depth + side.ilog2())
            .min(DEEPEST_ZOOM)
    }

    /// On disk the zooms can be listed, which finds tiles however small a part of the terrain they cover.
    fn first_listed_zoom(&self) -> Option<u32> {
        let zooms = self
            .folder
            .list()
            .into_iter()
            .filter_map(|entry| entry.name.parse().ok());
        zooms
            .min()
            .filter(|&zoom| self.template.starts_with("{z}/") && zoom <= DEEPEST_ZOOM)
    }
}

impl ImageSource for ImageTiles {
    fn size(&self) -> DVec2 {
        DVec2::splat(tile_side(0))
    }

    fn prepare(&self, terrain: &[DVec2], progress: &Progress) -> Result<()> {
        if self.side.get().is_some() && self.first_zoom.get().is_some() {
            return Ok(());
        }
        let listed = self
            .first_listed_zoom()
            .inspect(|&zoom| _ = self.first_zoom.set(zoom));
        for zoom in listed.unwrap_or(0)..=DEEPEST_ZOOM {
            progress.check()?;
            let all: BTreeSet<[u32; 2]> = terrain
                .iter()
                .map(|&place| tile_at(zoom, place).into())
                .collect();
            let step = if self.folder.is_remote() {
                all.len().div_ceil(MOST_TRIED_TILES).max(1)
            } else {
                1
            };
            let tried: Vec<UVec2> = all
                .into_iter()
                .skip(step / 2)
                .step_by(step)
                .map(UVec2::from)
                .collect();
            // One that cannot be read is there all the same, and drawing it reports the cause.
            let is_there = parallel::map(&tried, self.folder.is_remote(), |&tile| {
                !matches!(self.tile(zoom, tile, 0), Ok(None))
            });
            if is_there.contains(&true) {
                self.first_zoom.get_or_init(|| zoom);
                return Ok(());
            }
        }
        let refusal = self.refusal.get().map_or("", String::as_str);
        let cause = format!(
            "no tile was found over the terrain{refusal}; {{y}} counts rows from the north, and {{-y}} from the south"
        );
        warn_unseen(&self.diagnostics, &self.location, &cause);
        Ok(())
    }

    fn block(&self, depth: u32, place: DVec2) -> Result<Block> {
        let mut zoom = self.zoom_for(depth);
        let bridged = self
            .first_zoom
            .get()
            .map_or(0, |first| first.saturating_sub(zoom));
        let halvings = if bridged <= MOST_ZOOMS_BRIDGED[usize::from(self.folder.is_remote())] {
            bridged
        } else {
            0
        };
        zoom += halvings;
        let tile = tile_at(zoom, place);
        let corner = tile.as_dvec2() * tile_side(zoom);
        for up in 0..=zoom {
            if let Some(image) = self.tile(zoom - up, tile >> up, halvings)? {
                let pixel_side = tile_side(zoom - up) / f64::from(image.width);
                let ancestor = Block::new(
                    image,
                    (tile >> up).as_dvec2() * tile_side(zoom - up),
                    pixel_side,
                );
                return Ok(Block {
                    valid: [corner, corner + tile_side(zoom)],
                    ..ancestor
                });
            }
        }
        let nothing = Image::colour(1, 1, vec![[0; 4]]);
        Ok(Block::new(nothing.into(), corner, tile_side(zoom)))
    }

    fn has_finer(&self, depth: u32, place: DVec2) -> bool {
        let zoom = self.zoom_for(depth);
        let is_before_first = self.first_zoom.get().is_some_and(|&first| zoom < first);
        let is_there = |zoom: u32| matches!(self.tile(zoom, tile_at(zoom, place), 0), Ok(Some(_)));
        depth > 0 && (is_before_first || is_there((zoom + 1).min(DEEPEST_ZOOM)))
    }

    fn name_of(&self, block: &Block) -> Option<String> {
        let side = block.pixel_side * f64::from(block.image.width);
        let zoom = (tile_side(0) / side).log2().round() as u32;
        let reference = self.reference(zoom, tile_at(zoom, block.corner + side / 2.0));
        reference.split('?').next().map(str::to_owned)
    }
}
