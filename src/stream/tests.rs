//! Selection, the exact walks and the streamer, on stand-in sources with no GPU.

use std::sync::Arc;

use foldhash::HashSet;
use glam::{DVec2, DVec3};

use super::select::{Need, Selection, Streaming, select};
use super::streamer::UPLOAD_BYTES_PER_FRAME;
use super::*;
use crate::base::cache::{ByteSize, Cache, Key};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::progress::Progress;
use crate::geometry::{Aabb, Camera, View};
use crate::model::{LodRule, Patch, Refinement, Tile, TileRef, Topology};
use crate::testing::{ChainSource, Tree, layer_of};

fn chain() -> LayerSet {
    LayerSet::new(
        vec![layer_of(ChainSource {
            thresholds: vec![40.0, 20.0],
        })],
        Cache::new(1 << 30),
    )
}

fn from(distance: f64) -> View {
    View::new(
        Camera {
            eye: DVec3::Z * distance,
            up: DVec3::Y,
            ..Camera::default()
        },
        [64, 64],
    )
}

fn load_wanted(layer_set: &LayerSet, selection: &Selection) {
    for want in &selection.wanted {
        if let Need::Load(layer, tile_ref) = &want.need {
            layer_set.load(layer, tile_ref).unwrap();
        }
    }
}

fn levels(selection: &Selection) -> Vec<usize> {
    selection.drawn.iter().map(|tile| tile.level).collect()
}

#[test]
fn a_parent_is_drawn_until_its_child_arrives() {
    let layer_set = chain();
    for expected in [&[][..], &[0], &[1], &[2]] {
        let selection = select(&layer_set, &from(5.0), None);
        assert_eq!(levels(&selection), expected);
        load_wanted(&layer_set, &selection);
    }
    let at = |distance| levels(&select(&layer_set, &from(distance), None))[0];
    assert_eq!([40.0, 39.999, 20.0, 19.999].map(at), [0, 1, 1, 2]);
}

#[test]
fn a_failed_upload_is_reported_and_leaves_its_parent_in_place() {
    let layer_set = chain();
    (0..3).for_each(|_| load_wanted(&layer_set, &select(&layer_set, &from(5.0), None)));
    let is_uploaded = &mut |tile: &LoadedTile| {
        if tile.level == 2 {
            Err(Error::new(ErrorKind::OverLimit, "too large"))
        } else {
            Ok(true)
        }
    };
    let streaming = Streaming {
        refined_before: &HashSet::default(),
        coarsening: 1.0,
        is_uploaded,
    };
    let selection = select(&layer_set, &from(5.0), Some(streaming));
    assert_eq!((levels(&selection), selection.wanted.len()), (vec![1], 0));
    assert_eq!(
        selection.failures,
        [Error::new(ErrorKind::OverLimit, "too large")]
    );
}

#[test]
fn the_window_does_not_flicker_at_a_threshold_and_keeps_detail_until_it_is_replaced() {
    let layer_set = chain();
    (0..3).for_each(|_| load_wanted(&layer_set, &select(&layer_set, &from(5.0), None)));
    let mut refined = HashSet::default();
    let mut step = |distance, uploaded: &[usize]| {
        let is_uploaded = &mut |tile: &LoadedTile| Ok(uploaded.contains(&tile.level));
        let selection = select(
            &layer_set,
            &from(distance),
            Some(Streaming {
                refined_before: &refined,
                coarsening: 1.0,
                is_uploaded,
            }),
        );
        refined = selection.refined.clone();
        levels(&selection)
    };
    assert_eq!(
        [20.1, 19.9, 20.1, 19.9, 20.9, 21.1].map(|distance| step(distance, &[0, 1, 2])[0]),
        [1, 2, 2, 2, 2, 1]
    );
    assert_eq!(step(100.0, &[2]), [2]);
    assert_eq!(step(5.0, &[0]), [0]);
}

const SIDE: f64 = 64.0;
const DEPTH: usize = 4;
const TILES: usize = 1 + 4 + 16 + 64 + 256;

/// A square of level ground. Tile `n` has the children `4n + 1` to `4n + 4`.
struct Quadtree {
    refinement: Refinement,
    points_across: usize,
}

impl Tree for Quadtree {
    fn root(&self) -> TileRef {
        TileRef::new(
            0,
            0,
            Aabb::around([DVec3::ZERO, DVec3::new(SIDE, SIDE, 0.0)]),
        )
    }

