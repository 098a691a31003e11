//! How far the rock lies from the design: statistics of every point, volumes, and sections.

use std::sync::Arc;

use glam::DVec3;
use serde::Serialize;

use super::cut::{Design, Section, SectionPlane};
use super::deviation_map::{DeviationMap, MapBuilder};
use super::section::{across_alignment, lines, with_common_slab};
use super::statistics::{Statistics, Summary};
use super::{MeasureOptions, MeasureResult, MeasureValues};
use crate::base::error::{Result, fail};
use crate::base::progress::Progress;
use crate::base::units::{fixed, metres};
use crate::design::{Alignment, DesignProfile};
use crate::geometry::{Aabb, Obb};
use crate::model::Patch;
use crate::query::cloud::{map_in_order, usual_gap};
use crate::query::vertices::{SeenPoints, TilePoints};
use crate::stream::{LayerSet, LoadedTile, Purpose, map_tiles};

pub const USUAL_INTERVAL_METRES: f64 = 1.0;
/// Less clutter than this changes no volume by much.
const LEAST_CLUTTER_SQUARE_METRES: f64 = 1.0;
/// Deviations whose root mean square is over this share of the profile's radius are no blasting.
const MISFIT_SHARE: f64 = 0.4;
/// A triangle is sampled at most so many times along an edge.
const MOST_EDGE_SAMPLES: f64 = 4096.0;
/// A point that was meant to lie at a locator's station may miss it by this.
const STATION_SLACK_METRES: f64 = 1e-6;

#[derive(Clone, Debug, Serialize)]
pub struct DeviationSection {
    pub station: f64,
    /// This and the next two are `None` where no outline closes.
    pub area: Option<f64>,
    pub overbreak: Option<f64>,
    pub underbreak: Option<f64>,
}

/// What a report must say of how the values came about.
#[derive(Clone, Debug)]
pub struct Provenance {
    pub files: Vec<String>,
    pub system: Option<String>,
    pub classes: Vec<u8>,
    pub clip_count: usize,
    pub max_distance: Option<f64>,
    pub interval: f64,
    pub gap: f64,
    /// Those of the files.
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Deviation {
    #[serde(flatten)]
    pub summary: Summary,
    pub tolerance: f64,
    /// The points beyond the tolerance, outwards and inwards.
    pub over: usize,
    pub under: usize,
    pub design_area: f64,
    /// `None` if the points are too few for a surface.
    pub overbreak_volume: Option<f64>,
    pub underbreak_volume: Option<f64>,
    /// The share of the design surface between the two stations that has data.
    pub covered: f64,
    pub first_station: Option<f64>,
    pub last_station: Option<f64>,
    pub slab: Option<f64>,
    pub layers: Vec<String>,
    pub sections: Vec<DeviationSection>,
    #[serde(skip)]
    pub cuts: Vec<Section>,
    /// `None` if nothing lies along the alignment.
    #[serde(skip)]
    pub map: Option<Arc<DeviationMap>>,
    #[serde(skip)]
    pub provenance: Provenance,
}

#[derive(Clone, Copy)]
struct Tally {
    statistics: Statistics,
    over: usize,
    under: usize,
    /// Of the running stations.
    range: [f64; 2],
}

impl Tally {
    const EMPTY: Self = Self {
        statistics: Statistics::EMPTY,
        over: 0,
        under: 0,
        range: [f64::MAX, f64::MIN],
    };

    fn and(self, other: Self) -> Self {
        Self {
            statistics: self.statistics.and(other.statistics),
            over: self.over + other.over,
            under: self.under + other.under,
            range: [
                self.range[0].min(other.range[0]),
                self.range[1].max(other.range[1]),
            ],
        }
    }
}

struct Survey<'a> {
    layer_set: &'a LayerSet,
    alignment: &'a Alignment,
    profile: &'a DesignProfile,
    /// The running stations of the locators, if there are any.
    between: Option<[f64; 2]>,
    max_distance: f64,
    map: MapBuilder,
}

