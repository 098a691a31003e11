//! Where clipping planes go, and where their handles are.

use glam::DVec3;

use super::AppState;

impl AppState {
    /// Where a new plane goes: through the last picked point, or else the terrain in the middle of
    /// the view. The camera's target is the last choice, since it may lie below all the ground.
    pub fn clip_place(&self) -> DVec3 {
        let picked = self
            .probe
            .picked
            .as_ref()
            .map(|picked| picked.report.position);
        picked
            .or(self.probe.centre.point())
            .unwrap_or(self.view.camera.target)
    }

    /// The point of a plane about which it is drawn and turned.
    pub fn clip_anchor(&self, index: usize) -> DVec3 {
        let anchor = self
            .clip_anchors
            .get(index)
            .copied()
            .unwrap_or(self.view.camera.target);
        self.scene.settings.clip[index].0.project(anchor)
    }
}
