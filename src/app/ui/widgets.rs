//! The look of the interface, and the small pieces that the panels share.

use std::ops::RangeInclusive;

use egui::{Button, Color32, DragValue, Label, RichText, Slider, TextStyle, Theme, Ui, vec2};

use super::shortcuts::shortcut_of;
use crate::app::commands::{Commands, Edit};
use crate::app::state::{Action, AppState};
use crate::base::progress::Progress;
use crate::model::Image;
use crate::scene::Settings;

pub const SCROLL_BAR_CLEARANCE: f32 = 8.0;

pub fn set_style(context: &egui::Context) {
    crate::overlay::set_font(context);
    context.all_styles_mut(|style| {
        style.spacing.item_spacing = vec2(7.0, 4.0);
        style.spacing.button_padding = vec2(7.0, 2.5);
        style.spacing.slider_width = 120.0;
        style.interaction.selectable_labels = false;
        style.animation_time = 0.0;
        // Always in sight, so that a panel with more below does not look cut off.
        style.spacing.scroll = egui::style::ScrollStyle::thin();
        style
            .text_styles
            .entry(TextStyle::Small)
            .and_modify(|font| font.size = 11.0);
    });
    context.style_mut_of(Theme::Light, set_light_colours);
    context.style_mut_of(Theme::Dark, |style| {
        let visuals = &mut style.visuals;
        visuals.panel_fill = Color32::from_rgb(30, 33, 38);
        visuals.window_fill = Color32::from_rgb(36, 40, 46);
        visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(215);
        visuals.widgets.inactive.fg_stroke.color = Color32::from_gray(225);
        visuals.widgets.inactive.weak_bg_fill = Color32::from_rgb(54, 59, 67);
        visuals.weak_text_color = Some(Color32::from_gray(155));
        visuals.error_fg_color = Color32::from_rgb(255, 130, 120);
    });
}

fn set_light_colours(style: &mut egui::Style) {
    let visuals = &mut style.visuals;
    visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(35);
    visuals.widgets.inactive.fg_stroke.color = Color32::from_gray(25);
    visuals.weak_text_color = Some(Color32::from_gray(95));
    visuals.warn_fg_color = Color32::from_rgb(160, 75, 0);
    visuals.error_fg_color = Color32::from_rgb(185, 25, 20);
}

pub fn heading(ui: &mut Ui, text: &str) {
    ui.add_space(6.0);
    ui.label(RichText::new(text).strong());
}

/// A label in a column of fixed width, and something beside it.
pub fn row<R>(ui: &mut Ui, label: &str, content: impl FnOnce(&mut Ui) -> R) -> R {
    const LABEL_WIDTH: f32 = 104.0;
    let both = |ui: &mut Ui| {
        ui.allocate_ui_with_layout(
            vec2(LABEL_WIDTH, 0.0),
            egui::Layout::top_down(egui::Align::Min),
            |ui| {
                ui.set_width(LABEL_WIDTH);
                // Level with the text of a button beside it.
                ui.add_space(ui.spacing().button_padding.y);
                ui.add(Label::new(RichText::new(label).weak()).wrap());
            },
        );
        content(ui)
    };
    ui.horizontal_top(both).inner
}

pub fn rows(ui: &mut Ui, rows: &[(impl AsRef<str>, String)]) {
    ui.scope(|ui| {
        let spacing = ui.spacing_mut();
        spacing.item_spacing.y = 2.0;
        spacing.interact_size.y = 0.0;
        spacing.button_padding.y = 0.0;
        for (label, value) in rows {
            row(ui, label.as_ref(), |ui| ui.add(Label::new(value).wrap()));
        }
    });
}

/// A button that shows its key in its tool tip.
pub fn button(ui: &mut Ui, state: &AppState, commands: &mut Commands, action: Action) {
    let (label, help) = action.words();
    let key = shortcut_of(action)
        .map(|key| format!(" ({})", ui.ctx().format_shortcut(&key)))
        .unwrap_or_default();
    let response = ui.add_enabled(
        state.is_enabled(action),
        Button::new(label).selected(state.is_on(action)),
    );
    if response.on_hover_text(format!("{help}{key}")).clicked() {
        commands.push(action);
    }
}

