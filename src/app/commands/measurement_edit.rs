//! Changes to the list of measurements.

use std::path::PathBuf;

use glam::DVec3;

use crate::app::state::AppState;
use crate::query::{MeasureKind, MeasureRequest};
use crate::scene::{Basis, Measurement};

/// The texture shows through, so that a change can be placed.
const FIRST_CHANGE_OPACITY: f64 = 0.7;

pub enum MeasurementEdit {
    /// This and the next three are of the selected measurement.
    AddPoint(DVec3),
    MovePoint(usize, DVec3),
    SetCorePoints(PathBuf),
    /// It is measured anew on what is shown.
    TakeShownLayers,
    Start(Box<MeasureRequest>),
    Replace(usize, Box<Measurement>),
    SetStation(usize, f64),
    SetHidden(Vec<usize>, bool),
    /// With an empty name, out of any.
    MoveToFolder(Vec<usize>, String),
    DeleteSelected,
}

/// What is shown or, for a comparison, the surfaces that it names.
pub fn basis_for(state: &AppState, request: &MeasureRequest) -> Basis {
    let shown = state.measured();
    let names = request.options.base.iter().chain(&request.options.other);
    let compared: Vec<_> = names
        .flat_map(|name| shown.named(name).unwrap_or_default())
        .collect();
    Basis::of(&if compared.is_empty() {
        shown
    } else {
        shown.with_layers(compared)
    })
}

/// `None` if what the edit names is not there.
pub fn change(state: &mut AppState, edit: MeasurementEdit) -> Option<()> {
    let selected = state.tool.selected;
    let measurements = &mut state.scene.measurements;
    match edit {
        MeasurementEdit::AddPoint(point) => {
            let request = &mut measurements[selected?].request;
            request.points.push(point);
            state.tool.is_open = request.has_room_for_a_point();
        }
        MeasurementEdit::MovePoint(index, to) => {
            *measurements[selected?].request.points.get_mut(index)? = to
        }
        MeasurementEdit::SetCorePoints(path) => {
            measurements[selected?].request.options.core = Some(path)
        }
        MeasurementEdit::TakeShownLayers => {
            let basis = basis_for(state, &state.selected_measurement()?.request);
            state.scene.measurements[selected?].basis = Some(basis);
        }
        MeasurementEdit::Start(request) => start(state, *request),
        MeasurementEdit::Replace(index, mut edited) => {
            let old = &measurements.get(index)?.request.options;
            let new = &edited.request.options;
            if (&old.base, &old.other) != (&new.base, &new.other) {
                edited.basis = Some(basis_for(state, &edited.request));
            }
            state.tool.is_open &= selected != Some(index) || edited.request.has_room_for_a_point();
            state.scene.measurements[index] = *edited;
        }
        MeasurementEdit::SetStation(index, station) => {
            let request = &mut measurements.get_mut(index)?.request;
            request.points.clear();
            request.options.station = Some(station);
        }
        MeasurementEdit::SetHidden(indices, is_hidden) => {
            for index in indices {
                measurements.get_mut(index)?.hidden = is_hidden;
            }
        }
        MeasurementEdit::MoveToFolder(indices, folder) => {
            for index in indices {
                folder.clone_into(&mut measurements.get_mut(index)?.folder);
            }
        }
        MeasurementEdit::DeleteSelected => {
            selected?;
            for index in state.tool.selection().into_iter().rev() {
                measurements.remove(index);
            }
            state.tool.select(None);
        }
    }
    Some(())
}

fn start(state: &mut AppState, request: MeasureRequest) {
    if request.kind == MeasureKind::Change {
        state
            .scene
            .settings
            .change_opacity
            .get_or_insert(FIRST_CHANGE_OPACITY);
    }
    let basis = Some(basis_for(state, &request));
    let measurements = &mut state.scene.measurements;
    let mut names = (1..).map(|number: usize| format!("{} {number}", request.title()));
    let name = names
        .find(|name| measurements.iter().all(|other| other.name != *name))
        .unwrap_or_default();
    let blank = Measurement::new(request.kind, measurements);
    state.tool.select(Some(measurements.len()));
    measurements.push(Measurement {
        name,
        request,
        basis,
        ..blank
    });
}
