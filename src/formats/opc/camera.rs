//! The cameras that project textures. Clip space is Direct3D's, with z from 0 to w.

use glam::{DMat3, DMat4, DVec4};

use super::xml::Element;
use crate::base::error::Result;
use crate::model::{Patch, TextureLayer};

const NEAR: f64 = 1e-3;

#[derive(Clone, Copy)]
pub enum StoredCamera {
    /// All the way to clip space.
    Whole(DMat4),
    /// To the camera's own space, with no projection.
    Pose(DMat4),
}

impl StoredCamera {
    pub fn parse(camera: Element) -> Result<Self> {
        let Some(pose) = camera.child("CameraMatrix") else {
            return camera
                .children()
                .next()
                .unwrap_or(camera)
                .matrix()
                .map(Self::Whole);
        };
        let matrix = pose.matrix()?;
        if matrix.row(3) != DVec4::W {
            return Ok(Self::Whole(matrix));
        }
        // The last column is the eye's position, not the view's translation.
        let view = DMat4::from_mat3(DMat3::from_mat4(matrix))
            * DMat4::from_translation(-matrix.w_axis.truncate());
        match camera
            .children()
            .find(|sibling| sibling.name().to_lowercase().contains("projection"))
        {
            Some(projection) => Ok(Self::Whole(projection.matrix()? * view)),
            None => Ok(Self::Pose(view)),
        }
    }
}

/// A vertical field of 90°, for a pose that comes without a projection.
pub fn assumed_projection(aspect: f64) -> DMat4 {
    DMat4::from_cols(
        DVec4::X / aspect,
        DVec4::Y,
        DVec4::Z + DVec4::W,
        DVec4::Z * -NEAR,
    )
}

/// From the patch's coordinates to clip space. A camera is global, unless only as a local one would
/// it see the patch.
pub fn join(camera: DMat4, global_from_local: DMat4, patch: &Patch) -> DMat4 {
    let global = DMat4::from_translation(patch.origin);
    let sees = |matrix: &DMat4| {
        patch
            .positions
            .iter()
            .any(|position| TextureLayer::project(matrix, position.as_dvec3()).is_some())
    };
    let local = global_from_local
        .try_inverse()
        .map(|inverse| camera * (inverse * global));
    [camera * global]
        .into_iter()
        .chain(local)
        .find(sees)
        .unwrap_or(camera * global)
}
