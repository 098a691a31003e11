//! A tile with imagery on it, and the quarters that it is cut into where the imagery is finer.

use std::sync::Arc;

use glam::{DVec2, UVec2, Vec4};

use super::Imagery;
use super::compose::{Canvas, Sampler, depth_for, over, straight_bytes};
use super::cut::cut;
use super::ground::{Ground, PlacedImage};
use crate::base::error::Result;
use crate::geometry::{Obb, rectangle_round};
use crate::model::{
    AttributeKind, Content, Draped, Layer, LodRule, Mapping, Missing, Patch, PixelOrigin, Texture,
    TextureLayer, Tile, TileRef, Topology, Usage,
};

/// Along a texture's longer side: at most, and at least.
const MOST_TEXELS: f64 = 256.0;
const LEAST_TEXELS: f64 = 16.0;
/// An image keeps its sharpness through resampling if a texel spans no more of its pixels.
const SHARP_FOOTPRINT: f64 = 0.6;
/// A texel counts as an error of so many times its side, which keeps it to about a pixel.
const ERROR_PER_TEXEL: f64 = 1.5;
/// Quarters overlap by this share of their side, so that no crack opens between them.
const OVERLAP_SHARE: f64 = 1.0 / 512.0;
const MOST_CUTS: u32 = 24;
/// For a point that has no colour, no intensity and no imagery.
const PLAIN_POINT: [u8; 4] = [190, 182, 170, 255];

/// The surfaces of a tile, each with the places of its vertices.
type Surfaces = Vec<(Patch, Vec<DVec2>)>;

fn padded([low, high]: [DVec2; 2], share: f64) -> [DVec2; 2] {
    let margin = ((high - low) * share).max(DVec2::splat(f64::EPSILON.sqrt()));
    [low - margin, high + margin]
}

/// The part of a whole tile's surfaces that one of its pieces has.
fn cut_out(whole: &Surfaces, piece: &Draped) -> Surfaces {
    let [low, high] = rectangle_round(whole.iter().flat_map(|(_, places)| places).copied());
    let side = (high - low) / f64::from(1 << piece.cuts);
    let first = low + side * piece.place.as_dvec2();
    let rectangle = padded([first, first + side], OVERLAP_SHARE);
    whole
        .iter()
        .filter_map(|(patch, places)| cut(patch, places, rectangle))
        .collect()
}

fn bounds_of(surfaces: &Surfaces, like: &Obb) -> Obb {
    let points = surfaces.iter().flat_map(|(patch, _)| {
        patch
            .vertices()
            .map(|vertex| patch.origin + patch.local(vertex, 0.0))
    });
    Obb::around(like.axes, points)
}

fn colour_points(patch: &mut Patch, ground: Ground, images: &[PlacedImage]) -> Result<()> {
    let places = ground.places(patch);
    let across = (places.len() as f64).sqrt().ceil() as u32;
    let canvas = Canvas {
        rectangle: padded(rectangle_round(places.iter().copied()), 0.0),
        size: UVec2::splat(across.max(1)),
    };
    let mut colours = vec![Vec4::ZERO; places.len()];
    for placed in images {
        let Some(footprint) = canvas.footprint(placed) else {
            continue;
        };
        let mut sampler = Sampler::new(&placed.image, footprint / 2.0);
        for (colour, pixel) in colours
            .iter_mut()
            .zip(&places)
            .filter_map(|(colour, &place)| Some((colour, placed.pixel(place)?)))
        {
            *colour = over(sampler.sample(pixel)? * placed.opacity, *colour);
        }
    }
    // A point whose alpha is 0 shows its intensity.
    let bare = if patch.attribute(AttributeKind::Intensity).is_some() {
        [0; 4]
    } else {
        PLAIN_POINT
    };
    let mixed = |(point, &colour): (usize, &Vec4)| {
        let own = patch.colours.get(point).copied().unwrap_or(bare);
        let below = if own[3] > 0 { own } else { PLAIN_POINT };
        if colour.w > 0.0 {
            straight_bytes(over(colour, below.map(f32::from).into()))
        } else {
            own
        }
    };
    if colours.iter().any(|colour| colour.w > 0.0) {
        patch.colours = colours.iter().enumerate().map(mixed).collect();
    }
    Ok(())
}

struct Coat {
    canvas: Canvas,
    /// Those that reach the canvas, each with how many of its pixels a texel spans.
    images: Vec<(PlacedImage, f64)>,
    texel_metres: f64,
}

impl Coat {
    fn new(surfaces: &Surfaces, ground: Ground, images: Vec<PlacedImage>) -> Self {
        let rectangle = padded(
            rectangle_round(surfaces.iter().flat_map(|(_, places)| places).copied()),
            1.0 / MOST_TEXELS,
        );
        let metres = (rectangle[1] - rectangle[0]) * ground.metres_per_unit(rectangle);
        let texel_metres = metres.max_element() / MOST_TEXELS;
        let canvas = Canvas {
            rectangle,
            size: even_size(metres / texel_metres),
        };
        let reaching = images.into_iter().filter_map(|placed| {
            canvas
                .footprint(&placed)
                .map(|footprint| (placed, footprint))
        });
        Self {
            canvas,
            images: reaching.collect(),
            texel_metres,
        }
    }

