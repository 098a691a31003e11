//! The key of each action, and who gets a key: an open menu, then a focused control, then the scene.

use egui::{Context, Event, Key, KeyboardShortcut, Modifiers, Popup};

use crate::app::state::{Action, AppState, Tool};
use crate::query::MeasureKind;

type Shortcut = (Action, Modifiers, Key);

const PLAIN: Modifiers = Modifiers::NONE;
const COMMAND: Modifiers = Modifiers::COMMAND;
const COMMAND_SHIFT: Modifiers = COMMAND.plus(Modifiers::SHIFT);

const fn tool(kind: MeasureKind, key: Key) -> Shortcut {
    (Action::Use(Tool::Measure(kind)), PLAIN, key)
}

/// In groups, as Help lists them. A key with Shift stands before the same key without, which would
/// match it too.
pub const SHORTCUTS: &[(&str, &[Shortcut])] = &[
    (
        "Tools",
        &[
            (Action::Use(Tool::Select), PLAIN, Key::V),
            tool(MeasureKind::Point, Key::Num1),
            tool(MeasureKind::Distance, Key::Num2),
            tool(MeasureKind::Profile, Key::Num3),
            tool(MeasureKind::Area, Key::Num4),
            tool(MeasureKind::Volume, Key::Num5),
            tool(MeasureKind::Plane, Key::Num6),
            tool(MeasureKind::Thickness, Key::Num7),
            tool(MeasureKind::Angle, Key::Num8),
            tool(MeasureKind::Section, Key::Num9),
            (Action::Compare, PLAIN, Key::Num0),
            (Action::Use(Tool::UprightCut), PLAIN, Key::U),
        ],
    ),
    (
        "Drawing and editing",
        &[
            (Action::PickAtCentre, PLAIN, Key::Space),
            (Action::Finish, PLAIN, Key::Enter),
            (Action::Escape, PLAIN, Key::Escape),
            (Action::TakeBackPoint, PLAIN, Key::Backspace),
            (Action::Rename, PLAIN, Key::F2),
            (Action::Delete, PLAIN, Key::Delete),
            (Action::Redo, COMMAND_SHIFT, Key::Z),
            (Action::Undo, COMMAND, Key::Z),
            (Action::Copy, COMMAND, Key::C),
        ],
    ),
    (
        "Camera",
        &[
            (Action::FrameSelection, PLAIN, Key::F),
            (Action::Home, PLAIN, Key::Home),
            (Action::Back, Modifiers::ALT, Key::ArrowLeft),
            (Action::GoTo, COMMAND, Key::G),
            (Action::Top, PLAIN, Key::T),
            (Action::Side, Modifiers::SHIFT, Key::N),
            (Action::NorthUp, PLAIN, Key::N),
            (Action::Orthographic, PLAIN, Key::O),
            (Action::Fly, PLAIN, Key::G),
            (Action::Bookmark, PLAIN, Key::B),
        ],
    ),
    (
        "Tunnels and epochs",
        &[
            (Action::Drive, PLAIN, Key::R),
            (Action::Cutaway, PLAIN, Key::X),
            (Action::NextStation, PLAIN, Key::PageUp),
            (Action::PreviousStation, PLAIN, Key::PageDown),
            (Action::PreviousEpoch, PLAIN, Key::OpenBracket),
            (Action::NextEpoch, PLAIN, Key::CloseBracket),
        ],
    ),
    (
        "Files and the window",
        &[
            (Action::OpenFolder, COMMAND_SHIFT, Key::O),
            (Action::Open, COMMAND, Key::O),
            (Action::SaveAs, COMMAND_SHIFT, Key::S),
            (Action::Save, COMMAND, Key::S),
            (Action::CopyCommand, PLAIN, Key::F11),
            (Action::Picture, PLAIN, Key::F12),
            (Action::Search, COMMAND, Key::K),
            (Action::Panels, PLAIN, Key::H),
            (Action::Help, PLAIN, Key::F1),
            (Action::RestartGraphics, COMMAND_SHIFT, Key::R),
            (Action::Quit, COMMAND, Key::Q),
        ],
    ),
];

/// Second keys, which the menus do not show.
const ALIASES: &[Shortcut] = &[(Action::Redo, COMMAND, Key::Y)];
/// A focused button takes these itself.
const KEYS_OF_CONTROLS: [Key; 3] = [Key::Enter, Key::Space, Key::Escape];

fn shortcuts() -> impl Iterator<Item = &'static Shortcut> {
    SHORTCUTS.iter().flat_map(|(_, group)| *group)
}

pub fn shortcut_of(action: Action) -> Option<KeyboardShortcut> {
    let &(_, modifiers, key) = shortcuts().find(|entry| entry.0 == action)?;
    Some(KeyboardShortcut::new(modifiers, key))
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum KeyOwner {
    #[default]
    Scene,
    Control,
    TextField,
    MenuOrDialog,
}

impl KeyOwner {
    /// As a frame ends. By the next, Esc would have taken the focus away.
    pub fn now(context: &Context, state: &AppState) -> Self {
        let asks = state.dialog.is_some()
            || state.switches.prompt.is_some()
            || state.work.pending_close.is_some()
            || state.opening.in_other_frame.is_some();
        if asks || Popup::is_any_open(context) {
            Self::MenuOrDialog
        } else if context.text_edit_focused() {
            Self::TextField
        } else if context.memory(egui::Memory::focused).is_some() {
            Self::Control
        } else {
            Self::Scene
        }
    }

    fn leaves_to_scene(self, action: Action, key: Key) -> bool {
        match self {
            Self::Scene => true,
            Self::Control => !KEYS_OF_CONTROLS.contains(&key),
            Self::TextField => matches!(
                action,
                Action::Save
                    | Action::SaveAs
                    | Action::Open
                    | Action::Quit
                    | Action::Help
                    | Action::GoTo
            ),
            Self::MenuOrDialog => false,
        }
    }

    pub fn action_of(self, event: &Event) -> Option<Action> {
        let (key, modifiers) = match *event {
            Event::Copy => (Key::C, COMMAND),
            Event::Key {
                key,
                pressed: true,
                modifiers,
                ..
            } => (key, modifiers),
            _ => return None,
        };
        // Alt and a letter belong to the menus.
        let is_meant = |&&(_, wanted, own): &&Shortcut| {
            own == key
                && modifiers.matches_logically(wanted)
                && (modifiers.alt == wanted.alt || key != Key::F)
        };
        let &(action, ..) = shortcuts().chain(ALIASES).find(is_meant)?;
        self.leaves_to_scene(action, key).then_some(action)
    }
}
