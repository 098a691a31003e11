//! A leaf's own images: the rectangles of the source's images that it shows, pixel for pixel, packed
//! together.

use std::sync::Arc;

use glam::{DVec2, IVec2, UVec2};

use super::image_store::ImageStore;
use super::piece::{Material, Piece, Shown};
use crate::base::error::Result;
use crate::model::Image;

/// Pixels round each rectangle, which filtering and the first mip levels reach.
const MARGIN: f64 = 3.0;
const PAGE_SIDE: u32 = 4096;
/// Shelves leave about this much more room than the rectangles take.
const PACKING_SLACK: f64 = 1.15;
/// An image that is repeated more than this is used as it is.
const MOST_REPEATS: f64 = 2.0;
const UNUSED_PIXEL: [u8; 4] = [128, 128, 128, 255];

/// Primitives, and the rectangle of their image that they lie in.
struct Island {
    piece: Piece,
    image: u32,
    corner: IVec2,
    size: UVec2,
}

/// The least and the greatest pixel edge.
type Span = [DVec2; 2];
const EMPTY_SPAN: Span = [DVec2::INFINITY, DVec2::NEG_INFINITY];

fn span_of(piece: &Piece, indices: &[u32], image_size: DVec2) -> Span {
    let pixels = indices
        .iter()
        .map(|&vertex| piece.coordinates[vertex as usize].as_dvec2() * image_size);
    let [low, high] = pixels.fold(EMPTY_SPAN, |[low, high], pixel| {
        [low.min(pixel), high.max(pixel)]
    });
    [(low - MARGIN).floor(), (high + MARGIN).ceil()]
}

fn area_of([low, high]: Span) -> f64 {
    (high - low).element_product()
}

/// The indices of each set of primitives that shared vertices join.
fn connected(piece: &Piece) -> Vec<Vec<u32>> {
    fn first_of(firsts: &mut [u32], mut vertex: u32) -> u32 {
        while firsts[vertex as usize] != vertex {
            firsts[vertex as usize] = firsts[firsts[vertex as usize] as usize];
            vertex = firsts[vertex as usize];
        }
        vertex
    }
    let mut firsts: Vec<u32> = (0..piece.positions.len() as u32).collect();
    for edge in piece
        .primitives()
        .flat_map(|primitive| primitive.windows(2))
    {
        let [a, b] = [edge[0], edge[1]].map(|vertex| first_of(&mut firsts, vertex));
        firsts[a.max(b) as usize] = a.min(b);
    }
    let mut sets: Vec<Vec<u32>> = vec![Vec::new(); firsts.len()];
    for primitive in piece.primitives() {
        sets[first_of(&mut firsts, primitive[0]) as usize].extend(primitive);
    }
    sets.retain(|set| !set.is_empty());
    sets
}

/// `None` if the image repeats so often that cutting it would make it larger.
fn islands(piece: &Piece, image: u32, image_size: DVec2) -> Option<Vec<Island>> {
    let whole = span_of(piece, &piece.indices, image_size);
    let is_repeated = (whole[1] - whole[0])
        .cmpgt(MOST_REPEATS * (image_size + 2.0 * MARGIN))
        .any();
    if is_repeated || whole[0].abs().max_element() > f64::from(i32::MAX / 2) {
        return None;
    }
    let mut sets = connected(piece);
    let apart: f64 = sets
        .iter()
        .map(|set| area_of(span_of(piece, set, image_size)))
        .sum();
    if apart > area_of(whole) {
        sets = vec![piece.indices.clone()];
    }
    let island = |indices: Vec<u32>| {
        let [low, high] = span_of(piece, &indices, image_size);
        Island {
            piece: piece.with_indices(indices),
            image,
            corner: low.as_ivec2(),
            size: (high - low).as_uvec2(),
        }
    };
    Some(sets.into_iter().map(island).collect())
}

/// Puts the first of these, tallest first, on shelves until a page is full. Gives their corners.
fn shelve(islands: &[Island]) -> Vec<UVec2> {
    let area: f64 = islands
        .iter()
        .map(|island| island.size.as_dvec2().element_product())
        .sum();
    let width = ((area * PACKING_SLACK).sqrt() as u32).min(PAGE_SIDE);
    let mut corners: Vec<UVec2> = Vec::new();
    let mut next = UVec2::ZERO;
    let mut bottom: u32 = 0;
    for island in islands {
        if next.x > 0 && next.x + island.size.x > width {
            next = UVec2::new(0, bottom);
        }
        if !corners.is_empty() && next.y + island.size.y > PAGE_SIDE {
            break;
        }
        corners.push(next);
        next.x += island.size.x;
        bottom = bottom.max(next.y + island.size.y);
    }
    corners
}

fn page(islands: Vec<Island>, corners: &[UVec2], images: &ImageStore) -> Result<Vec<Shown>> {
    let ends = islands
        .iter()
        .zip(corners)
        .map(|(island, corner)| corner + island.size);
    let size = ends.fold(UVec2::ONE, UVec2::max);
    let mut pixels = vec![UNUSED_PIXEL; size.x as usize * size.y as usize];
    let mut pieces: Vec<Piece> = Vec::new();
    for (
        Island {
            mut piece,
            image,
            corner,
            size: own_size,
        },
        &on_page,
    ) in islands.into_iter().zip(corners)
    {
        images.each_pixel(
            image,
            piece.material.wrap,
            corner,
            own_size,
            |place, pixel| {
                let place = on_page + place;
                pixels[place.y as usize * size.x as usize + place.x as usize] = pixel;
            },
        )?;
        let shift = on_page.as_dvec2() - corner.as_dvec2();
        for place in &mut piece.coordinates {
            *place = ((place.as_dvec2() * images.size(image).as_dvec2() + shift) / size.as_dvec2())
                .as_vec2();
        }
        piece.material = Material {
            topology: piece.material.topology,
            ..Material::default()
        };
        match pieces.iter_mut().find(|known| known.kind() == piece.kind()) {
            Some(known) => known.append(&piece),
            None => pieces.push(piece),
        }
    }
    let image = Arc::new(Image::colour(size.x, size.y, pixels));
    Ok(pieces
        .into_iter()
        .map(|piece| Shown {
            piece,
            image: Some(image.clone()),
            detail: None,
        })
        .collect())
}

pub fn with_own_images(pieces: &[Piece], images: &ImageStore) -> Result<Vec<Shown>> {
    let mut shown: Vec<Shown> = Vec::new();
    let mut loose: Vec<Island> = Vec::new();
    for piece in pieces {
        let Some(image) = piece.material.image else {
            shown.push(piece.clone().into());
            continue;
        };
        match islands(piece, image, images.size(image).as_dvec2()) {
            Some(found) => loose.extend(found),
            None => shown.push(Shown {
                piece: piece.clone(),
                image: Some(images.whole(image)?.into()),
                detail: None,
            }),
        }
    }
    loose.sort_by_key(|island| std::cmp::Reverse(island.size.y));
    while !loose.is_empty() {
        let corners = shelve(&loose);
        shown.extend(page(
            loose.drain(..corners.len()).collect(),
            &corners,
            images,
        )?);
    }
    Ok(shown)
}
