//! Opening a tileset: its root, its first tiles with content, and from those its frame and its
//! first view.

use std::collections::{HashMap, VecDeque};

use glam::{DAffine3, DMat3, DVec3};

use super::node::{Loaded, Node, NodeReader};
use super::schema::{self, OwnExtras};
use super::source::{Loader, Tileset, vertices};
use super::volume::Volume;
use super::{MANIFEST, content};
use crate::base::error::{Context, Result, fail};
use crate::base::parallel;
use crate::formats::OpenOptions;
use crate::geometry::{Aabb, Ellipsoid, Frame};
use crate::lod::mesh::front_of;
use crate::lod::mesh_source::framing_step;
use crate::model::{FramingHint, Layer, Patch, PointValues, Topology, Violations};
use crate::store::Location;

/// Opening reads so many tiles at a time, until as many have content.
const FIRST_TILES: usize = 6;
const MOST_FIRST_READS: usize = 512;

/// The top of the tree.
struct FirstTiles {
    loaded: Vec<(Node, Loaded)>,
    /// Those that are below no tile with content, and were not reached.
    unread: VecDeque<Node>,
}

impl FirstTiles {
    /// Depth first, since the content may lie far down.
    fn read(loader: &Loader, root: &Node) -> Self {
        let mut first = Self {
            loaded: Vec::new(),
            unread: [root.clone()].into(),
        };
        let mut reads: usize = 0;
        while !first.unread.is_empty()
            && first.with_content().count() < FIRST_TILES
            && reads < MOST_FIRST_READS
        {
            let nodes: Vec<Node> = first
                .unread
                .drain(..first.unread.len().min(FIRST_TILES))
                .collect();
            let outcomes = parallel::map(&nodes, loader.file.is_remote(), |node| loader.load(node));
            reads += nodes.len();
            for (node, loaded) in nodes
                .into_iter()
                .zip(outcomes)
                .filter_map(|(node, outcome)| Some((node, outcome.ok()?)))
            {
                for child in loaded
                    .children
                    .iter()
                    .filter(|_| loaded.contents.patches.is_empty())
                {
                    first.unread.push_front(child.clone());
                }
                first.loaded.push((node, loaded));
            }
        }
        first
    }

    fn with_content(&self) -> impl Iterator<Item = &(Node, Loaded)> {
        self.loaded
            .iter()
            .filter(|(_, loaded)| !loaded.contents.patches.is_empty())
    }

    fn patches(&self) -> impl Iterator<Item = &Patch> {
        self.loaded
            .iter()
            .flat_map(|(_, loaded)| &loaded.contents.patches)
    }

    fn bounds(&self) -> Aabb {
        Aabb::around(
            self.loaded
                .iter()
                .flat_map(|(_, loaded)| vertices(&loaded.contents.patches)),
        )
    }

    /// With whether there may be more.
    fn level_count(&self) -> (usize, bool) {
        let nodes = self
            .with_content()
            .map(|(node, _)| node)
            .chain(&self.unread);
        let likely = nodes.map(Node::likely_levels);
        likely.fold((1, false), |(most, is_open), (levels, is_node_open)| {
            (most.max(levels), is_open || is_node_open)
        })
    }

    fn framing_hint(&self, frame: &Frame) -> FramingHint {
        let step = framing_step(self.patches().map(|patch| patch.positions.len()).sum());
        let read = self
            .loaded
            .iter()
            .flat_map(|(_, loaded)| vertices(&loaded.contents.patches).step_by(step));
        let body = frame.body().unwrap_or(Ellipsoid::WGS84);
        let unread = self
            .unread
            .iter()
            .flat_map(|node| node.volume.exact_box(body).corners());
        let surfaces = self
            .patches()
            .filter(|patch| patch.topology == Topology::Triangles);
        let first_patches = self
            .with_content()
            .next()
            .map_or(&[][..], |(_, loaded)| &loaded.contents.patches);
        FramingHint {
            front: surfaces
                .map(|patch| front_of(&patch.indices, |vertex| patch.local(vertex, 0.0)))
                .sum(),
            point_values: PointValues::of_patches(first_patches),
            ..FramingHint::on(read.chain(unread).collect(), frame)
        }
    }
}

/// The frame that a tileset of ours states.
fn stated_frame(asset: &schema::Asset) -> Result<Option<Frame>> {
    let Some(stated) = asset.extras.get(OwnExtras::KEY) else {
        return Ok(None);
    };
    let extras: OwnExtras = serde_json::from_value(stated.clone()).at("asset.extras")?;
    if extras.version > OwnExtras::VERSION {
        fail!(
            Unsupported,
            "it was written by a later eyepoint, as version {}",
            extras.version
        );
    }
    let up = extras.up.and_then(|up| DVec3::from(up).try_normalize());
    Ok(Some(match (extras.ellipsoid, up) {
        (Some([equatorial, polar]), _) if polar > 0.0 && equatorial >= polar => {
            Frame::Body(Ellipsoid { equatorial, polar })
        }
        (None, Some(up)) => Frame::Local { up },
        _ => fail!(Malformed, "asset.extras has no usable ellipsoid and no up"),
    }))
}

