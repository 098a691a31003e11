//! The XYZ products of the Mars rovers' stereo cameras: for each pixel, the point of the ground that
//! it sees.

mod grid;
mod image;
mod label;
mod mesh;
mod names;
mod read;

use super::input::PROBED_BYTES;
use super::rasters::label_beside;
use super::registry::{Companion, Format, Match, extension_of};
use super::{Input, Opener};
use crate::base::error::Result;
use crate::model::Layer;
use crate::store::Location;
use label::{Kind, kind_of};

pub struct RoverXyz;

fn is_product(file: &Location) -> bool {
    file.read_start(PROBED_BYTES)
        .is_ok_and(|start| kind_of(&start) == Some(Kind::Xyz))
}

impl Format for RoverXyz {
    fn title(&self) -> Option<&'static str> {
        Some("rover XYZ")
    }

    fn companion_extensions(&self) -> &'static [&'static str] {
        &["img", "vic", "lbl"]
    }

    /// A product that has a label of its own and one beside it is opened once.
    fn judge_companion(&self, file: &Location) -> Companion {
        let twins = ["img", "vic"]
            .into_iter()
            .take_while(|&own| own != extension_of(&file.name()));
        let mut twins = twins
            .filter_map(|extension| file.parent().find(&format!("{}.{extension}", file.stem())));
        if is_product(file) && !twins.any(|twin| is_product(&twin)) {
            Companion::Data
        } else {
            Companion::Other
        }
    }

    fn claims(&self, file: &Location) -> bool {
        label_beside(file).is_some_and(|label| kind_of(&label.start).is_some())
    }

    /// A rover's other products are taken too, to be refused in the right words.
    fn probe(&self, start: &[u8]) -> Match {
        kind_of(start).is_some().into()
    }

    fn is_read_by_range(&self) -> bool {
        true
    }

    fn read(&self, input: Input, opener: &mut Opener) -> Result<Layer> {
        let file = input.location.clone();
        let label = match kind_of(&input.start) {
            Some(_) => input,
            None => label_beside(&file).unwrap_or(input),
        };
        read::open(&file, &label, opener).map_err(|cause| cause.at(&file))
    }
}
