//! A scan as a stream of points. Indexing, counting and conversion all read it this way, so none
//! of them holds the whole scan.

use std::any::Any;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::Points;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Result, fail};
use crate::base::parallel::CONNECTIONS;
use crate::base::progress::Meter;
use crate::geometry::Aabb;

/// A reader gives about so many points at a time, or fewer.
pub const BATCH_POINTS: usize = 65_536;

/// A thread that reads ahead waits once it has so many batches ready.
const BATCHES_AHEAD: usize = 2;

#[derive(Clone, Copy, PartialEq)]
pub enum Fields {
    /// What drawing and picking use. A compressed file may skip the rest.
    Shown,
    /// `Points::records` too, if the format has any.
    All,
}

pub type Emit<'a> = &'a mut dyn FnMut(Points) -> Result<()>;

/// Whole numbers that stand for positions, as in a LAS file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lattice {
    pub steps_per_metre: DVec3,
    pub origin: DVec3,
}

impl Lattice {
    pub fn decimal(decimals: i32) -> Self {
        Self {
            steps_per_metre: DVec3::splat(10f64.powi(decimals)),
            origin: DVec3::ZERO,
        }
    }

    /// Dividing by 1,000 gives the number that was meant, where multiplying by 0.001 may not.
    #[inline]
    pub fn position(&self, steps: DVec3) -> DVec3 {
        steps / self.steps_per_metre + self.origin
    }

    /// Those of the nearest position on the lattice.
    #[inline]
    pub fn steps(&self, position: DVec3) -> DVec3 {
        /// A sum with this has no fraction. That is much quicker than `round`.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        (position - self.origin) * self.steps_per_metre + ROUNDER - ROUNDER
    }

    pub fn holds(&self, positions: &[DVec3]) -> bool {
        const MOST_STEPS: f64 = (1u64 << 50) as f64;
        positions.iter().all(|&position| {
            let steps = self.steps(position);
            self.position(steps) == position && steps.abs().max_element() < MOST_STEPS
        })
    }
}

/// Something wrong with a file that does not keep it from being read.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScanFault {
    pub place: String,
    pub text: String,
    pub severity: Severity,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Severity {
    /// Only `check` reports it.
    Harmless,
    Doubtful,
    LosesPoints,
}

impl ScanFault {
    pub fn new(severity: Severity, place: impl ToString, text: impl ToString) -> Self {
        Self {
            place: place.to_string(),
            text: text.to_string(),
            severity,
        }
    }
}

pub fn report_faults(faults: &[ScanFault], location: &str, diagnostics: &Diagnostics) {
    for fault in faults
        .iter()
        .filter(|fault| fault.severity != Severity::Harmless)
    {
        diagnostics.warn(format_args!("{location}: {}: {}", fault.place, fault.text));
    }
}

/// A file is cut into parts that can be read apart from each other, and so on all cores. A writer
/// of the same format may ask for the reader's own type, to keep what only that format holds.
pub trait PointReader: Any + Send + Sync {
    fn part_count(&self) -> usize;

    /// Damage that costs only this part is no error, but one of the `faults`.
    fn read_part(&self, part: usize, fields: Fields, emit: Emit) -> Result<()>;

    /// For progress alone, so a guess will do.
    fn likely_count(&self) -> u64;

    /// They are complete once every part has been read.
    fn faults(&self) -> Vec<ScanFault>;

    fn lattice(&self) -> Option<Lattice> {
        None
    }

    /// Whether only the values tell how many bits the colours have.
    fn has_colours_of_unknown_depth(&self) -> bool {
        false
    }

    /// The level of a part and a box that holds it, where the file is a tree.
    fn part_extent(&self, _part: usize) -> Option<(usize, Aabb)> {
        None
    }
}

/// Reading some parts of a scan on many threads, and taking the results in the file's order.
pub struct OrderedRead<'a> {
    pub reader: &'a dyn PointReader,
    pub parts: Vec<usize>,
    pub fields: Fields,
    pub is_remote: bool,
    pub meter: &'a Meter,
}

/// A batch's result, or `None` at the end of a part.
type Message<T> = Result<Option<T>>;

impl OrderedRead<'_> {
    /// `work` runs on the reading threads, and `take` on this one.
    pub fn run<T: Send>(
        &self,
        work: impl Fn(Points) -> Result<T> + Sync,
        mut take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let cores = std::thread::available_parallelism().map_or(2, usize::from);
        let threads = if self.is_remote {
            cores.max(CONNECTIONS)
        } else {
            cores
        };
        let threads = threads.min(self.parts.len());
        std::thread::scope(|scope| {
            let mut receivers: Vec<Receiver<Message<T>>> = Vec::new();
            for thread in 0..threads {
                let (sender, receiver) = sync_channel(BATCHES_AHEAD);
                receivers.push(receiver);
                let own_parts = self.parts.iter().skip(thread).step_by(threads);
                let work = &work;
                scope.spawn(move || self.send_parts(own_parts.copied(), work, &sender));
            }
            for receiver in receivers.iter().cycle().take(self.parts.len()) {
                loop {
                    match receiver.recv() {
                        Ok(Ok(Some(result))) => take(result)?,
                        Ok(Ok(None)) => break,
                        Ok(Err(cause)) => return Err(cause),
                        Err(_) => fail!(Internal, "an internal error stopped the reading"),
                    }
                }
            }
            Ok(())
        })
    }

    fn send_parts<T>(
        &self,
        parts: impl Iterator<Item = usize>,
        work: &impl Fn(Points) -> Result<T>,
        sender: &SyncSender<Message<T>>,
    ) {
        for part in parts {
            let outcome = self.reader.read_part(part, self.fields, &mut |points| {
                self.meter.advance(points.len() as u64)?;
                match sender.send(Ok(Some(work(points)?))) {
                    Ok(()) => Ok(()),
                    Err(_) => fail!(Cancelled, "cancelled"),
                }
            });
            if sender.send(outcome.map(|()| None)).is_err() {
                return;
            }
        }
    }
}
