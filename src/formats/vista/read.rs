//! A ViSTa file as a layer. Each level of detail is one tile, whose only child is the next level.

use std::sync::Arc;

use glam::{DVec3, Vec2};
use serde_json::{Value, json};

use super::eyep::{self, Placement};
use super::file::{self, StoredPatch, VistaFile};
use super::{check, decode, mer};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Result, fail};
use crate::base::progress::Progress;
use crate::formats::OpenOptions;
use crate::formats::mer::{Cahv, ImageSearch, ProductId, SiteFrames};
use crate::geometry::{Aabb, Frame};
use crate::lod::derived::Derived;
use crate::model::{
    Description, FramingHint, Layer, Level, LodRule, Mapping, Missing, Patch, PixelOrigin, RESTART,
    Texture, TextureLayer, Tile, TileRef, TileSource, Topology, Violations,
};
use crate::store::{Location, until_nul};

/// The first view reaches twice as far as this share of the vertices lie.
const NEAR_GROUND_SHARE: f64 = 0.8;

pub fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(file::MAGIC)
}

/// What an implementation makes of the fields that the specification leaves to it.
#[derive(Default)]
pub struct ImplementationData {
    pub placement: Placement,
    /// One for each reference; `None` where no image is meant.
    pub textures: Vec<Option<Arc<Texture>>>,
    pub product: Option<ProductId>,
    pub camera: Option<Cahv>,
}

pub fn open(
    location: &Location,
    bytes: &[u8],
    options: &OpenOptions,
    sites: &mut SiteFrames,
) -> Result<Layer> {
    let file = decode::read(bytes)?;
    let warnings = Diagnostics::default();
    for damage in &file.damage {
        warnings.warn(format_args!("{location}: {damage}"));
    }
    let search = ImageSearch {
        file: location,
        options,
        warnings: &warnings,
    };
    let implementation = until_nul(&file.implementation).escape_ascii().to_string();
    let implementation_data = match &file.implementation {
        mer::IDENTIFIER => mer::interpret(&file, &search, sites),
        eyep::IDENTIFIER => eyep::interpret(&file, &search)?,
        _ if options.any_implementation => {
            warnings.warn(format_args!(
                "{location}: implementation '{implementation}' is unknown, so there are no textures and Z is up"
            ));
            ImplementationData {
                textures: vec![None; file.texture_refs.len()],
                ..ImplementationData::default()
            }
        }
        _ => fail!(
            Unsupported,
            "byte 16: implementation '{implementation}' is unknown; --any-implementation opens the geometry alone"
        ),
    };
    let details = json!({
        "implementation": implementation,
        "version": format!("{}.{}", file.version[0], file.version[1]),
        "byte_order": file.order,
        "vertex_byte_order": file.vertex_order,
        "vertices": file.vertices.len(),
        "site": implementation_data.product.as_ref().and_then(ProductId::site),
        "position": implementation_data.product.as_ref().and_then(ProductId::position),
        "camera": implementation_data.camera,
        "origin": (&file.implementation == eyep::IDENTIFIER).then_some(implementation_data.placement.origin),
    });
    let level_count = file.lods.len();
    let finest_surface = file.finest_surface();
    let frame = options.local_frame(implementation_data.placement.up);
    let bounds = Aabb::around(file.lods.iter().flat_map(|lod| file.positions(lod)))
        .moved(implementation_data.placement.origin);
    let source = Wedge {
        name: location.name(),
        file,
        implementation_data,
        frame,
        bounds,
        details,
    };
    let mut layer = Layer::new(
        location.stem(),
        location.to_string(),
        "vista",
        frame,
        Derived::new(source),
    );
    layer.diagnostics = warnings;
    layer.levels.count = level_count;
    layer.levels.finest_surface = finest_surface;
    Ok(layer)
}

struct Wedge {
    name: String,
    file: VistaFile,
    implementation_data: ImplementationData,
    frame: Frame,
    /// Of the vertices in use. The stored box only chooses the level, since it may be wrong.
    bounds: Aabb,
    details: Value,
}

impl Wedge {
    fn tile_ref(&self, level: usize) -> TileRef {
        TileRef::new(level as u64, level, self.bounds)
    }

