//! Short names for long things, so that the cache folder holds no address or token in a name.

use ring::digest::{Context, SHA256};

use crate::base::error::Result;
use crate::base::progress::Progress;

use super::ByteSource;

const KEPT_BYTES: usize = 20;
const BYTES_READ_AT_ONCE: u64 = 4 << 20;

fn as_text(context: Context) -> String {
    let digest = context.finish();
    digest.as_ref()[..KEPT_BYTES]
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

/// Of the parts one after another.
pub fn digest(parts: &[&[u8]]) -> String {
    let mut context = Context::new(&SHA256);
    for part in parts {
        context.update(part);
    }
    as_text(context)
}

/// For a source that has no version of its own.
pub fn digest_of_source(source: &dyn ByteSource, progress: &Progress) -> Result<String> {
    let mut context = Context::new(&SHA256);
    for start in (0..source.size()).step_by(BYTES_READ_AT_ONCE as usize) {
        progress.check()?;
        context.update(&source.read_range(start..source.size().min(start + BYTES_READ_AT_ONCE))?);
    }
    Ok(as_text(context))
}
