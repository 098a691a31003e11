//! From one line of text to one point.

use glam::DVec3;

use crate::lod::mesh::is_usable;
use crate::model::{PointColour, Points};
use crate::store::leading_number;

/// No number in a real file is longer.
const MOST_NUMBER_BYTES: usize = 64;

/// Where a row has each value, counted from 0.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    pub position: [usize; 3],
    pub intensity: Option<usize>,
    pub class: Option<usize>,
    pub colour: Option<[usize; 3]>,
    pub normal: Option<[usize; 3]>,
    /// A row with more has a separator too many, such as a decimal comma.
    pub most: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct RowLayout {
    /// `None` for any run of spaces and tabs.
    pub separator: Option<u8>,
    /// `None` if there is no header. The number of a row's fields then says what they are.
    pub columns: Option<Columns>,
    /// With no header, whether the last three of six or seven fields are a colour.
    pub ends_in_colour: bool,
    /// Metres in a unit of each coordinate.
    pub units: DVec3,
    /// What a colour's channel is multiplied by, to fill 16 bits. With `None` it is kept, and the
    /// whole file says how many bits it has.
    pub colour_scale: Option<f64>,
}

pub fn is_comment(line: &[u8]) -> bool {
    line.starts_with(b"#") || line.starts_with(b"//")
}

/// Spreadsheets write an empty row as its separators.
pub fn is_blank(line: &[u8]) -> bool {
    line.iter()
        .all(|byte| *byte <= b' ' || b",;".contains(byte))
}

/// PTS has one before each scan.
pub fn as_count(line: &[u8]) -> Option<u64> {
    let digits = line.iter().take_while(|byte| byte.is_ascii_digit()).count();
    is_blank(&line[digits..]).then(|| str::from_utf8(&line[..digits]).ok()?.parse().ok())?
}

/// Trimmed, without their quotes, and without any empty ones at the end.
pub fn split<'a>(line: &'a [u8], separator: Option<u8>, fields: &mut Vec<&'a [u8]>) {
    let is_separator = |byte: u8| separator.map_or(byte <= b' ', |own| byte == own);
    fields.clear();
    let mut is_quoted = false;
    let pieces = line.split(|&byte| {
        is_quoted ^= byte == b'"';
        is_separator(byte) && !is_quoted
    });
    for piece in pieces.filter(|piece| separator.is_some() || !piece.is_empty()) {
        fields.push(match piece.trim_ascii() {
            [b'"', inside @ .., b'"'] | [b'\'', inside @ .., b'\''] => inside.trim_ascii(),
            plain => plain,
        });
    }
    while fields.pop_if(|field| field.is_empty()).is_some() {}
}

/// With a decimal point or a decimal comma.
pub fn number(field: &[u8]) -> Option<f64> {
    let (value, length) = leading_number(field)?;
    match field[length..] {
        [] => Some(value),
        [b',', b'0'..=b'9', ..] if field.len() <= MOST_NUMBER_BYTES => {
            let mut copy = [0; MOST_NUMBER_BYTES];
            copy[..field.len()].copy_from_slice(field);
            copy[length] = b'.';
            let (value, length) = leading_number(&copy[..field.len()])?;
            (length == field.len()).then_some(value)
        }
        _ => None,
    }
}

pub fn is_byte(value: f64) -> bool {
    f64::from(value as u8) == value
}

/// Adds a value that only some rows may have. `count` rows have come before.
fn push_optional<T: Copy>(column: &mut Vec<T>, count: usize, value: Option<T>, blank: T) {
    if value.is_some() || !column.is_empty() {
        column.resize(count, blank);
        column.push(value.unwrap_or(blank));
    }
}

impl RowLayout {
    pub fn with_columns(separator: Option<u8>, columns: Option<Columns>) -> Self {
        Self {
            separator,
            columns,
            ends_in_colour: false,
            units: DVec3::ONE,
            colour_scale: Some(f64::from(u16::MAX) / 255.0),
        }
    }

    fn columns_by_count(&self, count: usize) -> Columns {
        let has_colour = self.ends_in_colour && matches!(count, 6 | 7);
        Columns {
            position: [0, 1, 2],
            intensity: matches!(count, 4 | 7).then_some(3),
            colour: has_colour.then(|| [count - 3, count - 2, count - 1]),
            ..Columns::default()
        }
    }

    fn colour(&self, channels: [f64; 3]) -> Option<PointColour> {
        let is_colour = self.columns.is_some() || channels.into_iter().all(is_byte);
        let scale = self.colour_scale.unwrap_or(1.0);
        let [red, green, blue] = channels.map(|channel| (channel * scale + 0.5) as u16);
        is_colour.then_some([red, green, blue, 1])
    }

    /// `None`, and nothing is added, if the row cannot be read.
    pub fn add(&self, fields: &[&[u8]], points: &mut Points) -> Option<()> {
        let by_count = self.columns_by_count(fields.len());
        let columns = self.columns.as_ref().unwrap_or(&by_count);
        let one = |column: usize| number(fields.get(column)?);
        let three = |[a, b, c]: [usize; 3]| Some([one(a)?, one(b)?, one(c)?]);
        let position = DVec3::from(three(columns.position)?) * self.units;
        if !is_usable(position) || columns.most.is_some_and(|most| fields.len() > most) {
            return None;
        }
        if let Some(column) = columns.class {
            let is_empty = fields.get(column).is_none_or(|field| field.is_empty());
            let class = if is_empty {
                0.0
            } else {
                one(column).filter(|&class| is_byte(class))?
            };
            points.classes.push(class as u8);
        }
        let count = points.len();
        let intensity = columns.intensity.and_then(one).map(|value| value as f32);
        push_optional(&mut points.intensities, count, intensity, f32::NAN);
        let colour = columns
            .colour
            .and_then(three)
            .and_then(|channels| self.colour(channels));
        push_optional(&mut points.colours, count, colour, [0; 4]);
        let normal = columns
            .normal
            .and_then(three)
            .map(|parts| DVec3::from(parts).normalize_or_zero().as_vec3());
        push_optional(&mut points.normals, count, normal, glam::Vec3::ZERO);
        points.positions.push(position);
        Some(())
    }
}
