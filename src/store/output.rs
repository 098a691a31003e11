//! Files are written under a temporary name and renamed, so that a failure leaves nothing partial.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::Inputs;
use super::inputs::in_real_folder;
use super::interrupt::{Leftovers, leftovers};
use crate::base::error::{Context, Result, fail};

const TEMPORARY_PREFIX: &str = ".eyepoint-";
const BUFFER_BYTES: usize = 1 << 16;

/// Files that belong together. None appears until all are written. Dropping this removes them, and
/// the folders that were made for them.
#[derive(Default)]
pub struct Staged {
    files: Vec<StagedFile>,
    /// Tells when two outputs are one file.
    destinations: HashSet<PathBuf>,
    new_folders: Vec<PathBuf>,
    protected: Vec<Inputs>,
}

struct StagedFile {
    temporary: PathBuf,
    destination: PathBuf,
}

impl Staged {
    /// None of these files will be replaced, even if it is read only after its replacement was
    /// staged.
    pub fn protect(&mut self, inputs: Inputs) {
        self.protected.push(inputs);
    }

    /// Fails now if `commit` would refuse this path, which spares long work.
    pub fn check(&self, path: &Path) -> Result<()> {
        self.check_all(&[path])
    }

    fn check_all(&self, paths: &[&Path]) -> Result<()> {
        if let Some(folder) = paths.iter().find(|path| path.is_dir()) {
            fail!(
                InvalidRequest,
                "{}: a folder of this name is in the way",
                cannot_write(folder)
            );
        }
        self.protected
            .iter()
            .try_for_each(|inputs| inputs.refuse(paths.iter().copied()))
    }

    pub fn add(
        &mut self,
        path: &Path,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let mut buffered = BufWriter::with_capacity(BUFFER_BYTES, self.create(path)?);
        write(&mut buffered)
            .and_then(|()| buffered.flush())
            .at(cannot_write(path))
    }

    /// For a writer that must seek.
    pub fn create(&mut self, path: &Path) -> Result<File> {
        let folder = self.make_folder_of(path)?;
        if !self.destinations.insert(file_identity(path)) {
            fail!(
                InvalidRequest,
                "{}: two outputs have this name",
                path.display()
            );
        }
        self.create_temporary(&folder, path).at(cannot_write(path))
    }

    pub fn add_bytes(&mut self, path: &Path, bytes: &[u8]) -> Result<()> {
        self.add(path, |out| out.write_all(bytes))
    }

    /// Returns the folder that is to hold this file.
    pub fn make_folder_of(&mut self, file: &Path) -> Result<PathBuf> {
        let folder = file
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let mut leftovers = leftovers();
        for absent in folder
            .ancestors()
            .take_while(|step| !step.as_os_str().is_empty() && !step.exists())
        {
            leftovers.folders.insert(absent.to_owned());
            self.new_folders.push(absent.to_owned());
        }
        fs::create_dir_all(folder).at(cannot_write(file))?;
        Ok(folder.to_owned())
    }

    fn create_temporary(&mut self, folder: &Path, destination: &Path) -> io::Result<File> {
        let mut leftovers = leftovers();
        // Made by hand, because the usual temporary file can be read by its owner alone.
        let (file, temporary) = temporary_name()
            .make_in(folder, |name| File::create_new(name))?
            .keep()?;
        leftovers.files.insert(temporary.clone());
        self.files.push(StagedFile {
            temporary,
            destination: destination.to_owned(),
        });
        Ok(file)
    }

    /// Adds one file and commits.
    pub fn commit_one(mut self, path: &Path, bytes: &[u8]) -> Result<()> {
        self.add_bytes(path, bytes)?;
        self.commit()
    }

    /// Puts all the files in place, or none. An interruption waits for the last.
    pub fn commit(mut self) -> Result<()> {
        let destinations: Vec<&Path> = self
            .files
            .iter()
            .map(|file| file.destination.as_path())
            .collect();
        self.check_all(&destinations)?;
        let mut leftovers = leftovers();
        put_in_place(&self.files)?;
        for file in self.files.drain(..) {
            leftovers.files.remove(&file.temporary);
        }
        for folder in self.new_folders.drain(..) {
            leftovers.folders.remove(&folder);
        }
        Ok(())
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        let own = Leftovers {
            files: self.files.drain(..).map(|file| file.temporary).collect(),
            folders: self.new_folders.drain(..).collect(),
        };
        let mut all = leftovers();
        own.remove_from_disk();
        all.files.retain(|file| !own.files.contains(file));
        all.folders.retain(|folder| !own.folders.contains(folder));
    }
}

fn temporary_name() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(TEMPORARY_PREFIX);
    builder
}

/// If one rename fails, the earlier ones are undone.
fn put_in_place(files: &[StagedFile]) -> Result<()> {
    let mut replaced: Vec<(&Path, Option<tempfile::TempPath>)> = Vec::new();
    for (
        index,
        StagedFile {
            temporary,
            destination,
        },
    ) in files.iter().enumerate()
    {
        let may_need_undoing = index + 1 < files.len() && destination.exists();
        let backup = may_need_undoing.then(|| back_up(destination)).transpose();
        match backup.and_then(|backup| fs::rename(temporary, destination).map(|()| backup)) {
            Ok(backup) => replaced.push((destination, backup)),
            Err(cause) => {
                for (path, backup) in replaced {
                    backup
                        .map_or_else(|| fs::remove_file(path), |backup| fs::rename(&backup, path))
                        .ok();
                }
                return Err(cause).at(cannot_write(destination));
            }
        }
    }
    Ok(())
}

/// A second name for a file or, where the file system has no hard links, a copy. It goes when it is
/// dropped.
fn back_up(file: &Path) -> io::Result<tempfile::TempPath> {
    let link_or_copy = |name: &Path| match fs::hard_link(file, name) {
        Err(cause) if cause.kind() != io::ErrorKind::AlreadyExists => {
            fs::copy(file, name).map(drop)
        }
        linked => linked,
    };
    let folder = Path::new(".").join(file.with_file_name(""));
    Ok(temporary_name()
        .make_in(folder, link_or_copy)?
        .into_temp_path())
}

/// The same for two ways to one file, which need not exist yet.
fn file_identity(file: &Path) -> PathBuf {
    let ignores_case = cfg!(any(windows, target_os = "macos"));
    let real = in_real_folder(file);
    if ignores_case {
        real.to_string_lossy().to_lowercase().into()
    } else {
        real
    }
}

fn cannot_write(path: &Path) -> String {
    format!("{}: cannot write", path.display())
}

/// For the program's own files. What the user names goes through a [`Staged`] that protects the
/// inputs.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    Staged::default().commit_one(path, bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rename_that_fails_undoes_the_earlier_ones() {
        let folder = tempfile::tempdir().unwrap();
        let [old, new, last] = ["old", "deep/new", "last"].map(|name| folder.path().join(name));
        fs::write(&old, "before").unwrap();
        let mut staged = Staged::default();
        for path in [&old, &new, &last] {
            staged.add(path, |out| out.write_all(b"after")).unwrap();
        }
        fs::remove_file(&staged.files[2].temporary).unwrap();
        assert!(
            staged
                .commit()
                .unwrap_err()
                .to_string()
                .contains("last: cannot write")
        );
        assert_eq!(fs::read_to_string(&old).unwrap(), "before");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
