//! From one primitive of a glTF to a mesh.

use glam::{DVec2, Vec4, Vec4Swizzles};

use super::accessor::{Component, Elements};
use super::buffers::Buffers;
use super::draco;
use super::material::BaseColour;
use super::schema::{self, Primitive, item};
use crate::base::error::{Result, fail};
use crate::base::interner::Interner;
use crate::lod::mesh::{Mesh, is_usable};
use crate::model::{Topology, srgb_from_linear};

const WHITE: [u8; 4] = [255; 4];

/// Where a primitive's arrays come from.
struct Arrays<'a, 'b> {
    primitive: &'a Primitive,
    buffers: &'a mut Buffers<'b>,
    draco: Option<draco::Decoded>,
}

impl Arrays<'_, '_> {
    fn attribute(&mut self, name: &str) -> Result<Option<Elements>> {
        let Some(&accessor) = self.primitive.attributes.get(name) else {
            return Ok(None);
        };
        let packed = self.primitive.extensions.draco.as_ref();
        let id = packed.and_then(|packed| packed.attributes.get(name));
        let Some((decoded, &id)) = self.draco.as_ref().zip(id) else {
            return Elements::read(self.buffers, accessor).map(Some);
        };
        let mut elements = decoded.attribute(id)?;
        elements.is_normalized =
            item(&self.buffers.root.accessors, accessor, "accessor")?.normalized;
        Ok(Some(elements))
    }

    fn attribute_of(&mut self, name: &str, vertex_count: usize) -> Result<Option<Elements>> {
        match self.attribute(name)? {
            Some(elements) if elements.count < vertex_count => {
                fail!(
                    Malformed,
                    "{name} has {} values for {vertex_count} vertices",
                    elements.count
                )
            }
            other => Ok(other),
        }
    }

    fn indices(&mut self, vertex_count: usize) -> Result<Vec<u32>> {
        let indices: Vec<u32> = match (
            self.draco.as_mut().map(|decoded| decoded.indices.take()),
            self.primitive.indices,
        ) {
            (Some(Some(decoded)), _) if self.primitive.mode != Some(schema::POINTS) => {
                self.buffers.spend(decoded.len())?;
                decoded
            }
            (None, Some(accessor)) => {
                let stored = Elements::read(self.buffers, accessor)?;
                self.buffers.spend(stored.count)?;
                (0..stored.count as u32)
                    .map(|place| stored.get(place).x as u32)
                    .collect()
            }
            _ => {
                self.buffers.spend(vertex_count)?;
                (0..vertex_count as u32).collect()
            }
        };
        if let Some(index) = indices
            .iter()
            .find(|&&index| index as usize >= vertex_count)
        {
            fail!(
                Malformed,
                "the index {index} is out of range: there are {vertex_count} vertices"
            );
        }
        Ok(indices)
    }
}

/// Loops, strips and fans as plain lists.
fn as_list(mode: u32, mut indices: Vec<u32>) -> Result<(Topology, Vec<u32>)> {
    let strip_triangle =
        |(number, three): (usize, &[u32])| [three[0], three[1 + number % 2], three[2 - number % 2]];
    Ok(match mode {
        schema::POINTS => (Topology::Points, indices),
        schema::LINES => (Topology::Lines, indices),
        schema::LINE_LOOP | schema::LINE_STRIP => {
            let first = indices.first().copied();
            indices.extend(first.filter(|_| mode == schema::LINE_LOOP));
            (
                Topology::Lines,
                indices.windows(2).flatten().copied().collect(),
            )
        }
        schema::TRIANGLES => (Topology::Triangles, indices),
        schema::TRIANGLE_STRIP => (
            Topology::Triangles,
            indices
                .windows(3)
                .enumerate()
                .flat_map(strip_triangle)
                .collect(),
        ),
        schema::TRIANGLE_FAN => {
            let rim = indices.windows(2).skip(1);
            (
                Topology::Triangles,
                rim.flat_map(|edge| [indices[0], edge[0], edge[1]])
                    .collect(),
            )
        }
        _ => fail!(Malformed, "{mode} is no mode of a primitive"),
    })
}

/// The vertices in use, in the order of first use. The indices then count among those.
fn renumber(indices: &mut [u32]) -> Vec<u32> {
    let mut numbering: Interner<u32> = Interner::default();
    for index in indices {
        *index = numbering.number(*index);
    }
    numbering.keys
}

