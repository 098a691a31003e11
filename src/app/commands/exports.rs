//! Writing terrain and measurements, in the background.

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use crate::app::state::{AppState, Task};
use crate::base::diagnostics::Feedback;

use crate::base::error::Result;
use crate::formats::WriteOptions;

use crate::ops::{self, ConvertRequest, MeasurementFile};
use crate::query::MeasureResult;
use crate::scene::Measurement;
use crate::store::Staged;

/// It refuses to replace the scene's data or its file.
pub fn outputs(state: &AppState) -> Staged {
    let mut outputs = Staged::default();
    state.scene.protect_from(&mut outputs);
    outputs
}

/// `write` stages the files, and says what they hold.
fn write_terrain<T: Display>(
    state: &mut AppState,
    output: PathBuf,
    write: impl FnOnce(&mut Staged, &Feedback) -> Result<T> + Send + 'static,
) {
    let mut files = outputs(state);
    let diagnostics = state.diagnostics.clone();
    let task = Task::spawn(&state.waker, move |own| {
        let written = write(
            &mut files,
            &Feedback {
                diagnostics,
                progress: own.progress.clone(),
            },
        )?;
        files.commit()?;
        Ok(format!("Saved {}: {written}", output.display()))
    });
    state.export_tasks.push(task);
}

pub fn export_terrain(state: &mut AppState, output: PathBuf, options: WriteOptions) {
    let layer_set = state.scene.layer_set();
    let request = ConvertRequest {
        output: output.clone(),
        options,
    };
    write_terrain(state, output, move |files, feedback| {
        ops::convert(&layer_set, &request, files, feedback)
    });
}

pub fn merge(state: &mut AppState, request: ops::MergeRequest) {
    let layer_set = state.measured();
    write_terrain(state, request.output.clone(), move |files, feedback| {
        ops::merge(&layer_set, &request, files, feedback)
    });
}

pub fn export_measurements(state: &mut AppState, kind: MeasurementFile, path: PathBuf) {
    let measurements: Vec<Measurement> = match kind {
        MeasurementFile::ListCsv
        | MeasurementFile::PointsCsv
        | MeasurementFile::Json
        | MeasurementFile::GeoJson => state.scene.measurements.clone(),
        MeasurementFile::DetailCsv
        | MeasurementFile::Svg
        | MeasurementFile::Dxf
        | MeasurementFile::Map
        | MeasurementFile::Report => state.selected_measurement().cloned().into_iter().collect(),
    };
    let known: Vec<Option<Arc<MeasureResult>>> = measurements
        .iter()
        .map(|measurement| state.results.of(measurement).cloned())
        .collect();
    let layer_set = state.measured();
    let scale = state.scene.settings.deviation_scale();
    let mut files = outputs(state);
    let task = Task::spawn(&state.waker, move |feedback| {
        if let [Measurement { request, basis, .. }] = &measurements[..]
            && kind == MeasurementFile::DetailCsv
            && request.options.is_m3c2()
        {
            let layer_set = match basis {
                Some(basis) => basis.within(&layer_set)?.0,
                None => layer_set,
            };
            ops::measure_with_core_table(&layer_set, request, &path, &mut files, feedback)?;
            files.commit()?;
            return Ok(format!("Saved {}", path.display()));
        }
        let records = ops::measure_all(
            &layer_set,
            &measurements,
            |index| known[index].clone(),
            feedback,
        )?;
        files.commit_one(&path, &kind.encode(&records, &layer_set.frame(), scale)?)?;
        Ok(format!("Saved {}", path.display()))
    });
    state.export_tasks.push(task);
}

pub fn take_finished(state: &mut AppState) {
    for task in state.export_tasks.extract_if(.., |task| task.is_done()) {
        match task.result() {
            Some(Ok(message)) => state.notices.tell(message),
            Some(Err(cause)) => state.notices.error(cause),
            None => {}
        }
    }
}
