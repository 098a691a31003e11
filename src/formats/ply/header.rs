//! What a PLY's header says of its elements.

use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::store::{ByteOrder, decode_text};

const MOST_HEADER_BYTES: usize = 1 << 20;
const END: &[u8] = b"end_header";

/// The size in bytes, and `i`, `u` or `f`.
pub type Number = (usize, u8);

#[derive(Clone)]
pub struct Property {
    pub name: String,
    /// The type of a list's length.
    pub length: Option<Number>,
    pub number: Number,
}

#[derive(Clone)]
pub struct Element {
    pub name: String,
    pub count: usize,
    pub properties: Vec<Property>,
    /// The value of a white channel, where that was found from more rows than these.
    pub white: Option<f64>,
}

fn number_type(name: &str) -> Option<Number> {
    let names = [
        "char int8",
        "uchar uint8",
        "short int16",
        "ushort uint16",
        "int int32",
        "uint uint32",
        "float float32",
        "double float64",
    ];
    let index = names
        .iter()
        .position(|names| names.split(' ').any(|known| known == name))?;
    Some(
        [
            (1, b'i'),
            (1, b'u'),
            (2, b'i'),
            (2, b'u'),
            (4, b'i'),
            (4, b'u'),
            (4, b'f'),
            (8, b'f'),
        ][index],
    )
}

pub struct Header {
    pub elements: Vec<Element>,
    /// `None` for text.
    pub order: Option<ByteOrder>,
    /// Where the data starts.
    pub length: usize,
    /// By `texnumber`.
    pub images: Vec<String>,
}

/// From a `comment TextureFile NAME`, as MeshLab, Metashape and CloudCompare write it.
fn image_name(line: &str) -> Option<String> {
    let (keyword, rest) = line.trim().split_once(char::is_whitespace)?;
    let (topic, name) = rest.trim_start().split_once(char::is_whitespace)?;
    let is_one =
        keyword.eq_ignore_ascii_case("comment") && topic.eq_ignore_ascii_case("texturefile");
    is_one.then(|| name.trim().trim_matches('"').to_owned())
}

pub fn read_header(bytes: &[u8]) -> Result<Header> {
    let Some(last) = bytes[..bytes.len().min(MOST_HEADER_BYTES)]
        .windows(END.len())
        .position(|word| word.eq_ignore_ascii_case(END))
    else {
        fail!(Malformed, "the header has no end_header")
    };
    let header = String::from_utf8_lossy(&bytes[..last]).to_lowercase();
    let mut elements = Vec::<Element>::new();
    let mut order = None;
    for line in header.split(['\r', '\n']) {
        let bad = || {
            Error::new(
                ErrorKind::Malformed,
                format_args!(
                    "the header's line '{}' is not understood",
                    line.chars().take(80).collect::<String>()
                ),
            )
        };
        let property = |name: &str, length: Option<Number>, number: &str| {
            Some(Property {
                name: name.to_owned(),
                length,
                number: number_type(number)?,
            })
        };
        let property = match line.split_whitespace().collect::<Vec<&str>>()[..] {
            ["format", format, ..] => {
                order = [None, Some(ByteOrder::Little), Some(ByteOrder::Big)][[
                    "ascii",
                    "binary_little_endian",
                    "binary_big_endian",
                ]
                .iter()
                .position(|&known| known == format)
                .ok_or_else(bad)?];
                continue;
            }
            ["element", name, count] => {
                elements.push(Element {
                    name: name.to_owned(),
                    count: count.parse().map_err(|_| bad())?,
                    properties: Vec::new(),
                    white: None,
                });
                continue;
            }
            ["property", "list", length, number, name] => {
                number_type(length).and_then(|length| property(name, Some(length), number))
            }
            ["property", number, name] => property(name, None, number),
            ["element" | "property", ..] => None,
            _ => continue,
        };
        elements
            .last_mut()
            .ok_or_else(bad)?
            .properties
            .push(property.ok_or_else(bad)?);
    }
    // Binary data may itself begin with a line feed, so a CR ends the line alone if the other lines
    // have none.
    let after = &bytes[last + END.len()..];
    let length =
        last + END.len() + 1 + usize::from(after.starts_with(b"\r\n") && header.contains('\n'));
    let images = decode_text(&bytes[..last])
        .split(['\r', '\n'])
        .filter_map(image_name)
        .collect();
    Ok(Header {
        elements,
        order,
        length,
        images,
    })
}

impl Header {
    /// As `info` gives it.
    pub fn encoding(&self) -> serde_json::Value {
        self.order
            .map_or("ascii".into(), |order| serde_json::json!(order))
    }
}

impl Property {
    pub fn is_indices(&self) -> bool {
        self.length.is_some() && self.name.starts_with("vertex_ind")
    }
}

impl Element {
    pub fn colour_columns(&self) -> Option<[usize; 3]> {
        self.columns(["red", "green", "blue"])
            .or(self.columns(["r", "g", "b"]))
    }

    /// CloudCompare puts `scalar_` in front.
    fn scalar_column(&self, name: &str) -> Option<usize> {
        let is_it = |property: &Property| property.name.trim_start_matches("scalar_") == name;
        self.properties.iter().position(is_it)
    }

    pub fn intensity_column(&self) -> Option<usize> {
        self.scalar_column("intensity")
    }

    pub fn class_column(&self) -> Option<usize> {
        self.scalar_column("classification")
    }

    /// Of the vertices' texture coordinates.
    pub fn coordinate_columns(&self) -> Option<[usize; 2]> {
        [
            ["texture_u", "texture_v"],
            ["texture_s", "texture_t"],
            ["s", "t"],
            ["u", "v"],
        ]
        .into_iter()
        .find_map(|names| self.columns(names))
    }

    pub fn columns<const N: usize>(&self, names: [&str; N]) -> Option<[usize; N]> {
        let column = |name: &str| {
            self.properties
                .iter()
                .position(|property| property.name.trim_start_matches("diffuse_") == name)
        };
        names
            .iter()
            .map(|name| column(name))
            .collect::<Option<Vec<usize>>>()?
            .try_into()
            .ok()
    }
}
