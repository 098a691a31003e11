//! Export as binary glTF 2.0. The root turns the data to Y up, and each part's node holds its large
//! coordinates.

use std::collections::HashMap;
use std::io::{self, Write};

use glam::{DMat3, DQuat, DVec3, Vec2, Vec3};

use crate::base::error::{Context, Error, Result, fail};
use crate::export::{Job, Part, Spool, rewound};
use crate::model::{Image, encode_png};

use super::schema::{self, Accessor, Attributes, BufferView, Material, Node, Primitive, Root};

const VERSION: u32 = 2;
/// The file's header, and those of its two chunks.
const HEADER_BYTES: usize = 12 + 2 * 8;
const ALIGNMENT: usize = 4;
/// Linear, as a surface with no colours of its own is drawn.
const NEUTRAL_COLOUR: [f64; 4] = [0.52, 0.47, 0.41, 1.0];

/// The texture's id and how it repeats, and whether there are vertex colours.
type MaterialKey = (Option<u64>, [bool; 2], bool);

struct Document {
    root: Root,
    buffer: Spool,
    buffer_length: usize,
    materials: HashMap<MaterialKey, usize>,
}

/// Returns the item's index.
fn push<T>(list: &mut Vec<T>, item: T) -> usize {
    list.push(item);
    list.len() - 1
}

fn accessor_of(component_type: u32, kind: &'static str) -> Accessor {
    Accessor {
        component_type,
        kind,
        ..Accessor::default()
    }
}

impl Document {
    fn add_view(&mut self, bytes: &[u8], target: Option<u32>) -> Result<usize> {
        let view = BufferView {
            target,
            buffer: 0,
            byte_offset: self.buffer_length,
            byte_length: bytes.len(),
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
                buffer_view,
                count: items.len(),
                ..accessor
            },
        ))
    }

    fn add_texture(&mut self, image: &Image, repeat: [bool; 2]) -> Result<usize> {
        let buffer_view = self.add_view(&encode_png(image, &[])?, None)?;
        let source = push(
            &mut self.root.images,
            schema::Image {
                buffer_view,
                mime_type: "image/png",
            },
        );
        let [wrap_s, wrap_t] = repeat.map(|repeats| {
            if repeats {
                schema::REPEAT
            } else {
                schema::CLAMP_TO_EDGE
            }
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
            schema::Texture { source, sampler },
        ))
    }

    fn material(&mut self, part: &Part) -> Result<usize> {
        let key = (
            part.texture.as_ref().map(|texture| texture.id),
            part.repeat,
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
            let index = self.add_texture(image, part.repeat)?;
            surface.base_color_texture = Some(schema::TextureInfo { index });
        } else if !part.coloured {
            surface.base_color_factor = Some(NEUTRAL_COLOUR);
        }
        let index = push(&mut self.root.materials, material);
        self.materials.insert(key, index);
        Ok(index)
    }

    fn add_attributes(&mut self, part: &Part, positions: &[Vec3]) -> Result<Attributes> {
        const TARGET: u32 = schema::ARRAY_BUFFER;
        let bounded = Accessor {
            min: Some(
                positions
                    .iter()
                    .copied()
                    .fold(Vec3::MAX, Vec3::min)
                    .as_dvec3()
                    .into(),
            ),
            max: Some(
                positions
                    .iter()
                    .copied()
                    .fold(Vec3::MIN, Vec3::max)
                    .as_dvec3()
                    .into(),
            ),
            ..accessor_of(schema::FLOAT, "VEC3")
        };
        let mut attributes = Attributes {
            position: self.add_accessor(positions, TARGET, bounded)?,
            ..Attributes::default()
        };
        if part.image.is_some() {
            let places: Vec<Vec2> = part
                .texture_coordinates()
                .map(|place| place.as_vec2())
                .collect();
            attributes.texcoord_0 =
                Some(self.add_accessor(&places, TARGET, accessor_of(schema::FLOAT, "VEC2"))?);
            return Ok(attributes);
        }
        let normals: Option<Vec<Vec3>> = part
            .corners
            .iter()
            .map(|corner| corner.normal.try_normalize())
            .collect();
        if let Some(normals) = normals {
            attributes.normal =
                Some(self.add_accessor(&normals, TARGET, accessor_of(schema::FLOAT, "VEC3"))?);
        }
        if part.coloured {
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
            attributes.color_0 = Some(self.add_accessor(&colours, TARGET, accessor)?);
        }
        Ok(attributes)
    }

    fn add_mesh(&mut self, part: &Part, positions: &[Vec3]) -> Result<usize> {
        let (mode, indices) = if !part.triangles.is_empty() {
            (schema::TRIANGLES, part.triangles.as_flattened())
        } else if !part.lines.is_empty() {
            (schema::LINES, part.lines.as_flattened())
        } else {
            (schema::POINTS, &part.points[..])
        };
        let primitive = Primitive {
            attributes: self.add_attributes(part, positions)?,
            indices: self.add_accessor(
                indices,
                schema::ELEMENT_ARRAY_BUFFER,
                accessor_of(schema::UNSIGNED_INT, "SCALAR"),
            )?,
            mode,
            material: self.material(part)?,
        };
        Ok(push(
            &mut self.root.meshes,
            schema::Mesh {
                primitives: vec![primitive],
            },
        ))
    }

    /// Puts all nodes under one that turns them, and gives the padded JSON.
    fn finish(&mut self, rotation: DQuat) -> Result<Vec<u8>> {
        let root = &mut self.root;
        let top = Node {
            name: Some("terrain"),
            rotation: Some(rotation.to_array()),
            children: (0..root.nodes.len()).collect(),
            ..Node::default()
        };
        let top = push(&mut root.nodes, top);
        root.scene = push(&mut root.scenes, schema::Scene { nodes: vec![top] });
        root.buffers.push(schema::Buffer {
            byte_length: self.buffer_length,
        });
        root.asset = schema::Asset {
            version: "2.0",
            generator: "eyepoint",
        };
        let mut json = serde_json::to_vec(root).map_err(Error::wrapping)?;
        json.resize(json.len().next_multiple_of(ALIGNMENT), b' ');
        Ok(json)
    }
}

pub fn write(job: &mut Job) -> Result<()> {
    let mut document = Document {
        root: Root::default(),
        buffer: job.spool()?,
        buffer_length: 0,
        materials: HashMap::new(),
    };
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
    let json = document.finish(DQuat::from_mat3(&y_up_from_world).normalize())?;
    let Ok(total) = u32::try_from(HEADER_BYTES + json.len() + document.buffer_length) else {
        fail!(
            OverLimit,
            "{}: GLB holds at most 4 GB; choose a coarser level with --lod",
            job.path.display()
        );
    };
    job.files.add(job.path, |out| {
        out.write_all([*b"glTF", VERSION.to_le_bytes(), total.to_le_bytes()].as_flattened())?;
        out.write_all([(json.len() as u32).to_le_bytes(), *b"JSON"].as_flattened())?;
        out.write_all(&json)?;
        out.write_all([(document.buffer_length as u32).to_le_bytes(), *b"BIN\0"].as_flattened())?;
        io::copy(&mut rewound(document.buffer)?, out).map(drop)
    })
}
