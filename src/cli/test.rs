use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::{Value, json};

use super::Device;
use super::output::{CommandOutput, Run};
use super::render::{read_reference, same_size};
use crate::base::error::{Result, fail};
use crate::base::units::counted;
use crate::model::encode_png;
use crate::ops::RenderResult;
use crate::ops::compare::{USUAL_THRESHOLD, compare};
use crate::ops::suite_file::SuiteView;
use crate::render::{Gpu, Renderer};
use crate::report::suite::ViewResult;
use crate::scene::{Scene, SceneCache, Settings, folder_of};
use crate::store::is_address;

#[derive(clap::Args)]
pub struct Arguments {
    /// The views to draw; their references lie in `references` beside it
    #[arg(value_name = "SUITE.toml")]
    suite: PathBuf,
    /// Only the views whose name contains this; repeatable
    #[arg(long, visible_alias = "only", value_name = "TEXT")]
    filter: Vec<String>,
    /// Write the references instead of failing on them
    #[arg(long)]
    update: bool,
    /// Write index.html and junit.xml to this folder
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,
    /// Let the suite open the http(s) addresses in it
    #[arg(long)]
    allow_network: bool,
    #[command(flatten)]
    device: Device,
}

struct Tester<'a> {
    arguments: &'a Arguments,
    renderer: Renderer,
    library: SceneCache,
}

pub fn run(arguments: Arguments, run: &mut Run) -> Result<CommandOutput> {
    let mut views = crate::ops::suite_file::read(&arguments.suite)?;
    run.protect([&arguments.suite]);
    views.retain(|view| {
        arguments.filter.is_empty() || arguments.filter.iter().any(|part| view.name.contains(part))
    });
    if views.is_empty() {
        fail!(
            InvalidRequest,
            "{}: no view's name contains {}",
            arguments.suite.display(),
            arguments.filter.join(" or ")
        );
    }
    let budgets = &views[0].flags.settings;
    let renderer = Renderer::new(
        Gpu::headless(&arguments.device.choice())?,
        budgets.gpu_memory_bytes(),
    );
    let mut tester = Tester {
        arguments: &arguments,
        renderer,
        library: SceneCache::new(budgets.memory_bytes()),
    };
    run.progress.expect(views.len());
    let mut view_results = Vec::new();
    for view in &views {
        let threshold = view.flags.threshold.unwrap_or(USUAL_THRESHOLD);
        let (start, mut view_result) = (
            Instant::now(),
            ViewResult {
                name: view.name.clone(),
                threshold,
                ..ViewResult::default()
            },
        );
        view_result.fault = tester
            .judge(view, &mut view_result, run)
            .err()
            .map(|cause| cause.to_string());
        view_results.push(ViewResult {
            seconds: start.elapsed().as_secs_f64(),
            ..view_result
        });
        run.progress.step()?;
    }
    if let Some(folder) = &arguments.report {
        let (title, adapter) = (
            crate::store::short_name(&arguments.suite),
            tester.renderer.gpu().name(),
        );
        run.write(
            &folder.join("index.html"),
            crate::report::suite::html(&title, &adapter, &view_results).as_bytes(),
        )?;
        run.write(
            &folder.join("junit.xml"),
            crate::report::suite::junit(&title, &view_results).as_bytes(),
        )?;
    }
    let failed = view_results
        .iter()
        .filter(|view_result| view_result.fault.is_some())
        .count();
    let line = |view_result: &ViewResult| {
        format!(
            "{:7} {}: {}\n",
            view_result.word(),
            view_result.name,
            view_result.summary()
        )
    };
    let object = |view_result: &ViewResult| json!({ "name": view_result.name, "passed": view_result.fault.is_none(), "score": view_result.score, "updated": view_result.updated, "error": view_result.fault });
    let text = view_results.iter().map(line).collect::<String>()
        + &format!("{failed} of {} failed", counted(view_results.len(), "view"));
    Ok(CommandOutput {
        json: json!({ "views": view_results.iter().map(object).collect::<Vec<Value>>() }),
        text,
        check_failed: failed > 0,
    })
}

impl Tester<'_> {
    /// Fills in as much of the verdict as can be known, and fails if the view does.
    fn judge(
        &mut self,
        view: &SuiteView,
        view_result: &mut ViewResult,
        run: &mut Run,
    ) -> Result<()> {
        let Arguments {
            suite,
            update,
            report,
            allow_network,
            ..
        } = self.arguments;
        if !allow_network && view.paths.iter().any(|path| is_address(path)) {
            fail!(
                InvalidRequest,
                "its data is on the network; --allow-network lets a suite open it"
            );
        }
        let scene = Scene::open_from(
            &self.library,
            &view.paths,
            Settings {
                allow_network: *allow_network,
                ..view.flags.settings.clone()
            },
        )?;
        run.keep(&scene);
        scene.require_data()?;
        let still =
            RenderResult::new(&mut self.renderer, &scene, &view.flags.still, &run.progress)?;
        let png = (*update || report.is_some())
            .then(|| still.png(self.renderer.gpu().name()))
            .transpose()?;
        view_result.pictures[1] = png.clone().filter(|_| report.is_some());
        still.require_whole(&scene)?;
        let path = folder_of(suite)
            .join("references")
            .join(format!("{}.png", view.name));
        match (
            self.compare(&path, &still, view_result),
            png.filter(|_| *update),
        ) {
            // An equal reference is left alone, so that an update shows in version control only where it matters.
            (Ok(()), _) if !update || view_result.score == Some(0.0) => Ok(()),
            (_, Some(png)) => run
                .write(&path, &png)
                .map(|()| (view_result.updated, view_result.score) = (true, Some(0.0))),
            (outcome, None) => outcome,
        }
    }

    fn compare(
        &self,
        path: &Path,
        still: &RenderResult,
        view_result: &mut ViewResult,
    ) -> Result<()> {
        if !path.exists() {
            fail!(
                NotFound,
                "{}: there is no reference; --update writes it",
                path.display()
            );
        }
        let reference = read_reference(path)?;
        let difference =
            same_size(&reference, &still.image).map(|()| compare(&reference, &still.image));
        view_result.score = difference.as_ref().ok().map(|difference| difference.score);
        if self.arguments.report.is_some() && view_result.score != Some(0.0) {
            view_result.pictures[0] = Some(encode_png(&reference, &[])?);
            view_result.pictures[2] = difference
                .as_ref()
                .ok()
                .map(|difference| encode_png(&difference.picture, &[]))
                .transpose()?;
        }
        match difference?.score {
            score if score > view_result.threshold => {
                fail!(
                    InvalidRequest,
                    "the picture differs: score {score:.4}, threshold {}",
                    view_result.threshold
                )
            }
            _ => Ok(()),
        }
    }
}
