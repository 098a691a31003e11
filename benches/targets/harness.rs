//! Timing whole runs of the program.

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const RUNS: usize = 5;

pub struct Bench {
    folder: tempfile::TempDir,
}

pub struct Cost {
    pub seconds: f64,
    /// The peak resident set, where the system tells it.
    pub megabytes: Option<f64>,
}

impl Bench {
    pub fn new() -> Self {
        Self {
            folder: tempfile::tempdir().expect("a temporary folder"),
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Prints how the memory grows along the way.
    pub fn travel(&self, name: &str, megabytes: f64, detail: f64, stops: &[[glam::DVec3; 2]]) {
        let mut samples: Vec<[f64; 2]> = Vec::new();
        let sample = |bytes: usize| {
            samples.push([
                bytes as f64 / 1e6,
                resident_megabytes("self", "VmRSS:").unwrap_or(f64::NAN),
            ])
        };
        eyepoint::bench::travel(&self.path(name), megabytes, detail, stops, sample)
            .expect("the journey");
        println!("  with a budget of {megabytes} MB, the most in each tenth of the way:");
        for (column, title) in ["in the caches", "resident"].into_iter().enumerate() {
            let most = |tenth: &[[f64; 2]]| {
                format!(
                    "{:.0}",
                    tenth
                        .iter()
                        .map(|sample| sample[column])
                        .fold(0.0, f64::max)
                )
            };
            println!(
                "    {title}: {} MB",
                samples
                    .chunks(samples.len().div_ceil(10))
                    .map(most)
                    .collect::<Vec<_>>()
                    .join(" ")
            );
        }
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_eyepoint"));
        command
            .args(arguments.split_whitespace())
            .current_dir(&self.folder)
            .env("EYEPOINT_CACHE_DIR", self.path("cache"));
        command
    }

    pub fn json(&self, arguments: &str) -> serde_json::Value {
        output_of(self.command(&format!("{arguments} --json")))
    }

    pub fn run(&self, arguments: &str) -> Cost {
        time(self.command(arguments))
    }

    pub fn median(&self, arguments: &str) -> Cost {
        let mut costs: Vec<Cost> = (0..RUNS).map(|_| self.run(arguments)).collect();
        costs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        costs.swap_remove(RUNS / 2)
    }
}

/// The JSON that it prints, after anything else.
pub fn output_of(mut command: Command) -> serde_json::Value {
    let printed = command.output().expect("the program").stdout;
    let start = printed.iter().position(|&byte| byte == b'{');
    serde_json::from_slice(&printed[start.expect("JSON")..]).expect("JSON")
}

pub fn time(mut command: Command) -> Cost {
    command.stdout(Stdio::null()).stderr(Stdio::null());
    let start = Instant::now();
    let mut child = command.spawn().expect("the program");
    let mut megabytes = None;
    while child.try_wait().expect("the program's status").is_none() {
        megabytes = resident_megabytes(&child.id().to_string(), "VmHWM:").or(megabytes);
        std::thread::sleep(Duration::from_millis(2));
    }
    assert!(
        child.wait().is_ok_and(|status| status.success()),
        "{command:?} failed"
    );
    Cost {
        seconds: start.elapsed().as_secs_f64(),
        megabytes,
    }
}

pub fn files_below(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder)
        .expect("a folder")
        .flatten()
        .map(|entry| entry.path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                files_below(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

pub fn megabytes_below(folder: &Path) -> f64 {
    files_below(folder)
        .iter()
        .filter_map(|file| file.metadata().ok())
        .map(|about| about.len() as f64 / 1e6)
        .sum()
}

fn resident_megabytes(process: &str, field: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kibibytes: f64 = status
        .split_once(field)?
        .1
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

impl fmt::Display for Cost {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:.3} s", self.seconds)?;
        self.megabytes
            .map_or(Ok(()), |peak| write!(out, ", {peak:.0} MB at the peak"))
    }
}
