//! Export as binary glTF 2.0. The root turns the data to Y up, and each part's node holds its large
//! coordinates.

use std::collections::HashMap;
use std::io::{self, Write};

use glam::{DMat3, DQuat, DVec3, Vec2, Vec3};

use super::container::{BINARY_CHUNK, JSON_CHUNK, MAGIC, VERSION};
use crate::base::error::{Context, Error, Result, fail};
use crate::export::{Job, Part, rewound};
use crate::model::NEUTRAL_COLOUR;
use crate::model::Topology;
use crate::model::Wrap;
use crate::model::{Image, encode_png};
use image::ExtendedColorType;
use image::codecs::jpeg::JpegEncoder;

use super::schema::{self, Accessor, Attributes, BufferView, Material, Node, Primitive, Root};

/// The file's header, and those of its two chunks.
const HEADER_BYTES: usize = 12 + 2 * 8;
const ALIGNMENT: usize = 4;

/// The texture's id and how it repeats, and whether there are vertex colours.
type MaterialKey = (Option<u64>, [Wrap; 2], bool);

/// A tile's coarse image is JPEG of this quality.
const JPEG_QUALITY: u8 = 90;

#[derive(Clone, Copy, PartialEq)]
enum Images {
    Lossless,
    Lossy,
}

struct Document<W> {
    root: Root,
    buffer: W,
    images: Images,
    has_short_indices: bool,
    buffer_length: usize,
    materials: HashMap<MaterialKey, usize>,
}

/// Returns the item's index.
fn push<T>(list: &mut Vec<T>, item: T) -> usize {
    list.push(item);
    list.len() - 1
}

fn accessor_of(component_type: u32, kind: &str) -> Accessor {
    Accessor {
        component_type,
        kind: kind.to_owned(),
        ..Accessor::default()
    }
}

fn encode_jpeg(image: &Image) -> Result<Vec<u8>> {
    let pixels: Vec<[u8; 3]> = image
        .colours()
        .iter()
        .map(|&[r, g, b, _]| [r, g, b])
        .collect();
    let mut bytes: Vec<u8> = Vec::new();
    JpegEncoder::new_with_quality(&mut bytes, JPEG_QUALITY)
        .encode(
            pixels.as_flattened(),
            image.width,
            image.height,
            ExtendedColorType::Rgb8,
        )
        .map_err(Error::wrapping)?;
    Ok(bytes)
}

impl<W: Write> Document<W> {
    fn new(buffer: W) -> Self {
        Self {
            root: Root::default(),
            buffer,
            images: Images::Lossless,
            has_short_indices: false,
            buffer_length: 0,
            materials: HashMap::new(),
        }
    }

    fn add_view(&mut self, bytes: &[u8], target: Option<u32>) -> Result<usize> {
        let view = BufferView {
            target,
            buffer: 0,
            byte_offset: self.buffer_length,
            byte_length: bytes.len(),
            ..BufferView::default()
        };
        let padded_length = bytes.len().next_multiple_of(ALIGNMENT);
        self.buffer.write_all(bytes).at("cannot write")?;
        self.buffer
            .write_all(&[0; ALIGNMENT][..padded_length - bytes.len()])
            .at("cannot write")?;
        self.buffer_length += padded_length;
        if self.buffer_length > u32::MAX as usize {
            fail!(
                OverLimit,
                "GLB holds at most 4 GB; choose a coarser level with --lod, or clip the terrain"
            );
        }
        Ok(push(&mut self.root.buffer_views, view))
    }

    fn add_accessor<T: bytemuck::Pod>(
        &mut self,
        items: &[T],
        target: u32,
        accessor: Accessor,
    ) -> Result<usize> {
        let buffer_view = self.add_view(bytemuck::cast_slice(items), Some(target))?;
        Ok(push(
            &mut self.root.accessors,
            Accessor {
                buffer_view: Some(buffer_view),
                count: items.len(),
                ..accessor
            },
        ))
    }

