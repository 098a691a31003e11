//! The ways of naming a point on the terrain.

use std::fmt;

use glam::{DVec2, DVec3, Vec3Swizzles};

use super::pick::{Hit, pick_pixel};
use super::point_pick::{Clouds, cast_at_all};
use crate::base::cache::Key;
use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::crs::Georeference;
use crate::design::Chainage;
use crate::geometry::{Frame, Plane, Ray, View};
use crate::model::FramedModel;
use crate::model::TileRef;
use crate::model::Usage;
use crate::stream::LayerSet;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Locator {
    Ray {
        origin: DVec3,
        direction: DVec3,
    },
    /// The two coordinates that are not the up axis.
    At(DVec2),
    LonLat(DVec2),
    /// Whole numbers are the middles of pixels. Isolated points within the radius count too.
    Pixel(DVec2, f64),
    /// Of a stereo product's camera image. Whole numbers are the middles of pixels.
    ImagePixel(DVec2),
    /// No picking: the point itself.
    Point(DVec3),
    /// No picking: that point of the alignment.
    Chainage(Chainage),
}

impl Locator {
    /// The topmost hit straight above or below a point of a local frame.
    pub fn under(point: DVec3, up: DVec3) -> Self {
        Self::At(match up.abs().max_position() {
            0 => point.yz(),
            1 => point.xz(),
            _ => point.xy(),
        })
    }

    /// The surface there. Only a pixel needs the view.
    pub fn pick(&self, layer_set: &LayerSet, view: Option<&View>) -> Result<Option<Hit>> {
        let from_above = |hit: Hit| Hit {
            distance: None,
            ..hit
        };
        Ok(match (*self, layer_set.frame()) {
            (Self::Ray { origin, direction }, _) => cast_with_points(
                layer_set,
                &Ray::new(origin, direction).ok_or_else(|| {
                    Error::new(ErrorKind::InvalidRequest, "the ray has no direction").at(self)
                })?,
                f64::INFINITY,
            ),
            (Self::At(across), Frame::Local { up }) => {
                cast_with_points(layer_set, &plumb_line(layer_set, across, up), f64::INFINITY)
                    .map(from_above)
            }
            (Self::LonLat(place), _) if place.y.abs() > 90.0 => {
                fail!(InvalidRequest, "{self}: a latitude lies between -90 and 90")
            }
            (Self::LonLat(place), Frame::Body(body)) => {
                let (ray, reach) = body.plumb_line(place.x, place.y);
                cast_with_points(layer_set, &ray, reach).map(from_above)
            }
            (Self::LonLat(place), Frame::Local { .. })
                if let Some(Georeference::Map(map)) = layer_set.georeference() =>
            {
                return map
                    .place(place)
                    .map_or(Ok(None), |at| Self::At(at).pick(layer_set, view));
            }
            (Self::Pixel(pixel, radius), _) => pick_pixel(
                layer_set,
                view.ok_or_else(|| {
                    Error::new(ErrorKind::InvalidRequest, "a pixel needs a camera").at(self)
                })?,
                pixel + 0.5,
                radius,
            ),
            (Self::ImagePixel(pixel), _) => {
                seen_in_image(layer_set, pixel).map_err(|cause| cause.at(self))?
            }
            (Self::At(_), _) => fail!(
                InvalidRequest,
                "{self}: this data lies on a body, so use --lonlat"
            ),
            (Self::LonLat(_), _) => fail!(
                InvalidRequest,
                "{self}: this data has a local frame, so use --at"
            ),
            (Self::Point(_) | Self::Chainage(_), _) => fail!(
                InvalidRequest,
                "{self}: a point needs no picking; it is for `measure`"
            ),
        })
    }
}

fn cast_with_points(layer_set: &LayerSet, ray: &Ray, limit: f64) -> Option<Hit> {
    cast_at_all(layer_set, ray, limit, Clouds::All)
}

/// Only the product's own mesh counts, so that the hit is what that pixel shows.
fn seen_in_image(layer_set: &LayerSet, pixel: DVec2) -> Result<Option<Hit>> {
    let (layer, camera) = layer_set.stereo_camera()?;
    let size = match &camera.image {
        Some(texture) => layer_set
            .cache
            .get_or_load(Key::new(texture.id, 0), || texture.load())?
            .size(),
        None => camera.image_frame.size,
    };
    let place = Some((pixel + 0.5) / size).filter(|&place| FramedModel::holds(place));
    let ray = place.and_then(|place| camera.image_frame.ray_at(place));
    Ok(ray
        .and_then(|ray| cast_with_points(&layer_set.with_layers(vec![layer]), &ray, f64::INFINITY)))
}

/// A ray straight down from above all the data.
fn plumb_line(layer_set: &LayerSet, across: DVec2, up: DVec3) -> Ray {
    let foot = match up.abs().max_position() {
        0 => DVec3::new(0.0, across.x, across.y),
        1 => DVec3::new(across.x, 0.0, across.y),
        _ => across.extend(0.0),
    };
    let level = Plane::through(foot, up);
    let tops = layer_set.layers.iter().flat_map(|layer| {
        let bounds = |root: TileRef| {
            layer
                .source
                .likely_bounds(&root, layer_set.offset_scale, &|_| true)
        };
        layer
            .roots(Usage::MEASURE)
            .into_iter()
            .filter_map(bounds)
            .map(|bounds| bounds.span(&level).1)
    });
    Ray {
        origin: foot + up * (tops.reduce(f64::max).unwrap_or(0.0) + 1.0),
        direction: -up,
    }
}

impl fmt::Display for Locator {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ray {
                origin: o,
                direction: d,
            } => {
                write!(out, "--ray {},{},{},{},{},{}", o.x, o.y, o.z, d.x, d.y, d.z)
            }
            Self::At(place) => write!(out, "--at {},{}", place.x, place.y),
            Self::LonLat(place) => write!(out, "--lonlat {},{}", place.x, place.y),
            Self::Pixel(pixel, _) => write!(out, "--pixel {},{}", pixel.x, pixel.y),
            Self::ImagePixel(pixel) => write!(out, "--image-pixel {},{}", pixel.x, pixel.y),
            Self::Chainage(chainage) => write!(out, "--chainage {chainage}"),
            Self::Point(point) => write!(out, "--point {},{},{}", point.x, point.y, point.z),
        }
    }
}
