//! Planes through picked points: dip and strike, and the thickness of beds.

use glam::{DMat3, DVec2, DVec3};
use serde::Serialize;

use super::request::MeasureOptions;
use super::result::{MeasureResult, MeasureValues};
use crate::base::error::{Result, fail};
use crate::geometry::{Compass, Frame, Plane, principal_axes};

/// Points whose width is under this share of their length leave the plane free to turn about their
/// line.
const LEAST_WIDTH_SHARE: f64 = 0.01;
/// So do long, narrow sets that scatter off the plane nearly as much as across it.
const NARROW_WIDTH_SHARE: f64 = 0.2;
const LEAST_WIDTH_PER_RESIDUAL: f64 = 3.0;

const DISC_STEPS: u32 = 48;
/// Of the disc's radius.
const DIP_TICK_SHARE: f64 = 0.6;
/// A dip nearer than this to 0° or 90° is level or upright.
const DIP_TOLERANCE_DEGREES: f64 = 1e-7;

/// Of the greatest mean square.
const COLLINEAR_SHARE: f64 = 1e-12;
/// A direction that leans by less does not lean.
const LEAST_SINE: f64 = 1e-9;
const DISC_MARGIN: f64 = 1.1;

#[derive(Clone, Debug, Serialize)]
pub struct Attitude {
    pub normal: DVec3,
    pub centre: DVec3,
    pub dip_degrees: f64,
    /// This and the strike are `None` for a level plane.
    pub dip_direction_degrees: Option<f64>,
    /// By the right-hand rule.
    pub strike_degrees: Option<f64>,
    pub rms: f64,
    pub max_residual: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Thickness {
    pub true_thickness: f64,
    /// `None` for an upright bed.
    pub vertical_thickness: Option<f64>,
    pub dip_degrees: f64,
    pub dip_direction_degrees: Option<f64>,
}

pub struct FittedPlane {
    /// Why the plane is not to be trusted, if it is not.
    pub doubt: Option<&'static str>,
    pub centre: DVec3,
    /// Right-handed columns; the last is the normal, turned upwards.
    pub axes: DMat3,
    compass: Compass,
}

impl FittedPlane {
    /// The plane from which the points stray least, measured square to it.
    pub fn new(frame: &Frame, points: &[DVec3]) -> Result<Self> {
        let centre = points[0]
            + points.iter().map(|point| point - points[0]).sum::<DVec3>() / points.len() as f64;
        let (spreads, axes) = principal_axes(points.iter().map(|point| (point - centre, 1.0)));
        if spreads.y <= COLLINEAR_SHARE * spreads.z {
            fail!(
                InvalidRequest,
                "the points lie on a line, so they fit no plane"
            );
        }
        let [residual, width, length] = spreads.to_array().map(f64::sqrt);
        let is_rod =
            width < NARROW_WIDTH_SHARE * length && width < LEAST_WIDTH_PER_RESIDUAL * residual;
        let doubt = (is_rod || width < LEAST_WIDTH_SHARE * length)
            .then_some("the points lie nearly in a line, so the plane's tilt about it is uncertain; spread them out");
        Ok(Self {
            doubt,
            ..Self::with_normal(centre, axes.x_axis, frame.compass(centre))
        })
    }

    fn with_normal(centre: DVec3, normal: DVec3, compass: Compass) -> Self {
        // An upright plane has no upper side; it faces east, or else north.
        let leaning = [compass.up, compass.east, compass.north]
            .map(|way| normal.dot(way))
            .into_iter()
            .find(|part| part.abs() > LEAST_SINE);
        let normal = normal * leaning.unwrap_or(1.0).signum();
        let strike = Some(compass.up.cross(normal))
            .filter(|strike| strike.length() > LEAST_SINE)
            .map_or(compass.east, DVec3::normalize);
        Self {
            doubt: None,
            centre,
            axes: DMat3::from_cols(strike, normal.cross(strike), normal),
            compass,
        }
    }

    pub fn plane(&self) -> Plane {
        Plane::through(self.centre, self.axes.z_axis)
    }

    /// Across the plane, and above it.
    pub fn local(&self, point: DVec3) -> DVec3 {
        self.axes.transpose() * (point - self.centre)
    }

