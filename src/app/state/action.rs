//! Everything that a menu, button or key can do with no further input.

use super::AppState;
use super::preferences::Theme;
use crate::samples::Sample;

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
    ShowDesign,
    FromRover,
    CameraImage,
    Frusta,
    Merge,
    Panels,
    Theme(Theme),
    RestartGraphics,
    Help,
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
            Self::Undo => ("Undo", "Take back the last change to the scene"),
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
            Self::Demo(Sample::Raster) => (
                "Crater plain",
                "Show the synthetic elevation model with its image",
            ),
            Self::Demo(Sample::Scan) => ("Scan", "Show the synthetic laser scan of a tunnel"),
            Self::ShowDesign => (
                "Show design",
                "Draw the alignment with its stations, and the profile as a ghost",
            ),
            Self::FromRover => (
                "From the rover",
                "Look through the stereo product's own camera",
            ),
            Self::CameraImage => (
                "Image",
                "Show the camera's image beside the scene, and pick in it",
            ),
            Self::Frusta => ("Frusta", "Draw each camera where it stood"),
            Self::Merge => (
                "Merge scans…",
                "Join the visible layers into OPCs, by a virtual scan or at a border",
            ),
            Self::Panels => ("Panels", "Show or hide the panels"),
            Self::Theme(Theme::System) => ("As the system", "Be light or dark as the desktop is"),
            Self::Theme(Theme::Light) => ("Light", "Dark text on light panels"),
            Self::Theme(Theme::Dark) => ("Dark", "Light text on dark panels"),
            Self::RestartGraphics => ("Restart graphics", "Start the graphics device anew"),
            Self::Help => ("Keys", "Show the mouse and keys"),
        }
    }
}

impl AppState {
    pub fn is_enabled(&self, action: Action) -> bool {
        match action {
            Action::Undo => self.undo.can_undo(),
            Action::Redo => self.undo.can_redo(),
            Action::Copy | Action::Delete => self.tool.selected.is_some(),
            Action::Finish => self.tool.is_open,
            Action::FromRover | Action::CameraImage => self.camera_layer().is_some(),
            Action::Merge => !self.scene.visible_layers().is_empty(),
            Action::ShowDesign => self.scene.design().alignment.is_some(),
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
            Action::Fly => self.switches.flying,
            Action::ShowDesign => !self.switches.design_hidden,
            Action::CameraImage => !self.switches.camera_image_hidden,
            Action::Frusta => self.switches.frusta,
            Action::Drive => self.drive.is_some(),
            Action::Cutaway => self.scene.settings.cutaway,
            Action::Panels => !self.switches.panels_hidden,
            Action::Theme(theme) => self.preferences.theme == theme,
            _ => false,
        }
    }
}
