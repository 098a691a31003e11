//! Shows how far long work is: as a bar on a terminal, and as a plain line now and then in a log.

use std::io::IsTerminal;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::base::progress::Progress;
use crate::base::units::grouped;

use super::output::say;

/// Work that is done sooner shows nothing.
const BAR_INTERVAL: Duration = Duration::from_millis(400);
const LOG_INTERVAL: Duration = Duration::from_secs(3);
const BAR_TEMPLATE: &str = "{bar:30} {human_pos} of {human_len} done";

pub fn with_progress_line<T>(progress: Progress, work: impl FnOnce() -> T) -> T {
    let (running, finished) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            if std::io::stderr().is_terminal() {
                show_bar(&progress, &finished);
            } else {
                poll(&progress, &finished, LOG_INTERVAL, |done, expected| {
                    say(format_args!(
                        "{} of {} done",
                        grouped(done),
                        grouped(expected)
                    ))
                });
            }
        });
        let result = work();
        drop(running);
        result
    })
}

fn show_bar(progress: &Progress, finished: &Receiver<()>) {
    let style = ProgressStyle::with_template(BAR_TEMPLATE).expect("the template is valid");
    let mut bar: Option<ProgressBar> = None;
    poll(progress, finished, BAR_INTERVAL, |done, expected| {
        let bar = bar.get_or_insert_with(|| ProgressBar::no_length().with_style(style.clone()));
        bar.set_length(expected as u64);
        bar.set_position(done as u64);
    });
    if let Some(bar) = bar {
        bar.finish_and_clear();
    }
}

/// Calls `show` with the steps done and expected, from the first step until the work ends.
fn poll(
    progress: &Progress,
    finished: &Receiver<()>,
    interval: Duration,
    mut show: impl FnMut(usize, usize),
) {
    while finished.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
        let (done, expected) = progress.counts();
        if done > 0 {
            show(done, expected.max(done));
        }
    }
}
