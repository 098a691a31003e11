//! One tile: the points that its mesh may use, the mesh, and its normals.

use glam::{DMat3, DVec2, DVec3, I64Vec2, IVec2, UVec2, Vec3};

use super::super::{Address, DecodedTile, QUANTUM_STEPS, encode_normal};
use super::delaunay::{Mesher, Point};
use super::edge::Edge;
use super::filled::FilledGrid;
use super::terrain::{STEPS_PER_EDGE_STEP, Terrain};
use crate::base::error::Result;
use crate::geometry::{Ellipsoid, degrees_near};

const LAST: i32 = QUANTUM_STEPS as i32;
/// Where there are no samples of the finest zoom, the mesh is fitted to a lattice of so many steps.
const LATTICE_STEPS: i32 = 64;
/// So many samples of a row are placed by interpolation, if that misses by less than this many steps.
const INTERPOLATED_SAMPLES: usize = 16;
const MOST_MISFIT_STEPS: f64 = 0.25;
/// A normal is that of the slope over so many steps either way: at the finest zoom, and at others.
const NORMAL_REACH_STEPS: [f64; 2] = [128.0, 256.0];
/// The weight of a step north in the triangulation's distances.
const NORTH_WEIGHT: f64 = 64.0;

struct TileMaker<'a> {
    terrain: &'a Terrain,
    address: Address,
    south_west: DVec2,
    degrees_per_step: f64,
    origin: DVec3,
    /// The raster's column and row at each point of the lattice.
    lattice: Vec<DVec2>,
    points: Vec<Point>,
    heights: Vec<f64>,
}

fn lattice_places() -> impl Iterator<Item = DVec2> {
    let steps = (0..=LATTICE_STEPS)
        .flat_map(|row| (0..=LATTICE_STEPS).map(move |column| IVec2::new(column, row)));
    steps.map(|step| step.as_dvec2() * f64::from(LAST) / f64::from(LATTICE_STEPS))
}

