//! A COPC as a layer. Its own octree is the tile tree, read by ranges, so it needs no index.

use std::sync::Arc;

use super::hierarchy::Hierarchy;
use super::read::LasReader;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Context, Result, fail};
use crate::base::limits::COPC_NODE_POINTS;
use crate::base::progress::Progress;
use crate::model::{
    ColourDepth, Description, Fields, FramingHint, Layer, Level, OctreeNode, PointReader, Points,
    ScanFault, Severity, Tile, TileRef, TileSource, Violations, report_faults,
};
use crate::tiler::{
    LEAST_SAMPLE_POINTS, Scan, ScanSurvey, framing_hint_of, survey_scan, violations_of,
};

/// The first view and the depth of the colours are judged by at most so many of the coarsest nodes.
const MOST_SAMPLED_NODES: usize = 64;

struct Copc {
    scan: Arc<Scan>,
    reader: Arc<LasReader>,
    diagnostics: Diagnostics,
    colour_depth: ColourDepth,
    framing_hint: FramingHint,
}

/// The reader must have a hierarchy.
pub fn layer(scan: Scan, reader: Arc<LasReader>) -> Result<Layer> {
    let sample = coarse_sample(&reader)?;
    let colour_depth = ColourDepth::judged_by(sample.largest_channel());
    let scan = Arc::new(scan);
    let source = Copc {
        framing_hint: framing_hint_of(&sample, colour_depth != ColourDepth::Unused, &scan.frame),
        scan: scan.clone(),
        reader,
        diagnostics: Diagnostics::default(),
        colour_depth,
    };
    let level_count = source.hierarchy().level_count();
    let diagnostics = source.diagnostics.clone();
    let mut layer = scan.layer(source, diagnostics);
    layer.levels.count = level_count;
    layer.info.remote = scan.location.is_remote();
    Ok(layer)
}

/// Whole levels, until there are enough points.
fn coarse_sample(reader: &LasReader) -> Result<Points> {
    let mut sample = Points::default();
    let mut last_level: usize = 0;
    for node in 0..reader.part_count().min(MOST_SAMPLED_NODES) {
        let level = reader.part_extent(node).map_or(0, |(level, _)| level);
        if level > last_level && sample.len() >= LEAST_SAMPLE_POINTS {
            break;
        }
        last_level = level;
        let step =
            reader.chunks[node].count as usize / (MOST_SAMPLED_NODES * LEAST_SAMPLE_POINTS) + 1;
        reader.read_part(node, Fields::Shown, &mut |points| {
            sample.append(&points.every_nth(step));
            Ok(())
        })?;
    }
    Ok(sample)
}

impl Copc {
    fn hierarchy(&self) -> &Hierarchy {
        self.reader
            .hierarchy
            .as_ref()
            .expect("only a COPC becomes this source")
    }

    fn tile_ref(&self, node: usize) -> TileRef {
        let depth = self.hierarchy().nodes[node].key.depth;
        TileRef::new(node as u64, depth as usize, self.hierarchy().bounds(node))
    }

    fn node_name(&self, node: usize) -> String {
        let key = self.hierarchy().nodes[node].key;
        let [x, y, z] = key.index;
        format!("node {}-{x}-{y}-{z}", key.depth)
    }

    fn read_node(&self, node: usize) -> Result<Points> {
        if self.reader.chunks[node].count > COPC_NODE_POINTS {
            fail!(
                OverLimit,
                "it has more points than the limit of {COPC_NODE_POINTS}"
            );
        }
        let mut all = Points::default();
        self.reader.read_chunk(node, Fields::Shown, &mut |points| {
            all.append(&points);
            Ok(())
        })?;
        Ok(all)
    }

    /// Tiles are culled by their cubes, so this is never left unsaid.
    fn straying(&self, node: usize, points: &Points) -> Option<ScanFault> {
        let cube = self.hierarchy().bounds(node);
        let is_inside = points
            .positions
            .iter()
            .all(|&position| cube.contains(position));
        let text = "points lie outside their node, so views and picks may miss them";
        (!is_inside).then(|| ScanFault::new(Severity::Doubtful, self.node_name(node), text))
    }

    fn survey(&self, progress: &Progress) -> Result<ScanSurvey> {
        let location = &self.scan.location;
        let survey = survey_scan(&*self.reader, location.is_remote(), progress).at(location)?;
        report_faults(&survey.faults, &location.to_string(), &self.diagnostics);
        Ok(survey)
    }
}

impl TileSource for Copc {
    fn roots(&self) -> Vec<TileRef> {
        vec![self.tile_ref(0)]
    }

    fn load(&self, tile_ref: &TileRef) -> Result<Tile> {
        let index = tile_ref.id as usize;
        let hierarchy = self.hierarchy();
        let node = &hierarchy.nodes[index];
        let location = &self.scan.location;
        let mut missing: Option<String> = None;
        // A damaged node costs its own points, and not those below it.
        let points = match self.read_node(index).at(self.node_name(index)).at(location) {
            Ok(points) => points,
            Err(cause) => {
                let text = cause
                    .if_malformed()?
                    .and("its points are left out")
                    .to_string();
                self.diagnostics.warn(missing.insert(text));
                Points::default()
            }
        };
        if let Some(ScanFault { place, text, .. }) = self.straying(index, &points) {
            self.diagnostics
                .set(&text, format_args!("{location}: {place}: {text}"));
        }
        let mut place = OctreeNode {
            depth: node.key.depth as usize,
            centre: hierarchy.bounds(index).centre(),
            spacing: hierarchy.spacing(index),
            points_below: [0; 8],
        };
        for child in node.children.iter().map(|&child| &hierarchy.nodes[child]) {
            place.points_below[child.key.octant()] = child.subtree_count;
        }
        let children = node
            .children
            .iter()
            .map(|&child| self.tile_ref(child))
            .collect();
        let mut tile = Tile::of_octree(tile_ref, points, self.colour_depth, place, children);
        tile.missing = missing.map(Into::into);
        Ok(tile)
    }

    fn describe(&self, scan: bool, progress: &Progress) -> Result<Description> {
        // Each level counts its depth and all coarser ones.
        let mut levels = vec![Level::EMPTY; self.hierarchy().level_count()];
        for node in self
            .hierarchy()
            .nodes
            .iter()
            .filter(|node| node.chunk.count > 0)
        {
            for level in &mut levels[node.key.depth as usize..] {
                level.add(crate::model::Topology::Points, node.chunk.count as usize);
            }
        }
        Ok(Description {
            bounds: if scan {
                self.survey(progress)?.bounds()
            } else {
                self.scan.stated_bounds
            },
            levels,
            textures: Vec::new(),
            details: self.scan.details.clone(),
        })
    }

    fn check(&self, progress: &Progress) -> Result<Violations> {
        let mut faults = self.survey(progress)?.faults;
        let nodes: Vec<usize> = (0..self.reader.part_count()).collect();
        progress.expect(nodes.len());
        let check_node = |&node: &usize| {
            progress.step().ok()?;
            self.straying(node, &self.read_node(node).ok()?)
        };
        let strays = crate::base::parallel::map(&nodes, self.scan.location.is_remote(), check_node);
        progress.check()?;
        faults.extend(strays.into_iter().flatten());
        Ok(violations_of(&faults))
    }

    fn framing_hint(&self) -> FramingHint {
        self.framing_hint.clone()
    }
}
