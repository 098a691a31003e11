//! Choosing what to open or where to save. The system's dialog comes first. Ours stands in where
//! there is none, and for what that cannot ask: a folder or an address, and an export's options.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use egui::{Id, Key, Modal, TextEdit, Ui};

use super::file_list::{self, Chosen, Listed};
use super::widgets::focus_and_select;
use super::widgets::optional_length;
use super::widgets::warning;
use crate::app::commands::{Command, Commands};
use crate::app::state::{AppState, DialogPurpose, Task, Waker};
use crate::formats::design::DesignPart;
use crate::formats::{WriteOptions, Writer, has_readable_name, writers};
use crate::merge::MergeOptions;
use crate::ops::MergeRequest;
use crate::scene::SCENE_EXTENSION;
use crate::store::is_address;

const WIDTH: f32 = 590.0;
/// Nobody cancels a dialog sooner, so the system has none.
const LEAST_ANSWER_TIME: Duration = Duration::from_millis(400);
/// All of the dialog but its list, and the least and greatest height of that.
const HEIGHT_ROUND_LIST: f32 = 170.0;
const LIST_HEIGHTS: [f32; 2] = [60.0, 300.0];
const MERGE_OPTIONS_HEIGHT: f32 = 130.0;
const MOST_SUGGESTED_NUMBER: usize = 999;

