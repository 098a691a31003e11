//! `eyepoint convert`.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::Input;
use super::output::{CommandOutput, Run};
use crate::base::error::{Context, Result};
use crate::formats::folder_writer_names;
use crate::formats::vrml::Compression;
use crate::formats::{WriteOptions, writable_extensions};
use crate::ops::{self, ConvertRequest};
use crate::scene::values;

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(short, long, value_name = "OUT.ext", help = format!("The file to write: {}, or a scene as .eyepoint.toml", writable_extensions()))]
    output: PathBuf,
    /// For .wrb: NOCOMPRESS, or the bits of a coordinate, normal, colour and texture coordinate, as EYEPOINT:12:9:4:10
    #[arg(long, value_name = "METHOD", default_value = "NOCOMPRESS")]
    compression: String,
    /// Write a folder in this format; it must be absent or empty
    #[arg(long, value_parser = folder_writer_names(), ignore_case = true)]
    format: Option<String>,
    /// For a tileset: how far its finest zoom may lie above or below a sample [default: a tenth of a cell]
    #[arg(long, value_name = "METRES", value_parser = values::positive, allow_hyphen_values = true)]
    max_error: Option<f64>,
    /// For .tif: the side of a cell [default: that of the first layer, if it is a raster]
    #[arg(long, value_name = "METRES", value_parser = values::positive, allow_hyphen_values = true)]
    spacing: Option<f64>,
    #[command(flatten)]
    patches: ops::PatchFlags,
    #[command(flatten)]
    input: Input,
}

pub fn run(arguments: Arguments, run: &mut Run) -> Result<CommandOutput> {
    let Arguments {
        output,
        compression,
        format,
        max_error,
        spacing,
        patches,
        input,
    } = arguments;
    let options = WriteOptions {
        compression: Compression::parse(&compression).at("--compression")?,
        format: format.map(|name| name.to_lowercase()),
        spacing,
        max_error,
        patch_size: patches.patch_size,
    };
    if output
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
    {
        return write_scene(&output, input, run);
    }
    let scene = run.open_unindexed(input)?;
    let request = ConvertRequest { output, options };
    let written = ops::convert(&scene.layer_set(), &request, &mut run.files, &run.feedback)?;
    Ok(CommandOutput::new(
        &written,
        format!("{}: {written}", request.output.display()),
    ))
}

fn write_scene(output: &Path, input: Input, run: &mut Run) -> Result<CommandOutput> {
    let scene = ops::open_even_if_missing(input.into(), &run.feedback)?;
    scene.protect_from(&mut run.files);
    run.files
        .add_bytes(output, scene.document().to_text(output).as_bytes())?;
    Ok(CommandOutput::new(
        json!({ "triangles": null, "points": null }),
        output.display().to_string(),
    ))
}
