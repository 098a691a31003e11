//! From one scan's raw values to points. The scans of a file may differ in their fields.

use e57::{PointCloud, RecordDataType, RecordName, RecordValue};
use glam::{DAffine3, DQuat, DVec3};

use crate::base::error::{Result, fail};
use crate::lod::mesh::is_usable;
use crate::model::{Points, point_colour};

/// One value of each record.
struct Field {
    index: usize,
    data_type: RecordDataType,
}

impl Field {
    fn find(scan: &PointCloud, name: RecordName) -> Option<Self> {
        let index = scan
            .prototype
            .iter()
            .position(|record| record.name == name)?;
        let data_type = scan.prototype[index].data_type.clone();
        Some(Self { index, data_type })
    }

    fn find_three(scan: &PointCloud, names: [RecordName; 3]) -> Option<[Self; 3]> {
        let [a, b, c] = names.map(|name| Self::find(scan, name));
        Some([a?, b?, c?])
    }

    /// After its scale.
    fn number(&self, value: &RecordValue) -> f64 {
        match (value, &self.data_type) {
            (
                &RecordValue::ScaledInteger(steps),
                RecordDataType::ScaledInteger { scale, offset, .. },
            ) => steps as f64 * scale + offset,
            (&RecordValue::Integer(value) | &RecordValue::ScaledInteger(value), _) => value as f64,
            (&RecordValue::Single(value), _) => value.into(),
            (&RecordValue::Double(value), _) => value,
        }
    }

    fn of(&self, record: &[RecordValue]) -> f64 {
        self.number(&record[self.index])
    }

    /// The values of black and of white: the scan's limits, or else the field's range.
    fn colour_range(&self, limits: Option<[&Option<RecordValue>; 2]>) -> [f64; 2] {
        let stated = limits.and_then(|[low, high]| Some([low.as_ref()?, high.as_ref()?]));
        let stated = stated.map(|ends| ends.map(|end| self.number(end)));
        let own = match self.data_type {
            RecordDataType::Integer { min, max }
            | RecordDataType::ScaledInteger { min, max, .. } => {
                Some([min, max].map(|end| self.number(&RecordValue::ScaledInteger(end))))
            }
            RecordDataType::Single { min, max } => {
                min.zip(max).map(|(min, max)| [min.into(), max.into()])
            }
            RecordDataType::Double { min, max } => min.zip(max).map(Into::into),
        };
        // Some writers give a float's whole range.
        let is_a_range = |&[low, high]: &[f64; 2]| low < high && high - low <= u32::MAX.into();
        [stated, own]
            .into_iter()
            .flatten()
            .find(is_a_range)
            .unwrap_or([0.0, 1.0])
    }
}

/// Whether a flag says that the value beside it is of no use.
fn is_set(flag: &Option<Field>, record: &[RecordValue]) -> bool {
    flag.as_ref().is_some_and(|flag| flag.of(record) != 0.0)
}

pub struct ScanFields {
    /// x, y and z, or else range, azimuth and elevation.
    coordinates: [Field; 3],
    is_spherical: bool,
    invalid_state: Option<Field>,
    pose: DAffine3,
    intensity: Option<Field>,
    intensity_invalid: Option<Field>,
    colour: Option<([Field; 3], [[f64; 2]; 3])>,
    colour_invalid: Option<Field>,
}

fn pose(scan: &PointCloud) -> Result<DAffine3> {
    let Some(e57::Transform {
        rotation,
        translation,
    }) = &scan.transform
    else {
        return Ok(DAffine3::IDENTITY);
    };
    let rotation = DQuat::from_xyzw(rotation.x, rotation.y, rotation.z, rotation.w);
    let translation = DVec3::new(translation.x, translation.y, translation.z);
    if !rotation.is_finite() || !is_usable(translation) {
        fail!(Malformed, "its pose is not finite");
    }
    // Some writers leave zeros where there is no rotation.
    let rotation = if rotation.length().is_normal() {
        rotation.normalize()
    } else {
        DQuat::IDENTITY
    };
    Ok(DAffine3::from_rotation_translation(rotation, translation))
}

impl ScanFields {
    pub fn new(scan: &PointCloud) -> Result<Self> {
        use RecordName::*;
        let cartesian = Field::find_three(scan, [CartesianX, CartesianY, CartesianZ]);
        let is_spherical = cartesian.is_none();
        let spherical =
            || Field::find_three(scan, [SphericalRange, SphericalAzimuth, SphericalElevation]);
        let Some(coordinates) = cartesian.or_else(spherical) else {
            fail!(
                Malformed,
                "it has neither Cartesian nor spherical coordinates"
            );
        };
        // The crate would make records out of no bytes, without end.
        let takes_no_bits = |record: &e57::Record| match record.data_type {
            RecordDataType::Integer { min, max }
            | RecordDataType::ScaledInteger { min, max, .. } => min >= max,
            RecordDataType::Single { .. } | RecordDataType::Double { .. } => false,
        };
        if scan.prototype.iter().all(takes_no_bits) {
            fail!(Unsupported, "none of its fields has any bits");
        }
        let limits = scan.color_limits.as_ref();
        let colour = Field::find_three(scan, [ColorRed, ColorGreen, ColorBlue]).map(|fields| {
            let ranges = [
                fields[0].colour_range(limits.map(|limits| [&limits.red_min, &limits.red_max])),
                fields[1].colour_range(limits.map(|limits| [&limits.green_min, &limits.green_max])),
                fields[2].colour_range(limits.map(|limits| [&limits.blue_min, &limits.blue_max])),
            ];
            (fields, ranges)
        });
        Ok(Self {
            coordinates,
            is_spherical,
            invalid_state: Field::find(
                scan,
                if is_spherical {
                    SphericalInvalidState
                } else {
                    CartesianInvalidState
                },
            ),
            pose: pose(scan)?,
            intensity: Field::find(scan, Intensity),
            intensity_invalid: Field::find(scan, IsIntensityInvalid),
            colour,
            colour_invalid: Field::find(scan, IsColorInvalid),
        })
    }

    fn position(&self, record: &[RecordValue]) -> DVec3 {
        let stored = self.coordinates.each_ref().map(|field| field.of(record));
        let local = if self.is_spherical {
            let [range, azimuth, elevation] = stored;
            (glam::DVec2::from_angle(azimuth) * elevation.cos()).extend(elevation.sin()) * range
        } else {
            stored.into()
        };
        self.pose.transform_point3(local)
    }

    /// A record that is marked as invalid, or has no finite position, is a ray that met nothing.
    pub fn add(&self, record: &[RecordValue], points: &mut Points) {
        let position = self.position(record);
        if is_set(&self.invalid_state, record) || !is_usable(position) {
            return;
        }
        points.positions.push(position);
        if let Some(intensity) = &self.intensity {
            let is_invalid = is_set(&self.intensity_invalid, record);
            points.intensities.push(if is_invalid {
                f32::NAN
            } else {
                intensity.of(record) as f32
            });
        }
        if let Some((fields, ranges)) = &self.colour {
            let byte = |channel: usize| {
                let [black, white] = ranges[channel];
                ((fields[channel].of(record) - black) / (white - black) * 255.0).round() as u8
            };
            let is_invalid = is_set(&self.colour_invalid, record);
            points.colours.push(if is_invalid {
                [0; 4]
            } else {
                point_colour([0, 1, 2].map(byte))
            });
        }
    }
}
