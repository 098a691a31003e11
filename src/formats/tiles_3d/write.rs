//! Writing a 1.1 tileset of GLB tiles, in the source's own coordinates.

use std::collections::HashMap;
use std::path::Path;

use glam::{DMat3, DMat4, DVec3};
use parking_lot::Mutex;
use serde_json::{Value, json};

use super::MANIFEST;
use super::schema::OwnExtras;
use crate::base::error::Result;
use crate::export::{Job, Part, Written, WrittenTree};
use crate::formats::gltf;
use crate::geometry::{Frame, Obb};
use crate::store::Staged;
use crate::tiler::meshes::{
    ImageStore, Maps, MeshNode, MeshSink, MeshSorter, TreeShape, build_tree,
};

/// Viewers allow a stated error 16 pixels, and a coarse tile's blur should cover no more than 3.
const STATED_PER_TRUE_ERROR: f64 = 16.0 / 3.0;
/// Within half of this from a tile's middle, 32 bits keep a millimetre.
const WIDEST_LEAF_METRES: f32 = 16_000.0;
/// A box is wider than its vertices by this share of its size, for their rounding.
const BOX_PADDING_SHARE: f64 = 1e-6;
/// A viewer draws nothing of a tileset while its own error, so many times its size, looks small.
const TILESET_ERROR_PER_SIZE: f64 = 16.0;

struct WrittenTile {
    /// It lacks its transform, which depends on its parent's middle.
    json: Value,
    bounds: Obb,
    error: f64,
}

struct Output<'a> {
    files: &'a mut Staged,
    written: Written,
    tiles: usize,
    worst_rounding: f64,
}

struct TileWriter<'a> {
    folder: &'a Path,
    frame: Frame,
    output: Mutex<Output<'a>>,
}

impl WrittenTile {
    fn placed_about(mut self, origin: DVec3) -> Value {
        self.json["transform"] =
            json!(DMat4::from_translation(self.bounds.centre - origin).to_cols_array());
        self.json
    }
}

impl TileWriter<'_> {
    fn bounds(&self, node: &MeshNode<WrittenTile>) -> Obb {
        let axes = match self.frame {
            Frame::Body(_) => self.frame.compass(node.bounds.centre()).axes(),
            Frame::Local { .. } => DMat3::IDENTITY,
        };
        let own = node
            .shown
            .iter()
            .flat_map(|shown| shown.piece.positions.iter().copied());
        let bounds = Obb::around(
            axes,
            own.chain(
                node.children
                    .iter()
                    .flat_map(|child| child.bounds.corners()),
            ),
        );
        bounds.padded((bounds.half_size.max_element() * BOX_PADDING_SHARE).max(BOX_PADDING_SHARE))
    }
}

impl MeshSink for TileWriter<'_> {
    type Written = WrittenTile;

    fn write(&self, node: MeshNode<WrittenTile>) -> Result<WrittenTile> {
        let bounds = self.bounds(&node);
        let parts: Vec<Part> = node.shown.iter().map(Part::of_shown).collect();
        let is_leaf = node.children.is_empty();
        let (bytes, rounding) = gltf::tile_of(&parts, bounds.centre, !is_leaf)?;
        let uri = format!("tiles/r{}.glb", node.path);

        let mut output = self.output.lock();
        output.files.add_bytes(&self.folder.join(&uri), &bytes)?;
        output.tiles += 1;
        output.written.triangles += parts.iter().map(|part| part.triangles.len()).sum::<usize>();
        output.written.points += parts.iter().map(|part| part.points.len()).sum::<usize>();
        if is_leaf {
            output.worst_rounding = output.worst_rounding.max(rounding);
        }

        let half_axes = (bounds.axes * DMat3::from_diagonal(bounds.half_size)).to_cols_array();
        let numbers: Vec<f64> = [0.0; 3].into_iter().chain(half_axes).collect();
        let error = node.coarseness.error * STATED_PER_TRUE_ERROR;
        let mut json = json!({ "boundingVolume": { "box": numbers }, "transform": null, "geometricError": error, "refine": "REPLACE", "content": { "uri": uri } });
        if !is_leaf {
            json["children"] = node
                .children
                .into_iter()
                .map(|child| child.placed_about(bounds.centre))
                .collect();
        }
        Ok(WrittenTile {
            json,
            bounds,
            error,
        })
    }
}

fn manifest(root: WrittenTile, frame: Frame, credits: Vec<String>) -> Value {
    let extras = OwnExtras {
        version: OwnExtras::VERSION,
        frame: frame.name().to_owned(),
        up: Some(frame.up(root.bounds.centre).into()),
        ellipsoid: frame.body().map(|body| [body.equatorial, body.polar]),
        credit: (!credits.is_empty()).then(|| credits.join(" · ")),
    };
    json!({
        "asset": { "version": "1.1", "extras": { OwnExtras::KEY: extras } },
        "geometricError": TILESET_ERROR_PER_SIZE * root.error.max(2.0 * root.bounds.half_size.length()),
        "root": root.placed_about(DVec3::ZERO),
    })
}

pub fn write(job: &mut Job) -> Result<()> {
    let scratch_folder = job.files.make_folder_of(job.path)?;
    let mut sorter = MeshSorter::new(&scratch_folder);
    let mut images = ImageStore::new(&scratch_folder);
    let mut numbers: HashMap<u64, u32> = HashMap::new();
    job.each_part(|_, part| {
        let Some((texture, image)) = part.texture.as_ref().zip(part.image.as_ref()) else {
            return sorter.add(&part.to_piece(None));
        };
        let number = match numbers.get(&texture.id) {
            Some(&known) => known,
            None => images.add(image)?,
        };
        numbers.insert(texture.id, number);
        sorter.add(&part.to_piece(Some((number, image.size()))))
    })?;
    let frame = job.layer_set.frame();
    if frame.body().is_none() && job.layer_set.georeference().is_some() {
        job.warn(
            "the coordinates stay the map's own metres, so a globe will not show it in its place",
        );
    }

    let output = Output {
        files: job.files,
        written: Written::default(),
        tiles: 0,
        worst_rounding: 0.0,
    };
    let writer = TileWriter {
        folder: job.path,
        frame,
        output: output.into(),
    };
    let shape = TreeShape {
        widest_leaf_metres: WIDEST_LEAF_METRES,
        maps: Maps::OfImages,
        ..TreeShape::USUAL
    };
    let root = build_tree(sorter, &images, shape, &writer, job.progress)?;
    let Output {
        written,
        tiles,
        worst_rounding,
        ..
    } = writer.output.into_inner();
    job.written = Written {
        tree: Some(WrittenTree { tiles }),
        ..written
    };
    job.worst_rounding = worst_rounding;
    let manifest = manifest(root, frame, job.layer_set.credits());
    job.files
        .add(&job.path.join(MANIFEST), |out| writeln!(out, "{manifest}"))
}
