//! One row of the scene's tree, and the headings of its sections.

use egui::{
    Align2, Color32, FontId, Id, Key, Rect, Response, Role, Sense, TextEdit, Ui, Vec2, WidgetInfo,
    pos2, vec2,
};

use super::icons::{self, Icon};
use crate::app::commands::{Command, Commands};
use crate::app::state::{AppState, Renamed};

pub const HEIGHT: f32 = 22.0;
const INDENT: f32 = 12.0;
const CELL: f32 = 20.0;
const ICON_SIDE: f32 = 15.0;
const TEXT_SIZE: f32 = 13.0;
const VALUE_SIZE: f32 = 12.0;
/// Of the room for both, the value takes no more.
const MOST_VALUE_SHARE: f32 = 0.62;
const THUMBNAIL: Vec2 = vec2(56.0, 31.5);
const SCROLL_BAR_CLEARANCE: f32 = 6.0;

#[derive(Default)]
pub struct TreeRow<'a> {
    pub name: &'a str,
    pub depth: usize,
    /// For a row that has others under it.
    pub is_open: Option<bool>,
    pub is_shown: Option<bool>,
    pub icon: Option<(Icon, Option<Color32>)>,
    /// With the picture, if there is one yet.
    pub thumbnail: Option<Option<egui::TextureId>>,
    pub value: &'a str,
    pub warning: Option<&'a str>,
    pub is_selected: bool,
    pub renamed_as: Option<Renamed>,
}

pub struct RowResponse {
    pub response: Response,
    pub toggled_eye: bool,
    pub new_name: Option<String>,
}

/// Names that differ at their ends alone can still be told apart.
fn cut_in_the_middle(ui: &Ui, text: &str, font: &FontId, width: f32) -> String {
    let width_of = |text: &str| {
        ui.painter()
            .layout_no_wrap(text.to_owned(), font.clone(), Color32::PLACEHOLDER)
            .size()
            .x
    };
    let letters: Vec<char> = text.chars().collect();
    let whole = width_of(text);
    if whole <= width {
        return text.to_owned();
    }
    let likely = (letters.len() as f32 * width / whole) as usize;
    let shortened = |kept: usize| -> String {
        letters[..kept / 2]
            .iter()
            .chain(&['…'])
            .chain(&letters[letters.len() - kept.div_ceil(2)..])
            .collect()
    };
    (0..=likely)
        .rev()
        .map(shortened)
        .find(|text| width_of(text) <= width)
        .unwrap_or_default()
}

/// Returns the new name once the field is left, unless Esc left it.
fn rename(
    ui: &mut Ui,
    rect: Rect,
    name: &str,
    row: &Renamed,
    commands: &mut Commands,
) -> Option<String> {
    let id = Id::unique(("new name", row));
    let known: Option<String> = ui.data(|data| data.get_temp(id));
    let mut text = known.clone().unwrap_or_else(|| name.to_owned());
    if known.is_none() {
        super::widgets::focus_and_select(ui, id, name.chars().count());
    }
    let field = ui
        .place(rect, TextEdit::singleline(&mut text).id(id))
        .accessible_name("New name");
    if known.is_none() || field.has_focus() {
        ui.data_mut(|data| _ = data.insert_temp(id, text));
        return None;
    }
    ui.data_mut(|data| data.remove::<String>(id));
    commands.push(Command::Rename(None));
    (!ui.input(|input| input.key_pressed(Key::Escape)) && text != name)
        .then(|| text.trim().to_owned())
}

