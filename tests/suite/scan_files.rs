//! Scans made byte by byte from the specifications, and by the e57 crate's own writer.

use e57::{Record, RecordDataType, RecordName, RecordValue};

pub const OFFSET: [f64; 3] = [2_600_000.0, 1_200_000.0, 400.0];

#[derive(Clone, Copy)]
pub struct LasPoint {
    /// Millimetres from the offset, or thousandths of the file's unit.
    pub steps: [i32; 3],
    pub intensity: u16,
    pub class: u8,
    pub colour: [u16; 3],
}

/// A point every 100 steps, rising by 10 with each column. The east half is of class 6.
pub fn grid(side: i32) -> Vec<LasPoint> {
    let point = |index: i32| {
        let (column, row) = (index % side, index / side);
        LasPoint {
            steps: [column * 100, row * 100, column * 10],
            intensity: (index % 60_000) as u16,
            class: if column < side / 2 { 2 } else { 6 },
            colour: [column as u16 % 256, row as u16 % 256, 77],
        }
    };
    (0..side * side).map(point).collect()
}

pub fn vlr(user: &str, number: u16, data: &[u8]) -> Vec<u8> {
    let mut bytes = vec![0; 54];
    bytes[2..2 + user.len()].copy_from_slice(user.as_bytes());
    bytes[18..20].copy_from_slice(&number.to_le_bytes());
    bytes[20..22].copy_from_slice(&(data.len() as u16).to_le_bytes());
    [&bytes, data].concat()
}

pub fn geo_keys(keys: &[[u16; 2]]) -> Vec<u8> {
    let numbers = [1, 1, 0, keys.len() as u16]
        .into_iter()
        .chain(keys.iter().flat_map(|&[id, value]| [id, 0, 1, value]));
    vlr(
        "LASF_Projection",
        34735,
        &numbers.flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    )
}

pub fn wkt(text: &str) -> Vec<u8> {
    vlr("LASF_Projection", 2112, format!("{text}\0").as_bytes())
}

/// With two extra bytes, a time that is the point's number, and in legacy formats the withheld flag.
fn record(point: &LasPoint, number: usize, format: usize) -> Vec<u8> {
    let mut bytes: Vec<u8> = point
        .steps
        .iter()
        .flat_map(|step| step.to_le_bytes())
        .collect();
    bytes.extend(point.intensity.to_le_bytes());
    match format {
        0..6 => bytes.extend([0b001_001, point.class | 0x80, 0, 0, 0, 0]),
        _ => bytes.extend([0x11, 0, point.class, 0, 0, 0, 0, 0]),
    }
    if ![0, 2].contains(&format) {
        bytes.extend((number as f64).to_le_bytes());
    }
    if [2, 3, 5, 7, 8, 10].contains(&format) {
        bytes.extend(
            point
                .colour
                .iter()
                .flat_map(|channel| channel.to_le_bytes()),
        );
    }
    bytes.resize([20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67][format], 0);
    bytes.extend([0xab, number as u8]);
    bytes
}

pub fn las(minor: u8, format: usize, vlrs: &[Vec<u8>], points: &[LasPoint]) -> Vec<u8> {
    let header_size = [227, 227, 227, 235, 375][minor as usize];
    let mut bytes = vec![0; header_size];
    let records: Vec<Vec<u8>> = points
        .iter()
        .enumerate()
        .map(|(number, point)| record(point, number, format))
        .collect();
    let signature: &[u8] = if minor == 0 { &[0xdd, 0xcc] } else { &[] };
    let before_points = [&vlrs.concat(), signature].concat();
    let mut set =
        |offset: usize, value: &[u8]| bytes[offset..offset + value.len()].copy_from_slice(value);
    set(0, b"LASF");
    set(6, &[if format >= 6 { 16 } else { 0 }]);
    set(24, &[1, minor]);
    set(94, &(header_size as u16).to_le_bytes());
    set(
        96,
        &((header_size + before_points.len()) as u32).to_le_bytes(),
    );
    set(100, &(vlrs.len() as u32).to_le_bytes());
    set(104, &[format as u8, records[0].len() as u8]);
    set(
        if minor == 4 { 247 } else { 107 },
        &(points.len() as u32).to_le_bytes(),
    );
    for (axis, offset) in OFFSET.into_iter().enumerate() {
        let steps = || points.iter().map(|point| point.steps[axis]);
        set(131 + 8 * axis, &0.001f64.to_le_bytes());
        set(155 + 8 * axis, &offset.to_le_bytes());
        for (end, steps) in [steps().max(), steps().min()].into_iter().enumerate() {
            set(
                179 + 16 * axis + 8 * end,
                &(f64::from(steps.unwrap()) * 0.001 + offset).to_le_bytes(),
            );
        }
    }
    [bytes, before_points, records.concat()].concat()
}

