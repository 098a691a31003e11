//! The window and its display. A display that breaks down is replaced, and the scene, which it does not hold, goes on.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use egui::epaint::ImageDelta;
use egui::{TextureId, ViewportCommand, ViewportId, ViewportInfo};
use winit::event_loop::ActiveEventLoop;
use winit::window::{Icon, Window, WindowAttributes};

use super::display::Display;
use crate::app::state::{AppState, LastFrame};
use crate::base::error::{Context, Result, fail};
use crate::base::panics::catch_quietly;
use crate::formats::images::{self, BitDepthScaling};
use crate::render::{DeviceError, GpuChoice};

/// So many breakdowns in a row, each within this time of the last, and there is no hope.
const MOST_RESTARTS: u32 = 8;
const IN_A_ROW: Duration = Duration::from_secs(20);

pub struct Screen {
    /// Absent only while it is being replaced.
    display: Option<Display>,
    pub input: egui_winit::State,
    pub window: Arc<Window>,
    choice: GpuChoice,
    title: String,
    /// egui sends each change to its textures once, and a new display needs them all.
    textures: HashMap<TextureId, Vec<ImageDelta>>,
    restarts: (u32, Instant),
}

fn attributes(state: &AppState) -> WindowAttributes {
    let [width, height] = state
        .scene
        .settings
        .size
        .unwrap_or(state.preferences.window);
    let icon = images::decode(
        include_bytes!("../../../assets/eyepoint.png"),
        BitDepthScaling::FullRange,
    )
    .ok();
    let attributes = Window::default_attributes()
        .with_title("eyepoint")
        .with_window_icon(icon.and_then(|icon| {
            Icon::from_rgba(icon.colours().concat(), icon.width, icon.height).ok()
        }))
        .with_inner_size(winit::dpi::LogicalSize::new(width, height));
    // This is how a desktop finds the entry that belongs to the window.
    #[cfg(target_os = "linux")]
    let attributes =
        winit::platform::x11::WindowAttributesExtX11::with_name(attributes, "eyepoint", "eyepoint");
    attributes
}

impl Screen {
    pub fn open(events: &ActiveEventLoop, state: &AppState, choice: GpuChoice) -> Result<Self> {
        let window = Arc::new(
            events
                .create_window(attributes(state))
                .at("cannot open a window")?,
        );
        let display = Display::new(events.owned_display_handle(), &window, &choice, state)?;
        let (context, scale) = (state.context.clone(), Some(window.scale_factor() as f32));
        let side = Some(display.largest_texture_side() as usize);
        let input = egui_winit::State::new(
            context,
            ViewportId::ROOT,
            &window,
            scale,
            window.theme(),
            side,
        );
        let (title, textures) = Default::default();
        Ok(Self {
            display: Some(display),
            input,
            window,
            choice,
            title,
            textures,
            restarts: (0, Instant::now()),
        })
    }

    /// Fails if nothing can be drawn any more.
    pub fn frame(&mut self, events: &ActiveEventLoop, state: &mut AppState) -> Result<()> {
        let (context, size) = (state.context.clone(), self.window.inner_size());
        let info: &mut ViewportInfo = self
            .input
            .egui_input_mut()
            .viewports
            .entry(ViewportId::ROOT)
            .or_default();
        egui_winit::update_viewport_info(info, &context, &self.window, false);
        // A minimised window may have no size. It draws nothing, but must still close and keep its work.
        let is_seen = size.width > 0 && size.height > 0;
        let mut output =
            context.run_ui(self.input.take_egui_input(&self.window), |ui| state.ui(ui));
        self.input
            .handle_platform_output(&self.window, std::mem::take(&mut output.platform_output));
        if output
            .viewport_output
            .values()
            .any(|viewport| viewport.commands.contains(&ViewportCommand::Close))
        {
            events.exit();
        }
        if self.title != state.title() {
            self.title = state.title();
            self.window.set_title(&self.title);
        }
        if is_seen && state.scene.settings.size.is_none() && !self.window.is_maximized() {
            state.preferences.window = size.to_logical::<u32>(self.window.scale_factor()).into();
        }
        let changes = self.remember_textures(&mut output.textures_delta);
        let Some(display) = &mut self.display else {
            return Ok(());
        };
        if std::mem::take(&mut state.restart_wanted) {
            display.lose_device();
        }
        let gpu = display.gpu().clone();
        let drawn = display.device_error().is_none().then(|| {
            gpu.guard(|| {
                display.update_textures(&changes.0, &[]);
                let drawn = if is_seen {
                    display.draw(state, output, &self.window)
                } else {
                    Ok(())
                };
                display.update_textures(&[], &changes.1);
                drawn
            })
        });
        drop(gpu);
        match (display.device_error(), drawn) {
            (None, Some(Ok(drawn))) => drawn.unwrap_or_else(|cause| state.notices.error(cause)),
            (device_error, _) => {
                self.restart(events, state, device_error.unwrap_or(DeviceError::Lost))?
            }
        }
        Ok(())
    }

    /// Takes what changed, and what was freed.
    fn remember_textures(
        &mut self,
        delta: &mut egui::TexturesDelta,
    ) -> (Vec<(TextureId, ImageDelta)>, Vec<TextureId>) {
        let each = delta
            .set
            .drain()
            .flat_map(|(id, changes)| changes.into_iter().map(move |change| (id, change)));
        let (changed, freed): (Vec<(TextureId, ImageDelta)>, Vec<TextureId>) =
            (each.collect(), delta.free.iter().copied().collect());
        delta.clear();
        for (id, change) in &changed {
            let history = self.textures.entry(*id).or_default();
            history.retain(|_| !change.is_whole());
            history.push(change.clone());
        }
        self.textures.retain(|id, _| !freed.contains(id));
        (changed, freed)
    }

    fn restart(
        &mut self,
        events: &ActiveEventLoop,
        state: &mut AppState,
        device_error: DeviceError,
    ) -> Result<()> {
        self.restarts = (
            if self.restarts.1.elapsed() < IN_A_ROW {
                self.restarts.0 + 1
            } else {
                1
            },
            Instant::now(),
        );
        if self.restarts.0 > MOST_RESTARTS {
            fail!(Device, "the graphics device keeps failing");
        }
        if device_error == DeviceError::OutOfMemory {
            let budget = (state
                .drawn
                .gpu_bytes
                .min(state.scene.settings.gpu_memory_bytes()) as f64
                / 2e6)
                .max(32.0)
                .round();
            state.scene.settings.gpu_memory = Some(budget);
            state.notices.error(format_args!(
                "The GPU ran out of memory, so its budget is now {budget} MB."
            ));
        } else {
            state.notices.tell("The graphics were restarted");
        }
        // A window takes one surface at a time.
        catch_quietly(|| self.display = None).ok();
        state.drawn = LastFrame::default();
        let display = self.display.insert(Display::new(
            events.owned_display_handle(),
            &self.window,
            &self.choice,
            state,
        )?);
        let each = self
            .textures
            .iter()
            .flat_map(|(&id, changes)| changes.iter().map(move |change| (id, change.clone())));
        display.update_textures(&each.collect::<Vec<_>>(), &[]);
        state.context.request_repaint();
        Ok(())
    }
}
