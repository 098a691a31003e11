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

    /// With their links resolved, those inputs that may be one of these. Resolving takes a system call
    /// for each step of a path, and a tunnel has tens of thousands of inputs.
    fn real_paths_among(&self, candidates: HashSet<&Path>) -> HashSet<PathBuf> {
        let identities: HashSet<FileIdentity> =
            candidates.into_iter().filter_map(identity).collect();
        let recorded: Vec<PathBuf> = self.0.lock().iter().cloned().collect();
        let is_candidate =
            |path: &&PathBuf| identity(path).is_some_and(|own| identities.contains(&own));
        recorded
            .iter()
            .filter(is_candidate)
            .filter_map(|path| path.canonicalize().ok())
            .collect()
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
        // A link counts both where it lies and where it leads.
        let places_of = |output: &Path| {
            [
                output.canonicalize().unwrap_or_default(),
                in_real_folder(output),
            ]
        };
        let all_places: Vec<[PathBuf; 2]> = existing.iter().copied().map(places_of).collect();
        let inputs = self.real_paths_among(
            all_places
                .iter()
                .flatten()
                .flat_map(|place| place.ancestors())
                .collect(),
        );
        for (output, places) in existing.into_iter().zip(all_places) {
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

/// Equal for two paths that lead to one file. On Unix it differs for any others.
type FileIdentity = [u64; 2];

fn identity(path: &Path) -> Option<FileIdentity> {
    let about = path.metadata().ok()?;
    #[cfg(unix)]
    let identity = [
        std::os::unix::fs::MetadataExt::dev(&about),
        std::os::unix::fs::MetadataExt::ino(&about),
    ];
    #[cfg(not(unix))]
    let identity = [about.is_dir().into(), 0];
    Some(identity)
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
