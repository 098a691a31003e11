//! The lines, arcs, circles and polylines of an ASCII DXF's model space, in metres.
//!
//! A DXF is pairs of lines: a group code, and a value. The dxf crate reads far more, and brings a
//! build script and four other crates for these five kinds of entity.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};

use super::number;
use crate::base::error::{Context, Result, fail};
use crate::base::limits::DRAWING_SIDES;
use crate::design::Side;

/// The group codes.
const ENTITY_TYPE: i32 = 0;
const NAME: i32 = 2;
const LAYER: i32 = 8;
const VARIABLE: i32 = 9;
const X: i32 = 10;
const END_X: i32 = 11;
/// What a point's y adds to the code of its x.
const Y_STEP: i32 = 10;
const Y: i32 = X + Y_STEP;
const RADIUS: i32 = 40;
const BULGE: i32 = 42;
const START_ANGLE: i32 = 50;
const END_ANGLE: i32 = 51;
const PAPER_SPACE: i32 = 67;
const FLAGS: i32 = 70;
const EXTRUSION: [i32; 3] = [210, 220, 230];
const COMMENT: i32 = 999;

/// The flags of a polyline, and that of a vertex which only steers a spline.
const CLOSED: u32 = 1;
const IN_WORLD_COORDINATES: u32 = 8;
const MESHES: u32 = 16 | 64;
const CONTROL_POINT: u32 = 16;

/// By the value of `$INSUNITS`.
const UNITS: [(u32, f64); 9] = [
    (0, 1.0),
    (1, 0.0254),
    (2, 0.3048),
    (4, 1e-3),
    (5, 1e-2),
    (6, 1.0),
    (10, 0.9144),
    (14, 0.1),
    (21, 1200.0 / 3937.0),
];
/// They may be part of an outline, and are not read.
const UNREAD_TYPES: [&str; 3] = ["SPLINE", "ELLIPSE", "INSERT"];
const MOST_TILT_SINE: f64 = 1e-6;

/// One entity.
pub struct Figure {
    pub layer: String,
    pub sides: Vec<Side>,
}

#[derive(Default)]
pub struct Drawing {
    pub figures: Vec<Figure>,
    /// The layer and the kind of each entity that is left out.
    pub unread: Vec<(String, String)>,
}

#[derive(Clone, Copy)]
struct Group<'a> {
    code: i32,
    value: &'a str,
    line: usize,
}

impl Group<'_> {
    fn number(&self) -> Result<f64> {
        match number(self.value) {
            Some(value) => Ok(value),
            None => fail!(
                Malformed,
                "line {}: '{:.40}' is no number",
                self.line,
                self.value
            ),
        }
    }
}

/// Without comments.
fn groups(text: &str) -> impl Iterator<Item = Result<Group<'_>>> {
    let mut lines = text.lines().map(str::trim).zip(1..);
    let all = std::iter::from_fn(move || {
        let (code, line) = lines.find(|(code, _)| !code.is_empty())?;
        let value = lines.next()?.0;
        let code = code
            .parse()
            .map_err(|_| format!("'{code:.40}' is no group code"));
        let code = code.at(format_args!("line {line}"));
        Some(code.map(|code| Group {
            code,
            value,
            line: line + 1,
        }))
    });
    all.filter(|group| !matches!(group, Ok(Group { code: COMMENT, .. })))
}

pub fn is_dxf(start: &str) -> bool {
    matches!(
        groups(start).next(),
        Some(Ok(Group {
            code: ENTITY_TYPE,
            value: "SECTION",
            ..
        }))
    )
}

/// Older releases write letters beyond their code page as `\U+` and four hexadecimal digits.
fn unescaped(name: &str) -> String {
    let mut parts = name.split("\\U+");
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (digits, rest) = part.split_at_checked(4).unwrap_or((part, ""));
        text.extend(
            u32::from_str_radix(digits, 16)
                .ok()
                .and_then(char::from_u32),
        );
        text += rest;
    }
    text
}

