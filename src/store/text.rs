//! Text as people really save it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::base::error::{Error, Result, fail};
use crate::base::limits::XML_DEPTH;

const DOS_END_OF_FILE: u8 = 0x1a;
const PLACEHOLDER_WITHIN_BYTES: usize = 512;

/// UTF-8 or UTF-16, with or without a byte-order mark; anything else is taken as Windows-1252.
pub fn decode_text(bytes: &[u8]) -> Cow<'_, str> {
    // DOS ended text with this mark. After a NUL it is half of a character.
    let bytes = match bytes {
        [text @ .., DOS_END_OF_FILE] if !text.ends_with(&[0]) => text,
        _ => bytes,
    };
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        (None, [1..=255, 0, _, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, 0, _, ..]) => UTF_16BE,
        _ if let Ok(text) = str::from_utf8(bytes) => return Cow::Borrowed(text),
        _ => {
            // One stray byte does not make UTF-8 something else.
            let vote = |chunk: std::str::Utf8Chunk| {
                chunk
                    .valid()
                    .chars()
                    .filter(|letter| !letter.is_ascii())
                    .count() as i64
                    - chunk.invalid().len() as i64
            };
            if bytes.utf8_chunks().map(vote).sum::<i64>() > 0 {
                encoding_rs::UTF_8
            } else {
                WINDOWS_1252
            }
        }
    };
    encoding.decode(bytes).0
}

/// Says what a file is, if it is one of the things that commonly stand in the place of data.
pub fn detect_placeholder_file(bytes: &[u8]) -> Option<&'static str> {
    let start = decode_text(&bytes[..bytes.len().min(PLACEHOLDER_WITHIN_BYTES)])
        .trim_start()
        .to_ascii_lowercase();
    if bytes.is_empty() {
        Some("the file is empty")
    } else if start.starts_with("version https://git-lfs") {
        Some("this is a Git LFS pointer, not the data; fetch the file with `git lfs pull`")
    } else if start.starts_with("<!doctype html") || start.starts_with("<html") {
        Some("this is a web page (HTML), not the data; the download probably failed")
    } else if start.contains("<error>") && start.contains("<code>") && start.starts_with('<') {
        Some("this is a server's error message, not the data; the download probably failed")
    } else {
        None
    }
}

/// A document type is refused, and with it every entity that could expand.
pub fn parse_xml(text: &str) -> Result<roxmltree::Document<'_>> {
    if let Some(what) = detect_placeholder_file(text.as_bytes()) {
        fail!(Placeholder, "{what}");
    }
    if nesting(text) > XML_DEPTH {
        fail!(
            OverLimit,
            "XML elements nest deeper than the limit of {XML_DEPTH}"
        );
    }
    roxmltree::Document::parse(text.trim_start())
        .map_err(|cause| Error::wrapping(cause).at("bad XML"))
}

/// A quick estimate, made first because the parser recurses.
fn nesting(text: &str) -> usize {
    let mut depth = 0usize;
    let mut deepest = 0;
    for tag in text.split('<').skip(1) {
        if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !tag.starts_with(['?', '!'])
            && !tag
                .split('>')
                .next()
                .is_some_and(|inside| inside.ends_with('/'))
        {
            depth += 1;
            deepest = deepest.max(depth);
        }
    }
    deepest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn common_encodings_read_alike() {
        let utf16: Vec<u8> = "Süd".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [
            &b"S\xc3\xbcd"[..],
            b"\xef\xbb\xbfS\xc3\xbcd",
            b"S\xfcd",
            &utf16,
            &[&[0xff, 0xfe], &utf16[..]].concat(),
        ] {
            assert_eq!(decode_text(bytes), "Süd");
        }
    }

    #[test]
    fn entities_and_deep_nesting_are_refused() {
        assert!(parse_xml("<!DOCTYPE a [<!ENTITY b 'c'>]><a>&b;</a>").is_err());
        assert!(
            parse_xml(&"<a>".repeat(100_000))
                .unwrap_err()
                .to_string()
                .contains("nest")
        );
    }

    #[test]
    fn a_stray_byte_costs_only_itself() {
        assert_eq!(
            super::decode_text(b"F\xc3\xb6r\xc3\xa9 \xeb"),
            "Föré \u{fffd}"
        );
    }
}
