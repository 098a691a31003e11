//! A patch's arrays as geometry.

use std::collections::HashSet;

use glam::{DMat3, DVec3, Vec2, Vec3};

use super::Array;
use super::patch_file::{PatchFile, Primitive};
use crate::base::error::Result;
use crate::model::Occluder;
use crate::model::{Patch, Topology};

/// How many pairs of points, or triangles, each estimate rests on.
const STEP_SAMPLES: usize = 20_000;
const WINDING_SAMPLES: usize = 300;
const SPACING_SAMPLES: usize = 1500;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Grid {
    columns: usize,
    rows: usize,
    last_size_is_fastest: bool,
}

impl Grid {
    /// No file says which size is the row's length: it is the one that puts the next row nearest.
    fn infer(sizes: [usize; 2], points: &[DVec3], last_on_a_tie: bool) -> Self {
        let mean_step = |row: usize| {
            let pairs = points
                .iter()
                .zip(points.iter().skip(row))
                .step_by((points.len() / STEP_SAMPLES) | 1);
            let steps = pairs
                .map(|(a, b)| a.distance(*b))
                .filter(|step| step.is_finite());
            let (sum, count) =
                steps.fold((0.0, 0.0), |(sum, count), step| (sum + step, count + 1.0));
            if count > 0.0 {
                sum / count
            } else {
                f64::INFINITY
            }
        };
        let [first, last] = if sizes[0] == sizes[1] {
            [0.0; 2]
        } else {
            sizes.map(mean_step)
        };
        let last_size_is_fastest = if first == last {
            last_on_a_tie
        } else {
            last < first
        };
        let [rows, columns] = if last_size_is_fastest {
            sizes
        } else {
            [sizes[1], sizes[0]]
        };
        Self {
            columns,
            rows,
            last_size_is_fastest,
        }
    }

    /// Each counter-clockwise from the front.
    fn cells(self) -> impl Iterator<Item = [u32; 4]> {
        let width = self.columns as u32;
        let firsts = (1..self.rows as u32)
            .flat_map(move |y| (1..width).map(move |x| (y - 1) * width + x - 1));
        firsts.map(move |i| [i, i + width, i + width + 1, i + 1])
    }

    fn rim(self) -> Vec<[u32; 2]> {
        let width = self.columns as u32;
        let height = self.rows as u32;
        let sides = [
            (0, 1, width),
            ((height - 1) * width, 1, width),
            (0, width, height),
            (width - 1, width, height),
        ];
        sides
            .into_iter()
            .flat_map(|(first, step, count)| {
                (1..count).map(move |i| [first + (i - 1) * step, first + i * step])
            })
            .collect()
    }

    /// Offsets for the four corners of each cell in turn, from either layout.
    fn corner_values(self, array: &Array) -> Result<Vec<f64>> {
        let values = array.numbers()?;
        let across = self.columns - 1;
        let down = self.rows - 1;
        let written: Vec<usize> = array.sizes.clone();
        let reversed: Vec<usize> = array.sizes.iter().rev().copied().collect();
        for fastest_first in if self.last_size_is_fastest {
            [reversed, written]
        } else {
            [written, reversed]
        } {
            if fastest_first == [4, across, down] {
                return Ok(values);
            } else if fastest_first == [across, down, 4] {
                return Ok((0..values.len())
                    .map(|index| values[index % 4 * across * down + index / 4])
                    .collect());
            }
        }
        Err(array.fault(format_args!(
            "its sizes {:?} do not fit {across} × {down} cells of 4 corners",
            array.sizes
        )))
    }
}

/// Whether a grid of these points, written in the 2009 dialect, would be read with this row length.
pub fn is_read_in_rows_of(columns: usize, points: &[DVec3]) -> bool {
    Grid::infer([points.len() / columns, columns], points, true).columns == columns
}

pub struct Geometry {
    pub patch: Patch,
    /// The number of stored positions.
    pub stored: usize,
    /// The stored position behind each vertex, where they are not one to one.
    sources: Option<Vec<u32>>,
    /// The edges at which a neighbour may meet the patch.
    pub rim: Vec<[u32; 2]>,
    /// If the stored positions are a grid.
    columns: Option<usize>,
}

fn triangles_of([a, b, c, d]: [u32; 4]) -> [[u32; 3]; 2] {
    [[a, b, c], [a, c, d]]
}

