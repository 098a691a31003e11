//! Elevation rasters: reading them, lining layers up, and writing GeoTIFFs and tilesets.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use serde_json::{Value, json};

use crate::program::{Folder, near, near_point};
use crate::raster_files::{TEXTS, add_rasters};
use crate::server::{Answer, Server};

const MARS_METRES_PER_DEGREE: f64 = 59_274.697_523;

/// The south-west sample's centre is at `first`.
pub fn ascii_grid(
    size: [usize; 2],
    first: [f64; 2],
    cell: f64,
    height: impl Fn(usize, usize) -> f64,
) -> String {
    let rows = (0..size[1]).rev().map(|row| {
        (0..size[0])
            .map(|column| format!("{} ", height(column, row)))
            .collect::<String>()
            + "\n"
    });
    format!(
        "ncols {}\nnrows {}\nxllcenter {}\nyllcenter {}\ncellsize {cell}\nnodata_value -9999\n{}",
        size[0],
        size[1],
        first[0],
        first[1],
        rows.collect::<String>()
    )
}

fn hills(column: usize, row: usize) -> f64 {
    (500.0
        + 40.0 * (column as f64 / 9.0).sin() * (row as f64 / 13.0).cos()
        + ((column * 7 + row * 13) % 5) as f64)
        .round()
}

fn hit(folder: &Folder, arguments: &str) -> Value {
    folder.json(&format!("pick {arguments}"))["hits"][0].clone()
}

#[track_caller]
fn expect_the_slope(folder: &Folder, name: &str) {
    let found = hit(folder, &format!("{name} --at 120,182.5"));
    near_point(&found["position"], [120.0, 182.5, 25.5], 1e-6);
    near(
        &found["geodetic"]["lon"],
        30.0 + 120.0 / MARS_METRES_PER_DEGREE,
        1e-9,
    );
    near(
        &found["geodetic"]["lat"],
        182.5 / MARS_METRES_PER_DEGREE,
        1e-9,
    );
}

#[test]
fn every_format_gives_the_same_place_and_height() {
    let folder = Folder::new();
    add_rasters(&folder);
    for name in TEXTS.map(|(name, _)| name).into_iter().chain(["slope.tif"]) {
        expect_the_slope(&folder, name);
        assert!(
            hit(&folder, &format!("{name} --at 104,190")).is_null(),
            "{name} ends at its outer centres"
        );
    }
}

#[test]
fn texts_read_the_same_in_any_encoding_and_with_any_line_ends_or_decimal_mark() {
    let folder = Folder::new();
    add_rasters(&folder);
    for (name, text) in TEXTS {
        let utf16: Vec<u8> = format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        let variants = [
            format!("\u{feff}{text}"),
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
        ]
        .map(String::into_bytes);
        let with_commas = name
            .ends_with("asc")
            .then(|| text.replace('.', ",").into_bytes());
        for bytes in variants.into_iter().chain([utf16]).chain(with_commas) {
            folder.write(name, bytes);
            expect_the_slope(&folder, name);
        }
    }
}

#[test]
fn an_srtm_tile_lies_where_its_name_says_and_a_void_is_a_hole() {
    let sample = |index: usize| {
        if index == 600 * 1201 + 600 {
            i16::MIN
        } else {
            (index / 1201) as i16
        }
    };
    let folder = Folder::with(
        "s03w071.hgt",
        (0..1201 * 1201)
            .flat_map(|index| sample(index).to_be_bytes())
            .collect::<Vec<u8>>(),
    );
    near(
        &hit(&folder, "s03w071.hgt --lonlat -70.25,-2.25")["geodetic"]["height"],
        300.0,
        1e-3,
    );
    assert!(hit(&folder, "s03w071.hgt --lonlat -70.5002,-2.5002").is_null());
}

