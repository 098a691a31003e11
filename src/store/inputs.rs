//! The files that a run reads or may come to read, so that no output replaces one.
//!
//! Every [`Location`](super::Location) on disk carries this record and adds to it, so no reader can
//! forget to.

use std::collections::HashSet;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use crate::base::error::{Result, fail};

/// Past this many paths, those within a recorded folder are not added. A tileset has millions.
const MOST_SINGLE_PATHS: usize = 10_000;
/// No reader comes back for such a file once a folder has been opened.
const REPORT_ENDINGS: [&str; 9] = [
    ".csv",
    ".svg",
    ".dxf",
    ".geojson",
    ".json",
    ".html",
    ".toml",
    ".glb",
    "junit.xml",
];
/// How the `Software` field of each picture that this program draws begins.
const PICTURE_SIGNATURE: &[u8] = b"eyepoint ";
const SIGNATURE_WITHIN_BYTES: u64 = 256;

/// Files and folders. Clones share one record.
#[derive(Clone, Debug, Default)]
pub struct Inputs(Arc<Mutex<HashSet<PathBuf>>>);

impl Inputs {
    pub fn of<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        Self(Arc::new(Mutex::new(paths.into_iter().cloned().collect())))
    }

    pub fn add(&self, path: &Path) {
        let mut paths = self.0.lock();
        let is_covered = paths.len() > MOST_SINGLE_PATHS
            && path.ancestors().any(|folder| paths.contains(folder));
        if !is_covered {
            paths.insert(path.to_owned());
        }
    }

    /// Fails if writing any of these would replace an input.
    pub fn refuse<'a>(&self, outputs: impl IntoIterator<Item = &'a Path>) -> Result<()> {
        let existing: Vec<&Path> = outputs
            .into_iter()
            .filter(|output| output.is_file())
            .collect();
        if existing.is_empty() {
            return Ok(());
        }
        let recorded: Vec<PathBuf> = self.0.lock().iter().cloned().collect();
        let inputs: HashSet<PathBuf> = recorded
            .iter()
            .filter_map(|path| path.canonicalize().ok())
            .collect();
        for output in existing {
            // A link counts both where it lies and where it leads.
            let places = [
                output.canonicalize().unwrap_or_default(),
                in_real_folder(output),
            ];
            if places.iter().any(|place| inputs.contains(place)) {
                fail!(
                    InvalidRequest,
                    "{}: this is an input, and is not overwritten",
                    output.display()
                );
            }
            let is_in_input_folder = places
                .iter()
                .flat_map(|place| place.ancestors())
                .any(|up| inputs.contains(up));
            if is_in_input_folder && !is_earlier_result(output) {
                fail!(
                    InvalidRequest,
                    "{}: this file is part of an input folder, and is not overwritten",
                    output.display()
                );
            }
        }
        Ok(())
    }
}

/// With the links and `..` of its folder resolved, if that exists.
pub fn in_real_folder(file: &Path) -> PathBuf {
    let folder = Path::new(".").join(file.with_file_name(""));
    folder
        .canonicalize()
        .unwrap_or(folder)
        .join(file.file_name().unwrap_or_default())
}

/// Whether it is a report or a picture of ours. People write those beside their data, run after
/// run.
fn is_earlier_result(file: &Path) -> bool {
    let name = file
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    if REPORT_ENDINGS.iter().any(|ending| name.ends_with(ending)) {
        return true;
    }
    let mut start: Vec<u8> = Vec::new();
    File::open(file)
        .and_then(|file| file.take(SIGNATURE_WITHIN_BYTES).read_to_end(&mut start))
        .ok();
    let is_picture = [&b"\x89PNG"[..], b"II*\0", b"MM\0*"]
        .iter()
        .any(|magic| start.starts_with(magic));
    is_picture
        && start
            .windows(PICTURE_SIGNATURE.len())
            .any(|bytes| bytes == PICTURE_SIGNATURE)
}