fn colours(mut stored: Elements, vertices: &[u32], factor: Vec4) -> Vec<[u8; 4]> {
    // Integers can only mean shares here, whatever the accessor says.
    stored.is_normalized |= stored.component != Component::F32;
    let colour =
        |&vertex: &u32| srgb_from_linear((stored.get(vertex).as_vec4() * factor).with_w(1.0));
    vertices.iter().map(colour).collect()
}

fn paint(
    mesh: &mut Mesh,
    arrays: &mut Arrays,
    vertices: &[u32],
    vertex_count: usize,
    base: BaseColour,
) -> Result<()> {
    let mut factor = base.factor;
    if let Some(map) = base.map.filter(|map| map.texture.found)
        && let Some(stored) = arrays.attribute_of(&map.attribute, vertex_count)?
    {
        let from_bottom = |&vertex: &u32| {
            let place = map.transform.transform_point2(stored.get(vertex).xy());
            if place.is_finite() {
                DVec2::new(place.x, 1.0 - place.y)
            } else {
                DVec2::ZERO
            }
        };
        mesh.coordinates = vertices.iter().map(from_bottom).collect();
        mesh.texture = Some(map.texture);
        mesh.wrap = map.wrap;
        factor = None;
    }
    mesh.colours = match (arrays.attribute_of("COLOR_0", vertex_count)?, factor) {
        (Some(stored), _) => colours(stored, vertices, factor.unwrap_or(Vec4::ONE)),
        (None, Some(factor)) => vec![srgb_from_linear(factor); vertices.len()],
        (None, None) => Vec::new(),
    };
    if mesh.texture.is_some() {
        mesh.is_tinted = mesh.colours.iter().any(|&colour| colour != WHITE);
        if !mesh.is_tinted {
            mesh.colours = Vec::new();
        }
    }
    Ok(())
}

/// With how many of its triangles, lines or points were left out for a position that is not finite.
pub fn read(
    primitive: &Primitive,
    buffers: &mut Buffers,
    base: BaseColour,
) -> Result<(Mesh, usize)> {
    let draco = match &primitive.extensions.draco {
        Some(packed) => Some(draco::decode(&buffers.view(packed.buffer_view)?)?),
        None => None,
    };
    // Draco gives the triangles of a strip as a list.
    let mode = match primitive.mode.unwrap_or(schema::TRIANGLES) {
        schema::TRIANGLE_STRIP if draco.is_some() => schema::TRIANGLES,
        mode => mode,
    };
    let mut arrays = Arrays {
        primitive,
        buffers,
        draco,
    };
    let Some(positions) = arrays.attribute("POSITION")? else {
        return Ok((Mesh::default(), 0));
    };
    let (topology, mut indices) = as_list(mode, arrays.indices(positions.count)?)?;
    let corner_count = topology.corner_count();
    indices.truncate(indices.len() - indices.len() % corner_count);
    let stated_count = indices.len() / corner_count;

    let point = |vertex: u32| positions.get(vertex).xyz();
    let mut vertices = renumber(&mut indices);
    if !vertices.iter().all(|&vertex| is_usable(point(vertex))) {
        let stored: Vec<u32> = indices
            .iter()
            .map(|&index| vertices[index as usize])
            .collect();
        let usable = stored
            .chunks(corner_count)
            .filter(|corners| corners.iter().all(|&vertex| is_usable(point(vertex))));
        indices = usable.flatten().copied().collect();
        vertices = renumber(&mut indices);
    }
    let left_out = stated_count - indices.len() / corner_count;

    let mut mesh = Mesh {
        topology,
        points: vertices.iter().map(|&vertex| point(vertex)).collect(),
        indices: if topology == Topology::Points {
            Vec::new()
        } else {
            indices
        },
        ..Mesh::default()
    };
    if let Some(normals) = arrays.attribute_of("NORMAL", positions.count)? {
        let normal = |&vertex: &u32| normals.get(vertex).xyz().normalize_or_zero().as_vec3();
        mesh.normals = vertices.iter().map(normal).collect();
    }
    paint(&mut mesh, &mut arrays, &vertices, positions.count, base)?;
    Ok((mesh, left_out))
}
