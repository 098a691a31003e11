//! The points round each ray as sums, from which a plane is fitted without the points themselves.

use glam::{DMat2, DVec2, DVec3, Vec2, Vec4};

use super::rays::Rays;
use crate::model::{linear_from_srgb, places};

/// A fit takes the bins within so many of their sides, and needs so many points.
pub const FIT_REACH_SIDES: f64 = 1.5;
const ENOUGH_POINTS: f64 = 6.0;
const LEAST_POINTS: f64 = 4.0;
const MOST_NEAR_BINS: usize = 16;
/// Points belong to one surface if their ranges differ by no more than on this slope, or by no more
/// than a scanner's noise, unless the rays are far closer than that.
const STEEPEST_SLOPE: f64 = 3.0;
const NOISE_METRES: f64 = 0.1;
const MOST_NOISE_PITCHES: f64 = 10.0;
/// A bin is dust if it and its neighbours have fewer points at its range, and enough for a fit behind.
/// It is looked for among bins up to this side, which takes so many more rays all round.
const LEAST_COMPANY: f64 = 3.0;
const LARGEST_DUST_SIDE: f64 = 4.0;
pub const DUST_REACH_RAYS: usize = 7;
/// Where surfaces lie behind each other, a ray meets the first behind this share of the bins.
const FOREGROUND_SHARE: f64 = 0.3;
/// Keeps a plane level across points that lie in a line. In squares of a bin's side.
const LEVELLING_VARIANCE: f64 = 1e-3;
const ALL_QUADRANTS: u8 = 0b1111;

#[derive(Clone, Copy)]
pub struct Located {
    /// In columns and rows, from the outer corner of the window's first bin.
    pub from_corner: Vec2,
    pub range: f64,
    /// sRGB. Alpha is 0 if it has none.
    pub colour: [u8; 4],
}

impl Located {
    pub fn bin(&self, [columns, _]: [usize; 2]) -> usize {
        self.from_corner.y as usize * columns + self.from_corner.x as usize
    }
}

/// Of points given as column, row and depth.
#[derive(Clone, Copy, Default)]
struct Sums {
    count: f64,
    points: DVec3,
    times_column: DVec3,
    times_row: DVec3,
    colours: Vec4,
}

impl Sums {
    fn add(&mut self, more: &Self, weight: f64) {
        self.count += more.count * weight;
        self.points += more.points * weight;
        self.times_column += more.times_column * weight;
        self.times_row += more.times_row * weight;
        self.colours += more.colours * weight as f32;
    }

    fn mean(&self) -> DVec3 {
        self.points / self.count
    }

    /// On the plane of least squares.
    fn depth_at(&self, place: DVec2, side: f64) -> f64 {
        let mean = self.mean();
        let by_column = self.times_column / self.count - mean * mean.x;
        let by_row = self.times_row / self.count - mean * mean.y;
        let spread = DMat2::from_cols(by_column.truncate(), by_row.truncate())
            + DMat2::IDENTITY * (LEVELLING_VARIANCE * side * side);
        let slopes = spread.inverse() * DVec2::new(by_column.z, by_row.z);
        mean.z + slopes.dot(place - mean.truncate())
    }
}

/// A bin that takes part in a fit.
#[derive(Clone, Copy)]
struct Near<'a> {
    sums: &'a Sums,
    range: f64,
    weight: f64,
    quadrant: u8,
}

/// Where a ray meets the surface.
pub struct Fit {
    pub range: f64,
    /// Linear. Alpha is 0 if the points have none.
    pub colour: Vec4,
}

/// Squares of rays, each with the points of its foremost surface.
pub struct Bins<'a> {
    rays: &'a dyn Rays,
    is_fan: bool,
    /// In rays.
    side: f64,
    size: [usize; 2],
    sums: Vec<Sums>,
}

impl<'a> Bins<'a> {
    pub fn new(rays: &'a dyn Rays, size: [usize; 2]) -> Self {
        Self {
            rays,
            is_fan: rays.is_fan(),
            side: 1.0,
            size,
            sums: vec![Sums::default(); size[0] * size[1]],
        }
    }

