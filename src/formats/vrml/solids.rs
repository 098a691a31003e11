//! Box, Cone, Cylinder, Sphere, ElevationGrid and Extrusion as faces.

use std::f64::consts::{PI, TAU};

use glam::{DMat3, DQuat, DVec2, DVec3, Vec3Swizzles};

use super::faces::Faces;
use super::instance::{Instance, rotation};
use crate::base::error::{Result, fail};
use crate::base::limits::EXTRUSION_POINTS;

const SEGMENTS: usize = 32;

impl Faces {
    fn add_point(&mut self, point: DVec3, place: DVec2) -> i32 {
        self.points.push(point);
        self.coordinates.values.push(place);
        self.points.len() as i32 - 1
    }

    fn add_face(&mut self, corners: impl IntoIterator<Item = (DVec3, DVec2)>) {
        let indices: Vec<i32> = corners
            .into_iter()
            .map(|(point, place)| self.add_point(point, place))
            .collect();
        self.corners.extend(indices.into_iter().chain([-1]));
    }

    /// Two triangles to a cell, but none that has no area at a pole.
    fn add_sheet(
        &mut self,
        [columns, rows]: [usize; 2],
        keep_all: bool,
        at: impl Fn(usize, usize) -> (DVec3, DVec2),
    ) {
        let first = self.points.len();
        let width = columns;
        for (point, place) in (0..columns * rows).map(|index| at(index % columns, index / columns))
        {
            self.add_point(point, place);
        }
        for i in (0..columns * rows.saturating_sub(1))
            .filter(|index| index % columns + 1 < columns)
            .map(|index| first + index)
        {
            for [a, b, c] in [[i, i + 1, i + width + 1], [i, i + width + 1, i + width]] {
                if keep_all
                    || [(a, b), (b, c), (c, a)]
                        .iter()
                        .all(|&(p, q)| self.points[p].distance_squared(self.points[q]) > 1e-24)
                {
                    self.corners.extend([a as i32, b as i32, c as i32, -1]);
                }
            }
        }
    }
}

pub fn cuboid(node: &Instance) -> Faces {
    let half = node.vector("size", DVec3::splat(2.0)) / 2.0;
    let mut faces = Faces::default();
    let sides = [DVec3::Z, DVec3::NEG_Z, DVec3::X, DVec3::NEG_X].map(|out| (out, DVec3::Y));
    for (out, up) in sides
        .into_iter()
        .chain([(DVec3::Y, DVec3::NEG_Z), (DVec3::NEG_Y, DVec3::Z)])
    {
        let corner = |place: DVec2| {
            (
                (out + up.cross(out) * (2.0 * place.x - 1.0) + up * (2.0 * place.y - 1.0)) * half,
                place,
            )
        };
        faces.add_face([DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y].map(corner));
    }
    faces
}

/// From the back, and counter-clockwise seen from above.
fn round(step: usize) -> DVec3 {
    let (sin, cos) = (TAU * (step % SEGMENTS) as f64 / SEGMENTS as f64).sin_cos();
    DVec3::new(-sin, 0.0, -cos)
}

/// A Cylinder, or a Cone.
pub fn frustum(node: &Instance, is_cone: bool) -> Faces {
    let radii = if is_cone {
        [node.number("bottomRadius", 1.0), 0.0]
    } else {
        [node.number("radius", 1.0); 2]
    };
    let half = node.number("height", 2.0) / 2.0;
    let mut faces = Faces {
        crease_angle: 0.5,
        ..Faces::default()
    };
    let point = |step: usize, end: usize| round(step) * radii[end] + DVec3::Y * [-half, half][end];
    if node.is_on("side") {
        faces.add_sheet([SEGMENTS + 1, 2], false, |step, end| {
            (
                point(step, end),
                DVec2::new(step as f64 / SEGMENTS as f64, end as f64),
            )
        });
    }
    for (end, flip) in [(0, 1.0), (1, -1.0)]
        .into_iter()
        .filter(|&(end, _)| radii[end] != 0.0 && node.is_on(["bottom", "top"][end]))
    {
        let steps = (0..SEGMENTS).map(|step| [SEGMENTS - step, step][end]);
        faces.add_face(steps.map(|step| {
            (
                point(step, end),
                round(step).xz() * DVec2::new(0.5, 0.5 * flip) + 0.5,
            )
        }));
    }
    faces
}

pub fn sphere(node: &Instance) -> Faces {
    let radius = node.number("radius", 1.0);
    let mut faces = Faces::default();
    faces.add_sheet([SEGMENTS + 1, SEGMENTS / 2 + 1], false, |step, ring| {
        let place = DVec2::new(step as f64, 2.0 * ring as f64) / SEGMENTS as f64;
        (
            (round(step) * (place.y * PI).sin() - DVec3::Y * (place.y * PI).cos()) * radius,
            place,
        )
    });
    faces.normals.values = faces.points.clone();
    faces
}

