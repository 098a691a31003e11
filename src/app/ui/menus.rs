//! The menus. F10 or Alt+F opens the first, and the arrows then move through them.

use std::path::PathBuf;

use egui::{Button, FocusDirection, Key, Modifiers, Popup, Response, ScrollArea, Ui};

use super::buttons::menu_item;
use super::focus;
use super::toolbar::{MEASURING_TOOLS, TUNNEL_TOOLS};
use super::words::{DRAWER_TABS, EXPORTS_OF_ALL, EXPORTS_OF_ONE, PLOT_FILES, demos};
use crate::app::commands::{Command, Commands};
use crate::app::state::{Action, AppState, DialogPurpose, Theme, Tool};
use crate::formats::Writer;
use crate::formats::design::DesignPart;
use crate::store::short_name;

/// Above and below a menu that must scroll.
const WINDOW_MARGIN: f32 = 64.0;

const OPENING: &[Action] = &[Action::Open, Action::OpenFolder, Action::AddImagery];
const DESIGN_FILES: &[Action] = &[
    Action::ChooseDesign(DesignPart::Alignment),
    Action::ChooseDesign(DesignPart::Profile),
];
const SAVING: &[Action] = &[
    Action::Save,
    Action::SaveAs,
    Action::Picture,
    Action::CopyCommand,
];
const CLOSING: &[Action] = &[Action::CloseAll, Action::Quit];
const EDITING: &[Action] = &[
    Action::Undo,
    Action::Redo,
    Action::Copy,
    Action::Rename,
    Action::Delete,
    Action::Finish,
    Action::TakeBackPoint,
];
const ALONG_TUNNEL: &[Action] = &[
    Action::Series,
    Action::MeasureDeviation,
    Action::NextStation,
    Action::PreviousStation,
    Action::TunnelTools,
];
const PLACES: &[Action] = &[
    Action::Home,
    Action::FrameSelection,
    Action::BestView,
    Action::FromRover,
    Action::Back,
    Action::GoTo,
    Action::Bookmark,
];
const CAMERA: &[Action] = &[
    Action::Top,
    Action::Side,
    Action::NorthUp,
    Action::Orthographic,
    Action::Orbit,
    Action::Fly,
    Action::Drive,
    Action::BelowGround,
];
const SHOWN: &[Action] = &[
    Action::Look,
    Action::Cutaway,
    Action::ShowDesign,
    Action::CameraImage,
    Action::Frusta,
    Action::PreviousEpoch,
    Action::NextEpoch,
];
const WINDOW: &[Action] = &[
    Action::Theme(Theme::System),
    Action::Theme(Theme::Light),
    Action::Theme(Theme::Dark),
    Action::Panels,
    Action::Statistics,
    Action::SystemDialogs,
    Action::RestartGraphics,
];
const HELP: &[Action] = &[Action::Search, Action::Help, Action::Manual, Action::About];

type Menu = fn(&mut Ui, &AppState, &mut Commands);

const MENUS: [(&str, Menu); 4] = [
    ("File", file_menu),
    ("Edit", edit_menu),
    ("View", view_menu),
    ("Help", help_menu),
];

/// All that the search offers.
pub fn all_actions() -> Vec<Action> {
    let listed = [
        OPENING,
        SAVING,
        EDITING,
        MEASURING_TOOLS,
        TUNNEL_TOOLS,
        ALONG_TUNNEL,
        DESIGN_FILES,
        PLACES,
        CAMERA,
        SHOWN,
        WINDOW,
        &HELP[1..],
        CLOSING,
    ];
    let mut actions = listed.concat();
    actions.extend(
        EXPORTS_OF_ALL
            .into_iter()
            .chain(EXPORTS_OF_ONE)
            .map(Action::Export),
    );
    actions.extend(PLOT_FILES.map(Action::SavePlot));
    actions.extend(DRAWER_TABS.map(Action::Drawer));
    actions.extend([Action::Use(Tool::Select), Action::Merge, Action::FindImages]);
    actions.extend(demos());
    actions
}

#[derive(Default)]
pub struct Menus {
    /// The open one was opened by a key, so the focus stays within it.
    follow_keys: bool,
}

