//! A file on a server, read by ranges.
//!
//! Short reads are rounded out to whole blocks, so that neighbouring ones share a request. A long
//! one is asked for as it is. Either way the disk cache sees the same requests in every run. Each
//! answer must be of the same version of the file. A server that ignores `Range` sends all of it,
//! which is then kept.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use url::Url;

use crate::base::cache::{ByteSize, Cache, Key};
use crate::base::error::{Result, fail};
use crate::base::limits::FILE_BYTES;
use crate::store::byte_source::{ByteSource, check_range};

use super::{Client, Part, Wanted};

/// A zip's many small files are read one after another. A scan's few small records lie far apart.
const ZIP_BLOCK_BYTES: u64 = 4 << 20;
const BLOCK_BYTES: u64 = 64 << 10;
const KEPT_BYTES: usize = 128 << 20;

struct Block(Vec<u8>);

impl ByteSize for Block {
    fn bytes(&self) -> usize {
        self.0.len()
    }
}

struct RemoteFile {
    client: Arc<Client>,
    url: Url,
    size: u64,
    block_bytes: u64,
    /// Its ETag, or else its time of change. Empty if the server gives neither.
    version: String,
    blocks: Arc<Cache>,
    /// A server may stop honouring ranges, as a mirror behind one address can.
    whole: OnceLock<Vec<u8>>,
}

fn wanted(range: Range<u64>, version: &str) -> Wanted<'_> {
    let part = Part {
        first: range.start,
        last: range.end - 1,
        version,
    };
    Wanted {
        accept: "*/*",
        limit: FILE_BYTES,
        has_references: false,
        part: Some(part),
    }
}

/// `None` if the server has nothing there.
pub fn open_remote(client: &Arc<Client>, url: &Url) -> Result<Option<Box<dyn ByteSource>>> {
    let is_zip = url.path().to_lowercase().ends_with(".zip");
    let block_bytes = if is_zip { ZIP_BLOCK_BYTES } else { BLOCK_BYTES };
    let Some(first) = client.fetch(url, wanted(0..block_bytes, ""))? else {
        return Ok(None);
    };
    let Some(size) = first.file_size.filter(|&size| size > first.body.size()) else {
        return Ok(Some(Box::new(first.body)));
    };
    let file = RemoteFile {
        client: client.clone(),
        url: url.clone(),
        size,
        block_bytes,
        version: first.version().to_owned(),
        blocks: Cache::new(KEPT_BYTES),
        whole: OnceLock::new(),
    };
    file.blocks
        .get_or_load(Key::new(0, 0), || Ok(Block(first.body)))?;
    Ok(Some(Box::new(file)))
}

impl RemoteFile {
    fn extent(&self, block: u64) -> Range<u64> {
        block * self.block_bytes..((block + 1) * self.block_bytes).min(self.size)
    }

    fn fetch(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let part = wanted(range.clone(), &self.version);
        let same_file = self.client.fetch(&self.url, part)?.filter(|fetched| {
            fetched.version() == self.version
                && fetched.file_size.unwrap_or(fetched.body.size()) == self.size
        });
        let Some(fetched) = same_file else {
            // Or the next run would begin with the old version's first block again.
            self.client
                .forget(&self.url, wanted(0..self.block_bytes, ""));
            self.client.forget(&self.url, part);
            fail!(Io, "the file has changed on the server; open it again");
        };
        if fetched.file_size.is_some() {
            return Ok(fetched.body);
        }
        self.whole.get_or_init(|| fetched.body).read_range(range)
    }
}

impl ByteSource for RemoteFile {
    fn version(&self) -> Option<String> {
        (!self.version.is_empty()).then(|| format!("{} {}", self.size, self.version))
    }

    fn size(&self) -> u64 {
        self.size
    }

    fn read_range(&self, range: Range<u64>) -> Result<Vec<u8>> {
        check_range(&range, self.size)?;
        if range.end - range.start > self.block_bytes && self.whole.get().is_none() {
            return self.fetch(range);
        }
        let mut bytes: Vec<u8> = Vec::new();
        for index in range.start / self.block_bytes..range.end.div_ceil(self.block_bytes) {
            if let Some(whole) = self.whole.get() {
                return whole.read_range(range);
            }
            let block = self.blocks.get_or_load(Key::new(0, index), || {
                self.fetch(self.extent(index)).map(Block)
            })?;
            let extent = self.extent(index);
            let from = range.start.max(extent.start) - extent.start;
            let to = range.end.min(extent.end) - extent.start;
            check_range(&(from..to), block.0.size())?;
            bytes.extend_from_slice(&block.0[from as usize..to as usize]);
        }
        Ok(bytes)
    }
}
