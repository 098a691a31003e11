//! Everything that a menu, button or key can do, with its name and its key.

use egui::{Event, Key, KeyboardShortcut, Modifiers};

use super::opening::OpenRequest;
use crate::app::platform::PendingClose;
use crate::app::state::{AppState, CameraController, Theme};
use crate::app::ui::{DialogPurpose, FileDialog};
use crate::geometry::Camera;
use crate::model::Layer;
use crate::samples::Sample;
use crate::scene::{Bookmark, Standpoint, frame_layers};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Open,
    Demo(Sample),
    Save,
    SaveAs,
    Bookmark,
    CopyCommand,
    Screenshot,
    CloseAll,
    Quit,
    Undo,
    Redo,
    Copy,
    Finish,
    Delete,
    FrameAll,
    Top,
    Side,
    Orthographic,
    Fly,
    Drive,
    Cutaway,
    Panels,
    Theme(Theme),
    RestartGraphics,
    Help,
}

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

impl Action {
    /// The label, and what it does.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Open => ("Open…", "Add files, a folder or an address to the scene"),
            Self::Demo(Sample::Rover) => ("Rover site", "Show the synthetic rover site"),
            Self::Demo(Sample::Tileset) => ("Island", "Show the synthetic tileset"),
            Self::Save => (
                "Save scene",
                "Save layers, settings, bookmarks and measurements",
            ),
            Self::SaveAs => ("Save scene as…", "Save the scene under another name"),
            Self::Bookmark => ("Bookmark this view", "Keep this camera in the scene"),
            Self::CopyCommand => (
                "Copy as a render command",
                "Copy a command that draws this view with no display",
            ),
            Self::Screenshot => ("Save screenshot…", "Save the view as a PNG"),
            Self::CloseAll => ("Close all", "Start an empty scene"),
            Self::Quit => ("Quit", "Close the window"),
            Self::Undo => ("Undo", "Take back the last change to the measurements"),
            Self::Redo => ("Redo", "Make the change again"),
            Self::Copy => ("Copy", "Copy the selected measurement as text"),
            Self::Finish => (
                "Finish",
                "End this measurement; the next click starts another",
            ),
            Self::Delete => ("Delete", "Delete the selected measurement"),
            Self::FrameAll => ("Frame all", "Bring all layers into view"),
            Self::Top => ("Top", "Look straight down, with north at the top"),
            Self::Side => ("Side", "Look level to the north; again turns by 90°"),
            Self::Orthographic => (
                "Ortho",
                "Switch between perspective and a view at one scale",
            ),
            Self::Fly => ("Fly", "Make a left drag look around instead of orbiting"),
            Self::Drive => ("Drive", "Follow a tunnel's axis with W, S or the wheel"),
            Self::Cutaway => (
                "Cut away",
                "Hide a tunnel's near wall, to look in from outside",
            ),
            Self::Demo(Sample::Tunnel) => ("Tunnel", "Show the synthetic tunnel"),
            Self::Panels => ("Panels", "Show or hide the panels"),
            Self::Theme(Theme::System) => ("As the system", "Be light or dark as the desktop is"),
            Self::Theme(Theme::Light) => ("Light", "Dark text on light panels"),
            Self::Theme(Theme::Dark) => ("Dark", "Light text on dark panels"),
            Self::RestartGraphics => ("Restart graphics", "Start the graphics device anew"),
            Self::Help => ("Keys", "Show the mouse and keys"),
        }
    }

    pub fn shortcut(self) -> Option<KeyboardShortcut> {
        SHORTCUTS
            .iter()
            .find(|entry| entry.0 == self)
            .map(|&(_, modifiers, key)| KeyboardShortcut::new(modifiers, key))
    }
}

impl AppState {
    /// Whether keys belong to the scene, and not to a text field or a dialog.
    pub fn has_keyboard(&self) -> bool {
        self.panels.dialog.is_none()
            && self.autosave.pending_close.is_none()
            && !self.context.text_edit_focused()
            && !self.context.any_popup_open()
    }

    pub fn perform_shortcuts(&mut self) {
        if !self.has_keyboard() {
            return;
        }
        // In the order of typing, since several keys may arrive within one slow frame.
        let mut typed: Vec<Action> = Vec::new();
        self.context.input_mut(|input| {
            input.events.retain(|event| {
                action_of(event)
                    .inspect(|&action| typed.push(action))
                    .is_none()
            })
        });
        typed.into_iter().for_each(|action| self.perform(action));
    }

