//! Navigation in an exaggerated view: each move is made in the stretched space that the user sees.

use glam::{DVec2, DVec3};

use super::navigation::Navigator;
use crate::geometry::{Camera, Frame, VerticalExaggeration, View};

pub struct CameraController {
    seen: Navigator,
    exaggeration: VerticalExaggeration,
}

impl CameraController {
    pub fn new(view: &View, frame: Frame) -> Self {
        Self {
            seen: Navigator {
                view: View::new(view.exaggeration.camera(view.camera), view.size),
                frame,
            },
            exaggeration: view.exaggeration,
        }
    }

    fn about(&self, point: DVec3, step: impl FnOnce(&Navigator, DVec3) -> Camera) -> Camera {
        self.exaggeration
            .inverse()
            .camera(step(&self.seen, self.exaggeration.point(point)))
    }

    pub fn orbit(&self, pivot: DVec3, angles: DVec2) -> Camera {
        self.about(pivot, |seen, pivot| seen.orbit(pivot, angles))
    }

    pub fn pan(&self, grabbed: DVec3, pixel: DVec2) -> Camera {
        self.about(grabbed, |seen, grabbed| seen.pan(grabbed, pixel))
    }

    pub fn zoom(&self, towards: DVec3, factor: f64) -> Camera {
        self.about(towards, |seen, towards| seen.zoom(towards, factor))
    }

    pub fn at_depth_of(&self, point: DVec3) -> Camera {
        self.about(point, Navigator::at_depth_of)
    }

    pub fn centre_on(&self, point: DVec3) -> Camera {
        self.about(point, Navigator::centre_on)
    }

    pub fn fly(&self, metres: DVec3) -> Camera {
        self.exaggeration.inverse().camera(self.seen.fly(metres))
    }

    pub fn other_projection(&self) -> Camera {
        self.exaggeration
            .inverse()
            .camera(self.seen.other_projection())
    }

    pub fn next_side(&self) -> f64 {
        self.seen.next_side()
    }
}