impl Geometry {
    pub fn read(file: &PatchFile, is_pro3d: bool) -> Result<Self> {
        let positions = file.array(&file.positions)?;
        let mut points = positions.vectors()?;
        let grid = <[usize; 2]>::try_from(&positions.sizes[..])
            .ok()
            .filter(|_| !points.is_empty())
            .map(|sizes| Grid::infer(sizes, &points, !is_pro3d));
        for point in points.iter_mut() {
            *point = file.global_from_local.transform_point3(*point);
        }
        let valid: Vec<bool> = points
            .iter()
            .map(|point| {
                point
                    .abs()
                    .cmplt(DVec3::splat(crate::base::limits::COORDINATE))
                    .all()
            })
            .collect();
        // Nothing uses an invalid point, but it must not spoil the bounds.
        let stand_in = valid
            .iter()
            .position(|&valid| valid)
            .map_or(DVec3::ZERO, |first| points[first]);
        for (point, _) in points.iter_mut().zip(&valid).filter(|(_, valid)| !**valid) {
            *point = stand_in;
        }

        let mut geometry = Self {
            patch: Patch::from_world(&points),
            stored: points.len(),
            sources: None,
            rim: Vec::new(),
            columns: grid.map(|grid| grid.columns),
        };
        geometry.connect(file, &positions, grid, &valid)?;
        geometry.read_attributes(file, grid)?;
        let offsets = file
            .offsets
            .as_ref()
            .map(|name| file.array(name))
            .transpose()?;
        if let Some(offsets) = offsets {
            geometry.displace(
                file,
                offsets,
                grid.filter(|_| file.indices.is_none() && file.primitive != Primitive::Point),
                &valid,
            )?;
        }
        geometry.orient_normals(file);
        if file.primitive == Primitive::Point || !valid.contains(&true) {
            geometry.gather(
                (0..valid.len() as u32)
                    .filter(|&index| valid[index as usize])
                    .collect(),
            );
        }
        Ok(geometry)
    }

    fn connect(
        &mut self,
        file: &PatchFile,
        positions: &Array,
        grid: Option<Grid>,
        valid: &[bool],
    ) -> Result<()> {
        let usable = |corners: &[u32]| corners.iter().all(|&corner| valid[corner as usize]);
        let patch = &mut self.patch;
        let mut add = |corners: &[u32]| {
            if usable(corners) {
                patch.indices.extend_from_slice(corners);
            }
        };
        match (file.primitive, &file.indices, grid) {
            (Primitive::Point, ..) => patch.topology = Topology::Points,
            (primitive, Some(name), _) => {
                for corners in file
                    .array(name)?
                    .indices(valid.len())?
                    .chunks_exact(primitive as usize)
                {
                    match *corners {
                        [a, b, c, d] => {
                            for triangle in triangles_of([a, b, c, d]).iter() {
                                add(triangle);
                            }
                        }
                        _ => add(corners),
                    }
                }
                patch.topology = if primitive == Primitive::Line {
                    Topology::Lines
                } else {
                    Topology::Triangles
                };
            }
            (_, None, Some(grid)) => {
                for triangle in grid.cells().flat_map(triangles_of) {
                    add(&triangle);
                }
            }
            (_, None, None) if valid.is_empty() => {}
            (_, None, None) => {
                return Err(positions.fault("positions that are not a 2D grid need Indices"));
            }
        }
        self.rim = match grid {
            Some(grid) if self.patch.topology == Topology::Triangles => {
                grid.rim().into_iter().filter(|edge| usable(edge)).collect()
            }
            _ => self.patch.open_edges(),
        };
        Ok(())
    }

    fn read_attributes(&mut self, file: &PatchFile, grid: Option<Grid>) -> Result<()> {
        let array = |name: &Option<String>| {
            name.as_ref()
                .map(|name| file.array(name)?.of_length(self.stored))
                .transpose()
        };
        let turn = DMat3::from_mat4(file.global_from_local);
        if let Some(colours) = array(&file.colours)? {
            self.patch.colours = colours.colours()?;
        }
        if let Some(normals) = array(&file.normals)? {
            let turned = |normal: DVec3| {
                Some((turn * normal).as_vec3())
                    .filter(|normal| normal.is_finite())
                    .unwrap_or_default()
            };
            self.patch.normals = normals.vectors()?.into_iter().map(turned).collect();
        }
        self.patch.coordinates = match (array(&file.patch_coordinates)?, grid) {
            (Some(coordinates), _) => coordinates.coordinates()?,
            (None, Some(Grid { columns, rows, .. })) => {
                let last = Vec2::new(columns as f32 - 1.0, rows as f32 - 1.0).max(Vec2::ONE);
                (0..rows)
                    .flat_map(|y| (0..columns).map(move |x| Vec2::new(x as f32, y as f32) / last))
                    .collect()
            }
            (None, None) => Vec::new(),
        };
        Ok(())
    }

