//! PDS 3 and VICAR images: a text label, then raw samples, top row first.
//!
//! A mission file has both labels, with some keys in common. The PDS one comes first, and alone is
//! read.

use std::collections::HashMap;

use super::{check_size, stretch};
use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::model::Image;
use crate::store::{ByteOrder, Reader};

const LONGEST_LABEL: usize = 1 << 20;

#[derive(Clone, Copy)]
enum Sample {
    Byte,
    Signed,
    Unsigned,
    Float,
}

struct Layout {
    start: usize,
    width: usize,
    height: usize,
    bands: usize,
    /// Bytes before and after the samples of each line.
    margins: [usize; 2],
    sample: Sample,
    order: ByteOrder,
}

pub fn recognises(bytes: &[u8]) -> bool {
    let start = bytes.trim_ascii_start();
    [
        "PDS_VERSION_ID",
        "ODL_VERSION_ID",
        "CCSD3Z",
        "NJPL1I",
        "LBLSIZE",
    ]
    .iter()
    .any(|word| start.starts_with(word.as_bytes()))
}

pub fn decode(bytes: &[u8]) -> Result<Image> {
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(LONGEST_LABEL)]);
    let layout = if text.starts_with("LBLSIZE") {
        vicar_layout(&text)?
    } else {
        pds_layout(&text)?
    };
    check_size(layout.width, layout.height)?;
    let mut reader = Reader::new(bytes, layout.order);
    reader.take(layout.start, "the label")?;
    let bands = if layout.bands >= 3 { 3 } else { 1 };
    let mut samples: Vec<f32> = Vec::new();
    for _ in 0..bands * layout.height {
        reader.take(layout.margins[0], "a line's prefix")?;
        read_line(&mut reader, &layout, &mut samples)?;
        reader.take(layout.margins[1], "a line's suffix")?;
    }
    let largest = samples
        .iter()
        .copied()
        .filter(|sample| sample.is_finite())
        .fold(0.0, f32::max);
    let byte = stretch(if matches!(layout.sample, Sample::Byte) {
        255.0
    } else {
        largest
    });
    let plane = layout.width * layout.height;
    let pixel = |index: usize| {
        let [r, g, b] = [0, 1, 2].map(|band| byte(samples[band % bands * plane + index]));
        [r, g, b, 255]
    };
    Ok(Image::colour(
        layout.width as u32,
        layout.height as u32,
        (0..plane).map(pixel).collect(),
    ))
}

fn read_line(reader: &mut Reader, layout: &Layout, samples: &mut Vec<f32>) -> Result<()> {
    let count = layout.width;
    let order = layout.order;
    let what = "the samples";
    match layout.sample {
        Sample::Byte => samples.extend(
            reader
                .take(count, what)?
                .iter()
                .map(|&byte| f32::from(byte)),
        ),
        Sample::Signed => samples.extend(
            reader
                .items(count, what)?
                .iter()
                .map(|&raw| f32::from(i16::from_le_bytes(order.little(raw)))),
        ),
        Sample::Unsigned => samples.extend(
            reader
                .items(count, what)?
                .iter()
                .map(|&raw| f32::from(u16::from_le_bytes(order.little(raw)))),
        ),
        Sample::Float => samples.extend(
            reader
                .items(count, what)?
                .iter()
                .map(|&raw| f32::from_le_bytes(order.little(raw))),
        ),
    }
    Ok(())
}

#[derive(Default)]
struct Label<'a>(HashMap<&'a str, &'a str>);

impl Label<'_> {
    fn text(&self, key: &str) -> &str {
        self.0
            .get(key)
            .map_or("", |value| value.trim_matches(['"', '\'']))
    }

    fn number(&self, key: &str) -> Result<usize> {
        let digits = self
            .text(key)
            .split(|letter: char| !letter.is_ascii_digit())
            .next()
            .unwrap_or("");
        digits
            .parse::<u32>()
            .map(|value| value as usize)
            .map_err(|_| {
                Error::new(
                    ErrorKind::Malformed,
                    format_args!("the label gives no number for {key}"),
                )
            })
    }
}

