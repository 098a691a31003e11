//! How every command ends: warnings on stderr, text or JSON on stdout, files only on success, and
//! an exit status.

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

use serde::Serialize;
use serde_json::{Value, json};

use super::progress_line::with_progress_line;
use super::{Input, Reported};
use crate::base::diagnostics::Feedback;
use crate::base::error::{Result, fail};
use crate::base::units::counted;
use crate::ops;
use crate::scene::Scene;
use crate::store::Staged;

#[derive(clap::Args)]
pub struct Reporting {
    /// Print one JSON object on stdout, and nothing else there
    #[arg(long)]
    json: bool,
    /// End with exit status 2 if there is any warning
    #[arg(long)]
    strict: bool,
}

/// A comparison differed, or a check found departures.
const CHECK_FAILED_STATUS: u8 = 1;
pub const ERROR_STATUS: u8 = 2;

pub struct CommandOutput {
    json: Value,
    text: String,
    check_failed: bool,
}

impl CommandOutput {
    /// `result` must serialise as an object.
    pub fn new(result: impl Serialize, text: impl Into<String>) -> Self {
        Self {
            json: json!(result),
            text: text.into(),
            check_failed: false,
        }
    }

    pub fn failing_if(self, check_failed: bool) -> Self {
        Self {
            check_failed,
            ..self
        }
    }
}

#[derive(Serialize)]
struct Printed {
    #[serde(flatten)]
    result: Value,
    warnings: Vec<String>,
}

/// What a command works with.
#[derive(Default)]
pub struct Run {
    /// They appear only if the whole command succeeds.
    pub files: Staged,
    pub feedback: Feedback,
    /// Freeing a large scene takes time, so it waits until the result is out.
    scene: Option<Scene>,
}

impl Run {
    /// No output will replace its data.
    pub fn open(&mut self, input: Input) -> Result<Scene> {
        let scene = ops::open(input.into(), &self.feedback)?;
        Ok(self.keep(scene))
    }

    pub fn open_unindexed(&mut self, input: Input) -> Result<Scene> {
        let scene = ops::open_unindexed(input.into(), &self.feedback)?;
        Ok(self.keep(scene))
    }

    fn keep(&mut self, scene: Scene) -> Scene {
        scene.protect_from(&mut self.files);
        self.scene.insert(scene).clone()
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
        let outcome =
            with_progress_line(run.feedback.progress.clone(), || work(arguments, &mut run));

        let mut warnings = run.feedback.diagnostics.list();
        if let Err(error) = &outcome {
            warnings.retain(|warning| !error.to_string().contains(warning));
        }
        for warning in &warnings {
            say(format_args!("warning: {warning}"));
        }
        let files = std::mem::take(&mut run.files);
        let outcome = outcome.and_then(|output| {
            if reporting.strict && !warnings.is_empty() {
                fail!(
                    InvalidRequest,
                    "--strict: stopped by {}",
                    counted(warnings.len(), "warning")
                );
            }
            files.commit()?;
            Ok(output)
        });
        print(outcome, warnings, reporting.json)
    }
}

fn print(outcome: Result<CommandOutput>, warnings: Vec<String>, as_json: bool) -> ExitCode {
    let status = match &outcome {
        Ok(output) if output.check_failed => ExitCode::from(CHECK_FAILED_STATUS),
        Ok(_) => ExitCode::SUCCESS,
        Err(_) => ExitCode::from(ERROR_STATUS),
    };
    let output = outcome.unwrap_or_else(|error| {
        say(format_args!("error: {error}"));
        CommandOutput::new(json!({ "error": error.to_string() }), "")
    });
    let printed: String = if as_json {
        let object = Printed {
            result: output.json,
            warnings,
        };
        serde_json::to_string_pretty(&object).unwrap_or_default() + "\n"
    } else {
        output
            .text
            .lines()
            .map(|line| printable(line) + "\n")
            .collect()
    };
    match std::io::stdout().write_all(printed.as_bytes()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            say(format_args!("error: cannot write the result: {cause}"));
            ExitCode::from(ERROR_STATUS)
        }
        _ => status,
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
