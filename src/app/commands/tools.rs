//! Drawing measurements, and selecting.

use glam::DVec3;

use super::edit::{self, Edit};
use super::measurement_edit::MeasurementEdit;
use super::{camera, driving};
use crate::app::state::{AppState, DrawerTab, PlotKind, Tool, Topic};
use crate::base::units::counted;
use crate::query::{ChangeMethod, MeasureKind, MeasureOptions, MeasureRequest};
use crate::scene::Measurement;

pub const SUGGESTED_INTERVAL_METRES: f64 = 5.0;
pub const SUGGESTED_MAX_DISTANCE: f64 = 0.5;
pub const SUGGESTED_NORMAL_RADIUS: f64 = 0.3;
pub const SUGGESTED_CYLINDER_RADIUS: f64 = 0.15;
const STATION_STEP_METRES: f64 = 1.0;

/// How a click changes what is selected.
#[derive(Clone, Copy, PartialEq)]
pub enum Selecting {
    Alone,
    Also,
    /// And all between it and the last.
    Range,
}

pub fn take_up(state: &mut AppState, tool: Tool) {
    finish_or_drop(state);
    state.tool.active = tool;
    state.tool.options = MeasureOptions::default();
}

fn finish_or_drop(state: &mut AppState) {
    state.tool.draft.clear();
    if std::mem::take(&mut state.tool.is_open) {
        show_plot(state);
    }
}

pub fn finish(state: &mut AppState) {
    let missing = state.tool.click_counts()[0].saturating_sub(state.tool.draft.len());
    if state.tool.is_open {
        finish_or_drop(state);
    } else {
        state
            .notices
            .tell(format_args!("It needs {}", counted(missing, "more point")));
    }
}

/// Not while points are still being added, since the drawer would move the ground under the cursor.
fn show_plot(state: &mut AppState) {
    let has_plot = |measurement: &Measurement| {
        matches!(
            measurement.request.kind,
            MeasureKind::Profile
                | MeasureKind::Section
                | MeasureKind::Change
                | MeasureKind::Deviation
        )
    };
    if state.selected_measurement().is_some_and(has_plot) {
        state.switches.drawer = Some(DrawerTab::Plot);
    }
}

pub fn add_point(state: &mut AppState, point: DVec3) {
    let [least, most] = state.tool.click_counts();
    if state.tool.is_open {
        edit::apply(state, Edit::Measurement(MeasurementEdit::AddPoint(point)));
    } else if let Some(mut request) = state.tool.drafted() {
        request.points.push(point);
        if request.points.len() < least {
            state.tool.select(None);
            state.tool.draft = request.points;
        } else {
            start(state, request, least < most);
        }
    } else {
        state.tool.select(None);
    }
    state.preferences.topic = Topic::Selection;
}

fn start(state: &mut AppState, request: MeasureRequest, stays_open: bool) {
    edit::apply(
        state,
        Edit::Measurement(MeasurementEdit::Start(request.into())),
    );
    state.tool.is_open = stays_open;
    state.preferences.topic = Topic::Selection;
    state.plot.options.section = None;
    if !stays_open {
        show_plot(state);
    }
}

/// The same measurement is selected, and not made twice.
fn start_without_points(state: &mut AppState, kind: MeasureKind, options: MeasureOptions) {
    let request = MeasureRequest {
        kind,
        points: Vec::new(),
        options,
    };
    let shown = Some(crate::scene::Basis::of(&state.measured()));
    let is_same = |other: &Measurement| {
        other.request == request && (kind == MeasureKind::Change || other.basis == shown)
    };
    match state.scene.measurements.iter().position(is_same) {
        Some(index) => select(state, index, Selecting::Alone),
        None => start(state, request, false),
    }
}

pub fn start_series(state: &mut AppState) {
    let options = MeasureOptions {
        interval: Some(SUGGESTED_INTERVAL_METRES),
        ..MeasureOptions::default()
    };
    start_without_points(state, MeasureKind::Section, options);
}

pub fn section_at(state: &mut AppState, station: f64) {
    start_without_points(
        state,
        MeasureKind::Section,
        MeasureOptions {
            station: Some(station),
            ..MeasureOptions::default()
        },
    );
    state.tool.frames_result = true;
}

pub fn measure_deviation(state: &mut AppState) {
    start_without_points(state, MeasureKind::Deviation, MeasureOptions::default());
}