fn pds_layout(text: &str) -> Result<Layout> {
    let mut file = Label::default();
    let mut image = Label::default();
    let mut objects: Vec<&str> = Vec::new();
    for line in text
        .lines()
        .map(str::trim)
        .take_while(|&line| line != "END")
    {
        let (key, value) = line
            .split_once('=')
            .map_or((line, ""), |(key, value)| (key.trim(), value.trim()));
        match (key, &objects[..]) {
            ("OBJECT" | "GROUP", _) => objects.push(value),
            ("END_OBJECT" | "END_GROUP", _) => drop(objects.pop()),
            (_, []) => drop(file.0.insert(key, value)),
            (_, ["IMAGE"]) => drop(image.0.insert(key, value)),
            _ => {}
        }
    }
    let kind = image.text("SAMPLE_TYPE");
    let sample = match image.number("SAMPLE_BITS")? {
        8 => Sample::Byte,
        16 if kind.contains("UNSIGNED") => Sample::Unsigned,
        16 => Sample::Signed,
        32 if matches!(kind, "IEEE_REAL" | "PC_REAL") => Sample::Float,
        bits => fail!(
            Unsupported,
            "{bits}-bit samples of type {kind} are not supported"
        ),
    };
    let bands = image.number("BANDS").unwrap_or(1);
    if bands > 1 && image.text("BAND_STORAGE_TYPE").contains("INTERLEAVED") {
        fail!(Unsupported, "interleaved bands are not supported");
    }
    let unit = if file.text("^IMAGE").contains("<BYTES>") {
        1
    } else {
        file.number("RECORD_BYTES")?
    };
    Ok(Layout {
        start: file
            .number("^IMAGE")?
            .saturating_sub(1)
            .saturating_mul(unit),
        width: image.number("LINE_SAMPLES")?,
        height: image.number("LINES")?,
        bands,
        margins: ["LINE_PREFIX_BYTES", "LINE_SUFFIX_BYTES"]
            .map(|key| image.number(key).unwrap_or(0)),
        sample,
        order: if ["LSB", "PC", "VAX"]
            .iter()
            .any(|word| kind.starts_with(word))
        {
            ByteOrder::Little
        } else {
            ByteOrder::Big
        },
    })
}

fn vicar_layout(text: &str) -> Result<Layout> {
    let mut label = Label::default();
    for (key, value) in text
        .split('\0')
        .next()
        .unwrap_or("")
        .split_whitespace()
        .filter_map(|item| item.split_once('='))
    {
        // Later items belong to properties and history, which reuse the names.
        label.0.entry(key).or_insert(value);
    }
    let (sample, little) = match label.text("FORMAT") {
        "BYTE" => (Sample::Byte, true),
        "HALF" | "WORD" => (Sample::Signed, label.text("INTFMT") != "HIGH"),
        "REAL" if label.text("REALFMT").ends_with("IEEE") => {
            (Sample::Float, label.text("REALFMT") == "RIEEE")
        }
        other => fail!(
            Unsupported,
            "VICAR samples of format '{other}' are not supported"
        ),
    };
    let bands = label.number("NB").unwrap_or(1);
    if bands > 1 && matches!(label.text("ORG"), "BIL" | "BIP") {
        fail!(Unsupported, "interleaved bands are not supported");
    }
    let binary_header = label
        .number("NLB")
        .unwrap_or(0)
        .saturating_mul(label.number("RECSIZE").unwrap_or(0));
    Ok(Layout {
        start: label.number("LBLSIZE")?.saturating_add(binary_header),
        width: label.number("NS")?,
        height: label.number("NL")?,
        bands,
        margins: [label.number("NBB").unwrap_or(0), 0],
        sample,
        order: if little {
            ByteOrder::Little
        } else {
            ByteOrder::Big
        },
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn greys(label: &str, samples: &[u8]) -> Vec<u8> {
        let file = [format!("{label:400}").as_bytes(), samples].concat();
        decode(&file)
            .unwrap()
            .colours()
            .iter()
            .map(|pixel| pixel[0])
            .collect()
    }

    #[test]
    fn pds_is_stretched_to_its_largest_sample_not_its_label() {
        let label = "PDS_VERSION_ID = PDS3\r\nRECORD_BYTES = 100\r\n^IMAGE = 5\r\nGROUP = SUBFRAME\r\nLINES = 9\r\nEND_GROUP = SUBFRAME\r\n\
            OBJECT = IMAGE\r\nLINES = 1\r\nLINE_SAMPLES = 3\r\nSAMPLE_TYPE = MSB_INTEGER\r\nSAMPLE_BITS = 16\r\nMAXIMUM = 4095\r\n\
            END_OBJECT = IMAGE\r\nEND\r\nLBLSIZE=100 NL=7";
        assert_eq!(greys(label, &[0, 0, 0, 200, 3, 232]), [0, 51, 255]);
    }

    #[test]
    fn a_bare_vicar_label_is_read() {
        let label =
            "LBLSIZE=400 FORMAT='HALF' RECSIZE=4 NL=1 NS=2 NB=1 INTFMT='LOW' PROPERTY='X' NL=5";
        assert_eq!(greys(label, &[200, 0, 232, 3]), [51, 255]);
    }
}
