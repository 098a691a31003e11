//! Writing more triangles than memory should hold.
//!
//! They are sorted into cells. Each cell is halved a few times by itself, with the vertices that it
//! shares left in place, and those levels are put aside. What is left of all cells is then joined,
//! and gives the coarser levels as a small terrain does.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::ops::Range;
use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::encode::{Draft, DraftLevel, LevelHead, PatchHead, VertexOrder, too_large, write_words};
use super::file::{LARGEST_FILE, Vertex};
use super::levels::{self, Group, Groups, Simplifier};
use super::pool::{Pool, Textures};
use super::strips::patches;
use crate::base::error::{Context, Result};
use crate::base::parallel;
use crate::base::progress::{Meter, PERCENT};
use crate::export::{Job, Part, Written, bake};
use crate::geometry::{Aabb, Frame};
use crate::lod::derived::on_open_edges;
use crate::model::{Texture, gather};
use crate::store::ByteSource;
use crate::tiler::Scratch;
use crate::tiler::meshes::{MeshSorter, Region};

const CELL_PRIMITIVES: usize = 300_000;
const BATCH_CELLS: usize = 4;
/// Cells are halved until all together have no more, but no more often than the second number, after
/// which their shared vertices would be most of them.
const JOINED_PRIMITIVES: usize = 300_000;
const MOST_HALVINGS: u32 = 4;
/// No primitive takes less of the file, with its share of the vertices and of the coarser levels.
const LEAST_BYTES_PER_PRIMITIVE: usize = 12;
/// Simplifying takes about so many times as long as sorting.
const SORTS_PER_SIMPLIFICATION: u64 = 9;
/// Within a cell, these stand for the textures of what has only colours, and of what has nothing.
const COLOURS: usize = usize::MAX;
const PLAIN: usize = usize::MAX - 1;

struct StoredArrays {
    head: PatchHead,
    lengths: Range<u64>,
    indices: Range<u64>,
}

struct CellLevel {
    /// The numbers, within the cell, of the vertices that no coarser level has.
    new_vertices: Range<u32>,
    vertex_bytes: Range<u64>,
    patches: Vec<StoredArrays>,
}

/// Its vertices are numbered in the order of first use.
struct Cell {
    coarsest: Groups,
    coarsest_vertices: Vec<Vertex>,
    /// Coarsest first.
    levels: Vec<CellLevel>,
    colours: Option<Arc<Texture>>,
    worst_rounding: f64,
}

struct CellMaker<'a> {
    cells: &'a [&'a Region],
    image_sizes: Vec<DVec2>,
    origin: DVec3,
    frame: Frame,
    halvings: u32,
    store: &'a Scratch,
}

impl CellMaker<'_> {
    fn store_words(&self, words: impl Iterator<Item = u32>) -> Result<Range<u64>> {
        self.store.append(
            words
                .map(u32::to_le_bytes)
                .collect::<Vec<[u8; 4]>>()
                .as_flattened(),
        )
    }

    /// With the image that its colours became, if it has any.
    fn pooled(&self, region: &Region) -> Result<(Pool, Groups, Option<Arc<Texture>>)> {
        let mut pool = Pool::about(self.origin);
        let mut groups = Groups::new();
        let mut coloured: Vec<Part> = Vec::new();
        for piece in region.read()? {
            let number = piece.material.image.map_or(PLAIN, |number| number as usize);
            let size = self.image_sizes.get(number).copied().unwrap_or(DVec2::ONE);
            match Part::of_piece(&piece, size) {
                part if part.coloured => coloured.push(part),
                part => pool.add(&part, number, size, &mut groups),
            }
        }
        bake::texture_from_colours(&mut coloured, &self.frame);
        let texture = coloured.first().and_then(|part| part.texture.clone());
        if let Some(texture) = &texture {
            let size = texture.load()?.size();
            coloured
                .iter()
                .for_each(|part| pool.add(part, COLOURS, size, &mut groups));
        }
        Ok((pool, groups, texture))
    }

    /// The vertices of open edges that another cell may have too.
    fn shared(&self, region: &Region, groups: &Groups, vertices: &[Vertex]) -> Vec<bool> {
        let rounding = (region.bounds.size() + (region.bounds.centre() - self.origin).abs())
            .max_element()
            * f64::from(f32::EPSILON);
        let others = self
            .cells
            .iter()
            .filter(|&&other| !std::ptr::eq(other, region));
        let near: Vec<Aabb> = others
            .map(|other| other.bounds.padded(rounding))
            .filter(|other| other.meets(&region.bounds))
            .collect();
        let triangles = groups
            .values()
            .flat_map(|group| group.triangles.as_chunks::<3>().0);
        let is_shared = |vertex: &Vertex| {
            near.iter()
                .any(|other| other.contains(self.origin + vertex.position.as_dvec3()))
        };
        on_open_edges(triangles, vertices.len())
            .into_iter()
            .zip(vertices)
            .map(|(is_open, vertex)| is_open && is_shared(vertex))
            .collect()
    }

    fn make(&self, region: &Region) -> Result<Cell> {
        let (
            Pool {
                vertices,
                worst_rounding,
                ..
            },
            finest,
            colours,
        ) = self.pooled(region)?;
        let simplifier = Simplifier::new(&vertices, self.shared(region, &finest, &vertices));
        let mut finer: Vec<Groups> = Vec::new();
        let mut coarsest = finest;
        for _ in 0..self.halvings {
            let halved = simplifier.halved(&coarsest);
            finer.insert(0, std::mem::replace(&mut coarsest, halved));
        }

        let mut order = VertexOrder::new(vertices.len());
        order.include(levels::indices(&coarsest));
        let coarsest_vertices = gather(&vertices, &order.order);
        for group in coarsest.values_mut() {
            *group = Group {
                triangles: gather(&order.places, &group.triangles),
                points: gather(&order.places, &group.points),
            };
        }
        let mut levels: Vec<CellLevel> = Vec::new();
        for groups in finer {
            let first = order.order.len();
            order.include(levels::indices(&groups));
            let stored = patches(&groups, vertices.len())?.into_iter().map(|patch| {
                Ok(StoredArrays {
                    head: PatchHead::of(&patch, &vertices),
                    lengths: self.store_words(patch.lengths.iter().copied())?,
                    indices: self.store_words(
                        patch
                            .indices
                            .iter()
                            .map(|&index| order.places[index as usize]),
                    )?,
                })
            });
            levels.push(CellLevel {
                patches: stored.collect::<Result<_>>()?,
                new_vertices: first as u32..order.order.len() as u32,
                vertex_bytes: self.store_words(
                    order.order[first..]
                        .iter()
                        .flat_map(|&index| vertices[index as usize].words()),
                )?,
            });
        }
        Ok(Cell {
            coarsest,
            coarsest_vertices,
            levels,
            colours,
            worst_rounding,
        })
    }
}

