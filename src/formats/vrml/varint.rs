//! The binary draft's integers: seven bits a byte, the highest first, with the top bit set on all
//! but the last.

use crate::base::error::Result;
use crate::store::Reader;

const MOST_BYTES: u32 = 5;
const VALUE_BITS: u8 = 0x7f;
const CONTINUES: u8 = 0x80;

/// The value, and how many bits it was given.
fn groups(reader: &mut Reader, what: &str) -> Result<(u64, u32)> {
    let mut value = 0;
    for count in 1..=MOST_BYTES {
        let byte = reader.u8(what)?;
        value = value << 7 | u64::from(byte & VALUE_BITS);
        if byte < CONTINUES {
            return Ok((value, 7 * count));
        }
    }
    Err(Reader::fault(
        reader.offset - MOST_BYTES as usize,
        format_args!("{what} is longer than 5 bytes"),
    ))
}

pub fn read_unsigned(reader: &mut Reader, what: &str) -> Result<usize> {
    groups(reader, what).map(|(value, _)| value as u32 as usize)
}

pub fn read_signed(reader: &mut Reader, what: &str) -> Result<i64> {
    groups(reader, what).map(|(value, bits)| (value << (64 - bits)) as i64 >> (64 - bits))
}

/// A number of items that take at least a byte each.
pub fn read_count(reader: &mut Reader, what: &str) -> Result<usize> {
    let start = reader.offset;
    let count = read_unsigned(reader, what)?;
    if count > reader.remaining() {
        Err(Reader::fault(
            start,
            format_args!("{what} is {count}, more than the file can hold"),
        ))
    } else {
        Ok(count)
    }
}

fn write_groups(out: &mut Vec<u8>, value: i64, bits: u32) {
    out.extend(
        (0..bits.div_ceil(7).max(1))
            .rev()
            .map(|group| (value >> (7 * group)) as u8 & VALUE_BITS | u8::from(group > 0) << 7),
    );
}

pub fn write_unsigned(out: &mut Vec<u8>, value: usize) {
    write_groups(
        out,
        (value as u32).into(),
        32 - (value as u32).leading_zeros(),
    );
}

pub fn write_signed(out: &mut Vec<u8>, value: i64) {
    write_groups(out, value, 65 - (value ^ value >> 63).leading_zeros());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_have_the_bytes_that_the_draft_implies() {
        for (value, bytes) in [
            (1, &[1][..]),
            (63, &[0x3f]),
            (64, &[0x80, 0x40]),
            (-1, &[0x7f]),
            (-64, &[0x40]),
            (-65, &[0xff, 0x3f]),
        ] {
            let mut written = Vec::new();
            write_signed(&mut written, value);
            assert_eq!(
                (
                    &written[..],
                    read_signed(&mut Reader::new(bytes, crate::store::ByteOrder::Big), "")
                ),
                (bytes, Ok(value))
            );
        }
        let mut written = Vec::new();
        [0, 128, u32::MAX as usize]
            .into_iter()
            .for_each(|value| write_unsigned(&mut written, value));
        assert_eq!(written, [0, 0x81, 0, 0x8f, 0xff, 0xff, 0xff, 0x7f]);
    }
}
