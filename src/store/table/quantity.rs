//! One cell as a length or an angle: its decimal mark, thousands, sign, unit, hemisphere, minutes
//! and seconds.

use super::Heading;
use super::cells::Separator;
use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::base::limits::COORDINATE;

/// Spaces of three widths, and the Swiss apostrophes.
const GROUP_MARKS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}'];
const MINUS_SIGNS: [char; 3] = ['-', '\u{2212}', '\u{2013}'];
const SEXAGESIMAL_MARKS: [char; 9] = ['°', 'º', '\'', '"', '′', '″', '\u{2019}', ':', ' '];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    /// In metres.
    Length,
    /// In degrees east.
    Longitude,
    /// In degrees north.
    Latitude,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    Metres(f64),
    Degrees(f64),
}

impl Unit {
    /// From a word in lower case.
    pub fn named(word: &str) -> Option<Self> {
        Some(
            match word
                .strip_suffix('s')
                .filter(|singular| singular.len() > 2)
                .unwrap_or(word)
            {
                "m" | "metre" | "meter" => Self::Metres(1.0),
                "km" | "kilometre" | "kilometer" => Self::Metres(1e3),
                "dm" => Self::Metres(0.1),
                "cm" | "centimetre" | "centimeter" => Self::Metres(0.01),
                "mm" | "millimetre" | "millimeter" => Self::Metres(1e-3),
                "µm" | "μm" | "um" => Self::Metres(1e-6),
                "ft" | "ift" | "foot" | "feet" => Self::Metres(0.3048),
                "usft" | "ftu" | "sft" => Self::Metres(1200.0 / 3937.0),
                "in" | "inch" | "inche" => Self::Metres(0.0254),
                "yd" | "yard" => Self::Metres(0.9144),
                "deg" | "degree" | "dd" | "dms" => Self::Degrees(1.0),
                "rad" | "radian" => Self::Degrees(1f64.to_degrees()),
                "gon" => Self::Degrees(0.9),
                _ => return None,
            },
        )
    }

    pub fn measures(self, quantity: Quantity) -> bool {
        matches!(self, Self::Metres(_)) == (quantity == Quantity::Length)
    }

