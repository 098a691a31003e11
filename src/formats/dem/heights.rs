//! The grid of a Vista DEM, plain or compressed.

use crate::base::error::Result;
use crate::base::simd::with_widest_vectors;
use crate::model::Violations;
use crate::store::{ByteOrder, Reader};

/// The sum of the steps between neighbours, across and down.
fn roughness(raw: &[[u8; 2]], columns: usize, decode: impl Fn([u8; 2]) -> i16) -> u64 {
    with_widest_vectors(
        #[inline(always)]
        || {
            let across = raw.chunks_exact(columns).map(|row| (row, &row[1..]));
            let mut sum: u64 = 0;
            for (from, to) in across.chain([(raw, &raw[columns..])]) {
                for (&from, &to) in from.iter().zip(to) {
                    sum += u64::from(decode(from).abs_diff(decode(to)));
                }
            }
            sum
        },
    )
}

/// Nothing states the byte order of plain heights, so the one that gives smoother ground is taken.
pub fn read_plain(
    reader: &mut Reader,
    [columns, rows]: [usize; 2],
) -> Result<(Vec<i16>, ByteOrder)> {
    let raw: &[[u8; 2]] = reader.items(columns * rows, "the heights")?;
    let (big, little) = rayon::join(
        || roughness(raw, columns, i16::from_be_bytes),
        || roughness(raw, columns, i16::from_le_bytes),
    );
    let order = if big < little {
        ByteOrder::Big
    } else {
        ByteOrder::Little
    };
    Ok((
        raw.iter()
            .map(|&pair| i16::from_le_bytes(order.little(pair)))
            .collect(),
        order,
    ))
}

/// Each row is a length and then run-length coded steps from one height to the next.
pub fn decompress(
    reader: &mut Reader,
    [columns, rows]: [usize; 2],
    violations: &mut Violations,
) -> Result<Vec<i16>> {
    // Find every row before allocating for any.
    let mut packed_rows: Vec<(usize, &[u8])> = Vec::new();
    for row in 0..rows {
        let length = reader.u16("the length of a row")?;
        packed_rows.push((
            reader.offset,
            reader.take(length.into(), format_args!("row {row} of {rows}"))?,
        ));
    }
    let mut heights: Vec<i16> = Vec::new();
    let mut steps: Vec<u8> = Vec::new();
    for (row, (offset, packed)) in packed_rows.into_iter().enumerate() {
        steps.clear();
        let whole_runs = expand_runs(packed, 3 * columns, &mut steps);
        let Some(spare) = apply_steps(&steps, columns, &mut heights) else {
            let found = heights.len() - row * columns;
            return Err(Reader::fault(
                offset,
                format_args!("row {row} holds {found} of its {columns} samples"),
            ));
        };
        if spare > 0 || !whole_runs {
            violations.add(
                format_args!("byte {offset}, row {row}"),
                "a row has spare bytes",
            );
        }
    }
    Ok(heights)
}

/// PackBits, except that −128 is a run too. Returns whether the runs end with the bytes and within
/// `enough`.
fn expand_runs(mut packed: &[u8], enough: usize, steps: &mut Vec<u8>) -> bool {
    while let [control, rest @ ..] = packed {
        if rest.is_empty() || steps.len() > enough {
            return false;
        }
        let control = isize::from(*control as i8);
        let used = if control >= 0 {
            control as usize + 1
        } else {
            1
        };
        if control >= 0 {
            steps.extend(rest.iter().take(used));
        } else {
            steps.extend(std::iter::repeat_n(rest[0], (1 - control) as usize));
        }
        let Some(later) = rest.get(used..) else {
            return false;
        };
        packed = later;
    }
    true
}

/// Returns how many bytes are left over, or `None` if the row ends early.
fn apply_steps(steps: &[u8], columns: usize, heights: &mut Vec<i16>) -> Option<usize> {
    const WHOLE_HEIGHT: u8 = 0x80;
    let (first, mut rest) = steps.split_first_chunk()?;
    let mut height = i16::from_be_bytes(*first);
    heights.push(height);
    for _ in 1..columns {
        (height, rest) = match rest {
            [WHOLE_HEIGHT, high, low, rest @ ..] => (i16::from_be_bytes([*high, *low]), rest),
            [] | [WHOLE_HEIGHT, ..] => return None,
            [step, rest @ ..] => (height.wrapping_add((*step as i8).into()), rest),
        };
        heights.push(height);
    }
    Some(rest.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_cross_the_boundaries_of_steps() {
        // Height 0x0101, 127 steps of +1 in a run of 129, a whole height, and a step of −2.
        let row = [0, 7, 0x80, 1, 3, 0x80, 0xff, 0x38, 0xfe];
        let mut violations = Violations::default();
        let heights = decompress(
            &mut Reader::new(&row, ByteOrder::Big),
            [130, 1],
            &mut violations,
        )
        .unwrap();
        assert_eq!((heights[0], &heights[127..]), (257, &[384, -200, -202][..]));
        assert!(violations.list().is_empty());
        let short = decompress(
            &mut Reader::new(&row, ByteOrder::Big),
            [131, 1],
            &mut violations,
        )
        .unwrap_err();
        assert_eq!(
            short.to_string(),
            "byte 2: row 0 holds 130 of its 131 samples"
        );
    }
}