impl TreeRow<'_> {
    pub fn show(self, ui: &mut Ui, state: &AppState, commands: &mut Commands) -> RowResponse {
        let height = if self.thumbnail.is_some() {
            THUMBNAIL.y + 4.0
        } else {
            HEIGHT
        };
        let (rect, response) = ui.allocate_exact_size(
            vec2(ui.available_width() - SCROLL_BAR_CLEARANCE, height),
            Sense::click(),
        );
        let mut answer = RowResponse {
            response,
            toggled_eye: false,
            new_name: None,
        };
        let renamed = self
            .renamed_as
            .as_ref()
            .filter(|&row| state.switches.renaming.as_ref() == Some(row));
        // A tunnel may have thousands, so those scrolled out of sight only take their space.
        if !ui.is_rect_visible(rect) && renamed.is_none() {
            return answer;
        }
        let response = &answer.response;
        let spoken = || {
            if self.value.is_empty() {
                self.name.to_owned()
            } else {
                format!("{}: {}", self.name, self.value)
            }
        };
        response
            .widget_info(|| WidgetInfo::selected(Role::Button, true, self.is_selected, spoken()));
        let visuals = ui.visuals().clone();
        let mut ink = if self.is_shown == Some(false) {
            visuals.weak_text_color()
        } else {
            visuals.text_color()
        };
        if self.is_selected {
            ui.painter()
                .rect_filled(rect, 4.0, visuals.selection.bg_fill);
            ink = visuals.selection.stroke.color;
        } else if response.contains_pointer() {
            ui.painter().rect_filled(
                rect,
                4.0,
                visuals.widgets.hovered.weak_bg_fill.gamma_multiply(0.6),
            );
        }

        let mut left = rect.left() + INDENT * self.depth as f32;
        let mut cell = |width: f32| {
            left += width;
            Rect::from_min_max(pos2(left - width, rect.top()), pos2(left, rect.bottom()))
        };
        if let Some(is_open) = self.is_open {
            let fold = if is_open {
                icons::OPEN_FOLD
            } else {
                icons::CLOSED_FOLD
            };
            fold.paint(ui.painter(), cell(INDENT).center(), INDENT, ink);
        }
        if let Some(is_shown) = self.is_shown {
            let eye = ui.interact(cell(CELL), response.id.with("eye"), Sense::click());
            eye.widget_info(|| {
                WidgetInfo::selected(
                    Role::CheckBox,
                    true,
                    is_shown,
                    format!("Show {}", self.name),
                )
            });
            let icon = if is_shown {
                icons::EYE
            } else {
                icons::CLOSED_EYE
            };
            icon.paint(
                ui.painter(),
                eye.rect.center(),
                ICON_SIDE,
                if eye.hovered() {
                    visuals.strong_text_color()
                } else {
                    ink
                },
            );
            answer.toggled_eye = eye
                .on_hover_text("Show or hide; with Alt, show it alone")
                .clicked();
        }
        if let Some((icon, colour)) = self.icon {
            icon.paint(
                ui.painter(),
                cell(CELL).center(),
                ICON_SIDE,
                colour.unwrap_or(ink),
            );
        }
        if let Some(texture) = self.thumbnail {
            let place = Rect::from_center_size(cell(THUMBNAIL.x + 8.0).center(), THUMBNAIL);
            match texture {
                Some(texture) => egui::Image::new((texture, THUMBNAIL)).paint_at(ui, place),
                None => icons::CAMERA.paint(
                    ui.painter(),
                    place.center(),
                    icons::SIDE,
                    visuals.weak_text_color(),
                ),
            }
        }
        let mut rest = rect.with_min_x(left + 2.0).with_max_x(rect.right() - 4.0);
        if let Some(row) = renamed {
            answer.new_name = rename(ui, rest, self.name, row, commands);
            return answer;
        }
        if let Some(warning) = self.warning {
            let badge = ui.interact(
                rest.with_min_x(rest.right() - ICON_SIDE),
                response.id.with("badge"),
                Sense::hover(),
            );
            icons::WARNING.paint(
                ui.painter(),
                badge.rect.center(),
                ICON_SIDE - 2.0,
                visuals.warn_fg_color,
            );
            badge.widget_info(|| WidgetInfo::labeled(Role::Label, true, warning));
            badge.on_hover_text(warning);
            rest.max.x -= CELL;
        }
        if !self.value.is_empty() {
            let font = FontId::proportional(VALUE_SIZE);
            let value = cut_in_the_middle(ui, self.value, &font, rest.width() * MOST_VALUE_SHARE);
            rest.max.x = ui
                .painter()
                .text(rest.right_center(), Align2::RIGHT_CENTER, value, font, ink)
                .left()
                - 6.0;
        }
        let font = FontId::proportional(TEXT_SIZE);
        ui.painter().text(
            rest.left_center(),
            Align2::LEFT_CENTER,
            cut_in_the_middle(ui, self.name, &font, rest.width()),
            font,
            ink,
        );
        answer
    }
}

/// A heading that folds its section, with controls from the right. Returns whether it is open.
pub fn section(
    ui: &mut Ui,
    title: &str,
    is_folded: &mut bool,
    controls: impl FnOnce(&mut Ui),
) -> bool {
    ui.horizontal(|ui| {
        ui.set_height(HEIGHT + 2.0);
        ui.spacing_mut().item_spacing.x = 0.0;
        let (arrow, _) = ui.allocate_exact_size(Vec2::splat(INDENT), Sense::hover());
        let fold = if *is_folded {
            icons::CLOSED_FOLD
        } else {
            icons::OPEN_FOLD
        };
        fold.paint(
            ui.painter(),
            arrow.center(),
            INDENT,
            ui.visuals().weak_text_color(),
        );
        *is_folded ^= ui
            .add(egui::Button::new(egui::RichText::new(title).strong()).frame_when_inactive(false))
            .clicked();
        ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), controls);
    });
    !*is_folded
}

/// Rows with no gaps, no higher in all than this.
pub fn list(ui: &mut Ui, name: &str, height: f32, fills_it: bool, rows: impl FnOnce(&mut Ui)) {
    let area = egui::ScrollArea::vertical()
        .id_salt(name)
        .min_scrolled_height(HEIGHT)
        .max_height(height.max(HEIGHT));
    area.auto_shrink([false, !fills_it]).show(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        rows(ui);
        super::focus::keep_in_sight(ui);
    });
}
