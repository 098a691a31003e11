//! The look of the interface, light and dark.

use egui::{Color32, Stroke, TextStyle, Theme, vec2};

pub fn set_style(context: &egui::Context) {
    crate::overlay::set_window_fonts(context);
    context.all_styles_mut(|style| {
        style.spacing.item_spacing = vec2(7.0, 4.0);
        style.spacing.button_padding = vec2(7.0, 2.5);
        style.spacing.slider_width = 88.0;
        style.spacing.combo_height = 400.0;
        style.interaction.selectable_labels = false;
        style.animation_time = 0.0;
        style.scroll_animation = egui::style::ScrollAnimation::none();
        // Always in sight, so that a panel with more below does not look cut off.
        style.spacing.scroll = egui::style::ScrollStyle::thin();
        style
            .text_styles
            .entry(TextStyle::Small)
            .and_modify(|font| font.size = 11.5);
    });
    context.style_mut_of(Theme::Light, |style| set_light_colours(&mut style.visuals));
    context.style_mut_of(Theme::Dark, |style| set_dark_colours(&mut style.visuals));
}

fn set_dark_colours(visuals: &mut egui::Visuals) {
    visuals.panel_fill = Color32::from_rgb(30, 33, 38);
    visuals.window_fill = Color32::from_rgb(36, 40, 46);
    visuals.extreme_bg_color = Color32::from_rgb(18, 20, 24);
    visuals.selection.bg_fill = Color32::from_rgb(38, 98, 168);
    visuals.selection.stroke = Stroke::new(1.0, Color32::WHITE);
    visuals.hyperlink_color = Color32::from_rgb(125, 190, 255);
    visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(220);
    visuals.widgets.noninteractive.bg_stroke.color = Color32::from_rgb(56, 61, 69);
    visuals.widgets.inactive.fg_stroke.color = Color32::from_gray(225);
    visuals.widgets.inactive.weak_bg_fill = Color32::from_rgb(54, 59, 67);
    visuals.widgets.hovered.weak_bg_fill = Color32::from_rgb(70, 76, 86);
    visuals.weak_text_color = Some(Color32::from_gray(165));
    visuals.warn_fg_color = Color32::from_rgb(255, 184, 84);
    visuals.error_fg_color = Color32::from_rgb(255, 130, 120);
}

fn set_light_colours(visuals: &mut egui::Visuals) {
    visuals.panel_fill = Color32::from_rgb(244, 245, 247);
    visuals.selection.bg_fill = Color32::from_rgb(178, 212, 252);
    visuals.selection.stroke = Stroke::new(1.0, Color32::from_rgb(8, 40, 84));
    visuals.hyperlink_color = Color32::from_rgb(16, 96, 200);
    visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(30);
    visuals.widgets.inactive.fg_stroke.color = Color32::from_gray(25);
    visuals.weak_text_color = Some(Color32::from_gray(90));
    visuals.warn_fg_color = Color32::from_rgb(160, 75, 0);
    visuals.error_fg_color = Color32::from_rgb(185, 25, 20);
}
