//! A copy of unsaved work, for after a crash. Each window locks its own, which is how the next
//! window tells a copy that was left behind from one that is in use.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::app::state::{AppState, Task};
use crate::base::error::Error;
use crate::scene::Document;
use crate::store::write_file;

const FOLDER: &str = "recovery";
/// Edits within this time share one write.
const PAUSE: Duration = Duration::from_millis(400);
const POLL_EVERY: Duration = Duration::from_millis(5);

pub struct Autosave {
    /// Without one, nothing is kept.
    folder: Option<PathBuf>,
    copy: Option<RecoveryCopy>,
    has_reported_failure: bool,
}

struct RecoveryCopy {
    path: PathBuf,
    /// Held while the window lives, which is how others know that it does.
    _lock: File,
    written: Option<(Document, Task<()>)>,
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
            std::thread::sleep(POLL_EVERY);
        }
    }

    fn delete(self) {
        self.wait();
        std::fs::remove_file(self.path.with_extension("lock")).ok();
        std::fs::remove_file(&self.path).ok();
    }
}

impl Autosave {
    pub fn new(state_folder: Option<&Path>) -> Self {
        Self {
            folder: state_folder.map(|folder| folder.join(FOLDER)),
            copy: None,
            has_reported_failure: false,
        }
    }

    /// Those left by windows that did not close, the latest last.
    pub fn recovery_files(&self) -> Vec<PathBuf> {
        let Some(Ok(entries)) = self.folder.as_ref().map(std::fs::read_dir) else {
            return Vec::new();
        };
        let documents = entries
            .flatten()
            .map(|entry| entry.path())
            .filter(|path| Document::is_at(path));
        let mut files: Vec<PathBuf> = documents
            .filter_map(|path| Some(RecoveryCopy::claim(path)?.path))
            .collect();
        files.sort();
        files
    }

    pub fn take_over(&mut self, recovery_file: PathBuf) {
        self.delete_own_copy();
        self.copy = RecoveryCopy::claim(recovery_file);
    }

    pub fn delete(recovery_file: PathBuf) {
        if let Some(copy) = RecoveryCopy::claim(recovery_file) {
            copy.delete();
        }
    }

    fn delete_own_copy(&mut self) {
        if let Some(copy) = self.copy.take() {
            copy.delete();
        }
    }

    /// Brings the copy up to date, in the background.
    pub fn keep(&mut self, state: &AppState) {
        if !state.work.is_unsaved(&state.scene) {
            return self.delete_own_copy();
        }
        if let (None, Some(folder)) = (&self.copy, &self.folder) {
            let time = jiff::Timestamp::now().strftime("%Y-%m-%d-%H%M%S");
            std::fs::create_dir_all(folder).ok();
            self.copy =
                RecoveryCopy::claim(folder.join(format!("{time}-{}.toml", std::process::id())));
        }
        let Some(copy) = &mut self.copy else { return };
        // Compared without the camera, so that looking around writes nothing.
        let current = state.scene.document();
        if copy
            .written
            .as_ref()
            .is_none_or(|(written, task)| task.is_done() && *written != current)
        {
            let path = copy.path.clone();
            let document = state.document();
            let task = Task::spawn(&state.waker, move |_| {
                write_file(&path, document.to_text(&path).as_bytes())?;
                std::thread::sleep(PAUSE);
                Ok(())
            });
            copy.written = Some((current, task));
        }
    }

    /// For when the program is about to end.
    pub fn keep_and_wait(&mut self, state: &AppState) {
        self.wait();
        self.keep(state);
        self.wait();
    }

    fn wait(&self) {
        if let Some(copy) = &self.copy {
            copy.wait();
        }
    }

    /// Why the copy cannot be written, the first time that it cannot.
    pub fn take_failure(&mut self) -> Option<Error> {
        let (_, task) = self.copy.as_ref()?.written.as_ref()?;
        let cause = task
            .result()?
            .clone()
            .err()
            .filter(|_| !self.has_reported_failure)?;
        self.has_reported_failure = true;
        Some(cause)
    }
}
