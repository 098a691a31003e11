//! What mouse and touchpad do in the view of the terrain.

use egui::emath::GuiRounding;
use egui::{Color32, Event, MouseWheelUnit, PointerButton, Pos2, Response, Sense};
use glam::{DVec2, DVec3};

use crate::app::commands::{CameraMove, Command, Commands, Observation, Selecting};
use crate::app::state::{Action, AppState, MouseGesture, Reading, Tool};
use crate::overlay::{Footprint, WorldPainter};

const RADIANS_PER_POINT: f64 = 0.006;

/// The share of the distance that remains after one notch of the wheel.
const ZOOM_PER_NOTCH: f64 = 0.82;

const POINTS_PER_NOTCH: f64 = 50.0;

/// Looking around is slower than orbiting.
const LOOK_SHARE: f64 = 0.5;
/// In points: how near the cursor grabs a measurement's point, and how near two clicks are a double
/// click.
const GRAB_RADIUS: f32 = 9.0;
const DOUBLE_CLICK_RADIUS: f32 = 4.0;

#[derive(Default)]
pub struct Gestures {
    /// With the place that it has reached.
    drag: Option<(Drag, Pos2)>,
    last_click: Option<Pos2>,
    /// Where each measurement was last painted, with its index.
    pub footprints: Vec<(usize, Footprint)>,
    /// The keys were used last, so the centre of the view stands for the cursor.
    pub uses_keys: bool,
}

#[derive(Clone, Copy)]
enum Drag {
    Orbit(DVec3),
    Pan(DVec3),
    Look,
    /// This point of the selected measurement.
    Point(usize),
}

/// All the room that is left.
pub fn measure(ui: &egui::Ui, commands: &mut Commands) -> egui::Rect {
    // On whole pixels, so that the picture is shown as it was drawn.
    let rect = ui
        .available_rect_before_wrap()
        .round_to_pixels(ui.pixels_per_point());
    let size = (rect.size() * ui.pixels_per_point()).round();
    commands.push(Observation::CanvasSize([size.x as u32, size.y as u32]));
    rect
}

pub fn place(ui: &mut egui::Ui, rect: egui::Rect) -> Response {
    let response = ui.allocate_rect(rect, Sense::CLICK | Sense::DRAG);
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Canvas, true, "Terrain"));
    response
}

impl Gestures {
    pub fn note_device(&mut self, context: &egui::Context) {
        use egui::Key::{ArrowDown, ArrowLeft, ArrowRight, ArrowUp, Space};
        self.uses_keys = context.input(|input| {
            let steers = [ArrowDown, ArrowLeft, ArrowRight, ArrowUp, Space]
                .into_iter()
                .any(|key| input.key_pressed(key));
            steers || self.uses_keys && input.pointer.delta() == egui::Vec2::ZERO
        });
    }

