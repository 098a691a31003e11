//! A straight or circular side of an outline in the plane.

use glam::DVec2;

/// An arc that turns less is taken as straight, since its centre is lost in rounding.
const LEAST_TURN_RADIANS: f64 = 1e-7;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Side {
    pub start: DVec2,
    pub end: DVec2,
    /// The angle through which it turns, positive anticlockwise and less than a full turn.
    pub turn: f64,
}

impl Side {
    pub fn straight(start: DVec2, end: DVec2) -> Self {
        Self {
            start,
            end,
            turn: 0.0,
        }
    }

    pub fn reversed(self) -> Self {
        Self {
            start: self.end,
            end: self.start,
            turn: -self.turn,
        }
    }

    /// The centre, and the radius with the sign of the turn. `None` if it is straight.
    pub fn circle(&self) -> Option<(DVec2, f64)> {
        let half_chord = (self.end - self.start) / 2.0;
        (self.turn.abs() >= LEAST_TURN_RADIANS).then(|| {
            let (sine, cosine) = (self.turn / 2.0).sin_cos();
            let centre = self.start + half_chord + half_chord.perp() * (cosine / sine);
            (centre, half_chord.length() / sine)
        })
    }

    pub fn length(&self) -> f64 {
        self.circle()
            .map_or(self.start.distance(self.end), |(_, radius)| {
                radius * self.turn
            })
    }

    /// What it adds to the signed area of an outline.
    pub fn area_term(&self) -> f64 {
        let segment = |(_, radius): (DVec2, f64)| radius * radius * (self.turn - self.turn.sin());
        (self.start.perp_dot(self.end) + self.circle().map_or(0.0, segment)) / 2.0
    }

    pub fn point(&self, share: f64) -> DVec2 {
        match self.circle() {
            Some((centre, _)) => {
                centre + DVec2::from_angle(self.turn * share).rotate(self.start - centre)
            }
            None => self.start.lerp(self.end, share),
        }
    }

    pub fn direction(&self, share: f64) -> DVec2 {
        let of_chord = (self.end - self.start).normalize_or_zero();
        DVec2::from_angle(self.turn * (share - 0.5)).rotate(of_chord)
    }

    /// In so many equal parts.
    pub fn divided(self, count: usize) -> impl Iterator<Item = Self> {
        let point = move |step: usize| match step {
            0 => self.start,
            _ if step == count => self.end,
            _ => self.point(step as f64 / count as f64),
        };
        (0..count).map(move |step| Self {
            start: point(step),
            end: point(step + 1),
            turn: self.turn / count as f64,
        })
    }
}