    fn greatest_footprint(&self) -> f64 {
        self.images
            .iter()
            .map(|(_, footprint)| *footprint)
            .fold(0.0, f64::max)
    }

    /// This may wait for a server.
    fn has_finer_imagery(&self) -> bool {
        self.images
            .iter()
            .filter(|(_, footprint)| *footprint > SHARP_FOOTPRINT)
            .any(|(placed, footprint)| {
                let source = &placed.image.source;
                let within = |pixel: DVec2| pixel.max(DVec2::ZERO).min(source.size() - 0.5);
                let depth = depth_for(*footprint) + 1;
                self.canvas
                    .probed_pixels(placed)
                    .into_iter()
                    .any(|pixel| source.has_finer(depth, within(pixel)))
            })
    }

    fn texture(&self) -> Arc<Texture> {
        // Finer than is needed for sharpness, so that an image's edge is sharp too.
        let share = (2.0 * self.greatest_footprint() / SHARP_FOOTPRINT).min(1.0);
        let canvas = Canvas {
            size: even_size(self.canvas.size.as_dvec2() * share),
            ..self.canvas
        };
        let images: Vec<PlacedImage> = self
            .images
            .iter()
            .map(|(placed, _)| placed.clone())
            .collect();
        let is_remote = images.iter().any(|placed| placed.image.is_remote);
        Texture::fetched("imagery", is_remote, move || canvas.compose(&images))
    }

    fn apply(&self, surfaces: Surfaces) -> impl Iterator<Item = Patch> {
        let texture = (!self.images.is_empty()).then(|| self.texture());
        let [low, high] = self.canvas.rectangle;
        surfaces.into_iter().map(move |(patch, places)| {
            let layer = |texture: &Arc<Texture>| {
                let coordinates = places
                    .iter()
                    .map(|place| ((place - low) / (high - low)).as_vec2());
                let mapping =
                    Mapping::Coordinates(Arc::new(coordinates.collect()), PixelOrigin::Corner);
                TextureLayer {
                    uses_alpha: true,
                    ..TextureLayer::new(texture.clone(), mapping)
                }
            };
            Patch {
                imagery: texture.as_ref().map(layer),
                ..patch
            }
        })
    }
}

/// Such sizes are quickly halved for the mip levels.
fn even_size(texels: DVec2) -> UVec2 {
    ((texels / LEAST_TEXELS - f64::EPSILON.sqrt())
        .ceil()
        .max(DVec2::ONE)
        * LEAST_TEXELS)
        .as_uvec2()
}

impl Imagery {
    /// The tile that a draped reference names. `bare` is that of its whole.
    pub fn drape(&self, layer: &Layer, bare: &Tile, piece: &Draped) -> Tile {
        let mut tile = bare.clone();
        for child in &mut tile.children {
            *child = child.draped();
        }
        let (Some(ground), Content::Patches(patches)) = (Ground::of(layer), &mut tile.content)
        else {
            if let Content::Subtree(roots) = &mut tile.content {
                *roots = roots.iter().map(TileRef::draped).collect();
            }
            return tile;
        };
        let images = self.placed_on(layer);
        let is_surface = |patch: &mut Patch| patch.topology.is_surface();
        let with_places = |patch: Patch| {
            let places = ground.places(&patch);
            (patch, places)
        };
        let whole: Surfaces = patches
            .extract_if(.., is_surface)
            .map(with_places)
            .collect();
        for patch in patches
            .iter_mut()
            .filter(|patch| patch.topology == Topology::Points)
        {
            if let Err(cause) = colour_points(patch, ground, &images) {
                layer.diagnostics.warn(&cause);
                tile.missing = Some(Missing::from(cause.to_string()));
            }
        }
        let is_plain_surface = patches.is_empty();
        let own = if piece.cuts == 0 {
            whole.clone()
        } else {
            cut_out(&whole, piece)
        };
        if own.is_empty() {
            return tile;
        }
        if piece.cuts > 0 {
            tile.bounds = bounds_of(&own, &bare.bounds);
            tile.subtree_bounds = tile.bounds;
        }
        let coat = Coat::new(&own, ground, images);
        patches.extend(coat.apply(own));

        let error = ERROR_PER_TEXEL * coat.texel_metres;
        if tile
            .children
            .iter()
            .any(|child| child.usage.includes(Usage::DRAW))
        {
            if let LodRule::GeometricError(own) = &mut tile.rule
                && coat.greatest_footprint() > SHARP_FOOTPRINT
            {
                *own = own.max(error);
            }
        } else if is_plain_surface && piece.cuts < MOST_CUTS && coat.has_finer_imagery() {
            let quarter = |index: u32| {
                let quarter = Draped {
                    cuts: piece.cuts + 1,
                    place: piece.place * 2 + UVec2::new(index % 2, index / 2),
                    whole: piece.whole.clone(),
                };
                let surfaces =
                    Some(cut_out(&whole, &quarter)).filter(|surfaces| !surfaces.is_empty())?;
                Some(TileRef {
                    subtree_bounds: bounds_of(&surfaces, &bare.bounds),
                    draped: Some(quarter.into()),
                    ..piece.whole.clone()
                })
            };
            tile.children = (0..4).filter_map(quarter).collect();
            tile.rule = LodRule::ImageryTexel(error);
        }
        tile
    }
}
