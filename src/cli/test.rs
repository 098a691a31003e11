use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::{Value, json};

use super::Device;
use super::outcome::{Outcome, Run};
use super::render::{read_reference, same_size};
use super::report::{self, Verdict};
use super::still::Still;
use super::suite::{self, SuiteView};
use crate::compare::{USUAL_THRESHOLD, compare};
use crate::error::{Result, counted, fail};
use crate::formats::images::encode_png;
use crate::render::{Gpu, Renderer};
use crate::scene::{Library, Scene, Settings, folder_of};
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
    library: Library,
}

pub fn run(arguments: Arguments, run: &mut Run) -> Result<Outcome> {
    let mut views = suite::read(&arguments.suite)?;
    run.protect([&arguments.suite]);
    views.retain(|view| {
        arguments.filter.is_empty() || arguments.filter.iter().any(|part| view.name.contains(part))
    });
    if views.is_empty() {
        fail!(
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
        library: Library::new(budgets.memory_bytes()),
    };
    run.progress.expect(views.len());
    let mut verdicts = Vec::new();
    for view in &views {
        let threshold = view.flags.threshold.unwrap_or(USUAL_THRESHOLD);
        let (start, mut verdict) = (
            Instant::now(),
            Verdict {
                name: view.name.clone(),
                threshold,
                ..Verdict::default()
            },
        );
        verdict.fault = tester
            .judge(view, &mut verdict, run)
            .err()
            .map(|cause| cause.to_string());
        verdicts.push(Verdict {
            seconds: start.elapsed().as_secs_f64(),
            ..verdict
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
            report::html(&title, &adapter, &verdicts).as_bytes(),
        )?;
        run.write(
            &folder.join("junit.xml"),
            report::junit(&title, &verdicts).as_bytes(),
        )?;
    }
    let failed = verdicts
        .iter()
        .filter(|verdict| verdict.fault.is_some())
        .count();
    let line = |verdict: &Verdict| {
        format!(
            "{:7} {}: {}\n",
            verdict.word(),
            verdict.name,
            verdict.summary()
        )
    };
    let object = |verdict: &Verdict| json!({ "name": verdict.name, "passed": verdict.fault.is_none(), "score": verdict.score, "updated": verdict.updated, "error": verdict.fault });
    let text = verdicts.iter().map(line).collect::<String>()
        + &format!("{failed} of {} failed", counted(verdicts.len(), "view"));
    Ok(Outcome {
        json: json!({ "views": verdicts.iter().map(object).collect::<Vec<Value>>() }),
        text,
        objects: failed > 0,
    })
}

impl Tester<'_> {
    /// Fills in as much of the verdict as can be known, and fails if the view does.
    fn judge(&mut self, view: &SuiteView, verdict: &mut Verdict, run: &mut Run) -> Result<()> {
        let Arguments {
            suite,
            update,
            report,
            allow_network,
            ..
        } = self.arguments;
        if !allow_network && view.paths.iter().any(|path| is_address(path)) {
            fail!("its data is on the network; --allow-network lets a suite open it");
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
        let still = Still::new(&mut self.renderer, &scene, &view.flags.still, &run.progress)?;
        let png = (*update || report.is_some())
            .then(|| still.png(self.renderer.gpu().name()))
            .transpose()?;
        verdict.pictures[1] = png.clone().filter(|_| report.is_some());
        still.require_whole(&scene)?;
        let path = folder_of(suite)
            .join("references")
            .join(format!("{}.png", view.name));
        match (
            self.compare(&path, &still, verdict),
            png.filter(|_| *update),
        ) {
            // An equal reference is left alone, so that an update shows in version control only where it matters.
            (Ok(()), _) if !update || verdict.score == Some(0.0) => Ok(()),
            (_, Some(png)) => run
                .write(&path, &png)
                .map(|()| (verdict.updated, verdict.score) = (true, Some(0.0))),
            (outcome, None) => outcome,
        }
    }

    fn compare(&self, path: &Path, still: &Still, verdict: &mut Verdict) -> Result<()> {
        if !path.exists() {
            fail!(
                "{}: there is no reference; --update writes it",
                path.display()
            );
        }
        let reference = read_reference(path)?;
        let difference =
            same_size(&reference, &still.image).map(|()| compare(&reference, &still.image));
        verdict.score = difference.as_ref().ok().map(|difference| difference.score);
        if self.arguments.report.is_some() && verdict.score != Some(0.0) {
            verdict.pictures[0] = Some(encode_png(&reference, &[])?);
            verdict.pictures[2] = difference
                .as_ref()
                .ok()
                .map(|difference| encode_png(&difference.picture, &[]))
                .transpose()?;
        }
        match difference?.score {
            score if score > verdict.threshold => {
                fail!(
                    "the picture differs: score {score:.4}, threshold {}",
                    verdict.threshold
                )
            }
            _ => Ok(()),
        }
    }
}
