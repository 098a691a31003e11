//! What the window remembers between runs that belongs to the user, and to no scene.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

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
    pub zoom: f32,
    pub window: [u32; 2],
    /// Of Properties.
    pub side_width: f32,
    #[serde(rename = "tab")]
    pub topic: Topic,
    /// Where the last dialog ended.
    pub folder: PathBuf,
    /// In megabytes, as set in the window.
    pub memory: Option<f64>,
    pub gpu_memory: Option<f64>,
    pub tree_width: f32,
    pub drawer_height: f32,
    /// In the status bar, even where there are longitude and latitude.
    pub shows_cartesian: bool,
    pub shows_statistics: bool,
    pub uses_system_dialogs: bool,
    /// The first-run card shows the others.
    pub known_gestures: Vec<MouseGesture>,
}

impl Default for Preferences {
    fn default() -> Self {
        Self {
            version: 1,
            theme: Theme::System,
            zoom: 1.0,
            window: [1280, 720],
            side_width: 300.0,
            topic: Topic::Look,
            folder: PathBuf::new(),
            memory: None,
            gpu_memory: None,
            tree_width: 260.0,
            drawer_height: 250.0,
            shows_cartesian: false,
            shows_statistics: false,
            uses_system_dialogs: true,
            known_gestures: Vec::new(),
        }
    }
}

/// What Properties is about. The stored names are those of the released format.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Topic {
    #[serde(rename = "measure")]
    Selection,
    #[serde(rename = "inspect")]
    Layer,
    #[serde(rename = "display")]
    Look,
    #[serde(rename = "clip")]
    Clips,
    #[serde(rename = "design")]
    Design,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MouseGesture {
    Orbit,
    Pan,
    Zoom,
}

/// The least and the greatest that a stored value may be.
const ZOOMS: [f32; 2] = [0.5, 3.0];
const WINDOW_SIDES: [u32; 2] = [400, 8192];
const BUDGET_MEGABYTES: [f64; 2] = [64.0, 1e7];

impl Preferences {
    /// Nothing in a damaged file may make the window unusable.
    pub fn within_bounds(self) -> Self {
        let budget = |megabytes: f64| megabytes.clamp(BUDGET_MEGABYTES[0], BUDGET_MEGABYTES[1]);
        Self {
            zoom: self.zoom.clamp(ZOOMS[0], ZOOMS[1]),
            window: self
                .window
                .map(|side| side.clamp(WINDOW_SIDES[0], WINDOW_SIDES[1])),
            memory: self.memory.map(budget),
            gpu_memory: self.gpu_memory.map(budget),
            ..self
        }
    }
}