impl TileMaker<'_> {
    fn degrees(&self, place: DVec2) -> DVec2 {
        self.south_west + place * self.degrees_per_step
    }

    fn is_finest(&self) -> bool {
        self.address.zoom == self.terrain.finest_zoom
    }

    fn add(&mut self, place: IVec2, height: f64) {
        let at = self.degrees(place.as_dvec2());
        let position = self.terrain.globe.body.position(at.x, at.y, height) - self.origin;
        self.points.push(Point::new(place, position.as_vec3()));
        self.heights.push(height);
    }

    fn add_if_within(&mut self, place: DVec2, height: f64) {
        let place = (place + 0.5).as_ivec2();
        if place.min_element() > 0 && place.max_element() < LAST {
            self.add(place, height);
        }
    }

    fn add_edges(&mut self) -> Result<()> {
        let Address { zoom, x, y } = self.address;
        let edge = |(offset, way): (UVec2, UVec2)| -> Result<Vec<(IVec2, f64)>> {
            let vertices = Edge {
                terrain: self.terrain,
                zoom,
                start: UVec2::new(x, y) + offset,
                way,
            }
            .vertices()?;
            let place = |along: u16| offset.as_ivec2() * LAST + way.as_ivec2() * i32::from(along);
            Ok(vertices
                .into_iter()
                .map(|vertex| (place(vertex.along), vertex.height))
                .collect())
        };
        let [south, north, west, east] = [
            (UVec2::ZERO, UVec2::X),
            (UVec2::Y, UVec2::X),
            (UVec2::ZERO, UVec2::Y),
            (UVec2::X, UVec2::Y),
        ]
        .map(edge);
        let edges = [south?, north?, west?, east?];
        let corners = [edges[0][0], edges[0][1], edges[1][1], edges[1][0]];
        // In turns, which keeps the early triangles few and their fans small.
        let longest = edges.iter().map(Vec::len).max().unwrap_or(0);
        let between = (2..longest).flat_map(|index| {
            edges
                .iter()
                .filter_map(move |edge| edge.get(index).copied())
        });
        for (place, height) in corners.into_iter().chain(between) {
            self.add(place, height);
        }
        Ok(())
    }

    fn place_of(&self, sample: DVec2) -> Option<DVec2> {
        let mut way =
            self.terrain.degrees_of(sample)? - self.degrees(DVec2::splat(f64::from(LAST) / 2.0));
        way.x = degrees_near(way.x, 0.0);
        Some(way / self.degrees_per_step + f64::from(LAST) / 2.0)
    }

    fn add_samples(&mut self, grid: &FilledGrid) {
        for (row, line) in grid.stored_rows() {
            for (heights, first) in line
                .chunks(INTERPOLATED_SAMPLES)
                .zip((grid.first.x..).step_by(INTERPOLATED_SAMPLES))
            {
                if heights.iter().all(|height| height.is_nan()) {
                    continue;
                }
                let sample = |along: usize| I64Vec2::new(first + along as i64, row).as_dvec2();
                let [start, middle, end] = [0, INTERPOLATED_SAMPLES / 2, INTERPOLATED_SAMPLES]
                    .map(|along| self.place_of(sample(along)));
                let is_straight = |&(start, end): &(DVec2, DVec2)| {
                    middle.is_some_and(|middle| {
                        middle.distance(start.midpoint(end)) < MOST_MISFIT_STEPS
                    })
                };
                let line = start.zip(end).filter(is_straight);
                for (along, &height) in heights
                    .iter()
                    .enumerate()
                    .filter(|(_, height)| !height.is_nan())
                {
                    let on_line = line.map(|(start, end)| {
                        start.lerp(end, along as f64 / INTERPOLATED_SAMPLES as f64)
                    });
                    if let Some(place) = on_line.or_else(|| self.place_of(sample(along))) {
                        self.add_if_within(place, height.into());
                    }
                }
            }
        }
    }

    fn add_lattice(&mut self, grid: &FilledGrid) {
        for (index, place) in lattice_places().enumerate() {
            let sample = self.lattice[index];
            if !self.is_finest() || !grid.is_in_a_whole_cell(sample) {
                self.add_if_within(place, grid.height(sample));
            }
        }
    }

    /// The raster's column and row at a place, which may lie a little outside the tile.
    fn sample_at(&self, place: DVec2) -> DVec2 {
        let own = place * f64::from(LATTICE_STEPS) / f64::from(LAST);
        let cell = own
            .as_ivec2()
            .clamp(IVec2::ZERO, IVec2::splat(LATTICE_STEPS - 1));
        let share = own - cell.as_dvec2();
        let along = |row: i32| {
            let first = (row * (LATTICE_STEPS + 1) + cell.x) as usize;
            self.lattice[first].lerp(self.lattice[first + 1], share.x)
        };
        along(cell.y).lerp(along(cell.y + 1), share.y)
    }

    fn normal(&self, grid: &FilledGrid, place: DVec2) -> [u8; 2] {
        let reach = NORMAL_REACH_STEPS[usize::from(!self.is_finest())];
        let at = self.degrees(place);
        let up = Ellipsoid::normal(at.x, at.y);
        let east = DVec3::Z.cross(up).normalize_or(DVec3::Y);
        let north_run =
            2.0 * reach * self.degrees_per_step.to_radians() * self.terrain.globe.body.equatorial;
        // Near a pole, a step east is too short to have a slope.
        let east_run = north_run * up.truncate().length().max(reach / f64::from(LAST));
        let rise = |way: DVec2| {
            grid.height(self.sample_at(place + way * reach))
                - grid.height(self.sample_at(place - way * reach))
        };
        let local = DVec3::new(-rise(DVec2::X) / east_run, -rise(DVec2::Y) / north_run, 1.0);
        encode_normal(
            (DMat3::from_cols(east, up.cross(east), up) * local)
                .normalize()
                .as_vec3(),
        )
    }

    fn triangles(&self, edge_count: usize) -> Vec<[u32; 3]> {
        let latitude = self.degrees(DVec2::splat(f64::from(LAST) / 2.0)).y;
        let east_weight = (NORTH_WEIGHT * latitude.to_radians().cos().powi(2)).ceil();
        let squared_radii = self.terrain.globe.body.radii().powf(2.0);
        let up_at = |position: Vec3| {
            ((self.origin + position.as_dvec3()) / squared_radii)
                .normalize_or(DVec3::Z)
                .as_vec3()
        };
        let mesher = Mesher::new(
            self.points.clone(),
            DVec2::new(east_weight, NORTH_WEIGHT).as_i64vec2(),
            &up_at,
        );
        mesher.triangulate(
            edge_count as u32,
            self.terrain.error_at(self.address.zoom) as f32,
        )
    }
}

