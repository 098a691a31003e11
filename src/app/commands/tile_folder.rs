//! A folder of map tiles as imagery, so that no template need be typed.

use std::path::{Path, PathBuf};

use crate::scene::Scene;

/// The entry whose name is the greatest number, with that number.
fn numbered(folder: &Path) -> Option<(u32, PathBuf)> {
    let paths = std::fs::read_dir(folder)
        .ok()?
        .flatten()
        .map(|entry| entry.path());
    paths
        .filter_map(|path| Some((path.file_stem()?.to_str()?.parse().ok()?, path)))
        .max()
}

/// Rows may count from the north or from the south, and nothing in the folder says which. It is
/// the way that puts the tiles in the terrain's hemisphere. `None` for any other path.
pub fn template_for(scene: &Scene, folder: &Path) -> Option<PathBuf> {
    let (zoom, columns) = numbered(folder)?;
    let (row, tile) = numbered(&numbered(&columns)?.1)?;
    let layer_set = scene.layer_set();
    let latitude = layer_set
        .geodetic(*layer_set.layers.first()?.framing_hint().points.first()?)?
        .lat;
    let northing = 0.5 - (f64::from(row) + 0.5) / f64::from(zoom).exp2();
    let is_from_north = northing * latitude >= 0.0;
    let name = format!(
        "{{{}y}}.{}",
        if is_from_north { "" } else { "-" },
        tile.extension()?.to_str()?
    );
    Some(folder.join("{z}").join("{x}").join(name))
}
