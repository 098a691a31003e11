//! A material's base colour: its factor, its image, and how that lies on the texture coordinates.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use glam::{DAffine2, DVec2, DVec4, Vec4};

use super::buffers::Buffers;
use super::schema::{self, TextureInfo, item};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Context, Result};
use crate::formats::images::{self, BitDepthScaling};
use crate::formats::{OpenOptions, json};
use crate::model::{Image, Stored, Texture, Violations, Wrap, linear_from_srgb, srgb_from_linear};

#[derive(Default)]
pub struct BaseColour {
    /// Linear. `None` for white.
    pub factor: Option<Vec4>,
    pub map: Option<Map>,
}

pub struct Map {
    /// Multiplied by the factor already.
    pub texture: Arc<Texture>,
    /// The name of the texture coordinates.
    pub attribute: String,
    pub transform: DAffine2,
    pub wrap: [Wrap; 2],
}

pub struct Materials<'a> {
    options: &'a OpenOptions,
    warnings: &'a Diagnostics,
    /// Those of base colours, by their numbers.
    pub images: BTreeMap<usize, Arc<Texture>>,
    multiplied: HashMap<(usize, [u32; 4]), Arc<Texture>>,
    pub violations: Violations,
}

fn wrap_of(code: u32) -> Wrap {
    match code {
        schema::CLAMP_TO_EDGE => Wrap::Clamp,
        schema::MIRRORED_REPEAT => Wrap::Mirror,
        _ => Wrap::Repeat,
    }
}

fn is_webp(bytes: &[u8]) -> bool {
    bytes.starts_with(b"RIFF") && bytes.get(8..12) == Some(b"WEBP")
}

fn multiplied(texture: Arc<Texture>, factor: Vec4) -> Arc<Texture> {
    let (name, remote, held_bytes) = (texture.name.clone(), texture.remote, texture.bytes());
    let load = move || -> Result<Stored> {
        let image = texture.load()?;
        let colours = image.colours();
        let pixels = colours
            .iter()
            .map(|&pixel| srgb_from_linear(linear_from_srgb(pixel) * factor));
        Ok(Image::colour(image.width, image.height, pixels.collect()).into())
    };
    if remote {
        Texture::fetched(name, remote, load)
    } else {
        Texture::embedded(name, held_bytes, load)
    }
}

impl<'a> Materials<'a> {
    pub fn new(options: &'a OpenOptions, warnings: &'a Diagnostics) -> Self {
        Self {
            options,
            warnings,
            images: BTreeMap::new(),
            multiplied: HashMap::new(),
            violations: Violations::default(),
        }
    }

    fn linked_image(&self, buffers: &Buffers, uri: &str) -> Arc<Texture> {
        let path = json::path_in(uri);
        let file_name = path.rsplit(['/', '\\']).next().unwrap_or_default();
        let named = json::locate(buffers.file, uri)
            .ok()
            .filter(|file| file.is_remote() || file.exists());
        let beside = || buffers.file.parent().find(file_name);
        let elsewhere = || {
            self.options
                .texture_locations()
                .find_map(|folder| folder.find(file_name))
        };
        match named.or_else(beside).or_else(elsewhere) {
            Some(file) => Texture::fetched(&path, file.is_remote(), move || {
                images::read_stored(&file, BitDepthScaling::FullRange)
            }),
            None => Texture::missing(&path, buffers.file),
        }
    }

    fn new_image(&mut self, buffers: &mut Buffers, index: usize) -> Result<Arc<Texture>> {
        let image = item(&buffers.root.images, index, "image")?;
        let name = image
            .name
            .clone()
            .filter(|name| !name.is_empty())
            .unwrap_or_else(|| format!("image {index}"));
        let place = format!("{}: {name}", buffers.file);
        let bytes: Result<Vec<u8>> = match (&image.uri, image.buffer_view) {
            (_, Some(view)) => buffers.view(view).map(|bytes| bytes.to_vec()),
            (Some(uri), None) if let Some(data) = json::data_in(uri) => data,
            (Some(uri), None) => return Ok(self.linked_image(buffers, uri)),
            (None, None) => return Ok(Texture::missing(name, buffers.file)),
        };
        let names_webp = buffers
            .root
            .extensions_used
            .iter()
            .any(|used| used == "EXT_texture_webp");
        if bytes.as_ref().is_ok_and(|bytes| is_webp(bytes)) && !names_webp {
            self.violations
                .add(&place, "a WebP image needs the extension EXT_texture_webp");
        }
        Ok(Texture::embedded(
            name,
            bytes.as_ref().map_or(0, Vec::len),
            move || {
                let bytes = bytes.as_ref().map_err(Clone::clone).at(&place)?;
                images::decode_stored(bytes, BitDepthScaling::FullRange).at(&place)
            },
        ))
    }