impl Survey<'_> {
    /// Adds them to the map too.
    fn tally(&self, points: &[DVec3]) -> Tally {
        let mut tally = Tally::EMPTY;
        let Some(bounds) = Aabb::around(points.iter().copied()).non_empty() else {
            return tally;
        };
        // In a pass of their own, the processor works on several points at once.
        let places: Vec<_> = points
            .iter()
            .copied()
            .map(self.alignment.locator_within(&bounds))
            .collect();
        let [from, to] = self.between.unwrap_or([f64::MIN, f64::MAX]);
        let tolerance = self.layer_set.design.tolerance;
        for place in places {
            let Some(on_axis) = place else {
                if self.between.is_none() {
                    tally.statistics.add(f64::NAN);
                }
                continue;
            };
            let running = on_axis.running;
            if running < from - STATION_SLACK_METRES || running > to + STATION_SLACK_METRES {
                continue;
            }
            let on_profile = self.profile.locate(on_axis.place);
            if on_profile.deviation.abs() > self.max_distance {
                tally.statistics.add(f64::NAN);
                continue;
            }
            tally.statistics.add(on_profile.deviation);
            tally.over += usize::from(on_profile.deviation > tolerance);
            tally.under += usize::from(on_profile.deviation < -tolerance);
            tally.range = [tally.range[0].min(running), tally.range[1].max(running)];
            self.map.add(running, on_profile);
        }
        tally
    }

    /// The vertices of large triangles would leave holes in the map, so their faces are sampled.
    fn map_large_triangles(&self, patch: &Patch, progress: &Progress) -> Result<()> {
        const LARGE_EDGE_CELLS: f64 = 2.0;
        const SAMPLES_PER_CELL: f64 = 2.0;
        let cell = self.map.cell_side();
        for triangle in patch.triangles(self.layer_set.max_edge) {
            let corners = triangle
                .map(|vertex| patch.origin + patch.local(vertex, self.layer_set.offset_scale));
            // From the corner opposite the shortest edge, so that a sliver gets few samples.
            let edge =
                |corner: usize| corners[(corner + 1) % 3].distance(corners[(corner + 2) % 3]);
            let apex = DVec3::new(edge(0), edge(1), edge(2)).min_position();
            let [a, b, c] = [0, 1, 2].map(|step| corners[(apex + step) % 3]);
            let longest = a.distance(b).max(a.distance(c));
            if longest <= LARGE_EDGE_CELLS * cell {
                continue;
            }
            progress.check()?;
            let shares = |length: f64| {
                let count = (SAMPLES_PER_CELL * length / cell)
                    .ceil()
                    .min(MOST_EDGE_SAMPLES);
                (0..count as usize).map(move |step| (step as f64 + 0.5) / count)
            };
            for [from, to] in shares(longest).map(|share| [a.lerp(b, share), a.lerp(c, share)]) {
                let samples = shares(from.distance(to)).map(|share| from.lerp(to, share));
                let samples: Vec<DVec3> = samples
                    .filter(|&point| self.layer_set.is_within_clips(point))
                    .collect();
                self.tally(&samples);
            }
        }
        Ok(())
    }

    fn all_points(&self, progress: &Progress) -> Result<Tally> {
        let layer_set = self.layer_set;
        let may_lie_between = |bounds: &Obb| {
            self.between.is_none_or(|[from, to]| {
                let [low, high] = self
                    .alignment
                    .running_bounds(&Aabb::around(bounds.corners()));
                low <= to && high >= from
            })
        };
        let of_tile = |tile: &LoadedTile| {
            for patch in tile
                .patches()
                .iter()
                .filter(|patch| patch.topology.is_surface())
            {
                self.map_large_triangles(patch, progress)?;
            }
            let TilePoints { inner, rim } = TilePoints::of(layer_set, tile, |_| true)?;
            Ok((self.tally(&inner), rim))
        };
        let mut total = Tally::EMPTY;
        let mut seen = SeenPoints::default();
        for layer in &layer_set.layers {
            for (inner, mut rim) in map_tiles(
                layer_set,
                layer,
                Purpose::Everything,
                &may_lie_between,
                progress,
                &of_tile,
            )? {
                rim.retain(|&point| seen.is_new(point));
                total = total.and(inner).and(self.tally(&rim));
            }
        }
        Ok(total)
    }
}

fn cut_sections(
    layer_set: &LayerSet,
    alignment: &Alignment,
    range: [f64; 2],
    interval: f64,
    progress: &Progress,
) -> Result<Vec<Section>> {
    let plane_at = |(running, station): (f64, f64)| {
        across_alignment(&layer_set.design, alignment, running, station)
    };
    let planes: Vec<SectionPlane> = alignment
        .stationing
        .multiples(range, interval)?
        .into_iter()
        .map(plane_at)
        .collect();
    let uncounted = progress.uncounted();
    let layer_set = with_common_slab(layer_set, &planes, &uncounted)?;
    // The scans of several set-ups each have only a part of the ring.
    let design = Design {
        joins_clouds: true,
        ..Design::of_profile(&layer_set)
    };
    progress.expect(planes.len());
    let cut = |plane: &SectionPlane| {
        progress.step()?;
        Section::new(&layer_set, plane, &design, &uncounted)
    };
    let mut cuts: Vec<Section> = Vec::new();
    map_in_order(&planes, cut, |section| {
        cuts.push(section);
        Ok(())
    })?;
    Ok(cuts)
}

impl DeviationSection {
    fn of(cut: &Section) -> Self {
        let principal = cut.principal();
        Self {
            station: cut.station.unwrap_or_default(),
            area: principal.and_then(|layer| layer.area),
            overbreak: principal.and_then(|layer| layer.overbreak),
            underbreak: principal.and_then(|layer| layer.underbreak),
        }
    }
}

