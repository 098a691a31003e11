//! A stereo product's camera image, beside the scene. A click in it picks the ground as one in the
//! scene does, and the picked point and the measurements are drawn in both.

use std::sync::Arc;

use egui::{
    Align2, Color32, FontId, Painter, Pos2, Rect, Response, Sense, Stroke, TextureHandle,
    TextureOptions, Ui, vec2,
};
use glam::{DVec2, DVec3};

use super::buttons::button;
use super::pick::paint_mark;
use super::widgets::{load_texture, warning};
use crate::app::commands::{CameraMove, Command, Commands};
use crate::app::state::{Action, AppState, Task};
use crate::model::{FramedModel, Image, Layer};
use crate::scene::Measurement;

const MOST_ZOOM: f32 = 64.0;
const ZOOM_PER_SCROLLED_POINT: f32 = 0.004;
/// A line in space is a curve in a fisheye's image, so it is drawn in so many steps.
const STEPS_PER_LEG: usize = 16;
const NAME_SIZE: f32 = 12.0;
const OUTLINE: Color32 = Color32::from_black_alpha(190);

struct Shown {
    layer_id: u64,
    /// No larger than the GPU takes, and its true size.
    loading: Task<(Image, DVec2)>,
    texture: Option<TextureHandle>,
    zoom: f32,
    /// The place in the image, from 0 to 1, that is in the middle.
    centre: egui::Vec2,
}

#[derive(Default)]
pub struct SourceImage(Option<Shown>);

/// From places in the world to the screen, through the image.
struct ImagePainter<'a> {
    painter: Painter,
    frame: &'a FramedModel,
    /// Where the whole image lies, which may be far larger than the panel.
    image: Rect,
}

impl ImagePainter<'_> {
    fn place(&self, point: DVec3) -> Option<Pos2> {
        let place = self.frame.place_of(point)?.as_vec2();
        Some(self.image.lerp_inside(vec2(place.x, place.y)))
    }

    fn measurement(
        &self,
        Measurement {
            name,
            colour,
            request,
            ..
        }: &Measurement,
    ) {
        let colour = Color32::from_rgb(colour[0], colour[1], colour[2]);
        let closing = request
            .points
            .first()
            .filter(|_| request.kind.is_polygon() && request.points.len() > 2);
        let corners: Vec<DVec3> = request.points.iter().chain(closing).copied().collect();
        for leg in corners
            .windows(2)
            .filter(|_| request.kind.joins_its_points())
        {
            let steps = (0..=STEPS_PER_LEG)
                .map(|step| leg[0].lerp(leg[1], step as f64 / STEPS_PER_LEG as f64));
            let line: Vec<Pos2> = steps.filter_map(|point| self.place(point)).collect();
            self.painter.line(line.clone(), Stroke::new(3.2, OUTLINE));
            self.painter.line(line, Stroke::new(1.7, colour));
        }
        let places: Vec<Pos2> = request
            .points
            .iter()
            .filter_map(|&point| self.place(point))
            .collect();
        for &place in &places {
            self.painter
                .circle(place, 3.5, colour, Stroke::new(1.5, OUTLINE));
        }
        if let Some(&last) = places.last().filter(|_| places.len() > 1) {
            let text =
                self.painter
                    .layout_no_wrap(name.clone(), FontId::proportional(NAME_SIZE), colour);
            let plate = Align2::LEFT_BOTTOM.anchor_size(last + vec2(10.0, -10.0), text.size());
            self.painter.rect_filled(plate.expand(2.0), 3.0, OUTLINE);
            self.painter.galley(plate.min, text, colour);
        }
    }
}

impl Shown {
    fn new(ui: &Ui, state: &AppState, layer: &Layer) -> Option<Self> {
        let texture = layer.info.camera.as_ref()?.image.clone()?;
        let most_side = ui.input(|input| input.max_texture_side) as u32;
        let loading = Task::spawn(&state.waker, move |_| {
            let image = texture.load()?;
            Ok((image.fitting(most_side).into_owned(), image.size()))
        });
        Some(Self {
            layer_id: layer.id,
            loading,
            texture: None,
            zoom: 1.0,
            centre: egui::Vec2::splat(0.5),
        })
    }

