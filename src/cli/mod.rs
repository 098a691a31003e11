//! The command line: one file for each command, and here what they share.

mod adapters;
mod bench;
mod cache;
mod check;
mod convert;
mod help;
mod info;
mod locators;
mod logging;
mod manual;
mod measure;
mod merge;
mod output;
mod pick;
mod progress_line;
mod render;
mod sample;
mod test;
mod view;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, FromArgMatches, Parser, Subcommand};

use self::output::{Reporting, Run};
use crate::base::secrets::without_secrets;
use crate::ops::OpenRequest;
use crate::render::{GpuChoice, Rasteriser};
use crate::scene::Settings;

/// A terrain viewer: open, pick, measure, and draw with no display.
///
/// With no command it opens the window. Formats are recognised by content.
/// Exit status: 0 done; 1 a comparison differed or `check` found departures; 2 an error.
#[derive(Parser)]
#[command(
    name = "eyepoint",
    version,
    args_conflicts_with_subcommands = true,
    args_override_self = true,
    max_term_width = 120
)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    view: view::Arguments,
}

#[derive(Subcommand)]
#[expect(clippy::large_enum_variant, reason = "a run has only one")]
enum Command {
    /// Open the window (the default)
    View(view::Arguments),
    /// Describe the data
    Info(Reported<info::Arguments>),
    /// Read everything, and list each departure from the format's specification
    Check(Reported<Input>),
    /// Draw one frame to a PNG, with no display
    Render(Reported<render::Arguments>),
    /// Report the surface point of each locator
    Pick(Reported<pick::Arguments>),
    /// Measure on the finest data
    Measure(Reported<measure::Arguments>),
    /// Write the terrain in the format that the output's extension names
    Convert(Reported<convert::Arguments>),
    /// Join overlapping scans into an OPC, by a virtual scan
    Merge(Reported<merge::Arguments>),
    /// Write synthetic sample data in the real formats
    Sample(Reported<sample::Arguments>),
    /// Draw a suite of views, and compare each with its reference
    Test(Reported<test::Arguments>),
    /// Show or clear the cache folder: indexes of scans, downloads and demos
    Cache(Reported<cache::Arguments>),
    /// List the graphics adapters, the default first
    Adapters(Reported<adapters::Arguments>),
    /// Time a fixed flight over each sample, for comparing machines
    Bench(Reported<bench::Arguments>),
    /// Write the man pages and shell completions
    Manual(Reported<manual::Arguments>),
}

#[derive(Args)]
pub struct Reported<T: Args> {
    #[command(flatten)]
    reporting: Reporting,
    #[command(flatten)]
    arguments: T,
}

#[derive(Args)]
pub struct Input {
    /// Files, folders, zips, http(s) addresses or a scene file
    #[arg(value_name = "PATH", required = true, help_heading = None)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    settings: Settings,
}

impl From<Input> for OpenRequest {
    fn from(Input { paths, settings }: Input) -> Self {
        Self { paths, settings }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Graphics device")]
struct Device {
    /// The graphics interface to use [default: the best that has an adapter]
    #[arg(long, value_parser = ["vulkan", "gl", "metal", "dx12"], ignore_case = true)]
    backend: Option<String>,
    /// Use the adapter whose name contains this
    #[arg(long, value_name = "TEXT")]
    adapter: Option<String>,
    /// What turns triangles into pixels
    #[arg(
        long,
        value_enum,
        value_name = "WHICH",
        default_value_t,
        ignore_case = true
    )]
    rasteriser: Rasteriser,
}

impl Device {
    fn choice(&self) -> GpuChoice {
        GpuChoice::named(
            self.backend.as_deref(),
            self.adapter.clone(),
            self.rasteriser,
        )
    }
}

fn parse(arguments: Vec<OsString>) -> Result<Cli, clap::Error> {
    let mut program = help::program(help::Kinds::named_in(&arguments));
    let mut matches = program.try_get_matches_from_mut(arguments)?;
    Cli::from_arg_matches_mut(&mut matches).map_err(|refusal| refusal.format(&mut program))
}

/// Runs the `eyepoint` program. The first argument is the program's name.
///
/// It prints to the process's output, and makes Ctrl-C end the process.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    crate::base::memory::keep_freed_blocks();
    crate::store::allow_many_open_files();
    logging::start();
    let cli = match parse(arguments.into_iter().collect()) {
        Ok(cli) => cli,
        Err(refusal) => {
            // It may quote an argument, and an address may hold a secret.
            let text = refusal.to_string();
            match without_secrets(&text) {
                clean if clean != text && refusal.use_stderr() => output::say(clean.trim_end()),
                _ => drop(refusal.print()),
            }
            return ExitCode::from(if refusal.use_stderr() {
                output::ERROR_STATUS
            } else {
                0
            });
        }
    };
    match cli.command.unwrap_or(Command::View(cli.view)) {
        Command::View(arguments) => view::run(arguments),
        Command::Info(command) => Run::report(command, info::run),
        Command::Check(command) => Run::report(command, check::run),
        Command::Render(command) => Run::report(command, render::run),
        Command::Pick(command) => Run::report(command, pick::run),
        Command::Measure(command) => Run::report(command, measure::run),
        Command::Convert(command) => Run::report(command, convert::run),
        Command::Merge(command) => Run::report(command, merge::run),
        Command::Sample(command) => Run::report(command, sample::run),
        Command::Test(command) => Run::report(command, test::run),
        Command::Cache(command) => Run::report(command, cache::run),
        Command::Adapters(command) => Run::report(command, adapters::run),
        Command::Bench(command) => Run::report(command, bench::run),
        Command::Manual(command) => Run::report(command, manual::run),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_flags_are_consistent() {
        <super::Cli as clap::CommandFactory>::command().debug_assert();
    }
}