impl Provenance {
    fn new(layer_set: &LayerSet, options: &MeasureOptions) -> Self {
        let layers = || layer_set.layers.iter();
        let file_name = |location: &str| crate::store::short_name(location.as_ref());
        let of_design = layer_set
            .design
            .sources()
            .flat_map(|source| source.warnings.iter().cloned());
        Self {
            files: layers().map(|layer| file_name(&layer.location)).collect(),
            system: layers().find_map(|layer| Some(layer.frame_crs()?.to_string())),
            classes: layer_set.classes.iter().collect(),
            clip_count: layer_set.clips.len(),
            max_distance: options.max_distance,
            interval: options.interval.unwrap_or(USUAL_INTERVAL_METRES),
            gap: usual_gap(layer_set),
            warnings: layers()
                .flat_map(|layer| layer.diagnostics.list())
                .chain(of_design)
                .collect(),
        }
    }
}

impl Deviation {
    /// Why the values may not be those of the rock.
    fn doubts(&self, profile: &DesignProfile, cluttered_area: f64) -> Vec<String> {
        let mut doubts: Vec<String> = Vec::new();
        if self.summary.count == 0 {
            doubts.push(
                "no point lies along the alignment there, or all are beyond --max-distance"
                    .to_owned(),
            );
        } else if self.overbreak_volume.is_none() {
            doubts.push("the points are too few for a surface, so there are no volumes".to_owned());
        }
        if let Some(rms) = self
            .summary
            .rms
            .filter(|&rms| rms > MISFIT_SHARE * profile.radius())
        {
            doubts.push(format!(
                "the points lie about {} from the profile, so the design may not be theirs, or --max-distance should leave out what is no tunnel",
                metres(rms)
            ));
        } else if cluttered_area > LEAST_CLUTTER_SQUARE_METRES {
            doubts.push(format!(
                "something such as a duct stands in front of {} m² of the rock, and counts as rock unless --class or --max-distance leaves it out",
                fixed(cluttered_area, 0)
            ));
        }
        doubts
    }
}

/// Between two points, or all along.
pub fn deviation(
    layer_set: &LayerSet,
    points: &[DVec3],
    options: &MeasureOptions,
    progress: &Progress,
) -> Result<MeasureResult> {
    let layer_set = &layer_set.for_one_pass();
    let (alignment, profile) = layer_set.design.whole("a deviation")?;
    layer_set.require_design_nearby()?;
    let between = match *points {
        [] => None,
        [first, second] => {
            let [first, second] = [first, second].map(|point| alignment.nearest_running(point));
            Some([first.min(second), first.max(second)])
        }
        _ => fail!(
            InvalidRequest,
            "a deviation runs all along the tunnel or between two points, but has 1"
        ),
    };
    let survey = Survey {
        layer_set,
        alignment,
        profile,
        between,
        max_distance: options.max_distance.unwrap_or(f64::INFINITY),
        map: MapBuilder::new(profile, between.unwrap_or(alignment.range())),
    };
    let tally = survey.all_points(progress)?;
    let cluttered_area = survey.map.cluttered_area();
    let range = between.or((tally.statistics.count > 0).then_some(tally.range));
    let provenance = Provenance::new(layer_set, options);
    let map = range
        .map(|range| survey.map.finish(alignment, profile, range, provenance.gap))
        .transpose()?;
    let cuts = match range {
        Some(range) => cut_sections(layer_set, alignment, range, provenance.interval, progress)?,
        None => Vec::new(),
    };

    let totals = map.as_ref().map(DeviationMap::volumes);
    let has_a_surface = map
        .as_ref()
        .is_some_and(|map| map.deviations.has_a_surface());
    let volumes = totals.filter(|_| has_a_surface);
    let deviation = Deviation {
        summary: tally.statistics.summary(),
        tolerance: layer_set.design.tolerance,
        over: tally.over,
        under: tally.under,
        design_area: profile.area,
        overbreak_volume: volumes.map(|volumes| volumes.over),
        underbreak_volume: volumes.map(|volumes| volumes.under),
        covered: totals.map_or(0.0, |totals| totals.covered),
        first_station: range.map(|range| alignment.stationing.station(range[0])),
        last_station: range.map(|range| alignment.stationing.station(range[1])),
        slab: cuts.iter().find_map(|cut| Some(cut.slab?.thickness)),
        layers: layer_set
            .layers
            .iter()
            .map(|layer| layer.name.clone())
            .collect(),
        sections: cuts.iter().map(DeviationSection::of).collect(),
        cuts,
        map: map.map(Arc::new),
        provenance,
    };
    let doubts = deviation.doubts(profile, cluttered_area);
    let ends: Vec<Section> = deviation
        .cuts
        .first()
        .into_iter()
        .chain(deviation.cuts.last())
        .cloned()
        .collect();
    let result = MeasureResult::new(MeasureValues::Deviation(deviation.into()))
        .with_lines(lines(&ends))
        .with_coverage(
            volumes.map_or(1.0, |volumes| volumes.covered),
            "design surface",
        );
    Ok(doubts
        .iter()
        .fold(result, |result, doubt| result.with_warning(Some(doubt))))
}
