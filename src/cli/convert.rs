use std::path::PathBuf;

use serde_json::json;

use super::Input;
use super::outcome::{Outcome, Run};
use crate::error::{Result, fail};
use crate::export::export;
use crate::query::require_readable;
use crate::units::grouped;

#[derive(clap::Args)]
pub struct Arguments {
    /// The file to write: .vst
    #[arg(short, long, value_name = "OUT.ext")]
    output: PathBuf,
    #[command(flatten)]
    input: Input,
}

pub fn run(Arguments { output, input }: Arguments, run: &mut Run) -> Result<Outcome> {
    if let Ok(existing) = output.canonicalize()
        && input.paths.iter().any(|path| path.canonicalize().is_ok_and(|path| path == existing))
    {
        fail!("{}: this is an input, and is not overwritten", output.display());
    }
    let scene = run.open(input)?;
    require_readable(&scene.shown())?;
    let written = export(&scene.shown(), &output, &mut run.files, &scene.warnings, &run.progress)?;
    let text = format!(
        "{}: {} triangles and {} points",
        output.display(),
        grouped(written.triangles),
        grouped(written.points)
    );
    Ok(Outcome::new(json!(written), text))
}
