//! Bytes by range, wherever they lie. A reader that needs only a file's index and a few of its
//! blocks takes one of these, and so works alike on a disk, in a zip and on a server.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::Arc;

use parking_lot::RwLock;

use crate::base::error::{Context, Error, Result, fail};
use crate::base::memory;

use super::bytes::too_large;
use super::cache_folder;

/// A stream that is longer goes to a file.
const MOST_SPOOLED_IN_MEMORY: u64 = 256 << 20;
/// A reader asks for the first, and for twice as much each time that it reads on, up to the second.
const FIRST_READ_AHEAD: u64 = 8 << 10;
const MOST_READ_AHEAD: u64 = 1 << 20;

pub trait ByteSource: Send + Sync {
    fn size(&self) -> u64;

    /// Exactly these bytes. A range that passes the end is an error.
    fn read_range(&self, range: Range<u64>) -> Result<Vec<u8>>;

    /// It differs whenever the bytes may. `None` if only the bytes themselves tell.
    fn version(&self) -> Option<String> {
        None
    }

    /// Up to `count` bytes.
    fn read_start(&self, count: u64) -> Result<Vec<u8>> {
        self.read_range(0..count.min(self.size()))
    }

    /// For a format that is read whole. It spares a copy where the bytes are in memory already.
    fn into_bytes(self: Arc<Self>, limit: u64) -> Result<Vec<u8>> {
        if self.size() > limit {
            return too_large(limit);
        }
        self.read_range(0..self.size())
    }
}

/// Offsets come from untrusted files, so each is checked before anything is allocated for it.
pub(super) fn check_range(range: &Range<u64>, size: u64) -> Result<()> {
    if range.start > range.end || range.end > size {
        fail!(
            Malformed,
            "cut short: bytes {} to {} are needed, and there are {size}",
            range.start,
            range.end
        );
    }
    Ok(())
}

impl ByteSource for Vec<u8> {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read_range(&self, range: Range<u64>) -> Result<Vec<u8>> {
        check_range(&range, self.size())?;
        Ok(self[range.start as usize..range.end as usize].to_vec())
    }

    fn into_bytes(self: Arc<Self>, limit: u64) -> Result<Vec<u8>> {
        if self.size() > limit {
            too_large(limit)
        } else {
            Ok(Arc::unwrap_or_clone(self))
        }
    }
}

/// Not mapped into memory, since a mapped file that shrinks kills the program.
pub(super) struct DiskFile {
    file: RwLock<File>,
    size: u64,
    version: Option<String>,
}

impl DiskFile {
    pub fn new(file: File, size: u64) -> Self {
        Self {
            file: RwLock::new(file),
            size,
            version: None,
        }
    }

    /// Several threads can do this at once.
    #[cfg(unix)]
    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> std::io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(&*self.file.read(), bytes, offset)
    }

    #[cfg(not(unix))]
    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> std::io::Result<()> {
        let file = &mut *self.file.write();
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(bytes)
    }

    /// A copy may keep its time of change, so on Unix the time of its inode counts too.
    pub fn named(file: File, about: &std::fs::Metadata) -> Self {
        let changed = about
            .modified()
            .ok()
            .and_then(|time| time.duration_since(std::time::UNIX_EPOCH).ok());
        #[cfg(unix)]
        let inode_changed = {
            use std::os::unix::fs::MetadataExt;
            [about.ctime(), about.ctime_nsec()]
        };
        #[cfg(not(unix))]
        let inode_changed = [0; 2];
        let [seconds, nanoseconds] = inode_changed;
        let version = |time: std::time::Duration| {
            format!(
                "{} {} {seconds}.{nanoseconds}",
                about.len(),
                time.as_nanos()
            )
        };
        Self {
            version: changed.map(version),
            ..Self::new(file, about.len())
        }
    }
}

impl ByteSource for DiskFile {
    fn version(&self) -> Option<String> {
        self.version.clone()
    }

    fn size(&self) -> u64 {
        self.size
    }

    fn read_range(&self, range: Range<u64>) -> Result<Vec<u8>> {
        check_range(&range, self.size)?;
        let length = range.end - range.start;
        let mut bytes: Vec<u8> = memory::zeroed(length as usize);
        match self.read_at(range.start, &mut bytes) {
            Ok(()) => Ok(bytes),
            Err(cause) if cause.kind() == std::io::ErrorKind::UnexpectedEof => {
                fail!(Io, "the file has shrunk since it was opened")
            }
            Err(cause) => Err(Error::wrapping(cause)),
        }
    }
}

/// Each scan keeps its file and its index open, and a survey may have thousands. Linux allows 1,024
/// unless a program asks for more.
pub fn allow_many_open_files() {
    #[cfg(target_os = "linux")]
    // SAFETY: the limits are plain numbers, and are only written back once they have been read.
    unsafe {
        let mut limits: libc::rlimit = std::mem::zeroed();
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limits) == 0 {
            limits.rlim_cur = limits.rlim_max;
            libc::setrlimit(libc::RLIMIT_NOFILE, &limits);
        }
    }
}

/// Reads a stream to its end, so that it can then be read by range. A long one goes to a nameless
/// file in the cache folder, since the usual place for temporary files may be in memory.
pub(super) fn spool(stream: impl Read, limit: u64) -> Result<Box<dyn ByteSource>> {
    spool_beyond(stream, limit, MOST_SPOOLED_IN_MEMORY)
}

