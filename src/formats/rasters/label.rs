//! The labels of PDS3 and ISIS: `key = value`, in nested objects and groups.

use crate::base::error::{Result, fail};
use crate::base::limits::COORDINATE;
use crate::base::limits::{LABEL_BYTES, TREE_DEPTH};
use crate::store::until_nul;
use crate::store::{ByteSource, decode_text};

/// Most labels end within this, so no more is read at first.
const USUAL_BYTES: u64 = 64 << 10;

/// A VICAR label states its size within so much.
const VICAR_SIZE_BYTES: u64 = 64;

pub fn is_vicar(start: &[u8]) -> bool {
    start.starts_with(b"LBLSIZE")
}

#[derive(Clone, Default)]
pub struct Value {
    /// Without quotes. A list has several.
    pub words: Vec<String>,
    /// In lower case.
    pub unit: String,
}

#[derive(Default)]
pub struct Object {
    /// This and the keys are in upper case.
    pub name: String,
    values: Vec<(String, Value)>,
    children: Vec<Object>,
}

struct Tokens<'a>(&'a str);

impl<'a> Tokens<'a> {
    fn skip_blanks(&mut self) {
        loop {
            self.0 = self.0.trim_start_matches(|letter: char| letter <= ' ');
            let line_end = || self.0.find(['\n', '\r']).unwrap_or(self.0.len());
            let length = match self.0.as_bytes() {
                [b'#', ..] => line_end(),
                // Old labels leave a comment open at the end of its line.
                [b'/', b'*', ..] => {
                    let next_start = self.0[2..]
                        .find("/*")
                        .map_or(self.0.len(), |start| start + 2);
                    self.0[..next_start]
                        .find("*/")
                        .map_or_else(line_end, |end| end + 2)
                }
                _ => return,
            };
            self.0 = &self.0[length..];
        }
    }

    fn take(&mut self, letter: char) -> bool {
        self.skip_blanks();
        self.0
            .strip_prefix(letter)
            .inspect(|rest| self.0 = rest)
            .is_some()
    }

    /// Up to a letter, which is passed over.
    fn until(&mut self, end: char) -> &'a str {
        let (inside, rest) = self.0.split_once(end).unwrap_or((self.0, ""));
        self.0 = rest;
        inside
    }

    fn word(&mut self, is_in_list: bool) -> &'a str {
        if let Some(quote) = ['"', '\''].into_iter().find(|&quote| self.take(quote)) {
            return self.until(quote);
        }
        let ends = |letter: char| {
            letter <= ' ' || "=<".contains(letter) || is_in_list && ",(){}".contains(letter)
        };
        let (word, rest) = self.0.split_at(self.0.find(ends).unwrap_or(self.0.len()));
        self.0 = rest;
        word
    }

    fn value(&mut self) -> Value {
        let mut value = Value::default();
        let mut depth: usize = 0;
        loop {
            let before = self.0.len();
            while self.take('(') || self.take('{') {
                depth += 1;
            }
            value.words.push(self.word(depth > 0).trim().to_owned());
            if self.take('<') {
                value.unit = self.until('>').trim().to_lowercase();
            }
            while depth > 0 && (self.take(')') || self.take('}')) {
                depth -= 1;
            }
            if depth == 0 || !self.take(',') && self.0.len() == before {
                return value;
            }
        }
    }
}

impl Object {
    /// Also says whether the label's `END` was reached.
    fn parse(text: &str) -> Result<(Self, bool)> {
        let mut tokens = Tokens(text);
        let mut open: Vec<Self> = vec![Self::default()];
        let close = |open: &mut Vec<Self>| {
            if open.len() > 1
                && let Some(inner) = open.pop()
                && let Some(outer) = open.last_mut()
            {
                outer.children.push(inner);
            }
        };
        let has_ended = loop {
            let key = tokens.word(false).to_uppercase();
            if key == "END" || tokens.0.is_empty() {
                break key == "END";
            }
            let value = if tokens.take('=') {
                tokens.value()
            } else {
                Value::default()
            };
            match &*key {
                "" => _ = tokens.take('<'),
                "OBJECT" | "GROUP" if open.len() > TREE_DEPTH => fail!(
                    OverLimit,
                    "the label's objects nest deeper than {TREE_DEPTH}"
                ),
                "OBJECT" | "GROUP" => open.push(Self {
                    name: value.words.concat().to_uppercase(),
                    ..Self::default()
                }),
                "END_OBJECT" | "END_GROUP" => close(&mut open),
                _ => open
                    .last_mut()
                    .into_iter()
                    .for_each(|object| object.values.push((key.clone(), value.clone()))),
            }
        };
        while open.len() > 1 {
            close(&mut open);
        }
        Ok((open.pop().unwrap_or_default(), has_ended))
    }

