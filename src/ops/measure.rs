//! Measuring, and the files that measurements can be written as.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use serde_json::json;

use crate::base::diagnostics::Feedback;
use crate::base::error::Context;
use crate::base::error::{Result, fail};
use crate::base::progress::Progress;
use crate::formats::Opener;
use crate::geometry::Frame;
use crate::model::{DistanceScale, Layer, encode_picture};
use crate::query::{CoreChange, CoreSink, Cores, Deviation, MeasureValues};
use crate::query::{MeasureRequest, MeasureResult, Section};
use crate::report::points_csv;
use crate::report::{CORE_CSV_HEADER, core_csv_rows, deviation_report, map_picture};
use crate::report::{Record, RecordList, detail_csv, dxf, geojson, list_csv, svg};
use crate::scene::Basis;
use crate::scene::Measurement;
use crate::scene::Settings;
use crate::store::{Staged, short_name};
use crate::stream::LayerSet;

const ROWS_AT_ONCE: usize = 10_000;

/// A file of core points is read as any cloud is.
fn open_cores(path: &Path) -> Result<Arc<Layer>> {
    if !path.is_file() {
        fail!(
            NotFound,
            "{}: there is no such file of core points",
            short_name(path)
        );
    }
    let opened = Opener::new(Settings::default().open_options()).open(path)?;
    match <[Layer; 1]>::try_from(opened.layers) {
        Ok([layer]) => Ok(layer.into()),
        Err(_) => fail!(
            InvalidRequest,
            "{}: core points must be one cloud",
            path.display()
        ),
    }
}

fn measure_into(
    layer_set: &LayerSet,
    request: &MeasureRequest,
    sink: Option<CoreSink>,
    progress: &Progress,
) -> Result<MeasureResult> {
    let layer = request
        .options
        .core
        .as_deref()
        .map(open_cores)
        .transpose()?;
    let result = crate::query::measure(
        layer_set,
        request,
        Cores {
            layer: layer.clone(),
            sink,
        },
        progress,
    )?;
    let of_cores = layer
        .map(|layer| layer.diagnostics.list())
        .unwrap_or_default();
    Ok(of_cores
        .iter()
        .fold(result, |result, warning| result.with_warning(Some(warning))))
}

/// For a caller that shows the result's warning itself.
pub(super) fn measure_quietly(
    layer_set: &LayerSet,
    request: &MeasureRequest,
    progress: &Progress,
) -> Result<MeasureResult> {
    measure_into(layer_set, request, None, progress)
}

/// On the terrain that it was made on, if it remembers that.
pub fn measure_saved(
    shown: &LayerSet,
    request: &MeasureRequest,
    basis: Option<&Basis>,
    progress: &Progress,
) -> Result<MeasureResult> {
    let Some(basis) = basis else {
        return measure_quietly(shown, request, progress);
    };
    let (layer_set, warning) = basis.within(shown)?;
    layer_set.prepare(progress)?;
    Ok(measure_quietly(&layer_set, request, progress)?.with_warning(warning.as_deref()))
}

fn reported(result: MeasureResult, feedback: &Feedback) -> MeasureResult {
    if let Some(warning) = &result.warning {
        feedback.diagnostics.warn(warning);
    }
    result
}

/// The result's warning goes to the diagnostics too.
pub fn measure(
    layer_set: &LayerSet,
    request: &MeasureRequest,
    feedback: &Feedback,
) -> Result<MeasureResult> {
    Ok(reported(
        measure_quietly(layer_set, request, &feedback.progress)?,
        feedback,
    ))
}

/// Measures by M3C2, and writes a row for each core point as it goes, since there may be more than
/// memory holds.
pub fn measure_with_core_table(
    layer_set: &LayerSet,
    request: &MeasureRequest,
    table: &Path,
    files: &mut Staged,
    feedback: &Feedback,
) -> Result<MeasureResult> {
    files.check(table)?;
    let mut file = files.create(table)?;
    let mut write = |text: &str| {
        file.write_all(text.as_bytes())
            .at(format_args!("{}: cannot write", table.display()))
    };
    write(CORE_CSV_HEADER)?;
    let mut sink = |changes: &[CoreChange]| {
        changes
            .chunks(ROWS_AT_ONCE)
            .try_for_each(|some| write(&core_csv_rows(some)))
    };
    Ok(reported(
        measure_into(layer_set, request, Some(&mut sink), &feedback.progress)?,
        feedback,
    ))
}

