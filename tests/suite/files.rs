//! Small files laid out from the specifications, independently of the program's own writers.

use crate::program::Folder;

pub const RED: [u8; 3] = [200, 20, 20];
pub const GREEN: [u8; 3] = [20, 200, 20];
pub const BLUE: [u8; 3] = [20, 20, 200];
pub const WHITE: [u8; 3] = [240, 240, 240];

pub fn png(width: u32, pixels: &[[u8; 3]]) -> Vec<u8> {
    let image =
        image::RgbImage::from_raw(width, pixels.len() as u32 / width, pixels.concat()).unwrap();
    let mut bytes = std::io::Cursor::new(Vec::new());
    image.write_to(&mut bytes, image::ImageFormat::Png).unwrap();
    bytes.into_inner()
}

/// An uncompressed Vista DEM with no palette.
pub fn dem(columns: usize, rows: usize, height: impl Fn(f64, f64) -> f64) -> Vec<u8> {
    let mut bytes = b"Vista DEM File".to_vec();
    bytes.resize(136, 0);
    bytes.extend(
        [columns, rows]
            .iter()
            .flat_map(|&side| (side as u32).to_be_bytes()),
    );
    bytes.resize(2048, 0);
    let sample =
        |i: usize| height((i % columns) as f64 * 30.0, (i / columns) as f64 * 30.0).round() as i16;
    bytes.extend((0..columns * rows).flat_map(|i| sample(i).to_le_bytes()));
    bytes
}

#[derive(Clone, Default)]
pub struct Vst {
    pub big_endian: bool,
    pub texture: &'static str,
    pub placement: &'static str,
    /// s, t, x, y, z.
    pub vertices: Vec<[f32; 5]>,
    pub levels: Vec<Lod>,
}

#[derive(Clone, Default)]
pub struct Lod {
    pub threshold: f32,
    pub strips: Vec<Vec<u32>>,
    pub points: Vec<u32>,
}

impl Lod {
    pub fn of(threshold: f32, strips: &[&[u32]]) -> Self {
        Self {
            threshold,
            strips: strips.iter().map(|strip| strip.to_vec()).collect(),
            points: Vec::new(),
        }
    }
}

impl Vst {
    /// The square from 0,0 to 4,4 at height 0, whose corners lie in the middles of the pixels of a
    /// 2 × 2 image.
    pub fn square() -> Self {
        let vertices = vec![
            [0.0, 0.0, 0.0, 4.0, 0.0],
            [0.0, 0.5, 0.0, 0.0, 0.0],
            [0.5, 0.0, 4.0, 4.0, 0.0],
            [0.5, 0.5, 4.0, 0.0, 0.0],
        ];
        Self {
            texture: "corners.png",
            vertices,
            levels: vec![Lod::of(0.0, &[&[0, 1, 2, 3]])],
            ..Self::default()
        }
    }

    /// A folder with this as `site.vst`, and an image with red, green, blue and white corners.
    pub fn in_folder(&self) -> Folder {
        let folder = Folder::with("site.vst", self.bytes());
        folder.write("corners.png", png(2, &[RED, GREEN, BLUE, WHITE]));
        folder
    }

