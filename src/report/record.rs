//! A measurement together with what it was asked for, in the shapes that JSON gives it.

use std::sync::Arc;

use glam::DVec3;
use serde::Serialize;

use crate::base::error::{Error, Result};
use crate::query::{MeasureKind, MeasureRequest, MeasureResult, MeasureValues};

/// As `measure KIND --json` prints it.
#[derive(Serialize)]
pub struct Measured<'a> {
    #[serde(flatten)]
    values: &'a MeasureValues,
    kind: MeasureKind,
    points: &'a [DVec3],
}

impl<'a> Measured<'a> {
    pub fn new(request: &'a MeasureRequest, result: &'a MeasureResult) -> Self {
        Self {
            values: &result.values,
            kind: request.kind,
            points: &request.points,
        }
    }
}

/// One of a scene's measurements, with its result or why it has none.
pub struct Record {
    pub name: String,
    pub note: String,
    pub request: MeasureRequest,
    pub result: Result<Arc<MeasureResult>>,
}

#[derive(Serialize)]
struct Fields<'a, P> {
    name: &'a str,
    note: &'a str,
    kind: MeasureKind,
    points: P,
    #[serde(flatten)]
    values: Option<&'a MeasureValues>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

impl Record {
    /// A table has the points as one text, and JSON as a list.
    pub(super) fn with_points(&self, points: impl Serialize) -> impl Serialize {
        Fields {
            name: &self.name,
            note: &self.note,
            kind: self.request.kind,
            points,
            values: self.result.as_ref().ok().map(|result| &result.values),
            error: self.result.as_ref().err().map(Error::to_string),
        }
    }
}

impl Serialize for Record {
    fn serialize<S: serde::Serializer>(&self, out: S) -> std::result::Result<S::Ok, S::Error> {
        self.with_points(&self.request.points).serialize(out)
    }
}

#[derive(Serialize)]
pub struct RecordList<'a> {
    pub measurements: &'a [Record],
}
