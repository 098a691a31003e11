//! The points of a `pnts` tile.

use glam::{DVec3, Vec4Swizzles};

use super::feature_table::FeatureTable;
use crate::base::error::{Result, fail};
use crate::formats::gltf::{Component, Elements, draco};
use crate::lod::mesh::{Mesh, is_usable};
use crate::model::{Topology, colour_bytes};

const QUANTIZED_RANGE: f64 = 65_535.0;

/// A value for each point, from the table or from its Draco data.
struct Properties<'a> {
    table: &'a FeatureTable<'a>,
    count: usize,
    /// With the ids of its attributes, by name.
    draco: Option<(draco::Decoded, &'a serde_json::Value)>,
}

impl Properties<'_> {
    fn get(&self, name: &str, component: Component, width: usize) -> Result<Option<Elements>> {
        let packed = self
            .draco
            .as_ref()
            .and_then(|(decoded, ids)| Some((decoded, ids[name].as_u64()?)));
        let Some((decoded, id)) = packed else {
            return self.table.array(name, component, width, self.count);
        };
        let elements = decoded.attribute(id as usize)?;
        if elements.count < self.count {
            fail!(
                Malformed,
                "{name} has {} values for {} points",
                elements.count,
                self.count
            );
        }
        Ok(Some(elements))
    }

    /// With the scale and the offset to apply.
    fn positions(&self) -> Result<(Elements, DVec3, DVec3)> {
        if let Some(plain) = self.get("POSITION", Component::F32, 3)? {
            return Ok((plain, DVec3::ONE, DVec3::ZERO));
        }
        let quantized = self.get("POSITION_QUANTIZED", Component::U16, 3)?;
        let scale = self
            .table
            .global("QUANTIZED_VOLUME_SCALE", Component::F32, 3)?;
        let offset = self
            .table
            .global("QUANTIZED_VOLUME_OFFSET", Component::F32, 3)?;
        match (quantized, scale, offset) {
            (Some(quantized), Some(scale), Some(offset)) => {
                Ok((quantized, scale / QUANTIZED_RANGE, offset))
            }
            _ => fail!(
                Malformed,
                "the points have no POSITION, and no POSITION_QUANTIZED with its volume"
            ),
        }
    }

    /// They are sRGB, unlike a glTF's.
    fn colours(&self, points: &[u32]) -> Result<Vec<[u8; 4]>> {
        let of_bytes = |parts: DVec3| colour_bytes(parts / f64::from(u8::MAX));
        if let Some(bytes) =
            self.get("RGBA", Component::U8, 4)?
                .or(self.get("RGB", Component::U8, 3)?)
        {
            return Ok(points
                .iter()
                .map(|&point| of_bytes(bytes.get(point).xyz()))
                .collect());
        } else if let Some(words) = self.get("RGB565", Component::U16, 1)? {
            return Ok(points
                .iter()
                .map(|&point| unpack_565(words.get(point).x as u16))
                .collect());
        }
        let constant = self.table.global("CONSTANT_RGBA", Component::U8, 4)?;
        Ok(constant.map_or(Vec::new(), |parts| vec![of_bytes(parts); points.len()]))
    }
}

fn unpack_565(word: u16) -> [u8; 4] {
    let share = |shift: u16, most: u16| f64::from(word >> shift & most) / f64::from(most);
    colour_bytes(DVec3::new(share(11, 31), share(5, 63), share(0, 31)))
}

pub fn read(table: &FeatureTable) -> Result<Mesh> {
    let Some(count) = table.global("POINTS_LENGTH", Component::U32, 1)? else {
        fail!(Malformed, "the points have no POINTS_LENGTH");
    };
    let packed = &table.values["extensions"]["3DTILES_draco_point_compression"];
    let draco = match packed["byteLength"].as_u64() {
        Some(length) => Some((
            draco::decode(table.bytes(packed, length as usize, "the Draco data")?)?,
            &packed["properties"],
        )),
        None => None,
    };
    let properties = Properties {
        table,
        count: count.x as usize,
        draco,
    };
    let (stored, scale, offset) = properties.positions()?;
    let position = |point: u32| stored.get(point).xyz() * scale + offset;
    let points: Vec<u32> = (0..properties.count as u32)
        .filter(|&point| is_usable(position(point)))
        .collect();
    let normals = properties.get("NORMAL", Component::F32, 3)?;
    let normals = normals.iter().flat_map(|normals| {
        points
            .iter()
            .map(|&point| normals.get(point).xyz().as_vec3())
    });
    Ok(Mesh {
        name: "points".to_owned(),
        topology: Topology::Points,
        points: points.iter().map(|&point| position(point)).collect(),
        normals: normals.collect(),
        colours: properties.colours(&points)?,
        ..Mesh::default()
    })
}
