//! Keeping the user's work: saving, asking before it is dropped, a copy for after a crash, and recent files.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::{Value, json};

use crate::app::commands::{OpenRequest, Shell};
use crate::app::state::{AppState, Task};
use crate::base::error::Result;
use crate::scene::{Document, Scene, Settings};
use crate::store::{Staged, is_address, write_file};

const MOST_RECENT: usize = 10;
const RECENT_VERSION: u32 = 1;
/// Edits within this time share one write of the recovery copy.
const RECOVERY_PAUSE: Duration = Duration::from_millis(400);

/// What may drop the scene.
#[derive(Clone)]
pub enum PendingClose {
    Quit,
    Close,
    For(OpenRequest),
}

#[derive(Default)]
pub struct Autosave {
    /// Without one, nothing is kept between runs.
    folder: Option<PathBuf>,
    saved: Document,
    /// Waits for the user's answer.
    pub pending_close: Option<PendingClose>,
    pub recent: Vec<PathBuf>,
    /// Copies left by windows that did not close.
    pub recovery_files: Vec<PathBuf>,
    copy: Option<RecoveryCopy>,
    /// That the copy cannot be written.
    has_warned: bool,
}

struct RecoveryCopy {
    path: PathBuf,
    /// Held while the window lives, which is how others know that it does.
    _lock: File,
    written: Option<(Document, Task<()>)>,
}

pub fn state_folder() -> Option<PathBuf> {
    let usual = || {
        Some(
            dirs::state_dir()
                .or_else(dirs::data_local_dir)?
                .join("eyepoint"),
        )
    };
    std::env::var_os("EYEPOINT_STATE_DIR")
        .map(PathBuf::from)
        .or_else(usual)
}

fn without_budgets(settings: &Settings) -> Settings {
    Settings {
        memory: None,
        gpu_memory: None,
        disk_cache: None,
        ..settings.clone()
    }
}

impl RecoveryCopy {
    /// `None` if a living window has it.
    fn claim(path: PathBuf) -> Option<Self> {
        // Windows cannot lock a handle that may only append.
        let lock = File::options()
            .create(true)
            .write(true)
            .truncate(false)
            .open(path.with_extension("lock"))
            .ok()?;
        lock.try_lock().ok().map(|()| Self {
            path,
            _lock: lock,
            written: None,
        })
    }

