//! `EXT_meshopt_compression`. The crate's safe decoders take the stride from a type, and here it is
//! known only at run time.

use meshopt::ffi;

use super::schema::Meshopt;
use crate::base::error::{Result, fail};

const MOST_STRIDE: usize = 256;

/// The caller has bounded the count.
pub fn decode(view: &Meshopt, packed: &[u8]) -> Result<Vec<u8>> {
    let (count, stride) = (view.count, view.byte_stride);
    let is_index = matches!(stride, 2 | 4);
    let is_vertex = (1..=MOST_STRIDE).contains(&stride) && stride.is_multiple_of(4);
    let decoder = match &*view.mode {
        "ATTRIBUTES" if is_vertex => ffi::meshopt_decodeVertexBuffer,
        "TRIANGLES" if is_index && count.is_multiple_of(3) => ffi::meshopt_decodeIndexBuffer,
        "INDICES" if is_index => ffi::meshopt_decodeIndexSequence,
        mode => fail!(
            Malformed,
            "meshopt has no mode '{mode}' for {count} elements of {stride} bytes"
        ),
    };
    let filter: Option<unsafe extern "C" fn(_, _, _)> = match (view.filter.as_deref(), stride) {
        (None | Some("NONE"), _) => None,
        (Some("OCTAHEDRAL"), 4 | 8) => Some(ffi::meshopt_decodeFilterOct),
        (Some("QUATERNION"), 8) => Some(ffi::meshopt_decodeFilterQuat),
        (Some("COLOR"), 4 | 8) => Some(ffi::meshopt_decodeFilterColor),
        (Some("EXPONENTIAL"), _) if is_vertex => Some(ffi::meshopt_decodeFilterExp),
        (Some(name), _) => fail!(
            Malformed,
            "meshopt has no filter '{name}' for elements of {stride} bytes"
        ),
    };
    // Words, since the decoders want their output aligned.
    let mut words: Vec<u32> = vec![0; (count * stride).div_ceil(size_of::<u32>())];
    let out = words.as_mut_ptr().cast();
    // SAFETY: `out` has room for `count` elements, and the stride and the count are such as this
    // decoder takes. It is made for untrusted data, and reads nothing past `packed`.
    let status = unsafe { decoder(out, count, stride, packed.as_ptr(), packed.len()) };
    if status != 0 {
        fail!(Malformed, "its meshopt data is damaged or cut short");
    }
    if let Some(filter) = filter {
        // SAFETY: it works in place on the same elements, whose stride is one that it takes.
        unsafe { filter(out, count, stride) };
    }
    Ok(bytemuck::cast_slice(&words)[..count * stride].to_vec())
}
