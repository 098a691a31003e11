//! The system's fonts, for names in scripts that the built-in font lacks, such as Chinese or Japanese.

use std::sync::{Arc, LazyLock};

use egui::epaint::text::{FallbackRequest, FontInsert};
use egui::{Context, FontData, FontFamily};
use skrifa::MetadataProvider;

/// Searched only once a letter is missing. Plain faces come first, and those with no outlines are
/// of no use.
static FONTS: LazyLock<(fontdb::Database, Vec<fontdb::ID>)> = LazyLock::new(|| {
    let mut database = fontdb::Database::new();
    database.load_system_fonts();
    let mut faces: Vec<&fontdb::FaceInfo> = database
        .faces()
        .filter(|face| face.style == fontdb::Style::Normal)
        .collect();
    faces.sort_by_key(|face| {
        let name = &face.post_script_name;
        (
            face.weight.0.abs_diff(fontdb::Weight::NORMAL.0),
            !name.contains("CJK") && !name.contains("Fallback"),
            name.contains("Serif"),
            name,
        )
    });
    let order = faces.iter().map(|face| face.id).collect();
    (database, order)
});

fn font_for(request: &FallbackRequest) -> Option<FontInsert> {
    let letter = request
        .cluster
        .chars()
        .next()
        .filter(|letter| !letter.is_control())?;
    let (database, order) = &*FONTS;
    order.iter().find_map(|&id| {
        let data = database.with_face_data(id, |bytes, index| {
            let font = skrifa::FontRef::from_index(bytes, index).ok()?;
            font.outline_glyphs().get(font.charmap().map(letter)?)?;
            Some(FontData::from_blob(Arc::new(bytes.to_vec()), index))
        })??;
        Some(FontInsert::new(
            &database.face(id)?.post_script_name,
            data,
            Vec::new(),
        ))
    })
}

/// They differ from machine to machine, so pictures in the plain style go without.
pub fn use_system_fonts(context: &Context) {
    context.add_font_provider(Arc::new(font_for));
}

/// With digits of one width for the status bar.
pub fn set_window_fonts(context: &Context) {
    let mut fonts = super::own_font();
    fonts.font_data.insert(
        "digits".to_owned(),
        FontData::from_static(epaint_default_fonts::HACK_REGULAR).into(),
    );
    fonts
        .families
        .entry(FontFamily::Monospace)
        .or_default()
        .insert(0, "digits".to_owned());
    context.set_fonts(fonts);
    use_system_fonts(context);
}
