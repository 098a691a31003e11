//! The one error type, and the collector for faults that cost only a piece of the data.

use std::fmt::{self, Display};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Something that could not be done. Its text names the file, where there is one, and the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(cause: impl Display) -> Self {
        Self { message: cause.to_string() }
    }

    pub(crate) fn at(place: impl Display, cause: impl Display) -> Self {
        Self::new(format_args!("{place}: {cause}"))
    }
}

impl Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Returns an [`Error`] with a formatted message.
macro_rules! fail {
    ($($message:tt)*) => {
        return Err($crate::error::Error::new(format_args!($($message)*)))
    };
}
pub(crate) use fail;

pub(crate) trait Context<T> {
    /// Puts the file or other place in front of the cause.
    fn at(self, place: impl Display) -> Result<T>;
}

impl<T, E: Display> Context<T> for std::result::Result<T, E> {
    fn at(self, place: impl Display) -> Result<T> {
        self.map_err(|cause| Error::at(place, cause))
    }
}

/// Locks a mutex whose data stays valid even if another holder panicked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Warnings from any thread, each kept once. Clones share one list.
#[derive(Clone, Debug, Default)]
pub(crate) struct Warnings(Arc<Mutex<Vec<Warning>>>);

#[derive(Debug)]
struct Warning {
    topic: String,
    text: String,
    afterword: Option<&'static str>,
}

impl Warnings {
    /// Past this many, a reader learns nothing more and a damaged file could fill the memory.
    const MOST: usize = 200;

    pub fn push(&self, text: impl Display) {
        let text = text.to_string();
        self.set(&text, &text);
    }

    /// Replaces the warning on this topic, so that one line can sum up many faults.
    pub fn set(&self, topic: &str, text: impl Display) {
        let mut list = lock(&self.0);
        let text = text.to_string();
        if let Some(known) = list.iter_mut().find(|known| known.topic == topic) {
            known.text = text;
        } else if list.len() < Self::MOST {
            list.push(Warning { topic: topic.to_owned(), text, afterword: None });
        } else if list.len() == Self::MOST {
            list.push(Warning { topic: String::new(), text: "more warnings were left out".into(), afterword: None });
        }
    }

    /// Adds what came of a fault to the warning on its topic.
    pub fn append(&self, topic: &str, afterword: &'static str) {
        if let Some(known) = lock(&self.0).iter_mut().find(|known| known.topic == topic) {
            known.afterword = Some(afterword);
        }
    }

    /// Sorted, since the order of arrival depends on the threads.
    pub fn list(&self) -> Vec<String> {
        let whole = |known: &Warning| {
            known.afterword.map_or_else(|| known.text.clone(), |more| format!("{}; {more}", known.text))
        };
        let mut texts: Vec<String> = lock(&self.0).iter().map(whole).collect();
        texts.sort();
        texts
    }
}

/// "1 tile", "2 tiles".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    match (count, noun.ends_with("ch")) {
        (1, _) => format!("1 {noun}"),
        (_, true) => format!("{count} {noun}es"),
        _ => format!("{count} {noun}s"),
    }
}
