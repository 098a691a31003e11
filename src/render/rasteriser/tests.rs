//! The rules of coverage, and WGSL against the same arithmetic in Rust.

use glam::{Vec2, Vec4};
use proptest::prelude::*;

use super::operation::Operation;
use super::*;
use crate::render::pipeline_state::{Blend, DepthTest, PipelineState, Shader};

const VERTEX_STAGE: &str = "
    struct Out { @builtin(position) clip: vec4f, @location(0) value: vec2f }
    @vertex fn vertex_main(@location(0) clip: vec4f) -> Out { return Out(clip, clip.xy); }";

fn pipeline(body: &str, blend: Blend) -> Pipeline {
    Pipeline::new(PipelineState {
        source: format!(
            "{VERTEX_STAGE} @fragment fn fragment_main(in: Out) -> @location(0) vec4f {{ {body} }}"
        ),
        attributes: wgpu::vertex_attr_array![0 => Float32x4].into(),
        words_per_vertex: 4,
        format: wgpu::TextureFormat::Rgba8Unorm,
        blend,
        depth_test: DepthTest::Ignored,
        ..Shader::DepthEdges.state()
    })
    .unwrap()
}

fn draw(
    pipeline: &Pipeline,
    size: [u32; 2],
    is_multisampled: bool,
    corners: &[Vec4],
    copies: usize,
) -> Vec<[u8; 4]> {
    let draw = |_| Draw {
        pipeline,
        resources: Vec::new(),
        vertex_words: bytemuck::cast_slice(corners),
        vertex_count: corners.len(),
        indices: Vec::new(),
    };
    let canvas = Canvas {
        size,
        is_multisampled,
        backdrop: Backdrop::Colour([0; 4]),
    };
    canvas.draw(&(0..copies).map(draw).collect::<Vec<_>>())
}

fn whole_picture() -> [Vec4; 3] {
    [[-1.0, -1.0], [3.0, -1.0], [-1.0, 3.0]].map(|[x, y]| Vec4::new(x, y, 0.5, 1.0))
}

proptest! {
    #![proptest_config(crate::testing::seeded(24))]

    /// Corners often fall on samples, and the outer ones lie far beyond the guard band.
    #[test]
    fn a_mesh_covers_every_sample_exactly_once(
        shifts in proptest::collection::vec((-40..40i8, -40..40i8, 0..4u8), 64),
        is_multisampled: bool,
    ) {
        let lines = [-900.0, -1.25, -0.75, -0.25, 0.25, 0.75, 1.25, 900.0];
        let corner = |index: usize| {
            let (across, down, power) = shifts[index];
            let place = Vec2::new(lines[index % 8], lines[index / 8]) + Vec2::new(across.into(), down.into()) / 512.0;
            place.extend(0.5).extend(1.0) * f32::from(1u8 << power)
        };
        let cells = (0..56).filter(|index| index % 8 < 7);
        // The second triangle of each cell runs the other way round.
        let corners: Vec<Vec4> = cells.flat_map(|i| [i, i + 1, i + 9, i, i + 8, i + 9]).map(corner).collect();
        let half_clear = pipeline("return vec4f(0.0, 0.0, 0.0, 0.4);", Blend::Over);
        let pixels = draw(&half_clear, [128, 128], is_multisampled, &corners, 1);
        prop_assert!(pixels.iter().all(|pixel| pixel[3] == 102));
    }

    #[test]
    fn the_series_agree_with_the_library(power in -60.0..60.0f32, cosine in -1.0..=1.0f32) {
        let of = |operation: Operation, value: f32| f32::from_bits(operation.of([value.to_bits(); 3]));
        prop_assert!((of(Operation::Exp2, power) / power.exp2() - 1.0).abs() < 5e-7);
        prop_assert!((of(Operation::Log2, power.exp2()) - power).abs() < 1e-5);
        prop_assert!((of(Operation::Acos, cosine) - cosine.acos()).abs() < 1e-6);
    }
}

#[test]
fn an_edge_through_a_pixel_covers_the_samples_on_its_side() {
    let opaque = pipeline("return vec4f(1.0);", Blend::Replace);
    for (share, alpha) in [(0.1, 0), (0.25, 64), (0.5, 128), (0.75, 191), (0.9, 255)] {
        let edge = 2.0 * share - 1.0;
        let corners =
            [[edge, -9.0], [edge, 9.0], [-9.0, 0.0]].map(|[x, y]| Vec4::new(x, y, 0.5, 1.0));
        assert_eq!(
            draw(&opaque, [1, 1], true, &corners, 1)[0][3],
            alpha,
            "{share}"
        );
    }
}

#[test]
fn a_floor_that_passes_behind_the_eye_is_cut_and_drawn_in_perspective() {
    // One metre below the eye, with the near plane at a millimetre. A pixel shows 1/10 of its distance.
    let corners =
        [[-1e3, -50.0], [1e3, -50.0], [0.0, 1e3]].map(|[x, ahead]| Vec4::new(x, -1.0, 1e-3, ahead));
    let distance = pipeline(
        "return vec4f(0.1 / in.clip.w, 0.0, 0.0, 1.0);",
        Blend::Replace,
    );
    let pixels = draw(&distance, [1, 10], false, &corners, 1);
    assert_eq!(pixels[..5], [[0; 4]; 5]);
    let expected = [0.1f32, 0.3, 0.5, 0.7, 0.9].map(|below| (25.5 / below).round() as u8);
    assert_eq!(
        pixels[5..].iter().map(|pixel| pixel[0]).collect::<Vec<_>>(),
        expected
    );
}

#[test]
fn branches_loops_discards_and_derivatives_mean_what_they_do_on_a_gpu() {
    let body = "
        let column = floor(in.clip.x);
        let slope = dpdx(column * column);
        if column == 3.0 { discard; }
        if column < 1.0 { return vec4f(1.0); }
        var sum = 0.0;
        for (var turn = 1; turn <= 3; turn++) {
            if column > f32(turn) { sum += 10.0; } else { sum += 1.0; }
        }
        return vec4f(sum, slope, -dpdy(in.value.y), 255.0) / 255.0;";
    let pixels = draw(
        &pipeline(body, Blend::Replace),
        [5, 1],
        false,
        &whole_picture(),
        1,
    );
    assert_eq!(
        pixels,
        [
            [255; 4],
            [3, 1, 2, 255],
            [12, 5, 2, 255],
            [0; 4],
            [30, 9, 2, 255]
        ]
    );
}

#[test]
fn draws_of_several_rounds_all_reach_the_picture() {
    let mut corners = vec![Vec4::NAN; VERTICES_PER_ROUND.next_multiple_of(3)];
    corners[..3].copy_from_slice(&whole_picture());
    let half_clear = pipeline("return vec4f(0.0, 0.0, 0.0, 0.4);", Blend::Over);
    assert_eq!(
        draw(&half_clear, [70, 2], true, &corners, 2),
        [[0, 0, 0, 163]; 140]
    );
}

#[test]
fn wgsl_that_it_does_not_know_is_an_error() {
    let source = format!(
        "{VERTEX_STAGE} @fragment fn fragment_main(in: Out) -> @location(0) vec4f {{ return tan(in.clip); }}"
    );
    let refusal = Pipeline::new(PipelineState {
        source,
        ..Shader::DepthEdges.state()
    })
    .err()
    .unwrap();
    assert!(refusal.to_string().contains("Tan"), "{refusal}");
}