/// A little wider than the heights, so that its steps divide the step of the edges' heights.
fn height_range(heights: impl Iterator<Item = f64>, edge_step: f64) -> [f64; 2] {
    let [low, high] = heights.fold([f64::MAX, f64::MIN], |[low, high], height| {
        [low.min(height), high.max(height)]
    });
    let floor = (low / edge_step).floor() * edge_step;
    let most_span = f64::from(QUANTUM_STEPS) * edge_step;
    let divisions = (most_span / (high - floor)).floor();
    let range = if divisions >= STEPS_PER_EDGE_STEP / 2.0 {
        [floor, floor + most_span / divisions]
    } else {
        [low, high]
    };
    range.map(|height| f64::from(height as f32))
}

pub fn mesh(terrain: &Terrain, address: Address) -> Result<DecodedTile> {
    let [south_west, north_east] = terrain.globe.projection.rectangle(address);
    let middle = south_west.midpoint(north_east);
    let mut maker = TileMaker {
        terrain,
        address,
        south_west,
        degrees_per_step: (north_east.y - south_west.y) / f64::from(LAST),
        origin: terrain
            .globe
            .body
            .position(middle.x, middle.y, terrain.usual_height.into()),
        lattice: Vec::new(),
        points: Vec::new(),
        heights: Vec::new(),
    };
    maker.lattice = terrain.samples_at(
        &lattice_places()
            .map(|place| maker.degrees(place))
            .collect::<Vec<DVec2>>(),
    );
    let grid = FilledGrid::round(terrain, address.zoom, &maker.lattice)?;
    maker.add_edges()?;
    let edge_count = maker.points.len();
    if maker.is_finest() {
        maker.add_samples(&grid);
    }
    maker.add_lattice(&grid);

    let mut indices = maker.triangles(edge_count).into_flattened();
    let mut numbers: Vec<Option<u32>> = vec![None; maker.points.len()];
    let mut used: Vec<usize> = Vec::new();
    for index in &mut indices {
        let point = *index as usize;
        *index = *numbers[point].get_or_insert_with(|| {
            used.push(point);
            used.len() as u32 - 1
        });
    }
    let [low, high] = height_range(
        used.iter().map(|&point| maker.heights[point]),
        terrain.edge_step,
    );
    let vertex = |&point: &usize| {
        let share = ((maker.heights[point] - low) / (high - low)).clamp(0.0, 1.0);
        let place = maker.points[point].place;
        [
            place.x as u16,
            place.y as u16,
            (share * f64::from(QUANTUM_STEPS)).round() as u16,
        ]
    };
    Ok(DecodedTile {
        heights: [low, high],
        steps: [QUANTUM_STEPS; 3],
        vertices: used.iter().map(vertex).collect(),
        normals: used
            .iter()
            .map(|&point| maker.normal(&grid, maker.points[point].place.as_dvec2()))
            .collect(),
        indices,
        ..DecodedTile::default()
    })
}
