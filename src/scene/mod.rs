//! A scene: opened layers, the settings that say how they are shown, and the user's work on them.

mod best_view;
mod cache;
mod design_files;
mod distance_map;
mod document;
mod framing;
pub mod headings;
mod imagery;
mod looks;
mod measurement;
mod settings;
mod stored;
mod surroundings;
mod table;
mod validate;
pub mod values;
mod visibility;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::base::cache::Cache;
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::base::progress::Progress;
use crate::formats::{Opened, Opener};
use crate::geometry::{Camera, View};
use crate::imagery::MapImage;
use crate::model::Layer;
use crate::render::Shading;
use crate::store::{Inputs, Staged, is_address};
use crate::stream::{LayerSet, Lod};

pub use best_view::{FirstView, Subject, TUNNEL_FOV};
pub use cache::SceneCache;
pub use design_files::DESIGN_PARTS;
pub use distance_map::DistanceMap;
pub use document::{
    Bookmark, Document, EXTENSION as SCENE_EXTENSION, folder_of, line_of, parse_toml,
};
pub use framing::{frame_layers, upright};
pub use measurement::{Basis, Measurement};
pub use settings::{Settings, USUAL_GPU_MEMORY_MB, USUAL_MEMORY_MB};
pub use surroundings::{Surroundings, is_rover_site};
pub use table::{from_flags, from_table, resolve};

#[derive(Clone)]
pub struct Scene {
    pub settings: Settings,
    /// In the order in which they were named, those that could not be opened too.
    pub paths: Vec<PathBuf>,
    /// What a scene file names that could not be opened. It stays in the scene, so that saving
    /// loses nothing.
    pub missing: Vec<(PathBuf, Error)>,
    /// Files in its folders that could not be read.
    pub unreadable: Vec<Error>,
    pub entries: Vec<Entry>,
    pub bookmarks: Vec<Bookmark>,
    pub measurements: Vec<Measurement>,
    /// The scene file that this came from or was saved to.
    pub file: Option<PathBuf>,
    pub cache: Arc<Cache>,
    /// What was left out of its folders, and why.
    notes: Vec<String>,
    /// The level that the flags ask for. One that a scene file holds is for drawing, and never
    /// changes a measurement.
    measuring_lod: Lod,
    opener: Opener,
    design_files: design_files::DesignFiles,
    /// All that were opened as imagery. The settings say which are shown.
    images: Vec<(PathBuf, Arc<MapImage>)>,
}

#[derive(Clone)]
pub struct Entry {
    /// As the user named it. One path may give several layers.
    pub path: PathBuf,
    pub layer: Arc<Layer>,
}

fn needs_network(address: &Path) -> Error {
    let cause = "this is on the network; --allow-network lets a scene open it";
    Error::new(ErrorKind::InvalidRequest, cause).at(crate::store::short_name(address))
}

impl Scene {
    pub fn new(settings: Settings) -> Self {
        let cache = Cache::new(settings.memory_bytes());
        let opener = Opener::new(settings.open_options());
        Self {
            measuring_lod: settings.lod.unwrap_or_default(),
            settings,
            paths: Vec::new(),
            missing: Vec::new(),
            unreadable: Vec::new(),
            entries: Vec::new(),
            bookmarks: Vec::new(),
            measurements: Vec::new(),
            file: None,
            cache,
            notes: Vec::new(),
            opener,
            design_files: design_files::DesignFiles::default(),
            images: Vec::new(),
        }
    }

    /// Opens all the paths, or fails with the first that cannot be opened. One of them may be a
    /// scene file.
    pub fn open(paths: &[PathBuf], flags: Settings) -> Result<Self> {
        let (mut scene, mut others) = Self::from_file_among(paths, flags.clone())?;
        scene.take_design_paths(&mut others, &flags)?;
        scene.read_design().map_err(|(_, cause)| cause)?;
        scene.announce(&others);
        others.iter().try_for_each(|path| scene.add(path))?;
        scene.validate()?;
        match scene.open_named_imagery().into_iter().next() {
            Some(cause) => Err(cause),
            None => Ok(scene),
        }
    }

