//! Every way in which the window's state changes. The interface only names what it wants, so a
//! test, a key and a button all take the same path.

mod actions;
mod adopting;
mod camera;
mod driving;
mod edit;
mod exports;
mod framing;
mod ground;
mod indexing;
mod measurement_edit;
mod opening;
mod picking;
mod pictures;
mod quoting;
mod render_command;
mod saving;
#[cfg(test)]
mod tests;
mod tile_folder;
mod tools;

use std::path::PathBuf;

use glam::DVec2;

use super::state::{
    Action, AppState, DialogPurpose, DisplayInfo, DrawerTab, DrawnPicture, Effect, LastFrame,
    MouseGesture, OpenRequest, PictureOptions, PlotOptions, Prompt, Renamed, Topic, lens_of,
};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::formats::design::DesignPart;
use crate::query::{MeasureKind, MeasureOptions};
use crate::render::DeviceError;

pub use camera::CameraMove;
pub use edit::{BookmarkEdit, Edit};
pub use measurement_edit::MeasurementEdit;
pub use opening::FrameAnswer;
pub use saving::{CloseAnswer, RecoveryAnswer};
pub use tools::{
    SUGGESTED_CYLINDER_RADIUS, SUGGESTED_INTERVAL_METRES, SUGGESTED_MAX_DISTANCE,
    SUGGESTED_NORMAL_RADIUS, Selecting, with_method,
};

pub enum Command {
    Action(Action),
    Edit(Edit),
    Camera(CameraMove),
    Observed(Observation),
    /// Data to add, or a scene file to open instead of the scene.
    Open(Vec<PathBuf>),
    CancelOpening,
    /// Another alignment or layer of the design's file.
    ChooseInDesign(DesignPart, String),
    /// Lets the scene open the addresses in it.
    AllowNetwork,
    AskForPath(DialogPurpose),
    /// The answer to that, and the folder in which the dialog ended.
    PathsChosen {
        paths: Vec<PathBuf>,
        folder: PathBuf,
    },
    /// The answer for an export of terrain.
    ExportTerrain(PathBuf, crate::formats::WriteOptions),
    /// The answer for a merge.
    Merge(Box<crate::ops::MergeRequest>),
    CancelDialog,
    AnswerClose(CloseAnswer),
    AnswerRecovery(RecoveryAnswer),
    AnswerFrame(FrameAnswer),
    ShowPrompt(Option<Prompt>),
    /// A name, a station or coordinates.
    GoTo(String),
    SavePicture(PictureOptions),
    CopyPicture(PictureOptions),
    /// For the picture job.
    PictureDrawn(Box<Result<DrawnPicture>>),
    /// With `moved`, the hit takes the place of that point of the selected measurement.
    Click {
        pixel: DVec2,
        moved: Option<usize>,
    },
    /// In a stereo product's camera image.
    ClickInImage {
        layer: std::sync::Arc<crate::model::Layer>,
        pixel: DVec2,
    },
    /// By its layer's id.
    ChooseCamera(u64),
    /// As a click that has hit would.
    #[cfg(test)]
    PlacePoint(glam::DVec3),
    SetToolOptions(Box<MeasureOptions>),
    SectionAt(f64),
    SelectMeasurement(usize, Selecting),
    /// By its id.
    SelectLayer(u64),
    Rename(Option<Renamed>),
    SetPlot(PlotOptions),
    ShowDrawer(Option<DrawerTab>),
    ChangeCoordinates,
    /// The selected one.
    MeasureAgain,
    Cancel(Progress),
    CopyText(String),

    /// In megabytes.
    SetBudgets {
        memory: Option<f64>,
        gpu_memory: Option<f64>,
    },
    /// The display had to be made anew.
    GraphicsRestarted(DeviceError),
    ShowError(String),
    DismissErrors,
}

/// What the interface and the display report in every frame. None of it asks for another frame, or
/// an idle window would never sleep.
pub enum Observation {
    Display(DisplayInfo),
    /// In logical pixels.
    WindowSize([u32; 2]),
    SidePanelWidth(f32),
    TreeWidth(f32),
    DrawerHeight(f32),
    HoveredMeasurement(Option<usize>),
    Used(MouseGesture),
    /// In physical pixels.
    CanvasSize([u32; 2]),
    /// The pixel of the canvas on which the cursor rests.
    Cursor(Option<DVec2>),
    /// Names the drag or the text field that is in use.
    Gesture(Option<u64>),
    SecondsPassed(f64),
    Drawn(Box<LastFrame>),
}

impl From<Action> for Command {
    fn from(action: Action) -> Self {
        Self::Action(action)
    }
}

impl From<Edit> for Command {
    fn from(edit: Edit) -> Self {
        Self::Edit(edit)
    }
}

