//! The classes of a scan's points, as ASPRS numbers them.

/// Classes from 0 to 255.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct ClassSet([u64; 4]);

impl ClassSet {
    pub fn contains(&self, class: u8) -> bool {
        self.0[usize::from(class / 64)] >> (class % 64) & 1 == 1
    }

    pub fn union(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    /// In rising order.
    pub fn iter(self) -> impl Iterator<Item = u8> {
        (0..=u8::MAX).filter(move |&class| self.contains(class))
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl FromIterator<u8> for ClassSet {
    fn from_iter<I: IntoIterator<Item = u8>>(classes: I) -> Self {
        let mut set = Self::default();
        for class in classes {
            set.0[usize::from(class / 64)] |= 1 << (class % 64);
        }
        set
    }
}

/// The number, with the name that LAS 1.4 gives it if it has one.
pub fn class_label(class: u8) -> String {
    let name = match class {
        0 => "never classified",
        1 => "unclassified",
        2 => "ground",
        3 => "low vegetation",
        4 => "medium vegetation",
        5 => "high vegetation",
        6 => "building",
        7 => "low noise",
        8 => "key point",
        9 => "water",
        10 => "rail",
        11 => "road",
        12 => "overlap",
        13 => "guard wire",
        14 => "conductor",
        15 => "pylon",
        16 => "insulator",
        17 => "bridge deck",
        18 => "high noise",
        19 => "overhead structure",
        20 => "ignored ground",
        21 => "snow",
        22 => "temporal exclusion",
        _ => return class.to_string(),
    };
    format!("{class} {name}")
}
