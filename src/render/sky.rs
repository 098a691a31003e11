//! The pass that paints the sky, before the terrain.

use glam::{DVec2, DVec3};

use super::pipelines::{FullScreen, bind, layout, uniform};
use super::target::{COLOUR_FORMAT, DEPTH_FORMAT, SAMPLES};
use super::uniforms::uniform_buffer;
use super::{Gpu, Sky};
use crate::geometry::{Camera, Frame, View};

/// From higher than this share of its radius, a body hangs in space.
const SPACE_HEIGHT_SHARE: f64 = 0.05;
const UNIFORM_ROWS: usize = 7;

pub struct SkyPass {
    pipeline: wgpu::RenderPipeline,
    buffer: wgpu::Buffer,
    group: wgpu::BindGroup,
}

/// The sky that is seen from this eye, and the sine of the horizon's dip.
pub fn seen_from(sky: Sky, frame: &Frame, eye: DVec3) -> (Sky, f64) {
    let Some(body) = frame.body() else {
        return (sky, 0.0);
    };
    let share = frame.height(eye).max(0.0) / body.polar;
    let is_in_space = share > SPACE_HEIGHT_SHARE && matches!(sky, Sky::Earth | Sky::Mars);
    (
        if is_in_space { Sky::Space } else { sky },
        (1.0 - (1.0 + share).powi(-2)).sqrt(),
    )
}

impl SkyPass {
    pub fn new(gpu: &Gpu) -> Self {
        let device = &gpu.device;
        let encodes = gpu.shaders_encode();
        let source = format!(
            "const ENCODES = {encodes};\n{}",
            include_str!("../../shaders/sky.wgsl")
        );
        let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: Some("sky"),
            source: wgpu::ShaderSource::Wgsl(source.into()),
        });
        let group_layout = layout(device, [uniform(false)]);
        let layouts = wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&group_layout)],
            immediate_size: 0,
        };
        let format = if encodes {
            COLOUR_FORMAT.remove_srgb_suffix()
        } else {
            COLOUR_FORMAT
        };
        let untested = wgpu::DepthStencilState {
            format: DEPTH_FORMAT,
            depth_write_enabled: Some(false),
            depth_compare: Some(wgpu::CompareFunction::Always),
            stencil: Default::default(),
            bias: Default::default(),
        };
        let pipeline = FullScreen {
            label: "sky",
            module: &module,
            layouts: &layouts,
            entry_point: None,
            target: format.into(),
            depth_stencil: Some(untested),
            samples: SAMPLES,
        }
        .pipeline(device);
        let buffer = uniform_buffer(device, size_of::<[[f32; 4]; UNIFORM_ROWS]>());
        let group = bind(device, &group_layout, [buffer.as_entire_binding()]);
        Self {
            pipeline,
            buffer,
            group,
        }
    }

    /// `corner` is the pixel of the view at which the target begins.
    pub fn draw(
        &self,
        gpu: &Gpu,
        pass: &mut wgpu::RenderPass,
        sky: Sky,
        frame: &Frame,
        view: &View,
        corner: DVec2,
    ) {
        let (sky, dip) = seen_from(sky, frame, view.camera.eye);
        // Parallel rays would all have one colour.
        let spread = view.through(Camera {
            ortho: None,
            ..view.camera
        });
        let way = |step: DVec2| spread.unproject(corner + step, 1.0) - view.camera.eye;
        let per_pixel =
            |axis: DVec2| (way(axis * view.pixels()) - way(DVec2::ZERO)) / axis.dot(view.pixels());
        let [zenith, horizon, nadir] = sky.colours().map(|colour| colour.extend(0.0));
        let rows: [glam::Vec4; UNIFORM_ROWS] = [
            way(DVec2::ZERO).extend(dip).as_vec4(),
            per_pixel(DVec2::X).extend(0.0).as_vec4(),
            per_pixel(DVec2::Y).extend(0.0).as_vec4(),
            frame.up(view.camera.eye).extend(0.0).as_vec4(),
            zenith,
            horizon,
            nadir,
        ];
        gpu.queue
            .write_buffer(&self.buffer, 0, bytemuck::cast_slice(&rows));
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
        pass.draw(0..3, 0..1);
    }
}
