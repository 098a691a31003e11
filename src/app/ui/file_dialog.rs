//! Choosing what to open or where to save. A system dialog takes files or folders but not both, takes no address,
//! and is missing on a bare X server, so it is only offered from here.

use std::path::{Path, PathBuf};

use egui::{Button, Key, Modal, ScrollArea, TextEdit, Ui};

use super::widgets::warning;
use crate::app::commands::{Export, OpenRequest};
use crate::app::state::{AppState, Task};
use crate::scene::{SCENE_EXTENSION, folder_of};
use crate::store::{Entry, Location, is_address};

#[derive(Clone, Debug, PartialEq)]
pub enum DialogPurpose {
    Open,
    Screenshot,
    SaveScene,
    Export(Export),
    /// With the extension.
    ExportTerrain(&'static str),
    /// The new place of data that has moved.
    Locate(PathBuf),
}

impl DialogPurpose {
    /// The title and, for saving, the suggested name and its extension.
    fn words(&self) -> (&'static str, Option<(&'static str, &'static str)>) {
        match self {
            Self::Open => ("Open", None),
            Self::Screenshot => ("Save screenshot", Some(("eyepoint", "png"))),
            Self::SaveScene => ("Save scene", Some(("scene", SCENE_EXTENSION))),
            Self::Export(export) => ("Export", Some(("measurements", export.words().1))),
            Self::ExportTerrain(extension) => ("Export terrain", Some(("terrain", extension))),
            Self::Locate(_) => ("Locate", None),
        }
    }

    fn finish(self, state: &mut AppState, mut paths: Vec<PathBuf>) {
        match self {
            Self::Open => state.open(paths),
            Self::Screenshot => state.screenshot_wanted = paths.pop(),
            Self::SaveScene => state.save_scene(&paths[0]),
            Self::Export(export) => state.export(export, paths.swap_remove(0)),
            Self::ExportTerrain(_) => state.export_terrain(paths.swap_remove(0)),
            Self::Locate(old) => {
                // Its neighbours have most likely moved with it.
                let mut document = state.document();
                for path in document.paths.iter_mut().filter(|path| {
                    state
                        .scene
                        .missing
                        .iter()
                        .any(|missing| missing.0 == **path)
                }) {
                    let beside = path
                        .strip_prefix(folder_of(&old))
                        .map(|rest| folder_of(&paths[0]).join(rest))
                        .ok();
                    *path = if *path == old {
                        paths[0].clone()
                    } else {
                        beside
                            .filter(|beside| beside.exists())
                            .unwrap_or_else(|| path.clone())
                    };
                }
                state.request(OpenRequest::Again(document.into()));
            }
        }
    }
}

pub struct FileDialog {
    purpose: DialogPurpose,
    folder: PathBuf,
    /// Read in the background, since a network drive may be slow.
    listing: Option<Task<Vec<Entry>>>,
    typed: String,
    marked: Vec<String>,
    /// The file that the user has been told exists.
    replacing: Option<PathBuf>,
    system: Option<Task<Vec<PathBuf>>>,
    is_new: bool,
}

impl FileDialog {
    pub fn new(purpose: DialogPurpose, folder: &Path) -> Self {
        let folder = std::path::absolute(Path::new(".").join(folder)).unwrap_or_default();
        let typed = purpose.words().1.and_then(|(stem, extension)| {
            let mut names = (1..1000).map(|number: usize| format!("{stem}-{number}.{extension}"));
            names.find(|name| !folder.join(name).exists())
        });
        let typed = typed.unwrap_or_default();
        Self {
            purpose,
            folder,
            listing: None,
            typed,
            marked: Vec::new(),
            replacing: None,
            system: None,
            is_new: true,
        }
    }

    fn enter(&mut self, folder: PathBuf) {
        (self.folder, self.listing, self.marked) = (folder, None, Vec::new());
    }

