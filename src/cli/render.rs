use std::path::{Path, PathBuf};
use std::time::Instant;

use glam::{DQuat, DVec2};
use serde_json::{Value, json};
use tiff::encoder::{TiffEncoder, TiffValue, colortype};

use super::output::{CommandOutput, Run};
use super::{Device, Input};
use crate::base::error::{Context, Error, ErrorKind, Result, fail};
use crate::base::units::grouped;
use crate::formats::images::{self, BitDepthScaling};
use crate::geometry::{Camera, View};
use crate::model::{Image, SOFTWARE, encode_picture};
use crate::ops::compare::{USUAL_THRESHOLD, compare};
use crate::ops::{PictureFlags, RenderResult};
use crate::render::{FrameInput, Gpu, RenderSettings, Renderer, Target};
use crate::scene::values;
use crate::store::Location;
use crate::stream::{LayerSet, select_loaded};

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
    run.protect(&reference);
    // The driver starts while the data is read.
    let starting = std::thread::spawn(move || Gpu::headless(&device.choice()));
    let opened = run
        .open(input)
        .and_then(|scene| Ok((select_loaded(&scene.layer_set(), &scene.view()?), scene)));
    let gpu = starting.join().unwrap_or_else(|_| {
        Err(Error::new(
            ErrorKind::Device,
            "the graphics driver failed to start",
        ))
    });
    let (_loaded, scene) = opened?;
    run.files.check(&output)?;
    let mut renderer = Renderer::new(gpu?, scene.settings.gpu_memory_bytes());
    let (still, adapter) = (
        RenderResult::new(&mut renderer, &scene, &flags, &run.progress)?,
        renderer.gpu().name(),
    );
    run.write(&output, &still.png(adapter.clone())?)?;
    if depth.is_some() || xyz.is_some() {
        write_maps(
            &renderer.depths(still.frame_input())?,
            &still.view,
            depth,
            xyz,
            run,
        )?;
    }

    let (list, [width, height]) = (&still.list, still.view.size);
    let layers: Vec<Value> = still
        .layer_set
        .layers
        .iter()
        .map(|layer| json!({ "name": layer.name, "levels": list.levels(&still.layer_set, layer) }))
        .collect();
    let json = json!({ "size": still.view.size, "adapter": adapter, "triangles": list.triangles(), "points": list.points(), "layers": layers });
    let (triangles, points) = (grouped(list.triangles()), grouped(list.points()));
    let mut outcome = CommandOutput::new(
        json,
        format!(
            "{}: {width}x{height}, {triangles} triangles and {points} points, drawn by {adapter}\n",
            output.display()
        ),
    );
    if let Some(expected) = expected {
        still.require_whole(&scene)?;
        let difference =
            same_size(&expected, &still.image).map(|()| compare(&expected, &still.image));
        let (score, threshold) = (
            difference
                .as_ref()
                .map_or(1.0, |difference| difference.score),
            threshold.unwrap_or(USUAL_THRESHOLD),
        );
        outcome.check_failed = score > threshold || difference.is_err();
        outcome.json["difference"] = json!({ "score": score, "passed": !outcome.check_failed });
        outcome.text += &format!(
            "{}: score {score:.4}, threshold {threshold}\n",
            if outcome.check_failed {
                "differs"
            } else {
                "matches"
            }
        );
        match (difference, diff) {
            (Ok(difference), Some(path)) => {
                run.write(&path, &encode_picture(&difference.picture)?)?
            }
            (Err(cause), _) => scene.warnings.warn(cause),
            _ => {}
        }
    }
    if let Some(frames) = orbit {
        let [median, p95, max] = orbit_times(
            &mut renderer,
            &still.layer_set,
            &still.view,
            &still.render_settings,
            frames,
        )?;
        outcome.json["frame_ms"] = json!({ "median": median, "p95": p95, "max": max });
        outcome.text += &format!(
            "{frames} frames: median {median:.1} ms, 95th percentile {p95:.1} ms, slowest {max:.1} ms\n"
        );
    }
    Ok(outcome)
}

pub fn read_reference(path: &Path) -> Result<Image> {
    images::read(&Location::on_disk(path), BitDepthScaling::FullRange)
}

pub fn same_size(reference: &Image, result: &Image) -> Result<()> {
    if reference.size() != result.size() {
        fail!(
            InvalidRequest,
            "the reference is {}x{}, but the picture is {}x{}",
            reference.width,
            reference.height,
            result.width,
            result.height
        );
    }
    Ok(())
}

/// NaN marks the pixels that have no terrain.
fn write_maps(
    depths: &[f32],
    view: &View,
    depth: Option<PathBuf>,
    xyz: Option<PathBuf>,
    run: &mut Run,
) -> Result<()> {
    if let Some(path) = depth {
        run.write(
            &path,
            &encode_tiff::<colortype::Gray32Float>(view.size, depths).at(path.display())?,
        )?;
    }
    if let Some(path) = xyz {
        let width = view.size[0];
        let point = |(&depth, index): (&f32, u32)| {
            view.unproject(
                DVec2::new((index % width).into(), (index / width).into()) + 0.5,
                depth.into(),
            )
            .to_array()
        };
        let points: Vec<f64> = depths.iter().zip(0..).flat_map(point).collect();
        run.write(
            &path,
            &encode_tiff::<colortype::RGB64Float>(view.size, &points).at(path.display())?,
        )?;
    }
    Ok(())
}

fn encode_tiff<C: colortype::ColorType>(
    [width, height]: [u32; 2],
    samples: &[C::Inner],
) -> tiff::TiffResult<Vec<u8>>
where
    [C::Inner]: TiffValue,
{
    let mut bytes = std::io::Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes)?;
    let mut image = encoder.new_image::<C>(width, height)?;
    image
        .encoder()
        .write_tag(tiff::tags::Tag::Software, SOFTWARE)?;
    image.write_data(samples)?;
    Ok(bytes.into_inner())
}

/// The median, 95th percentile and greatest time in milliseconds. A frame's time runs from choosing its nodes, with
/// whatever loading that takes, until the GPU has finished it.
fn orbit_times(
    renderer: &mut Renderer,
    layer_set: &LayerSet,
    first: &View,
    render_settings: &RenderSettings,
    frames: u32,
) -> Result<[f64; 3]> {
    let (camera, target) = (first.camera, Target::new(renderer.gpu(), first.size));
    renderer.gpu().take_fault()?;
    let mut times = Vec::new();
    for frame in 1..=frames {
        let turn = DQuat::from_axis_angle(
            layer_set.frame().up(camera.target),
            std::f64::consts::TAU * f64::from(frame) / f64::from(frames),
        );
        let view = first.through(Camera {
            eye: camera.target + turn * (camera.eye - camera.target),
            up: turn * camera.up,
            ..camera
        });
        let start = Instant::now();
        let list = renderer.prepare(layer_set, &view, render_settings)?;
        renderer.draw(
            FrameInput {
                list: &list,
                layer_set,
                view: &view,
                render_settings,
            },
            &target,
        );
        renderer.gpu().finish()?;
        times.push(start.elapsed().as_secs_f64() * 1e3);
    }
    times.sort_by(f64::total_cmp);
    Ok([0.5, 0.95, 1.0].map(|share| times[((times.len() - 1) as f64 * share).round() as usize]))
}