    fn apply(self, value: f64) -> f64 {
        let (Self::Metres(factor) | Self::Degrees(factor)) = self;
        // Dividing by 1000 is exact where multiplying by 0.001 is not.
        let divisor = factor.recip().round();
        if factor < 1.0 && divisor.recip() == factor {
            value / divisor
        } else {
            value * factor
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hemisphere {
    North,
    South,
    East,
    West,
}

impl Hemisphere {
    /// From a word in lower case.
    pub fn named(word: &str) -> Option<Self> {
        match word {
            "n" | "north" => Some(Self::North),
            "s" | "south" => Some(Self::South),
            "e" | "east" => Some(Self::East),
            "w" | "west" => Some(Self::West),
            _ => None,
        }
    }

    pub fn quantity(self) -> Quantity {
        if matches!(self, Self::North | Self::South) {
            Quantity::Latitude
        } else {
            Quantity::Longitude
        }
    }

    fn is_negative(self) -> bool {
        matches!(self, Self::South | Self::West)
    }
}

/// What the file as a whole says of its commas and points.
#[derive(Clone, Copy)]
pub struct DecimalMarks {
    separator: Separator,
    /// Some number has a comma that cannot mark thousands.
    sure_of_commas: bool,
    sure_of_points: bool,
    /// Some number's last mark is a comma.
    has_commas: bool,
    has_points: bool,
}

impl DecimalMarks {
    pub fn new(separator: Separator) -> Self {
        Self {
            separator,
            sure_of_commas: false,
            sure_of_points: false,
            has_commas: false,
            has_points: false,
        }
    }

    pub fn note(&mut self, cell: &str) {
        let digits = cell.trim_matches(|letter: char| !letter.is_ascii_digit());
        let Some(mark) = digits.chars().rfind(|letter| [',', '.'].contains(letter)) else {
            return;
        };
        let is_sure = !is_grouped(digits, &[mark]);
        if mark == ',' {
            self.has_commas = true;
            self.sure_of_commas |= is_sure;
        } else {
            self.has_points = true;
            self.sure_of_points |= is_sure;
        }
    }

    /// Whether the one mark in a number such as `1,500` is a decimal one.
    fn is_decimal(self, mark: char, cell: &str) -> Result<bool> {
        let is_american_csv =
            self.separator == Separator::Letter(',') && self.sure_of_points && !self.sure_of_commas;
        let expects_commas = self.sure_of_commas || self.separator == Separator::Letter(';');
        match mark {
            '.' if !self.has_commas || is_american_csv => Ok(true),
            '.' => fail!(
                Malformed,
                "among decimal commas, the point in '{cell}' may mark thousands; write the number without it"
            ),
            _ if is_american_csv => Ok(false),
            _ if expects_commas && !self.has_points => Ok(true),
            _ => fail!(
                Malformed,
                "the comma in '{cell}' may mark decimals or thousands; write the number with a decimal point"
            ),
        }
    }
}

/// Whether these are digits in groups of three, parted by these marks.
fn is_grouped(digits: &str, marks: &[char]) -> bool {
    let mut groups = digits.split(marks);
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let leads = groups.next().is_some_and(|first| {
        (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0')
    });
    leads && digits.contains(marks) && groups.all(|group| group.len() == 3 && is_digits(group))
}

fn not_a_number(cell: &str) -> Error {
    Error::new(
        ErrorKind::Malformed,
        format_args!("'{cell}' is not a number"),
    )
}

/// A number with no sign or unit. `cell` is for messages.
fn magnitude(digits: &str, cell: &str, marks: DecimalMarks) -> Result<f64> {
    let last_mark = digits
        .char_indices()
        .rfind(|(_, letter)| [',', '.'].contains(letter));
    let (whole, fraction) = match last_mark {
        Some((_, mark))
            if is_grouped(digits, &[mark])
                && (digits.matches(mark).count() > 1 || !marks.is_decimal(mark, cell)?) =>
        {
            (digits, "")
        }
        Some((at, _)) => (&digits[..at], &digits[at + 1..]),
        None => (digits, ""),
    };
    let has_groups = [&GROUP_MARKS[..], &[','], &['.']]
        .iter()
        .any(|marks| is_grouped(whole, marks));
    let whole = if has_groups {
        whole.replace(|letter: char| !letter.is_ascii_digit(), "")
    } else {
        whole.to_owned()
    };
    let plain = if fraction.is_empty() {
        whole
    } else {
        format!("{whole}.{fraction}")
    };
    let is_unsigned = plain.starts_with(|letter: char| letter.is_ascii_digit() || letter == '.');
    plain
        .parse()
        .ok()
        .filter(|_| is_unsigned)
        .ok_or_else(|| not_a_number(cell))
}

/// Degrees, and perhaps minutes and seconds.
fn sexagesimal(digits: &str, cell: &str, marks: DecimalMarks) -> Result<f64> {
    let parts: Vec<&str> = digits
        .split(SEXAGESIMAL_MARKS)
        .filter(|part| !part.is_empty())
        .collect();
    // No angle runs to thousands.
    let values = parts
        .iter()
        .map(|part| match part.matches([',', '.']).count() {
            1 => magnitude(&format!("0{part}"), cell, marks),
            _ => magnitude(part, cell, marks),
        });
    match values.collect::<Result<Vec<f64>>>()?[..] {
        [degrees] => Ok(degrees),
        [degrees, minutes] if degrees.fract() == 0.0 && minutes < 60.0 => {
            Ok(degrees + minutes / 60.0)
        }
        [degrees, minutes, seconds]
            if degrees.fract() + minutes.fract() == 0.0 && minutes.max(seconds) < 60.0 =>
        {
            Ok(degrees + minutes / 60.0 + seconds / 3600.0)
        }
        _ => Err(not_a_number(cell)),
    }
}

/// A cell without what spreadsheets put round it, and without a comment after it.
fn unwrapped(cell: &str) -> &str {
    let cell = cell
        .split(" #")
        .next()
        .unwrap_or_default()
        .split(" //")
        .next()
        .unwrap_or_default()
        .trim();
    let as_text = cell
        .strip_prefix("=\"")
        .and_then(|rest| rest.strip_suffix('"'));
    as_text.or(cell.strip_prefix('\'')).unwrap_or(cell)
}

/// The text without its sign, and whether that was a minus. Accountants write one as brackets, or
/// after the number.
fn without_sign(text: &str) -> (&str, bool) {
    let in_brackets = text
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    match in_brackets
        .or(text.strip_prefix(MINUS_SIGNS))
        .or(text.strip_suffix(MINUS_SIGNS))
    {
        Some(rest) => (rest.trim(), true),
        None => (text.strip_prefix('+').unwrap_or(text), false),
    }
}

/// In metres or degrees. A cell's own unit or hemisphere goes before that of its heading.
pub fn parse(
    cell: &str,
    quantity: Quantity,
    heading: &Heading,
    marks: DecimalMarks,
    warn: &mut dyn FnMut(String),
) -> Result<f64> {
    let (text, has_minus) = without_sign(unwrapped(cell));
    let is_word = |letter: char| letter.is_alphabetic() && letter != 'º' || letter.is_whitespace();
    let from_digits = text.trim_start_matches(is_word);
    let digits = from_digits.trim_end_matches(is_word);
    let words = format!(
        "{} {}",
        &text[..text.len() - from_digits.len()],
        &from_digits[digits.len()..]
    )
    .to_lowercase();
    let mut unit = heading.unit;
    let mut hemisphere = None;
    for word in words.split_whitespace() {
        match (Unit::named(word), Hemisphere::named(word)) {
            (Some(own), _) if own.measures(quantity) => unit = Some(own),
            (_, Some(own)) if own.quantity() == quantity => hemisphere = Some(own),
            _ => return Err(not_a_number(cell)),
        }
    }
    let value = if quantity == Quantity::Length {
        magnitude(digits, cell, marks)?
    } else {
        sexagesimal(digits, cell, marks)?
    };
    let value = unit.map_or(value, |unit| unit.apply(value));
    if value > COORDINATE {
        fail!(OverLimit, "'{cell}' is too large");
    }
    let counts_backwards = hemisphere
        .or(heading.hemisphere)
        .is_some_and(Hemisphere::is_negative)
        && quantity != Quantity::Length;
    if has_minus && counts_backwards {
        if hemisphere.is_some() {
            fail!(
                Malformed,
                "'{cell}' has both a minus and a hemisphere; write one of them"
            );
        }
        warn(format!(
            "column '{}' has negative numbers, which are taken to lie in the other hemisphere",
            heading.title
        ));
    }
    Ok(if has_minus != counts_backwards {
        -value
    } else {
        value
    })
}

/// An angle by itself, as in a flag: `46.5`, `46.5°N` or `46°30'`.
pub fn parse_angle(text: &str, quantity: Quantity) -> Result<f64> {
    parse(
        text,
        quantity,
        &Heading::default(),
        DecimalMarks::new(Separator::Spaces),
        &mut drop,
    )
}
