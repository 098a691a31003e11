//! Values that a patch carries for each vertex beside its geometry and its look. They survive when
//! a patch is cut up, and a pick reports them.

use super::subset::gather;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AttributeKind {
    /// The signed distance from a base surface, in metres.
    Change,
    /// Of a laser's return, as stored.
    Intensity,
    /// A whole number from 0 to 255.
    Class,
}

#[derive(Clone, Debug)]
pub struct Attribute {
    pub kind: AttributeKind,
    /// One for each vertex, and NaN where there is none.
    pub values: Vec<f32>,
}

impl Attribute {
    pub fn subset(&self, vertices: &[u32]) -> Self {
        Self {
            kind: self.kind,
            values: gather(&self.values, vertices),
        }
    }

    /// Between vertices, each of which comes with its weight.
    pub fn interpolate(&self, corners: &[(u32, f64)]) -> Option<f64> {
        let weighted =
            |&(vertex, weight): &(u32, f64)| f64::from(self.values[vertex as usize]) * weight;
        let value: f64 = corners.iter().map(weighted).sum();
        value.is_finite().then_some(value)
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;
    use crate::model::Patch;

    #[test]
    fn values_stay_with_their_vertices_when_a_patch_is_cut() {
        let change = Attribute {
            kind: AttributeKind::Change,
            values: vec![1.0, f32::NAN, 3.0],
        };
        let whole = Patch {
            attributes: vec![change],
            ..Patch::from_world(&DVec3::AXES)
        };
        let part = whole.subset(&[2, 0, 1], Vec::new());
        let change = part.attribute(AttributeKind::Change).unwrap();
        assert_eq!(change.interpolate(&[(0, 0.75), (1, 0.25)]), Some(2.5));
        assert_eq!(change.interpolate(&[(0, 0.5), (2, 0.5)]), None);
    }
}
