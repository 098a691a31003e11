//! Bytes that many threads append to and read back. They stay in memory while they are few, so a
//! small scan opens even where nothing can be written.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::store::ByteSource;

const MOST_BYTES_IN_MEMORY: usize = 32 << 20;

enum Medium {
    Memory(Vec<u8>),
    Disk { file: File, size: u64 },
}

pub struct Scratch {
    medium: Mutex<Medium>,
    folder: PathBuf,
    /// Where the bytes go once they are many. Without one, a nameless file is made in the folder.
    chosen_file: Option<File>,
}

impl Scratch {
    pub fn new(folder: &Path, chosen_file: Option<File>) -> Self {
        Self {
            medium: Mutex::new(Medium::Memory(Vec::new())),
            folder: folder.to_owned(),
            chosen_file,
        }
    }

    /// Returns where they lie.
    pub fn append(&self, bytes: &[u8]) -> Result<Range<u64>> {
        let medium = &mut *self.medium.lock();
        if let Medium::Memory(held) = medium
            && held.len() + bytes.len() > MOST_BYTES_IN_MEMORY
        {
            *medium = self.on_disk(held).map_err(|cause| self.failure(cause))?;
        }
        let end = match medium {
            Medium::Memory(held) => {
                held.extend_from_slice(bytes);
                held.size()
            }
            Medium::Disk { file, size } => {
                let written = file
                    .seek(SeekFrom::Start(*size))
                    .and_then(|_| file.write_all(bytes));
                written.map_err(|cause| self.failure(cause))?;
                *size += bytes.len() as u64;
                *size
            }
        };
        Ok(end - bytes.len() as u64..end)
    }

    /// If this fails, the bytes are still in memory.
    pub fn move_to_disk(&self) -> Result<()> {
        let medium = &mut *self.medium.lock();
        if let Medium::Memory(held) = medium {
            *medium = self.on_disk(held).map_err(|cause| self.failure(cause))?;
        }
        Ok(())
    }

    fn on_disk(&self, held: &[u8]) -> io::Result<Medium> {
        let mut file = match &self.chosen_file {
            Some(file) => file.try_clone()?,
            None => tempfile::tempfile_in(&self.folder).or_else(|_| tempfile::tempfile())?,
        };
        file.rewind()?;
        file.write_all(held)?;
        let size = held.len() as u64;
        Ok(Medium::Disk { file, size })
    }

    fn failure(&self, cause: io::Error) -> Error {
        let place = format!("cannot sort the data in {}", self.folder.display());
        Error::new(ErrorKind::Io, cause).at(place)
    }
}

impl ByteSource for Scratch {
    fn size(&self) -> u64 {
        match &*self.medium.lock() {
            Medium::Memory(held) => held.size(),
            Medium::Disk { size, .. } => *size,
        }
    }

    fn read_range(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let mut medium = self.medium.lock();
        let file = match &mut *medium {
            Medium::Memory(held) => return held.read_range(range),
            Medium::Disk { size, .. } if range.end > *size => {
                fail!(Malformed, "the sorted data is cut short")
            }
            Medium::Disk { file, .. } => file,
        };
        let mut bytes = vec![0; (range.end - range.start) as usize];
        let read = file
            .seek(SeekFrom::Start(range.start))
            .and_then(|_| file.read_exact(&mut bytes));
        read.map_err(|cause| self.failure(cause))?;
        Ok(bytes)
    }
}
