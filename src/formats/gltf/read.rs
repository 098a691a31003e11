//! From a glTF's nodes to a scene graph.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use glam::{DAffine3, DMat4, DQuat, DVec3, DVec4, Vec4Swizzles};
use serde_json::{Value, json};

use super::accessor::Elements;
use super::buffers::Buffers;
use super::container::{self, Container};
use super::material::Materials;
use super::primitive;
use super::schema::{Instancing, Node, item};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Context, Result, fail};
use crate::base::limits::{GRAPH_DEPTH, GRAPH_NODES};
use crate::base::units::counted;
use crate::formats::OpenOptions;
use crate::lod::{Branch, Graph, Item};
use crate::model::{Layer, Texture, Violations};
use crate::store::Location;

/// The scene of one file, Y up.
pub struct Model {
    pub top: Arc<Item>,
    /// `CESIUM_RTC`: what to add once the model is turned to Z up.
    pub centre: Option<DVec3>,
    pub textures: Vec<Arc<Texture>>,
    pub violations: Violations,
    pub copyright: Option<String>,
    details: Value,
}

struct Walk<'a> {
    buffers: Buffers<'a>,
    materials: Materials<'a>,
    meshes: HashMap<usize, Arc<Item>>,
    nodes: HashMap<usize, Arc<Item>>,
    /// The nodes above the one that is being read.
    ancestors: Vec<usize>,
    left_out: usize,
}

fn rotation_of(parts: DVec4) -> DQuat {
    DQuat::from_vec4(parts.normalize_or(DVec4::W))
}

fn parent_from_node(node: &Node) -> DAffine3 {
    match &node.matrix {
        Some(columns) => DAffine3::from_mat4(DMat4::from_cols_array(columns)),
        None => DAffine3::from_scale_rotation_translation(
            node.scale.map_or(DVec3::ONE, DVec3::from),
            rotation_of(node.rotation.unwrap_or_default().into()),
            node.translation.unwrap_or_default().into(),
        ),
    }
}

impl Walk<'_> {
    fn mesh(&mut self, index: usize) -> Result<Arc<Item>> {
        if let Some(known) = self.meshes.get(&index) {
            return Ok(known.clone());
        }
        let stored = item(&self.buffers.root.meshes, index, "mesh")?;
        let place = format_args!("mesh {index}");
        let mut shapes: Vec<Arc<Item>> = Vec::new();
        for part in &stored.primitives {
            let base = self
                .materials
                .base_colour(&mut self.buffers, part.material)
                .at(place)?;
            let (mut mesh, left_out) = primitive::read(part, &mut self.buffers, base).at(place)?;
            mesh.name = stored.name.clone().unwrap_or_else(|| place.to_string());
            self.left_out += left_out;
            shapes.push(Item::shape(mesh)?);
        }
        let group = Item::group(shapes)?;
        self.meshes.insert(index, group.clone());
        Ok(group)
    }

    /// `EXT_mesh_gpu_instancing`.
    fn instances(&mut self, mesh: &Arc<Item>, instancing: &Instancing) -> Result<Arc<Item>> {
        let mut read = |name: &str| {
            let accessor = instancing.attributes.get(name);
            accessor
                .map(|&index| Elements::read(&mut self.buffers, index))
                .transpose()
        };
        let arrays = [read("SCALE")?, read("ROTATION")?, read("TRANSLATION")?];
        let count = arrays
            .iter()
            .flatten()
            .map(|array| array.count)
            .min()
            .unwrap_or(1);
        self.buffers.spend(count)?;
        if count > GRAPH_NODES {
            fail!(OverLimit, "a mesh has more than {GRAPH_NODES} instances");
        }
        let instance = |number: u32| {
            let [scale, rotation, translation] = arrays
                .each_ref()
                .map(|array| Some(array.as_ref()?.get(number)));
            let placed = DAffine3::from_scale_rotation_translation(
                scale.unwrap_or(DVec4::ONE).xyz(),
                rotation_of(rotation.unwrap_or_default()),
                translation.unwrap_or_default().xyz(),
            );
            Item::new(Branch::Group(placed, vec![mesh.clone()]))
        };
        Item::group((0..count as u32).map(instance).collect::<Result<_>>()?)
    }

    fn node(&mut self, index: usize) -> Result<Arc<Item>> {
        if let Some(known) = self.nodes.get(&index) {
            return Ok(known.clone());
        } else if self.ancestors.contains(&index) {
            fail!(Malformed, "the nodes form a loop through node {index}");
        } else if self.ancestors.len() > GRAPH_DEPTH {
            fail!(
                OverLimit,
                "nodes are nested too deeply: the limit is {GRAPH_DEPTH}"
            );
        }
        let node = item(&self.buffers.root.nodes, index, "node")?;
        let mut items: Vec<Arc<Item>> = Vec::new();
        if let Some(mesh) = node.mesh {
            let mesh = self.mesh(mesh)?;
            items.push(match &node.extensions.instancing {
                Some(instancing) => self.instances(&mesh, instancing)?,
                None => mesh,
            });
        }
        self.ancestors.push(index);
        for &child in &node.children {
            items.push(self.node(child)?);
        }
        self.ancestors.pop();
        let group = Item::new(Branch::Group(parent_from_node(node), items))?;
        self.nodes.insert(index, group.clone());
        Ok(group)
    }

    fn scene(&mut self) -> Result<Arc<Item>> {
        let root = self.buffers.root;
        let mut tops: Vec<usize> = match root.scenes.is_empty() {
            true => Vec::new(),
            false => item(&root.scenes, root.scene, "scene")?.nodes.clone(),
        };
        let mut seen: HashSet<usize> = HashSet::new();
        tops.retain(|&node| seen.insert(node));
        Item::group(
            tops.into_iter()
                .map(|node| self.node(node))
                .collect::<Result<_>>()?,
        )
    }
}

