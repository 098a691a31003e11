//! How every command ends: warnings on stderr, text or JSON on stdout, files only on success, and an exit status.

use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use serde_json::{Value, json};

use super::{Input, Reported};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::progress::Progress;
use crate::base::units::{counted, grouped};
use crate::scene::Scene;
use crate::store::{Inputs, Staged};

#[derive(clap::Args)]
pub struct Reporting {
    /// Print one JSON object on stdout, and nothing else there
    #[arg(long)]
    json: bool,
    /// End with exit status 2 if there is any warning
    #[arg(long)]
    strict: bool,
}

pub struct CommandOutput {
    pub json: Value,
    pub text: String,
    /// A comparison differed, or a check found departures.
    pub check_failed: bool,
}

impl CommandOutput {
    pub fn new(json: Value, text: impl Into<String>) -> Self {
        Self {
            json,
            text: text.into(),
            check_failed: false,
        }
    }
}

/// What a command works with.
#[derive(Default)]
pub struct Run {
    pub files: Staged,
    pub progress: Progress,
    /// Kept for their warnings.
    pub scenes: Vec<Scene>,
}

impl Run {
    pub fn open(&mut self, input: Input) -> Result<Scene> {
        let scene = Scene::open(&input.paths, input.settings)?;
        self.keep(&scene);
        scene.require_data().map(|()| scene)
    }

    /// Its warnings will be reported, and its data will not be overwritten.
    pub fn keep(&mut self, scene: &Scene) {
        scene.protect_from(&mut self.files);
        self.scenes.push(scene.clone());
    }

    /// For files that are read beside the scene's data.
    pub fn protect<'a>(&mut self, inputs: impl IntoIterator<Item = &'a PathBuf>) {
        self.files.protect(Inputs::of(inputs));
    }

    /// The file appears only if the whole command succeeds.
    pub fn write(&mut self, path: &Path, bytes: &[u8]) -> Result<()> {
        self.files.add(path, |out| out.write_all(bytes))
    }

    pub fn report<T: clap::Args>(
        command: Reported<T>,
        work: fn(T, &mut Self) -> Result<CommandOutput>,
    ) -> ExitCode {
        let Reported {
            reporting,
            arguments,
        } = command;
        crate::store::on_interrupt(|| ());
        let mut run = Self::default();
        let outcome = with_progress_line(run.progress.clone(), || work(arguments, &mut run));
        let mut seen = std::collections::HashSet::new();
        let mut warnings: Vec<String> = run
            .scenes
            .iter()
            .flat_map(Scene::all_warnings)
            .filter(|warning| seen.insert(warning.clone()))
            .collect();
        if let Err(error) = &outcome {
            warnings.retain(|warning| !error.to_string().contains(warning));
        }
        warnings
            .iter()
            .for_each(|warning| say(format_args!("warning: {warning}")));
        let outcome = outcome.and_then(|outcome| match warnings.len() {
            count @ 1.. if reporting.strict => Err(Error::new(
                ErrorKind::InvalidRequest,
                format_args!("--strict: stopped by {}", counted(count, "warning")),
            )),
            _ => std::mem::take(&mut run.files).commit().map(|()| outcome),
        });
        let (mut json, text, status) = match outcome {
            Ok(outcome) => (outcome.json, outcome.text, u8::from(outcome.check_failed)),
            Err(error) => {
                say(format_args!("error: {error}"));
                (json!({ "error": error.to_string() }), String::new(), 2)
            }
        };
        json["warnings"] = json!(warnings);
        let printed = if reporting.json {
            format!("{json:#}\n")
        } else {
            text.lines().map(|line| printable(line) + "\n").collect()
        };
        match std::io::stdout().write_all(printed.as_bytes()) {
            Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
                say(format_args!("error: cannot write the result: {cause}"));
                ExitCode::from(2)
            }
            _ => ExitCode::from(status),
        }
    }
}

/// A line on stderr, which may be closed.
pub fn say(line: impl Display) {
    writeln!(std::io::stderr(), "{}", printable(&line.to_string())).ok();
}

/// Names come from files, and must not steer the terminal.
fn printable(text: &str) -> String {
    text.replace(
        |letter: char| letter.is_control() && letter != '\n',
        "\u{fffd}",
    )
}

/// Rows of label and value, with the values lined up.
pub fn aligned(rows: &[(impl AsRef<str>, String)], indent: &str) -> String {
    let width = rows
        .iter()
        .map(|(label, _)| label.as_ref().chars().count())
        .max()
        .unwrap_or(0);
    rows.iter()
        .map(|(label, value)| format!("{indent}{:width$}  {value}\n", label.as_ref()))
        .collect()
}

/// Long work shows how far it is: in place on a terminal, and now and then in a log.
fn with_progress_line<T>(progress: Progress, work: impl FnOnce() -> T) -> T {
    let (finished, waiting) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let mut stderr = std::io::stderr();
            let (pause, start, end) = if stderr.is_terminal() {
                (400, "\r", "")
            } else {
                (3000, "", "\n")
            };
            let mut shown = false;
            while waiting.recv_timeout(Duration::from_millis(pause))
                == Err(RecvTimeoutError::Timeout)
            {
                if let (done @ 1.., expected) = progress.counts() {
                    shown = write!(
                        stderr,
                        "{start}{} of {} done{end}",
                        grouped(done),
                        grouped(expected.max(done))
                    )
                    .is_ok();
                }
            }
            if shown && end.is_empty() {
                write!(stderr, "\r{:50}\r", "").ok();
            }
        });
        let result = work();
        drop(finished);
        result
    })
}
