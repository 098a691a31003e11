//! Where the panels go. In a narrow window the two side panels share one side, and then fold to icons.

use egui::{Frame, Margin, Panel, Ui};

use super::buttons::{IconButton, TOOL_SIDE};
use super::focus::Region;
use super::{Interface, drawer, hint, icons, notices, status, toolbar};
use crate::app::commands::{Commands, Observation};
use crate::app::state::{Action, AppState, Topic};

const LEAST_WIDTH_FOR_TWO_SIDES: f32 = 1000.0;
const LEAST_WIDTH_FOR_ONE_SIDE: f32 = 700.0;
const TREE_WIDTHS: std::ops::RangeInclusive<f32> = 200.0..=480.0;
const PROPERTIES_WIDTHS: std::ops::RangeInclusive<f32> = 290.0..=560.0;
const LEAST_DRAWER_HEIGHT: f32 = 130.0;
/// Of the room that the other panels leave.
const MOST_DRAWER_SHARE: f32 = 0.56;
const MOST_FIRST_DRAWER_SHARE: f32 = 0.48;
const IMAGE_PANEL_SHARE: f32 = 0.38;
const MOST_IMAGE_PANEL_SHARE: f32 = 0.7;
const LEAST_IMAGE_PANEL_WIDTH: f32 = 160.0;

#[derive(Clone, Copy, Default, PartialEq)]
enum Side {
    #[default]
    Tree,
    Properties,
}

#[derive(Default)]
pub struct SharedSide {
    chosen: Side,
    /// In a window so narrow that it starts as icons.
    is_unfolded: bool,
    /// What Properties was last about.
    subject: Option<(Topic, Option<usize>)>,
}

impl Interface {
    pub fn around_canvas(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        let has_panels = !state.switches.panels_hidden;
        if has_panels {
            self.bars(ui, state, commands);
        }
        let has_scene = has_panels && !Self::shows_start_page(state);
        if has_scene && ui.available_width() >= LEAST_WIDTH_FOR_TWO_SIDES {
            self.two_sides(ui, state, commands);
        } else if has_scene {
            self.one_side(ui, state, commands);
        }
        notices::show(ui, state, commands);
        if has_scene {
            Panel::top("hint")
                .resizable(false)
                .exact_size(hint::HEIGHT)
                .show(ui, |ui| {
                    self.focus.enter(ui, Region::Hint);
                    self.hint.show(ui, state, commands);
                });
        }
        if has_scene || has_panels && state.switches.drawer.is_some() {
            self.drawer(ui, state, commands);
        }
        if let Some(layer) = state
            .camera_layer()
            .filter(|_| has_panels && state.is_on(Action::CameraImage))
        {
            let room = ui.available_width();
            Panel::right("camera image")
                .default_size(room * IMAGE_PANEL_SHARE)
                .size_range(
                    LEAST_IMAGE_PANEL_WIDTH
                        ..=(room * MOST_IMAGE_PANEL_SHARE).max(LEAST_IMAGE_PANEL_WIDTH),
                )
                .show(ui, |ui| self.source_image.show(ui, state, commands, &layer));
        }
    }

    fn bars(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        let room = ui.available_size() - toolbar::ROOM_FOR_CAPTIONS;
        let has_captions = room.min_elem() >= 0.0;
        Panel::top("toolbar").resizable(false).show(ui, |ui| {
            ui.spacing_mut().item_spacing = egui::Vec2::splat(1.0);
            let row = egui::vec2(
                ui.available_width(),
                if has_captions {
                    TOOL_SIDE + 12.0
                } else {
                    TOOL_SIDE
                },
            );
            ui.allocate_ui_with_layout(
                row,
                egui::Layout::left_to_right(egui::Align::Center).with_main_wrap(true),
                |ui| {
                    self.menus.show(ui, state, commands);
                    self.focus.enter(ui, Region::Toolbar);
                    toolbar::show(ui, state, commands, has_captions);
                },
            );
        });
        let is_at_cursor = !self.gestures.uses_keys && state.probe.cursor.reading.is_some();
        Panel::bottom("status")
            .resizable(false)
            .exact_size(26.0)
            .show(ui, |ui| status::show(ui, state, commands, is_at_cursor));
    }

    fn side(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands, side: Side) {
        ui.take_available_space();
        match side {
            Side::Tree => {
                self.focus.enter(ui, Region::Tree);
                self.tree.show(ui, state, commands);
            }
            Side::Properties => {
                self.focus.enter(ui, Region::Properties);
                self.properties.show(ui, state, commands, &mut self.guides);
            }
        }
    }

