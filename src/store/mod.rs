//! Bytes by name, from a folder, a zip or a server, and safe writing.

mod archive;
mod byte_source;
mod bytes;
mod digest;
mod http;
mod inputs;
mod interrupt;
mod location;
mod number;
mod output;
pub mod table;
mod text;

pub use archive::is_zip;
pub use byte_source::{ByteSource, SourceReader, allow_many_open_files};
pub use bytes::{ByteOrder, Reader, gunzip_if_needed, gunzip_source, gunzip_start, until_nul};
pub use digest::{digest, digest_of_source};
pub use http::{Client, Grant, NetworkOptions, cache_folder, cached_downloads};
pub use inputs::Inputs;
pub use interrupt::{Leftover, end_interrupted, on_interrupt};
pub use location::{Entry, Location, is_address, short_name};
pub use number::{decimal_comma_hint, leading_number, line_and_column, word_number};
pub use output::{Staged, write_file};
pub use text::{decode_text, detect_placeholder_file, parse_xml};
