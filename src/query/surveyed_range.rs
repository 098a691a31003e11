//! Where along a tunnel's alignment the data lies.

use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::design::Alignment;
use crate::geometry::{Aabb, Obb};
use crate::query::vertices::TilePoints;
use crate::stream::{LayerSet, Purpose, nearest_first};

/// The running stations of the first and the last point within `reach` of the axis in plan. Only the
/// tiles near the two ends are read.
pub fn surveyed_range(
    layer_set: &LayerSet,
    alignment: &Alignment,
    reach: f64,
    progress: &Progress,
) -> Result<Option<[f64; 2]>> {
    let mut range = [f64::INFINITY; 2];
    // The last is the first of the negated stations.
    for (end, sign) in [1.0, -1.0].into_iter().enumerate() {
        let nearness = |bounds: &Obb| {
            let distance = alignment.plan.foot(bounds.centre.truncate()).offset.abs();
            let is_near = distance - bounds.half_size.length() <= reach;
            is_near.then(|| sign * alignment.running_bounds(&Aabb::around(bounds.corners()))[end])
        };
        nearest_first(
            layer_set,
            Purpose::Everything,
            f64::INFINITY,
            nearness,
            |tile, limit| {
                let TilePoints { inner, rim } =
                    TilePoints::of(layer_set, tile, |_| true).unwrap_or_default();
                let bounds =
                    Aabb::around(tile.bounds_with_offsets(layer_set.offset_scale).corners());
                let places = inner
                    .into_iter()
                    .chain(rim)
                    .filter_map(alignment.locator_within(&bounds));
                for on_axis in places.filter(|on_axis| on_axis.place.x.abs() <= reach) {
                    range[end] = range[end].min(sign * on_axis.running);
                }
                *limit = if progress.check().is_ok() {
                    range[end]
                } else {
                    f64::NEG_INFINITY
                };
            },
        );
    }
    progress.check()?;
    Ok(range[0].is_finite().then_some([range[0], -range[1]]))
}
