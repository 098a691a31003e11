//! A made-up rover product. The camera stands 2 m above the ground at the site's origin, and looks
//! north and 45° down. A slab floats half a metre above the ground, and hides what lies behind it.

use glam::DVec3;

pub const PRODUCT: &str = "NLB_451649560XYZLF0311330NCAM12813M1.IMG";
pub const PICTURE: &str = "NLB_451649560RASLF0311330NCAM12813M1.png";
pub const EYE: DVec3 = DVec3::new(0.0, 0.0, -2.0);
const LABEL_BYTES: usize = 2048;

fn axes() -> [DVec3; 3] {
    [
        DVec3::new(1.0, 0.0, 1.0).normalize(),
        DVec3::Y,
        DVec3::new(-1.0, 0.0, 1.0).normalize(),
    ]
}

/// What a pixel of a square product sees, where the ground has waves of this height.
pub fn seen(side: usize, [column, row]: [usize; 2], waves: f64) -> DVec3 {
    let [look, right, down] = axes();
    let [x, y] = [column, row].map(|pixel| (pixel as f64 + 0.5) / side as f64 - 0.5);
    let way = look + right * x + down * y;
    let at_depth = |z: f64| EYE + way * ((z - EYE.z) / way.z);
    let on_slab = at_depth(-0.5);
    if (1.4..1.8).contains(&on_slab.x) && on_slab.y.abs() < 0.3 {
        return on_slab;
    }
    let level = at_depth(0.0);
    at_depth(waves * (9.0 * level.x).sin() * (7.0 * level.y).cos())
}

/// With a VICAR label alone. The first sample of each row is missing.
pub fn product(side: usize, waves: f64) -> Vec<u8> {
    let [look, right, down] = axes();
    let middle = look * (side as f64 - 1.0) / 2.0;
    let components = [
        EYE,
        look,
        right * side as f64 + middle,
        down * side as f64 + middle,
    ];
    let component = |(index, v): (usize, &DVec3)| {
        format!("MODEL_COMPONENT_{}=({},{},{})  ", index + 1, v.x, v.y, v.z)
    };
    let model: String = components.iter().enumerate().map(component).collect();
    let label = format!(
        "LBLSIZE={LABEL_BYTES}  FORMAT='REAL'  TYPE='IMAGE'  RECSIZE={}  ORG='BSQ'  NL={side}  NS={side}  NB=3  NBB=0  NLB=0  REALFMT='RIEEE'  \
         PROPERTY='IDENTIFICATION'  START_TIME='2014-04-24T22:05:00.5'  ROVER_MOTION_COUNTER=(31,1330,0)  \
         PROPERTY='GEOMETRIC_CAMERA_MODEL'  MODEL_TYPE='CAHV'  {model}REFERENCE_COORD_SYSTEM_NAME='SITE_FRAME'  \
         PROPERTY='DERIVED_IMAGE_PARMS'  DERIVED_IMAGE_TYPE='XYZ_MAP'  REFERENCE_COORD_SYSTEM_NAME='SITE_FRAME'  ",
        4 * side
    );
    let mut bytes = label.into_bytes();
    bytes.resize(LABEL_BYTES, 0);
    let sample = |index: usize| match [index % side, index / side] {
        [0, _] => DVec3::ZERO,
        pixel => seen(side, pixel, waves),
    };
    let samples: Vec<DVec3> = (0..side * side).map(sample).collect();
    for band in 0..3 {
        bytes.extend(
            samples
                .iter()
                .flat_map(|point| (point[band] as f32).to_le_bytes()),
        );
    }
    bytes
}
