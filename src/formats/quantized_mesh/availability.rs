//! The tiles that a manifest or another tile promises. They stay rectangles: a few may stand for
//! millions of tiles.

use serde_json::Value;

use super::address::{Address, DEEPEST_ZOOM};

/// The first and last column and row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rectangle {
    pub from: [u32; 2],
    pub to: [u32; 2],
}

impl Rectangle {
    pub fn of(address: Address) -> Self {
        Self {
            from: [address.x, address.y],
            to: [address.x, address.y],
        }
    }

    /// Whether it has a tile of this zoom at or below `address`.
    pub fn meets(&self, zoom: u32, address: Address) -> bool {
        let span = address.span(zoom);
        [0, 1].into_iter().all(|axis| {
            self.from[axis] <= *span[axis].end() && *span[axis].start() <= self.to[axis]
        })
    }

    pub fn addresses(self, zoom: u32) -> impl Iterator<Item = Address> {
        let last = [
            self.to[0].min((2 << zoom) - 1),
            self.to[1].min((1 << zoom) - 1),
        ];
        let columns = (self.from[0]..=last[0]).take_while(move |_| self.from[1] <= last[1]);
        columns.flat_map(move |x| (self.from[1]..=last[1]).map(move |y| Address { zoom, x, y }))
    }
}

/// Rectangles for each of a run of zooms.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Availability(pub Vec<Vec<Rectangle>>);

impl Availability {
    /// What is not a rectangle promises nothing.
    pub fn from_json(json: &Value) -> Self {
        let rectangle = |json: &Value| {
            let [west, south, east, north] =
                ["startX", "startY", "endX", "endY"].map(|key| json[key].as_f64());
            Some(Rectangle {
                from: [west? as u32, south? as u32],
                to: [east? as u32, north? as u32],
            })
        };
        let zooms = json
            .as_array()
            .into_iter()
            .flatten()
            .take(DEEPEST_ZOOM as usize + 1);
        Self(
            zooms
                .map(|zoom| {
                    zoom.as_array()
                        .into_iter()
                        .flatten()
                        .filter_map(rectangle)
                        .collect()
                })
                .collect(),
        )
    }

    pub fn entry(&self, index: u32) -> &[Rectangle] {
        self.0.get(index as usize).map_or(&[], Vec::as_slice)
    }

    /// The indices of the entries that promise something.
    pub fn filled(&self) -> impl DoubleEndedIterator<Item = u32> {
        (0..self.0.len() as u32).filter(|&index| !self.entry(index).is_empty())
    }
}
