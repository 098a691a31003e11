//! Two epochs of a laser-scanned tunnel, as LAZ, and its design. The points are made as they are written, so the
//! tunnel may be of any length.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::{DVec2, Vec2};
use serde_json::Value;

use super::scan_design::{alignment_xml, profile_dxf};
use crate::base::cache::Cache;
use crate::base::diagnostics::Feedback;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::crs::Crs;
use crate::formats::{self, WriteOptions};
use crate::geometry::{Aabb, Frame};
use crate::model::{Emit, Fields, Lattice, PointReader, Points, ScanFault};
use crate::store::{Location, Staged};
use crate::stream::LayerSet;
use crate::tiler::{IndexedScan, Look, Scan};

use super::noise::{fractal, hash, smoothstep};
use super::scan_shape::{self, HALF_WIDTH, ScannedTunnel, WALL_RUN};

/// A profile scanner on a trolley: so many turns in a metre, and so many points in a turn.
const TURNS_PER_METRE: u32 = 25;
const POINTS_PER_TURN: u32 = 800;
const RANGE_NOISE_METRES: f64 = 0.004;

const SWISS_GRID: u32 = 2056;

const FLOOR_CLASS: u8 = 2;
/// From 64 on, classes are the user's own.
const ROCK_CLASS: u8 = 64;
const DUCT_CLASS: u8 = 65;

/// The ventilation duct hangs under the crown.
const DUCT_CENTRE: DVec2 = DVec2::new(-1.3, 5.2);
const DUCT_RADIUS: f64 = 0.55;

/// A turn's points are shared out over the wall, the floor and the duct.
const WALL_SHARE: f64 = 0.64;
const FLOOR_SHARE: f64 = 0.3;

struct Survey {
    tunnel: ScannedTunnel,
    metres: usize,
    is_second_epoch: bool,
}

/// Rock bolts have bright plates, and wet streaks give little back.
fn rock_brightness(station: f64, run: f64) -> f32 {
    const BOLT_SPACING_METRES: f32 = 1.5;
    const PLATE_RADIUS_METRES: f32 = 0.09;
    let flat = Vec2::new(station as f32, run as f32);
    let from_bolt = ((flat / BOLT_SPACING_METRES).fract() - 0.5) * BOLT_SPACING_METRES;
    if from_bolt.length() < PLATE_RADIUS_METRES {
        return 0.9;
    }
    let wetness = smoothstep(0.35, 0.9, fractal(flat * Vec2::new(0.9, 0.2), 3, 31));
    (0.55 + 0.07 * fractal(flat * 0.6, 4, 41)) * (1.0 - 0.4 * wetness)
}

impl Survey {
    /// The place in the cross-section, the brightness from 0 to 1, and the class.
    fn surface(&self, station: f64, share_of_turn: f64) -> (DVec2, f32, u8) {
        if share_of_turn < WALL_SHARE {
            let run = share_of_turn / WALL_SHARE * WALL_RUN;
            let place = scan_shape::rock(station, run, self.is_second_epoch);
            return (place, rock_brightness(station, run), ROCK_CLASS);
        }
        let rest = share_of_turn - WALL_SHARE;
        if rest < FLOOR_SHARE {
            let place = scan_shape::floor(station, rest / FLOOR_SHARE);
            let brightness =
                0.42 + 2.2 * place.y as f32 + 0.06 * (place.x.abs() / HALF_WIDTH) as f32;
            return (place, brightness, FLOOR_CLASS);
        }
        let angle = (rest - FLOOR_SHARE) / (1.0 - WALL_SHARE - FLOOR_SHARE) * TAU;
        let is_on_a_hoop = station.fract() < 0.08;
        let place = DUCT_CENTRE + DVec2::from_angle(angle) * DUCT_RADIUS;
        (place, if is_on_a_hoop { 0.5 } else { 0.78 }, DUCT_CLASS)
    }
}

impl PointReader for Survey {
    fn part_count(&self) -> usize {
        self.metres
    }

    fn read_part(&self, metre: usize, _: Fields, emit: Emit) -> Result<()> {
        let millimetres = Lattice::decimal(3);
        let mut points = Points::default();
        for index in 0..TURNS_PER_METRE * POINTS_PER_TURN {
            let random = |seed: u32| {
                f64::from(hash(
                    metre as i32,
                    index as i32,
                    8 * u32::from(self.is_second_epoch) + seed,
                ))
            };
            let turns = (f64::from(index) + random(0)) / f64::from(POINTS_PER_TURN);
            let station = metre as f64 + (turns.floor() + random(1)) / f64::from(TURNS_PER_METRE);
            let (place, brightness, class) = self.surface(station, turns.fract());
            let noise =
                DVec2::new(random(2) - random(3), random(4) - random(5)) * RANGE_NOISE_METRES;
            let position = self.tunnel.position(station, place + noise);
            points
                .positions
                .push(millimetres.position(millimetres.steps(position)));
            let speckle = 0.96 + 0.08 * random(6) as f32;
            points
                .intensities
                .push((brightness * speckle * 255.0).round() * 256.0);
            points.classes.push(class);
        }
        emit(points)
    }

    fn likely_count(&self) -> u64 {
        self.metres as u64 * u64::from(TURNS_PER_METRE * POINTS_PER_TURN)
    }

    fn faults(&self) -> Vec<ScanFault> {
        Vec::new()
    }
}

pub fn write_epoch(
    path: &Path,
    length: f64,
    is_second_epoch: bool,
    files: &mut Staged,
    progress: &Progress,
) -> Result<()> {
    let survey = Survey {
        tunnel: ScannedTunnel::new(length.ceil()),
        metres: length.ceil() as usize,
        is_second_epoch,
    };
    let layer = IndexedScan::layer(Scan {
        location: Location::on_disk(path),
        bytes: Arc::new(Vec::new()),
        version: None,
        reader: Arc::new(survey),
        format: "las",
        frame: Frame::Z_UP,
        crs: Some(Crs::from_epsg(SWISS_GRID)),
        look: Look::Scan,
        stated_count: None,
        stated_bounds: Aabb::EMPTY,
        details: Value::Null,
        index_budget_bytes: 0,
    });
    let layer_set = LayerSet::new(vec![Arc::new(layer)], Cache::new(0));
    let feedback = Feedback {
        progress: progress.clone(),
        ..Feedback::default()
    };
    formats::write(&layer_set, path, &WriteOptions::default(), files, &feedback).map(drop)
}

pub fn write(
    folder: &Path,
    length: f64,
    files: &mut Staged,
    progress: &Progress,
) -> Result<Vec<PathBuf>> {
    let paths = ["epoch-1.laz", "epoch-2.laz", "alignment.xml", "profile.dxf"]
        .map(|name| folder.join(name));
    write_epoch(&paths[0], length, false, files, progress)?;
    write_epoch(&paths[1], length, true, files, progress)?;
    files.add_bytes(
        &paths[2],
        alignment_xml(&ScannedTunnel::new(length.ceil())).as_bytes(),
    )?;
    files.add_bytes(&paths[3], profile_dxf().as_bytes())?;
    Ok(paths.into())
}
