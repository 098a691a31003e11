//! The tunnel's design: its two files, the tolerance, and going to a station.

use egui::{ComboBox, DragValue, Key, Label, TextEdit, Ui};

use super::buttons::button;
use super::widgets::{edit_settings, heading, row, rows, warning};
use crate::app::commands::{CameraMove, Command, Commands};
use crate::app::state::{Action, AppState, DialogPurpose};
use crate::base::units::{metres, square_metres};
use crate::design::{Alignment, DesignSource, TunnelDesign, parse_station};
use crate::formats::design::DesignPart;
use crate::render::Shading;
use crate::scene::Settings;

const STATION_FIELD_WIDTH: f32 = 90.0;
const MOST_TOLERANCE_METRES: f64 = 100.0;
const TOLERANCE_METRES_PER_POINT: f64 = 0.002;

#[derive(Default)]
pub struct DesignPanel {
    typed_station: String,
    /// Why that is no station, or which of two it is.
    station_trouble: Option<String>,
}

impl DesignPanel {
    pub fn show(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        let design = state.scene.design();
        if design.sources().next().is_none() {
            ui.weak("Open or drop a tunnel's alignment (LandXML) and its profile (DXF). Tables serve too.");
        }
        let source = design.alignment.as_ref().map(|alignment| &alignment.source);
        file(ui, state, commands, DesignPart::Alignment, source);
        let source = design.profile.as_ref().map(|profile| &profile.source);
        file(ui, state, commands, DesignPart::Profile, source);
        rows(ui, &facts(&design));
        for text in state.scene.design_warnings() {
            warning(ui, &text);
        }
        let Some(alignment) = &design.alignment else {
            return;
        };
        heading(ui, "Along the alignment");
        self.station_field(ui, alignment, commands);
        ui.horizontal(|ui| {
            button(ui, state, commands, Action::Drive);
            button(ui, state, commands, Action::ShowDesign);
        });
        if design.is_whole() {
            heading(ui, "Against the profile");
            edit_settings(state, commands, |settings| {
                tolerance_and_shading(ui, settings)
            });
            button(ui, state, commands, Action::MeasureDeviation);
        }
    }

    fn station_field(&mut self, ui: &mut Ui, alignment: &Alignment, commands: &mut Commands) {
        let is_asked = row(ui, "station", |ui| {
            let field = TextEdit::singleline(&mut self.typed_station)
                .hint_text("1+215.5")
                .desired_width(STATION_FIELD_WIDTH);
            let is_entered =
                ui.add(field).lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
            ui.button("Go").clicked() || is_entered
        });
        if is_asked {
            let found = parse_station(&self.typed_station)
                .and_then(|station| Ok((station, alignment.stationing.running(station)?)));
            self.station_trouble = match found {
                Ok((station, running)) => {
                    commands.push(CameraMove::GoToStation {
                        running,
                        look_at: None,
                    });
                    alignment.stationing.ambiguity(station)
                }
                Err(cause) => Some(cause.to_string()),
            };
        }
        if let Some(text) = &self.station_trouble {
            warning(ui, text);
        }
    }
}

fn file(
    ui: &mut Ui,
    state: &AppState,
    commands: &mut Commands,
    part: DesignPart,
    source: Option<&DesignSource>,
) {
    row(ui, &part.to_string(), |ui| {
        let Some(source) = source else {
            if ui.button(format!("Choose {part}…")).clicked() {
                commands.push(Command::AskForPath(DialogPurpose::Design(part)));
            }
            return;
        };
        if ui
            .small_button("×")
            .on_hover_text(format!("Remove the {part}"))
            .clicked()
        {
            edit_settings(state, commands, |settings| {
                settings.set_design_file(part, None);
                settings.shading.take_if(|mode| *mode == Shading::Deviation);
            });
        }
        ui.add(Label::new(&source.file_name).truncate())
            .on_hover_text(&source.location);
    });
    let Some(source) = source.filter(|source| source.choices.len() > 1) else {
        return;
    };
    row(ui, "", |ui| {
        ComboBox::from_id_salt(part.to_string())
            .selected_text(&source.name)
            .truncate()
            .show_ui(ui, |ui| {
                for name in &source.choices {
                    if ui.selectable_label(*name == source.name, name).clicked() {
                        commands.push(Command::ChooseInDesign(part, name.clone()));
                    }
                }
            });
    });
}

fn facts(design: &TunnelDesign) -> Vec<(&'static str, String)> {
    let mut facts: Vec<(&str, String)> = Vec::new();
    if let Some(alignment) = &design.alignment {
        let [from, to] = alignment
            .range()
            .map(|running| metres(alignment.stationing.station(running)));
        facts.push(("stations", format!("{from} to {to}")));
    }
    facts.extend(
        design
            .profile
            .as_ref()
            .map(|profile| ("design area", square_metres(profile.area))),
    );
    facts
}

fn tolerance_and_shading(ui: &mut Ui, settings: &mut Settings) {
    row(ui, "tolerance", |ui| {
        let mut tolerance = settings.tolerance.unwrap_or(0.0);
        let field = DragValue::new(&mut tolerance)
            .speed(TOLERANCE_METRES_PER_POINT)
            .range(0.0..=MOST_TOLERANCE_METRES)
            .fixed_decimals(3)
            .prefix("± ")
            .suffix(" m")
            .update_while_editing(false);
        if ui.add(field).changed() {
            settings.tolerance = Some(tolerance).filter(|&tolerance| tolerance > 0.0);
        }
    });
    let mut is_painted = settings.shading == Some(Shading::Deviation);
    if row(ui, "", |ui| {
        ui.checkbox(&mut is_painted, "Colour by deviation")
            .changed()
    }) {
        settings.shading = is_painted.then_some(Shading::Deviation);
        settings.range = None;
    }
}