impl Model {
    /// `file` is where references start from. Errors do not name it.
    pub fn read(
        file: &Location,
        bytes: Vec<u8>,
        options: &OpenOptions,
        warnings: &Diagnostics,
    ) -> Result<Self> {
        let Container { root, binary } = container::read(bytes.into())?;
        let mut walk = Walk {
            buffers: Buffers::new(&root, file, binary),
            materials: Materials::new(options, warnings),
            meshes: HashMap::new(),
            nodes: HashMap::new(),
            ancestors: Vec::new(),
            left_out: 0,
        };
        let top = walk.scene()?;
        let mut violations = walk.materials.violations;
        if walk.left_out > 0 {
            let count = counted(walk.left_out, "element");
            warnings.warn(format_args!(
                "{file}: left out: {count} with a position that is not finite"
            ));
            violations.add(file, "positions must be finite");
        }
        Ok(Self {
            top,
            centre: root.extensions.rtc.as_ref().map(|rtc| rtc.center.into()),
            textures: walk.materials.images.into_values().collect(),
            violations,
            copyright: root.asset.copyright.clone(),
            details: json!({ "version": root.asset.version, "generator": root.asset.generator, "extensions": root.extensions_used }),
        })
    }
}

pub fn open(file: &Location, bytes: Vec<u8>, options: &OpenOptions) -> Result<Layer> {
    let warnings = Diagnostics::default();
    let model = Model::read(file, bytes, options, &warnings)?;
    // The centre is stated Z up, and the layer stays Y up.
    let centre = model.centre.map_or(DVec3::ZERO, |centre| {
        DVec3::new(centre.x, centre.z, -centre.y)
    });
    let top = Item::new(Branch::Group(
        DAffine3::from_translation(centre),
        vec![model.top],
    ))?;
    let mut graph = Graph::new(top, options.local_frame(DVec3::Y), model.details)?;
    graph.missing = warnings.list().pop();
    graph.textures = model.textures;
    graph.violations = model.violations;
    let mut layer = graph.into_layer(file, "gltf", warnings);
    layer.info.attribution = model.copyright.filter(|credit| !credit.is_empty());
    Ok(layer)
}
