//! ISIS cubes, in tiles or in rows.

use glam::DVec2;

use super::label::Object;
use super::map_label::MapLabel;
use super::pds3::named_source;
use super::raw::Layout;
use crate::base::error::{Result, fail};
use crate::formats::Input;
use crate::raster::{Raster, SampleType, north_up};
use crate::store::{ByteOrder, decode_text};

const PROBED_BYTES: usize = 256;
/// Each type with its least and greatest value that is no marker. Those of floats are all huge.
const TYPES: [(&str, SampleType, Option<[f64; 2]>); 6] = [
    ("UNSIGNEDBYTE", SampleType::U8, Some([1.0, 254.0])),
    ("SIGNEDWORD", SampleType::I16, Some([-32_752.0, 32_767.0])),
    ("UNSIGNEDWORD", SampleType::U16, Some([3.0, 65_522.0])),
    (
        "SIGNEDINTEGER",
        SampleType::I32,
        Some([-8_388_608.0, 2_147_483_647.0]),
    ),
    ("REAL", SampleType::F32, None),
    ("DOUBLE", SampleType::F64, None),
];

pub fn recognises(start: &[u8]) -> bool {
    let text = decode_text(&start[..start.len().min(PROBED_BYTES)]).to_lowercase();
    text.split_whitespace()
        .take(3)
        .collect::<String>()
        .starts_with("object=isiscube")
}

fn place(raster: &mut Raster, mapping: &Object) -> Result<()> {
    let metres = |key: &str| match mapping.metres(key, 1.0) {
        Some(length) => Ok(length),
        None => fail!(Malformed, "its label gives no number for {key}"),
    };
    let equatorial = metres("EQUATORIALRADIUS")?;
    let polar = metres("POLARRADIUS").unwrap_or(equatorial);
    let east = if mapping.text("LONGITUDEDIRECTION") == "POSITIVEWEST" {
        -1.0
    } else {
        1.0
    };
    let mut map_label = MapLabel {
        target: mapping.text("TARGETNAME"),
        projection: mapping.text("PROJECTIONNAME"),
        radii: [equatorial, polar],
        is_planetographic: mapping.text("LATITUDETYPE") == "PLANETOGRAPHIC",
        centre_longitude: east * mapping.number("CENTERLONGITUDE").unwrap_or(0.0),
        centre_latitude: mapping.number("CENTERLATITUDE").unwrap_or(0.0),
        parallels: ["FIRSTSTANDARDPARALLEL", "SECONDSTANDARDPARALLEL"]
            .map(|key| mapping.number(key)),
        scale_factor: mapping.number("SCALEFACTOR"),
    };
    // Such a map is on a sphere of the ellipsoid's radius at its standard parallel.
    if map_label.is_equirectangular() {
        let (sine, cosine) = map_label.centre_latitude.to_radians().sin_cos();
        let local = equatorial * polar / (polar * cosine).hypot(equatorial * sine);
        map_label.radii = [metres("CENTERLATITUDERADIUS").unwrap_or(local); 2];
    }
    let corner = DVec2::new(metres("UPPERLEFTCORNERX")?, metres("UPPERLEFTCORNERY")?);
    raster.map_from_sample = Some(north_up(corner, DVec2::splat(metres("PIXELRESOLUTION")?)));
    raster.crs = Some(map_label.crs());
    Ok(())
}

pub fn read(input: Input) -> Result<Raster> {
    let label = Object::read(&*input.source)?;
    let [Some(core), Some(dimensions), Some(pixels)] =
        ["CORE", "DIMENSIONS", "PIXELS"].map(|name| label.named(name))
    else {
        fail!(Malformed, "its label lacks Core, Dimensions or Pixels");
    };
    let Some(&(_, sample_type, valid)) = TYPES.iter().find(|known| known.0 == pixels.text("TYPE"))
    else {
        fail!(
            Unsupported,
            "samples of type '{}' are not supported",
            pixels.text("TYPE")
        );
    };
    let tile_size = match &*core.text("FORMAT") {
        "TILE" => Some([core.count("TILESAMPLES")?, core.count("TILELINES")?]),
        "BANDSEQUENTIAL" => None,
        other => fail!(
            Unsupported,
            "a cube of the format '{other}' is not supported"
        ),
    };
    let source = match core.value("^CORE") {
        Some(pointer) => named_source(&input, &pointer.words.concat())?,
        None => input.source.clone(),
    };
    let start = core.count("STARTBYTE")?.saturating_sub(1) as u64;
    let size = [dimensions.count("SAMPLES")?, dimensions.count("LINES")?];
    let order = if pixels.text("BYTEORDER") == "MSB" {
        ByteOrder::Big
    } else {
        ByteOrder::Little
    };
    let layout = Layout {
        bands: dimensions.count("BANDS")?,
        tile_size,
        ..Layout::plain(start, size, sample_type, order)
    };
    let mut raster = layout.into_raster(&input.location, source, "isis")?;
    raster.conversion.scale = pixels.number("MULTIPLIER").unwrap_or(1.0);
    raster.conversion.offset = pixels.number("BASE").unwrap_or(0.0);
    raster.conversion.valid = valid.unwrap_or(raster.conversion.valid);
    if let Some(mapping) = label.named("MAPPING") {
        place(&mut raster, mapping)?;
    }
    Ok(raster)
}
