//! Saying what the data holds, and where it departs from its format's specification.

use std::sync::Arc;

use glam::DVec3;
use serde::Serialize;
use serde_json::Value;

use crate::base::diagnostics::Feedback;
use crate::base::error::{Error, Result};
use crate::base::parallel;
use crate::crs::Crs;
use crate::geometry::Aabb;
use crate::model::{Description, Layer, Level, Violation};
use crate::scene::Scene;

#[derive(Clone, Copy, Default)]
pub struct DescribeRequest {
    /// Reads every patch, tile and image, so that every count is known.
    pub scan: bool,
}

pub struct LayerDescription {
    pub layer: Arc<Layer>,
    pub description: Description,
}

pub fn describe(
    scene: &Scene,
    request: DescribeRequest,
    feedback: &Feedback,
) -> Result<Vec<LayerDescription>> {
    of_readable_layers(scene, feedback, |layer| {
        describe_layer(layer, request, feedback)
    })
}

pub fn describe_layer(
    layer: &Arc<Layer>,
    request: DescribeRequest,
    feedback: &Feedback,
) -> Result<LayerDescription> {
    let description = layer.source.describe(request.scan, &feedback.progress)?;
    if request.scan {
        decode_images(layer, &description);
    }
    Ok(LayerDescription {
        layer: layer.clone(),
        description,
    })
}

#[derive(Serialize)]
pub struct CheckResult {
    pub passed: bool,
    pub layers: Vec<LayerCheck>,
}

#[derive(Serialize)]
pub struct LayerCheck {
    pub name: String,
    #[serde(skip)]
    pub location: String,
    #[serde(rename = "departures")]
    pub violations: Vec<Violation>,
}

pub fn check(scene: &Scene, feedback: &Feedback) -> Result<CheckResult> {
    let layers = of_readable_layers(scene, feedback, |layer| {
        let violations = layer.source.check(&feedback.progress)?;
        decode_images(layer, &layer.source.describe(false, &feedback.progress)?);
        Ok(LayerCheck {
            name: layer.name.clone(),
            location: layer.location.clone(),
            violations: violations.list().to_vec(),
        })
    })?;
    let is_all_readable = layers.len() == scene.entries.len() && scene.unreadable.is_empty();
    let passed = is_all_readable && layers.iter().all(|layer| layer.violations.is_empty());
    Ok(CheckResult { passed, layers })
}

/// A layer on which the work fails is a warning, unless it fails on all.
fn of_readable_layers<T>(
    scene: &Scene,
    feedback: &Feedback,
    work: impl Fn(&Arc<Layer>) -> Result<T>,
) -> Result<Vec<T>> {
    let mut results: Vec<T> = Vec::new();
    let mut causes: Vec<Error> = Vec::new();
    for layer in scene.layers() {
        match work(layer) {
            Ok(result) => results.push(result),
            Err(cause) => causes.push(cause),
        }
    }
    if results.is_empty() {
        return Err(Error::joining(&causes));
    }
    for cause in causes {
        feedback.diagnostics.warn(cause);
    }
    Ok(results)
}

/// Warns of each image that is there but cannot be decoded.
fn decode_images(layer: &Layer, description: &Description) {
    parallel::map(&description.textures, layer.info.remote, |texture| {
        if texture.found
            && let Err(cause) = texture.load()
        {
            layer.diagnostics.warn(cause);
        }
    });
}

/// The keys of `info --json`.
#[derive(Serialize)]
struct Fields<'a> {
    name: &'a str,
    format: &'a str,
    frame: &'a str,
    up: DVec3,
    bounds: Option<Aabb>,
    levels: &'a [Level],
    textures: Vec<TextureFields<'a>>,
    acquired: Option<String>,
    groups: Vec<&'a str>,
    tags: &'a [String],
    details: &'a Value,
    crs: Option<&'a Crs>,
}

#[derive(Serialize)]
struct TextureFields<'a> {
    name: &'a str,
    found: bool,
}

impl Serialize for LayerDescription {
    fn serialize<S: serde::Serializer>(&self, out: S) -> std::result::Result<S::Ok, S::Error> {
        let Self { layer, description } = self;
        let bounds = description.bounds.non_empty();
        let survey = layer.info.survey.clone().unwrap_or_default();
        let textures = description.textures.iter().map(|texture| TextureFields {
            name: &texture.name,
            found: texture.found,
        });
        let fields = Fields {
            name: &layer.name,
            format: layer.format,
            frame: layer.frame.name(),
            up: layer
                .frame
                .up(bounds.map_or(DVec3::Z, |bounds| bounds.centre()))
                + 0.0,
            bounds,
            levels: &description.levels,
            textures: textures.collect(),
            acquired: survey.acquired.map(|time| time.to_string()),
            groups: survey.groups.iter().map(|group| &*group.name).collect(),
            tags: &survey.tags,
            details: &description.details,
            crs: layer.info.crs.as_ref(),
        };
        fields.serialize(out)
    }
}
