//! A square of a raster's cells at some depth, and its patch.

use glam::{DVec2, DVec3, Vec3};

use super::elevation::Elevation;
use crate::base::error::Result;
use crate::geometry::Frame;
use crate::model::{Hang, Patch, Skirt};

/// Cells along a chunk's side.
pub const CHUNK_CELLS: usize = 32;
/// An id holds whether the chunk is exact, its depth, its column and its row.
const EXACT_SHIFT: u32 = 56;
const DEPTH_SHIFT: u32 = 48;
const COLUMN_SHIFT: u32 = 24;
/// A neighbour is drawn no more than this many depths coarser.
const COARSER_DEPTHS: u32 = 4;
/// Of the spacing of the vertices. It covers the rounding where a vertex meets the middle of an edge.
const SKIRT_OVERLAP: f64 = 0.02;

#[derive(Clone, Copy, Debug)]
pub struct Chunk {
    /// Its vertices are 2^depth samples apart.
    pub depth: usize,
    pub place: [usize; 2],
    /// Part of the tree that queries walk, whose inner chunks are only groups.
    pub is_exact: bool,
}

impl Chunk {
    pub fn root(size: [usize; 2], is_exact: bool) -> Self {
        let chunks = (size[0].max(size[1]) - 1).div_ceil(CHUNK_CELLS);
        Self {
            depth: chunks.next_power_of_two().ilog2() as usize,
            place: [0; 2],
            is_exact,
        }
    }

    /// The two trees share their leaves.
    pub fn id(self) -> u64 {
        u64::from(self.is_exact && self.depth > 0) << EXACT_SHIFT
            | (self.depth as u64) << DEPTH_SHIFT
            | (self.place[0] as u64) << COLUMN_SHIFT
            | self.place[1] as u64
    }

    pub fn from_id(id: u64) -> Self {
        let field = |shift: u32, end: u32| (id >> shift & ((1 << (end - shift)) - 1)) as usize;
        Self {
            depth: field(DEPTH_SHIFT, EXACT_SHIFT),
            place: [field(COLUMN_SHIFT, DEPTH_SHIFT), field(0, COLUMN_SHIFT)],
            is_exact: id >> EXACT_SHIFT == 1,
        }
    }

    /// On each axis, its first and its last sample.
    pub fn extent(self, size: [usize; 2]) -> [[usize; 2]; 2] {
        let cells = CHUNK_CELLS << self.depth;
        [0, 1].map(|axis| {
            [
                self.place[axis] * cells,
                ((self.place[axis] + 1) * cells).min(size[axis] - 1),
            ]
        })
    }

    pub fn corners(self, size: [usize; 2]) -> [DVec2; 2] {
        let [columns, rows] = self.extent(size);
        [0, 1].map(|end| DVec2::new(columns[end] as f64, rows[end] as f64))
    }

    pub fn children(self, size: [usize; 2]) -> impl Iterator<Item = Self> {
        let child = move |index: usize| {
            let place = [2 * self.place[0] + index % 2, 2 * self.place[1] + index / 2];
            Some(Self {
                depth: self.depth.checked_sub(1)?,
                place,
                ..self
            })
        };
        (0..4)
            .filter_map(child)
            .filter(move |child| child.extent(size).iter().all(|[first, last]| first < last))
    }
}

/// A chunk's heights at some step. Round them lies one more sample on every side, which at the
/// grid's border repeats the last.
pub struct Window {
    /// Columns and rows of the full grid.
    pub samples: [Vec<usize>; 2],
    pub heights: Vec<f32>,
}

impl Window {
    pub fn new(elevation: &Elevation, chunk: Chunk, depth: usize) -> Result<Self> {
        let size = elevation.heights.size;
        let step = 1 << depth;
        let samples = [0, 1].map(|axis| {
            let [first, last] = chunk.extent(size)[axis];
            let inner = (first..last).step_by(step).chain([last]);
            let all = [first.saturating_sub(step)]
                .into_iter()
                .chain(inner)
                .chain([(last + step).min(size[axis] - 1)]);
            all.collect::<Vec<usize>>()
        });
        Ok(Self {
            heights: elevation.gather(depth, [&samples[0], &samples[1]])?,
            samples,
        })
    }

