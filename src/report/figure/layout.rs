//! From a figure to marks on a sheet. The caption and the legend lie outside the curves.

use glam::{DVec2, Vec2};

use super::{Colour, Curve, Extent, Figure, Stroke};
use crate::base::units::{fixed, round_length};

/// Sizes are in the interface's points.
pub const TEXT_SIZE: f32 = 12.0;
const LETTER_WIDTH: f32 = 6.4;
const LINE_HEIGHT: f32 = 17.0;
const LEFT_MARGIN: f32 = 62.0;
const RIGHT_MARGIN: f32 = 26.0;
const PLAIN_MARGIN: f32 = 8.0;
const SWATCH_WIDTH: f32 = 20.0;
/// Of the sheet's width.
const MOST_LEGEND_SHARE: f32 = 0.3;
/// Ticks lie no further apart, across and up.
const MOST_TICK_SPACING: DVec2 = DVec2::new(150.0, 62.0);
/// In a small figure they come closer, so that there are so many steps.
const LEAST_TICK_STEPS: f64 = 2.0;
const LEAST_TICK_SPACING: DVec2 = DVec2::new(90.0, 36.0);
const PADDING_SHARE: f64 = 0.04;
const CURVE_WIDTH: f32 = 1.7;
const DOT_RADIUS: f32 = 3.5;
/// Colours are made for dark ground, and keep this share on light.
const LIGHT_GROUND_SHARE: f32 = 0.68;

#[derive(Clone, Copy, PartialEq)]
pub enum Ink {
    OnDark,
    OnLight,
}

impl Ink {
    pub fn paper(self) -> Colour {
        if self == Self::OnDark {
            [22, 24, 28]
        } else {
            [255; 3]
        }
    }

    pub fn text(self) -> Colour {
        if self == Self::OnDark {
            [222; 3]
        } else {
            [30; 3]
        }
    }

    fn grid(self) -> Colour {
        if self == Self::OnDark {
            [52, 56, 63]
        } else {
            [222; 3]
        }
    }

    fn of(self, colour: Colour) -> Colour {
        if self == Self::OnDark {
            colour
        } else {
            colour.map(|part| (f32::from(part) * LIGHT_GROUND_SHARE) as u8)
        }
    }
}

pub enum Mark {
    Line {
        points: Vec<Vec2>,
        width: f32,
        is_dashed: bool,
    },
    Quad([Vec2; 4]),
    Dot {
        centre: Vec2,
        radius: f32,
    },
    /// It is centred on the place up and down. `anchor` is 0 for its start, 0.5 for its middle and 1 for its end.
    Text {
        place: Vec2,
        anchor: f32,
        text: String,
    },
}

pub struct Sheet {
    pub size: Vec2,
    pub ink: Ink,
    /// The top left and bottom right corner of the curves' part.
    pub area: [Vec2; 2],
    /// What that part shows.
    pub window: Extent,
    /// They are cut to the area.
    pub inner: Vec<(Mark, Colour)>,
    pub outer: Vec<(Mark, Colour)>,
}

fn text(place: Vec2, anchor: f32, text: &str) -> Mark {
    Mark::Text {
        place,
        anchor,
        text: text.to_owned(),
    }
}

fn shortened(text: &str, width: f32) -> String {
    let most = (width / LETTER_WIDTH) as usize;
    if text.chars().count() <= most {
        text.to_owned()
    } else {
        text.chars()
            .take(most.saturating_sub(1))
            .chain(['…'])
            .collect()
    }
}

impl Sheet {
    fn points_per_unit(&self) -> DVec2 {
        (self.area[1] - self.area[0]).as_dvec2() / (self.window[1] - self.window[0])
    }

    pub fn place(&self, point: DVec2) -> Vec2 {
        /// Far enough outside, and still exact in 32 bits.
        const FURTHEST: f64 = 1e5;
        let from_corner = ((point - self.window[0]) * self.points_per_unit())
            .clamp(DVec2::splat(-FURTHEST), DVec2::splat(FURTHEST))
            .as_vec2();
        Vec2::new(
            self.area[0].x + from_corner.x,
            self.area[1].y - from_corner.y,
        )
    }

    pub fn point_at(&self, place: Vec2) -> DVec2 {
        self.window[0]
            + Vec2::new(place.x - self.area[0].x, self.area[1].y - place.y).as_dvec2()
                / self.points_per_unit()
    }

    pub fn ticks(&self, axis: usize) -> Vec<(f64, String)> {
        let spacing = MOST_TICK_SPACING[axis]
            .min(f64::from((self.area[1] - self.area[0])[axis]) / LEAST_TICK_STEPS)
            .max(LEAST_TICK_SPACING[axis]);
        let step = round_length(spacing / self.points_per_unit()[axis]);
        let decimals = (-step.log10() - 1e-6).ceil().max(0.0) as usize;
        let [first, last] = [
            (self.window[0][axis] / step).ceil(),
            (self.window[1][axis] / step).floor(),
        ]
        .map(|steps| steps as i64);
        let values = (first..=last)
            .take(self.size.max_element() as usize)
            .map(|steps| steps as f64 * step);
        values
            .map(|value| (value, fixed(value, decimals)))
            .collect()
    }

