//! Placing wedges of different sites in one frame, by the offsets in the mission's site file.

use std::collections::HashMap;

use glam::DVec3;

use super::product::ProductId;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Context, Error, ErrorKind, Result, fail};
use crate::store::{Location, parse_xml};

#[derive(Clone, Default)]
pub struct SiteFrames {
    /// The rover and site of the first wedge, whose frame the scene uses.
    anchor: Option<(char, u32)>,
    /// Likewise for the later rovers, which have no site file that is read.
    later_anchor: Option<(String, u32)>,
    folders: Vec<Location>,
}

impl SiteFrames {
    pub fn look_in(&mut self, folder: Location) {
        self.folders.push(folder);
    }

    /// The origin of this product's site in the scene's frame.
    pub fn place(&mut self, id: &ProductId, file: &Location, warnings: &Diagnostics) -> DVec3 {
        self.look_in(file.parent());
        let Some(site) = id.site() else {
            return DVec3::ZERO;
        };
        let anchor = *self.anchor.get_or_insert((id.rover(), site));
        if anchor == (id.rover(), site) {
            return DVec3::ZERO;
        }
        self.shift(anchor, id.rover(), site)
            .unwrap_or_else(|cause| {
                warnings.warn(format_args!(
                    "{file}: site {site} stays as stored, not in the frame of site {}: {cause}",
                    anchor.1
                ));
                DVec3::ZERO
            })
    }

    /// For a product that cannot be moved.
    pub fn note_unplaced(
        &mut self,
        rover: String,
        site: u32,
        file: &Location,
        warnings: &Diagnostics,
    ) {
        let (first_rover, first_site) = self.later_anchor.get_or_insert((rover.clone(), site));
        if *first_rover != rover || *first_site != site {
            warnings.warn(format_args!(
                "{file}: site {site} stays as stored, not in the frame of site {first_site}"
            ));
        }
    }

    fn shift(
        &self,
        (anchor_rover, anchor_site): (char, u32),
        rover: char,
        site: u32,
    ) -> Result<DVec3> {
        if rover != anchor_rover {
            fail!(Malformed, "it is of another rover");
        }
        let name = format!("mer{rover}_master.svf");
        let Some(file) = self
            .folders
            .iter()
            .find_map(|folder| folder.find(&name).filter(Location::is_served))
        else {
            fail!(NotFound, "{name} is not beside the files")
        };
        let offsets = parse_offsets(&file.read_text()?).at(&file)?;
        let step = |site: u32| {
            offsets.get(&site).copied().ok_or_else(|| {
                Error::new(
                    ErrorKind::NotFound,
                    format_args!("site {site} is not listed"),
                )
                .at(&file)
            })
        };
        let sum: DVec3 = (anchor_site.min(site) + 1..=anchor_site.max(site))
            .map(step)
            .sum::<Result<DVec3>>()?;
        Ok(if site > anchor_site { sum } else { -sum })
    }
}

/// Each site's origin in the frame of the site before.
fn parse_offsets(text: &str) -> Result<HashMap<u32, DVec3>> {
    let entry = |solution: roxmltree::Node| -> Option<(u32, DVec3)> {
        let offset = solution
            .children()
            .find(|child| child.has_tag_name("offset"))?;
        let axis = |name: &str| {
            offset
                .attribute(name)?
                .trim()
                .parse()
                .ok()
                .filter(|value: &f64| value.is_finite())
        };
        Some((
            solution.attribute("index1")?.trim().parse().ok()?,
            DVec3::new(axis("x")?, axis("y")?, axis("z")?),
        ))
    };
    Ok(parse_xml(text)?
        .descendants()
        .filter(|node| node.has_tag_name("solution"))
        .filter_map(entry)
        .collect())
}