    pub fn is_enabled(&self, action: Action) -> bool {
        match action {
            Action::Undo => self.workbench.can_undo(),
            Action::Redo => self.workbench.can_redo(),
            Action::Copy | Action::Delete => self.workbench.selected.is_some(),
            Action::Finish => self.workbench.is_open,
            Action::FrameAll
            | Action::Top
            | Action::Side
            | Action::Screenshot
            | Action::Drive
            | Action::Bookmark
            | Action::CopyCommand => !self.scene.entries.is_empty(),
            _ => true,
        }
    }

    /// The state of an action that is a switch.
    pub fn is_on(&self, action: Action) -> bool {
        match action {
            Action::Orthographic => self.view.camera.ortho.is_some(),
            Action::Fly => self.gestures.flying,
            Action::Drive => self.drive.is_some(),
            Action::Cutaway => self.scene.settings.cutaway,
            Action::Panels => !self.panels.hidden,
            Action::Theme(theme) => self.preferences.theme == theme,
            _ => false,
        }
    }

    pub fn perform(&mut self, action: Action) {
        self.context.request_repaint();
        let layers = self.scene.layer_set().layers;
        match action {
            Action::Open => self.ask_for_path(DialogPurpose::Open),
            Action::Screenshot => self.ask_for_path(DialogPurpose::Screenshot),
            Action::Save if let Some(file) = self.scene.file.clone() => self.save_scene(&file),
            Action::Save | Action::SaveAs => self.ask_for_path(DialogPurpose::SaveScene),
            Action::Demo(sample) => {
                self.ask_and_leave(PendingClose::For(OpenRequest::Demo(sample)))
            }
            Action::CloseAll => self.ask_and_leave(PendingClose::Close),
            Action::Quit => self.ask_and_leave(PendingClose::Quit),
            Action::CopyCommand => self.copy(Some(self.render_command())),
            Action::Bookmark => {
                let mut names = (1..).map(|number: usize| format!("View {number}"));
                let name = names
                    .find(|name| self.scene.bookmarks.iter().all(|other| other.name != *name))
                    .unwrap_or_default();
                self.notices.tell(format_args!("Bookmarked as {name}"));
                self.scene.bookmarks.push(Bookmark {
                    name,
                    camera: self.view.camera,
                });
            }
            Action::Undo => self.workbench.undo(&mut self.scene.measurements),
            Action::Redo => self.workbench.redo(&mut self.scene.measurements),
            Action::Copy => self.copy(self.workbench.as_text(&self.scene.measurements)),
            Action::Finish => (self.workbench.is_open, self.panels.help) = (false, false),
            Action::Delete => self.workbench.delete(&mut self.scene.measurements),
            Action::FrameAll => self.frame(&layers, Standpoint::Overview),
            Action::Top => self.frame(&layers, Standpoint::Top),
            Action::Side => self.frame(&layers, Standpoint::Side(self.navigator().next_side())),
            Action::Orthographic => self.steer(self.navigator().other_projection()),
            Action::Fly => self.gestures.flying ^= true,
            Action::Drive => self.toggle_drive(),
            Action::Cutaway => self.scene.settings.cutaway ^= true,
            Action::Panels => self.panels.hidden ^= true,
            Action::Theme(theme) => {
                self.preferences.theme = theme;
                theme.apply(&self.context);
            }
            Action::RestartGraphics => self.restart_wanted = true,
            Action::Help => self.panels.help ^= true,
        }
    }

    pub fn navigator(&self) -> CameraController {
        CameraController::new(&self.view, self.scene.layer_set().frame())
    }

    pub fn ask_for_path(&mut self, purpose: DialogPurpose) {
        self.panels.dialog = Some(FileDialog::new(purpose, &self.preferences.folder));
    }

    fn copy(&mut self, text: Option<String>) {
        if let Some(text) = text {
            self.context.copy_text(text);
            self.notices.tell("Copied");
        }
    }

    pub fn frame(&mut self, layers: &[std::sync::Arc<Layer>], standpoint: Standpoint) {
        self.drive = None;
        // Not the field of view of a drive or of a projection camera.
        let lens = Camera {
            fov: self.scene.settings.fov.unwrap_or(Camera::default().fov),
            ..self.view.camera
        };
        self.steer(frame_layers(
            layers,
            &self.scene.layer_set().frame(),
            &lens,
            standpoint,
            &self.view,
        ));
    }
}
