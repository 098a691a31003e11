//! Measurements as the window and the rich style draw them.

use egui::{Align2, Color32, Pos2, Rect, Shape, Stroke};
use glam::{DVec2, DVec3};

use super::labels::{Obstacles, pill};
use super::world_painter::SHADOW;
use super::{Annotation, Overlay, WorldPainter};
use crate::base::units::fixed;
use crate::geometry::polygon;
use crate::query::{MeasureKind, MeasureResult, MeasureValues, Section};
use crate::report::{caveat, closed_range, readable_length, summary};

/// Sizes are in the interface's points.
const LINE_WIDTH: f32 = 2.0;
const SELECTED_WIDTH: f32 = 3.0;
const THIN_WIDTH: f32 = 1.2;
const DASH: [f32; 2] = [5.0, 4.0];
const HIDDEN_OPACITY: f32 = 0.35;
const FILL_OPACITY: f32 = 0.2;
/// A line is tested for what hides it in pieces of about this length, and at most so many to a leg.
const TESTED_LENGTH: f32 = 6.0;
const MOST_PIECES: f32 = 120.0;
/// Of a series, no more points are drawn in all.
const MOST_LINE_POINTS: usize = 12_000;
const SMALL_TEXT_SIZE: f32 = 11.0;
const SHORTEST_LABELLED_LEG: f32 = 110.0;
/// Of a dip's arrow, in radii of its disc.
const ARROW_HEAD: f64 = 0.22;
/// A click this near a line selects its measurement.
const CLICK_REACH: f32 = 6.0;

/// Where an annotation lies on the screen.
#[derive(Clone, Default)]
pub struct Footprint {
    lines: Vec<Vec<Pos2>>,
    points: Vec<Pos2>,
    label: Option<Rect>,
}

impl Footprint {
    pub fn holds(&self, place: Pos2) -> bool {
        let is_near = |leg: &[Pos2]| {
            let share = (place - leg[0]).dot(leg[1] - leg[0])
                / leg[0].distance_sq(leg[1]).max(f32::MIN_POSITIVE);
            leg[0].lerp(leg[1], share.clamp(0.0, 1.0)).distance(place) <= CLICK_REACH
        };
        self.has_label_at(place)
            || self
                .points
                .iter()
                .any(|point| point.distance(place) <= CLICK_REACH)
            || self.lines.iter().any(|line| line.windows(2).any(is_near))
    }

    pub fn has_label_at(&self, place: Pos2) -> bool {
        self.label.is_some_and(|label| label.contains(place))
    }
}

struct Pen<'a> {
    overlay: &'a Overlay,
    world: &'a WorldPainter,
    colour: Color32,
    width: f32,
    footprint: Footprint,
}

