//! A mesh that is too large to hold, as a layer. Its tiles come from its index, once `prepare` has
//! found or built that.
//!
//! The index is walked as three trees with the same leaves. Drawing has the coarse tiles above them.
//! Measuring has the source's own images on them, so that a pick names the source's pixel. Export
//! has each leaf's own small images, so that it need not decode a large one for every leaf.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use glam::{DVec3, Vec4};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::image_store::ImageStore;
use super::index::{IndexWriter, MeshIndex, NodeRef, SIGNATURE, StoredPiece, Summary, decode_png};
use super::piece::{Material, Piece};
use super::sorter::MeshSorter;
use super::tree::{TreeShape, build_tree};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Context, Result, fail};
use crate::base::progress::{Meter, Progress};
use crate::geometry::{Aabb, Frame};
use crate::lod::mesh::Mesh;
use crate::model::{
    Baked, DerivedInfo, Description, DetailMap, FramingHint, Layer, Level, LodRule, Mapping,
    Missing, Patch, PixelOrigin, Readiness, Texture, TextureLayer, Tile, TileRef, TileSource,
    Topology, Usage, Violations,
};
use crate::store::{ByteSource, Location, digest_of_source};
use crate::tiler::index_folder::{IndexSlot, index_folder};
use crate::tiler::preparation::{Preparation, require_unchanged};
use crate::tiler::{Scratch, append_summary};

/// Of the time that indexing takes, about so many hundredths go on reading the file.
const READING_STEPS: usize = 20;
const PREVIEW_ID: u64 = u64::MAX;
const MOST_PREVIEW_POINTS: usize = 300_000;
const USAGES: [Usage; 3] = [Usage::DRAW, Usage::MEASURE, Usage::EXPORT];

/// A format's side of a large mesh.
pub trait MeshReader: Send + Sync {
    /// Gives the whole file in parts, in its own order. The meter counts its bytes, and `folder` is
    /// for files of the reader's own. Errors do not name the file.
    fn read(
        &self,
        folder: &Path,
        meter: &Meter,
        emit: &mut dyn FnMut(Mesh) -> Result<()>,
    ) -> Result<MeshReport>;
}

/// What only reading all of a mesh tells.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct MeshReport {
    pub details: Value,
    /// Without the file's name, which may be another when the index is next used.
    pub warnings: Vec<String>,
    /// What the picture lacks, likewise.
    pub missing: Option<String>,
    pub violations: Violations,
    /// The vertices that the first view frames, and the side that the triangles face.
    pub framed_points: Vec<DVec3>,
    pub front: DVec3,
    /// These two are filled in for the reader.
    pub level: Level,
    pub corners: [DVec3; 2],
}

pub struct LargeMesh {
    pub location: Location,
    pub bytes: Arc<dyn ByteSource>,
    /// Of the file as it is stored, which may be gzipped.
    pub version: Option<String>,
    pub reader: Box<dyn MeshReader>,
    pub format: &'static str,
    pub frame: Frame,
    /// All that the reader's meshes may have.
    pub textures: Vec<Arc<Texture>>,
    /// Its materials and images. The index is built anew when one of them changes.
    pub side_files: Vec<Location>,
    pub diagnostics: Diagnostics,
    pub index_budget_bytes: u64,
}

