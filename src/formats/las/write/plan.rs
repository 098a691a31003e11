//! What the file will be like, and making its records. One LAS layer keeps its format, scale and
//! system. Anything else is read twice: first to choose those, and then to write.

use std::sync::Arc;

use glam::DVec3;

use crate::base::error::{Result, fail};
use crate::base::units::metres;
use crate::crs::Crs;
use crate::export::{Job, each_batch_of_points};
use crate::formats::las::header::{EXTRA_BYTES, HAS_STANDARD_GPS_TIME, HAS_WKT, Header, Vlr, WKT};
use crate::formats::las::placement::Placement;
use crate::formats::las::record::{self, Layout};
use crate::geometry::Aabb;
use crate::model::{Fields, Layer, Points};

use super::head::Tally;
use super::sources::{Contents, MOST_DECIMALS, las_reader};

/// For coordinates that no number of decimals holds. It keeps them to a hundredth of a millimetre.
const DECIMALS_WHEN_ROUNDING: i32 = 5;
/// About a millimetre.
const DEGREE_SCALE: f64 = 1e-8;
const HARMLESS_ROUNDING_METRES: f64 = 1e-4;
const MOST_STEPS: f64 = i32::MAX as f64;

/// How one layer's points become records.
struct Source {
    layer: Arc<Layer>,
    /// For a LAS layer.
    layout: Option<Layout>,
    /// Whether its records' coordinates hold as they are.
    keeps_steps: bool,
    stretched_intensities: Option<[f32; 2]>,
    widens_colours: bool,
}

pub struct Plan {
    pub layout: Layout,
    pub scale: DVec3,
    pub offset: DVec3,
    pub is_version_1_4: bool,
    pub global_encoding: u16,
    pub vlrs: Vec<Vlr>,
    placement: Placement,
    sources: Vec<Source>,
}

/// A scan in degrees is shown on its body, and is written in degrees again.
fn crs_of(layer: &Layer) -> Option<&Crs> {
    let of_scan = layer
        .info
        .crs
        .as_ref()
        .filter(|_| layer.info.points.is_some());
    of_scan.or(layer.frame_crs())
}

fn shared_crs(job: &Job) -> Option<Crs> {
    let layers = &job.layer_set.layers;
    let first = layers.iter().find_map(|layer| crs_of(layer));
    let is_like_first = |layer: &Arc<Layer>| {
        let both = crs_of(layer).zip(first);
        both.is_some_and(|(own, first)| {
            own.agrees_with(first) && Placement::of(Some(own)) == Placement::of(Some(first))
        })
    };
    let is_on_its_frame =
        first.is_some_and(Crs::is_geographic) == job.layer_set.frame().body().is_some();
    if first.is_some() && is_on_its_frame && layers.iter().all(is_like_first) {
        return first.cloned();
    } else if job.layer_set.frame().body().is_some() {
        job.warn("it states no coordinate system; the coordinates are body-fixed Cartesian metres");
    } else if first.is_some() {
        job.warn("it states no coordinate system, since the layers share none; it is in metres");
    }
    None
}

/// The layers' headers, if every layer is from a LAS file.
fn all_headers(layers: &[Arc<Layer>]) -> Option<Vec<&Header>> {
    layers
        .iter()
        .map(|layer| Some(&las_reader(layer)?.header))
        .collect()
}

/// Returns the layout, and the record that describes its extra bytes.
fn choose_layout(job: &Job, contents: &[Contents], needs_extended: bool) -> (Layout, Option<Vlr>) {
    let layers = &job.layer_set.layers;
    let headers: Vec<&Header> = layers
        .iter()
        .filter_map(|layer| Some(&las_reader(layer)?.header))
        .collect();
    let any = |has: fn(&Layout) -> bool| headers.iter().any(|header| has(&header.layout));
    let extras = |header: &Header| {
        (
            header.layout.extra_bytes(),
            header.vlr(EXTRA_BYTES).map(<[u8]>::to_vec),
        )
    };
    let share_extras = headers.len() == layers.len()
        && headers
            .iter()
            .all(|header| extras(header) == extras(headers[0]));
    let (extra_bytes, description) = if share_extras {
        extras(headers[0])
    } else {
        (0, None)
    };
    if !share_extras && any(|layout| layout.extra_bytes() > 0) {
        job.warn("the extra bytes are left out, since the layers differ in them");
    }
    if any(Layout::has_waveforms) {
        job.warn("the waveforms are left out");
    }
    let is_kept = share_extras
        && !any(Layout::has_waveforms)
        && headers
            .iter()
            .all(|header| header.layout == headers[0].layout)
        && (headers[0].layout.is_extended() || !needs_extended);
    let has_colour = any(|layout| layout.colour_offset().is_some())
        || contents.iter().any(|layer| layer.has_colours);
    let layout = match is_kept {
        true => headers[0].layout,
        false => Layout::extended(
            has_colour,
            any(|layout| layout.infrared_offset().is_some()),
            extra_bytes,
        ),
    };
    (layout, description.map(|data| Vlr::new(EXTRA_BYTES, data)))
}

