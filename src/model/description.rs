//! What `info` and `check` say about a layer.

use std::fmt::Display;
use std::sync::Arc;

use serde::Serialize;
use serde_json::Value;

use super::{Patch, Texture, Topology};
use crate::geometry::Aabb;
use serde::Deserialize;

/// One level as the source stores it. A count is `None` if only a scan would tell.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Level {
    pub patches: Option<usize>,
    pub triangles: Option<usize>,
    pub lines: Option<usize>,
    pub points: Option<usize>,
    pub threshold: Option<f64>,
}

impl Level {
    pub const EMPTY: Self = Self {
        patches: Some(0),
        triangles: Some(0),
        lines: Some(0),
        points: Some(0),
        threshold: None,
    };

    /// Adds the other's counts, where both are known.
    pub fn include(&mut self, other: &Self) {
        let sum = |own: Option<usize>, more: Option<usize>| Some(own? + more?);
        self.patches = sum(self.patches, other.patches);
        self.triangles = sum(self.triangles, other.triangles);
        self.lines = sum(self.lines, other.lines);
        self.points = sum(self.points, other.points);
    }

    /// Counts one more patch with this many primitives.
    pub fn add(&mut self, topology: Topology, primitives: usize) {
        *self.patches.get_or_insert(0) += 1;
        let count = match topology {
            Topology::Strips | Topology::Triangles => &mut self.triangles,
            Topology::Lines => &mut self.lines,
            Topology::Points => &mut self.points,
        };
        *count.get_or_insert(0) += primitives;
    }
}

impl Patch {
    pub fn primitive_count(&self) -> usize {
        match self.topology {
            Topology::Strips | Topology::Triangles => self.triangle_count(),
            Topology::Lines => self.indices.len() / 2,
            Topology::Points => self.positions.len(),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Description {
    pub bounds: Aabb,
    /// Coarsest first.
    pub levels: Vec<Level>,
    pub textures: Vec<Arc<Texture>>,
    /// An object with what is particular to the format.
    pub details: Value,
}

/// Departures from a specification. Those of one kind are counted together, under the place of the
/// first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Violations(Vec<Violation>);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Violation {
    pub rule: String,
    pub place: String,
    pub count: usize,
}

impl Violations {
    pub fn add(&mut self, place: impl Display, rule: &str) {
        match self.0.iter_mut().find(|known| known.rule == rule) {
            Some(known) => known.count += 1,
            None => self.0.push(Violation {
                rule: rule.to_owned(),
                place: place.to_string(),
                count: 1,
            }),
        }
    }

    pub fn append(&mut self, more: &Self) {
        for other in &more.0 {
            match self.0.iter_mut().find(|known| known.rule == other.rule) {
                Some(known) => known.count += other.count,
                None => self.0.push(other.clone()),
            }
        }
    }

    pub fn list(&self) -> &[Violation] {
        &self.0
    }
}