    fn wait(&self) {
        while self
            .written
            .as_ref()
            .is_some_and(|(_, task)| !task.is_done())
        {
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    fn discard(self) {
        self.wait();
        [self.path.with_extension("lock"), self.path]
            .into_iter()
            .for_each(|path| drop(std::fs::remove_file(path)));
    }
}

impl Autosave {
    pub fn new(folder: Option<PathBuf>) -> Self {
        let Some(folder) = folder else {
            return Self::default();
        };
        let stored: Value = std::fs::read(folder.join("recent.json"))
            .ok()
            .and_then(|bytes| serde_json::from_slice(&bytes).ok())
            .unwrap_or_default();
        let files = std::fs::read_dir(folder.join("recovery"))
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        let mut recovery_files: Vec<PathBuf> = files
            .filter(|path| Document::is_at(path))
            .filter_map(|path| Some(RecoveryCopy::claim(path)?.path))
            .collect();
        recovery_files.sort();
        Self {
            folder: Some(folder),
            recent: serde_json::from_value(stored["paths"].clone()).unwrap_or_default(),
            recovery_files,
            ..Self::default()
        }
    }

    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    pub fn note_recent(&mut self, paths: &[PathBuf]) {
        // An address with a query or a user name may hold a secret.
        for path in paths
            .iter()
            .filter(|path| !(is_address(path) && path.to_string_lossy().contains(['?', '@'])))
        {
            let path = if is_address(path) {
                path.clone()
            } else {
                path.canonicalize().unwrap_or_else(|_| path.clone())
            };
            self.recent.retain(|known| *known != path);
            self.recent.insert(0, path);
        }
        self.recent.truncate(MOST_RECENT);
        if let (Some(folder), Ok(paths)) = (&self.folder, serde_json::to_value(&self.recent)) {
            write_file(
                &folder.join("recent.json"),
                json!({ "version": RECENT_VERSION, "paths": paths })
                    .to_string()
                    .as_bytes(),
            )
            .ok();
        }
    }

    pub fn mark_saved(&mut self, scene: &Scene) {
        self.saved = scene.document();
    }

    /// Measurements and bookmarks count as work and, once there is a scene file, layers and settings too.
    pub fn is_unsaved(&self, scene: &Scene) -> bool {
        let saved = &self.saved;
        let arranged = scene.file.is_some()
            && (scene.paths != saved.paths
                || without_budgets(&scene.settings) != without_budgets(&saved.settings));
        arranged || scene.measurements != saved.measurements || scene.bookmarks != saved.bookmarks
    }

    /// The recovered work goes on being kept in the same file.
    pub fn take_over(&mut self, recovery_file: PathBuf) {
        self.recovery_files.retain(|other| *other != recovery_file);
        self.discard_copy();
        (self.saved, self.copy) = (Document::default(), RecoveryCopy::claim(recovery_file));
    }

    pub fn discard_recovery_file(&mut self) {
        self.recovery_files
            .pop()
            .and_then(RecoveryCopy::claim)
            .into_iter()
            .for_each(RecoveryCopy::discard);
    }

    pub fn discard_copy(&mut self) {
        self.copy.take().into_iter().for_each(RecoveryCopy::discard);
    }

    fn keep_copy(
        &mut self,
        context: &egui::Context,
        scene: &Scene,
        whole: impl FnOnce() -> Document,
    ) {
        if !self.is_unsaved(scene) {
            return self.discard_copy();
        }
        if let (None, Some(folder)) = (&self.copy, &self.folder) {
            let name = format!(
                "{}-{}.toml",
                jiff::Timestamp::now().strftime("%Y-%m-%d-%H%M%S"),
                std::process::id()
            );
            std::fs::create_dir_all(folder.join("recovery")).ok();
            self.copy = RecoveryCopy::claim(folder.join("recovery").join(name));
        }
        let Some(copy) = &mut self.copy else { return };
        if copy
            .written
            .as_ref()
            .is_none_or(|(written, task)| task.is_done() && *written != scene.document())
        {
            let (path, document) = (copy.path.clone(), whole());
            let write = move |_: &_| {
                write_file(&path, document.to_text(&path).as_bytes())
                    .inspect(|()| std::thread::sleep(RECOVERY_PAUSE))
            };
            copy.written = Some((scene.document(), Task::spawn(context, write)));
        }
    }
}

impl AppState {
    /// The scene with the camera as it is now, and without what belongs to this machine or window.
    pub fn document(&self) -> Document {
        let settings = without_budgets(&self.scene.settings.with_camera(self.view.camera));
        Document {
            settings,
            ..self.scene.document()
        }
    }

    pub fn keep_recovery_copy(&mut self) {
        let mut autosave = std::mem::take(&mut self.autosave);
        autosave.keep_copy(&self.context, &self.scene, || self.document());
        self.autosave = autosave;
        if let Some(Err(cause)) = self
            .autosave
            .copy
            .as_ref()
            .and_then(|copy| copy.written.as_ref()?.1.result())
            && !std::mem::replace(&mut self.autosave.has_warned, true)
        {
            self.notices.error(format_args!(
                "Unsaved work would not survive a crash. {cause}"
            ));
        }
    }

    /// The program is about to end, perhaps with work unsaved.
    pub fn keep_all_now(&mut self) {
        self.keep_preferences();
        self.autosave.copy.iter().for_each(RecoveryCopy::wait);
        self.keep_recovery_copy();
        self.autosave.copy.iter().for_each(RecoveryCopy::wait);
    }

    pub fn save_scene(&mut self, path: &Path) {
        match self.try_saving(path) {
            Ok(()) => self
                .autosave
                .pending_close
                .take()
                .into_iter()
                .for_each(|pending_close| self.leave(pending_close)),
            Err(cause) => self.notices.error(cause),
        }
    }

    fn try_saving(&mut self, path: &Path) -> Result<()> {
        let mut output = Staged::default();
        output.protect(self.scene.inputs());
        output.commit_one(path, self.document().to_text(path).as_bytes())?;
        self.scene.file = Some(path.to_owned());
        self.autosave.mark_saved(&self.scene);
        self.autosave.note_recent(&[path.to_owned()]);
        self.notices.tell(format_args!("Saved {}", path.display()));
        Ok(())
    }

    pub fn ask_and_leave(&mut self, pending_close: PendingClose) {
        if self.autosave.is_unsaved(&self.scene) {
            self.autosave.pending_close = Some(pending_close);
        } else {
            self.leave(pending_close);
        }
    }

    pub fn leave(&mut self, pending_close: PendingClose) {
        self.autosave.pending_close = None;
        match pending_close {
            PendingClose::Quit => self.context.send_viewport_cmd(egui::ViewportCommand::Close),
            // The scene stays until the other has opened, in case it does not.
            PendingClose::For(request) => return self.request(request),
            PendingClose::Close => {
                self.opening.cancel();
                self.replace_scene(Scene::new(self.scene.settings.for_other_data()));
            }
        }
        self.autosave.mark_saved(&self.scene);
        self.autosave.discard_copy();
    }

    /// A command that draws this view with no display.
    pub fn render_command(&self) -> String {
        let shell = Shell::of_user();
        let whole = |path: &PathBuf| {
            if is_address(path) {
                path.clone()
            } else {
                std::path::absolute(path).unwrap_or_else(|_| path.clone())
            }
        };
        let paths = self
            .scene
            .paths
            .iter()
            .map(|path| whole(path).to_string_lossy().into_owned());
        let settings = Settings {
            size: Some(self.view.size),
            point_size: self.drawing_settings().point_size,
            textures: self.scene.settings.textures.iter().map(whole).collect(),
            ..self.document().settings
        };
        let change = self
            .workbench
            .painted_options()
            .into_iter()
            .flat_map(|options| {
                let values = [
                    ("base", options.base.clone()),
                    ("other", options.other.clone()),
                    (
                        "max-distance",
                        options.max_distance.map(|limit| limit.to_string()),
                    ),
                ];
                values
                    .into_iter()
                    .filter_map(|(flag, value)| Some(format!("--{flag}={}", value?)))
            });
        format!(
            "eyepoint render {} -o view.png",
            paths
                .chain(settings.to_flags())
                .chain(change)
                .map(|word| shell.quote(&word))
                .collect::<Vec<String>>()
                .join(" ")
        )
    }
}
