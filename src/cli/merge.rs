//! `eyepoint merge`.

use std::path::PathBuf;

use super::Input;
use super::output::{CommandOutput, Run};
use crate::base::error::Result;
use crate::ops::{self, MergeFlags, MergeRequest};

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder to write; it must be absent or empty
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    #[command(flatten)]
    flags: MergeFlags,
    #[command(flatten)]
    input: Input,
}

pub fn run(
    Arguments {
        output,
        flags,
        input,
    }: Arguments,
    run: &mut Run,
) -> Result<CommandOutput> {
    let scene = run.open_unindexed(input)?;
    let request = MergeRequest {
        output,
        options: flags.into(),
    };
    let merged = ops::merge(&scene.layer_set(), &request, &mut run.files, &run.feedback)?;
    Ok(CommandOutput::new(
        &merged,
        format!("{}: {merged}", request.output.display()),
    ))
}
