//! The selected measurement's plot with its controls, and the cursor that it shares with the scene.

use std::sync::Arc;

use egui::{Color32, DragValue, Panel, ScrollArea, Ui};
use glam::{DVec2, DVec3};

use super::buttons::{SMALL_SIDE, action_icon};
use super::deviation_plot::MapPlot;
use super::figure_view::{FigureView, Shown};
use crate::app::commands::{Command, Commands};
use crate::app::state::{Action, AppState, PlotKind, PlotOptions, plot_kinds};
use crate::base::units::metres;
use crate::overlay::WorldPainter;
use crate::query::{Chart, MeasureResult, ProfileSample, Section};
use crate::report::figure::Figure;
use crate::report::readable_length;

const CONTROLS_SHARE: f32 = 0.2;
const CONTROLS_WIDTHS: [f32; 2] = [108.0, 150.0];
const MAGNIFICATIONS: std::ops::RangeInclusive<f64> = 1.0..=50.0;
/// The cursor in the scene marks the profile when it is this near to its line.
const CURSOR_REACH_PIXELS: f64 = 20.0;

#[derive(Default)]
pub struct Plots {
    view: FigureView,
    /// The selection and the kind that the view was zoomed for.
    subject: Option<(Option<usize>, PlotKind)>,
    map: MapPlot,
    stereonet: Option<Arc<Figure>>,
    stereonet_view: FigureView,
    /// The place in the scene that the cursor is on in the plot, and its values.
    pub pointed_at: Option<(DVec3, String)>,
}

impl Plots {
    pub fn show(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        let result = state.selected_result();
        let Some((result, kind)) =
            result.and_then(|result| Some((result, state.plot.options.kind_for(result)?)))
        else {
            let is_working = state
                .selected_measurement()
                .and_then(|selected| state.results.task(selected))
                .is_some_and(|task| !task.is_done());
            ui.weak(if is_working {
                "Measuring…"
            } else {
                "Select a profile, a section or a comparison to see its plot."
            });
            self.pointed_at = None;
            return;
        };
        if self.subject.replace((state.tool.selected, kind)) != Some((state.tool.selected, kind)) {
            self.view.window = None;
        }
        let side = Panel::left("plot controls")
            .resizable(false)
            .exact_size(
                (ui.available_width() * CONTROLS_SHARE)
                    .clamp(CONTROLS_WIDTHS[0], CONTROLS_WIDTHS[1]),
            )
            .show_separator_line(false)
            .frame(egui::Frame::NONE);
        side.show(ui, |ui| {
            ScrollArea::vertical()
                .auto_shrink(false)
                .show(ui, |ui| self.controls(ui, state, commands, result, kind))
        });

        let pointed_at = match (result.chart(), kind, &state.plot.figure) {
            (Some(Chart::Deviation(deviation)), PlotKind::Map, _) => deviation
                .map
                .as_ref()
                .and_then(|map| self.map.show(ui, &mut self.view, map, state, commands)),
            (chart, _, Some(figure)) => {
                let shown = self.view.show(ui, figure);
                let sections = result.sections();
                match (chart, kind) {
                    (Some(Chart::Profile(runs)), _) => on_profile(ui, &shown, runs, state),
                    (_, PlotKind::Section) => on_section(
                        &shown,
                        &sections[state.plot.options.section_among(sections)],
                    ),
                    (_, PlotKind::Areas) => on_areas(&shown, sections, state, commands),
                    _ => None,
                }
            }
            _ => None,
        };
        if self.pointed_at != pointed_at {
            self.pointed_at = pointed_at;
            ui.ctx().request_repaint();
        }
    }

    fn controls(
        &self,
        ui: &mut Ui,
        state: &AppState,
        commands: &mut Commands,
        result: &MeasureResult,
        kind: PlotKind,
    ) {
        let mut options = state.plot.options;
        if let kinds @ [_, _, ..] = plot_kinds(result) {
            ui.horizontal_wrapped(|ui| {
                ui.spacing_mut().item_spacing.x = 0.0;
                for &other in kinds {
                    if ui
                        .selectable_label(other == kind, other.to_string())
                        .clicked()
                    {
                        options.kind = Some(other);
                    }
                }
            });
        }
        match kind {
            PlotKind::Profile => {
                ui.checkbox(&mut options.is_true_to_scale, "1:1")
                    .on_hover_text("Heights at the scale of distances");
                ui.checkbox(&mut options.overlays_others, "Other profiles")
                    .on_hover_text("Lay those that are shown over this one");
            }
            PlotKind::Section => {
                if result.sections()[0].station.is_some() {
                    ui.horizontal(|ui| {
                        action_icon(
                            ui,
                            state,
                            commands,
                            Action::PreviousStation,
                            SMALL_SIDE,
                            None,
                        );
                        ui.weak("station");
                        action_icon(ui, state, commands, Action::NextStation, SMALL_SIDE, None);
                    });
                }
                ui.horizontal(|ui| {
                    ui.weak("magnify");
                    let field = DragValue::new(&mut options.magnification)
                        .range(MAGNIFICATIONS)
                        .speed(0.2)
                        .fixed_decimals(0)
                        .prefix("× ");
                    ui.add(field)
                        .on_hover_text("Draw the distances from the design so many times larger");
                    options.magnification = options.magnification.round();
                });
            }
            PlotKind::Map | PlotKind::Areas | PlotKind::Histogram => {}
        }
        if let Some((_, readout)) = &self.pointed_at {
            ui.small(readout);
        }
        if options != state.plot.options {
            commands.push(Command::SetPlot(options));
        }
    }

