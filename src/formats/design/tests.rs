use std::f64::consts::PI;

use glam::{DVec2, DVec3};

use super::*;
use crate::design::Chainage;

/// In feet: 100 north, and a quarter circle of 200 to the right.
const LANDXML: &str = r#"<?xml version="1.0"?>
<x:LandXML xmlns:x="urn:any"><x:Units><x:Imperial linearUnit="foot"/></x:Units>
<CgPoints><CgPoint name="1">5000 1000</CgPoint></CgPoints>
<Alignments><Alignment name="Süd" staStart="-100">
<Profile><ProfSurf><PntList2D>0 99 9 99</PntList2D></ProfSurf><ProfAlign><PVI>0 10.</PVI><Feature/><PVI>100 12</PVI></ProfAlign></Profile>
<CoordGeom><Feature/><Line dir="9999"><Start pntRef="1"/><End>5100 1000 0</End></Line>
<Curve rot="cw"><End>5300 1200</End><Start>
5100
1000
</Start><Center>5100 1200</Center></Curve></CoordGeom>
</Alignment></Alignments></x:LandXML>"#;

fn alignment(text: &str) -> Result<Alignment> {
    parse_alignment(text, Choice::TheOnly, DesignSource::default())
}

fn profile(text: &str, choice: Choice) -> Result<DesignProfile> {
    parse_profile(text, choice, DesignSource::default())
}

/// Its words become lines.
fn dxf(units: u32, entities: &str) -> String {
    let words = format!(
        "999 remark 0 SECTION 2 HEADER 9 $INSUNITS 70 {units} 0 ENDSEC 0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF"
    );
    words.split_whitespace().collect::<Vec<_>>().join("\n")
}

#[track_caller]
fn refusal<T>(outcome: Result<T>, says: &str) {
    let message = outcome.err().unwrap().to_string();
    assert!(message.contains(says), "{message}");
}

#[test]
fn landxml_has_its_northing_first_and_is_asked_in_metres() {
    let read = alignment(LANDXML).unwrap();
    let at = |station: f64, offset: f64| {
        read.point(Chainage {
            station: station * 0.3048,
            offset: offset * 0.3048,
            height: 0.0,
        })
    };
    assert!(
        at(-50.0, 3.0)
            .unwrap()
            .distance(DVec3::new(1003.0, 5050.0, 9.0) * 0.3048)
            < 1e-9
    );
    let end = DVec3::new(1200.0, 5297.0, 10.0 + 2.0 * PI) * 0.3048;
    assert!(at(100.0 * PI, 3.0).unwrap().distance(end) < 1e-9);
    refusal(at(315.0, 0.0), "is not on the alignment");
    assert_eq!(read.source.warnings, [""; 0]);
    for separator in ["5100,1000", "5100, 1000", "5100,0;1000,0", "5100,0\t1000,0"] {
        assert_eq!(
            alignment(&LANDXML.replace("5100 1000 0", separator))
                .unwrap()
                .range(),
            read.range()
        );
    }
}

#[test]
fn what_cannot_be_computed_is_named_and_what_does_not_fit_is_a_warning() {
    let with = |from: &str, to: &str| alignment(&LANDXML.replace(from, to));
    refusal(
        with("<Feature/><Line", "<Chain/><Line"),
        "the Chain on line 6",
    );
    refusal(with("rot=\"cw\"", ""), "neither cw nor ccw");
    refusal(with("\"foot\"", "\"cubit\""), "cubit");
    refusal(with(">100 12<", ">-5 12<"), "do not rise");
    refusal(with("5100 1000 0", "5100 1e14"), "longer than");
    refusal(
        with("</Alignments>", "<Alignment name=\"Nord\"/></Alignments>"),
        "(Süd, Nord); choose one with --alignment-name",
    );
    let spiral = r#"<Spiral spiType="bloss"><Start>0 0</Start><End>1 1</End></Spiral><Line"#;
    refusal(with("<Line", spiral), "'bloss'");
    assert!(
        with("5300 1200", "5301 1200").unwrap().source.warnings[0]
            .contains("misses its own End by 0.305 m")
    );
}

#[test]
fn a_table_of_points_is_an_alignment_with_kinks() {
    let read = alignment(
        "Station;Northing;Easting;Elevation\n95;0;0;5\n105;10;0;6\n105;10;0;6\n115;10;10;6\n",
    )
    .unwrap();
    assert_eq!(
        read.chainage(DVec3::new(2.0, 5.0, 7.0)),
        Some(Chainage {
            station: 100.0,
            offset: 2.0,
            height: 1.5
        })
    );
    assert_eq!(
        read.chainage(DVec3::new(-3.0, 14.0, 6.0)),
        Some(Chainage {
            station: 105.0,
            offset: -5.0,
            height: 0.0
        })
    );
    assert!(
        alignment("station,x,y,z\n0,0,0,0\n12,10,0,0\n")
            .unwrap()
            .source
            .warnings[0]
            .contains("2.000 m")
    );
    refusal(alignment("x,y,z\n1,2,3\n"), "no length");
}

