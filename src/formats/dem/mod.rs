//! Vista DEM, the landscape file of Vista and VistaPro: a header, a palette and a grid of heights.

mod heights;
mod palette;
pub mod read;

use super::Input;
use super::opener::Opener;
use super::registry::{Format, Match};
use crate::base::error::Result;
use crate::model::Layer;

pub struct VistaDem;

impl Format for VistaDem {
    fn title(&self) -> Option<&'static str> {
        Some("Vista DEM")
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["dem"]
    }

    fn probe(&self, start: &[u8]) -> Match {
        read::recognises(start).into()
    }

    fn read(&self, input: Input, opener: &mut Opener) -> Result<Layer> {
        input.read_whole(|file, bytes| read::open(file, &bytes, &opener.options))
    }
}
