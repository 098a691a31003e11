//! What an empty window shows: Open, a place to drop files, recent scenes and three demos.

use egui::{
    Align2, Button, FontId, RichText, ScrollArea, Sense, Shape, Stroke, TextureHandle,
    TextureOptions, Ui, Vec2, vec2,
};

use super::buttons::button;
use super::widgets::{heading, load_texture};
use super::words::words;
use crate::app::commands::Commands;
use crate::app::state::{Action, AppState};
use crate::formats::images::{self, BitDepthScaling};
use crate::samples::Sample;

const MOST_WIDTH: f32 = 720.0;
const USUAL_HEIGHT: f32 = 520.0;
const MARGIN: f32 = 24.0;
const CARD_GAP: f32 = 12.0;
const MOST_RECENT: usize = 6;
const DEMOS: [(Sample, &[u8]); 3] = [
    (
        Sample::Rover,
        include_bytes!("../../../assets/demo-rover.jpg"),
    ),
    (
        Sample::Tunnel,
        include_bytes!("../../../assets/demo-tunnel.jpg"),
    ),
    (
        Sample::Raster,
        include_bytes!("../../../assets/demo-raster.jpg"),
    ),
];

#[derive(Default)]
pub struct StartPage {
    pictures: Option<[Option<TextureHandle>; 3]>,
}

impl StartPage {
    pub fn show(
        &mut self,
        ui: &mut Ui,
        state: &AppState,
        commands: &mut Commands,
        takes_drops: bool,
    ) {
        if let Some((name, _)) = state.opening.current() {
            ui.centered_and_justified(|ui| ui.heading(format!("Opening {name}…")));
            return;
        }
        let room = ui.available_size();
        let width = MOST_WIDTH.min(room.x - 2.0 * MARGIN);
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            ui.add_space(((room.y - USUAL_HEIGHT) / 2.0).max(CARD_GAP));
            ui.horizontal(|ui| {
                ui.add_space((room.x - width) / 2.0);
                ui.vertical(|ui| {
                    ui.set_width(width);
                    drop_zone(ui, state, commands, takes_drops);
                    recent(ui, state, commands);
                    heading(ui, "Demos, on synthetic data");
                    self.demos(ui, commands);
                });
            });
            super::focus::keep_in_sight(ui);
        });
    }

    fn demos(&mut self, ui: &mut Ui, commands: &mut Commands) {
        let load = |(_, bytes): (Sample, &[u8])| {
            Some(load_texture(
                ui.ctx(),
                &images::decode(bytes, BitDepthScaling::FullRange).ok()?,
                TextureOptions::LINEAR,
            ))
        };
        let pictures = self.pictures.get_or_insert_with(|| DEMOS.map(load));
        let width = (ui.available_width() - 2.0 * CARD_GAP) / 3.0;
        let picture_size = vec2(width, width * 9.0 / 16.0);
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = CARD_GAP;
            for ((sample, _), picture) in DEMOS.iter().zip(pictures) {
                let (name, help) = words(Action::Demo(*sample));
                let (rect, card) =
                    ui.allocate_exact_size(picture_size + Vec2::Y * 28.0, Sense::click());
                card.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Button, true, name));
                ui.painter()
                    .rect_filled(rect, 6.0, ui.style().interact(&card).weak_bg_fill);
                if let Some(picture) = picture {
                    let top = egui::CornerRadius {
                        nw: 6,
                        ne: 6,
                        sw: 0,
                        se: 0,
                    };
                    egui::Image::new(&*picture)
                        .corner_radius(top)
                        .paint_at(ui, egui::Rect::from_min_size(rect.min, picture_size));
                }
                ui.painter().text(
                    rect.left_bottom() + vec2(10.0, -14.0),
                    Align2::LEFT_CENTER,
                    name,
                    FontId::proportional(14.0),
                    ui.visuals().strong_text_color(),
                );
                if card
                    .on_hover_text(help)
                    .on_hover_cursor(egui::CursorIcon::PointingHand)
                    .clicked()
                {
                    commands.push(Action::Demo(*sample));
                }
            }
        });
    }
}

fn drop_zone(ui: &mut Ui, state: &AppState, commands: &mut Commands, takes_drops: bool) {
    let zone = egui::Frame::NONE.inner_margin(MARGIN).show(ui, |ui| {
        ui.vertical_centered(|ui| {
            ui.label(
                RichText::new(if takes_drops {
                    "Drop terrain here"
                } else {
                    "Open terrain"
                })
                .size(24.0)
                .strong(),
            );
            ui.weak(crate::formats::readable_titles());
            ui.add_space(8.0);
            if ui
                .add(
                    Button::new(RichText::new("Open files…").size(15.0))
                        .selected(true)
                        .min_size(vec2(180.0, 32.0)),
                )
                .clicked()
            {
                commands.push(Action::Open);
            }
            button(ui, state, commands, Action::OpenFolder);
        });
    });
    let rect = zone.response.rect;
    let corners = [
        rect.left_top(),
        rect.right_top(),
        rect.right_bottom(),
        rect.left_bottom(),
        rect.left_top(),
    ];
    ui.painter().extend(Shape::dashed_line(
        &corners,
        Stroke::new(1.0, ui.visuals().weak_text_color()),
        7.0,
        5.0,
    ));
    ui.add_space(8.0);
}

fn recent(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    let files = &state.work.recent_files;
    if !files.is_empty() {
        heading(ui, "Recent");
        ui.horizontal_wrapped(|ui| {
            super::menus::recent(ui, &files[..files.len().min(MOST_RECENT)], commands)
        });
        ui.add_space(8.0);
    }
}
