//! What one layer holds, and which of it is in use.

use std::collections::HashMap;
use std::sync::Arc;

use clap::ValueEnum;
use egui::{CollapsingHeader, ComboBox, Grid, RichText, TextureHandle, TextureOptions, Ui, vec2};

use super::buttons::{button, labelled_button};
use super::guides::cameras_in_view;
use super::messages::warning_with_remedy;
use super::widgets::{edit_settings, load_texture, progress_bar, row, rows, slider, warning};
use crate::app::commands::{CameraMove, Commands};
use crate::app::state::{Action, AppState, Task, Waker};
use crate::base::units::{fixed, grouped, megabytes, metres, vector};
use crate::model::{Description, Layer, LodRule, Texture};
use crate::ops::{self, DescribeRequest};
use crate::render::{Shading, level_colour};
use crate::report::detail_rows;
use crate::scene::Settings;

const THUMBNAIL_SIDE: f32 = 56.0;
const MOST_TEXTURES: usize = 200;

const THUMBNAIL_PIXELS: u32 = 160;

#[derive(Default)]
pub struct Inspector {
    /// Read in the background, for the layer with this id.
    description: Option<(u64, Task<Description>)>,
    thumbnails: Thumbnails,
}

/// By texture id, each with the size of the whole image. One is decoded at a time.
#[derive(Default)]
struct Thumbnails(HashMap<u64, Task<(TextureHandle, [u32; 2])>>);

impl Inspector {
    pub fn show(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        let Some(layer) = state.chosen_layer() else {
            return;
        };
        ui.add(
            egui::Label::new(RichText::new(state.scene.settings.label_of(&layer.name)).strong())
                .wrap(),
        );
        rows(
            ui,
            &[
                ("format", layer.format.to_string()),
                ("from", layer.location.clone()),
            ],
        );
        for text in layer.diagnostics.list() {
            warning_with_remedy(ui, state, commands, &text);
        }
        edit_settings(state, commands, |settings| own_look(ui, settings, layer));
        ui.horizontal(|ui| {
            button(ui, state, commands, Action::FrameSelection);
            button(ui, state, commands, Action::Rename);
            labelled_button(ui, state, commands, Action::Delete, "Remove");
        });
        cameras(ui, state, commands, state.switches.frusta);
        CollapsingHeader::new("Details").show_unindented(ui, |ui| self.details(ui, state, layer));
    }

    fn details(&mut self, ui: &mut Ui, state: &AppState, layer: &Arc<Layer>) {
        if self
            .description
            .take_if(|(id, _)| *id != layer.id)
            .is_some()
        {
            self.thumbnails = Thumbnails::default();
        }
        let (_, task) = self.description.get_or_insert_with(|| {
            (
                layer.id,
                describe_in_background(layer.clone(), &state.waker),
            )
        });
        let description = match task.result() {
            None => return progress_bar(ui, &task.progress),
            Some(Err(cause)) => return warning(ui, &cause.to_string()),
            Some(Ok(description)) => description,
        };
        section("Levels of detail").show_unindented(ui, |ui| levels(ui, state, layer, description));
        section("Header").show_unindented(ui, |ui| header(ui, layer, description));
        section("Streaming").show_unindented(ui, |ui| streaming(ui, state, layer));
        self.thumbnails
            .show(ui, &description.textures, &state.waker);
    }
}

fn own_look(ui: &mut Ui, settings: &mut Settings, layer: &Layer) {
    const FIRST_TINT: [u8; 4] = [255, 170, 120, 255];
    let known = settings
        .looks()
        .get(&layer.name)
        .copied()
        .unwrap_or_default();
    let mut look = known;
    if !layer.colouring.is_scan {
        let mut opacity = Some(look.opacity);
        slider(ui, "opacity", &mut opacity, 1.0, 0.0..=1.0, "");
        look.opacity = opacity.unwrap_or(1.0);
    }
    row(ui, "tint", |ui| {
        let mut has_tint = look.tint.is_some();
        if ui
            .checkbox(&mut has_tint, ())
            .accessible_name("Tint")
            .changed()
        {
            look.tint = has_tint.then_some(FIRST_TINT);
        }
        if let Some(colour) = look.tint.as_mut().and_then(|tint| tint.first_chunk_mut()) {
            ui.color_edit_button_srgb(colour);
        }
    });
    let name =
        |mode: Option<Shading>| mode.map_or("As the scene".to_owned(), |mode| mode.to_string());
    row(ui, "shading", |ui| {
        ComboBox::from_id_salt("own shading")
            .selected_text(name(look.shading))
            .show_ui(ui, |ui| {
                let modes = Shading::value_variants()
                    .iter()
                    .copied()
                    .filter(|&mode| mode != Shading::Deviation);
                for mode in [None].into_iter().chain(modes.map(Some)) {
                    ui.selectable_value(&mut look.shading, mode, name(mode));
                }
            })
    });
    if look != known {
        settings.set_look(&layer.name, look);
    }
}

fn describe_in_background(layer: Arc<Layer>, waker: &Waker) -> Task<Description> {
    Task::spawn(waker, move |feedback| {
        Ok(ops::describe_layer(&layer, DescribeRequest::default(), feedback)?.description)
    })
}

fn section(title: &str) -> CollapsingHeader {
    CollapsingHeader::new(title).default_open(true)
}

fn cameras(ui: &mut Ui, state: &AppState, commands: &mut Commands, draws_frusta: bool) {
    let cameras = cameras_in_view(state);
    if cameras.is_empty() && !draws_frusta {
        return;
    }
    CollapsingHeader::new("Projection cameras in view").show_unindented(ui, |ui| {
        for (name, projector) in cameras {
            ui.horizontal(|ui| {
                if ui.small_button("Look through").clicked() {
                    commands.push(CameraMove::LookThrough(projector.camera()));
                }
                ui.add(egui::Label::new(name).truncate());
            });
        }
    });
}

