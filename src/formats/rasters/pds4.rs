//! PDS4 images: an XML label, and the array in the file that it names.

use glam::DVec2;
use roxmltree::Node;

use super::label::metres_in;
use super::map_label::MapLabel;
use super::pds3::{named_source, value_of_bits};
use super::raw::{Interleave, Layout};
use crate::base::error::{Result, fail};
use crate::base::limits::LABEL_BYTES;
use crate::crs::Unit;
use crate::formats::Input;
use crate::raster::{Raster, SampleType, north_up};
use crate::store::{ByteOrder, decode_text, parse_xml};

const NAMESPACE: &str = "pds.nasa.gov/pds4";
/// The other special constants are bounds of the valid values.
const BOUNDS: [&str; 2] = ["valid_minimum", "valid_maximum"];

pub fn recognises(start: &[u8]) -> bool {
    let text = decode_text(start);
    text.trim_start().starts_with('<') && text.contains(NAMESPACE)
}

pub fn is_map(start: &[u8]) -> bool {
    recognises(start) && decode_text(start).contains("upperleft_corner_x")
}

fn find<'a, 'x>(within: Node<'a, 'x>, name: &str) -> Option<Node<'a, 'x>> {
    within
        .descendants()
        .find(|node| node.tag_name().name() == name)
}

fn text<'a>(within: Node<'a, '_>, name: &str) -> &'a str {
    find(within, name)
        .and_then(|node| node.text())
        .unwrap_or_default()
        .trim()
}

fn number(within: Node, name: &str) -> Option<f64> {
    super::sidecars::number(text(within, name)).filter(|number| number.is_finite())
}

fn metres(within: Node, names: &[&str]) -> Result<f64> {
    let of_name = |name: &&str| {
        let unit = find(within, name)?
            .attribute("unit")
            .map_or(Some(1.0), metres_in)?;
        Some(number(within, name)? * unit)
    };
    match names.iter().find_map(of_name) {
        Some(length) => Ok(length),
        None => fail!(Malformed, "its label gives no length for {}", names[0]),
    }
}

fn layout(array: Node) -> Result<Layout> {
    let kind = text(array, "data_type");
    let bits = [
        ("Byte", 8),
        ("Single", 32),
        ("Double", 64),
        ("2", 16),
        ("4", 32),
    ]
    .into_iter()
    .find(|(end, _)| kind.ends_with(end));
    let sample_type = bits.and_then(|(_, bits)| {
        SampleType::of(
            bits,
            kind.starts_with("IEEE754"),
            kind.starts_with("Signed"),
        )
    });
    let Some(sample_type) = sample_type else {
        fail!(Unsupported, "samples of type '{kind}' are not supported");
    };
    let mut axes: Vec<Node> = array
        .children()
        .filter(|node| node.tag_name().name() == "Axis_Array")
        .collect();
    axes.sort_by_key(|&axis| number(axis, "sequence_number").map(|place| place as usize));
    let band_axis = axes
        .iter()
        .position(|&axis| text(axis, "axis_name").eq_ignore_ascii_case("band"));
    let mut counts: Vec<usize> = axes
        .iter()
        .map(|&axis| number(axis, "elements").unwrap_or(0.0) as usize)
        .collect();
    let bands = band_axis.map_or(1, |axis| counts.remove(axis));
    let [rows, columns] = counts[..] else {
        fail!(Unsupported, "its array is not of lines and samples");
    };
    let order = if kind.contains("LSB") {
        ByteOrder::Little
    } else {
        ByteOrder::Big
    };
    Ok(Layout {
        bands,
        interleave: [Interleave::Band, Interleave::Line, Interleave::Sample]
            [band_axis.unwrap_or(0)],
        ..Layout::plain(
            number(array, "offset").unwrap_or(0.0) as u64,
            [columns, rows],
            sample_type,
            order,
        )
    })
}

