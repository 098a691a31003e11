//! Opening paths as the layers of a scene.

use std::path::PathBuf;

use crate::base::diagnostics::Feedback;
use crate::base::error::ErrorKind;
use crate::base::error::{Error, Result};
use crate::formats::design::{Choice, design_part_at};
use crate::scene::{Scene, Settings};

pub struct OpenRequest {
    /// Files, folders, zips or addresses. One may be a scene file.
    pub paths: Vec<PathBuf>,
    /// They override those of a scene file.
    pub settings: Settings,
}

/// Fails if any path cannot be opened, or if a scene file's data is all missing. Scans are indexed.
pub fn open(request: OpenRequest, feedback: &Feedback) -> Result<Scene> {
    let mut scene = Scene::open(&request.paths, request.settings)?;
    let prepared = scene.prepare(&feedback.progress);
    scene.report_to(&feedback.diagnostics);
    prepared?;
    scene.require_data()?;
    Ok(scene)
}

/// For work that reads scans from start to end, and so has no use for an index.
pub fn open_unindexed(request: OpenRequest, feedback: &Feedback) -> Result<Scene> {
    let scene = open_even_if_missing(request, feedback)?;
    scene.require_data()?;
    Ok(scene)
}

/// For copying a scene file, which is worth doing even where its data has moved.
pub fn open_even_if_missing(request: OpenRequest, feedback: &Feedback) -> Result<Scene> {
    let scene = Scene::open(&request.paths, request.settings)?;
    scene.report_to(&feedback.diagnostics);
    Ok(scene)
}

/// Adds all the paths that can be opened. Returns why each other path, or file in a folder, cannot.
/// A design file takes the place of the scene's own; of several designs in it, the first is taken.
pub fn add_paths(scene: &mut Scene, paths: &[PathBuf], feedback: &Feedback) -> Result<Vec<Error>> {
    let known_unreadable = scene.unreadable.len();
    let mut failures: Vec<Error> = Vec::new();
    while let Err((part, cause)) = scene.read_design() {
        scene.settings.set_design_file(part, None);
        failures.push(cause);
    }
    feedback.progress.expect(paths.len());
    scene.announce(paths);
    for path in paths {
        let outcome = match design_part_at(path) {
            Some(part) => scene.read_design_file(part, path, Choice::First),
            // A picture is no terrain, so it must be meant as imagery.
            None => scene.add(path).or_else(|cause| match cause.kind() {
                ErrorKind::Unsupported => scene.add_imagery(path).map_err(|_| cause),
                _ => Err(cause),
            }),
        };
        failures.extend(outcome.err());
        feedback.progress.step()?;
    }
    failures.extend(scene.open_named_imagery());
    failures.extend_from_slice(&scene.unreadable[known_unreadable..]);
    Ok(failures)
}
