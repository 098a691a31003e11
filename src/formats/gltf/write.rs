//! Export as binary glTF 2.0. The root turns the data to Y up, and each part's node holds its large coordinates.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Write};

use glam::{DMat3, DQuat, DVec3, Vec3};
use serde_json::{Value, json};

use crate::base::error::{Context, Result, fail};
use crate::export::{Job, Part, Spool, rewound};
use crate::model::encode_png;

const FLOAT: u32 = 5126;
const UNSIGNED_SHORT: u32 = 5123;
const UNSIGNED_INT: u32 = 5125;
const VERTICES: u32 = 34962;
const INDICES: u32 = 34963;
const REPEAT: u32 = 10497;
const CLAMP: u32 = 33071;

struct Document {
    lists: BTreeMap<&'static str, Vec<Value>>,
    buffer: Spool,
    length: usize,
    /// By the texture and how it repeats, and whether there are vertex colours.
    materials: HashMap<(Option<u64>, [bool; 2], bool), usize>,
}

impl Document {
    fn add(&mut self, list: &'static str, item: Value) -> usize {
        let list = self.lists.entry(list).or_default();
        list.push(item);
        list.len() - 1
    }

    fn view(&mut self, bytes: &[u8], mut view: Value) -> Result<usize> {
        (view["buffer"], view["byteOffset"], view["byteLength"]) =
            (0.into(), self.length.into(), bytes.len().into());
        let padding = &[0; 3][..bytes.len().wrapping_neg() % 4];
        self.buffer
            .write_all(bytes)
            .and_then(|()| self.buffer.write_all(padding))
            .at("cannot write")?;
        self.length += bytes.len() + padding.len();
        if self.length > u32::MAX as usize {
            fail!(
                OverLimit,
                "GLB holds at most 4 GB; choose a coarser level with --lod, or clip the terrain"
            );
        }
        Ok(self.add("bufferViews", view))
    }

    fn accessor<T: bytemuck::Pod>(
        &mut self,
        items: &[T],
        target: u32,
        mut accessor: Value,
    ) -> Result<Value> {
        accessor["bufferView"] = self
            .view(bytemuck::cast_slice(items), json!({ "target": target }))?
            .into();
        accessor["count"] = items.len().into();
        Ok(self.add("accessors", accessor).into())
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
        let mut material =
            json!({ "doubleSided": true, "pbrMetallicRoughness": { "metallicFactor": 0 } });
        if let Some(image) = &part.image {
            let view = self.view(&encode_png(image, &[])?, json!({}))?;
            let source = self.add(
                "images",
                json!({ "bufferView": view, "mimeType": "image/png" }),
            );
            let [across, down] = part
                .repeat
                .map(|repeats| if repeats { REPEAT } else { CLAMP });
            let sampler = self.add(
                "samplers",
                json!({ "wrapS": across, "wrapT": down, "magFilter": 9729, "minFilter": 9987 }),
            );
            let texture = self.add("textures", json!({ "source": source, "sampler": sampler }));
            material["pbrMetallicRoughness"]["baseColorTexture"] = json!({ "index": texture });
            // It is not marked unlit, since viewers built on VTK 9.1 then drop the image.
        } else if !part.coloured {
            material["pbrMetallicRoughness"]["baseColorFactor"] = json!([0.52, 0.47, 0.41, 1.0]);
        }
        let number = self.add("materials", material);
        self.materials.insert(key, number);
        Ok(number)
    }

