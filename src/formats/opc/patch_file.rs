//! `patch.xml`: what a patch consists of.

use glam::DMat4;
use std::sync::Arc;

use super::camera::StoredCamera;
use super::library::Library;
use super::spelling::{Kind, candidates};
use super::xml::Element;
use crate::base::error::{Context, Result, fail};
use crate::geometry::Aabb;
use crate::store::{Location, parse_xml};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Primitive {
    Point = 1,
    Line,
    Triangle,
    Quad,
}

/// `DiffuseColorN…`, for one N.
pub struct Slot {
    pub number: usize,
    /// With forward slashes.
    pub image: String,
    pub weights: Option<String>,
    pub coordinates: Option<String>,
    pub camera: Option<Result<StoredCamera>>,
}

pub struct PatchFile {
    pub folder: Location,
    library: Arc<Library>,
    pub primitive: Primitive,
    pub tags: Vec<String>,
    pub global_from_local: DMat4,
    pub bounds: Option<Aabb>,
    pub positions: String,
    pub indices: Option<String>,
    pub colours: Option<String>,
    pub normals: Option<String>,
    pub offsets: Option<String>,
    pub patch_coordinates: Option<String>,
    pub slots: Vec<Slot>,
    pub attributes: Vec<String>,
    pub has_flat_positions: bool,
}

impl PatchFile {
    /// `folders` are the ways to spell the folder of all patches.
    pub fn read(folders: &[Location], name: &str, library: &Arc<Library>) -> Result<Self> {
        let reference = format!("{name}/patch.xml");
        let (file, text) = match folders {
            [folder] => {
                library
                    .spellings
                    .read(Kind::Patch, folder, &reference, Location::read_text)?
            }
            _ => {
                let places: Vec<Option<Location>> = folders
                    .iter()
                    .flat_map(|folder| candidates(folder, &reference))
                    .collect();
                library
                    .spellings
                    .read_first(Kind::Patch, &places, Location::read_text)?
            }
        };
        Self::parse(&text, file.parent(), library.clone()).at(&file)
    }

    fn parse(text: &str, folder: Location, library: Arc<Library>) -> Result<Self> {
        let document = parse_xml(text)?;
        let patch = Element::find(&document, "Patch")?;
        let Some(positions) = patch.text_of("Positions") else {
            fail!(Malformed, "there are no Positions")
        };
        let primitive = match patch
            .text_of("GeometryType")
            .map(|name| name.to_lowercase())
            .as_deref()
        {
            Some("pointlist") => Primitive::Point,
            Some("linelist") => Primitive::Line,
            Some("trianglelist") | None => Primitive::Triangle,
            Some("quadlist") => Primitive::Quad,
            Some(other) => fail!(Unsupported, "the GeometryType '{other}' is unknown"),
        };
        let within = |list: &str, name: &str| patch.child(list)?.child(name);
        let slot = |texture: Element| {
            let number: usize = texture
                .name()
                .to_lowercase()
                .strip_prefix("diffusecolor")?
                .strip_suffix("texture")?
                .parse()
                .ok()?;
            let part = |list: &str, end: &str| within(list, &format!("DiffuseColor{number}{end}"));
            Some(Slot {
                number,
                image: texture.text()?.replace('\\', "/"),
                weights: part("Textures", "Weights").and_then(Element::text),
                coordinates: part("Coordinates", "Coordinates").and_then(Element::text),
                camera: part("Cameras", "Camera").map(StoredCamera::parse),
            })
        };
        let mut slots: Vec<Slot> = patch
            .list("Textures")
            .take(crate::base::limits::PATCH_TEXTURES * 2)
            .filter_map(slot)
            .collect();
        slots.sort_by_key(|slot| slot.number);
        Ok(Self {
            folder,
            library,
            primitive,
            tags: patch.tags(),
            global_from_local: patch
                .child("Local2Global")
                .filter(|matrix| matrix.text().is_some())
                .map_or(Ok(DMat4::IDENTITY), Element::matrix)?,
            bounds: patch.child("GlobalBoundingBox").and_then(Element::bounds),
            positions,
            indices: patch.text_of("Indices"),
            colours: patch.text_of("Colors"),
            normals: patch.text_of("Normals"),
            offsets: patch.text_of("Offsets"),
            patch_coordinates: within("Coordinates", "PatchCoordinates").and_then(Element::text),
            slots,
            attributes: patch
                .list("Attributes")
                .map(|attribute| attribute.name().to_owned())
                .collect(),
            has_flat_positions: patch.text_of("Positions2D").is_some(),
        })
    }

    pub fn array(&self, name: &str) -> Result<super::Array> {
        let (_, array) =
            self.library
                .spellings
                .read(Kind::Array, &self.folder, name, super::Array::read)?;
        Ok(array)
    }
}
