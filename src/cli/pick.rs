//! `eyepoint pick`.

use super::Input;
use super::locators::Locators;
use super::output::{CommandOutput, Run};
use crate::base::error::{Result, fail};
use crate::ops::{self, NamedLocator};
use crate::query::PickReport;
use crate::report::{aligned, pick_rows, picks_csv};

#[derive(clap::Args)]
pub struct Arguments {
    /// Also write the hits as a table, one row for each locator
    #[arg(long, value_name = "FILE")]
    csv: Option<std::path::PathBuf>,
    #[command(flatten)]
    locators: Locators,
    #[command(flatten)]
    input: Input,
}

pub fn run(arguments: Arguments, run: &mut Run) -> Result<CommandOutput> {
    if arguments.locators.is_empty() {
        fail!(
            InvalidRequest,
            "say where to pick, with --at, --lonlat, --ray, --pixel or --points"
        );
    }
    let scene = run.open(arguments.input)?;
    let request = arguments.locators.resolve(&scene, run)?;
    let result = ops::pick(&scene.measured(), &request, &run.feedback)?;
    let picks = || request.locators.iter().zip(&result.hits);
    if let Some(path) = &arguments.csv {
        let table = picks_csv(picks().map(|(named, hit)| (named.name.as_deref(), hit)));
        run.files.add_bytes(path, &table)?;
    }
    let text: String = picks()
        .map(|(named, hit)| as_text(named, hit.as_ref()))
        .collect();
    Ok(CommandOutput::new(&result, text))
}

fn as_text(named: &NamedLocator, hit: Option<&PickReport>) -> String {
    let title = named
        .name
        .clone()
        .unwrap_or_else(|| named.locator.to_string());
    match hit {
        Some(hit) => format!("{title}\n{}", aligned(&pick_rows(hit), "  ")),
        None => format!("{title}: no hit\n"),
    }
}
