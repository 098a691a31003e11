//! A batch of a scan's points, as readers give them and as the index keeps them.

use glam::{DVec3, Vec3};

use crate::geometry::Aabb;

use super::{Attribute, AttributeKind, Patch, Topology, gather};

/// Red, green, blue, and 1. All four are 0 for a point that has no colour.
pub type PointColour = [u16; 4];

/// What a patch shows for a point with no colour. Its alpha says so.
const NO_COLOUR: [u8; 4] = [160, 160, 160, 0];

/// Each array but `records` is empty or has an entry for every position.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Points {
    /// In metres.
    pub positions: Vec<DVec3>,
    /// As stored, and NaN where there is none.
    pub intensities: Vec<f32>,
    pub classes: Vec<u8>,
    pub colours: Vec<PointColour>,
    pub normals: Vec<Vec3>,
    /// The points as their file has them, each of the same length, for a writer of that format.
    pub records: Vec<u8>,
}

/// How much of their 16 bits a file's colours use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ColourDepth {
    /// The file has room for colours, and only zeros in it.
    Unused,
    Bits8,
    Bits16,
}

impl ColourDepth {
    pub fn judged_by(largest_channel: u16) -> Self {
        match largest_channel {
            0 => Self::Unused,
            1..=255 => Self::Bits8,
            _ => Self::Bits16,
        }
    }

    pub fn to_bytes(self, [red, green, blue, is_there]: PointColour) -> [u8; 4] {
        let shift = if self == Self::Bits8 { 0 } else { 8 };
        let byte = |channel: u16| (channel >> shift).min(255) as u8;
        match is_there {
            0 => NO_COLOUR,
            _ => [byte(red), byte(green), byte(blue), 255],
        }
    }
}

/// From 8 bits a channel.
pub fn point_colour(bytes: [u8; 3]) -> PointColour {
    let [red, green, blue] = bytes.map(|byte| u16::from_be_bytes([byte; 2]));
    [red, green, blue, 1]
}

fn append_column<T: Copy>(own: &mut Vec<T>, own_count: usize, more: &[T], total: usize, blank: T) {
    if !own.is_empty() || !more.is_empty() {
        own.resize(own_count, blank);
        own.extend_from_slice(more);
        own.resize(total, blank);
    }
}

impl Points {
    pub fn len(&self) -> usize {
        self.positions.len()
    }

    pub fn is_empty(&self) -> bool {
        self.positions.is_empty()
    }

    pub fn bounds(&self) -> Aabb {
        Aabb::around(self.positions.iter().copied())
    }

    pub fn record_length(&self) -> usize {
        self.records.len().checked_div(self.len()).unwrap_or(0)
    }

    pub fn largest_channel(&self) -> u16 {
        let largest = |&[red, green, blue, _]: &PointColour| red.max(green).max(blue);
        self.colours.iter().map(largest).max().unwrap_or(0)
    }

    /// The two may differ in what they have, as the scans of one E57 file do.
    pub fn append(&mut self, more: &Self) {
        let count = self.len();
        let total = count + more.len();
        self.positions.extend_from_slice(&more.positions);
        append_column(
            &mut self.intensities,
            count,
            &more.intensities,
            total,
            f32::NAN,
        );
        append_column(&mut self.classes, count, &more.classes, total, 0);
        append_column(&mut self.colours, count, &more.colours, total, [0; 4]);
        append_column(&mut self.normals, count, &more.normals, total, Vec3::ZERO);
        self.records.extend_from_slice(&more.records);
    }

    pub fn subset(&self, indices: &[u32]) -> Self {
        let length = self.record_length();
        let mut records: Vec<u8> = Vec::with_capacity(length * indices.len());
        if length > 0 {
            for &index in indices {
                records.extend_from_slice(&self.records[index as usize * length..][..length]);
            }
        }
        Self {
            positions: gather(&self.positions, indices),
            intensities: gather(&self.intensities, indices),
            classes: gather(&self.classes, indices),
            colours: gather(&self.colours, indices),
            normals: gather(&self.normals, indices),
            records,
        }
    }

    /// Those whose index passes.
    pub fn filtered(self, is_kept: impl Fn(&Self, usize) -> bool) -> Self {
        if (0..self.len()).all(|index| is_kept(&self, index)) {
            return self;
        }
        let indices = 0..self.len() as u32;
        let kept: Vec<u32> = indices
            .filter(|&index| is_kept(&self, index as usize))
            .collect();
        self.subset(&kept)
    }

    /// From the first.
    pub fn every_nth(&self, step: usize) -> Self {
        let indices: Vec<u32> = (0..self.len() as u32).step_by(step).collect();
        self.subset(&indices)
    }

    pub fn into_patch(self, depth: ColourDepth) -> Patch {
        let classes = self.classes.iter().map(|&class| f32::from(class)).collect();
        let columns = [
            (AttributeKind::Intensity, self.intensities),
            (AttributeKind::Class, classes),
        ];
        let present = columns.into_iter().filter(|(_, values)| !values.is_empty());
        let colours = match depth {
            ColourDepth::Unused => &[][..],
            ColourDepth::Bits8 | ColourDepth::Bits16 => &self.colours,
        };
        Patch {
            name: "points".to_owned(),
            topology: Topology::Points,
            colours: colours
                .iter()
                .map(|&colour| depth.to_bytes(colour))
                .collect(),
            normals: self.normals,
            attributes: present
                .map(|(kind, values)| Attribute { kind, values })
                .collect(),
            ..Patch::from_world(&self.positions)
        }
    }
}
