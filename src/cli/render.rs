use std::path::PathBuf;
use std::time::Instant;

use glam::DQuat;
use serde_json::{Value, json};

use super::outcome::{Outcome, Run};
use super::{Device, Input};
use crate::error::{Error, Result, fail};
use crate::formats::images::encode_png;
use crate::geometry::{Camera, View};
use crate::render::{Gpu, Look, Renderer, Target};
use crate::stream::Shown;
use crate::units::grouped;

#[derive(clap::Args)]
pub struct Arguments {
    /// The PNG to write
    #[arg(short, long, value_name = "OUT.png")]
    output: PathBuf,
    /// Also draw N frames on a circle round the target, and report their times
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    orbit: Option<u32>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    device: Device,
}

pub fn run(arguments: Arguments, run: &mut Run) -> Result<Outcome> {
    let Arguments { output, orbit, input, device } = arguments;
    if output.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("png")) {
        fail!("{}: the picture is a PNG, so its name must end in .png", output.display());
    }
    // The driver starts while the data is read.
    let starting = std::thread::spawn(move || Gpu::headless(&device.choice()));
    let opened = run.open(input).and_then(|scene| Ok((scene.view()?, scene)));
    let gpu = starting.join().unwrap_or_else(|_| Err(Error::new("the graphics driver failed to start")));
    let (view, scene) = opened?;
    let (shown, look) = (scene.shown(), scene.settings.look());
    let mut renderer = Renderer::new(gpu?, scene.settings.gpu_memory_bytes());
    let list = renderer.prepare(&shown, &view, &look)?;
    let png = encode_png(&renderer.picture(&list, &shown, &view, &look)?, &[])?;
    run.files.add(&output, |out| out.write_all(&png))?;

    let (adapter, [width, height]) = (renderer.gpu().name(), view.size);
    let layers: Vec<Value> =
        shown.layers.iter().map(|layer| json!({ "name": layer.name, "levels": list.levels(layer) })).collect();
    let mut json = json!({ "size": view.size, "adapter": adapter, "triangles": list.triangles(), "points": list.points(), "layers": layers });
    let mut text = format!(
        "{}: {width}x{height}, {} triangles and {} points, drawn by {adapter}\n",
        output.display(),
        grouped(list.triangles()),
        grouped(list.points())
    );
    if let Some(frames) = orbit {
        drop(list);
        let [median, p95, max] = orbit_times(&mut renderer, &shown, &view, &look, frames)?;
        json["frame_ms"] = json!({ "median": median, "p95": p95, "max": max });
        text += &format!("{frames} frames: median {median:.1} ms, 95th percentile {p95:.1} ms, slowest {max:.1} ms\n");
    }
    Ok(Outcome::new(json, text))
}

/// The median, 95th percentile and greatest time in milliseconds. A frame's time runs from choosing its nodes, with
/// whatever loading that takes, until the GPU has finished it.
fn orbit_times(renderer: &mut Renderer, shown: &Shown, first: &View, look: &Look, frames: u32) -> Result<[f64; 3]> {
    let (camera, target) = (first.camera, Target::new(renderer.gpu(), first.size));
    renderer.gpu().take_fault()?;
    let mut times = Vec::new();
    for frame in 1..=frames {
        let turn = DQuat::from_axis_angle(
            shown.frame().up(camera.target),
            std::f64::consts::TAU * f64::from(frame) / f64::from(frames),
        );
        let view = first.through(Camera {
            eye: camera.target + turn * (camera.eye - camera.target),
            up: turn * camera.up,
            ..camera
        });
        let start = Instant::now();
        let list = renderer.prepare(shown, &view, look)?;
        renderer.draw(&list, shown, &view, look, &target);
        renderer.gpu().finish()?;
        times.push(start.elapsed().as_secs_f64() * 1e3);
    }
    times.sort_by(f64::total_cmp);
    Ok([0.5, 0.95, 1.0].map(|share| times[((times.len() - 1) as f64 * share).round() as usize]))
}
