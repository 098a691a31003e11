//! The octree against its promises, with limits so small that every path is taken.

use glam::{DVec3, Vec3};
use parking_lot::Mutex;
use proptest::prelude::*;

use super::octree::{Cube, Node, NodeSink, Shape, Workspace, build_octree};
use super::{Spill, block};
use crate::base::error::{ErrorKind, Result};
use crate::base::progress::{Meter, Progress};
use crate::model::{Lattice, Points};
use crate::store::{ByteOrder, Reader};
use crate::testing::seeded;

const TINY: Shape = Shape {
    grid: 4,
    most_leaf_points: 20,
    most_depth: 12,
    most_points_in_memory: 150,
};

#[derive(Default)]
struct Kept(Mutex<Vec<(Cube, Points)>>);

impl NodeSink for Kept {
    type Written = ();

    fn write(&self, node: Node<()>) -> Result<()> {
        self.0.lock().push((node.cube, node.points));
        Ok(())
    }
}

/// Each point's intensity is its number.
fn build(positions: &[DVec3], progress: &Progress) -> Result<Vec<(Cube, Points)>> {
    let folder = tempfile::tempdir().unwrap();
    let spill = Spill::new(folder.path(), None);
    let block = |(index, positions): (usize, &[DVec3])| {
        spill.add(&Points {
            positions: positions.to_vec(),
            intensities: (0..positions.len())
                .map(|point| (index * 40 + point) as f32)
                .collect(),
            ..Points::default()
        })
    };
    let blocks = positions
        .chunks(40)
        .enumerate()
        .map(block)
        .collect::<Result<_>>()?;
    let workspace = Workspace {
        folder: folder.path(),
        lattice: None,
        meter: &Meter::new(progress, 10, positions.len() as u64),
    };
    let kept = Kept::default();
    build_octree(blocks, TINY, workspace, &kept)?;
    Ok(kept.0.into_inner())
}

fn cloud() -> impl Strategy<Value = Vec<DVec3>> {
    let point = prop_oneof![
        60 => [0.0..10.0, 0.0..10.0, 0.0..0.5f64].prop_map(|[x, y, z]| DVec3::new(x + 5e6, y, z)),
        20 => Just(DVec3::new(5e6 + 3.0, 3.0, 0.25)),
        1 => [-40.0..40.0f64, -40.0..40.0, -40.0..40.0].prop_map(|[x, y, z]| DVec3::new(x + 5e6, y, z)),
    ];
    prop::collection::vec(point, 1..1500)
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn every_point_lies_once_in_its_own_cube_and_no_node_is_overfull(positions in cloud()) {
        let progress = Progress::default();
        let mut numbers = Vec::new();
        for (cube, points) in build(&positions, &progress).unwrap() {
            let most = if cube.depth == TINY.most_depth { TINY.most_points_in_memory } else { 4 * 4 * 4 };
            prop_assert!(points.len() <= most);
            for (position, &number) in points.positions.iter().zip(&points.intensities) {
                prop_assert_eq!(*position, positions[number as usize]);
                prop_assert!((position - cube.centre()).abs().max_element() <= cube.side / 2.0 + 1e-8);
                numbers.push(number as usize);
            }
        }
        numbers.sort_unstable();
        prop_assert_eq!(numbers, (0..positions.len()).collect::<Vec<_>>());
        prop_assert_eq!(progress.counts(), (10, 10));
    }

    #[test]
    fn a_block_gives_back_every_bit(
        rows in prop::collection::vec((any::<[i32; 3]>(), -1e15..1e15f64, -1e9..1e9f32, any::<[u16; 4]>()), 1..50),
        kind in 0..3,
    ) {
        let lattice = Lattice { steps_per_metre: DVec3::splat(1.0 / 0.003048), origin: DVec3::new(0.1, 7e6, -3.0) };
        let position = |&(steps, wild, ..): &([i32; 3], f64, f32, [u16; 4])| {
            let steps = glam::IVec3::from(steps).as_dvec3();
            [lattice.position(steps), steps / 1e4, steps * wild][kind as usize]
        };
        let points = Points {
            positions: rows.iter().map(position).collect(),
            intensities: rows.iter().map(|row| if kind == 0 { row.2.round() } else { row.2 / 1e9 }).collect(),
            classes: rows.iter().map(|row| row.3[0] as u8).collect(),
            colours: rows.iter().map(|row| row.3).collect(),
            normals: rows.iter().map(|row| Vec3::new(row.2, -1.0, 0.0)).collect(),
            records: rows.iter().flat_map(|row| row.0[0].to_le_bytes()).collect(),
        };
        let mut bytes = Vec::new();
        block::encode(&points, Some(lattice), &mut bytes);
        prop_assert_eq!(block::decode(&mut Reader::new(&bytes, ByteOrder::Little)).unwrap(), points);
    }
}

fn plane() -> Vec<DVec3> {
    // In an order that makes every block span the whole.
    let shuffled = (0..4096u32).map(|index| index * 1237 % 4096);
    shuffled
        .map(|index| DVec3::new((index % 64).into(), (index / 64).into(), 0.0))
        .collect()
}

#[test]
fn the_root_has_the_point_nearest_the_middle_of_each_cube_of_its_grid() {
    let nodes = build(&plane(), &Progress::default()).unwrap();
    let (cube, root) = nodes.last().unwrap();
    assert_eq!((cube.depth, root.len()), (0, 16));
    // It chooses among its children's points, which lie half as far apart.
    for position in &root.positions {
        let within = (position.truncate() / (cube.side / 4.0)).fract() - 0.5;
        assert!(within.abs().max_element() < 0.3, "{position}");
    }
}

#[test]
fn cancelling_stops_the_build() {
    let progress = Progress::default();
    progress.cancel();
    assert_eq!(
        build(&plane(), &progress).err().unwrap().kind(),
        ErrorKind::Cancelled
    );
}
