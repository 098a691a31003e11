//! Parsing. Damage before the first level ends is an error; later damage costs the patch or the
//! levels from there on.

use std::fmt::Display;

use glam::{DVec3, Vec2, Vec3};

use super::file::{
    BOX_BYTES, LARGEST_FILE, LITTLE_ENDIAN_MARK, LOD_HEADER_BYTES, Lod, StoredPatch, VERSION,
    VERTEX_BYTES, Vertex, VistaFile,
};
use crate::base::error::{Error, Result, fail};
use crate::base::units::counted;
use crate::geometry::Aabb;
use crate::model::Violations;
use crate::store::{ByteOrder, Reader};

const MOST_DAMAGE_NOTES: usize = 20;
/// Offsets in the file's header.
const RESERVED_OFFSET: usize = 20;
const LOD_COUNT_OFFSET: usize = 36;
const TERRAIN_BOX_OFFSET: usize = 40;
/// Offsets in a patch's header.
const PATCH_TYPE_OFFSET: usize = 8;
const PATCH_TEXTURE_OFFSET: usize = 12;
const PATCH_INDEX_COUNT_OFFSET: usize = 20;

pub fn read(bytes: &[u8]) -> Result<VistaFile> {
    let mut reader = Reader::new(bytes, ByteOrder::Little);
    let (mut file, lod_count) = read_front(&mut reader)?;
    report_unusable_numbers(&mut file);
    let mut all_read = true;
    for number in 0..lod_count {
        match read_lod(&mut reader, &mut file, number) {
            Ok(lod) if file.positions(&lod).next().is_some() => file.lods.push(lod),
            Ok(lod) => file.damaged(
                Reader::fault(
                    lod.offset,
                    format_args!("LOD {number} has no usable vertex"),
                ),
                "it is left out",
            ),
            Err(cause) if number == 0 => return Err(cause),
            Err(cause) => {
                file.damaged(
                    cause,
                    format_args!("LOD {number} and any after it are left out"),
                );
                all_read = false;
                break;
            }
        }
    }
    if file.lods.is_empty() {
        fail!(
            Malformed,
            "nothing can be shown: {}",
            file.damage.join("; ")
        );
    }
    if all_read && reader.remaining() > 0 {
        file.depart(reader.offset, "bytes follow the last LOD");
    }
    if bytes.len() > LARGEST_FILE {
        file.depart(LARGEST_FILE, "a file must be smaller than 2 GiB");
    }
    Ok(file)
}

impl VistaFile {
    pub fn depart(&mut self, offset: usize, rule: &str) {
        self.violations.add(format_args!("byte {offset}"), rule);
    }

    fn damaged(&mut self, fault: Error, outcome: impl Display) {
        let text = fault.to_string();
        let (place, cause) = text.split_once(": ").unwrap_or(("", &text));
        // A file of a million bad patches needs no million lines.
        if self.damage.len() < MOST_DAMAGE_NOTES {
            self.violations.add(place, cause);
            self.damage.push(format!("{fault}; {outcome}"));
        }
    }

    fn read_reserved(&mut self, reader: &mut Reader, what: &str) -> Result<()> {
        if reader.take(8, what)? != [0; 8] {
            self.depart(
                reader.offset - 8,
                &format!("the reserved bytes of {what} must be zero"),
            );
        }
        Ok(())
    }
}