    pub fn show_stereonet(&mut self, ui: &mut Ui, state: &AppState) {
        let Some(figure) = state.stereonet() else {
            ui.weak("Measure a dip and strike to see it here.");
            return;
        };
        self.stereonet.take_if(|known| **known != figure);
        self.stereonet_view
            .show(ui, self.stereonet.get_or_insert_with(|| figure.into()));
    }

    pub fn mark_in_scene(&self, painter: &WorldPainter) {
        if let Some((point, _)) = self.pointed_at {
            painter.dot(point, 6.0, Color32::WHITE);
        }
    }
}

/// Under the cursor in the plot, or else near the cursor in the scene.
fn on_profile(
    ui: &Ui,
    shown: &Shown,
    runs: &[Vec<ProfileSample>],
    state: &AppState,
) -> Option<(DVec3, String)> {
    let place =
        |sample: &ProfileSample| DVec2::new(sample.station, sample.height.unwrap_or_default());
    // The point of the line at which `rate` is least; it gives a share of the way along a piece, and a cost.
    let best = |rate: &dyn Fn(&ProfileSample, &ProfileSample) -> (f64, f64)| {
        let pieces = runs
            .iter()
            .flat_map(|run| run.windows(2))
            .map(|pair| (rate(&pair[0], &pair[1]), pair));
        let ((share, cost), pair) = pieces.min_by(|a, b| a.0.1.total_cmp(&b.0.1))?;
        Some((
            place(&pair[0]).lerp(place(&pair[1]), share),
            pair[0].position?.lerp(pair[1].position?, share),
            cost,
        ))
    };
    let in_plot = shown.pointer().and_then(|pointer| {
        best(&|a, b| {
            let share = (pointer.x - a.station) / (b.station - a.station).max(f64::EPSILON);
            (
                share.clamp(0.0, 1.0),
                (a.station - pointer.x).max(pointer.x - b.station),
            )
        })
    });
    let in_scene = state.probe.cursor.point().and_then(|point| {
        let reach =
            state.view.pixel_size(point.distance(state.view.camera.eye)) * CURSOR_REACH_PIXELS;
        let rate = |a: &ProfileSample, b: &ProfileSample| {
            let [from, to] = [a, b].map(|sample| sample.position.unwrap_or_default());
            let share = ((point - from).dot(to - from)
                / from.distance_squared(to).max(f64::MIN_POSITIVE))
            .clamp(0.0, 1.0);
            (share, from.lerp(to, share).distance(point))
        };
        best(&rate).filter(|found| found.2 < reach)
    });
    let (at, position, _) = in_plot.or(in_scene)?;
    ui.painter_at(shown.area()).circle_filled(
        shown.place(at),
        4.5,
        ui.visuals().strong_text_color(),
    );
    Some((
        position,
        format!("station {}\nheight {}", readable_length(at.x), metres(at.y)),
    ))
}

fn on_section(shown: &Shown, section: &Section) -> Option<(DVec3, String)> {
    let pointer = section.world(shown.pointer()?);
    let outlines = section
        .layer_sections
        .iter()
        .filter(|layer| !layer.is_design)
        .flat_map(|layer| layer.outlines.iter().flatten().copied());
    let nearest = outlines.min_by(|a, b| a.distance(pointer).total_cmp(&b.distance(pointer)))?;
    let flat = section.flat(nearest);
    Some((
        nearest,
        format!("offset {}\nheight {}", metres(flat.x), metres(flat.y)),
    ))
}

/// A click shows that section.
fn on_areas(
    shown: &Shown,
    sections: &[Section],
    state: &AppState,
    commands: &mut Commands,
) -> Option<(DVec3, String)> {
    let pointer = shown.pointer()?;
    let gap = |section: &Section| {
        section
            .station
            .map_or(f64::MAX, |station| (station - pointer.x).abs())
    };
    let (index, section) = sections
        .iter()
        .enumerate()
        .min_by(|a, b| gap(a.1).total_cmp(&gap(b.1)))?;
    if shown.response.clicked() {
        commands.push(Command::SetPlot(PlotOptions {
            kind: Some(PlotKind::Section),
            section: Some(index),
            ..state.plot.options
        }));
    }
    let area = crate::base::units::or_dash(
        section.principal().and_then(|layer| layer.area),
        crate::base::units::square_metres,
    );
    Some((
        section.origin,
        format!("station {}\narea {area}", metres(section.station?)),
    ))
}