    /// The label at the start of a file.
    pub fn read(source: &dyn ByteSource) -> Result<Self> {
        let (label, has_ended) = Self::parse(&decode_text(&source.read_start(USUAL_BYTES)?))?;
        if has_ended || source.size() <= USUAL_BYTES {
            return Ok(label);
        }
        Ok(Self::parse(&decode_text(&source.read_start(LABEL_BYTES)?))?.0)
    }

    /// The PDS3 or VICAR label that some bytes start with, as far as they reach.
    pub fn at_start(start: &[u8]) -> Result<Self> {
        match is_vicar(start) {
            true => Ok(Self::parse_vicar(&decode_text(until_nul(start)))),
            false => Ok(Self::parse(&decode_text(start))?.0),
        }
    }

    /// Each property becomes a child, and the history is left out.
    fn parse_vicar(text: &str) -> Self {
        let mut tokens = Tokens(text);
        let mut label = Self::default();
        let mut is_history = false;
        loop {
            let key = tokens.word(false).to_uppercase();
            if !tokens.take('=') {
                return label;
            }
            let value = tokens.value();
            match (&*key, label.children.last_mut()) {
                ("PROPERTY", _) => {
                    is_history = false;
                    label.children.push(Self {
                        name: value.words.concat().to_uppercase(),
                        ..Self::default()
                    });
                }
                ("TASK", _) => is_history = true,
                _ if is_history => {}
                (_, Some(property)) => property.values.push((key, value)),
                (_, None) => label.values.push((key, value)),
            }
        }
    }

    /// With what goes on after the samples, if anything does.
    pub fn read_vicar(source: &dyn ByteSource) -> Result<Self> {
        let text_at = |offset: u64| -> Result<String> {
            let part = |length: u64| {
                source.read_range(offset.min(source.size())..(offset + length).min(source.size()))
            };
            let length = Self::at_start(&part(VICAR_SIZE_BYTES)?)?.count("LBLSIZE")? as u64;
            Ok(decode_text(until_nul(&part(length.min(LABEL_BYTES))?)).into_owned())
        };
        let text = text_at(0)?;
        let label = Self::parse_vicar(&text);
        if label.number("EOL") != Some(1.0) {
            return Ok(label);
        }
        let [length, record, binary, rows, bands] =
            ["LBLSIZE", "RECSIZE", "NLB", "N2", "N3"].map(|key| label.number(key).unwrap_or(0.0));
        let end = ((length + record * (binary + rows * bands)) as u64).min(source.size());
        Ok(text_at(end).map_or(label, |more| Self::parse_vicar(&format!("{text} {more}"))))
    }

    /// All must be finite.
    pub fn numbers<const N: usize>(&self, key: &str) -> Option<[f64; N]> {
        let number = |word: &String| {
            super::sidecars::number(word).filter(|number| number.abs() < COORDINATE)
        };
        self.value(key)?
            .words
            .iter()
            .map(number)
            .collect::<Option<Vec<f64>>>()?
            .try_into()
            .ok()
    }

    /// The first that passes, at any depth.
    pub fn find(&self, is_wanted: &impl Fn(&Self) -> bool) -> Option<&Self> {
        if is_wanted(self) {
            return Some(self);
        }
        self.children.iter().find_map(|child| child.find(is_wanted))
    }

    pub fn named(&self, name: &str) -> Option<&Self> {
        self.find(&|object| object.name == name)
    }

    pub fn value(&self, key: &str) -> Option<&Value> {
        self.values
            .iter()
            .find(|(own, _)| own == key)
            .map(|(_, value)| value)
    }

    /// In upper case, and empty if the key is absent.
    pub fn text(&self, key: &str) -> String {
        self.value(key)
            .map(|value| value.words.join(",").to_uppercase())
            .unwrap_or_default()
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        super::sidecars::number(self.value(key)?.words.first()?).filter(|number| number.is_finite())
    }

    pub fn count(&self, key: &str) -> Result<usize> {
        match self.number(key) {
            Some(count) if count >= 0.0 && count.fract() == 0.0 => Ok(count as usize),
            _ => fail!(Malformed, "its label gives no whole number for {key}"),
        }
    }

    /// `usual_metres` is the unit of a value that states none.
    pub fn metres(&self, key: &str, usual_metres: f64) -> Option<f64> {
        Some(self.number(key)? * metres_in(&self.value(key)?.unit).unwrap_or(usual_metres))
    }
}

/// Of a unit of length, perhaps for each pixel.
pub fn metres_in(unit: &str) -> Option<f64> {
    match unit
        .to_lowercase()
        .split('/')
        .next()?
        .trim()
        .trim_end_matches('s')
    {
        "km" | "kilometer" | "kilometre" => Some(1e3),
        "m" | "meter" | "metre" => Some(1.0),
        "cm" | "centimeter" | "centimetre" => Some(1e-2),
        "mm" | "millimeter" | "millimetre" => Some(1e-3),
        _ => None,
    }
}
