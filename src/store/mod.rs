//! Bytes by name, from a folder, a zip or a server, and safe writing.

mod archive;
mod bytes;
mod disk_cache;
mod http;
mod interrupt;
mod location;
mod number;
mod output;
mod text;

pub use bytes::{ByteOrder, Reader, gunzip_if_needed};
pub use disk_cache::cache_folder;
pub use http::{Client, NetworkOptions};
pub use interrupt::{end_interrupted, on_interrupt};
pub use location::{Entry, Location, is_address, short_name};
pub use number::{decimal_comma_hint, leading_number, line_and_column, word_number};
pub use output::{Staged, refuse_input, write_file};
pub use text::{decode_text, impostor, parse_xml};
