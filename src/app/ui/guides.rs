//! Aids in the scene that are not part of a saved picture: clipping planes with their handles, and
//! projection cameras.

use egui::{Color32, CursorIcon, Rect, Sense, Ui, vec2};

use crate::app::commands::{Commands, Edit};
use crate::app::state::{AppState, projectors};
use crate::geometry::Projector;
use crate::overlay::WorldPainter;

const CLIP_COLOUR: Color32 = Color32::from_rgb(90, 200, 255);

const CAMERA_COLOUR: Color32 = Color32::from_rgb(255, 190, 90);

/// The nearest so many are drawn and listed.
const MOST_CAMERAS: usize = 24;

/// Cameras of one name that stand nearer to each other than this are one.
const SAME_CAMERA_METRES: f64 = 1e-3;
/// Frusta are drawn short, so that neighbours can be told apart.
const FRUSTUM_SHARE: f64 = 0.3;
/// In the interface's points.
const PLANE_HALF_SIDE: f64 = 110.0;
const NORMAL_HALF_LENGTH: f64 = 40.0;
const HANDLE_SIDE: f32 = 22.0;
/// A normal that appears shorter than this share of its length points at the eye.
const END_ON_SHARE: f32 = 0.25;

#[derive(Default)]
pub struct Guides {
    pub planes_hidden: bool,
}

/// Those of the stereo products, and then of the patches that are drawn, nearest first.
pub fn cameras_in_view(state: &AppState) -> Vec<(String, Projector)> {
    let layer_set = state.scene.layer_set();
    let patches = state
        .last_frame
        .list
        .tiles()
        .flat_map(|tile| tile.patches());
    let mut cameras: Vec<(String, Projector)> = Vec::new();
    let of_product = |layer: &std::sync::Arc<crate::model::Layer>| {
        Some((layer.name.clone(), layer.info.camera.as_ref()?.projector()?))
    };
    let of_products = layer_set.layers.iter().filter_map(of_product);
    for (name, projector) in
        of_products.chain(patches.flat_map(|patch| projectors(&layer_set, patch)))
    {
        let is_same = |(known_name, known): &(String, Projector)| {
            *known_name == name && known.eye.distance(projector.eye) <= SAME_CAMERA_METRES
        };
        if !cameras.iter().any(is_same) {
            cameras.push((name, projector));
        }
        if cameras.len() == MOST_CAMERAS {
            break;
        }
    }
    cameras
}

impl Guides {
    pub fn show(&self, ui: &Ui, painter: &WorldPainter, state: &AppState, commands: &mut Commands) {
        if state.switches.frusta {
            for (_, projector) in cameras_in_view(state) {
                paint_frustum(painter, &projector);
            }
        }
        if !self.planes_hidden {
            for index in 0..state.scene.settings.clip.len() {
                show_clip(ui, painter, state, commands, index);
            }
        }
    }
}

fn paint_frustum(painter: &WorldPainter, projector: &Projector) {
    let eye = projector.eye;
    let [a, b, c, d] = projector
        .corners
        .map(|corner| eye.lerp(corner, FRUSTUM_SHARE));
    for line in [&[a, b, c, d, a][..], &[a, eye, c], &[b, eye, d]] {
        painter.line(line, 1.0, CAMERA_COLOUR);
    }
    painter.dot(eye, 3.0, CAMERA_COLOUR);
}

fn show_clip(
    ui: &Ui,
    painter: &WorldPainter,
    state: &AppState,
    commands: &mut Commands,
    index: usize,
) {
    let anchor = state.clip_anchor(index);
    let mut plane = state.scene.settings.clip[index].0;
    let normal = plane.normal;
    let Some(place) = painter
        .place(anchor)
        .filter(|&place| painter.rect.contains(place))
    else {
        return;
    };
    let view = &painter.view;
    let metres_per_point =
        view.pixel_size(view.in_view_space(anchor).z) * painter.pixels_per_point();
    let compass = state.frame().compass(anchor);
    let across = normal
        .cross(compass.up)
        .try_normalize()
        .unwrap_or(compass.east);
    let corner = |(x, y): (f64, f64)| {
        anchor + (across * x + normal.cross(across) * y) * metres_per_point * PLANE_HALF_SIDE
    };
    let square = [
        (-1.0, -1.0),
        (1.0, -1.0),
        (1.0, 1.0),
        (-1.0, 1.0),
        (-1.0, -1.0),
    ]
    .map(corner);
    painter.line(&square, 1.2, CLIP_COLOUR);
    let half_normal = normal * metres_per_point * NORMAL_HALF_LENGTH;
    painter.line(
        &[anchor - half_normal, anchor + half_normal],
        2.0,
        CLIP_COLOUR,
    );

    let handle = ui
        .interact(
            Rect::from_center_size(place, egui::Vec2::splat(HANDLE_SIDE)),
            ui.scope_id().with(("clip", index)),
            Sense::DRAG,
        )
        .on_hover_cursor(CursorIcon::Grab)
        .on_hover_text("Drag to move this clip");
    let radius = if handle.hovered() || handle.dragged() {
        9.0
    } else {
        7.0
    };
    painter.dot(anchor, radius, CLIP_COLOUR);
    if handle.drag_delta() == egui::Vec2::ZERO {
        return;
    }
    // Along the normal as it appears; where that points at the eye, up and down.
    let mut along = painter
        .place(anchor + half_normal)
        .map_or(egui::Vec2::ZERO, |tip| {
            (tip - place) / NORMAL_HALF_LENGTH as f32
        });
    if along.length() < END_ON_SHARE {
        along = vec2(0.0, -normal.dot(view.camera.forward()).signum() as f32);
    }
    plane.offset -=
        f64::from(handle.drag_delta().dot(along) / along.length_sq()) * metres_per_point;
    commands.push(Edit::SetClip(index, plane));
}
