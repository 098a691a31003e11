//! Export as binary PLY, with doubles and vertex colours.

use std::io::{self, Read, Write};

use crate::base::error::{Context, Result, fail};
use crate::export::{Job, Part, Spool, rewound};
use crate::model::srgb_from_linear;

const POSITION_BYTES: usize = 24;

pub fn write(job: &mut Job) -> Result<()> {
    let mut vertices = job.spool()?;
    let mut faces = job.spool()?;
    let mut count = 0usize;
    let mut coloured = false;
    let up = job.each_part(|job, mut part| {
        if !part.lines.is_empty() {
            job.warn("lines are left out");
            return Ok(());
        } else if count + part.corners.len() > i32::MAX as usize {
            fail!(
                OverLimit,
                "{}: PLY holds at most {} vertices; choose a coarser level with --lod",
                job.path.display(),
                i32::MAX
            );
        } else if part.image.is_some() {
            job.warn(
                "PLY has no textures, so they are sampled at the vertices; .glb and .obj keep them",
            );
            part.colour_from_image();
        }
        write_part(&part, count as u32, &mut vertices, &mut faces).at(job.cannot_write())?;
        count += part.corners.len();
        coloured = coloured || part.coloured;
        Ok(())
    })?;
    if count == 0 {
        return Err(job.nothing_to_write());
    }
    job.warn_unless_z_is_up(up);
    let mut header = format!(
        "ply\nformat binary_little_endian 1.0\ncomment written by eyepoint\nelement vertex {count}\n"
    );
    header += "property double x\nproperty double y\nproperty double z\n";
    if coloured {
        header += "property uchar red\nproperty uchar green\nproperty uchar blue\n";
    }
    if job.written.triangles > 0 {
        header += &format!(
            "element face {}\nproperty list uchar int vertex_indices\n",
            job.written.triangles
        );
    }
    job.files.add(job.path, |out| {
        writeln!(out, "{header}end_header")?;
        let mut vertices = rewound(vertices)?;
        let mut record = [0; POSITION_BYTES + 3];
        for _ in 0..count {
            vertices.read_exact(&mut record)?;
            out.write_all(if coloured {
                &record
            } else {
                &record[..POSITION_BYTES]
            })?;
        }
        io::copy(&mut rewound(faces)?, out).map(drop)
    })
}

fn write_part(part: &Part, first: u32, vertices: &mut Spool, faces: &mut Spool) -> io::Result<()> {
    for corner in &part.corners {
        vertices.write_all(
            corner
                .position
                .to_array()
                .map(f64::to_le_bytes)
                .as_flattened(),
        )?;
        vertices.write_all(&srgb_from_linear(corner.colour)[..3])?;
    }
    for triangle in &part.triangles {
        faces.write_all(&[3])?;
        faces.write_all(
            triangle
                .map(|index| (first + index).to_le_bytes())
                .as_flattened(),
        )?;
    }
    Ok(())
}
