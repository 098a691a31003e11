//! A log for developers on stderr. It is silent unless `RUST_LOG` asks for it.

use std::io::Write;
use std::time::Instant;

use log::LevelFilter;

use crate::base::secrets::without_secrets;

/// They would print whole requests, tokens included.
const SILENCED_CRATES: [&str; 2] = ["ureq", "rustls"];

pub fn start() {
    let Ok(asked) = std::env::var("RUST_LOG") else {
        return;
    };
    let directives: Vec<&str> = asked
        .split(',')
        .filter(|directive| !is_silenced(directive))
        .collect();
    let mut builder = env_logger::Builder::new();
    builder
        .filter_level(LevelFilter::Off)
        .parse_filters(&directives.join(","));
    for name in SILENCED_CRATES {
        builder.filter_module(name, LevelFilter::Off);
    }
    let start = Instant::now();
    builder.format(move |out, record| {
        let seconds = start.elapsed().as_secs_f64();
        let message = without_secrets(&record.args().to_string());
        writeln!(
            out,
            "{seconds:8.3} {:5} {}: {message}",
            record.level(),
            record.target()
        )
    });
    // A program that calls `run` may have a logger of its own.
    builder.try_init().ok();
}

fn is_silenced(directive: &str) -> bool {
    SILENCED_CRATES
        .iter()
        .any(|name| directive.trim().starts_with(name))
}
