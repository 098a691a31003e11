//! An image as a pyramid of blocks, whether it is one file or a server's tiles.

use std::sync::{Arc, LazyLock};

use glam::{DAffine2, DVec2, UVec2};

use crate::base::cache::Cache;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::crs::Projection;
use crate::geometry::rectangle_round;
use crate::model::{Image, Pixels};

pub(super) const UNSEEN_TOPIC: &str = "unseen";

/// All images share it. A block is wanted only until the tiles near it have their textures.
pub fn block_cache() -> &'static Cache {
    const BUDGET_BYTES: usize = 128_000_000;
    static CACHE: LazyLock<Arc<Cache>> = LazyLock::new(|| Cache::new(BUDGET_BYTES));
    &CACHE
}

/// A part of an image at some detail. Places are in the finest pixels, from the outer corner of the
/// first.
#[derive(Clone)]
pub struct Block {
    pub image: Arc<Image>,
    pub corner: DVec2,
    /// The side of one of its own pixels.
    pub pixel_side: f64,
    /// The corners of the part that is to be used. An ancestor stands in only for an absent tile.
    pub valid: [DVec2; 2],
}

impl Block {
    pub fn new(image: Arc<Image>, corner: DVec2, pixel_side: f64) -> Self {
        Self {
            valid: [corner, corner + image.size() * pixel_side],
            image,
            corner,
            pixel_side,
        }
    }

    /// `None` if it does not hold the place.
    #[inline]
    pub fn colour_at(&self, place: DVec2) -> Option<[u8; 4]> {
        let Pixels::Colour(pixels) = &self.image.pixels else {
            return None;
        };
        let Image { width, height, .. } = *self.image;
        let is_inside = place.cmpge(self.valid[0]).all() && place.cmplt(self.valid[1]).all();
        let own = ((place - self.corner) / self.pixel_side)
            .as_uvec2()
            .min(UVec2::new(width, height) - 1);
        is_inside.then(|| pixels[own.y as usize * width as usize + own.x as usize])
    }
}

pub trait ImageSource: Send + Sync {
    /// In the finest pixels.
    fn size(&self) -> DVec2;

    /// Slow work before drawing. `terrain` are places that the terrain covers.
    fn prepare(&self, terrain: &[DVec2], progress: &Progress) -> Result<()>;

    /// The block that holds a place within the image, with pixels about 2^depth wide if there are
    /// any so fine. Where there is nothing, it is transparent.
    fn block(&self, depth: u32, place: DVec2) -> Result<Block>;

    /// Whether a place is worth drawing with pixels narrower than 2^depth.
    fn has_finer(&self, depth: u32, _place: DVec2) -> bool {
        depth > 0
    }

    /// The file that a block is, where each is one.
    fn name_of(&self, _block: &Block) -> Option<String> {
        None
    }
}

pub enum ImagePlace {
    /// With no projection, it is in the terrain's system and units.
    OnMap {
        pixel_from_map: DAffine2,
        /// Whether the map is in metres or degrees already.
        has_system: bool,
        projection: Option<Arc<Projection>>,
    },
    /// It spans the square of Web Mercator, on any body.
    WebMercator,
}

pub struct MapImage {
    pub id: u64,
    pub name: String,
    /// For messages.
    pub location: String,
    pub credit: Option<String>,
    pub is_remote: bool,
    pub place: ImagePlace,
    pub source: Box<dyn ImageSource>,
    pub diagnostics: Diagnostics,
}

/// Where a point lies in an image's file, with 0,0 in the middle of the first pixel.
pub struct ImagePixel {
    pub name: String,
    pub pixel: DVec2,
}

impl MapImage {
    pub(super) fn holds(&self, place: DVec2) -> bool {
        place.cmpge(DVec2::ZERO).all() && place.cmplt(self.source.size()).all()
    }

    /// Whether the rectangle round some places overlaps the image.
    pub(super) fn meets(&self, places: impl Iterator<Item = DVec2>) -> bool {
        let [low, high] = rectangle_round(places);
        high.cmpge(DVec2::ZERO).all() && low.cmple(self.source.size()).all()
    }

    pub(super) fn finest_at(&self, place: DVec2) -> Result<Option<ImagePixel>> {
        if !self.holds(place) {
            return Ok(None);
        }
        let block = self.source.block(0, place)?;
        let found = || match self.source.name_of(&block) {
            Some(name) => ImagePixel {
                name,
                pixel: (place - block.corner) / block.pixel_side - 0.5,
            },
            None => ImagePixel {
                name: self.name.clone(),
                pixel: place - 0.5,
            },
        };
        Ok(block
            .colour_at(place)
            .is_some_and(|[.., alpha]| alpha > 0)
            .then(found))
    }
}
