//! Between plain face, line and point sets and their compressed nodes.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::model::{File, Node, Value};
use super::payload::{Component, Compression, Payload};
use super::schema::DEFAULT_COMPRESSION;
use crate::base::error::{Context, Error, ErrorKind, Result};

const SETS: [&str; 3] = ["IndexedFaceSet", "IndexedLineSet", "PointSet"];
/// Fields that a set has in both forms.
const KEPT: [&str; 6] = [
    "ccw",
    "colorPerVertex",
    "convex",
    "creaseAngle",
    "normalPerVertex",
    "solid",
];
/// In a payload's order: the set's field, the type of the node there, that node's field, and the
/// set's indices.
const ATTRIBUTES: [[&str; 4]; 3] = [
    ["normal", "Normal", "vector", "normalIndex"],
    ["color", "Color", "color", "colorIndex"],
    ["texCoord", "TextureCoordinate", "point", "texCoordIndex"],
];

pub fn parameters(node: &Node) -> &str {
    node.named_value("compressionParameters")
        .and_then(|value| value.texts().first())
        .map_or(DEFAULT_COMPRESSION, String::as_str)
}

fn kept(node: &Node) -> Vec<(&'static str, Arc<Value>)> {
    KEPT.into_iter()
        .filter_map(|name| Some((name, node.named_value(name)?.clone())))
        .collect()
}

fn child(node: &Node, field: &str) -> Option<usize> {
    node.named_value(field)?.nodes().first().copied()
}

/// Replaces the nodes of our own method by plain sets. Those of any other stay as they are.
pub fn expand(file: &mut File) -> Result<()> {
    let mut payloads: HashMap<usize, (Payload, Arc<Value>)> = HashMap::new();
    for number in 0..file.nodes.len() {
        let Some(set) = file.nodes[number]
            .type_name()
            .strip_prefix("Compressed")
            .filter(|set| SETS.contains(set))
        else {
            continue;
        };
        let node = file.nodes[number].clone();
        file.compression.push(parameters(&node).to_owned());
        let Some(data) = child(&node, "compressedData")
            .filter(|_| parameters(&node).split(':').next() == Some(Compression::METHOD))
        else {
            continue;
        };
        if !payloads.contains_key(&data) {
            let bytes = file.nodes[data]
                .named_value("data")
                .map_or(&[][..], |value| value.bytes());
            let mut payload = Payload::decode(bytes).at("an EYEPOINT payload is damaged")?;
            let points = Node::of(
                "Coordinate",
                [(
                    "point",
                    Value::Numbers(std::mem::take(&mut payload.points)).into(),
                )],
            );
            let points = file.child(Node {
                name: file.nodes[data].name.clone(),
                ..points
            });
            payloads.extend([(data, (payload, points))]);
        }
        let (payload, points) = &payloads[&data];
        let index = node
            .named_value("component")
            .map_or(0, |value| value.integers()[0]);
        let Component {
            corners,
            attributes,
        } = payload
            .components
            .get(index as usize)
            .cloned()
            .ok_or_else(|| {
                Error::new(
                    ErrorKind::Malformed,
                    format_args!("an EYEPOINT payload has no component {index}"),
                )
            })?;
        let mut fields = [
            kept(&node),
            vec![
                ("coord", points.clone()),
                ("coordIndex", Value::Integers(corners).into()),
            ],
        ]
        .concat();
        for ((values, indices), [field, kind, values_field, indices_field]) in
            attributes.into_iter().zip(ATTRIBUTES)
        {
            fields.extend((!values.is_empty()).then(|| {
                (
                    field,
                    file.child(Node::of(
                        kind,
                        [(values_field, Value::Numbers(values).into())],
                    )),
                )
            }));
            fields.extend(
                (!indices.is_empty()).then(|| (indices_field, Value::Integers(indices).into())),
            );
        }
        fields.push((
            "compressionParameters",
            Value::Texts(vec![parameters(&node).to_owned()]).into(),
        ));
        file.nodes[number] = Node {
            name: node.name,
            ..Node::of(set, fields)
        };
    }
    Ok(())
}

/// Sets that share a Coordinate node share a payload. One stays plain if it says so, or if anything
/// may change it.
pub fn compress(file: &mut File, compression: Compression) -> Result<()> {
    let routed = file
        .bodies()
        .flat_map(|body| body.routes.iter().flatten())
        .map(|end| end.0);
    let scripted = file
        .nodes
        .iter()
        .filter(|node| node.type_name() == "Script")
        .flat_map(Node::children);
    let touched: HashSet<usize> = routed.chain(scripted).collect();
    let is_fixed = |number: usize| {
        !touched.contains(&number)
            && file.nodes[number].links.is_empty()
            && !file.nodes[number].type_name().is_empty()
    };
    let mut sharing: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (number, node) in file.nodes.iter().enumerate() {
        if SETS.contains(&node.type_name())
            && parameters(node) != "NOCOMPRESS"
            && node.children().chain([number]).all(is_fixed)
        {
            child(node, "coord").inspect(|&points| sharing.entry(points).or_default().push(number));
        }
    }
    for (points, sets) in sharing {
        let numbers = |node: Option<usize>, field: &str| {
            node.and_then(|node| file.nodes[node].named_value(field))
                .map_or(Vec::new(), |value| value.numbers().to_vec())
        };
        let component = |&set: &usize| {
            let integers = |field: &str| {
                file.nodes[set]
                    .named_value(field)
                    .map_or(Vec::new(), |value| value.integers().to_vec())
            };
            Component {
                corners: integers("coordIndex"),
                attributes: ATTRIBUTES.map(|[field, _, values, indices]| {
                    (
                        numbers(child(&file.nodes[set], field), values),
                        integers(indices),
                    )
                }),
            }
        };
        let payload = Payload {
            points: numbers(Some(points), "point"),
            components: sets.iter().map(component).collect(),
        };
        let faces: Vec<bool> = sets
            .iter()
            .map(|&set| file.nodes[set].type_name() == SETS[0])
            .collect();
        let data = Node::of(
            "CompressedGeometricData",
            [(
                "data",
                Value::Bytes(payload.encode(&faces, compression)?).into(),
            )],
        );
        let data = file.child(Node {
            name: file.nodes[points].name.clone(),
            ..data
        });
        for (set, index) in sets.into_iter().zip(0..) {
            let own = [
                ("compressedData", data.clone()),
                ("component", Value::Integers(vec![index]).into()),
                (
                    "compressionParameters",
                    Value::Texts(vec![compression.text()]).into(),
                ),
            ];
            let node = &mut file.nodes[set];
            *node = Node {
                name: node.name.take(),
                ..Node::of(
                    &format!("Compressed{}", node.type_name()),
                    own.into_iter().chain(kept(node)),
                )
            };
        }
    }
    Ok(())
}