    /// Without the samples round it.
    pub fn size(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.samples[axis].len() - 2)
    }

    #[inline]
    pub fn height(&self, [column, row]: [usize; 2]) -> f32 {
        self.heights[(row + 1) * self.samples[0].len() + column + 1]
    }

    pub fn sample(&self, [column, row]: [usize; 2]) -> DVec2 {
        DVec2::new(
            self.samples[0][column + 1] as f64,
            self.samples[1][row + 1] as f64,
        )
    }

    /// The rise for each column and each row of the full grid; from one side where the other is missing.
    #[inline]
    pub fn gradient(&self, place: [usize; 2]) -> [f32; 2] {
        let width = self.samples[0].len();
        let own = (place[1] + 1) * width + place[0] + 1;
        [(0, 1), (1, width)].map(|(axis, stride)| {
            let before = usize::from(!self.heights[own - stride].is_nan());
            let after = usize::from(!self.heights[own + stride].is_nan());
            let run = self.samples[axis][place[axis] + 1 + after]
                - self.samples[axis][place[axis] + 1 - before];
            (self.heights[own + after * stride] - self.heights[own - before * stride])
                / run.max(1) as i32 as f32
        })
    }
}

/// A chunk's vertices, which are every so many of a window's samples, and its last.
pub struct Vertices<'a> {
    pub window: &'a Window,
    /// Columns and rows of the window.
    pub places: [Vec<usize>; 2],
    /// Row by row. `None` where there is no sample.
    pub positions: Vec<Option<DVec3>>,
}

impl<'a> Vertices<'a> {
    pub fn new(elevation: &Elevation, window: &'a Window, step: usize) -> Self {
        let places = window.size().map(|count| {
            (0..count - 1)
                .step_by(step)
                .chain([count - 1])
                .collect::<Vec<usize>>()
        });
        let position = |place: [usize; 2]| {
            let height = Some(window.height(place)).filter(|height| !height.is_nan())?;
            elevation
                .placement
                .position(window.sample(place), height.into())
        };
        let positions = places[1]
            .iter()
            .flat_map(|&row| places[0].iter().map(move |&column| position([column, row])))
            .collect();
        Self {
            window,
            places,
            positions,
        }
    }

    pub fn place_of(&self, vertex: usize) -> [usize; 2] {
        let width = self.places[0].len();
        [
            self.places[0][vertex % width],
            self.places[1][vertex / width],
        ]
    }

    /// The corners of each cell that has all four, with its first and last on a diagonal.
    pub fn cells(&self) -> impl Iterator<Item = [usize; 4]> {
        let [width, height] = [0, 1].map(|axis| self.places[axis].len());
        let firsts = (0..height - 1).flat_map(move |row| row * width..(row + 1) * width - 1);
        let cells = firsts.map(move |first| [first, first + 1, first + width, first + width + 1]);
        cells.filter(|corners| {
            corners
                .iter()
                .all(|&corner| self.positions[corner].is_some())
        })
    }

    /// Those that a patch has, in its order.
    pub fn used(&self) -> Vec<usize> {
        let mut is_used = vec![false; self.positions.len()];
        self.cells()
            .flatten()
            .for_each(|vertex| is_used[vertex] = true);
        (0..is_used.len())
            .filter(|&vertex| is_used[vertex])
            .collect()
    }

    fn normal(
        &self,
        elevation: &Elevation,
        vertex: usize,
        flat_basis: Option<glam::DMat3>,
    ) -> Vec3 {
        let place = self.place_of(vertex);
        let Some(basis) =
            flat_basis.or_else(|| elevation.placement.basis(self.window.sample(place)))
        else {
            return Vec3::Z;
        };
        let [across, down] = self.window.gradient(place).map(f64::from);
        let up = basis.z_axis;
        let normal = (basis.x_axis + up * across)
            .cross(basis.y_axis + up * down)
            .normalize_or(up);
        (normal * normal.dot(up).signum()).as_vec3()
    }