    pub fn bytes(&self) -> Vec<u8> {
        let words = |words: &[u32]| -> Vec<u8> {
            words
                .iter()
                .flat_map(|word| {
                    if self.big_endian {
                        word.to_be_bytes()
                    } else {
                        word.to_le_bytes()
                    }
                })
                .collect()
        };
        let field =
            |text: &str, size: usize| [text.as_bytes(), &vec![0; size - text.len()]].concat();
        let extreme = |pick: fn(f32, f32) -> f32| {
            [2, 3, 4].map(|axis| {
                self.vertices
                    .iter()
                    .map(|vertex| vertex[axis])
                    .reduce(pick)
                    .unwrap()
                    .to_bits()
            })
        };
        let bounds = words(&[extreme(f32::min), extreme(f32::max)].concat());
        let counts = [
            0,
            0,
            1,
            self.vertices.len() as u32,
            self.levels.len() as u32,
        ];
        let vertices: Vec<u32> = self
            .vertices
            .as_flattened()
            .iter()
            .map(|value| value.to_bits())
            .collect();
        let mut bytes = [
            b"VST\0".to_vec(),
            words(&[0x0302_0100, 0, 8]),
            b"EYEP".to_vec(),
            words(&counts),
        ]
        .concat();
        bytes.extend(
            [
                bounds.clone(),
                field(self.texture, 2048),
                field(self.placement, 4096),
                words(&vertices),
            ]
            .concat(),
        );
        for level in &self.levels {
            let patches = [(0, level.strips.clone()), (1, vec![level.points.clone()])];
            let patches: Vec<_> = patches
                .into_iter()
                .filter(|(_, arrays)| !arrays.concat().is_empty())
                .collect();
            let mut body = Vec::new();
            for (kind, arrays) in &patches {
                body.extend([
                    0,
                    0,
                    *kind,
                    0,
                    arrays.len() as u32,
                    arrays.concat().len() as u32,
                ]);
                body.extend(
                    arrays
                        .iter()
                        .map(|array| array.len() as u32)
                        .chain(arrays.concat()),
                );
            }
            let used: std::collections::BTreeSet<u32> = level
                .strips
                .iter()
                .flatten()
                .chain(&level.points)
                .copied()
                .collect();
            let (size, highest) = (52 + 4 * body.len() as u32, *used.last().unwrap());
            let header = [
                size,
                0,
                0,
                used.len() as u32,
                level.threshold.to_bits(),
                patches.len() as u32,
                highest,
            ];
            bytes.extend([words(&header), bounds.clone(), words(&body)].concat());
        }
        bytes
    }
}

/// One strip from 10,0,1 to 14,4,3, placed by a transform.
pub fn performer(order: fn(u32) -> [u8; 4]) -> Vec<u8> {
    let floats = |values: &[f32]| {
        values
            .iter()
            .map(|value| value.to_bits())
            .collect::<Vec<u32>>()
    };
    let list = |kind: u32, count: u32, words: Vec<u32>| {
        [vec![kind, count, 4 * words.len() as u32], words].concat()
    };
    let node = |words: Vec<u32>| [vec![words.len() as u32], words, vec![u32::MAX]].concat();
    let mut geoset = vec![u32::MAX; 19];
    (geoset[0], geoset[1], geoset[2], geoset[4], geoset[12]) = (1, 1, 0, 0, 0);
    let corners = floats(&[0.0, 0.0, 0.0, 4.0, 0.0, 0.0, 0.0, 4.0, 2.0, 4.0, 4.0, 2.0]);
    let shift =
        floats(&glam::Mat4::from_translation(glam::Vec3::new(10.0, 0.0, 1.0)).to_cols_array());
    let words = [
        vec![0xdb0a_ce00, 26, 0, 16],
        list(4, 1, vec![1, 0, 0, 4]),
        list(5, 1, [vec![4, 0, 0], corners].concat()),
        list(10, 1, geoset),
        list(
            12,
            2,
            [
                node([vec![6], shift, vec![1, 1]].concat()),
                node(vec![2, 1, 0]),
            ]
            .concat(),
        ),
    ]
    .concat();
    words.into_iter().flat_map(order).collect()
}

/// One BC1 block, whose top two rows are red and the others blue.
pub fn dds() -> Vec<u8> {
    let head = [124, 0x1007, 4, 4, 0, 0, 0]
        .into_iter()
        .chain([0; 11])
        .chain([32, 4, u32::from_le_bytes(*b"DXT1")]);
    let words: Vec<u32> = head
        .chain([0, 0, 0, 0, 0, 0x1000, 0, 0, 0, 0, 0x001f_f800, 0x5555_0000])
        .collect();
    [b"DDS ", bytemuck::cast_slice(&words)].concat()
}
