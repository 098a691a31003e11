//! The selected measurement's plot, in a window over the canvas.

use egui::{Color32, Rect, Ui, Window, vec2};
use egui_plot::{
    AxisHints, Bar, BarChart, GridInput, GridMark, Legend, Line, LineStyle, Plot, Points,
};
use glam::DVec3;

use super::deviation_plot::MapPlot;
use super::widgets::rows;
use crate::app::commands::Commands;
use crate::app::state::AppState;
use crate::base::units::metres;
use crate::geometry::Circle;
use crate::overlay::WorldPainter;
use crate::query::{Chart, Histogram, ProfileSample, Section};
use crate::render::{Ramp, level_colour};
use crate::report::section_rows;

/// More than a plot has pixels.
const MOST_POINTS: usize = 4000;
const LEAST_GRID_SPACING: f32 = 8.0;
const PLOT_SIZE: egui::Vec2 = vec2(420.0, 200.0);
const SECTION_PLOT_SIZE: egui::Vec2 = vec2(330.0, 300.0);
const MAP_PLOT_SIZE: egui::Vec2 = vec2(460.0, 270.0);
/// The cursor in the scene marks the profile when it is this near to its line.
const CURSOR_REACH_PIXELS: f64 = 20.0;

#[derive(Default)]
pub struct Plots {
    pub closed: bool,
    /// The place in the scene that the cursor is on in the plot.
    pointed_at: Option<DVec3>,
    /// Which section of a series is shown.
    section: usize,
    map: MapPlot,
    /// Of a deviation, in the place of its map.
    shows_sections: bool,
}

fn opaque([red, green, blue, _]: [u8; 4]) -> Color32 {
    Color32::from_rgb(red, green, blue)
}

/// The colours of measurements are made for dark ground.
fn readable(ui: &Ui, colour: Color32) -> Color32 {
    if ui.visuals().dark_mode {
        colour
    } else {
        colour.lerp_to_gamma(Color32::BLACK, 0.35)
    }
}

pub fn tick_label(GridMark { value, step_size }: GridMark) -> String {
    let decimals = (-step_size.log10() - 1e-6).ceil().max(0.0) as usize;
    format!("{value:.decimals$}")
}

/// A plot in metres, with a labelled line at each step of 1, 2 or 5 times a power of ten that has
/// room.
pub fn ruled(name: &str) -> Plot<'_> {
    let spacer = |points: f64| {
        move |input: GridInput| {
            let least = input.base_step_size * points / f64::from(LEAST_GRID_SPACING);
            let power = 10f64.powf(least.log10().floor());
            let step_size = [1.0, 2.0, 5.0]
                .map(|digit| digit * power)
                .into_iter()
                .find(|&step| step >= least)
                .unwrap_or(10.0 * power);
            let first = (input.bounds.0 / step_size).ceil() as i64;
            let last = (input.bounds.1 / step_size).floor() as i64;
            (first..=last)
                .take(200)
                .map(|step| GridMark {
                    value: step as f64 * step_size,
                    step_size,
                })
                .collect()
        }
    };
    let axis = |hints: AxisHints<'static>| {
        vec![
            hints
                .label_spacing(0.0..=1.0)
                .formatter(|mark, _| tick_label(mark)),
        ]
    };
    let plot = Plot::new(name)
        .grid_spacing(LEAST_GRID_SPACING..=300.0)
        .x_grid_spacer(spacer(48.0))
        .y_grid_spacer(spacer(20.0));
    plot.custom_x_axes(axis(AxisHints::new_x()))
        .custom_y_axes(axis(AxisHints::new_y().min_thickness(30.0)))
}

impl Plots {
    pub fn show(
        &mut self,
        context: &egui::Context,
        canvas: Rect,
        state: &AppState,
        commands: &mut Commands,
    ) {
        let pointed_before = self.pointed_at.take();
        let Some(measurement) = state.selected_measurement() else {
            return;
        };
        let Some(chart) = state
            .results
            .of(measurement)
            .and_then(|result| result.chart())
        else {
            return;
        };
        let size = match chart {
            Chart::Sections(_) => SECTION_PLOT_SIZE,
            Chart::Deviation(_) => MAP_PLOT_SIZE,
            Chart::Profile(_) | Chart::Histogram(_) => PLOT_SIZE,
        };
        let mut is_open = !self.closed;
        let window = Window::new(&measurement.name)
            .id(egui::Id::unique(("plot", measurement.request.kind as u8)))
            .open(&mut is_open)
            .default_size(size)
            .default_pos(canvas.min + vec2(10.0, 10.0))
            .constrain_to(canvas);
        window.show(context, |ui| {
            self.pointed_at = ui
                .push_id(&measurement.name, |ui| {
                    self.plot(ui, chart, measurement.colour, state, commands)
                })
                .inner;
        });
        self.closed = !is_open;
        if self.pointed_at != pointed_before {
            context.request_repaint();
        }
    }

