//! A product's samples as an ordered grid, with its camera image resampled onto that.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use glam::{DVec3, Vec3};

use crate::base::error::Result;
use crate::model::{
    FramedModel, GridBlock, Image, OrderedGrid, StereoCamera, places, srgb_from_linear,
};

const MOST_TEXELS_PER_CELL: f64 = 4.0;

pub struct StereoGrid {
    size: [usize; 2],
    origin: DVec3,
    /// About the origin. They keep far more than a stereo pair can measure.
    points: Vec<Vec3>,
    cells: Vec<u8>,
    is_backwards: bool,
    camera: Option<Arc<StereoCamera>>,
    /// `None` if it cannot be read, of which drawing warns.
    image: OnceLock<Option<Image>>,
}

impl StereoGrid {
    pub fn new(block: GridBlock, is_backwards: bool, camera: Option<Arc<StereoCamera>>) -> Self {
        let first = || {
            block
                .points
                .iter()
                .copied()
                .find(|point| point.is_finite())
                .unwrap_or_default()
        };
        let origin = camera
            .as_ref()
            .map_or_else(first, |camera| camera.product.model.c);
        let points = block
            .points
            .iter()
            .map(|point| (point - origin).as_vec3())
            .collect();
        Self {
            size: block.size,
            origin,
            points,
            cells: block.cells,
            is_backwards,
            camera,
            image: OnceLock::new(),
        }
    }

    fn picture(&self) -> Option<(&FramedModel, &Image)> {
        let camera = self.camera.as_ref()?;
        let image = self
            .image
            .get_or_init(|| camera.image.as_ref()?.load().ok());
        Some((&camera.image_frame, image.as_ref()?))
    }
}

impl OrderedGrid for StereoGrid {
    fn size(&self) -> [usize; 2] {
        self.size
    }

    fn spacing(&self) -> f64 {
        self.camera
            .as_ref()
            .map_or(1.0, |camera| camera.range / self.size[0] as f64)
    }

    fn faces_backwards(&self) -> bool {
        self.is_backwards
    }

    fn texels_per_cell(&self) -> usize {
        let ratio = |(_, image): (&FramedModel, &Image)| {
            (f64::from(image.width) / self.size[0] as f64).ceil()
        };
        self.picture().map_or(0, |picture| {
            ratio(picture).clamp(1.0, MOST_TEXELS_PER_CELL) as usize
        })
    }

    fn block(&self, [columns, rows]: [Range<usize>; 2]) -> Result<Option<GridBlock>> {
        let index = |[column, row]: [usize; 2], width: usize| {
            (rows.start + row) * width + columns.start + column
        };
        let size = [columns.len(), rows.len()];
        let points = places(size)
            .map(|place| self.origin + self.points[index(place, self.size[0])].as_dvec3());
        let mut block = GridBlock {
            size,
            points: points.collect(),
            ..GridBlock::default()
        };
        block.cells = places(block.cell_counts())
            .map(|cell| self.cells[index(cell, self.size[0] - 1)])
            .collect();
        if let Some((frame, image)) = self.picture() {
            let colour = |point: DVec3| {
                let place = frame
                    .place_of(point)
                    .filter(|&place| FramedModel::holds(place))?;
                Some(srgb_from_linear(
                    image.sample(place * image.size() - 0.5).with_w(1.0),
                ))
            };
            let pixels = block
                .texel_points(self.texels_per_cell())
                .into_iter()
                .map(|point| colour(point).unwrap_or_default());
            let [width, height] = block.image_size(self.texels_per_cell());
            block.image = Some(Image::colour(width as u32, height as u32, pixels.collect()));
        }
        Ok(Some(block))
    }
}
