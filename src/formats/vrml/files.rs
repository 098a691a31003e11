//! The files of one scene, each read once.

use std::collections::HashMap;
use std::sync::Arc;

use super::model::File;
use super::{binary, compressed, text, version1};
use crate::base::error::{Context, Error, ErrorKind, Result, fail};
use crate::base::limits::{FILE_BYTES, INLINED_FILES};
use crate::formats::linked::follow;
use crate::store::{
    Location, decode_text, detect_placeholder_file, gunzip_if_needed, line_and_column,
};

const VERSION_WITHIN_BYTES: usize = 64;
const COMMENTS_WITHIN_BYTES: usize = 8192;
const SAMPLED_LIST_BYTES: usize = 400;
const DOS_END_OF_FILE: u8 = 0x1a;

pub struct Loaded {
    pub location: Location,
    pub file: File,
}

#[derive(Default)]
pub struct Files(HashMap<String, Result<Arc<Loaded>>>);

pub fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(binary::HEADER) || version(bytes).is_some()
}

/// The first digit of a text file's version.
fn version(bytes: &[u8]) -> Option<char> {
    let start = decode_text(&bytes[..bytes.len().min(VERSION_WITHIN_BYTES)]).to_uppercase();
    start
        .trim_start()
        .strip_prefix("#VRML")?
        .trim_start()
        .strip_prefix('V')?
        .chars()
        .next()
}

/// From bytes that are no longer gzipped.
pub fn parse(bytes: &[u8]) -> Result<File> {
    if bytes.starts_with(binary::HEADER) {
        let mut file = binary::parse(bytes)?;
        return compressed::expand(&mut file).map(|()| file);
    } else if !recognises(bytes) {
        fail!(
            Malformed,
            "{}",
            detect_placeholder_file(bytes).unwrap_or("this is not VRML")
        );
    }
    let wide = bytes[..4].contains(&0).then(|| decode_text(bytes));
    let bytes = wide.as_ref().map_or(
        bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes),
        |text| text.as_bytes(),
    );
    let bytes = bytes.strip_suffix(&[DOS_END_OF_FILE]).unwrap_or(bytes);
    refuse_decimal_commas(bytes)?;
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(COMMENTS_WITHIN_BYTES)]);
    let mut comments = start
        .split(['\r', '\n'])
        .map(str::trim)
        .take_while(|line| line.is_empty() || line.starts_with('#'));
    let file = if version(bytes) == Some('1') {
        version1::parse(bytes)
    } else {
        text::parse(bytes)
    }?;
    Ok(File {
        from_stereo_pipeline: comments.any(|line| line.contains("NASA Ames Stereo-Pipeline")),
        ..file
    })
}

/// A comma is white space, so in a list such numbers would be read, each as two. The first list of
/// points tells.
fn refuse_decimal_commas(bytes: &[u8]) -> Result<()> {
    let is_list = |&at: &usize| {
        bytes[at..].starts_with(b"point")
            && bytes[at + "point".len()..]
                .trim_ascii_start()
                .starts_with(b"[")
    };
    let Some(start) = (0..bytes.len()).find(is_list) else {
        return Ok(());
    };
    let list = String::from_utf8_lossy(
        &bytes[start + "point".len()..bytes.len().min(start + SAMPLED_LIST_BYTES)],
    );
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let has_one = |word: &str| {
        word.trim_matches(['[', ',', '-'])
            .split_once(',')
            .is_some_and(|(a, b)| is_digits(a) && is_digits(b))
    };
    let words: Vec<bool> = list
        .split(']')
        .next()
        .unwrap_or_default()
        .split_whitespace()
        .map(has_one)
        .collect();
    if words.windows(3).any(|three| three == [true; 3]) {
        fail!(
            Malformed,
            "{}: these points seem to have decimal commas; VRML needs decimal points",
            line_and_column(bytes, start)
        );
    }
    Ok(())
}

impl Files {
    pub fn starting_with(location: &Location, bytes: &[u8], is_gzipped: bool) -> Result<Self> {
        let loaded = Loaded {
            location: location.clone(),
            file: File {
                is_gzipped,
                ..parse(bytes).at(location)?
            },
        };
        Ok(Self(HashMap::from([(
            location.identity(),
            Ok(loaded.into()),
        )])))
    }

    pub fn load(&mut self, location: &Location) -> Result<Arc<Loaded>> {
        if self.0.len() > INLINED_FILES {
            fail!(
                OverLimit,
                "{location}: a scene may have at most {INLINED_FILES} files"
            );
        }
        let read = || {
            let bytes = location.read()?;
            let is_gzipped = bytes.starts_with(&[0x1f, 0x8b]);
            let file = gunzip_if_needed(bytes, FILE_BYTES)
                .and_then(|bytes| parse(&bytes))
                .at(location)?;
            Ok(Arc::new(Loaded {
                location: location.clone(),
                file: File { is_gzipped, ..file },
            }))
        };
        self.0
            .entry(location.identity())
            .or_insert_with(read)
            .clone()
    }

    /// The first of these that opens, with what follows its `#`. `None` if all are empty.
    pub fn first_of<'a>(
        &mut self,
        from: &Location,
        urls: &'a [String],
    ) -> Option<Result<(Arc<Loaded>, &'a str)>> {
        let mut outcome = None;
        for (path, fragment) in urls
            .iter()
            .filter(|url| !url.trim().is_empty())
            .map(|url| url.split_once('#').unwrap_or((url, "")))
        {
            let found = if path.is_empty() {
                Some(from.clone())
            } else {
                follow(from, path)
            };
            match found
                .ok_or_else(|| {
                    Error::new(ErrorKind::NotFound, format_args!("{path} was not found")).at(from)
                })
                .and_then(|location| self.load(&location))
            {
                Ok(loaded) => return Some(Ok((loaded, fragment))),
                Err(cause) => outcome = outcome.or(Some(Err(cause))),
            }
        }
        outcome
    }
}