impl Menus {
    pub fn show(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        let titles: Vec<Response> = MENUS
            .iter()
            .map(|(title, _)| ui.add(Button::new(*title).frame_when_inactive(false)))
            .collect();
        let open = titles
            .iter()
            .position(|title| Popup::is_id_open(ui.ctx(), Popup::default_response_id(title)));
        let by_key = menu_asked_by_key(ui, open);
        let is_moving = ui.input(|input| input.pointer.is_moving());
        let by_hovering = titles
            .iter()
            .position(Response::hovered)
            .filter(|&index| is_moving && open.is_some_and(|open| open != index));
        if let Some(index) = by_key.or(by_hovering) {
            Popup::open_id(ui.ctx(), Popup::default_response_id(&titles[index]));
        }
        let is_entered = titles
            .iter()
            .any(|title| title.clicked() && title.has_focus());
        let uses_arrows = open.is_some()
            && ui.input(|input| {
                input.key_pressed(Key::ArrowDown) || input.key_pressed(Key::ArrowUp)
            });
        if by_key.is_some() || is_entered {
            focus::release(ui.ctx());
        }
        self.follow_keys =
            by_key.is_some() || is_entered || uses_arrows || self.follow_keys && open.is_some();
        for (title, (_, menu)) in titles.iter().zip(MENUS) {
            Popup::menu(title).show(|ui| {
                if self.follow_keys {
                    keep_focus_within(ui);
                }
                let room = ui.ctx().content_rect().height() - WINDOW_MARGIN;
                ScrollArea::vertical()
                    .min_scrolled_height(room)
                    .max_height(room)
                    .show(ui, |ui| {
                        menu(ui, state, commands);
                        focus::keep_in_sight(ui);
                    });
            });
        }
    }
}

fn menu_asked_by_key(ui: &Ui, open: Option<usize>) -> Option<usize> {
    let take =
        |modifiers: Modifiers, key: Key| ui.input_mut(|input| input.consume_key(modifiers, key));
    let asked = match open {
        None => (take(Modifiers::NONE, Key::F10) || take(Modifiers::ALT, Key::F)).then_some(0)?,
        Some(open) if take(Modifiers::NONE, Key::ArrowRight) => open + 1,
        Some(open) if take(Modifiers::NONE, Key::ArrowLeft) => open + MENUS.len() - 1,
        Some(_) => return None,
    };
    ui.memory_mut(|memory| memory.move_focus(FocusDirection::None));
    Some(asked % MENUS.len())
}

/// The arrows go by order and not by place, or they would leave the menu for the panel under it.
fn keep_focus_within(ui: &Ui) {
    let [is_down, is_up] =
        [Key::ArrowDown, Key::ArrowUp].map(|key| ui.input(|input| input.key_pressed(key)));
    ui.memory_mut(|memory| {
        if is_up {
            memory.move_focus(FocusDirection::Previous);
        } else if is_down || memory.focused().is_none() {
            memory.move_focus(FocusDirection::Next);
        }
        memory.set_modal_layer(ui.layer_id());
    });
}

fn items(ui: &mut Ui, state: &AppState, commands: &mut Commands, actions: &[Action]) {
    for &action in actions {
        menu_item(ui, state, commands, action);
    }
}

fn file_menu(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    items(ui, state, commands, OPENING);
    ui.menu_button("Tunnel design", |ui| {
        items(ui, state, commands, DESIGN_FILES)
    });
    let recent_files = &state.work.recent_files;
    ui.add_enabled_ui(!recent_files.is_empty(), |ui| {
        ui.menu_button("Open recent", |ui| recent(ui, recent_files, commands))
    });
    ui.menu_button("Demo", |ui| items(ui, state, commands, &demos()));
    ui.separator();
    items(ui, state, commands, SAVING);
    ui.menu_button("Export measurements", |ui| export_menu(ui, state, commands));
    ui.menu_button("Export terrain", |ui| export_terrain(ui, state, commands));
    menu_item(ui, state, commands, Action::Merge);
    ui.separator();
    items(ui, state, commands, CLOSING);
}

fn edit_menu(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    items(ui, state, commands, EDITING);
    ui.separator();
    ui.menu_button("Measure", |ui| items(ui, state, commands, MEASURING_TOOLS));
    items(ui, state, commands, TUNNEL_TOOLS);
    ui.menu_button("Along a tunnel", |ui| {
        items(ui, state, commands, ALONG_TUNNEL)
    });
}

fn view_menu(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    items(ui, state, commands, PLACES);
    ui.menu_button("Camera", |ui| items(ui, state, commands, CAMERA));
    ui.separator();
    items(ui, state, commands, SHOWN);
    ui.separator();
    ui.menu_button("Text size", egui::gui_zoom::zoom_menu_buttons);
    items(ui, state, commands, WINDOW);
}

fn help_menu(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    items(ui, state, commands, HELP);
}

pub fn export_menu(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    items(ui, state, commands, &EXPORTS_OF_ALL.map(Action::Export));
    let of_one = EXPORTS_OF_ONE
        .map(Action::Export)
        .into_iter()
        .filter(|&action| state.is_enabled(action));
    items(ui, state, commands, &of_one.collect::<Vec<Action>>());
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
        let dot = if writes_folder { "" } else { "." };
        let item = ui.add_enabled(
            is_possible,
            Button::new(format!("{title} ({dot}{extension})…")),
        );
        if item
            .on_hover_text(
                "The visible layers as clipped, at the level chosen under Look, or else the finest",
            )
            .clicked()
        {
            commands.push(Command::AskForPath(DialogPurpose::ExportTerrain(extension)));
            ui.close();
        }
    }
}

pub fn recent(ui: &mut Ui, paths: &[PathBuf], commands: &mut Commands) {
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
