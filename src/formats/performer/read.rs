//! From a Performer file's lists to a scene graph. A node or geoset that cannot be read costs only
//! itself.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{DAffine3, DMat4, DVec2, DVec3};
use serde_json::json;

use super::lists::{KNOWN_VERSION, Lists, MAGIC};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Result, fail};
use crate::base::limits::GRAPH_DEPTH;
use crate::formats::OpenOptions;
use crate::formats::linked::{LinkedImages, follow};
use crate::formats::mer::{ProductId, SiteFrames, find_product_image};
use crate::lod::mesh::{Corner, Mesh, MeshBuilder};
use crate::lod::{Branch, Graph, Item, Step};
use crate::model::{Layer, Texture, Topology, Violations};
use crate::store::Location;

const GEODE: u32 = 2;
const LOD: u32 = 11;

const GROUP: u32 = 5;
const STATIC_TRANSFORM: u32 = 6;
const DYNAMIC_TRANSFORM: u32 = 7;
const MATRIX_WORDS: usize = 16;
/// The words of a geoset.
const PRIMITIVE_TYPE: usize = 0;
const PRIMITIVE_COUNT: usize = 1;
const LENGTHS: usize = 2;
const POSITIONS: usize = 4;
const POSITION_INDICES: usize = 5;
const COORDINATE_BINDING: usize = 12;
const COORDINATES: usize = 13;
const COORDINATE_INDICES: usize = 14;
const STATE: usize = 18;
/// Their values.
const PER_VERTEX: u32 = 2;
const TRIANGLES: u32 = 2;
const STRIPS: u32 = 1;
const FLAT_STRIPS: u32 = 8;

pub fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC.to_le_bytes()) || bytes.starts_with(&MAGIC.to_be_bytes())
}

fn floats(words: &[u32]) -> Vec<f64> {
    words
        .iter()
        .map(|&word| f32::from_bits(word).into())
        .collect()
}

/// A node's references, and the words before them. `None` for a type that is not read, or a node
/// that is too short.
fn split(node: &[u32]) -> Option<(&[u32], &[u32])> {
    let at = match *node.first()? {
        GEODE | GROUP => 1,
        STATIC_TRANSFORM => 1 + MATRIX_WORDS,
        DYNAMIC_TRANSFORM => 2 + MATRIX_WORDS,
        LOD => 2 * *node.get(1)? as usize + 9,
        _ => return None,
    };
    Some((
        node.get(at + 1..)?.get(..*node.get(at)? as usize)?,
        &node[..at],
    ))
}

struct Builder<'a> {
    location: &'a Location,
    lists: &'a Lists,
    textures: Vec<Arc<Texture>>,
    warnings: Diagnostics,
    violations: Violations,
    level_count: usize,
    /// `None` while a node is being built, which is how a cycle shows.
    nodes: HashMap<u32, Option<Arc<Item>>>,
    shapes: HashMap<u32, Option<Arc<Item>>>,
}

