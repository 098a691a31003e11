//! The keys that reach the scene: shortcuts, and those that move the camera.

use egui::{Context, Event, Key};
use glam::{DVec2, DVec3};

use super::shortcuts::KeyOwner;
use crate::app::commands::{CameraMove, Command, Commands, Observation};
use crate::app::state::{Action, AppState, Tool};
use crate::query::MeasureKind;

/// To the right, upwards and ahead.
const FLIGHT_KEYS: [(Key, DVec3); 6] = [
    (Key::W, DVec3::Z),
    (Key::S, DVec3::NEG_Z),
    (Key::A, DVec3::NEG_X),
    (Key::D, DVec3::X),
    (Key::E, DVec3::Y),
    (Key::Q, DVec3::NEG_Y),
];
/// To the right and down.
const ARROWS: [(Key, DVec2); 4] = [
    (Key::ArrowRight, DVec2::X),
    (Key::ArrowLeft, DVec2::NEG_X),
    (Key::ArrowDown, DVec2::Y),
    (Key::ArrowUp, DVec2::NEG_Y),
];
/// For each press.
const ORBIT_DEGREES: f64 = 5.0;
const PAN_POINTS: f64 = 24.0;
const ZOOM_FACTOR: f64 = 0.8;
/// With Shift held.
const HURRY: f64 = 4.0;
/// A stalled frame must not throw the camera far.
const LONGEST_STEP_SECONDS: f32 = 0.2;

fn camera_move(event: &Event, state: &AppState, owner: KeyOwner) -> Option<CameraMove> {
    let &Event::Key {
        key,
        pressed: true,
        modifiers,
        ..
    } = event
    else {
        return None;
    };
    let centre = state.view.pixels() / 2.0;
    let arrow = ARROWS
        .iter()
        .find(|(own, _)| *own == key && owner == KeyOwner::Scene);
    match (key, arrow) {
        _ if modifiers.command
            || modifiers.alt
            || !matches!(owner, KeyOwner::Scene | KeyOwner::Control) =>
        {
            None
        }
        // The cross moves the way of the arrow.
        (_, Some((_, way))) if modifiers.shift => Some(CameraMove::Slide {
            from: centre,
            to: centre - way * PAN_POINTS * f64::from(state.display.pixels_per_point),
        }),
        (_, Some((_, way))) => Some(CameraMove::OrbitCentre {
            angles: -way * ORBIT_DEGREES.to_radians(),
        }),
        (Key::Plus | Key::Equals, _) => Some(CameraMove::Zoom {
            pixel: centre,
            factor: ZOOM_FACTOR,
        }),
        (Key::Minus, _) => Some(CameraMove::Zoom {
            pixel: centre,
            factor: ZOOM_FACTOR.recip(),
        }),
        _ => None,
    }
}

/// What is typed after it is then no shortcut, even within the same frame.
fn asks_for_text(action: Action, state: &AppState) -> bool {
    let opens_a_field = match action {
        Action::Save => state.scene.file.is_none(),
        Action::Open
        | Action::OpenFolder
        | Action::SaveAs
        | Action::Search
        | Action::GoTo
        | Action::Rename => true,
        _ => action == Action::Use(Tool::Measure(MeasureKind::Section)),
    };
    opens_a_field && state.is_enabled(action)
}

/// Takes them out of the input in the order of typing, since several may arrive within one slow frame.
pub fn take(context: &Context, state: &AppState, owner: KeyOwner, commands: &mut Commands) {
    let (way, seconds, time) = context.input_mut(|input| {
        let mut owner = owner;
        let mut has_taken_a_key = false;
        input.events.retain(|event| {
            // A key's letter must not land in a field that its action opens.
            let is_its_letter = has_taken_a_key && matches!(event, Event::Text(_));
            let action = owner.action_of(event);
            let command = action
                .map(Command::Action)
                .or_else(|| camera_move(event, state, owner).map(Command::Camera));
            has_taken_a_key = command.map(|command| commands.push(command)).is_some();
            if action.is_some_and(|action| asks_for_text(action, state)) {
                owner = KeyOwner::TextField;
            }
            !has_taken_a_key && !is_its_letter
        });
        let held = FLIGHT_KEYS
            .iter()
            .filter(|(key, _)| input.key_down(*key) && !input.modifiers.command);
        let speed = if input.modifiers.shift { HURRY } else { 1.0 };
        (
            held.map(|(_, way)| *way).sum::<DVec3>() * speed,
            f64::from(input.stable_dt.min(LONGEST_STEP_SECONDS)),
            input.time,
        )
    });
    commands.push(Observation::SecondsPassed(seconds));
    if way != DVec3::ZERO && matches!(owner, KeyOwner::Scene | KeyOwner::Control) {
        commands.push(CameraMove::Fly { way, seconds, time });
    }
}