    /// The terrain where a click would land.
    pub fn reading<'a>(&self, state: &'a AppState) -> Option<&'a Reading> {
        if self.uses_keys {
            &state.probe.centre
        } else {
            &state.probe.cursor
        }
        .reading
        .as_ref()
    }

    /// With a tool in hand only its label counts, so that a new line may begin on an old one.
    fn measurement_at(&self, state: &AppState, place: Pos2) -> Option<usize> {
        let is_hit = |footprint: &Footprint| match state.tool.active {
            Tool::Select => footprint.holds(place),
            _ => !state.tool.is_drawing() && footprint.has_label_at(place),
        };
        self.footprints
            .iter()
            .rev()
            .find(|(_, footprint)| is_hit(footprint))
            .map(|(index, _)| *index)
    }

    pub fn follow(&mut self, canvas: &Response, state: &AppState, commands: &mut Commands) {
        let painter = WorldPainter::new(
            &canvas.ctx.layer_painter(canvas.layer_id),
            canvas.rect,
            state.view,
        );
        self.follow_drag(canvas, &painter, state, commands);
        follow_wheel(canvas, &painter, commands);
        self.follow_clicks(canvas, &painter, state, commands);
        if let Some(place) = canvas.hover_pos() {
            canvas.ctx.set_cursor_icon(match state.tool.active {
                _ if point_near(state, &painter, place).is_some() => egui::CursorIcon::Move,
                _ if self.measurement_at(state, place).is_some() => egui::CursorIcon::PointingHand,
                Tool::Select => egui::CursorIcon::Default,
                _ => egui::CursorIcon::Crosshair,
            });
        }
        let resting = canvas.hover_pos().filter(|_| !canvas.dragged());
        commands.push(Observation::Cursor(
            resting.map(|place| painter.pixel(place)),
        ));
    }

    pub fn paint(&self, painter: &WorldPainter) {
        match self.drag {
            Some((Drag::Orbit(pivot), _)) => painter.dot(pivot, 3.5, Color32::WHITE),
            // Only a marker moves: values come from the exact pick when it is let go.
            Some((Drag::Point(_), place)) => {
                _ = painter.painter.circle_stroke(
                    place,
                    7.0,
                    egui::Stroke::new(2.0, Color32::WHITE),
                )
            }
            _ => {}
        }
    }

    fn follow_drag(
        &mut self,
        canvas: &Response,
        painter: &WorldPainter,
        state: &AppState,
        commands: &mut Commands,
    ) {
        if canvas.drag_started()
            && let Some(place) = canvas.ctx.input(|input| input.pointer.press_origin())
        {
            self.drag = Some((Drag::starting_at(place, canvas, painter, state), place));
        }
        let Some((drag, reached)) = &mut self.drag else {
            return;
        };
        if let Some(place) = canvas.interact_pointer_pos()
            && place != *reached
        {
            let moved = place - *reached;
            let angles = DVec2::new(moved.x.into(), moved.y.into()) * RADIANS_PER_POINT;
            *reached = place;
            commands.push(Observation::Used(if matches!(drag, Drag::Pan(_)) {
                MouseGesture::Pan
            } else {
                MouseGesture::Orbit
            }));
            match *drag {
                Drag::Orbit(pivot) => commands.push(CameraMove::Orbit { pivot, angles }),
                Drag::Look => commands.push(CameraMove::Look {
                    angles: angles * LOOK_SHARE,
                }),
                Drag::Pan(grabbed) => commands.push(CameraMove::Pan {
                    grabbed,
                    pixel: painter.pixel(place),
                }),
                Drag::Point(_) => {}
            }
        }
        if !canvas.dragged()
            && let Some((Drag::Point(index), place)) = self.drag.take()
        {
            commands.push(Command::Click {
                pixel: painter.pixel(place),
                moved: Some(index),
            });
        }
    }

    fn follow_clicks(
        &mut self,
        canvas: &Response,
        painter: &WorldPainter,
        state: &AppState,
        commands: &mut Commands,
    ) {
        if !canvas.clicked_by(PointerButton::Primary) {
            return;
        }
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
        let clicks: Vec<Pos2> = canvas
            .ctx
            .input(|input| input.events.iter().filter_map(release).collect());
        for (index, place) in clicks.into_iter().enumerate() {
            let is_at_last = self
                .last_click
                .is_some_and(|last| last.distance(place) < DOUBLE_CLICK_RADIUS);
            self.last_click = Some(place);
            let pixel = painter.pixel(place);
            let is_double = is_at_last && (index > 0 || canvas.double_clicked());
            if is_double && state.tool.active == Tool::Select {
                commands.push(CameraMove::CentreOn { pixel });
            } else if is_double {
                // Its first click has added the point.
                commands.push(Action::Finish);
            } else if let Some(index) = self.measurement_at(state, place) {
                let adds = canvas.ctx.input(|input| input.modifiers.command);
                commands.push(Command::SelectMeasurement(
                    index,
                    if adds {
                        Selecting::Also
                    } else {
                        Selecting::Alone
                    },
                ));
            } else {
                commands.push(Command::Click { pixel, moved: None });
            }
        }
    }
}

impl Drag {
    fn starting_at(
        place: Pos2,
        canvas: &Response,
        painter: &WorldPainter,
        state: &AppState,
    ) -> Self {
        let pixel = painter.pixel(place);
        let pans = !canvas.dragged_by(PointerButton::Primary)
            || canvas.ctx.input(|input| input.modifiers.shift);
        if !pans && let Some(index) = point_near(state, painter, place) {
            Self::Point(index)
        } else if state.drive.is_some() || state.switches.flying && !pans {
            Self::Look
        } else if pans {
            Self::Pan(state.grab(pixel))
        } else {
            Self::Orbit(state.drawn_point(pixel).unwrap_or(state.view.camera.target))
        }
    }
}

/// Of the selected measurement.
fn point_near(state: &AppState, painter: &WorldPainter, place: Pos2) -> Option<usize> {
    let selected = state
        .selected_measurement()
        .filter(|selected| !selected.hidden)?;
    let is_near = |&point: &DVec3| {
        painter
            .place(point)
            .is_some_and(|seen| seen.distance(place) < GRAB_RADIUS)
    };
    selected.request.points.iter().rposition(is_near)
}

/// The wheel, a two-finger scroll and a pinch zoom; with Shift, a scroll pans.
fn follow_wheel(canvas: &Response, painter: &WorldPainter, commands: &mut Commands) {
    let Some(pixel) = canvas.hover_pos().map(|place| painter.pixel(place)) else {
        return;
    };
    let mut factor: f64 = 1.0;
    let mut slide = DVec2::ZERO;
    for event in canvas.ctx.input(|input| input.events.clone()) {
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
                    slide += points * painter.pixels_per_point();
                } else {
                    factor *= ZOOM_PER_NOTCH.powf(points.y / POINTS_PER_NOTCH);
                }
            }
            _ => {}
        }
    }
    if factor != 1.0 {
        commands.push(Observation::Used(MouseGesture::Zoom));
        commands.push(CameraMove::Zoom { pixel, factor });
    }
    if slide != DVec2::ZERO {
        commands.push(CameraMove::Slide {
            from: pixel,
            to: pixel + slide,
        });
    }
}
