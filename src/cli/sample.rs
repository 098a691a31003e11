use std::path::PathBuf;

use serde_json::json;

use super::outcome::{Outcome, Run};
use crate::error::Result;
use crate::samples::Sample;

#[derive(clap::Args)]
pub struct Arguments {
    /// Which sample to write
    name: Sample,
    /// The folder to write it in
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
}

pub fn run(arguments: Arguments, run: &mut Run) -> Result<Outcome> {
    let paths: Vec<String> = arguments
        .name
        .write(&arguments.output, &mut run.files)?
        .iter()
        .map(|path| path.display().to_string())
        .collect();
    Ok(Outcome::new(json!({ "paths": paths }), paths.join("\n")))
}