#[test]
fn what_is_cut_short_or_has_no_system_is_refused_by_name() {
    let folder = Folder::with("bare.asc", ascii_grid([3, 3], [0.0; 2], 1.0, hills));
    add_rasters(&folder);
    folder.write("slope.raw", [0; 23]);
    folder.refuses("info pds3.lbl", &["pds3.lbl", "cut short"]);
    folder.refuses(
        "convert bare.asc -o set --format quantized-mesh",
        &["bare.asc", "--crs"],
    );
    folder.write("set/mine.txt", "mine");
    folder.refuses(
        "convert slope.tif -o set --format quantized-mesh",
        &["set", "empty"],
    );
    assert_eq!(folder.files("set"), ["set/mine.txt"]);
    folder.refuses("convert slope.tif -o slope.tif", &["slope.tif"]);
}

#[test]
fn a_tileset_is_within_its_error_of_every_sample_and_passes_the_check() {
    // Across the antimeridian and the equator, with a hole.
    let is_hole = |column: usize, row: usize| (20..26).contains(&column) && (30..34).contains(&row);
    let height = |column: usize, row: usize| {
        if is_hole(column, row) {
            -9999.0
        } else {
            hills(column, row)
        }
    };
    let folder = Folder::with(
        "a.asc",
        ascii_grid([61, 41], [179.97, -0.02], 0.001, height),
    );
    let written =
        folder.json("convert a.asc --crs EPSG:4326 -o set --format quantized-mesh --max-error 3");
    assert!(
        written["triangles"].as_u64().unwrap() < 2 * 60 * 40,
        "{written}"
    );
    assert_eq!(folder.run("check set").status, 0);
    let samples: Vec<(usize, usize)> = (1..40)
        .flat_map(|row| (1..60).map(move |column| (column, row)))
        .collect();
    let line = |&(column, row): &(usize, usize)| {
        format!(
            "{},{}\n",
            179.97 + column as f64 / 1e3,
            row as f64 / 1e3 - 0.02
        )
    };
    folder.write(
        "places.csv",
        format!("lon,lat\n{}", samples.iter().map(line).collect::<String>()),
    );
    let hits = folder.json("pick set --points places.csv")["hits"].clone();
    for (&(column, row), hit) in samples.iter().zip(hits.as_array().unwrap()) {
        let (expected, within) = if is_hole(column, row) {
            (500.0, 45.0)
        } else {
            (hills(column, row), 3.1)
        };
        near(&hit["geodetic"]["height"], expected, within);
    }
    let view = folder.render("set --lod finest --no-skirts --eye -6390000,100,50 --target -6378000,100,50 --up 0,0,1 --ortho 3000 --size 300x300");
    assert_eq!(view.covered(), 1.0, "four tiles meet there");
}

#[test]
fn a_level_plain_does_not_sag_in_a_tileset() {
    let folder = Folder::with(
        "a.asc",
        ascii_grid([30, 30], [7.0, 46.0], 0.01, |_, _| 400.0),
    );
    folder.json("convert a.asc --crs EPSG:4326 -o set --format quantized-mesh --max-error 0.5");
    near(
        &hit(&folder, "set --lonlat 7.13,46.17")["geodetic"]["height"],
        400.0,
        0.51,
    );
}

#[test]
fn a_tileset_and_a_scan_line_up_with_a_raster_in_another_system() {
    let plane = |column: usize, _| 100.0 + column as f64;
    let folder = Folder::with("a.asc", ascii_grid([41, 41], [500_000.0, 5e6], 10.0, plane));
    folder.json("convert a.asc --crs EPSG:32632 -o utm.tif");
    folder.json("convert utm.tif -o set --format quantized-mesh --max-error 0.01");
    let found = hit(&folder, "utm.tif set --layer set --at 500200,5000100");
    near_point(&found["position"], [500_200.0, 5_000_100.0, 120.0], 0.03);
    assert!(
        folder
            .render("utm.tif set --layer set --size 64x64")
            .covered()
            > 0.2
    );

    folder.json("convert utm.tif -o scan.las");
    folder.json("convert set -o degrees.tif --spacing 20");
    let place = &found["geodetic"];
    let on_body = hit(
        &folder,
        &format!(
            "degrees.tif scan.las --layer scan --reach 1 --lonlat {},{}",
            place["lon"], place["lat"]
        ),
    );
    near(&on_body["geodetic"]["height"], 120.0, 0.002);
    near(&on_body["map"][0], 500_200.0, 0.002);

    add_rasters(&folder);
    folder.refuses("info slope.tif set", &["set", "body"]);
}

