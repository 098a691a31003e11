//! Cutting space into blocks that each hold about as many points as are handled at once.
//!
//! A tree's own tiles would not do: the points of a coarse one lie all over the data, so their
//! neighbours are in every fine one.

use glam::DVec3;

use crate::base::error::Result;
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::geometry::Aabb;
use crate::stream::{LayerSet, LoadedTile, Purpose, map_tiles};

/// One point in so many is looked at, and a block has at most so many of those.
const SAMPLE_STEP: usize = 1024;
const MOST_SAMPLES: usize = 256;
/// Each block in work holds tens of megabytes.
const MOST_AT_ONCE: usize = 8;

enum Node {
    Block(usize),
    Split {
        axis: usize,
        at: f64,
        halves: Box<[Node; 2]>,
    },
}

pub struct Blocks {
    root: Node,
    /// They fill all space, and neighbours mostly follow each other. Each holds its least corner,
    /// and not its greatest.
    pub bounds: Vec<Aabb>,
}

fn split(samples: &mut [DVec3], bounds: Aabb, blocks: &mut Vec<Aabb>) -> Node {
    if samples.len() > MOST_SAMPLES {
        let axis = Aabb::around(samples.iter().copied()).size().max_position();
        samples.sort_unstable_by(|a, b| a[axis].total_cmp(&b[axis]));
        let least = samples[0][axis];
        let mut upper_half = samples[samples.len() / 2..]
            .iter()
            .map(|sample| sample[axis]);
        if let Some(at) = upper_half.find(|&at| at > least) {
            let (low, high) =
                samples.split_at_mut(samples.partition_point(|sample| sample[axis] < at));
            let mut halves = [bounds; 2];
            halves[0].max[axis] = at;
            halves[1].min[axis] = at;
            let halves = [
                split(low, halves[0], blocks),
                split(high, halves[1], blocks),
            ];
            return Node::Split {
                axis,
                at,
                halves: halves.into(),
            };
        }
    }
    blocks.push(bounds);
    Node::Block(blocks.len() - 1)
}

impl Blocks {
    /// For the points of all these together.
    pub fn new(layer_sets: &[&LayerSet], progress: &Progress) -> Result<Self> {
        let sample = |tile: &LoadedTile| {
            let mut samples: Vec<DVec3> = Vec::new();
            for patch in tile.patches() {
                let positions = patch.positions.iter().step_by(SAMPLE_STEP);
                samples.extend(positions.map(|position| patch.origin + position.as_dvec3()));
            }
            Ok(samples)
        };
        let mut samples: Vec<DVec3> = Vec::new();
        for layer_set in layer_sets {
            for layer in &layer_set.layers {
                samples.extend(
                    map_tiles(
                        layer_set,
                        layer,
                        Purpose::Everything,
                        &|_| true,
                        progress,
                        &sample,
                    )?
                    .concat(),
                );
            }
        }
        let everywhere = Aabb {
            min: DVec3::NEG_INFINITY,
            max: DVec3::INFINITY,
        };
        let mut bounds: Vec<Aabb> = Vec::new();
        let root = split(&mut samples, everywhere, &mut bounds);
        Ok(Self { root, bounds })
    }

    pub fn index_of(&self, point: DVec3) -> usize {
        let mut node = &self.root;
        loop {
            match node {
                Node::Block(index) => return *index,
                Node::Split { axis, at, halves } => {
                    node = &halves[usize::from(point[*axis] >= *at)]
                }
            }
        }
    }
}

/// Does `work` on a few blocks at once, and gives `take` the results in order.
pub fn map_in_order<T: Sync, R: Send>(
    blocks: &[T],
    work: impl Fn(&T) -> Result<R> + Sync + Send,
    mut take: impl FnMut(R) -> Result<()>,
) -> Result<()> {
    for some in blocks.chunks(MOST_AT_ONCE) {
        for result in parallel::map(some, false, &work) {
            take(result?)?;
        }
    }
    Ok(())
}