    /// For each vertex along the sides that have a neighbour, how far below it that one's edge can lie.
    fn skirt(&self, elevation: &Elevation, numbers: &[u32], least_depth: f64) -> Option<Skirt> {
        let [width, height] = [0, 1].map(|axis| self.places[axis].len());
        let last = width * height - 1;
        let sides = [
            (0, 1, width, 1),
            (last + 1 - width, 1, width, 1),
            (0, width, height, 0),
            (width - 1, width, height, 0),
        ];
        let mut edges: Vec<[u32; 2]> = Vec::new();
        let mut depths: Vec<f64> =
            vec![0.0; numbers.iter().filter(|&&number| number != u32::MAX).count()];
        let is_closed = [
            elevation.heights.size[0] > elevation.stored_size()[0],
            false,
        ];
        for (first, stride, count, axis) in sides {
            let line = self.window.sample(self.place_of(first))[axis] as usize;
            if !is_closed[axis] && (line == 0 || line == elevation.heights.size[axis] - 1) {
                continue;
            }
            let vertex = |along: usize| first + along * stride;
            let drop = |along: usize, up: u32| {
                let from = along >> up << up;
                let to = (from + (1 << up)).min(count - 1);
                let [from_point, own, to_point] =
                    [from, along, to].map(|along| self.positions[vertex(along)]);
                Some(own?.distance(
                    from_point?.lerp(to_point?, (along - from) as f64 / (to - from).max(1) as f64),
                ))
            };
            for along in (0..count).filter(|&along| numbers[vertex(along)] != u32::MAX) {
                let deepest = (1..=COARSER_DEPTHS)
                    .filter_map(|up| drop(along, up))
                    .fold(0.0, f64::max);
                let depth = &mut depths[numbers[vertex(along)] as usize];
                *depth = depth.max(deepest + least_depth);
                if along > 0 && numbers[vertex(along - 1)] != u32::MAX {
                    edges.push([numbers[vertex(along - 1)], numbers[vertex(along)]]);
                }
            }
        }
        let deepest = depths.iter().copied().fold(0.0, f64::max);
        (!edges.is_empty()).then(|| Skirt {
            shares: depths
                .iter()
                .map(|depth| (depth / deepest * 255.0).ceil() as u8)
                .collect(),
            ..Skirt::between_levels(edges, deepest, Hang::Down)
        })
    }

    /// `error` is how far the full grid strays from these vertices, and `spacing` how far apart they
    /// are. `None` if there is no whole cell.
    pub fn patch(&self, elevation: &Elevation, error: f64, spacing: f64) -> Option<Patch> {
        let cells: Vec<[usize; 4]> = self.cells().collect();
        let basis = elevation
            .placement
            .basis(self.window.sample(self.place_of(cells.first()?[3])) - 0.5)?;
        let used = self.used();
        let mut numbers = vec![u32::MAX; self.positions.len()];
        for (&vertex, number) in used.iter().zip(0..) {
            numbers[vertex] = number;
        }
        let order = if basis.determinant() > 0.0 {
            [0, 1, 3, 0, 3, 2]
        } else {
            [0, 3, 1, 0, 2, 3]
        };
        let world: Vec<DVec3> = used
            .iter()
            .filter_map(|&vertex| self.positions[vertex])
            .collect();
        let flat_basis = elevation.placement.is_affine().then_some(basis);
        let is_on_body = matches!(elevation.placement.frame(), Frame::Body(_));
        let heights = used
            .iter()
            .map(|&vertex| self.window.height(self.place_of(vertex)));
        let first = self.window.sample([0, 0]);
        Some(Patch {
            name: format!("samples from column {}, row {}", first.x, first.y),
            indices: cells
                .iter()
                .flat_map(|corners| order.map(|corner| numbers[corners[corner]]))
                .collect(),
            normals: used
                .iter()
                .map(|&vertex| self.normal(elevation, vertex, flat_basis))
                .collect(),
            heights: if is_on_body {
                heights.collect()
            } else {
                Vec::new()
            },
            skirt: self.skirt(elevation, &numbers, error + SKIRT_OVERLAP * spacing),
            ..Patch::from_world(&world)
        })
    }
}
