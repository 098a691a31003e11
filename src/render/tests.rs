//! One scene by every way of drawing, and what a frame asks of a GPU. This is the only run that the
//! paths for hardware get on a machine without any.

use std::sync::Arc;

use glam::{DVec3, Vec2, Vec3, Vec4};

use super::textures::Texels;
use super::*;
use crate::formats::images::{self, BitDepthScaling};
use crate::geometry::{Camera, View};
use crate::model::{
    Baked, BlockFormat, Blocks, DetailMap, Image, Mapping, Patch, PixelOrigin, Stored, Texture,
    TextureLayer, Topology, Wrap,
};
use crate::ops::picture_difference::{USUAL_THRESHOLD, compare};
use crate::stream::LayerSet;
use crate::testing::{layer_of, layer_set_of, surface};

#[derive(Clone, Copy, Debug)]
enum Way {
    OwnRasteriser,
    SoftwareDriver,
    AsOnHardware,
    AsOnHardwareWithOpenGl,
}

fn gpu_for(way: Way) -> Gpu {
    let is_gl = matches!(way, Way::AsOnHardwareWithOpenGl) && cfg!(target_os = "linux");
    let mut gpu = Gpu::headless(&GpuChoice {
        backends: is_gl.then_some(wgpu::Backends::GL),
        adapter: None,
        rasteriser: if matches!(way, Way::OwnRasteriser) {
            Rasteriser::Auto
        } else {
            Rasteriser::Driver
        },
    })
    .unwrap();
    gpu.is_software = matches!(way, Way::OwnRasteriser | Way::SoftwareDriver);
    gpu
}

/// With the counts of its first frame and of its second.
fn draw(
    way: Way,
    layer_set: &LayerSet,
    view: &View,
    render_settings: &RenderSettings,
) -> (Image, [FrameCounts; 2]) {
    let mut renderer = Renderer::new(gpu_for(way), 1 << 30);
    let [(_, first), (image, second)] = [0; 2].map(|_| {
        let list = renderer.prepare(layer_set, view, render_settings).unwrap();
        let image = renderer
            .picture(FrameInput {
                list: &list,
                layer_set,
                view,
                render_settings,
            })
            .unwrap();
        (image, renderer.take_counts())
    });
    (image, [first, second])
}

fn square(corner: DVec3, side: f64) -> Patch {
    surface(2, 2, |x, y| corner + DVec3::new(x, y, 0.0) * side)
}

/// The image runs so many times across it.
fn textured(patch: Patch, texture: Arc<Texture>, wrap: Wrap, times: f32) -> Patch {
    let coordinates = [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::ONE].map(|place| place * times);
    let mapping = Mapping::Coordinates(Arc::new(coordinates.into()), PixelOrigin::Corner);
    Patch {
        textures: vec![TextureLayer {
            wrap: [wrap; 2],
            ..TextureLayer::new(texture, mapping)
        }],
        ..patch
    }
}

fn from_above(middle: f64, height: f64, size: [u32; 2]) -> View {
    let target = DVec3::new(middle, middle, 0.0);
    let camera = Camera {
        eye: target + DVec3::Z * 50.0,
        target,
        up: DVec3::Y,
        ortho: Some(height),
        ..Camera::default()
    };
    View::new(camera, size)
}

#[test]
fn every_way_draws_detail_maps_and_points_alike() {
    let bake = || {
        let lean = |texel: u32| Vec3::new((texel % 33) as f32 / 33.0 - 0.5, 0.0, 1.0).normalize();
        Baked {
            size: [33, 33],
            normals: (0..33 * 33).map(lean).map(Baked::normal).collect(),
            colours: (0..33 * 33)
                .map(|texel: u32| [(texel / 33 * 7) as u8, 120, 60, 255])
                .collect(),
        }
    };
    let axes = [Vec4::new(0.1, 0.0, 0.0, 0.5), Vec4::new(0.0, 0.1, 0.0, 0.5)];
    let ground = Patch {
        detail: Some(DetailMap {
            axes,
            bake: Arc::new(bake),
        }),
        ..square(DVec3::ZERO, 10.0)
    };
    let cloud = |x: f64| Patch {
        topology: Topology::Points,
        ..Patch::from_world(&[DVec3::new(x + 3.0, 4.0, 1.0), DVec3::new(x - 1.0, 6.0, 0.5)])
    };
    let layer_set = layer_set_of(vec![ground, cloud(0.0), cloud(5.0)]);
    let render_settings = RenderSettings {
        point_size: 7.0,
        ..RenderSettings::default()
    };
    let camera = Camera {
        eye: DVec3::new(5.0, -6.0, 12.0),
        target: DVec3::new(5.0, 5.0, 0.0),
        up: DVec3::Z,
        ..Camera::default()
    };
    let view = View::new(camera, [64, 48]);
    let (expected, _) = draw(Way::SoftwareDriver, &layer_set, &view, &render_settings);
    let covered = expected
        .colours()
        .iter()
        .filter(|&&pixel| pixel != render_settings.background)
        .count();
    assert!(covered > 800);
    for way in [
        Way::OwnRasteriser,
        Way::AsOnHardware,
        Way::AsOnHardwareWithOpenGl,
    ] {
        let score = compare(&expected, &draw(way, &layer_set, &view, &render_settings).0).score;
        assert!(score < USUAL_THRESHOLD, "{way:?}: {score}");
    }
}