/// No manifest names its body, so it is the one whose surface the content is on.
fn body_under(root: &Volume, first: &FirstTiles) -> Option<Ellipsoid> {
    let on_content = vertices(first.patches().next().map_or(&[][..], std::slice::from_ref))
        .next()
        .and_then(Ellipsoid::near);
    let Volume::Box(_) = root else {
        return on_content.or(Some(Ellipsoid::WGS84));
    };
    let bounds = root.exact_box(Ellipsoid::WGS84);
    let holds = |body: &Ellipsoid| {
        bounds.half_size.min_element() - bounds.centre.length() > body.polar / 2.0
    };
    let enclosed = [Ellipsoid::WGS84, Ellipsoid::MARS, Ellipsoid::MOON]
        .into_iter()
        .find(holds);
    let under_centre = Ellipsoid::near(bounds.centre)
        .filter(|_| Ellipsoid::is_beyond_maps(bounds.centre) || is_on_the_equator(root));
    under_centre.or(enclosed.map(|largest| on_content.unwrap_or(largest)))
}

/// There z is as small as on a map, but a box's own z points outwards.
fn is_on_the_equator(root: &Volume) -> bool {
    const LEAST_COSINE: f64 = 0.99;
    let Volume::Box(own) = root else {
        return false;
    };
    own.z_axis
        .normalize_or_zero()
        .dot(own.translation.normalize_or_zero())
        .abs()
        > LEAST_COSINE
}

/// Errors do not name the file.
pub fn open(file: &Location, bytes: Vec<u8>, options: &OpenOptions) -> Result<Layer> {
    let loader = Loader::new(file, NodeReader::new(options));
    let mut violations = Violations::default();
    let is_manifest = !content::is_tile(&bytes)
        && (schema::is_manifest(&bytes) || file.name().to_lowercase().ends_with(".json"));
    let mut credit: Option<String> = None;
    let (mut root, version, stated) = if is_manifest {
        let tileset = schema::parse(&bytes)?;
        credit = tileset.asset.extras[OwnExtras::KEY]["credit"]
            .as_str()
            .map(str::to_owned);
        let version = tileset.asset.version.clone();
        let stated = stated_frame(&tileset.asset)?;
        (
            Node::outermost(file).root_of(file, tileset, &mut violations)?,
            version,
            stated,
        )
    } else {
        (Node::lone(file, bytes), None, None)
    };

    let first = FirstTiles::read(&loader, &root);
    if first.with_content().next().is_none() && first.unread.is_empty() {
        let has_instances = first
            .loaded
            .iter()
            .any(|(_, loaded)| loaded.contents.has_instances);
        match loader.any_failure() {
            Some(cause) => return Err(cause),
            None if has_instances => fail!(
                Unsupported,
                "it has only instanced models (i3dm), which are not read"
            ),
            None => fail!(Malformed, "there is nothing to draw"),
        }
    }
    if !is_manifest {
        let bounds = first.bounds();
        root.volume = Volume::Box(DAffine3::from_mat3_translation(
            DMat3::from_diagonal(bounds.size() / 2.0),
            bounds.centre(),
        ));
    }
    let frame = match (options.ellipsoid, stated) {
        (Some(body), _) | (None, Some(Frame::Body(body))) => Frame::Body(body),
        (None, Some(Frame::Local { up })) => options.local_frame(up),
        (None, None) => {
            body_under(&root.volume, &first).map_or(options.local_frame(DVec3::Z), Frame::Body)
        }
    };

    let (level_count, may_be_more) = first.level_count();
    let has_only_points = first
        .patches()
        .all(|patch| patch.topology == Topology::Points);
    let attribution = credit.or_else(|| {
        first
            .loaded
            .iter()
            .find_map(|(_, loaded)| loaded.contents.copyright.clone())
    });
    let warnings = loader.reader.warnings.clone();
    let framing_hint = first.framing_hint(&frame);
    let read_ahead: HashMap<u64, Loaded> = first
        .loaded
        .into_iter()
        .map(|(node, loaded)| (node.id, loaded))
        .collect();
    let tileset = Tileset {
        loader,
        root,
        frame,
        version,
        violations,
        level_count,
        framing_hint,
        read_ahead: read_ahead.into(),
    };

    let name = if file.name().eq_ignore_ascii_case(MANIFEST) {
        file.parent().name()
    } else {
        file.stem()
    };
    let mut layer = Layer::new(name, file.to_string(), "3d-tiles", frame, tileset);
    layer.diagnostics = warnings;
    layer.info.remote = file.is_remote();
    layer.info.sums_up_failures = true;
    layer.info.attribution = attribution.filter(|credit| !credit.is_empty());
    layer.levels.count = level_count;
    layer.levels.may_be_more = may_be_more;
    layer.levels.children_stand_together = true;
    layer.levels.has_only_points = has_only_points;
    Ok(layer)
}

/// The tileset that an endpoint leads to.
pub fn open_granted(manifest: &Location, options: &OpenOptions) -> Result<Layer> {
    let bytes = content::fetch(manifest)?.ok_or_else(|| manifest.not_found())?;
    open(manifest, bytes, options).at(manifest)
}