impl LargeMesh {
    /// `image_of` gives a number to a texture, by its place among the file's.
    fn read(
        &self,
        progress: &Progress,
        mut image_of: impl FnMut(usize) -> Result<Option<u32>>,
        mut add: impl FnMut(&Piece) -> Result<()>,
    ) -> Result<MeshReport> {
        let meter = Meter::new(progress, READING_STEPS, self.bytes.size());
        let mut level = Level::EMPTY;
        let mut materials: HashSet<Material> = HashSet::new();
        let mut bounds = Aabb::EMPTY;
        let mut report = self.reader.read(&index_folder(), &meter, &mut |mesh| {
            let place = mesh
                .shown_texture()
                .and_then(|own| self.textures.iter().position(|known| known.id == own.id));
            let image = place.map(&mut image_of).transpose()?.flatten();
            let piece = Piece::of_mesh(mesh, image);
            if piece.count() > 0 {
                level.add(piece.material.topology, piece.count());
                materials.insert(piece.material);
                bounds = bounds.union(piece.bounds());
            }
            add(&piece)
        })?;
        if bounds.is_empty() {
            fail!(
                Malformed,
                "there is nothing to draw{}",
                report
                    .missing
                    .map_or(String::new(), |fault| format!(": {fault}"))
            );
        }
        // A vertex that no face uses may lie anywhere. The box may be of rounded positions, and must not
        // lose those on its sides.
        const ROUNDING_SHARE: f64 = 1e-4;
        let near = bounds.padded(ROUNDING_SHARE * bounds.size().max_element());
        report.framed_points.retain(|&point| near.contains(point));
        if report.framed_points.is_empty() {
            report.framed_points = bounds.corners().into();
        }
        Ok(MeshReport {
            level: Level {
                patches: Some(materials.len()),
                ..level
            },
            corners: [bounds.min, bounds.max],
            ..report
        })
    }

    fn slot(&self, progress: &Progress) -> Result<IndexSlot> {
        let mut version = match &self.version {
            Some(version) => version.clone(),
            None => digest_of_source(&*self.bytes, progress)?,
        };
        for file in self.side_files.iter().filter(|file| !file.is_remote()) {
            let own = file.open_source().ok().and_then(|source| source.version());
            version += &format!("\n{} {own:?}", file.identity());
        }
        Ok(IndexSlot::new(
            &self.location.identity(),
            &format!("{version} {}", SIGNATURE.escape_ascii()),
        ))
    }

    fn warn(&self, report: &MeshReport) {
        for warning in &report.warnings {
            self.diagnostics
                .warn(format_args!("{}: {warning}", self.location));
        }
    }
}

struct Prepared {
    index: MeshIndex,
    slot: IndexSlot,
}

pub struct IndexedMesh {
    mesh: LargeMesh,
    prepared: Preparation<Prepared>,
    /// Places all over it, once it has been read and while it is sorted.
    preview: Mutex<Vec<DVec3>>,
    /// What the layer's own warnings say that the picture lacks.
    missing: Option<String>,
}

fn tile_ref(node: &NodeRef, tree: usize) -> TileRef {
    TileRef::new(
        node.offset * USAGES.len() as u64 + tree as u64,
        0,
        node.bounds(),
    )
    .only_for(USAGES[tree])
}

/// Its colours go into the map too, unless they stand for an image and so must be as unlit.
fn detail_map(normals: Arc<Vec<u8>>, colours: Option<Arc<Vec<u8>>>) -> DetailMap {
    let bake = move || {
        // The record has passed its checksum.
        let decode = |bytes: &[u8]| {
            decode_png(bytes).unwrap_or_else(|_| crate::model::Image::colour(1, 1, vec![[0; 4]]))
        };
        let normals = decode(&normals);
        Baked {
            size: [normals.width, normals.height],
            normals: normals.colours().into_owned(),
            colours: colours
                .as_ref()
                .map_or(Vec::new(), |bytes| decode(bytes).colours().into_owned()),
        }
    };
    DetailMap {
        axes: [Vec4::ZERO; 2],
        bake: Arc::new(bake),
    }
}

impl IndexedMesh {
    pub fn layer(mesh: LargeMesh) -> Layer {
        let diagnostics = mesh.diagnostics.clone();
        let (name, location, format, frame) = (
            mesh.location.stem(),
            mesh.location.to_string(),
            mesh.format,
            mesh.frame,
        );
        let source = Self {
            missing: diagnostics.list().pop(),
            mesh,
            prepared: Preparation::default(),
            preview: Mutex::default(),
        };
        let mut layer = Layer::new(name, location, format, frame, source);
        layer.diagnostics = diagnostics;
        layer
    }

