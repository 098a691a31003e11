//! `eyepoint view`, which is also what runs when no command is named.

use std::path::PathBuf;
use std::process::ExitCode;

use super::Device;
use super::output::{ERROR_STATUS, say};
use crate::scene::Settings;

#[derive(clap::Args)]
#[group(id = "window")]
pub struct Arguments {
    /// Files, folders, zips or http(s) addresses [default: the start page]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    device: Device,
}

pub fn run(arguments: Arguments) -> ExitCode {
    match crate::app::run(
        arguments.paths,
        arguments.settings,
        arguments.device.choice(),
    ) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            say(format_args!("error: {error}"));
            ExitCode::from(ERROR_STATUS)
        }
    }
}