    /// The scene of the scene file among these paths, or an empty one, and the other paths.
    pub fn from_file_among(paths: &[PathBuf], flags: Settings) -> Result<(Self, Vec<PathBuf>)> {
        let (files, others): (Vec<PathBuf>, Vec<PathBuf>) = paths
            .iter()
            .cloned()
            .partition(|path| Document::is_at(path));
        match &files[..] {
            [] => Ok((Self::new(flags), others)),
            [file] => Ok((
                Self::from_document(Document::read(file)?, Some(file.clone()), &flags)?,
                others,
            )),
            [_, second, ..] => fail!(
                InvalidRequest,
                "{}: only one scene file can be open at a time",
                second.display()
            ),
        }
    }

    pub fn from_document(
        document: Document,
        file: Option<PathBuf>,
        flags: &Settings,
    ) -> Result<Self> {
        let Document {
            paths,
            settings,
            bookmarks,
            measurements,
        } = document;
        let mut scene = Self {
            bookmarks,
            measurements,
            file,
            ..Self::new(settings.overridden_by(flags)?)
        };
        scene.measuring_lod = flags.lod.unwrap_or_default();
        scene.announce(&paths);
        for path in paths {
            if let Err(cause) = if is_address(&path) && !flags.allow_network {
                Err(needs_network(&path))
            } else {
                scene.add(&path)
            } {
                scene.paths.push(path.clone());
                scene.missing.push((path, cause));
            }
        }
        scene.read_stored_design(flags);
        scene.open_stored_imagery(flags);
        Ok(scene)
    }

    pub fn document(&self) -> Document {
        let Self {
            paths,
            settings,
            bookmarks,
            measurements,
            ..
        } = self;
        Document {
            paths: paths.clone(),
            settings: settings.clone(),
            bookmarks: bookmarks.clone(),
            measurements: measurements.clone(),
        }
    }

    /// Says which paths are about to be added together.
    pub fn announce(&mut self, paths: &[PathBuf]) {
        self.opener.announce(paths);
    }

    pub fn add(&mut self, path: &Path) -> Result<()> {
        let Opened {
            layers,
            unreadable,
            passed_over,
        } = self.opener.open(path)?;
        let layers: Vec<Layer> = layers
            .into_iter()
            .map(|layer| self.opener.lined_up(layer))
            .collect::<Result<_>>()?;
        self.notes.extend(unreadable.iter().map(Error::to_string));
        self.notes.extend(passed_over);
        self.unreadable.extend(unreadable);
        for mut layer in layers {
            // Layers are chosen by name, so two files of one name must not share it.
            let stem = layer.name.clone();
            let mut copies = 1;
            while self.layers().any(|other| other.name == layer.name) {
                copies += 1;
                layer.name = format!("{stem}-{copies}");
            }
            if let Some(first) = self
                .layers()
                .next()
                .filter(|first| first.frame != layer.frame)
            {
                let place = &layer.location;
                let first = &first.name;
                layer.diagnostics.warn(format_args!(
                    "{place}: its frame is not that of {first}, which says where up and north are"
                ));
            }
            self.warn_of_another_crs(&layer);
            self.opener.note_layer(&layer);
            self.entries.push(Entry {
                path: path.to_owned(),
                layer: Arc::new(layer),
            });
        }
        self.paths.push(path.to_owned());
        Ok(())
    }

    fn warn_of_another_crs(&self, layer: &Layer) {
        let first_place = self.opener.first_placed.as_ref().map(|(_, place)| place);
        if first_place.is_some() && first_place == layer.georeference().as_ref() {
            return;
        }
        let first = self
            .layers()
            .find_map(|other| Some((&other.name, other.info.crs.as_ref()?)));
        if let Some((own, (name, first))) = layer.info.crs.as_ref().zip(first)
            && !own.agrees_with(first)
        {
            let place = &layer.location;
            layer.diagnostics.warn(format_args!("{place}: its coordinate system is {own}, and that of {name} is {first}; nothing is reprojected"));
        }
    }