    fn texture(
        &mut self,
        buffers: &mut Buffers,
        index: usize,
        factor: Option<Vec4>,
    ) -> Result<Arc<Texture>> {
        if !self.images.contains_key(&index) {
            let texture = self.new_image(buffers, index)?;
            if !texture.found
                && let Err(cause) = texture.load()
            {
                self.warnings.warn(cause);
                self.violations.add(&texture.name, "an image is missing");
            }
            self.images.insert(index, texture);
        }
        let plain = self.images[&index].clone();
        let Some(factor) = factor.filter(|_| plain.found) else {
            return Ok(plain);
        };
        let known = self
            .multiplied
            .entry((index, factor.to_array().map(f32::to_bits)));
        Ok(known.or_insert_with(|| multiplied(plain, factor)).clone())
    }

    /// `None` if the texture has no image of a kind that is read.
    fn map(
        &mut self,
        buffers: &mut Buffers,
        info: &TextureInfo,
        factor: Option<Vec4>,
    ) -> Result<Option<Map>> {
        let root = buffers.root;
        let texture = item(&root.textures, info.index, "texture")?;
        let other = texture
            .extensions
            .basis
            .as_ref()
            .or(texture.extensions.webp.as_ref());
        let Some(source) = other.map(|other| other.source).or(texture.source) else {
            self.warnings.warn(format_args!(
                "{}: texture {} has no image that is read",
                buffers.file, info.index
            ));
            return Ok(None);
        };
        let sampler = texture
            .sampler
            .map(|index| item(&root.samplers, index, "sampler"))
            .transpose()?;
        let stated = info.extensions.transform.as_ref();
        // The angle runs the other way, since v points down.
        let transform = stated.map_or(DAffine2::IDENTITY, |stated| {
            DAffine2::from_scale_angle_translation(
                stated.scale.map_or(DVec2::ONE, DVec2::from),
                -stated.rotation,
                stated.offset.into(),
            )
        });
        let set = stated
            .and_then(|stated| stated.tex_coord)
            .unwrap_or(info.tex_coord);
        Ok(Some(Map {
            texture: self.texture(buffers, source, factor)?,
            attribute: format!("TEXCOORD_{set}"),
            transform,
            wrap: sampler.map_or([Wrap::Repeat; 2], |sampler| {
                [sampler.wrap_s, sampler.wrap_t].map(wrap_of)
            }),
        }))
    }

    pub fn base_colour(
        &mut self,
        buffers: &mut Buffers,
        material: Option<usize>,
    ) -> Result<BaseColour> {
        let Some(index) = material else {
            return Ok(BaseColour::default());
        };
        let material = item(&buffers.root.materials, index, "material")?;
        let usual = &material.pbr_metallic_roughness;
        let (info, factor) = match &material.extensions.specular_glossiness {
            Some(older) if usual.base_color_texture.is_none() => {
                (&older.diffuse_texture, older.diffuse_factor)
            }
            _ => (&usual.base_color_texture, usual.base_color_factor),
        };
        let factor = factor.map(|parts| DVec4::from(parts).as_vec4().with_w(1.0));
        let tint = factor.filter(|&factor| factor != Vec4::ONE);
        let map = match info {
            Some(info) => self.map(buffers, info, tint)?,
            None => None,
        };
        // A stated white is a colour, unless it was only meant to leave an image as it is.
        Ok(BaseColour {
            factor: if info.is_some() { tint } else { factor },
            map,
        })
    }
}
