//! Points files through the program. The table reader's own tests have the many forms.

use crate::files::dem;
use crate::folders::gzip;
use crate::program::{Folder, near, near_point};
use crate::tiles::island;

#[test]
fn a_points_file_gives_its_rows_in_metres_and_names_those_left_out() {
    let folder = Folder::with("a.dem", dem(9, 9, |x, _| x));
    folder.write(
        "a.csv.gz",
        gzip("Point;Northing (cm);Easting (cm)\r\nA;2000;1050,5\r\nB;;\r\n"),
    );
    let picked = folder.json("pick a.dem --points a.csv.gz");
    near_point(&picked["hits"][0]["position"], [10.505, 20.0, 10.505], 1e-9);
    assert_eq!(
        picked["warnings"][0],
        "a.csv.gz: line 3 is left out, since it has no numbers"
    );
}

#[test]
fn a_flag_takes_degree_signs_and_hemispheres() {
    let place = island().json("pick set --lonlat 21°42'W,-16.07°")["hits"][0]["geodetic"].take();
    near(&place["lon"], -21.7, 1e-9);
    near(&place["lat"], -16.07, 1e-9);
}