    /// `renumbered` is scratch space that maps the file's vertices to the patch's, all `RESTART`
    /// between calls.
    fn patch(&self, number: usize, stored: &StoredPatch, renumbered: &mut [u32]) -> Patch {
        let mut used: Vec<u32> = Vec::new();
        let mut indices = Vec::with_capacity(stored.indices.len() + stored.lengths.len());
        for array in stored.arrays() {
            let mut start = indices.len();
            for (k, &index) in array.iter().enumerate() {
                if !self.file.vertices[index as usize].is_finite() {
                    indices.push(RESTART);
                    start = indices.len();
                    continue;
                }
                let own = &mut renumbered[index as usize];
                if *own == RESTART {
                    *own = used.len() as u32;
                    used.push(index);
                }
                // A strip that resumes after a bad vertex must keep its winding.
                let repeats = if indices.len() == start && k % 2 == 1 {
                    2
                } else {
                    1
                };
                indices.extend(std::iter::repeat_n(*own, repeats));
            }
            indices.push(RESTART);
        }
        for &index in used.iter() {
            renumbered[index as usize] = RESTART;
        }

        let vertices = || used.iter().map(|&index| self.file.vertices[index as usize]);
        let texture = self.implementation_data.textures[stored.texture]
            .clone()
            .filter(|texture| texture.found);
        let mapping = || {
            Mapping::Coordinates(
                vertices()
                    .map(|vertex| vertex.st)
                    .collect::<Vec<Vec2>>()
                    .into(),
                PixelOrigin::Centre,
            )
        };
        Patch {
            name: format!("patch {number}"),
            origin: self.implementation_data.placement.origin,
            positions: vertices().map(|vertex| vertex.position).collect(),
            topology: stored.topology(),
            indices: if stored.topology() == Topology::Points {
                Vec::new()
            } else {
                indices
            },
            textures: texture
                .map(|texture| TextureLayer::new(texture, mapping()))
                .into_iter()
                .collect(),
            ..Patch::default()
        }
    }
}

impl TileSource for Wedge {
    fn roots(&self) -> Vec<TileRef> {
        vec![self.tile_ref(0)]
    }

    fn load(&self, tile_ref: &TileRef) -> Result<Tile> {
        let lod = &self.file.lods[tile_ref.level];
        let mut renumbered = vec![RESTART; self.file.vertices.len()];
        let patches = lod
            .patches
            .iter()
            .enumerate()
            .map(|(number, stored)| self.patch(number, stored, &mut renumbered))
            .collect();
        let centre = if self.file.has_finite_box() {
            self.file.terrain_box.centre() + self.implementation_data.placement.origin
        } else {
            self.bounds.centre()
        };
        let distance = if lod.threshold.is_nan() {
            f64::INFINITY
        } else {
            lod.threshold.into()
        };
        let next =
            (tile_ref.level + 1 < self.file.lods.len()).then(|| self.tile_ref(tile_ref.level + 1));
        let mut textures = lod
            .patches
            .iter()
            .filter_map(|patch| self.implementation_data.textures[patch.texture].as_ref());
        let lost_texture = textures
            .find(|texture| !texture.found)
            .and_then(|texture| texture.load().err());
        let missing = self
            .file
            .damage
            .first()
            .map(|damage| format!("{}: {damage}", self.name))
            .or(lost_texture.map(|cause| cause.to_string()));
        Ok(Tile {
            missing: missing.map(Missing::from),
            ..Tile::new(tile_ref, patches)
        }
        .refined_by(
            LodRule::Distance {
                centre,
                distance,
                units: glam::DMat3::IDENTITY,
            },
            next.into_iter().collect(),
        ))
    }

    fn describe(&self, _scan: bool, _progress: &Progress) -> Result<Description> {
        let describe = |(index, lod): (usize, &file::Lod)| {
            let threshold = (index + 1 < self.file.lods.len() && lod.threshold.is_finite())
                .then_some(lod.threshold.into());
            let mut level = Level {
                threshold,
                ..Level::EMPTY
            };
            for patch in &lod.patches {
                level.add(patch.topology(), patch.primitive_count());
            }
            level
        };
        Ok(Description {
            bounds: self.bounds,
            levels: self.file.lods.iter().enumerate().map(describe).collect(),
            textures: self
                .implementation_data
                .textures
                .iter()
                .flatten()
                .cloned()
                .collect(),
            details: self.details.clone(),
        })
    }

    fn check(&self, _progress: &Progress) -> Result<Violations> {
        Ok(check::violations(&self.file, &self.name))
    }

    /// Stereo vertices are spread evenly over the image, so most lie on the near ground and a few
    /// at the horizon. Leaving out those far from the crowd shows what the camera saw.
    fn framing_hint(&self) -> FramingHint {
        const SAMPLES: usize = 4000;
        let lod = &self.file.lods[self
            .file
            .finest_surface()
            .unwrap_or(self.file.lods.len() - 1)];
        let stride = (lod
            .patches
            .iter()
            .map(|patch| patch.indices.len())
            .sum::<usize>()
            / SAMPLES)
            | 1;
        let origin = self.implementation_data.placement.origin;
        let mut points: Vec<DVec3> = self
            .file
            .positions(lod)
            .step_by(stride)
            .map(|point| point + origin)
            .collect();
        let percentile = |mut values: Vec<f64>, share: f64| {
            values.sort_by(f64::total_cmp);
            values
                .get((values.len() as f64 * share) as usize)
                .copied()
                .unwrap_or(0.0)
        };
        let middle = DVec3::from(
            [0, 1, 2].map(|axis| percentile(points.iter().map(|point| point[axis]).collect(), 0.5)),
        );
        let radius = 2.0
            * percentile(
                points.iter().map(|point| point.distance(middle)).collect(),
                NEAR_GROUND_SHARE,
            );
        points.retain(|point| point.distance(middle) <= radius);
        FramingHint {
            heading: self.implementation_data.camera.map(|camera| camera.a),
            ..FramingHint::on(points, &self.frame)
        }
    }
}
