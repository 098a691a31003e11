//! All measurements as a table, which sorts by any column and copies as columns.

use egui::{Button, Grid, RichText, ScrollArea, Ui};

use super::measurements::outcome;
use super::widgets::first_few;
use crate::app::commands::{Command, Commands, Selecting};
use crate::app::state::AppState;
use crate::base::units::fixed;
use crate::report::Quantity;
use crate::scene::Measurement;

const TITLES: [&str; 7] = [
    "name",
    "kind",
    "value",
    "unit",
    "dip direction",
    "made on",
    "warning",
];
const NUMBER_COLUMNS: [usize; 2] = [2, 4];
const DECIMALS: usize = 4;

type Cells = [String; TITLES.len()];

#[derive(Default)]
pub struct Table {
    /// The column, and whether the greatest is first.
    order: Option<(usize, bool)>,
}

fn cells(state: &AppState, measurement: &Measurement) -> Cells {
    let quantity = state
        .results
        .of(measurement)
        .and_then(|result| Quantity::of(&result.values));
    let layers: Vec<&str> = measurement
        .basis
        .iter()
        .flat_map(|basis| &basis.layers)
        .map(String::as_str)
        .collect();
    [
        measurement.name.clone(),
        measurement.request.title().to_owned(),
        quantity.map_or("–".to_owned(), |quantity| fixed(quantity.value, DECIMALS)),
        quantity
            .map_or("", |quantity| quantity.unit.symbol())
            .to_owned(),
        quantity
            .and_then(|quantity| quantity.direction)
            .map(|degrees| fixed(degrees, 1))
            .unwrap_or_default(),
        first_few(&layers),
        outcome(state, measurement).1.unwrap_or_default(),
    ]
}

/// A spreadsheet must not take a name for a formula.
fn as_columns(rows: &[(usize, Cells)]) -> String {
    let cell = |(column, text): (usize, &String)| {
        let line = text.replace(['\t', '\n', '\r'], " ");
        if NUMBER_COLUMNS.contains(&column) {
            line
        } else {
            crate::report::not_a_formula(&line)
        }
    };
    let lines = rows.iter().map(|(_, cells)| {
        cells
            .iter()
            .enumerate()
            .map(cell)
            .collect::<Vec<String>>()
            .join("\t")
    });
    [TITLES.join("\t")]
        .into_iter()
        .chain(lines)
        .map(|line| line + "\n")
        .collect()
}

impl Table {
    fn sorted_rows(&self, state: &AppState) -> Vec<(usize, Cells)> {
        let mut rows: Vec<(usize, Cells)> = state
            .scene
            .measurements
            .iter()
            .map(|measurement| cells(state, measurement))
            .enumerate()
            .collect();
        if let Some((column, is_reversed)) = self.order {
            let number = |cells: &Cells| {
                cells[column]
                    .parse::<f64>()
                    .ok()
                    .filter(|_| NUMBER_COLUMNS.contains(&column))
                    .unwrap_or(f64::MAX)
            };
            rows.sort_by(|(_, a), (_, b)| {
                number(a)
                    .total_cmp(&number(b))
                    .then_with(|| a[column].cmp(&b[column]))
            });
            if is_reversed {
                rows.reverse();
            }
        }
        rows
    }

    pub fn show(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        let rows = self.sorted_rows(state);
        if rows.is_empty() {
            ui.weak("There are no measurements yet.");
            return;
        }
        if ui.button("Copy as columns").clicked() {
            commands.push(Command::CopyText(as_columns(&rows)));
        }
        let grid = Grid::new("table").striped(true).spacing([14.0, 2.0]);
        ScrollArea::both().auto_shrink(false).show(ui, |ui| {
            grid.show(ui, |ui| {
                for (column, title) in TITLES.into_iter().enumerate() {
                    let is_key = self.order.is_some_and(|(key, _)| key == column);
                    if ui
                        .add(Button::selectable(is_key, RichText::new(title).strong()))
                        .on_hover_text("Sort by this")
                        .clicked()
                    {
                        self.order = Some((column, self.order == Some((column, false))));
                    }
                }
                ui.end_row();
                for (index, [name, others @ ..]) in rows {
                    if ui
                        .selectable_label(state.tool.is_selected(index), name)
                        .clicked()
                    {
                        commands.push(Command::SelectMeasurement(index, Selecting::Alone));
                    }
                    for text in others {
                        ui.label(text);
                    }
                    ui.end_row();
                }
            });
            super::focus::keep_in_sight(ui);
        });
    }
}
