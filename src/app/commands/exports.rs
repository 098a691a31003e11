//! Writing terrain and measurements from the window, in the background.

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::app::state::{AppState, Task};
use crate::base::error::{Result, fail};
use crate::base::units::grouped;
use crate::query::{Chart, MeasureResult, measure};
use crate::report::{Record, detail_csv, dxf, geojson, list_csv, svg};
use crate::stream::require_readable;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Export {
    ListCsv,
    ListJson,
    ListGeoJson,
    /// This and the next two are of the selected measurement.
    DetailCsv,
    Svg,
    Dxf,
}

impl Export {
    /// The label, and the file's extension.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::ListCsv | Self::DetailCsv => ("CSV…", "csv"),
            Self::ListJson => ("JSON…", "json"),
            Self::ListGeoJson => ("GeoJSON…", "geojson"),
            Self::Svg => ("SVG…", "svg"),
            Self::Dxf => ("DXF…", "dxf"),
        }
    }
}

impl AppState {
    pub fn export_terrain(&mut self, path: PathBuf) {
        let (layer_set, mut files, warnings) = (
            self.scene.layer_set(),
            self.outputs(),
            self.scene.warnings.clone(),
        );
        self.export_tasks
            .push(Task::spawn(&self.context, move |progress| {
                require_readable(&layer_set)?;
                let written = crate::formats::export::export(
                    &layer_set, &path, None, &mut files, &warnings, progress,
                )?;
                files.commit()?;
                Ok(format!(
                    "Saved {}: {} triangles and {} points",
                    path.display(),
                    grouped(written.triangles),
                    grouped(written.points)
                ))
            }));
    }

    pub fn export(&mut self, what: Export, path: PathBuf) {
        let (mut scene, layer_set) = (self.scene.clone(), self.measured());
        if matches!(what, Export::DetailCsv | Export::Svg | Export::Dxf) {
            scene.measurements = self
                .workbench
                .selected
                .map(|index| scene.measurements[index].clone())
                .into_iter()
                .collect();
        }
        let known: Vec<_> = scene
            .measurements
            .iter()
            .map(|measurement| self.workbench.result(measurement).cloned())
            .collect();
        let outputs = self.outputs();
        self.export_tasks.push(Task::spawn(&self.context, move |progress| {
            let each = scene.measurements.iter().zip(known);
            let results: Vec<Result<MeasureResult>> = each
                .map(|(measurement, known)| {
                    known.map_or_else(|| measure(&layer_set, &measurement.request, progress), |known| Ok((*known).clone()))
                })
                .collect();
            let records = scene.records(&results);
            let bytes = match (what, results.first()) {
                (Export::ListCsv, _) => list_csv(&records),
                (Export::ListJson, _) => format!(
                    "{:#}\n",
                    json!({ "measurements": records.iter().map(Record::json).collect::<Vec<Value>>() })
                )
                .into_bytes(),
                (Export::ListGeoJson, _) => geojson(&layer_set.frame(), &records)?,
                (Export::DetailCsv, Some(Ok(result))) => detail_csv(result),
                (Export::Svg, Some(Ok(MeasureResult { chart: Some(Chart::Sections(sections)), .. }))) => svg(sections),
                (Export::Dxf, Some(Ok(MeasureResult { chart: Some(Chart::Sections(sections)), .. }))) => dxf(sections),
                _ => fail!(InvalidRequest, "{}: the selected measurement has nothing to write", path.display()),
            };
            outputs.commit_one(&path, &bytes).map(|()| format!("Saved {}", path.display()))
        }));
    }
}
