//! The status bar: where the cursor is, what is being done, and what went wrong.

use egui::{Align, Label, Layout, RichText, Sense, Ui};
use glam::DVec3;

use super::widgets::progress_bar;
use crate::app::commands::{Command, Commands};
use crate::app::state::{AppState, DrawerTab, IndexingTask, LastFrame, Reading};
use crate::base::progress::Progress;
use crate::base::units::{counted, fixed, grouped, metres};
use crate::geometry::Frame;

const DIGITS_SIZE: f32 = 12.0;

pub fn show(ui: &mut Ui, state: &AppState, commands: &mut Commands, is_at_cursor: bool) {
    let (tracker, prefix) = if is_at_cursor {
        (&state.probe.cursor, "")
    } else {
        (&state.probe.centre, "centre: ")
    };
    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        let count = state.warnings().len();
        let label = RichText::new(counted(count, "warning")).color(ui.visuals().warn_fg_color);
        if count > 0 && ui.small_button(label).clicked() {
            commands.push(Command::ShowDrawer(Some(DrawerTab::Messages)));
        }
        frame_statistics(ui, &state.last_frame, state.preferences.shows_statistics);
        let work = work_in_progress(state);
        if let Some((_, progress)) = &work {
            if ui.small_button("Cancel").clicked() {
                commands.push(if state.opening.current().is_some() {
                    Command::CancelOpening
                } else {
                    Command::Cancel(progress.clone())
                });
            }
            progress_bar(ui, progress);
        }
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
            if let Some((news, remaining)) = state.notices.news() {
                ui.add(Label::new(RichText::new(news).strong()).truncate());
                ui.ctx().request_repaint_after(remaining);
            } else if let Some((label, _)) = work {
                ui.add(Label::new(label).truncate());
            } else if let Some(reading) = &tracker.reading {
                let text = RichText::new(prefix.to_owned() + &describe(state, reading))
                    .monospace()
                    .size(DIGITS_SIZE);
                if ui
                    .add(Label::new(text).truncate().sense(Sense::CLICK))
                    .on_hover_text("Click to change the form of the coordinates")
                    .clicked()
                {
                    commands.push(Command::ChangeCoordinates);
                }
            }
        });
    });
}

fn work_in_progress(state: &AppState) -> Option<(String, Progress)> {
    if let Some((name, progress)) = state.opening.current() {
        Some((format!("Opening {name}…"), progress))
    } else if let Some(IndexingTask { layer, task }) = &state.indexing.running {
        Some((
            format!("Indexing {}, once; a sample is shown meanwhile", layer.name),
            task.progress.clone(),
        ))
    } else {
        Some((
            "Writing…".to_owned(),
            state.export_tasks.first()?.progress.clone(),
        ))
    }
}

fn frame_statistics(ui: &mut Ui, frame: &LastFrame, is_wanted: bool) {
    if is_wanted {
        ui.weak(format!("{:.1} ms", frame.frame_time.as_secs_f64() * 1e3))
            .on_hover_text(format!("The last frame, drawn by {}", frame.adapter));
        if frame.list.points() > 0 {
            ui.weak(format!("{} points", grouped(frame.list.points())));
        }
        ui.weak(format!("{} triangles", grouped(frame.list.triangles())));
    }
    if frame.pending > 0 {
        ui.weak(format!("loading {}…", grouped(frame.pending)));
    }
    if frame.short_of_memory {
        ui.colored_label(ui.visuals().warn_fg_color, "detail reduced")
            .on_hover_text("The view needs more memory than the budgets under Look allow");
    }
}

fn coordinates(state: &AppState, point: DVec3) -> String {
    let frame = state.frame();
    let prefers_place = frame.body().is_some() != state.preferences.shows_cartesian;
    if let Some(place) = state.measured().geodetic(point).filter(|_| prefers_place) {
        return format!(
            "lon {:>11}°  lat {:>10}°  height {:>9} m",
            fixed(place.lon, 6),
            fixed(place.lat, 6),
            fixed(place.height, 3)
        );
    }
    let (names, title) = match frame {
        Frame::Local { up } if up == DVec3::Z => (["E", "N", "H"], "local"),
        Frame::Local { .. } if state.is_rover_site() => (["X", "Y", "Z"], "site"),
        Frame::Local { .. } => (["X", "Y", "Z"], "local"),
        Frame::Body(_) => (["X", "Y", "Z"], "body-fixed"),
    };
    let system = state
        .scene
        .layers()
        .find_map(|layer| layer.info.crs.as_ref())
        .filter(|_| frame.body().is_none());
    let cells: Vec<String> = names
        .iter()
        .zip(point.to_array())
        .map(|(name, value)| format!("{name} {:>9}", fixed(value, 3)))
        .collect();
    format!(
        "{} m ({})",
        cells.join("  "),
        system.map_or(title.to_owned(), ToString::to_string)
    )
}

fn describe(state: &AppState, reading: &Reading) -> String {
    let point = reading.position;
    let deviation = state
        .scene
        .design()
        .describe(point)
        .and_then(|by_design| by_design.deviation);
    let parts = [
        reading
            .change
            .map(|change| format!("change {}", metres(change))),
        deviation.map(|deviation| format!("deviation {}", metres(deviation))),
        state
            .station_of(point)
            .map(|station| format!("station {}", metres(station))),
        Some(coordinates(state, point)),
        Some(state.scene.settings.label_of(&reading.layer).to_owned()),
    ];
    parts
        .into_iter()
        .flatten()
        .collect::<Vec<String>>()
        .join(" · ")
}
