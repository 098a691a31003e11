//! Small glTF models and 3D Tiles, made from their specifications.

use base64::Engine;
use serde_json::{Value, json};

use crate::program::Folder;

pub const DRACO: &[u8] = include_bytes!("../models/draco-etc1s.glb");
pub const MESHOPT: &[u8] = include_bytes!("../models/meshopt-uastc.glb");

pub fn floats(values: &[f32]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect()
}

fn words(values: &[usize]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|&value| (value as u32).to_le_bytes())
        .collect()
}

fn padded(json: &Value) -> Vec<u8> {
    let mut text = json.to_string().into_bytes();
    text.resize(text.len().next_multiple_of(8), b' ');
    text
}

/// A level square of 4 m at this height, with Y up and z from −4 to 0, and its buffer. Its positions
/// lie between other numbers, and a sparse accessor puts the third in its place.
pub fn square(height: f32) -> (Value, Vec<u8>) {
    let corners = [
        [0.0, height, 0.0],
        [4.0, height, 0.0],
        [77.0; 3],
        [0.0, height, -4.0],
    ];
    let interleaved = corners.map(|[x, y, z]| [99.0, 99.0, x, y, z]);
    let buffer = [
        floats(interleaved.as_flattened()),
        floats(&[4.0, height, -4.0]),
        vec![2, 0, 0, 1, 2, 0, 2, 3],
    ]
    .concat();
    let view = |offset: usize, length: usize| json!({ "buffer": 0, "byteOffset": offset, "byteLength": length });
    let sparse = json!({ "count": 1, "indices": { "bufferView": 2, "componentType": 5121 }, "values": { "bufferView": 1 } });
    let model = json!({
        "asset": { "version": "2.0" },
        "buffers": [{ "byteLength": buffer.len() }],
        "bufferViews": [{ "buffer": 0, "byteLength": 80, "byteStride": 20 }, view(80, 12), view(92, 1), view(94, 6)],
        "accessors": [
            { "bufferView": 0, "byteOffset": 8, "componentType": 5126, "count": 4, "type": "VEC3", "sparse": sparse },
            { "bufferView": 3, "componentType": 5121, "count": 6, "type": "SCALAR" },
        ],
        "materials": [{ "pbrMetallicRoughness": { "baseColorFactor": [0.2, 1.0, 0.0, 1.0] } }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "indices": 1, "material": 0 }] }],
        "nodes": [{ "mesh": 0 }],
        "scenes": [{ "nodes": [0] }],
    });
    (model, buffer)
}

pub fn gltf((mut model, buffer): (Value, Vec<u8>)) -> String {
    let data = base64::engine::general_purpose::STANDARD.encode(buffer);
    model["buffers"][0]["uri"] = format!("data:application/octet-stream;base64,{data}").into();
    model.to_string()
}

pub fn glb((model, buffer): (Value, Vec<u8>)) -> Vec<u8> {
    let text = padded(&model);
    let chunks = [
        words(&[text.len()]),
        b"JSON".into(),
        text,
        words(&[buffer.len()]),
        b"BIN\0".into(),
        buffer,
    ]
    .concat();
    [b"glTF".into(), words(&[2, 12 + chunks.len()]), chunks].concat()
}

fn tile(magic: &str, table: Value, binary: &[u8], body: &[u8]) -> Vec<u8> {
    let table = padded(&table);
    let length = 28 + table.len() + binary.len() + body.len();
    [
        magic.as_bytes(),
        &words(&[1, length, table.len(), binary.len(), 0, 0]),
        &table,
        binary,
        body,
    ]
    .concat()
}

/// The square, about this centre.
pub fn b3dm(height: f32, centre: [f64; 3]) -> Vec<u8> {
    tile(
        "b3dm",
        json!({ "BATCH_LENGTH": 0, "RTC_CENTER": centre }),
        &[],
        &glb(square(height)),
    )
}

/// Two red points, at 1,3,9 and 2,2,9.
pub fn pnts() -> Vec<u8> {
    let table =
        json!({ "POINTS_LENGTH": 2, "POSITION": { "byteOffset": 0 }, "RGB": { "byteOffset": 24 } });
    tile(
        "pnts",
        table,
        &[
            floats(&[1.0, 3.0, 9.0, 2.0, 2.0, 9.0]),
            vec![255, 0, 0, 255, 0, 0, 0, 0],
        ]
        .concat(),
        &[],
    )
}

pub fn cmpt(tiles: &[Vec<u8>]) -> Vec<u8> {
    let body = tiles.concat();
    [
        b"cmpt".into(),
        words(&[1, 16 + body.len(), tiles.len()]),
        body,
    ]
    .concat()
}

pub fn node(uri: &str, error: f64, children: &[Value]) -> Value {
    let volume = json!({ "box": [4, 4, 5, 4, 0, 0, 0, 4, 0, 0, 0, 5] });
    json!({ "boundingVolume": volume, "geometricError": error, "content": { "uri": uri }, "children": children })
}

pub fn tileset(mut root: Value, refine: &str) -> String {
    root["refine"] = refine.into();
    json!({ "asset": { "version": "1.1" }, "geometricError": 99, "root": root }).to_string()
}

impl Folder {
    /// A square at height 1 gives way to one at height 2, and to one at height 3 that lies 4 m further east in
    /// an external tileset.
    pub fn explicit_tileset(&self, name: &str) {
        let children = [
            node("near.glb", 0.0, &[]),
            node("more/tileset.json", 0.0, &[]),
        ];
        self.write(
            &format!("{name}/tileset.json"),
            tileset(node("root.glb", 5.0, &children), "REPLACE"),
        );
        self.write(&format!("{name}/root.glb"), glb(square(1.0)));
        self.write(&format!("{name}/near.glb"), glb(square(2.0)));
        self.write(
            &format!("{name}/more/tileset.json"),
            tileset(node("far.b3dm", 0.0, &[]), "REPLACE"),
        );
        self.write(&format!("{name}/more/far.b3dm"), b3dm(3.0, [4.0, 0.0, 0.0]));
    }

    /// A quadtree of two levels. Only the second child, which is the south-east one, has content.
    pub fn implicit_tileset(&self, name: &str) {
        let mut root = node("{level}/{x}/{y}.b3dm", 5.0, &[]);
        root["implicitTiling"] = json!({
            "subdivisionScheme": "QUADTREE", "subtreeLevels": 2, "availableLevels": 2, "subtrees": { "uri": "{level}.{x}.{y}.subtree" },
        });
        let text = padded(&json!({
            "buffers": [{ "byteLength": 256 }],
            "bufferViews": [{ "buffer": 0, "byteOffset": 0, "byteLength": 1 }],
            "tileAvailability": { "constant": 1 },
            "contentAvailability": [{ "bitstream": 0 }],
            "childSubtreeAvailability": { "constant": 0 },
        }));
        let subtree = [
            b"subt".into(),
            words(&[1, text.len(), 0, 256, 0]),
            text,
            vec![0b100; 256],
        ]
        .concat();
        self.write(&format!("{name}/tileset.json"), tileset(root, "REPLACE"));
        self.write(&format!("{name}/0.0.0.subtree"), subtree);
        self.write(&format!("{name}/1/1/0.b3dm"), b3dm(6.0, [4.0, 0.0, 0.0]));
    }
}