    fn displace(
        &mut self,
        file: &PatchFile,
        offsets: Array,
        grid: Option<Grid>,
        valid: &[bool],
    ) -> Result<()> {
        if self.patch.normals.is_empty() {
            let scale = file.global_from_local.determinant().cbrt() as f32;
            self.patch.normals = self
                .patch
                .smooth_normals()
                .into_iter()
                .map(|normal| normal * scale)
                .collect();
        }
        let values = match grid.filter(|_| offsets.sizes.len() == 3) {
            None => offsets.of_length(self.stored)?.numbers()?,
            Some(grid) => {
                // Cells part from each other, so each needs vertices of its own.
                let corners: Vec<u32> = grid.cells().flatten().collect();
                let triangles = (0..corners.len() as u32)
                    .step_by(4)
                    .flat_map(|first| triangles_of([first, first + 1, first + 2, first + 3]));
                let usable = |triangle: &[u32; 3]| {
                    triangle
                        .iter()
                        .all(|&vertex| valid[corners[vertex as usize] as usize])
                };
                self.patch.indices = triangles.filter(usable).flatten().collect();
                let on_rim: HashSet<[u32; 2]> = self
                    .rim
                    .iter()
                    .flat_map(|&[a, b]| [[a, b], [b, a]])
                    .collect();
                let sides = (0..corners.len() as u32)
                    .map(|vertex| [vertex, vertex & !3 | (vertex + 1) & 3]);
                self.rim = sides
                    .filter(|side| on_rim.contains(&side.map(|vertex| corners[vertex as usize])))
                    .collect();
                self.gather(corners);
                grid.corner_values(&offsets)?
            }
        };
        let displacement =
            |(normal, value): (&Vec3, f64)| (*normal * value as f32).extend(value as f32);
        self.patch.offsets = self
            .patch
            .normals
            .iter()
            .zip(values)
            .map(displacement)
            .map(|offset| {
                if offset.is_finite() {
                    offset
                } else {
                    offset.map(|_| 0.0)
                }
            })
            .collect();
        Ok(())
    }

    /// From here on, normals only light the patch: they are of unit length and on its front.
    fn orient_normals(&mut self, file: &PatchFile) {
        let Patch {
            positions,
            normals,
            indices,
            topology,
            ..
        } = &mut self.patch;
        let triangles = indices
            .as_chunks::<3>()
            .0
            .iter()
            .step_by(indices.len() / WINDING_SAMPLES + 1);
        let agreement = triangles
            .filter(|_| file.normals.is_some() && *topology == Topology::Triangles)
            .map(|triangle| {
                let [a, b, c] = triangle.map(|vertex| positions[vertex as usize]);
                (b - a).cross(c - a).dot(normals[triangle[0] as usize])
            });
        let sign = if agreement.sum::<f32>() < 0.0 {
            -1.0
        } else {
            1.0
        };
        for normal in normals.iter_mut() {
            *normal = normal.normalize_or_zero() * sign;
        }
    }

    /// Makes these stored positions the vertices.
    fn gather(&mut self, sources: Vec<u32>) {
        fn pick<T: Copy>(values: &mut Vec<T>, sources: &[u32]) {
            *values = sources
                .iter()
                .filter_map(|&source| values.get(source as usize).copied())
                .collect();
        }
        let Patch {
            positions,
            residuals,
            normals,
            colours,
            coordinates,
            offsets,
            ..
        } = &mut self.patch;
        for values in [positions, residuals, normals] {
            pick(values, &sources);
        }
        pick(colours, &sources);
        pick(coordinates, &sources);
        pick(offsets, &sources);
        self.sources = Some(sources);
    }

    /// One value for each vertex, from one for each stored position.
    pub fn for_vertices<T: Copy>(&self, values: Vec<T>) -> Vec<T> {
        match &self.sources {
            Some(sources) => sources
                .iter()
                .map(|&source| values[source as usize])
                .collect(),
            None => values,
        }
    }

    /// `None` unless its vertices are a grid that no offsets move.
    pub fn occluder(&self, error: f64) -> Option<Occluder> {
        let columns = self
            .columns
            .filter(|_| self.sources.is_none() && self.patch.offsets.is_empty())?;
        Occluder::of_grid(&self.patch, columns, error)
    }

    /// The usual distance between neighbouring points.
    pub fn spacing(&self) -> f64 {
        let Patch {
            positions,
            indices,
            topology,
            ..
        } = &self.patch;
        let triangles = indices
            .as_chunks::<3>()
            .0
            .iter()
            .step_by((indices.len() / SPACING_SAMPLES) | 1)
            .filter(|_| *topology == Topology::Triangles);
        // The middle side of a triangle is the longer side of its cell.
        let side = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|vertex| positions[vertex as usize]);
            let mut sides = [a.distance(b), b.distance(c), c.distance(a)];
            sides.sort_by(f32::total_cmp);
            sides[1]
        };
        let mut sides: Vec<f32> = triangles.map(side).collect();
        sides.sort_by(f32::total_cmp);
        let scattered = || {
            self.patch.bounds().non_empty().map_or(0.0, |bounds| {
                bounds.size().length() / (positions.len() as f64).sqrt()
            })
        };
        sides
            .get(sides.len() / 2)
            .map_or_else(scattered, |&side| side.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_row_length_is_found_whichever_size_it_is() {
        let points: Vec<DVec3> = (0..35)
            .map(|i| DVec3::new((i % 7).into(), (i / 7).into(), 0.0))
            .collect();
        for (sizes, last_size_is_fastest) in [([5, 7], true), ([7, 5], false)] {
            assert_eq!(
                Grid::infer(sizes, &points, !last_size_is_fastest),
                Grid {
                    columns: 7,
                    rows: 5,
                    last_size_is_fastest
                }
            );
        }
    }
}
