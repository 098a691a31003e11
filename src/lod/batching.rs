//! Many meshes that are slow to draw one by one. Those that look alike are drawn as one, which can
//! then be thinned across their seams.

use std::collections::HashMap;

use glam::DAffine3;

use super::derived::LARGE_PRIMITIVES;
use super::mesh::Mesh;
use crate::model::Topology;
use crate::model::Wrap;

/// Meshes are a batch once there are this many, or once several have this many primitives between
/// them.
const BATCHED_MESHES: usize = 500;
const BATCHED_PRIMITIVES: usize = 500_000;
/// A mesh that is placed many times may come to more than memory holds, so there is no one mesh of
/// it all.
const MOST_MERGED_PRIMITIVES: usize = 10_000_000;

pub fn needs_batching(meshes: usize, primitives: usize) -> bool {
    meshes > BATCHED_MESHES || meshes > 1 && primitives > BATCHED_PRIMITIVES
}

/// What meshes must agree in to be one.
#[derive(PartialEq, Eq, Hash)]
struct Material {
    topology: Topology,
    texture: Option<(u64, [Wrap; 2], bool)>,
    has_normals: bool,
    has_colours: bool,
}

impl Material {
    fn of(mesh: &Mesh) -> Self {
        Self {
            topology: mesh.topology,
            texture: mesh
                .shown_texture()
                .map(|texture| (texture.id, mesh.wrap, mesh.is_tinted)),
            has_normals: !mesh.normals.is_empty(),
            has_colours: !mesh.colours.is_empty(),
        }
    }
}

/// The names of the meshes, in sets that can be joined. A large mesh stays alone, to share its
/// levels with queries.
pub fn group_by_material<'a>(meshes: impl Iterator<Item = (usize, &'a Mesh)>) -> Vec<Vec<usize>> {
    let mut sets: Vec<Vec<usize>> = Vec::new();
    // For each kind, the set that is being filled and its primitives.
    let mut open: HashMap<Material, (usize, usize)> = HashMap::new();
    for (name, mesh) in meshes {
        let count = mesh.primitive_count();
        match open.get_mut(&Material::of(mesh)) {
            _ if count > LARGE_PRIMITIVES => sets.push(vec![name]),
            Some((set, total)) if *total + count <= MOST_MERGED_PRIMITIVES => {
                sets[*set].push(name);
                *total += count;
            }
            _ => {
                open.insert(Material::of(mesh), (sets.len(), count));
                sets.push(vec![name]);
            }
        }
    }
    sets
}

/// One mesh in world coordinates, from a set of those that are alike.
pub fn merge_meshes<'a>(meshes: impl Iterator<Item = (&'a Mesh, &'a DAffine3)>) -> Mesh {
    let mut all = Mesh::default();
    for (mesh, placed) in meshes {
        let first = all.points.len() as u32;
        let part = mesh.placed(placed);
        all.indices
            .extend(part.indices.iter().map(|index| first + index));
        all.points.extend(part.points);
        all.normals.extend(part.normals);
        all.colours.extend(part.colours);
        all.coordinates.extend(part.coordinates);
        all.topology = part.topology;
        all.texture = part.texture;
        all.wrap = part.wrap;
        all.is_tinted = part.is_tinted;
    }
    all
}
