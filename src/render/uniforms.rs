//! The structures of `shaders/bindings.wgsl`, and the step from `f64` world positions to `f32`
//! offsets from the eye.

use bytemuck::{Pod, Zeroable};
use glam::Vec3;
use glam::{DMat3, DMat4, DVec3};

use super::LayerLook;
use super::settings::{MAX_CLIPS, RenderSettings};
use super::shader::MAX_LAYERS;
use crate::geometry::{Compass, Frame, View};
use crate::model::linear_from_srgb;
use crate::stream::LayerSet;

/// As in `surface.wgsl`.
const CONTOURS_PER_INDEX_LINE: f64 = 5.0;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct FrameUniform {
    clip_from_offset: [f32; 16],
    clips: [[f32; 4]; MAX_CLIPS],
    sun: [f32; 3],
    offset_scale: f32,
    forward: [f32; 3],
    ortho: f32,
    clip_per_pixel: [f32; 2],
    point_radius: f32,
    pixel_size: f32,
    height_span: f32,
    offset_span: f32,
    contour_interval: f32,
    gain: f32,
    contrast: f32,
    haze_per_metre: f32,
    padding: [f32; 2],
    depth_axis: [f32; 3],
    exaggeration: f32,
    haze_colour: [f32; 4],
}

/// The values at the ends of the colour maps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ranges {
    pub heights: [f64; 2],
    /// The map runs from minus this to plus this.
    pub offsets: f64,
}

impl FrameUniform {
    /// `clip_from_offset` is for a target of `size` pixels, which may be one tile of the view.
    pub fn new(
        layer_set: &LayerSet,
        view: &View,
        render_settings: &RenderSettings,
        ranges: &Ranges,
        clip_from_offset: DMat4,
        size: [u32; 2],
    ) -> Self {
        let haze = render_settings
            .rich
            .filter(|_| view.camera.ortho.is_none())
            .and_then(|rich| {
                Some((
                    super::sky::seen_from(rich.sky?, &layer_set.frame(), view.camera.eye).0,
                    rich.haze_metres,
                ))
            });
        let mut clips = [[0.0; 4]; MAX_CLIPS];
        for (slot, plane) in clips.iter_mut().zip(&layer_set.clips) {
            *slot = plane
                .normal
                .extend(plane.distance(view.camera.eye))
                .as_vec4()
                .into();
        }
        let DMat3 {
            x_axis: east,
            y_axis: north,
            z_axis: up,
        } = DMat3::IDENTITY;
        Self {
            clip_from_offset: clip_from_offset.as_mat4().to_cols_array(),
            clips,
            sun: narrow(
                Compass { east, north, up }
                    .direction(render_settings.sun[0], render_settings.sun[1]),
            ),
            offset_scale: layer_set.offset_scale as f32,
            forward: narrow(view.camera.forward()),
            ortho: f32::from(view.camera.ortho.is_some()),
            clip_per_pixel: size.map(|side| 2.0 / side as f32),
            point_radius: render_settings.point_size as f32 / 2.0,
            pixel_size: view.pixel_size(1.0) as f32,
            height_span: (ranges.heights[1] - ranges.heights[0]) as f32,
            offset_span: 2.0 * ranges.offsets as f32,
            contour_interval: render_settings.contours.unwrap_or(1.0) as f32,
            gain: render_settings.brightness.exp2() as f32,
            contrast: render_settings.contrast as f32,
            haze_per_metre: haze.map_or(0.0, |(_, metres)| metres.recip() as f32),
            haze_colour: haze
                .map_or(Vec3::ZERO, |(sky, _)| sky.colours()[1])
                .extend(0.0)
                .into(),
            padding: [0.0; 2],
            depth_axis: narrow(view.depth_axis()),
            exaggeration: view.exaggeration.factor as f32,
        }
    }
}

/// Padded to the largest alignment that an adapter may ask of a dynamic offset.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct DrawUniform {
    origin_offset: [f32; 3],
    height_base: f32,
    up: [f32; 3],
    contour_base: f32,
    up_gradient: [f32; 4],
    pole: [f32; 4],
    tint: [f32; 3],
    visible_side: f32,
    sun: [f32; 4],
    wash: [f32; 4],
    material: Material,
    padding: [[f32; 4]; 2],
}

impl DrawUniform {
    /// `height` is what the patch's vertex heights are relative to.
    pub fn new(
        frame: &Frame,
        origin: DVec3,
        height: f64,
        eye: DVec3,
        render_settings: &RenderSettings,
        ranges: &Ranges,
        tint: [u8; 4],
    ) -> Self {
        let (up, up_gradient) = match frame {
            Frame::Local { up } => (*up, DVec3::ZERO),
            Frame::Body(body) => {
                let gradient = body.equatorial / (body.radii() * body.radii());
                (origin * gradient, gradient)
            }
        };
        Self {
            origin_offset: narrow(origin - eye),
            height_base: (height - ranges.heights[0]) as f32,
            up: narrow(up),
            // Every fifth line is bold.
            contour_base: render_settings.contours.map_or(0.0, |interval| {
                height.rem_euclid(CONTOURS_PER_INDEX_LINE * interval)
            }) as f32,
            up_gradient: up_gradient.as_vec3().extend(0.0).into(),
            pole: frame.pole().as_vec3().extend(0.0).into(),
            sun: frame
                .compass(origin)
                .direction(render_settings.sun[0], render_settings.sun[1])
                .as_vec3()
                .extend(0.0)
                .into(),
            tint: linear_from_srgb(tint).truncate().into(),
            ..Self::zeroed()
        }
    }

    pub fn with_look(self, look: &LayerLook) -> Self {
        let tint = linear_from_srgb(look.tint.unwrap_or([u8::MAX; 4]));
        Self {
            wash: tint.with_w(look.opacity as f32).into(),
            ..self
        }
    }

    pub fn with_material(self, material: Material) -> Self {
        Self { material, ..self }
    }

    pub fn seen_from(self, side: f64) -> Self {
        Self {
            visible_side: side as f32,
            ..self
        }
    }
}

/// The part of a draw that is the same in every frame.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Material {
    pub detail_axes: [[f32; 4]; 2],
    pub value_range: [f32; 2],
    pub skirt_depth: f32,
    pub skirt_behind: f32,
    /// By image, in the order of their bindings.
    pub array_layers: [u32; 2 * MAX_LAYERS + 2],
}

/// For each texture layer that is projected, from a position to the camera's clip space.
pub type Projectors = [glam::Mat4; MAX_LAYERS];

fn narrow(vector: DVec3) -> [f32; 3] {
    vector.as_vec3().into()
}