    fn add_axes(&mut self, figure: &Figure, [x_label, y_label]: &[String; 2]) {
        let [top_left, bottom_right] = self.area;
        let grid_line = |from: Vec2, to: Vec2| Mark::Line {
            points: vec![from, to],
            width: 1.0,
            is_dashed: false,
        };
        let x_ticks = if figure.x_names.is_empty() {
            self.ticks(0)
        } else {
            figure.x_names.clone()
        };
        for (value, name) in x_ticks {
            let x = self.place(DVec2::new(value, 0.0)).x;
            self.inner.push((
                grid_line(top_left.with_x(x), bottom_right.with_x(x)),
                self.ink.grid(),
            ));
            self.outer.push((
                text(Vec2::new(x, bottom_right.y + LINE_HEIGHT / 2.0), 0.5, &name),
                self.ink.text(),
            ));
        }
        let y_ticks = if figure.y_names.is_empty() {
            self.ticks(1)
        } else {
            figure.y_names.clone()
        };
        for (value, name) in y_ticks
            .into_iter()
            .filter(|(value, _)| (self.window[0].y..=self.window[1].y).contains(value))
        {
            let y = self.place(DVec2::new(0.0, value)).y;
            self.inner.push((
                grid_line(top_left.with_y(y), bottom_right.with_y(y)),
                self.ink.grid(),
            ));
            self.outer.push((
                text(Vec2::new(top_left.x - 5.0, y), 1.0, &name),
                self.ink.text(),
            ));
        }
        let below = Vec2::new(
            top_left.x.midpoint(bottom_right.x),
            self.size.y - LINE_HEIGHT / 2.0,
        );
        self.outer
            .push((text(below, 0.5, x_label), self.ink.text()));
        self.outer.push((
            text(Vec2::new(4.0, LINE_HEIGHT / 2.0), 0.0, y_label),
            self.ink.text(),
        ));
    }

    fn marks_of(&self, curve: &Curve, places: Vec<Vec2>) -> Vec<(Mark, Colour)> {
        let colour = self.ink.of(curve.colour);
        match curve.stroke {
            Stroke::Dots => places
                .into_iter()
                .map(|centre| {
                    (
                        Mark::Dot {
                            centre,
                            radius: DOT_RADIUS,
                        },
                        colour,
                    )
                })
                .collect(),
            Stroke::Guide => vec![(
                Mark::Line {
                    points: places,
                    width: 1.0,
                    is_dashed: false,
                },
                self.ink.grid().map(|part| part.midpoint(128)),
            )],
            stroke => vec![(
                Mark::Line {
                    points: places,
                    width: CURVE_WIDTH,
                    is_dashed: stroke == Stroke::Dashed,
                },
                colour,
            )],
        }
    }

    fn add_legend(&mut self, curves: &[&Curve], left: f32) {
        let rows = (((self.size.y - self.area[0].y) / LINE_HEIGHT) as usize).max(1);
        for (row, curve) in curves.iter().take(rows).enumerate() {
            let start = Vec2::new(left, self.area[0].y + (row as f32 + 0.5) * LINE_HEIGHT);
            let swatch_end = start + Vec2::X * (SWATCH_WIDTH - 6.0);
            if row + 1 == rows && curves.len() > rows {
                self.outer.push((
                    text(start, 0.0, &format!("and {} more", curves.len() - row)),
                    self.ink.text(),
                ));
                break;
            } else if curve.runs.is_empty() {
                let corners = [
                    start - Vec2::Y * 4.0,
                    swatch_end - Vec2::Y * 4.0,
                    swatch_end + Vec2::Y * 4.0,
                    start + Vec2::Y * 4.0,
                ];
                self.outer.push((Mark::Quad(corners), curve.colour));
            } else {
                let places = if curve.stroke == Stroke::Dots {
                    vec![start.midpoint(swatch_end)]
                } else {
                    vec![start, swatch_end]
                };
                self.outer.extend(self.marks_of(curve, places));
            }
            let name = shortened(&curve.name, self.size.x - left - SWATCH_WIDTH);
            self.outer.push((
                text(start + Vec2::X * SWATCH_WIDTH, 0.0, &name),
                self.ink.text(),
            ));
        }
    }

    /// On the side of its point that faces away from the middle, unless the area ends there.
    fn add_note(&mut self, point: DVec2, words: &str) {
        const GAP: f32 = 8.0;
        let [top_left, bottom_right] = self.area;
        let at = self.place(point);
        if at.clamp(top_left, bottom_right) != at {
            return;
        }
        let width = words.chars().count() as f32 * LETTER_WIDTH + GAP;
        let is_right = if at.x > top_left.x.midpoint(bottom_right.x) {
            at.x + width < bottom_right.x
        } else {
            at.x - width < top_left.x
        };
        let place = Vec2::new(
            at.x + if is_right { GAP } else { -GAP },
            at.y.max(top_left.y + GAP).min(bottom_right.y - GAP),
        );
        self.inner.push((
            Mark::Dot {
                centre: at,
                radius: 2.5,
            },
            self.ink.text(),
        ));
        self.outer
            .push((text(place, f32::from(!is_right), words), self.ink.text()));
    }
}

