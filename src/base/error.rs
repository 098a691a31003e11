//! The one error type, and the collector for faults that cost only a piece of the data.

use std::any::Any;
use std::fmt::{self, Display};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Something that could not be done. Its text names the file, where there is one, and the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// What a caller may want to do about an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ErrorKind {
    /// A server refused access. Object stores also do so for a file that does not exist.
    Forbidden,
    /// The request may succeed later.
    Network,
    /// A web page or the like stands in the place of the data.
    Placeholder,
    Other,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(cause: impl Display) -> Self {
        Self::of_kind(ErrorKind::Other, cause)
    }

    pub(crate) fn of_kind(kind: ErrorKind, cause: impl Display) -> Self {
        Self {
            kind,
            message: without_secrets(&cause.to_string()),
        }
    }

    pub(crate) fn at(place: impl Display, cause: impl Display) -> Self {
        Self::new(format_args!("{place}: {cause}"))
    }

    pub(crate) fn kind(&self) -> ErrorKind {
        self.kind
    }
}

/// The text without the user name, password and query of any address in it.
pub(crate) fn without_secrets(text: &str) -> String {
    let mut clean = String::with_capacity(text.len());
    let mut rest = text;
    while let Some((before, after)) = rest.split_once("://") {
        let word = after.split(char::is_whitespace).next().unwrap_or_default();
        let address = word.trim_end_matches([':', ';', ',', '\'', '"', ')']);
        clean.push_str(before);
        clean.push_str("://");
        clean.push_str(host_and_path(address));
        rest = &after[address.len()..];
    }
    clean + rest
}

/// Of an address from which the scheme has been cut.
pub(crate) fn host_and_path(address: &str) -> &str {
    let authority = address.split(['/', '?']).next().unwrap_or_default();
    let has_port = |text: &str| {
        text.rsplit_once(':')
            .is_some_and(|(_, port)| port.parse::<u16>().is_ok())
    };
    // A password that was typed with a slash or a question mark in it runs on past where the host would end.
    let is_cut_password =
        authority.contains(':') && !has_port(authority) && !authority.contains(['@', ']']);
    let login_end = if is_cut_password {
        address.find('@')
    } else {
        authority.rfind('@')
    };
    let from_host = login_end.map_or(address, |end| &address[end + 1..]);
    from_host.split('?').next().unwrap_or_default()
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
        return Err($crate::base::error::Error::new(format_args!($($message)*)))
    };
}
pub(crate) use fail;

pub(crate) trait Context<T> {
    /// Puts the file or other place in front of the cause.
    fn at(self, place: impl Display) -> Result<T>;
}

impl<T, E: Display + 'static> Context<T> for std::result::Result<T, E> {
    fn at(self, place: impl Display) -> Result<T> {
        self.map_err(|cause| {
            let kind = (&cause as &dyn Any)
                .downcast_ref()
                .map_or(ErrorKind::Other, Error::kind);
            Error::of_kind(kind, format_args!("{place}: {cause}"))
        })
    }
}

/// Locks a mutex whose data stays valid even if another holder panicked.
pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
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
        let text = without_secrets(&text.to_string());
        if let Some(known) = list.iter_mut().find(|known| known.topic == topic) {
            known.text = text;
        } else if list.len() < Self::MOST {
            list.push(Warning {
                topic: topic.to_owned(),
                text,
                afterword: None,
            });
        } else if list.len() == Self::MOST {
            list.push(Warning {
                topic: String::new(),
                text: "more warnings were left out".into(),
                afterword: None,
            });
        }
    }

    /// Withdraws the warning on a fault that has passed, unless something came of it.
    pub fn withdraw(&self, topic: &str) {
        lock(&self.0).retain(|known| known.topic != topic || known.afterword.is_some());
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
            known.afterword.map_or_else(
                || known.text.clone(),
                |more| format!("{}; {more}", known.text),
            )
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_in_a_message_loses_its_login_and_query() {
        for (text, clean) in [
            (
                "https://me:pw@host/a.dem?key=a/b: not found",
                "https://host/a.dem: not found",
            ),
            (
                "'ftp://me:p/w?d@host:21/a' and http://host:80/@b?c",
                "'ftp://host:21/a' and http://host:80/@b",
            ),
            ("http://me:pw@host", "http://host"),
            ("who? me@host", "who? me@host"),
        ] {
            assert_eq!(Error::new(text).to_string(), clean);
        }
    }
}