/// An entity, or the start of a section with the header's variables. Its first group has its type.
#[derive(Clone, Copy)]
struct Record<'a>(&'a [Group<'a>]);

impl<'a> Record<'a> {
    fn kind(self) -> &'a str {
        self.0[0].value
    }

    fn find(self, code: i32) -> Option<&'a Group<'a>> {
        self.0.iter().find(|group| group.code == code)
    }

    fn number_or(self, code: i32, default: f64) -> Result<f64> {
        self.find(code).map_or(Ok(default), Group::number)
    }

    fn number(self, code: i32) -> Result<f64> {
        match self.find(code) {
            Some(group) => group.number(),
            None => fail!(
                Malformed,
                "line {}: the {} lacks group {code}",
                self.0[0].line,
                self.kind()
            ),
        }
    }

    fn point(self, x_code: i32) -> Result<DVec2> {
        Ok(DVec2::new(
            self.number(x_code)?,
            self.number(x_code + Y_STEP)?,
        ))
    }

    fn has_flag(self, flags: u32) -> Result<bool> {
        Ok(self.number_or(FLAGS, 0.0)? as u32 & flags != 0)
    }

    fn metres_per_unit(self) -> Result<f64> {
        let is_units = |group: &&Group| group.code == VARIABLE && group.value == "$INSUNITS";
        let Some(value) = self.0.iter().skip_while(|group| !is_units(group)).nth(1) else {
            return Ok(1.0);
        };
        let code = value.number()?;
        match UNITS.iter().find(|unit| f64::from(unit.0) == code) {
            Some(&(_, metres)) => Ok(metres),
            None => fail!(
                Unsupported,
                "$INSUNITS is {code}, which is no unit for a tunnel"
            ),
        }
    }

    /// In two halves, since a side cannot close on itself.
    fn arc(self, [start, end]: [f64; 2]) -> Result<Vec<Side>> {
        let centre = self.point(X)?;
        let radius = self.number(RADIUS)?;
        let sweep = (end - start).rem_euclid(360.0).to_radians();
        let turn = if sweep == 0.0 && start != end {
            TAU
        } else {
            sweep
        } / 2.0;
        let point =
            |halves: f64| centre + DVec2::from_angle(start.to_radians() + halves * turn) * radius;
        let half = |first: f64| Side {
            start: point(first),
            end: point(first + 1.0),
            turn,
        };
        Ok(vec![half(0.0), half(1.0)])
    }

    /// Each with the bulge of the side that starts at it.
    fn own_vertices(self) -> Result<Vec<(DVec2, f64)>> {
        let mut vertices: Vec<(DVec2, f64)> = Vec::new();
        for group in self.0 {
            match (group.code, vertices.last_mut()) {
                (X, _) => vertices.push((DVec2::new(group.number()?, 0.0), 0.0)),
                (Y, Some(last)) => last.0.y = group.number()?,
                (BULGE, Some(last)) => last.1 = group.number()?,
                _ => {}
            }
        }
        Ok(vertices)
    }

    fn polyline(self, mut vertices: Vec<(DVec2, f64)>) -> Result<Vec<Side>> {
        if self.has_flag(CLOSED)? {
            vertices.extend(vertices.first().copied());
        }
        let side = |&[(start, bulge), (end, _)]: &[(DVec2, f64); 2]| Side {
            start,
            end,
            turn: 4.0 * bulge.atan(),
        };
        Ok(vertices.array_windows().map(side).collect())
    }

    /// `None` for what is no outline. A `POLYLINE` has its vertices in the records that follow.
    fn sides(self, following: &[Self]) -> Result<Option<Vec<Side>>> {
        Ok(Some(match self.kind() {
            "LINE" => vec![Side::straight(self.point(X)?, self.point(END_X)?)],
            "ARC" => self.arc([self.number(START_ANGLE)?, self.number(END_ANGLE)?])?,
            "CIRCLE" => self.arc([0.0, 360.0])?,
            "LWPOLYLINE" => self.polyline(self.own_vertices()?)?,
            "POLYLINE" if !self.has_flag(MESHES)? => {
                let mut vertices: Vec<(DVec2, f64)> = Vec::new();
                for vertex in following
                    .iter()
                    .take_while(|record| record.kind() == "VERTEX")
                {
                    if !vertex.has_flag(CONTROL_POINT)? {
                        vertices.push((vertex.point(X)?, vertex.number_or(BULGE, 0.0)?));
                    }
                }
                self.polyline(vertices)?
            }
            _ => return Ok(None),
        }))
    }

    /// The normal of the plane in whose own coordinates it is given.
    fn extrusion(self) -> Result<DVec3> {
        if self.kind() == "LINE"
            || self.kind() == "POLYLINE" && self.has_flag(IN_WORLD_COORDINATES)?
        {
            return Ok(DVec3::Z);
        }
        let [x, y, z] = EXTRUSION;
        let normal = DVec3::new(
            self.number_or(x, 0.0)?,
            self.number_or(y, 0.0)?,
            self.number_or(z, 1.0)?,
        );
        Ok(normal.normalize_or(DVec3::Z))
    }
}

