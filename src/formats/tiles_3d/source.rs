//! A tileset as a tree of the model's tiles.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::json;

use super::node::{Loaded, Node, NodeReader};
use super::survey;
use crate::base::error::{Error, Result, fail};
use crate::base::progress::Progress;
use crate::base::units::counted;
use crate::geometry::{Aabb, Ellipsoid, Frame, Obb};
use crate::model::{
    Description, FramingHint, Level, LodRule, Missing, Patch, Tile, TileRef, TileSource, Violations,
};
use crate::store::Location;

const FAILURE_TOPIC: &str = "tiles that cannot be read";
const INSTANCE_TOPIC: &str = "i3dm";
const OUTSIDE_TOPIC: &str = "content outside its volume";

/// Reads tiles, and keeps one warning for all that fail.
pub struct Loader {
    pub file: Location,
    pub reader: NodeReader,
    failures: Mutex<BTreeMap<u64, Error>>,
}

impl Loader {
    pub fn new(file: &Location, reader: NodeReader) -> Self {
        Self {
            file: file.clone(),
            reader,
            failures: Mutex::default(),
        }
    }

    pub fn load(&self, node: &Node) -> Result<Loaded> {
        let outcome = self.reader.read(node);
        let warnings = &self.reader.warnings;
        if outcome
            .as_ref()
            .is_ok_and(|loaded| loaded.contents.has_instances)
        {
            warnings.set(
                INSTANCE_TOPIC,
                format_args!("{}: its instanced models (i3dm) are left out", self.file),
            );
        }
        let mut failures = self.failures.lock();
        match &outcome {
            Ok(_) if failures.remove(&node.id).is_none() => return outcome,
            Ok(_) => {}
            Err(cause) => drop(failures.insert(node.id, cause.clone())),
        }
        match failures.values().next() {
            Some(example) => warnings.set(
                FAILURE_TOPIC,
                format_args!(
                    "{}: left out, with all below: {} that cannot be read, such as {example}",
                    self.file,
                    counted(failures.len(), "tile")
                ),
            ),
            None => warnings.withdraw(FAILURE_TOPIC),
        }
        outcome
    }

    pub fn any_failure(&self) -> Option<Error> {
        self.failures.lock().values().next().cloned()
    }
}

pub struct Tileset {
    pub loader: Loader,
    pub root: Node,
    pub frame: Frame,
    pub version: Option<String>,
    /// Of the manifest that was opened.
    pub violations: Violations,
    pub level_count: usize,
    pub framing_hint: FramingHint,
    /// What opening has read, until it is asked for.
    pub read_ahead: Mutex<HashMap<u64, Loaded>>,
}

pub fn vertices(patches: &[Patch]) -> impl Iterator<Item = glam::DVec3> {
    patches.iter().flat_map(|patch| {
        patch
            .vertices()
            .map(|vertex| patch.origin + patch.local(vertex, 0.0))
    })
}

impl Tileset {
    /// What a region lies on.
    fn body(&self) -> Ellipsoid {
        self.frame.body().unwrap_or(Ellipsoid::WGS84)
    }

    pub fn bounds_of(&self, node: &Node) -> Obb {
        node.volume.padded_box(self.body())
    }

    fn tile_ref(&self, node: Node) -> TileRef {
        let plain = TileRef::new(node.id, node.level, self.bounds_of(&node));
        TileRef {
            address: Some(Arc::new(node)),
            ..plain
        }
    }

    /// The box round a tile's patches, and whether its volume holds that. If it does not, a ray may
    /// pass the tile by, so that is a warning.
    pub fn content_bounds(&self, node: &Node, loaded: &Loaded) -> (Obb, bool) {
        let volume = self.bounds_of(node);
        if loaded.contents.patches.is_empty() {
            return (volume, true);
        }
        let bounds = Obb::around(volume.axes, vertices(&loaded.contents.patches));
        let reach =
            (volume.axes.transpose() * (bounds.centre - volume.centre)).abs() + bounds.half_size;
        let is_within = reach
            .cmple(
                volume
                    .padded(volume.centre.length() * f64::from(f32::EPSILON))
                    .half_size,
            )
            .all();
        if !is_within {
            let place = &self.loader.file;
            let text = format_args!(
                "{place}: a tile's content lies outside its bounding volume, where pictures and picks may miss it"
            );
            self.loader.reader.warnings.set(OUTSIDE_TOPIC, text);
        }
        (bounds, is_within)
    }
}

impl TileSource for Tileset {
    fn roots(&self) -> Vec<TileRef> {
        vec![self.tile_ref(self.root.clone())]
    }

    fn load(&self, tile_ref: &TileRef) -> Result<Tile> {
        let Some(node) = tile_ref
            .address
            .as_ref()
            .and_then(|address| address.downcast_ref::<Node>())
        else {
            fail!(Internal, "a tile has no address");
        };
        let known = self.read_ahead.lock().remove(&node.id);
        let loaded = known.map_or_else(|| self.loader.load(node), Ok)?;
        let (bounds, _) = self.content_bounds(node, &loaded);
        let Loaded {
            contents,
            children,
            files,
            manifest_bytes,
        } = loaded;
        let mut metadata: Vec<(String, String)> = files
            .into_iter()
            .map(|file| ("content".to_owned(), file))
            .collect();
        metadata.push((
            "geometric error".to_owned(),
            crate::base::units::metres(node.error()),
        ));
        metadata.extend(
            contents
                .copyright
                .map(|text| ("copyright".to_owned(), text)),
        );
        let lost_image = contents.textures.iter().find(|texture| !texture.found);
        Ok(Tile {
            rule: if contents.patches.is_empty() {
                LodRule::Always
            } else {
                LodRule::StatedError(node.error())
            },
            refinement: node.refinement,
            other_bytes: manifest_bytes + children.len() * size_of::<Node>(),
            children: children
                .into_iter()
                .map(|child| self.tile_ref(child))
                .collect(),
            missing: lost_image
                .and_then(|texture| texture.load().err())
                .map(|cause| Missing::from(cause.to_string())),
            metadata,
            ..Tile::within(tile_ref, contents.patches, bounds)
        })
    }

    fn describe(&self, scan: bool, progress: &Progress) -> Result<Description> {
        let mut description = Description {
            bounds: Aabb::around(self.root.volume.exact_box(self.body()).corners()),
            levels: vec![Level::default(); self.level_count],
            textures: Vec::new(),
            details: json!({
                "version": self.version,
                "ellipsoid": self.frame.body().map(|body| [body.equatorial, body.polar]),
                "missing_tiles": null,
                "unreadable_tiles": null,
            }),
        };
        if scan {
            let survey = survey::of(self, progress)?;
            description.bounds = survey.bounds;
            description.levels = survey.levels;
            description.textures = survey.missing_textures;
            description.details["missing_tiles"] = survey.missing_tiles.into();
            description.details["unreadable_tiles"] = survey.unreadable_tiles.into();
        }
        Ok(description)
    }

    fn check(&self, progress: &Progress) -> Result<Violations> {
        let mut violations = self.violations.clone();
        violations.append(&survey::of(self, progress)?.violations);
        Ok(violations)
    }

    fn framing_hint(&self) -> FramingHint {
        self.framing_hint.clone()
    }
}
