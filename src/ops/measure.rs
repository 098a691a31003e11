//! Measuring, and the files that measurements can be written as.

use std::sync::Arc;

use serde_json::json;

use crate::base::diagnostics::Feedback;
use crate::base::error::{Result, fail};
use crate::geometry::Frame;
use crate::query::{MeasureRequest, MeasureResult, Section};
use crate::report::{Record, RecordList, detail_csv, dxf, geojson, list_csv, svg};
use crate::scene::Measurement;
use crate::stream::LayerSet;

/// The result's warning goes to the diagnostics too.
pub fn measure(
    layer_set: &LayerSet,
    request: &MeasureRequest,
    feedback: &Feedback,
) -> Result<MeasureResult> {
    let result = crate::query::measure(layer_set, request, &feedback.progress)?;
    if let Some(warning) = &result.warning {
        feedback.diagnostics.warn(warning);
    }
    Ok(result)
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
            ..
        },
    ) in measurements.iter().enumerate()
    {
        let result = match known(index) {
            Some(result) => Ok(result),
            None => crate::query::measure(layer_set, request, &feedback.progress).map(Arc::new),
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
    Json,
    GeoJson,
    /// What the first measurement is made of.
    DetailCsv,
    /// This and the next hold the sections among the measurements.
    Svg,
    Dxf,
}

impl MeasurementFile {
    pub fn extension(self) -> &'static str {
        match self {
            Self::ListCsv | Self::DetailCsv => "csv",
            Self::Json => "json",
            Self::GeoJson => "geojson",
            Self::Svg => "svg",
            Self::Dxf => "dxf",
        }
    }

    pub fn encode(self, records: &[Record], frame: &Frame) -> Result<Vec<u8>> {
        match self {
            Self::ListCsv => Ok(list_csv(records)),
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
