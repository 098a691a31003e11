//! The file dialog's places, and its list of a folder.

use std::path::{Path, PathBuf};

use egui::{Button, RichText, ScrollArea, Ui};

use crate::app::state::{Task, Waker};
use crate::base::units::fixed;
use crate::store::Location;

const ROW_HEIGHT: f32 = 20.0;
const PLACES_WIDTH: f32 = 104.0;

#[derive(Clone)]
pub struct Listed {
    pub name: String,
    /// `None` for a folder.
    pub bytes: Option<u64>,
}

pub enum Chosen {
    Place(PathBuf),
    /// With whether it was clicked twice.
    Entry(Listed, bool),
}

/// In the background, since a network drive may be slow. Folders come first.
pub fn read(
    folder: &Path,
    waker: &Waker,
    is_wanted: impl Fn(&str) -> bool + Send + 'static,
) -> Task<Vec<Listed>> {
    let folder = folder.to_owned();
    Task::spawn(waker, move |_| {
        let mut entries = Location::on_disk(&folder).list();
        entries.retain(|entry| entry.is_folder || is_wanted(&entry.name));
        entries.sort_by_key(|entry| (!entry.is_folder, entry.name.to_lowercase()));
        let size = |name: &str| folder.join(name).metadata().map_or(0, |facts| facts.len());
        Ok(entries
            .into_iter()
            .map(|entry| Listed {
                bytes: (!entry.is_folder).then(|| size(&entry.name)),
                name: entry.name,
            })
            .collect())
    })
}

pub fn places() -> Vec<(&'static str, PathBuf)> {
    let all = [
        ("Home", dirs::home_dir()),
        ("Desktop", dirs::desktop_dir()),
        ("Documents", dirs::document_dir()),
        ("Downloads", dirs::download_dir()),
        ("Start folder", std::env::current_dir().ok()),
    ];
    all.into_iter()
        .filter_map(|(name, folder)| Some((name, folder?)))
        .collect()
}

fn size_text(bytes: u64) -> String {
    let units = [("GB", 1e9), ("MB", 1e6), ("kB", 1e3)];
    let unit = units.into_iter().find(|&(_, size)| bytes as f64 >= size);
    unit.map_or(format!("{bytes} B"), |(name, size)| {
        format!("{} {name}", fixed(bytes as f64 / size, 1))
    })
}

pub fn show(
    ui: &mut Ui,
    places: &[(&str, PathBuf)],
    folder: &Path,
    entries: &[Listed],
    marked: &[String],
    height: f32,
) -> Option<Chosen> {
    let mut chosen: Option<Chosen> = None;
    ui.horizontal_top(|ui| {
        ui.vertical(|ui| {
            ui.set_width(PLACES_WIDTH);
            for (name, place) in places {
                if ui.selectable_label(place == folder, *name).clicked() {
                    chosen = Some(Chosen::Place(place.clone()));
                }
            }
        });
        let area = ScrollArea::vertical()
            .id_salt(folder)
            .min_scrolled_height(height)
            .max_height(height)
            .auto_shrink(false);
        egui::Frame::canvas(ui.style())
            .inner_margin(4.0)
            .show(ui, |ui| {
                ui.vertical(|ui| {
                    area.show_rows(ui, ROW_HEIGHT, entries.len(), |ui, range| {
                        for entry in &entries[range] {
                            let name = format!(
                                "{}{}",
                                entry.name,
                                if entry.bytes.is_none() { "/" } else { "" }
                            );
                            let size =
                                RichText::new(entry.bytes.map(size_text).unwrap_or_default())
                                    .weak();
                            let item = Button::selectable(marked.contains(&entry.name), name)
                                .right_text(size)
                                .truncate();
                            let item = ui.add(item.min_size(egui::vec2(
                                ui.available_width() - super::widgets::SCROLL_BAR_CLEARANCE,
                                ROW_HEIGHT,
                            )));
                            if item.clicked() {
                                let is_entered = item.has_focus()
                                    && ui.input(|input| input.key_pressed(egui::Key::Enter));
                                chosen = Some(Chosen::Entry(
                                    entry.clone(),
                                    item.double_clicked() || is_entered,
                                ));
                            }
                        }
                        super::focus::keep_in_sight(ui);
                    })
                })
            });
    });
    chosen
}
