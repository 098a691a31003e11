//! Roughly how far each point of a cloud is from its near neighbours, with no search. Points that
//! are close on a Z-order curve are close in space, so only those are compared. Where the curve
//! jumps the result is too large, never too small.

use glam::{Vec3, Vec3A, Vec4};

/// The distance is to the neighbour of this rank, among so many before and after on the curve.
const RANK: usize = 6;
const WINDOW: usize = 12;

const BITS_PER_AXIS: u32 = 10;
const LANES: usize = 4;

/// Puts two zeros after each of the ten bits.
fn spread_bits(value: u32) -> u32 {
    let value = (value | value << 16) & 0x0300_00ff;
    let value = (value | value << 8) & 0x0300_f00f;
    let value = (value | value << 4) & 0x030c_30c3;
    (value | value << 2) & 0x0924_9249
}

fn z_order(positions: &[Vec3], corner: Vec3A, side: f32) -> Vec<u32> {
    let steps_per_metre = ((1 << BITS_PER_AXIS) - 1) as f32 / side;
    let key = |(&position, index): (&Vec3, u32)| {
        let steps = ((Vec3A::from(position) - corner) * steps_per_metre).as_uvec3();
        let code = spread_bits(steps.x) | spread_bits(steps.y) << 1 | spread_bits(steps.z) << 2;
        u64::from(code) << 32 | u64::from(index)
    };
    let mut keys: Vec<u64> = positions.iter().zip(0..).map(key).collect();
    keys.sort_unstable();
    keys.into_iter().map(|key| key as u32).collect()
}

/// The points lie in a cube of this corner and side. With too few neighbours it is huge.
pub fn neighbour_distances(positions: &[Vec3], corner: Vec3A, side: f32) -> Vec<f32> {
    const FAR_AWAY: f32 = 1e18;
    let order = z_order(positions, corner, side);
    let [xs, ys, zs] = [0, 1, 2].map(|axis| {
        let mut padded = vec![FAR_AWAY; WINDOW];
        padded.extend(order.iter().map(|&index| positions[index as usize][axis]));
        padded.extend([FAR_AWAY; WINDOW + LANES]);
        padded
    });
    let four_from = |first: usize| [&xs, &ys, &zs].map(|values| Vec4::from_slice(&values[first..]));

    let mut distances = vec![0.0; positions.len()];
    for (group, indices) in order.chunks(LANES).enumerate() {
        let first = WINDOW + group * LANES;
        let [x, y, z] = four_from(first);
        // The least squared distances so far, in rising order.
        let mut least = [Vec4::INFINITY; RANK];
        for step in 1..=WINDOW {
            for [other_x, other_y, other_z] in [four_from(first - step), four_from(first + step)] {
                let ways = [other_x - x, other_y - y, other_z - z];
                let mut square = ways[0] * ways[0] + ways[1] * ways[1] + ways[2] * ways[2];
                for kept in &mut least {
                    (*kept, square) = (kept.min(square), kept.max(square));
                }
            }
        }
        for (&index, square) in indices.iter().zip(least[RANK - 1].to_array()) {
            distances[index as usize] = square.sqrt();
        }
    }
    distances
}
