//! GeoTIFF's keys, which LAS files hold too.

use super::wkt::USER_DEFINED;
use super::{Crs, Unit};

pub const MODEL_TYPE: u16 = 1024;
const CITATION: u16 = 1026;
pub(super) const GEOGRAPHIC_CODE: u16 = 2048;
const GEOGRAPHIC_CITATION: u16 = 2049;
pub const PROJECTED_CODE: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
pub const LINEAR_UNIT: u16 = 3076;
const VERTICAL_CODE: u16 = 4096;
pub const VERTICAL_UNIT: u16 = 4099;
pub const RASTER_TYPE: u16 = 1025;
const PIXEL_IS_POINT: u16 = 2;
/// The vertical systems in feet. GDAL writes the code alone, with no key for the unit.
const VERTICAL_CODES_IN_FEET: [(u32, Unit); 6] = [
    (5702, Unit::UsSurveyFoot),
    (6358, Unit::UsSurveyFoot),
    (6360, Unit::UsSurveyFoot),
    (8050, Unit::Foot),
    (8052, Unit::UsSurveyFoot),
    (8228, Unit::Foot),
];

pub const GEOGRAPHIC_MODEL: u16 = 2;

/// Where a key's value lies: in the key itself, among the doubles, or in the text.
pub const IN_KEY: u16 = 0;
pub const IN_DOUBLES: u16 = 34_736;
const IN_TEXT: u16 = 34_737;

pub struct GeoKeys<'a> {
    /// A header and then the keys, each of four numbers: id, place, count, and value or offset.
    pub directory: &'a [u16],
    pub doubles: &'a [f64],
    pub text: &'a [u8],
}

impl GeoKeys<'_> {
    /// Its count, and its value or offset.
    fn key(&self, id: u16, place: u16) -> Option<[u16; 2]> {
        let mut keys = self.directory.as_chunks::<4>().0.iter().skip(1);
        let &[_, _, count, value] = keys.find(|key| key[..2] == [id, place])?;
        Some([count, value])
    }

    fn number(&self, id: u16) -> Option<u16> {
        self.key(id, IN_KEY).map(|[_, value]| value)
    }

    pub(super) fn doubles_of(&self, id: u16) -> &[f64] {
        let [count, offset] = self
            .key(id, IN_DOUBLES)
            .unwrap_or_default()
            .map(usize::from);
        self.doubles.get(offset..offset + count).unwrap_or_default()
    }

    /// Whether a raster's tie point is the centre of a sample, and not its outer corner.
    pub fn ties_centres(&self) -> bool {
        self.number(RASTER_TYPE) == Some(PIXEL_IS_POINT)
    }

    /// `None` if the keys say nothing of heights.
    pub fn height_unit(&self) -> Option<Unit> {
        let of_code = |code: u32| {
            VERTICAL_CODES_IN_FEET
                .iter()
                .find(|known| known.0 == code)
                .map_or(Unit::Metre, |known| known.1)
        };
        let of_unknown_unit = self.number(VERTICAL_UNIT).map(|_| Unit::Metre);
        self.unit(VERTICAL_UNIT)
            .or(self.code(VERTICAL_CODE).map(of_code))
            .or(of_unknown_unit)
    }

    pub(super) fn code(&self, id: u16) -> Option<u32> {
        let code = self.number(id).map(u32::from);
        code.filter(|code| (1..USER_DEFINED).contains(code))
    }

    fn unit(&self, id: u16) -> Option<Unit> {
        Unit::from_epsg(self.number(id)?)
    }

    fn citation(&self, id: u16) -> Option<String> {
        let [count, offset] = self.key(id, IN_TEXT)?.map(usize::from);
        let from_start = self.text.get(offset..)?;
        let text = String::from_utf8_lossy(&from_start[..count.min(from_start.len())]);
        let name = text.split(['|', '\0']).next()?.trim();
        (!name.is_empty()).then(|| name.to_owned())
    }

    /// `None` if the keys state nothing that can be read.
    pub fn crs(&self) -> Option<Crs> {
        let is_geographic = self.number(MODEL_TYPE) == Some(GEOGRAPHIC_MODEL);
        let (code, citation, stated_unit) = if is_geographic {
            let citation = self.citation(GEOGRAPHIC_CITATION);
            (self.code(GEOGRAPHIC_CODE), citation, Some(Unit::Degree))
        } else {
            let citation = self.citation(PROJECTED_CITATION);
            (self.code(PROJECTED_CODE), citation, self.unit(LINEAR_UNIT))
        };
        let coded = code.map(Crs::from_epsg);
        let citation = citation.or_else(|| self.citation(CITATION));
        let vertical_unit = self.unit(VERTICAL_UNIT);
        if coded.is_none() && citation.is_none() && stated_unit.or(vertical_unit).is_none() {
            return None;
        }
        // A unit's key overrides the unit that the code implies.
        let unit = stated_unit.or(coded.as_ref().map(|coded| coded.unit));
        let unit = unit.unwrap_or(Unit::Metre);
        let name = coded.map(|coded| coded.name).or(citation);
        Some(Crs {
            name: name.unwrap_or_else(|| "unnamed".to_owned()),
            epsg: code,
            unit,
            vertical_unit: vertical_unit.unwrap_or(unit.implied_vertical()),
            stated_wkt: None,
            definition: self.spelled_out(is_geographic, unit.metres()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(keys: &[[u16; 2]]) -> Option<(Option<u32>, Unit, Unit)> {
        let mut directory = vec![1, 1, 0, keys.len() as u16];
        directory.extend(keys.iter().flat_map(|&[id, value]| [id, 0, 1, value]));
        let keys = GeoKeys {
            doubles: &[],
            directory: &directory,
            text: &[],
        };
        keys.crs()
            .map(|crs| (crs.epsg, crs.unit, crs.vertical_unit))
    }

    #[test]
    fn a_units_key_overrides_the_code_unless_it_is_no_unit() {
        use Unit::*;
        assert_eq!(read(&[[3072, 2992]]), Some((Some(2992), Foot, Foot)));
        assert_eq!(
            read(&[[3072, 26995], [3076, 9003], [4099, 9001]]),
            Some((Some(26995), UsSurveyFoot, Metre))
        );
        assert_eq!(
            read(&[[3072, 2903], [3076, 32632]]),
            Some((Some(2903), UsSurveyFoot, UsSurveyFoot))
        );
        assert_eq!(
            read(&[[1024, 2], [2048, 4326]]),
            Some((Some(4326), Degree, Metre))
        );
        assert_eq!(read(&[[1024, 1], [3072, 32767]]), None);
    }
}
