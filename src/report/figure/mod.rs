//! Plots as data. One is laid out as plain marks, so the window, a PNG and an SVG show the same.

mod change_map;
mod charts;
mod layout;
mod section;
mod stereonet;
mod svg;

use crate::geometry::rectangle_round;
use glam::DVec2;

pub use change_map::change_map;
pub use charts::{Named, areas, histogram, profile};
pub use layout::{Ink, Mark, Sheet, TEXT_SIZE};
pub use section::section;
pub use stereonet::stereonet;

/// sRGB.
pub type Colour = [u8; 3];
/// The least and the greatest corner.
pub type Extent = [DVec2; 2];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Stroke {
    #[default]
    Solid,
    Dashed,
    Dots,
    /// Part of the paper, as a stereonet's rings are.
    Guide,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Curve {
    /// One with no name is not in the legend. One with no points is only there.
    pub name: String,
    pub colour: Colour,
    pub stroke: Stroke,
    pub runs: Vec<Vec<DVec2>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Figure {
    pub caption: String,
    /// Of the x and the y axis. Without them there are no axes.
    pub labels: Option<[String; 2]>,
    /// Words in the place of the axes' numbers.
    pub x_names: Vec<(f64, String)>,
    pub y_names: Vec<(f64, String)>,
    pub curves: Vec<Curve>,
    pub fills: Vec<([DVec2; 4], Colour)>,
    pub notes: Vec<(DVec2, String)>,
    pub is_true_to_scale: bool,
    /// Both axes are lengths, so the caption says how much y is stretched.
    pub states_exaggeration: bool,
}

impl Figure {
    pub fn extent(&self) -> Extent {
        let on_curves = self
            .curves
            .iter()
            .flat_map(|curve| curve.runs.iter().flatten());
        let points = on_curves.chain(self.fills.iter().flat_map(|(corners, _)| corners));
        let [low, high] = rectangle_round(points.copied());
        if low.x <= high.x {
            [low, high]
        } else {
            [DVec2::ZERO, DVec2::ONE]
        }
    }
}

fn labels(x: &str, y: &str) -> Option<[String; 2]> {
    Some([x.to_owned(), y.to_owned()])
}

fn rectangle([low, high]: Extent) -> [DVec2; 4] {
    [low, low.with_x(high.x), high, low.with_y(high.y)]
}