    fn add_texture(&mut self, image: &Image, wrap: [Wrap; 2]) -> Result<usize> {
        let (bytes, mime_type) = match self.images {
            Images::Lossless => (encode_png(image, &[])?, "image/png"),
            Images::Lossy => (encode_jpeg(image)?, "image/jpeg"),
        };
        let stored = schema::Image {
            buffer_view: Some(self.add_view(&bytes, None)?),
            mime_type: Some(mime_type.to_owned()),
            ..schema::Image::default()
        };
        let source = push(&mut self.root.images, stored);
        let [wrap_s, wrap_t] = wrap.map(|wrap| match wrap {
            Wrap::Clamp => schema::CLAMP_TO_EDGE,
            Wrap::Repeat => schema::REPEAT,
            Wrap::Mirror => schema::MIRRORED_REPEAT,
        });
        let sampler = push(
            &mut self.root.samplers,
            schema::Sampler {
                wrap_s,
                wrap_t,
                mag_filter: schema::LINEAR,
                min_filter: schema::LINEAR_MIPMAP_LINEAR,
            },
        );
        Ok(push(
            &mut self.root.textures,
            schema::Texture {
                source: Some(source),
                sampler: Some(sampler),
                ..schema::Texture::default()
            },
        ))
    }

    fn material(&mut self, part: &Part) -> Result<usize> {
        let key = (
            part.texture.as_ref().map(|texture| texture.id),
            part.wrap,
            part.coloured,
        );
        if let Some(&known) = self.materials.get(&key) {
            return Ok(known);
        }
        // It is not marked unlit, since viewers built on VTK 9.1 then drop the image.
        let mut material = Material {
            double_sided: true,
            ..Material::default()
        };
        let surface = &mut material.pbr_metallic_roughness;
        if let Some(image) = &part.image {
            let index = self.add_texture(image, part.wrap)?;
            surface.base_color_texture = Some(schema::TextureInfo {
                index,
                ..schema::TextureInfo::default()
            });
        } else if !part.coloured {
            surface.base_color_factor = Some(NEUTRAL_COLOUR);
        }
        let index = push(&mut self.root.materials, material);
        self.materials.insert(key, index);
        Ok(index)
    }

    fn add_attributes(&mut self, part: &Part, positions: &[Vec3]) -> Result<Attributes> {
        const TARGET: u32 = schema::ARRAY_BUFFER;
        let corner = |corner: Vec3| Some(serde_json::json!(corner.as_dvec3()));
        let bounded = Accessor {
            min: corner(positions.iter().copied().fold(Vec3::MAX, Vec3::min)),
            max: corner(positions.iter().copied().fold(Vec3::MIN, Vec3::max)),
            ..accessor_of(schema::FLOAT, "VEC3")
        };
        let mut attributes = Attributes::new();
        attributes.insert(
            "POSITION".to_owned(),
            self.add_accessor(positions, TARGET, bounded)?,
        );
        if part.image.is_some() {
            let places: Vec<Vec2> = part
                .texture_coordinates()
                .map(|place| place.as_vec2())
                .collect();
            attributes.insert(
                "TEXCOORD_0".to_owned(),
                self.add_accessor(&places, TARGET, accessor_of(schema::FLOAT, "VEC2"))?,
            );
        }
        let normals: Option<Vec<Vec3>> = part
            .corners
            .iter()
            .map(|corner| corner.normal.try_normalize())
            .collect();
        if let Some(normals) = normals.filter(|_| part.image.is_none()) {
            attributes.insert(
                "NORMAL".to_owned(),
                self.add_accessor(&normals, TARGET, accessor_of(schema::FLOAT, "VEC3"))?,
            );
        }
        if part.coloured && (part.image.is_none() || part.is_tinted) {
            let quantise = |channel: f32| (channel * f32::from(u16::MAX)).round() as u16;
            let colours: Vec<[u16; 4]> = part
                .corners
                .iter()
                .map(|corner| corner.colour.with_w(1.0).to_array().map(quantise))
                .collect();
            let accessor = Accessor {
                normalized: true,
                ..accessor_of(schema::UNSIGNED_SHORT, "VEC4")
            };
            attributes.insert(
                "COLOR_0".to_owned(),
                self.add_accessor(&colours, TARGET, accessor)?,
            );
        }
        Ok(attributes)
    }

    fn add_mesh(&mut self, part: &Part, positions: &[Vec3]) -> Result<usize> {
        let (topology, indices) = part.primitives();
        let mode = match topology {
            Topology::Strips | Topology::Triangles => schema::TRIANGLES,
            Topology::Lines => schema::LINES,
            Topology::Points => schema::POINTS,
        };
        let primitive = Primitive {
            attributes: self.add_attributes(part, positions)?,
            indices: Some(self.add_indices(indices, positions.len())?),
            mode: Some(mode),
            material: Some(self.material(part)?),
            ..Primitive::default()
        };
        Ok(push(
            &mut self.root.meshes,
            schema::Mesh {
                name: None,
                primitives: vec![primitive],
            },
        ))
    }

