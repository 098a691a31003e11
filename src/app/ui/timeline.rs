//! The epochs on a line, with the interval and the mode that choose among them.

use clap::ValueEnum;
use egui::{Align2, ComboBox, CursorIcon, FontId, Rect, Sense, Stroke, Ui, pos2, vec2};

use super::widgets::edit_settings;
use crate::app::commands::Commands;
use crate::app::state::AppState;
use crate::model::{EpochMode, Time};
use crate::scene::Settings;

pub fn show(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    let scene = &state.scene;
    let mut epochs: Vec<Time> = scene
        .surveys()
        .filter_map(|survey| survey.acquired)
        .collect();
    epochs.sort();
    epochs.dedup();
    if epochs.is_empty() {
        return;
    }
    let shown: Vec<Time> = scene
        .visible_layers()
        .iter()
        .filter_map(|layer| layer.info.survey.as_ref()?.acquired)
        .collect();
    edit_settings(state, commands, |settings| {
        choose(ui, &epochs, &shown, settings)
    });
}

fn choose(ui: &mut Ui, epochs: &[Time], shown: &[Time], settings: &mut Settings) {
    let before = (settings.epochs, settings.from, settings.to);
    ui.horizontal(|ui| {
        ui.strong("Epochs");
        let name = |mode: Option<EpochMode>| {
            mode.map_or("As each group says".to_owned(), |mode| mode.to_string())
        };
        ComboBox::from_id_salt("epochs")
            .selected_text(name(settings.epochs))
            .show_ui(ui, |ui| {
                ui.selectable_value(&mut settings.epochs, None, name(None));
                for &mode in EpochMode::value_variants() {
                    let help = super::widgets::help_of(&mode);
                    ui.selectable_value(&mut settings.epochs, Some(mode), name(Some(mode)))
                        .on_hover_text(help);
                }
            });
    });
    line(ui, epochs, shown, [&mut settings.from, &mut settings.to]);
    if before != (settings.epochs, settings.from, settings.to) {
        settings.layer.clear();
    }
}

/// Epochs are evenly spaced, since surveys a day apart and a year apart must both be within reach.
fn line(ui: &mut Ui, epochs: &[Time], shown: &[Time], [from, to]: [&mut Option<Time>; 2]) {
    let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), 36.0), Sense::hover());
    let track = Rect::from_min_size(rect.min + vec2(14.0, 10.0), vec2(rect.width() - 28.0, 0.0));
    let last = epochs.len() - 1;
    let x_of = |index: usize| track.left() + track.width() * index as f32 / last.max(1) as f32;
    let first_within = from.map_or(0, |from| {
        epochs.partition_point(|&epoch| epoch < from).min(last)
    });
    let last_within = to.map_or(last, |to| {
        epochs
            .partition_point(|&epoch| epoch <= to)
            .saturating_sub(1)
    });
    let painter = ui.painter();
    let visuals = ui.visuals();
    painter.hline(
        track.x_range(),
        track.top(),
        Stroke::new(3.0, visuals.widgets.inactive.bg_fill),
    );
    painter.hline(
        x_of(first_within)..=x_of(last_within),
        track.top(),
        Stroke::new(3.0, visuals.selection.bg_fill),
    );
    for (index, epoch) in epochs.iter().enumerate() {
        let fill = if shown.contains(epoch) {
            visuals.strong_text_color()
        } else {
            visuals.panel_fill
        };
        painter.circle(
            pos2(x_of(index), track.top()),
            4.0,
            fill,
            Stroke::new(1.0, visuals.text_color()),
        );
    }
    let ends = [
        (from, first_within, -1.0, 0..=last_within, "from"),
        (to, last_within, 1.0, first_within..=last, "to"),
    ];
    for (end, index, side, allowed, word) in ends {
        let grip =
            Rect::from_center_size(pos2(x_of(index) + side * 9.0, track.top()), vec2(7.0, 18.0));
        let response = ui
            .interact(grip.expand(3.0), ui.scope_id().with(word), Sense::drag())
            .on_hover_cursor(CursorIcon::ResizeHorizontal);
        let response =
            response.on_hover_text(format!("Drag to set where the interval runs {word}"));
        painter.rect_filled(grip, 2.0, ui.style().interact(&response).fg_stroke.color);
        if let Some(pointer) = response.interact_pointer_pos() {
            let nearest = ((pointer.x - side * 9.0 - track.left()) / track.width() * last as f32)
                .round() as usize;
            *end = Some(epochs[nearest.min(*allowed.end()).max(*allowed.start())]);
        }
        let (corner, align) = if side < 0.0 {
            (rect.left_bottom(), Align2::LEFT_BOTTOM)
        } else {
            (rect.right_bottom(), Align2::RIGHT_BOTTOM)
        };
        let text = format!(
            "{word} {}",
            end.unwrap_or(epochs[index]).strftime("%Y-%m-%d %H:%M")
        );
        painter.text(
            corner,
            align,
            text,
            FontId::proportional(11.0),
            visuals.weak_text_color(),
        );
    }
}