fn title(purpose: &DialogPurpose) -> &'static str {
    match purpose {
        DialogPurpose::Open | DialogPurpose::OpenAnything => "Open",
        DialogPurpose::Images => "Find the image",
        DialogPurpose::Plot(_) => "Save plot",
        DialogPurpose::Imagery => "Add imagery",
        DialogPurpose::Picture => "Save picture",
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
        | DialogPurpose::OpenAnything
        | DialogPurpose::Images
        | DialogPurpose::Locate(_)
        | DialogPurpose::Design(_)
        | DialogPurpose::Imagery
        | DialogPurpose::CorePoints => None,
        DialogPurpose::Merge => Some(("merged", "")),
        DialogPurpose::Picture => Some(("picture", "png")),
        DialogPurpose::Plot(kind) => Some(("plot", kind.extension())),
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

fn suits_the_system(purpose: &DialogPurpose) -> bool {
    let has_options =
        writer_for(purpose).is_some_and(|writer| writer.takes_spacing || writer.takes_max_error);
    let may_be_no_file = matches!(
        purpose,
        DialogPurpose::OpenAnything | DialogPurpose::Imagery | DialogPurpose::Locate(_)
    );
    !has_options && !may_be_no_file && !is_for_a_folder(purpose)
}

pub struct FileDialog {
    purpose: DialogPurpose,
    folder: PathBuf,
    listing: Option<Task<Vec<Listed>>>,
    places: Vec<(&'static str, PathBuf)>,
    shows_all_files: bool,
    /// The name of a folder to make.
    new_folder: Option<String>,
    trouble: Option<String>,
    typed: String,
    marked: Vec<String>,
    /// The file that the user has been told exists.
    replacing: Option<PathBuf>,
    /// With when it was asked.
    system: Option<(Instant, Task<Vec<PathBuf>>)>,
    /// The field is to take the keys, with the stem of its name selected.
    wants_focus: bool,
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
            places: file_list::places(),
            shows_all_files: false,
            new_folder: None,
            trouble: None,
            typed,
            marked: Vec::new(),
            replacing: None,
            system: None,
            wants_focus: true,
            length: None,
            merge: MergeOptions::default(),
        }
    }

    fn enter(&mut self, folder: PathBuf) {
        self.folder = folder;
        self.listing = None;
        self.marked = Vec::new();
        self.wants_focus = true;
    }

    fn ask_the_system(&mut self, waker: &Waker) {
        let dialog = rfd::FileDialog::new()
            .set_title(title(&self.purpose))
            .set_directory(&self.folder)
            .set_file_name(&self.typed);
        let is_saving = suggested_name(&self.purpose).is_some();
        let task = Task::spawn(waker, move |_| {
            Ok(if is_saving {
                dialog.save_file().into_iter().collect()
            } else {
                dialog.pick_files().unwrap_or_default()
            })
        });
        self.system = Some((Instant::now(), task));
    }

    /// While the system's dialog is up.
    fn wait_for_the_system(&mut self, ui: &mut Ui) -> Option<Vec<PathBuf>> {
        ui.label("Choose in the system's dialog.");
        let gives_up = ui.button("Use the built-in one").clicked();
        let (asked, task) = self
            .system
            .take_if(|(_, task)| gives_up || task.is_done())?;
        let paths = task
            .value()
            .filter(|paths| !paths.is_empty() || asked.elapsed() > LEAST_ANSWER_TIME)?
            .clone();
        self.folder = paths
            .first()
            .and_then(|path| path.parent())
            .unwrap_or(&self.folder)
            .to_owned();
        match &paths[..] {
            // It has asked about replacing that name, but not one with our extension added.
            [path]
                if suggested_name(&self.purpose).is_some()
                    && let Some(typed) = path.to_str() =>
            {
                self.typed = typed.to_owned();
                self.replacing = Some(path.clone());
                self.choice()
            }
            _ => Some(paths),
        }
    }

    /// Returns the choice once it is made; an empty one cancels.
    fn ui(&mut self, ui: &mut Ui, state: &AppState) -> Option<Vec<PathBuf>> {
        if self.system.is_some() {
            return self.wait_for_the_system(ui);
        }
        let is_saving = suggested_name(&self.purpose).is_some();
        ui.set_width(WIDTH.min(ui.ctx().content_rect().width() - 40.0));
        ui.heading(title(&self.purpose));
        self.folder_row(ui, is_saving);
        let is_double_clicked = self.entries(ui, is_saving, &state.waker);
        self.options(ui, state);
        let is_entered = self.name_field(ui, is_saving);
        if self.replacing.is_some() {
            warning(ui, "This file exists. Save again to replace it.");
        } else if let Some(text) = &self.trouble {
            warning(ui, text);
        }
        let verb = match (
            is_saving,
            self.typed.trim().is_empty() && self.marked.is_empty(),
        ) {
            (true, _) => "Save",
            (false, true) => "Open this folder",
            (false, false) => "Open",
        };
        let [is_confirmed, is_cancelled] = ui
            .horizontal(|ui| {
                let answers = [verb, "Cancel"].map(|label| ui.button(label).clicked());
                if ui
                    .checkbox(&mut self.shows_all_files, "All files")
                    .changed()
                {
                    self.listing = None;
                    self.wants_focus = true;
                }
                answers
            })
            .inner;
        is_cancelled.then(Vec::new).or_else(|| {
            (is_confirmed || is_entered || is_double_clicked)
                .then(|| self.choice())
                .flatten()
        })
    }

    fn folder_row(&mut self, ui: &mut Ui, is_saving: bool) {
        ui.horizontal(|ui| {
            if ui.button("Up").clicked()
                && let Some(parent) = self.folder.parent()
            {
                self.enter(parent.to_owned());
            }
            let id = Id::unique("new folder");
            if is_saving && ui.button("New folder").clicked() {
                self.new_folder = Some(String::new());
                return focus_and_select(ui, id, 0);
            }
            let Some(name) = &mut self.new_folder else {
                return drop(
                    ui.add(egui::Label::new(self.folder.display().to_string()).truncate()),
                );
            };
            let field = ui.add(
                TextEdit::singleline(name)
                    .id(id)
                    .hint_text("Its name, and Enter"),
            );
            let folder = self.folder.join(name.trim());
            if field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)) {
                self.trouble = std::fs::create_dir(&folder)
                    .err()
                    .map(|cause| format!("{}: {cause}", folder.display()));
                if self.trouble.is_none() {
                    self.enter(folder);
                }
                ui.input_mut(|input| input.consume_key(egui::Modifiers::NONE, Key::Enter));
                self.wants_focus = true;
            }
            self.new_folder.take_if(|_| field.lost_focus());
        });
    }

    fn options(&mut self, ui: &mut Ui, state: &AppState) {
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
    }

    /// Returns whether Enter was pressed in it.
    fn name_field(&mut self, ui: &mut Ui, is_saving: bool) -> bool {
        let hint = match self.purpose {
            DialogPurpose::Imagery => "An image, a folder of tiles, or an address with {z}/{x}/{y}",
            _ if is_for_a_folder(&self.purpose) => "The name of a new folder",
            _ if is_saving => "File name",
            _ => "A path or an http(s) address",
        };
        let id = Id::unique("file name");
        // The first pass only finds the dialog's size.
        if !ui.is_sizing_pass() && std::mem::take(&mut self.wants_focus) {
            focus_and_select(
                ui,
                id,
                self.typed
                    .chars()
                    .take_while(|&letter| letter != '.')
                    .count(),
            );
        }
        let field = ui
            .add(
                TextEdit::singleline(&mut self.typed)
                    .id(id)
                    .hint_text(hint)
                    .desired_width(f32::INFINITY),
            )
            .accessible_name("Path");
        if field.changed() {
            self.marked = Vec::new();
            self.replacing = None;
        }
        let is_entered = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
        if is_entered {
            field.request_focus();
        }
        is_entered
    }

    /// Returns whether a file was double-clicked.
    fn entries(&mut self, ui: &mut Ui, is_saving: bool, waker: &Waker) -> bool {
        let extension = suggested_name(&self.purpose).map(|(_, extension)| extension);
        let is_filtered = !self.shows_all_files
            && (is_saving
                || matches!(
                    self.purpose,
                    DialogPurpose::Open | DialogPurpose::OpenAnything
                ));
        let is_wanted = move |name: &str| {
            !is_filtered
                || extension.map_or_else(
                    || has_readable_name(name),
                    |extension| name.to_lowercase().ends_with(extension),
                )
        };
        let listing = self
            .listing
            .get_or_insert_with(|| file_list::read(&self.folder, waker, is_wanted));
        let options_height = if self.purpose == DialogPurpose::Merge {
            MERGE_OPTIONS_HEIGHT
        } else {
            0.0
        };
        let height = (ui.ctx().content_rect().height() - HEIGHT_ROUND_LIST - options_height)
            .clamp(LIST_HEIGHTS[0], LIST_HEIGHTS[1]);
        match file_list::show(
            ui,
            &self.places,
            &self.folder,
            listing.value().map_or(&[], Vec::as_slice),
            &self.marked,
            height,
        ) {
            Some(Chosen::Place(folder)) => self.enter(folder),
            Some(Chosen::Entry(Listed { name, bytes: None }, true)) => {
                self.enter(self.folder.join(name))
            }
            Some(Chosen::Entry(
                Listed {
                    name,
                    bytes: Some(_),
                },
                is_twice,
            )) if is_saving => {
                self.typed = name;
                return is_twice;
            }
            Some(Chosen::Entry(Listed { name, .. }, is_twice)) if !is_saving => {
                let is_adding = ui.input(|input| input.modifiers.command || input.modifiers.shift);
                self.marked.retain(|other| is_adding && *other != name);
                self.marked.push(name);
                self.typed.clear();
                return is_twice;
            }
            _ => {}
        }
        false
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
        let is_typed = !typed.as_os_str().is_empty();
        // With nothing typed, it is this folder that is opened.
        if path.is_dir()
            && !is_for_a_folder(&self.purpose)
            && (is_typed || suggested_name(&self.purpose).is_some())
        {
            self.enter(path);
            self.typed.clear();
            return None;
        }
        if let Some((_, extension)) = suggested_name(&self.purpose)
            && !is_for_a_folder(&self.purpose)
        {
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
        Some(vec![if is_typed { path } else { self.folder.clone() }])
    }
}

/// `shown` follows what the state asks for.
pub fn show(
    context: &egui::Context,
    shown: &mut Option<FileDialog>,
    state: &AppState,
    commands: &mut Commands,
    uses_system: bool,
) {
    shown.take_if(|dialog| Some(&dialog.purpose) != state.dialog.as_ref());
    let Some(purpose) = &state.dialog else {
        return;
    };
    let dialog = shown.get_or_insert_with(|| {
        let mut dialog = FileDialog::new(purpose.clone(), &state.preferences.folder);
        if uses_system && suits_the_system(purpose) {
            dialog.ask_the_system(&state.waker);
        }
        dialog
    });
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
    super::focus::release(context);
}
