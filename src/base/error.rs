//! The one error type. Its kind is for code that must decide what to do next, such as whether to
//! try again; its place and cause are for people.

use std::any::Any;
use std::fmt::Display;
use std::io;

use super::secrets::without_secrets;

/// Something that could not be done. Its text names the file, where there is one, and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{cause}", prefix(.places))]
pub struct Error {
    kind: ErrorKind,
    /// Outermost first: a file, say, and then a line in it.
    places: Vec<String>,
    cause: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ErrorKind {
    NotFound,
    /// The data breaks its format's rules.
    Malformed,
    /// The data may be sound, but this program cannot read or write it.
    Unsupported,
    /// Past one of the bounds in `limits`.
    OverLimit,
    /// The request may succeed later.
    Network,
    /// A server wants a token, or another one.
    Unauthorized,
    /// A server refused access. Object stores also do so for a file that does not exist.
    Forbidden,
    /// A web page or the like stands in the place of the data.
    Placeholder,
    Cancelled,
    /// What the user asked for cannot be done with this data.
    InvalidRequest,
    /// The system refused to read or write.
    Io,
    /// The graphics device or the window system failed.
    Device,
    /// A fault in this program.
    Internal,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

fn prefix(places: &[String]) -> String {
    places.iter().map(|place| format!("{place}: ")).collect()
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, cause: impl Display) -> Self {
        Self {
            kind,
            places: Vec::new(),
            cause: without_secrets(&cause.to_string()),
        }
    }

    /// Keeps the kind of one of ours, even from within an I/O error. The errors of other crates
    /// mostly come from decoders, and so count as malformed data.
    pub(crate) fn wrapping(cause: impl Display + 'static) -> Self {
        let any: &dyn Any = &cause;
        let io_error = any.downcast_ref::<io::Error>();
        let within_io = io_error.and_then(|error| error.get_ref()?.downcast_ref::<Self>());
        if let Some(own) = any.downcast_ref::<Self>().or(within_io) {
            return own.clone();
        }
        let kind = match io_error {
            Some(error) if error.kind() == io::ErrorKind::NotFound => ErrorKind::NotFound,
            Some(error) if error.raw_os_error().is_some() => ErrorKind::Io,
            _ => ErrorKind::Malformed,
        };
        Self::new(kind, cause)
    }

    /// One error for several. It has the kind of the first.
    pub(crate) fn joining<'a>(errors: impl IntoIterator<Item = &'a Self>) -> Self {
        let errors: Vec<&Self> = errors.into_iter().collect();
        let kind = errors
            .first()
            .map_or(ErrorKind::Internal, |first| first.kind);
        let texts: Vec<String> = errors.iter().map(ToString::to_string).collect();
        Self::new(kind, texts.join("; "))
    }

    /// Puts a file or other place in front.
    pub(crate) fn at(mut self, place: impl Display) -> Self {
        self.places.insert(0, without_secrets(&place.to_string()));
        self
    }

    /// Adds advice, or what came of it.
    pub(crate) fn and(mut self, more: impl Display) -> Self {
        self.cause = format!("{}; {}", self.cause, without_secrets(&more.to_string()));
        self
    }

    /// For code that can go on past damaged data. Any other error is passed up.
    pub(crate) fn if_malformed(self) -> Result<Self> {
        if self.kind == ErrorKind::Malformed {
            Ok(self)
        } else {
            Err(self)
        }
    }

    /// The outermost, which is mostly a file.
    pub(crate) fn place(&self) -> Option<&str> {
        self.places.first().map(String::as_str)
    }

    pub(crate) fn cause(&self) -> &str {
        &self.cause
    }

    pub(crate) fn kind(&self) -> ErrorKind {
        self.kind
    }
}

/// Returns an [`Error`] of a kind, with a formatted message.
macro_rules! fail {
    ($kind:ident, $($message:tt)*) => {
        return Err($crate::base::error::Error::new(
            $crate::base::error::ErrorKind::$kind,
            format_args!($($message)*),
        ))
    };
}
pub(crate) use fail;

pub(crate) trait Context<T> {
    /// Puts the file or other place in front of the cause.
    fn at(self, place: impl Display) -> Result<T>;
}

impl<T, E: Display + 'static> Context<T> for std::result::Result<T, E> {
    fn at(self, place: impl Display) -> Result<T> {
        self.map_err(|cause| Error::wrapping(cause).at(place))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kind_survives_places_and_a_trip_through_a_reader() {
        let stalled = Error::new(ErrorKind::Network, "stalled").at("byte 7");
        let through_reader: io::Result<()> = Err(io::Error::other(stalled));
        let error = through_reader
            .at("https://me:pw@host/a.zip?key=1")
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Network);
        assert_eq!(error.to_string(), "https://host/a.zip: byte 7: stalled");
    }

    #[test]
    fn a_missing_file_and_a_decoders_complaint_differ_in_kind() {
        let missing = std::fs::read("no such file").at("a").unwrap_err();
        let garbled = "x".parse::<f64>().at("a").unwrap_err();
        assert_eq!(missing.kind(), ErrorKind::NotFound);
        assert_eq!(garbled.kind(), ErrorKind::Malformed);
    }
}
