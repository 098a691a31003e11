//! The `MER` implementation of Spirit and Opportunity: textures by product id, Z down, a camera
//! model.

use std::ops::Range;

use glam::DVec3;

use super::Placement;
use super::file::VistaFile;
use super::read::ImplementationData;
use crate::formats::mer::{Cahv, ImageSearch, ProductId, SiteFrames, find_image, folders};
use crate::store::until_nul;

pub const IDENTIFIER: &[u8; 4] = b"MER\0";
/// Within a texture reference.
pub const PRODUCT_ID: Range<usize> = 10..37;

pub fn interpret(
    file: &VistaFile,
    search: &ImageSearch,
    sites: &mut SiteFrames,
) -> ImplementationData {
    let folders = folders(search);
    let references: Vec<String> = file
        .texture_refs
        .iter()
        .map(|field| until_nul(&field[PRODUCT_ID]).escape_ascii().to_string())
        .collect();
    let product = ProductId::parse(&references[0]);
    let origin = product.as_ref().map_or(DVec3::ZERO, |id| {
        sites.place(id, search.file, search.warnings)
    });
    ImplementationData {
        placement: Placement {
            origin,
            up: DVec3::NEG_Z,
        },
        textures: references
            .iter()
            .map(|reference| Some(find_image(reference, &folders, search)))
            .collect(),
        product,
        camera: camera(file),
    }
}

fn camera(file: &VistaFile) -> Option<Cahv> {
    let number = |index: usize| {
        f64::from_le_bytes(
            file.order
                .little(file.coordinate_system.as_chunks().0[index]),
        )
    };
    let vectors: [DVec3; 4] = std::array::from_fn(|vector| {
        DVec3::from_array(std::array::from_fn(|axis| number(3 * vector + axis)))
    });
    let [c, a, h, v] = vectors;
    (vectors.iter().all(|vector| vector.is_finite()) && vectors != [DVec3::ZERO; 4])
        .then_some(Cahv { c, a, h, v })
}
