use clap::ValueEnum;
use egui::Ui;

use super::widgets::{button, menu_item, progress_bar};
use crate::app::commands::Action;
use crate::app::state::{AppState, Theme};
use crate::samples::Sample;

const VIEWS: [Action; 7] = [
    Action::FrameAll,
    Action::Top,
    Action::Side,
    Action::Orthographic,
    Action::Fly,
    Action::Drive,
    Action::Cutaway,
];

pub fn show(ui: &mut Ui, state: &mut AppState) {
    let items = |ui: &mut Ui, state: &mut AppState, actions: &[Action]| {
        actions
            .iter()
            .for_each(|&action| menu_item(ui, state, action));
    };
    ui.add_space(2.0);
    ui.horizontal_wrapped(|ui| {
        ui.scope(|ui| {
            ui.visuals_mut().button_frame = false;
            ui.spacing_mut().item_spacing.x = 14.0;
            ui.menu_button("File", |ui| {
                menu_item(ui, state, Action::Open);
                ui.add_enabled_ui(!state.autosave.recent.is_empty(), |ui| {
                    ui.menu_button("Open recent", |ui| recent(ui, state))
                });
                ui.menu_button("Demo", |ui| {
                    Sample::value_variants()
                        .iter()
                        .for_each(|&sample| menu_item(ui, state, Action::Demo(sample)));
                });
                ui.separator();
                items(
                    ui,
                    state,
                    &[Action::Save, Action::SaveAs, Action::Screenshot],
                );
                ui.menu_button("Export terrain", |ui| export_terrain(ui, state));
                ui.menu_button("Export measurements", |ui| {
                    super::measurements::export_menu(ui, state)
                });
                ui.separator();
                items(ui, state, &[Action::CloseAll, Action::Quit]);
            });
            ui.menu_button("Edit", |ui| {
                items(
                    ui,
                    state,
                    &[
                        Action::Undo,
                        Action::Redo,
                        Action::Copy,
                        Action::Finish,
                        Action::Delete,
                    ],
                );
            });
            ui.menu_button("View", |ui| {
                items(ui, state, &VIEWS);
                ui.separator();
                ui.menu_button("Theme", |ui| {
                    items(
                        ui,
                        state,
                        &[Theme::System, Theme::Light, Theme::Dark].map(Action::Theme),
                    )
                });
                ui.menu_button("Text size", egui::gui_zoom::zoom_menu_buttons);
                items(
                    ui,
                    state,
                    &[
                        Action::Panels,
                        Action::CopyCommand,
                        Action::RestartGraphics,
                        Action::Help,
                    ],
                );
            });
            let stays_open = egui::containers::menu::MenuConfig::new()
                .close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside);
            egui::containers::menu::MenuButton::new("Bookmarks")
                .config(stays_open)
                .ui(ui, |ui| bookmarks(ui, state));
        });
        ui.separator();
        button(ui, state, Action::Open);
        ui.separator();
        VIEWS
            .into_iter()
            .for_each(|action| button(ui, state, action));
        if let Some(progress) = state
            .drive
            .as_ref()
            .filter(|drive| drive.station.is_none())
            .map(|drive| &drive.axis.progress)
        {
            ui.label("Finding the axis…");
            progress_bar(ui, progress);
        } else if let Some((axis, mut station)) = state.driving() {
            ui.separator();
            // A slider does not wrap by itself.
            if ui.available_size_before_wrap().x < 320.0 {
                ui.end_row();
            }
            if ui
                .add(
                    egui::Slider::new(&mut station, 0.0..=axis.length())
                        .suffix(" m")
                        .fixed_decimals(1)
                        .text("station"),
                )
                .changed()
            {
                state.drive_to(station);
            }
            if let Some(drive) = &mut state.drive {
                ui.toggle_value(&mut drive.cruising, "Cruise")
                    .on_hover_text("Roll on to the far end");
            }
        }
        // The View menu has it too.
        if ui.available_size_before_wrap().x > 60.0 {
            let (rest, from_right) = (
                ui.available_size_before_wrap(),
                egui::Layout::right_to_left(egui::Align::Center),
            );
            ui.allocate_ui_with_layout(rest, from_right, |ui| button(ui, state, Action::Help));
        }
    });
    ui.add_space(1.0);
}

fn export_terrain(ui: &mut Ui, state: &mut AppState) {
    let possible = !state.scene.layer_set().layers.is_empty();
    for (name, extension) in crate::formats::export::TERRAIN_FORMATS {
        let button = ui.add_enabled(
            possible,
            egui::Button::new(format!("{name} (.{extension})…")),
        );
        if button
            .on_hover_text("The visible layers as clipped, at the level chosen under Display, or else the finest")
            .clicked()
        {
            state.ask_for_path(super::DialogPurpose::ExportTerrain(extension));
        }
    }
}

fn recent(ui: &mut Ui, state: &mut AppState) {
    for path in state.autosave.recent.clone() {
        if ui
            .button(crate::store::short_name(&path))
            .on_hover_text(path.display().to_string())
            .clicked()
        {
            state.open(vec![path]);
        }
    }
}

fn bookmarks(ui: &mut Ui, state: &mut AppState) {
    menu_item(ui, state, Action::Bookmark);
    let mut chosen = None;
    state.scene.bookmarks.retain_mut(|bookmark| {
        let line = |ui: &mut Ui| {
            chosen = ui
                .button("Go")
                .clicked()
                .then_some(bookmark.camera)
                .or(chosen);
            ui.add(egui::TextEdit::singleline(&mut bookmark.name).desired_width(150.0));
            !ui.button("×")
                .on_hover_text("Delete this bookmark")
                .clicked()
        };
        ui.horizontal(line).inner
    });
    for viewpoint in state.scene.viewpoints() {
        chosen = ui
            .button(viewpoint.name)
            .on_hover_text("A viewpoint of the data")
            .clicked()
            .then_some(viewpoint.camera)
            .or(chosen);
    }
    if let Some(camera) = chosen {
        state.drive = None;
        state.set_camera(camera);
    }
}
