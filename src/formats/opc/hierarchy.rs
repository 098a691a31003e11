//! `patchhierarchy.xml`.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::xml::Element;
use crate::base::error::{Result, fail};
use crate::base::limits::TREE_DEPTH;
use crate::store::parse_xml;

pub const FILE_NAME: &str = "patchhierarchy.xml";

pub struct Branch {
    /// Of the patch's folder.
    pub name: String,
    pub depth: usize,
    pub children: Range<usize>,
}

pub struct Hierarchy {
    /// Level by level, from the root.
    pub branches: Vec<Branch>,
    pub acquired: Option<String>,
    pub tags: Vec<String>,
    /// Each level's point spacing, coarsest first. Only PRo3D's dialect has it.
    pub spacings: Option<Vec<f64>>,
}

impl Hierarchy {
    pub fn parse(text: &str) -> Result<Self> {
        let document = parse_xml(text)?;
        let top = Element::find(&document, "PatchHierarchy")?;
        let Some(root) = top.text_of("RootPatch") else {
            fail!(Malformed, "there is no RootPatch")
        };
        let mut below: HashMap<String, Vec<String>> = HashMap::new();
        for item in top.list("SubPatchMap") {
            let children = item
                .list("val")
                .chain(item.children().filter(|child| !child.is("key")))
                .filter_map(Element::text);
            below
                .entry(item.text_of("key").unwrap_or_default().to_lowercase())
                .or_default()
                .extend(children);
        }
        let mut reached = HashSet::from([root.to_lowercase()]);
        let mut branches = vec![Branch {
            name: root,
            depth: 0,
            children: 0..0,
        }];
        let mut next = 0;
        while next < branches.len() {
            let first = branches.len();
            let depth = branches[next].depth + 1;
            for name in below
                .remove(&branches[next].name.to_lowercase())
                .unwrap_or_default()
            {
                if !reached.insert(name.to_lowercase()) {
                    fail!(
                        Malformed,
                        "patch {name} is reached twice, so the hierarchy is not a tree"
                    );
                } else if depth > TREE_DEPTH {
                    fail!(
                        OverLimit,
                        "the hierarchy is deeper than the limit of {TREE_DEPTH}"
                    );
                }
                branches.push(Branch {
                    name,
                    depth,
                    children: 0..0,
                });
            }
            branches[next].children = first..branches.len();
            next += 1;
        }
        let spacings = top
            .child("AvgGeometrySizes")
            .map(|sizes| sizes.numbers().into_iter().flatten().rev().collect());
        Ok(Self {
            branches,
            acquired: top.text_of("AcquisitionDate"),
            tags: top.tags(),
            spacings,
        })
    }

    pub fn level_count(&self) -> usize {
        self.branches.last().map_or(1, |deepest| deepest.depth + 1)
    }

    /// A patch and all below it, level by level.
    pub fn subtree(&self, index: usize) -> impl Iterator<Item = usize> {
        let next_level = |level: &Range<usize>| {
            Some(
                self.branches[level.start].children.start
                    ..self.branches[level.end - 1].children.end,
            )
            .filter(|below| !below.is_empty())
        };
        std::iter::successors(Some(index..index + 1), next_level).flatten()
    }
}
