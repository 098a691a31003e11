//! The camera behind a projection matrix.

use glam::{DMat3, DMat4, DVec2, DVec3};

use super::Camera;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Projector {
    /// For a parallel projection, a point some way in front of the image.
    pub eye: DVec3,
    /// The image's top left, top right, bottom right and bottom left, as deep as what it is
    /// projected on.
    pub corners: [DVec3; 4],
    parallel: bool,
}

impl Projector {
    /// The matrix takes points relative to `origin`, which lies in the middle of what it paints.
    pub fn new(clip_from_local: &DMat4, origin: DVec3) -> Option<Self> {
        let parallel = clip_from_local.row(3).truncate() == DVec3::ZERO;
        let rows = [0, 1, if parallel { 2 } else { 3 }].map(|row| clip_from_local.row(row));
        let local_from_clip =
            DMat3::from_cols(rows[0].truncate(), rows[1].truncate(), rows[2].truncate())
                .transpose()
                .try_inverse()?;
        let at_origin = DVec3::from(rows.map(|row| row.w));
        let w = clip_from_local.w_axis.w.abs().max(1e-9);
        let point = |clip: DVec3| origin + local_from_clip * (clip - at_origin);
        let depth = if parallel { at_origin.z } else { w };
        let corners = [(-1.0, 1.0), (1.0, 1.0), (1.0, -1.0), (-1.0, -1.0)]
            .map(|corner| point((DVec2::from(corner) * w).extend(depth)));
        let stand_off = corners[0].midpoint(corners[2])
            - local_from_clip.z_axis.normalize() * corners[0].distance(corners[3]);
        Some(Self {
            eye: if parallel {
                stand_off
            } else {
                point(DVec3::ZERO)
            },
            corners,
            parallel,
        })
    }

    pub fn through(eye: DVec3, corners: [DVec3; 4]) -> Self {
        Self {
            eye,
            corners,
            parallel: false,
        }
    }

    /// Aimed at the middle of the image, and just wide enough for its height.
    pub fn camera(&self) -> Camera {
        let [top, bottom] =
            [0, 2].map(|first| self.corners[first].midpoint(self.corners[first + 1]));
        let target = top.midpoint(bottom);
        let half = |edge: DVec3| {
            (edge - self.eye)
                .angle_between(target - self.eye)
                .to_degrees()
        };
        let fov = (2.0 * half(top).max(half(bottom))).clamp(0.01, 170.0);
        let ortho = self.parallel.then(|| top.distance(bottom));
        Camera {
            eye: self.eye,
            target,
            up: top - bottom,
            fov,
            ortho,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::View;
    use super::*;

    #[test]
    fn the_camera_comes_back_from_its_matrix() {
        let camera = Camera {
            eye: DVec3::new(7.0, -3.0, 5.0),
            target: DVec3::ONE,
            fov: 62.0,
            ..Camera::default()
        };
        let matrix = View::new(camera, [400, 300]).clip_from_offset(0.1, 99.0)
            * DMat4::from_translation(camera.target - camera.eye);
        let found = Projector::new(&matrix, camera.target).unwrap().camera();
        assert!(
            found.eye.distance(camera.eye) < 1e-9
                && (found.fov - 62.0).abs() < 1e-9
                && found.axes().abs_diff_eq(camera.axes(), 1e-9)
        );
    }
}
