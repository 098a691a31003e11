//! What the user has measured. Results are not kept: they follow from the terrain.

use std::collections::HashSet;

use crate::base::error::{Result, fail};
use crate::geometry::Plane;
use crate::model::ClassSet;
use crate::query::{MeasureKind, MeasureRequest};
use crate::stream::LayerSet;

/// Bright enough to stand out on rock, grass and concrete.
const COLOURS: [[u8; 3]; 6] = [
    [255, 214, 10],
    [64, 224, 255],
    [255, 120, 200],
    [130, 240, 110],
    [255, 150, 60],
    [190, 160, 255],
];

#[derive(Clone, Debug, PartialEq)]
pub struct Measurement {
    pub name: String,
    pub colour: [u8; 3],
    pub note: String,
    pub hidden: bool,
    pub request: MeasureRequest,
    /// Empty for none.
    pub folder: String,
    /// Without one, it is of whatever is shown.
    pub basis: Option<Basis>,
}

/// The terrain that a measurement was made on. Hiding a layer or adding a clip then changes no result.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Basis {
    /// By name.
    pub layers: Vec<String>,
    pub clips: Vec<Plane>,
    /// If it is empty, all points count.
    pub classes: ClassSet,
}

impl Basis {
    pub fn of(shown: &LayerSet) -> Self {
        Self {
            layers: shown
                .layers
                .iter()
                .map(|layer| layer.name.clone())
                .collect(),
            clips: shown.clips.clone(),
            classes: shown.classes,
        }
    }

    /// With what a reader must know, if some of its layers have left the scene. Fails if all have.
    pub fn within(&self, shown: &LayerSet) -> Result<(LayerSet, Option<String>)> {
        let wanted: HashSet<&str> = self.layers.iter().map(String::as_str).collect();
        let layers = shown
            .opened
            .iter()
            .filter(|layer| wanted.contains(&*layer.name))
            .cloned()
            .collect();
        let layer_set = LayerSet {
            clips: self.clips.clone(),
            classes: self.classes,
            ..shown.with_layers(layers)
        };
        let present: HashSet<&str> = layer_set.layers.iter().map(|layer| &*layer.name).collect();
        let lost = self
            .layers
            .iter()
            .find(|name| !present.contains(name.as_str()));
        let warning =
            lost.map(|name| format!("it was made on {name}, which is no longer in the scene"));
        match warning {
            Some(warning) if present.is_empty() => fail!(InvalidRequest, "{warning}"),
            _ => Ok((layer_set, warning)),
        }
    }
}

impl Measurement {
    /// Whether its name is still its kind and a number.
    pub fn has_usual_name(&self) -> bool {
        let stem = self
            .name
            .trim_end_matches(|letter: char| letter.is_ascii_digit())
            .trim_end();
        stem.len() < self.name.len()
            && [self.request.kind.to_string().as_str(), self.request.title()].contains(&stem)
    }

    /// One without points, whose name and colour differ from the others'.
    pub fn new(kind: MeasureKind, others: &[Self]) -> Self {
        let mut names = (1..).map(|number: usize| format!("{kind} {number}"));
        Self {
            name: names
                .find(|name| others.iter().all(|other| other.name != *name))
                .unwrap_or_default(),
            colour: COLOURS[others.len() % COLOURS.len()],
            note: String::new(),
            hidden: false,
            folder: String::new(),
            basis: None,
            request: MeasureRequest {
                kind,
                ..MeasureRequest::default()
            },
        }
    }
}
