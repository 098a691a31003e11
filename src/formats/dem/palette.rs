//! A DEM's palette names kinds of ground, not heights. This decides which kind a sample is.

/// The palette's entries for ground, and their places within that range.
const GROUND: std::ops::Range<usize> = 32..50;
const WATER: usize = 0;
const FIRST_BAND: usize = 2;
const BANDS: i32 = 12;
const CLIFF: usize = 14;

/// For a file whose writer left the palette black: water, sky, trees, dirt, snow, cliff.
const BUILT_IN: [u32; 15] = [
    0x32326b, 0, 0x205000, 0x306020, 0x406030, 0x506030, 0x605010, 0x706030, 0x807050, 0x908070,
    0x8c8c8c, 0xb0b0b0, 0xb0b0b0, 0xb0b0b0, 0x606060,
];

pub struct Palette {
    /// Of gentle ground, for each height from zero to the greatest.
    by_height: Vec<[u8; 4]>,
    cliff: [u8; 4],
}

impl Palette {
    /// `stored` holds 256 entries of an unused byte, red, green and blue.
    pub fn new(stored: &[u8], heights: &[i16]) -> Self {
        let opaque = |[_, r, g, b]: [u8; 4]| [r, g, b, 255];
        let mut colours: Vec<[u8; 4]> = stored.as_chunks().0[GROUND]
            .iter()
            .copied()
            .map(opaque)
            .collect();
        if colours.iter().all(|colour| colour[..3] == [0; 3]) {
            colours = BUILT_IN.map(|rgb| opaque(rgb.to_be_bytes())).into();
        }
        let (low, high) = heights
            .iter()
            .fold((i16::MAX, i16::MIN), |(low, high), &height| {
                (low.min(height), high.max(height))
            });
        let low = i32::from(low.max(0));
        let high = i32::from(high.max(0));
        let band = |height: i32| {
            (BANDS * (height - low))
                .checked_div(high - low)
                .unwrap_or(0)
                .clamp(0, BANDS - 1)
        };
        let land = (1..=high).map(|height| colours[FIRST_BAND + band(height) as usize]);
        Self {
            by_height: [colours[WATER]].into_iter().chain(land).collect(),
            cliff: colours[CLIFF],
        }
    }

    #[inline]
    pub fn colour(&self, height: i16, steep: bool) -> [u8; 4] {
        if steep && height > 0 {
            self.cliff
        } else {
            self.by_height[height.max(0) as usize]
        }
    }
}
