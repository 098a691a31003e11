//! Files are written under a temporary name and renamed, so that a failure leaves nothing partial.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::{Context, Result, fail};

/// Files that belong together. None appears until all are written; dropping this removes them.
#[derive(Default)]
pub struct Staged(Vec<(TempPath, PathBuf)>);

impl Staged {
    pub fn add(&mut self, path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let attempt = || -> io::Result<TempPath> {
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            std::fs::create_dir_all(folder)?;
            // Made by hand, because the usual temporary file can be read by its owner alone.
            let file = tempfile::Builder::new()
                .prefix(".eyepoint-")
                .make_in(folder, |name| std::fs::File::create_new(name))?;
            let mut buffered = BufWriter::with_capacity(1 << 16, file);
            write(&mut buffered)?;
            Ok(buffered.into_inner().map_err(io::IntoInnerError::into_error)?.into_temp_path())
        };
        self.0.push((attempt().at(cannot_write(path))?, path.to_owned()));
        Ok(())
    }

    pub fn commit(self) -> Result<()> {
        self.0
            .into_iter()
            .try_for_each(|(file, path)| file.persist(&path).map_err(|failure| failure.error).at(cannot_write(&path)))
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