/// The finest scale that any layer needs and that 32 bits allow, and an offset for it.
fn choose_lattice(job: &Job, contents: &[Contents], placement: Placement) -> (DVec3, DVec3) {
    let layers = &job.layer_set.layers;
    let needed_scale = |(layer, contents): (&Arc<Layer>, &Contents)| match las_reader(layer) {
        Some(reader) if reader.placement == placement => reader.header.scale.abs(),
        _ => {
            let decimals = if contents.decimals > MOST_DECIMALS {
                DECIMALS_WHEN_ROUNDING
            } else {
                contents.decimals
            };
            let step = 10f64.powi(decimals).recip();
            let across = if placement.is_geographic {
                DEGREE_SCALE
            } else {
                step
            };
            DVec3::new(across, across, step)
        }
    };
    let mut scale = layers
        .iter()
        .zip(contents)
        .map(needed_scale)
        .fold(DVec3::INFINITY, DVec3::min);
    let bounds = contents
        .iter()
        .fold(Aabb::EMPTY, |all, layer| all.union(layer.bounds));
    let reach = |offset: DVec3| (bounds.max - offset).abs().max((bounds.min - offset).abs());
    let own_offset = las_reader(&layers[0])
        .filter(|reader| reader.placement == placement)
        .map(|reader| reader.header.offset);
    let offset = own_offset.filter(|&offset| (reach(offset) / scale).max_element() < MOST_STEPS);
    let offset = offset.unwrap_or(bounds.centre().round());
    for axis in 0..3 {
        while reach(offset)[axis] / scale[axis] >= MOST_STEPS {
            scale[axis] *= 10.0;
        }
    }
    (scale, offset)
}

impl Plan {
    /// A COPC needs one of the extended formats.
    pub fn new(job: &Job, needs_extended: bool) -> Result<Self> {
        let layers = &job.layer_set.layers;
        if layers.is_empty() {
            return Err(job.nothing_to_write());
        }
        let crs = shared_crs(job);
        let placement = Placement::of(crs.as_ref());
        let only_header = all_headers(layers)
            .filter(|all| all.len() == 1)
            .map(|all| all[0]);
        let contents: Vec<Contents> = match only_header {
            Some(_) => vec![Contents::default()],
            None => layers
                .iter()
                .map(|layer| Contents::survey(job, layer, placement))
                .collect::<Result<_>>()?,
        };
        let (scale, offset) = match only_header {
            Some(header) => (header.scale, header.offset),
            None if contents.iter().all(|layer| layer.bounds.is_empty()) => {
                return Err(job.nothing_to_write());
            }
            None => choose_lattice(job, &contents, placement),
        };
        let (layout, extra_bytes) = choose_layout(job, &contents, needs_extended);
        let mut plan = Self {
            layout,
            scale,
            offset,
            is_version_1_4: layout.is_extended(),
            global_encoding: 0,
            vlrs: extra_bytes.into_iter().collect(),
            placement,
            sources: Vec::new(),
        };
        plan.state_crs_and_time(job, crs.as_ref());
        for (layer, contents) in layers.iter().zip(&contents) {
            plan.add_source(job, layer, contents);
        }
        job.warn_unless_z_is_up(job.layer_set.frame().up(DVec3::Z));
        Ok(plan)
    }

    fn state_crs_and_time(&mut self, job: &Job, crs: Option<&Crs>) {
        let readers = job
            .layer_set
            .layers
            .iter()
            .filter_map(|layer| las_reader(layer));
        let headers: Vec<&Header> = readers.map(|reader| &reader.header).collect();
        let time_kind = |header: &&Header| header.global_encoding & HAS_STANDARD_GPS_TIME;
        self.global_encoding = headers.first().map_or(0, time_kind);
        if headers
            .iter()
            .any(|header| time_kind(header) != self.global_encoding)
        {
            job.warn("the layers' GPS times are of two kinds, and are written as they are");
        }
        if self.layout.is_extended() {
            self.global_encoding |= HAS_WKT;
            self.vlrs.extend(crs.map(|crs| wkt_record(job, crs)));
            return;
        }
        // A legacy format is only ever that of LAS layers.
        let total: u64 = headers
            .iter()
            .map(|header| header.count)
            .fold(0, u64::saturating_add);
        self.is_version_1_4 = headers[0].version[1] == 4 || total > u32::MAX.into();
        if crs.is_some() {
            self.is_version_1_4 |= headers[0].global_encoding & HAS_WKT != 0;
            self.global_encoding |= headers[0].global_encoding & HAS_WKT;
            self.vlrs.extend(
                headers[0]
                    .vlrs
                    .iter()
                    .filter(|vlr| vlr.is_of_the_crs())
                    .cloned(),
            );
        }
    }