    /// The wheel zooms about the cursor and a drag pans. Gives where the whole image lies.
    fn follow_input(&mut self, response: &Response, size: DVec2) -> Rect {
        let area = response.rect;
        let size = vec2(size.x as f32, size.y as f32);
        let fitted = size * (area.size() / size).min_elem();
        if let Some(cursor) = response.hover_pos() {
            let factor = response.ctx.input(|input| {
                input.zoom_delta() * (input.smooth_scroll_delta.y * ZOOM_PER_SCROLLED_POINT).exp()
            });
            let zoom = (self.zoom * factor).clamp(1.0, MOST_ZOOM);
            self.centre += (cursor - area.center()) / fitted * (self.zoom.recip() - zoom.recip());
            self.zoom = zoom;
        }
        let whole = fitted * self.zoom;
        let least = (area.size() / whole / 2.0).min(egui::Vec2::splat(0.5));
        self.centre = (self.centre - response.drag_delta() / whole)
            .clamp(least, egui::Vec2::splat(1.0) - least);
        Rect::from_min_size(area.center() - self.centre * whole, whole)
    }

    fn show(
        &mut self,
        ui: &mut Ui,
        state: &AppState,
        commands: &mut Commands,
        layer: &Arc<Layer>,
        frame: &FramedModel,
    ) {
        let size = match self.loading.result() {
            Some(Ok((image, size))) => {
                let options = TextureOptions {
                    magnification: egui::TextureFilter::Nearest,
                    ..TextureOptions::LINEAR
                };
                self.texture
                    .get_or_insert_with(|| load_texture(ui.ctx(), image, options));
                *size
            }
            Some(Err(cause)) => return warning(ui, &cause.to_string()),
            None => return drop(ui.weak("Reading the image…")),
        };
        let response = ui.allocate_response(ui.available_size(), Sense::CLICK | Sense::DRAG);
        response
            .widget_info(|| egui::WidgetInfo::labeled(egui::Role::Canvas, true, "Camera image"));
        let painter = ImagePainter {
            image: self.follow_input(&response, size),
            painter: ui.painter_at(response.rect),
            frame,
        };
        if let Some(texture) = &self.texture {
            painter.painter.image(
                texture.id(),
                painter.image,
                Rect::from_min_max(Pos2::ZERO, egui::pos2(1.0, 1.0)),
                Color32::WHITE,
            );
        }
        for measurement in state
            .scene
            .measurements
            .iter()
            .filter(|measurement| !measurement.hidden)
        {
            painter.measurement(measurement);
        }
        if let Some(place) = state
            .probe
            .picked
            .as_ref()
            .and_then(|picked| painter.place(picked.report.position))
        {
            paint_mark(&painter.painter, place);
        }
        if let Some(place) = state
            .probe
            .cursor
            .point()
            .and_then(|point| painter.place(point))
        {
            painter
                .painter
                .circle_stroke(place, 5.0, Stroke::new(1.5, Color32::WHITE));
        }
        if let Some(cursor) = response
            .interact_pointer_pos()
            .filter(|_| response.clicked())
        {
            let place = (cursor - painter.image.min) / painter.image.size();
            let pixel = DVec2::new(place.x.into(), place.y.into()) * size - 0.5;
            commands.push(Command::ClickInImage {
                layer: layer.clone(),
                pixel,
            });
        }
        response.on_hover_cursor(egui::CursorIcon::Crosshair);
    }
}

fn header(ui: &mut Ui, state: &AppState, commands: &mut Commands, layer: &Layer) {
    ui.horizontal_wrapped(|ui| {
        ui.strong("Camera image");
        if let Some(camera) = &layer.info.camera
            && ui
                .button("Look from here")
                .on_hover_text("Take this camera's view")
                .clicked()
        {
            commands.push(CameraMove::LookThrough(camera.pinhole()));
        }
        button(ui, state, commands, Action::Frusta);
    });
    let choice = egui::ComboBox::from_id_salt("camera image")
        .selected_text(&layer.name)
        .width(ui.available_width());
    choice.truncate().show_ui(ui, |ui| {
        for other in state.stereo_layers() {
            if ui
                .selectable_label(other.id == layer.id, &other.name)
                .clicked()
            {
                commands.push(Command::ChooseCamera(other.id));
            }
        }
    });
}

impl SourceImage {
    pub fn show(
        &mut self,
        ui: &mut Ui,
        state: &AppState,
        commands: &mut Commands,
        layer: &Arc<Layer>,
    ) {
        ui.add_space(4.0);
        header(ui, state, commands, layer);
        if self
            .0
            .as_ref()
            .is_none_or(|shown| shown.layer_id != layer.id)
        {
            self.0 = Shown::new(ui, state, layer);
        }
        match self.0.as_mut().zip(layer.info.camera.as_ref()) {
            Some((shown, camera)) => shown.show(ui, state, commands, layer, &camera.image_frame),
            None => drop(ui.weak("Its image was not found. Put it beside the product.")),
        }
    }
}
