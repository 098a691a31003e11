//! The row of tools beside the menus.

use egui::{Ui, vec2};

use super::buttons::{TOOL_SIDE, action_icon};
use super::words::words;
use crate::app::commands::Commands;
use crate::app::state::{Action, AppState, Tool};
use crate::query::MeasureKind;

/// A window of this size has room for captions.
pub const ROOM_FOR_CAPTIONS: egui::Vec2 = vec2(1200.0, 600.0);

/// Buttons shrink to this before their row wraps.
const LEAST_SIDE: f32 = 24.0;
const DIVIDER_WIDTH: f32 = 9.0;

const fn tool(kind: MeasureKind) -> Action {
    Action::Use(Tool::Measure(kind))
}

pub const MEASURING_TOOLS: &[Action] = &[
    tool(MeasureKind::Point),
    tool(MeasureKind::Distance),
    tool(MeasureKind::Profile),
    tool(MeasureKind::Area),
    tool(MeasureKind::Volume),
    tool(MeasureKind::Plane),
    tool(MeasureKind::Thickness),
    tool(MeasureKind::Angle),
];
/// Those that cut and compare. Some are offered for tunnels alone.
pub const TUNNEL_TOOLS: &[Action] = &[
    tool(MeasureKind::Section),
    Action::Use(Tool::UprightCut),
    Action::Compare,
    tool(MeasureKind::Deviation),
    Action::DesignPage,
    Action::Clip,
];
const GROUPS: [&[Action]; 5] = [
    &[Action::Open, Action::Save, Action::Undo, Action::Redo],
    &[Action::Use(Tool::Select)],
    MEASURING_TOOLS,
    TUNNEL_TOOLS,
    &[Action::Picture],
];

fn caption(action: Action) -> &'static str {
    match action {
        Action::Save => "Save",
        Action::Use(Tool::Measure(MeasureKind::Plane)) => "Dip",
        Action::Use(Tool::UprightCut) => "Cut",
        _ => words(action).0.trim_end_matches('…'),
    }
}

pub fn show(ui: &mut Ui, state: &AppState, commands: &mut Commands, has_captions: bool) {
    let count = GROUPS
        .concat()
        .into_iter()
        .filter(|&action| state.is_offered(action))
        .count();
    let gap = ui.spacing().item_spacing.x;
    let room = ui.available_size_before_wrap().x - GROUPS.len() as f32 * (DIVIDER_WIDTH + gap);
    let side = (room / count as f32 - gap)
        .floor()
        .clamp(LEAST_SIDE, TOOL_SIDE);
    for group in GROUPS {
        let (rect, _) = ui.allocate_exact_size(vec2(DIVIDER_WIDTH, side), egui::Sense::hover());
        ui.painter().vline(
            rect.center().x,
            rect.y_range().shrink(4.0),
            ui.visuals().widgets.noninteractive.bg_stroke,
        );
        for &action in group {
            // A disabled button is a scope of its own, which does not wrap by itself.
            if state.is_offered(action) && ui.available_size_before_wrap().x < side {
                ui.end_row();
            }
            action_icon(
                ui,
                state,
                commands,
                action,
                side,
                has_captions.then(|| caption(action)),
            );
        }
    }
}
