//! Cutting sorted cells into leaves, and building the tree above them from the bottom up.

use glam::{DVec3, Vec3A};
use rayon::prelude::*;

use super::atlas::with_own_images;
use super::coarse::{Coarseness, Detail, Maps, parent_of};
use super::image_store::ImageStore;
use super::piece::{Piece, Shown};
use super::sorter::{MeshSorter, Region, part_count};
use crate::base::error::Result;
use crate::base::progress::{Meter, Progress};
use crate::geometry::Aabb;
use crate::lod::derived::Extent;

/// So many pixels of an image weigh as much as a triangle.
const PIXELS_PER_PRIMITIVE: f32 = 12.0;
/// A leaf of no more is not cut, however many pixels it has, or for the second however wide it is.
const LEAST_CUT_PRIMITIVES: usize = 8;
const LEAST_NARROWED_PRIMITIVES: usize = 256;
/// Each holds a cell in memory.
const MOST_THREADS: usize = 8;
/// Of the time, about so much goes on dealing into cells, and so much on the tiles.
const SORTING_STEPS: usize = 12;
const BUILDING_STEPS: usize = 68;

#[derive(Clone, Copy)]
pub struct TreeShape {
    pub cell_primitives: usize,
    pub leaf_primitives: usize,
    pub widest_leaf_metres: f32,
    pub maps: Maps,
}

impl TreeShape {
    pub const USUAL: Self = Self {
        cell_primitives: 1 << 19,
        leaf_primitives: 1 << 15,
        widest_leaf_metres: f32::MAX,
        maps: Maps::OfEverything,
    };
}

pub struct MeshNode<'a, W> {
    /// A digit for each step down from the root.
    pub path: &'a str,
    pub bounds: Aabb,
    pub shown: &'a [Shown],
    /// For a leaf, its pieces with the source's own images.
    pub stored: &'a [Piece],
    pub coarseness: Coarseness,
    pub children: Vec<W>,
}

pub trait MeshSink: Sync {
    type Written: Send;

    /// Children come before their parent, and from any thread.
    fn write(&self, node: MeshNode<Self::Written>) -> Result<Self::Written>;
}

/// A primitive of a cell.
#[derive(Clone, Copy)]
struct Item {
    piece: u32,
    number: u32,
    weight: f32,
    /// About the cell's centre.
    extent: Extent,
}

/// Where a tile is in the tree.
#[derive(Default)]
struct Place {
    path: String,
    /// The boxes of all the tiles that are neither above it nor below.
    outside: Vec<Aabb>,
}

impl Place {
    fn child(&self, number: usize, siblings: &[Aabb]) -> Self {
        let others = siblings
            .iter()
            .enumerate()
            .filter(|&(other, _)| other != number)
            .map(|(_, bounds)| bounds);
        let near = self.outside.iter().chain(others).filter(|other| {
            other
                .padded(other.size().max_element() * NEAR_SHARE)
                .meets(&siblings[number])
        });
        Self {
            path: format!("{}{number}", self.path),
            outside: near.copied().collect(),
        }
    }
}

/// Boxes that are apart by no more than this share of their size may still have vertices in common.
const NEAR_SHARE: f64 = 1e-4;

struct Cell {
    pieces: Vec<Piece>,
    centre: DVec3,
}

impl Cell {
    fn items(&self, images: &ImageStore) -> Vec<Item> {
        let mut items: Vec<Item> = Vec::with_capacity(self.pieces.iter().map(Piece::count).sum());
        for (piece, own) in (0..).zip(&self.pieces) {
            let local: Vec<Vec3A> = own
                .positions
                .iter()
                .map(|&position| (position - self.centre).as_vec3a())
                .collect();
            let first = items.len();
            items.extend((0..).zip(own.primitives()).map(|(number, primitive)| {
                let corners = primitive
                    .iter()
                    .map(|&vertex| Extent::of(local[vertex as usize]));
                Item {
                    piece,
                    number,
                    weight: 1.0,
                    extent: corners.fold(Extent::EMPTY, Extent::union),
                }
            }));
            if let Some(image) = own.material.image {
                let shares = own
                    .triangles()
                    .iter()
                    .map(|&triangle| own.image_share(triangle));
                // An image that repeats counts only once.
                let pixels = images.size(image).as_vec2().element_product()
                    / shares.clone().sum::<f32>().max(1.0);
                for (item, share) in items[first..].iter_mut().zip(shares) {
                    item.weight = (share * pixels / PIXELS_PER_PRIMITIVE).max(1.0);
                }
            }
        }
        items
    }

    fn pieces_of(&self, items: &mut [Item]) -> Vec<Piece> {
        items.sort_unstable_by_key(|item| (item.piece, item.number));
        let of_one_piece = |run: &[Item]| {
            let piece = &self.pieces[run[0].piece as usize];
            piece.with_indices(
                run.iter()
                    .flat_map(|item| piece.primitive(item.number as usize))
                    .copied()
                    .collect(),
            )
        };
        items
            .chunk_by(|a, b| a.piece == b.piece)
            .map(of_one_piece)
            .collect()
    }
}

