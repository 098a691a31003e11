//! What each action does.

use super::driving;
use super::edit::{self, BookmarkEdit, Edit, MeasurementEdit};
use super::render_command::render_command;
use super::{camera, saving};
use crate::app::state::{Action, AppState, DialogPurpose, Effect, OpenRequest, PendingClose};
use crate::report::tab_separated;
use crate::scene::Standpoint;

pub fn perform(state: &mut AppState, action: Action) {
    match action {
        Action::Open => state.dialog = Some(DialogPurpose::Open),
        Action::Screenshot => state.dialog = Some(DialogPurpose::Screenshot),
        Action::Save => saving::save(state),
        Action::SaveAs => state.dialog = Some(DialogPurpose::SaveScene),
        Action::Demo(sample) => {
            saving::ask_and_close(state, PendingClose::For(OpenRequest::Demo(sample)))
        }
        Action::CloseAll => saving::ask_and_close(state, PendingClose::Close),
        Action::Quit => saving::ask_and_close(state, PendingClose::Quit),
        Action::CopyCommand => copy(state, render_command(state)),
        Action::Copy => {
            if let Some(rows) = state.selected_rows() {
                copy(state, tab_separated(&rows));
            }
        }
        Action::Undo => edit::undo(state),
        Action::Redo => edit::redo(state),
        Action::Bookmark => _ = edit::apply(state, Edit::Bookmark(BookmarkEdit::Add)),
        Action::Delete => {
            _ = edit::apply(state, Edit::Measurement(MeasurementEdit::DeleteSelected))
        }
        Action::Cutaway => {
            let mut settings = state.scene.settings.clone();
            settings.cutaway = !settings.cutaway;
            edit::apply(state, Edit::Settings(settings.into()));
        }
        Action::Finish => {
            state.tool.is_open = false;
            state.switches.help = false;
        }
        Action::FrameAll => camera::frame_all(state, Standpoint::Overview),
        Action::Top => camera::frame_all(state, Standpoint::Top),
        Action::Side => camera::frame_all(
            state,
            Standpoint::Side(state.camera_controller().next_side()),
        ),
        Action::Orthographic => camera::steer(state, state.camera_controller().other_projection()),
        Action::Drive => driving::toggle(state),
        Action::ShowDesign => state.switches.design_hidden = !state.switches.design_hidden,
        Action::FromRover => {
            if let Some(own) = state
                .camera_layer()
                .and_then(|layer| layer.info.camera.clone())
            {
                camera::apply(state, camera::CameraMove::LookThrough(own.pinhole()));
            }
        }
        Action::CameraImage => {
            state.switches.camera_image_hidden = !state.switches.camera_image_hidden
        }
        Action::Frusta => state.switches.frusta = !state.switches.frusta,
        Action::Merge => state.dialog = Some(DialogPurpose::Merge),
        Action::Fly => state.switches.flying = !state.switches.flying,
        Action::Panels => state.switches.panels_hidden = !state.switches.panels_hidden,
        Action::Help => state.switches.help = !state.switches.help,
        Action::Theme(theme) => {
            state.preferences.theme = theme;
            state.effects.push(Effect::ApplyTheme);
        }
        Action::RestartGraphics => state.effects.push(Effect::RestartGraphics),
    }
}

pub fn copy(state: &mut AppState, text: String) {
    state.effects.push(Effect::CopyText(text));
    state.notices.tell("Copied");
}
