//! What the user has measured. Results are not kept: they follow from the terrain.

use crate::error::Result;
use crate::export::tables::Record;
use crate::query::{Finding, Kind, Request};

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
    pub request: Request,
}

impl Measurement {
    /// One without points, whose name and colour differ from the others'.
    pub fn new(kind: Kind, others: &[Self]) -> Self {
        let mut names = (1..).map(|number: usize| format!("{} {number}", kind.title()));
        Self {
            name: names
                .find(|name| others.iter().all(|other| other.name != *name))
                .unwrap_or_default(),
            colour: COLOURS[others.len() % COLOURS.len()],
            note: String::new(),
            hidden: false,
            request: Request {
                kind,
                ..Request::default()
            },
        }
    }
}

impl super::Scene {
    /// Each measurement beside its result, for export.
    pub fn records<'a>(&'a self, findings: &'a [Result<Finding>]) -> Vec<Record<'a>> {
        let pairs = self.measurements.iter().zip(findings);
        pairs
            .map(
                |(
                    Measurement {
                        name,
                        note,
                        request,
                        ..
                    },
                    finding,
                )| Record {
                    name,
                    note,
                    request,
                    finding,
                },
            )
            .collect()
    }
}