/// Each of a scene's measurements with its result. One that fails is a warning. `known` gives the
/// results that need not be worked out again.
pub fn measure_all(
    layer_set: &LayerSet,
    measurements: &[Measurement],
    known: impl Fn(usize) -> Option<Arc<MeasureResult>>,
    feedback: &Feedback,
) -> Result<Vec<Record>> {
    let mut records: Vec<Record> = Vec::new();
    for (
        index,
        Measurement {
            name,
            note,
            request,
            basis,
            ..
        },
    ) in measurements.iter().enumerate()
    {
        let result = match known(index) {
            Some(result) => Ok(result),
            None => {
                measure_saved(layer_set, request, basis.as_ref(), &feedback.progress).map(Arc::new)
            }
        };
        feedback.progress.check()?;
        let trouble = match &result {
            Ok(result) => result.warning.clone(),
            Err(cause) => Some(cause.to_string()),
        };
        if let Some(trouble) = trouble {
            feedback.diagnostics.warn(format_args!("{name}: {trouble}"));
        }
        records.push(Record {
            name: name.clone(),
            note: note.clone(),
            request: request.clone(),
            result,
        });
    }
    Ok(records)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MeasurementFile {
    /// A row for each measurement.
    ListCsv,
    /// A row for each point of each.
    PointsCsv,
    Json,
    GeoJson,
    /// What the first measurement is made of.
    DetailCsv,
    /// This and the next hold the sections among the measurements.
    Svg,
    Dxf,
    /// This and the next are of the first deviation among the measurements.
    Map,
    Report,
}

impl MeasurementFile {
    pub fn extension(self) -> &'static str {
        match self {
            Self::ListCsv | Self::PointsCsv | Self::DetailCsv => "csv",
            Self::Json => "json",
            Self::GeoJson => "geojson",
            Self::Svg => "svg",
            Self::Dxf => "dxf",
            Self::Map => "png",
            Self::Report => "html",
        }
    }

    pub fn encode(
        self,
        records: &[Record],
        frame: &Frame,
        scale: DistanceScale,
    ) -> Result<Vec<u8>> {
        match self {
            Self::ListCsv => Ok(list_csv(records)),
            Self::PointsCsv => Ok(points_csv(records, frame)),
            Self::Json => Ok(format!(
                "{:#}\n",
                json!(RecordList {
                    measurements: records
                })
            )
            .into_bytes()),
            Self::GeoJson => geojson(frame, records),
            Self::DetailCsv => match records.first() {
                Some(Record {
                    request,
                    result: Ok(result),
                    ..
                }) => Ok(detail_csv(request, result)),
                _ => fail!(InvalidRequest, "the measurement has nothing to write"),
            },
            Self::Svg => Ok(svg(&sections_of(records)?)),
            Self::Dxf => Ok(dxf(&sections_of(records)?)),
            Self::Map => match &first_deviation(records)?.1.map {
                Some(map) => encode_picture(&map_picture(map, scale)),
                None => fail!(
                    InvalidRequest,
                    "no point lies along the alignment, so there is no map"
                ),
            },
            Self::Report => {
                let (record, deviation) = first_deviation(records)?;
                deviation_report(record, deviation, scale).map(String::into_bytes)
            }
        }
    }
}

fn sections_of(records: &[Record]) -> Result<Vec<Section>> {
    let results = records
        .iter()
        .filter_map(|record| record.result.as_ref().ok());
    let sections: Vec<Section> = results
        .flat_map(|result| result.sections())
        .cloned()
        .collect();
    if sections.is_empty() {
        fail!(InvalidRequest, "--svg and --dxf are for sections");
    }
    Ok(sections)
}

fn first_deviation(records: &[Record]) -> Result<(&Record, &Deviation)> {
    for record in records {
        if let Ok(MeasureValues::Deviation(deviation)) =
            record.result.as_ref().map(|result| &result.values)
        {
            return Ok((record, deviation));
        }
    }
    fail!(InvalidRequest, "--map and --report are for a deviation")
}