    fn add_source(&mut self, job: &Job, layer: &Arc<Layer>, contents: &Contents) {
        let reader = las_reader(layer);
        let source = Source {
            layer: layer.clone(),
            layout: reader.map(|reader| reader.header.layout),
            keeps_steps: reader.is_some_and(|reader| {
                let header = &reader.header;
                reader.placement == self.placement
                    && (header.scale, header.offset) == (self.scale, self.offset)
            }),
            stretched_intensities: contents.intensities_to_stretch(),
            widens_colours: contents.has_8_bit_colours(layer),
        };
        let name = &layer.name;
        if let Some([low, high]) = source.stretched_intensities {
            job.warn(format_args!(
                "the intensities of {name} are stretched: {low} becomes 0 and {high} becomes 65,535"
            ));
        }
        if contents.has_normals {
            job.warn(format_args!("the normals of {name} are left out"));
        }

        self.sources.push(source);
    }

    /// Also returns the furthest that rounding moved a point.
    fn records(&self, source: &Source, points: &Points) -> Result<(Vec<u8>, f64)> {
        let mut records = vec![0; points.len() * self.layout.length];
        let mut worst_rounding: f64 = 0.0;
        for (index, out) in records.chunks_exact_mut(self.layout.length).enumerate() {
            if let Some(from) = source.layout {
                from.convert(
                    &points.records[index * from.length..][..from.length],
                    &self.layout,
                    out,
                );
            } else {
                let class = points.classes.get(index).copied().unwrap_or(0);
                record::set_plain_fields(
                    out,
                    source.intensity(points.intensities.get(index)),
                    class,
                );
            }
            if let Some(&colour) = points.colours.get(index) {
                let widened = colour.map(|channel| channel.saturating_mul(u16::MAX / 255));
                self.layout.set_colour(
                    out,
                    if source.widens_colours {
                        widened
                    } else {
                        colour
                    },
                );
            }
            if !source.keeps_steps {
                let position = points.positions[index];
                let steps = ((self.placement.to_file(position) - self.offset) / self.scale).round();
                if steps.abs().max_element() > MOST_STEPS {
                    fail!(
                        OverLimit,
                        "{}: a point lies too far from the others for LAS",
                        source.layer.location
                    );
                }
                record::set_steps(out, steps.as_ivec3());
                let written = self.placement.to_metres(steps * self.scale + self.offset);
                worst_rounding = worst_rounding.max(written.distance(position));
            }
        }
        Ok((records, worst_rounding))
    }

    /// Gives the records of all layers in order. Fails if there are none.
    pub fn each_batch(
        &self,
        job: &mut Job,
        mut take: impl FnMut(Vec<u8>) -> Result<()>,
    ) -> Result<Tally> {
        let mut tally = Tally::default();
        let mut worst_rounding: f64 = 0.0;
        for source in &self.sources {
            let encode = |points: Points| self.records(source, &points);
            each_batch_of_points(
                job.layer_set,
                &source.layer,
                Fields::All,
                job.progress,
                encode,
                |(records, rounding)| {
                    worst_rounding = worst_rounding.max(rounding);
                    tally.add(&records, &self.layout);
                    take(records)
                },
            )?;
        }
        if tally.count == 0 {
            return Err(job.nothing_to_write());
        } else if worst_rounding > HARMLESS_ROUNDING_METRES {
            job.warn(format_args!(
                "its 32-bit coordinates move points by up to {}",
                metres(worst_rounding)
            ));
        }
        job.written.points = tally.count as usize;
        Ok(tally)
    }
}

impl Source {
    fn intensity(&self, stored: Option<&f32>) -> u16 {
        let value = stored.copied().unwrap_or(0.0);
        match self.stretched_intensities {
            Some([low, high]) => {
                ((value - low) / (high - low) * f32::from(u16::MAX)).round() as u16
            }
            None => value as u16,
        }
    }
}

fn wkt_record(job: &Job, crs: &Crs) -> Vlr {
    let text = crs.to_wkt().unwrap_or_else(|| {
        job.warn(format_args!(
            "it keeps only the name and units of '{crs}', for which no WKT is known"
        ));
        crs.to_local_wkt()
    });
    Vlr::new(WKT, [text.as_bytes(), &[0]].concat())
}
