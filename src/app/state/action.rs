//! Everything that a menu, button or key can do with no further input.

use super::preferences::Theme;
use super::{AppState, DrawerTab, PlotFile, Tool};
use crate::formats::design::DesignPart;
use crate::ops::MeasurementFile;
use crate::query::MeasureKind;
use crate::samples::Sample;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Open,
    OpenFolder,
    AddImagery,
    ChooseDesign(DesignPart),
    FindImages,
    Demo(Sample),
    Save,
    SaveAs,
    Export(MeasurementFile),
    SavePlot(PlotFile),
    Picture,
    CopyCommand,
    Merge,
    CloseAll,
    Quit,

    Undo,
    Redo,
    Copy,
    Rename,
    Delete,
    Finish,
    /// Esc: the nearest of an error, the drawing, the tool and the selection goes.
    Escape,
    TakeBackPoint,
    PickAtCentre,

    Use(Tool),
    Series,
    Compare,
    MeasureDeviation,
    Clip,
    ShowDesign,
    DesignPage,
    TunnelTools,

    Home,
    FrameSelection,
    BestView,
    Back,
    GoTo,
    Top,
    Side,
    NorthUp,
    Orthographic,
    Orbit,
    Fly,
    Drive,
    FromRover,
    BelowGround,
    Bookmark,
    NextEpoch,
    PreviousEpoch,
    NextStation,
    PreviousStation,

    Look,
    Cutaway,
    CameraImage,
    Frusta,
    Drawer(DrawerTab),
    Panels,
    Statistics,
    SystemDialogs,
    Theme(Theme),
    RestartGraphics,
    Search,
    Help,
    Manual,
    About,
}

impl AppState {
    /// A tunnel's tools are offered for tunnels, and a rover's for rovers.
    pub fn is_offered(&self, action: Action) -> bool {
        match action {
            Action::Use(Tool::Measure(MeasureKind::Section))
            | Action::Series
            | Action::Drive
            | Action::DesignPage => self.is_tunnel(),
            Action::Cutaway => self.is_tunnel() || self.scene.settings.cutaway,
            Action::Use(Tool::Measure(MeasureKind::Deviation)) | Action::MeasureDeviation => {
                self.scene.design().is_whole()
            }
            Action::ShowDesign => self.scene.settings.alignment.is_some(),
            Action::FromRover => self.camera_layer().is_some() || self.is_rover_site(),
            Action::CameraImage => self.camera_layer().is_some(),
            _ => true,
        }
    }

    pub fn is_enabled(&self, action: Action) -> bool {
        let has_data = !self.scene.entries.is_empty();
        let is_possible = match action {
            Action::Undo => self.undo.can_undo() || !self.tool.draft.is_empty(),
            Action::Redo => self.undo.can_redo(),
            Action::Copy => self.tool.selected.is_some() || self.probe.picked.is_some(),
            Action::Delete | Action::Rename => {
                self.tool.selected.is_some() || self.chosen_layer().is_some()
            }
            Action::Finish | Action::TakeBackPoint => self.tool.is_drawing(),
            Action::Export(kind) => self.can_export(kind),
            Action::SavePlot(_) => self.figure_in_drawer().is_some(),
            Action::Merge => !self.scene.visible_layers().is_empty(),
            Action::Compare => self.scene.entries.len() > 1,
            Action::Back => !self.travel.earlier.is_empty(),
            Action::NextEpoch | Action::PreviousEpoch => !self.scene.epoch_days().is_empty(),
            Action::Use(Tool::Select) => true,
            Action::Use(_)
            | Action::Home
            | Action::FrameSelection
            | Action::BestView
            | Action::GoTo
            | Action::Top
            | Action::Side
            | Action::NorthUp
            | Action::Picture
            | Action::PickAtCentre
            | Action::Clip
            | Action::Series
            | Action::MeasureDeviation
            | Action::Drive
            | Action::Bookmark
            | Action::FindImages
            | Action::CopyCommand => has_data,
            _ => true,
        };
        is_possible && self.is_offered(action)
    }

    fn can_export(&self, kind: MeasurementFile) -> bool {
        let has_any = !self.scene.measurements.is_empty();
        let selected = self.selected_result();
        match kind {
            MeasurementFile::ListCsv | MeasurementFile::PointsCsv | MeasurementFile::Json => {
                has_any
            }
            MeasurementFile::GeoJson => has_any && self.frame().body().is_some(),
            MeasurementFile::DetailCsv => selected.is_some(),
            MeasurementFile::Svg | MeasurementFile::Dxf => {
                selected.is_some_and(|result| !result.sections().is_empty())
            }
            MeasurementFile::Map | MeasurementFile::Report => selected.is_some_and(|result| {
                matches!(result.chart(), Some(crate::query::Chart::Deviation(_)))
            }),
        }
    }

    /// The state of an action that is a switch.
    pub fn is_on(&self, action: Action) -> bool {
        let switches = &self.switches;
        match action {
            Action::Use(tool) => self.tool.active == tool,
            Action::Orthographic => self.view.camera.ortho.is_some(),
            Action::Orbit => !switches.flying && self.drive.is_none(),
            Action::Fly => switches.flying && self.drive.is_none(),
            Action::Drive => self.drive.is_some(),
            Action::BelowGround => switches.orbits_below_ground,
            Action::TunnelTools => switches.forces_tunnel_tools,
            Action::ShowDesign => !switches.design_hidden,
            Action::CameraImage => !switches.camera_image_hidden,
            Action::Frusta => switches.frusta,
            Action::Cutaway => self.scene.settings.cutaway,
            Action::Drawer(tab) => switches.drawer == Some(tab),
            Action::Panels => !switches.panels_hidden,
            Action::Statistics => self.preferences.shows_statistics,
            Action::SystemDialogs => self.preferences.uses_system_dialogs,
            Action::Theme(theme) => self.preferences.theme == theme,
            _ => false,
        }
    }
}
