//! What lies over the window for a moment: Go to, the search for commands, the picture's options and Help.

use egui::{Align2, Button, Context, Id, Key, Modal, Modifiers, TextEdit, Ui};

use super::buttons::key_text;
use super::words::words;
use super::{help, menus, picture_dialog};
use crate::app::commands::{Command, Commands};
use crate::app::state::{Action, AppState, PictureOptions, Prompt};

const WIDTH: f32 = 440.0;
const MOST_MATCHES: usize = 9;

#[derive(Default)]
pub struct Prompts {
    shown: Option<Prompt>,
    typed: String,
    /// Among the matches.
    chosen: usize,
    picture: Option<PictureOptions>,
}

/// Those whose names have every word come before those whose help has.
fn matches(state: &AppState, typed: &str) -> Vec<Action> {
    let typed = typed.to_lowercase();
    let has_all = |text: &str| {
        typed
            .split_whitespace()
            .all(|word| text.to_lowercase().contains(word))
    };
    let rank = |action: Action| {
        let (name, help) = words(action);
        [
            name.to_lowercase().starts_with(typed.trim()),
            has_all(name),
            has_all(&format!("{name} {help}")),
        ]
        .iter()
        .position(|&fits| fits)
    };
    let mut actions = menus::all_actions();
    actions.retain(|&action| rank(action).is_some() && state.is_enabled(action));
    actions.sort_by_key(|&action| rank(action));
    actions.truncate(MOST_MATCHES);
    actions
}

impl Prompts {
    pub fn show(&mut self, context: &Context, state: &AppState, commands: &mut Commands) {
        if self.shown != state.switches.prompt {
            *self = Self {
                shown: state.switches.prompt,
                ..Self::default()
            };
        }
        let Some(prompt) = self.shown else {
            return;
        };
        let id = Id::unique(("prompt", prompt as u8));
        let mut modal = Modal::new(id);
        if matches!(prompt, Prompt::GoTo | Prompt::Search) {
            modal = modal.area(Modal::default_area(id).anchor(Align2::CENTER_TOP, [0.0, 60.0]));
        }
        let shown = modal.show(context, |ui| match prompt {
            Prompt::GoTo => self.go_to(ui, state),
            Prompt::Search => self.search(ui, state),
            Prompt::Picture => picture_dialog::show(ui, state, &mut self.picture),
            Prompt::Keys | Prompt::Manual | Prompt::About => help::show(ui, state, prompt),
        });
        if shown.should_close() || shown.inner.is_some() {
            commands.push(Command::ShowPrompt(None));
            super::focus::release(context);
        }
        if let Some(command) = shown.inner {
            commands.push(command);
        }
    }

    /// Returns whether Enter was pressed.
    fn field(&mut self, ui: &mut Ui, hint: &str) -> bool {
        ui.set_width(WIDTH);
        let is_entered = ui.input_mut(|input| input.consume_key(Modifiers::NONE, Key::Enter));
        let id = Id::unique("prompt field");
        if !ui.memory(|memory| memory.has_focus(id)) {
            ui.memory_mut(|memory| memory.request_focus(id));
        }
        if ui
            .add(
                TextEdit::singleline(&mut self.typed)
                    .id(id)
                    .hint_text(hint)
                    .desired_width(f32::INFINITY),
            )
            .changed()
        {
            self.chosen = 0;
        }
        is_entered
    }

    fn go_to(&mut self, ui: &mut Ui, state: &AppState) -> Option<Command> {
        ui.strong("Go to");
        let is_entered = self.field(ui, "A name or coordinates");
        let pair = if state.measured().georeference().is_some() {
            "longitude, latitude"
        } else {
            "x, y"
        };
        let station = if state.is_tunnel() {
            "a station such as 1+215.5, "
        } else {
            ""
        };
        ui.weak(format!(
            "Type {station}the name of a measurement, view or layer, \"{pair}\" or \"x, y, z\"."
        ));
        ((ui.button("Go").clicked() || is_entered) && !self.typed.trim().is_empty())
            .then(|| Command::GoTo(self.typed.clone()))
    }

    fn search(&mut self, ui: &mut Ui, state: &AppState) -> Option<Command> {
        let [down, up] = [Key::ArrowDown, Key::ArrowUp]
            .map(|key| ui.input_mut(|input| input.count_and_consume_key(Modifiers::NONE, key)));
        let is_entered = self.field(ui, "Search the commands");
        let actions = matches(state, &self.typed);
        if actions.is_empty() {
            ui.weak("No command that can be used now has those words.");
        }
        self.chosen = (self.chosen + down)
            .saturating_sub(up)
            .min(actions.len().checked_sub(1)?);
        let mut wanted = is_entered.then_some(actions[self.chosen]);
        for (index, action) in actions.into_iter().enumerate() {
            let item = Button::selectable(index == self.chosen, words(action).0)
                .shortcut_text(key_text(ui, action));
            if ui
                .add(item.min_size(egui::vec2(WIDTH, 0.0)))
                .on_hover_text(words(action).1)
                .clicked()
            {
                wanted = Some(action);
            }
        }
        wanted.map(Command::Action)
    }
}