    /// From a range to a depth, and back. Across a fan of rays, it is the inverse of the range that
    /// changes evenly on a plane.
    fn converted(&self, value: f64) -> f64 {
        if self.is_fan { value.recip() } else { value }
    }

    fn range_of(&self, sums: &Sums) -> f64 {
        self.converted(sums.mean().z)
    }

    /// How much the ranges of one surface may differ between neighbouring bins.
    fn thickness(&self, range: f64) -> f64 {
        let pitch = self.rays.pitch(range);
        (STEEPEST_SLOPE * pitch * self.side).max(NOISE_METRES.min(MOST_NOISE_PITCHES * pitch))
    }

    /// `nearest` is the least range among the points of its bin.
    pub fn add_if_foremost(&mut self, point: &Located, nearest: f64) {
        if point.range - nearest > self.thickness(nearest) {
            return;
        }
        let at = (point.from_corner.as_dvec2() - 0.5).extend(self.converted(point.range));
        let colours =
            linear_from_srgb(point.colour).with_w(1.0) * f32::from(point.colour[3].min(1));
        let own = Sums {
            count: 1.0,
            points: at,
            times_column: at * at.x,
            times_row: at * at.y,
            colours,
        };
        self.sums[point.bin(self.size)].add(&own, 1.0);
    }

    pub fn occupied(&self) -> impl Iterator<Item = bool> {
        self.sums.iter().map(|sums| sums.count > 0.0)
    }

    fn is_dust(&self, [column, row]: [usize; 2]) -> bool {
        let own = &self.sums[row * self.size[0] + column];
        if own.count == 0.0 || own.count >= LEAST_COMPANY {
            return false;
        }
        let range = self.range_of(own);
        let thickness = self.thickness(range);
        let span = |at: usize, count: usize| at.saturating_sub(1)..(at + 2).min(count);
        let neighbours = span(row, self.size[1])
            .flat_map(|row| &self.sums[row * self.size[0]..][span(column, self.size[0])]);
        let mut company = 0.0;
        let mut behind = 0.0;
        for sums in neighbours.filter(|sums| sums.count > 0.0) {
            match self.range_of(sums) - range {
                further if further > thickness => behind += sums.count,
                further if further >= -thickness => company += sums.count,
                _ => {}
            }
        }
        company < LEAST_COMPANY && behind >= ENOUGH_POINTS
    }

    fn without_dust(mut self) -> Self {
        if self.side <= LARGEST_DUST_SIDE {
            let dust: Vec<[usize; 2]> = places(self.size)
                .filter(|&place| self.is_dust(place))
                .collect();
            for [column, row] in dust {
                self.sums[row * self.size[0] + column] = Sums::default();
            }
        }
        self
    }

    /// With squares of twice the side. Its size must be even.
    fn coarser(&self) -> Self {
        let size = self.size.map(|count| count / 2);
        let joined = |[column, row]: [usize; 2]| {
            let parts = places([2, 2]).map(|[across, down]| {
                &self.sums[(2 * row + down) * self.size[0] + 2 * column + across]
            });
            let parts = parts.filter(|part| part.count > 0.0);
            let nearest = parts
                .clone()
                .map(|part| self.range_of(part))
                .fold(f64::INFINITY, f64::min);
            let mut all = Sums::default();
            for part in
                parts.filter(|part| self.range_of(part) - nearest <= self.thickness(nearest))
            {
                all.add(part, 1.0);
            }
            all
        };
        Self {
            side: 2.0 * self.side,
            size,
            sums: places(size).map(joined).collect(),
            ..*self
        }
    }

