//! Opening in the background. The work is done on a copy of the scene, so a failure leaves the scene as it was.

use std::collections::VecDeque;
use std::path::PathBuf;

use super::actions::Action;
use crate::app::platform::PendingClose;
use crate::app::state::{AppState, Task};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::units::counted;
use crate::samples::Sample;
use crate::scene::{Document, Scene, Settings};

#[derive(Clone)]
pub enum OpenRequest {
    /// Data to add, or a scene file to open instead of the scene.
    Paths(Vec<PathBuf>),
    Demo(Sample),
    /// The work in a recovery copy.
    Recovered(PathBuf),
    /// The same scene with other paths, or with leave to use the network.
    Again(Box<Document>),
}

struct Opened {
    scene: Scene,
    /// If the scene is the old one with more layers, how many it had.
    first_new: Option<usize>,
    failures: Vec<Error>,
}

#[derive(Default)]
pub struct Opening {
    waiting: VecDeque<OpenRequest>,
    running: Option<(OpenRequest, Task<Opened>)>,
    /// The flags of the command line apply to the first data alone.
    flags_used: bool,
}

impl Opening {
    /// What is being opened, and how far that is.
    pub fn current(&self) -> Option<(String, Progress)> {
        self.running
            .as_ref()
            .map(|(request, task)| (request.name(), task.progress.clone()))
    }

    pub fn cancel(&mut self) {
        (self.running, self.waiting) = (None, VecDeque::new());
    }
}

impl OpenRequest {
    fn name(&self) -> String {
        match self {
            Self::Demo(_) => "the demo".to_owned(),
            Self::Paths(paths) if paths.len() == 1 => crate::store::short_name(&paths[0]),
            Self::Paths(paths) => counted(paths.len(), "file"),
            Self::Recovered(_) | Self::Again(_) => "the scene".to_owned(),
        }
    }

    fn execute(self, copy: Scene, flags: Settings, progress: &Progress) -> Result<Opened> {
        let (mut first_new, mut failures) = (None, Vec::new());
        let mut known_unreadable: usize = 0;
        let (mut scene, paths) = match self {
            Self::Paths(paths) if paths.iter().any(|path| Document::is_at(path)) => {
                Scene::from_file_among(&paths, flags)?
            }
            Self::Paths(paths) => {
                first_new = Some(copy.entries.len());
                known_unreadable = copy.unreadable.len();
                (copy, paths)
            }
            Self::Demo(sample) => (
                Scene::new(Settings {
                    cutaway: sample == Sample::Tunnel,
                    ..flags
                }),
                sample.write_for_demo(progress)?,
            ),
            Self::Recovered(file) => (
                Scene::from_document(Document::read(&file)?, None, &flags)?,
                Vec::new(),
            ),
            Self::Again(document) => {
                let flags = Settings {
                    allow_network: document.settings.allow_network,
                    ..copy.settings.for_other_data()
                };
                (
                    Scene::from_document(*document, copy.file, &flags)?,
                    Vec::new(),
                )
            }
        };
        progress.expect(paths.len());
        scene.announce(&paths);
        for path in &paths {
            failures.extend(scene.add(path).err());
            progress.step()?;
        }
        failures.extend(scene.unreadable.iter().skip(known_unreadable).cloned());
        // Worked out here, since it may read files.
        crate::base::parallel::map(&scene.entries, false, |entry| {
            _ = entry.layer.framing_hint()
        });
        Ok(Opened {
            scene,
            first_new,
            failures,
        })
    }
}

impl AppState {
    pub fn open(&mut self, paths: Vec<PathBuf>) {
        if paths.iter().any(|path| Document::is_at(path)) {
            self.ask_and_leave(PendingClose::For(OpenRequest::Paths(paths)));
        } else {
            self.request(OpenRequest::Paths(paths));
        }
    }

    pub fn request(&mut self, request: OpenRequest) {
        self.opening.waiting.push_back(request);
        self.start_next_request();
    }

    fn start_next_request(&mut self) {
        if self.opening.running.is_none()
            && let Some(request) = self.opening.waiting.pop_front()
        {
            let (copy, job) = (self.scene.clone(), request.clone());
            let flags = if self.opening.flags_used {
                copy.settings.for_other_data()
            } else {
                copy.settings.clone()
            };
            self.opening.running = Some((
                request,
                Task::spawn(&self.context, |progress| job.execute(copy, flags, progress)),
            ));
            self.context.request_repaint();
        }
    }

    pub fn go_on_opening(&mut self) {
        let Some((request, task)) = self.opening.running.take_if(|(_, task)| task.is_done()) else {
            return;
        };
        match task.result() {
            Some(Ok(opened)) => self.adopt(request, opened),
            Some(Err(cause)) => self.notices.error(cause),
            None => {}
        }
        self.context.request_repaint();
        self.start_next_request();
    }

    fn adopt(
        &mut self,
        request: OpenRequest,
        Opened {
            scene,
            first_new,
            failures,
        }: &Opened,
    ) {
        failures.iter().for_each(|cause| self.notices.error(cause));
        let was_empty = self.scene.entries.is_empty();
        match *first_new {
            Some(count) if count == scene.entries.len() => return,
            Some(count) => self.scene.adopt(scene.clone(), count),
            None => self.replace_scene(scene.clone()),
        }
        match request {
            OpenRequest::Paths(mut paths) => {
                paths
                    .retain(|path| scene.paths.contains(path) || scene.file.as_ref() == Some(path));
                self.autosave.note_recent(&paths);
                if first_new.is_none() {
                    self.autosave.mark_saved(&self.scene);
                }
            }
            OpenRequest::Demo(_) => self.autosave.mark_saved(&self.scene),
            OpenRequest::Recovered(file) => self.autosave.take_over(file),
            OpenRequest::Again(_) => {}
        }
        if !std::mem::replace(&mut self.opening.flags_used, true) || first_new.is_none() {
            self.scene
                .validate()
                .unwrap_or_else(|cause| self.notices.error(cause));
            match self.scene.camera(self.view.size) {
                Ok(camera) => self.set_camera(camera),
                Err(cause) => self.notices.error(cause),
            }
        } else if was_empty {
            self.perform(Action::FrameAll);
        }
    }

    pub fn replace_scene(&mut self, scene: Scene) {
        self.scene = scene;
        (self.workbench, self.probe, self.guides, self.drive) = Default::default();
    }
}
