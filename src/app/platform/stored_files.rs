//! The preferences and the recent files on disk. They are a convenience, so a damaged file is no
//! reason not to start, and a failed write no reason to interrupt.

use std::path::PathBuf;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::app::state::Preferences;
use crate::store::{decode_text, write_file};

const PREFERENCES_FILE: &str = "preferences.json";
const RECENT_FILE: &str = "recent.json";
const RECENT_VERSION: u32 = 1;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct RecentFiles {
    version: u32,
    paths: Vec<PathBuf>,
}

/// With no folder, nothing is kept between runs.
pub struct StoredFiles {
    pub folder: Option<PathBuf>,
}

impl StoredFiles {
    pub fn of_user() -> Self {
        let usual = || {
            Some(
                dirs::state_dir()
                    .or_else(dirs::data_local_dir)?
                    .join("eyepoint"),
            )
        };
        Self {
            folder: std::env::var_os("EYEPOINT_STATE_DIR")
                .map(PathBuf::from)
                .or_else(usual),
        }
    }

    pub fn preferences(&self) -> Preferences {
        self.read::<Preferences>(PREFERENCES_FILE)
            .unwrap_or_default()
            .within_bounds()
    }

    pub fn store_preferences(&self, preferences: &Preferences) {
        self.write(PREFERENCES_FILE, serde_json::to_vec_pretty(preferences));
    }

    pub fn recent_files(&self) -> Vec<PathBuf> {
        self.read::<RecentFiles>(RECENT_FILE)
            .unwrap_or_default()
            .paths
    }

    pub fn store_recent_files(&self, paths: &[PathBuf]) {
        let recent = RecentFiles {
            version: RECENT_VERSION,
            paths: paths.to_vec(),
        };
        self.write(RECENT_FILE, serde_json::to_vec(&recent));
    }

    fn read<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        let bytes = std::fs::read(self.folder.as_ref()?.join(name)).ok()?;
        serde_json::from_str(&decode_text(&bytes)).ok()
    }

    fn write(&self, name: &str, json: serde_json::Result<Vec<u8>>) {
        if let (Some(folder), Ok(json)) = (&self.folder, json)
            && let Err(cause) = write_file(&folder.join(name), &json)
        {
            log::warn!("{cause}");
        }
    }
}
