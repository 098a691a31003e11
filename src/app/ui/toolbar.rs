//! The menus, and the row of buttons beside them.

use std::path::PathBuf;

use clap::ValueEnum;
use egui::Ui;
use egui::containers::menu::{MenuButton, MenuConfig};

use super::widgets::{button, menu_item, progress_bar};
use crate::app::commands::{BookmarkEdit, CameraMove, Command, Commands, Edit};
use crate::app::state::{Action, AppState, DialogPurpose, Theme};
use crate::base::units::fixed;
use crate::design::parse_station;
use crate::formats::Writer;
use crate::samples::Sample;
use crate::store::short_name;

const VIEWS: [Action; 7] = [
    Action::FrameAll,
    Action::Top,
    Action::Side,
    Action::Orthographic,
    Action::Fly,
    Action::Drive,
    Action::Cutaway,
];

const MENU_SPACING: f32 = 14.0;
/// The room that the station slider and the Keys button need.
const SLIDER_ROOM: f32 = 320.0;
const HELP_ROOM: f32 = 60.0;
const BOOKMARK_NAME_WIDTH: f32 = 150.0;

pub fn show(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    ui.add_space(2.0);
    ui.horizontal_wrapped(|ui| {
        ui.scope(|ui| menus(ui, state, commands));
        ui.separator();
        button(ui, state, commands, Action::Open);
        ui.separator();
        for action in VIEWS {
            button(ui, state, commands, action);
        }
        if state.is_enabled(Action::FromRover) {
            button(ui, state, commands, Action::FromRover);
            button(ui, state, commands, Action::CameraImage);
        }
        drive_controls(ui, state, commands);
        // The View menu has it too.
        let rest = ui.available_size_before_wrap();
        if rest.x > HELP_ROOM {
            let from_right = egui::Layout::right_to_left(egui::Align::Center);
            ui.allocate_ui_with_layout(rest, from_right, |ui| {
                button(ui, state, commands, Action::Help)
            });
        }
    });
    ui.add_space(1.0);
}

fn items(
    ui: &mut Ui,
    state: &AppState,
    commands: &mut Commands,
    actions: impl IntoIterator<Item = Action>,
) {
    for action in actions {
        menu_item(ui, state, commands, action);
    }
}

fn menus(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    ui.visuals_mut().button_frame = false;
    ui.spacing_mut().item_spacing.x = MENU_SPACING;
    ui.menu_button("File", |ui| file_menu(ui, state, commands));
    let edits = [
        Action::Undo,
        Action::Redo,
        Action::Copy,
        Action::Finish,
        Action::Delete,
    ];
    ui.menu_button("Edit", |ui| items(ui, state, commands, edits));
    ui.menu_button("View", |ui| view_menu(ui, state, commands));
    let stays_open =
        MenuConfig::new().close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside);
    MenuButton::new("Bookmarks")
        .config(stays_open)
        .ui(ui, |ui| bookmarks(ui, state, commands));
}

fn file_menu(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    menu_item(ui, state, commands, Action::Open);
    if ui
        .button("Add imagery…")
        .on_hover_text("Drape a georeferenced image or map tiles")
        .clicked()
    {
        commands.push(Command::AskForPath(DialogPurpose::Imagery));
    }
    let recent_files = &state.work.recent_files;
    ui.add_enabled_ui(!recent_files.is_empty(), |ui| {
        ui.menu_button("Open recent", |ui| recent(ui, recent_files, commands))
    });
    let demos = Sample::value_variants().iter().copied().map(Action::Demo);
    ui.menu_button("Demo", |ui| items(ui, state, commands, demos));
    ui.separator();
    items(
        ui,
        state,
        commands,
        [Action::Save, Action::SaveAs, Action::Screenshot],
    );
    ui.menu_button("Export terrain", |ui| export_terrain(ui, state, commands));
    menu_item(ui, state, commands, Action::Merge);
    ui.menu_button("Export measurements", |ui| {
        super::measurements::export_menu(ui, state, commands)
    });
    ui.separator();
    items(ui, state, commands, [Action::CloseAll, Action::Quit]);
}

fn view_menu(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    items(ui, state, commands, VIEWS);
    items(
        ui,
        state,
        commands,
        [Action::FromRover, Action::CameraImage, Action::Frusta],
    );
    ui.separator();
    let themes = [Theme::System, Theme::Light, Theme::Dark].map(Action::Theme);
    ui.menu_button("Theme", |ui| items(ui, state, commands, themes));
    ui.menu_button("Text size", egui::gui_zoom::zoom_menu_buttons);
    items(
        ui,
        state,
        commands,
        [
            Action::Panels,
            Action::CopyCommand,
            Action::RestartGraphics,
            Action::Help,
        ],
    );
}

fn drive_controls(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    let Some(drive) = &state.drive else {
        return;
    };
    let Some((axis, mut station)) = state.driving() else {
        ui.label("Finding the axis…");
        return progress_bar(ui, &drive.axis.progress);
    };
    ui.separator();
    // A slider does not wrap by itself.
    if ui.available_size_before_wrap().x < SLIDER_ROOM {
        ui.end_row();
    }
    let slider = egui::Slider::new(&mut station, 0.0..=axis.length())
        .suffix(" m")
        .custom_formatter(|station, _| fixed(axis.label(station), 1))
        .custom_parser(|text| axis.station_labelled(parse_station(text).ok()?))
        .text("station");
    if ui.add(slider).changed() {
        commands.push(CameraMove::DriveTo { station });
    }
    if ui
        .selectable_label(drive.cruising, "Cruise")
        .on_hover_text("Roll on to the far end")
        .clicked()
    {
        commands.push(CameraMove::Cruise(!drive.cruising));
    }
}

fn export_terrain(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    let is_possible = !state.scene.visible_layers().is_empty();
    for &Writer {
        title,
        extension,
        writes_folder,
        ..
    } in crate::formats::writers()
    {
        let button = ui.add_enabled(is_possible, egui::Button::new(format!("{title} ({}{extension})…", if writes_folder { "" } else { "." }))).on_hover_text("The visible layers as clipped, at the level chosen under Display, or else the finest");
        if button.clicked() {
            commands.push(Command::AskForPath(DialogPurpose::ExportTerrain(extension)));
        }
    }
}

fn recent(ui: &mut Ui, paths: &[PathBuf], commands: &mut Commands) {
    for path in paths {
        if ui
            .button(short_name(path))
            .on_hover_text(path.display().to_string())
            .clicked()
        {
            commands.push(Command::Open(vec![path.clone()]));
        }
    }
}

fn bookmarks(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    menu_item(ui, state, commands, Action::Bookmark);
    for (index, bookmark) in state.scene.bookmarks.iter().enumerate() {
        ui.horizontal(|ui| {
            if ui.button("Go").clicked() {
                commands.push(CameraMove::GoTo(bookmark.camera));
            }
            let mut name = bookmark.name.clone();
            if ui
                .add(egui::TextEdit::singleline(&mut name).desired_width(BOOKMARK_NAME_WIDTH))
                .changed()
            {
                commands.push(Edit::Bookmark(BookmarkEdit::Rename(index, name)));
            }
            if ui
                .button("×")
                .on_hover_text("Delete this bookmark")
                .clicked()
            {
                commands.push(Edit::Bookmark(BookmarkEdit::Remove(index)));
            }
        });
    }
    for viewpoint in state.scene.viewpoints() {
        if ui
            .button(viewpoint.name)
            .on_hover_text("A viewpoint of the data")
            .clicked()
        {
            commands.push(CameraMove::GoTo(viewpoint.camera));
        }
    }
}
