//! The drawer under the view, and the tabs that open it.

use egui::{Align, Button, Layout, Ui};

use super::buttons::{labelled_button, small_icon};
use super::words::{DRAWER_TABS, PLOT_FILES};
use super::{icons, messages, plots, table};
use crate::app::commands::{Command, Commands};
use crate::app::state::{Action, AppState, DrawerTab};

pub const TABS_HEIGHT: f32 = 28.0;

#[derive(Default)]
pub struct Drawer {
    pub plots: plots::Plots,
    table: table::Table,
}

pub fn tabs(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 2.0;
        for tab in DRAWER_TABS {
            if ui
                .add(Button::selectable(
                    state.switches.drawer == Some(tab),
                    tab.to_string(),
                ))
                .clicked()
            {
                commands.push(Action::Drawer(tab));
            }
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            if state.switches.drawer.is_some()
                && small_icon(ui, icons::CROSS, "Close the drawer").clicked()
            {
                commands.push(Command::ShowDrawer(None));
            }
            if matches!(
                state.switches.drawer,
                Some(DrawerTab::Plot | DrawerTab::Stereonet)
            ) && state.figure_in_drawer().is_some()
            {
                ui.menu_button("Save as", |ui| {
                    for kind in PLOT_FILES {
                        labelled_button(
                            ui,
                            state,
                            commands,
                            Action::SavePlot(kind),
                            &kind.extension().to_uppercase(),
                        );
                    }
                });
            }
        });
    });
}

impl Drawer {
    pub fn show(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands, tab: DrawerTab) {
        tabs(ui, state, commands);
        ui.take_available_space();
        match tab {
            DrawerTab::Plot => self.plots.show(ui, state, commands),
            DrawerTab::Table => self.table.show(ui, state, commands),
            DrawerTab::Stereonet => self.plots.show_stereonet(ui, state),
            DrawerTab::Messages => messages::show(ui, state, commands),
        }
    }
}
