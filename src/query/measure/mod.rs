//! Measurements. Each kind has a file and a type for its values, and [`measure`] is the one way in.

mod angle;
mod area;
mod attitude;
mod change;
mod cut;
mod distance;
mod footprint;
mod point;
mod profile;
mod request;
mod result;
mod section;
mod series;
mod volume;

use self::distance::Distance;
use super::drape::Drape;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::stream::LayerSet;

pub use change::{Comparison, Histogram};
pub use cut::Section;
pub use profile::ProfileSample;
pub use request::{MeasureKind, MeasureOptions, MeasureRequest};
pub use result::{Chart, MeasureResult, MeasureValues};

pub fn measure(
    layer_set: &LayerSet,
    request: &MeasureRequest,
    progress: &Progress,
) -> Result<MeasureResult> {
    request.check_point_count()?;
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
        ..layer_set.clone()
    };
    let frame = layer_set.frame();
    let drape = options.drape_from.map_or(Drape::Up, Drape::From);
    match kind {
        MeasureKind::Point => Ok(point::point(&frame, points[0])),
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
        MeasureKind::Change => change::change(layer_set, options, progress),
    }
}