impl From<CameraMove> for Command {
    fn from(camera_move: CameraMove) -> Self {
        Self::Camera(camera_move)
    }
}

impl From<Observation> for Command {
    fn from(observation: Observation) -> Self {
        Self::Observed(observation)
    }
}

/// Those that wait to be executed, in order.
#[derive(Default)]
pub struct Commands(Vec<Command>);

impl Commands {
    pub fn push(&mut self, command: impl Into<Command>) {
        self.0.push(command.into());
    }

    pub fn execute(&mut self, state: &mut AppState) {
        for command in self.0.drain(..) {
            execute(state, command);
        }
    }
}

pub fn execute(state: &mut AppState, command: impl Into<Command>) {
    match command.into() {
        Command::Observed(observation) => return observe(state, observation),
        Command::Action(action) => actions::perform_in_turn(state, action),
        Command::Edit(edit) => _ = edit::apply(state, edit),
        Command::Camera(camera_move) => camera::apply(state, camera_move),
        Command::Open(paths) => opening::open(state, paths),
        Command::ChooseInDesign(part, name) => {
            if let Some((path, _)) = state.scene.settings.design_file(part) {
                opening::enqueue(
                    state,
                    OpenRequest::Design {
                        part,
                        path,
                        name: Some(name),
                    },
                );
            }
        }
        Command::CancelOpening => state.opening.cancel(),
        Command::AllowNetwork => opening::allow_network(state),
        Command::AskForPath(purpose) => state.dialog = Some(purpose),
        Command::PathsChosen { paths, folder } => {
            state.preferences.folder = folder;
            use_paths(state, paths);
        }
        Command::ExportTerrain(output, options) => {
            state.dialog = None;
            state.preferences.folder = crate::scene::folder_of(&output).to_owned();
            exports::export_terrain(state, output, options);
        }
        Command::CancelDialog => state.dialog = None,
        Command::AnswerClose(answer) => saving::answer_close(state, answer),
        Command::AnswerRecovery(answer) => saving::answer_recovery(state, answer),
        Command::AnswerFrame(answer) => opening::answer_frame(state, answer),
        Command::ShowPrompt(prompt) => state.switches.prompt = prompt,
        Command::GoTo(text) => framing::go_to(state, &text),
        Command::SavePicture(options) => {
            state.pictures.options = Some(options);
            state.dialog = Some(DialogPurpose::Picture);
        }
        Command::CopyPicture(options) => {
            state.pictures.options = Some(options);
            pictures::take(state, None);
        }
        Command::PictureDrawn(drawn) => pictures::take_drawn(state, *drawn),
        Command::Click { pixel, moved } => picking::click(state, pixel, moved),
        Command::ClickInImage { layer, pixel } => picking::click_in_image(state, &layer, pixel),
        Command::ChooseCamera(id) => state.switches.camera_layer = Some(id),
        Command::Merge(request) => {
            state.dialog = None;
            state.preferences.folder = crate::scene::folder_of(&request.output).to_owned();
            exports::merge(state, *request);
        }
        #[cfg(test)]
        Command::PlacePoint(point) => tools::add_point(state, point),
        Command::SetToolOptions(options) => {
            state.tool.select(state.tool.selected);
            state.tool.options = *options;
        }
        Command::SectionAt(station) => tools::section_at(state, station),
        Command::SelectMeasurement(index, how) => tools::select(state, index, how),
        Command::SelectLayer(id) => {
            tools::show_topic(state, Topic::Layer);
            state.switches.chosen_layer = Some(id);
        }
        Command::Rename(row) => state.switches.renaming = row,
        Command::SetPlot(options) => state.plot.options = options,
        Command::ShowDrawer(tab) => state.switches.drawer = tab,
        Command::ChangeCoordinates => {
            state.preferences.shows_cartesian = !state.preferences.shows_cartesian
        }
        Command::MeasureAgain => {
            if let Some(index) = state.tool.selected {
                state.results.forget(&state.scene.measurements[index]);
            }
        }
        Command::Cancel(progress) => progress.cancel(),
        Command::CopyText(text) => actions::copy(state, text),

        Command::SetBudgets { memory, gpu_memory } => set_budgets(state, memory, gpu_memory),
        Command::GraphicsRestarted(cause) => note_restart(state, cause),
        Command::ShowError(text) => state.notices.trouble(text),
        Command::DismissErrors => state.notices.dismiss(),
    }
    (state.waker)();
}

/// Takes in what background work has finished, before the interface is drawn.
pub fn begin_frame(state: &mut AppState) {
    picking::take_finished_clicks(state);
    exports::take_finished(state);
}