#[test]
fn a_geotiff_has_the_top_surface_and_no_height_where_there_is_none() {
    let ground = "v 0 0 1\nv 8 0 1\nv 0 8 9\nf 1 2 3\n";
    let folder = Folder::with(
        "a.obj",
        format!("{ground}v 0 0 20\nv 2.2 0 20\nv 0 2.2 20\nf 4 5 6\n"),
    );
    folder.refuses("convert a.obj -o a.tif", &["--spacing"]);
    assert_eq!(
        folder.json("convert a.obj --up-axis z -o a.tif --spacing 0.5")["columns"],
        17
    );
    near_point(
        &hit(&folder, "a.tif --at 0.5,0.5")["position"],
        [0.5, 0.5, 20.0],
        1e-6,
    );
    near_point(
        &hit(&folder, "a.tif --at 2,4")["position"],
        [2.0, 4.0, 5.0],
        1e-6,
    );
    assert!(hit(&folder, "a.tif --at 7,7").is_null());
}

#[test]
fn an_endpoint_gives_the_address_and_a_token_that_is_renewed_and_goes_nowhere_else() {
    static REQUESTS: AtomicUsize = AtomicUsize::new(0);
    let folder = Folder::new();
    folder.json("sample tileset --depth 0 -o set");
    let data = Server::new(folder.path(""), |seen, _| {
        // The first token lasts for the manifest alone.
        let wanted = if REQUESTS.fetch_add(1, Relaxed) == 0 {
            "Bearer first"
        } else {
            "Bearer second"
        };
        if seen
            .headers
            .get("authorization")
            .is_some_and(|header| header == wanted)
        {
            Answer::File(&[])
        } else {
            Answer::Status(401)
        }
    });
    for token in ["first", "second"] {
        let grant = json!({"type": "TERRAIN", "url": format!("{}/set/", data.address), "accessToken": token, "attributions": [{"html": "<b>Survey</b> office"}]});
        folder.write(token, grant.to_string());
    }
    let endpoint = Server::new(folder.path(""), |seen, before| {
        match (seen.url.contains("endpoint"), before) {
            (true, 0) => Answer::Redirect("/first".to_owned()),
            (true, _) => Answer::Redirect("/second".to_owned()),
            _ => Answer::File(&[("cache-control", "max-age=600")]),
        }
    });
    let layer = &folder.json(&format!(
        "info {}/v1/assets/7/endpoint?access_token=mine",
        endpoint.address
    ))["layers"][0];
    assert_eq!(
        (&layer["name"], &layer["format"]),
        (&json!("asset-7"), &json!("quantized-mesh"))
    );
    assert!(layer.to_string().contains("Survey</b> office"), "{layer}");
    assert!(
        data.requests()
            .iter()
            .all(|seen| !seen.url.contains("mine"))
    );
    assert!(folder.files(".cache").iter().all(|file| {
        !String::from_utf8_lossy(&std::fs::read(folder.path(file)).unwrap_or_default())
            .contains("accessToken")
    }));
}

#[test]
fn a_globe_is_closed_and_is_first_seen_with_north_up() {
    let folder = Folder::with(
        "a.asc",
        ascii_grid([72, 36], [-177.5, -87.5], 5.0, |column, row| {
            (column + row) as f64
        }),
    );
    let on_globe = |locator: &str| {
        hit(
            &folder,
            &format!("a.asc --crs EPSG:4326 --size 100x100 {locator}"),
        )["geodetic"]
            .clone()
    };
    assert!(on_globe("--pixel 50,20")["lat"].as_f64().unwrap() > 15.0);
    assert!(on_globe("--pixel 80,50")["lon"].as_f64().unwrap() > 15.0);
    assert!(!on_globe("--lonlat 180,10").is_null());
}
