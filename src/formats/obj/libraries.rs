//! The materials that an OBJ's libraries define, and giving them to its meshes.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::mtl::{self, Material};
use super::read::words;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Error, ErrorKind};
use crate::formats::linked::{LinkedImages, follow};
use crate::lod::mesh::Mesh;
use crate::model::{Texture, Violations, Wrap};
use crate::store::Location;

/// What exporters write for faces that have no material.
const NO_MATERIAL: [&str; 5] = ["", "(null)", "none", "default", "off"];

#[derive(Default)]
pub struct Libraries {
    pub materials: BTreeMap<String, Material>,
    pub files: Vec<Location>,
    pub violations: Violations,
}

/// The libraries of one `mtllib`: a name that may have spaces, or several names, each perhaps in
/// quotes.
fn library_names<'a>(statement: &'a str, file: &Location) -> Vec<&'a str> {
    if statement.contains('"') {
        let pieces = statement.split('"').enumerate();
        pieces
            .flat_map(|(index, piece)| {
                if index % 2 == 1 {
                    vec![piece]
                } else {
                    words(piece).collect()
                }
            })
            .collect()
    } else if words(statement).nth(1).is_some()
        && follow(file, statement).is_some_and(|found| found.is_served())
    {
        vec![statement]
    } else {
        words(statement).collect()
    }
}

impl Libraries {
    /// From the rest of each `mtllib` statement.
    pub fn read(statements: &[String], file: &Location, warnings: &Diagnostics) -> Self {
        let mut libraries = Self::default();
        for name in statements
            .iter()
            .flat_map(|statement| library_names(statement, file))
        {
            let not_found = || {
                Error::new(
                    ErrorKind::NotFound,
                    format_args!("the materials in {name} were not found"),
                )
                .at(file)
            };
            let library = follow(file, name).ok_or_else(not_found);
            libraries.files.extend(library.clone());
            if let Err(cause) =
                library.and_then(|library| mtl::read(&library, &mut libraries.materials))
            {
                warnings.warn(cause);
                libraries
                    .violations
                    .add(name, "a material file is missing or cannot be read");
            }
        }
        libraries
    }

    /// How many materials change anything.
    pub fn count_in_effect(&self) -> usize {
        self.materials
            .values()
            .filter(|material| material.colour.is_some() || material.map.is_some())
            .count()
    }

    /// For a material that is in no library, though all were read. No picture could show more than
    /// it does, so this is no defect.
    pub fn warning_for(&self, name: &str) -> Option<String> {
        let is_undefined =
            !self.materials.contains_key(name) && !NO_MATERIAL.contains(&&*name.to_lowercase());
        (is_undefined && self.violations.list().is_empty())
            .then(|| format!("no library defines the material '{name}', so its faces are plain"))
    }

    pub fn texture(&self, name: &str, images: &mut LinkedImages) -> Option<Arc<Texture>> {
        let map = self.materials.get(name)?.map.as_ref()?;
        images.texture(&map.library, std::slice::from_ref(&map.reference))
    }

    pub fn applied(&self, name: &str, texture: Option<Arc<Texture>>, mesh: Mesh) -> Mesh {
        let mut mesh = Mesh {
            name: if name.is_empty() { "mesh" } else { name }.to_owned(),
            texture,
            ..mesh
        };
        let Some(material) = self.materials.get(name) else {
            return mesh;
        };
        if let Some(map) = &material.map {
            mesh.wrap = [Wrap::repeating_if(map.repeats); 2];
            for place in &mut mesh.coordinates {
                *place = *place * map.scale + map.offset;
            }
        }
        if let Some(colour) = material
            .colour
            .filter(|_| mesh.colours.is_empty() && mesh.texture.is_none())
        {
            mesh.colours = vec![colour; mesh.points.len()];
        }
        mesh
    }
}
