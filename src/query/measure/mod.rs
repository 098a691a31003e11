//! Measurements. Each kind has a file and a type for its values, and [`measure`] is the one way in.

mod angle;
mod area;
mod attitude;
mod change;
mod change_field;
mod change_sample;
mod cloud_footprint;
mod cores;
mod cut;
mod deviation;
mod deviation_map;
mod distance;
mod footprint;
mod m3c2;
mod point;
mod profile;
mod request;
mod result;
mod section;
mod series;
mod statistics;
mod volume;

use self::distance::Distance;
use super::drape::Drape;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::crs::Georeference;
use crate::stream::LayerSet;
pub use cut::LayerSection;
pub use section::REGION_RADII;

pub use change::Comparison;
pub use change_field::ChangeField;
pub use cores::{CoreSink, Cores};
pub use cut::Section;
pub use deviation::{Deviation, USUAL_INTERVAL_METRES};
pub use deviation_map::{Breaks, DeviationMap};
pub use m3c2::CoreChange;
pub use profile::ProfileSample;
pub use request::{ChangeMethod, MeasureKind, MeasureOptions, MeasureRequest};
pub use result::{Chart, MeasureResult, MeasureValues};
pub use statistics::{Histogram, Summary};

pub fn measure(
    layer_set: &LayerSet,
    request: &MeasureRequest,
    cores: Cores,
    progress: &Progress,
) -> Result<MeasureResult> {
    request.check_point_count()?;
    request.options.check()?;
    let MeasureRequest {
        kind,
        points,
        options,
    } = request;
    layer_set.prepare(progress)?;
    for name in options.base.iter().chain(&options.other) {
        // A name that is unknown is reported by the measurement itself.
        for layer in layer_set.named(name).unwrap_or_default() {
            layer.source.prepare(progress)?;
        }
    }
    // A cutaway hides walls from the eye, and takes nothing from the terrain.
    let layer_set = &LayerSet {
        cutaway: false,
        slab: options.slab,
        ..layer_set.clone()
    };
    let frame = layer_set.frame();
    let drape = options.drape_from.map_or(Drape::Up, Drape::From);
    let result = match kind {
        MeasureKind::Point => Ok(point::point(layer_set, points[0])),
        MeasureKind::Distance => {
            distance::distance(layer_set, points, drape, progress).map(Distance::into_result)
        }
        MeasureKind::Profile => {
            profile::profile(layer_set, points, drape, options.samples, progress)
        }
        MeasureKind::Area => area::area(layer_set, points, progress),
        MeasureKind::Volume => volume::volume(layer_set, points, progress),
        MeasureKind::Plane => attitude::plane(&frame, points),
        MeasureKind::Thickness => attitude::thickness(&frame, points, options),
        MeasureKind::Angle => angle::angle([points[0], points[1], points[2]]),
        MeasureKind::Section => section::section(layer_set, points, options, progress),
        MeasureKind::Change => change::change(layer_set, options, cores, progress),
        MeasureKind::Deviation => deviation::deviation(layer_set, points, options, progress),
    }?;
    Ok(result.with_warning(doubt_of_scale(layer_set, request).as_deref()))
}

/// Measurements stay in the map's metres, which are not those on the ground.
fn doubt_of_scale(layer_set: &LayerSet, request: &MeasureRequest) -> Option<String> {
    const MOST_ERROR: f64 = 0.01;
    let Georeference::Map(map) = layer_set
        .georeference()
        .filter(|_| request.kind != MeasureKind::Point)?
    else {
        return None;
    };
    let middle = (!request.points.is_empty())
        .then(|| request.points.iter().sum::<glam::DVec3>() / request.points.len() as f64);
    let scales = map.scales_at(
        middle
            .unwrap_or_else(|| layer_set.bounds().centre())
            .truncate(),
    )?;
    ((scales - 1.0).abs().max_element() > MOST_ERROR).then(|| {
        format!(
            "the values are in the map's metres, and its scale there is {:.3} along x and {:.3} along y",
            scales.x, scales.y
        )
    })
}