fn spool_beyond(stream: impl Read, limit: u64, most_in_memory: u64) -> Result<Box<dyn ByteSource>> {
    let mut stream = stream.take(limit.saturating_add(1));
    let mut start: Vec<u8> = Vec::new();
    stream
        .by_ref()
        .take(most_in_memory + 1)
        .read_to_end(&mut start)
        .map_err(Error::wrapping)?;
    let source: Box<dyn ByteSource> = if start.size() <= most_in_memory {
        Box::new(start)
    } else {
        let folder = cache_folder();
        let in_cache =
            std::fs::create_dir_all(&folder).and_then(|()| tempfile::tempfile_in(&folder));
        let mut file = in_cache
            .or_else(|_| tempfile::tempfile())
            .at(folder.display())?;
        file.write_all(&start).at(folder.display())?;
        let rest = io::copy(&mut stream, &mut file).map_err(Error::wrapping)?;
        Box::new(DiskFile::new(file, start.size() + rest))
    };
    if source.size() > limit {
        too_large(limit)
    } else {
        Ok(source)
    }
}

/// A source as a stream, for crates that take one. Clones share the source and have a position
/// each, so many threads can read one zip.
pub struct SourceReader {
    source: Arc<dyn ByteSource>,
    position: u64,
    buffer: Vec<u8>,
    buffer_start: u64,
}

impl SourceReader {
    pub fn new(source: Arc<dyn ByteSource>) -> Self {
        Self {
            source,
            position: 0,
            buffer: Vec::new(),
            buffer_start: 0,
        }
    }

    pub fn at(source: Arc<dyn ByteSource>, position: u64) -> Self {
        Self {
            position,
            ..Self::new(source)
        }
    }

    fn buffer_end(&self) -> u64 {
        self.buffer_start + self.buffer.size()
    }

    fn refill(&mut self) -> Result<()> {
        let reads_on = self.position == self.buffer_end();
        let length = if reads_on { 2 * self.buffer.size() } else { 0 };
        let end = self.position + length.clamp(FIRST_READ_AHEAD, MOST_READ_AHEAD);
        self.buffer = self
            .source
            .read_range(self.position..end.min(self.source.size()))?;
        self.buffer_start = self.position;
        Ok(())
    }
}

impl Clone for SourceReader {
    fn clone(&self) -> Self {
        Self::at(self.source.clone(), self.position)
    }
}

impl Read for SourceReader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.position >= self.source.size() {
            return Ok(0);
        }
        if !(self.buffer_start..self.buffer_end()).contains(&self.position) {
            self.refill().map_err(io::Error::other)?;
        }
        let mut ahead = &self.buffer[(self.position - self.buffer_start) as usize..];
        let count = ahead.read(out)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for SourceReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(offset) => self.source.size().checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::error::ErrorKind;
    use crate::store::archive::Archive;

    fn content() -> Vec<u8> {
        (0..300_000u32)
            .map(|index| (index.wrapping_mul(index) >> 7) as u8)
            .collect()
    }

    fn zipped(method: zip::CompressionMethod) -> Vec<u8> {
        let mut writer = zip::ZipWriter::new(io::Cursor::new(Vec::new()));
        writer
            .start_file(
                "a",
                zip::write::SimpleFileOptions::default().compression_method(method),
            )
            .unwrap();
        writer.write_all(&content()).unwrap();
        writer.finish().unwrap().into_inner()
    }

    fn entry(zip: Vec<u8>) -> Box<dyn ByteSource> {
        let archive = Arc::new(Archive::new("a.zip".as_ref(), Arc::new(zip)).unwrap());
        archive.source("a").unwrap().unwrap()
    }

    #[test]
    fn every_kind_of_source_gives_the_same_ranges_and_refuses_one_past_the_end() {
        let content = content();
        let sources = [
            spool(&content[..], 300_000).unwrap(),
            spool_beyond(&content[..], 300_000, 1000).unwrap(),
            entry(zipped(zip::CompressionMethod::Stored)),
            entry(zipped(zip::CompressionMethod::Deflated)),
        ];
        for source in sources {
            assert_eq!(source.size(), 300_000);
            for range in [0..10, 250_000..300_000, 999..1003, 7..7] {
                assert_eq!(
                    source
                        .read_range(range.start as u64..range.end as u64)
                        .unwrap(),
                    content[range]
                );
            }
            assert_eq!(
                source.read_range(5..u64::MAX).unwrap_err().kind(),
                ErrorKind::Malformed
            );
            assert_eq!(
                Arc::<dyn ByteSource>::from(source)
                    .into_bytes(300_000)
                    .unwrap(),
                content
            );
        }
        for most_in_memory in [1000, 1 << 20] {
            let refusal = spool_beyond(&content[..], 299_999, most_in_memory)
                .err()
                .unwrap();
            assert_eq!(refusal.kind(), ErrorKind::OverLimit);
        }
    }

    #[test]
    fn a_zip_entry_that_is_read_whole_has_its_checksum_checked() {
        let mut zip = zipped(zip::CompressionMethod::Stored);
        zip[200_000] ^= 1;
        assert!(
            Arc::<dyn ByteSource>::from(entry(zip))
                .into_bytes(1 << 20)
                .is_err()
        );
    }
}
