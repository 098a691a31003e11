//! The view of the terrain, and what mouse, touchpad and keys do in it.

use egui::emath::GuiRounding;
use egui::{Color32, Event, Key, MouseWheelUnit, PointerButton, Pos2, Rect, Response, Sense};
use glam::{DVec2, DVec3};

use crate::app::state::{AppState, clear_of};
use crate::geometry::{Camera, View};
use crate::overlay::WorldPainter;
use crate::query::cast_drawn;
use crate::stream::LoadedTile;

const RADIANS_PER_POINT: f64 = 0.006;
/// The share of the distance that remains after one notch of the wheel.
const ZOOM_PER_NOTCH: f64 = 0.82;
const POINTS_PER_NOTCH: f64 = 50.0;
/// To the right, upwards and ahead.
const FLIGHT_KEYS: [(Key, DVec3); 6] = [
    (Key::W, DVec3::Z),
    (Key::S, DVec3::NEG_Z),
    (Key::A, DVec3::NEG_X),
    (Key::D, DVec3::X),
    (Key::E, DVec3::Y),
    (Key::Q, DVec3::NEG_Y),
];

#[derive(Default)]
pub struct Gestures {
    /// A left drag looks around.
    pub flying: bool,
    drag: Option<(Drag, Pos2)>,
    last_click: Option<Pos2>,
    /// When the speed of flight was last fitted to the ground.
    paced_at: f64,
}

#[derive(Clone, Copy)]
enum Drag {
    Orbit(DVec3),
    Pan(DVec3),
    Look,
    /// This point of the selected measurement.
    Point(usize),
}

/// Returns where the canvas lies.
pub fn show(ui: &mut egui::Ui, state: &mut AppState) -> Rect {
    // On whole pixels, so that the picture is shown as it was drawn.
    let rect = ui
        .available_rect_before_wrap()
        .round_to_pixels(ui.pixels_per_point());
    let size = rect.size() * ui.pixels_per_point();
    state.view = state
        .view
        .resized([size.x.round() as u32, size.y.round() as u32]);
    state.follow_exaggeration();
    let response = ui.allocate_rect(rect, Sense::CLICK | Sense::DRAG);
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Canvas, true, "Terrain"));
    let world_painter = WorldPainter::new(ui.painter(), rect, state.view);
    state.follow_drag(&response, &world_painter);
    state.follow_wheel(&response, &world_painter);
    state.follow_clicks(&response, &world_painter);
    state.follow_keys();
    let resting = response.hover_pos().filter(|_| !response.dragged());
    state.hover(resting.map(|place| world_painter.pixel(place)));

    if let Some(texture) = state.drawn.texture {
        ui.painter().image(
            texture,
            rect,
            Rect::from_min_max(Pos2::ZERO, egui::pos2(1.0, 1.0)),
            Color32::WHITE,
        );
    }
    let world_painter = WorldPainter::new(ui.painter(), rect, state.view);
    state.show_guides(ui, &world_painter);
    state.overlay().paint(ui.painter(), rect);
    match state.gestures.drag {
        Some((Drag::Orbit(pivot), _)) => world_painter.dot(pivot, 3.5, Color32::WHITE),
        // Only a marker moves: values come from the exact pick when it is let go.
        Some((Drag::Point(_), place)) => {
            _ = world_painter.painter.circle_stroke(
                place,
                7.0,
                egui::Stroke::new(2.0, Color32::WHITE),
            )
        }
        _ => {}
    }
    if let Some(point) = state.panels.plots.pointed_at {
        world_painter.dot(point, 6.0, Color32::WHITE);
    }
    rect
}

impl AppState {
    /// Takes a camera from navigation.
    pub fn steer(&mut self, camera: Camera) {
        let layer_set = self.scene.layer_set();
        let points = layer_set
            .layers
            .iter()
            .flat_map(|layer| layer.framing_hint().points.iter().copied());
        self.set_camera(if camera.ortho.is_some() {
            clear_of(camera, points)
        } else {
            camera
        });
    }

    /// The drawn terrain under a pixel. It is for steering only: it is coarse, but never waits.
    pub fn drawn_point(&self, pixel: DVec2) -> Option<DVec3> {
        let tiles: Vec<LoadedTile> = self.drawn.list.tiles().cloned().collect();
        cast_drawn(&self.scene.layer_set(), &tiles, &self.view.ray(pixel))
    }

    /// Where there is no terrain, the point that is as deep as the target.
    fn grab(&self, pixel: DVec2) -> DVec3 {
        let beside_target =
            |view: &View| view.unproject(pixel, view.in_view_space(view.camera.target).z);
        self.drawn_point(pixel)
            .unwrap_or_else(|| beside_target(&self.view))
    }

    /// Of the selected measurement.
    fn point_near(&self, place: Pos2, world_painter: &WorldPainter) -> Option<usize> {
        let selected = Some(&self.scene.measurements[self.workbench.selected?])
            .filter(|selected| !selected.hidden)?;
        selected.request.points.iter().rposition(|&point| {
            world_painter
                .place(point)
                .is_some_and(|seen| seen.distance(place) < 9.0)
        })
    }

