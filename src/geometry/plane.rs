//! Planes, and cutting segments and polygons with them. A plane keeps the side to which its normal
//! points.

use glam::DVec3;

/// The points where `normal·p + offset` is zero. As a clip, it keeps the side that the normal
/// points to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plane {
    /// Of unit length.
    pub normal: DVec3,
    pub offset: f64,
}

impl Plane {
    pub fn through(point: DVec3, normal: DVec3) -> Self {
        let normal = normal.normalize_or(DVec3::Z);
        Self {
            normal,
            offset: -normal.dot(point),
        }
    }

    pub fn from_coefficients([a, b, c, d]: [f64; 4]) -> Option<Self> {
        let normal = DVec3::new(a, b, c);
        // A plane that was written out must read back bit for bit.
        let length = Some(normal.length())
            .filter(|length| (length - 1.0).abs() > 1e-15)
            .unwrap_or(1.0);
        length.is_normal().then(|| Self {
            normal: normal / length,
            offset: d / length,
        })
    }

    pub fn distance(&self, point: DVec3) -> f64 {
        self.normal.dot(point) + self.offset
    }

    /// The same plane in coordinates whose zero is at `origin`.
    pub fn relative_to(&self, origin: DVec3) -> Self {
        Self {
            normal: self.normal,
            offset: self.distance(origin),
        }
    }

    pub fn flipped(&self) -> Self {
        Self {
            normal: -self.normal,
            offset: -self.offset,
        }
    }

    pub fn project(&self, point: DVec3) -> DVec3 {
        point - self.normal * self.distance(point)
    }

    /// The part of a segment on the kept side.
    pub fn clip_segment(&self, [a, b]: [DVec3; 2]) -> Option<[DVec3; 2]> {
        let from = self.distance(a);
        let to = self.distance(b);
        let crossing = || a.lerp(b, from / (from - to));
        match (from >= 0.0, to >= 0.0) {
            (true, true) => Some([a, b]),
            (true, false) => Some([a, crossing()]),
            (false, true) => Some([crossing(), b]),
            (false, false) => None,
        }
    }

    /// Cuts a convex polygon down to where `distance` is not negative. `mix` interpolates two
    /// corners.
    pub fn clip_polygon<T: Copy>(
        corners: &[T],
        distance: impl Fn(&T) -> f64,
        mut mix: impl FnMut(&T, &T, f64) -> T,
    ) -> Vec<T> {
        let mut kept = Vec::with_capacity(corners.len() + 1);
        for (i, a) in corners.iter().enumerate() {
            let b = &corners[(i + 1) % corners.len()];
            let from = distance(a);
            let to = distance(b);
            if from >= 0.0 {
                kept.push(*a);
            }
            // Always from the kept end, so that both users of an edge get the same point.
            if from > 0.0 && to < 0.0 {
                kept.push(mix(a, b, from / (from - to)));
            } else if from < 0.0 && to > 0.0 {
                kept.push(mix(b, a, to / (to - from)));
            }
        }
        kept
    }
}
