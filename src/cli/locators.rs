//! The locator flags, kept in the order in which they were given.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Command};
use glam::DVec3;

use super::output::Run;
use crate::base::error::Result;
use crate::design::Chainage;
use crate::ops::{NamedLocator, PickRequest, points_file};
use crate::query::Locator;
use crate::scene::Scene;
use crate::scene::values::{self, Parsed};
use crate::store::Inputs;

#[derive(Clone)]
enum Given {
    One(Locator),
    File(PathBuf),
}

type Parser = fn(&str) -> Parsed<Given>;

const HEADING: &str = "Locators (repeatable, in any mix)";
const RADIUS: &str = "pick-radius";
const FLAGS: [(&str, &str, &str, Parser); 8] = [
    (
        "at",
        "A,B",
        "The topmost hit straight down, at the two coordinates that are not the up axis",
        |text| Ok(Given::One(Locator::At(values::numbers(text)?.into()))),
    ),
    (
        "lonlat",
        "LON,LAT",
        "The topmost hit straight down on a body, in degrees",
        |text| Ok(Given::One(Locator::LonLat(values::lon_lat(text)?))),
    ),
    (
        "ray",
        "OX,OY,OZ,DX,DY,DZ",
        "The nearest hit along a ray, on either face",
        |text| {
            let numbers: [f64; 6] = values::numbers(text)?;
            Ok(Given::One(Locator::Ray {
                origin: DVec3::from_slice(&numbers),
                direction: DVec3::from_slice(&numbers[3..]),
            }))
        },
    ),
    (
        "pixel",
        "X,Y",
        "The hit under this pixel of the camera; 0,0 is the top left",
        |text| {
            Ok(Given::One(Locator::Pixel(
                values::numbers(text)?.into(),
                0.0,
            )))
        },
    ),
    (
        "image-pixel",
        "X,Y",
        "The hit that this pixel of an XYZ product's camera image sees",
        |text| {
            Ok(Given::One(Locator::ImagePixel(
                values::numbers(text)?.into(),
            )))
        },
    ),
    (
        "point",
        "X,Y,Z",
        "This point itself, with no picking (measure only)",
        |text| Ok(Given::One(Locator::Point(values::vector(text)?))),
    ),
    (
        "chainage",
        "STATION,OFFSET,HEIGHT",
        "This point of the alignment, with no picking (measure only)",
        |text| {
            let [station, offset, height] = values::numbers(text)?;
            Ok(Given::One(Locator::Chainage(Chainage {
                station,
                offset,
                height,
            })))
        },
    ),
    (
        "points",
        "FILE.csv",
        "One locator a row, under a header of x,y or lon,lat or ox,oy,oz,dx,dy,dz",
        |text| Ok(Given::File(text.into())),
    ),
];

pub struct Locators {
    given: Vec<Given>,
    radius: f64,
}

impl Locators {
    /// Reads the points files, and keeps outputs from replacing them.
    pub fn resolve(&self, scene: &Scene, run: &mut Run) -> Result<PickRequest> {
        let unnamed = |locator: Locator| NamedLocator {
            locator,
            name: None,
        };
        let mut locators: Vec<NamedLocator> = Vec::new();
        for given in &self.given {
            match given {
                Given::One(Locator::Pixel(pixel, _)) => {
                    locators.push(unnamed(Locator::Pixel(*pixel, self.radius)))
                }
                Given::One(locator) => locators.push(unnamed(*locator)),
                Given::File(path) => {
                    run.files.protect(Inputs::of([path]));
                    let frame = scene.layer_set().frame();
                    locators.extend(points_file::read(path, &frame, &run.feedback.diagnostics)?);
                }
            }
        }
        let needs_view = locators
            .iter()
            .any(|named| matches!(named.locator, Locator::Pixel(..)));
        let view = needs_view.then(|| scene.view()).transpose()?;
        Ok(PickRequest { locators, view })
    }

    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.given.iter().filter_map(|given| {
            if let Given::File(path) = given {
                Some(path)
            } else {
                None
            }
        })
    }

    pub fn is_empty(&self) -> bool {
        self.given.is_empty()
    }
}

impl clap::FromArgMatches for Locators {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let of_flag = |name: &str| {
            matches.indices_of(name).into_iter().flatten().zip(
                matches
                    .get_many::<Given>(name)
                    .into_iter()
                    .flatten()
                    .cloned(),
            )
        };
        let mut given: Vec<(usize, Given)> =
            FLAGS.iter().flat_map(|flag| of_flag(flag.0)).collect();
        given.sort_by_key(|(place, _)| *place);
        Ok(Self {
            given: given.into_iter().map(|(_, given)| given).collect(),
            radius: matches.get_one(RADIUS).copied().unwrap_or(0.0),
        })
    }

    fn update_from_arg_matches(
        &mut self,
        matches: &ArgMatches,
    ) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|parsed| *self = parsed)
    }
}

impl clap::Args for Locators {
    fn augment_args(command: Command) -> Command {
        let flag = |name: &'static str, value: &'static str, help: &'static str| {
            Arg::new(name)
                .long(name)
                .value_name(value)
                .help(help)
                .help_heading(HEADING)
        };
        let locators = FLAGS.map(|(name, value, help, parser)| {
            flag(name, value, help)
                .value_parser(parser)
                .action(ArgAction::Append)
                .allow_hyphen_values(true)
        });
        let help = "With --pixel, also take isolated points within this distance, as the window does [default: 0]";
        command
            .args(locators)
            .arg(flag(RADIUS, "PIXELS", help).value_parser(values::within(0.0, 100.0)))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}
