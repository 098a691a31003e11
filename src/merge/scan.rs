//! The virtual scan: its rays and its layers, and the mean of their hits.

use std::collections::BTreeMap;
use std::ops::Range;

use glam::{DVec3, I64Vec2, Vec4};
use parking_lot::Mutex;

use super::agreement::{Agreement, Distances};
use super::layers::{Hits, ScannedLayer, median};
use super::rays::{Density, Extent, Parallel, Rays, Rings, Tripod};
use super::samples::PatchWindow;
use super::window::Window;
use super::{MergeOptions, Scanner};
use crate::base::error::{Result, fail};
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::model::{GridBlock, OrderedGrid, places};
use crate::stream::{LayerSet, Lod};

/// A layer's weight grows from nothing to full over so many cells from its rim.
const FEATHER_CELLS: usize = 24;
/// Where all layers end at one place, they weigh equally.
const LEAST_WEIGHT: f32 = 1e-6;
const TEXTURED_RAYS_PER_CELL: usize = 2;
/// A tripod's median range comes from a scan with about so many rays to a radian, of the coarsest
/// level that gives so many hits.
const TRIAL_RAYS_PER_RADIAN: f64 = 20.0;
const ENOUGH_TRIAL_HITS: usize = 200;

pub struct VirtualScan {
    pub rays: Box<dyn Rays>,
    pub layers: Vec<ScannedLayer>,
    /// Of the points that are written.
    pub spacing: f64,
    pub rays_per_cell: usize,
}

/// Of the surface that a tripod sees.
fn median_range(layers: &[ScannedLayer], origin: DVec3) -> Result<f64> {
    let samples = layers
        .iter()
        .flat_map(|layer| layer.layer().framing_hint().points.clone());
    let guess = median(samples.map(|point| point.distance(origin)).collect()).unwrap_or(1.0);
    let density = Density {
        spacing: guess / TRIAL_RAYS_PER_RADIAN,
        rays_per_cell: 1,
    };
    let trial = Tripod::new(origin, layers[0].layer_set.frame(), guess, density)?;
    let window = Window {
        first: I64Vec2::ZERO,
        size: trial.size(),
    };
    let level_count = layers
        .iter()
        .map(|layer| layer.layer().levels.count)
        .max()
        .unwrap_or(1);
    let mut ranges: Vec<f64> = Vec::new();
    for level in 0..level_count {
        ranges = vec![f64::INFINITY; window.ray_count()];
        for layer in layers {
            let mut coarse = layer.clone();
            coarse.layer_set.lod = Lod::Level(level);
            let hits = coarse.hits(&trial, &window, density.spacing)?;
            for (nearest, range) in ranges
                .iter_mut()
                .zip(hits.iter().flat_map(|hits| &hits.ranges))
            {
                *nearest = nearest.min(*range);
            }
        }
        if ranges.iter().filter(|range| range.is_finite()).count() >= ENOUGH_TRIAL_HITS {
            break;
        }
    }
    Ok(median(ranges).unwrap_or(guess))
}

