//! The inner loops that `benches/` times. This exists only with the `bench` feature, and is no part
//! of the API.

use std::hint::black_box;
use std::path::Path;
use std::time::{Duration, Instant};

use glam::DVec3;

use crate::base::error::Result;
use crate::formats::quantized_mesh::{Address, DecodedTile, Globe, Projection, positions};
use crate::geometry::{Camera, Ellipsoid, View};
use crate::render::{FrameInput, Gpu, GpuChoice, GpuStreamer, Renderer, Target};
use crate::scene::{Scene, Settings};
use crate::store::gunzip_if_needed;
use crate::stream::{LayerSet, Lod};

pub use crate::app::frame_times;

/// Repeats `work`, which returns how much it did, for a second.
fn rate(mut work: impl FnMut() -> usize) -> f64 {
    let start = Instant::now();
    let mut done = 0;
    while start.elapsed() < Duration::from_secs(1) {
        done += work();
    }
    done as f64 / start.elapsed().as_secs_f64()
}

/// Triangles a second on this thread: decoded, and decoded and placed on the ellipsoid.
pub fn tile_rates(files: Vec<Vec<u8>>) -> Result<[f64; 2]> {
    let files: Vec<Vec<u8>> = files
        .into_iter()
        .map(|file| gunzip_if_needed(file, 1 << 26))
        .collect::<Result<_>>()?;
    let globe = Globe {
        projection: Projection::Geographic,
        body: Ellipsoid::WGS84,
    };
    let address = Address {
        zoom: 14,
        x: 9,
        y: 9999,
    };
    Ok([false, true].map(|placed| {
        let triangles = |tile: DecodedTile| {
            black_box((placed.then(|| positions(&tile, address, &globe)), tile))
                .1
                .indices
                .len()
                / 3
        };
        rate(|| {
            files
                .iter()
                .filter_map(|file| DecodedTile::decode(file).ok())
                .map(triangles)
                .sum()
        })
    }))
}

/// Moves as the window would through these eyes and targets, waiting at each until all has arrived.
/// `report` gets the bytes in the two caches, each of which has half the budget.
pub fn travel(
    path: &Path,
    megabytes: f64,
    detail: f64,
    stops: &[[DVec3; 2]],
    mut report: impl FnMut(usize),
) -> Result<()> {
    crate::base::memory::keep_freed_blocks();
    let half = Some(megabytes / 2.0);
    let scene = Scene::open(
        &[path.to_owned()],
        Settings {
            memory: half,
            gpu_memory: half,
            detail: Some(detail),
            ..Settings::default()
        },
    )?;
    let mut renderer = Renderer::new(
        Gpu::headless(&GpuChoice::default())?,
        scene.settings.gpu_memory_bytes(),
    );
    let mut streamer = GpuStreamer::new(&renderer, || ());
    let layer_set = scene.layer_set();
    let render_settings = scene.settings.render_settings();
    // Tiles are chosen for a full window, but drawn small: memory is the question here.
    let target = Target::new(renderer.gpu(), [64, 36]);
    for &[eye, aim] in stops {
        let view = View::new(
            Camera {
                eye,
                target: aim,
                up: layer_set.frame().up(eye),
                ..Camera::default()
            },
            [1280, 720],
        );
        loop {
            let list = streamer.update(&layer_set, &view, &render_settings);
            let arrived = streamer.status().pending == 0 && streamer.status().is_settled;
            if arrived {
                renderer.draw(
                    FrameInput {
                        list: &list,
                        layer_set: &layer_set,
                        view: &view,
                        render_settings: &render_settings,
                    },
                    &target,
                );
            }
            renderer.gpu().queue.submit([]);
            renderer.gpu().finish()?;
            if arrived {
                break;
            }
            std::thread::sleep(Duration::from_millis(8));
        }
        report(scene.cache.bytes() + renderer.cache().bytes());
    }
    Ok(())
}

pub fn on_earth(lon: f64, lat: f64, height: f64) -> DVec3 {
    Ellipsoid::WGS84.position(lon, lat, height)
}

/// Patches a second, from opening until the last of the finest level has been on the GPU. Each
/// cache has this budget.
pub fn upload_rate(path: &Path, megabytes: f64) -> Result<f64> {
    crate::base::memory::keep_freed_blocks();
    let budget = Some(megabytes);
    let settings = Settings {
        lod: Some(Lod::Finest),
        memory: budget,
        gpu_memory: budget,
        ..Settings::default()
    };
    let renderer = Renderer::new(
        Gpu::headless(&GpuChoice::default())?,
        settings.gpu_memory_bytes(),
    );
    let start = Instant::now();
    let scene = Scene::open(&[path.to_owned()], settings)?;
    let view = View::new(
        Camera {
            eye: DVec3::Z * 1e4,
            target: DVec3::ZERO,
            ..Camera::default()
        },
        [1280, 720],
    );
    let layer_set = scene.layer_set();
    let render_settings = scene.settings.render_settings();
    let counts = crate::base::parallel::map(&layer_set.layers, false, |layer| {
        Ok(renderer
            .prepare(
                &LayerSet {
                    layers: vec![layer.clone()],
                    ..layer_set.clone()
                },
                &view,
                &render_settings,
            )?
            .tiles()
            .count())
    });
    renderer.gpu().finish()?;
    assert_eq!(scene.warnings(), [""; 0]);
    Ok(counts.into_iter().sum::<Result<usize>>()? as f64 / start.elapsed().as_secs_f64())
}