    /// Returns the place in the scene that the cursor is on.
    fn plot(
        &mut self,
        ui: &mut Ui,
        chart: Chart,
        [red, green, blue]: [u8; 3],
        state: &AppState,
        commands: &mut Commands,
    ) -> Option<DVec3> {
        match chart {
            Chart::Deviation(deviation) => {
                let has_sections = !deviation.cuts.is_empty();
                ui.horizontal(|ui| {
                    ui.selectable_value(&mut self.shows_sections, false, "Map");
                    ui.add_enabled_ui(has_sections, |ui| {
                        ui.selectable_value(&mut self.shows_sections, true, "Sections")
                    });
                });
                match self.shows_sections && has_sections {
                    true => series(ui, &deviation.cuts, &mut self.section),
                    false => self.map.show(ui, deviation.map.as_ref()?, state, commands),
                }
            }
            Chart::Profile(runs) => {
                let with_reach = |point: DVec3| {
                    (
                        point,
                        state.view.pixel_size(point.distance(state.view.camera.eye))
                            * CURSOR_REACH_PIXELS,
                    )
                };
                profile(
                    ui,
                    runs,
                    readable(ui, Color32::from_rgb(red, green, blue)),
                    state.probe.cursor.point.map(with_reach),
                )
            }
            Chart::Sections(sections) => series(ui, sections, &mut self.section),
            Chart::Histogram(bins) => {
                let limit = state
                    .last_frame
                    .legend
                    .as_ref()
                    .map_or(bins.limit, |legend| legend.range[1]);
                histogram(ui, bins, limit)
            }
        }
    }

    pub fn mark_in_scene(&self, painter: &WorldPainter) {
        if let Some(point) = self.pointed_at {
            painter.dot(point, 6.0, Color32::WHITE);
        }
    }
}

/// `cursor` is the terrain under the cursor in the scene, and how near the line it must be to
/// count.
fn profile(
    ui: &mut Ui,
    runs: &[Vec<ProfileSample>],
    colour: Color32,
    cursor: Option<(DVec3, f64)>,
) -> Option<DVec3> {
    let place = |sample: &ProfileSample| [sample.station, sample.height.unwrap_or_default()];
    // The point of the line at which `rate` is least; it gives a share of the way along a piece,
    // and a cost.
    let best = |rate: &dyn Fn(&ProfileSample, &ProfileSample) -> (f64, f64)| {
        let pieces = runs
            .iter()
            .flat_map(|run| run.windows(2))
            .map(|pair| (rate(&pair[0], &pair[1]), pair));
        let ((share, cost), pair) = pieces.min_by(|a, b| a.0.1.total_cmp(&b.0.1))?;
        Some((
            glam::DVec2::from(place(&pair[0])).lerp(place(&pair[1]).into(), share),
            pair[0].position?.lerp(pair[1].position?, share),
            cost,
        ))
    };
    let plot = ruled("profile")
        .x_axis_label("station (m)")
        .y_axis_label("height (m)")
        .show_x(false)
        .show_y(false)
        .show_crosshair(false);
    let ink = ui.visuals().strong_text_color();
    let drawn = plot.show(ui, |plot| {
        let stride = runs.iter().map(Vec::len).sum::<usize>() / MOST_POINTS + 1;
        for run in runs {
            plot.line(
                Line::new(
                    "",
                    run.iter()
                        .step_by(stride)
                        .chain(run.last())
                        .map(place)
                        .collect::<Vec<_>>(),
                )
                .color(colour)
                .width(1.6)
                .allow_hover(false),
            );
        }
        let in_plot = plot
            .pointer_coordinate()
            .filter(|_| plot.response().hovered())
            .and_then(|pointer| {
                best(&|a, b| {
                    (
                        ((pointer.x - a.station) / (b.station - a.station).max(1e-12))
                            .clamp(0.0, 1.0),
                        (a.station - pointer.x).max(pointer.x - b.station),
                    )
                })
            });
        let in_scene = cursor.and_then(|(point, reach)| {
            let rate = |a: &ProfileSample, b: &ProfileSample| {
                let from = a.position.unwrap_or_default();
                let to = b.position.unwrap_or_default();
                let share = ((point - from).dot(to - from) / from.distance_squared(to).max(1e-24))
                    .clamp(0.0, 1.0);
                (share, from.lerp(to, share).distance(point))
            };
            best(&rate).filter(|found| found.2 < reach)
        });
        in_plot.or(in_scene).inspect(|(at, ..)| {
            plot.points(
                Points::new("", at.to_array())
                    .radius(4.5)
                    .color(ink)
                    .allow_hover(false),
            )
        })
    });
    let (at, position, _) = drawn.inner?;
    let text = format!("station {}, height {}", metres(at.x), metres(at.y));
    let corner = drawn.response.rect.left_top() + vec2(6.0, 4.0);
    ui.painter().text(
        corner,
        egui::Align2::LEFT_TOP,
        text,
        egui::FontId::proportional(12.0),
        ink,
    );
    Some(position)
}

