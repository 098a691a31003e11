//! The marks in the corners of the view.

use egui::{Align2, Color32, FontId, Mesh, Rect, Shape, Stroke, pos2, vec2};

use super::world_painter::{SHADOW, WorldPainter};
use crate::base::units::{fixed, round_length};
use crate::geometry::Frame;
use crate::model::class_label;
use crate::render::{Legend, class_colour};

const MARGIN: f32 = 12.0;

/// Sizes are in the interface's points.
const LONGEST_SCALE_BAR: f64 = 150.0;
const LEGEND_SIZE: egui::Vec2 = vec2(230.0, 54.0);
const RAMP_INSET: egui::Vec2 = vec2(10.0, 22.0);
const RAMP_SIZE: egui::Vec2 = vec2(210.0, 10.0);
const TEXT_SIZE: f32 = 12.0;
const CREDITS_SIZE: f32 = 11.0;
const NEEDLE_LENGTH: f32 = 14.0;
const NEEDLE_HALF_WIDTH: f32 = 4.5;
const LETTER_DISTANCE: f32 = 21.0;
const NORTH_COLOUR: Color32 = Color32::from_rgb(255, 96, 80);

/// A needle that points north, for a viewer whose heading is the top of the dial.
pub fn north_arrow(world_painter: &WorldPainter, frame: &Frame) {
    const RADIUS: f32 = 28.0;
    let camera = world_painter.view.camera;
    let painter = &world_painter.painter;
    let compass = frame.compass(camera.target);
    let heading = compass
        .bearing(compass.up.cross(camera.axes().x_axis))
        .unwrap_or(0.0)
        .to_radians() as f32;
    let north = vec2(-heading.sin(), -heading.cos());
    let centre = world_painter.rect.right_top() + vec2(-1.0, 1.0) * (RADIUS + MARGIN);
    painter.circle_filled(centre, RADIUS, SHADOW);
    for (way, colour) in [(north, NORTH_COLOUR), (-north, Color32::from_gray(215))] {
        let corners = vec![
            centre + way * NEEDLE_LENGTH,
            centre - way.rot90() * NEEDLE_HALF_WIDTH,
            centre + way.rot90() * NEEDLE_HALF_WIDTH,
        ];
        painter.add(Shape::convex_polygon(corners, colour, Stroke::NONE));
    }
    painter.text(
        centre + north * LETTER_DISTANCE,
        Align2::CENTER_CENTER,
        "N",
        FontId::proportional(TEXT_SIZE),
        Color32::WHITE,
    );
}

pub fn legend(world_painter: &WorldPainter, legend: &Legend) {
    // A tolerance is a step in the colours, which takes more of these to show.
    let steps: u32 = if legend
        .distances
        .is_some_and(|scale| scale.tolerance.is_some())
    {
        210
    } else {
        32
    };
    if !legend.classes.is_empty() {
        return class_legend(world_painter, legend);
    }
    let painter = &world_painter.painter;
    let font = FontId::proportional(TEXT_SIZE);
    let [low, high] = legend.range;
    let plate = Align2::RIGHT_BOTTOM.anchor_size(
        world_painter.rect.right_bottom() - vec2(MARGIN, MARGIN),
        LEGEND_SIZE,
    );
    let bar = Rect::from_min_size(plate.min + RAMP_INSET, RAMP_SIZE);
    painter.rect_filled(plate, 5.0, SHADOW);
    let mut mesh = Mesh::default();
    for step in 0..=steps {
        let share = step as f32 / steps as f32;
        let [red, green, blue, _] = legend.colour(share.into());
        for y in [bar.top(), bar.bottom()] {
            mesh.colored_vertex(
                pos2(bar.left() + bar.width() * share, y),
                Color32::from_rgb(red, green, blue),
            );
        }
    }
    mesh.indices
        .extend((0..2 * steps).flat_map(|first| [first, first + 1, first + 2]));
    painter.add(mesh);
    let title = if legend.unit.is_empty() {
        legend.title.clone()
    } else {
        format!("{} ({})", legend.title, legend.unit)
    };
    painter.text(
        bar.left_top() - vec2(0.0, 4.0),
        Align2::LEFT_BOTTOM,
        title,
        font.clone(),
        Color32::WHITE,
    );
    let decimals = (2.0 - (high - low).log10()).ceil().clamp(0.0, 6.0) as usize;
    for (share, align) in [
        (0.0, Align2::LEFT_TOP),
        (0.5, Align2::CENTER_TOP),
        (1.0, Align2::RIGHT_TOP),
    ] {
        let value = match legend.distances.and_then(|scale| scale.tolerance) {
            Some(tolerance) if share == 0.5 && tolerance > 0.0 => format!("±{tolerance}"),
            _ => fixed(low + (high - low) * f64::from(share), decimals),
        };
        painter.text(
            bar.lerp_inside(vec2(share, 1.3)),
            align,
            value,
            font.clone(),
            Color32::WHITE,
        );
    }
}

