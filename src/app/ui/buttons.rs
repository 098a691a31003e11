//! Buttons for actions: with words, with an icon, and in a menu.

use egui::{Align2, Button, FontId, Response, Role, Sense, Ui, Vec2, WidgetInfo, vec2};

use super::icons::{self, Icon};
use super::shortcuts::shortcut_of;
use super::words::words;
use crate::app::commands::Commands;
use crate::app::state::{Action, AppState};

pub const TOOL_SIDE: f32 = 32.0;
pub const SMALL_SIDE: f32 = 22.0;
const CAPTION_SIZE: f32 = 10.5;
const CAPTION_HEIGHT: f32 = 12.0;
const CAPTION_MARGIN: f32 = 10.0;
const CORNER_RADIUS: f32 = 5.0;

pub fn key_text(ui: &Ui, action: Action) -> String {
    shortcut_of(action)
        .map(|key| ui.ctx().format_shortcut(&key))
        .unwrap_or_default()
}

/// Its name, its key and one sentence.
fn explained(response: Response, action: Action) -> Response {
    let tip = |ui: &mut Ui| {
        let (name, help) = words(action);
        ui.horizontal(|ui| {
            ui.strong(name);
            ui.weak(key_text(ui, action));
        });
        ui.label(help);
    };
    response.on_hover_ui(tip).on_disabled_hover_ui(tip)
}

pub fn button(ui: &mut Ui, state: &AppState, commands: &mut Commands, action: Action) {
    labelled_button(ui, state, commands, action, words(action).0);
}

pub fn labelled_button(
    ui: &mut Ui,
    state: &AppState,
    commands: &mut Commands,
    action: Action,
    label: &str,
) {
    let response = ui.add_enabled(
        state.is_enabled(action),
        Button::new(label).selected(state.is_on(action)),
    );
    if explained(response, action).clicked() {
        commands.push(action);
    }
}

pub fn menu_item(ui: &mut Ui, state: &AppState, commands: &mut Commands, action: Action) {
    if !state.is_offered(action) {
        return;
    }
    let (name, help) = words(action);
    let item = Button::new(name)
        .shortcut_text(key_text(ui, action))
        .selected(state.is_on(action));
    if ui
        .add_enabled(state.is_enabled(action), item)
        .on_hover_text(help)
        .clicked()
    {
        commands.push(action);
        ui.close();
    }
}

pub struct IconButton<'a> {
    pub icon: Icon,
    /// For screen readers.
    pub name: &'a str,
    pub caption: Option<&'a str>,
    pub side: f32,
    pub is_on: bool,
}

impl egui::Widget for IconButton<'_> {
    fn ui(self, ui: &mut Ui) -> Response {
        let font = FontId::proportional(CAPTION_SIZE);
        let caption = self.caption.map(|text| {
            ui.painter()
                .layout_no_wrap(text.to_owned(), font, egui::Color32::PLACEHOLDER)
        });
        let size = caption.as_ref().map_or(Vec2::splat(self.side), |caption| {
            vec2(
                (caption.size().x + CAPTION_MARGIN).max(self.side),
                self.side + CAPTION_HEIGHT,
            )
        });
        let (rect, response) = ui.allocate_exact_size(size, Sense::click());
        response.widget_info(|| {
            WidgetInfo::selected(Role::Button, ui.is_enabled(), self.is_on, self.name)
        });
        let visuals = ui.visuals();
        let mut ink = visuals.widgets.inactive.fg_stroke.color;
        if self.is_on {
            ui.painter()
                .rect_filled(rect, CORNER_RADIUS, visuals.selection.bg_fill);
            ink = visuals.selection.stroke.color;
        } else if response.hovered() {
            ui.painter()
                .rect_filled(rect, CORNER_RADIUS, visuals.widgets.hovered.weak_bg_fill);
        }
        let centre = rect.center_top() + Vec2::Y * self.side / 2.0;
        self.icon
            .paint(ui.painter(), centre, icons::SIDE.min(self.side * 0.7), ink);
        if let Some(caption) = caption {
            let place = Align2::CENTER_BOTTOM
                .anchor_size(rect.center_bottom() - Vec2::Y * 2.0, caption.size());
            ui.painter().galley(place.min, caption, ink);
        }
        response
    }
}

/// A small one, with its name as its tool tip.
pub fn small_icon(ui: &mut Ui, icon: Icon, name: &str) -> Response {
    ui.add(IconButton {
        icon,
        name,
        caption: None,
        side: SMALL_SIDE,
        is_on: false,
    })
    .on_hover_text(name)
}

/// Nothing, if the action is not offered for this data.
pub fn action_icon(
    ui: &mut Ui,
    state: &AppState,
    commands: &mut Commands,
    action: Action,
    side: f32,
    caption: Option<&str>,
) {
    let Some(icon) = icons::of_action(action).filter(|_| state.is_offered(action)) else {
        return;
    };
    let widget = IconButton {
        icon,
        name: words(action).0,
        caption,
        side,
        is_on: state.is_on(action),
    };
    if explained(ui.add_enabled(state.is_enabled(action), widget), action).clicked() {
        commands.push(action);
    }
}