fn series(ui: &mut Ui, sections: &[Section], chosen: &mut usize) -> Option<DVec3> {
    *chosen = (*chosen).min(sections.len() - 1);
    if sections.len() > 1 {
        ui.add(
            egui::Slider::new(chosen, 0..=sections.len() - 1)
                .show_value(false)
                .text("section"),
        );
        rows(
            ui,
            &section_rows(&sections[*chosen])
                .into_iter()
                .filter(|row| {
                    !matches!(
                        &*row.0,
                        "layer" | "design" | "perimeter" | "best-fit radius"
                    )
                })
                .take(4)
                .collect::<Vec<_>>(),
        );
    }
    let section = &sections[*chosen];
    let flat = |line: &[DVec3]| {
        line.iter()
            .step_by(line.len() / MOST_POINTS + 1)
            .chain(line.last())
            .map(|&point| section.flat(point).to_array())
            .collect::<Vec<_>>()
    };
    let plot = ruled("section")
        .data_aspect(1.0)
        .legend(Legend::default())
        .x_axis_label("offset (m)")
        .y_axis_label("height (m)");
    let colours: Vec<Color32> = (1..=section.layer_sections.len())
        .map(|number| readable(ui, opaque(level_colour(number))))
        .collect();
    let drawn = plot.show(ui, |plot| {
        let fitted = section
            .principal()
            .and_then(|layer_section| layer_section.circle)
            .map(|circle| Circle {
                centre: section.flat(circle.centre),
                radius: circle.radius,
            });
        for (name, circle, style) in [
            ("best fit", fitted, LineStyle::dotted_loose()),
            ("design", section.design_circle, LineStyle::dashed_loose()),
        ] {
            circle.inspect(|&circle| {
                plot.line(
                    Line::new(name, flat(&section.circle_points(circle)))
                        .style(style)
                        .color(Color32::GRAY),
                )
            });
        }
        for (index, layer_section) in section.layer_sections.iter().enumerate() {
            for line in &layer_section.outlines {
                plot.line(
                    Line::new(&layer_section.name, flat(line))
                        .color(colours[index])
                        .width(1.5),
                );
            }
        }
        plot.pointer_coordinate()
            .filter(|_| plot.response().hovered())
    });
    let pointer = drawn
        .inner
        .map(|pointer| section.world(glam::DVec2::new(pointer.x, pointer.y)))?;
    section
        .layer_sections
        .iter()
        .flat_map(|layer_section| layer_section.outlines.iter().flatten().copied())
        .min_by(|a, b| a.distance(pointer).total_cmp(&b.distance(pointer)))
}

/// Its bars have the colours of the terrain. No bar stands for a place.
fn histogram(ui: &mut Ui, bins: &Histogram, limit: f64) -> Option<DVec3> {
    // Nearly all points have not moved, and would dwarf those that have.
    let bar = |(bin, &count): (usize, &usize)| {
        let middle = bins.from + bins.bin_width * (bin as f64 + 0.5);
        let name = format!("{}: {count} points", metres(middle));
        Bar::new(middle, (count as f64 * 10.0).max(1.0).log10())
            .width(bins.bin_width)
            .fill(opaque(Ramp::Signed.colour(0.5 + 0.5 * middle / limit)))
            .name(name)
    };
    let chart = BarChart::new("", bins.counts.iter().enumerate().map(bar).collect())
        .element_formatter(Box::new(|bar, _| bar.name.clone()));
    let power = |mark: GridMark, _: &_| {
        if mark.value >= 1.0 && mark.value.fract() == 0.0 {
            format!("{}", 10f64.powf(mark.value - 1.0))
        } else {
            String::new()
        }
    };
    ruled("histogram")
        .x_axis_label("change (m)")
        .y_axis_label("points")
        .y_axis_formatter(power)
        .show(ui, |plot| plot.bar_chart(chart));
    None
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_tick_has_the_digits_of_its_step() {
        let label = |(value, step_size)| super::tick_label(super::GridMark { value, step_size });
        assert_eq!(
            [(-0.5, 0.5), (0.3, 0.1), (0.15, 0.05), (40.0, 20.0)].map(label),
            ["-0.5", "0.3", "0.15", "40"]
        );
    }
}
