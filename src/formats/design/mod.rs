//! The files of a tunnel's design: an alignment as LandXML or a table, and a profile as DXF or a
//! table. They are no layers, and so are not in the registry.

mod dxf;
mod landxml;
mod loops;
mod tables;
#[cfg(test)]
mod tests;

use std::path::Path;

use crate::base::error::{Context, Result, fail};
use crate::base::limits::FILE_BYTES;
use crate::design::{Alignment, DesignProfile, DesignSource};
use crate::model::unique_id;
use crate::store::{Location, decode_text, gunzip_if_needed, gunzip_start, table};

const PROBED_BYTES: u64 = 4096;
/// How a DWG and a binary DXF begin.
const BINARY_DRAWING_MAGICS: [&[u8]; 2] = [b"AC10", b"AutoCAD Binary DXF"];

#[derive(Clone, Copy, Debug, PartialEq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum DesignPart {
    Alignment,
    Profile,
}

/// Which of a file's alignments or layers to take.
#[derive(Clone, Copy)]
pub enum Choice<'a> {
    /// Several are an error.
    TheOnly,
    First,
    Named(&'a str),
}

fn is_binary_drawing(start: &[u8]) -> bool {
    BINARY_DRAWING_MAGICS
        .iter()
        .any(|magic| start.starts_with(magic))
}

/// What a file that begins so is for, if it can be nothing else.
pub fn design_part_of(start: &[u8]) -> Option<DesignPart> {
    let text = with_line_feeds(&decode_text(start));
    if landxml::is_landxml(&text) {
        Some(DesignPart::Alignment)
    } else if dxf::is_dxf(&text) || is_binary_drawing(start) {
        Some(DesignPart::Profile)
    } else {
        tables::part_by_header(&text)
    }
}

/// Likewise, for a file on disk.
pub fn design_part_at(path: &Path) -> Option<DesignPart> {
    let start = path
        .is_file()
        .then(|| Location::on_disk(path).read_start(PROBED_BYTES))?
        .ok()?;
    design_part_of(&gunzip_start(start, PROBED_BYTES))
}

fn with_line_feeds(text: &str) -> String {
    text.replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

fn read_text(file: &Location) -> Result<String> {
    let bytes = gunzip_if_needed(file.read()?, FILE_BYTES).at(file)?;
    if is_binary_drawing(&bytes) {
        fail!(
            Unsupported,
            "{file}: this is a DWG or a binary DXF; save it as an ASCII DXF"
        );
    }
    table::require_text(&bytes).at(file)?;
    Ok(with_line_feeds(&decode_text(&bytes)))
}

fn source_of(file: &Location) -> DesignSource {
    DesignSource {
        id: unique_id(),
        location: file.to_string(),
        file_name: file.name(),
        ..DesignSource::default()
    }
}

fn refuse_a_name(choice: Choice, flag: &str) -> Result<()> {
    if let Choice::Named(name) = choice {
        fail!(
            InvalidRequest,
            "this is a table, so {flag} cannot choose '{name}' in it"
        );
    }
    Ok(())
}

fn parse_alignment(text: &str, choice: Choice, source: DesignSource) -> Result<Alignment> {
    if text.trim_start().starts_with('<') {
        landxml::parse(text, choice, source)
    } else if dxf::is_dxf(text) {
        fail!(
            Unsupported,
            "this is a DXF, and an alignment must be LandXML or a table"
        )
    } else {
        refuse_a_name(choice, "--alignment-name")?;
        tables::parse_alignment(text, source)
    }
}

fn parse_profile(text: &str, choice: Choice, source: DesignSource) -> Result<DesignProfile> {
    if dxf::is_dxf(text) {
        loops::profile_in(dxf::parse(text)?, choice, source)
    } else if text.trim_start().starts_with('<') {
        fail!(
            Unsupported,
            "this is XML, and a profile must be a DXF or a table"
        )
    } else {
        refuse_a_name(choice, "--profile-layer")?;
        tables::parse_profile(text, source)
    }
}

pub fn read_alignment(file: &Location, choice: Choice) -> Result<Alignment> {
    parse_alignment(&read_text(file)?, choice, source_of(file)).at(file)
}

pub fn read_profile(file: &Location, choice: Choice) -> Result<DesignProfile> {
    parse_profile(&read_text(file)?, choice, source_of(file)).at(file)
}

/// A finite number of a sane size, with either decimal mark.
fn number(text: &str) -> Option<f64> {
    let value: f64 = text.trim().replace(',', ".").parse().ok()?;
    (value.abs() <= crate::base::limits::COORDINATE).then_some(value)
}
