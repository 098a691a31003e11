//! Exact picks for the cursor and for clicks. They may have to load terrain, so they run in the
//! background.

use std::collections::VecDeque;
use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::task::{Task, Waker};
use crate::base::cache::Key;
use crate::geometry::{Projector, View};
use crate::model::{AttributeKind, Image, Mapping, Patch};
use crate::ops;
use crate::query::{Hit, Locator, PickReport, SourcePixel, source_pixel};
use crate::stream::LayerSet;

/// Pixels on each side of the picked one, in the close-up.
const CLOSE_UP_REACH: i64 = 15;
const THUMBNAIL_PIXELS: u32 = 512;

#[derive(Default)]
pub struct Probe {
    pub cursor: Tracker,
    /// For the scale bar and new clipping planes.
    pub centre: Tracker,
    pub picked: Option<Arc<Picked>>,
    /// In the order in which they were made, which a measurement must keep.
    pub clicks: VecDeque<Click>,
    /// The eye sees the terrain's underside.
    pub is_from_below: bool,
}

pub enum Click {
    /// The hit becomes a new point or takes the place of the `moved` one of the selected
    /// measurement.
    Pick {
        task: Task<Option<Arc<Picked>>>,
        moved: Option<usize>,
        is_in_image: bool,
    },
    /// A key or a double click that must wait for the points before it.
    Then(super::Action),
}

pub struct Picked {
    pub report: PickReport,
    pub source: Option<SourceView>,
    /// The camera that projects the source image, if one does.
    pub projector: Option<Projector>,
}

impl Picked {
    pub fn new(layer_set: &LayerSet, hit: &Hit) -> Self {
        let is_draped = layer_set
            .imagery
            .pixel_at(&hit.tile.layer, hit.position)
            .is_some();
        let source = source_pixel(layer_set, hit).filter(|_| !is_draped);
        let paints_it = |name: &String| {
            source
                .as_ref()
                .is_some_and(|source| source.texture.name == *name)
        };
        let camera = projectors(layer_set, hit.patch())
            .into_iter()
            .find(|(name, _)| paints_it(name));
        Self {
            report: PickReport::new(layer_set, hit),
            projector: camera.map(|(_, projector)| projector),
            source: source.as_ref().map(SourceView::new),
        }
    }
}

/// The cameras that project a patch's images, each with its image's name.
pub fn projectors(layer_set: &LayerSet, patch: &Patch) -> Vec<(String, Projector)> {
    let layers = patch.textures_in_use(layer_set.texture.as_deref()).iter();
    let projector = |mapping: &Mapping| {
        if let Mapping::Projected(matrix) = mapping {
            Projector::new(matrix, patch.origin)
        } else {
            None
        }
    };
    layers
        .filter_map(|layer| Some((layer.texture.name.clone(), projector(&layer.mapping)?)))
        .collect()
}

/// The image that paints a picked point. Each mark is where the point lies, from 0 to 1.
pub struct SourceView {
    pub whole: Image,
    pub mark: DVec2,
    pub close_up: Image,
    pub close_up_mark: DVec2,
}

impl SourceView {
    fn new(SourcePixel { image, pixel, .. }: &SourcePixel) -> Self {
        let middle = pixel.round();
        let side = 2 * CLOSE_UP_REACH + 1;
        let colours = image.colours();
        let near = |index: i64| {
            let x = middle.x as i64 + index % side - CLOSE_UP_REACH;
            let y = middle.y as i64 + index / side - CLOSE_UP_REACH;
            let is_inside =
                (0..image.width.into()).contains(&x) && (0..image.height.into()).contains(&y);
            if is_inside {
                colours[(y * i64::from(image.width) + x) as usize]
            } else {
                [0; 4]
            }
        };
        Self {
            whole: image.fitting(THUMBNAIL_PIXELS).into_owned(),
            mark: (*pixel + 0.5) / image.size(),
            close_up: Image::colour(
                side as u32,
                side as u32,
                (0..side * side).map(near).collect(),
            ),
            close_up_mark: (*pixel - middle) / side as f64 + 0.5,
        }
    }
}

/// A pixel of a view of some terrain.
type Question = (DVec2, View, Key);

/// The terrain under a pixel that keeps changing. One pick runs at a time, and the next is for
/// wherever it is by then.
#[derive(Default)]
pub struct Tracker {
    pub reading: Option<Reading>,
    running: Option<(Question, Task<Option<Reading>>)>,
}

#[derive(Clone, PartialEq)]
pub struct Reading {
    pub position: DVec3,
    pub layer: String,
    /// Where one is painted.
    pub change: Option<f64>,
}

impl Reading {
    fn of(hit: Hit) -> Self {
        let change = hit
            .patch()
            .attribute(AttributeKind::Change)
            .and_then(|change| change.interpolate(&hit.corners));
        Self {
            position: hit.position,
            layer: hit.tile.layer.name.clone(),
            change: change.filter(|change| change.is_finite()),
        }
    }
}

impl Tracker {
    pub fn point(&self) -> Option<DVec3> {
        self.reading.as_ref().map(|reading| reading.position)
    }

    pub fn follow(
        &mut self,
        waker: &Waker,
        layer_set: LayerSet,
        view: View,
        pixel: Option<DVec2>,
        radius: f64,
    ) {
        let Some(pixel) = pixel else {
            self.reading = None;
            self.running.take_if(|(_, task)| task.is_done());
            return;
        };
        let question = (pixel, view, layer_set.fingerprint().with(layer_set.cutaway));
        if let Some((asked, task)) = &self.running {
            if !task.is_done() {
                return;
            }
            let answer = task.value().cloned().flatten();
            if self.reading != answer {
                self.reading = answer;
                waker();
            }
            if *asked == question {
                return;
            }
        }
        // A locator counts from the middle of the first pixel.
        let locator = Locator::Pixel(pixel - 0.5, radius);
        let task = Task::spawn(waker, move |_| {
            Ok(ops::pick_one(&layer_set, locator, Some(&view))?.map(Reading::of))
        });
        self.running = Some((question, task));
    }
}
