//! Numbers in text, quickly.

/// The decimal number at the start of these bytes, correctly rounded, and its length.
#[inline]
pub fn leading_number(bytes: &[u8]) -> Option<(f64, usize)> {
    // The crate would take a name that begins with "inf" or "nan" for a number.
    let is_numeric = matches!(
        bytes,
        [b'0'..=b'9' | b'.', ..] | [b'-' | b'+', b'0'..=b'9' | b'.', ..]
    );
    if !is_numeric {
        return None;
    }
    let (value, length) = fast_float2::parse_partial(bytes).ok()?;
    let has_broken_exponent = matches!(bytes.get(length), Some(b'e' | b'E'));
    (!has_broken_exponent).then_some((value, length))
}

/// A whole word as a number, which may be `nan` or `inf`.
pub fn word_number(word: &[u8]) -> Option<f64> {
    leading_number(word)
        .filter(|found| found.1 == word.len())
        .map(|found| found.0)
        .or_else(|| str::from_utf8(word).ok()?.parse().ok())
        .or_else(|| is_windows_non_number(word).then_some(f64::NAN))
}

/// Microsoft's C library prints `-nan(ind)` and, before 2015, `-1.#IND00`, `1.#QNAN` or `1.#INF`.
fn is_windows_non_number(word: &[u8]) -> bool {
    let word = word.to_ascii_lowercase();
    let unsigned = word
        .strip_prefix(b"-")
        .or(word.strip_prefix(b"+"))
        .unwrap_or(&word);
    unsigned.starts_with(b"1.#") || unsigned.starts_with(b"nan(") && unsigned.ends_with(b")")
}

/// What to add to a syntax error at this offset, if a comma stands between two digits just before
/// or after it.
pub fn decimal_comma_hint(bytes: &[u8], offset: usize) -> &'static str {
    let near = bytes
        .get(offset.saturating_sub(12)..bytes.len().min(offset + 4))
        .unwrap_or_default();
    let is_one =
        |three: &[u8]| three[0].is_ascii_digit() && three[1] == b',' && three[2].is_ascii_digit();
    if near.windows(3).any(is_one) {
        "; a number needs a decimal point, not a comma"
    } else {
        ""
    }
}

/// The line and column of an offset, with any kind of line end.
pub fn line_and_column(bytes: &[u8], offset: usize) -> String {
    let before = &bytes[..offset.min(bytes.len())];
    let ends_line = |at: &usize| {
        before[*at] == b'\n' || before[*at] == b'\r' && bytes.get(at + 1) != Some(&b'\n')
    };
    let (lines, start) = (0..before.len())
        .filter(ends_line)
        .fold((1, 0), |(lines, _), at| (lines + 1, at + 1));
    format!(
        "line {lines}, column {}",
        String::from_utf8_lossy(&before[start..]).chars().count() + 1
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]
        #[test]
        fn it_agrees_with_the_standard_library(text in "[-+]?[0-9]{0,12}\\.?[0-9]{0,9}([eE][-+]?[0-9]{1,2})?") {
            prop_assert_eq!(super::leading_number(format!("{text},").as_bytes()), text.parse().ok().map(|value| (value, text.len())));
        }
    }
}
