//! Reading an answer's body, and undoing its `Content-Encoding`. No reader of a format sees that
//! encoding.

use std::io::Read;

use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use ureq::Body;
use ureq::http::HeaderMap;

use super::{Failure, network_error};
use crate::base::error::{Error, ErrorKind};
use crate::store::bytes::{is_gzip, too_large};

/// An error page up to this size is read, so that its connection can be used again.
const SKIPPED_BYTES: u64 = 1 << 16;

pub fn read(headers: &HeaderMap, body: Body, limit: u64) -> Result<Vec<u8>, Failure> {
    let mut bytes = read_undecoded(body, limit)?;
    let values = headers
        .get_all("content-encoding")
        .iter()
        .filter_map(|value| value.to_str().ok());
    let encodings: Vec<String> = values
        .flat_map(|list| list.split(','))
        .map(|name| name.trim().to_lowercase())
        .collect();
    for encoding in encodings.iter().rev() {
        bytes = decode(encoding, bytes, limit)?;
    }
    Ok(bytes)
}

pub fn read_undecoded(body: Body, limit: u64) -> Result<Vec<u8>, Failure> {
    if body.content_length().is_some_and(|length| length > limit) {
        return too_large(limit).map_err(Failure::Final);
    }
    read_within(body.into_reader(), limit)
}

/// Discards a body, and returns an empty one.
pub fn skip(body: Body) -> Vec<u8> {
    std::io::copy(
        &mut body.into_reader().take(SKIPPED_BYTES),
        &mut std::io::sink(),
    )
    .ok();
    Vec::new()
}

fn decode(encoding: &str, bytes: Vec<u8>, limit: u64) -> Result<Vec<u8>, Failure> {
    match encoding {
        _ if bytes.is_empty() => Ok(bytes),
        "gzip" | "x-gzip" if is_gzip(&bytes) => read_within(MultiGzDecoder::new(&bytes[..]), limit),
        // Some servers leave out the zlib header that the standard asks for.
        "deflate" => read_within(ZlibDecoder::new(&bytes[..]), limit)
            .or_else(|_| read_within(DeflateDecoder::new(&bytes[..]), limit)),
        "br" | "zstd" | "compress" => Err(Failure::Final(Error::new(
            ErrorKind::Unsupported,
            format_args!("the server sent the encoding '{encoding}', which was not asked for"),
        ))),
        // Tile servers are often told to call every file gzipped, and object stores pass on any
        // word at all.
        _ => Ok(bytes),
    }
}

/// A compressed stream that ends too soon is a cut download too.
fn read_within(reader: impl Read, limit: u64) -> Result<Vec<u8>, Failure> {
    let mut bytes: Vec<u8> = Vec::new();
    match reader
        .take(limit + 1)
        .read_to_end(&mut bytes)
        .map_err(ureq::Error::from)
    {
        Ok(length) if length as u64 > limit => too_large(limit).map_err(Failure::Final),
        Ok(_) => Ok(bytes),
        Err(ureq::Error::Timeout(_)) => Err(Failure::Final(network_error("the download stalled"))),
        Err(cause) => Err(Failure::WorthRetrying(
            format!("the download failed: {cause}"),
            None,
        )),
    }
}
