//! Seeded damage to a file.

pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ mixed >> 31) as usize % bound.max(1)
    }

    fn of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// Mostly near a byte that is not zero, since some headers are nearly all padding.
    fn place(&mut self, bytes: &[u8]) -> usize {
        let at = (0..40)
            .map(|_| self.below(bytes.len()))
            .find(|&at| bytes[at] != 0)
            .unwrap_or(0);
        (at + self.below(8)).saturating_sub(4).min(bytes.len() - 1)
    }
}

const WORDS: [u32; 14] = [
    0,
    1,
    2,
    255,
    0x7fff,
    0xffff,
    0x1_0001,
    0x100_0000,
    0x7fff_ffff,
    0x8000_0000,
    !0,
    0x7f80_0000,
    0x7f7f_ffff,
    0x7fef_ffff,
];
const NUMBERS: [&str; 16] = [
    "0",
    "-1",
    "1",
    "2",
    "64",
    "65536",
    "2147483647",
    "-2147483648",
    "4294967296",
    "18446744073709551615",
    "1e14",
    "1e308",
    "-1e308",
    "1e-300",
    "nan",
    "inf",
];

/// One to three of: a cut, a flipped bit, a splice, and a huge count.
pub fn damaged(original: &[u8], random: &mut Random) -> Vec<u8> {
    let mut bytes = original.to_vec();
    let is_text = !original.contains(&0);
    for _ in 0..random.of(&[1, 1, 2, 3]) {
        if bytes.is_empty() {
            break;
        }
        let (at, from) = (random.place(&bytes), random.place(&bytes));
        let longest = random.of(&[4, 16, 200]);
        let piece = bytes[from..bytes.len().min(from + 1 + random.below(longest))].to_vec();
        let end = bytes.len().min(at + piece.len());
        match random.below(12) {
            0 => bytes.truncate(at),
            1..=3 => bytes[at] ^= 1 << random.below(8),
            4 => drop(bytes.splice(at..at, piece)),
            5 => drop(bytes.splice(at..end, piece)),
            6 => drop(bytes.drain(at..end)),
            _ if is_text => {
                let start = (at..bytes.len())
                    .find(|&at| bytes[at].is_ascii_digit())
                    .unwrap_or(at);
                let length = bytes[start..]
                    .iter()
                    .take_while(|byte| byte.is_ascii_digit() || **byte == b'.')
                    .count();
                bytes.splice(start..start + length, random.of(&NUMBERS).bytes());
            }
            _ => {
                let word = random.of(&[u32::to_le_bytes, u32::to_be_bytes])(random.of(&WORDS));
                let start = at & !random.of(&[0, 3]);
                bytes[start..]
                    .iter_mut()
                    .zip(word)
                    .for_each(|(byte, new)| *byte = new);
            }
        }
    }
    bytes
}
