//! The list of views: those that the user has kept, and those that the data brings.

use std::sync::Arc;

use egui::{TextureHandle, TextureOptions, Ui};

use super::tree_row::TreeRow;
use super::widgets::load_texture;
use crate::app::commands::{BookmarkEdit, CameraMove, Command, Commands, Edit};
use crate::app::state::{AppState, Renamed};
use crate::model::Image;
use crate::scene::Bookmark;

pub const ROW_HEIGHT: f32 = 35.5;

#[derive(Default)]
pub struct Views {
    textures: Vec<(Arc<Image>, TextureHandle)>,
}

impl Views {
    fn texture(&mut self, ui: &Ui, image: &Arc<Image>) -> egui::TextureId {
        if let Some((_, texture)) = self
            .textures
            .iter()
            .find(|(known, _)| Arc::ptr_eq(known, image))
        {
            return texture.id();
        }
        // The state has let go of those that no view has any more.
        self.textures
            .retain(|(known, _)| Arc::strong_count(known) > 1);
        let texture = load_texture(ui.ctx(), image, TextureOptions::LINEAR);
        self.textures.push((image.clone(), texture.clone()));
        texture.id()
    }

    pub fn show(
        &mut self,
        ui: &mut Ui,
        state: &AppState,
        commands: &mut Commands,
        views: &[Bookmark],
    ) {
        for (index, view) in views.iter().enumerate() {
            let is_own = index < state.scene.bookmarks.len();
            let image = state
                .pictures
                .thumbnail(&view.camera)
                .and_then(Option::as_ref);
            let thumbnail = Some(image.map(|image| self.texture(ui, image)));
            let row = TreeRow {
                name: &view.name,
                thumbnail,
                renamed_as: is_own.then_some(Renamed::View(index)),
                ..TreeRow::default()
            };
            let answer = row.show(ui, state, commands);
            if let Some(name) = answer.new_name.filter(|name| !name.is_empty()) {
                commands.push(Edit::Bookmark(BookmarkEdit::Rename(index, name)));
            } else if answer.response.clicked() {
                commands.push(CameraMove::GoTo(view.camera));
            }
            if is_own {
                answer.response.context_menu(|ui| {
                    if ui.button("Rename").clicked() {
                        commands.push(Command::Rename(Some(Renamed::View(index))));
                    }
                    if ui.button("Delete").clicked() {
                        commands.push(Edit::Bookmark(BookmarkEdit::Remove(index)));
                    }
                });
            }
        }
    }
}
