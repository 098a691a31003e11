//! Deflated 32-bit floats with TIFF's floating-point predictor, as most elevation models are stored.
//!
//! The crate reads these too, but undoing the predictor there takes longer than inflating.

use flate2::{Decompress, FlushDecompress};

const FLOAT_BYTES: usize = size_of::<f32>();

/// The top left `kept` columns and rows of a block that is stored so many columns wide, in native
/// byte order. `None` if the bytes do not hold them.
pub fn decode(packed: &[u8], stored_size: [usize; 2], kept: [usize; 2]) -> Option<Vec<u8>> {
    let row_bytes = stored_size[0] * FLOAT_BYTES;
    // Deflate packs no better, so a small file cannot ask for much memory.
    const MOST_EXPANSION: usize = 1040;
    if row_bytes * stored_size[1] > packed.len().saturating_mul(MOST_EXPANSION) {
        return None;
    }
    // With room to spare, the stream ends and its checksum is tested.
    let mut planes: Vec<u8> = Vec::with_capacity(row_bytes * stored_size[1] + 1);
    let status = Decompress::new(true)
        .decompress_vec(packed, &mut planes, FlushDecompress::Finish)
        .ok()?;
    if status != flate2::Status::StreamEnd || planes.len() < row_bytes * kept[1] {
        return None;
    }
    let mut floats: Vec<[u8; FLOAT_BYTES]> = Vec::with_capacity(kept[0] * kept[1]);
    for row in planes.chunks_exact_mut(row_bytes).take(kept[1]) {
        let mut sum: u8 = 0;
        for byte in row.iter_mut() {
            sum = sum.wrapping_add(*byte);
            *byte = sum;
        }
        let [first, second, third, last] =
            [0, 1, 2, 3].map(|plane| &row[plane * stored_size[0]..][..kept[0]]);
        let bytes = first.iter().zip(second).zip(third.iter().zip(last));
        let joined = |((&a, &b), (&c, &d)): ((&u8, &u8), (&u8, &u8))| {
            u32::from(a) << 24 | u32::from(b) << 16 | u32::from(c) << 8 | u32::from(d)
        };
        floats.extend(bytes.map(joined).map(u32::to_ne_bytes));
    }
    Some(floats.into_flattened())
}