impl Pen<'_> {
    fn is_hidden(&self, point: DVec3) -> bool {
        self.overlay
            .sight
            .as_ref()
            .is_some_and(|sight| sight.hides(point))
    }

    /// Runs of the line, each with whether it is hidden.
    fn by_visibility(&self, line: &[DVec3]) -> Vec<(bool, Vec<DVec3>)> {
        let mut runs: Vec<(bool, Vec<DVec3>)> = Vec::new();
        for leg in line.windows(2) {
            let ends = self.world.place(leg[0]).zip(self.world.place(leg[1]));
            let pieces = ends.map_or(MOST_PIECES, |(from, to)| {
                (from.distance(to) / TESTED_LENGTH)
                    .ceil()
                    .clamp(1.0, MOST_PIECES)
            });
            let at = |piece: f64| leg[0].lerp(leg[1], piece / f64::from(pieces));
            for piece in (0..pieces as u32).map(f64::from) {
                let is_hidden = self.is_hidden(at(piece + 0.5));
                match runs.last_mut() {
                    Some((was_hidden, run)) if *was_hidden == is_hidden => {
                        run.push(at(piece + 1.0))
                    }
                    _ => runs.push((is_hidden, vec![at(piece), at(piece + 1.0)])),
                }
            }
        }
        runs
    }

    fn line(&mut self, line: &[DVec3], width: f32, colour: Color32) {
        let painter = &self.world.painter;
        for (is_hidden, part) in self.by_visibility(line) {
            for run in self.world.runs(&part) {
                if is_hidden {
                    painter.extend(Shape::dashed_line(
                        &run,
                        Stroke::new(width, colour.gamma_multiply(HIDDEN_OPACITY)),
                        DASH[0],
                        DASH[1],
                    ));
                } else {
                    painter.add(Shape::line(
                        run.clone(),
                        Stroke::new(width + 1.6, SHADOW.gamma_multiply(0.7)),
                    ));
                    painter.add(Shape::line(run.clone(), Stroke::new(width, colour)));
                }
                self.footprint.lines.push(run);
            }
        }
    }

    fn fill(&self, corners: &[DVec3]) {
        let normal: DVec3 = corners
            .windows(2)
            .map(|leg| (leg[0] - corners[0]).cross(leg[1] - corners[0]))
            .sum();
        let Some((across, along)) = normal
            .try_normalize()
            .map(|normal| normal.any_orthonormal_pair())
        else {
            return;
        };
        let flat: Vec<DVec2> = corners
            .iter()
            .map(|corner| corner - corners[0])
            .map(|way| DVec2::new(way.dot(across), way.dot(along)))
            .collect();
        for triangle in polygon::triangulate(&flat) {
            self.world.fill(
                &triangle.map(|corner| corners[corner]),
                self.colour.gamma_multiply(FILL_OPACITY),
            );
        }
    }

    /// A disc, with a bar along the strike and an arrow down the dip.
    fn dip(&mut self, disc: &[DVec3]) {
        let rim = &disc[1..];
        let centre = rim.iter().sum::<DVec3>() / rim.len() as f64;
        let normal = (rim[0] - centre)
            .cross(rim[rim.len() / 4] - centre)
            .normalize_or_zero();
        let radius = rim[0].distance(centre);
        self.world
            .fill(disc, self.colour.gamma_multiply(FILL_OPACITY));
        self.line(disc, THIN_WIDTH, self.colour);
        let Some(down) = (-self.overlay.frame.up(centre))
            .reject_from_normalized(normal)
            .try_normalize()
        else {
            return;
        };
        let [strike, down] = [normal.cross(down), down].map(|way| way * radius);
        let tip = centre + down * 0.8;
        let barbs = [1.0, -1.0].map(|side| tip - (down + side * 0.6 * strike) * ARROW_HEAD);
        for line in [
            &[centre - strike, centre + strike][..],
            &[centre, tip],
            &[barbs[0], tip, barbs[1]],
        ] {
            self.world.line(line, self.width, self.colour);
            self.footprint.lines.extend(self.world.runs(line));
        }
    }

    fn rings(&mut self, sections: &[Section]) {
        let outlines = sections
            .iter()
            .flat_map(|section| &section.layer_sections)
            .flat_map(|layer| &layer.outlines);
        let stride = outlines.clone().map(Vec::len).sum::<usize>() / MOST_LINE_POINTS + 1;
        for outline in outlines {
            let thinned: Vec<DVec3> = outline
                .iter()
                .step_by(stride)
                .chain(outline.last())
                .copied()
                .collect();
            self.line(
                &thinned,
                if sections.len() > 1 {
                    THIN_WIDTH
                } else {
                    self.width
                },
                self.colour,
            );
        }
    }

    fn result(&mut self, kind: MeasureKind, result: &MeasureResult) {
        const LEAST_DISC_POINTS: usize = 5;
        if result.disc.len() >= LEAST_DISC_POINTS {
            self.dip(&result.disc);
        }
        match kind {
            MeasureKind::Plane => {}
            MeasureKind::Section => self.rings(&result.sections()[closed_range(result.sections())]),
            MeasureKind::Distance => result.lines.iter().for_each(|line| {
                self.line(
                    line,
                    THIN_WIDTH,
                    self.colour.lerp_to_gamma(Color32::WHITE, 0.7),
                )
            }),
            _ => result
                .lines
                .iter()
                .for_each(|line| self.line(line, self.width, self.colour)),
        }
    }

    fn annotation(
        &mut self,
        Annotation {
            measurement,
            result,
            selected,
        }: &Annotation,
    ) {
        let (kind, points) = (measurement.request.kind, &measurement.request.points);
        if kind.is_polygon() && points.len() > 2 {
            self.fill(points);
        }
        if let Some(result) = result {
            self.result(kind, result);
        }
        if kind.joins_its_points() {
            let closing = points
                .first()
                .filter(|_| kind.is_polygon() && points.len() > 2);
            let line: Vec<DVec3> = points.iter().chain(closing).copied().collect();
            self.line(
                &line,
                if kind == MeasureKind::Profile && result.is_some() {
                    THIN_WIDTH
                } else {
                    self.width
                },
                self.colour,
            );
        }
        for &point in points {
            let opacity = if self.is_hidden(point) {
                HIDDEN_OPACITY
            } else {
                1.0
            };
            self.world.dot(
                point,
                if *selected { 5.0 } else { 3.5 },
                self.colour.gamma_multiply(opacity),
            );
            self.footprint.points.extend(self.world.place(point));
        }
    }
}

fn colour_of(annotation: &Annotation) -> Color32 {
    let [red, green, blue] = annotation.measurement.colour;
    Color32::from_rgb(red, green, blue)
}