/// A cell's finer levels, and the file's numbers for its vertices.
struct PlacedCell {
    levels: Vec<CellLevel>,
    /// For those of its coarsest level.
    joined: Vec<u32>,
    /// For each other level, that of its first new vertex.
    firsts: Vec<u32>,
}

impl PlacedCell {
    fn number_in_file(&self, own: u32) -> u32 {
        self.joined.get(own as usize).copied().unwrap_or_else(|| {
            let level = self
                .levels
                .partition_point(|level| level.new_vertices.end <= own);
            self.firsts[level] + own - self.levels[level].new_vertices.start
        })
    }
}

/// The cells' parts of each patch of a level. A texture has one patch of each kind.
fn parts_by_patch(
    cells: &[PlacedCell],
    level: usize,
) -> impl Iterator<Item = Vec<(&PlacedCell, &StoredArrays)>> {
    let mut parts: BTreeMap<(usize, bool), Vec<(&PlacedCell, &StoredArrays)>> = BTreeMap::new();
    for cell in cells {
        for arrays in &cell.levels[level].patches {
            parts
                .entry((arrays.head.texture, arrays.head.is_points))
                .or_default()
                .push((cell, arrays));
        }
    }
    parts.into_values()
}

fn joined_head(parts: &[(&PlacedCell, &StoredArrays)]) -> PatchHead {
    let sum = |all: PatchHead, own: PatchHead| PatchHead {
        arrays: all.arrays + own.arrays,
        indices: all.indices + own.indices,
        primitives: all.primitives + own.primitives,
        bounds: all.bounds.union(own.bounds),
        ..own
    };
    parts
        .iter()
        .map(|(_, arrays)| arrays.head)
        .fold(PatchHead::default(), sum)
}

/// Gives the finest level's head.
fn write_file(
    out: &mut dyn Write,
    draft: &Draft,
    cells: &mut [PlacedCell],
    store: &Scratch,
) -> io::Result<LevelHead> {
    let stored = |range: &Range<u64>| store.read_range(range.clone()).map_err(io::Error::other);
    let order = draft.vertex_order();
    let mut outline = draft.outline(&order);
    let finer_levels = 0..cells[0].levels.len();
    for cell in cells.iter_mut() {
        cell.joined = gather(&order.places, &cell.joined);
    }
    for level in finer_levels.clone() {
        for cell in cells.iter_mut() {
            cell.firsts.push(outline.vertex_count as u32);
            outline.vertex_count += cell.levels[level].new_vertices.len();
        }
        outline.levels.push(LevelHead {
            threshold: None,
            vertex_count: outline.vertex_count,
            highest_index: outline.vertex_count as u32 - 1,
            patches: parts_by_patch(cells, level)
                .map(|parts| joined_head(&parts))
                .collect(),
        });
    }

    outline.write_head(out)?;
    draft.write_vertices(out, &order)?;
    for level in finer_levels.clone() {
        cells
            .iter()
            .try_for_each(|cell| out.write_all(&stored(&cell.levels[level].vertex_bytes)?))?;
    }
    draft.write_levels(out, &outline, &order)?;
    for level in finer_levels {
        outline.write_level_head(out, draft.levels.len() + level)?;
        for parts in parts_by_patch(cells, level) {
            joined_head(&parts).write(out)?;
            parts
                .iter()
                .try_for_each(|(_, arrays)| out.write_all(&stored(&arrays.lengths)?))?;
            for (cell, arrays) in parts {
                let bytes = stored(&arrays.indices)?;
                write_words(
                    out,
                    bytes
                        .as_chunks()
                        .0
                        .iter()
                        .map(|&word| cell.number_in_file(u32::from_le_bytes(word))),
                )?;
            }
        }
    }
    Ok(outline.levels.pop().unwrap_or_default())
}

