//! `eyepoint render`.

use std::path::PathBuf;

use serde::Serialize;

use super::output::{CommandOutput, Run};
use super::{Device, Input};
use crate::base::error::{Context, Result, fail};
use crate::base::units::grouped;
use crate::model::{Image, encode_picture};
use crate::ops::picture_difference::{USUAL_THRESHOLD, compare_pictures, matches, read_reference};
use crate::ops::{self, DepthMap, FrameTimes, PictureFlags, RenderResult};
use crate::render::{FrameCounts, Gpu, Renderer};
use crate::scene::{Scene, values};
use crate::store::Inputs;
use crate::stream::{Selection, select_loaded};

/// For pictures of different sizes, which cannot be compared.
const WORST_SCORE: f64 = 1.0;

#[derive(clap::Args)]
pub struct Arguments {
    /// The PNG to write
    #[arg(short, long, value_name = "OUT.png")]
    output: PathBuf,
    /// Also write each pixel's depth along the line of sight, in metres, as a 32-bit float TIFF
    #[arg(long, value_name = "OUT.tif")]
    depth: Option<PathBuf>,
    /// Also write each pixel's x, y and z as a 64-bit float TIFF
    #[arg(long, value_name = "OUT.tif")]
    xyz: Option<PathBuf>,
    /// Also draw N frames on a circle round the target, and report their times
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    orbit: Option<u32>,
    /// Compare the picture with this one, and end with exit status 1 if they differ
    #[arg(long, value_name = "REF.png")]
    reference: Option<PathBuf>,
    /// Write a picture of where they differ
    #[arg(long, value_name = "DIFF.png", requires = "reference")]
    diff: Option<PathBuf>,
    /// The greatest score that passes; 0 asks for equal pictures [default: 0.04]
    #[arg(long, value_name = "T", value_parser = values::within(0.0, 2.0), requires = "reference")]
    threshold: Option<f64>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    flags: PictureFlags,
    #[command(flatten)]
    device: Device,
}

#[derive(Serialize)]
struct Summary<'a> {
    size: [u32; 2],
    adapter: &'a str,
    triangles: usize,
    points: usize,
    layers: Vec<LayerSummary<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    difference: Option<Comparison>,
    #[serde(skip_serializing_if = "Option::is_none")]
    frame_ms: Option<FrameTimes>,
    /// "own" or "driver".
    rasteriser: &'static str,
    counts: FrameCounts,
}

#[derive(Serialize)]
struct LayerSummary<'a> {
    name: &'a str,
    /// The coarsest and the finest that were drawn.
    levels: Option<[usize; 2]>,
}

#[derive(Clone, Copy, Serialize)]
struct Comparison {
    score: f64,
    passed: bool,
}

