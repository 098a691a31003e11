//! What a column's title says: its name, its unit, and which way its angles count.

use super::quantity::{Hemisphere, Quantity, Unit};
use crate::base::error::{Result, fail};

/// They add nothing to a name, as in `POINT_X` or "X coordinate".
const FILLERS: [&str; 8] = [
    "coordinate",
    "coordinates",
    "coord",
    "position",
    "pos",
    "point",
    "in",
    "decimal",
];
const HEMISPHERE_COLUMNS: [&str; 9] = [
    "ns",
    "ew",
    "we",
    "hemisphere",
    "hem",
    "latref",
    "lonref",
    "latdir",
    "londir",
];
const ANGLE_NAMES: [&str; 6] = ["lon", "long", "lng", "longitude", "lat", "latitude"];

#[derive(Clone, Debug, Default)]
pub struct Heading {
    /// As written.
    pub title: String,
    /// In lower case, with only its letters and digits, and without its unit.
    pub name: String,
    pub unit: Option<Unit>,
    pub hemisphere: Option<Hemisphere>,
    /// What stands in brackets and is no known unit.
    remark: Option<String>,
}

/// In lower case. A degree sign is a word of its own.
fn words(text: &str) -> Vec<String> {
    let spaced = text.to_lowercase().replace(['°', 'º'], " deg ");
    let words: Vec<&str> = spaced
        .split(|letter: char| !letter.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    let mut joined = format!(" {} ", words.join(" "));
    for spelling in [
        " us survey foot ",
        " us survey feet ",
        " us survey ft ",
        " survey feet ",
        " us ft ",
        " ft us ",
        " us feet ",
    ] {
        joined = joined.replace(spelling, " usft ");
    }
    joined.split_whitespace().map(str::to_owned).collect()
}

impl Heading {
    pub fn new(title: &str) -> Self {
        let (outside, in_brackets) = title.split_once(['(', '[']).unwrap_or((title, ""));
        let mut heading = Self {
            title: title.to_owned(),
            ..Self::default()
        };
        let mut words = words(outside);
        while words.len() > 1
            && words
                .last()
                .is_some_and(|last| heading.take_word(last, &words))
        {
            words.pop();
        }
        if words.len() > 1 && heading.take_word(&words[0], &words) && heading.hemisphere.is_some() {
            words.remove(0);
        }
        let is_telling = |word: &&String| !FILLERS.contains(&word.as_str());
        let telling: String = words
            .iter()
            .filter(is_telling)
            .map(String::as_str)
            .collect();
        heading.name = if telling.is_empty() {
            words.concat()
        } else {
            telling
        };
        heading.add_unit(in_brackets);
        heading
    }

    /// Returns whether the word gave the unit or the hemisphere.
    fn take_word(&mut self, word: &str, title: &[String]) -> bool {
        let is_angle = title
            .iter()
            .any(|word| ANGLE_NAMES.contains(&word.as_str()));
        match (Unit::named(word), Hemisphere::named(word)) {
            // In "X in mm", the first unit met from the end is the real one.
            (Some(unit), _) if self.unit.is_none() => self.unit = Some(unit),
            (_, Some(hemisphere)) if is_angle => self.hemisphere = Some(hemisphere),
            _ => return false,
        }
        true
    }

    /// From brackets, or from a row of units.
    pub fn add_unit(&mut self, text: &str) {
        let words = words(text);
        let unit = words
            .iter()
            .rev()
            .find_map(|word| Unit::named(word).filter(|_| word != "in" || words.len() == 1));
        let hemisphere = words.iter().find_map(|word| Hemisphere::named(word));
        // "E/W" names both ways, and so neither.
        let is_one_way = words
            .iter()
            .filter_map(|word| Hemisphere::named(word))
            .all(|other| Some(other) == hemisphere);
        self.unit = unit.or(self.unit);
        self.hemisphere = hemisphere.filter(|_| is_one_way).or(self.hemisphere);
        if unit.is_none() && hemisphere.is_none() && !words.is_empty() {
            self.remark = Some(text.trim_matches([')', ']', ' ']).to_owned());
        }
    }

    /// Whether a cell holds a unit or a hemisphere, and nothing else.
    pub fn is_unit(text: &str) -> bool {
        let words = words(text);
        let is_known = |word: &String| {
            Unit::named(word).is_some() || Hemisphere::named(word).is_some() || word == "decimal"
        };
        !words.is_empty() && words.iter().all(is_known)
    }

    /// Whether its cells say north or south, or east or west, of the column before.
    pub fn is_of_hemispheres(&self) -> bool {
        HEMISPHERE_COLUMNS.contains(&self.name.as_str())
    }

    pub fn check_unit(&self, quantity: Quantity, warn: &mut dyn FnMut(String)) -> Result<()> {
        let title = &self.title;
        let is_angle = quantity != Quantity::Length;
        if self.unit.is_some_and(|unit| !unit.measures(quantity)) {
            fail!(
                Malformed,
                "the unit of column '{title}' is not one of {}",
                if is_angle { "angle" } else { "length" }
            );
        }
        if is_angle
            && self
                .hemisphere
                .is_some_and(|hemisphere| hemisphere.quantity() != quantity)
        {
            fail!(
                Malformed,
                "column '{title}' names a direction that does not fit it"
            );
        }
        if let (Some(remark), None, false) = (&self.remark, self.unit, is_angle) {
            warn(format!(
                "'{remark}' in column '{title}' is no known unit, so the numbers are taken as metres"
            ));
        }
        Ok(())
    }
}