/// A swatch and a name for each class, as many as there is room for.
fn class_legend(world_painter: &WorldPainter, legend: &Legend) {
    const ROW_HEIGHT: f32 = 17.0;
    const SWATCH_SIDE: f32 = 11.0;
    const WIDTH: f32 = 170.0;
    /// The north arrow needs the rest.
    const MOST_SHARE_OF_HEIGHT: f32 = 0.7;
    let painter = &world_painter.painter;
    let room =
        (world_painter.rect.height() * MOST_SHARE_OF_HEIGHT / ROW_HEIGHT).max(3.0) as usize - 2;
    let classes: Vec<u8> = legend.classes.iter().collect();
    let (listed, others) = classes.split_at(classes.len().min(room));
    let mut rows: Vec<(Option<u8>, String)> = vec![(None, legend.title.clone())];
    rows.extend(
        listed
            .iter()
            .map(|&class| (Some(class), class_label(class))),
    );
    rows.extend((!others.is_empty()).then(|| (None, format!("and {} more", others.len()))));

    let size = vec2(WIDTH, rows.len() as f32 * ROW_HEIGHT + RAMP_INSET.x);
    let plate = Align2::RIGHT_BOTTOM.anchor_size(
        world_painter.rect.right_bottom() - vec2(MARGIN, MARGIN),
        size,
    );
    painter.rect_filled(plate, 5.0, SHADOW);
    for (index, (class, text)) in rows.into_iter().enumerate() {
        let mut start = plate.min
            + vec2(
                RAMP_INSET.x,
                (RAMP_INSET.x + ROW_HEIGHT) / 2.0 + index as f32 * ROW_HEIGHT,
            );
        if let Some([red, green, blue, _]) = class.map(class_colour) {
            let swatch = Align2::LEFT_CENTER.anchor_size(start, egui::Vec2::splat(SWATCH_SIDE));
            painter.rect_filled(swatch, 2.0, Color32::from_rgb(red, green, blue));
            start.x += ROW_HEIGHT;
        }
        painter.text(
            start,
            Align2::LEFT_CENTER,
            text,
            FontId::proportional(TEXT_SIZE),
            Color32::WHITE,
        );
    }
}

pub fn scale_bar(world_painter: &WorldPainter, at: glam::DVec3) {
    let metres_per_point = world_painter
        .view
        .pixel_size(world_painter.view.in_view_space(at).z)
        * world_painter.pixels_per_point();
    if !metres_per_point.is_normal() || metres_per_point < 0.0 {
        return;
    }
    let length = round_length(metres_per_point * LONGEST_SCALE_BAR);
    let (unit, name) = [(1e3, "km"), (1.0, "m"), (1e-2, "cm")]
        .into_iter()
        .find(|unit| length >= unit.0 * 0.999)
        .unwrap_or((1e-3, "mm"));
    let mut text = format!("{} {name}", (length / unit * 1e3).round() / 1e3);
    if world_painter.view.camera.ortho.is_none() {
        text += " at the centre";
    }
    if world_painter.view.exaggeration.factor != 1.0 {
        text += &format!(
            ", heights × {}",
            (world_painter.view.exaggeration.factor * 100.0).round() / 100.0
        );
    }
    let start = world_painter.rect.left_bottom() + vec2(MARGIN, -30.0);
    let end = start + vec2((length / metres_per_point) as f32, 0.0);
    for stroke in [Stroke::new(4.0, SHADOW), Stroke::new(1.6, Color32::WHITE)] {
        world_painter.painter.add(Shape::line(
            vec![start - vec2(0.0, 6.0), start, end, end - vec2(0.0, 6.0)],
            stroke,
        ));
    }
    world_painter.label(
        start - vec2(2.0, 9.0),
        Align2::LEFT_BOTTOM,
        &text,
        TEXT_SIZE,
        Color32::WHITE,
    );
}

pub fn credits(world_painter: &WorldPainter, credits: &[String]) {
    if !credits.is_empty() {
        let corner = world_painter.rect.left_bottom() + vec2(4.0, -4.0);
        world_painter.label(
            corner,
            Align2::LEFT_BOTTOM,
            &credits.join(" · "),
            CREDITS_SIZE,
            Color32::from_gray(220),
        );
    }
}

/// Where the scale bar and the legend will be, for labels to avoid.
pub fn corners_in_use(overlay: &super::Overlay, view: Rect) -> impl Iterator<Item = Rect> {
    let corner =
        |align: Align2, size: egui::Vec2| align.align_size_within_rect(size, view.shrink(MARGIN));
    let scale_bar = overlay
        .scale_at
        .map(|_| corner(Align2::LEFT_BOTTOM, LEGEND_SIZE * 0.75));
    scale_bar.into_iter().chain(
        overlay
            .legend
            .as_ref()
            .map(|_| corner(Align2::RIGHT_BOTTOM, LEGEND_SIZE)),
    )
}
