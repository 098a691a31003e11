//! Every kind of image gives the same colours.

use std::io::Cursor;

use crate::files::{BLUE, GREEN, RED, WHITE, png};
use crate::meshes::{expect_quarters, quarters, textured_square};

const SIDE: usize = 16;
const COLOURS: [[u8; 3]; 4] = [RED, GREEN, BLUE, WHITE];

/// One strip of 16 × 16 pixels. Each tag has its number and its values, which are written as SHORT.
fn tiff(strip: &[u8], tags: &[(u16, &[u16])]) -> Vec<u8> {
    let (side, length) = ([SIDE as u16], [strip.len() as u16]);
    let mut all: Vec<(u16, &[u16])> = [
        &[
            (256, &side[..]),
            (257, &side),
            (273, &[8]),
            (278, &side),
            (279, &length),
        ],
        tags,
    ]
    .concat();
    all.sort();
    let mut bytes = [b"II*\0\0\0\0\0", strip].concat();
    let mut directory = (all.len() as u16).to_le_bytes().to_vec();
    for (tag, values) in all {
        let mut data: Vec<u8> = values
            .iter()
            .flat_map(|value| value.to_le_bytes())
            .collect();
        if data.len() > 4 {
            let offset = (bytes.len() as u32).to_le_bytes().to_vec();
            bytes.append(&mut std::mem::replace(&mut data, offset));
        }
        data.resize(4, 0);
        directory.extend(
            [
                &tag.to_le_bytes()[..],
                &[3, 0],
                &(values.len() as u32).to_le_bytes(),
                &data,
            ]
            .concat(),
        );
    }
    let start = (bytes.len() as u32).to_le_bytes();
    bytes[4..8].copy_from_slice(&start);
    [bytes, directory, vec![0; 4]].concat()
}

fn encoded(format: image::ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image::load_from_memory(&png(SIDE as u32, &quarters()))
        .unwrap()
        .write_to(&mut bytes, format)
        .unwrap();
    bytes.into_inner()
}

fn exr() -> Vec<u8> {
    use exr::prelude::{Image, SpecificChannels, Vec2, WritableImage};
    let linear = |byte: u8| ((f32::from(byte) / 255.0 + 0.055) / 1.055).powf(2.4);
    let channels = SpecificChannels::rgb(|Vec2(x, y): Vec2<usize>| {
        <(f32, f32, f32)>::from(quarters()[y * SIDE + x].map(linear))
    });
    let mut bytes = Cursor::new(Vec::new());
    Image::from_channels((SIDE, SIDE), channels)
        .write()
        .non_parallel()
        .to_buffered(&mut bytes)
        .unwrap();
    bytes.into_inner()
}

/// The image of `quarters`, each with a name.
pub fn in_every_encoding() -> Vec<(&'static str, Vec<u8>)> {
    let samples = quarters().concat();
    let of_colour =
        |interpretation: u16, bits: u16, compression: u16, format: u16, strip: &[u8]| {
            tiff(
                strip,
                &[
                    (258, &[bits; 3]),
                    (259, &[compression]),
                    (262, &[interpretation]),
                    (277, &[3]),
                    (339, &[format; 3]),
                    (530, &[1, 1]),
                ],
            )
        };
    let floats = |white: f32| -> Vec<u8> {
        samples
            .iter()
            .flat_map(|&byte| (f32::from(byte) / 255.0 * white).to_le_bytes())
            .collect()
    };
    let ycbcr = |colour: &[u8; 3]| {
        let [red, green, blue] = colour.map(f64::from);
        let luma = 0.299 * red + 0.587 * green + 0.114 * blue;
        [
            luma,
            128.0 + (blue - luma) / 1.772,
            128.0 + (red - luma) / 1.402,
        ]
        .map(|value| value.round() as u8)
    };
    // A frame of one raw block.
    let zstd = [
        &[0x28, 0xb5, 0x2f, 0xfd, 0, 0][..],
        &((samples.len() as u32) << 3 | 1).to_le_bytes()[..3],
        &samples,
    ]
    .concat();
    let mut jpeg = Vec::new();
    image::codecs::jpeg::JpegEncoder::new_with_quality(&mut jpeg, 100)
        .encode(&samples, 16, 16, image::ExtendedColorType::Rgb8)
        .unwrap();
    let indices: Vec<u8> = quarters()
        .iter()
        .map(|pixel| COLOURS.iter().position(|colour| colour == pixel).unwrap() as u8)
        .collect();
    let of_palette = |bits: u16, strip: &[u8]| {
        let entry = |index: usize| {
            COLOURS
                .get(index % (1 << bits))
                .map_or(0, |colour| u16::from(colour[index >> bits]) * 257)
        };
        tiff(
            strip,
            &[
                (258, &[bits]),
                (262, &[3]),
                (320, &(0..3 << bits).map(entry).collect::<Vec<u16>>()),
            ],
        )
    };
    vec![
        ("bmp", encoded(image::ImageFormat::Bmp)),
        ("tga", encoded(image::ImageFormat::Tga)),
        ("webp", encoded(image::ImageFormat::WebP)),
        ("colour-exr", exr()),
        (
            "ycbcr",
            of_colour(
                6,
                8,
                1,
                1,
                &quarters().iter().flat_map(ycbcr).collect::<Vec<u8>>(),
            ),
        ),
        ("jpeg-tiff", of_colour(6, 8, 7, 1, &jpeg)),
        ("float", of_colour(2, 32, 1, 3, &floats(1.0))),
        ("float-to-255", of_colour(2, 32, 1, 3, &floats(255.0))),
        ("zstd", of_colour(2, 8, 50_000, 1, &zstd)),
        ("palette", of_palette(8, &indices)),
        (
            "palette-of-16",
            of_palette(
                4,
                &indices
                    .chunks(2)
                    .map(|pair| pair[0] << 4 | pair[1])
                    .collect::<Vec<u8>>(),
            ),
        ),
    ]
}

#[test]
fn every_encoding_gives_the_same_colours() {
    let folder = textured_square();
    for (name, bytes) in in_every_encoding() {
        println!("{name}");
        folder.write("site/a.png", bytes);
        expect_quarters(&folder, "site/a.obj", COLOURS);
    }
    let greys: Vec<u8> = quarters()
        .iter()
        .flat_map(|pixel| (f32::from(pixel[0]) / 255.0).to_le_bytes())
        .collect();
    folder.write(
        "site/a.png",
        tiff(&greys, &[(258, &[32]), (262, &[1]), (339, &[3])]),
    );
    expect_quarters(&folder, "site/a.obj", COLOURS.map(|colour| [colour[0]; 3]));
}

#[test]
fn an_image_that_is_too_wide_for_the_adapter_is_a_warning() {
    let folder = textured_square();
    // No adapter that this runs on takes more than 16,384.
    folder.write("site/a.png", png(20_000, &vec![RED; 20_000]));
    folder.refuses(
        "render site --size 8x8 -o a.png --strict",
        &["a.png is drawn reduced"],
    );
}
