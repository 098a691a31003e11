//! `eyepoint test`.

use std::path::PathBuf;

use super::Device;
use super::output::{CommandOutput, Run};
use crate::base::error::Result;
use crate::base::units::counted;
use crate::ops::{self, SuiteRequest};

#[derive(clap::Args)]
pub struct Arguments {
    /// The views to draw; their references lie in `references` beside it
    #[arg(value_name = "SUITE.toml")]
    suite: PathBuf,
    /// Only the views whose name contains this; repeatable
    #[arg(long, visible_alias = "only", value_name = "TEXT")]
    filter: Vec<String>,
    /// Write the references instead of failing on them
    #[arg(long)]
    update: bool,
    /// Write index.html and junit.xml to this folder
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,
    /// Let the suite open the http(s) addresses in it
    #[arg(long)]
    allow_network: bool,
    #[command(flatten)]
    device: Device,
}

pub fn run(arguments: Arguments, run: &mut Run) -> Result<CommandOutput> {
    let Arguments {
        suite,
        filter,
        update,
        report,
        allow_network,
        device,
    } = arguments;
    let request = SuiteRequest {
        suite,
        filters: filter,
        update,
        report,
        allow_network,
        gpu: device.choice(),
    };
    let result = ops::run_suite(&request, &mut run.files, &run.feedback)?;
    let mut text = String::new();
    for view in &result.views {
        text += &format!("{:7} {}: {}\n", view.word(), view.name, view.summary());
    }
    let failed = result.views.iter().filter(|view| !view.passed).count();
    text += &format!("{failed} of {} failed", counted(result.views.len(), "view"));
    Ok(CommandOutput::new(&result, text).failing_if(failed > 0))
}
