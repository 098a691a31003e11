//! The group files of a tunnel.

use std::collections::HashSet;

use clap::ValueEnum;

use super::xml::Element;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Context, Result};
use crate::model::{EpochMode, Group};
use crate::store::{Location, parse_xml};

/// Each group, by name, with every text in it in lower case. Any of those may name a member.
pub fn read(folders: &[Location], warnings: &Diagnostics) -> Vec<(Group, HashSet<String>)> {
    let in_folder = |folder: &Location| -> Vec<Location> {
        let names = folder
            .list()
            .into_iter()
            .filter(|entry| !entry.is_folder && entry.name.to_lowercase().ends_with(".xml"));
        names.filter_map(|entry| folder.join(&entry.name)).collect()
    };
    let files = folders.iter().flat_map(in_folder);
    let mut groups: Vec<_> = files
        .filter_map(|file| read_one(&file).map_err(|cause| warnings.warn(cause)).ok()?)
        .collect();
    groups.sort_by(|a, b| a.0.name.cmp(&b.0.name));
    groups
}

fn read_one(file: &Location) -> Result<Option<(Group, HashSet<String>)>> {
    let text = file.read_text()?;
    if !text.to_lowercase().contains("<opcgroup") {
        return Ok(None);
    }
    let document = parse_xml(&text).at(file)?;
    let group = Element::find(&document, "OpcGroup").at(file)?;
    let stated = Element::find(&document, "EpochVisibility")
        .ok()
        .and_then(Element::text);
    let unknown =
        |text: &str| format!("the EpochVisibility '{text}' is unknown, so the group is left out");
    let mode = stated
        .map_or(Ok(EpochMode::Always), |text| {
            EpochMode::from_str(&text, true).map_err(|_| unknown(&text))
        })
        .at(file)?;
    let texts = group.0.descendants().flat_map(|node| {
        node.attributes()
            .map(|attribute| attribute.value())
            .chain(node.text())
    });
    Ok(Some((
        Group {
            name: file.stem(),
            mode,
        },
        texts.map(|text| text.trim().to_lowercase()).collect(),
    )))
}