    fn build(&self, out: Scratch, progress: &Progress) -> Result<Scratch> {
        let mesh = &self.mesh;
        let mut sorter = MeshSorter::new(&index_folder());
        let mut images = ImageStore::new(&index_folder());
        let mut numbers: Vec<Option<Option<u32>>> = vec![None; mesh.textures.len()];
        let mut textures: Vec<usize> = Vec::new();
        let mut lost_images: Vec<String> = Vec::new();
        let image_of = |place: usize| {
            if numbers[place].is_none() {
                let image = mesh.textures[place]
                    .load()
                    .inspect_err(|cause| lost_images.push(cause.to_string()));
                let number = image.ok().map(|image| images.add(&image)).transpose()?;
                textures.extend(number.map(|_| place));
                numbers[place] = Some(number);
            }
            Ok(numbers[place].flatten())
        };
        let mut report = mesh.read(progress, image_of, |piece| sorter.add(piece))?;
        report.missing = report.missing.or(lost_images.first().cloned());
        report.warnings.append(&mut lost_images);

        let sample = sorter.sample();
        *self.preview.lock() = sample
            .iter()
            .step_by(sample.len().div_ceil(MOST_PREVIEW_POINTS))
            .copied()
            .collect();
        out.append(SIGNATURE)?;
        let root = build_tree(
            sorter,
            &images,
            TreeShape::USUAL,
            &IndexWriter(&out),
            progress,
        )?;
        append_summary(
            &out,
            &Summary {
                source: mesh.location.identity(),
                root,
                report,
                textures,
            },
        )?;
        require_unchanged(&mesh.location, &mesh.version)?;
        Ok(out)
    }

    fn open_index(&self, progress: &Progress) -> Result<Prepared> {
        let slot = self.mesh.slot(progress)?;
        let index = slot.find_or_build(
            self.mesh.index_budget_bytes,
            progress,
            MeshIndex::open,
            |out| self.build(out, progress),
        )?;
        self.mesh.warn(&index.summary.report);
        Ok(Prepared { index, slot })
    }

    /// From the index if there is one. Otherwise the file is read, and none is built.
    fn report(&self, progress: &Progress) -> Result<MeshReport> {
        if let Some(prepared) = self.prepared.get() {
            return Ok(prepared.index.summary.report.clone());
        }
        let report = match self.mesh.slot(progress)?.find(progress, MeshIndex::open)? {
            Some(index) => index.summary.report,
            None => self
                .mesh
                .read(progress, |place| Ok(Some(place as u32)), |_| Ok(()))?,
        };
        self.mesh.warn(&report);
        Ok(report)
    }

    fn patch(&self, summary: &Summary, stored: StoredPiece, is_textured: bool) -> Patch {
        let StoredPiece {
            piece,
            colours,
            normals,
        } = stored;
        let Piece {
            material,
            positions,
            coordinates,
            indices,
            ..
        } = piece;
        let mut patch = Patch {
            name: "mesh".to_owned(),
            topology: material.topology,
            indices: if material.topology == Topology::Points {
                Vec::new()
            } else {
                indices
            },
            normals: piece.normals,
            colours: piece.colours,
            ..Patch::from_world(&positions)
        };
        let colours = Some(colours).filter(|bytes| !bytes.is_empty());
        if !normals.is_empty() {
            patch.detail = Some(detail_map(
                normals,
                colours.clone().filter(|_| !is_textured),
            ));
            patch.coordinates = coordinates.clone();
            if colours.is_some() && !is_textured {
                // The map takes their place, but a patch without them is lit as a bare one is.
                patch.colours.resize(patch.positions.len(), [u8::MAX; 4]);
            }
        }
        let own_image = colours.filter(|_| is_textured).map(|bytes| {
            Texture::embedded("image", bytes.len(), move || Ok(decode_png(&bytes)?.into()))
        });
        let source_image = || {
            self.mesh
                .textures
                .get(*summary.textures.get(material.image? as usize)?)
                .cloned()
        };
        if let Some(texture) = own_image.or_else(source_image) {
            let mapping = Mapping::Coordinates(coordinates.into(), PixelOrigin::Corner);
            patch.textures.push(TextureLayer {
                wrap: material.wrap,
                is_tinted: !patch.colours.is_empty(),
                ..TextureLayer::new(texture, mapping)
            });
        }
        patch
    }