#[test]
fn a_profile_is_the_same_from_a_polyline_from_loose_pieces_and_mirrored() {
    let drawings = [
        dxf(
            6,
            "0 LWPOLYLINE 70 1 10 5 20 0 10 5 20 2 42 1 10 -3 20 2 10 -3 20 0 0 CIRCLE 67 1 10 0 20 0 40 9",
        ),
        dxf(
            0,
            "0 LWPOLYLINE 70 1 10 -5 20 0 10 -5 20 2 42 -1 10 3 20 2 10 3 20 0 230 -1",
        ),
        dxf(
            5,
            "0 POLYLINE 70 1 0 VERTEX 10 500 20 0 0 VERTEX 10 500 20 200 42 1 0 VERTEX 10 -300 20 200 0 VERTEX 10 -300 20 0 0 SEQEND",
        ),
        dxf(
            4,
            "0 LINE 10 5000 20 0 11 -3000 21 0 230 -1 0 LINE 10 -3000 20 0 11 5000 21 0 0 TEXT 1 1:50 \
            0 ARC 10 -1000 20 2000 40 4000 50 0 51 180 230 -1 0 LINE 10 -3000 20 0,0004 11 -3000 21 2000 \
            0 LINE 10 5000 20 2000 11 5000 21 0 0 LINE 10 5000 20 0 11 9000 21 -500",
        ),
    ];
    for text in drawings {
        let read = profile(&text, Choice::TheOnly).unwrap();
        assert!((read.area - 16.0 - 8.0 * PI).abs() < 1e-5, "{}", read.area);
        assert!((read.locate(DVec2::new(1.0, 6.5)).deviation - 0.5).abs() < 1e-9);
        assert_eq!(read.source.warnings, [""; 0]);
    }
}

#[test]
fn several_loops_need_a_layer_and_none_is_closed_with_a_warning() {
    let two = dxf(
        6,
        "0 CIRCLE 8 S\\U+00DCD 10 0 20 0 40 5 0 CIRCLE 8 LINING 10 0 20 0 40 4 0 SPLINE 8 LINING",
    );
    refusal(
        profile(&two, Choice::TheOnly),
        "SÜD, LINING; choose one with --profile-layer",
    );
    refusal(
        profile(&two, Choice::Named("ROCK")),
        "the layers are: SÜD, LINING",
    );
    assert!((profile(&two, Choice::First).unwrap().area - 25.0 * PI).abs() < 1e-9);
    assert!(
        profile(&two, Choice::Named("lining"))
            .unwrap()
            .source
            .warnings[0]
            .contains("SPLINE")
    );
    let open = profile(
        &dxf(
            6,
            "0 ARC 10 0 20 0 40 4 50 0 51 180 0 LINE 10 0 20 -1 11 0 21 9",
        ),
        Choice::TheOnly,
    )
    .unwrap();
    assert!((open.area - 8.0 * PI).abs() < 1e-9 && open.source.warnings[0].contains("8.000 m"));
    refusal(profile(&two[..two.len() - 20], Choice::First), "cut short");
}

#[test]
fn a_table_of_corners_reads_with_any_separator_and_any_header_or_none() {
    for text in [
        "-1.5,0\n2.5,0\n2.5,3\n",
        "-1.5, 0\n2.5, 3\n2.5, 0\n-1.5, 0\n",
        "-1,5 0\n2,5 0\n2,5 3\n",
        "-1,5\t0\n2,5\t0\n2,5\t3",
        "# a remark\n-1,5;0\n2,5;0\n2,5;3\n",
        "Regelprofil 1\nAbstand [mm];Höhe [mm]\n-1500;0\n2500;0\n2500;3000\n",
        "name,height,offset\na,0,-1.5\nb,0,2.5\nc,3,2.5\n",
    ] {
        let read = profile(text, Choice::TheOnly).unwrap_or_else(|cause| panic!("{text}: {cause}"));
        assert_eq!(
            (read.area, read.bounds[1]),
            (6.0, DVec2::new(2.5, 3.0)),
            "{text}"
        );
    }
    refusal(
        profile("1,2,3\n4,5,6\n7,8,0\n", Choice::TheOnly),
        "two columns",
    );
    refusal(profile("0,0\n1,1\n", Choice::TheOnly), "no area");
}
