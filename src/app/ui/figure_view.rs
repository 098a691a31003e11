//! A figure on the screen. A drag pans it, the wheel zooms, and a double click shows it whole.

use std::sync::Arc;

use egui::{Pos2, Response, Role, Sense, Ui, WidgetInfo, vec2};
use glam::{DVec2, Vec2};

use crate::overlay::paint_sheet;
use crate::report::figure::{Extent, Figure, Ink, Sheet};

const ZOOM_PER_SCROLLED_POINT: f64 = 0.004;
/// Of the whole, the least and the most that it shows.
const ZOOM_LIMITS: [f64; 2] = [1e-5, 4.0];

#[derive(Default)]
pub struct FigureView {
    pub window: Option<Extent>,
    /// With what it was laid out from.
    laid_out: Option<(Arc<Figure>, Option<Extent>, Sheet)>,
}

pub struct Shown<'a> {
    pub response: Response,
    pub sheet: &'a Sheet,
}

impl Shown<'_> {
    pub fn place(&self, point: DVec2) -> Pos2 {
        let place = self.sheet.place(point);
        self.response.rect.min + vec2(place.x, place.y)
    }

    /// The curves' part.
    pub fn area(&self) -> egui::Rect {
        egui::Rect::from_two_pos(
            self.place(self.sheet.window[0]),
            self.place(self.sheet.window[1]),
        )
    }

    /// In the figure's units.
    pub fn pointer(&self) -> Option<DVec2> {
        let place = self
            .response
            .hover_pos()
            .filter(|&place| self.area().contains(place))?
            - self.response.rect.min;
        Some(self.sheet.point_at(Vec2::new(place.x, place.y)))
    }
}

impl FigureView {
    /// Takes all the room that is left.
    pub fn show(&mut self, ui: &mut Ui, figure: &Arc<Figure>) -> Shown<'_> {
        let (rect, response) =
            ui.allocate_exact_size(ui.available_size(), Sense::CLICK | Sense::DRAG);
        response.widget_info(|| {
            WidgetInfo::labeled(Role::Canvas, true, format!("Figure {}", figure.caption))
        });
        let size = Vec2::new(rect.width(), rect.height());
        let ink = if ui.visuals().dark_mode {
            Ink::OnDark
        } else {
            Ink::OnLight
        };
        self.laid_out.take_if(|(known, window, sheet)| {
            !Arc::ptr_eq(known, figure)
                || (*window, sheet.size, sheet.ink) != (self.window, size, ink)
        });
        let (.., sheet) = self.laid_out.get_or_insert_with(|| {
            (
                figure.clone(),
                self.window,
                figure.lay_out(size, self.window, ink),
            )
        });
        paint_sheet(ui.painter(), rect.min, sheet);
        let shown = Shown { response, sheet };
        let moved = moved_window(&shown, figure)
            .or(self.window)
            .filter(|_| !shown.response.double_clicked());
        if std::mem::replace(&mut self.window, moved) != moved {
            ui.ctx().request_repaint();
        }
        shown
    }
}

fn moved_window(shown: &Shown, figure: &Figure) -> Option<Extent> {
    let drag = shown.response.drag_delta();
    let scrolled = shown.pointer().map(|pointer| {
        (
            pointer,
            shown
                .response
                .ctx
                .input(|input| input.smooth_scroll_delta.y),
        )
    });
    // Named rows always show whole.
    let moves = if figure.y_names.is_empty() {
        DVec2::ONE
    } else {
        DVec2::X
    };
    let window = shown.sheet.window;
    if drag != egui::Vec2::ZERO {
        let shift =
            shown.sheet.point_at(Vec2::ZERO) - shown.sheet.point_at(Vec2::new(drag.x, drag.y));
        return Some(window.map(|corner| corner + shift * moves));
    }
    let (pointer, points) = scrolled.filter(|&(_, points)| points != 0.0)?;
    let factor = (-f64::from(points) * ZOOM_PER_SCROLLED_POINT).exp();
    let [low, high] = figure.extent();
    let share = ((window[1] - window[0]) / (high - low)).min_element() * factor;
    (ZOOM_LIMITS[0]..ZOOM_LIMITS[1])
        .contains(&share)
        .then(|| window.map(|corner| corner + (corner - pointer) * (factor - 1.0) * moves))
}