    fn tile(&self, tile_ref: &TileRef) -> Tile {
        let bounds = tile_ref.subtree_bounds;
        let corner = bounds.centre - bounds.half_size;
        let across = self.points_across;
        let spacing = 2.0 * bounds.half_size.x / across as f64;
        let point = |index: usize| {
            corner
                + ((DVec2::new((index % across) as f64, (index / across) as f64) + 0.5) * spacing)
                    .extend(0.0)
        };
        let points: Vec<DVec3> = (0..across * across).map(point).collect();
        let patch = Patch {
            topology: Topology::Points,
            ..Patch::from_world(&points)
        };
        let child = |quarter: u64| {
            let low = corner
                + bounds.half_size * DVec3::new((quarter % 2) as f64, (quarter / 2) as f64, 0.0);
            TileRef::new(
                4 * tile_ref.id + 1 + quarter,
                tile_ref.level + 1,
                Aabb::around([low, low + bounds.half_size]),
            )
        };
        let children = (0..4)
            .filter(|_| tile_ref.level < DEPTH)
            .map(child)
            .collect();
        let tile = Tile {
            refinement: self.refinement,
            ..Tile::within(tile_ref, vec![patch], bounds)
        };
        tile.refined_by(LodRule::PointSpacing(spacing), children)
    }
}

fn quadtree(refinement: Refinement, points_across: usize) -> LayerSet {
    LayerSet::new(
        vec![layer_of(Quadtree {
            refinement,
            points_across,
        })],
        Cache::new(1 << 30),
    )
}

/// All of the square is in sight, and its corner at zero is the nearest.
fn from_the_corner(pixels: u32) -> View {
    let camera = Camera {
        eye: DVec3::new(-10.0, -9.0, 20.0),
        target: DVec3::new(20.0, 20.0, 0.0),
        up: DVec3::Z,
        fov: 120.0,
        ortho: None,
    };
    View::new(camera, [pixels; 2])
}

fn ids<'a>(tiles: impl IntoIterator<Item = &'a LoadedTile>) -> Vec<u64> {
    tiles.into_iter().map(|tile| tile.key.item).collect()
}

#[test]
fn added_children_appear_one_by_one_and_replacing_ones_together() {
    for (refinement, with_one, with_all) in [
        (Refinement::Add, vec![0, 1], vec![0, 1, 2, 3, 4]),
        (Refinement::Replace, vec![0], vec![1, 2, 3, 4]),
    ] {
        let layer_set = quadtree(refinement, 4);
        let choose = || select(&layer_set, &from_the_corner(4000), None);
        load_wanted(&layer_set, &choose());
        let mut first = choose();
        first.wanted.truncate(1);
        load_wanted(&layer_set, &first);
        assert_eq!(ids(&choose().drawn), with_one);
        load_wanted(&layer_set, &choose());
        let mut upper = ids(choose().drawn.iter().filter(|tile| tile.level < 2));
        upper.sort();
        assert_eq!(upper, with_all);
    }
}

#[test]
fn the_point_budget_goes_to_the_largest_tiles_whatever_is_cached() {
    let view = from_the_corner(4000);
    let all = quadtree(Refinement::Add, 4);
    let within_budget = LayerSet {
        point_budget: 16 * 20 + 5,
        ..all.clone()
    };
    let cold = select_loaded(&within_budget, &view).drawn;
    assert_eq!(cold.len(), 20);
    assert!(
        all.cache.bytes() < 40 * (cold[0].bytes() + 256),
        "far more was loaded than is drawn"
    );

    let everything = select_loaded(&all, &view).drawn;
    assert_eq!(everything.len(), TILES);
    let chosen = ids(&cold);
    assert_eq!(ids(&select_loaded(&within_budget, &view).drawn), chosen);
    assert!(
        chosen[1..]
            .iter()
            .all(|id| chosen.contains(&((id - 1) / 4))),
        "a tile lacks its parent"
    );
    let size =
        |tile: &LoadedTile| tile.bounds.half_size.x / tile.bounds.centre.distance(view.camera.eye);
    let smallest_chosen = cold.iter().map(size).fold(f64::MAX, f64::min);
    let mut left_out = everything
        .iter()
        .filter(|tile| !chosen.contains(&tile.key.item));
    assert!(left_out.all(|tile| size(tile) <= smallest_chosen));
}

#[test]
fn every_exact_walk_takes_all_levels_that_add_and_only_the_leaves_that_replace() {
    for (refinement, lod, expected) in [
        (Refinement::Add, Lod::Auto, TILES),
        (Refinement::Add, Lod::Level(1), 5),
        (Refinement::Replace, Lod::Auto, 256),
        (Refinement::Replace, Lod::Level(1), 4),
    ] {
        let layer_set = LayerSet {
            lod,
            point_budget: 1,
            ..quadtree(refinement, 2)
        };
        let layer = &layer_set.layers[0];
        let progress = Progress::default();
        let parallel = map_tiles(
            &layer_set,
            layer,
            Purpose::Everything,
            &|_| true,
            &progress,
            &|tile| Ok(tile.key.item),
        )
        .unwrap();
        assert_eq!(parallel.len(), expected);

        let mut serial = Vec::new();
        for_each_tile(&layer_set, layer, &progress, |tile| {
            serial.push(tile.key.item);
            Ok(())
        })
        .unwrap();
        assert_eq!(serial, parallel);

        let mut distances = Vec::new();
        let eye = DVec3::new(70.0, 3.0, 1.0);
        nearest_first(
            &layer_set,
            Purpose::Everything,
            f64::MAX,
            |bounds| Some(bounds.distance(eye)),
            |tile, _| distances.push(tile.bounds.distance(eye)),
        );
        assert!(distances.len() == expected && distances.is_sorted());
    }
}