pub fn run(arguments: Arguments, run: &mut Run) -> Result<CommandOutput> {
    let Arguments {
        output,
        depth,
        xyz,
        orbit,
        reference,
        diff,
        threshold,
        input,
        flags,
        device,
    } = arguments;
    if output
        .extension()
        .is_some_and(|extension| !extension.eq_ignore_ascii_case("png"))
    {
        fail!(
            InvalidRequest,
            "{}: the picture is a PNG, so its name must end in .png",
            output.display()
        );
    }
    let expected = reference.as_deref().map(read_reference).transpose()?;
    run.files.protect(Inputs::of(&reference));

    crate::base::memory::share_freed_blocks();
    // The driver starts while the data is read.
    let starting = std::thread::spawn(move || Gpu::headless(&device.choice()));
    let opened = open_and_load(input, run);
    let gpu = starting
        .join()
        .unwrap_or_else(|_| fail!(Device, "the graphics driver failed to start"));
    let (scene, _held_tiles) = opened?;
    run.files.check(&output)?;
    let mut renderer = Renderer::new(gpu?, scene.settings.gpu_memory_bytes());
    let mut picture = ops::render(&mut renderer, &scene, &flags, &run.feedback)?;
    let threshold = threshold.unwrap_or(USUAL_THRESHOLD);
    if let Some(expected) = expected
        .as_ref()
        .filter(|expected| !matches(expected, &picture.image, threshold))
    {
        let passes = |image: &Image| matches(expected, image, threshold);
        if let Some(matching) =
            ops::matching_by_driver(&mut renderer, &scene, &flags, &run.feedback, passes)?
        {
            picture = matching;
            renderer = renderer.into_driver_twin();
        }
    }
    run.files.add_bytes(&output, &picture.png()?)?;
    if depth.is_some() || xyz.is_some() {
        stage_maps(&DepthMap::new(&mut renderer, &picture)?, depth, xyz, run)?;
    }

    let mut summary = Summary::of(&picture);
    let [width, height] = summary.size;
    let mut text = format!(
        "{}: {width}x{height}, {} triangles and {} points, drawn by {}\n",
        output.display(),
        grouped(summary.triangles),
        grouped(summary.points),
        summary.adapter
    );
    if let Some(expected) = expected {
        picture.require_whole(&scene)?;
        let comparison = compare(&expected, &picture.image, threshold, diff, run)?;
        let verdict = if comparison.passed {
            "matches"
        } else {
            "differs"
        };
        text += &format!(
            "{verdict}: score {:.4}, threshold {threshold}\n",
            comparison.score
        );
        summary.difference = Some(comparison);
    }
    if let Some(frames) = orbit {
        let times = ops::time_orbit(&mut renderer, &picture, frames)?;
        let FrameTimes { median, p95, max } = times;
        text += &format!(
            "{frames} frames: median {median:.1} ms, 95th percentile {p95:.1} ms, slowest {max:.1} ms\n"
        );
        summary.frame_ms = Some(times);
    }
    let differs = summary
        .difference
        .is_some_and(|comparison| !comparison.passed);
    Ok(CommandOutput::new(summary, text).failing_if(differs))
}

fn open_and_load(input: Input, run: &mut Run) -> Result<(Scene, Selection)> {
    let scene = run.open(input)?;
    let selection = select_loaded(&scene.layer_set(), &scene.view()?);
    Ok((scene, selection))
}

fn stage_maps(
    map: &DepthMap,
    depth: Option<PathBuf>,
    xyz: Option<PathBuf>,
    run: &mut Run,
) -> Result<()> {
    if let Some(path) = depth {
        run.files
            .add_bytes(&path, &map.depth_tiff().at(path.display())?)?;
    }
    if let Some(path) = xyz {
        run.files
            .add_bytes(&path, &map.xyz_tiff().at(path.display())?)?;
    }
    Ok(())
}

fn compare(
    expected: &Image,
    picture: &Image,
    threshold: f64,
    diff: Option<PathBuf>,
    run: &mut Run,
) -> Result<Comparison> {
    let difference = match compare_pictures(expected, picture) {
        Ok(difference) => difference,
        Err(cause) => {
            run.feedback.diagnostics.warn(cause);
            return Ok(Comparison {
                score: WORST_SCORE,
                passed: false,
            });
        }
    };
    if let Some(path) = diff {
        run.files
            .add_bytes(&path, &encode_picture(&difference.picture)?)?;
    }
    Ok(Comparison {
        score: difference.score,
        passed: difference.score <= threshold,
    })
}

impl<'a> Summary<'a> {
    fn of(picture: &'a RenderResult) -> Self {
        let RenderResult {
            list,
            layer_set,
            view,
            adapter,
            ..
        } = picture;
        let layers = layer_set.layers.iter().map(|layer| LayerSummary {
            name: &layer.name,
            levels: list.levels(layer_set, layer),
        });
        Self {
            size: view.size,
            adapter,
            triangles: list.triangles(),
            points: list.points(),
            layers: layers.collect(),
            difference: None,
            frame_ms: None,
            rasteriser: picture.rasteriser,
            counts: picture.counts,
        }
    }
}
