//! What the window has to tell: errors until they are dismissed, and news for a moment.

use std::fmt::Display;
use std::path::Path;
use std::time::{Duration, Instant};

use crate::base::error::Error;
use crate::store::short_name;

const NEWS_LASTS: Duration = Duration::from_secs(4);
const MOST_PAST_ERRORS: usize = 200;

#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    /// The file's name and a plain cause.
    pub headline: String,
    pub details: String,
}

#[derive(Default)]
pub struct Notices {
    pub errors: Vec<Failure>,
    /// Those that were dismissed.
    pub past_errors: Vec<Failure>,
    /// With the time at which it goes.
    news: Option<(String, Instant)>,
}

fn plain_cause(cause: &str) -> &str {
    if cause.contains("cut short") {
        "the file is cut short; it may not have been copied whole"
    } else if let Some((fact, _formats)) = cause
        .split_once(" (")
        .filter(|_| cause.starts_with("not a format"))
    {
        fact
    } else {
        cause.lines().next().unwrap_or(cause)
    }
}

impl Notices {
    pub fn error(&mut self, error: &Error) {
        let cause = plain_cause(error.cause());
        let headline = match error.place() {
            Some(place) => format!("{}: {cause}", short_name(Path::new(place))),
            None => cause.to_owned(),
        };
        self.add(Failure {
            headline,
            details: error.to_string(),
        });
    }

    pub fn trouble(&mut self, text: impl Display) {
        self.add(Failure {
            headline: text.to_string(),
            details: text.to_string(),
        });
    }

    fn add(&mut self, failure: Failure) {
        if !self.errors.contains(&failure) {
            self.errors.push(failure);
        }
    }

    pub fn dismiss(&mut self) {
        self.past_errors.append(&mut self.errors);
        self.past_errors
            .drain(..self.past_errors.len().saturating_sub(MOST_PAST_ERRORS));
    }

    pub fn tell(&mut self, news: impl Display) {
        self.news = Some((news.to_string(), Instant::now() + NEWS_LASTS));
    }

    /// With the time for which it remains.
    pub fn news(&self) -> Option<(&str, Duration)> {
        let (text, end) = self.news.as_ref()?;
        Some((text, end.checked_duration_since(Instant::now())?))
    }
}
