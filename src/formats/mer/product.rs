//! The mission's product ids, which encode the rover, the frame, its type and its site, and its
//! camera model.

use std::cmp::Reverse;
use std::ops::Range;

use glam::DVec3;

/// The fields of a product id.
const KIND: Range<usize> = 11..14;
const SITE: Range<usize> = 14..16;
const POSITION: Range<usize> = 16..18;
const SITE_TO_SEQUENCE: Range<usize> = 14..23;
const EYE: Range<usize> = 23..24;
const FILTER: Range<usize> = 24..25;
const VERSION: usize = 26;

pub const RECTIFIED: [&str; 6] = ["FFL", "SFL", "DNL", "RSL", "MRL", "RAL"];

pub const UNRECTIFIED: [&str; 6] = ["EFF", "ESF", "EDN", "ILF", "MRD", "RAD"];

/// Best first.
pub const EXTENSIONS: [&str; 6] = [".PNG", ".RGB", ".IMG", ".IMG.JPG", ".JPG", ".JPEG"];

/// The CAHV camera model: position, axis, and the horizontal and vertical image vectors.
#[derive(Clone, Copy, serde::Serialize)]
pub struct Cahv {
    pub c: DVec3,
    pub a: DVec3,
    pub h: DVec3,
    pub v: DVec3,
}

/// 27 upper-case ASCII characters, such as `2F246394811XYLAVPBP1214L0M1`.
pub struct ProductId(pub(super) String);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fitness {
    OwnType,
    Rectified,
    Unrectified,
}

impl ProductId {
    pub fn parse(text: &str) -> Option<Self> {
        (text.len() == PRODUCT_ID_LENGTH && text.is_ascii())
            .then(|| Self(text.to_ascii_uppercase()))
    }

    /// A file's name may go on after the id.
    pub fn at_start_of(name: &str) -> Option<Self> {
        let is_id = |id: &&str| {
            id.starts_with(['1', '2'])
                && id
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
                && id[2..KIND.start].bytes().all(|byte| byte.is_ascii_digit())
        };
        Self::parse(name.get(..PRODUCT_ID_LENGTH).filter(is_id)?)
    }

    pub fn rover(&self) -> char {
        char::from(self.0.as_bytes()[0])
    }

    fn kind(&self) -> &str {
        &self.0[KIND]
    }

    pub fn site(&self) -> Option<u32> {
        counter(&self.0[SITE])
    }

    pub fn position(&self) -> Option<u32> {
        counter(&self.0[POSITION])
    }

    /// The names under which a server is asked for this frame's picture, one type after another,
    /// best first.
    pub fn likely_names(&self) -> impl Iterator<Item = Vec<String>> {
        let own = Some(self.kind()).filter(|kind| RECTIFIED.contains(kind) || *kind == "XYL");
        let others = RECTIFIED
            .into_iter()
            .chain(UNRECTIFIED)
            .filter(|&kind| kind != self.kind());
        own.into_iter().chain(others).map(|kind| {
            let id = format!(
                "{}{kind}{}L{}",
                &self.0[..KIND.start],
                &self.0[SITE_TO_SEQUENCE],
                &self.0[FILTER.start..]
            );
            let names = EXTENSIONS
                .iter()
                .map(|extension| format!("{id}{extension}"));
            let pictures = names.filter(|name| self.rank(name).is_some());
            pictures
                .flat_map(|name| [name.to_lowercase(), name])
                .collect()
        })
    }

    /// How well a file serves as this product's picture, the better the lower: by type and
    /// extension, then by version.
    pub fn rank(&self, file_name: &str) -> Option<((Fitness, usize), Reverse<u8>)> {
        let (id, extension) = file_name.split_at_checked(PRODUCT_ID_LENGTH)?;
        let other = Self::parse(id)?;
        let extension = EXTENSIONS
            .iter()
            .position(|known| known.eq_ignore_ascii_case(extension))?;
        let agrees = [0..KIND.start, SITE_TO_SEQUENCE, FILTER]
            .into_iter()
            .all(|part| self.0[part.clone()] == other.0[part]);
        // An XYL product holds coordinates, unless it is the texture made for the mesh.
        let rectified = RECTIFIED.contains(&other.kind())
            || other.kind() == "XYL" && EXTENSIONS[extension] == ".RGB";
        let fitness = match rectified {
            true if other.kind() == self.kind() => Fitness::OwnType,
            true => Fitness::Rectified,
            false => UNRECTIFIED
                .contains(&other.kind())
                .then_some(Fitness::Unrectified)?,
        };
        (agrees && &other.0[EYE] == "L")
            .then_some(((fitness, extension), Reverse(other.0.as_bytes()[VERSION])))
    }
}

/// The mission's two-character counter: 00 to 99, then A0 to ZZ, then 0A to 9Z.
pub fn counter(text: &str) -> Option<u32> {
    let mut digits = text.chars().map(|letter| letter.to_digit(36));
    Some(match (digits.next()??, digits.next()??) {
        (first @ 0..10, second @ 0..10) => first * 10 + second,
        (first @ 0..10, second) => 1036 + 26 * first + second - 10,
        (first, second) => 100 + 36 * (first - 10) + second,
    })
}

pub const PRODUCT_ID_LENGTH: usize = 27;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counters_run_through_three_ranges() {
        let values = ["07", "AV", "PB", "ZZ", "0A", "1A", "__"].map(counter);
        assert_eq!(
            values,
            [
                Some(7),
                Some(131),
                Some(651),
                Some(1035),
                Some(1036),
                Some(1062),
                None
            ]
        );
    }

    #[test]
    fn images_rank_by_type_then_extension_then_version() {
        let id = ProductId::parse("2N292280938RSLB100P0703L0M1").unwrap();
        let best_first = [
            "2n292280938rslb100p0703l0m1.img.jpg",
            "2n292280938fflb100p0703l0m1.png",
            "2n292280938xylb100p0703l0m2.rgb",
            "2N292280938XYLB100P0703L0M1.RGB",
            "2n292280938effb100p0703l0m1.png",
        ];
        assert!(
            best_first
                .map(|name| id.rank(name).unwrap())
                .is_sorted_by(|a, b| a < b)
        );
        for unfit in [
            "2n292280938xylb100p0703l0m1.img",
            "2n292280938fflb100p0703r0m1.img",
            "2n292280939fflb100p0703l0m1.img",
            "é.png",
        ] {
            assert_eq!(id.rank(unfit), None, "{unfit}");
        }
    }
}
