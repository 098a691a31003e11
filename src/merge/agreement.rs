//! How well the layers agree where they were averaged.

use std::fmt;

use crate::base::units::{counted, metres};

/// Of the distance between the nearest and the furthest layer along each such ray, in metres.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Agreement {
    pub count: usize,
    pub mean: Option<f64>,
    pub rms: Option<f64>,
    pub max: Option<f64>,
}

#[derive(Clone, Copy, Default)]
pub struct Distances {
    count: usize,
    sum: f64,
    squares: f64,
    max: f64,
}

impl Distances {
    pub fn of(distances: impl Iterator<Item = f64>) -> Self {
        let one = |distance: f64| Self {
            count: 1,
            sum: distance,
            squares: distance * distance,
            max: distance,
        };
        distances.map(one).fold(Self::default(), Self::with)
    }

    pub fn with(self, more: Self) -> Self {
        Self {
            count: self.count + more.count,
            sum: self.sum + more.sum,
            squares: self.squares + more.squares,
            max: self.max.max(more.max),
        }
    }

    pub fn agreement(self) -> Agreement {
        let if_any = |value: f64| (self.count > 0).then_some(value);
        let count = self.count as f64;
        Agreement {
            count: self.count,
            mean: if_any(self.sum / count),
            rms: if_any((self.squares / count).sqrt()),
            max: if_any(self.max),
        }
    }
}

impl fmt::Display for Agreement {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [Some(mean), Some(rms), Some(max)] =
            [self.mean, self.rms, self.max].map(|length| length.map(metres))
        else {
            return write!(out, "no layers overlap");
        };
        write!(
            out,
            "the layers overlap at {}, and lie {mean} apart there (RMS {rms}, at most {max})",
            counted(self.count, "point")
        )
    }
}