impl Figure {
    fn whole_window(&self) -> Extent {
        let [low, high] = self.extent();
        let least = ((high - low).max_element() * 1e-6).max(1e-6);
        let padding = ((high - low) * PADDING_SHARE).max(DVec2::splat(least));
        [low - padding, high + padding]
    }

    /// `window` is the part to show, or else the whole.
    pub fn lay_out(&self, size: Vec2, window: Option<Extent>, ink: Ink) -> Sheet {
        let named: Vec<&Curve> = self
            .curves
            .iter()
            .filter(|curve| !curve.name.is_empty())
            .collect();
        let letters = named.iter().map(|curve| curve.name.chars().count()).max();
        let legend_width = letters.map_or(0.0, |letters| {
            (letters as f32 * LETTER_WIDTH + SWATCH_WIDTH + 4.0).min(size.x * MOST_LEGEND_SHARE)
        });
        let [left, right, bottom] = if self.labels.is_some() {
            [LEFT_MARGIN, RIGHT_MARGIN, 2.0 * LINE_HEIGHT]
        } else {
            [PLAIN_MARGIN; 3]
        };
        let top_left = Vec2::new(left, LINE_HEIGHT + 5.0);
        let area = [
            top_left,
            (size - Vec2::new(right + legend_width, bottom)).max(top_left + 1.0),
        ];
        let mut sheet = Sheet {
            size,
            ink,
            area,
            window: window.unwrap_or_else(|| self.whole_window()),
            inner: Vec::new(),
            outer: Vec::new(),
        };
        if self.is_true_to_scale {
            let half = (area[1] - area[0]).as_dvec2() / sheet.points_per_unit().min_element() / 2.0;
            let middle = sheet.window[0].midpoint(sheet.window[1]);
            sheet.window = [middle - half, middle + half];
        }
        if let Some(labels) = &self.labels {
            sheet.add_axes(self, labels);
        }
        for (corners, colour) in &self.fills {
            sheet.inner.push((
                Mark::Quad(corners.map(|corner| sheet.place(corner))),
                *colour,
            ));
        }
        for (curve, run) in self
            .curves
            .iter()
            .flat_map(|curve| curve.runs.iter().map(move |run| (curve, run)))
        {
            let mut places: Vec<Vec2> = run.iter().map(|&point| sheet.place(point)).collect();
            // Steps shorter than a line is wide only fray it.
            places.dedup_by(|next, last| next.distance(*last) < 1.0);
            sheet.inner.extend(sheet.marks_of(curve, places));
        }
        for (point, words) in &self.notes {
            sheet.add_note(*point, words);
        }
        sheet.add_legend(&named, size.x - legend_width);
        let scale = sheet.points_per_unit();
        let stretch = self
            .states_exaggeration
            .then(|| format!("heights × {}", fixed(scale.y / scale.x, 1)));
        let parts: Vec<String> = [self.caption.clone()]
            .into_iter()
            .chain(stretch)
            .filter(|part| !part.is_empty())
            .collect();
        let taken = self.labels.as_ref().map_or(0.0, |[_, y_label]| {
            (y_label.len() + 2) as f32 * LETTER_WIDTH
        });
        sheet.outer.push((
            text(
                Vec2::new(size.x - 6.0, LINE_HEIGHT / 2.0),
                1.0,
                &shortened(&parts.join(" · "), size.x - taken),
            ),
            ink.text(),
        ));
        sheet
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_tick_is_cut_off_and_the_legend_lies_beside_the_curves() {
        let curve = Curve {
            name: "Profile 1".to_owned(),
            runs: vec![vec![DVec2::new(0.0, 1883.0), DVec2::new(24_100.0, 2400.0)]],
            ..Curve::default()
        };
        let figure = Figure {
            labels: super::super::labels("station (m)", "height (m)"),
            curves: vec![curve],
            states_exaggeration: true,
            ..Figure::default()
        };
        let sheet = figure.lay_out(Vec2::new(520.0, 170.0), None, Ink::OnDark);
        let texts: Vec<(&Vec2, f32, &String)> = sheet
            .outer
            .iter()
            .filter_map(|(mark, _)| match mark {
                Mark::Text {
                    place,
                    anchor,
                    text,
                } => Some((place, *anchor, text)),
                _ => None,
            })
            .collect();
        for &(place, anchor, text) in &texts {
            let width = text.chars().count() as f32 * LETTER_WIDTH;
            assert!(
                place.x - anchor * width >= 0.0 && place.x + (1.0 - anchor) * width <= 520.0,
                "{text}"
            );
        }
        assert!(
            texts
                .iter()
                .any(|(place, _, text)| *text == "Profile 1" && place.x > sheet.area[1].x)
        );
        assert!(
            texts.iter().any(|(.., text)| *text == "heights × 15.2"),
            "{texts:?}"
        );
        assert!(
            sheet
                .point_at(sheet.place(DVec2::new(900.0, 2000.0)))
                .distance(DVec2::new(900.0, 2000.0))
                < 0.01
        );
    }
}
