//! The layers that are written, as points, and what must be known of them beforehand.

use std::any::Any;
use std::sync::Arc;

use crate::base::error::Result;
use crate::export::{Job, each_batch_of_points};
use crate::formats::las::placement::Placement;
use crate::formats::las::read::LasReader;
use crate::geometry::Aabb;
use crate::model::{ColourDepth, Fields, Lattice, Layer, Points};

/// Of a metre. Points that need more are rounded.
pub const MOST_DECIMALS: i32 = 6;
const LEAST_DECIMALS: i32 = 3;

pub fn las_reader(layer: &Layer) -> Option<&LasReader> {
    let reader: &dyn Any = &**layer.info.points.as_ref()?;
    reader.downcast_ref()
}

/// Of the points that a layer gives to the file.
#[derive(Clone, Default)]
pub struct Contents {
    /// In the units of the file to be written.
    pub bounds: Aabb,
    /// So many hold every coordinate exactly. One more than `MOST_DECIMALS` if none do.
    pub decimals: i32,
    pub intensities: Option<[f32; 2]>,
    has_fractional_intensities: bool,
    pub has_colours: bool,
    pub has_normals: bool,
    largest_channel: u16,
}

impl Contents {
    fn of(points: &Points, placement: Placement) -> Self {
        let coordinates: Vec<glam::DVec3> = points
            .positions
            .iter()
            .map(|&position| placement.to_file(position))
            .collect();
        let is_enough = |&decimals: &i32| Lattice::decimal(decimals).holds(&coordinates);
        let intensities = || {
            points
                .intensities
                .iter()
                .copied()
                .filter(|value| value.is_finite())
        };
        let ends = intensities()
            .reduce(f32::min)
            .zip(intensities().reduce(f32::max));
        Self {
            decimals: (LEAST_DECIMALS..=MOST_DECIMALS)
                .find(is_enough)
                .unwrap_or(MOST_DECIMALS + 1),
            bounds: Aabb::around(coordinates),
            intensities: ends.map(Into::into),
            has_fractional_intensities: intensities().any(|value| value.fract() != 0.0),
            has_colours: !points.colours.is_empty(),
            has_normals: !points.normals.is_empty(),
            largest_channel: points.largest_channel(),
        }
    }

    fn include(&mut self, other: &Self) {
        self.bounds = self.bounds.union(other.bounds);
        self.decimals = self.decimals.max(other.decimals);
        let ranges = self.intensities.into_iter().chain(other.intensities);
        self.intensities = ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        self.has_fractional_intensities |= other.has_fractional_intensities;
        self.has_colours |= other.has_colours;
        self.has_normals |= other.has_normals;
        self.largest_channel = self.largest_channel.max(other.largest_channel);
    }

    /// Reads the layer once.
    pub fn survey(job: &Job, layer: &Arc<Layer>, placement: Placement) -> Result<Self> {
        let mut contents = Self::default();
        let of_batch = |points: Points| Ok(Self::of(&points, placement));
        each_batch_of_points(
            job.layer_set,
            layer,
            Fields::Shown,
            job.progress,
            of_batch,
            |batch| {
                contents.include(&batch);
                Ok(())
            },
        )?;
        Ok(contents)
    }

    /// LAS holds whole intensities from 0 to 65,535. This gives the range to stretch over those,
    /// if the layer's are not such.
    pub fn intensities_to_stretch(&self) -> Option<[f32; 2]> {
        let [low, high] = self.intensities?;
        if !self.has_fractional_intensities && low >= 0.0 && high <= u16::MAX.into() {
            None
        } else if low >= 0.0 && high <= 1.0 {
            Some([0.0, 1.0])
        } else {
            Some([low, high])
        }
    }

    pub fn has_8_bit_colours(&self, layer: &Layer) -> bool {
        let is_unknown = layer
            .info
            .points
            .as_ref()
            .is_some_and(|reader| reader.has_colours_of_unknown_depth());
        is_unknown && ColourDepth::judged_by(self.largest_channel) == ColourDepth::Bits8
    }
}
