//! A tile before it is read, and reading it.
//!
//! A node holds all that is needed to read its tile, and is kept only by the loaded tile above it.
//! So a tileset of any size takes no more memory than the tiles in use.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::Arc;

use glam::{DAffine3, DMat4};
use parking_lot::Mutex;

use super::content::{self, ContentReader, Contents, UpAxis};
use super::implicit::ImplicitTile;
use super::schema;
use super::volume::Volume;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Context, Result, fail};
use crate::base::limits::{GRAPH_DEPTH, TILESET_USES};
use crate::formats::{OpenOptions, json};
use crate::model::{Refinement, Violations};
use crate::store::Location;

/// A parsed manifest takes about so many times its text.
const MEMORY_PER_MANIFEST_BYTE: usize = 2;

struct Manifest {
    file: Location,
    identity: String,
    up: UpAxis,
    /// The one that names it.
    outer: Option<Arc<Manifest>>,
}

#[derive(Clone)]
enum Place {
    Explicit(Arc<schema::Tile>),
    Implicit(ImplicitTile),
    /// A tile that was opened by itself.
    Lone(Arc<Vec<u8>>),
}

#[derive(Clone)]
pub struct Node {
    pub id: u64,
    /// How many tiles above it have geometry.
    pub level: usize,
    /// How many tiles are above it.
    depth: usize,
    manifest: Arc<Manifest>,
    place: Place,
    world_from_tile: DAffine3,
    pub refinement: Refinement,
    pub volume: Volume,
    /// Before the transform's scale.
    stated_error: f64,
}

pub struct Loaded {
    pub contents: Contents,
    pub children: Vec<Node>,
    /// The names of its contents' files.
    pub files: Vec<String>,
    /// What its external tilesets take.
    pub manifest_bytes: usize,
}

/// What reading any tile of one layer needs.
pub struct NodeReader {
    pub options: OpenOptions,
    pub warnings: Diagnostics,
    /// For each external tileset, the nodes that name it. A few that name each other twice would
    /// otherwise come to tiles without end.
    uses: Mutex<HashMap<u64, HashSet<u64>>>,
}

