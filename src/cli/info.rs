//! `eyepoint info`.

use serde_json::json;

use super::Input;
use super::output::{CommandOutput, Run};
use crate::base::error::Result;
use crate::base::units::{counted, grouped, metres, vector};
use crate::model::Level;
use crate::ops::{self, DescribeRequest, LayerDescription};
use crate::report::{Row, aligned, detail_rows};

/// In the text; the JSON lists all.
const MOST_TEXTURES: usize = 8;

#[derive(clap::Args)]
pub struct Arguments {
    /// Read every patch, tile and image, so that every count is filled in
    #[arg(long)]
    scan: bool,
    #[command(flatten)]
    input: Input,
}

pub fn run(arguments: Arguments, run: &mut Run) -> Result<CommandOutput> {
    let scene = run.open_unindexed(arguments.input)?;
    let layers = ops::describe(
        &scene,
        DescribeRequest {
            scan: arguments.scan,
        },
        &run.feedback,
    )?;
    let text: String = layers.iter().map(as_text).collect();
    Ok(CommandOutput::new(json!({ "layers": layers }), text))
}

fn as_text(LayerDescription { layer, description }: &LayerDescription) -> String {
    let mut rows: Vec<Row> = Vec::new();
    let mut add = |label: &str, value: String| rows.push((label.to_owned(), value));
    add("format", layer.format.to_owned());
    add("frame", layer.frame.name().to_owned());
    if let Some(bounds) = description.bounds.non_empty() {
        add("up", vector(layer.frame.up(bounds.centre())));
        add(
            "bounds",
            format!("{} to {} m", vector(bounds.min), vector(bounds.max)),
        );
    }
    for (index, level) in description.levels.iter().enumerate() {
        add(&format!("level {index}"), level_text(level));
    }
    for texture in description.textures.iter().take(MOST_TEXTURES) {
        let absence = if texture.found { "" } else { " (not found)" };
        add("texture", format!("{}{absence}", texture.name));
    }
    if description.textures.len() > MOST_TEXTURES {
        add(
            "texture",
            format!("and {} more", description.textures.len() - MOST_TEXTURES),
        );
    }
    rows.extend(detail_rows(layer, description));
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
