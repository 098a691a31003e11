//! Numbers as people read them. JSON and CSV keep every digit instead.

use glam::DVec3;

/// With this many decimals, and never "-0.000".
pub fn fixed(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$}");
    if text.bytes().all(|byte| matches!(byte, b'-' | b'0' | b'.')) {
        text.replace('-', "")
    } else {
        text
    }
}

/// To the millimetre, and finer below a decimetre.
pub fn metres(value: f64) -> String {
    format!(
        "{} m",
        fixed(
            value,
            if value != 0.0 && value.abs() < 0.1 {
                4
            } else {
                3
            }
        )
    )
}

pub fn square_metres(value: f64) -> String {
    format!("{} m²", fixed(value, if value.abs() < 0.1 { 6 } else { 3 }))
}

pub fn cubic_metres(value: f64) -> String {
    format!(
        "{} m³",
        fixed(
            value,
            if value != 0.0 && value.abs() < 0.1 {
                6
            } else {
                3
            }
        )
    )
}

/// Rounded down, so that only the whole is 100%.
pub fn percent(share: f64) -> String {
    format!(
        "{}%",
        (share * 1000.0 + 1e-9)
            .floor()
            .min(if share < 1.0 { 999.0 } else { 1000.0 })
            / 10.0
    )
}

pub fn degrees(value: f64) -> String {
    format!("{}°", fixed(value, 2))
}

pub fn or_dash(value: Option<f64>, write: fn(f64) -> String) -> String {
    value.map_or_else(|| "–".to_owned(), write)
}

pub fn vector(value: DVec3) -> String {
    value.to_array().map(|part| fixed(part, 3)).join(", ")
}

/// "1,234,567".
pub fn grouped(count: usize) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// The greatest of 1, 2 or 5 times a power of ten that is no more than this.
pub fn round_length(most: f64) -> f64 {
    let power = 10f64.powi(most.log10().floor() as i32);
    [5.0, 2.0]
        .into_iter()
        .find(|step| step * power <= most)
        .unwrap_or(1.0)
        * power
}

/// Text that stays text in HTML, XML and SVG.
pub fn markup(text: &str) -> String {
    let text = text.replace(
        |letter: char| {
            letter.is_control() && !letter.is_ascii_whitespace()
                || matches!(letter, '\u{c}' | '\u{fffe}' | '\u{ffff}')
        },
        "\u{fffd}",
    );
    [
        ('&', "&amp;"),
        ('<', "&lt;"),
        ('>', "&gt;"),
        ('"', "&quot;"),
        ('\'', "&#39;"),
    ]
    .into_iter()
    .fold(text, |text, (letter, entity)| text.replace(letter, entity))
}

/// A credit in HTML as a line of plain text.
pub fn text_of_markup(html: &str) -> String {
    const MOST_LETTERS: usize = 300;
    const ENTITIES: [(&str, &str); 6] = [
        ("&copy;", "©"),
        ("&nbsp;", " "),
        ("&quot;", "\""),
        ("&lt;", "<"),
        ("&gt;", ">"),
        ("&amp;", "&"),
    ];
    let mut pieces = html.split('<');
    let first = pieces.next().unwrap_or_default();
    let after_tags = pieces.map(|piece| piece.split_once('>').map_or(piece, |split| split.1));
    let text: String = [first].into_iter().chain(after_tags).collect();
    let text = ENTITIES
        .iter()
        .fold(text, |text, (entity, letter)| text.replace(entity, letter));
    let words: Vec<&str> = text.split_whitespace().collect();
    words.join(" ").chars().take(MOST_LETTERS).collect()
}

pub fn megabytes(bytes: usize) -> String {
    format!("{} MB", grouped(bytes.div_ceil(1_000_000)))
}

/// "1 tile", "2 tiles".
pub fn counted(count: usize, noun: &str) -> String {
    match (count, noun.ends_with("ch")) {
        (1, _) => format!("1 {noun}"),
        (_, true) => format!("{count} {noun}es"),
        _ => format!("{count} {noun}s"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well() {
        assert_eq!(
            [metres(-1e-9), metres(0.01234), metres(1641.80149)],
            ["0.0000 m", "0.0123 m", "1641.801 m"]
        );
        assert_eq!([grouped(12), grouped(1_002_003)], ["12", "1,002,003"]);
    }
}
