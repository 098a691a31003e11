//! Pictures and depth maps of any size, drawn in tiles and read back.

use glam::DVec2;

use super::depth_edges::HOLLOW_REACH_PIXELS;
use super::renderer::{FrameInput, Pass, Renderer};
use super::target::Target;
use crate::base::error::Result;
use crate::model::{Image, linear_from_srgb, srgb_from_linear};

/// Tiles also bound the memory that multisampling takes.
const TILE_SIDE: u32 = 2048;
/// Tiles overlap by this, for the passes that look at a pixel's neighbours.
const APRON: usize = 4;

impl Renderer {
    pub fn picture(&mut self, frame_input: FrameInput) -> Result<Image> {
        let mut pixels = self.tiled(frame_input, Pass::Colour)?;
        // Resolving leaves an edge's colour multiplied by its alpha, and PNG wants it plain.
        for pixel in pixels
            .iter_mut()
            .filter(|pixel| (1..255).contains(&pixel[3]))
        {
            let colour = linear_from_srgb(*pixel);
            *pixel = srgb_from_linear((colour.truncate() / colour.w).extend(colour.w));
        }
        Ok(Image::colour(
            frame_input.view.size[0],
            frame_input.view.size[1],
            pixels,
        ))
    }

    /// For the middle of each pixel, the depth along the line of sight, or NaN where there is no
    /// terrain.
    pub fn depths(&mut self, frame_input: FrameInput) -> Result<Vec<f32>> {
        let depths = self
            .tiled(frame_input, Pass::DepthMap)?
            .into_iter()
            .map(f32::from_le_bytes);
        Ok(depths
            .map(|depth| if depth > 0.0 { depth } else { f32::NAN })
            .collect())
    }

    fn tiled(&mut self, frame_input: FrameInput, pass: Pass) -> Result<Vec<[u8; 4]>> {
        let side = TILE_SIDE.min(self.gpu().device.limits().max_texture_dimension_2d);
        let tile = frame_input.view.size.map(|whole| whole.min(side));
        let [width, height] = frame_input.view.size.map(|whole| whole as usize);
        let target = self
            .spare_target
            .take()
            .filter(|target| target.size == tile)
            .unwrap_or_else(|| Target::new(self.gpu(), tile));
        // Where each tile starts, and how much of its beginning the one before has drawn better.
        let apron = if frame_input.render_settings.rich.is_some() {
            HOLLOW_REACH_PIXELS
        } else {
            APRON
        };
        let starts = |whole: usize| {
            let step = side as usize - 2 * apron;
            (0..=whole.saturating_sub(side as usize).div_ceil(step))
                .map(move |index| (index * step, apron.min(index * apron)))
        };
        let mut pixels = vec![[0; 4]; width * height];
        for ((top, above), (left, before)) in
            starts(height).flat_map(|row| starts(width).map(move |column| (row, column)))
        {
            let corner = DVec2::new(left as f64, top as f64);
            let part = if pass == Pass::Colour {
                self.draw_tile(frame_input, &target, corner);
                target.read(self.gpu())?
            } else {
                self.draw_pass(frame_input, &target, corner, pass);
                target.read_texture(self.gpu(), &target.depth_map(self.gpu()).0)?
            };
            let columns = (tile[0] as usize).min(width - left);
            for (row, drawn) in pixels
                .chunks_exact_mut(width)
                .skip(top)
                .zip(part.chunks_exact(tile[0] as usize))
                .skip(above)
            {
                row[left + before..left + columns].copy_from_slice(&drawn[before..columns]);
            }
        }
        self.spare_target = Some(target);
        Ok(pixels)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use glam::{DVec3, Vec3, Vec4};

    use super::*;
    use crate::geometry::{Camera, View};
    use crate::model::{Baked, DetailMap, Patch, Topology};
    use crate::render::{Gpu, GpuChoice, RenderSettings};
    use crate::testing::{layer_set_of, surface};

    /// The only run that the paths for hardware get on a machine without any.
    #[test]
    fn the_paths_for_hardware_and_for_software_draw_alike() {
        let bake = || {
            let lean =
                |texel: u32| Vec3::new((texel % 33) as f32 / 33.0 - 0.5, 0.0, 1.0).normalize();
            let colours = (0..33 * 33)
                .map(|texel: u32| [(texel / 33 * 7) as u8, 120, 60, 255])
                .collect();
            Baked {
                size: [33, 33],
                normals: (0..33 * 33).map(lean).map(Baked::normal).collect(),
                colours,
            }
        };
        let axes = [Vec4::new(0.1, 0.0, 0.0, 0.5), Vec4::new(0.0, 0.1, 0.0, 0.5)];
        let ground = surface(2, 2, |x, y| DVec3::new(x * 10.0, y * 10.0, 0.0));
        let ground = Patch {
            detail: Some(DetailMap {
                axes,
                bake: Arc::new(bake),
            }),
            ..ground
        };
        let cloud = Patch {
            topology: Topology::Points,
            ..Patch::from_world(&[DVec3::new(3.0, 4.0, 1.0), DVec3::new(-1.0, 6.0, 0.0)])
        };
        let (layer_set, render_settings) = (
            layer_set_of(vec![ground, cloud]),
            RenderSettings {
                point_size: 7.0,
                ..RenderSettings::default()
            },
        );
        let camera = Camera {
            eye: DVec3::new(5.0, -6.0, 12.0),
            target: DVec3::new(5.0, 5.0, 0.0),
            up: DVec3::Z,
            ..Camera::default()
        };
        let draw = |backends: Option<wgpu::Backends>, is_software: bool| {
            let (mut gpu, view) = (
                Gpu::headless(&GpuChoice {
                    backends,
                    adapter: None,
                })
                .unwrap(),
                View::new(camera, [64, 48]),
            );
            gpu.is_software = is_software;
            let mut renderer = Renderer::new(gpu, 1 << 28);
            let list = renderer
                .prepare(&layer_set, &view, &render_settings)
                .unwrap();
            renderer
                .picture(FrameInput {
                    list: &list,
                    layer_set: &layer_set,
                    view: &view,
                    render_settings: &render_settings,
                })
                .unwrap()
        };
        let expected = draw(None, true);
        assert!(
            expected
                .colours()
                .iter()
                .filter(|&&pixel| pixel != render_settings.background)
                .count()
                > 800
        );
        for backends in [
            None,
            cfg!(target_os = "linux").then_some(wgpu::Backends::GL),
        ] {
            let score =
                crate::ops::picture_difference::compare(&expected, &draw(backends, false)).score;
            assert!(
                score < crate::ops::picture_difference::USUAL_THRESHOLD,
                "{backends:?}: {score}"
            );
        }
    }
}