impl VirtualScan {
    pub fn new(shown: &LayerSet, options: &MergeOptions, progress: &Progress) -> Result<Self> {
        // Before any scan is indexed, which takes time.
        if let (Scanner::Down, Some(spacing)) = (options.scanner, options.spacing) {
            let extent = Extent::of(shown, &progress.uncounted())?;
            Density {
                spacing,
                rays_per_cell: 1,
            }
            .require_feasible(extent.lengths())?;
        }
        shown.prepare(progress)?;
        let layer_set = LayerSet {
            cutaway: false,
            ..shown.for_one_pass()
        };
        let layers = parallel::map(&layer_set.layers, false, |layer| {
            ScannedLayer::new(&layer_set, layer, progress)
        });
        let layers: Vec<ScannedLayer> = layers.into_iter().collect::<Result<_>>()?;
        let finest = layers
            .iter()
            .map(|layer| layer.spacing)
            .fold(f64::INFINITY, f64::min);
        let Some(spacing) = options.spacing.or(finest.is_finite().then_some(finest)) else {
            fail!(
                InvalidRequest,
                "no layer has a surface to take the spacing from; give --spacing"
            );
        };
        let is_textured = layers.iter().any(|layer| layer.is_textured);
        let rays_per_cell = if is_textured {
            TEXTURED_RAYS_PER_CELL
        } else {
            1
        };
        let density = Density {
            spacing,
            rays_per_cell,
        };
        let rays: Box<dyn Rays> = match options.scanner {
            Scanner::Down => Box::new(Parallel::over(
                &Extent::of(&layer_set, &progress.uncounted())?,
                density,
            )?),
            Scanner::Axis => Box::new(Rings::along_tunnel(
                &layer_set,
                density,
                &progress.uncounted(),
            )?),
            Scanner::Tripod(origin) => Box::new(Tripod::new(
                origin,
                layer_set.frame(),
                median_range(&layers, origin)?,
                density,
            )?),
        };
        Ok(Self {
            rays,
            layers,
            spacing,
            rays_per_cell,
        })
    }

    /// The columns and rows of the points that are written.
    pub fn size(&self) -> [usize; 2] {
        self.rays
            .size()
            .map(|count| (count - 1) / self.rays_per_cell + 1)
    }

    pub fn texels_per_cell(&self) -> usize {
        if self.rays_per_cell > 1 {
            self.rays_per_cell
        } else {
            0
        }
    }

    pub fn hits(&self, layer: &ScannedLayer, window: &Window) -> Result<Option<Hits>> {
        layer.hits(
            &*self.rays,
            window,
            self.spacing / self.rays_per_cell as f64,
        )
    }
}

/// One layer's part in a window's mean.
struct Share<'a> {
    layer: &'a ScannedLayer,
    hits: Hits,
    weights: Vec<f32>,
}

/// The scan as one surface.
pub struct Averaged<'a> {
    scan: &'a VirtualScan,
    max_distance: f64,
    /// By each patch's first column and row, so that the sums do not depend on which thread came first.
    distances: Mutex<BTreeMap<[usize; 2], Distances>>,
}

impl<'a> Averaged<'a> {
    pub fn new(scan: &'a VirtualScan, max_distance: f64) -> Self {
        Self {
            scan,
            max_distance,
            distances: Mutex::default(),
        }
    }

    pub fn agreement(&self) -> Agreement {
        self.distances
            .lock()
            .values()
            .copied()
            .fold(Distances::default(), Distances::with)
            .agreement()
    }

