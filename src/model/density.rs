//! How far apart a cloud's points lie round each of them. It sizes points so that they close the
//! gaps, and says how near a ray must pass to hit one.
//!
//! Density varies tenfold within a tile, so it is counted round each point on a small grid. That is
//! steady on a surface, but too low on a wire or a pipe, where the distance to the near neighbours
//! bounds it. In an octree the tile holds only some of the points, and the tree's counts stand for
//! the rest.

use super::neighbours::neighbour_distances;
use glam::{DVec3, UVec3, Vec3A};

use super::{Patch, Tile};

/// The grid is as fine as leaves about so many points of a surface in each cell.
const POINTS_PER_CELL: f32 = 8.0;
const MOST_CELLS_ACROSS: f32 = 40.0;

/// A point with less company lies on no surface.
const LEAST_NEIGHBOURHOOD: u32 = 4;

/// Where a tile lies in an octree whose tiles add to each other.
#[derive(Clone, Copy, Debug)]
pub struct OctreeNode {
    pub depth: usize,
    pub centre: DVec3,
    /// The tile and its ancestors have a point in each cube of this side that has any.
    pub spacing: f64,
    /// For each octant, how many points lie in the tiles below.
    pub points_below: [u64; 8],
}

/// Bit 0 is for x, 1 for y and 2 for z.
#[inline]
pub fn octant(point: DVec3, centre: DVec3) -> usize {
    point.cmpge(centre).bitmask() as usize
}

/// Counts of points in cubes, with a border of empty ones.
struct Grid {
    corner: Vec3A,
    /// Of a cube that holds all the points.
    side: f32,
    cell_side: f32,
    size: UVec3,
    counts: Vec<u32>,
}

impl Grid {
    /// `None` if all the points lie at one place.
    fn new(patch: &Patch) -> Option<Self> {
        let positions = || {
            patch
                .positions
                .iter()
                .map(|&position| Vec3A::from(position))
        };
        let corner = positions().reduce(Vec3A::min)?;
        let extent = positions().reduce(Vec3A::max)? - corner;
        let across = (patch.positions.len() as f32 / POINTS_PER_CELL).sqrt();
        let cell_side = extent.max_element() / across.clamp(1.0, MOST_CELLS_ACROSS);
        if !cell_side.is_normal() {
            return None;
        }
        let size = (extent / cell_side).as_uvec3() + 4;
        let mut grid = Self {
            corner,
            side: extent.max_element(),
            cell_side,
            size,
            counts: vec![0; size.element_product() as usize],
        };
        for position in positions() {
            let cell = grid.cell(position, 1.0);
            grid.counts[cell] += 1;
        }
        grid.sum_blocks();
        Some(grid)
    }

    #[inline]
    fn cell(&self, position: Vec3A, shift: f32) -> usize {
        let place = ((position - self.corner) / self.cell_side + shift).as_uvec3();
        ((place.z * self.size.y + place.y) * self.size.x + place.x) as usize
    }

    /// Each cell then counts the block of 2 × 2 × 2 that begins with it.
    fn sum_blocks(&mut self) {
        for stride in [1, self.size.x, self.size.x * self.size.y] {
            let stride = stride as usize;
            for cell in stride..self.counts.len() {
                self.counts[cell - stride] += self.counts[cell];
            }
        }
    }

    /// Points per square metre, in the block whose middle is nearest.
    #[inline]
    fn density(&self, position: Vec3A) -> Option<f32> {
        let count = self.counts[self.cell(position, 0.5)];
        (count >= LEAST_NEIGHBOURHOOD).then(|| count as f32 / (2.0 * self.cell_side).powi(2))
    }
}

/// For each point of a tile's patch, in metres. It is 0 for a point that stands alone.
pub fn point_spacings(tile: &Tile, patch: &Patch) -> Vec<f32> {
    let Some(grid) = Grid::new(patch) else {
        return vec![0.0; patch.positions.len()];
    };
    let centre = tile.octree_node.map_or(DVec3::ZERO, |node| node.centre) - patch.origin;
    let mut own_counts = [0.0f32; 8];
    for position in &patch.positions {
        own_counts[octant(position.as_dvec3(), centre)] += 1.0;
    }
    let below = tile.octree_node.map_or([0; 8], |node| node.points_below);
    let multiples: [f32; 8] =
        std::array::from_fn(|octant| 1.0 + below[octant] as f32 / own_counts[octant].max(1.0));
    let of_ancestors = match tile.octree_node {
        Some(node) if node.depth > 0 => (2.0 * node.spacing).powi(-2) as f32,
        _ => 0.0,
    };
    let distances = neighbour_distances(&patch.positions, grid.corner, grid.side);
    let spacing = |(&position, distance): (&glam::Vec3, f32)| {
        let Some(own) = grid.density(position.into()) else {
            return 0.0;
        };
        let own = own.max((distance * distance).recip());
        let density = own * multiples[octant(position.as_dvec3(), centre)] + of_ancestors;
        density.sqrt().recip()
    };
    patch.positions.iter().zip(distances).map(spacing).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Aabb;
    use crate::model::TileRef;

    #[test]
    fn the_spacing_follows_the_density_within_a_tile_and_a_stray_point_has_none() {
        let square = |count: u32, step: f64, left: f64| {
            (0..count * count).map(move |index| {
                DVec3::new(
                    left + f64::from(index % count) * step,
                    f64::from(index / count) * step,
                    0.0,
                )
            })
        };
        let mut positions: Vec<DVec3> = square(101, 0.01, 0.0)
            .chain(square(21, 0.05, 1.5))
            .collect();
        positions.push(DVec3::new(1.0, 0.5, 2.0));
        let patch = Patch::from_world(&positions);
        let tile = Tile::new(&TileRef::new(0, 0, Aabb::EMPTY), Vec::new());
        let spacings = point_spacings(&tile, &patch);
        let middles = [101 * 101 / 2, 101 * 101 + 21 * 21 / 2];
        for (middle, truth) in middles.into_iter().zip([0.01, 0.05]) {
            assert!(
                (spacings[middle] / truth - 1.0).abs() < 0.3,
                "{}",
                spacings[middle]
            );
        }
        assert_eq!(spacings.last(), Some(&0.0));
    }

    #[test]
    fn points_on_a_wire_are_spaced_as_they_are_along_it() {
        let positions: Vec<DVec3> = (0..1000)
            .map(|index| DVec3::X * f64::from(index) * 0.1)
            .collect();
        let tile = Tile::new(&TileRef::new(0, 0, Aabb::EMPTY), Vec::new());
        assert!(point_spacings(&tile, &Patch::from_world(&positions))[500] < 0.31);
    }
}
