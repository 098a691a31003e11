//! What the user has measured. Results are not kept: they follow from the terrain.

use crate::query::{MeasureKind, MeasureRequest};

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
}

impl Measurement {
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
            request: MeasureRequest {
                kind,
                ..MeasureRequest::default()
            },
        }
    }
}
