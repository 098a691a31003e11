//! The drawings of a deviation's report, as inline SVG. Their looks are in `report.css`.

use std::fmt::Write;
use std::ops::Range;

use base64::Engine;
use glam::DVec2;

use super::{SIDE_NAMES, map_image};
use crate::base::error::Result;
use crate::base::units::{fixed, round_length};
use crate::design::DesignProfile;
use crate::model::{DistanceScale, encode_picture};
use crate::query::{Breaks, DeviationMap, Section};
use crate::render::{LEFT_OUT_COLOUR, distance_colour};

/// Sizes are in the units of a figure that is as wide as the page.
const PAGE_WIDTH: f64 = 720.0;
const LEFT_MARGIN: f64 = 64.0;
const PLOT_WIDTH: f64 = 636.0;
const TOP_MARGIN: f64 = 8.0;
const BOTTOM_MARGIN: f64 = 24.0;
const MAP_HEIGHTS: [f64; 2] = [130.0, 300.0];
const CHART_HEIGHT: f64 = 190.0;
const TICK_LENGTH: f64 = 4.0;
const LEAST_STATION_LABELS: f64 = 5.0;
const LEAST_AREA_LABELS: f64 = 4.0;
/// A strip of the map has at most so many rings, until there are so many strips.
const USUAL_STRIP_RINGS: usize = 640;
const MOST_STRIPS: usize = 40;
const MOST_STRIP_PIXELS: usize = 2400;
/// A section's drawing reaches this share of the profile's radius beyond it, or further if the rock
/// does.
const SECTION_MARGIN_SHARE: f64 = 0.12;
/// Of a drawing's width. A heavier line would hide an overbreak of a few centimetres.
const OUTLINE_SHARE: f64 = 0.002;

pub fn css_colour([red, green, blue, _]: [u8; 4]) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn figure(height: f64, label: &str, content: &str) -> String {
    format!(
        "<svg viewBox=\"0 0 {PAGE_WIDTH} {height:.0}\" role=\"img\" aria-label=\"{label}\">{content}</svg>\n"
    )
}

fn text(place: DVec2, anchor: &str, words: &str) -> String {
    format!(
        "<text x=\"{:.1}\" y=\"{:.1}\" text-anchor=\"{anchor}\">{words}</text>",
        place.x, place.y
    )
}

fn line(class: &str, from: DVec2, to: DVec2) -> String {
    format!(
        "<path class=\"{class}\" d=\"M{:.1} {:.1}L{:.1} {:.1}\"/>",
        from.x, from.y, to.x, to.y
    )
}

/// With as many decimals as tell its multiples apart.
fn tick_label(value: f64, step: f64) -> String {
    fixed(value, (-step.log10()).ceil().max(0.0) as usize)
}

/// The stations along the bottom of a plot.
struct StationAxis {
    /// The running stations at the left and the right of the plot.
    range: [f64; 2],
    bottom: f64,
}

impl StationAxis {
    fn x_of(&self, running: f64) -> f64 {
        LEFT_MARGIN + PLOT_WIDTH * (running - self.range[0]) / (self.range[1] - self.range[0])
    }

    fn ticks(&self, map: &DeviationMap) -> String {
        let step = round_length((self.range[1] - self.range[0]) / LEAST_STATION_LABELS);
        let shown = [
            self.range[0],
            self.range[1].min(map.running_of(map.deviations.height() as f64)),
        ];
        let mut svg = String::new();
        for (running, station) in map
            .alignment
            .stationing
            .multiples(shown, step)
            .unwrap_or_default()
        {
            let x = self.x_of(running);
            svg += &line(
                "grid",
                DVec2::new(x, TOP_MARGIN),
                DVec2::new(x, self.bottom),
            );
            svg += &line(
                "ink",
                DVec2::new(x, self.bottom),
                DVec2::new(x, self.bottom + TICK_LENGTH),
            );
            svg += &text(
                DVec2::new(x, self.bottom + 4.0 * TICK_LENGTH),
                "middle",
                &tick_label(station, step),
            );
        }
        svg
    }
}