fn extent_of(items: &[Item]) -> Extent {
    items
        .iter()
        .map(|item| item.extent)
        .fold(Extent::EMPTY, Extent::union)
}

/// Into so many parts of equal counts, each time across the longest side.
fn cut(items: &mut [Item], parts: usize) -> Vec<&mut [Item]> {
    if parts == 1 {
        return vec![items];
    }
    let extent = extent_of(items);
    let axis = (extent.max - extent.min).max_position();
    let middle = |item: &Item| item.extent.min[axis] + item.extent.max[axis];
    let half = items.len() / 2;
    items.select_nth_unstable_by(half, |a, b| middle(a).total_cmp(&middle(b)));
    let (low, high) = items.split_at_mut(half);
    [low, high]
        .into_iter()
        .flat_map(|half| cut(half, parts / 2))
        .collect()
}

struct Builder<'a, S> {
    shape: TreeShape,
    images: &'a ImageStore,
    sink: &'a S,
    meter: &'a Meter,
}

type Built<S> = (<S as MeshSink>::Written, Detail);

impl<S: MeshSink> Builder<'_, S> {
    fn write(
        &self,
        place: &Place,
        detail: Detail,
        stored: &[Piece],
        children: Vec<S::Written>,
    ) -> Result<Built<S>> {
        let node = MeshNode {
            path: &place.path,
            bounds: detail.bounds,
            shown: &detail.shown,
            stored,
            coarseness: detail.coarseness,
            children,
        };
        Ok((self.sink.write(node)?, detail))
    }

    fn parent(&self, place: &Place, children: Vec<Built<S>>) -> Result<Built<S>> {
        let (written, details): (Vec<S::Written>, Vec<Detail>) = children.into_iter().unzip();
        self.write(
            place,
            parent_of(&details, &place.outside, self.shape.maps),
            &[],
            written,
        )
    }

    /// How often these must be halved to be leaves.
    fn halvings(&self, items: &[Item]) -> u32 {
        let weight: f64 = items.iter().map(|item| f64::from(item.weight)).sum();
        let leaves = (weight / self.shape.leaf_primitives as f64)
            .ceil()
            .min(items.len() as f64) as usize;
        let is_too_wide = || {
            let extent = extent_of(items);
            (extent.max - extent.min).max_element() > self.shape.widest_leaf_metres
        };
        match leaves.next_power_of_two().ilog2() {
            _ if items.len() <= LEAST_CUT_PRIMITIVES => 0,
            0 if items.len() > LEAST_NARROWED_PRIMITIVES && is_too_wide() => 2,
            by_weight => by_weight,
        }
    }

    fn within_cell(&self, cell: &Cell, items: &mut [Item], place: &Place) -> Result<Built<S>> {
        let halvings = self.halvings(items);
        if halvings == 0 {
            self.meter.advance(items.len() as u64)?;
            let pieces = cell.pieces_of(items);
            return self.write(
                place,
                Detail::of_leaf(with_own_images(&pieces, self.images)?),
                &pieces,
                Vec::new(),
            );
        }
        let parts = cut(items, part_count(halvings));
        let boxes: Vec<Aabb> = parts
            .iter()
            .map(|part| extent_of(part).bounds().moved(cell.centre))
            .collect();
        let children = parts
            .into_iter()
            .enumerate()
            .map(|(number, part)| self.within_cell(cell, part, &place.child(number, &boxes)));
        self.parent(place, children.collect::<Result<_>>()?)
    }

    /// A cell is one thread's work, so that no more cells are in memory than there are threads.
    fn region(&self, region: &Region, place: &Place) -> Result<Built<S>> {
        if region.parts.is_empty() {
            self.meter.advance(0)?;
            let mut cell = Cell {
                pieces: region.read()?,
                centre: region.bounds.centre(),
            };
            cell.pieces.iter_mut().for_each(Piece::add_smooth_normals);
            return self.within_cell(&cell, &mut cell.items(self.images), place);
        }
        let boxes: Vec<Aabb> = region.parts.iter().map(|part| part.bounds).collect();
        let parts = region.parts.par_iter().with_max_len(1).enumerate();
        let children = parts.map(|(number, part)| self.region(part, &place.child(number, &boxes)));
        self.parent(place, children.collect::<Result<_>>()?)
    }
}

/// The sorter must hold something. Gives what the sink made of the root.
pub fn build_tree<S: MeshSink>(
    sorter: MeshSorter,
    images: &ImageStore,
    shape: TreeShape,
    sink: &S,
    progress: &Progress,
) -> Result<S::Written> {
    let count = sorter.count as u64;
    let sorting = Meter::new(progress, SORTING_STEPS, count);
    let meter = Meter::new(progress, BUILDING_STEPS, count);
    let build = || {
        let region = sorter.sort(shape.cell_primitives, &sorting)?;
        drop(sorting);
        let (written, _) = Builder {
            shape,
            images,
            sink,
            meter: &meter,
        }
        .region(&region, &Place::default())?;
        Ok(written)
    };
    crate::base::parallel::on_few_threads(MOST_THREADS, build)
}
