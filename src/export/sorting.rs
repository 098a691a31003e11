//! Parts on their way through the tiler, which sorts more of them than memory holds.

use glam::{DVec2, Vec4};

use super::parts::{Corner, Part};
use crate::model::{Texture, Topology, linear_from_srgb, srgb_from_linear};
use crate::tiler::meshes::{Material, Piece};

impl Part {
    /// `image` is the number and the size of its image.
    pub fn to_piece(&self, image: Option<(u32, DVec2)>) -> Piece {
        let (topology, indices) = self.primitives();
        let corners = || self.corners.iter();
        let has_normals =
            image.is_none() && corners().any(|corner| corner.normal != glam::Vec3::ZERO);
        let has_colours = image.is_none() && self.coloured;
        let coordinates = image.into_iter().flat_map(|(_, size)| {
            corners().map(move |corner| ((corner.pixel + 0.5) / size).as_vec2())
        });
        Piece {
            material: Material {
                topology,
                image: image.map(|(number, _)| number),
                wrap: self.wrap,
            },
            positions: corners().map(|corner| corner.position).collect(),
            normals: corners()
                .filter(|_| has_normals)
                .map(|corner| corner.normal)
                .collect(),
            colours: corners()
                .filter(|_| has_colours)
                .map(|corner| srgb_from_linear(corner.colour))
                .collect(),
            coordinates: coordinates.collect(),
            indices: indices.to_vec(),
        }
    }

    /// It has no image yet, but its corners are in one of this size.
    pub fn of_piece(piece: &Piece, image_size: DVec2) -> Self {
        let corner = |(vertex, &position): (usize, &glam::DVec3)| Corner {
            position,
            normal: piece.normals.get(vertex).copied().unwrap_or_default(),
            pixel: piece
                .coordinates
                .get(vertex)
                .map_or(DVec2::ZERO, |place| place.as_dvec2() * image_size - 0.5),
            colour: piece
                .colours
                .get(vertex)
                .map_or(Vec4::ONE, |&colour| linear_from_srgb(colour)),
        };
        let indices_if = |topology: Topology| {
            if piece.material.topology == topology {
                &piece.indices[..]
            } else {
                &[]
            }
        };
        Self {
            corners: piece.positions.iter().enumerate().map(corner).collect(),
            triangles: piece.triangles().to_vec(),
            lines: indices_if(Topology::Lines).as_chunks().0.to_vec(),
            points: indices_if(Topology::Points).to_vec(),
            wrap: piece.material.wrap,
            coloured: !piece.colours.is_empty(),
            ..Self::default()
        }
    }

    pub fn of_shown(shown: &crate::tiler::meshes::Shown) -> Self {
        let Some(image) = shown.image.clone() else {
            return Self::of_piece(&shown.piece, DVec2::ONE);
        };
        let plain = Self::of_piece(&shown.piece, image.size());
        let own = image.clone();
        let texture = Texture::new("tile", move || Ok((*own).clone()));
        Self {
            texture: Some(texture),
            image: Some(image),
            is_tinted: plain.coloured,
            ..plain
        }
    }
}
