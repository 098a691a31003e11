use std::collections::HashMap;

use glam::{DVec2, DVec3, Vec3};

use super::Derived;
use crate::base::cache::Cache;
use crate::base::interner::FastHash;
use crate::geometry::{Camera, Frame, Ray, View};
use crate::lod::graph_source::Graph;
use crate::lod::mesh::Mesh;
use crate::lod::mesh_source::MeshSource;
use crate::lod::scene_graph::Item;
use crate::model::{
    Content, Image, Layer, LodRule, MAPPED_ERROR_SHARE, Patch, Texture, Topology, Usage,
};
use crate::query::cast;
use crate::stream::{LayerSet, LoadedTile, Lod, select_loaded};
use crate::testing::{layer_set_of, surface};

const SIDE: u32 = 420;
const FAR: DVec3 = DVec3::new(500_000.25, 4_100_000.5, 0.0);

fn noise(x: f64, y: f64, seed: u32) -> f64 {
    f64::from([x as u32, y as u32, seed, 7].fast_hash()) / f64::from(u32::MAX) - 0.5
}

fn ground(x: f64, y: f64) -> f64 {
    (1..6)
        .map(|octave| f64::from(1 << octave))
        .map(|k| (x * k / 150.0 + k).sin() * (y * k / 170.0).cos() * 24.0 / k)
        .sum()
}

fn hills(column: f64, row: f64) -> DVec3 {
    let (x, y) = (
        column + 15.0 * (column / 30.0).sin() + noise(column, row, 1) * 0.3,
        row + noise(column, row, 2) * 0.5,
    );
    FAR + DVec3::new(x, y, ground(x, y))
}

/// Irregular, and with its triangles and vertices in no order.
fn shuffled(point: fn(f64, f64) -> DVec3) -> Patch {
    let grid = surface(SIDE, SIDE, point);
    let mut vertices: Vec<u32> = grid.vertices().collect();
    vertices.sort_by_key(|&vertex| [vertex, 1].fast_hash());
    let mut numbers = vec![0; vertices.len()];
    vertices
        .iter()
        .zip(0..)
        .for_each(|(&old, new)| numbers[old as usize] = new);
    let mut triangles: Vec<[u32; 3]> = grid
        .triangles(None)
        .iter()
        .map(|t| t.map(|old| numbers[old as usize]))
        .collect();
    triangles.sort_by_key(|triangle| triangle.fast_hash());
    grid.subset(&vertices, triangles.into_flattened())
}

fn derived(patch: Patch) -> LayerSet {
    let source = MeshSource::new(vec![patch], Frame::Z_UP, serde_json::Value::Null)
        .unwrap()
        .into_source(None);
    LayerSet::new(
        vec![Layer::new("a".into(), "a".into(), "test", Frame::Z_UP, source).into()],
        Cache::new(1 << 30),
    )
}

fn drawn(layer_set: &LayerSet, eye: DVec3, side: u32) -> Vec<LoadedTile> {
    let camera = Camera {
        eye: FAR + eye,
        target: FAR + DVec3::new(210.0, 211.0, 0.0),
        fov: 150.0,
        ..Camera::default()
    };
    select_loaded(layer_set, &View::new(camera, [side, side])).drawn
}

fn patches(tiles: &[LoadedTile]) -> impl Iterator<Item = &Patch> {
    tiles.iter().flat_map(|tile| tile.patches())
}

/// The ends of the edges that an odd number of triangles have, to the millimetre.
fn open_ends(tiles: &[LoadedTile]) -> Vec<DVec3> {
    let mut counts = HashMap::new();
    for patch in patches(tiles) {
        for [a, b, c] in patch.triangles(None) {
            for edge in [[a, b], [b, c], [c, a]] {
                let mut ends = edge.map(|end| {
                    ((patch.origin - FAR + patch.local(end, 0.0)) * 1e3)
                        .round()
                        .as_i64vec3()
                        .to_array()
                });
                ends.sort();
                *counts.entry(ends).or_insert(0) += 1;
            }
        }
    }
    let open = counts
        .into_iter()
        .filter(|(_, count)| count % 2 == 1)
        .flat_map(|(ends, _)| ends);
    open.map(|end| glam::I64Vec3::from(end).as_dvec3() / 1e3)
        .collect()
}

