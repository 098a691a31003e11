//! Eased moves of the camera, and the views that it has left.

use std::time::Instant;

use glam::{DMat3, DQuat, DVec3};

use super::task::Task;
use crate::geometry::Camera;

const GLIDE_SECONDS: f64 = 0.3;
const MOST_EARLIER_VIEWS: usize = 100;

#[derive(Default)]
pub struct Travel {
    pub glide: Option<Glide>,
    /// The latest last.
    pub earlier: Vec<Camera>,
    pub last_steered: Option<Instant>,
    /// The ground at coordinates that were typed.
    pub destination: Option<Task<DVec3>>,
}

pub struct Glide {
    pub from: Camera,
    pub to: Camera,
    pub seconds: f64,
}

impl Travel {
    pub fn remember(&mut self, camera: Camera) {
        if self.earlier.len() == MOST_EARLIER_VIEWS {
            self.earlier.remove(0);
        }
        if self.earlier.last() != Some(&camera) {
            self.earlier.push(camera);
        }
    }
}

fn orientation(camera: &Camera) -> DQuat {
    let axes = camera.axes();
    DQuat::from_mat3(&DMat3::from_cols(axes.x_axis, axes.y_axis, -axes.z_axis))
}

impl Glide {
    /// `None` once it has arrived. Distances change by a steady factor, as they do in zooming.
    pub fn camera(&self) -> Option<Camera> {
        let Self { from, to, seconds } = self;
        let time = Some(seconds / GLIDE_SECONDS).filter(|&time| time < 1.0)?;
        let share = time * time * (3.0 - 2.0 * time);
        let between = |from: f64, to: f64| from * (to / from).powf(share);
        let turn = orientation(from).slerp(orientation(to), share);
        let target = from.target.lerp(to.target, share);
        Some(Camera {
            eye: target + turn * DVec3::Z * between(from.distance(), to.distance()),
            target,
            up: turn * DVec3::Y,
            fov: between(from.fov, to.fov),
            ortho: to
                .ortho
                .map(|height| between(from.ortho.unwrap_or(height), height)),
        })
    }
}
