//! What a file shows: its groups, levels, Inlines and PROTO instances as graph items.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::rc::Rc;
use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::expansion::Expansions;
use super::files::{Files, Loaded};
use super::instance::{Context, Instance, Scope};
use super::model::Kind;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Result, fail};
use crate::base::limits::{GRAPH_DEPTH, MADE_NODES};
use crate::formats::OpenOptions;
use crate::formats::linked::LinkedImages;
use crate::geometry::Camera;
use crate::lod::{Branch, Item, Step};
use crate::model::{Texture, Violations};

/// A Viewpoint stands this far back by default, and is taken to look as far ahead.
const VIEWPOINT_DISTANCE: f64 = 10.0;
const MOST_VIEWPOINTS: usize = 1000;

/// An item, and the uses within it of geometry that cannot be drawn.
type Built = (Arc<Item>, usize);

pub struct Builder<'a> {
    files: &'a mut Files,
    pub images: LinkedImages<'a>,
    pub pixel_textures: HashMap<usize, Arc<Texture>>,
    pub warnings: Diagnostics,
    pub violations: Violations,
    /// The files that were read, the first first.
    pub read: Vec<Arc<Loaded>>,
    pub viewpoints: Vec<(String, Camera)>,
    /// As in a VRML browser, one in an inlined file does not count.
    pub first_viewpoint: Option<Camera>,
    pub skipped: usize,
    /// By file, node and scope. `None` while it is being built, which is how a cycle shows.
    built: HashMap<[usize; 3], Option<Built>>,
    noted: HashSet<usize>,
    scopes: usize,
    made: usize,
    expansions: Expansions,
    /// The addresses of the files whose PROTOs have been counted, and how many nodes those would
    /// make.
    counted_files: HashSet<usize>,
    foreseen: usize,
}

impl<'a> Builder<'a> {
    pub fn new(files: &'a mut Files, options: &'a OpenOptions) -> Self {
        let pixel_textures = Default::default();
        let warnings = Default::default();
        let violations = Default::default();
        let read = Default::default();
        let viewpoints = Default::default();
        let built = Default::default();
        let noted = Default::default();
        let images = LinkedImages::new(options, &warnings);
        Self {
            files,
            images,
            pixel_textures,
            warnings,
            violations,
            read,
            viewpoints,
            first_viewpoint: None,
            skipped: 0,
            built,
            noted,
            scopes: 0,
            made: 0,
            expansions: Expansions::default(),
            counted_files: HashSet::new(),
            foreseen: 0,
        }
    }

    pub fn complain(&mut self, place: impl Display, fault: &str) {
        self.warnings
            .warn(format_args!("{place}: left out: {fault}"));
        self.violations.add(place, fault);
    }

    pub fn skip(&mut self, warning: String) {
        self.skipped += 1;
        self.warnings.warn(warning);
    }

    fn note(&mut self, loaded: &Arc<Loaded>) {
        if self.noted.insert(Arc::as_ptr(loaded).addr()) {
            self.read.push(loaded.clone());
            for (place, fault) in &loaded.file.faults {
                self.complain(format_args!("{}: {place}", loaded.location), fault);
            }
        }
    }

