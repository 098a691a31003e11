//! Locators from a table: which columns make which kind, in the frame of the data.

use std::path::Path;

use glam::{DVec2, DVec3};

use super::pick::NamedLocator;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Context, Error, ErrorKind, Result, fail};
use crate::geometry::Frame;
use crate::query::Locator;
use crate::store::Location;
use crate::store::table::{self, Column, Heading, Quantity, Table, find_column};

const LONGITUDE: &[&str] = &["lon", "longitude", "long", "lng"];
const LATITUDE: &[&str] = &["lat", "latitude"];
const EASTING: &[&str] = &["easting", "east", "e"];
const NORTHING: &[&str] = &["northing", "north", "n"];

/// What a table's columns give.
#[derive(Clone, Copy, PartialEq)]
enum Layout {
    Ray,
    LonLat,
    XAndY,
    XAndZ,
    EastAndNorth,
}

impl Layout {
    /// Those that suit the frame come first. With Y up, `x,y` alone still means the two level axes.
    fn in_order(frame: &Frame) -> [Self; 5] {
        match frame {
            Frame::Body(_) => [
                Self::Ray,
                Self::LonLat,
                Self::XAndY,
                Self::XAndZ,
                Self::EastAndNorth,
            ],
            _ if is_y_up(frame) => [
                Self::Ray,
                Self::XAndZ,
                Self::XAndY,
                Self::EastAndNorth,
                Self::LonLat,
            ],
            _ => [
                Self::Ray,
                Self::XAndY,
                Self::EastAndNorth,
                Self::XAndZ,
                Self::LonLat,
            ],
        }
    }

    fn columns(self, headings: &[Heading]) -> Result<Option<Vec<Column>>> {
        let length = |names: &[&str]| find_column(headings, names, Quantity::Length);
        let found = match self {
            Self::Ray => ["ox", "oy", "oz", "dx", "dy", "dz"]
                .iter()
                .map(|name| length(&[name]))
                .collect(),
            Self::LonLat => vec![
                find_column(headings, LONGITUDE, Quantity::Longitude),
                find_column(headings, LATITUDE, Quantity::Latitude),
            ],
            Self::XAndY => vec![length(&["x"]), length(&["y"])],
            Self::XAndZ => vec![length(&["x"]), length(&["z"])],
            Self::EastAndNorth => vec![length(EASTING), length(NORTHING)],
        };
        // Two columns of one name matter only in the layout that is used.
        if found.iter().any(|column| matches!(column, Ok(None))) {
            Ok(None)
        } else {
            found.into_iter().collect()
        }
    }

    fn locator(self, numbers: &[f64], frame: &Frame) -> Locator {
        let pair = DVec2::from_slice(numbers);
        match self {
            Self::Ray => Locator::Ray {
                origin: DVec3::from_slice(numbers),
                direction: DVec3::from_slice(&numbers[3..]),
            },
            Self::LonLat => Locator::LonLat(pair),
            Self::XAndY | Self::XAndZ => Locator::At(pair),
            Self::EastAndNorth => {
                let compass = frame.compass(DVec3::X);
                Locator::under(compass.east * pair.x + compass.north * pair.y, compass.up)
            }
        }
    }
}

fn is_y_up(frame: &Frame) -> bool {
    matches!(frame, Frame::Local { up } if up.abs().max_position() == 1)
}

pub fn read(path: &Path, frame: &Frame, diagnostics: &Diagnostics) -> Result<Vec<NamedLocator>> {
    let text = table::read_text(&Location::on_disk(path))?;
    parse(&text, frame, &mut |warning| {
        diagnostics.warn(format_args!("{}: {warning}", path.display()))
    })
    .at(path.display())
}

fn parse(text: &str, frame: &Frame, warn: &mut dyn FnMut(String)) -> Result<Vec<NamedLocator>> {
    let choose = |headings: &[Heading]| {
        for layout in Layout::in_order(frame) {
            if let Some(columns) = layout.columns(headings)? {
                return Ok(Some((columns, layout)));
            }
        }
        Ok(None)
    };
    let (table, layout) = Table::find(text, choose)?.ok_or_else(|| {
        Error::new(ErrorKind::Malformed, "no header names the columns; the first row should have x,y or lon,lat or ox,oy,oz,dx,dy,dz")
    })?;
    if layout == Layout::XAndZ && matches!(frame, Frame::Local { .. }) && !is_y_up(frame) {
        fail!(
            Malformed,
            "the header has x and z, but z is this data's vertical; a point needs x and y"
        );
    }
    let mut locators: Vec<NamedLocator> = Vec::new();
    table.for_each_row(warn, |row| {
        locators.push(NamedLocator {
            locator: layout.locator(row.numbers, frame),
            name: row.label.map(str::to_owned),
        });
    })?;
    Ok(locators)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_columns_that_are_used_suit_the_frame() {
        let locator =
            |text: &str, frame: Frame| parse(text, &frame, &mut drop).map(|named| named[0].locator);
        let [z_down, y_up] = [DVec3::NEG_Z, DVec3::Y].map(|up| Frame::Local { up });
        let at = |a: f64, b: f64| Ok(Locator::At(DVec2::new(a, b)));
        let all = "x,y,z,lon,lat\n1,2,3,4,5\n";
        assert_eq!(locator(all, Frame::Z_UP), at(1.0, 2.0));
        assert_eq!(locator(all, y_up), at(1.0, 3.0));
        assert_eq!(
            locator(all, Frame::Body(crate::geometry::Ellipsoid::MARS)),
            Ok(Locator::LonLat(DVec2::new(4.0, 5.0)))
        );
        let grid = "Northing,Easting\n2,1\n";
        assert_eq!(
            [Frame::Z_UP, z_down, y_up].map(|frame| locator(grid, frame)),
            [at(1.0, 2.0), at(2.0, 1.0), at(1.0, -2.0)]
        );
        assert!(
            locator("x,z\n1,2\n", Frame::Z_UP)
                .unwrap_err()
                .to_string()
                .contains("vertical")
        );
    }
}
