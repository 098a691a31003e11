//! The settings that change the picture. Each has a flag of the same name.

use clap::ValueEnum;
use egui::{CollapsingHeader, ComboBox, DragValue, Slider, Ui};

use super::widgets::{edit_settings, heading, help_of, optional_length, row, slider};
use crate::app::commands::{Command, Commands};
use crate::app::state::Action;
use crate::app::state::AppState;
use crate::render::{Shading, Sky, Style};
use crate::scene::{Scene, Settings, USUAL_GPU_MEMORY_MB, USUAL_MEMORY_MB};
use crate::stream::Lod;

/// Flat data still needs a suggestion for its contours.
const LEAST_HEIGHT_SPREAD: f64 = 1e-3;
const SUGGESTED_CONTOURS: f64 = 15.0;
/// A drag of so many points crosses the whole colour range.
const RANGE_DRAG_POINTS: f64 = 200.0;

pub fn show(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    let levels = state
        .scene
        .layers()
        .map(|layer| layer.levels.count)
        .max()
        .unwrap_or(1);
    let heights = state
        .scene
        .layers()
        .map(|layer| layer.framing_hint().heights);
    let spread = heights
        .map(|[low, high]| high - low)
        .fold(LEAST_HEIGHT_SPREAD, f64::max);
    let legend_range = state
        .last_frame
        .legend
        .as_ref()
        .filter(|legend| legend.classes.is_empty())
        .map(|legend| (legend.range, legend.unit));
    let mut draws_frusta = state.switches.frusta;
    edit_settings(state, commands, |settings| {
        style(ui, settings);
        colours(
            ui,
            settings,
            spread,
            legend_range,
            state.drawing_settings().render_settings(),
        );
        if state
            .scene
            .layers()
            .any(|layer| layer.info.survey.is_some() && !layer.info.is_stereo)
        {
            survey(ui, &state.scene, settings, &mut draws_frusta);
        }
        super::points::show(ui, state, settings);
        CollapsingHeader::new("Detail").show_unindented(ui, |ui| detail(ui, settings, levels));
    });
    if draws_frusta != state.switches.frusta {
        commands.push(Command::Action(Action::Frusta));
    }
    CollapsingHeader::new("Memory")
        .show_unindented(ui, |ui| budgets(ui, &state.scene.settings, commands));
}

fn budgets(ui: &mut Ui, settings: &Settings, commands: &mut Commands) {
    let mut memory = settings.memory;
    let mut gpu_memory = settings.gpu_memory;
    slider(
        ui,
        "main",
        &mut memory,
        USUAL_MEMORY_MB,
        64.0..=32768.0,
        " MB",
    );
    slider(
        ui,
        "GPU",
        &mut gpu_memory,
        USUAL_GPU_MEMORY_MB,
        64.0..=16384.0,
        " MB",
    );
    if memory != settings.memory || gpu_memory != settings.gpu_memory {
        commands.push(Command::SetBudgets { memory, gpu_memory });
    }
}

fn survey(ui: &mut Ui, scene: &Scene, settings: &mut Settings, draws_frusta: &mut bool) {
    heading(ui, "OPC");
    let labels = scene.texture_layers();
    let first = scene
        .layers()
        .find_map(|layer| layer.colouring.texture_layers.first().cloned());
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
        ui.checkbox(draws_frusta, "Draw frusta")
            .on_hover_text("Of the cameras that project images")
    });
}

fn style(ui: &mut Ui, settings: &mut Settings) {
    let is_plain = settings.style == Some(Style::Plain);
    row(ui, "style", |ui| {
        for (style, is_chosen) in [(Style::Rich, !is_plain), (Style::Plain, is_plain)] {
            if ui
                .selectable_label(is_chosen, style.to_string())
                .on_hover_text(help_of(&style))
                .clicked()
            {
                settings.style = Some(style).filter(|&style| style == Style::Plain);
            }
        }
    });
    let usual = if settings.background.is_some() {
        "The background"
    } else {
        "By the place"
    };
    let name = |sky: Option<Sky>| sky.map_or(usual.to_owned(), |sky| sky.to_string());
    let choices = [None]
        .into_iter()
        .chain(Sky::value_variants().iter().copied().map(Some));
    let combo = ComboBox::from_id_salt("sky")
        .selected_text(name(settings.sky.filter(|_| settings.background.is_none())));
    if !is_plain {
        row(ui, "sky", |ui| {
            combo.show_ui(ui, |ui| {
                for sky in choices {
                    let label = sky.map_or("By the place".to_owned(), |sky| sky.to_string());
                    if ui.selectable_value(&mut settings.sky, sky, label).clicked() {
                        settings.background = None;
                    }
                }
            })
        });
    }
}

fn colours(
    ui: &mut Ui,
    settings: &mut Settings,
    height_spread: f64,
    legend_range: Option<([f64; 2], &str)>,
    mut render_settings: crate::render::RenderSettings,
) {
    let shading = settings.shading.unwrap_or_default();

    row(ui, "shading", |ui| {
        ComboBox::from_id_salt("shading")
            .selected_text(shading.to_string())
            .height(400.0)
            .show_ui(ui, |ui| {
                let has_design = settings.alignment.is_some() && settings.profile.is_some();
                for &mode in Shading::value_variants()
                    .iter()
                    .filter(|&&mode| has_design || mode != Shading::Deviation)
                {
                    if ui
                        .selectable_label(shading == mode, mode.to_string())
                        .on_hover_text(help_of(&mode))
                        .clicked()
                    {
                        settings.shading = Some(mode);
                        settings.range = None;
                    }
                }
            });
    });
    if let Some((mut range, unit)) =
        legend_range.filter(|_| render_settings.shading != Shading::Slope)
    {
        row(ui, "colour range", |ui| {
            ui.horizontal_wrapped(|ui| {
                let speed = (range[1] - range[0]) / RANGE_DRAG_POINTS;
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
        10f64.powf((height_spread / SUGGESTED_CONTOURS).log10().round()),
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
    if settings.style == Some(Style::Plain) {
        row(ui, "", |ui| {
            ui.checkbox(&mut settings.depth_edges, "Eye-dome lighting")
                .on_hover_text("Darken steps in depth, which gives a point cloud its shape")
        });
    }
    let [red, green, blue, _] = render_settings.background;
    let mut colour = [red, green, blue];
    if row(ui, "background", |ui| {
        ui.color_edit_button_srgb(&mut colour).changed()
    }) {
        settings.background = Some([colour[0], colour[1], colour[2], 255]);
    }
}

fn detail(ui: &mut Ui, settings: &mut Settings, levels: usize) {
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
    row(ui, "", |ui| {
        ui.checkbox(&mut settings.file_thresholds, "The file's thresholds")
            .on_hover_text("Choose levels exactly as the file says, however coarse they look")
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
