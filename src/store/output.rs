//! Files are written under a temporary name and renamed, so that a failure leaves nothing partial.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::interrupt::temporary_files;
use crate::error::{Context, Result, fail};

/// Files that belong together. None appears until all are written; dropping this removes them.
#[derive(Default)]
pub struct Staged(Vec<(Temporary, PathBuf)>);

/// It is removed when dropped, and if the program is interrupted.
struct Temporary(PathBuf);

impl Temporary {
    fn create(folder: &Path) -> io::Result<(File, Self)> {
        let mut files = temporary_files();
        // Made by hand, because the usual temporary file can be read by its owner alone.
        let (file, path) =
            tempfile::Builder::new().prefix(".eyepoint-").make_in(folder, |name| File::create_new(name))?.keep()?;
        files.insert(path.clone());
        Ok((file, Self(path)))
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut files = temporary_files();
        if files.remove(&self.0) {
            std::fs::remove_file(&self.0).ok();
        }
    }
}

impl Staged {
    pub fn add(&mut self, path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let attempt = || -> io::Result<Temporary> {
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            std::fs::create_dir_all(folder)?;
            let (file, temporary) = Temporary::create(folder)?;
            let mut buffered = BufWriter::with_capacity(1 << 16, file);
            write(&mut buffered)?;
            buffered.flush().map(|()| temporary)
        };
        self.0.push((attempt().at(cannot_write(path))?, path.to_owned()));
        Ok(())
    }

    /// An interruption waits for the last file.
    pub fn commit(self) -> Result<()> {
        let mut files = temporary_files();
        for (Temporary(temporary), path) in &self.0 {
            std::fs::rename(temporary, path).at(cannot_write(path))?;
            files.remove(temporary);
        }
        Ok(())
    }
}

fn cannot_write(path: &Path) -> String {
    format!("{}: cannot write", path.display())
}

pub fn refuse_input(output: &Path, inputs: &[PathBuf]) -> Result<()> {
    let is_input =
        |existing: PathBuf| inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == existing));
    if output.canonicalize().is_ok_and(is_input) {
        fail!("{}: this is an input, and is not overwritten", output.display());
    }
    Ok(())
}

pub fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut staged = Staged::default();
    staged.add(path, |out| out.write_all(bytes))?;
    staged.commit()
}
