//! GeoTIFF's keys, which LAS files hold too.

use super::wkt::USER_DEFINED;
use super::{Crs, Unit};

const MODEL_TYPE: u16 = 1024;
const CITATION: u16 = 1026;
const GEOGRAPHIC_CODE: u16 = 2048;
const GEOGRAPHIC_CITATION: u16 = 2049;
const PROJECTED_CODE: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const LINEAR_UNIT: u16 = 3076;
const VERTICAL_UNIT: u16 = 4099;

const GEOGRAPHIC_MODEL: u16 = 2;

/// Where a key's value lies: in the key itself, or in the text.
const IN_KEY: u16 = 0;
const IN_TEXT: u16 = 34_737;

pub struct GeoKeys<'a> {
    /// A header and then the keys, each of four numbers: id, place, count, and value or offset.
    pub directory: &'a [u16],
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

    fn code(&self, id: u16) -> Option<u32> {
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