#[test]
fn levels_side_by_side_leave_no_crack_even_in_a_soup_of_triangles() {
    let mesh = shuffled(hills);
    let soup = mesh.subset(&mesh.indices, (0..mesh.indices.len() as u32).collect());
    let (west, east) = (
        hills(0.0, 0.0).x - FAR.x + 1.0,
        hills(f64::from(SIDE - 1), 0.0).x - FAR.x - 1.0,
    );
    for (patch, pixels) in [(mesh.clone(), 4000), (mesh, 12_000), (soup, 4000)] {
        let tiles = drawn(&derived(patch), DVec3::new(20.0, 20.0, 90.0), pixels);
        let mut steps: Vec<usize> = tiles.iter().map(|tile| tile.derived_steps()).collect();
        steps.sort();
        steps.dedup();
        assert!(steps.len() >= 2, "{steps:?}");
        let inside = |end: &&DVec3| {
            (west..east).contains(&end.x) && (1.0..f64::from(SIDE - 2)).contains(&end.y)
        };
        assert_eq!(open_ends(&tiles).iter().find(inside), None);
    }
}

#[test]
fn a_far_mesh_is_few_triangles_within_its_stated_error_and_its_map_has_the_normals() {
    let mesh = shuffled(hills);
    let tiles = drawn(
        &derived(mesh.clone()),
        DVec3::new(210.0, 210.0, 3000.0),
        500,
    );
    let ([tile], normals) = (&tiles[..], mesh.smooth_normals()) else {
        panic!("{} pieces", tiles.len())
    };
    let (LodRule::GeometricError(stated), coarse) = (tile.rule, &tile.patches()[0]) else {
        panic!()
    };
    assert!(
        coarse.triangle_count() < mesh.triangle_count() / 50,
        "{}",
        coarse.triangle_count()
    );
    let (map, copy) = (
        coarse.detail.as_ref().unwrap(),
        layer_set_of(vec![coarse.clone()]),
    );
    let (baked, mut worst, mut turned, mut tried) = ((map.bake)(), 0.0f64, 0.0, 0.0);
    for vertex in mesh.vertices().step_by(7) {
        let point = mesh.origin + mesh.local(vertex, 0.0);
        let Some(hit) = cast(
            &copy,
            &Ray::new(point + DVec3::Z * 99.0, DVec3::NEG_Z).unwrap(),
            999.0,
        ) else {
            continue;
        };
        worst = worst.max((point - hit.position).dot(hit.normal.unwrap()).abs());
        let [x, y] = [0, 1].map(|axis| {
            (map.axes[axis].dot((point - coarse.origin).as_vec3().extend(1.0))
                * baked.size[axis] as f32) as u32
        });
        let [r, g, b, _] =
            baked.normals[(y * baked.size[0] + x) as usize].map(|part| f32::from(part) - 128.0);
        (turned, tried) = (
            turned
                + Vec3::new(r, g, b)
                    .angle_between(normals[vertex as usize])
                    .to_degrees(),
            tried + 1.0,
        );
    }
    assert!(tried > 0.98 * (SIDE * SIDE / 7) as f32);
    assert!(
        (0.8..=1.1).contains(&(worst / (stated / MAPPED_ERROR_SHARE))),
        "{worst} against {stated}"
    );
    assert!(turned / tried < 2.0, "{}", turned / tried);
}

#[test]
fn a_finished_picture_does_not_make_the_tiles_above_those_that_it_draws() {
    let layer_set = derived(shuffled(hills));
    let root = &layer_set.layers[0].roots(crate::model::Usage::DRAW)[0];
    let crate::model::Content::Subtree(twins) = &layer_set
        .load(&layer_set.layers[0], root)
        .unwrap()
        .content
        .clone()
    else {
        panic!("the mesh has no levels");
    };
    let top = &twins[1];
    let tiles = drawn(&layer_set, DVec3::new(210.0, 100.0, 60.0), 6000);
    assert!(tiles.len() > 1 && layer_set.loaded(&layer_set.layers[0], top).is_none());

    // An outline gives way only where the tile itself would.
    let error = |tile: &LoadedTile| match tile.rule {
        crate::model::LodRule::GeometricError(metres) => metres,
        _ => panic!("a derived tile has an error"),
    };
    let mut open = vec![top.clone()];
    while let Some(tile_ref) = open.pop() {
        let tile = layer_set.load(&layer_set.layers[0], &tile_ref).unwrap();
        let outline = layer_set.outline(&layer_set.layers[0], &tile_ref).unwrap();
        assert!(tile.children.is_empty() || error(&outline) <= error(&tile));
        open.extend(tile.children.iter().cloned());
    }
}

