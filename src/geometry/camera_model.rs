//! JPL's camera models: CAHV for a linearised image, CAHVOR with radial distortion, and CAHVORE for
//! a fisheye whose entrance pupil moves. Pixel 0,0 is the middle of the top left pixel.

use glam::{DAffine3, DVec2, DVec3};

use super::{Camera, Ray};

/// Both iterations have settled long before this.
const MOST_ITERATIONS: usize = 30;
const SETTLED: f64 = 1e-13;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CameraModel {
    /// The centre, the axis, and the horizontal and vertical image vectors.
    pub c: DVec3,
    pub a: DVec3,
    pub h: DVec3,
    pub v: DVec3,
    pub lens: Option<Lens>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lens {
    /// The optical axis, of unit length.
    pub o: DVec3,
    /// The radial terms.
    pub r: DVec3,
    pub fisheye: Option<Fisheye>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fisheye {
    /// The terms of the entrance pupil's movement.
    pub e: DVec3,
    /// 1 for a perspective lens, and 0 for an equidistant one.
    pub linearity: f64,
}

fn even_polynomial(terms: DVec3, x: f64) -> f64 {
    terms.x + x * x * (terms.y + x * x * terms.z)
}

impl Lens {
    fn linearity(&self) -> f64 {
        self.fisheye.map_or(1.0, |fisheye| fisheye.linearity)
    }

    /// How far ahead of the centre the entrance pupil is, for a ray at this angle to the axis.
    fn pupil_shift(&self, angle: f64) -> f64 {
        let shift =
            |fisheye: Fisheye| (angle / angle.sin() - 1.0) * even_polynomial(fisheye.e, angle);
        self.fisheye.filter(|_| angle != 0.0).map_or(0.0, shift)
    }

    /// The radius in the ideal image. `None` for an angle that the lens cannot see.
    fn radius_at(&self, angle: f64) -> Option<f64> {
        let linearity = self.linearity();
        let radius = match linearity {
            0.0 => angle,
            _ if linearity > 0.0 => (linearity * angle).tan() / linearity,
            _ => (linearity * angle).sin() / linearity,
        };
        ((linearity * angle).abs() < std::f64::consts::FRAC_PI_2).then_some(radius)
    }

    fn angle_at(&self, radius: f64) -> f64 {
        match self.linearity() {
            0.0 => radius,
            linearity if linearity > 0.0 => (linearity * radius).atan() / linearity,
            linearity => (linearity * radius).asin() / linearity,
        }
    }

    fn distorted(&self, radius: f64) -> f64 {
        radius * (1.0 + even_polynomial(self.r, radius))
    }

    fn distortion_slope(&self, radius: f64) -> f64 {
        1.0 + even_polynomial(self.r * DVec3::new(1.0, 3.0, 5.0), radius)
    }

    /// The direction in which a point seems to lie. Far off the axis the polynomial turns back, and
    /// would put a point that is out of view into the image.
    fn apparent(&self, offset: DVec3) -> Option<DVec3> {
        let depth = offset.dot(self.o);
        let sideways = offset - depth * self.o;
        let Some(outwards) = sideways.try_normalize() else {
            return Some(offset);
        };
        let mut angle = sideways.length().atan2(depth);
        for _ in (0..MOST_ITERATIONS).filter(|_| self.fisheye.is_some()) {
            let before = angle;
            angle = sideways.length().atan2(depth - self.pupil_shift(before));
            if (angle - before).abs() < SETTLED {
                break;
            }
        }
        let radius = self
            .radius_at(angle)
            .filter(|&radius| self.distortion_slope(radius) > 0.0)?;
        Some(self.o + outwards * self.distorted(radius))
    }

    /// The reverse: the shift of the pupil, and the true direction.
    fn actual(&self, apparent: DVec3) -> (f64, DVec3) {
        let depth = apparent.dot(self.o);
        let sideways = apparent - depth * self.o;
        let seen = sideways.length() / depth;
        let newton_step = |radius: f64, _: usize| {
            radius - (self.distorted(radius) - seen) / self.distortion_slope(radius)
        };
        let angle = self.angle_at((0..MOST_ITERATIONS).fold(seen, newton_step));
        (
            self.pupil_shift(angle),
            self.o * angle.cos() + sideways.normalize_or_zero() * angle.sin(),
        )
    }
}

impl CameraModel {
    pub fn name(&self) -> &'static str {
        match self.lens {
            None => "CAHV",
            Some(Lens { fisheye: None, .. }) => "CAHVOR",
            Some(_) => "CAHVORE",
        }
    }

    /// The transform must be rigid.
    pub fn moved(&self, transform: &DAffine3) -> Self {
        let [a, h, v] = [self.a, self.h, self.v].map(|vector| transform.transform_vector3(vector));
        let lens = self.lens.map(|lens| Lens {
            o: transform.transform_vector3(lens.o),
            ..lens
        });
        Self {
            c: transform.transform_point3(self.c),
            a,
            h,
            v,
            lens,
        }
    }

    /// `None` for a point that is behind the camera.
    pub fn project(&self, point: DVec3) -> Option<DVec2> {
        let offset = point - self.c;
        let seen = self
            .lens
            .map_or(Some(offset), |lens| lens.apparent(offset))?;
        let depth = seen.dot(self.a);
        (depth > 0.0).then(|| DVec2::new(seen.dot(self.h), seen.dot(self.v)) / depth)
    }

    pub fn ray(&self, pixel: DVec2) -> Option<Ray> {
        let along = (self.v - pixel.y * self.a).cross(self.h - pixel.x * self.a);
        let apparent = along * along.dot(self.a).signum();
        let Some(lens) = self.lens else {
            return Ray::new(self.c, apparent);
        };
        let (shift, direction) = lens.actual(apparent);
        Ray::new(self.c + shift * lens.o, direction)
    }

    /// The pinhole that is nearest to it, for an image of this size, aimed so far ahead.
    pub fn pinhole(&self, size: DVec2, distance: f64) -> Camera {
        let middle = self
            .ray((size - 1.0) / 2.0)
            .map_or(self.a, |ray| ray.direction);
        let down = self.v - self.v.dot(self.a) * self.a;
        Camera {
            eye: self.c,
            target: self.c + middle * distance,
            up: -down.normalize_or_zero(),
            fov: (2.0 * (size.y / (2.0 * down.length())).atan()).to_degrees(),
            ortho: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// It looks along +X with a focal length of 500 pixels, and its principal point is 320, 240.
    fn model(lens: Option<Lens>) -> CameraModel {
        CameraModel {
            c: DVec3::new(1.0, 2.0, -1.5),
            a: DVec3::X,
            h: DVec3::new(320.0, 500.0, 0.0),
            v: DVec3::new(240.0, 0.0, 500.0),
            lens,
        }
    }

    fn lens(r: DVec3, fisheye: Option<Fisheye>) -> Option<Lens> {
        Some(Lens {
            o: DVec3::X,
            r,
            fisheye,
        })
    }

    #[test]
    fn each_model_puts_a_point_where_its_formula_does() {
        let point = model(None).c + DVec3::new(4.0, 2.0, 0.0);
        let column = |lens| model(lens).project(point).unwrap().x - 320.0;
        let fisheye = |linearity| {
            Some(Fisheye {
                e: DVec3::ZERO,
                linearity,
            })
        };
        assert!((column(None) - 250.0).abs() < 1e-9);
        assert!((column(lens(DVec3::new(0.0, 0.1, 0.0), None)) - 250.0 * 1.025).abs() < 1e-9);
        assert!((column(lens(DVec3::ZERO, fisheye(0.0))) - 500.0 * 0.5f64.atan()).abs() < 1e-9);
        assert!((column(lens(DVec3::ZERO, fisheye(-1.0))) - 500.0 / 5f64.sqrt()).abs() < 1e-9);
    }

    #[test]
    fn a_pixels_ray_is_projected_back_onto_it() {
        let r = DVec3::new(1e-4, -0.012, -0.007);
        let fisheye = |linearity| {
            Some(Fisheye {
                e: DVec3::new(0.003, 0.008, -0.002),
                linearity,
            })
        };
        for lens in [
            None,
            lens(r, None),
            lens(r, fisheye(0.37)),
            lens(r, fisheye(0.0)),
            lens(r, fisheye(-0.5)),
        ] {
            for pixel in [
                DVec2::ZERO,
                DVec2::new(320.0, 240.0),
                DVec2::new(639.0, 100.5),
            ] {
                let camera = model(lens);
                let back = camera.project(camera.ray(pixel).unwrap().at(0.7)).unwrap();
                assert!(
                    back.distance(pixel) < 1e-7,
                    "{lens:?}: {pixel} came back as {back}"
                );
            }
        }
    }

    #[test]
    fn a_point_where_the_distortion_has_turned_back_is_not_in_the_image() {
        let camera = model(lens(DVec3::new(0.0, 0.0, -0.01), None));
        assert_eq!(camera.project(camera.c + DVec3::new(1.0, 3.16, 0.0)), None);
        assert_eq!(camera.project(camera.c - DVec3::X), None);
    }
}
