use super::*;
use crate::base::error::{Error, ErrorKind};

/// The rows of x and y, or of longitude and latitude, and the warnings.
fn read(text: &str) -> Result<(Vec<Vec<f64>>, Vec<String>)> {
    let choose = |headings: &[Heading]| {
        let lengths = [["x"], ["y"]].map(|names| find_column(headings, &names, Quantity::Length));
        let angles = [
            (["lon", "longitude"], Quantity::Longitude),
            (["lat", "latitude"], Quantity::Latitude),
        ]
        .map(|(names, quantity)| find_column(headings, &names, quantity));
        let whole = |pair: [Result<Option<Column>>; 2]| {
            pair.into_iter().collect::<Result<Option<Vec<Column>>>>()
        };
        Ok(whole(lengths)?
            .or(whole(angles)?)
            .map(|columns| (columns, ())))
    };
    let (table, ()) =
        Table::find(text, choose)?.ok_or_else(|| Error::new(ErrorKind::Malformed, "no header"))?;
    let (mut rows, mut warnings) = (Vec::new(), Vec::new());
    table.for_each_row(&mut |warning| warnings.push(warning), |row| {
        rows.push(row.numbers.to_vec())
    })?;
    Ok((rows, warnings))
}

#[test]
fn tables_read_alike_however_they_were_saved() {
    for text in [
        "x,y\n1100.5,-2\n",
        "sep=;\nX [m];Y [m]\n1.100,5;\u{2212}2\n;\n",
        "Week 12, \"north\n\nname\ty\tx\n\"a\tb\"\t-2\t1100,5",
        "# x  y\n 1100.5   -2e0\n",
        "x,y,\n\"1,100.5\", \"-2\",\n",
        "X (mm),Y in cm\n1100500,-200\n",
        "x_km;POINT_Y\n1,1005;(2)\n",
        "//X Y\n1100.5 m -2 m # peg\n",
        "name,x,y\n,mm,[m]\n-----\n# first day, \"morning\nA,1100500,-2\nname,x,y\nTotal,1100500,-2\n",
        "Point name   X (m)   Y (m)   Note\nbig rock    1100.5      -2   by the wall\n",
        "Id   X        Y    Z\n     1100.5   -2   7\n",
        "name x y note\nA 1100.5 -2 by the wall\n",
        "name\t\tx\ty\na long name\t1 100,5\t-2\n",
        "\tx\ty\tnote\n0\t1100.5\t-2\t\n",
        "| x | y |\n|---|---|\n| 1'100.5 | -2 |\n",
        "x,y,note\n1100.5,-2,\"two\nlines, with \"\"quotes\"\"\"\n#7,8,\n",
        "id,x,y\n#1,1100.5,-2\n",
    ] {
        assert_eq!(
            read(text),
            Ok((vec![vec![1100.5, -2.0]], Vec::new())),
            "{text}"
        );
    }
    let feet = read("x (ft),y (US survey feet)\n1000,3937\n").unwrap().0;
    assert!((feet[0][0] - 304.8).abs() < 1e-9 && (feet[0][1] - 1200.0).abs() < 1e-9);
}

#[test]
fn angles_read_alike_however_they_were_written() {
    for text in [
        "lon,lat\n-21.5°,-16.25°\n",
        "Longitude (°W),Latitude (deg S)\n21.5,16.25\n",
        "West longitude,lat_s\n21.5,16.25\n",
        "lat;lon\n16°15'00\"S;W 21° 30′\n",
        "lat,lon\n16 15 0 S,-21:30\n",
        "lat,N/S,lon,E/W\n16.25,S,21.5,W\n",
        "lon lat\n21.5 W 16.25 S\n",
        "lon\tlat\ndegrees_west\tdegrees_north\n21,500\t-16,250\n",
    ] {
        assert_eq!(
            read(text),
            Ok((vec![vec![-21.5, -16.25]], Vec::new())),
            "{text}"
        );
    }
}

#[test]
fn a_row_that_is_left_out_is_named() {
    for (last, reason) in [
        ("Mean,2,3", "sums up"),
        (",4,6", "sums up"),
        ("#C,5,6", "comment"),
        ("C,,", "no numbers"),
    ] {
        let (rows, warnings) = read(&format!("name,x,y\nA,1,2\nB,3,4\n{last}\n")).unwrap();
        assert_eq!(rows, [[1.0, 2.0], [3.0, 4.0]]);
        assert!(
            warnings[0].starts_with("line 4 is left out") && warnings[0].contains(reason),
            "{warnings:?}"
        );
    }
    assert_eq!(
        read("name,x,y\nA,1,2\nB,3,4\nTotal station 4,5,5\n")
            .unwrap()
            .0
            .len(),
        3
    );
    assert!(read("x (px),y\n1,2\n").unwrap().1[0].contains("'px'"));
}

#[test]
fn a_doubtful_row_is_named_not_guessed() {
    assert_eq!(
        read("x,y\n1,2\n\n5,abc\n").unwrap_err().to_string(),
        "line 4: column y: 'abc' is not a number"
    );
    for (text, cause) in [
        ("x,y\n1,5,2,5\n", "decimal commas"),
        ("x\ty\n1,500\t2\n", "thousands"),
        ("x;y\n3.000;2,5\n", "thousands"),
        ("x;y\n100.5;2\n3,000;4\n", "thousands"),
        ("x,y\n46 30,2\n", "not a number"),
        ("x,y\n#N/A,2\n", "not a number"),
        ("x,y,note\n1,2,\"big\n3,4,other\n", "line 2: a quote"),
        ("x,y,note\n1,2,\"big\n3,4,6\"\n", "line 2: a quote"),
        ("id x y z\n100 200 12\n", "3 cells"),
        ("x,y,X\n1,2,3\n", "both mean x"),
        ("x (deg),y\n1,2\n", "not one of length"),
        ("lon,lat\n-21.5 W,3\n", "both a minus"),
        ("lon,lat\n21.5 N,3\n", "not a number"),
        ("1,2\n", "no header"),
    ] {
        assert!(
            read(text).is_err_and(|error| error.to_string().contains(cause)),
            "{text}: {:?}",
            read(text)
        );
    }
}