    /// Finds or builds the index of each visible scan. As in opening, one bad file of a folder
    /// costs only itself.
    pub fn prepare(&mut self, progress: &Progress) -> Result<()> {
        for layer in self.visible_layers() {
            let Err(cause) = layer.source.prepare(progress) else {
                self.warn_if_it_has_no_classes(&layer);
                continue;
            };
            let path_of = |id: u64| {
                self.entries
                    .iter()
                    .find(|entry| entry.layer.id == id)
                    .map(|entry| &entry.path)
            };
            let siblings = self
                .entries
                .iter()
                .filter(|entry| Some(&entry.path) == path_of(layer.id));
            if siblings.count() == 1 {
                return Err(cause);
            }
            let cause = cause.if_malformed()?;
            self.entries.retain(|entry| entry.layer.id != layer.id);
            self.notes.push(cause.to_string());
            self.unreadable.push(cause);
        }
        Ok(())
    }

    fn warn_if_it_has_no_classes(&self, layer: &Layer) {
        if !self.settings.class.is_empty()
            && layer.colouring.is_scan
            && layer.framing_hint().point_values.classes.is_empty()
        {
            layer.diagnostics.warn(format_args!(
                "{}: its points have no classes, so --class leaves none",
                layer.location
            ));
        }
    }

    /// Takes over what a copy of this scene has opened since it had so many layers.
    pub fn adopt(&mut self, copy: Self, first_new: usize) {
        self.adopt_design(&copy);
        self.adopt_imagery(&copy);
        for entry in copy.entries.into_iter().skip(first_new) {
            if self.paths.last() != Some(&entry.path) {
                self.paths.push(entry.path.clone());
            }
            self.entries.push(entry);
        }
        self.unreadable = copy.unreadable;
        self.notes = copy.notes;
        self.opener = copy.opener;
    }

    /// Goes back to an earlier copy of this scene. Its file and budgets are no edits, and stay.
    pub fn restore(&mut self, mut earlier: Self) {
        earlier.file = self.file.take();
        earlier.settings.memory = self.settings.memory;
        earlier.settings.gpu_memory = self.settings.gpu_memory;
        *self = earlier;
    }

    /// Gives up a path that could not be opened.
    pub fn forget_missing(&mut self, path: &Path) {
        self.missing.retain(|(other, _)| other != path);
        self.paths.retain(|other| other != path);
        self.settings.remove_imagery(path);
        for part in DESIGN_PARTS {
            if self
                .settings
                .design_file(part)
                .is_some_and(|(own, _)| own == path)
            {
                self.settings.set_design_file(part, None);
            }
        }
    }

    pub fn remove(&mut self, layer: &Layer) {
        let Some(index) = self
            .entries
            .iter()
            .position(|entry| entry.layer.id == layer.id)
        else {
            return;
        };
        let earlier_products = self
            .layers()
            .take(index)
            .filter(|other| other.info.is_stereo)
            .count();
        let path = self.entries.remove(index).path;
        self.settings.camera.take_if(|name| *name == layer.name);
        self.settings.set_look(&layer.name, Default::default());
        self.settings.set_label(&layer.name, "");
        self.settings.layer.retain(|name| *name != layer.name);
        self.settings.hide.retain(|name| *name != layer.name);
        if self.entries.iter().any(|entry| entry.path == path) {
            // The path stays for its other layers, and would bring this one back when the scene is
            // opened again.
            self.settings.hide.push(layer.name.clone());
        } else {
            self.paths.retain(|other| *other != path);
            if layer.info.is_stereo && earlier_products < self.settings.image.len() {
                self.settings.image.remove(earlier_products);
            }
        }
        self.cache.forget(layer.id);
        if self.entries.is_empty() {
            self.unreadable.clear();
            self.opener = Opener::new(self.settings.open_options());
        }
    }

    pub fn layers(&self) -> impl Iterator<Item = &Arc<Layer>> {
        self.entries.iter().map(|entry| &entry.layer)
    }

    /// The bookmarks that the data brings. They are no part of the scene file.
    pub fn viewpoints(&self) -> Vec<Bookmark> {
        self.layers()
            .flat_map(|layer| layer.info.viewpoints.clone())
            .map(|(name, camera)| Bookmark { name, camera })
            .collect()
    }