    fn mesh(&mut self, part: &Part, positions: &[Vec3]) -> Result<usize> {
        let floats = |kind: &str| json!({ "componentType": FLOAT, "type": kind });
        let (low, high) = positions
            .iter()
            .fold((Vec3::MAX, Vec3::MIN), |(low, high), &point| {
                (low.min(point), high.max(point))
            });
        let bounded = json!({ "componentType": FLOAT, "type": "VEC3", "min": low.as_dvec3(), "max": high.as_dvec3() });
        let mut attributes = json!({ "POSITION": self.accessor(positions, VERTICES, bounded)? });
        if part.image.is_some() {
            let places: Vec<_> = part
                .texture_coordinates()
                .map(|place| place.as_vec2())
                .collect();
            attributes["TEXCOORD_0"] = self.accessor(&places, VERTICES, floats("VEC2"))?;
        } else {
            if let Some(normals) = part
                .corners
                .iter()
                .map(|corner| corner.normal.try_normalize())
                .collect::<Option<Vec<Vec3>>>()
            {
                attributes["NORMAL"] = self.accessor(&normals, VERTICES, floats("VEC3"))?;
            }
            if part.coloured {
                let colours: Vec<[u16; 4]> = part
                    .corners
                    .iter()
                    .map(|corner| {
                        corner
                            .colour
                            .with_w(1.0)
                            .to_array()
                            .map(|channel| (channel * 65535.0).round() as u16)
                    })
                    .collect();
                attributes["COLOR_0"] = self.accessor(
                    &colours,
                    VERTICES,
                    json!({ "componentType": UNSIGNED_SHORT, "normalized": true, "type": "VEC4" }),
                )?;
            }
        }
        let modes = [
            (4, part.triangles.as_flattened()),
            (1, part.lines.as_flattened()),
        ];
        let (mode, indices) = modes
            .into_iter()
            .find(|(_, indices)| !indices.is_empty())
            .unwrap_or((0, &part.points));
        let indices = self.accessor(
            indices,
            INDICES,
            json!({ "componentType": UNSIGNED_INT, "type": "SCALAR" }),
        )?;
        let primitive = json!({ "attributes": attributes, "indices": indices, "mode": mode, "material": self.material(part)? });
        Ok(self.add("meshes", json!({ "primitives": [primitive] })))
    }
}

pub fn write(job: &mut Job) -> Result<()> {
    let mut document = Document {
        lists: BTreeMap::new(),
        buffer: job.spool()?,
        length: 0,
        materials: HashMap::new(),
    };
    let mut anchor: Option<DVec3> = None;
    job.each_part(|job, part| {
        let origin = part.origin();
        anchor.get_or_insert(origin);
        let positions: Vec<Vec3> = part
            .corners
            .iter()
            .map(|corner| job.rounded(corner.position - origin))
            .collect();
        let mesh = document.mesh(&part, &positions).at(job.path.display())?;
        document.add("nodes", json!({ "mesh": mesh, "translation": origin }));
        Ok(())
    })?;
    let compass = job.layer_set.frame().compass(anchor.unwrap_or_default());
    let rotation =
        DQuat::from_mat3(&DMat3::from_cols(compass.east, compass.up, -compass.north).transpose())
            .normalize();
    let children: Vec<usize> = (0..document.lists["nodes"].len()).collect();
    let root = document.add(
        "nodes",
        json!({ "name": "terrain", "rotation": rotation.to_array(), "children": children }),
    );
    document.add("scenes", json!({ "nodes": [root] }));
    document.add("buffers", json!({ "byteLength": document.length }));
    let mut description = json!(document.lists);
    (description["asset"], description["scene"]) = (
        json!({ "version": "2.0", "generator": "eyepoint" }),
        0.into(),
    );
    let mut text = description.to_string().into_bytes();
    text.resize(text.len().next_multiple_of(4), b' ');
    let Ok(total) = u32::try_from(28 + text.len() + document.length) else {
        fail!(
            OverLimit,
            "{}: GLB holds at most 4 GB; choose a coarser level with --lod",
            job.path.display()
        );
    };
    job.files.add(job.path, |out| {
        out.write_all(
            [
                *b"glTF",
                2u32.to_le_bytes(),
                total.to_le_bytes(),
                (text.len() as u32).to_le_bytes(),
                *b"JSON",
            ]
            .as_flattened(),
        )?;
        out.write_all(&text)?;
        out.write_all([(document.length as u32).to_le_bytes(), *b"BIN\0"].as_flattened())?;
        io::copy(&mut rewound(document.buffer)?, out).map(drop)
    })
}
