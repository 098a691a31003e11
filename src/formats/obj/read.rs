//! Wavefront OBJ, with its materials' colours and textures.

use std::borrow::Cow;
use std::sync::Arc;

use glam::DVec3;
use serde_json::json;

use super::contents::{Contents, LeftOut, Meshes, Start, each_primitive};
use super::libraries::Libraries;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::formats::OpenOptions;
use crate::formats::linked::LinkedImages;
use crate::lod::{Graph, Item};
use crate::model::{Layer, Violations};
use crate::store::{Location, decode_text, word_number};

/// There is no magic number: it is text whose first statements are all OBJ's.
pub fn recognises(bytes: &[u8]) -> bool {
    let start = joined_lines(decode_text(&bytes[..bytes.len().min(1 << 16)]));
    let is_statement =
        |(_, word, _): &(usize, Cow<str>, &str)| !word.is_empty() && !word.starts_with('#');
    let first: Vec<(usize, Cow<str>, &str)> =
        statements(&start).filter(is_statement).take(3).collect();
    let keywords = [
        "v", "vt", "vn", "o", "g", "s", "f", "p", "l", "mtllib", "usemtl",
    ];
    match &first[..] {
        [] => false,
        [(_, word, rest)] => word == "v" && numbers(rest, 3).is_ok(),
        _ => first.iter().all(|(_, word, _)| keywords.contains(&&**word)),
    }
}

/// A backslash continues a line, but not a comment, which may well end in a Windows folder.
pub fn joined_lines(text: Cow<str>) -> Cow<str> {
    if !text.contains("\\\n") && !text.contains("\\\r") {
        return text;
    }
    let mut joined = String::with_capacity(text.len());
    for line in text.split_inclusive(if text.contains('\n') { '\n' } else { '\r' }) {
        match line
            .trim_end_matches(['\r', '\n'])
            .strip_suffix('\\')
            .filter(|start| !start.contains('#'))
        {
            Some(start) => joined.extend([start, " "]),
            None => joined.push_str(line),
        }
    }
    joined.into()
}

/// Each with its line's number, its keyword in lower case and the rest.
pub fn statements(text: &str) -> impl Iterator<Item = (usize, Cow<'_, str>, &str)> {
    text.split(if text.contains('\n') { '\n' } else { '\r' })
        .map(str::trim)
        .zip(1..)
        .map(|(line, number)| {
            let (word, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
            let has_capitals = word.bytes().any(|byte| byte.is_ascii_uppercase());
            (
                number,
                if has_capitals {
                    word.to_lowercase().into()
                } else {
                    word.into()
                },
                rest.trim_start(),
            )
        })
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split_ascii_whitespace()
        .take_while(|word| !word.starts_with('#'))
}

pub fn numbers(text: &str, least: usize) -> Result<Vec<f64>> {
    let number = |word: &str| {
        word_number(word.as_bytes()).ok_or_else(|| {
            Error::new(
                ErrorKind::Malformed,
                format_args!("'{word}' is not a number with a decimal point"),
            )
        })
    };
    let found: Vec<f64> = words(text).map(number).collect::<Result<_>>()?;
    if found.len() < least {
        fail!(Malformed, "{least} numbers are needed, not {}", found.len());
    }
    Ok(found)
}

/// Notes the violation, and gives the warning.
pub fn report(
    LeftOut {
        lines: [first, last],
        count,
    }: LeftOut,
    violations: &mut Violations,
) -> String {
    for _ in 0..count {
        violations.add(
            format_args!("line {first}"),
            "an index is out of range, or a point is not finite",
        );
    }
    format!(
        "a face is left out for an index out of range or a point that is not finite, as in line {last}"
    )
}

pub fn open(location: &Location, bytes: &[u8], options: &OpenOptions) -> Result<Layer> {
    let text = joined_lines(decode_text(bytes));
    let contents = Contents::read(&text, 0)?;
    let warnings = Diagnostics::default();
    let libraries = Libraries::read(&contents.libraries, location, &warnings);
    let mut violations = libraries.violations.clone();

    let start = Start::default();
    let mut meshes = Meshes::new(&contents);
    each_primitive(&text, &start, |primitive| meshes.add(primitive));
    if let Some(left_out) = meshes.left_out {
        warnings.warn(format_args!(
            "{location}: {}",
            report(left_out, &mut violations)
        ));
    }
    if meshes.builders.is_empty() {
        meshes.builders.push(("", contents.cloud()));
    }

    let mut images = LinkedImages::new(options, &warnings);
    let mut undefined: Vec<String> = Vec::new();
    let mut shapes: Vec<Arc<Item>> = Vec::new();
    for (name, builder) in meshes.builders {
        let texture = libraries.texture(name, &mut images);
        shapes.push(Item::shape(libraries.applied(
            name,
            texture,
            builder.finish(),
        ))?);
        undefined.extend(libraries.warning_for(name));
    }
    let details =
        json!({ "vertices": contents.points.len(), "materials": libraries.count_in_effect() });
    let mut graph = Graph::new(Item::group(shapes)?, options.local_frame(DVec3::Z), details)?;
    graph.missing = warnings.list().pop();
    for warning in undefined {
        warnings.warn(format_args!("{location}: {warning}"));
    }
    graph.textures = images.list;
    graph.violations = violations;
    Ok(graph.into_layer(location, "obj", warnings))
}
