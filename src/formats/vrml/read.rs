//! A VRML file, with all that it inlines, as one layer, and which way is up in it.

use std::collections::BTreeSet;

use glam::{DAffine3, DVec3};
use serde_json::json;

use super::files::Files;
use super::model::{File, Node, Value};
use super::scene::Builder;
use crate::base::error::{Context, Error, Result};
use crate::formats::OpenOptions;
use crate::lod::Graph;
use crate::model::Layer;
use crate::store::Location;

/// As `info` names them.
pub const TEXT_FORMAT: &str = "vrml";
pub const BINARY_FORMAT: &str = "vrml-binary";

/// So many warnings are quoted to explain why a file has nothing to draw.
const QUOTED_FAULTS: usize = 3;

pub fn open(location: &Location, options: &OpenOptions, files: &mut Files) -> Result<Layer> {
    let loaded = files.load(location)?;
    let file = &loaded.file;
    let mut builder = Builder::new(files, options);
    let top = builder
        .whole_file(&loaded, &DAffine3::IDENTITY, 0)
        .at(location)?;
    let of_type = |name: &'static str| {
        file.nodes
            .iter()
            .filter(move |node| node.type_name() == name)
    };
    let details = json!({
        "version": if file.is_version_1 { "1.0" } else { "2.0" },
        "gzip": file.is_gzipped,
        "title": of_type("WorldInfo").find_map(|info| info.named_value("title")?.texts().first()),
        "files": builder.read.len(),
        "skipped": builder.skipped,
        "protos": file.protos.len(),
        "routes": file.bodies().map(|body| body.routes.len()).sum::<usize>(),
        "scripts": of_type("Script").count(),
        "compression": builder.read.iter().flat_map(|loaded| &loaded.file.compression).collect::<BTreeSet<&String>>(),
    });
    let faults = builder.warnings.list();
    let because = |cause: Error| {
        faults
            .iter()
            .take(QUOTED_FAULTS)
            .fold(cause.at(location), Error::and)
    };
    let mut graph = Graph::new(top, options.local_frame(up(file)), details).map_err(because)?;
    graph.missing = faults
        .into_iter()
        .find(|_| !builder.violations.list().is_empty());
    graph.textures = builder.images.list;
    graph.violations = builder.violations;
    let mut layer = graph.into_layer(
        location,
        if file.is_binary {
            BINARY_FORMAT
        } else {
            TEXT_FORMAT
        },
        builder.warnings,
    );
    layer.info.viewpoints = builder.viewpoints;
    layer.info.first_viewpoint = builder.first_viewpoint;
    layer.info.source_file = Some(location.clone());
    layer.info.parts = builder
        .read
        .iter()
        .map(|loaded| loaded.location.identity())
        .collect();
    Ok(layer)
}

/// Y, unless a WorldInfo says otherwise, or it is NASA's stereo terrain that nobody has turned.
fn up(file: &File) -> DVec3 {
    let infos = file
        .nodes
        .iter()
        .filter(|node| node.type_name() == "WorldInfo")
        .filter_map(|node| node.named_value("info"))
        .flat_map(|info| info.texts());
    let stated = |text: &String| {
        let numbers: Option<Vec<f64>> = text
            .trim()
            .strip_prefix("up ")?
            .split_whitespace()
            .map(|word| word.parse().ok())
            .collect();
        DVec3::from_array(numbers?.try_into().ok()?).try_normalize()
    };
    let is_turned = |node: &Node| {
        node.type_name() == "Transform"
            && node
                .named_value("rotation")
                .is_some_and(|turn| turn.numbers().get(3) != Some(&0.0))
    };
    let unstated = if file.from_stereo_pipeline && !file.nodes.iter().any(is_turned) {
        DVec3::Z
    } else {
        DVec3::Y
    };
    infos.rev().find_map(stated).unwrap_or(unstated)
}

/// Makes a file that is to be written say which way is up, unless it does.
pub fn state_up(file: &mut File, wanted: DVec3) {
    file.from_stereo_pipeline = false;
    if up(file) != wanted {
        let [x, y, z] = (wanted + 0.0).to_array();
        let info = file.add(Node::of(
            "WorldInfo",
            [("info", Value::Texts(vec![format!("up {x} {y} {z}")]).into())],
        ));
        file.body.nodes.push(info);
    }
}
