//! Drawing a suite's views and comparing each with its reference. The views share one renderer and
//! their opened data, which is most of what a view costs.

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde::Serialize;

use super::picture_difference::matches;
use super::picture_difference::{USUAL_THRESHOLD, compare_pictures, read_reference};
use super::render::matching_by_driver;
use super::render::render;
use super::suite_file::{self, SuiteView};
use crate::base::diagnostics::Feedback;
use crate::base::error::{Result, fail};
use crate::model::{Image, encode_png};
use crate::render::{Gpu, GpuChoice, Renderer};
use crate::report::suite::{ViewResult, html, junit};
use crate::scene::{Scene, SceneCache, Settings, folder_of};
use crate::store::{Inputs, Staged, is_address, short_name};

pub struct SuiteRequest {
    /// The references lie in `references` beside it.
    pub suite: PathBuf,
    /// If there are any, only the views whose name contains one of these.
    pub filters: Vec<String>,
    /// Writes the references instead of failing on them.
    pub update: bool,
    /// The folder for `index.html` and `junit.xml`.
    pub report: Option<PathBuf>,
    pub allow_network: bool,
    pub gpu: GpuChoice,
}

#[derive(Serialize)]
pub struct SuiteResult {
    pub views: Vec<ViewResult>,
}

/// A view that fails is a result and no error. The files are only staged.
pub fn run_suite(
    request: &SuiteRequest,
    files: &mut Staged,
    feedback: &Feedback,
) -> Result<SuiteResult> {
    let SuiteRequest { suite, filters, .. } = request;
    let mut views = suite_file::read(suite)?;
    files.protect(Inputs::of([suite]));
    views.retain(|view| filters.is_empty() || filters.iter().any(|part| view.name.contains(part)));
    let Some(first) = views.first() else {
        fail!(
            InvalidRequest,
            "{}: no view's name contains {}",
            suite.display(),
            filters.join(" or ")
        );
    };
    let budgets = &first.flags.settings;
    let mut runner = Runner {
        request,
        files,
        feedback,
        renderer: Renderer::new(Gpu::headless(&request.gpu)?, budgets.gpu_memory_bytes()),
        scenes: SceneCache::new(budgets.memory_bytes()),
    };
    feedback.progress.expect(views.len());
    let mut results: Vec<ViewResult> = Vec::new();
    for view in &views {
        results.push(runner.run(view));
        feedback.progress.step()?;
    }
    if let Some(folder) = &request.report {
        let title = short_name(suite);
        let page = html(&title, &runner.renderer.gpu().name(), &results);
        files.add_bytes(&folder.join("index.html"), page.as_bytes())?;
        files.add_bytes(
            &folder.join("junit.xml"),
            junit(&title, &results).as_bytes(),
        )?;
    }
    Ok(SuiteResult { views: results })
}

struct Runner<'a> {
    request: &'a SuiteRequest,
    files: &'a mut Staged,
    feedback: &'a Feedback,
    renderer: Renderer,
    scenes: SceneCache,
}

impl Runner<'_> {
    fn run(&mut self, view: &SuiteView) -> ViewResult {
        let start = Instant::now();
        let mut result = ViewResult {
            name: view.name.clone(),
            ..ViewResult::default()
        };
        result.fault = self
            .draw_and_compare(view, &mut result)
            .err()
            .map(|cause| cause.to_string());
        result.passed = result.fault.is_none();
        result.seconds = start.elapsed().as_secs_f64();
        result
    }

    fn open(&mut self, view: &SuiteView) -> Result<Scene> {
        let allow_network = self.request.allow_network;
        if !allow_network && view.paths.iter().any(|path| is_address(path)) {
            fail!(
                InvalidRequest,
                "its data is on the network; --allow-network lets a suite open it"
            );
        }
        let scene = Scene::open_from(
            &self.scenes,
            &view.paths,
            Settings {
                allow_network,
                ..view.flags.settings.clone()
            },
        )?;
        scene.report_to(&self.feedback.diagnostics);
        scene.protect_from(self.files);
        scene.require_data()?;
        Ok(scene)
    }

    /// Fills in as much of the result as can be known, and fails if the view does.
    fn draw_and_compare(&mut self, view: &SuiteView, result: &mut ViewResult) -> Result<()> {
        let scene = self.open(view)?;
        let picture = render(
            &mut self.renderer,
            &scene,
            &view.flags.picture,
            self.feedback,
        )?;
        if self.request.report.is_some() {
            result.pictures.result = Some(picture.png()?);
        }
        picture.require_whole(&scene)?;
        let reference = folder_of(&self.request.suite)
            .join("references")
            .join(format!("{}.png", view.name));
        let threshold = view.flags.threshold.unwrap_or(USUAL_THRESHOLD);
        let compared = self.compare(&reference, &picture.image, threshold, result);
        if !self.request.update && result.score.is_some_and(|score| score > threshold) {
            let expected = read_reference(&reference)?;
            let passes = |image: &Image| matches(&expected, image, threshold);
            let flags = &view.flags.picture;
            if let Some(matching) =
                matching_by_driver(&mut self.renderer, &scene, flags, self.feedback, passes)?
            {
                result.pictures = Default::default();
                result.pictures.result = self
                    .request
                    .report
                    .as_ref()
                    .map(|_| matching.png())
                    .transpose()?;
                return self.compare(&reference, &matching.image, threshold, result);
            }
        }
        // An equal reference is left alone, so that an update shows in version control only where
        // it matters.
        if !self.request.update || result.score == Some(0.0) {
            return compared;
        }
        self.files.add_bytes(&reference, &picture.png()?)?;
        result.updated = true;
        result.score = Some(0.0);
        Ok(())
    }

    fn compare(
        &self,
        path: &Path,
        picture: &Image,
        threshold: f64,
        result: &mut ViewResult,
    ) -> Result<()> {
        if !path.exists() {
            fail!(
                NotFound,
                "{}: there is no reference; --update writes it",
                path.display()
            );
        }
        let reference = read_reference(path)?;
        let difference = compare_pictures(&reference, picture);
        result.score = difference.as_ref().ok().map(|difference| difference.score);
        if self.request.report.is_some() && result.score != Some(0.0) {
            result.pictures.reference = Some(encode_png(&reference, &[])?);
            if let Ok(difference) = &difference {
                result.pictures.difference = Some(encode_png(&difference.picture, &[])?);
            }
        }
        let score = difference?.score;
        if score > threshold {
            fail!(
                InvalidRequest,
                "the picture differs: score {score:.4}, threshold {threshold}"
            );
        }
        Ok(())
    }
}
