//! What the window remembers between runs that belongs to the user, and to no scene.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::AppState;
use crate::app::ui::Tab;
use crate::store::write_file;

const FILE: &str = "preferences.json";

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Theme {
    #[default]
    System,
    Light,
    Dark,
}

/// A key that is absent has its default, and one that is unknown is passed over.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Preferences {
    version: u32,
    pub theme: Theme,
    /// Of the interface, on top of the display's scale.
    zoom: f32,
    pub window: [u32; 2],
    pub side_width: f32,
    pub tab: Tab,
    /// Where the last dialog ended.
    pub folder: PathBuf,
    /// In megabytes, as set in the window.
    pub memory: Option<f64>,
    pub gpu_memory: Option<f64>,
}

impl Default for Preferences {
    fn default() -> Self {
        let (theme, tab, folder, memory, gpu_memory) = Default::default();
        Self {
            version: 1,
            theme,
            zoom: 1.0,
            window: [1280, 720],
            side_width: 320.0,
            tab,
            folder,
            memory,
            gpu_memory,
        }
    }
}

impl Preferences {
    /// A damaged file is no reason not to start, and nothing in it may make the window unusable.
    pub fn read(folder: Option<&Path>) -> Self {
        let bytes = folder
            .and_then(|folder| std::fs::read(folder.join(FILE)).ok())
            .unwrap_or_default();
        let stored: Self =
            serde_json::from_str(&crate::store::decode_text(&bytes)).unwrap_or_default();
        let [memory, gpu_memory] = [stored.memory, stored.gpu_memory]
            .map(|budget| budget.map(|budget| budget.clamp(64.0, 1e7)));
        Self {
            zoom: stored.zoom.clamp(0.5, 3.0),
            window: stored.window.map(|side| side.clamp(480, 8192)),
            memory,
            gpu_memory,
            ..stored
        }
    }

    pub fn apply(&self, context: &egui::Context) {
        context.set_zoom_factor(self.zoom);
        self.theme.apply(context);
    }
}

impl Theme {
    pub fn apply(self, context: &egui::Context) {
        use egui::ThemePreference::{Dark, Light, System};
        context.set_theme([System, Light, Dark][self as usize]);
    }
}

impl AppState {
    pub fn keep_preferences(&self) {
        let preferences = Preferences {
            zoom: self.context.zoom_factor(),
            ..self.preferences.clone()
        };
        if let (Some(folder), Ok(text)) = (
            self.autosave.folder(),
            serde_json::to_vec_pretty(&preferences),
        ) {
            write_file(&folder.join(FILE), &text).ok();
        }
    }
}
