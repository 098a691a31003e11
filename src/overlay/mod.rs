//! What is drawn over the terrain: the design, measurements, north arrow, scale bar, legend and credits. The
//! window paints it with egui, and a saved picture gets the same shapes from
//! [`Overlay::draw_onto`].

mod annotation;
mod decorations;
mod design;
mod figure;
mod labels;
mod rasterise;
mod rich_annotation;
mod system_fonts;
mod world_painter;

use crate::design::TunnelDesign;
use crate::geometry::{Frame, View};
use crate::render::Legend;

pub use annotation::Annotation;
pub use figure::{paint_sheet, sheet_picture};
pub use labels::pill;
pub use rich_annotation::Footprint;
pub use system_fonts::set_window_fonts;
pub use world_painter::WorldPainter;

#[derive(Clone)]
pub struct Overlay {
    pub view: View,
    pub frame: Frame,
    pub annotations: Vec<Annotation>,
    pub design: Option<TunnelDesign>,
    pub north_arrow: bool,
    /// The point at whose depth a scale bar is true.
    pub scale_at: Option<glam::DVec3>,
    pub legend: Option<Legend>,
    pub credits: Vec<String>,
    /// Measurements have the look that goes with the rich style.
    pub is_rich: bool,
    /// With it, what the terrain hides of them is dashed.
    pub sight: Option<std::sync::Arc<crate::render::Sight>>,
}

/// The one that the window and saved pictures use.
fn own_font() -> egui::FontDefinitions {
    let mut fonts = egui::FontDefinitions::empty();
    fonts.font_data.insert(
        "text".to_owned(),
        egui::FontData::from_static(epaint_default_fonts::UBUNTU_LIGHT).into(),
    );
    for family in fonts.families.values_mut() {
        family.push("text".to_owned());
    }
    fonts
}

impl Overlay {
    /// `rect` is where the view lies on the painter, in points. In the rich style, it returns where each
    /// annotation lies. Labels keep out of what is `taken`.
    pub fn paint(
        &self,
        painter: &egui::Painter,
        rect: egui::Rect,
        mut taken: Vec<egui::Rect>,
    ) -> Vec<Footprint> {
        let world_painter = WorldPainter::new(painter, rect, self.view);

        if let Some(design) = &self.design {
            design::paint(&world_painter, design, &mut taken);
        }
        let mut footprints: Vec<Footprint> = Vec::new();
        if self.is_rich {
            taken.extend(decorations::corners_in_use(self, rect));
            footprints = rich_annotation::paint_all(self, &world_painter, taken);
        } else {
            for annotation in &self.annotations {
                annotation.paint(&world_painter);
            }
            for annotation in &self.annotations {
                annotation.label(&world_painter, &mut taken);
            }
        }
        if self.north_arrow {
            decorations::north_arrow(&world_painter, &self.frame);
        }
        if let Some(legend) = &self.legend {
            decorations::legend(&world_painter, legend);
        }
        if let Some(point) = self.scale_at {
            decorations::scale_bar(&world_painter, point);
        }
        decorations::credits(&world_painter, &self.credits);
        footprints
    }
}
