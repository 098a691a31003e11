//! The inner loops that `benches/` times. This exists only with the `bench` feature, and is no part of the API.

use std::hint::black_box;
use std::path::Path;
use std::time::{Duration, Instant};

use glam::DVec3;

pub use crate::app::rehearsal::frame_times;
use crate::error::Result;
use crate::formats::tiles::{Address, Globe, Projection, Tile, positions};
use crate::geometry::{Camera, Ellipsoid, View};
use crate::render::{Gpu, GpuChoice, Renderer, Shot, Streamer, Target};
use crate::scene::{Scene, Settings};
use crate::store::gunzip_if_needed;
use crate::stream::{Lod, Shown};

/// Repeats `work`, which returns how much it did, for a second.
fn rate(mut work: impl FnMut() -> usize) -> f64 {
    let (start, mut done) = (Instant::now(), 0);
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
    let (globe, address) = (
        Globe {
            projection: Projection::Geographic,
            body: Ellipsoid::WGS84,
        },
        Address {
            zoom: 14,
            x: 9,
            y: 9999,
        },
    );
    Ok([false, true].map(|placed| {
        let triangles = |tile: Tile| {
            black_box((placed.then(|| positions(&tile, address, &globe)), tile))
                .1
                .indices
                .len()
                / 3
        };
        rate(|| {
            files
                .iter()
                .filter_map(|file| Tile::decode(file).ok())
                .map(triangles)
                .sum()
        })
    }))
}

/// Moves as the window would through these eyes and targets, waiting at each until all has arrived. `report` gets the
/// bytes in the two caches, each of which has half the budget.
pub fn travel(
    path: &Path,
    megabytes: f64,
    detail: f64,
    stops: &[[DVec3; 2]],
    mut report: impl FnMut(usize),
) -> Result<()> {
    crate::memory::keep_freed_blocks();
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
    let (mut streamer, shown, look) = (
        Streamer::new(&renderer, || ()),
        scene.shown(),
        scene.settings.look(),
    );
    // Nodes are chosen for a full window, but drawn small: memory is the question here.
    let target = Target::new(renderer.gpu(), [64, 36]);
    for &[eye, aim] in stops {
        let view = View::new(
            Camera {
                eye,
                target: aim,
                up: shown.frame().up(eye),
                ..Camera::default()
            },
            [1280, 720],
        );
        loop {
            let list = streamer.update(&shown, &view, &look).clone();
            let arrived = streamer.pending() == 0 && streamer.is_settled();
            if arrived {
                renderer.draw(
                    Shot {
                        list: &list,
                        shown: &shown,
                        view: &view,
                        look: &look,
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

/// Patches a second, from opening until the last of the finest level has been on the GPU. Each cache has this budget.
pub fn upload_rate(path: &Path, megabytes: f64) -> Result<f64> {
    crate::memory::keep_freed_blocks();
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
    let (shown, look) = (scene.shown(), scene.settings.look());
    let counts = crate::parallel::map(&shown.layers, false, |layer| {
        Ok(renderer
            .prepare(
                &Shown {
                    layers: vec![layer.clone()],
                    ..shown.clone()
                },
                &view,
                &look,
            )?
            .pieces()
            .count())
    });
    renderer.gpu().finish()?;
    assert_eq!(scene.all_warnings(), [""; 0]);
    Ok(counts.into_iter().sum::<Result<usize>>()? as f64 / start.elapsed().as_secs_f64())
}

/// Eyes and targets along a tunnel's axis, this far apart.
pub fn drive(path: &Path, step: f64) -> Result<Vec<[DVec3; 2]>> {
    let axis = crate::query::Axis::of(
        &Scene::open(&[path.to_owned()], Settings::default())?.shown(),
        &Default::default(),
    )?;
    let stations = (0..(axis.length() / step) as u32).map(|index| f64::from(index) * step);
    Ok(stations
        .map(|station| [axis.point(station), axis.point(station + 10.0)])
        .collect())
}

/// The seconds that each of three different profiles of 1,000 samples takes across an open grid of this width.
pub fn profile_times(path: &Path, width: f64) -> Result<Vec<f64>> {
    use crate::query::{Kind, Options, Request, measure};
    let time = |[from, to]: [[f64; 2]; 2]| {
        let shown = Scene::open(&[path.to_owned()], Settings::default())?.shown();
        let points = [from, to]
            .map(|[x, y]| DVec3::new(x * width, y * width, 9000.0))
            .into();
        let (request, start) = (
            Request {
                kind: Kind::Profile,
                points,
                options: Options {
                    samples: Some(1000),
                    ..Options::default()
                },
            },
            Instant::now(),
        );
        assert!(
            measure(&shown, &request, &Default::default())?
                .caveat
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
    let shown = Scene::open(&[path.to_owned()], Settings::default())?.shown();
    let pick = |draw: u32| {
        let [x, y] = [0.754_877_7, 0.569_840_3]
            .map(|step| (0.2 + 0.6 * (f64::from(draw) * step).fract()) * width);
        let ray = crate::geometry::Ray::new(DVec3::new(x, y, 9000.0), DVec3::new(0.1, 0.2, -1.0))
            .expect("a ray");
        usize::from(crate::query::cast(&shown, &ray, f64::INFINITY).is_some())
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

/// Selections a second of what is loaded, and how many nodes each chooses.
pub fn selection_rate(path: &Path, [eye, target]: [DVec3; 2]) -> Result<(f64, usize)> {
    let shown = Scene::open(&[path.to_owned()], Settings::default())?.shown();
    let view = View::new(
        Camera {
            eye,
            target,
            up: shown.frame().up(eye),
            ..Camera::default()
        },
        [1280, 720],
    );
    let loaded = crate::stream::select_loaded(&shown, &view);
    Ok((
        rate(|| {
            black_box(crate::stream::select(&shown, &view, None))
                .wanted
                .len()
                + 1
        }),
        loaded.drawn.len(),
    ))
}
