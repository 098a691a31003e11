//! Export as Wavefront OBJ, with a material for each image.

use std::collections::BTreeMap;
use std::io::{self, Write};

use crate::base::error::{Context, Result};
use crate::export::{Job, Part, Spool, rewound};
use crate::model::srgb_from_linear;

const SIGNATURE: &str = "# Written by eyepoint\n";

/// Some viewers look for the OBJ's own name, whatever it says. A library of other origin is not
/// overwritten.
fn library_name(job: &Job) -> String {
    let own = job.path.with_extension("mtl");
    let is_free = std::fs::read(&own).map_or(true, |text| text.starts_with(SIGNATURE.as_bytes()));
    let name = own
        .file_name()
        .and_then(|name| name.to_str())
        .filter(|name| is_free && !name.contains([' ', '#']));
    name.map_or_else(|| job.side_folder() + ".mtl", str::to_owned)
}

pub fn write(job: &mut Job) -> Result<()> {
    let mut body = job.spool()?;
    let mut firsts = [1; 2];
    let mut materials: BTreeMap<Option<String>, usize> = BTreeMap::new();
    let up = job.each_part(|job, part| {
        let next = materials.len();
        let material = *materials.entry(job.image_file(&part)?).or_insert(next);
        write_part(&part, material, &mut firsts, &mut body).at(job.cannot_write())
    })?;
    job.warn_unless_z_is_up(up);
    let material = |(image, number): (&Option<String>, &usize)| match image {
        Some(image) => format!("newmtl material{number}\nKd 1 1 1\nmap_Kd {image}\n"),
        None => format!("newmtl material{number}\nKd 0.8 0.8 0.8\n"),
    };
    let library = library_name(job);
    job.add_beside(
        &library,
        (SIGNATURE.to_owned() + &materials.iter().map(material).collect::<String>()).as_bytes(),
    )?;
    job.files.add(job.path, |out| {
        writeln!(out, "{SIGNATURE}mtllib {library}")?;
        io::copy(&mut rewound(body)?, out).map(drop)
    })
}

/// `firsts` are the numbers of the next vertex and the next texture coordinates.
fn write_part(
    part: &Part,
    material: usize,
    firsts: &mut [usize; 2],
    out: &mut Spool,
) -> io::Result<()> {
    let short = |value: f64| (value * 1e7).round() / 1e7;
    for corner in &part.corners {
        let [x, y, z] = corner.position.to_array().map(short);
        write!(out, "v {x} {y} {z}")?;
        if part.coloured && part.image.is_none() {
            let [red, green, blue, _] =
                srgb_from_linear(corner.colour).map(|channel| f32::from(channel) / 255.0);
            write!(out, " {red:.4} {green:.4} {blue:.4}")?;
        }
        writeln!(out)?;
    }
    part.texture_coordinates()
        .try_for_each(|place| writeln!(out, "vt {} {}", short(place.x), short(1.0 - place.y)))?;
    writeln!(out, "usemtl material{material}")?;
    for (keyword, indices, length) in [
        ('f', part.triangles.as_flattened(), 3),
        ('l', part.lines.as_flattened(), 2),
        ('p', &part.points, 1),
    ] {
        for primitive in indices.chunks(length) {
            write!(out, "{keyword}")?;
            for [vertex, place] in primitive
                .iter()
                .map(|&index| firsts.map(|first| first + index as usize))
            {
                if part.image.is_some() {
                    write!(out, " {vertex}/{place}")
                } else {
                    write!(out, " {vertex}")
                }?;
            }
            writeln!(out)?;
        }
    }
    *firsts = [
        firsts[0] + part.corners.len(),
        firsts[1] + part.texture_coordinates().count(),
    ];
    Ok(())
}
