//! What decides the speed of a frame on a GPU.

use serde::Serialize;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct FrameCounts {
    /// One indirect call counts once, however many patches it draws.
    pub draw_calls: usize,
    pub pipeline_changes: usize,
    pub bind_group_changes: usize,
    /// Of vertices and of indices.
    pub buffer_changes: usize,
    pub uploaded_bytes: usize,
    /// In buffers, images and the frame's own attachments.
    pub memory_bytes: usize,
}

impl FrameCounts {
    /// The greater of each.
    pub fn max(self, other: Self) -> Self {
        Self {
            draw_calls: self.draw_calls.max(other.draw_calls),
            pipeline_changes: self.pipeline_changes.max(other.pipeline_changes),
            bind_group_changes: self.bind_group_changes.max(other.bind_group_changes),
            buffer_changes: self.buffer_changes.max(other.buffer_changes),
            uploaded_bytes: self.uploaded_bytes.max(other.uploaded_bytes),
            memory_bytes: self.memory_bytes.max(other.memory_bytes),
        }
    }
}
