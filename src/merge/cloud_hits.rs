//! Where a window's rays meet the surface through a cloud's points.
//!
//! Each point is given to its nearest ray, which keeps those of the foremost surface. Gaps up to the
//! usual width are closed, and each ray that is then covered meets a plane through the points near it.

use glam::{DVec2, DVec3, Vec2};

use super::bins::DUST_REACH_RAYS;
use super::bins::Fit;
use super::bins::{Bins, FIT_REACH_SIDES, Located, Pyramid};
use super::layers::{Hits, ScannedLayer};
use super::rays::{Rays, TURN_MULTIPLE};
use super::window::Window;
use crate::base::error::Result;
use crate::model::{AttributeKind, Patch, Topology};
use crate::query::widest_gap;

/// A window's points are gone through twice. More than these are read twice too.
const MOST_KEPT_POINTS: usize = 1 << 21;
/// A point's place is rounded to this share of a ray's step, so that it is the same in every window.
const PLACE_STEPS: f64 = 1024.0;

/// `None` if no point lies there.
pub fn of(
    layer: &ScannedLayer,
    rays: &dyn Rays,
    window: &Window,
    ray_spacing: f64,
) -> Result<Option<Hits>> {
    let half_gap = widest_gap(&layer.layer_set, layer.spacing) / 2.0 / ray_spacing;
    let closing_radius = (half_gap.ceil() as usize).clamp(1, TURN_MULTIPLE);
    let largest_side = closing_radius.next_power_of_two().max(2);
    let margin = (2 * closing_radius)
        .max((FIT_REACH_SIDES * largest_side as f64) as usize + DUST_REACH_RAYS)
        + 1;
    let wide = window.grown(margin).aligned(largest_side);
    let Some(bins) = gather(layer, rays, &wide)? else {
        return Ok(None);
    };

    let radius = closing_radius as f32;
    let from_points = wide.distances(bins.occupied());
    let from_open = wide.distances(from_points.iter().map(|&distance| distance > radius));
    let pyramid = Pyramid::new(bins, largest_side);
    let mut hits = Hits::none(window);
    for (index, ray) in window.rays().enumerate() {
        let in_wide = wide.index(ray);
        let has_points = from_points[in_wide] == 0.0;
        let is_covered = has_points || from_open[in_wide] > radius;
        if is_covered
            && let Some(Fit { range, colour }) =
                pyramid.hit((ray - wide.first).as_dvec2(), has_points)
        {
            hits.ranges[index] = range;
            hits.colours[index] = colour;
        }
    }
    Ok(Some(hits))
}

fn gather<'a>(
    layer: &ScannedLayer,
    rays: &'a dyn Rays,
    window: &Window,
) -> Result<Option<Bins<'a>>> {
    let mut nearest: Vec<f64> = Vec::new();
    let mut kept: Option<Vec<Located>> = Some(Vec::new());
    for_each_point(layer, rays, window, |point| {
        nearest.resize(window.ray_count(), f64::INFINITY);
        let range = &mut nearest[point.bin(window.size)];
        *range = range.min(point.range);
        kept.take_if(|kept| kept.len() >= MOST_KEPT_POINTS);
        if let Some(kept) = &mut kept {
            kept.push(point);
        }
    })?;
    if nearest.is_empty() {
        return Ok(None);
    }
    let mut bins = Bins::new(rays, window.size);
    let add = |point: Located| bins.add_if_foremost(&point, nearest[point.bin(window.size)]);
    match kept {
        Some(points) => points.into_iter().for_each(add),
        None => for_each_point(layer, rays, window, add)?,
    }
    Ok(Some(bins))
}

/// Its own colour, or else its intensity as a grey. Alpha is 0 if it has neither.
fn colours(patch: &Patch, intensity_range: Option<[f64; 2]>) -> impl Fn(usize) -> [u8; 4] {
    let intensities = patch
        .attribute(AttributeKind::Intensity)
        .zip(intensity_range.filter(|[low, high]| low < high));
    move |point: usize| {
        let grey = || {
            let (intensities, [low, high]) = intensities?;
            let share = Some((f64::from(intensities.values[point]) - low) / (high - low))
                .filter(|share| !share.is_nan())?;
            Some(crate::model::colour_bytes(DVec3::splat(share)))
        };
        patch
            .colours
            .get(point)
            .copied()
            .filter(|colour| colour[3] > 0)
            .or_else(grey)
            .unwrap_or_default()
    }
}

/// A point is visited more than once if the window goes more than once round.
fn for_each_point(
    layer: &ScannedLayer,
    rays: &dyn Rays,
    window: &Window,
    mut visit: impl FnMut(Located),
) -> Result<()> {
    let layer_set = &layer.layer_set;
    let intensity_range = layer.layer().framing_hint().point_values.intensities;
    let turn = if rays.is_fan() {
        (rays.size()[0] - 1) as f64
    } else {
        f64::INFINITY
    };
    let end = DVec2::from(window.size.map(|count| count as f64));
    // From the outer corner of the window's first bin.
    let corner = window.first.as_dvec2() - 0.5;
    let reach = rays.reach();
    layer.for_each_tile(rays, window, |tile| {
        for patch in tile
            .patches()
            .iter()
            .filter(|patch| patch.topology == Topology::Points)
        {
            let colour_of = colours(patch, intensity_range);
            for vertex in patch.vertices() {
                let point = patch.origin + patch.local(vertex, layer_set.offset_scale);
                let Some(found) = rays.locate(point, window) else {
                    continue;
                };
                let mut place =
                    (found.truncate() * PLACE_STEPS).as_i64vec2().as_dvec2() / PLACE_STEPS - corner;
                let is_seen = place.y >= 0.0 && place.y < end.y && found.z > 0.0 && found.z < reach;
                if !is_seen || !layer_set.is_within_clips(point) {
                    continue;
                } else if turn.is_finite() {
                    place.x = place.x.rem_euclid(turn);
                }
                while (0.0..end.x).contains(&place.x) {
                    let from_corner: Vec2 = place.as_vec2();
                    visit(Located {
                        from_corner,
                        range: found.z,
                        colour: colour_of(vertex as usize),
                    });
                    place.x += turn;
                }
            }
        }
    })
}
