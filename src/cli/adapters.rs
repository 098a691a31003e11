//! `eyepoint adapters`.

use serde::Serialize;

use crate::base::error::Result;
use crate::render::{AdapterSummary, adapters};

use super::output::{CommandOutput, Run};

#[derive(clap::Args)]
pub struct Arguments {}

#[derive(Serialize)]
struct Listed {
    adapters: Vec<AdapterSummary>,
}

pub fn run(_: Arguments, _: &mut Run) -> Result<CommandOutput> {
    let adapters = adapters()?;
    let text: String = adapters.iter().map(line).collect();
    Ok(CommandOutput::new(Listed { adapters }, text))
}

fn line(adapter: &AdapterSummary) -> String {
    let AdapterSummary {
        name,
        backend,
        kind,
        driver_version,
        ..
    } = adapter;
    format!("{backend:7} {name} ({kind}, {driver_version})\n")
}