#[test]
fn a_tube_gets_no_map_until_its_pieces_are_flat_enough() {
    let tube = |along: f64, round: f64| {
        let across = DVec2::from_angle(round / f64::from(SIDE - 1) * std::f64::consts::TAU) * 60.0;
        FAR + DVec3::new(along, 210.0 + across.x, across.y)
    };
    let layer_set = derived(shuffled(tube));
    let far = drawn(&layer_set, DVec3::new(210.0, 210.0, 3000.0), 500);
    assert!(patches(&far).all(|patch| patch.detail.is_none()));
    // A cutaway goes by these.
    let inward = |patch: &Patch, vertex: u32| {
        (FAR + DVec3::Y * 210.0 - patch.origin - patch.local(vertex, 0.0))
            .with_x(0.0)
            .as_vec3()
    };
    assert!(patches(&far).all(|patch| {
        patch
            .vertices()
            .all(|vertex| patch.normals[vertex as usize].dot(inward(patch, vertex)) > 0.0)
    }));
    assert!(patches(&far).map(Patch::triangle_count).sum::<usize>() < (SIDE * SIDE) as usize);
    assert!(
        patches(&drawn(&layer_set, DVec3::new(210.0, 210.0, 300.0), 10_000))
            .any(|patch| patch.detail.is_some())
    );
}

#[test]
fn picks_and_the_finest_level_are_the_data_itself() {
    let mesh = shuffled(hills);
    let (whole, layer_set) = (layer_set_of(vec![mesh.clone()]), derived(mesh.clone()));
    for step in 0..300 {
        let ray = Ray::new(
            hills(f64::from(step) + 5.0, f64::from(step * 7 % 400) + 5.0) + DVec3::Z * 80.0,
            DVec3::NEG_Z,
        )
        .unwrap();
        let [expected, found] =
            [&whole, &layer_set].map(|layer_set| cast(layer_set, &ray, 999.0).unwrap().position);
        assert!(expected.distance(found) < 1e-8);
    }
    for layer_set in [
        LayerSet {
            lod: Lod::Finest,
            ..layer_set.clone()
        },
        LayerSet {
            max_edge: Some(0.5),
            ..layer_set
        },
    ] {
        let tiles = drawn(&layer_set, DVec3::new(210.0, 210.0, 3000.0), 100);
        assert_eq!(
            patches(&tiles).map(Patch::triangle_count).sum::<usize>(),
            mesh.triangle_count()
        );
    }
}

/// 64 tiles of 8,192 triangles, each in a mesh of its own.
fn tiled(is_textured: bool) -> LayerSet {
    let tile = |number: u32| {
        let (west, south) = (f64::from(number % 8 * 64), f64::from(number / 8 * 64));
        let grid = surface(65, 65, |x, y| {
            FAR + DVec3::new(west + x, south + y, ground(west + x, south + y))
        });
        let points: Vec<DVec3> = grid
            .vertices()
            .map(|vertex| grid.origin + grid.local(vertex, 0.0))
            .collect();
        let mesh = Mesh {
            name: format!("tile {number}"),
            coordinates: points
                .iter()
                .map(|point| (*point - points[0]).truncate() / 64.0)
                .collect(),
            texture: is_textured
                .then(|| Texture::in_memory("plain", Image::colour(1, 1, vec![[255; 4]]))),
            points,
            indices: grid.indices,
            ..Mesh::default()
        };
        Item::shape(mesh).unwrap()
    };
    let graph = Graph::new(
        Item::group((0..64).map(tile).collect()).unwrap(),
        Frame::Z_UP,
        serde_json::Value::Null,
    );
    let layer = Layer::new(
        "a".into(),
        "a".into(),
        "test",
        Frame::Z_UP,
        Derived::new(graph.unwrap()),
    );
    LayerSet::new(vec![layer.into()], Cache::new(1 << 30))
}