    pub fn layer_set(&self) -> LayerSet {
        let settings = &self.settings;
        let plain = LayerSet::new(self.visible_layers(), self.cache.clone());
        LayerSet {
            opened: self.layers().cloned().collect(),
            lod: settings.lod.unwrap_or(plain.lod),
            detail: settings.detail.unwrap_or(plain.detail),
            offset_scale: settings.offsets.unwrap_or(plain.offset_scale),
            clips: settings.clip.iter().map(|clip| clip.0).collect(),
            classes: settings.class.iter().copied().collect(),
            reach: settings.reach,
            max_gap: settings.max_gap,
            design: self.design(),
            point_budget: settings
                .point_budget
                .map_or(plain.point_budget, |millions| (millions * 1e6) as usize),
            max_edge: settings.max_edge,
            cutaway: settings.cutaway,
            is_see_through: settings.shading == Some(Shading::Wireframe)
                || !settings.opacity.is_empty()
                || !settings.layer_shading.is_empty(),
            point_spacing: settings.point_spacing(),
            reads_vertices: settings.contours.is_some(),
            overrules_thresholds: settings.is_rich() && !settings.file_thresholds,
            texture: settings.texture.clone(),
            camera_layer: settings.camera.clone(),
            imagery: self.imagery(),
            draws_imagery: matches!(
                settings.shading,
                None | Some(Shading::Auto | Shading::Texture | Shading::Lit)
            ),
            extra_credits: settings.credit.clone(),
            ..plain
        }
    }

    /// The terrain for picks and measurements on the command line and in the library.
    pub fn measured(&self) -> LayerSet {
        LayerSet {
            lod: self.measuring_lod,
            ..self.layer_set()
        }
    }

    /// The files and folders that its data is read from.
    pub fn inputs(&self) -> Inputs {
        self.opener.options.inputs.clone()
    }

    /// Keeps these outputs from replacing the scene's data or its file.
    pub fn protect_from(&self, outputs: &mut Staged) {
        outputs.protect(self.inputs());
        let cores = self
            .measurements
            .iter()
            .flat_map(|measurement| &measurement.request.options.core);
        let design = self.settings.alignment.iter().chain(&self.settings.profile);
        outputs.protect(Inputs::of(self.file.iter().chain(cores).chain(design)));
    }

    /// The camera of the settings. What they leave out comes from their bookmark, or is chosen to
    /// frame the data.
    pub fn camera(&self, size: [u32; 2]) -> Result<Camera> {
        let own = &self.settings;
        let bookmarks = [self.bookmarks.clone(), self.viewpoints()].concat();
        let marked = bookmarks
            .iter()
            .find(|bookmark| Some(&bookmark.name) == own.bookmark.as_ref());
        let marked = match &own.camera {
            Some(_) => Some(self.layer_set().stereo_camera()?.1.pinhole()),
            None => marked.map(|bookmark| bookmark.camera),
        };
        let marked = marked.map_or_else(Settings::default, |camera| own.with_camera(camera));
        let eye = own.eye.or(marked.eye);
        let target = own.target.or(marked.target);
        let up = own.up.or(marked.up);
        let settings = Settings {
            eye,
            target,
            up,
            fov: own.fov.or(marked.fov),
            ortho: own.ortho.or(marked.ortho),
            ..own.clone()
        };
        framing::camera(&settings, &self.layer_set(), size)
    }

    pub fn view(&self) -> Result<View> {
        let size = self.settings.picture_size();
        Ok(self
            .settings
            .view(&self.layer_set().frame(), self.camera(size)?, size))
    }

    /// Gives the collector all that is wrong with the data, and all that its layers meet later.
    pub fn report_to(&self, diagnostics: &Diagnostics) {
        for note in self.notes.iter().chain(&self.design_warnings()) {
            diagnostics.warn(note);
        }
        let missing = Diagnostics::default();
        for (_, cause) in &self.missing {
            missing.warn(self.of_missing(cause));
        }
        diagnostics.include(&missing);
        for layer in self.layers() {
            diagnostics.include(&layer.diagnostics);
        }
        for (image, _) in self.imagery().images {
            diagnostics.include(&image.diagnostics);
        }
    }

    /// As they stand now.
    #[cfg(any(test, feature = "bench"))]
    pub fn warnings(&self) -> Vec<String> {
        let diagnostics = Diagnostics::default();
        self.report_to(&diagnostics);
        diagnostics.list()
    }

    fn of_missing(&self, cause: &Error) -> Error {
        let name = self
            .file
            .as_deref()
            .map_or("the scene".into(), Path::to_string_lossy);
        cause.clone().at("its data cannot be opened").at(name)
    }
}
