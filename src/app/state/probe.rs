//! Exact picks for the cursor and for clicks. They may have to load terrain, so they run in the background.

use std::collections::VecDeque;

use egui::{ColorImage, TextureHandle, TextureOptions};
use glam::{DVec2, DVec3};

use super::AppState;
use super::task::Task;
use crate::app::ui::projectors;
use crate::base::cache::Key;
use crate::geometry::{Projector, View};
use crate::model::Image;
use crate::query::{PickReport, SourcePixel, pick_pixel, source_pixel};
use crate::stream::LayerSet;

/// An isolated point is picked within this many points of the cursor.
const PICK_RADIUS: f64 = 5.0;
/// Pixels on each side of the picked one, in the close-up.
const CLOSE_UP_REACH: i64 = 15;

#[derive(Clone)]
pub struct Picked {
    pub report: PickReport,
    pub source: Option<SourceView>,
    /// The camera that projects the source image, if one does.
    pub projector: Option<Projector>,
}

/// The image that paints a picked point.
#[derive(Clone)]
pub struct SourceView {
    pub whole: TextureHandle,
    /// Where the point lies in `whole`, from 0 to 1.
    pub mark: DVec2,
    pub close_up: TextureHandle,
    pub close_up_mark: DVec2,
}

/// A pixel of a view of some terrain.
type Question = (DVec2, View, Key);

enum Click {
    Pick(Task<Option<Picked>>, Option<usize>),
    /// The click before this was the first half of a double click.
    TakeBack,
}

/// The terrain under a pixel that keeps changing. One pick runs at a time, and the next is for wherever it is by then.
#[derive(Default)]
pub struct Tracker {
    pub point: Option<DVec3>,
    running: Option<(Question, Task<Option<DVec3>>)>,
}

#[derive(Default)]
pub struct Probe {
    pub cursor: Tracker,
    /// For the scale bar and new clipping planes.
    pub centre: Tracker,
    pub picked: Option<Picked>,
    /// In the order in which they were made, which a measurement must keep.
    clicks: VecDeque<Click>,
    last_click_hit: bool,
}

impl Tracker {
    fn follow(
        &mut self,
        context: &egui::Context,
        layer_set: LayerSet,
        view: View,
        pixel: Option<DVec2>,
        radius: f64,
    ) {
        let Some(pixel) = pixel else {
            self.point = None;
            self.running.take_if(|(_, task)| task.is_done());
            return;
        };
        let question = (pixel, view, layer_set.fingerprint().with(layer_set.cutaway));
        if let Some((asked, task)) = &self.running {
            let Some(answer) = task.result().map(|result| result.clone().ok().flatten()) else {
                return;
            };
            if std::mem::replace(&mut self.point, answer) != answer {
                context.request_repaint();
            }
            if *asked == question {
                return;
            }
        }
        let pick =
            move |_: &_| Ok(pick_pixel(&layer_set, &view, pixel, radius).map(|hit| hit.position));
        self.running = Some((question, Task::spawn(context, pick)));
    }
}

pub fn load_texture(
    context: &egui::Context,
    image: &Image,
    options: TextureOptions,
) -> TextureHandle {
    let size = [image.width as usize, image.height as usize];
    context.load_texture(
        "image",
        ColorImage::from_rgba_unmultiplied(size, image.colours().as_flattened()),
        options,
    )
}

impl SourceView {
    fn new(context: &egui::Context, SourcePixel { image, pixel, .. }: &SourcePixel) -> Self {
        let (middle, side, colours) = (pixel.round(), 2 * CLOSE_UP_REACH + 1, image.colours());
        let near = |index: i64| {
            let (x, y) = (
                middle.x as i64 + index % side - CLOSE_UP_REACH,
                middle.y as i64 + index / side - CLOSE_UP_REACH,
            );
            let inside =
                (0..image.width.into()).contains(&x) && (0..image.height.into()).contains(&y);
            if inside {
                colours[(y * i64::from(image.width) + x) as usize]
            } else {
                [0; 4]
            }
        };
        let close_up = Image::colour(
            side as u32,
            side as u32,
            (0..side * side).map(near).collect(),
        );
        Self {
            whole: load_texture(context, &image.fitting(512), TextureOptions::LINEAR),
            mark: (*pixel + 0.5) / image.size(),
            close_up: load_texture(context, &close_up, TextureOptions::NEAREST),
            close_up_mark: (*pixel - middle) / side as f64 + 0.5,
        }
    }
}

impl AppState {
    fn pick_radius(&self) -> f64 {
        PICK_RADIUS * f64::from(self.context.pixels_per_point())
    }

    pub fn hover(&mut self, pixel: Option<DVec2>) {
        let (layer_set, radius) = (self.pickable(), self.pick_radius());
        let centre = Some(self.view.pixels() / 2.0);
        self.probe
            .centre
            .follow(&self.context, layer_set.clone(), self.view, centre, radius);
        self.probe
            .cursor
            .follow(&self.context, layer_set, self.view, pixel, radius);
    }

    /// The hit becomes a new point or, with `moved`, takes the place of that point of the selected measurement.
    pub fn click(&mut self, pixel: DVec2, moved: Option<usize>) {
        let (layer_set, view, radius, context) = (
            self.pickable(),
            self.view,
            self.pick_radius(),
            self.context.clone(),
        );
        // The ray goes through the middle of the pixel, as that of `pick --pixel` does.
        let pick = move |_: &_| {
            Ok(
                pick_pixel(&layer_set, &view, pixel.floor() + 0.5, radius).map(|hit| {
                    let source = source_pixel(&layer_set, &hit);
                    let paints = |name: &String| {
                        source
                            .as_ref()
                            .is_some_and(|source| source.texture.name == *name)
                    };
                    Picked {
                        report: PickReport::new(&layer_set, &hit),
                        projector: projectors(&layer_set, hit.patch())
                            .into_iter()
                            .find(|camera| paints(&camera.0))
                            .map(|camera| camera.1),
                        source: source.map(|source| SourceView::new(&context, &source)),
                    }
                }),
            )
        };
        self.probe
            .clicks
            .push_back(Click::Pick(Task::spawn(&self.context, pick), moved));
    }

    pub fn take_back_click(&mut self) {
        self.probe.clicks.push_back(Click::TakeBack);
    }

    pub fn is_picking(&self) -> bool {
        !self.probe.clicks.is_empty()
    }

    pub fn take_picks(&mut self) {
        let finished =
            |click: &mut Click| !matches!(click, Click::Pick(task, _) if !task.is_done());
        while let Some(click) = self.probe.clicks.pop_front_if(finished) {
            let after_hit = std::mem::take(&mut self.probe.last_click_hit);
            match click {
                Click::TakeBack if after_hit => self
                    .workbench
                    .forget_last_change(&mut self.scene.measurements),
                Click::TakeBack => {}
                Click::Pick(task, moved) => {
                    if let Some(Some(picked)) = task.value() {
                        let (measurements, point) =
                            (&mut self.scene.measurements, picked.report.position);
                        let changed = match moved {
                            Some(index) => self.workbench.move_point(measurements, index, point),
                            None => self.workbench.add_point(measurements, point),
                        };
                        (self.probe.picked, self.probe.last_click_hit) =
                            (Some(picked.clone()), changed);
                    }
                }
            }
        }
    }
}
