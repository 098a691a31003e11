//! The folders of `src` import in one direction. `docs/architecture.md` has the diagram.

use std::path::{Path, PathBuf};

/// Lowest first. A folder may import only from earlier rows.
const LAYERS: &[&[&str]] = &[
    &["base"],
    &["geometry", "store"],
    &["crs", "design"],
    &["model"],
    &["imagery"],
    &["lod", "stream"],
    &["query", "render", "tiler"],
    &["raster"],
    &["export"],
    &["formats"],
    &["merge", "report", "scene"],
    &["overlay", "samples"],
    &["ops"],
    &["api", "app/state"],
    &["app/commands"],
    &["app/ui"],
    &["app/platform"],
    &["app"],
    &["cli"],
    &["bench", "lib", "main"],
];

/// Each crate with the only folders that may name it.
const CONFINED: &[(&str, &[&str])] = &[
    ("wgpu", &["render", "app/platform"]),
    ("egui", &["overlay", "app/ui", "app/platform"]),
    ("winit", &["app/platform"]),
    ("ureq", &["store"]),
];

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(rust_files(&path));
        } else if !path.ends_with("tests.rs") && !path.ends_with("testing.rs") {
            files.push(path);
        }
    }
    files
}

/// The folder that a module's path lies in, and its row.
fn layer_of(steps: &[&str]) -> Option<(&'static str, usize)> {
    let path = steps.join("/") + "/";
    LAYERS.iter().enumerate().find_map(|(row, folders)| {
        let folder = folders
            .iter()
            .find(|folder| path.starts_with(&format!("{folder}/")))?;
        Some((*folder, row))
    })
}

/// `module` is the file's own path from the crate's root. Tests and comments are exempt.
fn faults(module: &[&str], source: &str) -> Vec<String> {
    let Some((own, own_row)) = layer_of(module) else {
        return vec!["its folder has no layer".to_owned()];
    };
    let before_tests = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = before_tests
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"));
    let is_in_path = |letter: char| letter.is_alphanumeric() || "_:".contains(letter);
    let mut faults = Vec::new();
    for path in lines
        .flat_map(|line| line.split(|letter| !is_in_path(letter)))
        .filter(|word| word.contains("::"))
    {
        let steps: Vec<&str> = path.split("::").collect();
        let ups = steps.iter().take_while(|step| **step == "super").count();
        let target = match steps[0] {
            "crate" => steps[1..].to_vec(),
            "super" => [&module[..module.len() - ups], &steps[ups..]].concat(),
            name => {
                let is_barred = |(confined, folders): &(&str, &[&str])| {
                    name.starts_with(confined) && !folders.contains(&own)
                };
                if CONFINED.iter().any(is_barred) {
                    faults.push(format!("{own} names {name}"));
                }
                continue;
            }
        };
        match layer_of(&target) {
            Some((folder, row)) if folder == own || row < own_row => {}
            // A list in braces could hide any folder, so it counts as a fault too.
            _ => faults.push(format!("{own} imports {path}")),
        }
    }
    faults
}

#[test]
fn folders_import_only_from_lower_layers() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let files = rust_files(&root);
    assert!(files.len() > 200);
    let mut all = Vec::new();
    for file in files {
        let relative = file.strip_prefix(&root).unwrap().with_extension("");
        let steps = relative.iter().map(|step| step.to_str().unwrap());
        let module: Vec<&str> = steps.filter(|step| *step != "mod").collect();
        let source = std::fs::read_to_string(&file).unwrap().replace('\r', "");
        all.extend(
            faults(&module, &source)
                .iter()
                .map(|fault| format!("{}: {fault}", relative.display())),
        );
    }
    assert_eq!(all, [""; 0]);
}

#[test]
fn an_import_upwards_or_sideways_is_found_however_it_is_written() {
    for (module, source) in [
        (&["model", "tile"][..], "use crate::render::Gpu;"),
        (&["query", "pick"], "let gpu = crate::render::Gpu::new();"),
        (&["query", "pick"], "use super::super::scene::Scene;"),
        (&["query"], "use crate::{base, cli};"),
        (&["app", "state"], "use super::commands::Command;"),
        (
            &["app", "state", "task"],
            "fn wake(context: &egui::Context) {}",
        ),
    ] {
        assert_eq!(faults(module, source).len(), 1, "{source}");
    }
}