/// The same surfaces by one method or the other, with radii that suit a terrestrial scan.
pub fn with_method(options: &MeasureOptions, is_m3c2: bool) -> MeasureOptions {
    MeasureOptions {
        base: options.base.clone(),
        other: options.other.clone(),
        max_distance: options
            .max_distance
            .or(is_m3c2.then_some(SUGGESTED_MAX_DISTANCE)),
        method: is_m3c2.then_some(ChangeMethod::M3c2),
        normal_radius: is_m3c2.then_some(SUGGESTED_NORMAL_RADIUS),
        cylinder_radius: is_m3c2.then_some(SUGGESTED_CYLINDER_RADIUS),
        ..MeasureOptions::default()
    }
}

/// The first two surfaces. Properties offers the others. Between a tunnel's scans, the distance to
/// the nearest point would be mostly their spacing, so those are compared by M3C2.
pub fn compare(state: &mut AppState) {
    let mut surfaces = state.surfaces().into_iter();
    let pair = MeasureOptions {
        base: surfaces.next(),
        other: surfaces.next(),
        ..MeasureOptions::default()
    };
    let are_scans = state.scene.layers().all(|layer| layer.colouring.is_scan);
    let options = with_method(&pair, are_scans && state.is_tunnel());
    state.tool.active = Tool::Select;
    start_without_points(state, MeasureKind::Change, options);
}

pub fn take_back_point(state: &mut AppState) {
    if state.tool.draft.pop().is_some() {
        return;
    }
    let Some((index, mut shorter)) = state
        .tool
        .selected
        .zip(state.selected_measurement().cloned())
    else {
        return;
    };
    shorter.request.points.pop();
    if shorter.request.points.len() < state.tool.click_counts()[0] {
        edit::apply(state, Edit::Measurement(MeasurementEdit::DeleteSelected));
        state.tool.draft = shorter.request.points;
    } else {
        edit::apply(
            state,
            Edit::Measurement(MeasurementEdit::Replace(index, shorter.into())),
        );
    }
}

pub fn escape(state: &mut AppState) {
    if !state.notices.errors.is_empty() {
        state.notices.dismiss();
    } else if state.tool.is_open {
        edit::apply(state, Edit::Measurement(MeasurementEdit::DeleteSelected));
        state.notices.tell("Cancelled; Undo brings it back");
    } else if !state.tool.draft.is_empty() {
        state.tool.draft.clear();
    } else if state.tool.active != Tool::Select {
        take_up(state, Tool::Select);
    } else {
        show_topic(state, Topic::Look);
    }
}

pub fn show_topic(state: &mut AppState, topic: Topic) {
    state.tool.select(None);
    state.probe.picked.take_if(|_| topic == Topic::Look);
    state.preferences.topic = topic;
}

pub fn select(state: &mut AppState, index: usize, how: Selecting) {
    if index >= state.scene.measurements.len() {
        return;
    }
    let mut selection = state.tool.selection();
    match (how, state.tool.selected) {
        (Selecting::Also, _) if selection.remove(&index) => {}
        (Selecting::Also, _) => _ = selection.insert(index),
        (Selecting::Range, Some(last)) => selection.extend(last.min(index)..=last.max(index)),
        _ => selection = [index].into(),
    }
    let first = selection.take(&index).or_else(|| selection.pop_last());
    if first != state.tool.selected {
        state.plot.options.section = None;
    }
    state.tool.select(first);
    state.tool.also_selected = selection;
    state.preferences.topic = Topic::Selection;
    if state.switches.drawer != Some(DrawerTab::Table) {
        show_plot(state);
    }
}

pub fn delete_selection(state: &mut AppState) {
    let change = match state.chosen_layer() {
        Some(layer) => Edit::RemoveLayers(vec![layer.clone()]),
        None => Edit::Measurement(MeasurementEdit::DeleteSelected),
    };
    edit::apply(state, change);
}

/// Through the selected series, or else the selected section moves, or else the drive.
pub fn step_station(state: &mut AppState, step: isize) {
    let result = state.selected_result().cloned();
    match result.as_ref().map_or(&[][..], |result| result.sections()) {
        [] => {
            camera::arrive(state);
            if let Some((_, station)) = state.driving() {
                driving::drive_to(state, station + step as f64 * STATION_STEP_METRES);
            }
        }
        [single] => {
            let Some((index, station)) = state.tool.selected.zip(single.station) else {
                return;
            };
            let whole_steps = station / STATION_STEP_METRES;
            let next = if step > 0 {
                whole_steps.floor() + 1.0
            } else {
                whole_steps.ceil() - 1.0
            };
            let change = MeasurementEdit::SetStation(index, next * STATION_STEP_METRES);
            edit::apply(state, Edit::Measurement(change));
        }
        sections => {
            let options = &mut state.plot.options;
            options.section = Some(
                options
                    .section_among(sections)
                    .saturating_add_signed(step)
                    .min(sections.len() - 1),
            );
            options.kind = Some(PlotKind::Section);
        }
    }
}