    fn shares(&self, window: &Window) -> Result<Vec<Share<'a>>> {
        let scan = self.scan;
        // A cloud's surface reaches a little beyond its points.
        let feather = FEATHER_CELLS * scan.rays_per_cell;
        let is_near = |layer: &&ScannedLayer| layer.may_lie_in(&*scan.rays, &window.grown(feather));
        let near: Vec<&ScannedLayer> = scan.layers.iter().filter(is_near).collect();
        let wide = window.grown(if near.len() > 1 { feather + 1 } else { 0 });
        let mut shares: Vec<Share> = Vec::new();
        for layer in near {
            let Some(all) = scan.hits(layer, &wide)? else {
                continue;
            };
            let from_rim = wide.distances(all.ranges.iter().map(|range| range.is_infinite()));
            let own = || window.rays().map(|ray| wide.index(ray));
            let weight = |index: usize| {
                let share = ((from_rim[index] - 1.0) / feather as f32).clamp(0.0, 1.0);
                (share * share * (3.0 - 2.0 * share)).max(LEAST_WEIGHT)
            };
            let hits = Hits {
                ranges: own().map(|index| all.ranges[index]).collect(),
                colours: own().map(|index| all.colours[index]).collect(),
            };
            shares.push(Share {
                layer,
                hits,
                weights: own().map(weight).collect(),
            });
        }
        Ok(shares)
    }

    /// Those that a ray meets within `max_distance` of the nearest.
    fn averaged_at<'s>(
        &self,
        shares: &'s [Share<'a>],
        ray: usize,
    ) -> impl Iterator<Item = &'s Share<'a>> + Clone {
        let nearest = shares
            .iter()
            .map(|share| share.hits.ranges[ray])
            .fold(f64::INFINITY, f64::min);
        let max_distance = self.max_distance;
        shares
            .iter()
            .filter(move |share| share.hits.ranges[ray] - nearest <= max_distance)
    }

    fn mean(&self, shares: &[Share], window: &Window) -> Hits {
        let mut mean = Hits::none(window);
        for ray in 0..window.ray_count() {
            let averaged = self.averaged_at(shares, ray);
            let Some(first) = averaged.clone().next().map(|share| share.hits.ranges[ray]) else {
                continue;
            };
            // From the first, so that a layer alone keeps its range to the last bit.
            let mut behind = 0.0;
            let mut total = 0.0;
            let mut colour = Vec4::ZERO;
            for share in averaged {
                let weight = share.weights[ray];
                behind += (share.hits.ranges[ray] - first) * f64::from(weight);
                total += f64::from(weight);
                colour += share.hits.colours[ray] * weight;
            }
            mean.ranges[ray] = first + behind / total;
            mean.colours[ray] = colour / colour.w.max(f32::MIN_POSITIVE);
        }
        mean
    }

    /// A row that two patches share counts for the second, and a ring's last point not at all.
    fn note_distances(&self, shares: &[Share], patch: &PatchWindow, ranges: &[Range<usize>; 2]) {
        let is_last = |axis: usize| {
            ranges[axis].end == self.scan.size()[axis] && !(axis == 0 && self.scan.rays.is_fan())
        };
        let own = places([0, 1].map(|axis| patch.size[axis] - usize::from(!is_last(axis))));
        let distance = |place: [usize; 2]| {
            let ray = patch.at(place);
            let ranges = self
                .averaged_at(shares, ray)
                .map(|share| share.hits.ranges[ray]);
            ranges.clone().nth(1)?;
            Some(ranges.clone().reduce(f64::max)? - ranges.reduce(f64::min)?)
        };
        let distances = Distances::of(own.filter_map(distance));
        self.distances
            .lock()
            .insert([ranges[0].start, ranges[1].start], distances);
    }
}

impl OrderedGrid for Averaged<'_> {
    fn size(&self) -> [usize; 2] {
        self.scan.size()
    }

    fn spacing(&self) -> f64 {
        self.scan.spacing
    }

    fn texels_per_cell(&self) -> usize {
        self.scan.texels_per_cell()
    }

    fn block(&self, ranges: [Range<usize>; 2]) -> Result<Option<GridBlock>> {
        let patch = PatchWindow::new(&ranges, self.scan.rays_per_cell);
        let shares = self.shares(&patch.window)?;
        if shares.is_empty() {
            return Ok(None);
        } else if shares.len() > 1 {
            self.note_distances(&shares, &patch, &ranges);
        }
        let rays = &*self.scan.rays;
        let mean = self.mean(&shares, &patch.window);
        let points =
            places(patch.size).map(|place| patch.point_beside(rays, &mean, place, I64Vec2::ZERO));
        let mut block = patch.block(rays, &mean, points.collect());
        let has_a_say = |share: &&Share| {
            places(patch.size).any(|place| {
                self.averaged_at(&shares, patch.at(place))
                    .any(|other| std::ptr::eq(other, *share))
            })
        };
        block.tags = shares
            .iter()
            .filter(has_a_say)
            .map(|share| share.layer.layer().name.clone())
            .collect();
        Ok(Some(block))
    }
}
