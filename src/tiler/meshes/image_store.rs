//! Decoded images put aside in squares. A survey's images together exceed memory, and each leaf
//! needs a little of many.

use std::path::Path;
use std::sync::Arc;

use glam::{DVec2, IVec2, UVec2};

use crate::base::cache::{Cache, Key};
use crate::base::error::Result;
use crate::model::{Image, Wrap};
use crate::store::ByteSource;
use crate::tiler::Scratch;

const SIDE: u32 = 128;
const CACHE_BYTES: usize = 200_000_000;

struct StoredImage {
    size: UVec2,
    /// Of its squares, row by row.
    offsets: Vec<u64>,
}

pub struct ImageStore {
    bytes: Scratch,
    images: Vec<StoredImage>,
    squares: Arc<Cache>,
}

impl ImageStore {
    pub fn new(folder: &Path) -> Self {
        Self {
            bytes: Scratch::new(folder, None),
            images: Vec::new(),
            squares: Cache::new(CACHE_BYTES),
        }
    }

    /// Returns its number, which counts from 0.
    pub fn add(&mut self, image: &Image) -> Result<u32> {
        let pixels = image.colours();
        let width = image.width as usize;
        let mut offsets: Vec<u64> = Vec::new();
        for band in pixels.chunks(width * SIDE as usize) {
            for left in (0..width).step_by(SIDE as usize) {
                let columns = left..(left + SIDE as usize).min(width);
                let rows: Vec<&[[u8; 4]]> = band
                    .chunks(width)
                    .map(|row| &row[columns.clone()])
                    .collect();
                offsets.push(self.bytes.append(rows.concat().as_flattened())?.start);
            }
        }
        self.images.push(StoredImage {
            size: UVec2::new(image.width, image.height),
            offsets,
        });
        Ok(self.images.len() as u32 - 1)
    }

    pub fn size(&self, image: u32) -> UVec2 {
        self.images[image as usize].size
    }

    fn square(&self, image: u32, place: UVec2) -> Result<Arc<Image>> {
        let stored = &self.images[image as usize];
        let offset = stored.offsets[(place.y * stored.size.x.div_ceil(SIDE) + place.x) as usize];
        let size = (stored.size - place * SIDE).min(UVec2::splat(SIDE));
        self.squares.get_or_load(Key::new(0, offset), || {
            let length = u64::from(size.element_product()) * size_of::<[u8; 4]>() as u64;
            let bytes = self.bytes.read_range(offset..offset + length)?;
            Ok(Image::colour(size.x, size.y, bytes.as_chunks().0.to_vec()))
        })
    }

    /// Visits each pixel of a rectangle, which may reach beyond the image, with its place in that.
    pub fn each_pixel(
        &self,
        image: u32,
        wrap: [Wrap; 2],
        corner: IVec2,
        size: UVec2,
        mut visit: impl FnMut(UVec2, [u8; 4]),
    ) -> Result<()> {
        let whole = self.size(image).as_dvec2();
        // For each column or row of the rectangle, that of the image.
        let [columns, rows] = [0, 1].map(|axis| {
            let source = |step: u32| {
                let place = Wrap::apply(wrap, corner.as_dvec2() + f64::from(step), whole);
                (
                    step,
                    place.round().clamp(DVec2::ZERO, whole - 1.0)[axis] as u32,
                )
            };
            (0..size[axis]).map(source).collect::<Vec<(u32, u32)>>()
        });
        let share_a_square = |a: &(u32, u32), b: &(u32, u32)| a.1 / SIDE == b.1 / SIDE;
        for rows in rows.chunk_by(share_a_square) {
            for columns in columns.chunk_by(share_a_square) {
                let square = self.square(image, UVec2::new(columns[0].1, rows[0].1) / SIDE)?;
                let pixels = square.colours();
                for &(y, row) in rows {
                    for &(x, column) in columns {
                        visit(
                            UVec2::new(x, y),
                            pixels[(row % SIDE * square.width + column % SIDE) as usize],
                        );
                    }
                }
            }
        }
        Ok(())
    }

    pub fn whole(&self, image: u32) -> Result<Image> {
        let size = self.size(image);
        let mut pixels = vec![[0; 4]; size.x as usize * size.y as usize];
        self.each_pixel(
            image,
            Default::default(),
            IVec2::ZERO,
            size,
            |place, pixel| {
                pixels[place.y as usize * size.x as usize + place.x as usize] = pixel;
            },
        )?;
        Ok(Image::colour(size.x, size.y, pixels))
    }
}
