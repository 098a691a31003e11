//! An OPC from another, patch for patch. Its textures become one plain image for each patch.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use glam::{DVec3, Vec2};

use super::documents::{Node, file_name};
use super::files::{OpcFiles, PatchContent};
use super::{Counts, shown};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::export::Job;
use crate::export::blend::Chart;
use crate::geometry::Aabb;
use crate::model::{GridBlock, Image, Layer, Mapping, Patch, TileRef, Topology, Usage, gather};
use crate::query::TextureSampler;
use crate::stream::{LayerSet, Lod};

/// An OPC may be of anything, so its points are rounded as those of a fine one are.
const ASSUMED_SPACING_METRES: f64 = 0.002;

struct Copier<'a> {
    layer_set: &'a LayerSet,
    layer: &'a Arc<Layer>,
    files: OpcFiles<'a>,
    progress: &'a Progress,
    /// For each texture that was written as it is, its tile.
    tiles: HashMap<u64, Option<String>>,
    finest: Counts,
}

/// `None` if the clips leave nothing.
pub fn write(job: &mut Job, layer: &Arc<Layer>, folder: &Path) -> Result<Option<Counts>> {
    if layer.colouring.texture_layers.len() > 1 {
        job.warn("of the alternative textures only the one shown is written; --texture chooses it");
    }
    let mut copier = Copier {
        layer_set: job.layer_set,
        layer,
        files: OpcFiles::new(folder, job.files, ASSUMED_SPACING_METRES),
        progress: job.progress,
        tiles: HashMap::new(),
        finest: Counts::default(),
    };
    let roots = layer.roots(Usage::EXPORT);
    copier.progress.expect(roots.len());
    let Some((root, _)) = roots
        .first()
        .map(|root| copier.copy(root))
        .transpose()?
        .flatten()
    else {
        return Ok(None);
    };
    let survey = layer.info.survey.clone().unwrap_or_default();
    copier.files.finish(&root, &survey, copier.finest).map(Some)
}

/// The reader gives a grid the coordinates that count its columns and rows, unless its file has others.
fn grid_columns(patch: &Patch) -> Option<usize> {
    let columns = patch
        .coordinates
        .iter()
        .position(|place| place.y > 0.0)
        .filter(|&columns| columns > 1)?;
    let rows = patch.positions.len() / columns;
    let last = Vec2::new(columns as f32 - 1.0, rows as f32 - 1.0);
    let counted = crate::model::places([columns, rows])
        .map(|[column, row]| Vec2::new(column as f32, row as f32) / last);
    counted
        .eq(patch.coordinates.iter().copied())
        .then_some(columns)
}

