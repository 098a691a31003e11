//! What the window must ask: whether to save, recover or mix frames, and where moved data is.

use std::path::Path;

use egui::{Modal, Ui};

use super::widgets::warning;
use crate::app::commands::{CloseAnswer, Command, Commands, Edit, FrameAnswer, RecoveryAnswer};
use crate::app::state::{AppState, DialogPurpose};
use crate::store::{is_address, short_name};

pub fn unsaved_work(context: &egui::Context, state: &AppState, commands: &mut Commands) {
    if state.work.pending_close.is_none() || state.dialog.is_some() {
        return;
    }
    let modal = Modal::new(egui::Id::unique("unsaved")).show(context, |ui| {
        ui.heading("Save the scene first?");
        ui.label("It has work that is not saved.");
        choice(
            ui,
            [
                ("Save", CloseAnswer::Save),
                ("Discard", CloseAnswer::Discard),
                ("Cancel", CloseAnswer::Cancel),
            ],
        )
    });
    if let Some(answer) = modal
        .inner
        .or(modal.should_close().then_some(CloseAnswer::Cancel))
    {
        commands.push(Command::AnswerClose(answer));
    }
}

pub fn other_frame(context: &egui::Context, state: &AppState, commands: &mut Commands) {
    let Some((request, _)) = &state.opening.in_other_frame else {
        return;
    };
    let modal = Modal::new(egui::Id::unique("other frame")).show(context, |ui| {
        ui.set_max_width(420.0);
        ui.heading("This data lies in another frame");
        ui.label(format!("The coordinates of {} are not those of the scene. Together they would lie far apart, with up and north wrong for one of them.", request.name()));
        choice(ui, [("Replace the scene", FrameAnswer::Replace), ("Add it anyway", FrameAnswer::Add), ("Cancel", FrameAnswer::Cancel)])
    });
    if let Some(answer) = modal
        .inner
        .or(modal.should_close().then_some(FrameAnswer::Cancel))
    {
        commands.push(Command::AnswerFrame(answer));
    }
}

pub fn recovery(ui: &mut Ui, recovery_file: &Path, commands: &mut Commands) {
    // Its name begins with the date.
    let day: String = short_name(recovery_file)
        .chars()
        .take("YYYY-MM-DD".len())
        .collect();
    ui.label(format!(
        "A window closed on {day} with work that was not saved."
    ));
    let answers = [
        ("Recover", RecoveryAnswer::Recover),
        ("Discard it", RecoveryAnswer::Discard),
        ("Later", RecoveryAnswer::Later),
    ];
    if let Some(answer) = choice(ui, answers) {
        commands.push(Command::AnswerRecovery(answer));
    }
}

/// A row of buttons.
fn choice<T>(ui: &mut Ui, answers: impl IntoIterator<Item = (&'static str, T)>) -> Option<T> {
    let mut chosen: Option<T> = None;
    ui.horizontal_wrapped(|ui| {
        for (label, answer) in answers {
            let button = ui.button(label);
            // In a dialog, Enter gives the first answer.
            if ui.memory(|memory| {
                memory.focused().is_none() && memory.top_modal_layer() == Some(ui.layer_id())
            }) {
                button.request_focus();
            }
            if button.clicked() {
                chosen = Some(answer);
            }
        }
    });
    chosen
}

pub fn missing_data(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    let Some((path, cause)) = state.scene.missing.first() else {
        return;
    };
    let mut answers: Vec<(&str, Command)> = Vec::new();
    if is_address(path) && !state.scene.settings.allow_network {
        let host = |path: &Path| Some(url::Url::parse(path.to_str()?).ok()?.host_str()?.to_owned());
        let servers: Vec<String> = state
            .scene
            .missing
            .iter()
            .filter_map(|(path, _)| host(path))
            .collect();
        ui.label(format!("This scene has data on {}.", servers.join(", ")));
        answers.push(("Connect", Command::AllowNetwork));
    } else {
        ui.strong(format!("Where is {}?", short_name(path)));
        warning(ui, &cause.to_string());
        ui.weak("The measurements are intact, and saving keeps this path.");
    }
    answers.push((
        "Locate…",
        Command::AskForPath(DialogPurpose::Locate(path.clone())),
    ));
    answers.push((
        "Remove from the scene",
        Edit::ForgetMissing(path.clone()).into(),
    ));
    if let Some(command) = choice(ui, answers) {
        commands.push(command);
    }
}
