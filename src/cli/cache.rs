//! `eyepoint cache`.

use crate::base::error::Result;
use crate::base::units::{grouped, megabytes};
use crate::ops::{self, CacheReport, CacheRequest};
use crate::report::{Row, aligned};

use super::output::{CommandOutput, Run};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Action {
    Show,
    Clear,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// Whatever is cleared is made or fetched again when it is needed
    #[arg(default_value = "show")]
    action: Action,
    /// The same as `clear`
    #[arg(long)]
    clear: bool,
}

pub fn run(arguments: Arguments, _: &mut Run) -> Result<CommandOutput> {
    let clears = arguments.clear || arguments.action == Action::Clear;
    let report = ops::cache(CacheRequest { clears })?;
    Ok(CommandOutput::new(&report, as_text(&report)))
}

fn as_text(report: &CacheReport) -> String {
    let size = |bytes: u64| megabytes(bytes as usize);
    let mut rows: Vec<Row> = Vec::new();
    let mut add = |label: &str, value: String| rows.push((label.to_owned(), value));
    if let Some(bytes) = report.freed_bytes {
        add("freed", size(bytes));
    }
    for index in &report.indexes {
        let subject = match (&index.source, index.points) {
            (Some(source), Some(points)) => {
                format!("{} points of {source}", grouped(points as usize))
            }
            (Some(source), None) => format!("overviews of {source}"),
            (None, _) => "damaged, or of another version".to_owned(),
        };
        add("index", format!("{}, {subject}", size(index.bytes)));
    }
    add("downloads", size(report.download_bytes));
    add("demos", size(report.demo_bytes));
    add("pipelines", size(report.pipeline_bytes));
    add("in all", size(report.bytes));
    format!("{}\n{}", report.folder, aligned(&rows, "  "))
}
