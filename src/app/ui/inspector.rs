//! What one layer holds, and which of it is in use.

use std::collections::HashMap;
use std::sync::Arc;

use egui::{CollapsingHeader, Grid, RichText, TextureHandle, TextureOptions, Ui, vec2};

use super::widgets::{heading, progress_bar, rows, warning};
use crate::app::state::{AppState, Task, load_texture};
use crate::base::units::{fixed, grouped, megabytes, metres, vector};
use crate::model::{Description, Layer, LodRule, Texture};
use crate::render::level_colour;

const THUMBNAIL_SIDE: f32 = 56.0;
const MOST_TEXTURES: usize = 200;

/// Read in the background, for the layer that is shown.
#[derive(Default)]
pub struct Inspector {
    description: Option<(u64, Task<Description>)>,
    /// By texture id, each with the size of the whole image.
    thumbnails: HashMap<u64, Task<(TextureHandle, [u32; 2])>>,
}

pub fn show(ui: &mut Ui, state: &mut AppState) {
    let chosen = state
        .scene
        .layers()
        .find(|layer| Some(layer.id) == state.panels.chosen_layer);
    let Some(layer) = chosen.or(state.scene.layers().next()).cloned() else {
        ui.weak("Open something to see what it holds.");
        return;
    };
    state.panels.chosen_layer = Some(layer.id);
    let inspector = &mut state.panels.inspector;
    if inspector
        .description
        .as_ref()
        .is_none_or(|(id, _)| *id != layer.id)
    {
        let source = layer.clone();
        let task = Task::spawn(ui.ctx(), move |progress| {
            source.source.describe(false, progress)
        });
        *inspector = Inspector {
            description: Some((layer.id, task)),
            ..Inspector::default()
        };
    }
    heading(ui, &layer.name);
    state
        .scene
        .warnings
        .list()
        .iter()
        .chain(&layer.diagnostics.list())
        .for_each(|text| warning(ui, text));
    let Some((_, task)) = &state.panels.inspector.description else {
        return;
    };
    let description = match task.result() {
        None => return progress_bar(ui, &task.progress),
        Some(Err(cause)) => return warning(ui, &cause.to_string()),
        Some(Ok(description)) => description,
    };
    let section = |title: &str| CollapsingHeader::new(title).default_open(true);
    section("Levels of detail").show_unindented(ui, |ui| levels(ui, state, &layer, description));
    section("Header").show_unindented(ui, |ui| header(ui, &layer, description));
    section("Streaming").show_unindented(ui, |ui| streaming(ui, state, &layer));
    let textures: Vec<Arc<Texture>> = description
        .textures
        .iter()
        .take(MOST_TEXTURES)
        .cloned()
        .collect();
    let count = description.textures.len();
    cameras(ui, state);
    if count > 0 {
        section(&format!("Textures ({count})")).show_unindented(ui, |ui| {
            textures
                .iter()
                .for_each(|texture| state.panels.inspector.texture(ui, texture));
            if count > textures.len() {
                ui.weak(format!("and {} more", count - textures.len()));
            }
        });
    }
}

fn cameras(ui: &mut Ui, state: &mut AppState) {
    let cameras = state.cameras_in_view();
    if cameras.is_empty() && !state.guides.frusta {
        return;
    }
    CollapsingHeader::new("Projection cameras in view").show_unindented(ui, |ui| {
        for (name, projector) in cameras {
            ui.horizontal(|ui| {
                if ui.small_button("Look through").clicked() {
                    state.look_through(&projector);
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
    fields.extend(layer.info.survey.iter().flat_map(|survey| survey.rows()));
    fields.extend(description.detail_rows());
    rows(ui, &fields);
}

fn levels(ui: &mut Ui, state: &AppState, layer: &Layer, description: &Description) {
    let in_use = state.drawn.list.levels(&state.scene.layer_set(), layer);
    let count = |count: Option<usize>| count.map_or_else(|| "–".to_owned(), grouped);
    Grid::new("levels")
        .striped(true)
        .min_col_width(20.0)
        .spacing(vec2(9.0, 1.0))
        .show(ui, |ui| {
            ["level", "patches", "triangles", "points", "threshold"]
                .into_iter()
                .for_each(|title| drop(ui.weak(title)));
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
    // Thresholds are measured from the centre that the source names; anything else from the nearest terrain.
    let eye = state.view.camera.eye;
    let tiles = state
        .drawn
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
    let (cache, settings) = (&state.scene.cache, &state.scene.settings);
    let share =
        |used: usize, budget: usize| format!("{} of {}", megabytes(used), megabytes(budget));
    rows(ui, &layer.source.statistics());
    rows(
        ui,
        &[
            ("queued", grouped(state.drawn.pending)),
            ("memory", share(cache.bytes(), cache.budget())),
            (
                "GPU memory",
                share(state.drawn.gpu_bytes, settings.gpu_memory_bytes()),
            ),
        ],
    );
}

impl Inspector {
    fn texture(&mut self, ui: &mut Ui, texture: &Arc<Texture>) {
        ui.horizontal(|ui| {
            let (rect, _) =
                ui.allocate_exact_size(vec2(THUMBNAIL_SIDE, THUMBNAIL_SIDE), egui::Sense::hover());
            ui.painter()
                .rect_filled(rect, 2.0, ui.visuals().extreme_bg_color);
            if ui.is_rect_visible(rect) && self.thumbnails.values().all(Task::is_done) {
                let (texture, context) = (texture.clone(), ui.ctx().clone());
                self.thumbnails.entry(texture.id).or_insert_with(|| {
                    Task::spawn(ui.ctx(), move |_| {
                        let image = texture.load()?;
                        Ok((
                            load_texture(&context, &image.fitting(160), TextureOptions::LINEAR),
                            [image.width, image.height],
                        ))
                    })
                });
            }
            ui.vertical(|ui| {
                ui.add(egui::Label::new(&texture.name).truncate());
                match self.thumbnails.get(&texture.id).and_then(Task::result) {
                    Some(Ok((handle, [width, height]))) => {
                        let size =
                            handle.size_vec2() * THUMBNAIL_SIDE / handle.size_vec2().max_elem();
                        egui::Image::new(handle)
                            .paint_at(ui, egui::Rect::from_center_size(rect.center(), size));
                        ui.weak(format!("{width} × {height} pixels"));
                    }
                    Some(Err(_)) => warning(
                        ui,
                        if texture.found {
                            "cannot be read"
                        } else {
                            "not found"
                        },
                    ),
                    None => {}
                }
            });
        });
    }
}
