//! Choosing what to open or where to save. A system dialog takes files or folders but not both,
//! takes no address, and is missing on a bare X server, so it is only offered from here.

use std::path::{Path, PathBuf};

use egui::{Button, Key, Modal, ScrollArea, TextEdit, Ui};

use super::widgets::optional_length;
use super::widgets::warning;
use crate::app::commands::{Command, Commands};
use crate::app::state::{AppState, DialogPurpose, Task, Waker};
use crate::formats::design::DesignPart;
use crate::formats::{WriteOptions, Writer, writers};
use crate::merge::MergeOptions;
use crate::ops::MergeRequest;
use crate::scene::SCENE_EXTENSION;
use crate::store::{Entry, Location, is_address};

const WIDTH: f32 = 540.0;
const ROW_HEIGHT: f32 = 20.0;
/// All of the dialog but its list, and the least and greatest height of that.
const HEIGHT_ROUND_LIST: f32 = 170.0;
const LIST_HEIGHTS: [f32; 2] = [60.0, 280.0];
const MERGE_OPTIONS_HEIGHT: f32 = 130.0;
const MOST_SUGGESTED_NUMBER: usize = 999;

fn title(purpose: &DialogPurpose) -> &'static str {
    match purpose {
        DialogPurpose::Open => "Open",
        DialogPurpose::Imagery => "Add imagery",
        DialogPurpose::Screenshot => "Save screenshot",
        DialogPurpose::SaveScene => "Save scene",
        DialogPurpose::Export(_) => "Export",
        DialogPurpose::ExportTerrain(_) => "Export terrain",
        DialogPurpose::Locate(_) => "Locate",
        DialogPurpose::Design(DesignPart::Alignment) => "Choose an alignment",
        DialogPurpose::Design(DesignPart::Profile) => "Choose a design profile",
        DialogPurpose::CorePoints => "Choose core points",
        DialogPurpose::Merge => "Merge scans",
    }
}

/// For saving, the stem and the extension.
fn suggested_name(purpose: &DialogPurpose) -> Option<(&'static str, &'static str)> {
    match purpose {
        DialogPurpose::Open
        | DialogPurpose::Locate(_)
        | DialogPurpose::Design(_)
        | DialogPurpose::Imagery
        | DialogPurpose::CorePoints => None,
        DialogPurpose::Merge => Some(("merged", "")),
        DialogPurpose::Screenshot => Some(("eyepoint", "png")),
        DialogPurpose::SaveScene => Some(("scene", SCENE_EXTENSION)),
        DialogPurpose::Export(kind) => Some(("measurements", kind.extension())),
        DialogPurpose::ExportTerrain(extension) => Some(("terrain", extension)),
    }
}

fn writer_for(purpose: &DialogPurpose) -> Option<&'static Writer> {
    writers()
        .into_iter()
        .find(|writer| *purpose == DialogPurpose::ExportTerrain(writer.extension))
}

fn is_for_a_folder(purpose: &DialogPurpose) -> bool {
    *purpose == DialogPurpose::Merge
        || writer_for(purpose).is_some_and(|writer| writer.writes_folder)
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
    /// The spacing or the error of an export that takes one.
    length: Option<f64>,
    merge: MergeOptions,
}

