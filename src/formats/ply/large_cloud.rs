//! A PLY of nothing but very many points. It is streamed into an index, as a scan is, and keeps
//! the look and the first view that a smaller one has.

use std::sync::Arc;

use glam::DVec3;
use serde_json::json;

use crate::base::error::Result;
use crate::formats::text_points::{Columns, RowLayout, TextReader};
use crate::formats::{Input, OpenOptions};
use crate::lod::mesh::is_usable;
use crate::model::{
    BATCH_POINTS, Emit, Fields, Layer, PointReader, Points, ScanFault, point_colour,
};
use crate::store::{ByteOrder, ByteSource};
use crate::tiler::{IndexedScan, Look, Scan};

use super::header::{Element, Header, Number, read_header};
use super::values::decode;

/// With no more, a cloud is quicker to hold in memory.
const MOST_POINTS_IN_MEMORY: usize = 5_000_000;

/// A longer row holds far more than a point.
const MOST_ROW_BYTES: usize = 512;

struct BinaryRows {
    source: Arc<dyn ByteSource>,
    start: u64,
    count: usize,
    row_bytes: usize,
    order: ByteOrder,
    /// For each property, where in a row it lies.
    places: Vec<(usize, Number)>,
    columns: Columns,
}

fn columns_of(vertices: &Element) -> Option<Columns> {
    let colour = vertices.colour_columns();
    // What white is in any other type depends on all the values.
    let has_byte_colours = colour
        .into_iter()
        .flatten()
        .all(|column| vertices.properties[column].number == (1, b'u'));
    let has_lists = vertices
        .properties
        .iter()
        .any(|property| property.length.is_some());
    (has_byte_colours && !has_lists).then_some(Columns {
        position: vertices.columns(["x", "y", "z"])?,
        intensity: vertices.intensity_column(),
        class: vertices.class_column(),
        colour,
        normal: vertices.columns(["nx", "ny", "nz"]),
        most: None,
    })
}

fn reader(input: &Input, header: &Header, vertices: &Element) -> Option<Arc<dyn PointReader>> {
    let columns = columns_of(vertices)?;
    let source = input.source.clone();
    let Some(order) = header.order else {
        let mut reader = TextReader::new(
            source,
            &input.start,
            RowLayout::with_columns(None, Some(columns)),
        );
        let head = String::from_utf8_lossy(input.start.get(..header.length)?).replace("\r\n", "\n");
        reader.skipped_lines = head.matches(['\n', '\r']).count();
        reader.stated_rows = Some(vertices.count as u64);
        return Some(Arc::new(reader));
    };
    let mut places: Vec<(usize, Number)> = Vec::new();
    let mut row_bytes: usize = 0;
    for property in &vertices.properties {
        places.push((row_bytes, property.number));
        row_bytes += property.number.0;
    }
    // The usual reader says what is wrong with a file of another length.
    let length = vertices
        .count
        .checked_mul(row_bytes)?
        .checked_add(header.length)?;
    let is_whole = source.size().checked_sub(length as u64)? <= "\r\n".len() as u64;
    let rows = BinaryRows {
        source,
        start: header.length as u64,
        count: vertices.count,
        row_bytes,
        order,
        places,
        columns,
    };
    (is_whole && row_bytes <= MOST_ROW_BYTES).then(|| Arc::new(rows) as _)
}

/// `None` if the file is not such a cloud.
pub fn open(input: &Input, options: &OpenOptions) -> Option<Layer> {
    let header = read_header(&input.start).ok()?;
    let mut filled = header.elements.iter().filter(|element| element.count > 0);
    let vertices = filled.next().filter(|element| element.name == "vertex")?;
    let is_large =
        vertices.count > MOST_POINTS_IN_MEMORY && input.source.size() > vertices.count as u64;
    if !is_large || filled.next().is_some() {
        return None;
    }
    Some(IndexedScan::layer(Scan {
        look: Look::Mesh,
        stated_count: Some(vertices.count as u64),
        details: json!({ "encoding": header.encoding(), "vertices": vertices.count, "faces": 0 }),
        ..input.scan("ply", reader(input, &header, vertices)?, options)
    }))
}

impl PointReader for BinaryRows {
    fn part_count(&self) -> usize {
        self.count.div_ceil(BATCH_POINTS)
    }

    fn read_part(&self, part: usize, _: Fields, emit: Emit) -> Result<()> {
        let offset = |row: usize| self.start + (row.min(self.count) * self.row_bytes) as u64;
        let bytes = self
            .source
            .read_range(offset(part * BATCH_POINTS)..offset((part + 1) * BATCH_POINTS))?;
        let mut points = Points::default();
        for row in bytes.chunks_exact(self.row_bytes) {
            let value = |column: usize| {
                let (offset, number) = self.places[column];
                decode(&row[offset..], number, self.order)
            };
            let columns = &self.columns;
            let position = DVec3::from(columns.position.map(value));
            if is_usable(position) {
                let colour = |channels: [usize; 3]| {
                    point_colour(channels.map(|channel| value(channel) as u8))
                };
                let normal =
                    |parts: [usize; 3]| DVec3::from(parts.map(value)).normalize_or_zero().as_vec3();
                points.positions.push(position);
                points
                    .intensities
                    .extend(columns.intensity.map(|column| value(column) as f32));
                points
                    .classes
                    .extend(columns.class.map(|column| value(column) as u8));
                points.colours.extend(columns.colour.map(colour));
                points.normals.extend(columns.normal.map(normal));
            }
        }
        emit(points)
    }

    fn likely_count(&self) -> u64 {
        self.count as u64
    }

    fn faults(&self) -> Vec<ScanFault> {
        Vec::new()
    }
}
