//! A Shape as a mesh.

use std::sync::Arc;

use glam::{DAffine2, DVec2, DVec3};

use super::compressed::parameters;
use super::faces::{Attribute, Faces};
use super::instance::Instance;
use super::scene::Builder;
use super::solids;
use crate::base::error::{Context, Result};
use crate::base::units::counted;
use crate::lod::mesh::Mesh;
use crate::model::Wrap;
use crate::model::{Image, Texture, Topology, colour_bytes};

impl Builder<'_> {
    /// The standard node that a field holds.
    fn part(&mut self, node: Option<&Instance>, field: &str) -> Result<Option<Instance>> {
        node.and_then(|node| node.children(field).pop())
            .map_or(Ok(None), |child| self.resolve(child))
    }

    fn faces(&mut self, node: &Instance) -> Result<Option<Faces>> {
        let indices = |name: &str| node.value(name).integers().to_vec();
        let mut attribute = |field: &str, values: &str| -> Result<Attribute<DVec3>> {
            let values = self
                .part(Some(node), field)?
                .map(|held| held.vectors(values))
                .unwrap_or_default();
            Ok(Attribute {
                values,
                indices: indices(&format!("{field}Index")),
                per_face: !node.is_on(&format!("{field}PerVertex")),
            })
        };
        let points = attribute("coord", "point")?;
        let colours = attribute("color", "color")?;
        let normals = attribute("normal", "vector")?;
        let places = self
            .part(Some(node), "texCoord")?
            .map(|held| held.pairs("point"))
            .unwrap_or_default();
        let given = Faces {
            topology: Topology::Triangles,
            points: points.values,
            corners: points.indices,
            colours,
            normals,
            coordinates: Attribute {
                values: places,
                indices: indices("texCoordIndex"),
                per_face: false,
            },
            clockwise: !node.is_on("ccw"),
            maybe_concave: !node.is_on("convex"),
            crease_angle: node.number("creaseAngle", 0.0),
        };
        let location = &node.context.loaded.location;
        Ok(Some(match node.node().type_name() {
            "IndexedFaceSet" => given,
            "IndexedLineSet" => Faces {
                topology: Topology::Lines,
                ..given
            },
            "PointSet" => Faces {
                topology: Topology::Points,
                corners: (0..given.points.len() as i32)
                    .flat_map(|point| [point, -1])
                    .collect(),
                ..given
            },
            "ElevationGrid" => solids::elevation_grid(node, given).at(location)?,
            "Extrusion" => solids::extrusion(node, given).at(location)?,
            "Box" => solids::cuboid(node),
            "Sphere" => solids::sphere(node),
            kind @ ("Cone" | "Cylinder") => solids::frustum(node, kind == "Cone"),
            _ if node.node().is_compressed() => {
                let method = parameters(node.node())
                    .split(':')
                    .next()
                    .unwrap_or_default();
                self.skip(format!(
                    "{location}: geometry compressed by {method} is left out: that method's bitstream is unpublished"
                ));
                return Ok(None);
            }
            kind => {
                self.skip(format!("{location}: {kind} is not drawn"));
                return Ok(None);
            }
        }))
    }

    fn texture(&mut self, node: &Instance) -> Option<Arc<Texture>> {
        if node.node().type_name() == "ImageTexture" {
            let (urls, context) = node.field("url")?;
            let texture = self
                .images
                .texture(&context.loaded.location, urls.texts())?;
            if !texture.found {
                self.violations.add(&texture.name, "an image is missing");
            }
            return Some(texture);
        }
        let image = node.value("image");
        let [width, height, components, pixels @ ..] = image.integers() else {
            return None;
        };
        let colour = |pixel: &i32| match (components, pixel.to_be_bytes()) {
            (1, [.., grey]) | (2, [.., grey, _]) => [grey, grey, grey, 255],
            (3, [_, red, green, blue]) | (_, [red, green, blue, _]) => [red, green, blue, 255],
        };
        let from_top = (!pixels.is_empty())
            .then(|| pixels.chunks(*width as usize).rev().flatten().map(colour))?;
        let texture = || {
            Texture::in_memory(
                "PixelTexture",
                Image::colour(*width as u32, *height as u32, from_top.collect()),
            )
        };
        Some(
            self.pixel_textures
                .entry(Arc::as_ptr(&image).addr())
                .or_insert_with(texture)
                .clone(),
        )
    }

    pub fn shape(&mut self, shape: &Instance) -> Result<Option<Mesh>> {
        let Some(geometry) = self.part(Some(shape), "geometry")? else {
            return Ok(None);
        };
        let Some(mut faces) = self.faces(&geometry)? else {
            return Ok(None);
        };
        let appearance = self.part(Some(shape), "appearance")?;
        let material = self.part(appearance.as_ref(), "material")?;
        let transform = self.part(appearance.as_ref(), "textureTransform")?;
        let source = self
            .part(appearance.as_ref(), "texture")?
            .filter(|_| faces.topology.is_surface());
        let texture = source
            .as_ref()
            .and_then(|source| self.texture(source))
            .filter(|texture| texture.found);
        if texture.is_some() {
            faces.fill_in_coordinates();
        }
        let (mut mesh, dropped) = faces.mesh(texture.as_ref().map(|_| {
            transform
                .as_ref()
                .map_or(DAffine2::IDENTITY, texture_transform)
        }));
        let location = &geometry.context.loaded.location;
        if dropped > 0 {
            self.complain(
                location,
                &format!("{} with an index out of range", counted(dropped, "face")),
            );
        }
        let own_colour = material.map_or(DVec3::ONE, |material| {
            match material.vector("diffuseColor", DVec3::splat(0.8)) {
                diffuse if faces.topology.is_surface() && diffuse != DVec3::ZERO => diffuse,
                _ => material.vector("emissiveColor", DVec3::ZERO),
            }
        });
        // Black was only ever meant to lie under an image, and would hide the shape of terrain
        // whose image is lost.
        if mesh.colours.is_empty()
            && texture.is_none()
            && (source.is_none() || own_colour != DVec3::ZERO)
        {
            mesh.colours = vec![colour_bytes(own_colour); mesh.points.len()];
        }
        let name = shape
            .node()
            .name
            .clone()
            .or(geometry.node().name.clone())
            .unwrap_or_else(|| format!("{} in {}", geometry.node().type_name(), location.name()));
        Ok(Some(Mesh {
            name,
            texture,
            wrap: ["repeatS", "repeatT"]
                .map(|field| source.as_ref().is_some_and(|source| source.is_on(field)))
                .map(Wrap::repeating_if),
            ..mesh
        }))
    }
}

fn texture_transform(node: &Instance) -> DAffine2 {
    let pair = |name: &str, default: f64| DVec2::from(node.numbers(name, [default; 2]));
    let turned = DAffine2::from_scale(pair("scale", 1.0))
        * DAffine2::from_angle(node.number("rotation", 0.0));
    DAffine2::from_translation(-pair("center", 0.0))
        * turned
        * DAffine2::from_translation(pair("translation", 0.0) + pair("center", 0.0))
}
