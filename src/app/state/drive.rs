//! A drive along a tunnel's axis.

use std::sync::Arc;

use super::AppState;
use super::task::Task;
use crate::geometry::Camera;
use crate::query::Axis;

pub struct Drive {
    pub axis: Task<Arc<Axis>>,
    /// `None` until the axis is known.
    pub station: Option<f64>,
    /// A station that was typed, and is not reached yet.
    pub wanted_label: Option<f64>,
    /// Rolls on with no key held.
    pub cruising: bool,
    /// The view to go back to.
    pub outside: Camera,
}

impl AppState {
    /// The axis and the station, once the drive has begun.
    pub fn driving(&self) -> Option<(Arc<Axis>, f64)> {
        self.drive
            .as_ref()
            .and_then(|drive| drive.axis.value().cloned().zip(drive.station))
    }
}
