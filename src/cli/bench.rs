//! `eyepoint bench`.

use clap::ValueEnum;

use super::Device;
use super::output::{CommandOutput, Run};
use crate::base::error::Result;
use crate::base::units::megabytes;
use crate::ops::{self, Flight, FlightReport, FlightRequest};
use crate::render::Style;
use crate::samples::Sample;
use crate::scene::{Settings, values};

#[derive(clap::Args)]
pub struct Arguments {
    /// The samples to fly over [default: all]
    #[arg(value_name = "SAMPLE")]
    samples: Vec<Sample>,
    /// Frames in each flight
    #[arg(long, value_name = "N", default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    frames: u32,
    /// The size of a frame, in pixels [default: 1280x720]
    #[arg(long, value_name = "WxH", value_parser = values::size)]
    size: Option<[u32; 2]>,
    /// The look of a frame; the window's is rich [default: plain]
    #[arg(long, ignore_case = true)]
    style: Option<Style>,
    #[command(flatten)]
    device: Device,
}

pub fn run(arguments: Arguments, run: &mut Run) -> Result<CommandOutput> {
    let Arguments {
        samples,
        frames,
        size,
        style,
        device,
    } = arguments;
    let request = FlightRequest {
        samples: if samples.is_empty() {
            Sample::value_variants().to_vec()
        } else {
            samples
        },
        frames,
        settings: Settings {
            size,
            style,
            ..Settings::default()
        },
        gpu: device.choice(),
    };
    let report = ops::time_flights(&request, &run.feedback)?;
    Ok(CommandOutput::new(&report, as_text(&report)))
}

fn as_text(report: &FlightReport) -> String {
    let FlightReport {
        version,
        adapter,
        driver,
        rasteriser,
        cores,
        frames,
        flights,
    } = report;
    let [width, height] = flights[0].size;
    let titles = [
        "", "median", "95th", "slowest", "loading", "draws", "changes", "upload", "memory",
    ];
    let rows: String = flights.iter().map(cells).map(line).collect();
    format!(
        "eyepoint {version} on {cores} cores\n{adapter}; {driver}; {rasteriser} rasteriser\n\
         {frames} frames of {width}x{height}. `loading` is the median of a first lap that waits for its tiles.\n\
         The last four are the most in any frame.\n\n{}{rows}",
        line(titles.map(str::to_owned))
    )
}

fn cells(
    Flight {
        sample,
        loading_ms,
        frame_ms,
        counts,
        ..
    }: &Flight,
) -> [String; 9] {
    let time = |milliseconds: f64| format!("{milliseconds:.1} ms");
    let changes = counts.pipeline_changes + counts.bind_group_changes + counts.buffer_changes;
    [
        sample.clone(),
        time(frame_ms.median),
        time(frame_ms.p95),
        time(frame_ms.max),
        time(loading_ms.median),
        counts.draw_calls.to_string(),
        changes.to_string(),
        megabytes(counts.uploaded_bytes),
        megabytes(counts.memory_bytes),
    ]
}

fn line([name, figures @ ..]: [String; 9]) -> String {
    format!(
        "{name:8}{}\n",
        figures.map(|figure| format!("{figure:>10}")).concat()
    )
}
