//! Draco, in a glTF's primitives and in the point clouds of 3D Tiles.

use draco_core::{
    DataType, DecodeLimits, DecoderBuffer, Mesh, MeshDecoder, PointCloud, PointCloudDecoder,
    PointIndex,
};

use super::accessor::{Component, Elements};
use crate::base::error::{Context, Result, fail};
use crate::base::limits::MODEL_EXPANSION;

/// Where the header says whether it is a point cloud, which is 0, or a mesh.
const GEOMETRY_TYPE_OFFSET: usize = 7;
const LEAST_ALLOWED_POINTS: usize = 1 << 18;
const MOST_BYTES_PER_POINT: u64 = 64;

pub struct Decoded {
    points: PointCloud,
    /// Three for each triangle. `None` for a point cloud.
    pub indices: Option<Vec<u32>>,
}

pub fn decode(bytes: &[u8]) -> Result<Decoded> {
    const FAILURE: &str = "its Draco data is damaged or cut short";
    let mut limits = DecodeLimits::default();
    limits.max_points = limits
        .max_points
        .min((LEAST_ALLOWED_POINTS + MODEL_EXPANSION * bytes.len()) as u64);
    limits.max_faces = limits.max_points;
    limits.max_decoded_bytes = limits
        .max_decoded_bytes
        .min(limits.max_points * MOST_BYTES_PER_POINT);
    let mut buffer = DecoderBuffer::new(bytes).with_limits(limits);
    if bytes.get(GEOMETRY_TYPE_OFFSET) == Some(&0) {
        let mut points = PointCloud::new();
        PointCloudDecoder::new()
            .decode(&mut buffer, &mut points)
            .at(FAILURE)?;
        return Ok(Decoded {
            points,
            indices: None,
        });
    }
    let mut mesh = Mesh::new();
    MeshDecoder::new()
        .decode(&mut buffer, &mut mesh)
        .at(FAILURE)?;
    let indices = mesh
        .faces()
        .iter()
        .flatten()
        .map(|corner| corner.0)
        .collect();
    Ok(Decoded {
        points: mesh.into_point_cloud(),
        indices: Some(indices),
    })
}

impl Decoded {
    /// One element for each point.
    pub fn attribute(&self, unique_id: usize) -> Result<Elements> {
        let Some(attribute) = self.points.attribute_by_unique_id(unique_id as u32) else {
            fail!(Malformed, "its Draco data has no attribute {unique_id}");
        };
        let width = usize::from(attribute.num_components());
        let component = match attribute.data_type() {
            _ if !(1..=4).contains(&width) => {
                fail!(Malformed, "Draco's attribute {unique_id} is no vector")
            }
            DataType::Int8 => Component::I8,
            DataType::Uint8 => Component::U8,
            DataType::Int16 => Component::I16,
            DataType::Uint16 => Component::U16,
            DataType::Uint32 => Component::U32,
            DataType::Float32 => Component::F32,
            _ => fail!(
                Unsupported,
                "Draco's attribute {unique_id} is of a type that is not read"
            ),
        };
        let stored = attribute.buffer().data();
        let length = component.bytes() * width;
        let mut bytes: Vec<u8> = Vec::new();
        for point in 0..self.points.num_points() as u32 {
            let start = attribute.mapped_index(PointIndex(point)).0 as usize
                * attribute.byte_stride() as usize;
            match stored.get(start..start + length) {
                Some(value) => bytes.extend_from_slice(value),
                None => fail!(Malformed, "Draco's attribute {unique_id} lacks a value"),
            }
        }
        Ok(Elements::packed(bytes, component, width))
    }
}
