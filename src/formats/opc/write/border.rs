//! Keeping a border closed between levels: each coarse patch gets back all the points that the finest
//! level has on the border's plane.

use std::collections::HashMap;

use glam::DVec3;

use super::files::PatchContent;
use crate::geometry::Plane;

/// A point lies on the plane within this share of the grid's spacing.
const ON_PLANE_SHARE: f64 = 1e-4;
/// A side is not followed further from its start than so many times its length.
const LONGEST_DETOUR: f64 = 2.0;

type PointBits = [u64; 3];

fn bits(point: DVec3) -> PointBits {
    point.to_array().map(f64::to_bits)
}

pub fn lies_on(plane: &Plane, point: DVec3, spacing: f64) -> bool {
    plane.distance(point).abs() <= ON_PLANE_SHARE * spacing
}

/// The finest triangles' sides that lie on the plane, as the point that follows each point.
#[derive(Default)]
pub struct Rim(HashMap<PointBits, DVec3>);

impl Rim {
    pub fn of(leaf: &PatchContent, plane: &Plane, spacing: f64) -> Self {
        let sides = leaf
            .indices
            .as_chunks::<3>()
            .0
            .iter()
            .flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        let ends = sides.map(|side| side.map(|end| leaf.points[end as usize]));
        let on_plane: Vec<[DVec3; 2]> = ends
            .filter(|[from, to]| {
                from != to && lies_on(plane, *from, spacing) && lies_on(plane, *to, spacing)
            })
            .collect();
        // A sliver that lies in the plane shares a side with the triangle behind it.
        let is_open = |&&[from, to]: &&[DVec3; 2]| !on_plane.contains(&[to, from]);
        Self(
            on_plane
                .iter()
                .filter(is_open)
                .map(|&[from, to]| (bits(from), to))
                .collect(),
        )
    }

    pub fn append(&mut self, more: Self) {
        self.0.extend(more.0);
    }

    /// The points between two of its own. `None` if it does not lead from one to the other.
    fn between(&self, from: DVec3, to: DVec3) -> Option<Vec<DVec3>> {
        let reach = LONGEST_DETOUR * from.distance(to);
        let mut points: Vec<DVec3> = Vec::new();
        let mut next = *self.0.get(&bits(from))?;
        while next != to {
            if next.distance(from) > reach || points.len() > self.0.len() {
                return None;
            }
            points.push(next);
            next = *self.0.get(&bits(next))?;
        }
        Some(points)
    }

    /// Each triangle with a side on the plane becomes a fan. The patch is then no grid.
    pub fn restore_in(&self, coarse: &mut PatchContent, plane: &Plane, spacing: f64) {
        let grid_points = coarse.points.len();
        for &triangle in std::mem::take(&mut coarse.indices).as_chunks::<3>().0 {
            let is_on_plane =
                triangle.map(|corner| lies_on(plane, coarse.points[corner as usize], spacing));
            let Some(apex) = is_on_plane.iter().position(|is_on| !is_on) else {
                continue;
            };
            let [apex, from, to] = [0, 1, 2].map(|step| triangle[(apex + step) % 3]);
            let ends = [from, to].map(|end| coarse.points[end as usize]);
            let inner = self.between(ends[0], ends[1]).unwrap_or_default();
            let mut previous = from;
            for (number, &point) in inner.iter().enumerate() {
                let share = (number + 1) as f32 / (inner.len() + 1) as f32;
                let added = add_point(coarse, point, [from, to], share);
                coarse.indices.extend([apex, previous, added]);
                previous = added;
            }
            coarse.indices.extend([apex, previous, to]);
        }
        if coarse.points.len() > grid_points {
            coarse.columns = None;
        }
    }
}

/// It takes its look from a share of the way between two others. Returns its index.
fn add_point(patch: &mut PatchContent, point: DVec3, ends: [u32; 2], share: f32) -> u32 {
    let [from, to] = ends.map(|end| end as usize);
    if !patch.colours.is_empty() {
        patch
            .colours
            .push(patch.colours[if share < 0.5 { from } else { to }]);
    }
    if !patch.coordinates.is_empty() {
        patch
            .coordinates
            .push(patch.coordinates[from].lerp(patch.coordinates[to], share));
    }
    patch.points.push(point);
    patch.points.len() as u32 - 1
}
