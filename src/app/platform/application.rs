//! One frame of the window, with no GPU and no window system, so that tests and benchmarks can run
//! it.
//!
//! Commands are executed between the parts of a frame. The overlay is thus painted through the
//! camera that this frame's drag has moved, as the terrain under it will be.

use std::path::PathBuf;
use std::sync::Arc;

use super::autosave::Autosave;
use super::stored_files::StoredFiles;
use crate::app::commands::{self, Command, Commands, Observation};
use crate::app::state::{AppState, DisplayInfo, Effect, Theme, Work};
use crate::app::ui::{Interface, set_style};
use crate::scene::Settings;

pub struct Application {
    pub context: egui::Context,
    pub state: AppState,
    pub interface: Interface,
    pub restart_wanted: bool,
    stored_files: StoredFiles,
    autosave: Autosave,
}

impl Application {
    pub fn new(context: &egui::Context, settings: Settings, stored_files: StoredFiles) -> Self {
        let preferences = stored_files.preferences();
        set_style(context);
        context.set_zoom_factor(preferences.zoom);
        apply_theme(context, preferences.theme);
        let autosave = Autosave::new(stored_files.folder.as_deref());
        let work = Work {
            recent_files: stored_files.recent_files(),
            recovery_files: autosave.recovery_files(),
            ..Work::default()
        };
        let repainted = context.clone();
        let state = AppState::new(
            settings,
            preferences,
            work,
            Arc::new(move || repainted.request_repaint()),
        );
        Self {
            context: context.clone(),
            state,
            interface: Interface::default(),
            restart_wanted: false,
            stored_files,
            autosave,
        }
    }

    pub fn execute(&mut self, command: impl Into<Command>) {
        commands::execute(&mut self.state, command);
    }

    pub fn frame(&mut self, ui: &mut egui::Ui) {
        let Self {
            context,
            state,
            interface,
            ..
        } = self;
        let mut queue = Commands::default();
        observe_input(context, &mut queue);
        interface.take_keys(context, state, &mut queue);
        queue.execute(state);
        commands::begin_frame(state);

        interface.around_canvas(ui, state, &mut queue);
        queue.execute(state);
        egui::CentralPanel::no_frame().show(ui, |ui| {
            let canvas = interface.place_canvas(ui, state, &mut queue);
            queue.execute(state);
            if let Some(canvas) = canvas {
                interface.follow_canvas_input(&canvas, state, &mut queue);
                queue.execute(state);
                interface.paint_canvas(ui, &canvas, state, &mut queue);
            }
        });
        interface.over_canvas(context, state, &mut queue);
        queue.execute(state);
        interface.end_frame(context, state);

        commands::end_frame(state);
        self.carry_out_effects();
        self.autosave.keep(&self.state);
        if let Some(cause) = self.autosave.take_failure() {
            self.execute(Command::ShowError(format!(
                "Unsaved work would not survive a crash. {cause}"
            )));
        }
    }

    /// The program is about to end, perhaps with work unsaved.
    pub fn store_all_now(&mut self) {
        let mut preferences = self.state.preferences.clone();
        preferences.zoom = self.context.zoom_factor();
        self.stored_files.store_preferences(&preferences);
        self.autosave.keep_and_wait(&self.state);
    }

    fn carry_out_effects(&mut self) {
        for effect in commands::take_effects(&mut self.state) {
            match effect {
                Effect::CopyText(text) => self.context.copy_text(text),
                Effect::CopyImage(image) => {
                    let size = [image.width as usize, image.height as usize];
                    self.context
                        .copy_image(egui::ColorImage::from_rgba_unmultiplied(
                            size,
                            image.colours().as_flattened(),
                        ));
                }
                Effect::ApplyTheme => apply_theme(&self.context, self.state.preferences.theme),
                Effect::StoreRecentFiles => self
                    .stored_files
                    .store_recent_files(&self.state.work.recent_files),
                Effect::TakeOverRecoveryFile(file) => self.autosave.take_over(file),
                Effect::DeleteRecoveryFile(file) => Autosave::delete(file),
                Effect::RestartGraphics => self.restart_wanted = true,
                Effect::Quit => self.context.send_viewport_cmd(egui::ViewportCommand::Close),
            }
        }
    }
}

fn observe_input(context: &egui::Context, queue: &mut Commands) {
    queue.push(Observation::Display(DisplayInfo {
        scale: context.native_pixels_per_point().unwrap_or(1.0),
        pixels_per_point: context.pixels_per_point(),
    }));
    // A slider still moves in the frame in which it is let go.
    let dragged = context.dragged_id().or(context.drag_stopped_id());
    let typed_in = context
        .memory(egui::Memory::focused)
        .filter(|_| context.text_edit_focused());
    queue.push(Observation::Gesture(
        dragged.or(typed_in).map(|widget| widget.value()),
    ));
    let dropped: Vec<PathBuf> = context.input(|input| {
        input
            .raw
            .dropped_files
            .iter()
            .map(|file| file.path().to_owned())
            .collect()
    });
    if !dropped.is_empty() {
        queue.push(Command::Open(dropped));
    }
}

fn apply_theme(context: &egui::Context, theme: Theme) {
    context.set_theme(match theme {
        Theme::System => egui::ThemePreference::System,
        Theme::Light => egui::ThemePreference::Light,
        Theme::Dark => egui::ThemePreference::Dark,
    });
}