fn hashed(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

/// Of the tiles with content on the longest way down, as far as the manifest shows.
fn explicit_levels(tile: &schema::Tile) -> (usize, bool) {
    let is_link = |uri: &str| json::path_in(uri).to_lowercase().ends_with(".json");
    let own_levels = usize::from(!tile.uris().all(is_link));
    let is_open = tile.uris().any(is_link) || tile.implicit_tiling().is_some();
    let below = tile.children.iter().map(|child| explicit_levels(child));
    below.fold(
        (own_levels, is_open),
        |(most, is_open), (levels, is_child_open)| {
            (most.max(own_levels + levels), is_open || is_child_open)
        },
    )
}

impl Node {
    /// It stands above the root, and has what that inherits.
    pub fn outermost(file: &Location) -> Self {
        let manifest = Manifest {
            file: file.clone(),
            identity: String::new(),
            up: UpAxis::Y,
            outer: None,
        };
        Self {
            id: 0,
            level: 0,
            depth: 0,
            manifest: manifest.into(),
            place: Place::Lone(Arc::default()),
            world_from_tile: DAffine3::IDENTITY,
            refinement: Refinement::Replace,
            volume: Volume::Box(DAffine3::IDENTITY),
            stated_error: 0.0,
        }
    }

    /// Its volume is not known until it is read.
    pub fn lone(file: &Location, bytes: Vec<u8>) -> Self {
        Self {
            place: Place::Lone(bytes.into()),
            ..Self::outermost(file)
        }
    }

    fn explicit_child(&self, tile: Arc<schema::Tile>) -> Result<Self> {
        let own = tile
            .transform
            .as_deref()
            .map(|columns| DAffine3::from_mat4(DMat4::from_cols_array(columns)));
        let world_from_tile = self.world_from_tile * own.unwrap_or_default();
        let volume = Volume::of(&tile.bounding_volume, &world_from_tile)?;
        let refinement = match tile.refine.as_deref() {
            None => self.refinement,
            Some(word) if word.eq_ignore_ascii_case("ADD") => Refinement::Add,
            Some(word) if word.eq_ignore_ascii_case("REPLACE") => Refinement::Replace,
            Some(word) => fail!(
                Malformed,
                "a tile's refine is '{word}', and not ADD or REPLACE"
            ),
        };
        let stated_error = tile.geometric_error.unwrap_or(self.stated_error / 2.0);
        let place = match tile.implicit_tiling() {
            Some(tiling) => Place::Implicit(ImplicitTile::root(
                tiling,
                tile.uris().map(str::to_owned).collect(),
                volume,
            )?),
            None => Place::Explicit(tile),
        };
        Ok(Self {
            place,
            world_from_tile,
            refinement,
            volume,
            stated_error,
            ..self.clone()
        })
    }

    fn implicit_child(&self, tile: ImplicitTile) -> Self {
        Self {
            volume: tile.volume(),
            stated_error: self.stated_error / 2.0,
            place: Place::Implicit(tile),
            ..self.clone()
        }
    }

    /// The root of the tileset that this tile names.
    pub fn root_of(
        &self,
        file: &Location,
        tileset: schema::Tileset,
        violations: &mut Violations,
    ) -> Result<Self> {
        let mut outer =
            std::iter::successors(Some(&self.manifest), |manifest| manifest.outer.as_ref());
        // A server may give many tilesets at one path, told apart by their queries.
        let identity = format!("{}?{}", file.identity(), file.query_digest());
        if outer.any(|manifest| manifest.identity == identity) {
            fail!(Malformed, "the tileset leads back to itself");
        }
        let stated_up = tileset.asset.gltf_up_axis.as_deref().map(str::to_uppercase);
        let up = match stated_up.as_deref() {
            None => self.manifest.up,
            Some("X") => UpAxis::X,
            Some("Y") => UpAxis::Y,
            Some("Z") => UpAxis::Z,
            Some(other) => fail!(Malformed, "its gltfUpAxis is '{other}', and not X, Y or Z"),
        };
        if stated_up.is_some() {
            violations.add(file, "asset.gltfUpAxis is no part of the specification");
        }
        let manifest = Manifest {
            file: file.clone(),
            identity,
            up,
            outer: Some(self.manifest.clone()),
        };
        let above = Self {
            manifest: manifest.into(),
            stated_error: tileset.geometric_error.unwrap_or(self.stated_error),
            ..self.clone()
        };
        above.explicit_child(tileset.root.into())
    }

    /// In metres of the world.
    pub fn error(&self) -> f64 {
        let axes = self.world_from_tile.matrix3;
        let scale = axes
            .x_axis
            .length()
            .max(axes.y_axis.length())
            .max(axes.z_axis.length());
        self.stated_error * scale
    }

    /// The levels of this tile and those below it, and whether there may be more.
    pub fn likely_levels(&self) -> (usize, bool) {
        match &self.place {
            Place::Explicit(tile) => explicit_levels(tile),
            Place::Implicit(tile) => ((tile.tiling.levels - tile.level) as usize, true),
            Place::Lone(_) => (1, false),
        }
    }

    /// The URIs of its contents, and the children that its own manifest gives it.
    fn listed(&self) -> Result<(Vec<String>, Vec<Self>)> {
        let manifest = &self.manifest.file;
        Ok(match &self.place {
            Place::Lone(_) => Default::default(),
            Place::Explicit(tile) => {
                let children = tile
                    .children
                    .iter()
                    .map(|child| self.explicit_child(child.clone()));
                (
                    tile.uris().map(str::to_owned).collect(),
                    children.collect::<Result<_>>().at(manifest)?,
                )
            }
            Place::Implicit(tile) => {
                let (uris, children) = tile.open(manifest)?;
                (
                    uris,
                    children
                        .into_iter()
                        .map(|child| self.implicit_child(child))
                        .collect(),
                )
            }
        })
    }
}

impl NodeReader {
    pub fn new(options: &OpenOptions) -> Self {
        Self {
            options: options.clone(),
            warnings: Diagnostics::default(),
            uses: Mutex::default(),
        }
    }

    fn read_content(
        &self,
        node: &Node,
        file: &Location,
        bytes: &[u8],
        out: &mut Contents,
    ) -> Result<()> {
        let mut reader = ContentReader {
            file,
            world_from_tile: node.world_from_tile,
            up: node.manifest.up,
            options: &self.options,
            warnings: &self.warnings,
            out,
        };
        reader.read(bytes)
    }

    fn read_external(
        &self,
        node: &Node,
        file: &Location,
        bytes: &[u8],
        loaded: &mut Loaded,
    ) -> Result<()> {
        let root = node.root_of(file, schema::parse(bytes)?, &mut loaded.contents.violations)?;
        let mut uses = self.uses.lock();
        let users = uses.entry(hashed(&root.manifest.identity)).or_default();
        if users.len() >= TILESET_USES && !users.contains(&node.id) {
            fail!(OverLimit, "a tileset may be used at {TILESET_USES} places");
        }
        users.insert(node.id);
        loaded.children.push(root);
        loaded.manifest_bytes += MEMORY_PER_MANIFEST_BYTE * bytes.len();
        Ok(())
    }

    fn read_uri(&self, node: &Node, uri: &str, loaded: &mut Loaded) -> Result<()> {
        let (file, bytes) = match json::data_in(uri) {
            Some(data) => (node.manifest.file.clone(), data.at(&node.manifest.file)?),
            None => {
                let file = json::locate(&node.manifest.file, uri)?;
                let bytes = content::fetch(&file)?.ok_or_else(|| file.not_found())?;
                (file, bytes)
            }
        };
        loaded.files.push(file.to_string());
        match schema::is_manifest(&bytes) {
            true => self.read_external(node, &file, &bytes, loaded).at(&file),
            false => self
                .read_content(node, &file, &bytes, &mut loaded.contents)
                .at(&file),
        }
    }

    pub fn read(&self, node: &Node) -> Result<Loaded> {
        if node.depth > GRAPH_DEPTH {
            fail!(
                OverLimit,
                "{}: tiles are nested too deeply: the limit is {GRAPH_DEPTH}",
                node.manifest.file
            );
        }
        let (uris, children) = node.listed()?;
        let mut loaded = Loaded {
            contents: Contents::default(),
            children,
            files: Vec::new(),
            manifest_bytes: 0,
        };
        if let Place::Lone(bytes) = &node.place {
            self.read_content(node, &node.manifest.file, bytes, &mut loaded.contents)?;
        }
        for uri in &uris {
            self.read_uri(node, uri, &mut loaded)?;
        }
        let has_geometry = !loaded.contents.patches.is_empty();
        let is_bare = !has_geometry && loaded.children.is_empty() && !loaded.contents.has_instances;
        if let Some(file) = loaded.files.first().filter(|_| is_bare) {
            fail!(Malformed, "{file}: there is nothing to draw");
        }
        for (number, child) in loaded.children.iter_mut().enumerate() {
            child.id = hashed((node.id, number));
            child.level = node.level + usize::from(has_geometry);
            child.depth = node.depth + 1;
        }
        Ok(loaded)
    }
}
