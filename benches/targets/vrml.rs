//! How fast VRML text is read, and how small it compresses.

use std::io::Write;
use std::path::PathBuf;

use crate::harness::{Bench, files_below};

fn contents(paths: Vec<PathBuf>, keep: impl Fn(&str) -> bool) -> Vec<Vec<u8>> {
    let kept = paths
        .into_iter()
        .filter(|path| keep(&path.file_name().unwrap_or_default().to_string_lossy()));
    kept.map(|path| std::fs::read(path).expect("a file"))
        .collect()
}

pub fn reading_and_compressing(bench: &Bench) {
    bench.run("sample rover -o site");
    bench.run("convert site -o site.wrl");
    let site = [std::fs::read(bench.path("site.wrl")).expect("a file")];
    println!(
        "  the rover sample as VRML97: {:.0} MB a second",
        eyepoint::bench::vrml_rate(&site) / 1e6
    );
    let Some(corpus) = std::env::var_os("EYEPOINT_CORPUS") else {
        return;
    };
    let folder = std::fs::canonicalize(corpus)
        .expect("EYEPOINT_CORPUS")
        .join("vrml/pathfinder");
    let wedges = contents(files_below(&folder), |name| {
        name.starts_with('t') && name.ends_with("D.wrl")
    });
    println!(
        "  Pathfinder's {} files: {:.0} MB a second",
        wedges.len(),
        eyepoint::bench::vrml_rate(&wedges) / 1e6
    );

    bench.run(&format!(
        "convert {}/terrain_D.wrl -o packed/a.wrb --compression EYEPOINT:12:9:4:10",
        folder.display()
    ));
    let packed = contents(files_below(&bench.path("packed")), |name| {
        name.ends_with(".wrb")
    });
    let gzipped = |bytes: &Vec<u8>| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
        encoder
            .write_all(bytes)
            .and_then(|()| encoder.finish())
            .expect("memory")
    };
    let sizes = [&wedges, &wedges.iter().map(gzipped).collect(), &packed]
        .map(|files| files.iter().map(Vec::len).sum::<usize>());
    println!(
        "  bytes as text, gzipped, and in {} compressed binary files: {sizes:?}",
        packed.len()
    );
}
