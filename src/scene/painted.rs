//! Change painted on the terrain: a layer that has another's nodes, coloured as they load. So it streams within the
//! budgets like any other, and every vertex of every level is compared with the finest base.

use std::sync::Arc;

use glam::DVec3;

use crate::error::Result;
use crate::geometry::Obb;
use crate::progress::Progress;
use crate::query::{Chart, Comparison, Finding, Options};
use crate::render::Ramp;
use crate::stream::Shown;
use crate::terrain::{Content, Departures, Description, Focus, Layer, Node, Source};

/// Where the base has no data. The colour map has no dark grey.
const LEFT_OUT: [u8; 4] = [70, 70, 70, 255];

#[derive(Clone)]
pub struct Painted {
    layers: Vec<Arc<Layer>>,
    /// The ids of the layers that these stand in for, and of the base, which would hide them.
    replaced: Vec<u64>,
}

struct Painter {
    layer: Arc<Layer>,
    comparison: Arc<Comparison>,
    limit: f64,
}

impl Painted {
    /// Of these measurements with their results, the one to paint: the last change that has compared anything.
    pub fn choose<'a>(
        visible: impl DoubleEndedIterator<Item = (&'a Options, &'a Arc<Finding>)>,
    ) -> Option<(&'a Options, &'a Arc<Finding>)> {
        visible
            .rev()
            .find(|(_, finding)| matches!(finding.chart, Some(Chart::Histogram(_))))
    }

    /// `range` is the user's choice of the colour map's ends. `None` unless the finding is of a change.
    pub fn new(
        shown: &Shown,
        options: &Options,
        finding: &Finding,
        range: Option<[f64; 2]>,
    ) -> Option<Self> {
        let Some(Chart::Histogram(histogram)) = &finding.chart else {
            return None;
        };
        let limit = range.map_or(histogram.limit, |[low, high]| low.abs().max(high.abs()));
        let comparison = Arc::new(Comparison::new(shown, options).ok()?);
        let paint = |other: &Arc<Layer>| {
            let painter = Painter {
                layer: other.clone(),
                comparison: comparison.clone(),
                limit,
            };
            let mut layer = Layer::new(
                other.name.clone(),
                other.place.clone(),
                other.format,
                other.frame,
                painter,
            );
            (layer.warnings, layer.level_count, layer.remote) =
                (other.warnings.clone(), other.level_count, other.remote);
            (layer.children_stand_together, layer.leaves_differ_in_level) =
                (other.children_stand_together, other.leaves_differ_in_level);
            (layer.finest_surface, layer.change_limit) = (other.finest_surface, Some(limit));
            layer.has_seams = other.has_seams;
            // The colours come of the base's data too.
            let sources = Shown {
                layers: [std::slice::from_ref(other), &comparison.base.shown.layers].concat(),
                ..shown.clone()
            };
            layer.attribution =
                Some(sources.credits().join(" · ")).filter(|credit| !credit.is_empty());
            Arc::new(layer)
        };
        let replaced = comparison
            .others
            .iter()
            .chain(&comparison.base.shown.layers)
            .map(|layer| layer.id)
            .collect();
        Some(Self {
            layers: comparison.others.iter().map(paint).collect(),
            replaced,
        })
    }

    pub fn over(&self, mut shown: Shown) -> Shown {
        shown
            .layers
            .retain(|layer| !self.replaced.contains(&layer.id));
        shown.layers.extend(self.layers.iter().cloned());
        Shown {
            reads_vertices: true,
            ..shown
        }
    }
}

impl Source for Painter {
    fn roots(&self) -> Vec<Node> {
        self.layer.source.roots()
    }

    fn exact_roots(&self) -> Vec<Node> {
        self.layer.source.exact_roots()
    }

    fn load(&self, node: &Node) -> Result<Content> {
        let (mut content, base) = (self.layer.source.load(node)?, &self.comparison.base);
        for patch in &mut content.patches {
            let points: Vec<DVec3> = patch
                .vertices()
                .map(|vertex| patch.origin + patch.local(vertex, base.shown.offset_scale))
                .collect();
            let distances = base.distances(&points, &Progress::default())?;
            let colour = |&distance: &f64| {
                if distance.is_nan() {
                    LEFT_OUT
                } else {
                    Ramp::Signed.colour(0.5 + 0.5 * distance / self.limit)
                }
            };
            (patch.colours, patch.textures, patch.detail) =
                (distances.iter().map(colour).collect(), Vec::new(), None);
            patch.values = distances
                .into_iter()
                .map(|distance| distance as f32)
                .collect();
        }
        Ok(content)
    }

    fn certain_reach(&self, node: &Node, offset_scale: f64) -> Obb {
        self.layer.source.certain_reach(node, offset_scale)
    }

    fn describe(&self, scan: bool, progress: &Progress) -> Result<Description> {
        self.layer.source.describe(scan, progress)
    }

    fn check(&self, progress: &Progress) -> Result<Departures> {
        self.layer.source.check(progress)
    }

    fn focus(&self) -> Focus {
        self.layer.focus().clone()
    }
}
