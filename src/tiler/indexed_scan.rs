//! A scan as a layer. Its tiles come from its index, once `prepare` has found or built that.

use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::Value;

use super::framing::{LEAST_SAMPLE_POINTS, framing_hint_of};
use super::index_file::{IndexFile, NodeRef, SHAPE};
use super::index_folder::IndexSlot;
use super::indexing::find_or_build;
use super::preparation::Preparation;
use super::preview::{Preview, PreviewMaker};
use super::survey::{ScanSurvey, survey_scan, violations_of};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Context, Result, fail};
use crate::base::progress::Progress;
use crate::crs::Crs;
use crate::geometry::{Aabb, Frame};
use crate::model::{
    ColourDepth, Description, FramingHint, Layer, Level, Missing, PointReader, Points, Readiness,
    Severity, Tile, TileRef, TileSource, Usage, Violations, report_faults,
};
use crate::store::{ByteSource, Location, digest_of_source};

/// The id of a node is its offset, which is far below this.
const FIRST_PREVIEW_ID: u64 = 1 << 62;

#[derive(Clone, Copy, PartialEq)]
pub enum Look {
    /// Splats, in colours chosen for scans.
    Scan,
    /// As the points of a mesh format are drawn and framed when they fit in memory.
    Mesh,
}

/// What a format knows of a scan from its header.
pub struct Scan {
    pub location: Location,
    pub bytes: Arc<dyn ByteSource>,
    /// Of the file as it is stored, which may be gzipped.
    pub version: Option<String>,
    pub reader: Arc<dyn PointReader>,
    pub format: &'static str,
    pub frame: Frame,
    pub crs: Option<Crs>,
    pub look: Look,
    pub stated_count: Option<u64>,
    /// They are only ever reported, since they may be stale.
    pub stated_bounds: Aabb,
    pub details: Value,
    pub index_budget_bytes: u64,
}

impl Scan {
    /// Everything of the layer but its source is taken from this.
    pub fn layer(&self, source: impl TileSource + 'static, diagnostics: Diagnostics) -> Layer {
        let stem = self.location.stem();
        let name = stem.strip_suffix(".copc").unwrap_or(&stem).to_owned();
        let mut layer = Layer::new(
            name,
            self.location.to_string(),
            self.format,
            self.frame,
            source,
        );
        report_faults(&self.reader.faults(), &layer.location, &diagnostics);
        layer.diagnostics = diagnostics;
        layer.info.crs = self.crs.clone();
        if self.frame == Frame::Z_UP {
            layer.info.own_projection = self
                .crs
                .as_ref()
                .and_then(|crs| crs.projection().ok())
                .map(Arc::new);
            layer.info.frame_projection = layer.info.own_projection.clone();
        }
        layer.info.points = Some(self.reader.clone());
        layer.colouring.is_scan = self.look == Look::Scan;
        layer
    }
}

struct Prepared {
    index: IndexFile,
    slot: IndexSlot,
    framing_hint: FramingHint,
}

pub struct IndexedScan {
    scan: Arc<Scan>,
    diagnostics: Diagnostics,
    prepared: Preparation<Prepared>,
    preview: Mutex<Option<Arc<Preview>>>,
}

fn tile_ref(node: &NodeRef) -> TileRef {
    TileRef::new(node.offset, 0, node.bounds())
}

impl IndexedScan {
    pub fn layer(scan: Scan) -> Layer {
        let scan = Arc::new(scan);
        let diagnostics = Diagnostics::default();
        let source = Self {
            scan: scan.clone(),
            diagnostics: diagnostics.clone(),
            prepared: Preparation::default(),
            preview: Mutex::default(),
        };
        scan.layer(source, diagnostics)
    }

    fn open_index(&self, progress: &Progress) -> Result<Prepared> {
        let scan = &self.scan;
        let version = match &scan.version {
            Some(version) => version.clone(),
            None => digest_of_source(&*scan.bytes, progress)?,
        };
        let slot = IndexSlot::new(&scan.location.identity(), &version);
        let previews = PreviewMaker::new(&*scan.reader, scan.frame, &self.preview);
        let index = find_or_build(scan, &slot, previews, progress)?;
        self.report(&index.summary.survey);
        Ok(Prepared {
            framing_hint: self
                .frame_index(&index)
                .map_err(|cause| slot.discard(cause))?,
            index,
            slot,
        })
    }

    fn report(&self, survey: &ScanSurvey) {
        report_faults(
            &survey.faults,
            &self.scan.location.to_string(),
            &self.diagnostics,
        );
    }

