//! What the Mars Exploration Rovers' products share, whatever their format: product ids, site
//! frames, and finding a mesh's camera image.

mod image_search;
mod product;
mod sites;

pub use image_search::{ImageSearch, find_image, find_product_image, folders};
pub use product::{Cahv, EXTENSIONS, ProductId, RECTIFIED, UNRECTIFIED};
pub use sites::SiteFrames;
