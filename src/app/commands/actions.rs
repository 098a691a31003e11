//! What each action does.

use super::edit::{self, BookmarkEdit, Edit};
use super::render_command::render_command;
use super::{camera, driving, framing, picking, saving, tools};
use crate::app::state::{
    Action, AppState, Click, DialogPurpose, Effect, OpenRequest, PendingClose, Prompt, Renamed,
    Topic,
};
use crate::report::tab_separated;

/// Keys that follow a click must not overtake its pick.
pub fn perform_in_turn(state: &mut AppState, action: Action) {
    let follows_picks = matches!(
        action,
        Action::Finish | Action::Escape | Action::TakeBackPoint | Action::Use(_)
    );
    if follows_picks && !state.probe.clicks.is_empty() {
        state.probe.clicks.push_back(Click::Then(action));
    } else {
        perform(state, action);
    }
}

fn toggle(switch: &mut bool) {
    *switch = !*switch;
}

pub fn perform(state: &mut AppState, action: Action) {
    if !state.is_enabled(action) {
        return;
    }
    match action {
        Action::Open => state.dialog = Some(DialogPurpose::Open),
        Action::OpenFolder => state.dialog = Some(DialogPurpose::OpenAnything),
        Action::AddImagery => state.dialog = Some(DialogPurpose::Imagery),
        Action::ChooseDesign(part) => state.dialog = Some(DialogPurpose::Design(part)),
        Action::FindImages => state.dialog = Some(DialogPurpose::Images),
        Action::Demo(sample) => {
            saving::ask_and_close(state, PendingClose::For(OpenRequest::Demo(sample)))
        }
        Action::Save => saving::save(state),
        Action::SaveAs => state.dialog = Some(DialogPurpose::SaveScene),
        Action::Export(kind) => state.dialog = Some(DialogPurpose::Export(kind)),
        Action::SavePlot(kind) => state.dialog = Some(DialogPurpose::Plot(kind)),
        Action::Picture => state.switches.prompt = Some(Prompt::Picture),
        Action::CopyCommand => copy(state, render_command(state)),
        Action::Merge => state.dialog = Some(DialogPurpose::Merge),
        Action::CloseAll => saving::ask_and_close(state, PendingClose::Close),
        Action::Quit => saving::ask_and_close(state, PendingClose::Quit),

        Action::Undo if !state.tool.draft.is_empty() => tools::take_back_point(state),
        Action::Undo => edit::undo(state),
        Action::Redo => edit::redo(state),
        Action::Copy => copy(
            state,
            tab_separated(&state.selected_rows().unwrap_or_default()),
        ),
        Action::Rename => {
            let layer = state
                .chosen_layer()
                .map(|layer| Renamed::Layer(layer.name.clone()));
            state.switches.renaming = layer.or(state.tool.selected.map(Renamed::Measurement));
        }
        Action::Delete => tools::delete_selection(state),
        Action::Finish => tools::finish(state),
        Action::Escape => tools::escape(state),
        Action::TakeBackPoint => tools::take_back_point(state),
        Action::PickAtCentre => {
            camera::arrive(state);
            picking::click(state, state.view.pixels() / 2.0, None);
        }

        Action::Use(tool) => tools::take_up(state, tool),
        Action::Series => tools::start_series(state),
        Action::Compare => tools::compare(state),
        Action::MeasureDeviation => tools::measure_deviation(state),
        Action::Clip => tools::show_topic(state, Topic::Clips),
        Action::DesignPage => tools::show_topic(state, Topic::Design),
        Action::Look => tools::show_topic(state, Topic::Look),
        Action::ShowDesign => toggle(&mut state.switches.design_hidden),
        Action::TunnelTools => toggle(&mut state.switches.forces_tunnel_tools),

        Action::Home => framing::everything(state),
        Action::FrameSelection => framing::selection(state),
        Action::BestView => framing::best_view(state),
        Action::FromRover => framing::from_rover(state),
        Action::Back => camera::go_back(state),
        Action::GoTo => state.switches.prompt = Some(Prompt::GoTo),
        Action::Top => camera::turn_to(state, Some(0.0), Some(-90.0)),
        Action::Side => {
            camera::arrive(state);
            camera::turn_to(
                state,
                Some(state.camera_controller().next_side()),
                Some(0.0),
            );
        }
        Action::NorthUp => camera::turn_to(state, Some(0.0), None),
        Action::Orthographic => {
            camera::arrive(state);
            camera::steer(state, state.camera_controller().other_projection());
        }
        Action::Orbit | Action::Fly => {
            state.switches.flying = action == Action::Fly && !state.is_on(Action::Fly);
            state.drive = None;
        }
        Action::Drive => driving::toggle(state),
        Action::BelowGround => toggle(&mut state.switches.orbits_below_ground),
        Action::Bookmark => _ = edit::apply(state, Edit::Bookmark(BookmarkEdit::Add)),
        Action::NextEpoch => step_epoch(state, 1),
        Action::PreviousEpoch => step_epoch(state, -1),
        Action::NextStation => tools::step_station(state, 1),
        Action::PreviousStation => tools::step_station(state, -1),

        Action::Cutaway => {
            let mut settings = state.scene.settings.clone();
            toggle(&mut settings.cutaway);
            edit::apply(state, Edit::Settings(settings.into()));
        }
        Action::CameraImage => toggle(&mut state.switches.camera_image_hidden),
        Action::Frusta => toggle(&mut state.switches.frusta),
        Action::Drawer(tab) => state.switches.drawer = (!state.is_on(action)).then_some(tab),
        Action::Panels => toggle(&mut state.switches.panels_hidden),
        Action::Statistics => toggle(&mut state.preferences.shows_statistics),
        Action::SystemDialogs => toggle(&mut state.preferences.uses_system_dialogs),
        Action::Theme(theme) => {
            state.preferences.theme = theme;
            state.effects.push(Effect::ApplyTheme);
        }
        Action::RestartGraphics => state.effects.push(Effect::RestartGraphics),
        Action::Search => state.switches.prompt = Some(Prompt::Search),
        Action::Help => state.switches.prompt = Some(Prompt::Keys),
        Action::Manual => state.switches.prompt = Some(Prompt::Manual),
        Action::About => state.switches.prompt = Some(Prompt::About),
    }
}

/// From the latest day that is shown.
fn step_epoch(state: &mut AppState, step: isize) {
    let days = state.scene.epoch_days();
    let latest = state.scene.shown_days().pop();
    let current = days
        .iter()
        .position(|&day| Some(day) == latest)
        .unwrap_or(0);
    let day = days[current.saturating_add_signed(step).min(days.len() - 1)];
    let mut settings = state.scene.settings.clone();
    settings.show_days([day; 2]);
    if settings != state.scene.settings {
        edit::apply(state, Edit::Settings(settings.into()));
    }
    state.notices.tell(format_args!("Showing {day}"));
}

pub fn copy(state: &mut AppState, text: String) {
    state.effects.push(Effect::CopyText(text));
    state.notices.tell("Copied");
}
