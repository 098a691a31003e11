//! The list of imagery, with the topmost first.

use egui::{Align, Button, DragValue, Label, Layout, TextEdit, Ui};

use super::widgets::{SCROLL_BAR_CLEARANCE, edit_settings};
use crate::app::commands::{Command, Commands};
use crate::app::state::{AppState, DialogPurpose};
use crate::base::secrets::without_secrets;
use crate::store::short_name;

pub fn show(ui: &mut Ui, state: &AppState, commands: &mut Commands) {
    let scene = &state.scene;
    if scene.settings.imagery.is_empty()
        && scene
            .layers()
            .all(|layer| layer.georeference().is_none() && layer.info.grid.is_none())
    {
        return;
    }
    ui.add_space(4.0);
    ui.spacing_mut().item_spacing.y = 2.0;
    ui.horizontal(|ui| {
        ui.weak("Imagery");
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.add_space(SCROLL_BAR_CLEARANCE);
            if ui
                .small_button("Add…")
                .on_hover_text("Drape a georeferenced image or map tiles")
                .clicked()
            {
                commands.push(Command::AskForPath(DialogPurpose::Imagery));
            }
        });
    });
    edit_settings(state, commands, |settings| {
        let mut stack = settings.imagery_stack();
        let count = stack.len();
        for index in (0..count).rev() {
            let (path, opacity) = &mut stack[index];
            let name = scene
                .image(path)
                .map_or_else(|| short_name(path), |image| image.name.clone());
            let location = without_secrets(&path.to_string_lossy());
            match line(ui, [&name, &location], opacity, index + 1 < count) {
                Some(Wish::Raise) => stack.swap(index, index + 1),
                Some(Wish::Remove) => _ = stack.remove(index),
                None => {}
            }
        }
        if stack != settings.imagery_stack() {
            settings.set_imagery_stack(stack);
        }
        if settings
            .imagery
            .iter()
            .any(|path| crate::formats::rasters::is_template(path))
        {
            let mut credit = settings.credit.join(" · ");
            let field =
                TextEdit::singleline(&mut credit).hint_text("The credit that the tiles ask for");
            if ui.add(field.desired_width(f32::INFINITY)).changed() {
                settings.credit = (!credit.is_empty()).then_some(credit).into_iter().collect();
            }
        }
    });
}

enum Wish {
    Raise,
    Remove,
}

fn line(
    ui: &mut Ui,
    [name, location]: [&str; 2],
    opacity: &mut f64,
    can_rise: bool,
) -> Option<Wish> {
    let from_right = |ui: &mut Ui| {
        ui.add_space(SCROLL_BAR_CLEARANCE);
        let remove = ui
            .small_button("×")
            .on_hover_text("Remove from the scene; the file stays");
        let raise = ui
            .add_enabled(can_rise, Button::new("Raise").small())
            .on_hover_text("Lay it over the next image");
        opacity_field(ui, opacity);
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
            ui.add(Label::new(name).truncate()).on_hover_text(location)
        });
        remove
            .clicked()
            .then_some(Wish::Remove)
            .or(raise.clicked().then_some(Wish::Raise))
    };
    ui.horizontal(|ui| {
        ui.with_layout(Layout::right_to_left(Align::Center), from_right)
            .inner
    })
    .inner
}

/// Every tile's texture is composed anew, so a drag takes effect when it ends.
fn opacity_field(ui: &mut Ui, opacity: &mut f64) {
    let id = ui.next_auto_id().with("dragged opacity");
    let shown = (*opacity * 100.0).round();
    let mut percent: f64 = ui.data(|data| data.get_temp(id)).unwrap_or(shown);
    let field = DragValue::new(&mut percent)
        .range(0.0..=100.0)
        .fixed_decimals(0)
        .suffix("%")
        .update_while_editing(false);
    if ui.add(field).on_hover_text("Opacity").dragged() {
        ui.data_mut(|data| _ = data.insert_temp(id, percent));
    } else {
        ui.data_mut(|data| data.remove::<f64>(id));
        if percent != shown {
            *opacity = percent.round() / 100.0;
        }
    }
}