    fn follow_drag(&mut self, response: &Response, world_painter: &WorldPainter) {
        let (pressed_at, shift) = self
            .context
            .input(|input| (input.pointer.press_origin(), input.modifiers.shift));
        if let Some(place) = pressed_at.filter(|_| response.drag_started()) {
            let pixel = world_painter.pixel(place);
            let drag = match response.dragged_by(PointerButton::Primary) && !shift {
                true if let Some(index) = self.point_near(place, world_painter) => {
                    Drag::Point(index)
                }
                _ if self.drive.is_some() => Drag::Look,
                false => Drag::Pan(self.grab(pixel)),
                true if self.gestures.flying => Drag::Look,
                true => Drag::Orbit(self.drawn_point(pixel).unwrap_or(self.view.camera.target)),
            };
            self.gestures.drag = Some((drag, place));
        }
        if let Some(((drag, before), place)) =
            self.gestures.drag.zip(response.interact_pointer_pos())
            && place != before
        {
            let angles = DVec2::new((place.x - before.x).into(), (place.y - before.y).into())
                * RADIANS_PER_POINT;
            self.steer(match drag {
                Drag::Orbit(pivot) => self.navigator().orbit(pivot, angles),
                Drag::Look => self.navigator().orbit(self.view.camera.eye, angles * 0.5),
                Drag::Pan(grabbed) => self.navigator().pan(grabbed, world_painter.pixel(place)),
                Drag::Point(_) => self.view.camera,
            });
            self.gestures.drag = Some((drag, place));
        }
        if let Some((Drag::Point(index), place)) =
            self.gestures.drag.take_if(|_| !response.dragged())
        {
            self.click(world_painter.pixel(place), Some(index));
        }
        if response
            .hover_pos()
            .is_some_and(|place| self.point_near(place, world_painter).is_some())
        {
            self.context.set_cursor_icon(egui::CursorIcon::Move);
        }
    }

    /// The wheel, a two-finger scroll and a pinch zoom; with Shift, a scroll pans.
    fn follow_wheel(&mut self, response: &Response, world_painter: &WorldPainter) {
        let Some(pixel) = response.hover_pos().map(|place| world_painter.pixel(place)) else {
            return;
        };
        let (mut factor, mut slide) = (1.0, DVec2::ZERO);
        for event in self.context.input(|input| input.events.clone()) {
            match event {
                Event::Zoom(spread) => factor /= f64::from(spread),
                Event::MouseWheel {
                    unit,
                    delta,
                    modifiers,
                    ..
                } => {
                    let scale = if unit == MouseWheelUnit::Point {
                        1.0
                    } else {
                        POINTS_PER_NOTCH
                    };
                    let points = DVec2::new(delta.x.into(), delta.y.into()) * scale;
                    if modifiers.shift {
                        slide += points * world_painter.pixels_per_point();
                    } else {
                        factor *= ZOOM_PER_NOTCH.powf(points.y / POINTS_PER_NOTCH);
                    }
                }
                _ => {}
            }
        }
        if factor != 1.0 && !self.drive_by(-2.0 * factor.ln()) {
            self.steer(self.navigator().zoom(self.grab(pixel), factor));
        }
        if slide != DVec2::ZERO && self.drive.is_none() {
            self.steer(self.navigator().pan(self.grab(pixel), pixel + slide));
        }
    }

    fn follow_clicks(&mut self, response: &Response, world_painter: &WorldPainter) {
        // From the events, since a slow frame may hold several clicks.
        let release = |event: &Event| match *event {
            Event::PointerButton {
                pos,
                button: PointerButton::Primary,
                pressed: false,
                ..
            } => Some(pos),
            _ => None,
        };
        let clicks: Vec<Pos2> = self
            .context
            .input(|input| input.events.iter().filter_map(release).collect());
        for (number, place) in clicks
            .into_iter()
            .enumerate()
            .filter(|_| response.clicked_by(PointerButton::Primary))
        {
            let again = self
                .gestures
                .last_click
                .replace(place)
                .is_some_and(|last| last.distance(place) < 4.0);
            if again && (number > 0 || response.double_clicked()) {
                self.take_back_click();
                if let Some(point) = self
                    .drawn_point(world_painter.pixel(place))
                    .filter(|_| self.drive.is_none())
                {
                    self.steer(self.navigator().centre_on(point));
                }
            } else {
                self.click(world_painter.pixel(place), None);
            }
        }
    }

    fn follow_keys(&mut self) {
        let (way, seconds, time) = self.context.input(|input| {
            let held = FLIGHT_KEYS
                .iter()
                .filter(|(key, _)| input.key_down(*key) && !input.modifiers.command);
            let hurry = if input.modifiers.shift { 4.0 } else { 1.0 };
            (
                held.map(|(_, way)| *way).sum::<DVec3>() * hurry,
                f64::from(input.stable_dt.min(0.2)),
                input.time,
            )
        });
        self.go_on_driving(seconds);
        if way == DVec3::ZERO || !self.has_keyboard() || self.drive_by(way.z * seconds * 2.0) {
            return;
        }
        // The speed follows the distance to the ground in view, so one set of keys serves a pebble and a planet.
        if time - self.gestures.paced_at > 0.3 {
            self.gestures.paced_at = time;
            if let Some(ground) = self.drawn_point(self.view.pixels() * DVec2::new(0.5, 0.8)) {
                self.set_camera(self.navigator().at_depth_of(ground));
            }
        }
        let camera = self.view.camera;
        let step = way * seconds * 0.7 * camera.ortho.unwrap_or(camera.distance().max(0.5));
        self.steer(self.navigator().fly(step));
        if camera.ortho.is_some() {
            self.steer(
                self.navigator()
                    .zoom(self.view.camera.target, (-way.z * seconds).exp()),
            );
        }
    }
}