    fn frame_index(&self, index: &IndexFile) -> Result<FramingHint> {
        let summary = &index.summary;
        let mut sample = Points::default();
        let mut level: Vec<NodeRef> = vec![summary.root];
        while sample.len() < LEAST_SAMPLE_POINTS && !level.is_empty() {
            for node in std::mem::take(&mut level) {
                let node = index.node(node.offset)?;
                // A leaf of coinciding points may be huge.
                let step = node.points.len() / SHAPE.most_leaf_points + 1;
                sample.append(&node.points.every_nth(step));
                level.extend(node.children);
            }
        }
        let depth = summary.survey.colour_depth(&*self.scan.reader);
        let has_colours = !sample.colours.is_empty() && depth != ColourDepth::Unused;
        let mut hint = framing_hint_of(&sample, has_colours, &self.scan.frame);
        hint.point_values.classes = summary.survey.classes;
        Ok(match self.scan.look {
            Look::Scan => hint,
            Look::Mesh => FramingHint {
                point_values: hint.point_values,
                ..FramingHint::on(summary.framed_points.clone(), &self.scan.frame)
            },
        })
    }

    fn load_node(&self, prepared: &Prepared, own_ref: &TileRef) -> Result<Tile> {
        let summary = &prepared.index.summary;
        let node = prepared
            .index
            .node(own_ref.id)
            .map_err(|cause| prepared.slot.discard(cause))?;
        let depth = summary.survey.colour_depth(&*self.scan.reader);
        let children = node.children.iter().map(tile_ref).collect();
        let mut tile = Tile::of_octree(own_ref, node.points, depth, node.place, children);
        if own_ref.id == summary.root.offset {
            let mut faults = summary.survey.faults.iter();
            let loss = faults.find(|fault| fault.severity == Severity::LosesPoints);
            let location = &self.scan.location;
            tile.missing = loss
                .map(|loss| Missing::from(format!("{location}: {}: {}", loss.place, loss.text)));
        }
        Ok(tile)
    }

    fn survey(&self, progress: &Progress) -> Result<ScanSurvey> {
        let Scan {
            reader, location, ..
        } = &*self.scan;
        let survey = survey_scan(&**reader, location.is_remote(), progress).at(location)?;
        self.report(&survey);
        Ok(survey)
    }

    fn preview(&self) -> Option<Arc<Preview>> {
        self.preview.lock().clone()
    }
}

impl TileSource for IndexedScan {
    fn prepare(&self, progress: &Progress) -> Result<()> {
        self.prepared.run(progress, || {
            self.open_index(progress).at(&self.scan.location)
        })
    }

    fn readiness(&self) -> Readiness {
        match self.prepared.get() {
            Some(_) => Readiness::Prepared,
            None => Readiness::Preview(self.preview().map_or(0, |preview| preview.number)),
        }
    }

    fn roots(&self) -> Vec<TileRef> {
        if let Some(prepared) = self.prepared.get() {
            return vec![tile_ref(&prepared.index.summary.root)];
        }
        let root = |preview: Arc<Preview>| {
            TileRef::new(FIRST_PREVIEW_ID + preview.number, 0, preview.bounds).only_for(Usage::DRAW)
        };
        self.preview().map(root).into_iter().collect()
    }

    fn load(&self, tile_ref: &TileRef) -> Result<Tile> {
        if tile_ref.id >= FIRST_PREVIEW_ID
            && let Some(preview) = self.preview()
        {
            return Ok(Tile::new(tile_ref, vec![preview.patch.clone()]));
        }
        match self.prepared.get() {
            Some(prepared) => self.load_node(prepared, tile_ref).at(&self.scan.location),
            None => fail!(Internal, "{}: it has no index yet", self.scan.location),
        }
    }

    fn describe(&self, scan: bool, progress: &Progress) -> Result<Description> {
        let survey = match self.prepared.get() {
            Some(prepared) => Some(prepared.index.summary.survey.clone()),
            // A mesh format's bounds are always given.
            None if scan || self.scan.look == Look::Mesh => Some(self.survey(progress)?),
            None => None,
        };
        let count = survey
            .as_ref()
            .map(|survey| survey.count)
            .or(self.scan.stated_count);
        let level = Level {
            patches: count.map(|_| 1),
            points: count.map(|count| count as usize),
            ..Level::EMPTY
        };
        Ok(Description {
            bounds: survey.map_or(self.scan.stated_bounds, |survey| survey.bounds()),
            levels: vec![level],
            textures: Vec::new(),
            details: self.scan.details.clone(),
        })
    }

    fn check(&self, progress: &Progress) -> Result<Violations> {
        Ok(violations_of(&self.survey(progress)?.faults))
    }

    fn framing_hint(&self) -> FramingHint {
        match self.prepared.get() {
            Some(prepared) => prepared.framing_hint.clone(),
            None => self.preview().map_or_else(
                || FramingHint::on(Vec::new(), &self.scan.frame),
                |preview| preview.framing_hint.clone(),
            ),
        }
    }
}