fn left_label(y: f64, words: &str) -> String {
    line(
        "ink",
        DVec2::new(LEFT_MARGIN - TICK_LENGTH, y),
        DVec2::new(LEFT_MARGIN, y),
    ) + &text(
        DVec2::new(LEFT_MARGIN - 2.0 * TICK_LENGTH, y + TICK_LENGTH),
        "end",
        words,
    )
}

/// Every strip has room for `full_count` rings, so that all are at one scale.
fn map_strip(
    map: &DeviationMap,
    rings: Range<usize>,
    full_count: usize,
    scale: DistanceScale,
) -> Result<String> {
    let range = [rings.start, rings.start + full_count].map(|ring| map.running_of(ring as f64));
    let true_height = PLOT_WIDTH * map.profile.perimeter / (range[1] - range[0]);
    let height = true_height.clamp(MAP_HEIGHTS[0], MAP_HEIGHTS[1]);
    let axis = StationAxis {
        range,
        bottom: TOP_MARGIN + height,
    };
    let width = axis.x_of(map.running_of(rings.end as f64)) - LEFT_MARGIN;
    let png = encode_picture(&map_image(map, rings, MOST_STRIP_PIXELS, scale))?;
    let area = format!(
        "x=\"{LEFT_MARGIN}\" y=\"{TOP_MARGIN}\" width=\"{width:.1}\" height=\"{height:.1}\""
    );
    let mut svg = format!(
        "<image {area} preserveAspectRatio=\"none\" href=\"data:image/png;base64,{}\"/><rect class=\"ink\" {area}/>",
        base64::engine::general_purpose::STANDARD.encode(png)
    );
    for (index, name) in SIDE_NAMES.iter().enumerate() {
        svg += &left_label(
            TOP_MARGIN + height * index as f64 / (SIDE_NAMES.len() - 1) as f64,
            name,
        );
    }
    svg += &axis.ticks(map);
    Ok(figure(
        axis.bottom + BOTTOM_MARGIN,
        "The unrolled map",
        &svg,
    ))
}

/// A long tunnel is cut into strips.
pub fn map_strips(map: &DeviationMap, scale: DistanceScale) -> Result<String> {
    let count = map.deviations.height();
    let per_strip = count.div_ceil(count.div_ceil(USUAL_STRIP_RINGS).min(MOST_STRIPS));
    let strip =
        |first: usize| map_strip(map, first..count.min(first + per_strip), per_strip, scale);
    (0..count).step_by(per_strip).map(strip).collect()
}

pub fn legend(scale: DistanceScale) -> String {
    const STEPS: usize = 200;
    const BAR_WIDTH: f64 = 480.0;
    const BAR_TOP: f64 = 16.0;
    const BAR_HEIGHT: f64 = 12.0;
    const HOLE_LEFT: f64 = 600.0;
    /// Labels that are nearer to each other than this share of the bar would overlap.
    const LABEL_SHARE: f64 = 0.05;
    let swatch = |x: f64, width: f64, colour: [u8; 4]| {
        format!(
            "<rect x=\"{x:.1}\" y=\"{BAR_TOP}\" width=\"{width:.1}\" height=\"{BAR_HEIGHT}\" fill=\"{}\"/>",
            css_colour(colour)
        )
    };
    let mut svg = String::new();
    // Each reaches to the end and is covered by the next, so that no seam shows.
    for step in 0..STEPS {
        let share = step as f64 / STEPS as f64;
        let colour = distance_colour(
            scale,
            (2.0 * (share + 0.5 / STEPS as f64) - 1.0) * scale.limit,
        );
        svg += &swatch(
            LEFT_MARGIN + BAR_WIDTH * share,
            BAR_WIDTH * (1.0 - share),
            colour,
        );
    }
    let tolerance = scale.tolerance.filter(|tolerance| {
        (LABEL_SHARE * 2.0..1.0 - LABEL_SHARE * 2.0).contains(&(tolerance / scale.limit))
    });
    let inner = tolerance.map_or(vec![0.0], |tolerance| vec![-tolerance, tolerance]);
    let below = BAR_TOP + 2.0 * BAR_HEIGHT;
    for value in inner.into_iter().chain([-scale.limit, scale.limit]) {
        let x = LEFT_MARGIN + BAR_WIDTH * (0.5 + 0.5 * value / scale.limit);
        let sign = if value > 0.0 { "+" } else { "" };
        svg += &text(
            DVec2::new(x, below),
            "middle",
            &format!("{sign}{} m", fixed(value, 3)),
        );
    }
    let above = BAR_TOP - TICK_LENGTH;
    svg += &text(
        DVec2::new(LEFT_MARGIN, above),
        "start",
        "underbreak: rock inside the design",
    );
    svg += &text(
        DVec2::new(LEFT_MARGIN + BAR_WIDTH, above),
        "end",
        "overbreak: outside it",
    );
    svg += &swatch(HOLE_LEFT, BAR_HEIGHT, LEFT_OUT_COLOUR);
    svg += &text(
        DVec2::new(HOLE_LEFT + 1.5 * BAR_HEIGHT, BAR_TOP + BAR_HEIGHT - 2.0),
        "start",
        "no data",
    );
    figure(below + TICK_LENGTH, "The colours of the map", &svg)
}

