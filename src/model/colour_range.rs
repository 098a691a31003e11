//! Colours whose type does not say what white is: floats from 0 to 1 or to 255, and wide integers
//! that hold bytes.

/// Rounding and tone mapping leave values a little over the top of their range.
const OVERSHOOT: f64 = 1.5;

/// The value that stands for white among all of a file's channels: 1, 255 or 65,535.
pub fn white_level(channels: impl Iterator<Item = f64>) -> f64 {
    let mut largest: f64 = 0.0;
    let mut sum: f64 = 0.0;
    let mut count: f64 = 0.0;
    let mut all_whole = true;
    for value in channels.filter(|value| value.is_finite()) {
        largest = largest.max(value);
        sum += value;
        count += 1.0;
        all_whole &= value.fract() == 0.0;
    }
    // A few highlights far over 1 do not make the rest bytes.
    let is_of_bytes = largest > OVERSHOOT && (all_whole || sum > count);
    match is_of_bytes {
        true if largest > 255.0 * OVERSHOOT => 65_535.0,
        true => 255.0,
        false => 1.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_range_is_told_from_all_values_together() {
        let white = |values: &[f64]| white_level(values.iter().copied());
        assert_eq!(white(&[1.004, 0.4, f64::NAN]), 1.0);
        assert_eq!(white(&[2.5, 0.1, 0.1, 0.2]), 1.0);
        assert_eq!(white(&[0.0, 0.0, 1.0, 2.0]), 255.0);
        assert_eq!(white(&[200.5, 0.5]), 255.0);
        assert_eq!(white(&[51_400.0, 12.0]), 65_535.0);
    }
}
