//! Laying a fragment flat by looking at it along its mean normal.

use glam::{DVec3, Mat3A, Vec2, Vec3, Vec3A, Vec4};

use super::fragment::Fragment;
use super::partition::Extent;
use crate::model::add_alike;

/// Texels round the fragment, for its filter and for the finer surface that may stick out.
const MARGIN: f32 = 2.0;
const MOST_TEXELS: f32 = 2048.0;

/// A face that leans further from the chart gets too few texels. Only this share of the area may.
const STEEP_COSINE: f32 = 0.3;
const MOST_STEEP_SHARE: f32 = 0.02;
const MOST_AREA_PER_SHADOW: f32 = 7.0;
/// Overlap is looked for on a coarser map, and one texel in so many is forgiven.
const OVERLAP_TEST_TEXELS: f32 = 4.0;
const TEXELS_PER_OVERLAP: usize = 1000;
/// Added before a cast, this rounds up.
const NEARLY_ONE: f32 = 0.9999;

#[derive(Clone, Copy)]
pub struct Chart {
    /// From a position less `anchor` to texels across and down, and to depth in the same unit.
    texels_from_offset: Mat3A,
    anchor: Vec3A,
    pub normal: Vec3A,
    pub size: [usize; 2],
}

impl Chart {
    /// `None` unless nearly all of the fragment is seen, and well, from one direction.
    pub fn of(fragment: &Fragment, texel: f32) -> Option<Self> {
        let faces = fragment
            .triangles
            .iter()
            .map(|&triangle| fragment.face(triangle));
        let mut sum = Vec3A::ZERO;
        for face in faces.clone() {
            add_alike(&mut sum, face);
        }
        let normal = sum.try_normalize()?;
        let (area, steep) = faces.fold((0.0, 0.0), |(all, steep), face| {
            let area = face.length();
            (
                all + area,
                steep
                    + if face.dot(normal).abs() < STEEP_COSINE * area {
                        area
                    } else {
                        0.0
                    },
            )
        });
        // Cells are cut along the axes, so the map fits best along one too.
        let across = Vec3A::AXES[normal.abs().min_position()]
            .reject_from_normalized(normal)
            .normalize();
        let axes = Mat3A::from_cols(across, normal.cross(across), normal);
        let first = Vec3A::from(fragment.positions[0]);
        let seen = fragment
            .positions
            .iter()
            .map(|&position| axes.transpose() * (Vec3A::from(position) - first));
        let extent = seen.map(Extent::of).fold(Extent::EMPTY, Extent::union);
        let with_texel = |texel: f32| Self {
            texels_from_offset: axes.transpose() * texel.recip(),
            anchor: first + axes * (extent.min - MARGIN * texel),
            normal,
            size: ((extent.max - extent.min) / texel + 2.0 * MARGIN + 2.0)
                .truncate()
                .to_array()
                .map(|side| side as usize),
        };
        let sides = (extent.max - extent.min).truncate();
        // The faces are twice their area, and none that is not steep is over 3.3 times its shadow.
        let fits = sides.max_element() < (MOST_TEXELS - 8.0) * texel
            && area < MOST_AREA_PER_SHADOW * sides.element_product();
        (fits
            && steep < MOST_STEEP_SHARE * area
            && !with_texel(OVERLAP_TEST_TEXELS * texel).overlaps(fragment))
        .then(|| with_texel(texel))
    }

    fn overlaps(&self, fragment: &Fragment) -> bool {
        let mut depths = vec![f32::NAN; self.size[0] * self.size[1]];
        let mut covered = 0;
        let mut twice = 0;
        for &triangle in &fragment.triangles {
            let corners = fragment.corners(triangle).map(|corner| self.place(corner));
            self.rasterise(corners, |texel, shares| {
                let depth = shares.dot(Vec3::from(corners.map(|corner| corner.z)));
                covered += 1;
                twice += usize::from((depth - depths[texel]).abs() > 0.5);
                depths[texel] = depth;
            });
        }
        twice * TEXELS_PER_OVERLAP > covered
    }

