//! An `AcquisitionDate`. The programs that write OPCs run on .NET, and write dates as the machine's
//! language has them.

use jiff::SignedDuration;
use jiff::civil::{self, Date};

use crate::model::{Time, parse_time};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];
/// .NET reads a year of two digits below this as one of the 2000s.
const CENTURY_PIVOT: i16 = 50;

/// ISO 8601, or any of .NET's standard forms in English or in numbers. `doubt` hears of a date with
/// two readings.
pub fn parse(text: &str, doubt: impl FnOnce(String)) -> Result<Time, String> {
    let refusal = match parse_time(text) {
        Ok(time) => return Ok(time),
        Err(refusal) => refusal,
    };
    let lower = text.to_lowercase();
    let (date_text, clock_text) = split_at_clock(&lower);
    let (date, is_ambiguous) = calendar_date(date_text).ok_or(&refusal)?;
    let since_midnight = clock(clock_text).ok_or(&refusal)?;
    if is_ambiguous {
        doubt(format!(
            "the AcquisitionDate '{text}' is read as {date}, with the month first"
        ));
    }
    date.at(0, 0, 0, 0)
        .checked_add(since_midnight)
        .map_err(|_| refusal)
}

/// The clock begins with the digits before the first colon.
fn split_at_clock(text: &str) -> (&str, &str) {
    let Some((before, _)) = text.split_once(':') else {
        return (text, "");
    };
    let date = before.trim_end_matches(|letter: char| letter.is_ascii_digit());
    (date.strip_suffix('t').unwrap_or(date), &text[date.len()..])
}

/// With whether the day could be the month.
fn calendar_date(text: &str) -> Option<(Date, bool)> {
    let abbreviates = |word: &str, name: &str| word.len() >= 3 && name.starts_with(word);
    let mut named_month: Option<i16> = None;
    let mut numbers: Vec<&str> = Vec::new();
    for word in text
        .split(|letter: char| !letter.is_alphanumeric())
        .filter(|word| !word.is_empty())
    {
        match MONTHS.iter().position(|name| abbreviates(word, name)) {
            Some(index) => named_month = Some(index as i16 + 1),
            None if WEEKDAYS.iter().any(|name| abbreviates(word, name)) => {}
            None => numbers.push(word),
        }
    }
    let starts_with_year = numbers.first()?.len() == 4;
    let values: Vec<i16> = numbers
        .iter()
        .map(|number| number.parse().ok())
        .collect::<Option<_>>()?;
    let ([year, month, day], is_ambiguous) = match (&values[..], named_month) {
        (&[year, day], Some(month)) if starts_with_year => ([year, month, day], false),
        (&[day, year], Some(month)) => ([year, month, day], false),
        (&[year, month, day], None) if starts_with_year => ([year, month, day], false),
        // Only English puts the month first, and it does so with slashes.
        (&[day, month, year], None) if day > 12 || !text.contains('/') && month <= 12 => {
            ([year, month, day], false)
        }
        (&[month, day, year], None) => ([year, month, day], day <= 12 && day != month),
        _ => return None,
    };
    let year = match year {
        0..CENTURY_PIVOT => year + 2000,
        CENTURY_PIVOT..100 => year + 1900,
        _ => year,
    };
    Some((
        Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?,
        is_ambiguous,
    ))
}

/// The time since midnight in UTC. Without a zone, it is taken as it stands.
fn clock(text: &str) -> Option<SignedDuration> {
    if text.is_empty() {
        return Some(SignedDuration::ZERO);
    }
    let (digits, rest) = text.split_at(
        text.find(|letter: char| !letter.is_ascii_digit() && !":.,".contains(letter))
            .unwrap_or(text.len()),
    );
    let (hour, after_hour) = digits.split_once(':')?;
    let rest: String = rest
        .chars()
        .filter(|letter| !letter.is_whitespace() && *letter != '.')
        .collect();
    let (hour, zone) = match (
        hour.parse::<u8>().ok()?,
        rest.strip_prefix("am"),
        rest.strip_prefix("pm"),
    ) {
        (hour @ 0..=12, Some(zone), _) => (hour % 12, zone),
        (hour @ 0..=12, _, Some(zone)) => (hour % 12 + 12, zone),
        (hour, ..) => (hour, rest.as_str()),
    };
    let time: civil::Time = format!("{hour:02}:{after_hour}").parse().ok()?;
    Some(time.duration_since(civil::Time::midnight()) - zone_offset(zone)?)
}

fn zone_offset(zone: &str) -> Option<SignedDuration> {
    let offset = zone
        .trim_start_matches("gmt")
        .trim_start_matches("utc")
        .trim_start_matches('z');
    let Some(digits) = offset.strip_prefix(['+', '-']) else {
        return offset.is_empty().then_some(SignedDuration::ZERO);
    };
    let (hours, minutes) = digits
        .split_once(':')
        .or(digits.split_at_checked(2).filter(|_| digits.len() == 4))
        .unwrap_or((digits, "0"));
    let minutes =
        i64::from(hours.parse::<u8>().ok()?) * 60 + i64::from(minutes.parse::<u8>().ok()?);
    Some(SignedDuration::from_mins(if offset.starts_with('-') {
        -minutes
    } else {
        minutes
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_standard_form_of_dotnet_gives_the_same_time() {
        for text in [
            "2009-07-22T12:27:01",
            "07/22/2009 12:27:01",
            "7/22/2009 12:27:01 PM",
            "7/22/09 12:27:01\u{202f}PM",
            "22.07.2009 12:27:01",
            "22/07/2009 12:27:01",
            "22-07-2009 12:27:01",
            "2009/7/22 12:27:01",
            "2009-07-22 12:27:01Z",
            "Wed, 22 Jul 2009 12:27:01 GMT",
            "Wednesday, July 22, 2009 12:27:01 PM",
            "Wednesday, 22 July 2009 12:27:01.0000000",
            "07/22/2009 2:27:01 PM +02:00",
            "07/22/2009 12:27:01 AM -1200",
        ] {
            assert_eq!(
                parse(text, |doubt| panic!("{doubt}")),
                Ok(civil::datetime(2009, 7, 22, 12, 27, 1, 0)),
                "{text}"
            );
        }
        assert!(
            [
                "22.13.2009",
                "soon",
                "7/22/2009 25:00",
                "7/22/2009 1:00 CEST"
            ]
            .iter()
            .all(|text| parse(text, drop).is_err())
        );
    }

    #[test]
    fn a_day_that_could_be_the_month_is_told() {
        let mut told = String::new();
        assert_eq!(
            parse("03/04/2009", |doubt| told = doubt),
            Ok(civil::datetime(2009, 3, 4, 0, 0, 0, 0))
        );
        assert!(told.contains("month first"));
        assert_eq!(
            parse("03.04.2009", |doubt| panic!("{doubt}")),
            Ok(civil::datetime(2009, 4, 3, 0, 0, 0, 0))
        );
    }
}
