//! The command line that draws the window's view with no display.

use std::path::{Path, PathBuf};

use super::quoting::Shell;
use crate::app::state::AppState;
use crate::ops::ChangeFlags;
use crate::query::MeasureOptions;
use crate::scene::Settings;
use crate::store::is_address;

pub fn render_command(state: &AppState) -> String {
    let mut settings = Settings {
        size: Some(state.view.size),
        point_size: state.drawing_settings().point_size,
        style: state.drawing_settings().style,
        ..state.document().settings
    };
    for path in settings.paths_mut() {
        *path = absolute(path);
    }
    let mut words: Vec<String> = state
        .scene
        .paths
        .iter()
        .map(|path| absolute(path).to_string_lossy().into_owned())
        .collect();
    words.extend(settings.to_flags());
    if let Some(change) = state.results.painted_options() {
        let core = change.core.as_deref().map(absolute);
        words.extend(ChangeFlags::arguments_for(&MeasureOptions {
            core,
            ..change.clone()
        }));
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
