//! The settings that bear on point clouds alone.

use egui::{Color32, Ui};

use crate::app::state::AppState;
use crate::model::{ClassSet, class_label};
use crate::render::class_colour;
use crate::scene::Settings;
use crate::stream::USUAL_POINT_BUDGET;

use super::widgets::{heading, optional_length, row, slider};

const SUGGESTED_REACH_METRES: f64 = 0.05;
const SUGGESTED_GAP_METRES: f64 = 1.0;
const MILLION: f64 = 1e6;

pub fn show(ui: &mut Ui, state: &AppState, settings: &mut Settings) {
    let has_scans = state.scene.layers().any(|layer| layer.colouring.is_scan);
    if !has_scans && state.last_frame.list.points() == 0 && settings.class.is_empty() {
        return;
    }
    heading(ui, "Points");
    classes(ui, state, settings);
    let usual_millions = USUAL_POINT_BUDGET as f64 / MILLION;
    slider(
        ui,
        "point budget",
        &mut settings.point_budget,
        usual_millions,
        0.1..=50.0,
        " M",
    );
    row(ui, "sizes", |ui| {
        let mut closes_gaps = settings.point_size.is_none();
        let help = "Widen a scan's points where they are sparse, instead of giving all one size";
        if ui
            .checkbox(&mut closes_gaps, "Close gaps")
            .on_hover_text(help)
            .changed()
        {
            settings.point_size = (!closes_gaps).then_some(settings.render_settings().point_size);
        }
    });
    if !state.scene.layers().all(|layer| layer.colouring.is_scan) {
        row(ui, "other clouds", |ui| {
            ui.checkbox(&mut settings.splats, "Draw as scans")
        });
    }
    optional_length(
        ui,
        "pick reach",
        &mut settings.reach,
        SUGGESTED_REACH_METRES,
    );
    optional_length(
        ui,
        "own widest gap",
        &mut settings.max_gap,
        SUGGESTED_GAP_METRES,
    );
}

/// A streamed file tells of a rare class only once a tile that has it is drawn.
fn known_classes(state: &AppState) -> ClassSet {
    let of_layers = state
        .scene
        .layers()
        .map(|layer| layer.framing_hint().point_values.classes);
    let chosen: ClassSet = state.scene.settings.class.iter().copied().collect();
    of_layers.fold(
        chosen.union(state.last_frame.list.classes()),
        ClassSet::union,
    )
}

fn classes(ui: &mut Ui, state: &AppState, settings: &mut Settings) {
    let known: Vec<u8> = known_classes(state).iter().collect();
    if known.len() < 2 && settings.class.is_empty() {
        return;
    }
    let mut shown = if settings.class.is_empty() {
        known.clone()
    } else {
        settings.class.clone()
    };
    let before = shown.clone();
    row(ui, "classes", |ui| {
        ui.vertical(|ui| {
            for &class in &known {
                class_switch(ui, class, &mut shown);
            }
            if !settings.class.is_empty() && ui.small_button("Show all").clicked() {
                settings.class.clear();
            }
        })
    });
    if shown != before {
        shown.sort_unstable();
        settings.class = if shown == known { Vec::new() } else { shown };
    }
}

fn class_switch(ui: &mut Ui, class: u8, shown: &mut Vec<u8>) {
    let [red, green, blue, _] = class_colour(class);
    let mut is_shown = shown.contains(&class);
    // No class at all would mean no filter.
    let is_the_last = is_shown && shown.len() == 1;
    ui.horizontal(|ui| {
        const SWATCH_SIDE: f32 = 10.0;
        let (swatch, _) =
            ui.allocate_exact_size(egui::Vec2::splat(SWATCH_SIDE), egui::Sense::hover());
        ui.painter()
            .rect_filled(swatch, 0.0, Color32::from_rgb(red, green, blue));
        if ui
            .add_enabled(
                !is_the_last,
                egui::Checkbox::new(&mut is_shown, class_label(class)),
            )
            .changed()
        {
            shown.retain(|&other| other != class);
            shown.extend(is_shown.then_some(class));
        }
    });
}
