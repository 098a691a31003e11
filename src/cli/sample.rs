//! `eyepoint sample`.

use std::path::PathBuf;

use serde_json::json;

use super::output::{CommandOutput, Run};
use crate::base::error::Result;
use crate::samples::{Extent, Sample};

#[derive(clap::Args)]
pub struct Arguments {
    /// Which sample to write
    name: Sample,
    /// The folder to write it in
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    #[command(flatten)]
    extent: Extent,
}

pub fn run(arguments: Arguments, run: &mut Run) -> Result<CommandOutput> {
    let paths: Vec<String> = arguments
        .name
        .write(
            &arguments.output,
            arguments.extent,
            &mut run.files,
            &run.feedback.progress,
        )?
        .iter()
        .map(|path| path.display().to_string())
        .collect();
    let imagery = arguments.name.imagery(&arguments.output);
    let imagery: Vec<String> = imagery
        .iter()
        .map(|path| path.display().to_string())
        .collect();
    let flags = imagery.iter().map(|path| format!("--imagery {path}"));
    let lines: Vec<String> = paths.iter().cloned().chain(flags).collect();
    Ok(CommandOutput::new(
        json!({ "paths": paths, "imagery": imagery }),
        lines.join("\n"),
    ))
}
