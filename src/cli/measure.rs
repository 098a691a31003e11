//! `eyepoint measure`.

use std::path::PathBuf;

use clap::ValueEnum;
use clap::builder::{PossibleValue, PossibleValuesParser};

use super::Input;
use super::locators::Locators;
use super::output::{CommandOutput, Run};
use crate::base::error::{Result, fail};
use crate::ops::{self, ChangeFlags, MeasurementFile, OptionFlags};
use crate::query::{MeasureKind, MeasureRequest};
use crate::report::{Measured, Record, RecordList, aligned, measurement_rows};
use crate::scene::Scene;
use crate::store::Inputs;
use crate::stream::require_readable;

pub const SAVED: &str = "saved";

fn kinds() -> PossibleValuesParser {
    let saved = PossibleValue::new(SAVED).help("Every measurement of a scene file");
    MeasureKind::value_variants()
        .iter()
        .filter_map(MeasureKind::to_possible_value)
        .chain([saved])
        .into()
}

#[derive(clap::Args)]
pub struct Arguments {
    /// What to measure
    #[arg(value_parser = kinds())]
    kind: String,
    #[command(flatten)]
    options: OptionFlags,
    #[command(flatten)]
    change: ChangeFlags,
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    locators: Locators,
    #[command(flatten)]
    input: Input,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Files to write")]
struct Files {
    /// A table: a profile's samples, a section's points, a series' stations, a histogram, M3C2's core points, or the values
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// A table with a row for each point of each measurement, and its value
    #[arg(long, value_name = "FILE")]
    point_table: Option<PathBuf>,
    /// A drawing of the sections
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// The sections as 3D polylines
    #[arg(long, value_name = "FILE")]
    dxf: Option<PathBuf>,
    /// The measurements with longitude and latitude, for data on a body
    #[arg(long, value_name = "FILE")]
    geojson: Option<PathBuf>,
    /// deviation: the unrolled map, as a PNG
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// deviation: a page of HTML to print and hand in
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
}

pub fn run(arguments: Arguments, run: &mut Run) -> Result<CommandOutput> {
    let Arguments {
        kind,
        options,
        change,
        mut files,
        locators,
        input,
    } = arguments;
    let scene = run.open(input)?;
    run.files.protect(Inputs::of(&change.core));
    let Ok(kind) = MeasureKind::from_str(&kind, true) else {
        run.files.protect(Inputs::of(locators.files()));
        return saved(&scene, &files, run);
    };
    let layer_set = scene.measured();
    let options = options.resolve(&change, &scene)?;
    let points = ops::locate(&layer_set, &locators.resolve(&scene, run)?, &run.feedback)?;
    let request = MeasureRequest {
        kind,
        points,
        options,
    };
    files.check(kind, run)?;
    let has_core_points = kind == MeasureKind::Change && request.options.is_m3c2();
    let result = match files.csv.take_if(|_| has_core_points) {
        Some(table) => ops::measure_with_core_table(
            &layer_set,
            &request,
            &table,
            &mut run.files,
            &run.feedback,
        )?,
        None => ops::measure(&layer_set, &request, &run.feedback)?,
    };
    let output = CommandOutput::new(
        Measured::new(&request, &result),
        aligned(&measurement_rows(&result.values), ""),
    );
    let record = Record {
        name: kind.to_string(),
        note: String::new(),
        request,
        result: Ok(result.into()),
    };
    files.stage(&scene, &[record], MeasurementFile::DetailCsv, run)?;
    Ok(output)
}

fn saved(scene: &Scene, files: &Files, run: &mut Run) -> Result<CommandOutput> {
    let layer_set = scene.measured();
    require_readable(&layer_set)?;
    if scene.file.is_none() {
        fail!(InvalidRequest, "`measure {SAVED}` needs a scene file");
    }
    let records = ops::measure_all(&layer_set, &scene.measurements, |_| None, &run.feedback)?;
    let mut text = String::new();
    for Record { name, result, .. } in &records {
        text += &format!("{name}\n");
        if let Ok(result) = result {
            text += &aligned(&measurement_rows(&result.values), "  ");
        }
    }
    files.stage(scene, &records, MeasurementFile::ListCsv, run)?;
    Ok(CommandOutput::new(
        RecordList {
            measurements: &records,
        },
        text,
    ))
}

impl Files {
    /// Before the work, which may be long.
    fn check(&self, kind: MeasureKind, run: &Run) -> Result<()> {
        if kind != MeasureKind::Deviation && (self.map.is_some() || self.report.is_some()) {
            fail!(InvalidRequest, "--map and --report are for a deviation");
        }
        let paths = [
            &self.csv,
            &self.point_table,
            &self.svg,
            &self.dxf,
            &self.geojson,
            &self.map,
            &self.report,
        ];
        paths
            .into_iter()
            .flatten()
            .try_for_each(|path| run.files.check(path))
    }

    /// `table` says which kind of CSV is meant.
    fn stage(
        &self,
        scene: &Scene,
        records: &[Record],
        table: MeasurementFile,
        run: &mut Run,
    ) -> Result<()> {
        let frame = scene.layer_set().frame();
        let wanted = [
            (&self.svg, MeasurementFile::Svg),
            (&self.dxf, MeasurementFile::Dxf),
            (&self.geojson, MeasurementFile::GeoJson),
            (&self.map, MeasurementFile::Map),
            (&self.report, MeasurementFile::Report),
            (&self.csv, table),
            (&self.point_table, MeasurementFile::PointsCsv),
        ];
        for (path, kind) in wanted {
            if let Some(path) = path {
                run.files.add_bytes(
                    path,
                    &kind.encode(records, &frame, scene.settings.deviation_scale())?,
                )?;
            }
        }
        Ok(())
    }
}
