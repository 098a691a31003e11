//! The tool in hand, what it is drawing, and what is selected.

use std::collections::BTreeSet;

use glam::DVec3;

use crate::query::{MeasureKind, MeasureOptions, MeasureRequest};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Tool {
    #[default]
    Select,
    /// For a section, that is one click on a tunnel's wall.
    Measure(MeasureKind),
    /// A section between two points.
    UprightCut,
}

#[derive(Default)]
pub struct MeasureTool {
    pub active: Tool,
    /// For what it draws next.
    pub options: MeasureOptions,
    /// Points that are too few for a measurement. They are no part of the scene yet.
    pub draft: Vec<DVec3>,
    /// Whether a click adds to the selected measurement.
    pub is_open: bool,
    pub selected: Option<usize>,
    pub also_selected: BTreeSet<usize>,
    /// The one whose row the cursor is on.
    pub hovered: Option<usize>,
    /// The camera goes to the selected one once its result is known.
    pub frames_result: bool,
}

impl MeasureTool {
    /// What the draft becomes once it has its points.
    pub fn drafted(&self) -> Option<MeasureRequest> {
        let kind = match self.active {
            Tool::Select => return None,
            Tool::Measure(kind) => kind,
            Tool::UprightCut => MeasureKind::Section,
        };
        Some(MeasureRequest {
            kind,
            points: self.draft.clone(),
            options: self.options.clone(),
        })
    }

    /// The least and the greatest number of clicks.
    pub fn click_counts(&self) -> [usize; 2] {
        match self.active {
            Tool::Measure(MeasureKind::Section) => [1, 1],
            Tool::UprightCut | Tool::Measure(MeasureKind::Deviation) => [2, 2],
            _ => self
                .drafted()
                .map_or([0, 0], |request| request.point_counts()),
        }
    }

    pub fn is_drawing(&self) -> bool {
        self.is_open || !self.draft.is_empty()
    }

    pub fn is_selected(&self, index: usize) -> bool {
        self.selected == Some(index) || self.also_selected.contains(&index)
    }

    /// In the order of the scene.
    pub fn selection(&self) -> BTreeSet<usize> {
        self.also_selected
            .iter()
            .copied()
            .chain(self.selected)
            .collect()
    }

    /// What was being drawn is finished, or dropped if it is too short.
    pub fn select(&mut self, index: Option<usize>) {
        self.selected = index;
        self.also_selected.clear();
        self.frames_result = false;
        self.is_open = false;
        self.draft.clear();
    }
}
