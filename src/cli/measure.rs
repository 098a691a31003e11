use std::path::PathBuf;

use clap::ValueEnum;
use clap::builder::{PossibleValue, PossibleValuesParser};
use glam::DVec3;
use serde_json::{Value, json};

use super::Input;
use super::locators::Locators;
use super::output::{CommandOutput, Run, aligned};
use crate::base::error::{Result, fail};
use crate::query::{
    Chart, Locator, MeasureKind, MeasureOptions, MeasureRequest, MeasureResult, measure,
};
use crate::report::{Record, detail_csv, dxf, geojson, list_csv, svg};
use crate::scene::{Scene, values};
use crate::stream::require_readable;

const SAVED: &str = "saved";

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

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Measuring")]
pub struct OptionFlags {
    /// Lay lines on the terrain along up, or as seen from the eye
    #[arg(long, value_parser = ["up", "view"], default_value = "up")]
    drape: String,
    /// profile: how many evenly spaced heights to give [default: 200]
    #[arg(long, value_name = "N")]
    samples: Option<usize>,
    /// thickness: the bed's dip
    #[arg(long, value_name = "DEGREES", value_parser = values::in_degrees(values::within(0.0, 90.0)), requires = "dip_direction")]
    dip: Option<f64>,
    /// thickness: the bearing towards which it dips
    #[arg(long, value_name = "DEGREES", value_parser = values::in_degrees(values::number), allow_hyphen_values = true, requires = "dip")]
    dip_direction: Option<f64>,
    /// section: cut where a·x + b·y + c·z + d = 0
    #[arg(long, value_name = "A,B,C,D", value_parser = values::numbers::<4>, allow_hyphen_values = true, conflicts_with_all = ["station", "interval"])]
    plane: Option<[f64; 4]>,
    /// section: cut square to the tunnel's axis, this far along it
    #[arg(long, value_name = "METRES", value_parser = values::number, allow_hyphen_values = true, conflicts_with = "interval")]
    station: Option<f64>,
    /// section: a series of cuts this far apart, all along the tunnel or between two locators
    #[arg(long, value_name = "METRES", value_parser = values::positive)]
    interval: Option<f64>,
    /// section: report overbreak and underbreak against a circle of this radius
    #[arg(long, value_name = "METRES", value_parser = values::positive, conflicts_with = "design")]
    radius: Option<f64>,
    /// section: that circle's centre [default: that of the best-fit circle]
    #[arg(long, value_name = "X,Y,Z", value_parser = values::vector, allow_hyphen_values = true, requires = "radius", conflicts_with = "interval")]
    centre: Option<DVec3>,
    /// section: report them against this layer or epoch instead
    #[arg(long, value_name = "LAYER|DATE")]
    design: Option<String>,
}

impl OptionFlags {
    pub fn resolve(self, change: &ChangeFlags, scene: &Scene) -> Result<MeasureOptions> {
        let Self {
            drape,
            samples,
            dip,
            dip_direction,
            plane,
            station,
            interval,
            radius,
            centre,
            design,
        } = self;
        let drape_from = if drape == "view" {
            Some(scene.view()?.camera.eye)
        } else {
            None
        };
        Ok(MeasureOptions {
            drape_from,
            samples,
            dip,
            dip_direction,
            plane,
            station,
            interval,
            radius,
            centre,
            design,
            ..change.options()
        })
    }
}

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Change")]
pub struct ChangeFlags {
    /// The layer to measure from, or the date of an epoch
    #[arg(long, value_name = "LAYER|DATE", requires = "other")]
    pub base: Option<String>,
    /// The layer or epoch whose vertices are measured
    #[arg(long, value_name = "LAYER|DATE", requires = "base")]
    pub other: Option<String>,
    /// Leave out the vertices that are further than this from the base
    #[arg(long, value_name = "METRES", value_parser = values::positive)]
    pub max_distance: Option<f64>,
}