impl Copier<'_> {
    /// With the box round the patch and all below it.
    fn copy(&mut self, tile_ref: &TileRef) -> Result<Option<(Node, Aabb)>> {
        self.progress.step()?;
        // A failure is a warning of the layer already.
        let Ok(tile) = self.layer_set.load(self.layer, tile_ref) else {
            return Ok(None);
        };
        let is_whole = tile
            .children
            .iter()
            .all(|child| self.layer_set.load(self.layer, child).is_ok());
        let is_asked_for = self.layer_set.lod == Lod::Level(tile.level);
        let children = if is_whole && !is_asked_for {
            &tile.children[..]
        } else {
            &[]
        };
        self.progress.expect(children.len());

        let patch = tile.patches().first();
        let name = match patch {
            Some(patch) if file_name(&patch.name) == patch.name => patch.name.clone(),
            _ => format!("patch-{}", tile_ref.id),
        };
        let mut node = Node {
            name,
            tile: None,
            children: Vec::new(),
        };
        let mut below = Aabb::EMPTY;
        for (quarter, child) in children.iter().enumerate() {
            if let Some((child, bounds)) = self.copy(child)? {
                node.children.push((quarter, child));
                below = below.union(bounds);
            }
        }
        let mut content = patch
            .map(|patch| self.shown_part(patch))
            .unwrap_or_default();
        let points = content
            .points
            .iter()
            .filter(|point| point.is_finite())
            .count();
        if node.children.is_empty() && (points == 0 || !children.is_empty()) {
            return Ok(None);
        } else if children.is_empty() {
            self.finest.points += points;
            self.finest.triangles += if content.topology.is_surface() {
                content.indices.len() / 3
            } else {
                0
            };
        }
        if let Some(patch) = patch.filter(|_| content.topology.is_surface() && points > 0) {
            node.tile = self.add_texture(&node.name, patch, &mut content)?;
        }
        let tags = tile
            .metadata
            .iter()
            .filter(|(label, _)| label == super::super::source::TAGS_LABEL);
        content.tags = tags
            .flat_map(|(_, tags)| tags.split(", ").map(str::to_owned))
            .collect();
        let bounds = self.files.add_patch(&node, content, below)?;
        Ok(Some((node, bounds)))
    }

    fn shown_part(&self, patch: &Patch) -> PatchContent {
        let layer_set = self.layer_set;
        let point = |vertex: u32| patch.origin + patch.local(vertex, layer_set.offset_scale);
        let is_kept = |corners: &&[u32]| {
            shown::is_shown(
                layer_set,
                [0, 1, 2].map(|corner| point(corners[corner % corners.len()])),
            )
        };
        let primitives = patch.indices.chunks_exact(patch.topology.corner_count());
        let indices: Vec<u32> = primitives.filter(is_kept).flatten().copied().collect();
        let used: Vec<u32> = match patch.topology {
            Topology::Points => patch
                .vertices()
                .filter(|&vertex| layer_set.is_within_clips(point(vertex)))
                .collect(),
            _ => indices.clone(),
        };
        let mut points = vec![DVec3::NAN; patch.positions.len()];
        for vertex in used {
            points[vertex as usize] = point(vertex);
        }
        PatchContent {
            points,
            columns: grid_columns(patch),
            topology: patch.topology,
            indices,
            colours: patch.colours.clone(),
            ..PatchContent::default()
        }
    }

    /// Gives the content its coordinates, and returns its tile.
    fn add_texture(
        &mut self,
        name: &str,
        patch: &Patch,
        content: &mut PatchContent,
    ) -> Result<Option<String>> {
        let sampler = TextureSampler::new(self.layer_set, self.layer, patch);
        let is_draped = content.columns.is_some() && self.layer_set.imagery.applies_to(self.layer);
        if let ([decoded], false) = (&sampler.decoded_layers[..], is_draped)
            && let Mapping::Coordinates(coordinates, _) = &decoded.layer.mapping
            && decoded.layer.weights.is_empty()
            && decoded.layer.coverage.is_none()
            && decoded.image.value_range().is_none()
        {
            content.coordinates = coordinates.to_vec();
            let id = decoded.layer.texture.id;
            if !self.tiles.contains_key(&id) {
                let image = &decoded.image;
                let weighted = |&[red, green, blue, alpha]: &[u8; 4]| {
                    [
                        red,
                        green,
                        blue,
                        if decoded.layer.uses_alpha {
                            alpha
                        } else {
                            u8::MAX
                        },
                    ]
                };
                let image = Image::colour(
                    image.width,
                    image.height,
                    image.colours().iter().map(weighted).collect(),
                );
                self.tiles.insert(id, self.files.add_tile(name, &image)?);
            }
            return Ok(self.tiles[&id].clone());
        }
        let mut image =
            (!sampler.decoded_layers.is_empty()).then(|| bake(&sampler, patch, content));
        if let Some(columns) = content.columns.filter(|_| is_draped) {
            image = self.drape(content, columns, image)?;
        }
        image.map_or(Ok(None), |image| self.files.add_tile(name, &image))
    }

    fn drape(
        &self,
        content: &mut PatchContent,
        columns: usize,
        image: Option<Image>,
    ) -> Result<Option<Image>> {
        let size = [columns, content.points.len() / columns];
        let own_texels = image
            .as_ref()
            .map_or(1, |image| (image.width as usize).div_ceil(columns));
        let mut block = GridBlock {
            image,
            colours: content.colours.clone(),
            ..GridBlock::of_points(size, content.points.clone())
        };
        let bounds = Aabb::around(
            block
                .points
                .iter()
                .copied()
                .filter(|point| point.is_finite()),
        );
        let side = size[0].max(size[1]);
        let spacing = bounds.size().max_element() / side as f64;
        let texels =
            shown::texels_for_imagery(self.layer_set, self.layer, bounds.centre(), spacing, side);
        shown::drape(
            &mut block,
            self.layer_set,
            self.layer,
            texels.max(own_texels),
        )?;
        content.coordinates = PatchContent::of_block(&block).coordinates;
        Ok(block.image)
    }
}

/// A patch with no coordinates of its own gets three corners for each triangle.
fn bake(sampler: &TextureSampler, patch: &Patch, content: &mut PatchContent) -> Image {
    let chart = Chart::new(sampler, patch, content.indices.as_chunks().0.to_vec());
    let image = chart.bake(sampler, patch);
    let vertices: Vec<u32> = chart.corners.iter().map(|&(vertex, _)| vertex).collect();
    content.coordinates = chart
        .corners
        .iter()
        .map(|(_, pixel)| ((pixel + 0.5) / image.size()).as_vec2())
        .collect();
    content.points = gather(&content.points, &vertices);
    content.colours = gather(&content.colours, &vertices);
    content.indices = chart.triangles.into_flattened();
    image
}
