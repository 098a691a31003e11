//! The command line that draws the window's view with no display.

use std::path::{Path, PathBuf};

use super::quoting::Shell;
use crate::app::state::AppState;
use crate::scene::Settings;
use crate::store::is_address;

pub fn render_command(state: &AppState) -> String {
    let settings = Settings {
        size: Some(state.view.size),
        point_size: state.drawing_settings().point_size,
        textures: state
            .scene
            .settings
            .textures
            .iter()
            .map(|folder| absolute(folder))
            .collect(),
        ..state.document().settings
    };
    let mut words: Vec<String> = state
        .scene
        .paths
        .iter()
        .map(|path| absolute(path).to_string_lossy().into_owned())
        .collect();
    words.extend(settings.to_flags());
    if let Some(change) = state.results.painted_options() {
        words.extend(change.base.iter().map(|base| format!("--base={base}")));
        words.extend(change.other.iter().map(|other| format!("--other={other}")));
        words.extend(
            change
                .max_distance
                .map(|limit| format!("--max-distance={limit}")),
        );
    }
    let shell = Shell::of_user();
    let quoted: Vec<String> = words.iter().map(|word| shell.quote(word)).collect();
    format!("eyepoint render {} -o view.png", quoted.join(" "))
}

/// The command may be pasted in any folder.
fn absolute(path: &Path) -> PathBuf {
    if is_address(path) {
        return path.to_owned();
    }
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}