    /// The bins round a ray, each weighing less the further away its points are.
    fn near<'s>(&'s self, place: DVec2, found: &mut Vec<Near<'s>>) {
        let reach = FIT_REACH_SIDES * self.side;
        let span = |axis: usize| {
            let middle = (place[axis] + 0.5) / self.side;
            (middle - FIT_REACH_SIDES) as usize
                ..((middle + FIT_REACH_SIDES).ceil() as usize).min(self.size[axis])
        };
        found.clear();
        for row in span(1) {
            for sums in self.sums[row * self.size[0]..][span(0)]
                .iter()
                .filter(|sums| sums.count > 0.0)
            {
                let mean = sums.mean();
                let way = mean.truncate() - place;
                let closeness = 1.0 - way.length_squared() / (reach * reach);
                if closeness > 0.0 {
                    let quadrant = 1 << way.cmpge(DVec2::ZERO).bitmask();
                    found.push(Near {
                        sums,
                        range: self.converted(mean.z),
                        weight: closeness * closeness,
                        quadrant,
                    });
                }
            }
        }
    }

    fn fit(&self, near: &[Near], place: DVec2) -> Fit {
        let mut all = Sums::default();
        for bin in near {
            all.add(bin.sums, bin.weight);
        }
        // A plane through points on one side alone may lead anywhere.
        let [least, most] = range_span(near);
        let leeway = self.rays.pitch(least) * self.side / 2.0;
        let range = self.converted(all.depth_at(place, self.side));
        Fit {
            range: range.max(least - leeway).min(most + leeway),
            colour: all.colours / all.colours.w.max(f32::MIN_POSITIVE),
        }
    }

    /// Leaves those of the surface that the ray meets.
    fn keep_one_surface(&self, near: &mut Vec<Near>) {
        let [least, most] = range_span(near);
        if near.is_empty() || most - least <= self.thickness(least) {
            return;
        }
        near.sort_unstable_by(|a, b| a.range.total_cmp(&b.range));
        let mut to_pass = FOREGROUND_SHARE * near.iter().map(|bin| bin.weight).sum::<f64>();
        let passes = |bin: &&Near| {
            to_pass -= bin.weight;
            to_pass <= 0.0
        };
        let range = near.iter().find(passes).map_or(least, |bin| bin.range);
        near.retain(|bin| (bin.range - range).abs() <= self.thickness(range));
    }
}

fn range_span(near: &[Near]) -> [f64; 2] {
    near.iter()
        .fold([f64::INFINITY, f64::NEG_INFINITY], |[least, most], bin| {
            [least.min(bin.range), most.max(bin.range)]
        })
}

/// Bins of one ray, then of two by two, and so on.
pub struct Pyramid<'a>(Vec<Bins<'a>>);

impl<'a> Pyramid<'a> {
    pub fn new(finest: Bins<'a>, largest_side: usize) -> Self {
        let coarser = |bins: &Bins<'a>| {
            (bins.side < largest_side as f64).then(|| bins.coarser().without_dust())
        };
        Self(std::iter::successors(Some(finest.without_dust()), coarser).collect())
    }

    /// From the smallest neighbourhood that has enough points all round the ray. At the surface's rim
    /// none has, and the smallest with enough points will do for a ray that has some of its own.
    pub fn hit(&self, place: DVec2, has_points: bool) -> Option<Fit> {
        let mut near: Vec<Near> = Vec::with_capacity(MOST_NEAR_BINS);
        let mut one_sided: Option<Fit> = None;
        for (level, bins) in self.0.iter().enumerate() {
            bins.near(place, &mut near);
            bins.keep_one_surface(&mut near);
            let count: f64 = near.iter().map(|bin| bin.sums.count).sum();
            let is_surrounded = near
                .iter()
                .fold(0, |quadrants, bin| quadrants | bin.quadrant)
                == ALL_QUADRANTS;
            let is_last = level + 1 == self.0.len();
            if count >= ENOUGH_POINTS && is_surrounded {
                return Some(bins.fit(&near, place));
            } else if one_sided.is_some() {
                break;
            } else if count >= ENOUGH_POINTS && has_points || is_last && count >= LEAST_POINTS {
                one_sided = Some(bins.fit(&near, place));
            }
        }
        one_sided
    }
}
