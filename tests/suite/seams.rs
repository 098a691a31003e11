//! Tiles that do not quite meet: a seam is not a hole, but a missing tile is.

use serde_json::Value;

use crate::program::{Folder, near};

/// At zoom 10 the tile 1024/512 has its south-west corner at 0,0, and is this many degrees wide.
const SIDE: f64 = 180.0 / 1024.0;

/// A level square that stops one step short of its east side, as some tilers' do. That is 0.6 m
/// here.
fn tile(height: f32) -> Vec<u8> {
    let zigzag = |values: [i16; 4]| {
        let deltas = [
            values[0],
            values[1] - values[0],
            values[2] - values[1],
            values[3] - values[2],
        ];
        deltas.map(|delta| ((delta << 1) ^ (delta >> 15)) as u16)
    };
    let words = [
        &zigzag([0, 32_766, 32_766, 0])[..],
        &zigzag([0, 0, 32_767, 32_767]),
        &[0; 4],
        &[2, 0],
        &[0, 0, 0, 3, 1, 0],
        &[0; 8],
    ]
    .concat();
    let header = [
        &[0; 24][..],
        &height.to_le_bytes(),
        &height.to_le_bytes(),
        &[0; 56],
        &4u32.to_le_bytes(),
    ]
    .concat();
    header
        .into_iter()
        .chain(words.into_iter().flat_map(u16::to_le_bytes))
        .collect()
}

/// Two tiles side by side, of which the eastern is 5 m higher.
fn pair() -> Folder {
    let folder = Folder::with("set/layer.json", r#"{"format": "quantized-mesh-1.0"}"#);
    folder.write("set/10/1024/512.terrain", tile(100.0));
    folder.write("set/10/1025/512.terrain", tile(105.0));
    folder
}

fn locators(places: &[[f64; 2]]) -> String {
    places
        .iter()
        .map(|[across, up]| format!(" --lonlat {},{}", across * SIDE, up * SIDE))
        .collect()
}

fn height(hit: &Value) -> Option<f64> {
    // A flat tile sags by 7 m in the middle of a side.
    Some((hit["geodetic"]["height"].as_f64()? + 7.56).round())
}

#[test]
fn a_pick_in_a_seam_takes_the_nearer_edge_and_one_past_the_last_tile_nothing() {
    let step = 1.0 / 32_767.0;
    let places = [
        [1.0 - 0.8 * step, 0.5],
        [1.0 - 0.2 * step, 0.5],
        [2.0 - 0.5 * step, 0.5],
    ];
    let picked = pair().json(&format!("pick set{}", locators(&places)));
    assert_eq!(
        picked["hits"]
            .as_array()
            .unwrap()
            .iter()
            .map(height)
            .collect::<Vec<_>>(),
        [Some(100.0), Some(105.0), None]
    );
}

#[test]
fn a_slanting_ray_is_not_moved_metres_to_the_top_of_a_step_between_two_tiles() {
    let folder = pair();
    let edges = folder.json(&format!(
        "pick set{}",
        locators(&[[0.9999, 0.5], [1.00001, 0.5]])
    ));
    let [low, high] = [0, 1].map(|index| crate::program::point(&edges["hits"][index]["position"]));
    let (origin, target) = (low.with_x(low.x + 2.6), high.with_x(high.x - 2.5));
    let way = target - origin;
    let picked = folder.json(&format!(
        "pick set --ray {},{},{},{},{},{}",
        origin.x, origin.y, origin.z, way.x, way.y, way.z
    ));
    assert_eq!(picked["hits"][0], Value::Null, "{picked}");
}

#[test]
fn a_line_or_polygon_across_a_seam_is_whole_and_one_across_a_missing_tile_is_not() {
    let folder = pair();
    let line = folder.json(&format!(
        "measure distance set --strict{}",
        locators(&[[0.99, 0.4], [1.01, 0.6]])
    ));
    near(
        &line["surface_length"],
        line["length"].as_f64().unwrap(),
        6.0,
    );
    let corners = locators(&[[0.9, 0.4], [1.1, 0.4], [1.1, 0.6], [0.9, 0.6]]);
    let polygon = folder.json(&format!("measure area set --strict{corners}"));
    near(
        &polygon["surface_area"],
        polygon["plane_area"].as_f64().unwrap(),
        50.0,
    );

    folder.write("set/10/1024/513.terrain", tile(100.0));
    folder.refuses(
        &format!(
            "measure profile set --strict{}",
            locators(&[[0.95, 1.1], [1.1, 0.95]])
        ),
        &["hole"],
    );
    folder.refuses(
        &format!(
            "measure area set --strict{}",
            locators(&[[0.95, 1.1], [0.5, 0.5], [1.1, 0.95]])
        ),
        &["hole"],
    );
}
