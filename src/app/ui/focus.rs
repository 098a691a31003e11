//! The keyboard's focus: F6 moves it from panel to panel, and a ring always shows where it is.

use egui::{Context, FocusDirection, Id, Key, LayerId, Modifiers, Order, Stroke, StrokeKind, Ui};

const RING_WIDTH: f32 = 2.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Region {
    Toolbar,
    Tree,
    Hint,
    Properties,
    Drawer,
}

/// After the last, the keys go to the scene again.
const ORDER: [Region; 5] = [
    Region::Tree,
    Region::Properties,
    Region::Hint,
    Region::Drawer,
    Region::Toolbar,
];

#[derive(Default)]
pub struct Focus {
    /// In `ORDER`.
    place: Option<usize>,
    pub wanted: Option<Region>,
}

pub fn release(context: &Context) {
    context.memory_mut(|memory| {
        if let Some(focused) = memory.focused() {
            memory.surrender_focus(focused);
        }
    });
}

impl Focus {
    pub fn take_keys(&mut self, context: &Context) {
        self.wanted = None;
        if context.input_mut(|input| input.consume_key(Modifiers::NONE, Key::F6)) {
            let has_focus = context.memory(egui::Memory::focused).is_some();
            let next = self
                .place
                .filter(|_| has_focus)
                .map_or(0, |place| place + 1);
            self.place = Some(next).filter(|&next| next < ORDER.len());
            self.wanted = self.place.map(|place| ORDER[place]);
            release(context);
        }
    }

    /// Before a region's first control.
    pub fn enter(&mut self, ui: &Ui, region: Region) {
        if self.wanted.take_if(|wanted| *wanted == region).is_some() {
            ui.memory_mut(|memory| memory.move_focus(FocusDirection::Next));
        }
    }
}

/// At the end of a scrolled list, so that the control that the keys have reached is in sight.
pub fn keep_in_sight(ui: &Ui) {
    let used_keys = ui.input(|input| {
        input
            .events
            .iter()
            .any(|event| matches!(event, egui::Event::Key { .. }))
    });
    let focused = ui
        .memory(egui::Memory::focused)
        .and_then(|id| ui.ctx().read_response(id));
    if let Some(focused) = focused.filter(|focused| {
        used_keys && focused.layer_id == ui.layer_id() && ui.min_rect().contains_rect(focused.rect)
    }) {
        ui.scroll_to_rect(focused.rect, None);
    }
}

pub fn paint_ring(context: &Context) {
    let Some(focused) = context
        .memory(egui::Memory::focused)
        .and_then(|id| context.read_response(id))
    else {
        return;
    };
    let stroke = Stroke::new(RING_WIDTH, context.global_style().visuals.hyperlink_color);
    let painter = context.layer_painter(LayerId::new(Order::Tooltip, Id::unique("focus ring")));
    painter.rect_stroke(focused.interact_rect, 4.0, stroke, StrokeKind::Middle);
}