/// The records of a plain LAS.
pub fn las_records(bytes: &[u8]) -> Vec<Vec<u8>> {
    let start = u32::from_le_bytes(bytes[96..100].try_into().unwrap()) as usize;
    bytes[start..]
        .chunks(bytes[105].into())
        .map(<[u8]>::to_vec)
        .collect()
}

/// Two scans. The first is Cartesian with 12-bit colours, turned a quarter to the left and moved to
/// 100, 200, 10; of its 400 points 1 m apart, the last is invalid. The second is one spherical
/// point with an intensity, at 0, 5, 0.
pub fn e57() -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut writer = e57::E57Writer::from_file(file.path(), "guid").unwrap();
    writer.set_coordinate_metadata(Some("EPSG:2056".into()));
    let colour = |name| Record {
        name,
        data_type: RecordDataType::Integer { min: 0, max: 4095 },
    };
    let scaled = |name| Record {
        name,
        data_type: RecordDataType::ScaledInteger {
            min: -20_000,
            max: 20_000,
            scale: 0.001,
            offset: 0.0,
        },
    };
    let fields = vec![
        scaled(RecordName::CartesianX),
        scaled(RecordName::CartesianY),
        scaled(RecordName::CartesianZ),
        Record::CARTESIAN_INVALID_STATE,
        colour(RecordName::ColorRed),
        colour(RecordName::ColorGreen),
        colour(RecordName::ColorBlue),
    ];
    let mut scan = writer.add_pointcloud("one", fields).unwrap();
    let half = 0.5f64.sqrt();
    scan.set_transform(Some(e57::Transform {
        rotation: e57::Quaternion {
            w: half,
            x: 0.0,
            y: 0.0,
            z: half,
        },
        translation: e57::Translation {
            x: 100.0,
            y: 200.0,
            z: 10.0,
        },
    }));
    for index in 0..400 {
        let position = [index % 20 * 1000, index / 20 * 1000, 500].map(RecordValue::ScaledInteger);
        let rest = [i64::from(index == 399), 4095, 0, 2056].map(RecordValue::Integer);
        scan.add_point([&position[..], &rest].concat()).unwrap();
    }
    scan.finalize().unwrap();

    let fields = vec![
        Record::SPHERICAL_RANGE_F64,
        Record::SPHERICAL_AZIMUTH_F64,
        Record::SPHERICAL_ELEVATION_F64,
        Record::INTENSITY_UNIT_F32,
    ];
    let mut scan = writer.add_pointcloud("two", fields).unwrap();
    let mut values = [5.0, std::f64::consts::FRAC_PI_2, 0.0]
        .map(RecordValue::Double)
        .to_vec();
    values.push(RecordValue::Single(0.3));
    scan.add_point(values).unwrap();
    scan.finalize().unwrap();
    writer.finalize().unwrap();
    drop(writer);
    std::fs::read(file.path()).unwrap()
}

/// Gives each page of an E57 its right checksum, so that damage reaches what lies behind those.
pub fn mend_checksums(bytes: &mut [u8]) {
    for page in bytes.chunks_exact_mut(1024) {
        let step = |crc: u32, _| {
            if crc & 1 == 1 {
                crc >> 1 ^ 0x82f6_3b78
            } else {
                crc >> 1
            }
        };
        let crc = page[..1020]
            .iter()
            .fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step));
        page[1020..].copy_from_slice(&(!crc).to_be_bytes());
    }
}
