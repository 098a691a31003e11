//! Aids in the scene that are not part of a saved picture: clipping planes with their handles, and projection cameras.

use egui::{Color32, CursorIcon, Rect, Sense, Ui, vec2};
use glam::DVec3;

use crate::app::state::AppState;
use crate::geometry::{Plane, Projector};
use crate::model::{Mapping, Patch};
use crate::overlay::WorldPainter;
use crate::scene::values::Clip;
use crate::stream::LayerSet;

const CLIP_COLOUR: Color32 = Color32::from_rgb(90, 200, 255);
const CAMERA_COLOUR: Color32 = Color32::from_rgb(255, 190, 90);
/// The nearest so many are drawn and listed.
const MOST_CAMERAS: usize = 24;

#[derive(Default)]
pub struct Guides {
    pub planes_hidden: bool,
    pub frusta: bool,
    /// For each clipping plane, where its handle is.
    anchors: Vec<DVec3>,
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

impl AppState {
    /// Those of the patches that are drawn, nearest first.
    pub fn cameras_in_view(&self) -> Vec<(String, Projector)> {
        let layer_set = self.scene.layer_set();
        let patches = self.drawn.list.tiles().flat_map(|tile| tile.patches());
        let mut cameras: Vec<(String, Projector)> = Vec::new();
        for camera in patches.flat_map(|patch| projectors(&layer_set, patch)) {
            if cameras.len() == MOST_CAMERAS {
                break;
            } else if cameras
                .iter()
                .all(|(name, known)| *name != camera.0 || known.eye.distance(camera.1.eye) > 1e-3)
            {
                cameras.push(camera);
            }
        }
        cameras
    }

    pub fn look_through(&mut self, projector: &Projector) {
        self.drive = None;
        self.gestures.flying = true;
        self.set_camera(projector.camera());
    }

    /// Where a new plane goes: through the last picked point, or else the terrain in the middle of the view. The
    /// camera's target is the last choice, since it may lie below all the ground.
    pub fn clip_place(&self) -> DVec3 {
        let picked = self
            .probe
            .picked
            .as_ref()
            .map(|picked| picked.report.position);
        picked
            .or(self.probe.centre.point)
            .unwrap_or(self.view.camera.target)
    }

    pub fn add_clip(&mut self, kept_side: DVec3) {
        let place = self.clip_place();
        self.guides
            .anchors
            .resize(self.scene.settings.clip.len(), place);
        self.guides.anchors.push(place);
        self.scene
            .settings
            .clip
            .push(Clip(Plane::through(place, kept_side)));
    }

    pub fn remove_clip(&mut self, index: usize) {
        self.scene.settings.clip.remove(index);
        if index < self.guides.anchors.len() {
            self.guides.anchors.remove(index);
        }
    }

    /// The point of a plane about which it is drawn and turned.
    pub fn clip_anchor(&mut self, index: usize) -> DVec3 {
        self.guides
            .anchors
            .resize(self.scene.settings.clip.len(), self.view.camera.target);
        self.guides.anchors[index] = self.scene.settings.clip[index]
            .0
            .project(self.guides.anchors[index]);
        self.guides.anchors[index]
    }

    pub fn show_guides(&mut self, ui: &Ui, world_painter: &WorldPainter) {
        for (_, Projector { eye, corners, .. }) in if self.guides.frusta {
            self.cameras_in_view()
        } else {
            Vec::new()
        } {
            // Drawn short, so that neighbours can be told apart.
            let [a, b, c, d] = corners.map(|corner| eye.lerp(corner, 0.3));
            [&[a, b, c, d, a][..], &[a, eye, c], &[b, eye, d]]
                .into_iter()
                .for_each(|line| world_painter.line(line, 1.0, CAMERA_COLOUR));
            world_painter.dot(eye, 3.0, CAMERA_COLOUR);
        }
        for index in 0..if self.guides.planes_hidden {
            0
        } else {
            self.scene.settings.clip.len()
        } {
            self.show_clip(ui, world_painter, index);
        }
    }

    fn show_clip(&mut self, ui: &Ui, world_painter: &WorldPainter, index: usize) {
        let (anchor, normal) = (
            self.clip_anchor(index),
            self.scene.settings.clip[index].0.normal,
        );
        let Some(place) = world_painter
            .place(anchor)
            .filter(|&place| world_painter.rect.contains(place))
        else {
            return;
        };
        let point = world_painter
            .view
            .pixel_size(world_painter.view.in_view_space(anchor).z)
            * world_painter.pixels_per_point();
        let compass = self.scene.layer_set().frame().compass(anchor);
        let across = normal
            .cross(compass.up)
            .try_normalize()
            .unwrap_or(compass.east);
        let corner =
            |(x, y): (f64, f64)| anchor + (across * x + normal.cross(across) * y) * point * 110.0;
        world_painter.line(
            &[
                (-1.0, -1.0),
                (1.0, -1.0),
                (1.0, 1.0),
                (-1.0, 1.0),
                (-1.0, -1.0),
            ]
            .map(corner),
            1.2,
            CLIP_COLOUR,
        );
        world_painter.line(
            &[
                anchor - normal * point * 40.0,
                anchor + normal * point * 40.0,
            ],
            2.0,
            CLIP_COLOUR,
        );
        let handle = ui.interact(
            Rect::from_center_size(place, vec2(22.0, 22.0)),
            ui.scope_id().with(("clip", index)),
            Sense::DRAG,
        );
        let handle = handle
            .on_hover_cursor(CursorIcon::Grab)
            .on_hover_text("Drag to move this clipping plane");
        world_painter.dot(
            anchor,
            if handle.hovered() || handle.dragged() {
                9.0
            } else {
                7.0
            },
            CLIP_COLOUR,
        );
        // Along the normal as it appears; where that points at the eye, up and down.
        let along = world_painter
            .place(anchor + normal * point * 10.0)
            .map_or(egui::Vec2::ZERO, |tip| (tip - place) / 10.0);
        let along = if along.length() < 0.25 {
            vec2(
                0.0,
                -normal.dot(world_painter.view.camera.forward()).signum() as f32,
            )
        } else {
            along
        };
        self.scene.settings.clip[index].0.offset -=
            f64::from(handle.drag_delta().dot(along) / along.length_sq()) * point;
    }
}
