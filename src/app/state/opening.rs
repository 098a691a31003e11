//! What is being opened, and what waits its turn.

use std::collections::VecDeque;
use std::path::PathBuf;

use super::site::Site;
use super::task::Task;
use crate::base::error::Error;
use crate::base::progress::Progress;
use crate::base::units::counted;
use crate::formats::design::DesignPart;
use crate::samples::Sample;
use crate::scene::{Document, Scene, Subject};
use crate::store::short_name;

#[derive(Clone)]
pub enum OpenRequest {
    /// Data to add, or a scene file to open instead of the scene.
    Paths(Vec<PathBuf>),
    /// Data in the place of the scene.
    Instead(Vec<PathBuf>),
    Imagery(Vec<PathBuf>),
    Demo(Sample),
    /// Without a name, the file's first alignment or layer.
    Design {
        part: DesignPart,
        path: PathBuf,
        name: Option<String>,
    },
    /// The work in a recovery copy.
    Recovered(PathBuf),
    /// The same scene with other paths, or with leave to use the network.
    Again(Box<Document>),
}

pub struct Opened {
    pub scene: Scene,
    /// If the scene is the old one with more layers, how many it had.
    pub first_new: Option<usize>,
    pub failures: Vec<Error>,
    pub site: Site,
    /// Of the layers that were added to others.
    pub new_data: Option<Subject>,
}

#[derive(Default)]
pub struct Opening {
    pub waiting: VecDeque<OpenRequest>,
    pub running: Option<(OpenRequest, Task<Opened>)>,
    /// Data in another frame than the scene's, until the user says what to do with it.
    pub in_other_frame: Option<(OpenRequest, Task<Opened>)>,
    /// The flags of the command line apply to the first data alone.
    pub flags_used: bool,
}

impl Opening {
    /// What is being opened, and how far that is.
    pub fn current(&self) -> Option<(String, Progress)> {
        self.running
            .as_ref()
            .map(|(request, task)| (request.name(), task.progress.clone()))
    }

    pub fn cancel(&mut self) {
        self.running = None;
        self.in_other_frame = None;
        self.waiting.clear();
    }
}

impl OpenRequest {
    pub fn name(&self) -> String {
        match self {
            Self::Demo(_) => "the demo".to_owned(),
            Self::Design { path, .. } => short_name(path),
            Self::Paths(paths) | Self::Instead(paths) | Self::Imagery(paths)
                if paths.len() == 1 =>
            {
                short_name(&paths[0])
            }
            Self::Paths(paths) | Self::Instead(paths) | Self::Imagery(paths) => {
                counted(paths.len(), "file")
            }
            Self::Recovered(_) | Self::Again(_) => "the scene".to_owned(),
        }
    }
}
