//! The Properties panel: what is selected, or else the look.

use egui::{Align, Layout, RichText, ScrollArea, Ui};

use super::buttons::small_icon;
use super::{appearance, clipping, design, focus, guides, icons, inspector, pick, selected};
use crate::app::commands::Commands;
use crate::app::state::{Action, AppState, Topic};

const TITLE_SIZE: f32 = 15.0;

#[derive(Default)]
pub struct Properties {
    design: design::DesignPanel,
    inspector: inspector::Inspector,
    picked_images: pick::PickedImages,
}

impl Properties {
    pub fn show(
        &mut self,
        ui: &mut Ui,
        state: &AppState,
        commands: &mut Commands,
        guides: &mut guides::Guides,
    ) {
        let topic = state.topic();
        let title = match (topic, state.selected_measurement()) {
            (Topic::Selection, Some(measurement)) => measurement.request.title(),
            (Topic::Selection, None) => "Picked point",
            (Topic::Layer, _) => "Layer",
            (Topic::Look, _) => "Look",
            (Topic::Clips, _) => "Clips",
            (Topic::Design, _) => "Design",
        };
        ui.horizontal(|ui| {
            ui.set_height(super::tree_row::HEIGHT + 2.0);
            ui.label(RichText::new(title).strong().size(TITLE_SIZE));
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                if topic != Topic::Look
                    && small_icon(ui, icons::CROSS, "Back to the look").clicked()
                {
                    commands.push(Action::Look);
                }
            });
        });
        ScrollArea::vertical()
            .id_salt(topic as u8)
            .auto_shrink(false)
            .show(ui, |ui| {
                ui.set_width(ui.available_width() - super::widgets::SCROLL_BAR_CLEARANCE);
                match topic {
                    Topic::Selection if state.tool.selected.is_some() => {
                        selected::show(ui, state, commands, &mut self.picked_images)
                    }
                    Topic::Selection => self.picked_images.show(ui, state, commands),
                    Topic::Layer => self.inspector.show(ui, state, commands),
                    Topic::Look => appearance::show(ui, state, commands),
                    Topic::Clips => clipping::show(ui, state, commands, guides),
                    Topic::Design => self.design.show(ui, state, commands),
                }
                focus::keep_in_sight(ui);
            });
    }
}