/// Everything before the first level, and the number of levels.
fn read_front(reader: &mut Reader) -> Result<(VistaFile, usize)> {
    reader.take(4, "the header")?;
    reader.order = match reader.items::<4>(1, "the byte order")?[0] {
        LITTLE_ENDIAN_MARK => ByteOrder::Little,
        [3, 2, 1, 0] => ByteOrder::Big,
        other => {
            return Err(Reader::fault(
                4,
                format_args!(
                    "the byte order mark {other:?} is neither [0, 1, 2, 3] nor [3, 2, 1, 0]"
                ),
            ));
        }
    };
    let version = [reader.i32("the version")?, reader.i32("the version")?];
    let implementation = reader.items(1, "the implementation")?[0];
    let reserved = reader.take(8, "the header")?;
    let texture_count = reader.count(1, "the number of textures")?;
    let vertex_count = reader.count(1, "the number of vertices")?;
    let lod_count = reader.count(1, "the number of LODs")?;
    let terrain_box = read_box(reader)?;
    let texture_refs = reader
        .items(texture_count, "the texture references")?
        .to_vec();
    let coordinate_system = reader
        .take(
            super::file::COORDINATE_SYSTEM_BYTES,
            "the coordinate system",
        )?
        .to_vec();
    let raw: &[[u8; VERTEX_BYTES]] = reader.items(vertex_count, "the vertices")?;
    // Measured against the whole file, so that one cut off among its levels still opens.
    if lod_count > (reader.offset + reader.remaining()) / (LOD_HEADER_BYTES + BOX_BYTES) {
        return Err(Reader::fault(
            LOD_COUNT_OFFSET,
            format_args!("the file is too short to hold {lod_count} LODs"),
        ));
    }

    // The specification gives both orders for the vertices of a big-endian file, so the data must
    // tell.
    let inside = |order: ByteOrder| {
        raw.iter()
            .map(|bytes| vertex(bytes, order))
            .filter(|v| v.is_finite() && terrain_box.contains(v.position.as_dvec3()))
            // A round number read the wrong way is subnormal, and so inside any box that holds
            // zero.
            .filter(|v| !v.position.to_array().iter().any(|part| part.is_subnormal()))
            .count()
    };
    let swapped =
        reader.order == ByteOrder::Big && inside(ByteOrder::Big) > inside(ByteOrder::Little);
    let vertex_order = if swapped {
        ByteOrder::Big
    } else {
        ByteOrder::Little
    };
    let mut file = VistaFile {
        order: reader.order,
        vertex_order,
        version,
        implementation,
        terrain_box,
        texture_refs,
        coordinate_system,
        vertices: raw
            .iter()
            .map(|bytes| vertex(bytes, vertex_order))
            .collect(),
        lods: Vec::new(),
        damage: Vec::new(),
        violations: Violations::default(),
    };
    if reserved != [0; 8] {
        file.depart(
            RESERVED_OFFSET,
            "the reserved bytes of the header must be zero",
        );
    }
    if version != VERSION {
        file.damage.push(format!(
            "byte 8: the version is {}.{}; it is read as 0.8",
            version[0], version[1]
        ));
    }
    Ok((file, lod_count))
}

fn vertex(bytes: &[u8; VERTEX_BYTES], order: ByteOrder) -> Vertex {
    let [s, t, x, y, z] =
        std::array::from_fn(|field| f32::from_le_bytes(order.little(bytes.as_chunks().0[field])));
    Vertex {
        st: Vec2::new(s, t),
        position: Vec3::new(x, y, z),
    }
}

fn read_box(reader: &mut Reader) -> Result<Aabb> {
    let mut corner = || -> Result<DVec3> {
        Ok(Vec3::new(
            reader.f32("a bounding box")?,
            reader.f32("a bounding box")?,
            reader.f32("a bounding box")?,
        )
        .as_dvec3())
    };
    Ok(Aabb {
        min: corner()?,
        max: corner()?,
    })
}

fn report_unusable_numbers(file: &mut VistaFile) {
    if !file.has_finite_box() {
        file.damaged(
            Reader::fault(TERRAIN_BOX_OFFSET, "the terrain box holds NaN or infinity"),
            "the box of the vertices is used",
        );
    }
    if let Some(first) = file.vertices.iter().position(|vertex| !vertex.is_finite()) {
        let count = file
            .vertices
            .iter()
            .filter(|vertex| !vertex.is_finite())
            .count();
        let fault = Reader::fault(
            file.vertex_offset(first),
            format_args!("vertex {first} holds NaN or infinity"),
        );
        file.damaged(
            fault,
            format_args!("whatever uses such a vertex is left out ({count} in all)"),
        );
    }
}

