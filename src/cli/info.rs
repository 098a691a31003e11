use serde_json::{Value, json};

use super::Input;
use super::output::{CommandOutput, Run, aligned};
use crate::base::error::{Result, fail};
use crate::base::parallel;
use crate::base::units::{counted, grouped, metres, vector};
use crate::model::{Description, Layer, Level};
use crate::scene::Scene;

#[derive(clap::Args)]
pub struct Arguments {
    /// Read every patch, tile and image, so that every count is filled in
    #[arg(long)]
    scan: bool,
    #[command(flatten)]
    input: Input,
}

pub fn run(arguments: Arguments, run: &mut Run) -> Result<CommandOutput> {
    let scene = run.open(arguments.input)?;
    let (mut layers, mut text) = (Vec::new(), String::new());
    for (layer, description) in of_readable_layers(&scene, |layer| {
        layer.source.describe(arguments.scan, &run.progress)
    })? {
        if arguments.scan {
            read_images(layer, &description);
        }
        text += &as_text(layer, &description);
        layers.push(as_json(layer, description));
    }
    Ok(CommandOutput::new(json!({ "layers": layers }), text))
}

/// A layer on which the work fails is a warning, unless it fails on all.
pub fn of_readable_layers<T>(
    scene: &Scene,
    work: impl Fn(&Layer) -> Result<T>,
) -> Result<Vec<(&Layer, T)>> {
    let (mut results, mut causes) = (Vec::new(), Vec::new());
    for layer in scene.layers() {
        match work(layer) {
            Ok(result) => results.push((&**layer, result)),
            Err(cause) => causes.push(cause.to_string()),
        }
    }
    if results.is_empty() {
        fail!(InvalidRequest, "{}", causes.join("; "));
    }
    causes.iter().for_each(|cause| scene.warnings.warn(cause));
    Ok(results)
}

/// Warns of each image that is there but cannot be decoded.
pub fn read_images(layer: &Layer, description: &Description) {
    parallel::map(&description.textures, layer.info.remote, |texture| {
        if let Some(Err(cause)) = texture.found.then(|| texture.load()) {
            layer.diagnostics.warn(cause);
        }
    });
}

pub fn as_json(layer: &Layer, description: Description) -> Value {
    let (bounds, survey) = (
        description.bounds.non_empty(),
        layer.info.survey.clone().unwrap_or_default(),
    );
    let textures: Vec<Value> = description
        .textures
        .iter()
        .map(|texture| json!({ "name": texture.name, "found": texture.found }))
        .collect();
    json!({
        "name": layer.name,
        "format": layer.format,
        "frame": layer.frame.name(),
        "up": layer.frame.up(bounds.map_or(glam::DVec3::Z, |bounds| bounds.centre())) + 0.0,
        "bounds": bounds,
        "levels": description.levels,
        "textures": textures,
        "acquired": survey.acquired.map(|time| time.to_string()),
        "groups": survey.groups.iter().map(|group| &group.name).collect::<Vec<_>>(),
        "tags": survey.tags,
        "details": description.details,
    })
}

fn as_text(layer: &Layer, description: &Description) -> String {
    const MOST_TEXTURES: usize = 8;
    let mut rows: Vec<(String, String)> = vec![
        ("format".into(), layer.format.into()),
        ("frame".into(), layer.frame.name().into()),
    ];
    if let Some(bounds) = description.bounds.non_empty() {
        rows.push(("up".into(), vector(layer.frame.up(bounds.centre()))));
        rows.push((
            "bounds".into(),
            format!("{} to {} m", vector(bounds.min), vector(bounds.max)),
        ));
    }
    rows.extend(
        description
            .levels
            .iter()
            .enumerate()
            .map(|(index, level)| (format!("level {index}"), level_text(level))),
    );
    let textures = description.textures.iter().take(MOST_TEXTURES);
    rows.extend(textures.map(|texture| {
        (
            "texture".into(),
            format!(
                "{}{}",
                texture.name,
                if texture.found { "" } else { " (not found)" }
            ),
        )
    }));
    if description.textures.len() > MOST_TEXTURES {
        rows.push((
            "texture".into(),
            format!("and {} more", description.textures.len() - MOST_TEXTURES),
        ));
    }
    rows.extend(layer.info.survey.iter().flat_map(|survey| survey.rows()));
    rows.extend(description.detail_rows());
    format!("{}\n{}", layer.name, aligned(&rows, "  "))
}

fn level_text(level: &Level) -> String {
    let counts = [
        (level.triangles, "triangles"),
        (level.lines, "lines"),
        (level.points, "points"),
    ];
    let mut parts = vec![level.patches.map_or_else(
        || "--scan counts its patches".to_owned(),
        |count| counted(count, "patch"),
    )];
    parts.extend(counts.into_iter().filter_map(|(count, noun)| {
        Some(format!(
            "{} {noun}",
            grouped(count.filter(|&count| count > 0)?)
        ))
    }));
    parts.extend(
        level
            .threshold
            .map(|distance| format!("refines within {}", metres(distance))),
    );
    parts.join(", ")
}