fn header(ui: &mut Ui, layer: &Layer, description: &Description) {
    let mut fields = vec![(
        "format".to_owned(),
        format!("{}, {} frame", layer.format, layer.frame.name()),
    )];
    if let Some(bounds) = description.bounds.non_empty() {
        let corners = [("from", bounds.min), ("to", bounds.max)];
        fields.extend(
            corners.map(|(label, corner)| (label.to_owned(), format!("{} m", vector(corner)))),
        );
    }
    fields.extend(detail_rows(layer, description));
    rows(ui, &fields);
}

fn levels(ui: &mut Ui, state: &AppState, layer: &Layer, description: &Description) {
    let in_use = state
        .last_frame
        .list
        .levels(&state.scene.layer_set(), layer);
    let count = |count: Option<usize>| count.map_or_else(|| "–".to_owned(), grouped);
    Grid::new("levels")
        .striped(true)
        .min_col_width(20.0)
        .spacing(vec2(5.0, 1.0))
        .show(ui, |ui| {
            for title in ["level", "patches", "triangles", "points", "threshold"] {
                ui.weak(title);
            }
            ui.end_row();
            for (index, level) in description.levels.iter().enumerate() {
                let used =
                    in_use.is_some_and(|[coarsest, finest]| (coarsest..=finest).contains(&index));
                let [red, green, blue, _] = level_colour(index);
                let name = RichText::new(if used {
                    format!("{index} in use")
                } else {
                    index.to_string()
                });
                ui.label(
                    name.color(
                        egui::Color32::from_rgb(red, green, blue)
                            .lerp_to_gamma(ui.visuals().text_color(), 0.3),
                    ),
                );
                let threshold = level.threshold.map_or_else(
                    || "–".to_owned(),
                    |distance| format!("{} m", fixed(distance, 2)),
                );
                for cell in [
                    count(level.patches),
                    count(level.triangles),
                    count(level.points),
                    threshold,
                ] {
                    ui.label(if used {
                        RichText::new(cell).strong()
                    } else {
                        RichText::new(cell).weak()
                    });
                }
                ui.end_row();
            }
        });
    // Thresholds are measured from the centre that the source names; anything else from the nearest
    // terrain.
    let eye = state.view.camera.eye;
    let tiles = state
        .last_frame
        .list
        .tiles()
        .filter(|tile| tile.layer.id == layer.id);
    let distances = tiles.map(|tile| match tile.rule {
        LodRule::Distance { centre, .. } => centre.distance(eye),
        _ => tile.bounds.distance(eye),
    });
    rows(
        ui,
        &[(
            "eye's distance",
            distances
                .reduce(f64::min)
                .map_or_else(|| "out of view".to_owned(), metres),
        )],
    );
}

fn streaming(ui: &mut Ui, state: &AppState, layer: &Layer) {
    let cache = &state.scene.cache;
    let settings = &state.scene.settings;
    let share =
        |used: usize, budget: usize| format!("{} of {}", megabytes(used), megabytes(budget));
    rows(ui, &layer.source.statistics());
    rows(
        ui,
        &[
            ("queued", grouped(state.last_frame.pending)),
            ("memory", share(cache.bytes(), cache.budget())),
            (
                "GPU memory",
                share(state.last_frame.gpu_bytes, settings.gpu_memory_bytes()),
            ),
        ],
    );
}

impl Thumbnails {
    fn show(&mut self, ui: &mut Ui, textures: &[Arc<Texture>], waker: &Waker) {
        if textures.is_empty() {
            return;
        }
        section(&format!("Textures ({})", textures.len())).show_unindented(ui, |ui| {
            for texture in textures.iter().take(MOST_TEXTURES) {
                ui.horizontal(|ui| self.line(ui, texture, waker));
            }
            if textures.len() > MOST_TEXTURES {
                ui.weak(format!("and {} more", textures.len() - MOST_TEXTURES));
            }
        });
    }

    fn line(&mut self, ui: &mut Ui, texture: &Arc<Texture>, waker: &Waker) {
        let (rect, _) =
            ui.allocate_exact_size(vec2(THUMBNAIL_SIDE, THUMBNAIL_SIDE), egui::Sense::hover());
        ui.painter()
            .rect_filled(rect, 2.0, ui.visuals().extreme_bg_color);
        if ui.is_rect_visible(rect)
            && !self.0.contains_key(&texture.id)
            && self.0.values().all(Task::is_done)
        {
            let wanted = texture.clone();
            let context = ui.ctx().clone();
            let task = Task::spawn(waker, move |_| {
                let image = wanted.load()?;
                let handle = load_texture(
                    &context,
                    &image.fitting(THUMBNAIL_PIXELS),
                    TextureOptions::LINEAR,
                );
                Ok((handle, [image.width, image.height]))
            });
            self.0.insert(texture.id, task);
        }
        ui.vertical(|ui| {
            ui.add(egui::Label::new(&texture.name).truncate());
            match self.0.get(&texture.id).and_then(Task::result) {
                Some(Ok((handle, [width, height]))) => {
                    let size = handle.size_vec2() * THUMBNAIL_SIDE / handle.size_vec2().max_elem();
                    egui::Image::new(handle)
                        .paint_at(ui, egui::Rect::from_center_size(rect.center(), size));
                    ui.weak(format!("{width} × {height} pixels"));
                }
                Some(Err(_)) if texture.found => warning(ui, "cannot be read"),
                Some(Err(_)) => warning(ui, "not found"),
                None => {}
            }
        });
    }
}