pub struct LargeWriter {
    sorter: MeshSorter,
    store: Scratch,
    textures: Textures,
}

/// Gives a cell's textures their numbers in the file, and adds its coarsest level to that of all.
fn join(
    mut cell: Cell,
    pool: &mut Pool,
    all: &mut Groups,
    textures: &mut Textures,
    job: &mut Job,
) -> Result<PlacedCell> {
    job.worst_rounding = job.worst_rounding.max(cell.worst_rounding);
    let mut number_of = |own: usize| match own {
        COLOURS => textures.number(cell.colours.as_ref(), job),
        PLAIN => textures.number(None, job),
        number => Ok(number),
    };
    let mut joined: Vec<u32> = vec![0; cell.coarsest_vertices.len()];
    for (&own, group) in &cell.coarsest {
        let texture = number_of(own)?;
        let mut renumber = |&vertex: &u32| {
            joined[vertex as usize] = pool.number(texture, cell.coarsest_vertices[vertex as usize]);
            joined[vertex as usize]
        };
        let whole = all.entry(texture).or_default();
        whole
            .triangles
            .extend(group.triangles.iter().map(&mut renumber));
        whole.points.extend(group.points.iter().map(&mut renumber));
    }
    for arrays in cell.levels.iter_mut().flat_map(|level| &mut level.patches) {
        arrays.head.texture = number_of(arrays.head.texture)?;
    }
    Ok(PlacedCell {
        levels: cell.levels,
        joined,
        firsts: Vec::new(),
    })
}

impl LargeWriter {
    pub fn new(job: &mut Job) -> Result<Self> {
        let folder = job.files.make_folder_of(job.path)?;
        Ok(Self {
            sorter: MeshSorter::new(&folder),
            store: Scratch::new(&folder, None),
            textures: Textures::default(),
        })
    }

    pub fn add(&mut self, part: &Part, job: &mut Job) -> Result<()> {
        if self.sorter.count * LEAST_BYTES_PER_PRIMITIVE > LARGEST_FILE {
            return Err(too_large()).at(job.cannot_write());
        }
        let number = part
            .texture
            .as_ref()
            .map(|texture| self.textures.number(Some(texture), job))
            .transpose()?;
        let mut piece =
            part.to_piece(number.map(|number| (number as u32, self.textures.sizes[number])));
        piece.normals = Vec::new();
        self.sorter.add(&piece)
    }

    pub fn write(mut self, job: &mut Job) -> Result<()> {
        let count = self.sorter.count;
        let meter = Meter::new(
            job.progress,
            PERCENT,
            (1 + SORTS_PER_SIMPLIFICATION) * count as u64,
        );
        let sorted = self.sorter.sort(CELL_PRIMITIVES, &meter)?;
        let regions = sorted.cells();
        let placement = super::write::placement(job, sorted.bounds.centre());
        let maker = CellMaker {
            cells: &regions,
            image_sizes: self.textures.sizes.clone(),
            origin: placement.origin,
            frame: job.layer_set.frame(),
            halvings: count
                .div_ceil(JOINED_PRIMITIVES)
                .next_power_of_two()
                .ilog2()
                .min(MOST_HALVINGS),
            store: &self.store,
        };
        let mut pool = Pool::about(placement.origin);
        let mut joined = Groups::new();
        let mut cells: Vec<PlacedCell> = Vec::new();
        for batch in regions.chunks(BATCH_CELLS) {
            for cell in parallel::map(batch, false, |region| maker.make(region)) {
                cells.push(join(
                    cell?,
                    &mut pool,
                    &mut joined,
                    &mut self.textures,
                    job,
                )?);
                meter.advance(SORTS_PER_SIMPLIFICATION * (count / regions.len()) as u64)?;
            }
        }

        let mut draft = Draft {
            placement,
            texture_paths: self.textures.paths,
            vertices: pool.vertices,
            levels: Vec::new(),
        };
        for groups in levels::all_above(joined, &draft.vertices, job.progress)? {
            draft.levels.push(DraftLevel {
                threshold: None,
                patches: patches(&groups, draft.vertices.len())?,
            });
        }
        let mut finest = LevelHead::default();
        job.files.add(job.path, |out| {
            write_file(out, &draft, &mut cells, &self.store).map(|head| finest = head)
        })?;
        let count = |is_points: bool| {
            finest
                .patches
                .iter()
                .filter(|patch| patch.is_points == is_points)
                .map(|patch| patch.primitives)
                .sum()
        };
        job.written = Written {
            triangles: count(false),
            points: count(true),
            ..Written::default()
        };
        Ok(())
    }
}
