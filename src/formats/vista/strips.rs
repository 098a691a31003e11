//! A level's triangles as the strips that ViSTa stores.

use super::file::StoredPatch;
use super::levels::Groups;
use crate::base::error::{Context, Result};
use crate::model::RESTART;

pub fn patches(groups: &Groups, vertex_count: usize) -> Result<Vec<StoredPatch>> {
    let mut patches = Vec::new();
    for (&texture, group) in groups {
        let mut strips = StoredPatch {
            texture,
            ..StoredPatch::default()
        };
        let mut points = StoredPatch {
            texture,
            is_points: true,
            ..StoredPatch::default()
        };
        if !group.triangles.is_empty() {
            let joined = meshopt::stripify(&group.triangles, vertex_count, RESTART)
                .at("cannot make strips")?;
            for strip in joined.split(|&index| index == RESTART) {
                push_without_joins(&mut strips, strip);
            }
        }
        if !group.points.is_empty() {
            points.push_array(&group.points);
        }
        patches.extend(
            [strips, points]
                .into_iter()
                .filter(|patch| !patch.indices.is_empty()),
        );
    }
    Ok(patches)
}

/// Splits a strip where it repeats an index to turn a corner, so that the file's count of triangles
/// is the true one.
fn push_without_joins(patch: &mut StoredPatch, strip: &[u32]) {
    let is_join = |t: &[u32]| t[0] == t[1] || t[1] == t[2] || t[0] == t[2];
    let mut first = 0;
    while first + 3 <= strip.len() {
        let run = strip[first..]
            .windows(3)
            .take_while(|triangle| !is_join(triangle))
            .count();
        if run > 0 && first.is_multiple_of(2) {
            patch.push_array(&strip[first..first + run + 2]);
            first += run;
            continue;
        }
        // A strip cannot begin with a clockwise triangle, so that one stands alone.
        if run > 0 {
            patch.push_array(&[strip[first + 1], strip[first], strip[first + 2]]);
        }
        first += 1;
    }
}
