//! The group files of a tunnel.

use std::collections::BTreeSet;
use std::collections::HashSet;

use clap::ValueEnum;

use super::xml::Element;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Context, Result};
use crate::model::{EpochMode, Group};
use crate::store::{Location, parse_xml};

/// What a group's file says.
pub struct Listing {
    pub group: Group,
    /// Every text and attribute in it, in lower case. Any of those may name a member.
    texts: HashSet<String>,
    /// As written, those that are most likely meant to.
    names: BTreeSet<String>,
}

impl Listing {
    pub fn has_member(&self, name: &str) -> bool {
        self.texts.contains(&name.to_lowercase())
    }

    pub fn likely_members(&self) -> Vec<String> {
        self.names.iter().cloned().collect()
    }
}

/// Sorted by name.
pub fn read(folders: &[Location], warnings: &Diagnostics) -> Vec<Listing> {
    let in_folder = |folder: &Location| -> Vec<Location> {
        let names = folder
            .list()
            .into_iter()
            .filter(|entry| !entry.is_folder && entry.name.to_lowercase().ends_with(".xml"));
        names.filter_map(|entry| folder.join(&entry.name)).collect()
    };
    let files = folders.iter().flat_map(in_folder);
    let mut groups: Vec<_> = files
        .filter_map(|file| {
            file.read_text()
                .and_then(|text| parse(&file, &text))
                .map_err(|cause| warnings.warn(cause))
                .ok()?
        })
        .collect();
    groups.sort_by(|a, b| a.group.name.cmp(&b.group.name));
    groups
}

/// `None` if the text is no group's.
pub fn parse(file: &Location, text: &str) -> Result<Option<Listing>> {
    if !text.to_lowercase().contains("<opcgroup") {
        return Ok(None);
    }
    let document = parse_xml(text).at(file)?;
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
    let elements = group
        .0
        .descendants()
        .filter(roxmltree::Node::is_element)
        .map(Element);
    let innermost = elements
        .filter(|element| element.children().next().is_none() && !element.is("EpochVisibility"));
    let name_in = |element: Element| {
        let attribute = element
            .0
            .attributes()
            .find(|attribute| attribute.name() != "version");
        element
            .text()
            .or(attribute.map(|attribute| attribute.value().trim().to_owned()))
    };
    Ok(Some(Listing {
        group: Group {
            name: file.stem(),
            mode,
        },
        texts: texts.map(|text| text.trim().to_lowercase()).collect(),
        names: innermost.filter_map(name_in).collect(),
    }))
}