struct PretendGpu(Arc<Cache>);

struct Uploaded(usize);

impl ByteSize for Uploaded {
    fn bytes(&self) -> usize {
        self.0
    }
}

impl TileUploader for PretendGpu {
    type Resident = Uploaded;
    /// Stands for a choice of texture.
    type Options = u8;

    fn cache(&self) -> &Cache {
        &self.0
    }

    fn key(_: &LayerSet, options: &u8, tile: &LoadedTile) -> Key {
        tile.key.with(options)
    }

    fn upload(
        &self,
        layer_set: &LayerSet,
        options: &u8,
        tile: &LoadedTile,
    ) -> Result<Arc<Uploaded>> {
        self.0.get_or_load(Self::key(layer_set, options, tile), || {
            Ok(Uploaded(tile.bytes()))
        })
    }
}

fn streamer(budget: usize) -> (Streamer<PretendGpu>, Arc<Cache>) {
    let cache = Cache::new(budget);
    (Streamer::new(Arc::new(PretendGpu(cache.clone()))), cache)
}

/// Runs a few jobs each frame, as workers would, until nothing is left to do.
fn settle(streamer: &mut Streamer<PretendGpu>, layer_set: &LayerSet, view: &View) {
    for _ in 0..2000 {
        let jobs = streamer.update(layer_set, view, &0);
        if jobs.is_empty() && streamer.status().is_settled {
            return;
        }
        assert!(jobs.is_sorted_by(|a, b| a.priority >= b.priority));
        for job in jobs.into_iter().take(4) {
            (job.run)();
        }
    }
    panic!("the streamer never settles");
}

fn area_drawn(streamer: &Streamer<PretendGpu>) -> f64 {
    streamer
        .ready()
        .iter()
        .map(|(tile, _)| (2.0 * tile.bounds.half_size.x).powi(2))
        .sum()
}

#[test]
fn detail_gives_way_to_either_budget_with_no_hole_and_returns_with_more_room() {
    const TIGHT: usize = 1 << 20;
    const AMPLE: usize = 1 << 30;
    let view = from_the_corner(8000);
    for is_gpu_tight in [true, false] {
        let layer_set = quadtree(Refinement::Replace, 32);
        let (mut streamer, gpu_cache) = streamer(AMPLE);
        let tight = if is_gpu_tight {
            &gpu_cache
        } else {
            &layer_set.cache
        };
        tight.set_budget(TIGHT);
        settle(&mut streamer, &layer_set, &view);
        assert!(streamer.status().is_short_of_memory && tight.bytes() <= TIGHT);
        assert_eq!(area_drawn(&streamer), SIDE * SIDE);
        let few = streamer.ready().len();
        assert!(few > 4);

        tight.set_budget(AMPLE);
        settle(&mut streamer, &layer_set, &view);
        assert!(!streamer.status().is_short_of_memory && streamer.ready().len() > 2 * few);
        assert_eq!(area_drawn(&streamer), SIDE * SIDE);
    }
}

#[test]
fn a_frame_uploads_no_more_than_its_share_and_the_nearest_first() {
    let layer_set = LayerSet {
        lod: Lod::Level(3),
        ..quadtree(Refinement::Add, 300)
    };
    let view = from_the_corner(100);
    let layer_set = LayerSet {
        point_budget: usize::MAX,
        ..layer_set
    };
    let loaded = select_loaded(&layer_set, &view).drawn;
    let tile_bytes = loaded[0].bytes();
    assert!(64 * tile_bytes > UPLOAD_BYTES_PER_FRAME + 2 * tile_bytes);

    let (mut streamer, gpu_cache) = streamer(1 << 30);
    let mut counts = Vec::new();
    while streamer.ready().len() < loaded.len() {
        let before = gpu_cache.bytes();
        let jobs = streamer.update(&layer_set, &view, &0);
        counts.push(jobs.len());
        if counts.len() == 2 {
            assert_eq!(jobs[0].key.item, 1);
        }
        for job in jobs {
            (job.run)();
        }
        assert!(gpu_cache.bytes() - before < UPLOAD_BYTES_PER_FRAME + 2 * tile_bytes);
    }
    assert_eq!(counts[..3], [1, 4, 16]);
    assert!(counts[3] < 64 && counts[3] + counts[4..].iter().sum::<usize>() == 64);
}

#[test]
fn a_layer_keeps_its_old_picture_while_it_is_uploaded_anew() {
    let layer_set = quadtree(Refinement::Replace, 4);
    let view = from_the_corner(100);
    let (mut streamer, _) = streamer(1 << 30);
    settle(&mut streamer, &layer_set, &view);
    assert!(!streamer.update(&layer_set, &view, &1).is_empty());
    assert_eq!(area_drawn(&streamer), SIDE * SIDE);
}
