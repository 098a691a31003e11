//! What is drawn over the terrain: measurements, north arrow, scale bar, legend and credits. The window paints it with egui,
//! and a saved picture gets the same shapes from [`Overlay::burn`].

mod burn;
mod figure;
mod furniture;
mod sheet;

pub use figure::Figure;
pub use sheet::Sheet;

use crate::geometry::{Frame, View};
use crate::render::Legend;

#[derive(Clone)]
pub struct Overlay {
    pub view: View,
    pub frame: Frame,
    pub figures: Vec<Figure>,
    pub north_arrow: bool,
    /// The point at whose depth a scale bar is true.
    pub scale_at: Option<glam::DVec3>,
    pub legend: Option<Legend>,
    pub credits: Vec<String>,
}

/// Gives a context the one font that the window and saved pictures use.
pub fn set_font(context: &egui::Context) {
    let mut fonts = egui::FontDefinitions::empty();
    fonts.font_data.insert(
        "text".to_owned(),
        egui::FontData::from_static(epaint_default_fonts::UBUNTU_LIGHT).into(),
    );
    fonts
        .families
        .values_mut()
        .for_each(|family| family.push("text".to_owned()));
    context.set_fonts(fonts);
}

impl Overlay {
    /// `rect` is where the view lies on the painter, in points.
    pub fn paint(&self, painter: &egui::Painter, rect: egui::Rect) {
        let sheet = Sheet::new(painter, rect, self.view);
        self.figures.iter().for_each(|figure| figure.paint(&sheet));
        let mut taken = Vec::new();
        self.figures
            .iter()
            .for_each(|figure| figure.label(&sheet, &mut taken));
        if self.north_arrow {
            furniture::north_arrow(&sheet, &self.frame);
        }
        if let Some(legend) = &self.legend {
            furniture::legend(&sheet, legend);
        }
        if let Some(point) = self.scale_at {
            furniture::scale_bar(&sheet, point);
        }
        furniture::credits(&sheet, &self.credits);
    }
}
