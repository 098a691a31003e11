//! Points as bytes, with no loss. Each value is stored as its distance from the least of its
//! column, in as few bytes as the column needs. A point from a LAS file takes about nine, and
//! decoding is far quicker than LAZ.

use glam::{DVec3, Vec3};

use crate::base::error::{Result, fail};
use crate::model::{Lattice, Points};
use crate::store::Reader;

/// Text has so many decimals, as a rule.
const USUAL_DECIMALS: [i32; 3] = [3, 4, 6];

const ON_LATTICE: u8 = 1;
const HAS_INTENSITIES: u8 = 2;
const INTENSITIES_ARE_WHOLE: u8 = 4;
const HAS_CLASSES: u8 = 8;
const HAS_COLOURS: u8 = 16;
const HAS_NORMALS: u8 = 32;

/// Each value is read and written as eight bytes, of which only the first count.
const WORD_BYTES: usize = 8;

fn write_column(out: &mut Vec<u8>, values: impl Iterator<Item = i64>) {
    let values: Vec<i64> = values.collect();
    let first = values.first().copied().unwrap_or(0);
    let mut least = first;
    let mut greatest = first;
    let mut varying_bits: i64 = 0;
    for &value in &values {
        least = least.min(value);
        greatest = greatest.max(value);
        varying_bits |= value ^ first;
    }
    let shift = varying_bits.trailing_zeros() % i64::BITS;
    let span = greatest.abs_diff(least) >> shift;
    let width = (u64::BITS - span.leading_zeros()).div_ceil(8) as usize;
    out.extend(least.to_le_bytes());
    out.extend([shift as u8, width as u8]);

    let start = out.len();
    out.resize(start + values.len() * width + WORD_BYTES, 0);
    for (index, value) in values.into_iter().enumerate() {
        let word = (value.abs_diff(least) >> shift).to_le_bytes();
        out[start + index * width..][..WORD_BYTES].copy_from_slice(&word);
    }
}

struct Column<'a> {
    least: i64,
    shift: u32,
    width: usize,
    mask: u64,
    bytes: &'a [u8],
}

impl<'a> Column<'a> {
    fn read(reader: &mut Reader<'a>, count: usize) -> Result<Self> {
        let least = reader.u64("a column")? as i64;
        let shift = u32::from(reader.u8("a column")?);
        let width = usize::from(reader.u8("a column")?);
        if width > WORD_BYTES || shift >= u64::BITS {
            fail!(Malformed, "a column of points is damaged");
        }
        Ok(Self {
            least,
            shift,
            width,
            mask: ((1u128 << (8 * width)) - 1) as u64,
            bytes: reader.take(count * width + WORD_BYTES, "a column")?,
        })
    }

    #[inline]
    fn value(&self, index: usize) -> i64 {
        let word = self.bytes[index * self.width..].first_chunk().copied();
        let stored = u64::from_le_bytes(word.unwrap_or_default()) & self.mask;
        self.least.wrapping_add((stored << self.shift) as i64)
    }
}

/// Reads the next `N` columns, and makes one value of each row.
fn read_rows<const N: usize, T>(
    reader: &mut Reader,
    count: usize,
    make: impl Fn([i64; N]) -> T,
) -> Result<Vec<T>> {
    let mut columns: Vec<Column> = Vec::with_capacity(N);
    for _ in 0..N {
        columns.push(Column::read(reader, count)?);
    }
    let row = |index: usize| make(std::array::from_fn(|column| columns[column].value(index)));
    Ok((0..count).map(row).collect())
}