#[test]
fn our_rasteriser_wraps_images_and_reads_blocks_as_the_driver_does() {
    let noise = |count: usize| {
        (0..count as u32).map(|index| (index.wrapping_mul(0x9e37_79b1) >> 24) as u8 | 1)
    };
    let plain = || {
        let pixels = noise(12 * 8)
            .map(|grey| [grey, 255 - grey, 90, 255])
            .collect();
        Texture::in_memory("plain", Image::colour(12, 8, pixels))
    };
    let blocks = move || {
        let format = BlockFormat::Bc3;
        let opaque = |side: u32| {
            let colours: Vec<u8> = noise(format.bytes(side, side) / 2).collect();
            colours
                .chunks(8)
                .flat_map(|colours| [&[255; 8], colours].concat())
                .collect()
        };
        Ok(Stored::Blocks(Blocks {
            width: 16,
            height: 16,
            format,
            levels: [16, 8, 4, 2, 1].map(opaque).into(),
        }))
    };
    for texture in [plain(), Texture::new("blocks", blocks)] {
        for (wrap, times) in [
            (Wrap::Clamp, 1.5),
            (Wrap::Repeat, 2.5),
            (Wrap::Mirror, 2.5),
            (Wrap::Repeat, 11.0),
        ] {
            let layer_set = layer_set_of(vec![textured(
                square(DVec3::ZERO, 10.0),
                texture.clone(),
                wrap,
                times,
            )]);
            let view = from_above(5.0, 10.0, [64, 64]);
            let [own, expected] = [Way::OwnRasteriser, Way::SoftwareDriver].map(|way| {
                draw(way, &layer_set, &view, &RenderSettings::default())
                    .0
                    .colours()
                    .concat()
            });
            let worst = own
                .iter()
                .zip(&expected)
                .map(|(a, b)| a.abs_diff(*b))
                .max()
                .unwrap();
            assert!(worst <= 4, "{texture:?}, {wrap:?}, {times}: {worst}");
        }
    }
}

#[test]
fn ten_thousand_tiles_with_an_image_each_take_few_calls_and_changes() {
    const SIDE: u32 = 100;
    let colour = |number: u32| {
        [
            (number % SIDE * 2) as u8,
            (number / SIDE * 2) as u8,
            (number * 37) as u8,
            255,
        ]
    };
    let layer = |number: u32| {
        let corner = DVec3::new(
            (number % SIDE).into(),
            (SIDE - 1 - number / SIDE).into(),
            0.0,
        );
        let image = Texture::in_memory("tile", Image::colour(4, 4, vec![colour(number); 16]));
        layer_of(vec![textured(square(corner, 1.0), image, Wrap::Clamp, 1.0)])
    };
    let layer_set = LayerSet {
        layers: (0..SIDE * SIDE).map(layer).collect(),
        ..layer_set_of(Vec::new())
    };
    let view = from_above(50.0, 100.0, [SIDE; 2]);
    let (image, [first, second]) = draw(
        Way::AsOnHardware,
        &layer_set,
        &view,
        &RenderSettings::default(),
    );
    for (pixel, number) in image.colours().iter().zip(0..) {
        assert!(
            pixel
                .iter()
                .zip(colour(number))
                .all(|(a, b)| a.abs_diff(b) <= 1),
            "{number}: {pixel:?}"
        );
    }

    let changes = second.pipeline_changes + second.bind_group_changes + second.buffer_changes;
    assert!(second.draw_calls <= 60 && changes <= 120, "{second:?}");
    // A tile is uploaded once. After that it costs a record and the arguments of a call.
    assert!(second.uploaded_bytes < 10_000 * 280, "{second:?}");
    let tile_bytes = first.uploaded_bytes - second.uploaded_bytes;
    assert!(
        (10_000 * 192..10_000 * 200).contains(&tile_bytes),
        "{first:?}"
    );
    assert!(
        (tile_bytes..3 * tile_bytes).contains(&second.memory_bytes),
        "{second:?}"
    );
}

#[test]
fn what_leaves_the_cache_gives_its_memory_back() {
    let renderer = Renderer::new(gpu_for(Way::AsOnHardware), 0);
    let before = renderer.gpu().allocated_bytes();
    let image = || Texture::in_memory("tile", Image::colour(64, 64, vec![[9; 4]; 64 * 64]));
    let layer_set = layer_set_of(
        (0..9)
            .map(|_| textured(square(DVec3::ZERO, 1.0), image(), Wrap::Clamp, 1.0))
            .collect(),
    );
    let list = renderer
        .prepare(
            &layer_set,
            &from_above(0.5, 2.0, [8, 8]),
            &RenderSettings::default(),
        )
        .unwrap();
    assert!(renderer.gpu().allocated_bytes() > before + 9 * 64 * 64 * 4);
    drop(list);
    // The tile goes first, and then the images that it held.
    renderer.cache().trim();
    renderer.cache().trim();
    assert_eq!(renderer.gpu().allocated_bytes(), before);
}

#[test]
fn a_basis_image_stays_compressed_on_hardware() {
    let file = include_bytes!("../../tests/models/levels.ktx2");
    let [plain, compressed] = [Way::OwnRasteriser, Way::AsOnHardware].map(|way| {
        let stored = images::decode_stored(file, BitDepthScaling::FullRange).unwrap();
        Texels::of_stored(&gpu_for(way), stored).unwrap().0
    });
    assert_eq!(compressed.block_format(), Some(BlockFormat::Bc7));
    assert_eq!(compressed.levels.len(), 4);
    assert_eq!(4 * compressed.levels[0].len(), plain.levels[0].len());
    let first_row = BlockFormat::Bc7.decode(&compressed.levels[0][..16])[0];
    assert!(
        first_row
            .as_flattened()
            .iter()
            .zip(&*plain.levels[0])
            .all(|(a, b)| a.abs_diff(*b) <= 8)
    );
}