impl FileDialog {
    pub fn new(purpose: DialogPurpose, folder: &Path) -> Self {
        let folder = std::path::absolute(Path::new(".").join(folder)).unwrap_or_default();
        let typed = suggested_name(&purpose).and_then(|(stem, extension)| {
            let mut names =
                (1..=MOST_SUGGESTED_NUMBER).map(|number: usize| match is_for_a_folder(&purpose) {
                    true => format!("{stem}-{number}"),
                    false => format!("{stem}-{number}.{extension}"),
                });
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
            length: None,
            merge: MergeOptions::default(),
        }
    }

    fn enter(&mut self, folder: PathBuf) {
        self.folder = folder;
        self.listing = None;
        self.marked = Vec::new();
    }

    /// Returns the choice once it is made; an empty one cancels.
    fn ui(&mut self, ui: &mut Ui, state: &AppState) -> Option<Vec<PathBuf>> {
        let waker = &state.waker;
        let title = title(&self.purpose);
        let saving = suggested_name(&self.purpose).is_some();
        ui.set_width(WIDTH);
        ui.heading(title);
        ui.horizontal(|ui| {
            if ui.button("Up").clicked()
                && let Some(parent) = self.folder.parent()
            {
                self.enter(parent.to_owned());
            }
            ui.add(egui::Label::new(self.folder.display().to_string()).truncate());
        });
        let mut confirmed = self.entries(ui, saving, waker);
        match writer_for(&self.purpose) {
            Some(writer) if writer.takes_spacing => {
                optional_length(ui, "Spacing", &mut self.length, 1.0);
                ui.weak("Without one, a raster keeps its own cells.");
            }
            Some(writer) if writer.takes_max_error => {
                optional_length(ui, "Greatest error", &mut self.length, 1.0);
                ui.weak("Without one, it is a tenth of a cell.");
            }
            _ if self.purpose == DialogPurpose::Merge => {
                super::merge_options::show(ui, state, &mut self.merge)
            }
            _ => {}
        }
        let hint = if self.purpose == DialogPurpose::Imagery {
            "An image, or a path or address with {z}/{x}/{y}"
        } else if is_for_a_folder(&self.purpose) {
            "The name of a new folder"
        } else if saving {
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
            self.marked = Vec::new();
            self.replacing = None;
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
                self.system = Some(Task::spawn(waker, move |_| {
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
    fn entries(&mut self, ui: &mut Ui, saving: bool, waker: &Waker) -> bool {
        let folder = Location::on_disk(&self.folder);
        let listing = self.listing.get_or_insert_with(|| {
            Task::spawn(waker, move |_| {
                let mut entries = folder.list();
                entries.sort_by_key(|entry| (!entry.is_folder, entry.name.to_lowercase()));
                Ok(entries)
            })
        });
        let entries = listing.value().map_or(&[][..], Vec::as_slice);
        let mut clicked = None;
        egui::Frame::canvas(ui.style())
            .inner_margin(4.0)
            .show(ui, |ui| {
                let options_height = if self.purpose == DialogPurpose::Merge {
                    MERGE_OPTIONS_HEIGHT
                } else {
                    0.0
                };
                let height =
                    (ui.ctx().content_rect().height() - HEIGHT_ROUND_LIST - options_height)
                        .clamp(LIST_HEIGHTS[0], LIST_HEIGHTS[1]);
                let area = ScrollArea::vertical()
                    .id_salt(&self.folder)
                    .min_scrolled_height(height)
                    .max_height(height);
                area.auto_shrink(false)
                    .show_rows(ui, ROW_HEIGHT, entries.len(), |ui, range| {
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
        if let Some((_, extension)) = suggested_name(&self.purpose)
            && !is_for_a_folder(&self.purpose)
        {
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

/// `shown` follows what the state asks for.
pub fn show(
    context: &egui::Context,
    shown: &mut Option<FileDialog>,
    state: &AppState,
    commands: &mut Commands,
) {
    shown.take_if(|dialog| Some(&dialog.purpose) != state.dialog.as_ref());
    let Some(purpose) = &state.dialog else {
        return;
    };
    let dialog =
        shown.get_or_insert_with(|| FileDialog::new(purpose.clone(), &state.preferences.folder));
    let modal =
        Modal::new(egui::Id::unique("file dialog")).show(context, |ui| dialog.ui(ui, state));
    let is_dismissed = modal.should_close();
    match modal.inner {
        Some(paths)
            if !paths.is_empty()
                && let Some(writer) = writer_for(purpose) =>
        {
            let options = WriteOptions {
                format: writer.writes_folder.then(|| writer.extension.to_owned()),
                spacing: dialog.length.filter(|_| writer.takes_spacing),
                max_error: dialog.length.filter(|_| writer.takes_max_error),
                ..WriteOptions::default()
            };
            commands.push(Command::ExportTerrain(paths[0].clone(), options));
        }
        Some(paths) if !paths.is_empty() && *purpose == DialogPurpose::Merge => {
            let request = MergeRequest {
                output: paths[0].clone(),
                options: dialog.merge,
            };
            commands.push(Command::Merge(request.into()));
        }
        Some(paths) if !paths.is_empty() => commands.push(Command::PathsChosen {
            paths,
            folder: dialog.folder.clone(),
        }),
        None if !is_dismissed => return,
        _ => commands.push(Command::CancelDialog),
    }
    *shown = None;
}
