//! What the window has to tell: errors until they are dismissed, and news for a moment.

use std::fmt::Display;
use std::time::{Duration, Instant};

const NEWS_LASTS: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct Notices {
    pub errors: Vec<String>,
    /// With the time at which it goes.
    news: Option<(String, Instant)>,
}

impl Notices {
    pub fn error(&mut self, cause: impl Display) {
        let text = cause.to_string();
        if !self.errors.contains(&text) {
            self.errors.push(text);
        }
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
