//! A PLY's vertices, with their normals, colours and texture coordinates.

use glam::{DVec3, Vec2, Vec3};

use super::header::Element;
use super::table::Table;
use super::values::Values;
use crate::base::error::{Result, fail};
use crate::model::Attribute;

use crate::lod::mesh::is_usable;
use crate::model::{AttributeKind, Patch, colour_bytes, white_level};

#[derive(Default)]
pub struct Vertices {
    /// With no indices yet. A point that is not usable is NaN.
    pub patch: Patch,
    /// With 0,0 at the image's bottom left corner. Empty if there are none.
    pub coordinates: Vec<Vec2>,
}

/// Only a byte says by its type what white is. Programs put bytes into floats and into wider
/// integers alike.
pub fn colours(stored: &[Vec3], element: &Element) -> Vec<[u8; 4]> {
    let is_float = element
        .colour_columns()
        .is_some_and(|[red, ..]| element.properties[red].number.1 == b'f');
    let channels = stored
        .iter()
        .flat_map(|colour| colour.as_dvec3().to_array());
    let white = element.white.unwrap_or_else(|| white_level(channels));
    let white = if is_float { white } else { white.max(255.0) };
    stored
        .iter()
        .map(|colour| colour_bytes(colour.as_dvec3() / white))
        .collect()
}

/// The position in single precision, and what that loses.
#[inline]
fn split(parts: [f64; 3], origin: DVec3) -> (Vec3, Vec3) {
    let way = if is_usable(parts.into()) {
        DVec3::from(parts) - origin
    } else {
        DVec3::NAN
    };
    (way.as_vec3(), (way - way.as_vec3().as_dvec3()).as_vec3())
}

fn origin_near(parts: [f64; 3]) -> Option<DVec3> {
    Some(DVec3::from(parts).round()).filter(|&point| is_usable(point))
}

fn as_normal(parts: [f64; 3]) -> Vec3 {
    DVec3::from(parts).normalize_or_zero().as_vec3()
}

pub fn as_vector(parts: [f64; 3]) -> Vec3 {
    DVec3::from(parts).as_vec3()
}

pub enum Rows<'a, 'b> {
    Even(Table<'a>),
    OneByOne(&'b mut Values<'a>),
}

impl<'a, 'b> Rows<'a, 'b> {
    pub fn next_in(values: &'b mut Values<'a>, element: &Element) -> Self {
        values
            .table(element)
            .map_or(Self::OneByOne(values), Self::Even)
    }
}

pub fn read(element: &Element, rows: Rows, has_images: bool) -> Result<Vertices> {
    let Some(position) = element.columns(["x", "y", "z"]) else {
        fail!(Malformed, "the vertices have no x, y and z")
    };
    let normal = element.columns(["nx", "ny", "nz"]);
    let colour = element.colour_columns();
    let coordinate = element
        .coordinate_columns()
        .filter(|_| has_images)
        .map(|[u, v]| [u, v, v]);
    let mut patch = Patch {
        name: "mesh".to_owned(),
        ..Patch::default()
    };
    let scalars = [
        (AttributeKind::Intensity, element.intensity_column()),
        (AttributeKind::Class, element.class_column()),
    ];
    let (kinds, scalar_columns): (Vec<AttributeKind>, Vec<usize>) = scalars
        .into_iter()
        .filter_map(|(kind, column)| Some((kind, column?)))
        .unzip();
    patch.attributes = kinds
        .into_iter()
        .map(|kind| Attribute {
            kind,
            values: Vec::new(),
        })
        .collect();
    let mut coordinates: Vec<Vec2> = Vec::new();
    match rows {
        Rows::Even(table) => {
            // Single precision is held as it is.
            if position
                .iter()
                .any(|&column| element.properties[column].number != (4, b'f'))
            {
                patch.origin = origin_near(table.first(position)?).unwrap_or_default();
                patch.residuals = table.map(position, |parts| split(parts, patch.origin).1)?;
            }
            patch.positions = table.map(position, |parts| split(parts, patch.origin).0)?;
            patch.normals = normal
                .map(|columns| table.map(columns, as_normal))
                .transpose()?
                .unwrap_or_default();
            for (attribute, &column) in patch.attributes.iter_mut().zip(&scalar_columns) {
                attribute.values = table.map([column; 3], |[value, ..]| value as f32)?;
            }
            patch.colours = match colour {
                Some(columns) if element.properties[columns[0]].number.0 == 1 => {
                    table.map(columns, |parts| colour_bytes(DVec3::from(parts) / 255.0))?
                }
                Some(columns) => colours(&table.map(columns, as_vector)?, element),
                None => Vec::new(),
            };
            coordinates = coordinate
                .map(|columns| table.map(columns, |parts| as_vector(parts).truncate()))
                .transpose()?
                .unwrap_or_default();
        }
        Rows::OneByOne(values) => {
            let mut origin: Option<DVec3> = None;
            let mut stored_colours: Vec<Vec3> = Vec::new();
            values.rows(element, |row| {
                let parts = |columns: [usize; 3]| columns.map(|column| row.singles[column]);
                origin = origin.or_else(|| origin_near(parts(position)));
                let (rounded, residual) = split(parts(position), origin.unwrap_or_default());
                patch.positions.push(rounded);
                for (attribute, &column) in patch.attributes.iter_mut().zip(&scalar_columns) {
                    attribute.values.push(row.singles[column] as f32);
                }
                patch.residuals.push(residual);
                patch.normals.extend(normal.map(parts).map(as_normal));
                stored_colours.extend(colour.map(parts).map(as_vector));
                coordinates.extend(coordinate.map(|columns| as_vector(parts(columns)).truncate()));
            })?;
            patch.origin = origin.unwrap_or_default();
            patch.colours = colours(&stored_colours, element);
        }
    }
    if patch.normals.iter().all(|&normal| normal == Vec3::ZERO) {
        patch.normals = Vec::new();
    }
    Ok(Vertices { patch, coordinates })
}