    fn dip(&self) -> f64 {
        self.compass
            .up
            .cross(self.axes.z_axis)
            .length()
            .atan2(self.compass.up.dot(self.axes.z_axis).abs())
            .to_degrees()
    }

    /// `None` for a level plane.
    fn dip_direction(&self) -> Option<f64> {
        self.compass
            .bearing(self.axes.z_axis)
            .filter(|_| self.dip() > DIP_TOLERANCE_DEGREES)
    }

    /// Adds the plane as a disc with the geologist's sign on it: the line of strike, and a tick
    /// down the dip.
    fn decorate(&self, radius: f64, mut result: MeasureResult) -> MeasureResult {
        let at = |across: DVec2| self.centre + self.axes * (across * radius).extend(0.0);
        let on_rim = |step: u32| {
            at(DVec2::from_angle(
                f64::from(step) / f64::from(DISC_STEPS) * std::f64::consts::TAU,
            ))
        };
        result.disc = (0..=DISC_STEPS).map(on_rim).collect();
        let strike_line = vec![at(-DVec2::X), at(DVec2::X)];
        let dip_tick = vec![self.centre, at(DVec2::Y * -DIP_TICK_SHARE)];
        result
            .with_lines([strike_line, dip_tick])
            .with_warning(self.doubt)
    }

    fn reach(&self, points: &[DVec3]) -> f64 {
        points
            .iter()
            .map(|&point| self.local(point).truncate().length())
            .fold(0.0, f64::max)
            * DISC_MARGIN
    }
}

pub fn plane(frame: &Frame, points: &[DVec3]) -> Result<MeasureResult> {
    let fitted = FittedPlane::new(frame, points)?;
    let residuals = || points.iter().map(|&point| fitted.local(point).z.abs());
    let rms =
        (residuals().map(|residual| residual * residual).sum::<f64>() / points.len() as f64).sqrt();
    let direction = fitted.dip_direction();
    let attitude = Attitude {
        normal: fitted.axes.z_axis + 0.0,
        centre: fitted.centre,
        dip_degrees: fitted.dip(),
        dip_direction_degrees: direction,
        strike_degrees: direction.map(|direction| (direction + 270.0) % 360.0),
        rms,
        max_residual: residuals().fold(0.0, f64::max),
    };
    Ok(fitted.decorate(
        fitted.reach(points),
        MeasureResult::new(MeasureValues::Plane(attitude)),
    ))
}

pub fn thickness(
    frame: &Frame,
    points: &[DVec3],
    options: &MeasureOptions,
) -> Result<MeasureResult> {
    let bed = &points[..points.len() - 1];
    let last = points[points.len() - 1];
    let fitted = match (options.dip, options.dip_direction) {
        (None, None) => FittedPlane::new(frame, bed)?,
        (Some(dip @ 0.0..=90.0), Some(direction)) => {
            let compass = frame.compass(bed[0]);
            let normal = compass.direction(direction, 90.0 - dip);
            let upward = FittedPlane::with_normal(bed[0], normal, compass);
            // At 90°, the user has said which way the plane faces.
            let side = upward.axes.z_axis.dot(normal).signum();
            FittedPlane {
                axes: upward.axes * DMat3::from_diagonal(DVec3::new(side, 1.0, side)),
                ..upward
            }
        }
        _ => fail!(
            InvalidRequest,
            "a given plane needs both a dip, from 0 to 90, and a dip direction"
        ),
    };
    let across = fitted.local(last).z;
    let dip = fitted.dip();
    let thickness = Thickness {
        true_thickness: across,
        vertical_thickness: (dip < 90.0 - DIP_TOLERANCE_DEGREES)
            .then(|| across / dip.to_radians().cos()),
        dip_degrees: dip,
        dip_direction_degrees: fitted.dip_direction(),
    };
    let plumb_line = vec![last, fitted.plane().project(last)];
    let result = MeasureResult::new(MeasureValues::Thickness(thickness)).with_lines([plumb_line]);
    Ok(fitted.decorate(fitted.reach(points).max(across.abs() * 0.5), result))
}
