//! Labels that keep clear of points, lines and each other.

use egui::{Color32, FontId, Painter, Pos2, Rect, Stroke, Vec2, vec2};

use super::world_painter::SHADOW;

/// Sizes are in the interface's points.
const TEXT_SIZE: f32 = 13.0;
const MARGIN: Vec2 = vec2(8.0, 3.0);
const DOT_RADIUS: f32 = 3.5;
const DOT_ROOM: f32 = 11.0;
/// How far from its anchor a label is tried, and in how many directions.
const DISTANCES: [f32; 4] = [14.0, 36.0, 66.0, 104.0];
const DIRECTIONS: usize = 12;
/// What it costs to cover a piece of a line, a point or another label, or to leave the view, beside
/// a point of distance.
const LINE_COST: f32 = 60.0;
const POINT_COST: f32 = 600.0;
const LABEL_COST: f32 = 2000.0;
const OUTSIDE_COST: f32 = 5000.0;
/// Lines are known by points so far apart, and by no more than so many in all.
const LINE_STEP: f32 = 9.0;
const MOST_LINE_POINTS: usize = 6000;

/// What labels must not cover.
pub struct Obstacles {
    pub view: Rect,
    pub points: Vec<Pos2>,
    pub labels: Vec<Rect>,
    pub on_lines: Vec<Pos2>,
}

impl Obstacles {
    pub fn add_line(&mut self, line: &[Pos2]) {
        for leg in line.windows(2) {
            let steps = (leg[0].distance(leg[1]) / LINE_STEP).ceil().max(1.0);
            for place in (0..=steps as usize).map(|step| leg[0].lerp(leg[1], step as f32 / steps)) {
                let is_new = self
                    .on_lines
                    .last()
                    .is_none_or(|last| last.distance(place) > LINE_STEP / 2.0);
                self.on_lines
                    .extend((is_new && self.on_lines.len() < MOST_LINE_POINTS).then_some(place));
            }
        }
    }

    /// The best place for a label of this size, which is then taken.
    pub fn place(&mut self, anchor: Pos2, size: Vec2) -> Rect {
        let around = Rect::from_center_size(
            anchor,
            2.0 * (size + Vec2::splat(DISTANCES[DISTANCES.len() - 1])),
        );
        let on_lines: Vec<Pos2> = self
            .on_lines
            .iter()
            .copied()
            .filter(|&place| around.contains(place))
            .collect();
        let candidate = |distance: f32, direction: usize| {
            // The first is up and to the right.
            let way =
                Vec2::angled((direction as f32 - 1.0) / DIRECTIONS as f32 * std::f32::consts::TAU);
            let rect = Rect::from_center_size(
                anchor + way * distance + way / way.abs().max_elem() * size / 2.0,
                size,
            );
            let covered = |places: &[Pos2], margin: f32| {
                places
                    .iter()
                    .filter(|&&place| rect.expand(margin).contains(place))
                    .count() as f32
            };
            let cost = distance
                + LINE_COST * covered(&on_lines, 3.0)
                + POINT_COST * covered(&self.points, 6.0)
                + LABEL_COST
                    * self
                        .labels
                        .iter()
                        .filter(|other| other.intersects(rect.expand(2.0)))
                        .count() as f32
                + OUTSIDE_COST * f32::from(!self.view.contains_rect(rect));
            (cost, rect)
        };
        let candidates = DISTANCES
            .into_iter()
            .flat_map(|distance| (0..DIRECTIONS).map(move |direction| (distance, direction)));
        let rated = candidates.map(|(distance, direction)| candidate(distance, direction));
        let best = rated
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(Rect::NOTHING, |(_, rect)| rect);
        self.labels.push(best);
        best
    }
}

/// White on a dark pill, with a dot of this colour and a line to its anchor. `place` is given its size.
pub fn pill(
    painter: &Painter,
    anchor: Pos2,
    text: &str,
    colour: Color32,
    place: impl FnOnce(Vec2) -> Rect,
) -> Rect {
    let galley = painter.layout(
        text.to_owned(),
        FontId::proportional(TEXT_SIZE),
        Color32::WHITE,
        painter.clip_rect().width() * 0.6,
    );
    let rect = place(galley.size() + 2.0 * MARGIN + Vec2::X * DOT_ROOM);
    let radius = TEXT_SIZE / 2.0 + MARGIN.y;
    let nearest = rect.shrink(MARGIN.y).clamp(anchor);
    for stroke in [
        Stroke::new(2.5, SHADOW.gamma_multiply(0.5)),
        Stroke::new(1.0, Color32::from_gray(235)),
    ] {
        painter.line_segment([anchor, nearest], stroke);
    }
    painter.rect_filled(
        rect,
        radius,
        Color32::from_rgba_unmultiplied(16, 18, 23, 235),
    );
    painter.circle_filled(
        rect.left_center() + Vec2::X * (MARGIN.x + DOT_RADIUS / 2.0),
        DOT_RADIUS,
        colour,
    );
    painter.galley(
        rect.min + MARGIN + Vec2::X * DOT_ROOM,
        galley,
        Color32::WHITE,
    );
    rect
}

#[cfg(test)]
mod tests {
    use egui::pos2;

    use super::*;

    #[test]
    fn a_label_covers_no_point_no_line_and_no_other_label() {
        let anchor = pos2(380.0, 20.0);
        let view = Rect::from_min_size(Pos2::ZERO, vec2(400.0, 300.0));
        let mut obstacles = Obstacles {
            view,
            points: vec![anchor, pos2(330.0, 45.0)],
            labels: Vec::new(),
            on_lines: Vec::new(),
        };
        obstacles.add_line(&[pos2(0.0, 20.0), anchor]);
        let [first, second] = [0, 1].map(|_| obstacles.place(anchor, vec2(90.0, 20.0)));
        assert!(!first.intersects(second));
        for rect in [first, second] {
            assert!(
                view.contains_rect(rect) && rect.top() > 20.0 && !rect.contains(pos2(330.0, 45.0)),
                "{rect}"
            );
        }
    }
}