impl ChangeFlags {
    pub fn options(&self) -> MeasureOptions {
        MeasureOptions {
            base: self.base.clone(),
            other: self.other.clone(),
            max_distance: self.max_distance,
            ..MeasureOptions::default()
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Files to write")]
struct Files {
    /// A table: a profile's samples, a section's points, a series' stations, a histogram, or the values
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// A drawing of the sections
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// The sections as 3D polylines
    #[arg(long, value_name = "FILE")]
    dxf: Option<PathBuf>,
    /// The measurements with longitude and latitude, for data on a body
    #[arg(long, value_name = "FILE")]
    geojson: Option<PathBuf>,
}

pub fn run(arguments: Arguments, run: &mut Run) -> Result<CommandOutput> {
    let Arguments {
        kind,
        options,
        change,
        files,
        locators,
        input,
    } = arguments;
    let scene = run.open(input)?;
    let layer_set = scene.measured();
    run.protect(locators.files());
    require_readable(&layer_set)?;
    let Ok(kind) = MeasureKind::from_str(&kind, true) else {
        return saved(&scene, &files, run);
    };
    let options = options.resolve(&change, &scene)?;
    let request = MeasureRequest {
        kind,
        points: locate(&scene, &locators)?,
        options,
    };
    let result = measure(&layer_set, &request, &run.progress)?;
    result
        .warning
        .iter()
        .for_each(|warning| scene.warnings.warn(warning));
    let (outcome, table) = (
        CommandOutput::new(result.json.clone(), aligned(&result.rows, "")),
        files.csv.as_ref().map(|_| detail_csv(&result)),
    );
    files.write(
        &scene,
        &[Record {
            name: &kind.to_string(),
            note: "",
            request: &request,
            result: &Ok(result),
        }],
        table,
        run,
    )?;
    Ok(outcome)
}

fn locate(scene: &Scene, locators: &Locators) -> Result<Vec<DVec3>> {
    let (layer_set, (locators, view)) = (scene.measured(), locators.resolve(scene)?);
    let point = |(locator, number): (Locator, usize)| match locator {
        Locator::Point(point) => Ok(point),
        _ => match locator.pick(&layer_set, view.as_ref())? {
            Some(hit) => Ok(hit.position),
            None => fail!(
                InvalidRequest,
                "locator {number} ({locator}) hits no terrain"
            ),
        },
    };
    locators
        .iter()
        .map(|named| named.locator)
        .zip(1..)
        .map(point)
        .collect()
}

fn saved(scene: &Scene, files: &Files, run: &mut Run) -> Result<CommandOutput> {
    if scene.file.is_none() {
        fail!(InvalidRequest, "`measure {SAVED}` needs a scene file");
    }
    let layer_set = scene.measured();
    let results: Vec<Result<MeasureResult>> = scene
        .measurements
        .iter()
        .map(|saved| measure(&layer_set, &saved.request, &run.progress))
        .collect();
    let (records, mut text) = (scene.records(&results), String::new());
    for Record { name, result, .. } in &records {
        let trouble = result.as_ref().map_or_else(
            |cause| Some(cause.to_string()),
            |result| result.warning.clone(),
        );
        trouble.inspect(|trouble| scene.warnings.warn(format_args!("{name}: {trouble}")));
        text += &format!(
            "{name}\n{}",
            result
                .as_ref()
                .map(|result| aligned(&result.rows, "  "))
                .unwrap_or_default()
        );
    }
    files.write(
        scene,
        &records,
        files.csv.as_ref().map(|_| list_csv(&records)),
        run,
    )?;
    Ok(CommandOutput::new(
        json!({ "measurements": records.iter().map(Record::json).collect::<Vec<Value>>() }),
        text,
    ))
}

impl Files {
    fn write(
        &self,
        scene: &Scene,
        records: &[Record],
        table: Option<Vec<u8>>,
        run: &mut Run,
    ) -> Result<()> {
        let charts = records
            .iter()
            .filter_map(|record| record.result.as_ref().ok()?.chart.as_ref());
        let sections: Vec<_> = charts
            .filter_map(|chart| {
                if let Chart::Sections(sections) = chart {
                    Some(sections.clone())
                } else {
                    None
                }
            })
            .flatten()
            .collect();
        if sections.is_empty() && (self.svg.is_some() || self.dxf.is_some()) {
            fail!(InvalidRequest, "--svg and --dxf are for sections");
        }
        let map = self
            .geojson
            .as_ref()
            .map(|_| geojson(&scene.layer_set().frame(), records))
            .transpose()?;
        let contents = [
            (&self.csv, table),
            (&self.geojson, map),
            (&self.svg, self.svg.as_ref().map(|_| svg(&sections))),
            (&self.dxf, self.dxf.as_ref().map(|_| dxf(&sections))),
        ];
        contents
            .into_iter()
            .filter_map(|(path, bytes)| path.as_ref().zip(bytes))
            .try_for_each(|(path, bytes)| run.write(path, &bytes))
    }
}
