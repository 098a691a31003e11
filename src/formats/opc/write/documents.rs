//! The XML files of an OPC.

use crate::base::units::markup;
use crate::model::{EpochMode, Survey};

/// The order of a patch's children.
const QUARTERS: [&str; 4] = ["nw", "ne", "sw", "se"];
const MOST_NAME_LETTERS: usize = 60;

/// A patch that has been written, with all below it.
pub struct Node {
    pub name: String,
    /// The name of its tile in the image pyramid.
    pub tile: Option<String>,
    /// Each with the number of its quarter.
    pub children: Vec<(usize, Node)>,
}

impl Node {
    /// Itself first.
    pub fn all(&self) -> Vec<&Self> {
        let below = self.children.iter().flat_map(|(_, child)| child.all());
        std::iter::once(self).chain(below).collect()
    }

    pub fn level_count(&self) -> usize {
        let below = self.children.iter().map(|(_, child)| child.level_count());
        1 + below.max().unwrap_or(0)
    }
}

/// A name that is one step of a path on every system, and is not hidden.
pub fn file_name(name: &str) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || "-_. +()".contains(letter);
    let plain = |letter: char| if is_plain(letter) { letter } else { '_' };
    let name: String = name.chars().take(MOST_NAME_LETTERS).map(plain).collect();
    match name.trim_matches(['.', ' ']) {
        "" => "_".to_owned(),
        trimmed => trimmed.to_owned(),
    }
}

pub fn document(top: &str, body: &str) -> Vec<u8> {
    let declaration = r#"<?xml version="1.0" encoding="utf-8"?>"#;
    format!("{declaration}\n<Aardvark version=\"0\">\n<{top} version=\"0\">\n{body}</{top}>\n</Aardvark>\n").into_bytes()
}

/// One line.
pub fn element(name: &str, text: &str) -> String {
    format!("<{name}>{}</{name}>\n", markup(text))
}

pub fn nested(name: &str, elements: &str) -> String {
    format!("<{name}>\n{elements}</{name}>\n")
}

pub fn tag_list(tags: &[String]) -> String {
    let tags: String = tags.iter().map(|tag| element("Tag", tag)).collect();
    nested("TagList", &tags)
}

/// The items that give each parent its children. Nodes with no name are left out.
fn quarter_items(root: &Node, name_of: impl Fn(&Node) -> Option<&String>) -> String {
    let item = |node: &Node| {
        let name = name_of(node)?;
        let quarter = |(number, child): &(usize, Node)| {
            let own = name_of(child).filter(|&own| own != name)?;
            Some(element(QUARTERS[number % QUARTERS.len()], own))
        };
        let quarters: String = node.children.iter().filter_map(quarter).collect();
        let content = element("key", name) + &nested("val", &quarters);
        (!quarters.is_empty()).then(|| nested("item", &content))
    };
    root.all().into_iter().filter_map(item).collect()
}

pub fn hierarchy(root: &Node, survey: &Survey) -> Vec<u8> {
    let date = survey
        .acquired
        .map(|time| element("AcquisitionDate", &time.to_string()));
    let parts = [
        date.unwrap_or_default(),
        tag_list(&survey.tags),
        element("RootPatch", &root.name),
        nested("SubPatchMap", &quarter_items(root, |node| Some(&node.name))),
    ];
    document("PatchHierarchy", &parts.concat())
}

/// `None` if no patch has an image.
pub fn pyramid(root: &Node) -> Option<Vec<u8>> {
    let top = root.all().into_iter().find_map(|node| node.tile.as_ref())?;
    let parts = [
        tag_list(&[]),
        element("RootTile", top),
        nested(
            "SubTileMap",
            &quarter_items(root, |node| node.tile.as_ref()),
        ),
        nested("PatchMaskMap", ""),
    ];
    Some(document("ImagePyramid", &parts.concat()))
}

pub fn group(mode: EpochMode, members: &[String]) -> Vec<u8> {
    let members: String = members.iter().map(|name| element("Opc", name)).collect();
    let visibility = element("EpochVisibility", &mode.to_string().to_lowercase());
    document("OpcGroup", &(visibility + &nested("OpcList", &members)))
}
