//! A section against its design. A deformation of centimetres is lost on a ring of ten metres, so
//! the distances from the design can be magnified.

use glam::DVec2;

use super::{Colour, Curve, Figure, Stroke, labels};
use crate::base::units::{fixed, metres, square_metres};
use crate::geometry::{Circle, nearest_on_segment, polygon};
use crate::query::{LayerSection, Section};

/// Far apart in hue, also for the colour-blind.
const LAYER_COLOURS: [Colour; 4] = [
    [255, 200, 40],
    [70, 190, 255],
    [220, 130, 200],
    [90, 210, 150],
];
const DESIGN_COLOUR: Colour = [235, 235, 235];
const FIT_COLOUR: Colour = [120, 200, 120];
const OVERBREAK_COLOUR: Colour = [226, 106, 94];
const UNDERBREAK_COLOUR: Colour = [84, 132, 226];
const MOST_POINTS: usize = 900;
/// A longer outline is cut into pieces of this share of the figure's size, so that it can bend.
const LONGEST_STEP_SHARE: f64 = 0.01;

/// What distances are measured from.
enum Reference {
    Circle(Circle),
    /// Counter-clockwise.
    Ring(Vec<DVec2>),
}

impl Reference {
    /// The nearest point on it, and how far outside it a point lies.
    fn foot(&self, point: DVec2) -> (DVec2, f64) {
        match self {
            Self::Circle(Circle { centre, radius }) => (
                centre + (point - centre).normalize_or_zero() * *radius,
                point.distance(*centre) - radius,
            ),
            Self::Ring(corners) => {
                let sides = corners.iter().zip(corners.iter().cycle().skip(1));
                let to_side = |(from, to): (&DVec2, &DVec2)| {
                    nearest_on_segment((from - point).extend(0.0), (to - point).extend(0.0))
                        .truncate()
                };
                let way = sides
                    .clone()
                    .map(to_side)
                    .min_by(|a, b| a.length_squared().total_cmp(&b.length_squared()))
                    .unwrap_or_default();
                let crosses = |(from, to): &(&DVec2, &DVec2)| {
                    (from.y > point.y) != (to.y > point.y)
                        && (*to - *from).perp_dot(point - *from) * (to.y - from.y) > 0.0
                };
                let is_inside = sides.filter(crosses).count() % 2 == 1;
                (
                    point + way,
                    if is_inside {
                        -way.length()
                    } else {
                        way.length()
                    },
                )
            }
        }
    }
}

fn thinned(line: Vec<DVec2>) -> Vec<DVec2> {
    let stride = line.len() / MOST_POINTS + 1;
    line.iter()
        .step_by(stride)
        .chain(line.last())
        .copied()
        .collect()
}

fn runs_of(section: &Section, layer: &LayerSection) -> Vec<Vec<DVec2>> {
    layer
        .outlines
        .iter()
        .map(|line| thinned(line.iter().map(|&point| section.flat(point)).collect()))
        .collect()
}

fn in_steps(run: &[DVec2], longest: f64) -> Vec<DVec2> {
    let steps = |leg: &[DVec2]| {
        let (from, to) = (leg[0], leg[1]);
        let count = (from.distance(to) / longest)
            .ceil()
            .clamp(1.0, MOST_POINTS as f64);
        (0..count as usize).map(move |step| from.lerp(to, step as f64 / count))
    };
    run.windows(2)
        .flat_map(steps)
        .chain(run.last().copied())
        .collect()
}

/// The design or, in a tunnel that has none, the first layer's best circle. With its curve, and whether
/// it is a design.
fn reference(section: &Section) -> Option<(Reference, Curve, bool)> {
    let dashed = |name: &str, colour: Colour, runs: Vec<Vec<DVec2>>| Curve {
        name: name.to_owned(),
        colour,
        stroke: Stroke::Dashed,
        runs,
    };
    let round = |circle: Circle| {
        vec![
            section
                .circle_points(circle)
                .into_iter()
                .map(|point| section.flat(point))
                .collect(),
        ]
    };
    let designs = section
        .layer_sections
        .iter()
        .filter(|layer| layer.is_design);
    if let Some((layer, (ring, _))) = designs
        .filter_map(|layer| Some((layer, section.ring(layer)?)))
        .next()
    {
        let ring = if polygon::signed_area(&ring) < 0.0 {
            ring.into_iter().rev().collect()
        } else {
            ring
        };
        return Some((
            Reference::Ring(thinned(ring)),
            dashed("design", DESIGN_COLOUR, runs_of(section, layer)),
            true,
        ));
    } else if let Some(circle) = section.design_circle {
        return Some((
            Reference::Circle(circle),
            dashed("design", DESIGN_COLOUR, round(circle)),
            true,
        ));
    }
    let fitted = section
        .layer_sections
        .iter()
        .filter(|layer| layer.area.is_some())
        .find_map(|layer| layer.circle)?;
    let circle = Circle {
        centre: section.flat(fitted.centre),
        radius: fitted.radius,
    };
    Some((
        Reference::Circle(circle),
        dashed("best fit", FIT_COLOUR, round(circle)),
        false,
    ))
}

