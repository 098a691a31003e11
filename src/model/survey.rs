//! When a layer was surveyed, and the groups that say which epochs are shown.

use jiff::civil::DateTime;

/// In UTC, where a zone was given.
pub type Time = DateTime;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize, strum::Display)]
#[serde(rename_all = "lowercase")]
pub enum EpochMode {
    /// None
    Never,
    /// All
    Always,
    /// Those within the interval
    Older,
    /// The latest of those within the interval
    Last,
    /// Those after the interval
    Younger,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    pub name: String,
    pub mode: EpochMode,
}

#[derive(Clone, Debug, Default)]
pub struct Survey {
    pub acquired: Option<Time>,
    /// Sorted by name.
    pub groups: Vec<Group>,
    pub tags: Vec<String>,
}

/// ISO 8601, with `T` or a space, any fraction and perhaps a zone. A date alone is the start of its day.
pub fn parse_time(text: &str) -> Result<Time, String> {
    let mut text = text.trim().to_owned();
    if let Some(point) = text.find('.') {
        let digits = text[point + 1..]
            .bytes()
            .take_while(u8::is_ascii_digit)
            .count();
        text.replace_range(point + 1 + digits.min(9)..point + 1 + digits, "");
    }
    let zoned = text
        .replace(" +", "+")
        .replace(" -", "-")
        .parse()
        .map(|instant| jiff::tz::Offset::UTC.to_datetime(instant));
    zoned
        .or_else(|_| text.parse())
        .map_err(|_| format!("'{text}' is not a time like 2009-07-22 or 2009-07-22T12:27:01"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_as_people_and_dot_net_write_them() {
        for (text, expected) in [
            ("2009-07-22", "2009-07-22T00:00:00"),
            (
                " 2009-07-22 12:27:01.1337133719 ",
                "2009-07-22T12:27:01.133713371",
            ),
            ("2009-07-22T01:00:00+02:00", "2009-07-21T23:00:00"),
            ("2009-07-22T01:00:00Z", "2009-07-22T01:00:00"),
        ] {
            assert_eq!(parse_time(text).unwrap().to_string(), expected);
        }
        assert!(parse_time("07/08/09").is_err());
    }
}