impl Builder<'_> {
    fn leave_out(&mut self, place: String, rule: &str) {
        self.warnings.warn(format_args!(
            "{}: {place} is left out: {rule}",
            self.location
        ));
        self.violations.add(place, rule);
    }

    fn mesh(&self, number: u32) -> std::result::Result<Mesh, &'static str> {
        const OUT_OF_RANGE: &str = "a reference is out of range, or a point is not finite";
        let lists = self.lists;
        let geoset = lists.geosets.get(number as usize).ok_or(OUT_OF_RANGE)?;
        let points: Vec<DVec3> = floats(
            lists
                .positions
                .get(geoset[POSITIONS] as usize)
                .ok_or(OUT_OF_RANGE)?,
        )
        .chunks_exact(3)
        .map(DVec3::from_slice)
        .collect();
        let places = lists
            .coordinates
            .get(geoset[COORDINATES] as usize)
            .filter(|_| geoset[COORDINATE_BINDING] == PER_VERTEX)
            .map(|words| floats(words));
        let index = |list: u32, at: usize| {
            if list == u32::MAX {
                Some(at)
            } else {
                Some(*lists.indices.get(list as usize)?.get(at)? as usize)
            }
        };
        let corner = |at: usize| {
            let place = |places: &Vec<f64>| {
                places
                    .get(2 * index(geoset[COORDINATE_INDICES], at)?..)?
                    .get(..2)
                    .map(DVec2::from_slice)
            };
            Some(Corner {
                point: index(geoset[POSITION_INDICES], at)?,
                coordinates: places
                    .as_ref()
                    .map_or(Some(None), |places| place(places).map(Some))?,
                ..Corner::default()
            })
        };
        let count = geoset[PRIMITIVE_COUNT] as usize;
        let lengths: Box<dyn Iterator<Item = u32>> = match geoset[PRIMITIVE_TYPE] {
            TRIANGLES => Box::new(std::iter::repeat_n(3, count)),
            STRIPS | FLAT_STRIPS => Box::new(
                lists
                    .lengths
                    .get(geoset[LENGTHS] as usize)
                    .and_then(|lengths| lengths.get(..count))
                    .ok_or(OUT_OF_RANGE)?
                    .iter()
                    .copied(),
            ),
            _ => return Err("only triangles and strips are read"),
        };
        let mut builder = MeshBuilder::new(Topology::Triangles, &points);
        let mut first = 0;
        for length in lengths.map(|length| length as usize) {
            for k in 0..length.saturating_sub(2) {
                let [Some(a), Some(b), Some(c)] =
                    [k + k % 2, k + 1 - k % 2, k + 2].map(|at| corner(first + at))
                else {
                    return Err(OUT_OF_RANGE);
                };
                builder
                    .add(&[a, b, c], true)
                    .then_some(())
                    .ok_or(OUT_OF_RANGE)?;
            }
            first += length;
        }
        let texture = lists
            .texture_of(geoset[STATE])
            .and_then(|texture| self.textures.get(texture))
            .cloned();
        Ok(Mesh {
            name: format!("geoset {number}"),
            texture,
            ..builder.finish()
        })
    }

    fn shape(&mut self, number: u32) -> Result<Option<Arc<Item>>> {
        if !self.shapes.contains_key(&number) {
            let mesh = self
                .mesh(number)
                .map_err(|rule| self.leave_out(format!("geoset {}", number as i32), rule));
            self.shapes
                .insert(number, mesh.ok().map(Item::shape).transpose()?);
        }
        Ok(self.shapes[&number].clone())
    }

    fn node(&mut self, number: u32, depth: usize) -> Result<Arc<Item>> {
        match self.nodes.get(&number) {
            Some(Some(known)) => return Ok(known.clone()),
            Some(None) => fail!(Malformed, "node {number} is its own ancestor"),
            None if depth > GRAPH_DEPTH => {
                fail!(
                    OverLimit,
                    "nodes are nested too deeply: the limit is {GRAPH_DEPTH}"
                )
            }
            None => self.nodes.insert(number, None),
        };
        let Some((references, head)) = self
            .lists
            .nodes
            .get(number as usize)
            .and_then(|node| split(node))
        else {
            self.leave_out(
                format!("node {}", number as i32),
                "it is out of range, or of a type that is not read",
            );
            self.nodes.remove(&number);
            return Item::group(Vec::new());
        };
        let mut items = Vec::new();
        for &reference in references {
            items.extend(if head[0] == GEODE {
                self.shape(reference)?
            } else {
                Some(self.node(reference, depth + 1)?)
            });
        }
        let item = Item::new(match head[0] {
            // Rows for a row vector are columns for a column vector.
            STATIC_TRANSFORM | DYNAMIC_TRANSFORM => Branch::Group(
                DAffine3::from_mat4(DMat4::from_cols_slice(&floats(
                    &head[head.len() - MATRIX_WORDS..],
                ))),
                items,
            ),
            LOD if !items.is_empty() => {
                let values = floats(head);
                let ranges = head[1] as usize;
                let last = items.len() - 1;
                // Children come finest first, and the last stands for every level that the node
                // lacks.
                let step = |(child, item): (usize, Arc<Item>)| Step {
                    item,
                    within: if child <= ranges {
                        values[2 + child]
                    } else {
                        f64::INFINITY
                    },
                    levels: if child == last {
                        self.level_count - last
                    } else {
                        1
                    },
                };
                Branch::Levels {
                    centre: DVec3::from_slice(&values[2 * ranges + 4..]),
                    steps: items.into_iter().enumerate().rev().map(step).collect(),
                }
            }
            _ => Branch::Group(DAffine3::IDENTITY, items),
        })?;
        self.nodes.insert(number, Some(item.clone()));
        Ok(item)
    }
}