    fn add_indices(&mut self, indices: &[u32], vertex_count: usize) -> Result<usize> {
        const TARGET: u32 = schema::ELEMENT_ARRAY_BUFFER;
        if self.has_short_indices && vertex_count < usize::from(u16::MAX) {
            let short: Vec<u16> = indices.iter().map(|&index| index as u16).collect();
            return self.add_accessor(
                &short,
                TARGET,
                accessor_of(schema::UNSIGNED_SHORT, "SCALAR"),
            );
        }
        self.add_accessor(indices, TARGET, accessor_of(schema::UNSIGNED_INT, "SCALAR"))
    }

    /// Puts all nodes under one that turns them, and gives all of the file that precedes the buffer.
    fn finish(&mut self, rotation: DQuat) -> Result<Vec<u8>> {
        let root = &mut self.root;
        let top = Node {
            name: Some("terrain".to_owned()),
            rotation: Some(rotation.to_array()),
            children: (0..root.nodes.len()).collect(),
            ..Node::default()
        };
        let top = push(&mut root.nodes, top);
        root.scene = push(&mut root.scenes, schema::Scene { nodes: vec![top] });
        root.buffers.push(schema::Buffer {
            byte_length: self.buffer_length,
            uri: None,
        });
        root.asset = schema::Asset {
            version: "2.0".to_owned(),
            generator: Some("eyepoint".to_owned()),
            copyright: None,
        };
        let mut json = serde_json::to_vec(root).map_err(Error::wrapping)?;
        json.resize(json.len().next_multiple_of(ALIGNMENT), b' ');
        let Ok(total) = u32::try_from(HEADER_BYTES + json.len() + self.buffer_length) else {
            fail!(
                OverLimit,
                "GLB holds at most 4 GB; choose a coarser level with --lod"
            );
        };
        let mut head = [*MAGIC, VERSION.to_le_bytes(), total.to_le_bytes()].concat();
        head.extend([(json.len() as u32).to_le_bytes(), *JSON_CHUNK].as_flattened());
        head.extend(json);
        head.extend([(self.buffer_length as u32).to_le_bytes(), *BINARY_CHUNK].as_flattened());
        Ok(head)
    }
}

/// A GLB of these parts about `origin`, turned from Z up to Y up as a tile's content must be. Also
/// gives the furthest that 32 bits have moved a vertex.
pub fn tile_of(parts: &[Part], origin: DVec3, is_coarse: bool) -> Result<(Vec<u8>, f64)> {
    let mut document = Document {
        images: if is_coarse {
            Images::Lossy
        } else {
            Images::Lossless
        },
        has_short_indices: true,
        ..Document::new(Vec::new())
    };
    let mut worst_rounding: f64 = 0.0;
    for part in parts {
        let exact = part.corners.iter().map(|corner| corner.position - origin);
        let positions: Vec<Vec3> = exact.clone().map(|position| position.as_vec3()).collect();
        let roundings = exact
            .zip(&positions)
            .map(|(exact, rounded)| exact.distance(rounded.as_dvec3()));
        worst_rounding = roundings.fold(worst_rounding, f64::max);
        let mesh = document.add_mesh(part, &positions)?;
        document.root.nodes.push(Node {
            mesh: Some(mesh),
            ..Node::default()
        });
    }
    let mut file = document.finish(DQuat::from_rotation_x(-std::f64::consts::FRAC_PI_2))?;
    file.extend(document.buffer);
    Ok((file, worst_rounding))
}

pub fn write(job: &mut Job) -> Result<()> {
    let mut document = Document::new(job.spool()?);
    let mut first_origin: Option<DVec3> = None;
    job.each_part(|job, part| {
        let origin = part.origin();
        first_origin.get_or_insert(origin);
        let positions: Vec<Vec3> = part
            .corners
            .iter()
            .map(|corner| job.rounded(corner.position - origin))
            .collect();
        let mesh = document
            .add_mesh(&part, &positions)
            .at(job.path.display())?;
        document.root.nodes.push(Node {
            mesh: Some(mesh),
            translation: Some(origin.into()),
            ..Node::default()
        });
        Ok(())
    })?;
    let compass = job
        .layer_set
        .frame()
        .compass(first_origin.unwrap_or_default());
    let y_up_from_world = DMat3::from_cols(compass.east, compass.up, -compass.north).transpose();
    let head = document
        .finish(DQuat::from_mat3(&y_up_from_world).normalize())
        .at(job.path.display())?;
    job.files.add(job.path, |out| {
        out.write_all(&head)?;
        io::copy(&mut rewound(document.buffer)?, out).map(drop)
    })
}
