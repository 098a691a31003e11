//! The material libraries of Wavefront OBJ: each material's diffuse colour and image.

use std::collections::BTreeMap;

use glam::{DVec2, DVec3};

use super::read::{numbers, statements};
use crate::base::error::Result;
use crate::model::colour_bytes;
use crate::store::Location;

/// The options of an image, each with the most values that it takes.
const OPTIONS: [(&str, usize); 14] = [
    ("-s", 3),
    ("-o", 3),
    ("-t", 3),
    ("-mm", 2),
    ("-bm", 1),
    ("-boost", 1),
    ("-texres", 1),
    ("-imfchan", 1),
    ("-type", 1),
    ("-colorspace", 1),
    ("-blendu", 1),
    ("-blendv", 1),
    ("-cc", 1),
    ("-clamp", 1),
];

#[derive(Default)]
pub struct Material {
    pub colour: Option<[u8; 4]>,
    pub map: Option<Map>,
}

/// An image, and how it lies on the texture coordinates.
pub struct Map {
    /// The reference leads from here.
    pub library: Location,
    pub reference: String,
    pub scale: DVec2,
    pub offset: DVec2,
    pub repeats: bool,
}

pub fn read(library: &Location, materials: &mut BTreeMap<String, Material>) -> Result<()> {
    let text = library.read_text()?;
    let mut name = "";
    for (_, word, rest) in statements(&text) {
        if word == "newmtl" {
            name = rest;
        } else if word != "kd" && word != "map_kd" {
            continue;
        }
        let material = materials.entry(name.to_owned()).or_default();
        match (&*word, numbers(rest, 1).as_deref()) {
            ("kd", Ok(&[grey])) => material.colour = Some(colour_bytes(DVec3::splat(grey))),
            ("kd", Ok(&[red, green, blue, ..])) => {
                material.colour = Some(colour_bytes(DVec3::new(red, green, blue)))
            }
            ("map_kd", _) => material.map = Some(Map::parse(rest, library)),
            _ => {}
        }
    }
    Ok(())
}

/// The first word, and the rest without the spaces between.
fn split_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace)
        .map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

impl Map {
    /// The options may stand before or after the name, and the name may have spaces.
    fn parse(statement: &str, library: &Location) -> Self {
        let mut map = Self {
            library: library.clone(),
            reference: String::new(),
            scale: DVec2::ONE,
            offset: DVec2::ZERO,
            repeats: true,
        };
        let mut rest = statement;
        while !rest.is_empty() {
            let (word, after) = split_word(rest);
            if let Some(&(option, most)) = OPTIONS
                .iter()
                .find(|(option, _)| option.eq_ignore_ascii_case(word))
            {
                rest = map.take_option(option, most, after);
            } else {
                map.reference.push_str(&rest[..rest.len() - after.len()]);
                rest = after;
            }
        }
        map.reference = map.reference.trim().trim_matches('"').to_owned();
        map
    }

    /// Returns what follows the option's values. Only the first of them is sure to be there.
    fn take_option<'a>(&mut self, option: &str, most: usize, text: &'a str) -> &'a str {
        let (first, mut rest) = split_word(text);
        let mut values: Vec<f64> = first.parse().into_iter().collect();
        while values.len() < most
            && most > 1
            && let (word, after) = split_word(rest)
            && let Ok(value) = word.parse()
        {
            values.push(value);
            rest = after;
        }
        let pair = |default: f64| {
            [0, 1].map(|index| {
                values
                    .get(index)
                    .copied()
                    .filter(|value| value.is_finite())
                    .unwrap_or(default)
            })
        };
        match option {
            "-s" => self.scale = pair(1.0).into(),
            "-o" => self.offset = pair(0.0).into(),
            "-clamp" => self.repeats = !first.eq_ignore_ascii_case("on"),
            _ => {}
        }
        rest
    }
}
