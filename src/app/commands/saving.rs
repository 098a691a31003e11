//! Keeping the user's work: saving it, asking before it is dropped, and offering it again after a
//! crash.

use std::path::{Path, PathBuf};

use super::opening;
use crate::app::state::{AppState, DialogPurpose, Effect, OpenRequest, PendingClose};
use crate::base::error::Result;
use crate::scene::{Document, Scene};
use crate::store::{Staged, is_address};

const MOST_RECENT_FILES: usize = 10;

#[derive(Clone, Copy)]
pub enum CloseAnswer {
    Save,
    Discard,
    Cancel,
}

/// About the latest recovery file.
#[derive(Clone, Copy)]
pub enum RecoveryAnswer {
    Recover,
    Discard,
    Later,
}

pub fn save(state: &mut AppState) {
    match state.scene.file.clone() {
        Some(file) => save_scene(state, &file),
        None => state.dialog = Some(DialogPurpose::SaveScene),
    }
}

/// If a close was waiting for this, it goes ahead.
pub fn save_scene(state: &mut AppState, path: &Path) {
    if let Err(cause) = write_scene(state, path) {
        return state.notices.error(&cause);
    }
    state.scene.file = Some(path.to_owned());
    state.work.is_demo = false;
    mark_saved(state);
    note_recent(state, &[path.to_owned()]);
    state.notices.tell(format_args!("Saved {}", path.display()));
    if let Some(pending) = state.work.pending_close.take() {
        close(state, pending);
    }
}

fn write_scene(state: &AppState, path: &Path) -> Result<()> {
    let mut output = Staged::default();
    output.protect(state.scene.inputs());
    output.commit_one(path, state.document().to_text(path).as_bytes())
}

pub fn mark_saved(state: &mut AppState) {
    state.work.saved = state.scene.document();
}

pub fn ask_and_close(state: &mut AppState, pending: PendingClose) {
    if state.work.is_unsaved(&state.scene) {
        state.work.pending_close = Some(pending);
    } else {
        close(state, pending);
    }
}

pub fn answer_close(state: &mut AppState, answer: CloseAnswer) {
    match answer {
        CloseAnswer::Save => save(state),
        CloseAnswer::Cancel => state.work.pending_close = None,
        CloseAnswer::Discard => {
            if let Some(pending) = state.work.pending_close.take() {
                close(state, pending);
            }
        }
    }
}

fn close(state: &mut AppState, pending: PendingClose) {
    match pending {
        // The scene stays until the other has opened, in case it does not.
        PendingClose::For(request) => return opening::enqueue(state, request),
        PendingClose::Quit => state.effects.push(Effect::Quit),
        PendingClose::Close => {
            state.opening.cancel();
            super::adopting::replace_scene(
                state,
                Scene::new(state.scene.settings.for_other_data()),
            );
        }
    }
    // What was given up on purpose needs no recovery copy.
    mark_saved(state);
}

pub fn answer_recovery(state: &mut AppState, answer: RecoveryAnswer) {
    let Some(file) = state.work.recovery_files.last().cloned() else {
        return;
    };
    match answer {
        RecoveryAnswer::Recover => {
            ask_and_close(state, PendingClose::For(OpenRequest::Recovered(file)))
        }
        RecoveryAnswer::Discard => {
            state.work.recovery_files.pop();
            state.effects.push(Effect::DeleteRecoveryFile(file));
        }
        RecoveryAnswer::Later => state.work.recovery_files.clear(),
    }
}

/// Recovered work is still unsaved.
pub fn take_over(state: &mut AppState, recovery_file: PathBuf) {
    state
        .work
        .recovery_files
        .retain(|other| *other != recovery_file);
    state.work.saved = Document::default();
    state
        .effects
        .push(Effect::TakeOverRecoveryFile(recovery_file));
}

pub fn note_recent(state: &mut AppState, paths: &[PathBuf]) {
    let recent = &mut state.work.recent_files;
    let may_hold_a_secret =
        |path: &PathBuf| is_address(path) && path.to_string_lossy().contains(['?', '@']);
    for path in paths.iter().filter(|path| !may_hold_a_secret(path)) {
        let path = match path.canonicalize() {
            Ok(whole) if !is_address(path) => whole,
            _ => path.clone(),
        };
        recent.retain(|known| *known != path);
        recent.insert(0, path);
    }
    recent.truncate(MOST_RECENT_FILES);
    state.effects.push(Effect::StoreRecentFiles);
}
