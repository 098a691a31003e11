//! The plain figures: profiles, areas along a tunnel, and a histogram.

use glam::DVec2;

use super::{Colour, Curve, Figure, labels, rectangle};
use crate::base::units::grouped;
use crate::query::{Histogram, ProfileSample, Section};
use crate::render::Ramp;

/// More than a plot has pixels.
const MOST_POINTS: usize = 4000;
const AREA_COLOUR: Colour = [86, 180, 233];

/// A measurement's part in a figure.
pub struct Named<'a, T> {
    pub name: &'a str,
    pub colour: Colour,
    pub value: T,
}

pub fn profile(profiles: &[Named<&[Vec<ProfileSample>]>], is_true_to_scale: bool) -> Figure {
    let curve = |Named {
                     name,
                     colour,
                     value: runs,
                 }: &Named<&[Vec<ProfileSample>]>| {
        let stride = runs.iter().map(Vec::len).sum::<usize>() / MOST_POINTS + 1;
        let place = |sample: &ProfileSample| Some(DVec2::new(sample.station, sample.height?));
        let runs = runs.iter().map(|run| {
            run.iter()
                .step_by(stride)
                .chain(run.last())
                .filter_map(place)
                .collect()
        });
        Curve {
            name: (*name).to_owned(),
            colour: *colour,
            runs: runs.collect(),
            ..Curve::default()
        }
    };
    Figure {
        labels: labels("station (m)", "height (m)"),
        curves: profiles.iter().map(curve).collect(),
        is_true_to_scale,
        states_exaggeration: true,
        ..Figure::default()
    }
}

/// An open section leaves a gap.
pub fn areas(sections: &[Section]) -> Figure {
    let place = |section: &Section| Some(DVec2::new(section.station?, section.principal()?.area?));
    let places: Vec<Option<DVec2>> = sections.iter().map(place).collect();
    let runs = places
        .split(Option::is_none)
        .map(|run| run.iter().flatten().copied().collect());
    let curve = Curve {
        name: "area".to_owned(),
        colour: AREA_COLOUR,
        runs: runs.collect(),
        ..Curve::default()
    };
    Figure {
        labels: labels("station (m)", "area (m²)"),
        curves: vec![curve],
        ..Figure::default()
    }
}

/// Its bars have the colours of the terrain, whose colour map ends at `limit`. Nearly all points have
/// not moved and would dwarf those that have, so the heights are logarithmic.
pub fn histogram(bins: &Histogram, limit: f64) -> Figure {
    let height = |count: usize| (count as f64 * 10.0).max(1.0).log10();
    let bar = |(bin, &count): (usize, &usize)| {
        let left = bins.from + bins.bin_width * bin as f64;
        let [red, green, blue, _] =
            Ramp::Signed.colour(0.5 + 0.5 * (left + bins.bin_width / 2.0) / limit);
        // The middle of the colour map would vanish on white paper.
        let colour = [red, green, blue].map(|part| part.min(215));
        (
            rectangle([
                DVec2::new(left, 0.0),
                DVec2::new(left + 0.9 * bins.bin_width, height(count)),
            ]),
            colour,
        )
    };
    let most = bins.counts.iter().copied().max().unwrap_or(0);
    let powers = std::iter::successors(Some(1usize), |count| count.checked_mul(10))
        .take_while(|&count| count <= most);
    Figure {
        labels: labels("change (m)", "points"),
        y_names: powers
            .map(|count| (height(count), grouped(count)))
            .collect(),
        fills: bins.counts.iter().enumerate().map(bar).collect(),
        ..Figure::default()
    }
}
