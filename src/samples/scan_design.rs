//! The design of the scanned sample tunnel, as LandXML and DXF.

use std::fmt::Write;

use glam::DVec2;

use super::scan_shape::{
    ARC_METRES, GRADE, HALF_WIDTH, PORTAL, SPRINGLINE, STRAIGHT_METRES, ScannedTunnel,
};

/// Northing first.
fn point(tag: &str, place: DVec2) -> String {
    format!("<{tag}>{:.6} {:.6}</{tag}>", place.y, place.x)
}

pub fn alignment_xml(tunnel: &ScannedTunnel) -> String {
    let mut geometry = String::new();
    let mut total = 0.0;
    for element in &tunnel.elements {
        let length = if element.curvature == 0.0 {
            STRAIGHT_METRES
        } else {
            ARC_METRES
        };
        let [start, end] = [
            point("Start", element.start),
            point("End", element.at(length).0),
        ];
        total += length;
        if element.curvature == 0.0 {
            writeln!(
                geometry,
                r#"        <Line length="{length}">{start}{end}</Line>"#
            )
            .ok();
            continue;
        }
        let centre = point(
            "Center",
            element.start + DVec2::from_angle(element.heading).perp() / element.curvature,
        );
        let rotation = if element.curvature > 0.0 { "ccw" } else { "cw" };
        let radius = element.curvature.abs().recip();
        writeln!(geometry, r#"        <Curve rot="{rotation}" radius="{radius}" length="{length}">{start}{centre}{end}</Curve>"#).ok();
    }
    let [first_height, last_height] = [PORTAL.z, PORTAL.z + GRADE * total];
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2" date="2026-01-01" time="00:00:00">
  <Units>
    <Metric linearUnit="meter" areaUnit="squareMeter" volumeUnit="cubicMeter" temperatureUnit="celsius" pressureUnit="HPA"/>
  </Units>
  <Alignments>
    <Alignment name="Main drive" staStart="0" length="{total}">
      <CoordGeom>
{geometry}      </CoordGeom>
      <Profile>
        <ProfAlign name="Floor">
          <PVI>0 {first_height:.6}</PVI>
          <PVI>{total} {last_height:.6}</PVI>
        </ProfAlign>
      </Profile>
    </Alignment>
  </Alignments>
</LandXML>
"#
    )
}

/// Release 12: one closed polyline, whose bulge of 1 is the half circle.
pub fn profile_dxf() -> String {
    let corners = [
        (HALF_WIDTH, 0.0, 0),
        (HALF_WIDTH, SPRINGLINE, 1),
        (-HALF_WIDTH, SPRINGLINE, 0),
        (-HALF_WIDTH, 0.0, 0),
    ];
    let mut text =
        "0\nSECTION\n2\nENTITIES\n0\nPOLYLINE\n8\nEXCAVATION\n66\n1\n10\n0\n20\n0\n30\n0\n70\n1\n"
            .to_owned();
    for (offset, height, bulge) in corners {
        write!(
            text,
            "0\nVERTEX\n8\nEXCAVATION\n10\n{offset}\n20\n{height}\n42\n{bulge}\n"
        )
        .ok();
    }
    text + "0\nSEQEND\n0\nENDSEC\n0\nEOF\n"
}