fn place(raster: &mut Raster, label: Node) -> Result<()> {
    let equatorial = metres(label, &["a_axis_radius", "semi_major_radius"])?;
    let east = if text(label, "longitude_direction")
        .to_lowercase()
        .contains("west")
    {
        -1.0
    } else {
        1.0
    };
    let parallels = ["standard_parallel_1", "standard_parallel_2"].map(|name| number(label, name));
    let longitudes = [
        "longitude_of_central_meridian",
        "straight_vertical_longitude_from_pole",
    ];
    let mut map_label = MapLabel {
        target: find(label, "Target_Identification")
            .map_or("", |target| text(target, "name"))
            .to_owned(),
        projection: text(label, "map_projection_name").to_owned(),
        radii: [
            equatorial,
            metres(label, &["c_axis_radius", "polar_radius"]).unwrap_or(equatorial),
        ],
        is_planetographic: text(label, "latitude_type").eq_ignore_ascii_case("planetographic"),
        centre_longitude: east
            * longitudes
                .iter()
                .find_map(|name| number(label, name))
                .unwrap_or(0.0),
        centre_latitude: number(label, "latitude_of_projection_origin").unwrap_or(0.0),
        parallels,
        scale_factor: [
            "scale_factor_at_projection_origin",
            "scale_factor_at_central_meridian",
        ]
        .iter()
        .find_map(|name| number(label, name)),
    };
    if map_label.is_equirectangular() {
        map_label.centre_latitude = parallels[0].unwrap_or(map_label.centre_latitude);
    }
    let pair = |names: [&str; 2]| -> Result<DVec2> {
        Ok(DVec2::new(
            metres(label, &names[..1])?,
            metres(label, &names[1..])?,
        ))
    };
    let corner = pair(["upperleft_corner_x", "upperleft_corner_y"])?;
    raster.map_from_sample = Some(north_up(
        corner,
        pair(["pixel_resolution_x", "pixel_resolution_y"])?,
    ));
    raster.crs = Some(map_label.crs());
    Ok(())
}

pub fn read(input: &Input) -> Result<Raster> {
    let bytes = input.source.clone().into_bytes(LABEL_BYTES)?;
    let xml = decode_text(&bytes);
    let document = parse_xml(&xml)?;
    let label = document.root_element();
    let is_array = |node: &Node| {
        ["Array_2D", "Array_3D"]
            .iter()
            .any(|start| node.tag_name().name().starts_with(start))
    };
    let Some((array, area)) = label
        .descendants()
        .find(is_array)
        .and_then(|array| Some((array, array.parent()?)))
    else {
        fail!(Unsupported, "its label describes no array of samples");
    };
    let source = named_source(input, text(area, "file_name"))?;
    let mut raster = layout(array)?.into_raster(&input.location, source, "pds")?;
    raster.conversion.scale = number(array, "scaling_factor").unwrap_or(1.0);
    raster.conversion.offset = number(array, "value_offset").unwrap_or(0.0);
    let constants = find(array, "Special_Constants")
        .into_iter()
        .flat_map(|all| all.children());
    for constant in
        constants.filter(|node| node.is_element() && !BOUNDS.contains(&node.tag_name().name()))
    {
        let written = constant.text().unwrap_or_default().trim();
        let of_bits = written
            .strip_prefix("0x")
            .and_then(|digits| value_of_bits(digits, raster.sample_type));
        raster
            .conversion
            .missing
            .extend(of_bits.or(super::sidecars::number(written)));
    }
    raster.height_unit =
        metres_in(text(array, "unit")).and_then(|metres| Unit::of_length("", Some(metres)));
    if find(label, "upperleft_corner_x").is_some() {
        place(&mut raster, label)?;
    } else if find(label, "Camera_Model_Parameters").is_some() {
        fail!(
            Unsupported,
            "this is a rover's camera image, and no map of heights"
        );
    }
    Ok(raster)
}
