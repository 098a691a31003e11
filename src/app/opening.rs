//! Opening paths in the background. The work is done on a copy of the scene, so a failure leaves the scene as it was.

use std::collections::VecDeque;
use std::path::PathBuf;

use super::actions::Action;
use super::task::Task;
use super::viewer::Viewer;
use crate::error::{Error, Result, counted};
use crate::progress::Progress;
use crate::samples::Sample;
use crate::scene::Scene;

pub enum Order {
    Paths(Vec<PathBuf>),
    Demo(Sample),
}

struct Opened {
    copy: Scene,
    first_new: usize,
    failures: Vec<Error>,
}

#[derive(Default)]
pub struct Opening {
    waiting: VecDeque<Order>,
    running: Option<(String, Task<Opened>)>,
    /// The camera flags apply to the first data alone.
    camera_placed: bool,
}

impl Opening {
    /// What is being opened, and how far that is.
    pub fn current(&self) -> Option<(&str, &Progress)> {
        self.running.as_ref().map(|(name, task)| (name.as_str(), &task.progress))
    }

    pub fn cancel(&mut self) {
        (self.running, self.waiting) = (None, VecDeque::new());
    }
}

impl Order {
    fn name(&self) -> String {
        match self {
            Self::Demo(_) => "the demo".to_owned(),
            Self::Paths(paths) if paths.len() == 1 => crate::store::short_name(&paths[0]),
            Self::Paths(paths) => counted(paths.len(), "file"),
        }
    }

    fn carry_out(self, mut copy: Scene, progress: &Progress) -> Result<Opened> {
        let paths = match self {
            Self::Paths(paths) => paths,
            Self::Demo(sample) => sample.write_for_demo(progress)?,
        };
        let (first_new, mut failures) = (copy.entries.len(), Vec::new());
        progress.expect(paths.len());
        copy.announce(&paths);
        for path in &paths {
            failures.extend(copy.add(path).err());
            progress.step()?;
        }
        // Worked out here, since it may read files.
        copy.layers().for_each(|layer| _ = layer.focus());
        Ok(Opened { copy, first_new, failures })
    }
}

impl Viewer {
    pub fn open(&mut self, paths: Vec<PathBuf>) {
        self.order(Order::Paths(paths));
    }

    pub(super) fn order(&mut self, order: Order) {
        self.opening.waiting.push_back(order);
        self.start_next_order();
    }

    fn start_next_order(&mut self) {
        if self.opening.running.is_none()
            && let Some(order) = self.opening.waiting.pop_front()
        {
            let (name, copy) = (order.name(), self.scene.clone());
            self.opening.running = Some((name, Task::spawn(&self.context, |progress| order.carry_out(copy, progress))));
            self.context.request_repaint();
        }
    }

    pub(super) fn go_on_opening(&mut self) {
        let Some((_, task)) = self.opening.running.take_if(|(_, task)| task.is_done()) else { return };
        match task.result() {
            Some(Ok(opened)) => self.adopt(opened),
            Some(Err(cause)) => self.notices.error(cause),
            None => {}
        }
        self.context.request_repaint();
        self.start_next_order();
    }

    fn adopt(&mut self, opened: &Opened) {
        opened.failures.iter().for_each(|cause| self.notices.error(cause));
        if opened.copy.entries.len() == opened.first_new {
            return;
        }
        let was_empty = self.scene.entries.is_empty();
        self.scene.adopt(opened.copy.clone(), opened.first_new);
        if was_empty {
            self.perform(Action::FrameAll);
        }
        if !std::mem::replace(&mut self.opening.camera_placed, true) {
            match self.scene.validate().and_then(|()| self.scene.camera(self.view.size)) {
                Ok(camera) => self.set_camera(camera),
                Err(cause) => self.notices.error(cause),
            }
        }
    }
}
