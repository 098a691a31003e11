//! A layer as batches of points, with the clips and the class filter applied.

use std::sync::Arc;

use super::parts::part;
use crate::base::error::{Context, Result};
use crate::base::progress::{Meter, PERCENT, Progress};
use crate::geometry::Obb;
use crate::model::{
    AttributeKind, Fields, Layer, OrderedRead, Patch, Points, Topology, point_colour,
    report_faults, srgb_from_linear,
};
use crate::stream::{LayerSet, Lod, for_each_tile};

/// A scan is read from its own file, which needs no index. Of any other layer the vertices are
/// given. `work` may run on many threads; `take` gets its results in order.
pub fn each_batch_of_points<T: Send>(
    layer_set: &LayerSet,
    layer: &Arc<Layer>,
    fields: Fields,
    progress: &Progress,
    work: impl Fn(Points) -> Result<T> + Sync,
    mut take: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let Some(reader) = &layer.info.points else {
        layer.source.prepare(progress)?;
        return for_each_tile(layer_set, layer, progress, |tile| {
            for patch in tile.patches() {
                if patch.topology != Topology::Points {
                    layer.diagnostics.warn(format_args!(
                        "{}: only its vertices are written, as points",
                        layer.location
                    ));
                }
                let points = vertices(layer_set, layer, patch);
                if !points.is_empty() {
                    take(work(points)?)?;
                }
            }
            Ok(())
        });
    };
    let finest_level = if let Lod::Level(level) = layer_set.lod {
        level
    } else {
        usize::MAX
    };
    let is_wanted = |&part: &usize| {
        let extent = reader.part_extent(part);
        extent.is_none_or(|(level, bounds)| {
            level <= finest_level && Obb::from(bounds).touches(&layer_set.clips)
        })
    };
    let is_kept = |points: &Points, index: usize| {
        let is_of_a_shown_class = layer_set.shows_class(points.classes.get(index).copied());
        is_of_a_shown_class && layer_set.is_within_clips(points.positions[index])
    };
    let read = OrderedRead {
        reader: &**reader,
        parts: (0..reader.part_count()).filter(is_wanted).collect(),
        fields,
        is_remote: layer.info.remote,
        meter: &Meter::new(progress, PERCENT, reader.likely_count()),
    };
    let work_on_kept = |points: Points| {
        let kept = points.filtered(is_kept);
        (!kept.is_empty()).then(|| work(kept)).transpose()
    };
    read.run(work_on_kept, |result| result.map_or(Ok(()), &mut take))
        .at(&layer.location)?;
    report_faults(&reader.faults(), &layer.location, &layer.diagnostics);
    Ok(())
}

fn vertices(layer_set: &LayerSet, layer: &Layer, patch: &Patch) -> Points {
    let mut part = part(layer_set, layer, patch);
    part.colour_from_image();
    let mut points = Points::default();
    for corner in &part.corners {
        points.positions.push(corner.position);
        let [red, green, blue, _] = srgb_from_linear(corner.colour);
        points
            .colours
            .extend(part.coloured.then(|| point_colour([red, green, blue])));
    }
    // Only isolated points have these, and a part keeps them in their order.
    let position = |vertex: u32| patch.origin + patch.local(vertex, layer_set.offset_scale);
    let kept_values = |kind: AttributeKind| -> Vec<f32> {
        let values = patch
            .attribute(kind)
            .map_or(&[][..], |attribute| &attribute.values);
        let kept = patch
            .vertices()
            .zip(values)
            .filter(|&(vertex, _)| layer_set.is_within_clips(position(vertex)));
        kept.map(|(_, &value)| value).collect()
    };
    points.intensities = kept_values(AttributeKind::Intensity);
    points.classes = kept_values(AttributeKind::Class)
        .into_iter()
        .map(|class| class as u8)
        .collect();
    points
}