/// Overbreak above the line, and underbreak below it.
pub fn area_chart(map: &DeviationMap) -> String {
    const LEAST_SQUARE_METRES: f64 = 0.01;
    let areas = map.areas();
    let greatest = |part: fn(&Breaks) -> f64| areas.iter().map(part).fold(0.0, f64::max);
    let [over, under] = [greatest(|areas| areas.over), greatest(|areas| areas.under)];
    let step = round_length((over + under).max(LEAST_SQUARE_METRES) / LEAST_AREA_LABELS);
    let [top, bottom] = [(over / step).ceil().max(1.0), -(under / step).ceil()];
    let y_of = |area: f64| TOP_MARGIN + CHART_HEIGHT * (top - area / step) / (top - bottom);
    let axis = StationAxis {
        range: [0, areas.len()].map(|ring| map.running_of(ring as f64)),
        bottom: TOP_MARGIN + CHART_HEIGHT,
    };
    let x_of = |ring: usize| axis.x_of(map.running_of(ring as f64));

    let mut svg = String::new();
    let mut first = 0;
    for stretch in areas.chunk_by(|a, b| (a.covered < 1.0) == (b.covered < 1.0)) {
        let [left, right] = [x_of(first), x_of(first + stretch.len())];
        if stretch[0].covered < 1.0 {
            write!(svg, "<path class=\"hole\" d=\"M{left:.1} {TOP_MARGIN}H{right:.1}v{CHART_HEIGHT}H{left:.1}z\"/>").ok();
        }
        first += stretch.len();
    }
    let per_step = areas.len().div_ceil(MOST_STRIP_PIXELS);
    for (class, sign) in [("over", 1.0), ("under", -1.0)] {
        let part = |areas: &Breaks| if sign > 0.0 { areas.over } else { areas.under };
        write!(
            svg,
            "<path class=\"{class}\" d=\"M{LEFT_MARGIN} {:.1}",
            y_of(0.0)
        )
        .ok();
        for (index, some) in areas.chunks(per_step).enumerate() {
            let worst = some.iter().map(part).fold(0.0, f64::max);
            write!(
                svg,
                "V{:.1}H{:.1}",
                y_of(sign * worst),
                x_of(index * per_step + some.len())
            )
            .ok();
        }
        write!(svg, "V{:.1}z\"/>", y_of(0.0)).ok();
    }
    for multiple in bottom as i64..=top as i64 {
        let y = y_of(multiple as f64 * step);
        let class = if multiple == 0 { "ink" } else { "grid" };
        svg += &line(
            class,
            DVec2::new(LEFT_MARGIN, y),
            DVec2::new(LEFT_MARGIN + PLOT_WIDTH, y),
        );
        svg += &left_label(
            y,
            &format!("{} m²", tick_label(multiple.abs() as f64 * step, step)),
        );
    }
    svg += &axis.ticks(map);
    figure(axis.bottom + BOTTOM_MARGIN, "Area against station", &svg)
}