/// Eyes and targets along a tunnel's axis, this far apart.
pub fn drive(path: &Path, step: f64) -> Result<Vec<[DVec3; 2]>> {
    let axis = crate::query::Axis::of(
        &Scene::open(&[path.to_owned()], Settings::default())?.layer_set(),
        &Default::default(),
    )?;
    let stations = (0..(axis.length() / step) as u32).map(|index| f64::from(index) * step);
    Ok(stations
        .map(|station| [axis.point(station), axis.point(station + 10.0)])
        .collect())
}

/// The seconds that each of three different profiles of 1,000 samples takes across an open grid of
/// this width.
pub fn profile_times(path: &Path, width: f64) -> Result<Vec<f64>> {
    use crate::query::{MeasureKind, MeasureOptions, MeasureRequest, measure};
    let time = |[from, to]: [[f64; 2]; 2]| {
        let layer_set = Scene::open(&[path.to_owned()], Settings::default())?.layer_set();
        let points = [from, to]
            .map(|[x, y]| DVec3::new(x * width, y * width, 9000.0))
            .into();
        let request = MeasureRequest {
            kind: MeasureKind::Profile,
            points,
            options: MeasureOptions {
                samples: Some(1000),
                ..MeasureOptions::default()
            },
        };
        let start = Instant::now();
        assert!(
            measure(
                &layer_set,
                &request,
                Default::default(),
                &Default::default()
            )?
            .warning
            .is_none()
        );
        Ok(start.elapsed().as_secs_f64())
    };
    [
        [[0.01, 0.02], [0.99, 0.97]],
        [[0.01, 0.9], [0.99, 0.2]],
        [[0.01, 0.5], [0.99, 0.51]],
    ]
    .into_iter()
    .map(time)
    .collect()
}

/// Bytes of VRML text parsed a second, on this thread.
pub fn vrml_rate(files: &[Vec<u8>]) -> f64 {
    let parsed = |bytes: &Vec<u8>| {
        black_box(crate::formats::vrml::parse(bytes))
            .map(|_| bytes.len())
            .expect("VRML")
    };
    rate(|| files.iter().map(parsed).sum())
}

/// Warm picks a second at random places on a square of this width: on one thread, and on all.
pub fn pick_rates(path: &Path, width: f64) -> Result<[f64; 2]> {
    use rayon::prelude::*;
    let layer_set = Scene::open(&[path.to_owned()], Settings::default())?.layer_set();
    let pick = |draw: u32| {
        let [x, y] = [0.754_877_7, 0.569_840_3]
            .map(|step| (0.2 + 0.6 * (f64::from(draw) * step).fract()) * width);
        let ray = crate::geometry::Ray::new(DVec3::new(x, y, 9000.0), DVec3::new(0.1, 0.2, -1.0))
            .expect("a ray");
        usize::from(crate::query::cast(&layer_set, &ray, f64::INFINITY).is_some())
    };
    assert_eq!(
        (0..100_000).into_par_iter().map(pick).sum::<usize>(),
        100_000
    );
    Ok([
        rate(|| (0..100_000).map(pick).sum()),
        rate(|| (0..100_000).into_par_iter().map(pick).sum()),
    ])
}

/// Selections a second of what is loaded, and how many tiles each chooses.
pub fn selection_rate(path: &Path, [eye, target]: [DVec3; 2]) -> Result<(f64, usize)> {
    let layer_set = Scene::open(&[path.to_owned()], Settings::default())?.layer_set();
    let view = View::new(
        Camera {
            eye,
            target,
            up: layer_set.frame().up(eye),
            ..Camera::default()
        },
        [1280, 720],
    );
    let loaded = crate::stream::select_loaded(&layer_set, &view);
    Ok((
        rate(|| {
            black_box(crate::stream::select(&layer_set, &view, None))
                .wanted
                .len()
                + 1
        }),
        loaded.drawn.len(),
    ))
}

/// Writes one epoch of the scan sample. Returns an eye on its axis at this station, and a target
/// ahead of that.
pub fn write_scan(path: &Path, length: f64, station: f64) -> Result<[DVec3; 2]> {
    const EYE_HEIGHT_METRES: f64 = 1.7;
    const LOOK_AHEAD_METRES: f64 = 5.0;
    let mut files = crate::store::Staged::default();
    crate::samples::write_epoch(path, length, false, &mut files, &Default::default())?;
    files.commit()?;
    let tunnel = crate::samples::ScannedTunnel::new(length);
    let place = glam::DVec2::new(0.0, EYE_HEIGHT_METRES);
    Ok([station, station + LOOK_AHEAD_METRES].map(|station| tunnel.position(station, place)))
}

/// Writes M3C2's core points for the sample scan: so many in each metre, round its design profile.
pub fn write_cores(path: &Path, length: f64, per_metre: usize) -> Result<()> {
    const TURNS_PER_METRE: usize = 5;
    let tunnel = crate::samples::ScannedTunnel::new(length);
    let mut files = crate::store::Staged::default();
    files.add(path, |out| {
        writeln!(out, "x,y,z")?;
        for index in 0..length as usize * per_metre {
            let station = index as f64 / per_metre as f64;
            let run = (station * TURNS_PER_METRE as f64).fract() * crate::samples::WALL_RUN;
            let DVec3 { x, y, z } =
                tunnel.position(station, crate::samples::rock(station, run, false));
            writeln!(out, "{x:.3},{y:.3},{z:.3}")?;
        }
        Ok(())
    })?;
    files.commit()
}

/// The sample's plain, with so many samples along a side.
pub fn write_raster(path: &Path, side: u32) -> Result<()> {
    let mut files = crate::store::Staged::default();
    crate::samples::write_model(path, side, &mut files)?;
    files.commit()
}
