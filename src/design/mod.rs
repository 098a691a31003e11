//! A tunnel as it was designed: an alignment, and one profile that holds all along it.
//!
//! A *running* station is the plain length along the axis in plan. Station equations rename it to
//! the station that people use; only flags and results have that one. A place in a cross-section
//! is a level offset to the right of the axis, and a height above it.

mod alignment;
mod mismatch;
mod plan;
mod profile;
mod side;
mod stationing;
#[cfg(test)]
mod tests;
mod vertical;

use std::sync::Arc;

use glam::DVec3;

use crate::base::error::{Result, fail};

pub use alignment::{Alignment, Chainage};
pub use plan::{Element, Plan};
pub use profile::{DesignProfile, ProfilePlace};
pub use side::Side;
pub use stationing::{StationEquation, Stationing, parse_station};
pub use vertical::{GradeBreak, Rounding, VerticalAlignment};

/// The file that a part of the design was read from.
#[derive(Clone, Debug, Default)]
pub struct DesignSource {
    /// Differs for each reading.
    pub id: u64,
    /// For messages.
    pub location: String,
    pub file_name: String,
    /// Of the alignment, or of the profile's layer. Empty for a table.
    pub name: String,
    /// All the names that could be chosen in that file.
    pub choices: Vec<String>,
    pub warnings: Vec<String>,
}

impl DesignSource {
    /// The file's name, and what was chosen in it.
    pub fn label(&self) -> String {
        match self.name.as_str() {
            "" | "0" => self.file_name.clone(),
            name => format!("{} ({name})", self.file_name),
        }
    }
}

/// What the design says of a point. Both are `None` beyond the alignment's ends.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct ByDesign {
    pub alignment: Option<Chainage>,
    /// Positive outside the profile, if there is one.
    pub deviation: Option<f64>,
}

#[derive(Clone, Default)]
pub struct TunnelDesign {
    pub alignment: Option<Arc<Alignment>>,
    pub profile: Option<Arc<DesignProfile>>,
    /// A deviation of up to so many metres, either way, is within the design.
    pub tolerance: f64,
}

impl TunnelDesign {
    pub fn source_ids(&self) -> Vec<u64> {
        self.sources().map(|source| source.id).collect()
    }

    /// Differs whenever a measurement could.
    pub fn identity(&self) -> (Vec<u64>, u64) {
        (self.source_ids(), self.tolerance.to_bits())
    }

    pub fn sources(&self) -> impl Iterator<Item = &DesignSource> {
        let of_alignment = self.alignment.iter().map(|alignment| &alignment.source);
        of_alignment.chain(self.profile.iter().map(|profile| &profile.source))
    }

    pub fn is_whole(&self) -> bool {
        self.alignment.is_some() && self.profile.is_some()
    }

    /// `user` names what needs both, for the message.
    pub fn whole(&self, user: &str) -> Result<(&Arc<Alignment>, &Arc<DesignProfile>)> {
        match (&self.alignment, &self.profile) {
            (Some(alignment), Some(profile)) => Ok((alignment, profile)),
            (Some(_), None) => fail!(InvalidRequest, "{user} needs a design profile (--profile)"),
            (None, Some(_)) => fail!(InvalidRequest, "{user} needs an alignment (--alignment)"),
            (None, None) => fail!(
                InvalidRequest,
                "{user} needs an alignment and a design profile (--alignment, --profile)"
            ),
        }
    }

    /// The offset and height of the middle of the tunnel, and about how far its walls are from that.
    pub fn middle_and_radius(&self) -> (glam::DVec2, f64) {
        /// That of a road tunnel.
        const USUAL_RADIUS_METRES: f64 = 6.0;
        let of_profile = self
            .profile
            .as_ref()
            .map(|profile| (profile.centre(), profile.radius()));
        of_profile.unwrap_or((glam::DVec2::ZERO, USUAL_RADIUS_METRES))
    }

    /// `None` without an alignment.
    pub fn describe(&self, point: DVec3) -> Option<ByDesign> {
        let chainage = self.alignment.as_ref()?.chainage(point);
        let deviation = |(profile, at): (&Arc<DesignProfile>, Chainage)| {
            profile
                .locate(glam::DVec2::new(at.offset, at.height))
                .deviation
        };
        Some(ByDesign {
            alignment: chainage,
            deviation: self.profile.as_ref().zip(chainage).map(deviation),
        })
    }
}