pub fn open(
    location: &Location,
    bytes: &[u8],
    options: &OpenOptions,
    sites: &mut SiteFrames,
) -> Result<Layer> {
    let lists = Lists::read(bytes)?;
    let warnings = Diagnostics::default();
    if lists.version != KNOWN_VERSION {
        warnings.warn(format_args!(
            "{location}: version {} is read as if it were {KNOWN_VERSION}",
            lists.version
        ));
    }
    if lists.textures_cut_short {
        warnings.warn(format_args!(
            "{location}: a texture has a longer record than is known, so those after it are left out"
        ));
    }
    let names: Vec<&str> = lists
        .textures
        .iter()
        .map(|name| name.rsplit(['/', '\\']).next().unwrap_or_default())
        .collect();
    let mut images = LinkedImages::new(options, &warnings);
    let texture = |&name: &&str| {
        let is_there = follow(location, name).is_some()
            || options
                .texture_locations()
                .any(|folder| folder.find(name).is_some());
        match ProductId::at_start_of(name).filter(|_| !is_there) {
            Some(_) => find_product_image(name, location, options, &warnings),
            None => images
                .texture(location, &[name.to_owned()])
                .unwrap_or_else(|| Texture::missing(name, location)),
        }
    };
    let textures: Vec<Arc<Texture>> = names.iter().map(texture).collect();
    let product = names.iter().find_map(|name| ProductId::at_start_of(name));
    let origin = product
        .as_ref()
        .map_or(DVec3::ZERO, |id| sites.place(id, location, &warnings));

    let lods = || {
        lists
            .nodes
            .iter()
            .filter_map(|node| split(node))
            .filter(|(_, head)| head[0] == LOD)
    };
    let level_count = lods()
        .map(|(children, _)| children.len())
        .max()
        .unwrap_or(1)
        .max(1);
    let ranges = lods()
        .find(|(children, head)| {
            children.len() == level_count && head[1] as usize + 1 >= level_count
        })
        .map(|(_, head)| floats(&head[3..2 + level_count]));
    let nodes = Default::default();
    let shapes = Default::default();
    let violations = Default::default();
    let mut builder = Builder {
        location,
        lists: &lists,
        textures,
        warnings: warnings.clone(),
        violations,
        level_count,
        nodes,
        shapes,
    };
    let top = Item::new(Branch::Group(
        DAffine3::from_translation(origin),
        vec![builder.node(0, 0)?],
    ))?;
    let details = json!({
        "version": lists.version, "byte_order": if lists.big_endian { "big" } else { "little" },
        "nodes": lists.nodes.len(), "geosets": lists.geosets.len(), "site": product.as_ref().and_then(ProductId::site),
    });
    let mut graph = Graph::new(
        top,
        options.local_frame(if product.is_some() {
            DVec3::NEG_Z
        } else {
            DVec3::Z
        }),
        details,
    )?;
    let missing = builder
        .textures
        .iter()
        .find(|texture| !texture.found)
        .map(|texture| &texture.name);
    graph.missing = missing
        .or(builder
            .violations
            .list()
            .first()
            .map(|violation| &violation.place))
        .map(|lost| format!("{location}: {lost} is missing"));
    graph.textures = builder.textures;
    graph.violations = builder.violations;
    graph.bounds_of_all_levels = true;
    graph.thresholds = ranges.into_iter().flatten().rev().collect();
    let mut layer = graph.into_layer(location, "pfb", warnings);
    layer.levels.are_whole = true;
    Ok(layer)
}
