use std::path::{Path, PathBuf};

use serde_json::json;

use super::Input;
use super::output::{CommandOutput, Run};
use crate::base::error::{Context, Result};
use crate::base::units::grouped;
use crate::formats::export;
use crate::formats::vrml::Compression;
use crate::scene::Scene;
use crate::stream::require_readable;

#[derive(clap::Args)]
pub struct Arguments {
    /// The file to write: .glb, .ply, .obj, .wrl, .wrb or .vst, or a scene as .eyepoint.toml
    #[arg(short, long, value_name = "OUT.ext")]
    output: PathBuf,
    /// For .wrb: NOCOMPRESS, or the bits of a coordinate, normal, colour and texture coordinate, as EYEPOINT:12:9:4:10
    #[arg(long, value_name = "METHOD", default_value = "NOCOMPRESS")]
    compression: String,
    #[command(flatten)]
    input: Input,
}

pub fn run(
    Arguments {
        output,
        compression,
        input,
    }: Arguments,
    run: &mut Run,
) -> Result<CommandOutput> {
    let compression = Compression::parse(&compression).at("--compression")?;
    if output
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
    {
        return write_scene(&output, input, run);
    }
    let scene = run.open(input)?;
    require_readable(&scene.layer_set())?;
    let written = export(
        &scene.layer_set(),
        &output,
        compression,
        &mut run.files,
        &scene.warnings,
        &run.progress,
    )?;
    let text = format!(
        "{}: {} triangles and {} points",
        output.display(),
        grouped(written.triangles),
        grouped(written.points)
    );
    Ok(CommandOutput::new(json!(written), text))
}

/// Data that has moved is only a warning here, so that a scene can be copied without it.
fn write_scene(output: &Path, input: Input, run: &mut Run) -> Result<CommandOutput> {
    let scene = Scene::open(&input.paths, input.settings)?;
    run.keep(&scene);
    run.write(output, scene.document().to_text(output).as_bytes())?;
    Ok(CommandOutput::new(
        json!({ "triangles": null, "points": null }),
        output.display().to_string(),
    ))
}