#[test]
fn a_crowd_of_small_meshes_is_thinned_without_cracks_and_picked_by_name() {
    for (is_textured, far_pieces) in [(false, 1), (true, 64)] {
        let (layer_set, all) = (tiled(is_textured), 64 * 8192);
        let count = |tiles: &[LoadedTile]| patches(tiles).map(Patch::triangle_count).sum::<usize>();
        let far = drawn(&layer_set, DVec3::new(210.0, 210.0, 3000.0), 500);
        assert!(
            far.len() == far_pieces && count(&far) < all / 8,
            "{} in {}",
            count(&far),
            far.len()
        );
        assert!(patches(&far).all(|patch| patch.textures.len() == usize::from(is_textured)));

        let mixed = drawn(&layer_set, DVec3::new(-60.0, -60.0, 90.0), 3000);
        assert!(
            mixed
                .iter()
                .any(|tile| tile.derived_steps() != mixed[0].derived_steps())
        );
        let inside = |end: &&DVec3| end.x.min(end.y) > 0.5 && end.x.max(end.y) < 511.5;
        assert_eq!(open_ends(&mixed).iter().find(inside), None);

        let finest = LayerSet {
            lod: Lod::Finest,
            ..layer_set.clone()
        };
        assert_eq!(
            count(&drawn(&finest, DVec3::new(210.0, 210.0, 3000.0), 500)),
            all
        );
        let hit = cast(
            &layer_set,
            &Ray::new(FAR + DVec3::new(70.0, 140.0, 99.0), DVec3::NEG_Z).unwrap(),
            999.0,
        )
        .unwrap();
        assert!(
            hit.patch().name == "tile 17" && (hit.position.z - ground(70.0, 140.0)).abs() < 1e-8
        );
    }
}

#[test]
fn a_thinned_cloud_keeps_a_point_near_every_other_and_its_strays() {
    let mut points: Vec<DVec3> = (0..SIDE * SIDE)
        .map(|i| hills((i % SIDE).into(), (i / SIDE).into()))
        .collect();
    points.push(FAR + DVec3::new(100.0, 100.0, 150.0));
    let layer_set = derived(Patch {
        topology: Topology::Points,
        ..Patch::from_world(&points)
    });
    let tiles = drawn(&layer_set, DVec3::new(210.0, 210.0, 3000.0), 500);
    let (LodRule::PointSpacing(side), thinned) = (tiles[0].rule, &tiles[0].patches()[0]) else {
        panic!()
    };
    assert!(thinned.positions.len() < points.len() / 6);
    for point in points.iter().rev().step_by(997) {
        assert!(
            thinned
                .vertices()
                .any(
                    |kept| (thinned.origin + thinned.local(kept, 0.0)).distance(*point)
                        < 2.0 * side
                )
        );
    }
}

#[test]
fn freakish_meshes_and_clouds_are_derived_and_baked() {
    let shapes: [fn(f64, f64) -> DVec3; 7] = [
        |x, y| {
            if x + y == 77.0 {
                DVec3::splat(9e14)
            } else {
                hills(x, y)
            }
        },
        |x, y| (hills(x, y) - FAR) * 1e-25,
        |x, y| (hills(x, y) - FAR) * 1e12,
        |x, y| DVec3::X * (x + y),
        |x, y| DVec3::new(x % 2.0, y % 2.0, 0.0),
        |x, y| DVec3::new(noise(x, y, 1), noise(x, y, 2), noise(x, y, 3) * 1e-6) * 99.0,
        |x, y| DVec2::from_angle((x + y * 240.0) * 1e-4).extend(0.0) * (1.0 + y % 2.0 * 99.0),
    ];
    for (shape, mesh) in shapes
        .into_iter()
        .map(|shape| surface(240, 420, shape))
        .enumerate()
    {
        for patch in [
            Patch {
                topology: Topology::Points,
                indices: Vec::new(),
                ..mesh.clone()
            },
            mesh,
        ] {
            let layer_set = derived(patch);
            let (layer, mut loaded) = (&layer_set.layers[0], 0);
            let mut open = layer.source.roots();
            while let Some(node) = open.pop() {
                let content = layer.source.load(&node).unwrap();
                for map in content
                    .patches()
                    .iter()
                    .filter_map(|patch| patch.detail.as_ref())
                {
                    assert!(
                        (map.bake)()
                            .size
                            .iter()
                            .all(|side| (2..=2048).contains(side)),
                        "{shape}"
                    );
                }
                loaded += content
                    .patches()
                    .iter()
                    .map(Patch::primitive_count)
                    .sum::<usize>()
                    * usize::from(content.children.is_empty());
                if let Content::Subtree(roots) = content.content {
                    open.extend(
                        roots
                            .into_iter()
                            .filter(|root| root.usage.includes(Usage::DRAW)),
                    );
                }
                open.extend(content.children);
            }
            assert!(
                [240 * 420, 2 * 239 * 419].contains(&loaded),
                "{shape}: {loaded}"
            );
        }
    }
}