/// Moves a curve's points away from the reference, and fills between the two if asked. Returns each
/// point with its true distance.
fn magnify(
    figure: &mut Figure,
    curve: &mut Curve,
    reference: &Reference,
    factor: f64,
    is_filled: bool,
) -> Vec<(DVec2, f64)> {
    let [low, high] = figure.extent();
    let mut moved: Vec<(DVec2, f64)> = Vec::new();
    for run in &mut curve.runs {
        let points = in_steps(run, LONGEST_STEP_SHARE * low.distance(high));
        let feet: Vec<(DVec2, f64)> = points.iter().map(|&point| reference.foot(point)).collect();
        *run = points
            .iter()
            .zip(&feet)
            .map(|(&point, (foot, _))| foot.lerp(point, factor))
            .collect();
        for (ends, feet) in run.windows(2).zip(feet.windows(2)).filter(|_| is_filled) {
            let colour = if feet[0].1 + feet[1].1 > 0.0 {
                OVERBREAK_COLOUR
            } else {
                UNDERBREAK_COLOUR
            };
            figure
                .fills
                .push(([feet[0].0, ends[0], ends[1], feet[1].0], colour));
        }
        moved.extend(
            run.iter()
                .zip(&feet)
                .map(|(&point, &(_, distance))| (point, distance)),
        );
    }
    moved
}

pub fn section(section: &Section, magnification: f64) -> Figure {
    let mut figure = Figure {
        labels: labels("offset (m)", "height (m)"),
        is_true_to_scale: true,
        ..Figure::default()
    };
    let reference = reference(section);
    figure
        .curves
        .extend(reference.iter().map(|(_, curve, _)| curve.clone()));
    let mut moved: Vec<(DVec2, f64)> = Vec::new();
    let is_reference = |layer: &&LayerSection| {
        layer.is_design && matches!(reference, Some((Reference::Ring(_), ..)))
    };
    for (layer, colour) in section
        .layer_sections
        .iter()
        .filter(|layer| !is_reference(layer))
        .zip(LAYER_COLOURS.into_iter().cycle())
    {
        let mut curve = Curve {
            name: layer.name.clone(),
            colour,
            runs: runs_of(section, layer),
            ..Curve::default()
        };
        if let Some((reference, _, is_design)) = &reference {
            // A duct or a machine is no part of the wall.
            let mut others = curve.runs.split_off(0);
            let longest = others.iter().map(Vec::len).max().unwrap_or(0);
            curve.runs = others
                .extract_if(.., |run| layer.area.is_none() || run.len() == longest)
                .collect();
            let is_principal = section
                .principal()
                .is_some_and(|principal| std::ptr::eq(principal, layer));
            moved.extend(magnify(
                &mut figure,
                &mut curve,
                reference,
                magnification,
                *is_design && is_principal,
            ));
            curve.runs.append(&mut others);
        }
        figure.curves.push(curve);
    }
    if !figure.fills.is_empty() {
        let swatch = |(name, colour): (&str, Colour)| Curve {
            name: name.to_owned(),
            colour,
            ..Curve::default()
        };
        figure.curves.extend(
            [
                ("overbreak", OVERBREAK_COLOUR),
                ("underbreak", UNDERBREAK_COLOUR),
            ]
            .map(swatch),
        );
    }
    for sign in [1.0, -1.0] {
        let greatest = moved
            .iter()
            .filter(|(_, distance)| sign * distance >= 5e-4)
            .max_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1)));
        figure.notes.extend(greatest.map(|&(point, distance)| {
            (
                point,
                format!(
                    "{}{} mm",
                    if sign > 0.0 { "+" } else { "−" },
                    fixed(distance.abs() * 1e3, 0)
                ),
            )
        }));
    }
    // The end of a caption may be cut off, and the magnification must not be.
    let parts = [
        (reference.is_some() && magnification != 1.0)
            .then(|| format!("deviations × {magnification:.0}")),
        section
            .station
            .map(|station| format!("station {}", metres(station))),
        section
            .principal()
            .and_then(|layer| layer.area)
            .map(square_metres),
    ];
    figure.caption = parts
        .into_iter()
        .flatten()
        .collect::<Vec<String>>()
        .join(" · ");
    figure
}
