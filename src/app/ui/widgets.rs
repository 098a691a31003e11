//! The small pieces that the panels share.

use std::ops::RangeInclusive;

use egui::text::{CCursor, CCursorRange};
use egui::{Color32, DragValue, Id, Key, Label, RichText, Slider, TextEdit, Ui, vec2};

use crate::app::commands::{Command, Commands, Edit};
use crate::app::state::AppState;
use crate::base::progress::Progress;
use crate::base::units::fixed;
use crate::design::parse_station;
use crate::model::Image;
use crate::scene::Settings;

pub const SCROLL_BAR_CLEARANCE: f32 = 8.0;

pub fn heading(ui: &mut Ui, text: &str) {
    ui.add_space(6.0);
    ui.label(RichText::new(text).strong());
}

/// A label in a column of fixed width, and something beside it.
pub fn row<R>(ui: &mut Ui, label: &str, content: impl FnOnce(&mut Ui) -> R) -> R {
    const LABEL_WIDTH: f32 = 96.0;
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

/// The colours of measurements are made for dark ground.
pub fn readable(ui: &Ui, colour: Color32) -> Color32 {
    if ui.visuals().dark_mode {
        colour
    } else {
        colour.lerp_to_gamma(Color32::BLACK, 0.35)
    }
}

/// "a, b, c and 4 more".
pub fn first_few(names: &[&str]) -> String {
    const MOST_NAMED: usize = 3;
    match names
        .len()
        .checked_sub(MOST_NAMED)
        .filter(|&others| others > 0)
    {
        Some(others) => format!("{} and {others} more", names[..MOST_NAMED].join(", ")),
        None => names.join(", "),
    }
}

/// Before the text field is added. What is typed next takes the place of so many of its first letters.
pub fn focus_and_select(ui: &Ui, id: Id, letters: usize) {
    let mut field = TextEdit::load_state(ui.ctx(), id).unwrap_or_default();
    field.cursor.set_char_range(Some(CCursorRange::two(
        CCursor::new(0),
        CCursor::new(letters),
    )));
    field.store(ui.ctx(), id);
    ui.memory_mut(|memory| memory.request_focus(id));
}

/// Shows `current` unless it is being typed in. Returns what was typed, once the field is left.
pub fn typed_field(
    ui: &mut Ui,
    name: &str,
    current: &str,
    width: f32,
    takes_focus: bool,
) -> Option<String> {
    let id = Id::unique(("typed", name));
    let typed: Option<String> = ui.data(|data| data.get_temp(id));
    let has_focus = ui.memory(|memory| memory.has_focus(id));
    if takes_focus || has_focus && typed.is_none() {
        focus_and_select(ui, id, current.chars().count());
    }
    let mut text = typed.clone().unwrap_or_else(|| current.to_owned());
    let field = ui
        .add(TextEdit::singleline(&mut text).id(id).desired_width(width))
        .accessible_name(name);
    if ui.memory(|memory| memory.has_focus(id)) {
        if typed.is_none() && !field.changed() {
            focus_and_select(ui, id, current.chars().count());
        }
        ui.data_mut(|data| _ = data.insert_temp(id, text));
        return None;
    }
    ui.data_mut(|data| data.remove::<String>(id));
    (text != current && !ui.input(|input| input.key_pressed(Key::Escape))).then_some(text)
}

/// It takes 1215.5 and 1+215.5 alike.
pub fn station_field(
    ui: &mut Ui,
    commands: &mut Commands,
    name: &str,
    current: Option<f64>,
    takes_focus: bool,
) -> Option<f64> {
    const WIDTH: f32 = 76.0;
    let current = current.map(|station| fixed(station, 3)).unwrap_or_default();
    let typed = typed_field(ui, name, &current, WIDTH, takes_focus)
        .filter(|text| !text.trim().is_empty())?;
    parse_station(&typed)
        .inspect_err(|cause| commands.push(Command::ShowError(cause.to_string())))
        .ok()
}
