//! From locators to points on the finest surface.

use glam::DVec3;
use rayon::prelude::*;
use serde::Serialize;

use crate::base::diagnostics::Feedback;
use crate::base::error::{Result, fail};
use crate::geometry::View;
use crate::query::{Hit, Locator, PickReport};
use crate::stream::{LayerSet, require_readable};

/// A locator, and its name if it came from a file that has names.
pub struct NamedLocator {
    pub locator: Locator,
    pub name: Option<String>,
}

pub struct PickRequest {
    pub locators: Vec<NamedLocator>,
    /// Only a pixel needs one.
    pub view: Option<View>,
}

#[derive(Serialize)]
pub struct PickResult {
    /// One for each locator.
    pub hits: Vec<Option<PickReport>>,
}

pub fn pick(
    layer_set: &LayerSet,
    request: &PickRequest,
    feedback: &Feedback,
) -> Result<PickResult> {
    require_readable(layer_set)?;
    feedback.progress.expect(request.locators.len());
    let report = |named: &NamedLocator| {
        feedback.progress.step()?;
        let hit = named.locator.pick(layer_set, request.view.as_ref())?;
        Ok(hit.map(|hit| PickReport::new(layer_set, &hit)))
    };
    // Collected whole, so that the error is that of the first locator and not of the quickest
    // thread.
    let outcomes: Vec<Result<Option<PickReport>>> =
        request.locators.par_iter().map(report).collect();
    Ok(PickResult {
        hits: outcomes.into_iter().collect::<Result<_>>()?,
    })
}

/// One hit with no report, which would decode the image there.
pub fn pick_one(
    layer_set: &LayerSet,
    locator: Locator,
    view: Option<&View>,
) -> Result<Option<Hit>> {
    if !layer_set.is_prepared() {
        fail!(
            InvalidRequest,
            "picking must wait until the scan is indexed"
        );
    }
    require_readable(layer_set)?;
    locator.pick(layer_set, view)
}

/// The points of a measurement. Every locator must hit.
pub fn locate(
    layer_set: &LayerSet,
    request: &PickRequest,
    feedback: &Feedback,
) -> Result<Vec<DVec3>> {
    require_readable(layer_set)?;
    let mut points: Vec<DVec3> = Vec::new();
    for &NamedLocator { locator, .. } in &request.locators {
        if let Locator::Point(point) = locator {
            points.push(point);
        } else if let Locator::Chainage(chainage) = locator {
            let Some(alignment) = &layer_set.design.alignment else {
                fail!(InvalidRequest, "{locator} needs --alignment");
            };
            if let Some(warning) = alignment.stationing.ambiguity(chainage.station) {
                feedback.diagnostics.warn(warning);
            }
            points.push(alignment.point(chainage)?);
        } else if let Some(hit) = locator.pick(layer_set, request.view.as_ref())? {
            points.push(hit.position);
        } else {
            fail!(
                InvalidRequest,
                "locator {} ({locator}) hits no terrain",
                points.len() + 1
            );
        }
    }
    Ok(points)
}