pub fn menu_item(ui: &mut Ui, state: &AppState, commands: &mut Commands, action: Action) {
    let key = shortcut_of(action)
        .map(|key| ui.ctx().format_shortcut(&key))
        .unwrap_or_default();
    let item = Button::new(action.words().0)
        .shortcut_text(key)
        .selected(state.is_on(action));
    if ui
        .add_enabled(state.is_enabled(action), item)
        .on_hover_text(action.words().1)
        .clicked()
    {
        commands.push(action);
    }
}

/// Repaints a few times a second: an animation would take the cores from the work that it shows.
pub fn progress_bar(ui: &mut Ui, progress: &Progress) {
    let (done, expected) = progress.counts();
    let share = done as f32 / expected.max(1) as f32;
    ui.add(
        egui::ProgressBar::new(share.max(0.04))
            .desired_width(140.0)
            .desired_height(6.0),
    );
    ui.ctx()
        .request_repaint_after(std::time::Duration::from_millis(250));
}

/// What `--help` says of a flag's value.
pub fn help_of(value: &impl clap::ValueEnum) -> String {
    value
        .to_possible_value()
        .and_then(|value| Some(value.get_help()?.to_string()))
        .unwrap_or_default()
}

pub fn warning(ui: &mut Ui, text: &str) {
    ui.add(Label::new(RichText::new(text).color(ui.visuals().warn_fg_color)).wrap());
}

/// The setting stays unset until it is moved. A range of positive values runs on a logarithmic scale.
pub fn slider(
    ui: &mut Ui,
    label: &str,
    setting: &mut Option<f64>,
    default: f64,
    range: RangeInclusive<f64>,
    unit: &str,
) {
    let mut value = setting.unwrap_or(default);
    let logarithmic = *range.start() > 0.0;
    let decimals = if default > 100.0 { 0 } else { 2 };
    let slider = Slider::new(&mut value, range)
        .logarithmic(logarithmic)
        .suffix(unit)
        .max_decimals(decimals);
    if row(ui, label, |ui| {
        ui.add(slider.clamping(egui::SliderClamping::Edits))
            .changed()
    }) {
        *setting = Some(value).filter(|&value| value != default);
    }
}

pub fn optional_length(ui: &mut Ui, label: &str, setting: &mut Option<f64>, suggestion: f64) {
    row(ui, label, |ui| {
        let mut on = setting.is_some();
        if ui
            .checkbox(&mut on, if setting.is_some() { "" } else { "Off" })
            .changed()
        {
            *setting = on.then_some(suggestion);
        }
        if let Some(length) = setting {
            length_field(ui, length);
        }
    });
}

/// The setting stays unset until it is changed.
pub fn length(ui: &mut Ui, label: &str, setting: &mut Option<f64>, default: f64) {
    let mut value = setting.unwrap_or(default);
    if row(ui, label, |ui| length_field(ui, &mut value)).changed() {
        *setting = Some(value);
    }
}

fn length_field(ui: &mut Ui, length: &mut f64) -> egui::Response {
    let speed = *length / 50.0;
    let field = DragValue::new(length)
        .speed(speed)
        .range(1e-3..=1e6)
        .clamp_existing_to_range(false);
    ui.add(field.suffix(" m").update_while_editing(false))
}

/// Widgets change a copy of the settings, and any difference becomes an edit.
pub fn edit_settings(state: &AppState, commands: &mut Commands, show: impl FnOnce(&mut Settings)) {
    let mut settings = state.scene.settings.clone();
    show(&mut settings);
    if settings != state.scene.settings {
        commands.push(Edit::Settings(settings.into()));
    }
}

pub fn load_texture(
    context: &egui::Context,
    image: &Image,
    options: egui::TextureOptions,
) -> egui::TextureHandle {
    let size = [image.width as usize, image.height as usize];
    let pixels = egui::ColorImage::from_rgba_unmultiplied(size, image.colours().as_flattened());
    context.load_texture("image", pixels, options)
}
