//! Splats as a software adapter draws them, and as a GPU does.

use glam::DVec3;

use crate::geometry::{Camera, Plane, View};
use crate::model::{Image, Patch, Topology};
use crate::ops::picture_difference::{USUAL_THRESHOLD, compare};
use crate::render::{FrameInput, Gpu, GpuChoice, RenderSettings, Renderer, Shading};
use crate::testing::layer_set_of;

/// A wavy sheet whose points are four times as far apart at one end.
fn sheet() -> Patch {
    let point = |index: u32| {
        let x = (f64::from(index % 60) / 60.0 + 0.33).powi(2) * 6.0;
        let y = f64::from(index / 60) / 6.0;
        DVec3::new(x, y, (x * 1.5).sin() * 0.4)
    };
    Patch {
        topology: Topology::Points,
        colours: (0..3600)
            .map(|index: u32| [200, (index / 60 * 4) as u8, 90, 255])
            .collect(),
        ..Patch::from_world(&(0..3600).map(point).collect::<Vec<_>>())
    }
}

fn draw(
    backends: Option<wgpu::Backends>,
    is_software: bool,
    view: &View,
    shading: Shading,
) -> (Image, Vec<f32>) {
    let mut gpu = Gpu::headless(&GpuChoice {
        backends,
        ..GpuChoice::default()
    })
    .unwrap();
    gpu.is_software = is_software;
    let mut renderer = Renderer::new(gpu, 1 << 28);
    let mut layer_set = layer_set_of(vec![sheet()]);
    layer_set
        .clips
        .push(Plane::through(DVec3::Y * 9.0, DVec3::NEG_Y));
    let render_settings = RenderSettings {
        splats: true,
        shading,
        ..RenderSettings::default()
    };
    let list = renderer
        .prepare(&layer_set, view, &render_settings)
        .unwrap();
    let input = FrameInput {
        list: &list,
        layer_set: &layer_set,
        view,
        render_settings: &render_settings,
    };
    (
        renderer.picture(input).unwrap(),
        renderer.depths(input).unwrap(),
    )
}

fn from_above(height: f64, size: [u32; 2]) -> View {
    let target = DVec3::new(5.5, 5.0, 0.0);
    View::new(
        Camera {
            eye: target + DVec3::Z * 20.0,
            target,
            up: DVec3::Y,
            ortho: Some(height),
            ..Camera::default()
        },
        size,
    )
}

/// The only run that the path for hardware gets on a machine without any.
#[test]
fn a_gpu_draws_the_splats_that_the_cpu_does() {
    let camera = Camera {
        eye: DVec3::new(4.0, -3.0, 5.0),
        target: DVec3::new(5.0, 5.0, 0.0),
        up: DVec3::Z,
        ..Camera::default()
    };
    for view in [View::new(camera, [200, 150]), from_above(11.0, [200, 150])] {
        let (expected, depths) = draw(None, true, &view, Shading::Auto);
        assert!(depths.iter().filter(|depth| depth.is_finite()).count() > 10_000);
        for backends in [
            None,
            cfg!(target_os = "linux").then_some(wgpu::Backends::GL),
        ] {
            let (picture, own_depths) = draw(backends, false, &view, Shading::Auto);
            let score = compare(&expected, &picture).score;
            assert!(score < USUAL_THRESHOLD, "{backends:?}: {score}");
            let agree = |(a, b): &(&f32, &f32)| (*a - *b).abs() < 1e-3 || a.is_nan() && b.is_nan();
            assert!(
                depths.iter().zip(&own_depths).filter(agree).count() > 29_900,
                "{backends:?}"
            );
        }
    }
}

#[test]
fn splats_close_the_gaps_at_any_density_and_keep_their_colours_when_unlit() {
    // The points are 6 to 14 pixels apart.
    let (picture, depths) = draw(None, true, &from_above(4.0, [400, 200]), Shading::Texture);
    assert!(
        picture
            .colours()
            .iter()
            .all(|pixel| pixel[0] == 200 && pixel[2] == 90)
    );
    assert!(depths.iter().all(|depth| (19.59..20.41).contains(depth)));
}

#[test]
fn eye_dome_lighting_darkens_slopes_and_shows_no_seam_between_the_tiles_of_a_picture() {
    let (whole, _) = draw(None, true, &from_above(0.2, [2048, 40]), Shading::Relief);
    let (tiled, _) = draw(None, true, &from_above(0.2, [2248, 40]), Shading::Relief);
    let row = |picture: &Image, from: usize| {
        picture.colours()[20 * picture.width as usize + from..][..1960].to_vec()
    };
    let (whole, tiled) = (row(&whole, 40), row(&tiled, 140));
    assert!(
        whole
            .iter()
            .zip(&tiled)
            .filter(|(a, b)| a[0].abs_diff(b[0]) > 1)
            .count()
            < 4
    );
    assert!(whole.iter().any(|pixel| (100..215).contains(&pixel[0])));
}
