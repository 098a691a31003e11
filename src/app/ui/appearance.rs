//! The settings that change the picture. Each has a flag of the same name.

use std::ops::RangeInclusive;

use clap::ValueEnum;
use egui::{ComboBox, DragValue, Slider, Ui};

use super::widgets::{heading, help_of, row};
use crate::app::state::AppState;
use crate::render::Shading;
use crate::scene::Settings;
use crate::stream::Lod;

pub fn show(ui: &mut Ui, state: &mut AppState) {
    let levels = state
        .scene
        .layers()
        .map(|layer| layer.levels.count)
        .max()
        .unwrap_or(1);
    let spread = state
        .scene
        .layers()
        .map(|layer| layer.framing_hint().heights)
        .map(|[low, high]| high - low)
        .fold(1e-3, f64::max);
    let legend_range = state
        .drawn
        .legend
        .as_ref()
        .map(|legend| (legend.range, legend.unit));
    if state.scene.surveys().next().is_some() {
        survey(ui, state);
    }
    let settings = &mut state.scene.settings;
    colours(ui, settings, spread, legend_range);
    detail(ui, settings, levels);
    heading(ui, "Memory");
    let before = (settings.memory, settings.gpu_memory);
    slider(
        ui,
        "main",
        &mut settings.memory,
        2048.0,
        64.0..=32768.0,
        " MB",
    );
    slider(
        ui,
        "GPU",
        &mut settings.gpu_memory,
        1024.0,
        64.0..=16384.0,
        " MB",
    );
    if before != (settings.memory, settings.gpu_memory) {
        (state.preferences.memory, state.preferences.gpu_memory) =
            (settings.memory, settings.gpu_memory);
    }
    state.scene.cache.set_budget(settings.memory_bytes());
}

fn survey(ui: &mut Ui, state: &mut AppState) {
    heading(ui, "OPC");
    let (labels, first) = (
        state.scene.texture_layers(),
        state
            .scene
            .layers()
            .find_map(|layer| layer.colouring.texture_layers.first().cloned()),
    );
    let settings = &mut state.scene.settings;
    if let Some(current) = settings.texture.clone().or(first) {
        row(ui, "texture", |ui| {
            ComboBox::from_id_salt("texture")
                .selected_text(&current)
                .show_ui(ui, |ui| {
                    for label in labels {
                        if ui.selectable_label(label == current, &label).clicked() {
                            settings.texture = Some(label);
                        }
                    }
                })
        });
    }
    slider(ui, "offsets", &mut settings.offsets, 1.0, 0.0..=20.0, "×");
    row(ui, "cameras", |ui| {
        ui.checkbox(&mut state.guides.frusta, "Draw frusta")
            .on_hover_text("Of the cameras that project images")
    });
}

fn colours(
    ui: &mut Ui,
    settings: &mut Settings,
    height_spread: f64,
    legend_range: Option<([f64; 2], &str)>,
) {
    let mut render_settings = settings.render_settings();
    heading(ui, "Colour and light");
    row(ui, "shading", |ui| {
        ComboBox::from_id_salt("shading")
            .selected_text(render_settings.shading.to_string())
            .height(400.0)
            .show_ui(ui, |ui| {
                for &mode in Shading::value_variants() {
                    if ui
                        .selectable_label(render_settings.shading == mode, mode.to_string())
                        .on_hover_text(help_of(&mode))
                        .clicked()
                    {
                        (settings.shading, settings.range) = (Some(mode), None);
                    }
                }
            });
    });
    if let Some((mut range, unit)) =
        legend_range.filter(|_| render_settings.shading != Shading::Slope)
    {
        row(ui, "colour range", |ui| {
            ui.horizontal_wrapped(|ui| {
                let speed = (range[1] - range[0]) / 200.0;
                let changed = range.each_mut().map(|end| {
                    ui.add(
                        DragValue::new(end)
                            .speed(speed)
                            .max_decimals(3)
                            .suffix(format!(" {unit}")),
                    )
                    .changed()
                });
                if changed.contains(&true) && range[0] < range[1] {
                    settings.range = Some(range);
                }
                if settings.range.is_some() && ui.small_button("Reset").clicked() {
                    settings.range = None;
                }
            })
        });
    }
    optional_length(
        ui,
        "contours",
        &mut settings.contours,
        10f64.powf((height_spread / 15.0).log10().round()),
    );
    for (axis, label, range) in [
        (0, "sun bearing", 0.0..=360.0),
        (1, "sun elevation", 0.0..=90.0),
    ] {
        if row(ui, label, |ui| {
            ui.add(
                Slider::new(&mut render_settings.sun[axis], range)
                    .suffix("°")
                    .max_decimals(0),
            )
            .changed()
        }) {
            settings.sun = Some(render_settings.sun);
        }
    }
    slider(
        ui,
        "exaggeration",
        &mut settings.exaggeration,
        1.0,
        0.5..=20.0,
        "×",
    );
    slider(
        ui,
        "brightness",
        &mut settings.brightness,
        0.0,
        -4.0..=4.0,
        " EV",
    );
    slider(ui, "contrast", &mut settings.contrast, 1.0, 0.25..=4.0, "×");
    slider(
        ui,
        "point size",
        &mut settings.point_size,
        3.0,
        1.0..=16.0,
        " px",
    );
    row(ui, "depth edges", |ui| {
        ui.checkbox(&mut settings.depth_edges, "Darken steps")
            .on_hover_text("Gives a point cloud its shape")
    });
    let [red, green, blue, _] = render_settings.background;
    let mut colour = [red, green, blue];
    if row(ui, "background", |ui| {
        ui.color_edit_button_srgb(&mut colour).changed()
    }) {
        settings.background = Some([colour[0], colour[1], colour[2], 255]);
    }
}

fn detail(ui: &mut Ui, settings: &mut Settings, levels: usize) {
    heading(ui, "Detail");
    let name = |lod: Lod| match lod {
        Lod::Auto => "By distance".to_owned(),
        Lod::Finest => "Finest".to_owned(),
        Lod::Level(level) => format!("Level {level}"),
    };
    row(ui, "level", |ui| {
        let current = settings.lod.unwrap_or_default();
        ComboBox::from_id_salt("level")
            .selected_text(name(current))
            .show_ui(ui, |ui| {
                for lod in [Lod::Auto, Lod::Finest]
                    .into_iter()
                    .chain((0..levels).map(Lod::Level))
                {
                    if ui.selectable_label(current == lod, name(lod)).clicked() {
                        settings.lod = Some(lod);
                    }
                }
            });
    });
    slider(ui, "detail", &mut settings.detail, 1.0, 0.1..=10.0, "×");
    optional_length(ui, "longest edge", &mut settings.max_edge, 1.0);
    row(ui, "tiles", |ui| {
        let mut skirts = !settings.no_skirts;
        ui.checkbox(&mut skirts, "Skirts")
            .on_hover_text("Hide the cracks between tiles of different levels");
        ui.checkbox(&mut settings.borders, "Borders")
            .on_hover_text("Outline each tile or patch");
        settings.no_skirts = !skirts;
    });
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
    let (mut value, logarithmic) = (setting.unwrap_or(default), *range.start() > 0.0);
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
            let speed = *length / 50.0;
            ui.add(
                DragValue::new(length)
                    .speed(speed)
                    .range(1e-3..=1e6)
                    .clamp_existing_to_range(false)
                    .suffix(" m")
                    .update_while_editing(false),
            );
        }
    });
}
