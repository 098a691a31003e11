//! What the window must ask: whether to save, whether to recover, and where moved data is.

use egui::{Modal, Ui};

use super::DialogPurpose;
use super::widgets::warning;
use crate::app::commands::{Action, OpenRequest};
use crate::app::platform::PendingClose;
use crate::app::state::AppState;
use crate::store::{is_address, short_name};

pub fn unsaved_work(state: &mut AppState) {
    let Some(pending_close) = state
        .autosave
        .pending_close
        .clone()
        .filter(|_| state.panels.dialog.is_none())
    else {
        return;
    };
    let modal = Modal::new(egui::Id::unique("unsaved")).show(&state.context.clone(), |ui| {
        ui.heading("Save the scene first?");
        ui.label("It has work that is not saved.");
        ui.horizontal(|ui| {
            if ui.button("Save").clicked() {
                state.perform(Action::Save);
            }
            if ui.button("Discard").clicked() {
                state.leave(pending_close);
            }
            ui.button("Cancel").clicked()
        })
    });
    if modal.inner.inner || modal.should_close() {
        state.autosave.pending_close = None;
    }
}

pub fn recovery(ui: &mut Ui, state: &mut AppState) {
    let Some(recovery_file) = state.autosave.recovery_files.last().cloned() else {
        return;
    };
    let day: String = short_name(&recovery_file).chars().take(10).collect();
    ui.label(format!(
        "A window closed on {day} with work that was not saved."
    ));
    ui.horizontal(|ui| {
        if ui.button("Recover").clicked() {
            state.ask_and_leave(PendingClose::For(OpenRequest::Recovered(recovery_file)));
        }
        if ui.button("Discard it").clicked() {
            state.autosave.discard_recovery_file();
        }
        if ui.button("Later").clicked() {
            state.autosave.recovery_files.clear();
        }
    });
}

pub fn missing_data(ui: &mut Ui, state: &mut AppState) {
    let Some((path, cause)) = state.scene.missing.first().cloned() else {
        return;
    };
    let needs_leave = is_address(&path) && !state.scene.settings.allow_network;
    if needs_leave {
        let servers = state.scene.missing.iter().filter_map(|(path, _)| {
            Some(url::Url::parse(path.to_str()?).ok()?.host_str()?.to_owned())
        });
        ui.label(format!(
            "This scene has data on {}.",
            servers.collect::<Vec<String>>().join(", ")
        ));
    } else {
        ui.strong(format!("Where is {}?", short_name(&path)));
        warning(ui, &cause.to_string());
        ui.weak("The measurements are intact, and saving keeps this path.");
    }
    ui.horizontal(|ui| {
        if needs_leave && ui.button("Connect").clicked() {
            let mut document = state.document();
            document.settings.allow_network = true;
            state.request(OpenRequest::Again(document.into()));
        }
        if ui.button("Locate…").clicked() {
            state.ask_for_path(DialogPurpose::Locate(path.clone()));
        }
        if ui.button("Remove from the scene").clicked() {
            state.scene.missing.remove(0);
            state.scene.paths.retain(|other| *other != path);
        }
    });
}