    /// Returns the choice once it is made; an empty one cancels.
    fn ui(&mut self, ui: &mut Ui) -> Option<Vec<PathBuf>> {
        let (title, saving) = (self.purpose.words().0, self.purpose.words().1.is_some());
        ui.set_width(540.0);
        ui.heading(title);
        ui.horizontal(|ui| {
            if ui.button("Up").clicked()
                && let Some(parent) = self.folder.parent()
            {
                self.enter(parent.to_owned());
            }
            ui.add(egui::Label::new(self.folder.display().to_string()).truncate());
        });
        let mut confirmed = self.entries(ui, saving);
        let hint = if saving {
            "File name"
        } else {
            "A path or an http(s) address; left empty, this folder"
        };
        let field = ui.add(
            TextEdit::singleline(&mut self.typed)
                .hint_text(hint)
                .desired_width(f32::INFINITY),
        );
        if field.changed() {
            (self.marked, self.replacing) = (Vec::new(), None);
        }
        let entered = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
        if std::mem::take(&mut self.is_new) || entered {
            field.request_focus();
        }
        if self.replacing.is_some() {
            warning(ui, "This file exists. Save again to replace it.");
        } else if self
            .system
            .as_ref()
            .and_then(Task::value)
            .is_some_and(Vec::is_empty)
        {
            ui.weak(
                "The system dialog gave nothing. On Linux it needs a desktop portal or zenity.",
            );
        }
        let mut cancelled = false;
        ui.horizontal(|ui| {
            confirmed |= ui.button(if saving { "Save" } else { "Open" }).clicked() || entered;
            cancelled = ui.button("Cancel").clicked();
            if ui.button("System dialog…").clicked() {
                let dialog = rfd::FileDialog::new()
                    .set_title(title)
                    .set_directory(&self.folder)
                    .set_file_name(&self.typed);
                self.system = Some(Task::spawn(ui.ctx(), move |_| {
                    Ok(if saving {
                        dialog.save_file().into_iter().collect()
                    } else {
                        dialog.pick_files().unwrap_or_default()
                    })
                }));
            }
        });
        let from_system = self
            .system
            .as_ref()
            .and_then(Task::value)
            .filter(|paths| !paths.is_empty())
            .cloned();
        from_system
            .or(cancelled.then(Vec::new))
            .or_else(|| confirmed.then(|| self.choice()).flatten())
    }

    /// Returns whether a file was double-clicked.
    fn entries(&mut self, ui: &mut Ui, saving: bool) -> bool {
        let folder = Location::on_disk(&self.folder);
        let listing = self.listing.get_or_insert_with(|| {
            Task::spawn(ui.ctx(), move |_| {
                let mut entries = folder.list();
                entries.sort_by_key(|entry| (!entry.is_folder, entry.name.to_lowercase()));
                Ok(entries)
            })
        });
        let (entries, mut clicked) = (listing.value().map_or(&[][..], Vec::as_slice), None);
        egui::Frame::canvas(ui.style())
            .inner_margin(4.0)
            .show(ui, |ui| {
                let height = (ui.ctx().content_rect().height() - 170.0).clamp(60.0, 280.0);
                let area = ScrollArea::vertical()
                    .id_salt(&self.folder)
                    .min_scrolled_height(height)
                    .max_height(height);
                area.auto_shrink(false)
                    .show_rows(ui, 20.0, entries.len(), |ui, range| {
                        for entry in &entries[range] {
                            let name =
                                format!("{}{}", entry.name, if entry.is_folder { "/" } else { "" });
                            let item = ui.add(
                                Button::selectable(self.marked.contains(&entry.name), name)
                                    .truncate(),
                            );
                            if item.clicked() {
                                clicked = Some((entry.clone(), item.double_clicked()));
                            }
                        }
                    });
            });
        let Some((entry, twice)) = clicked else {
            return false;
        };
        if twice && entry.is_folder {
            self.enter(self.folder.join(&entry.name));
        } else if saving && !entry.is_folder {
            self.typed = entry.name;
        } else if !saving {
            let adding = ui.input(|input| input.modifiers.command || input.modifiers.shift);
            self.marked.retain(|name| adding && *name != entry.name);
            self.marked.push(entry.name);
            self.typed.clear();
        }
        twice && !entry.is_folder
    }

    /// `None` if the user must confirm first.
    fn choice(&mut self) -> Option<Vec<PathBuf>> {
        if !self.marked.is_empty() {
            return Some(
                self.marked
                    .iter()
                    .map(|name| self.folder.join(name))
                    .collect(),
            );
        }
        // File managers put quotes round a copied path.
        let typed = Path::new(self.typed.trim().trim_matches(['"', '\'']));
        let mut path = match (typed.strip_prefix("~"), dirs::home_dir()) {
            (Ok(rest), Some(home)) => home.join(rest),
            _ if is_address(typed) => typed.to_owned(),
            _ => self.folder.join(typed),
        };
        if let Some((_, extension)) = self.purpose.words().1 {
            if path.is_dir() {
                self.enter(path);
                self.typed.clear();
                return None;
            }
            if !path
                .to_string_lossy()
                .to_lowercase()
                .ends_with(&format!(".{extension}"))
            {
                path.add_extension(extension);
            }
            if path.exists() && self.replacing.replace(path.clone()).as_ref() != Some(&path) {
                return None;
            }
        }
        Some(vec![path])
    }
}

pub fn show(state: &mut AppState) {
    let Some(mut dialog) = state.panels.dialog.take() else {
        return;
    };
    let modal =
        Modal::new(egui::Id::unique("file dialog")).show(&state.context, |ui| dialog.ui(ui));
    let dismissed = modal.should_close();
    match modal.inner {
        Some(paths) if !paths.is_empty() => {
            state.preferences.folder = dialog.folder;
            dialog.purpose.finish(state, paths);
        }
        None if !dismissed => state.panels.dialog = Some(dialog),
        _ => {}
    }
}
