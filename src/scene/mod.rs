//! A scene: opened layers, and the settings that say how they are shown.

mod framing;
mod measurement;
mod settings;
pub mod values;
mod visibility;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use framing::{Standpoint, frame_layers};
pub use measurement::Measurement;
pub use settings::Settings;

use crate::error::{Result, Warnings, counted, fail};
use crate::formats::Opener;
use crate::geometry::{Camera, View};
use crate::render::MAX_CLIPS;
use crate::stream::{Cache, Lod, Shown};
use crate::terrain::Layer;

#[derive(Clone)]
pub struct Scene {
    pub settings: Settings,
    pub entries: Vec<Entry>,
    pub measurements: Vec<Measurement>,
    pub cache: Arc<Cache>,
    /// Those that belong to no one layer.
    pub warnings: Warnings,
    opener: Opener,
}

#[derive(Clone)]
pub struct Entry {
    /// As the user named it. One path may give several layers.
    pub path: PathBuf,
    pub layer: Arc<Layer>,
}

impl Scene {
    pub fn new(settings: Settings) -> Self {
        let (cache, opener) = (Cache::new(settings.memory_bytes()), Opener::new(settings.open_options()));
        Self { settings, entries: Vec::new(), measurements: Vec::new(), cache, warnings: Warnings::default(), opener }
    }

    /// Opens all the paths, or fails with the first that cannot be opened.
    pub fn open(paths: &[PathBuf], settings: Settings) -> Result<Self> {
        let mut scene = Self::new(settings);
        scene.announce(paths);
        paths.iter().try_for_each(|path| scene.add(path))?;
        scene.validate()?;
        Ok(scene)
    }

    /// Says which paths are about to be added together.
    pub fn announce(&mut self, paths: &[PathBuf]) {
        self.opener.announce(paths);
    }

    pub fn add(&mut self, path: &Path) -> Result<()> {
        for mut layer in self.opener.open(path)? {
            // Layers are chosen by name, so two files of one name must not share it.
            let (stem, mut copies) = (layer.name.clone(), 1);
            while self.layers().any(|other| other.name == layer.name) {
                copies += 1;
                layer.name = format!("{stem}-{copies}");
            }
            if let Some(first) = self.entries.first().map(|entry| &entry.layer)
                && first.frame != layer.frame
            {
                layer.warnings.push(format_args!(
                    "{}: its frame is not that of {}, which says where up and north are",
                    layer.place, first.name
                ));
            }
            self.entries.push(Entry { path: path.to_owned(), layer: Arc::new(layer) });
        }
        Ok(())
    }

    /// Takes over the layers that a copy of this scene has opened since it was made.
    pub fn adopt(&mut self, copy: Self, first_new: usize) {
        self.entries.extend(copy.entries.into_iter().skip(first_new));
        self.opener = copy.opener;
    }

    pub fn remove(&mut self, layer: &Layer) {
        self.entries.retain(|entry| entry.layer.id != layer.id);
        self.settings.layer.retain(|name| *name != layer.name);
        self.cache.forget(layer.id);
        if self.entries.is_empty() {
            self.opener = Opener::new(self.settings.open_options());
        }
    }

    pub fn layers(&self) -> impl Iterator<Item = &Arc<Layer>> {
        self.entries.iter().map(|entry| &entry.layer)
    }

    pub fn layer(&self, name: &str) -> Result<&Arc<Layer>> {
        match self.layers().find(|layer| layer.name == name) {
            Some(layer) => Ok(layer),
            None => fail!(
                "there is no layer '{name}'; the layers are: {}",
                self.layers().map(|layer| &*layer.name).collect::<Vec<_>>().join(", ")
            ),
        }
    }

    /// Fails if the settings name something that the data does not have.
    pub fn validate(&self) -> Result<()> {
        self.settings.layer.iter().try_for_each(|name| self.layer(name).map(drop))?;
        let Settings { group, tag, texture, from, to, .. } = &self.settings;
        let lists = [
            ("group", &group[..], self.group_names()),
            ("tag", tag, self.tags()),
            ("texture layer", texture.as_slice(), self.texture_layers()),
        ];
        for (what, asked, known) in lists {
            let matches = |name: &String, other: &String| {
                other == name || what == "texture layer" && other.eq_ignore_ascii_case(name)
            };
            if let Some(name) = asked.iter().find(|name| !known.iter().any(|other| matches(name, other))) {
                let list = if known.is_empty() {
                    "the data has none".to_owned()
                } else {
                    format!("the {what}s are: {}", known.join(", "))
                };
                fail!("there is no {what} '{name}'; {list}");
            }
        }
        if from.zip(*to).is_some_and(|(from, to)| from > to) {
            fail!("--from is later than --to");
        }
        let most = self.layers().map(|layer| layer.level_count).max().unwrap_or(1);
        if let Some(Lod::Level(level)) =
            self.settings.lod.filter(|&lod| matches!(lod, Lod::Level(level) if level >= most))
        {
            fail!("--lod {level} is out of range: the data has {}, counted from 0", counted(most, "level"));
        }
        if self.settings.clip.len() > MAX_CLIPS {
            fail!("at most {MAX_CLIPS} clipping planes can be given");
        }
        Ok(())
    }

    pub fn shown(&self) -> Shown {
        let settings = &self.settings;
        let plain = Shown::new(self.visible_layers(), self.cache.clone());
        Shown {
            lod: settings.lod.unwrap_or(plain.lod),
            detail: settings.detail.unwrap_or(plain.detail),
            offset_scale: settings.offsets.unwrap_or(plain.offset_scale),
            clips: settings.clip.iter().map(|clip| clip.0).collect(),
            max_edge: settings.max_edge,
            cutaway: settings.cutaway,
            texture: settings.texture.clone(),
            ..plain
        }
    }

    /// The camera of the settings, with whatever they leave out chosen to frame the data.
    pub fn camera(&self, size: [u32; 2]) -> Result<Camera> {
        framing::camera(&self.settings, &self.shown(), size)
    }

    pub fn view(&self) -> Result<View> {
        let size = self.settings.picture_size();
        Ok(View::new(self.camera(size)?, size))
    }

    pub fn all_warnings(&self) -> Vec<String> {
        let mut all = self.warnings.list();
        for warning in self.layers().flat_map(|layer| layer.warnings.list()) {
            if !all.contains(&warning) {
                all.push(warning);
            }
        }
        all
    }
}
