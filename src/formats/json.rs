//! What glTF and 3D Tiles share: JSON documents, and the URIs in them.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use percent_encoding::percent_decode_str;
use serde::de::DeserializeOwned;

use crate::base::error::{Context, Error, ErrorKind, Result, fail};
use crate::store::{Location, decode_text, detect_placeholder_file};

/// Whether a file starts as a JSON object does, and has one of these keys anywhere in `start`.
pub fn has_any_key(start: &[u8], keys: &[&str]) -> bool {
    const OPENING_BYTES: usize = 256;
    let opening = decode_text(&start[..start.len().min(OPENING_BYTES)]);
    if !opening.trim_start().starts_with('{') {
        return false;
    }
    let text = decode_text(start);
    keys.iter().any(|key| text.contains(&format!("\"{key}\"")))
}

/// In any common encoding. Binary containers pad it with spaces, and some with zeros.
pub fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    if let Some(what) = detect_placeholder_file(bytes) {
        fail!(Placeholder, "{what}");
    }
    let text = decode_text(bytes);
    serde_json::from_str(text.trim_end_matches(['\0', ' ', '\u{1a}'])).map_err(|cause| {
        let what = if cause.is_eof() {
            "the JSON is cut short"
        } else {
            "the JSON is not understood"
        };
        Error::new(ErrorKind::Malformed, cause).at(what)
    })
}

/// The bytes of a `data:` URI. `None` for any other.
pub fn data_in(uri: &str) -> Option<Result<Vec<u8>>> {
    let (media_type, data) = uri.strip_prefix("data:")?.split_once(',')?;
    if !media_type.ends_with(";base64") {
        return Some(Ok(percent_decode_str(data).collect()));
    }
    let decoded = STANDARD_NO_PAD.decode(data.trim_end_matches('='));
    Some(decoded.at("its data URI is damaged or cut short"))
}

/// What a URI names on disk: no query or fragment, and no escapes.
pub fn path_in(uri: &str) -> String {
    let path = uri.split(['?', '#']).next().unwrap_or_default();
    percent_decode_str(path).decode_utf8_lossy().into_owned()
}

/// Where a URI in `file` leads. On a server that is taken on trust.
pub fn locate(file: &Location, uri: &str) -> Result<Location> {
    locate_in(&file.parent(), uri)
}

pub fn locate_in(folder: &Location, uri: &str) -> Result<Location> {
    let path = if folder.is_remote() {
        uri.to_owned()
    } else {
        path_in(uri)
    };
    // Some programs escape nothing.
    let found = folder.find(&path).or_else(|| folder.find(uri));
    match found.or_else(|| folder.join(&path)) {
        Some(location) => Ok(location),
        None => fail!(
            NotFound,
            "{uri} is not followed, since data reaches only the kind of store that it lies in"
        ),
    }
}
