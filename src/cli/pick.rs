use rayon::prelude::*;
use serde_json::{Value, json};

use super::Input;
use super::locators::{Locators, Named};
use super::output::{CommandOutput, Run, aligned};
use crate::base::error::{Result, fail};
use crate::query::PickReport;
use crate::stream::require_readable;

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
    let (layer_set, (locators, view)) = (scene.measured(), arguments.locators.resolve(&scene)?);
    require_readable(&layer_set)?;
    run.progress.expect(locators.len());
    let progress = &run.progress;
    let pick = |named: &Named| {
        progress.step()?;
        Ok(named
            .locator
            .pick(&layer_set, view.as_ref())?
            .map(|hit| PickReport::new(&layer_set, &hit)))
    };
    let reports: Vec<Option<PickReport>> = locators
        .par_iter()
        .map(pick)
        .collect::<Vec<Result<_>>>()
        .into_iter()
        .collect::<Result<_>>()?;
    let line = |(named, report): (&Named, &Option<PickReport>)| {
        let title = named
            .name
            .clone()
            .unwrap_or_else(|| named.locator.to_string());
        report.as_ref().map_or_else(
            || format!("{title}: no hit\n"),
            |report| format!("{title}\n{}", aligned(&report.rows(), "  ")),
        )
    };
    let hits: Value = json!(reports);
    if let Some(path) = &arguments.csv {
        let row = |((named, report), number): ((&Named, &Option<PickReport>), usize)| {
            let mut row = json!({ "locator": number, "name": named.name, "hit": report.is_some() });
            json!(report)
                .as_object()
                .into_iter()
                .flatten()
                .filter(|(key, _)| *key != "details")
                .for_each(|(key, value)| row[key] = value.clone());
            row
        };
        run.protect(arguments.locators.files());
        run.write(
            path,
            &crate::report::tables::csv(locators.iter().zip(&reports).zip(1..).map(row)),
        )?;
    }
    Ok(CommandOutput::new(
        json!({ "hits": hits }),
        locators.iter().zip(&reports).map(line).collect::<String>(),
    ))
}