    /// The furthest that any of these points lies from the plane of the triangle that it is seen
    /// on.
    pub fn furthest(&self, fragment: &Fragment, points: impl Iterator<Item = Vec3A>) -> f32 {
        let mut seen = vec![0u32; self.size[0] * self.size[1]];
        let mut planes = vec![Vec4::ZERO];
        for &triangle in &fragment.triangles {
            let corners @ [a, b, c] = fragment.corners(triangle).map(|corner| self.place(corner));
            let normal = (b - a).cross(c - a).normalize_or_zero();
            self.rasterise(corners, |texel, _| seen[texel] = planes.len() as u32);
            planes.push(normal.extend(-normal.dot(a)));
        }
        let distance = |place: Vec3A| {
            let texel =
                (place.y + 0.5) as u32 as usize * self.size[0] + (place.x + 0.5) as u32 as usize;
            planes[seen.get(texel).map_or(0, |&plane| plane as usize)]
                .dot(place.extend(1.0))
                .abs()
        };
        points
            .map(|point| distance(self.place(point)))
            .fold(0.0, |worst, own| if own > worst { own } else { worst })
            * self.texel()
    }

    /// In texels, with 0,0 in the middle of the first.
    #[inline]
    pub fn place(&self, position: Vec3A) -> Vec3A {
        self.texels_from_offset * (position - self.anchor)
    }

    pub fn texel(&self) -> f32 {
        self.texels_from_offset.row(0).length().recip()
    }

    /// For a patch with this origin.
    pub fn texture_axes(&self, origin: DVec3) -> [Vec4; 2] {
        let shift = self.texels_from_offset * (origin - self.anchor.as_dvec3()).as_vec3a();
        [0, 1].map(|axis| {
            self.texels_from_offset.row(axis).extend(shift[axis] + 0.5) / self.size[axis] as f32
        })
    }

    /// Visits each texel whose middle is in the triangle, with the share of each corner there.
    #[inline]
    pub fn rasterise(&self, corners: [Vec3A; 3], mut visit: impl FnMut(usize, Vec3)) {
        let [a, b, c] = corners.map(|corner| corner.truncate());
        let low = a.min(b).min(c) + NEARLY_ONE;
        let high = a.max(b).max(c) + 1.0;
        let per_area = (b - a).perp_dot(c - a).recip();
        let shares = |x: usize, y: usize| {
            let way = Vec2::new(x as f32, y as f32) - a;
            let second = way.perp_dot(c - a) * per_area;
            let third = (b - a).perp_dot(way) * per_area;
            Vec3::new(1.0 - second - third, second, third)
        };
        let columns = low.x as usize..(high.x as usize).min(self.size[0]);
        for y in (low.y as usize..(high.y as usize).min(self.size[1]))
            .take_while(|_| per_area.is_finite())
        {
            let mut span = columns.clone();
            // A sliver's box is mostly empty, so each row is cut to where every share is positive.
            if span.len() > 4 {
                let first = shares(span.start, y);
                let slopes = Vec3::new(b.y - c.y, c.y - a.y, a.y - b.y) * per_area;
                let zeros = span.start as f32 - first / slopes;
                span.start = span.start.max(
                    Vec3::select(slopes.cmpgt(Vec3::ZERO), zeros, Vec3::ZERO).max_element()
                        as usize,
                );
                span.end = span.end.min(
                    (Vec3::select(slopes.cmplt(Vec3::ZERO), zeros, Vec3::MAX).min_element() + 2.0)
                        as usize,
                );
            }
            for (x, shares) in span
                .map(|x| (x, shares(x, y)))
                .filter(|(_, shares)| shares.min_element() >= 0.0)
            {
                visit(y * self.size[0] + x, shares);
            }
        }
    }
}
