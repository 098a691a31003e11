//! Ending on Ctrl-C or a request to terminate, with no temporary file left behind.

use std::collections::BTreeSet;
use std::path::PathBuf;

use parking_lot::{Mutex, MutexGuard};

/// What shells give for a program that Ctrl-C stopped.
const STATUS: i32 = 130;

/// What an unfinished write has made.
pub struct Leftovers {
    pub files: BTreeSet<PathBuf>,
    pub folders: BTreeSet<PathBuf>,
}

impl Leftovers {
    /// A folder stays if anything else has come into it.
    pub fn remove_from_disk(&self) {
        for file in &self.files {
            std::fs::remove_file(file).ok();
        }
        for folder in self.folders.iter().rev() {
            std::fs::remove_dir(folder).ok();
        }
    }
}

/// Those of the whole process. While this is held, the program does not end.
pub fn leftovers() -> MutexGuard<'static, Leftovers> {
    static ALL: Mutex<Leftovers> = Mutex::new(Leftovers {
        files: BTreeSet::new(),
        folders: BTreeSet::new(),
    });
    ALL.lock()
}

/// A file that is removed if the program is interrupted while this lives.
pub struct Leftover(PathBuf);

impl Leftover {
    pub fn new(file: &std::path::Path) -> Self {
        leftovers().files.insert(file.to_owned());
        Self(file.to_owned())
    }
}

impl Drop for Leftover {
    fn drop(&mut self) {
        leftovers().files.remove(&self.0);
    }
}

/// `first` may save what would be lost. Only the first call in a process counts.
pub fn on_interrupt(first: impl Fn() + Send + 'static) {
    // The handler takes hang-ups too, which `nohup` asks to be spared.
    #[cfg(target_os = "linux")]
    // SAFETY: this only sets what a signal does.
    let on_hangup = unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) };
    let installed = ctrlc::set_handler(move || {
        first();
        end_interrupted()
    });
    #[cfg(target_os = "linux")]
    if on_hangup == libc::SIG_IGN || installed.is_err() {
        // SAFETY: it is what the signal did before.
        unsafe { libc::signal(libc::SIGHUP, on_hangup) };
    }
    drop(installed);
}

pub fn end_interrupted() -> ! {
    let leftovers = leftovers();
    leftovers.remove_from_disk();
    // Exit handlers would tear down the graphics driver under the threads that still use it.
    #[cfg(target_os = "linux")]
    // SAFETY: it ends the process, and nothing is left to flush.
    unsafe {
        libc::_exit(STATUS)
    }
    #[cfg(not(target_os = "linux"))]
    std::process::exit(STATUS)
}
