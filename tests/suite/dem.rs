use crate::files::dem;
use crate::program::{Folder, near, near_point};

#[test]
fn a_line_over_a_ridge_is_longer_over_the_surface() {
    let folder = Folder::with(
        "ridge.dem",
        dem(201, 70, |x, _| 4000.0 - (x - 3000.0).abs() * 4.0 / 3.0),
    );
    let found = folder.json("measure distance ridge.dem --at 2700,1000 --at 3300,1000");
    near(&found["length"], 600.0, 1e-9);
    near(&found["surface_length"], 1000.0, 1e-6);
    near(&found["bearing_degrees"], 90.0, 1e-9);
    folder.refuses(
        "measure distance ridge.dem --at 2700,1000 --at -1,0",
        &["locator 2"],
    );
    folder.refuses(
        "measure distance ridge.dem --at 2700,1000",
        &["at least 2 points"],
    );
}

#[test]
fn cells_are_cut_from_south_west_to_north_east() {
    let folder = Folder::with(
        "cell.dem",
        dem(2, 2, |x, y| if x + y == 60.0 { 60.0 } else { 0.0 }),
    );
    let hits = &folder.json("pick cell.dem --at 15,15 --at 20,5 --at 30,30")["hits"];
    near_point(&hits[0]["position"], [15.0, 15.0, 30.0], 1e-9);
    near_point(&hits[1]["position"], [20.0, 5.0, 10.0], 1e-9);
    near_point(&hits[2]["position"], [30.0, 30.0, 60.0], 1e-9);
}

#[test]
fn the_sea_has_the_palettes_water_colour() {
    let mut bytes = dem(40, 40, |x, _| (x - 600.0).max(0.0) / 10.0);
    bytes[1024 + 4 * 32..][..4].copy_from_slice(&[0, 10, 60, 220]);
    let folder = Folder::with("coast.dem", bytes);
    let picture =
        folder.render("coast.dem --eye 585,585,999 --target 585,585,0 --ortho 1170 --size 64x64 --shading texture");
    picture.expect(10, 32, [10, 60, 220]);
    picture.expect(54, 32, [0, 0, 0]);
}