    fn linked<'u>(&mut self, from: &Loaded, urls: &'u [String]) -> Option<(Arc<Loaded>, &'u str)> {
        let found = self.files.first_of(&from.location, urls)?.map_err(|cause| {
            self.violations
                .add(&cause, "an Inline or EXTERNPROTO cannot be opened");
            self.warnings.warn(cause);
        });
        found.ok().inspect(|(loaded, _)| self.note(loaded))
    }

    /// The standard node that an instance stands for: the first of its PROTO's body.
    pub fn resolve(&mut self, mut node: Instance) -> Result<Option<Instance>> {
        let mut steps = 0;
        while let Kind::Instance(mut proto) = node.node().kind {
            let mut loaded = node.context.loaded.clone();
            loop {
                steps += 1;
                if steps > GRAPH_DEPTH {
                    fail!(
                        OverLimit,
                        "PROTO {} contains itself, or is nested too deeply",
                        loaded.file.protos[proto].name
                    );
                }
                let Some(urls) = loaded.file.protos[proto].urls.clone() else {
                    break;
                };
                let Some((other, name)) = self.linked(&loaded, &urls) else {
                    return Ok(None);
                };
                let Some(found) = other.file.proto_named(name) else {
                    self.complain(&other.location, &format!("there is no PROTO {name}"));
                    return Ok(None);
                };
                loaded = other;
                proto = found;
            }
            let Some(&number) = loaded.file.protos[proto].body.nodes.first() else {
                return Ok(None);
            };
            self.scopes += 1;
            node = Instance {
                context: Context {
                    loaded,
                    scope: Some(Rc::new(Scope {
                        id: self.scopes,
                        instance: node,
                        proto,
                    })),
                },
                number,
            };
        }
        Ok(Some(node))
    }

    pub fn whole_file(
        &mut self,
        loaded: &Arc<Loaded>,
        placed: &DAffine3,
        depth: usize,
    ) -> Result<Arc<Item>> {
        self.note(loaded);
        if !loaded.file.protos.is_empty() && self.counted_files.insert(Arc::as_ptr(loaded).addr()) {
            self.foreseen = self
                .foreseen
                .saturating_add(self.expansions.of_file(loaded, self.files));
        }
        if self.foreseen > MADE_NODES {
            fail!(OverLimit, "its PROTOs make more than {MADE_NODES} nodes");
        }
        let nodes = loaded.file.body.nodes.iter().map(|&number| Instance {
            context: Context {
                loaded: loaded.clone(),
                scope: None,
            },
            number,
        });
        Item::group(self.items(nodes.collect(), placed, depth)?)
    }

    fn items(
        &mut self,
        nodes: Vec<Instance>,
        placed: &DAffine3,
        depth: usize,
    ) -> Result<Vec<Arc<Item>>> {
        nodes
            .into_iter()
            .map(|node| self.item(node, placed, depth + 1))
            .collect()
    }

    /// `placed` serves only the viewpoints, each of which counts where it is first met.
    fn item(&mut self, node: Instance, placed: &DAffine3, depth: usize) -> Result<Arc<Item>> {
        let key = [
            Arc::as_ptr(&node.context.loaded).addr(),
            node.number,
            node.context.scope.as_ref().map_or(0, |scope| scope.id),
        ];
        self.made += usize::from(node.context.scope.is_some());
        match self.built.get(&key) {
            Some(Some((item, skipped))) => {
                self.skipped += skipped;
                return Ok(item.clone());
            }
            Some(None) => fail!(
                Malformed,
                "a node of {} contains itself, by Inline or USE",
                node.context.loaded.location.name()
            ),
            None if depth > GRAPH_DEPTH => {
                fail!(
                    OverLimit,
                    "nodes are nested too deeply: the limit is {GRAPH_DEPTH}"
                )
            }
            None if self.made > MADE_NODES => {
                fail!(OverLimit, "its PROTOs make more than {MADE_NODES} nodes")
            }
            None => self.built.insert(key, None),
        };
        let skipped_before = self.skipped;
        let item = self.resolve(node)?.map_or_else(
            || Item::group(Vec::new()),
            |node| self.standard(&node, placed, depth),
        )?;
        self.built
            .insert(key, Some((item.clone(), self.skipped - skipped_before)));
        Ok(item)
    }

    fn standard(&mut self, node: &Instance, placed: &DAffine3, depth: usize) -> Result<Arc<Item>> {
        let (own, children) = match node.node().type_name() {
            "Shape" => {
                return self
                    .shape(node)?
                    .map_or_else(|| Item::group(Vec::new()), Item::shape);
            }
            "LOD" => return self.levels(node, placed, depth),
            "Inline" if let Some((urls, context)) = node.field("url") => {
                return self.linked(&context.loaded, urls.texts()).map_or_else(
                    || Item::group(Vec::new()),
                    |(loaded, _)| self.whole_file(&loaded, placed, depth + 1),
                );
            }
            "Group" | "Anchor" | "Billboard" | "Collision" => {
                (DAffine3::IDENTITY, node.children("children"))
            }
            "Transform" => (transform(node), node.children("children")),
            "Switch" => (
                DAffine3::IDENTITY,
                node.children("choice")
                    .into_iter()
                    .nth(node.integer("whichChoice", -1) as usize)
                    .into_iter()
                    .collect(),
            ),
            kind => {
                if kind == "Viewpoint" {
                    self.add_viewpoint(node, placed);
                }
                (DAffine3::IDENTITY, Vec::new())
            }
        };
        Item::new(Branch::Group(
            own,
            self.items(children, &(placed * own), depth)?,
        ))
    }

    /// The children come finest first, and range i lies between child i and the next.
    fn levels(&mut self, node: &Instance, placed: &DAffine3, depth: usize) -> Result<Arc<Item>> {
        let items = self.items(node.children("level"), placed, depth)?;
        let ranges = node.value("range");
        let step = |(child, item): (usize, Arc<Item>)| Step {
            levels: item.levels,
            item,
            within: child
                .checked_sub(1)
                .and_then(|before| ranges.numbers().get(before))
                .copied()
                .unwrap_or(f64::INFINITY),
        };
        Item::new(Branch::Levels {
            centre: node.vector("center", DVec3::ZERO),
            steps: items.into_iter().enumerate().rev().map(step).collect(),
        })
    }

    fn add_viewpoint(&mut self, node: &Instance, placed: &DAffine3) {
        let pose = placed
            * DAffine3::from_rotation_translation(
                node.rotation("orientation"),
                node.vector("position", DVec3::Z * VIEWPOINT_DISTANCE),
            );
        let mut names = node
            .value("description")
            .texts()
            .first()
            .cloned()
            .into_iter()
            .chain(node.node().name.clone())
            .chain([format!("Viewpoint {}", self.viewpoints.len() + 1)]);
        let name = names
            .find(|name| !name.is_empty() && self.viewpoints.iter().all(|known| known.0 != *name));
        let fov = node
            .number("fieldOfView", std::f64::consts::FRAC_PI_4)
            .to_degrees()
            .clamp(0.01, 179.0);
        let up = pose.transform_vector3(DVec3::Y);
        let camera = Camera {
            eye: pose.translation,
            target: pose.transform_point3(DVec3::Z * -VIEWPOINT_DISTANCE),
            up,
            fov,
            ortho: None,
        };
        let is_own = self
            .read
            .first()
            .is_some_and(|first| Arc::ptr_eq(first, &node.context.loaded));
        self.first_viewpoint = self
            .first_viewpoint
            .or((is_own && camera.distance().is_normal()).then_some(camera));
        self.viewpoints.extend(
            name.filter(|_| {
                self.viewpoints.len() < MOST_VIEWPOINTS && camera.distance().is_normal()
            })
            .map(|name| (name, camera)),
        );
    }
}

fn transform(node: &Instance) -> DAffine3 {
    let centre = node.vector("center", DVec3::ZERO);
    let axes = node.rotation("scaleOrientation");
    let outer = DAffine3::from_scale_rotation_translation(
        node.vector("scale", DVec3::ONE),
        node.rotation("rotation") * axes,
        node.vector("translation", DVec3::ZERO) + centre,
    );
    outer * DAffine3::from_quat(axes.inverse()) * DAffine3::from_translation(-centre)
}
