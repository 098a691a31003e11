//! Everything that a menu, button or key can do, with its name and its key.

use egui::{Event, Key, KeyboardShortcut, Modifiers};

use super::navigation::Navigator;
use super::opening::Order;
use super::panels::{Errand, FileDialog};
use super::viewer::Viewer;
use crate::geometry::Camera;
use crate::samples::Sample;
use crate::scene::{Scene, Standpoint, frame_layers};
use crate::terrain::Layer;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Open,
    Demo(Sample),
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
    Help,
}

const PLAIN: Modifiers = Modifiers::NONE;
const COMMAND: Modifiers = Modifiers::COMMAND;

/// A key with Shift stands before the same key without, which would match it too.
pub const SHORTCUTS: &[(Action, Modifiers, Key)] = &[
    (Action::Open, COMMAND, Key::O),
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
    (Action::Drive, PLAIN, Key::R),
    (Action::Cutaway, PLAIN, Key::X),
    (Action::Panels, PLAIN, Key::H),
    (Action::Help, PLAIN, Key::F1),
];

/// Second keys, which the menus do not show.
const ALIASES: &[(Action, Modifiers, Key)] = &[(Action::Redo, COMMAND, Key::Y), (Action::Finish, PLAIN, Key::Escape)];

impl Action {
    /// The label, and what it does.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Open => ("Open…", "Add files, a folder or an address to the scene"),
            Self::Demo(Sample::Rover) => ("Rover site", "Show the synthetic rover site"),
            Self::Demo(Sample::Tileset) => ("Island", "Show the synthetic tileset"),
            Self::Screenshot => ("Save screenshot…", "Save the view as a PNG"),
            Self::CloseAll => ("Close all", "Start an empty scene"),
            Self::Quit => ("Quit", "Close the window"),
            Self::Undo => ("Undo", "Take back the last change to the measurements"),
            Self::Redo => ("Redo", "Make the change again"),
            Self::Copy => ("Copy", "Copy the selected measurement as text"),
            Self::Finish => ("Finish", "End this measurement; the next click starts another"),
            Self::Delete => ("Delete", "Delete the selected measurement"),
            Self::FrameAll => ("Frame all", "Bring all layers into view"),
            Self::Top => ("Top", "Look straight down, with north at the top"),
            Self::Side => ("Side", "Look level to the north; again turns by 90°"),
            Self::Orthographic => ("Ortho", "Switch between perspective and a view at one scale"),
            Self::Fly => ("Fly", "Make a left drag look around instead of orbiting"),
            Self::Drive => ("Drive", "Follow a tunnel's axis with W, S or the wheel"),
            Self::Cutaway => ("Cut away", "Hide a tunnel's near wall, to look in from outside"),
            Self::Demo(Sample::Tunnel) => ("Tunnel", "Show the synthetic tunnel"),
            Self::Panels => ("Panels", "Show or hide the panels"),
            Self::Help => ("Keys", "Show the mouse and keys"),
        }
    }

    pub fn shortcut(self) -> Option<KeyboardShortcut> {
        SHORTCUTS.iter().find(|entry| entry.0 == self).map(|&(_, modifiers, key)| KeyboardShortcut::new(modifiers, key))
    }
}

impl Viewer {
    /// Whether keys belong to the scene, and not to a text field or a dialog.
    pub fn has_keyboard(&self) -> bool {
        !self.panels.is_modal() && !self.context.text_edit_focused() && !self.context.any_popup_open()
    }

    pub(super) fn perform_shortcuts(&mut self) {
        if !self.has_keyboard() {
            return;
        }
        for &(action, modifiers, key) in SHORTCUTS.iter().chain(ALIASES) {
            let copying = |input: &egui::InputState| action == Action::Copy && input.events.contains(&Event::Copy);
            for _ in 0..self
                .context
                .input_mut(|input| input.count_and_consume_key(modifiers, key).max(copying(input).into()))
            {
                self.perform(action);
            }
        }
    }

    pub fn is_enabled(&self, action: Action) -> bool {
        match action {
            Action::Undo => self.workbench.can_undo(),
            Action::Redo => self.workbench.can_redo(),
            Action::Copy | Action::Delete => self.workbench.selected.is_some(),
            Action::Finish => self.workbench.is_open,
            Action::FrameAll | Action::Top | Action::Side | Action::Screenshot | Action::Drive => {
                !self.scene.entries.is_empty()
            }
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
            _ => false,
        }
    }

    pub fn perform(&mut self, action: Action) {
        self.context.request_repaint();
        let layers = self.scene.shown().layers;
        match action {
            Action::Open => self.panels.dialog = Some(FileDialog::new(Errand::Open, &self.panels.folder)),
            Action::Screenshot => self.panels.dialog = Some(FileDialog::new(Errand::Screenshot, &self.panels.folder)),
            Action::Demo(sample) => {
                self.clear();
                self.scene.settings.cutaway |= sample == Sample::Tunnel;
                self.order(Order::Demo(sample));
            }
            Action::CloseAll => self.clear(),
            Action::Quit => self.context.send_viewport_cmd(egui::ViewportCommand::Close),
            Action::Undo => self.workbench.undo(&mut self.scene.measurements),
            Action::Redo => self.workbench.redo(&mut self.scene.measurements),
            Action::Copy => {
                if let Some(text) = self.workbench.as_text(&self.scene.measurements) {
                    self.context.copy_text(text);
                    self.notices.tell("Copied");
                }
            }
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
            Action::Help => self.panels.help ^= true,
        }
    }

    fn clear(&mut self) {
        self.opening.cancel();
        if !self.scene.entries.is_empty() {
            self.scene = Scene::new(self.scene.settings.for_other_data());
            (self.workbench, self.probe, self.guides, self.drive) = Default::default();
            self.view = self.view.through(Camera::default());
        }
    }

    pub fn navigator(&self) -> Navigator {
        Navigator { view: self.view, frame: self.scene.shown().frame() }
    }

    pub fn frame(&mut self, layers: &[std::sync::Arc<Layer>], standpoint: Standpoint) {
        self.drive = None;
        // Not the field of view of a drive or of a projection camera.
        let lens = Camera { fov: self.scene.settings.fov.unwrap_or(Camera::default().fov), ..self.view.camera };
        self.steer(frame_layers(layers, &self.scene.shown().frame(), &lens, standpoint, self.view.size));
    }
}