/// Starts the work that this frame's changes call for. By now the size of the canvas is known,
/// which framing new data needs.
pub fn end_frame(state: &mut AppState) {
    opening::take_finished(state);
    let needs_stations = |measurement: &crate::scene::Measurement| {
        matches!(
            measurement.request.kind,
            MeasureKind::Section | MeasureKind::Change | MeasureKind::Deviation
        )
    };
    let wants_axis = state.is_tunnel() && state.scene.measurements.iter().any(needs_stations);
    let layer_set = state.measured();
    state
        .site
        .follow(&state.waker, &layer_set, lens_of(&state.scene), wants_axis);
    indexing::follow(state);

    // A plane from a scene file or a flag gets its handle here, and keeps it when the camera moves.
    state.clip_anchors = (0..state.scene.settings.clip.len())
        .map(|index| state.clip_anchor(index))
        .collect();
    let layer_set = state.measured();
    state
        .results
        .refresh(&state.waker, &layer_set, &state.scene, state.tool.selected);
    let source = state.plot_source();
    state.plot.follow(&state.waker, source);
    framing::follow(state);
    pictures::follow(state);
}

pub fn take_effects(state: &mut AppState) -> Vec<Effect> {
    std::mem::take(&mut state.effects)
}

fn observe(state: &mut AppState, observation: Observation) {
    match observation {
        Observation::Display(display) => state.display = display,
        Observation::WindowSize(size) => state.preferences.window = size,
        Observation::SidePanelWidth(width) => state.preferences.side_width = width,
        Observation::TreeWidth(width) => state.preferences.tree_width = width,
        Observation::DrawerHeight(height) => state.preferences.drawer_height = height,
        Observation::HoveredMeasurement(index) => state.tool.hovered = index,
        Observation::Used(gesture) => {
            let known = &mut state.preferences.known_gestures;
            known.retain(|&other| other != gesture);
            known.push(gesture);
        }
        Observation::CanvasSize(size) => {
            state.view = state.view.resized(size);
            camera::follow_exaggeration(state);
        }
        Observation::Cursor(pixel) => picking::hover(state, pixel),
        Observation::Gesture(gesture) => state.undo.set_gesture(gesture),
        Observation::SecondsPassed(seconds) => {
            camera::glide_on(state, seconds);
            driving::go_on(state, seconds);
        }
        Observation::Drawn(frame) => state.last_frame = *frame,
    }
}

fn use_paths(state: &mut AppState, paths: Vec<PathBuf>) {
    let (Some(purpose), Some(first)) = (state.dialog.take(), paths.first().cloned()) else {
        return;
    };
    match purpose {
        DialogPurpose::Open | DialogPurpose::OpenAnything => opening::open(state, paths),
        DialogPurpose::Picture => pictures::take(state, Some(first)),
        DialogPurpose::Plot(kind) => pictures::save_plot(state, kind, first),
        DialogPurpose::Images => opening::look_for_images(state, &first),
        DialogPurpose::SaveScene => saving::save_scene(state, &first),
        DialogPurpose::Export(kind) => exports::export_measurements(state, kind, first),
        DialogPurpose::ExportTerrain(_) => {
            exports::export_terrain(state, first, Default::default())
        }
        // Its dialog answers with a command of its own.
        DialogPurpose::Merge => {}
        DialogPurpose::Imagery => opening::enqueue(state, OpenRequest::Imagery(paths)),
        DialogPurpose::Design(part) => opening::enqueue(
            state,
            OpenRequest::Design {
                part,
                path: first,
                name: None,
            },
        ),
        DialogPurpose::CorePoints => {
            _ = edit::apply(
                state,
                Edit::Measurement(MeasurementEdit::SetCorePoints(first)),
            )
        }
        DialogPurpose::Locate(old) => opening::relocate(state, &old, &first),
    }
}

fn set_budgets(state: &mut AppState, memory: Option<f64>, gpu_memory: Option<f64>) {
    state.preferences.memory = memory;
    state.preferences.gpu_memory = gpu_memory;
    state.scene.settings.memory = memory;
    state.scene.settings.gpu_memory = gpu_memory;
    state
        .scene
        .cache
        .set_budget(state.scene.settings.memory_bytes());
}

fn note_restart(state: &mut AppState, cause: DeviceError) {
    const LEAST_GPU_MEGABYTES: f64 = 32.0;
    if cause == DeviceError::OutOfMemory {
        let used_bytes = state
            .last_frame
            .gpu_bytes
            .min(state.scene.settings.gpu_memory_bytes());
        let budget = (used_bytes as f64 / 1e6 / 2.0)
            .max(LEAST_GPU_MEGABYTES)
            .round();
        state.scene.settings.gpu_memory = Some(budget);
        state.notices.trouble(format_args!(
            "The GPU ran out of memory, so its budget is now {budget} MB."
        ));
    } else {
        state.notices.tell("The graphics were restarted");
    }
    state.last_frame = LastFrame::default();
}
