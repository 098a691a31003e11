//! Comparing two pictures so that what differs between correct drivers is forgiven and a small
//! fault is not. `docs/regression.md` explains the measure.

use std::path::Path;

use glam::{IVec2, Vec4};
use rayon::prelude::*;

use crate::base::error::{Result, fail};
use crate::formats::images::{self, BitDepthScaling};
use crate::model::Image;
use crate::store::Location;

pub const USUAL_THRESHOLD: f64 = 0.04;
/// The side of the window in which differences are summed.
const WINDOW: i32 = 5;
/// Of 255. Rounding and filtering differ by this much everywhere.
const NOISE: f32 = 4.0;
/// So much of a pixel's contrast with its neighbours may be put down to where a driver takes its
/// samples.
const EDGE_SHARE: f32 = 0.5;

const FORGIVEN_WEIGHT: f64 = 1e-3;
const FAULT_COLOUR: [u8; 4] = [230, 0, 0, 255];
const DARKEST_GREY: u8 = 170;

pub struct Difference {
    /// 0 only for equal pictures, and at most about 1.
    pub score: f64,
    /// The reference in pale grey, with what was forgiven in yellow and the rest in red.
    pub picture: Image,
}

struct Plane {
    size: IVec2,
    /// Colours are multiplied by their alpha, so that what cannot be seen does not count.
    pixels: Vec<[u8; 4]>,
}

impl Plane {
    fn new(image: &Image) -> Self {
        let seen = |&[red, green, blue, alpha]: &[u8; 4]| {
            [red, green, blue, 255]
                .map(|part| ((u16::from(part) * u16::from(alpha) + 127) / 255) as u8)
        };
        Self {
            size: IVec2::new(image.width as i32, image.height as i32),
            pixels: image.colours().iter().map(seen).collect(),
        }
    }

    fn at(&self, place: IVec2) -> Vec4 {
        let place = place.clamp(IVec2::ZERO, self.size - 1);
        Vec4::from(self.pixels[(place.y * self.size.x + place.x) as usize].map(f32::from))
    }

    /// The least and greatest of each channel round a pixel.
    fn range(&self, place: IVec2) -> (Vec4, Vec4) {
        let around = (0..9).map(|i| self.at(place + IVec2::new(i % 3 - 1, i / 3 - 1)));
        around.fold((Vec4::MAX, Vec4::MIN), |(low, high), colour| {
            (low.min(colour), high.max(colour))
        })
    }
}

/// How much of a pixel's difference no driver can account for, from 0 to 1.
fn unexplained(a: &Plane, b: &Plane, place: IVec2) -> f32 {
    let own = a.at(place);
    let other = b.at(place);
    if (own - other).abs().max_element() <= NOISE {
        return 0.0;
    }
    // An edge excuses only if both pictures have it, so a crack or a new rock cannot excuse itself.
    let (a_low, a_high) = a.range(place);
    let (b_low, b_high) = b.range(place);
    let excuse = (a_high - a_low).min(b_high - b_low) * EDGE_SHARE + NOISE;
    ((own - other).abs() - excuse).max_element().max(0.0) / 255.0
}

/// Fails if the sizes differ.
pub fn compare_pictures(reference: &Image, result: &Image) -> Result<Difference> {
    if reference.size() != result.size() {
        fail!(
            InvalidRequest,
            "the reference is {}x{}, but the picture is {}x{}",
            reference.width,
            reference.height,
            result.width,
            result.height
        );
    }
    Ok(compare(reference, result))
}

/// The pictures must be of one size.
pub fn compare(reference: &Image, result: &Image) -> Difference {
    let a = Plane::new(reference);
    let b = Plane::new(result);
    let place = |index: usize| IVec2::new(index as i32 % a.size.x, index as i32 / a.size.x);
    let faults: Vec<f32> = (0..a.pixels.len())
        .into_par_iter()
        .map(|index| unexplained(&a, &b, place(index)))
        .collect();
    let window = |index: usize| {
        let places = (0..WINDOW * WINDOW)
            .map(|i| place(index) + IVec2::new(i % WINDOW, i / WINDOW) - WINDOW / 2);
        let inside =
            places.filter(|place| place.cmpge(IVec2::ZERO).all() && place.cmplt(a.size).all());
        // The root gives a faint change over the whole window the weight of a stark one in a few
        // pixels.
        inside
            .map(|place| faults[(place.y * a.size.x + place.x) as usize].sqrt())
            .sum::<f32>()
            / (WINDOW * WINDOW) as f32
    };
    let worst = (0..faults.len())
        .into_par_iter()
        .filter(|&index| faults[index] > 0.0)
        .map(window)
        .reduce(|| 0.0, f32::max);
    let differs = |index: usize| a.pixels[index] != b.pixels[index];
    // A trace for forgiven pixels, so that a threshold of 0 asks for equality.
    let trace = (0..faults.len()).filter(|&index| differs(index)).count() as f64
        / faults.len() as f64
        * FORGIVEN_WEIGHT;
    let shade = |index: usize| match DARKEST_GREY
        + (a.at(place(index)).truncate().element_sum() / 9.0) as u8
    {
        _ if faults[index] > 0.0 => FAULT_COLOUR,
        grey if differs(index) => [255, grey.max(215), grey / 2, 255],
        grey => [grey, grey, grey, 255],
    };
    Difference {
        score: f64::from(worst) + trace,
        picture: Image::colour(
            reference.width,
            reference.height,
            (0..faults.len()).map(shade).collect(),
        ),
    }
}

pub fn read_reference(path: &Path) -> Result<Image> {
    images::read(&Location::on_disk(path), BitDepthScaling::FullRange)
}

pub fn matches(reference: &Image, picture: &Image, threshold: f64) -> bool {
    compare_pictures(reference, picture).is_ok_and(|difference| difference.score <= threshold)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A slanted edge between grainy ground and sky, with four samples to the pixel.
    fn picture(shift: f32, fault: impl Fn(u32, u32, u8) -> u8) -> Image {
        let pixel = |index: u32| {
            let (x, y) = (index % 200, index / 200);
            let cover =
                ((y as f32 - 40.0 - x as f32 * 0.3 + shift).clamp(0.0, 1.0) * 4.0).round() / 4.0;
            let ground = 120.0 + 12.0 * ((x as f32 + shift) * 0.9).sin() * (y as f32 * 0.7).cos();
            let grey = fault(x, y, (30.0 + (ground - 30.0) * cover) as u8);
            [grey, grey, grey, 255]
        };
        Image::colour(200, 200, (0..200 * 200).map(pixel).collect())
    }

    #[test]
    fn small_faults_fail_and_sampling_does_not() {
        let score = |other: Image| compare(&picture(0.0, |_, _, grey| grey), &other).score;
        assert_eq!(score(picture(0.0, |_, _, grey| grey)), 0.0);
        assert!(
            (1e-9..USUAL_THRESHOLD)
                .contains(&score(picture(0.3, |x, _, grey| grey + (x % 3) as u8)))
        );
        assert!(
            score(picture(0.0, |x, y, grey| {
                if x == 99 && (150..156).contains(&y) {
                    60
                } else {
                    grey
                }
            })) > USUAL_THRESHOLD,
            "a crack"
        );
        assert!(
            score(picture(0.0, |x, y, grey| if x / 3 == 9 && y / 3 == 50 {
                grey + 40
            } else {
                grey
            })) > USUAL_THRESHOLD,
            "a pebble"
        );
        assert!(
            score(picture(0.0, |_, _, grey| grey + 7)) > USUAL_THRESHOLD,
            "a lighter picture"
        );
    }
}
