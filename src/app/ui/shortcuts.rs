//! The key of each action.

use egui::{Context, Event, Key, KeyboardShortcut, Modifiers};

use crate::app::commands::Commands;
use crate::app::state::{Action, AppState};

const PLAIN: Modifiers = Modifiers::NONE;

const COMMAND: Modifiers = Modifiers::COMMAND;

/// A key with Shift stands before the same key without, which would match it too.
pub const SHORTCUTS: &[(Action, Modifiers, Key)] = &[
    (Action::Open, COMMAND, Key::O),
    (Action::SaveAs, COMMAND.plus(Modifiers::SHIFT), Key::S),
    (Action::Save, COMMAND, Key::S),
    (Action::Bookmark, PLAIN, Key::B),
    (Action::CopyCommand, PLAIN, Key::F11),
    (Action::Screenshot, PLAIN, Key::F12),
    (Action::Quit, COMMAND, Key::Q),
    (Action::Redo, COMMAND.plus(Modifiers::SHIFT), Key::Z),
    (Action::Undo, COMMAND, Key::Z),
    (Action::Copy, COMMAND, Key::C),
    (Action::Finish, PLAIN, Key::Enter),
    (Action::Delete, PLAIN, Key::Delete),
    (Action::FrameAll, PLAIN, Key::F),
    (Action::Top, PLAIN, Key::T),
    (Action::Side, PLAIN, Key::N),
    (Action::Orthographic, PLAIN, Key::O),
    (Action::Fly, PLAIN, Key::G),
    (
        Action::RestartGraphics,
        COMMAND.plus(Modifiers::SHIFT),
        Key::R,
    ),
    (Action::Drive, PLAIN, Key::R),
    (Action::Cutaway, PLAIN, Key::X),
    (Action::Panels, PLAIN, Key::H),
    (Action::Help, PLAIN, Key::F1),
];

/// Second keys, which the menus do not show.
const ALIASES: &[(Action, Modifiers, Key)] = &[
    (Action::Redo, COMMAND, Key::Y),
    (Action::Finish, PLAIN, Key::Escape),
];

fn action_of(event: &Event) -> Option<Action> {
    match event {
        Event::Copy => Some(Action::Copy),
        Event::Key {
            key,
            pressed: true,
            modifiers,
            ..
        } => {
            let mut shortcuts = SHORTCUTS.iter().chain(ALIASES);
            shortcuts
                .find(|shortcut| shortcut.2 == *key && modifiers.matches_logically(shortcut.1))
                .map(|found| found.0)
        }
        _ => None,
    }
}

pub fn shortcut_of(action: Action) -> Option<KeyboardShortcut> {
    let &(_, modifiers, key) = SHORTCUTS.iter().find(|entry| entry.0 == action)?;
    Some(KeyboardShortcut::new(modifiers, key))
}

/// Whether keys belong to the scene, and not to a text field or a dialog.
pub fn scene_has_keyboard(context: &Context, state: &AppState) -> bool {
    state.dialog.is_none()
        && state.work.pending_close.is_none()
        && !context.text_edit_focused()
        && !context.any_popup_open()
}

/// Takes the keys out of the input in the order of typing, since several may arrive within one slow
/// frame.
pub fn take_shortcuts(context: &Context, state: &AppState, commands: &mut Commands) {
    if !scene_has_keyboard(context, state) {
        return;
    }
    context.input_mut(|input| {
        input.events.retain(|event| match action_of(event) {
            Some(action) => {
                commands.push(action);
                false
            }
            None => true,
        });
    });
}