/// `own_lattice` is that of the file, if it has one.
pub fn encode(points: &Points, own_lattice: Option<Lattice>, out: &mut Vec<u8>) {
    let mut lattices = own_lattice
        .into_iter()
        .chain(USUAL_DECIMALS.map(Lattice::decimal));
    let lattice = lattices.find(|lattice| lattice.holds(&points.positions));
    let are_whole = points
        .intensities
        .iter()
        .all(|&value| value as i32 as f32 == value);
    let flags = [
        (ON_LATTICE, lattice.is_some()),
        (HAS_INTENSITIES, !points.intensities.is_empty()),
        (INTENSITIES_ARE_WHOLE, are_whole),
        (HAS_CLASSES, !points.classes.is_empty()),
        (HAS_COLOURS, !points.colours.is_empty()),
        (HAS_NORMALS, !points.normals.is_empty()),
    ];
    out.push(
        flags
            .iter()
            .map(|&(flag, is_set)| flag * u8::from(is_set))
            .sum(),
    );
    out.extend((points.len() as u32).to_le_bytes());
    out.extend((points.record_length() as u32).to_le_bytes());

    write_positions(out, &points.positions, lattice);
    if !points.intensities.is_empty() {
        let stored = |&value: &f32| {
            if are_whole {
                value as i64
            } else {
                value.to_bits().into()
            }
        };
        write_column(out, points.intensities.iter().map(stored));
    }
    if !points.classes.is_empty() {
        write_column(out, points.classes.iter().map(|&class| class.into()));
    }
    if !points.colours.is_empty() {
        for channel in 0..4 {
            write_column(
                out,
                points.colours.iter().map(|colour| colour[channel].into()),
            );
        }
    }
    if !points.normals.is_empty() {
        for axis in 0..3 {
            write_column(
                out,
                points
                    .normals
                    .iter()
                    .map(|normal| normal[axis].to_bits().into()),
            );
        }
    }
    out.extend_from_slice(&points.records);
}

fn write_positions(out: &mut Vec<u8>, positions: &[DVec3], lattice: Option<Lattice>) {
    let Some(lattice) = lattice else {
        for axis in 0..3 {
            write_column(
                out,
                positions
                    .iter()
                    .map(|position| position[axis].to_bits() as i64),
            );
        }
        return;
    };
    write_vector(out, lattice.steps_per_metre);
    write_vector(out, lattice.origin);
    for axis in 0..3 {
        write_column(
            out,
            positions
                .iter()
                .map(|&position| lattice.steps(position)[axis] as i64),
        );
    }
}

pub fn write_vector(out: &mut Vec<u8>, vector: DVec3) {
    out.extend(vector.to_array().map(f64::to_le_bytes).as_flattened());
}

pub fn decode(reader: &mut Reader) -> Result<Points> {
    let flags = reader.u8("a block")?;
    let has = |flag: u8| flags & flag != 0;
    let count = reader.u32("a block")? as usize;
    let record_length = reader.u32("a block")? as usize;

    let mut points = Points::default();
    if has(ON_LATTICE) {
        let lattice = Lattice {
            steps_per_metre: reader.vector("a lattice")?,
            origin: reader.vector("a lattice")?,
        };
        let position = |steps: [i64; 3]| lattice.position(steps.map(|step| step as f64).into());
        points.positions = read_rows(reader, count, position)?;
    } else {
        let position = |bits: [i64; 3]| DVec3::from(bits.map(|bits| f64::from_bits(bits as u64)));
        points.positions = read_rows(reader, count, position)?;
    }
    if has(HAS_INTENSITIES) && has(INTENSITIES_ARE_WHOLE) {
        points.intensities = read_rows(reader, count, |[value]| value as f32)?;
    } else if has(HAS_INTENSITIES) {
        points.intensities = read_rows(reader, count, |[bits]| f32::from_bits(bits as u32))?;
    }
    if has(HAS_CLASSES) {
        points.classes = read_rows(reader, count, |[class]| class as u8)?;
    }
    if has(HAS_COLOURS) {
        points.colours = read_rows(reader, count, |colour: [i64; 4]| {
            colour.map(|part| part as u16)
        })?;
    }
    if has(HAS_NORMALS) {
        let normal = |bits: [i64; 3]| Vec3::from(bits.map(|bits| f32::from_bits(bits as u32)));
        points.normals = read_rows(reader, count, normal)?;
    }
    points.records = reader.take(count * record_length, "records")?.to_vec();
    Ok(points)
}
