//! The ends of a cloud's colour maps.

use super::{AttributeKind, ClassSet, Patch};

/// So much of the intensities is set aside at each end, since a few reflectors would darken all.
const INTENSITY_TAIL: f64 = 0.02;
const MOST_SAMPLED: usize = 20_000;

/// What a cloud's points have beside their positions, as far as a sample tells.
#[derive(Clone, Copy, Debug, Default)]
pub struct PointValues {
    pub has_colours: bool,
    /// The ends of their colour map.
    pub intensities: Option<[f64; 2]>,
    pub classes: ClassSet,
}

/// Without this share of the values at each end. `None` if no value is a number.
pub fn trimmed_range(values: impl Iterator<Item = f64>, tail: f64) -> Option<[f64; 2]> {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    values.sort_unstable_by(f64::total_cmp);
    let last = values.len().checked_sub(1)?;
    let set_aside = (values.len() as f64 * tail) as usize;
    let trimmed = [values[set_aside], values[last - set_aside]];
    Some(if trimmed[0] < trimmed[1] {
        trimmed
    } else {
        [values[0], values[last]]
    })
}

impl PointValues {
    pub fn new(intensities: &[f32], classes: ClassSet, has_colours: bool) -> Self {
        let sample = intensities
            .iter()
            .step_by(intensities.len() / MOST_SAMPLED + 1);
        Self {
            has_colours,
            intensities: trimmed_range(sample.map(|&value| value.into()), INTENSITY_TAIL),
            classes,
        }
    }

    /// Of the first patch that has each.
    pub fn of_patches(patches: &[Patch]) -> Self {
        let values = |kind: AttributeKind| {
            let first = patches.iter().find_map(|patch| patch.attribute(kind));
            first.map_or(&[][..], |attribute| &attribute.values)
        };
        let classes = values(AttributeKind::Class)
            .iter()
            .map(|&class| class as u8)
            .collect();
        let has_colours = patches.iter().any(|patch| !patch.colours.is_empty());
        Self::new(values(AttributeKind::Intensity), classes, has_colours)
    }
}
