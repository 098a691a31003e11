//! Export as VRML97, in text or binary: a Transform and a Shape for each part.

use std::io::{self, Write};
use std::sync::Arc;

use super::model::{File, Node, Value};
use super::read::{BINARY_FORMAT, TEXT_FORMAT};
use super::{Compression, compressed, copy, encode_binary, encode_text, state_up};
use crate::base::error::{Context, Result};
use crate::export::{Job, Part, rewound};
use crate::model::Wrap;
use crate::model::srgb_from_linear;
use crate::stream::Lod;

/// Numbers are rounded to so many steps in 1, which keeps the text short.
const COORDINATE_STEPS: f64 = 1e7;
const COLOUR_STEPS: f64 = 1e4;

#[derive(Clone, Copy)]
pub enum Encoding {
    Text,
    Binary(Option<Compression>),
}

impl Encoding {
    /// With its header if `whole`, else the nodes alone.
    pub fn encode(self, mut file: File, whole: bool, job: &mut Job) -> Result<Vec<u8>> {
        let Self::Binary(compression) = self else {
            let mut writer = encode_text::Writer::new(&file);
            if whole {
                return Ok(writer.whole().into_bytes());
            }
            writer.nodes(&file.body.nodes);
            return Ok(writer.out.into_bytes());
        };
        compression
            .map_or(Ok(()), |compression| {
                compressed::compress(&mut file, compression)
            })
            .at(job.path.display())?;
        let mut writer = encode_binary::Writer::new(&file);
        if whole {
            writer = writer.whole();
        } else {
            for &node in &file.body.nodes {
                writer.node(node);
            }
        }
        job.worst_rounding = job.worst_rounding.max(writer.worst_rounding);
        Ok(writer.out)
    }
}

pub fn write(job: &mut Job, encoding: Encoding) -> Result<()> {
    let layer_set = job.layer_set;
    if let ([layer], Lod::Auto, [], None) = (
        &layer_set.layers[..],
        layer_set.lod,
        &layer_set.clips[..],
        layer_set.max_edge,
    ) && let Some(source) = &layer.info.source_file
        && [TEXT_FORMAT, BINARY_FORMAT].contains(&layer.format)
    {
        return copy::write(job, layer, source, encoding);
    }
    let mut body = job.spool()?;
    let mut count = 0;
    let up = job.each_part(|job, part| {
        let file = shape(&part, job.image_file(&part)?);
        count += 1;
        body.write_all(&encoding.encode(file, false, job)?)
            .at(job.cannot_write())
    })?;
    let mut start = File::default();
    state_up(&mut start, up);
    let header = match encoding {
        Encoding::Text => encode_text::HEADER.into(),
        Encoding::Binary(_) => encode_binary::head(count + start.body.nodes.len()),
    };
    let start = [header, encoding.encode(start, false, job)?].concat();
    job.files.add(job.path, |out| {
        out.write_all(&start)?;
        io::copy(&mut rewound(body)?, out).map(drop)
    })
}

fn shape(part: &Part, image: Option<String>) -> File {
    let mut file = File::default();
    let origin = part.origin();
    let numbers = |values: Vec<f64>, scale: f64| {
        Arc::new(Value::Numbers(
            values
                .into_iter()
                .map(|value| (value * scale).round() / scale)
                .collect(),
        ))
    };
    let flag = |on: bool| Arc::new(Value::Integers(vec![on.into()]));
    let closed = |indices: &[u32], length: usize| {
        Arc::new(Value::Integers(
            indices
                .chunks(length)
                .flat_map(|primitive| primitive.iter().map(|&index| index as i32).chain([-1]))
                .collect(),
        ))
    };
    let points = numbers(
        part.corners
            .iter()
            .flat_map(|corner| (corner.position - origin).to_array())
            .collect(),
        COORDINATE_STEPS,
    );
    let mut fields = vec![(
        "coord",
        file.child(Node::of("Coordinate", [("point", points)])),
    )];
    let mut appearance = Vec::new();
    if let Some(image) = image {
        let places = numbers(
            part.texture_coordinates()
                .flat_map(|place| [place.x, 1.0 - place.y])
                .collect(),
            COORDINATE_STEPS,
        );
        fields.push((
            "texCoord",
            file.child(Node::of("TextureCoordinate", [("point", places)])),
        ));
        let texture = [
            ("url", Value::Texts(vec![image]).into()),
            ("repeatS", flag(part.wrap[0] != Wrap::Clamp)),
            ("repeatT", flag(part.wrap[1] != Wrap::Clamp)),
        ];
        appearance.push(("texture", file.child(Node::of("ImageTexture", texture))));
    } else {
        if part.coloured {
            let channels = part
                .corners
                .iter()
                .flat_map(|corner| srgb_from_linear(corner.colour).into_iter().take(3));
            let colours = numbers(
                channels.map(|channel| f64::from(channel) / 255.0).collect(),
                COLOUR_STEPS,
            );
            fields.push(("color", file.child(Node::of("Color", [("color", colours)]))));
        }
        // Points and lines are not lit, and would be black.
        let glow = part
            .triangles
            .is_empty()
            .then(|| ("emissiveColor", numbers(vec![0.8; 3], 10.0)));
        appearance.push(("material", file.child(Node::of("Material", glow))));
    }
    let kind = if !part.triangles.is_empty() {
        let is_faceted = part
            .corners
            .iter()
            .all(|corner| corner.normal == glam::Vec3::ZERO);
        let crease = numbers(vec![if is_faceted { 0.0 } else { 3.0 }], 1.0);
        fields.extend([
            ("coordIndex", closed(part.triangles.as_flattened(), 3)),
            ("solid", flag(false)),
            ("creaseAngle", crease),
        ]);
        "IndexedFaceSet"
    } else if !part.lines.is_empty() {
        fields.push(("coordIndex", closed(part.lines.as_flattened(), 2)));
        "IndexedLineSet"
    } else {
        "PointSet"
    };
    let shape = [
        ("appearance", file.child(Node::of("Appearance", appearance))),
        ("geometry", file.child(Node::of(kind, fields))),
    ];
    let placed = [
        ("translation", numbers(origin.to_array().to_vec(), 1.0)),
        ("children", file.child(Node::of("Shape", shape))),
    ];
    let top = file.add(Node::of("Transform", placed));
    file.body.nodes.push(top);
    file
}