/// In millimetres, with y downwards, and each point from the one before, which keeps the page small.
fn path_data(points: impl Iterator<Item = DVec2>) -> String {
    let mut data = String::new();
    let mut last = glam::I64Vec2::ZERO;
    for (index, point) in points.enumerate() {
        let place = (point * DVec2::new(1000.0, -1000.0)).round().as_i64vec2();
        let way = place - std::mem::replace(&mut last, place);
        write!(
            data,
            "{}{} {}",
            if index == 0 { "M" } else { "l" },
            way.x,
            way.y
        )
        .ok();
    }
    data
}

/// Draws sections, all at one scale.
pub struct SectionDrawings {
    /// The least and the greatest offset and height that are shown.
    bounds: [DVec2; 2],
    pub bar_metres: f64,
}

impl SectionDrawings {
    pub fn new(profile: &DesignProfile, sections: &[Section]) -> Self {
        let [mut low, mut high] = profile.bounds;
        for section in sections {
            let outlines = section
                .principal()
                .into_iter()
                .flat_map(|layer| &layer.outlines);
            for place in outlines.flatten().map(|&point| section.flat(point)) {
                low = low.min(place);
                high = high.max(place);
            }
        }
        let radius = profile.radius();
        let margin = SECTION_MARGIN_SHARE * radius;
        Self {
            bounds: [
                low.max(profile.bounds[0] - radius / 2.0).min(DVec2::ZERO) - margin,
                high.min(profile.bounds[1] + radius / 2.0).max(DVec2::ZERO) + margin,
            ],
            bar_metres: round_length(radius / 2.0),
        }
    }

    /// What every drawing refers to: the design, the axis and a scale bar.
    pub fn definitions(&self, profile: &DesignProfile) -> String {
        let design = path_data(profile.polygon.iter().copied());
        let arm = profile.radius() * SECTION_MARGIN_SHARE / 2.0;
        let bar_start = self.bounds[0] + arm / 2.0;
        let marks = [
            [-DVec2::X * arm, DVec2::X * arm],
            [-DVec2::Y * arm, DVec2::Y * arm],
            [bar_start, bar_start + DVec2::X * self.bar_metres],
        ];
        let marks: String = marks.map(|ends| path_data(ends.into_iter())).concat();
        format!(
            "<svg class=\"definitions\"><defs><path id=\"design\" d=\"{design}z\"/><clipPath id=\"inside\"><use href=\"#design\"/></clipPath><path id=\"marks\" d=\"{marks}\"/></defs></svg>\n"
        )
    }

    /// `number` tells its outline from the other drawings'.
    pub fn draw(&self, section: &Section, number: usize) -> String {
        let [low, high] = self.bounds.map(|corner| corner * 1000.0);
        let size = high - low;
        let mut svg = format!(
            "<svg viewBox=\"{:.0} {:.0} {:.0} {:.0}\">",
            low.x, -high.y, size.x, size.y
        );
        // The design in one colour, the rock in the other, and what they share in neither.
        if let Some((ring, _)) = section.principal().and_then(|layer| section.ring(layer)) {
            let rock = path_data(ring.into_iter());
            write!(svg, "<use class=\"under\" href=\"#design\"/><g class=\"over\"><path id=\"rock{number}\" d=\"{rock}z\"/></g>").ok();
            write!(
                svg,
                "<use class=\"air\" href=\"#rock{number}\" clip-path=\"url(#inside)\"/>"
            )
            .ok();
        }
        let outlines = section
            .principal()
            .into_iter()
            .flat_map(|layer| &layer.outlines);
        let data: String = outlines
            .map(|line| path_data(line.iter().map(|&point| section.flat(point))))
            .collect();
        let width = size.x * OUTLINE_SHARE;
        write!(
            svg,
            "<g stroke-width=\"{width:.0}\"><use class=\"designed\" href=\"#design\"/><path class=\"rock\" d=\"{data}\"/></g><use class=\"rock\" stroke-width=\"{:.0}\" href=\"#marks\"/></svg>",
            2.0 * width
        )
        .ok();
        svg
    }
}
