//! Where the finest data lies and how high it is, estimated from a few of its tiles.

use glam::DVec2;

use super::address::Address;
use super::availability::Rectangle;
use super::tileset::Tileset;
use crate::model::FramingHint;

const SAMPLED_COLUMNS: usize = 12;
const SAMPLED_RECTANGLES: usize = 64;

/// Of each tile.
const HEIGHT_SAMPLES: usize = 500;
const NO_DATA_METRES: f64 = 0.01;
/// The lowest fiftieth of the heights is left out of the colour map.
const LOW_OUTLIER_DIVISOR: usize = 50;

pub struct Overview {
    pub framing_hint: FramingHint,
    /// The south-west and north-east corners, in degrees.
    pub extent: [DVec2; 2],
    pub extensions: [bool; 3],
}

/// The first, the last, and evenly between.
fn spread<T: Copy>(items: &[T], most: usize) -> Vec<T> {
    let count = items.len().min(most);
    (0..count)
        .map(|index| items[index * (items.len() - 1) / (count - 1).max(1)])
        .collect()
}

impl Overview {
    pub fn new(tileset: &Tileset) -> Self {
        let zoom = tileset.finest[0].0.zoom;
        let globe = &tileset.globe;
        let mut rectangles: Vec<Rectangle> = Default::default();
        let mut samples: Vec<Address> = Default::default();
        for provider in &tileset.pyramid.providers {
            let Some(listing) = &provider.listing else {
                rectangles.extend(spread(&provider.rectangles(zoom), SAMPLED_RECTANGLES));
                for (index, Rectangle { from, to }) in (0..9).zip(rectangles.iter().cycle()) {
                    let at = |axis: usize, quarter: u32| {
                        from[axis] + to[axis].saturating_sub(from[axis]) / 4 * (quarter + 1)
                    };
                    samples.extend(Address::new(zoom, at(0, index % 3), at(1, index / 3)));
                }
                continue;
            };
            for x in spread(
                &listing.columns(zoom).iter().copied().collect::<Vec<u32>>(),
                SAMPLED_COLUMNS,
            ) {
                let column = listing.column(zoom, x);
                rectangles.extend(spread(&column, 2).into_iter().map(Rectangle::of));
                // Not the ends, where tilers fill with zeros what their data does not cover.
                samples.extend(
                    [1, 2, 3]
                        .into_iter()
                        .filter_map(|quarter| column.get(column.len() * quarter / 4)),
                );
            }
        }
        samples.dedup();
        let tiles = [tileset.pyramid.readable(&samples), tileset.finest.clone()].concat();
        rectangles.extend(tiles.iter().map(|(address, _)| Rectangle::of(*address)));

        let mut heights: Vec<f64> = tiles
            .iter()
            .flat_map(|(_, tile)| {
                spread(&tile.vertices, HEIGHT_SAMPLES)
                    .into_iter()
                    .map(|vertex| tile.height(vertex))
            })
            .collect();
        // Tilers write zero where they have no data, which would take up half of the colour map.
        if heights.iter().any(|height| height.abs() > NO_DATA_METRES) {
            heights.retain(|height| height.abs() > NO_DATA_METRES);
        }
        heights.sort_by(f64::total_cmp);
        let heights = [
            heights[heights.len() / LOW_OUTLIER_DIVISOR],
            heights[heights.len() - 1],
        ];
        let world = DVec2::new(
            (globe.projection.root_count() << zoom).into(),
            (1u32 << zoom).into(),
        );
        let corner = |[x, y]: [u32; 2], step: f64| {
            globe
                .projection
                .degrees(zoom, (DVec2::new(x.into(), y.into()) + step).min(world))
        };
        let areas: Vec<[DVec2; 2]> = rectangles
            .iter()
            .map(|part| [corner(part.from, 0.0), corner(part.to, 1.0)])
            .collect();
        Self {
            framing_hint: FramingHint {
                points: areas
                    .iter()
                    .flat_map(|&area| globe.points(area, heights, 4))
                    .collect(),
                heights,
                ..FramingHint::default()
            },
            extent: areas.iter().fold(areas[0], |all, area| {
                [all[0].min(area[0]), all[1].max(area[1])]
            }),
            extensions: [0, 1, 2]
                .map(|index| tiles.iter().any(|(_, tile)| tile.extensions()[index])),
        }
    }
}