    fn load_node(&self, index: &MeshIndex, own_ref: &TileRef) -> Result<Tile> {
        let tree = (own_ref.id % USAGES.len() as u64) as usize;
        let offset = own_ref.id / USAGES.len() as u64;
        let node = index.node(offset)?;
        let is_leaf = node.children.is_empty();
        let pieces = match USAGES[tree] {
            Usage::MEASURE if is_leaf => index.pieces(node.stored)?,
            usage if is_leaf || usage == Usage::DRAW => index.pieces(node.shown)?,
            _ => Vec::new(),
        };
        let coarseness = node.coarseness;
        let other_bytes = pieces
            .iter()
            .map(|stored| {
                stored.normals.len()
                    + if coarseness.is_textured {
                        0
                    } else {
                        stored.colours.len()
                    }
            })
            .sum();
        let patches: Vec<Patch> = pieces
            .into_iter()
            .map(|stored| self.patch(&index.summary, stored, coarseness.is_textured))
            .collect();
        let is_coarse = !is_leaf && !patches.is_empty();
        let derived = DerivedInfo {
            steps: coarseness.steps,
            vertex_spacing: coarseness.vertex_spacing,
            longest_edge: coarseness.longest_edge,
        };
        let lost = index
            .summary
            .report
            .missing
            .as_ref()
            .map(|fault| format!("{}: {fault}", self.mesh.location));
        Ok(Tile {
            children: node
                .children
                .iter()
                .map(|child| tile_ref(child, tree))
                .collect(),
            rule: if patches.is_empty() {
                LodRule::Always
            } else {
                LodRule::GeometricError(coarseness.error)
            },
            derived: is_coarse.then_some(derived),
            missing: lost.or(self.missing.clone()).map(Missing::from),
            other_bytes,
            ..Tile::within(own_ref, patches, own_ref.subtree_bounds)
        })
    }
}

impl TileSource for IndexedMesh {
    fn prepare(&self, progress: &Progress) -> Result<()> {
        self.prepared.run(progress, || {
            self.open_index(progress).at(&self.mesh.location)
        })
    }

    fn readiness(&self) -> Readiness {
        match self.prepared.get() {
            Some(_) => Readiness::Prepared,
            None => Readiness::Preview(u64::from(!self.preview.lock().is_empty())),
        }
    }

    fn roots(&self) -> Vec<TileRef> {
        if let Some(prepared) = self.prepared.get() {
            return (0..USAGES.len())
                .map(|tree| tile_ref(&prepared.index.summary.root, tree))
                .collect();
        }
        let bounds = Aabb::around(self.preview.lock().iter().copied()).non_empty();
        bounds
            .map(|bounds| TileRef::new(PREVIEW_ID, 0, bounds).only_for(Usage::DRAW))
            .into_iter()
            .collect()
    }

    fn load(&self, tile_ref: &TileRef) -> Result<Tile> {
        match self.prepared.get() {
            Some(Prepared { index, slot }) if tile_ref.id != PREVIEW_ID => self
                .load_node(index, tile_ref)
                .map_err(|cause| slot.discard(cause))
                .at(&self.mesh.location),
            _ => Ok(Tile::new(
                tile_ref,
                vec![Patch {
                    topology: Topology::Points,
                    ..Patch::from_world(&self.preview.lock())
                }],
            )),
        }
    }

    fn describe(&self, _scan: bool, progress: &Progress) -> Result<Description> {
        let report = self.report(progress).at(&self.mesh.location)?;
        Ok(Description {
            bounds: Aabb::around(report.corners),
            levels: vec![report.level],
            textures: self.mesh.textures.clone(),
            details: report.details,
        })
    }

    fn check(&self, progress: &Progress) -> Result<Violations> {
        Ok(self.report(progress).at(&self.mesh.location)?.violations)
    }

    fn framing_hint(&self) -> FramingHint {
        let frame = &self.mesh.frame;
        match self
            .prepared
            .get()
            .map(|prepared| &prepared.index.summary.report)
        {
            Some(report) => FramingHint {
                front: report.front,
                ..FramingHint::on(report.framed_points.clone(), frame)
            },
            None => {
                let preview = self.preview.lock();
                let step = crate::lod::mesh_source::framing_step(preview.len());
                FramingHint::on(preview.iter().step_by(step).copied().collect(), frame)
            }
        }
    }
}