fn read_lod(reader: &mut Reader, file: &mut VistaFile, number: usize) -> Result<Lod> {
    let offset = reader.offset;
    let stated_size = reader.i32("a LOD header")?;
    file.read_reserved(reader, "a LOD header")?;
    let stated_vertices = reader.i32("a LOD header")?;
    let threshold = reader.f32("a LOD header")?;
    let patch_count = reader.count(1, "the number of patches")?;
    let stated_highest_index = reader.i32("a LOD header")?;
    let boxes = (0..file.texture_refs.len())
        .map(|_| read_box(reader))
        .collect::<Result<_>>()?;
    let mut patches = Vec::new();
    for _ in 0..patch_count {
        match read_patch(reader, file)? {
            Ok(patch) => patches.push(patch),
            Err(fault) if number == 0 => return Err(fault),
            Err(fault) => file.damaged(fault, format_args!("a patch of LOD {number} is left out")),
        }
    }
    if usize::try_from(stated_size) != Ok(reader.offset - offset) {
        file.depart(
            offset,
            "a LOD's stated size must be that of its header, boxes and patches",
        );
    }
    Ok(Lod {
        offset,
        stated_vertices,
        threshold,
        stated_highest_index,
        boxes,
        whole: patches.len() == patch_count,
        patches,
    })
}

/// The outer error means that the end of the patch is unknown; the inner one, that only this patch
/// is unusable.
fn read_patch(reader: &mut Reader, file: &mut VistaFile) -> Result<Result<StoredPatch>> {
    let offset = reader.offset;
    file.read_reserved(reader, "a patch header")?;
    let kind = reader.i32("a patch header")?;
    let texture = reader.i32("a patch header")?;
    let array_count = reader.count(1, "the number of index arrays")?;
    let stated_indices = reader.i32("a patch header")?;
    let words = |reader: &mut Reader, count: usize, what: &str| -> Result<Vec<u32>> {
        let order = reader.order;
        Ok(reader
            .items(count, what)?
            .iter()
            .map(|&word| u32::from_le_bytes(order.little(word)))
            .collect())
    };
    let lengths_offset = reader.offset;
    let lengths = words(reader, array_count, "the lengths of the index arrays")?;
    let indices_offset = reader.offset;
    let indices = words(
        reader,
        lengths
            .iter()
            .fold(0, |sum: usize, &length| sum.saturating_add(length as usize)),
        "the indices",
    )?;

    if usize::try_from(stated_indices) != Ok(indices.len()) {
        file.depart(
            offset + PATCH_INDEX_COUNT_OFFSET,
            "a patch's stated number of indices must be the sum of its array lengths",
        );
    }
    for (array, _) in lengths
        .iter()
        .enumerate()
        .filter(|&(_, &length)| length < if kind == 0 { 3 } else { 1 })
    {
        file.depart(
            lengths_offset + 4 * array,
            "a strip needs at least three indices, and an array of points one",
        );
    }
    let textures = file.texture_refs.len();
    let vertices = file.vertices.len();
    Ok(if !matches!(kind, 0 | 1) {
        Err(Reader::fault(
            offset + PATCH_TYPE_OFFSET,
            format_args!("patch type {kind} is neither 0 (strips) nor 1 (points)"),
        ))
    } else if texture as u32 as usize >= textures {
        Err(Reader::fault(
            offset + PATCH_TEXTURE_OFFSET,
            format_args!(
                "texture {texture} is out of range: the file has {}",
                counted(textures, "texture")
            ),
        ))
    } else if let Some(bad) = indices.iter().position(|&index| index as usize >= vertices) {
        let cause = format_args!(
            "index {} is out of range: the file has {vertices} vertices",
            indices[bad] as i32
        );
        Err(Reader::fault(indices_offset + 4 * bad, cause))
    } else {
        Ok(StoredPatch {
            is_points: kind == 1,
            texture: texture as usize,
            lengths,
            indices,
        })
    })
}
