//! Real data, which is not part of the project. `EYEPOINT_CORPUS` names its folder.

use std::path::{Path, PathBuf};

use crate::program::Folder;

pub fn files(folder: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let wanted = |path: &Path| {
        extensions
            .iter()
            .any(|end| path.to_string_lossy().to_lowercase().ends_with(end))
    };
    paths
        .flat_map(|path| {
            if path.is_dir() {
                files(&path, extensions)
            } else {
                wanted(&path).then_some(path).into_iter().collect()
            }
        })
        .collect()
}

#[test]
#[ignore = "needs EYEPOINT_CORPUS"]
fn every_data_set_fills_its_default_view() {
    let corpus =
        std::fs::canonicalize(std::env::var("EYEPOINT_CORPUS").expect("EYEPOINT_CORPUS")).unwrap();
    let paths = files(
        &corpus,
        &[
            ".vst",
            ".dem",
            "mars_synthetic_000_000/patches/patchhierarchy.xml",
            "marburg/layer.json",
            "france/layer.json",
            "pietersberg/layer.json",
        ],
    );
    assert!(!paths.is_empty());
    for path in paths {
        let picture = Folder::new().render(&format!(
            "{} --any-implementation --size 160x90",
            path.display()
        ));
        assert!(picture.covered() > 0.01, "{}", path.display());
    }
}
