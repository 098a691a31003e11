//! Draping georeferenced images and map tiles over terrain.
//!
//! Each drawn tile gets one texture, composed of all the images at the detail that the tile's size
//! calls for. Where the images are finer than the terrain's leaves, those are cut into quarters.
//! Picks and measurements never see any of this.

mod compose;
mod cut;
mod drape;
mod ground;
mod paint;
mod source;

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use glam::DVec3;

use crate::base::diagnostics::Diagnostics;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::model::{Layer, Usage};
use ground::{Ground, PlacedImage};

pub use source::{Block, ImagePixel, ImagePlace, ImageSource, MapImage, block_cache};

/// Images from the lowest to the topmost.
#[derive(Clone, Default)]
pub struct Imagery {
    /// Each with its opacity.
    pub images: Vec<(Arc<MapImage>, f32)>,
}

impl Hash for Imagery {
    fn hash<H: Hasher>(&self, state: &mut H) {
        for (image, opacity) in &self.images {
            (image.id, opacity.to_bits()).hash(state);
        }
    }
}

impl Imagery {
    pub fn is_remote(&self) -> bool {
        self.images.iter().any(|(image, _)| image.is_remote)
    }

    pub fn credits(&self) -> impl Iterator<Item = &String> {
        self.images
            .iter()
            .filter_map(|(image, _)| image.credit.as_ref())
    }

    /// Those that can be placed on this layer.
    fn placed_on(&self, layer: &Layer) -> Vec<PlacedImage> {
        let shown = self.images.iter().filter(|(_, opacity)| *opacity > 0.0);
        shown
            .filter_map(|(image, opacity)| PlacedImage::new(image, *opacity, layer))
            .collect()
    }

    pub fn applies_to(&self, layer: &Layer) -> bool {
        !self.placed_on(layer).is_empty()
    }

    /// In the topmost image that is not transparent at a point of a layer.
    pub fn pixel_at(&self, layer: &Layer, point: DVec3) -> Option<ImagePixel> {
        let place = Ground::of(layer)?.place(point);
        let in_image = |placed: &PlacedImage| {
            let found = placed.image.finest_at(placed.pixel(place)?);
            found
                .inspect_err(|cause| layer.diagnostics.warn(cause))
                .ok()?
        };
        self.placed_on(layer).iter().rev().find_map(in_image)
    }

    /// Does the slow work that drawing needs, and warns of each image that these layers do not show.
    pub fn prepare(&self, layers: &[Arc<Layer>], progress: &Progress) -> Result<()> {
        for (image, _) in &self.images {
            let mut pixels: Vec<glam::DVec2> = Vec::new();
            let mut is_covered =
                layers.iter().any(|layer| !layer.is_prepared()) || layers.is_empty();
            for layer in layers {
                let Some((ground, placed)) =
                    Ground::of(layer).zip(PlacedImage::new(image, 1.0, layer))
                else {
                    continue;
                };
                let pixel = |point: DVec3| placed.pixel(ground.place(point));
                pixels.extend(
                    layer
                        .framing_hint()
                        .points
                        .iter()
                        .copied()
                        .filter_map(pixel),
                );
                let roots = layer.roots(Usage::DRAW);
                let corners = roots.iter().flat_map(|root| root.subtree_bounds.corners());
                is_covered |= image.meets(corners.filter_map(pixel).chain(pixels.iter().copied()));
            }
            if is_covered {
                note_seen(&image.diagnostics);
                image.source.prepare(&pixels, progress)?;
            } else {
                warn_unseen(
                    &image.diagnostics,
                    &image.location,
                    "it covers none of the terrain",
                );
            }
        }
        Ok(())
    }
}

pub fn warn_unseen(diagnostics: &Diagnostics, location: &str, cause: &str) {
    diagnostics.set(source::UNSEEN_TOPIC, format_args!("{location}: {cause}"));
}

pub fn note_seen(diagnostics: &Diagnostics) {
    diagnostics.withdraw(source::UNSEEN_TOPIC);
}
