//! Drawing in world coordinates on a flat painter.

use egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Shape, Stroke, vec2};
use glam::{DVec2, DVec3};

use crate::geometry::{Plane, View};

/// Behind text and lines, so that they read on any ground.
pub const SHADOW: Color32 = Color32::from_rgba_premultiplied(10, 12, 16, 200);

const LABEL_MARGIN: egui::Vec2 = vec2(5.0, 2.0);

const MARGIN_PIXELS: f64 = 16.0;
const SHORTEST_STEP: f32 = 1.5;

pub struct WorldPainter {
    pub painter: Painter,
    pub rect: Rect,
    pub view: View,
}

impl WorldPainter {
    pub fn new(painter: &Painter, rect: Rect, view: View) -> Self {
        Self {
            painter: painter.with_clip_rect(rect),
            rect,
            view,
        }
    }

    pub fn pixels_per_point(&self) -> f64 {
        self.view.pixels().y / f64::from(self.rect.height())
    }

    /// The pixel of the view under a place on the painter.
    pub fn pixel(&self, place: Pos2) -> DVec2 {
        DVec2::new(
            (place.x - self.rect.left()).into(),
            (place.y - self.rect.top()).into(),
        ) * self.pixels_per_point()
    }

    /// Where a point appears, unless it is behind the eye.
    pub fn place(&self, point: DVec3) -> Option<Pos2> {
        let place = (self.view.project(point)? / self.pixels_per_point()).as_vec2();
        Some(self.rect.min + vec2(place.x, place.y))
    }

    /// A line with a dark edge, cut to the frustum.
    pub fn line(&self, points: &[DVec3], width: f32, colour: Color32) {
        self.faint_line(points, width, colour, 1.0);
    }

    /// Where a line appears, cut to the frustum.
    pub fn runs(&self, points: &[DVec3]) -> Vec<Vec<Pos2>> {
        let frustum = self.view.frustum(MARGIN_PIXELS);
        let mut runs: Vec<Vec<Pos2>> = Vec::new();
        for leg in points.windows(2) {
            let kept = frustum
                .iter()
                .try_fold([leg[0], leg[1]], |leg, side: &Plane| side.clip_segment(leg));
            let Some([Some(from), Some(to)]) = kept.map(|leg| leg.map(|end| self.place(end)))
            else {
                continue;
            };
            match runs.last_mut() {
                // Steps shorter than a line is wide only fray it.
                Some(run) if run[run.len() - 1].distance(to) < SHORTEST_STEP => {}
                Some(run) if run[run.len() - 1].distance(from) < SHORTEST_STEP => run.push(to),
                _ => runs.push(vec![from, to]),
            }
        }
        runs
    }

    pub fn faint_line(&self, points: &[DVec3], width: f32, colour: Color32, opacity: f32) {
        let runs = self.runs(points);
        for stroke in [
            Stroke::new(width + 1.5, SHADOW.gamma_multiply(0.7 * opacity)),
            Stroke::new(width, colour.gamma_multiply(opacity)),
        ] {
            self.painter
                .extend(runs.iter().map(|run| Shape::line(run.clone(), stroke)));
        }
    }

    /// A convex polygon, cut to the frustum.
    pub fn fill(&self, corners: &[DVec3], colour: Color32) {
        let cut = |rest: Vec<DVec3>, side: &Plane| {
            Plane::clip_polygon(
                &rest,
                |&corner| side.distance(corner),
                |a, b, share| a.lerp(*b, share),
            )
        };
        let mut mesh = egui::Mesh::default();
        for place in self
            .view
            .frustum(MARGIN_PIXELS)
            .iter()
            .fold(corners.to_vec(), cut)
            .into_iter()
            .filter_map(|corner| self.place(corner))
        {
            mesh.colored_vertex(place, colour);
        }
        for last in 2..mesh.vertices.len() as u32 {
            mesh.add_triangle(0, last - 1, last);
        }
        self.painter.add(mesh);
    }

    pub fn dot(&self, point: DVec3, radius: f32, colour: Color32) {
        if let Some(place) = self.place(point) {
            self.painter
                .circle(place, radius, colour, Stroke::new(1.5, SHADOW));
        }
    }

    fn set(&self, text: &str, size: f32) -> std::sync::Arc<egui::Galley> {
        self.painter.layout(
            text.to_owned(),
            FontId::proportional(size),
            Color32::PLACEHOLDER,
            self.rect.width() * 0.6,
        )
    }

    /// What a label would cover.
    pub fn plate(&self, place: Pos2, align: Align2, text: &str, size: f32) -> Rect {
        align.anchor_size(place, self.set(text, size).size() + 2.0 * LABEL_MARGIN)
    }

    /// Text on a dark plate.
    pub fn label(&self, place: Pos2, align: Align2, text: &str, size: f32, colour: Color32) {
        let plate = self.plate(place, align, text, size);
        self.painter.rect_filled(plate, 4.0, SHADOW);
        self.painter
            .galley(plate.min + LABEL_MARGIN, self.set(text, size), colour);
    }
}
