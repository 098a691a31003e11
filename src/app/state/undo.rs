//! Undo by snapshots. Layers are shared and not copied, so a whole scene is cheap to keep, and no
//! edit needs an inverse that could be wrong.

use glam::DVec3;

use crate::scene::Scene;

/// A removed layer stays in memory for as long as a step can bring it back.
const MOST_STEPS: usize = 200;

pub struct Snapshot {
    pub scene: Scene,
    pub selected: Option<usize>,
    pub is_open: bool,
    pub clip_anchors: Vec<DVec3>,
}

#[derive(Default)]
pub struct UndoStack {
    past: std::collections::VecDeque<Snapshot>,
    future: Vec<Snapshot>,
    /// Names the drag or the text field that is in use.
    gesture: Option<u64>,
    /// The last step belongs to that gesture.
    gesture_has_step: bool,
}

impl UndoStack {
    pub fn can_undo(&self) -> bool {
        !self.past.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.future.is_empty()
    }

    pub fn set_gesture(&mut self, gesture: Option<u64>) {
        self.gesture_has_step &= gesture == self.gesture;
        self.gesture = gesture;
    }

    /// `before` is how things stood before an edit.
    pub fn push_snapshot(&mut self, before: Snapshot) {
        if self.past.len() == MOST_STEPS {
            self.past.pop_front();
        }
        self.past.push_back(before);
        self.future.clear();
        self.gesture_has_step = false;
    }

    /// Likewise, but all the edits of one gesture are one step.
    pub fn push_within_gesture(&mut self, before: Snapshot) {
        if !self.gesture_has_step {
            self.push_snapshot(before);
            self.gesture_has_step = self.gesture.is_some();
        }
    }

    /// Returns what to restore.
    pub fn undo(&mut self, current: Snapshot) -> Option<Snapshot> {
        let earlier = self.take_last_step()?;
        self.future.push(current);
        Some(earlier)
    }

    pub fn redo(&mut self, current: Snapshot) -> Option<Snapshot> {
        let later = self.future.pop()?;
        self.past.push_back(current);
        self.gesture_has_step = false;
        Some(later)
    }

    fn take_last_step(&mut self) -> Option<Snapshot> {
        self.gesture_has_step = false;
        self.past.pop_back()
    }
}
