//! One fractal landscape, 61 km wide, sampled as finely as wanted and written in several forms.

use glam::DVec3;
use rayon::prelude::*;

use crate::harness::Bench;

pub const SIDE: u32 = 2050;
pub const WIDTH: f64 = 30.0 * (SIDE - 1) as f64;

fn random(a: u32, b: u32) -> f64 {
    let mixed = (u64::from(a) << 32 | u64::from(b)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 11) as f64 / (1u64 << 53) as f64
        - 0.5
}

/// At a place from 0 to 1 each way, as a share of the width. Every octave is as steep as the next.
fn height(x: f64, y: f64) -> f64 {
    let octave = |cells: f64| {
        let [left, bottom] = [x, y].map(|at| (at * cells + cells) as u32);
        let [u, v] = [x, y].map(|at| (at * cells + cells).fract());
        let row = |row: u32| random(left, row) * (1.0 - u) + random(left + 1, row) * u;
        (row(bottom) * (1.0 - v) + row(bottom + 1) * v) * 0.2 / cells
    };
    0.04 + (2..13)
        .map(|power| octave(f64::from(1 << power)))
        .sum::<f64>()
}

/// An eye and a target that see ground of this width whole, from the south.
pub fn overview(width: f64) -> [DVec3; 2] {
    [
        DVec3::new(0.5, -0.15, 0.35) * width,
        DVec3::new(0.5, 0.5, 0.04) * width,
    ]
}

/// Its spacing is fixed, so one with more samples is wider and higher.
pub fn write_dem(bench: &Bench, name: &str, side: u32) {
    let mut dem = b"Vista DEM File".to_vec();
    dem.resize(136, 0);
    dem.extend([side.to_be_bytes(); 2].as_flattened());
    dem.resize(2048, 0);
    let share = |sample: u32| f64::from(sample) / f64::from(side - 1);
    let sample = |i: u32| {
        ((height(share(i % side), share(i / side)) * 30.0 * f64::from(side - 1)) as i16)
            .to_le_bytes()
    };
    dem.extend(
        (0..side * side)
            .into_par_iter()
            .map(sample)
            .collect::<Vec<[u8; 2]>>()
            .as_flattened(),
    );
    std::fs::write(bench.path(name), dem).expect("a file");
}

/// The landscape as 2 million triangles of VRML, in so many square shapes each way, perhaps with an
/// image each.
pub fn write_shapes(bench: &Bench, name: &str, across: u32, is_textured: bool) {
    let cells = 1024 / across;
    let shape = |number: u32| {
        let at = |column: u32, row: u32, steps: u32| {
            [(number % across, column), (number / across, row)].map(|(shape, step)| {
                (f64::from(shape) + f64::from(step) / f64::from(steps)) / f64::from(across)
            })
        };
        let samples = (0..(cells + 1).pow(2)).map(|i| at(i % (cells + 1), i / (cells + 1), cells));
        let heights: Vec<String> = samples
            .map(|[x, y]| format!("{:.1}", height(x, y) * WIDTH))
            .collect();
        let mut texture = String::new();
        if is_textured {
            let shade = |column: u32, row: u32| {
                let [x, y] = at(column, 63 - row, 63);
                image::Luma([(128.0 + (height(x, y) - height(x + 0.002, y)) * 1e5) as u8])
            };
            image::GrayImage::from_fn(64, 64, shade)
                .save(bench.path(&format!("{number}.png")))
                .expect("an image");
            texture = format!(
                "texture ImageTexture {{ url \"{number}.png\" repeatS FALSE repeatT FALSE }}"
            );
        }
        let [x, z] = at(0, 0, 1).map(|share| share * WIDTH);
        let side = cells + 1;
        let spacing = WIDTH / 1024.0;
        format!(
            "Transform {{ translation {x} 0 {z} children Shape {{ appearance Appearance {{ material Material {{}} {texture} }} \
             geometry ElevationGrid {{ xDimension {side} zDimension {side} xSpacing {spacing} zSpacing {spacing} \
             creaseAngle 3 height [{}] }} }} }}\n",
            heights.join(" ")
        )
    };
    let shapes: String = (0..across * across).into_par_iter().map(shape).collect();
    std::fs::write(bench.path(name), format!("#VRML V2.0 utf8\n{shapes}")).expect("a file");
}

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Grid,
    /// Jittered, four times denser here than there, cut along either diagonal, and in random order.
    Irregular,
    /// The vertices of the irregular mesh.
    Cloud,
}

pub fn write_ply(bench: &Bench, name: &str, side: u32, form: Form) {
    let shuffled = |count: u32| {
        let mut order: Vec<(u64, u32)> = (0..count)
            .map(|i| {
                (
                    if form == Form::Grid {
                        0
                    } else {
                        random(i, 1).to_bits() << 16
                    },
                    i,
                )
            })
            .collect();
        order.par_sort_unstable();
        order
            .into_iter()
            .map(|ranked| ranked.1)
            .collect::<Vec<u32>>()
    };
    let vertex = |&i: &u32| {
        let unrest = if form == Form::Grid { 0.0 } else { 1.0 };
        let [x, y] = [(i % side, 2), (i / side, 3)].map(|(at, seed)| {
            (f64::from(at) + unrest * 0.5 * random(i, seed)) / f64::from(side - 1)
        });
        let x = x + unrest * 0.048 * (x * 2.0 * std::f64::consts::TAU).sin();
        [x, y, height(x, y)].map(|share| ((share * WIDTH) as f32).to_le_bytes())
    };
    let vertices = shuffled(side * side);
    let faces = shuffled(if form == Form::Cloud {
        0
    } else {
        2 * (side - 1).pow(2)
    });
    let mut ply = format!(
        "ply\nformat binary_little_endian 1.0\nelement vertex {}\nproperty float x\nproperty float y\nproperty float z\n\
         element face {}\nproperty list uchar int vertex_indices\nend_header\n",
        vertices.len(),
        faces.len()
    )
    .into_bytes();
    ply.extend(
        vertices
            .par_iter()
            .map(vertex)
            .collect::<Vec<[[u8; 4]; 3]>>()
            .as_flattened()
            .as_flattened(),
    );
    let mut numbers = vec![0u32; vertices.len()];
    for (&old, new) in vertices.iter().zip(0..) {
        numbers[old as usize] = new;
    }
    for face in faces {
        let first = face / 2 / (side - 1) * side + face / 2 % (side - 1);
        let round = [first, first + 1, first + side + 1, first + side];
        let turned = form == Form::Irregular && random(first, 4) > 0.0;
        let start = 2 * (face as usize % 2) + usize::from(turned);
        ply.push(3);
        ply.extend(
            [0, 1, 2]
                .map(|corner| numbers[round[(start + corner) % 4] as usize].to_le_bytes())
                .as_flattened(),
        );
    }
    std::fs::write(bench.path(name), ply).expect("a file");
}
