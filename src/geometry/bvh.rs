//! A bounding volume hierarchy over boxes, walked nearest first by any measure of nearness.
//!
//! It is built by sorting along a Morton curve, which is several times quicker than a surface-area
//! build. Most trees answer only a few rays, so the build is what a user waits for.

use glam::{DVec3, Vec3};

use super::Aabb;

const LEAF_SIZE: usize = 6;

/// Ten bits for each axis.
const LAST_CELL: u32 = 1023;
/// A tree is at most 64 deep, and each level leaves one sibling waiting.
const MOST_STACKED: usize = 66;

#[derive(Clone, Copy)]
struct BvhNode {
    min: Vec3,
    max: Vec3,
    /// A leaf's first item, or an inner node's second child. The first child is the next node.
    link: u32,
    /// Zero for an inner node.
    count: u32,
}

impl BvhNode {
    fn bounds(&self) -> Aabb {
        Aabb {
            min: self.min.as_dvec3(),
            max: self.max.as_dvec3(),
        }
    }
}

pub struct Bvh {
    nodes: Vec<BvhNode>,
    items: Vec<u32>,
}

impl Bvh {
    /// A tree over the items `0..count`, whose middles lie within `extent`.
    pub fn build(count: usize, extent: Aabb, bounds_of: impl Fn(usize) -> Aabb) -> Self {
        let scale = f64::from(LAST_CELL) / extent.size().max_element().max(f64::MIN_POSITIVE);
        let mut keys: Vec<u64> = (0..count)
            .map(|item| {
                u64::from(morton_code((bounds_of(item).centre() - extent.min) * scale)) << 32
                    | item as u64
            })
            .collect();
        keys.sort_unstable();
        let mut tree = Self {
            nodes: Vec::with_capacity(count / 2 + 1),
            items: keys.iter().map(|&key| key as u32).collect(),
        };
        if count > 0 {
            tree.add_node(&keys, 0, &bounds_of);
        }
        tree
    }

    fn add_node(
        &mut self,
        keys: &[u64],
        first: usize,
        bounds_of: &impl Fn(usize) -> Aabb,
    ) -> BvhNode {
        let index = self.nodes.len();
        self.nodes.push(BvhNode {
            min: Vec3::ZERO,
            max: Vec3::ZERO,
            link: 0,
            count: 0,
        });
        let node = if keys.len() <= LEAF_SIZE {
            let bounds = keys.iter().fold(Aabb::EMPTY, |all, &key| {
                all.union(bounds_of(key as u32 as usize))
            });
            let min = bounds.min.as_vec3().map(f32::next_down);
            let max = bounds.max.as_vec3().map(f32::next_up);
            BvhNode {
                min,
                max,
                link: first as u32,
                count: keys.len() as u32,
            }
        } else {
            // Keys are distinct, so the highest bit that differs always splits them, at most 64
            // deep.
            let bit = 1 << (keys[0] ^ keys[keys.len() - 1]).ilog2();
            let split = keys.partition_point(|key| key & bit == 0);
            let low = self.add_node(&keys[..split], first, bounds_of);
            let link = self.nodes.len() as u32;
            let high = self.add_node(&keys[split..], first + split, bounds_of);
            BvhNode {
                min: low.min.min(high.min),
                max: low.max.max(high.max),
                link,
                count: 0,
            }
        };
        self.nodes[index] = node;
        node
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.nodes[..]) + size_of_val(&self.items[..])
    }

    /// Visits the items in every box that `nearness` puts within `limit`, nearer boxes first.
    /// `visit` may lower the limit.
    pub fn search(
        &self,
        mut limit: f64,
        nearness: impl Fn(&Aabb) -> Option<f64>,
        mut visit: impl FnMut(usize, &mut f64),
    ) {
        let mut stack = [(0u32, 0f64); MOST_STACKED];
        let mut depth = 0;
        let rate = |index: u32| Some((index, nearness(&self.nodes.get(index as usize)?.bounds())?));
        if let Some(root) = rate(0) {
            stack[0] = root;
            depth = 1;
        }
        while depth > 0 {
            depth -= 1;
            let (index, near) = stack[depth];
            if near > limit {
                continue;
            }
            let node = &self.nodes[index as usize];
            if node.count > 0 {
                for &item in &self.items[node.link as usize..][..node.count as usize] {
                    visit(item as usize, &mut limit);
                }
                continue;
            }
            let far_first = match (rate(index + 1), rate(node.link)) {
                (Some(a), Some(b)) if a.1 < b.1 => [Some(b), Some(a)],
                (a, b) => [a, b],
            };
            for child in far_first.into_iter().flatten() {
                stack[depth] = child;
                depth += 1;
            }
        }
    }
}

/// Interleaves three numbers of ten bits.
fn morton_code(cell: DVec3) -> u32 {
    let spread = |value: f64| {
        let mut bits = (value as u32).min(LAST_CELL);
        bits = (bits | bits << 16) & 0x0300_00ff;
        bits = (bits | bits << 8) & 0x0300_f00f;
        bits = (bits | bits << 4) & 0x030c_30c3;
        (bits | bits << 2) & 0x0924_9249
    };
    spread(cell.x) | spread(cell.y) << 1 | spread(cell.z) << 2
}
