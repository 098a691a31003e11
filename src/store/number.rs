//! Numbers in text, quickly.

const POWERS_OF_TEN: [f64; 16] = [
    1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
];

/// The decimal number at the start of these bytes, correctly rounded, and its length.
#[inline]
pub fn leading_number(bytes: &[u8]) -> Option<(f64, usize)> {
    let signed = matches!(bytes.first(), Some(b'-' | b'+'));
    let (mut at, mut digits, mut mantissa, mut point) = (usize::from(signed), 0, 0u64, None);
    loop {
        match bytes.get(at) {
            Some(&digit @ b'0'..=b'9') => {
                (mantissa, digits) = (
                    mantissa
                        .wrapping_mul(10)
                        .wrapping_add((digit - b'0').into()),
                    digits + 1,
                )
            }
            Some(b'.') if point.is_none() => point = Some(digits),
            _ => break,
        }
        at += 1;
    }
    let has_exponent = matches!(bytes.get(at), Some(b'e' | b'E'));
    if (1..=15).contains(&digits) && !has_exponent {
        // Both are exact, so the quotient is rounded once.
        let value = mantissa as f64 / POWERS_OF_TEN[digits - point.unwrap_or(digits)];
        return Some((if bytes[0] == b'-' { -value } else { value }, at));
    }
    if has_exponent {
        at += 1 + usize::from(matches!(bytes.get(at + 1), Some(b'-' | b'+')));
        at += bytes[at..]
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count();
    }
    Some((str::from_utf8(&bytes[..at]).ok()?.parse().ok()?, at))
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

/// What to add to a syntax error at this offset, if a comma stands between two digits just before or after it.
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
