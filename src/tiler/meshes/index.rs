//! A large mesh's index as bytes: records of tiles, each with its children's places, and a summary.

use std::sync::Arc;

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::coarse::Coarseness;
use super::indexed_mesh::MeshReport;
use super::piece::{Piece, Shown, read_array, write_array};
use super::tree::{MeshNode, MeshSink};
use crate::base::error::{Error, Result};
use crate::geometry::Aabb;
use crate::model::{Image, encode_png};
use crate::store::{ByteOrder, ByteSource, Reader};
use crate::tiler::{Scratch, append_record, read_record, read_summary};

/// The number is the version. It rises with any change to the layout, or to what a reader makes of
/// a file; an index of another version is built anew.
pub const SIGNATURE: &[u8] = b"eyepoint mesh index 1\n";

/// What a parent knows of a tile.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct NodeRef {
    pub offset: u64,
    corners: [DVec3; 2],
}

impl NodeRef {
    pub fn bounds(&self) -> Aabb {
        Aabb::around(self.corners)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Node {
    pub children: Vec<NodeRef>,
    pub coarseness: Coarseness,
    /// The offsets of the pieces to draw, and of those with the source's own images. They are the
    /// same where there are no images.
    pub shown: u64,
    pub stored: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Summary {
    /// The mesh's path or address, for people.
    pub source: String,
    pub root: NodeRef,
    pub report: MeshReport,
    /// For each number that a piece gives its image, the place of that among the file's textures.
    pub textures: Vec<usize>,
}

/// A piece with its PNGs, which are decoded only when it is drawn. Either may be empty.
pub struct StoredPiece {
    pub piece: Piece,
    pub colours: Arc<Vec<u8>>,
    pub normals: Arc<Vec<u8>>,
}

pub fn decode_png(bytes: &[u8]) -> Result<Image> {
    let decoded = image::load_from_memory(bytes).map_err(Error::wrapping)?;
    let (width, height) = (decoded.width(), decoded.height());
    let pixels = match decoded.as_rgb8() {
        Some(opaque) => opaque
            .pixels()
            .map(|pixel| [pixel[0], pixel[1], pixel[2], u8::MAX])
            .collect(),
        None => bytemuck::cast_vec(decoded.into_rgba8().into_raw()),
    };
    Ok(Image::colour(width, height, pixels))
}

pub struct IndexWriter<'a>(pub &'a Scratch);

impl IndexWriter<'_> {
    fn write_pieces(&self, pieces: &[(&Piece, [Vec<u8>; 2])]) -> Result<u64> {
        append_record(self.0, |record| {
            for (piece, images) in pieces {
                piece.encode(record);
                images.iter().for_each(|image| write_array(record, image));
            }
        })
    }
}

fn encoded_images(shown: &Shown) -> Result<[Vec<u8>; 2]> {
    let normals = shown
        .detail
        .as_ref()
        .map(|map| Image::colour(map.size[0], map.size[1], map.normals.clone()));
    let encode =
        |image: Option<&Image>| image.map_or(Ok(Vec::new()), |image| encode_png(image, &[]));
    Ok([encode(shown.image.as_deref())?, encode(normals.as_ref())?])
}

impl MeshSink for IndexWriter<'_> {
    type Written = NodeRef;

    fn write(&self, node: MeshNode<NodeRef>) -> Result<NodeRef> {
        let with_images = node
            .shown
            .iter()
            .map(|shown| Ok((&shown.piece, encoded_images(shown)?)));
        let shown = self.write_pieces(&with_images.collect::<Result<Vec<_>>>()?)?;
        let stored = match node
            .stored
            .iter()
            .any(|piece| piece.material.image.is_some())
        {
            true => self.write_pieces(
                &node
                    .stored
                    .iter()
                    .map(|piece| (piece, Default::default()))
                    .collect::<Vec<_>>(),
            )?,
            false => shown,
        };
        let own = Node {
            children: node.children,
            coarseness: node.coarseness,
            shown,
            stored,
        };
        let json = serde_json::to_vec(&own).map_err(Error::wrapping)?;
        Ok(NodeRef {
            offset: append_record(self.0, |record| record.extend(json))?,
            corners: [node.bounds.min, node.bounds.max],
        })
    }
}

pub struct MeshIndex {
    bytes: Box<dyn ByteSource>,
    pub summary: Summary,
}

impl MeshIndex {
    pub fn open(bytes: Box<dyn ByteSource>) -> Result<Self> {
        Ok(Self {
            summary: read_summary(&*bytes, SIGNATURE)?,
            bytes,
        })
    }

    pub fn node(&self, offset: u64) -> Result<Node> {
        serde_json::from_slice(&read_record(&*self.bytes, offset)?).map_err(Error::wrapping)
    }

    pub fn pieces(&self, offset: u64) -> Result<Vec<StoredPiece>> {
        let record = read_record(&*self.bytes, offset)?;
        let mut reader = Reader::new(&record, ByteOrder::Little);
        let mut pieces: Vec<StoredPiece> = Vec::new();
        while reader.remaining() > 0 {
            pieces.push(StoredPiece {
                piece: Piece::decode(&mut reader)?,
                colours: read_array(&mut reader)?.into(),
                normals: read_array(&mut reader)?.into(),
            });
        }
        Ok(pieces)
    }
}