impl Drawing {
    fn add(&mut self, entity: Record, following: &[Record], metres_per_unit: f64) -> Result<()> {
        if entity.number_or(PAPER_SPACE, 0.0)? != 0.0 {
            return Ok(());
        }
        let layer = unescaped(entity.find(LAYER).map_or("0", |group| group.value));
        let Some(sides) = entity.sides(following)? else {
            if UNREAD_TYPES.contains(&entity.kind()) {
                self.unread.push((layer, entity.kind().to_owned()));
            }
            return Ok(());
        };
        let normal = entity.extrusion()?;
        if normal.truncate().length() > MOST_TILT_SINE {
            self.unread
                .push((layer, format!("{} outside the xy plane", entity.kind())));
            return Ok(());
        }
        // Mirroring leaves an entity seen from behind.
        let mirror = normal.z.signum();
        let scale = DVec2::new(mirror, 1.0) * metres_per_unit;
        let placed = |side: Side| Side {
            start: side.start * scale,
            end: side.end * scale,
            turn: side.turn * mirror,
        };
        self.figures.push(Figure {
            layer,
            sides: sides.into_iter().map(placed).collect(),
        });
        Ok(())
    }
}

pub fn parse(text: &str) -> Result<Drawing> {
    let is_end = |group: &Result<Group>| {
        matches!(
            group,
            Ok(Group {
                code: ENTITY_TYPE,
                value: "EOF",
                ..
            })
        )
    };
    let groups: Vec<Group> = groups(text)
        .take_while(|group| !is_end(group))
        .collect::<Result<_>>()?;
    let records: Vec<Record> = groups
        .chunk_by(|_, next| next.code != ENTITY_TYPE)
        .map(Record)
        .collect();
    let section = |name: &str| {
        let is_start = |record: &Record| {
            record.kind() == "SECTION" && record.find(NAME).is_some_and(|group| group.value == name)
        };
        records.iter().position(is_start)
    };
    let metres_per_unit =
        section("HEADER").map_or(Ok(1.0), |start| records[start].metres_per_unit())?;
    let Some(start) = section("ENTITIES") else {
        fail!(Malformed, "it has no ENTITIES section; it may be cut short");
    };
    let Some(count) = records[start..]
        .iter()
        .position(|record| record.kind() == "ENDSEC")
    else {
        fail!(Malformed, "it is cut short within its ENTITIES section");
    };
    let entities = &records[start..start + count];
    let mut drawing = Drawing::default();
    for (index, &entity) in entities.iter().enumerate() {
        drawing.add(entity, &entities[index + 1..], metres_per_unit)?;
    }
    if drawing
        .figures
        .iter()
        .map(|figure| figure.sides.len())
        .sum::<usize>()
        > DRAWING_SIDES
    {
        fail!(OverLimit, "it has more than {DRAWING_SIDES} lines and arcs");
    }
    Ok(drawing)
}