    fn two_sides(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        let preferences = &state.preferences;
        let tree = Panel::left("tree")
            .default_size(preferences.tree_width)
            .size_range(TREE_WIDTHS);
        let tree = tree.show(ui, |ui| self.side(ui, state, commands, Side::Tree));
        commands.push(Observation::TreeWidth(tree.response.rect.width()));
        let properties = Panel::right("properties")
            .default_size(preferences.side_width)
            .size_range(PROPERTIES_WIDTHS);
        let properties = properties.show(ui, |ui| self.side(ui, state, commands, Side::Properties));
        commands.push(Observation::SidePanelWidth(
            properties.response.rect.width(),
        ));
    }

    fn one_side(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        let is_folding = ui.available_width() < LEAST_WIDTH_FOR_ONE_SIDE;
        let shared = &mut self.shared_side;
        let subject = (state.topic(), state.tool.selected);
        let is_new_subject = shared
            .subject
            .replace(subject)
            .is_some_and(|old| old != subject)
            && subject.0 != Topic::Look;
        // A click in the tree must not take the tree away.
        let is_from_tree = shared.chosen == Side::Tree
            && matches!(subject.0, Topic::Selection | Topic::Layer)
            && self.tree_has_pointer;
        let wanted = match self.focus.wanted {
            Some(Region::Tree) => Some(Side::Tree),
            Some(Region::Properties) => Some(Side::Properties),
            _ if state.switches.renaming.is_some() => Some(Side::Tree),
            _ if is_new_subject && matches!(subject.0, Topic::Clips | Topic::Design) => {
                Some(Side::Properties)
            }
            _ => None,
        };
        shared.is_unfolded |= wanted.is_some();
        shared.chosen = wanted
            .or((is_new_subject && !is_from_tree).then_some(Side::Properties))
            .unwrap_or(shared.chosen);

        let frame = Frame::side_top_panel(ui.style()).inner_margin(Margin::same(2));
        Panel::left("side icons")
            .resizable(false)
            .exact_size(TOOL_SIDE + 4.0)
            .frame(frame)
            .show(ui, |ui| {
                for (side, icon, name) in [
                    (Side::Tree, icons::TREE, "Scene"),
                    (Side::Properties, icons::SLIDERS, "Properties"),
                ] {
                    let is_on = shared.chosen == side && (shared.is_unfolded || !is_folding);
                    if ui
                        .add(IconButton {
                            icon,
                            name,
                            caption: None,
                            side: TOOL_SIDE,
                            is_on,
                        })
                        .on_hover_text(name)
                        .clicked()
                    {
                        shared.chosen = side;
                        shared.is_unfolded = !is_on;
                    }
                }
            });
        let side = shared.chosen;
        self.tree_has_pointer = false;
        if self.shared_side.is_unfolded || !is_folding {
            let panel = Panel::left("shared side")
                .default_size(*PROPERTIES_WIDTHS.start())
                .size_range(PROPERTIES_WIDTHS);
            let rect = panel
                .show(ui, |ui| self.side(ui, state, commands, side))
                .response
                .rect;
            self.tree_has_pointer = ui
                .input(|input| input.pointer.latest_pos())
                .is_some_and(|place| rect.contains(place));
        }
    }

    fn drawer(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        let Some(tab) = state.switches.drawer else {
            self.drawer.plots.pointed_at = None;
            Panel::bottom("drawer tabs")
                .resizable(false)
                .exact_size(drawer::TABS_HEIGHT)
                .show(ui, |ui| {
                    self.focus.enter(ui, Region::Drawer);
                    drawer::tabs(ui, state, commands);
                });
            return;
        };
        let room = ui.available_height();
        let panel = Panel::bottom("drawer")
            .resizable(true)
            .default_size(
                state
                    .preferences
                    .drawer_height
                    .min(room * MOST_FIRST_DRAWER_SHARE),
            )
            .size_range(LEAST_DRAWER_HEIGHT..=(room * MOST_DRAWER_SHARE).max(LEAST_DRAWER_HEIGHT));
        let shown = panel.show(ui, |ui| {
            self.focus.enter(ui, Region::Drawer);
            self.drawer.show(ui, state, commands, tab);
        });
        if ui.ctx().dragged_id().is_some() {
            commands.push(Observation::DrawerHeight(shown.response.rect.height()));
        }
    }
}