/// Adds the grid's points and cells to `faces`, which has its attributes.
pub fn elevation_grid(node: &Instance, mut faces: Faces) -> Result<Faces> {
    let [columns, rows] =
        ["xDimension", "zDimension"].map(|name| node.integer(name, 0).max(0) as usize);
    let heights = node.value("height");
    let Some(heights) = heights.numbers().get(..columns * rows) else {
        fail!(
            Malformed,
            "an ElevationGrid of {columns} × {rows} points has only {} heights",
            heights.numbers().len()
        )
    };
    let spacing = DVec2::new(node.number("xSpacing", 1.0), node.number("zSpacing", 1.0));
    let place = |index: usize| DVec2::new((index % columns) as f64, (index / columns) as f64);
    faces.points = heights
        .iter()
        .enumerate()
        .map(|(index, &height)| (place(index) * spacing).extend(height).xzy())
        .collect();
    if faces.coordinates.values.is_empty() {
        faces.coordinates.values = (0..heights.len())
            .map(|index| place(index) / place(heights.len() - 1))
            .collect();
    }
    let width = columns as i32;
    let cells =
        (0..heights.len().saturating_sub(columns)).filter(|index| index % columns + 1 < columns);
    faces.corners = cells
        .map(|i| i as i32)
        .flat_map(|i| [i, i + width, i + width + 1, i + 1, -1])
        .collect();
    Ok(faces)
}

/// The axes of the cross-section at each point of the spine, by the standard's rules.
fn spine_frames(spine: &[DVec3]) -> Vec<DMat3> {
    let last = spine.len() - 1;
    let closed = spine.len() > 2 && spine.first() == spine.last();
    let neighbours = |i: usize| {
        if closed && i.is_multiple_of(last) {
            (last - 1, 1)
        } else {
            (i.saturating_sub(1), (i + 1).min(last))
        }
    };
    let bend = |i: usize| {
        Some(neighbours(i)).and_then(|(before, after)| {
            (spine[after] - spine[i])
                .normalize_or_zero()
                .cross((spine[before] - spine[i]).normalize_or_zero())
                .try_normalize()
                .filter(|_| {
                    (spine[after] - spine[i])
                        .angle_between(spine[i] - spine[before])
                        .sin()
                        > 1e-6
                })
        })
    };
    let tangent = |i: usize| {
        Some(neighbours(i))
            .and_then(|(before, after)| (spine[after] - spine[before]).try_normalize())
    };
    let mut y = (0..=last).find_map(tangent).unwrap_or(DVec3::Y);
    let mut z = (0..=last)
        .find_map(bend)
        .unwrap_or_else(|| DQuat::from_rotation_arc(DVec3::Y, y) * DVec3::Z);
    let frame = |i: usize| {
        y = tangent(i).unwrap_or(y);
        z = bend(i).map_or(z, |own| if own.dot(z) < 0.0 { -own } else { own });
        DMat3::from_cols(y.cross(z), y, z)
    };
    (0..=last).map(frame).collect()
}

pub fn extrusion(node: &Instance, mut faces: Faces) -> Result<Faces> {
    let square = [
        (1.0, 1.0),
        (1.0, -1.0),
        (-1.0, -1.0),
        (-1.0, 1.0),
        (1.0, 1.0),
    ]
    .map(DVec2::from);
    let section = node
        .field("crossSection")
        .map_or(square.into(), |_| node.pairs("crossSection"));
    let spine = node
        .field("spine")
        .map_or(vec![DVec3::ZERO, DVec3::Y], |_| node.vectors("spine"));
    if section.len() * spine.len() > EXTRUSION_POINTS {
        fail!(
            OverLimit,
            "an Extrusion has more than {EXTRUSION_POINTS} points"
        );
    } else if section.len() < 2 || spine.len() < 2 {
        return Ok(faces);
    }
    let frames = spine_frames(&spine);
    let scales = node.pairs("scale");
    let turns = node.value("orientation");
    let point = |corner: usize, ring: usize| {
        let turn = turns
            .numbers()
            .as_chunks()
            .0
            .iter()
            .take(ring + 1)
            .next_back()
            .map_or(DQuat::IDENTITY, |&turn| rotation(turn));
        let scaled = section[corner]
            * scales
                .get(ring)
                .or(scales.last())
                .copied()
                .unwrap_or(DVec2::ONE);
        spine[ring] + frames[ring] * (turn * scaled.extend(0.0).xzy())
    };
    let shares = |steps: Vec<f64>| {
        let total = steps.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        [0.0]
            .into_iter()
            .chain(steps)
            .scan(0.0, |sum, step| {
                Some(*sum + step).inspect(|next| *sum = *next)
            })
            .map(|sum| sum / total)
            .collect::<Vec<f64>>()
    };
    let s = shares(
        section
            .windows(2)
            .map(|leg| leg[0].distance(leg[1]))
            .collect(),
    );
    let t = shares(
        spine
            .windows(2)
            .map(|leg| leg[0].distance(leg[1]))
            .collect(),
    );
    faces.add_sheet([section.len(), spine.len()], true, |corner, ring| {
        (point(corner, ring), DVec2::new(s[corner], t[ring]))
    });
    let count = section.len() - usize::from(section.first() == section.last());
    let bounds = crate::geometry::Aabb::around(section.iter().map(|corner| corner.extend(0.0)));
    let place = |corner: usize| {
        let share = (section[corner] - bounds.min.xy())
            / bounds.size().max_element().max(f64::MIN_POSITIVE);
        if bounds.size().y > bounds.size().x {
            share.perp() * DVec2::new(-1.0, 1.0)
        } else {
            share
        }
    };
    if node.is_on("beginCap") {
        faces.add_face(
            (0..count)
                .rev()
                .map(|corner| (point(corner, 0), place(corner))),
        );
    }
    if node.is_on("endCap") {
        faces.add_face((0..count).map(|corner| (point(corner, spine.len() - 1), place(corner))));
    }
    Ok(faces)
}