/// A name is shown only if the user gave it, or the measurement is selected or has no value.
fn label_text(
    Annotation {
        measurement,
        selected,
        ..
    }: &Annotation,
    result: &MeasureResult,
) -> String {
    let value = summary(&result.values);
    let name = (*selected || value.is_empty() || !measurement.has_usual_name())
        .then_some(&*measurement.name);
    let parts: Vec<&str> = name
        .into_iter()
        .chain([&*value])
        .filter(|part| !part.is_empty())
        .collect();
    parts.join(": ")
        + if caveat(result).is_some() {
            " (incomplete)"
        } else {
            ""
        }
}

/// Small words at a point, unless something is there already.
fn tag(world: &WorldPainter, obstacles: &mut Obstacles, place: Pos2, align: Align2, text: &str) {
    let plate = world.plate(place, align, text, SMALL_TEXT_SIZE);
    if obstacles.view.contains_rect(plate)
        && !obstacles
            .labels
            .iter()
            .any(|other| other.expand(4.0).intersects(plate))
    {
        world.label(place, align, text, SMALL_TEXT_SIZE, Color32::WHITE);
        obstacles.labels.push(plate);
    }
}

/// The stations of a series' rings, and the lengths of a selected line's legs.
fn tags(
    overlay: &Overlay,
    world: &WorldPainter,
    obstacles: &mut Obstacles,
    annotation: &Annotation,
) {
    let request = &annotation.measurement.request;
    if let Some(MeasureValues::Series(series)) =
        annotation.result.as_ref().map(|result| &result.values)
    {
        for section in &series.cuts[closed_range(&series.cuts)] {
            let up = overlay.frame.up(section.origin);
            let outline = section
                .principal()
                .into_iter()
                .flat_map(|layer| layer.outlines.iter().flatten());
            let crown = outline.max_by(|a, b| a.dot(up).total_cmp(&b.dot(up)));
            if let Some((place, station)) = crown
                .and_then(|&crown| world.place(crown))
                .zip(section.station)
            {
                tag(
                    world,
                    obstacles,
                    place,
                    Align2::CENTER_BOTTOM,
                    &format!("{} m", fixed(station, 1)),
                );
            }
        }
    } else if annotation.selected
        && request.kind == MeasureKind::Distance
        && request.points.len() > 2
    {
        for leg in request.points.windows(2) {
            if let Some((from, to)) = world
                .place(leg[0])
                .zip(world.place(leg[1]))
                .filter(|(from, to)| from.distance(*to) > SHORTEST_LABELLED_LEG)
            {
                tag(
                    world,
                    obstacles,
                    from.lerp(to, 0.5),
                    Align2::CENTER_CENTER,
                    &readable_length(leg[0].distance(leg[1])),
                );
            }
        }
    }
}

/// `taken` has the labels that are there already.
pub fn paint_all(overlay: &Overlay, world: &WorldPainter, taken: Vec<Rect>) -> Vec<Footprint> {
    let mut obstacles = Obstacles {
        view: world.rect,
        points: Vec::new(),
        labels: taken,
        on_lines: Vec::new(),
    };
    let mut footprints: Vec<Footprint> = Vec::new();
    for annotation in &overlay.annotations {
        let width = if annotation.selected {
            SELECTED_WIDTH
        } else {
            LINE_WIDTH
        };
        let mut pen = Pen {
            overlay,
            world,
            colour: colour_of(annotation),
            width,
            footprint: Footprint::default(),
        };
        pen.annotation(annotation);
        obstacles.points.extend(&pen.footprint.points);
        pen.footprint
            .lines
            .iter()
            .for_each(|line| obstacles.add_line(line));
        footprints.push(pen.footprint);
    }
    for (annotation, footprint) in overlay.annotations.iter().zip(&mut footprints) {
        let Some(result) = &annotation.result else {
            continue;
        };
        let greatest = match &result.values {
            MeasureValues::Change(change) => change
                .sample
                .greatest
                .and_then(|(point, _)| world.place(point)),
            _ => None,
        };
        let places = footprint
            .points
            .iter()
            .rev()
            .chain(footprint.lines.iter().flatten())
            .copied()
            .chain(greatest);
        if let Some(anchor) = places.into_iter().find(|&place| world.rect.contains(place)) {
            let text = label_text(annotation, result);
            footprint.label = Some(pill(
                &world.painter,
                anchor,
                &text,
                colour_of(annotation),
                |size| obstacles.place(anchor, size),
            ));
        }
    }
    for annotation in &overlay.annotations {
        tags(overlay, world, &mut obstacles, annotation);
    }
    footprints
}
