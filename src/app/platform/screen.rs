//! The window and its display. A display that breaks down is replaced, and the scene, which it does
//! not hold, goes on.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use egui::epaint::ImageDelta;
use egui::{TextureId, ViewportCommand, ViewportId, ViewportInfo};
use winit::event_loop::{ActiveEventLoop, EventLoopProxy};
use winit::window::{Icon, Window, WindowAttributes};

use super::application::Application;
use super::display::Display;
use super::shell::Call;
use crate::app::commands::{Command, Observation};
use crate::app::state::AppState;
use crate::base::error::{Context, Result, fail};
use crate::base::panics::catch_quietly;
use crate::formats::images::{self, BitDepthScaling};
use crate::render::{DeviceError, GpuChoice};

/// So many breakdowns in a row, each within this time of the last, and there is no hope.
const MOST_RESTARTS: u32 = 8;
const IN_A_ROW: Duration = Duration::from_secs(20);

/// In logical pixels.
const LEAST_SIZE: [u32; 2] = [640, 400];
/// The rest is for the window's frame and the desktop's bars.
const MOST_SCREEN_SHARE: [f64; 2] = [0.98, 0.92];

pub struct Screen {
    /// Absent only while it is being replaced.
    display: Option<Display>,
    pub input: egui_winit::State,
    pub window: Arc<Window>,
    choice: GpuChoice,
    title: String,
    /// egui sends each change to its textures once, and a new display needs them all.
    textures: HashMap<TextureId, Vec<ImageDelta>>,
    restarts_in_a_row: u32,
    last_restart: Instant,
}

/// A size from the flags is taken as it is. The remembered one must fit the screen.
fn first_size(state: &AppState, screen: Option<[u32; 2]>) -> [u32; 2] {
    let fitted = |axis: usize| {
        let room = screen.map_or(u32::MAX, |screen| {
            (f64::from(screen[axis]) * MOST_SCREEN_SHARE[axis]) as u32
        });
        state.preferences.window[axis]
            .max(LEAST_SIZE[axis])
            .min(room)
    };
    state.scene.settings.size.unwrap_or([0, 1].map(fitted))
}

fn attributes(events: &ActiveEventLoop, state: &AppState) -> WindowAttributes {
    let monitor = events
        .primary_monitor()
        .or_else(|| events.available_monitors().next());
    let screen = monitor
        .map(|monitor| {
            monitor
                .size()
                .to_logical::<u32>(monitor.scale_factor())
                .into()
        })
        .filter(|size: &[u32; 2]| size[0] > 1);
    let [width, height] = first_size(state, screen);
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
        // A screen reader must be told of the window before it shows.
        .with_visible(false)
        .with_min_inner_size(winit::dpi::LogicalSize::new(
            LEAST_SIZE[0].min(width),
            LEAST_SIZE[1].min(height),
        ))
        .with_inner_size(winit::dpi::LogicalSize::new(width, height));
    // This is how a desktop finds the entry that belongs to the window.
    #[cfg(target_os = "linux")]
    let attributes =
        winit::platform::x11::WindowAttributesExtX11::with_name(attributes, "eyepoint", "eyepoint");
    attributes
}

impl Screen {
    pub fn open(
        events: &ActiveEventLoop,
        application: &Application,
        choice: GpuChoice,
        proxy: EventLoopProxy<Call>,
    ) -> Result<Self> {
        let window = Arc::new(
            events
                .create_window(attributes(events, &application.state))
                .at("cannot open a window")?,
        );
        let display = Display::new(events.owned_display_handle(), &window, &choice, application)?;
        let scale = Some(window.scale_factor() as f32);
        let largest_side = Some(display.largest_texture_side() as usize);
        let mut input = egui_winit::State::new(
            application.context.clone(),
            ViewportId::ROOT,
            &window,
            scale,
            window.theme(),
            largest_side,
        );
        input.init_accesskit(events, &window, proxy);
        window.set_visible(true);
        Ok(Self {
            display: Some(display),
            input,
            window,
            choice,
            title: String::new(),
            textures: HashMap::new(),
            restarts_in_a_row: 0,
            last_restart: Instant::now(),
        })
    }

    /// Fails if nothing can be drawn any more.
    pub fn frame(&mut self, events: &ActiveEventLoop, application: &mut Application) -> Result<()> {
        let size = self.window.inner_size();
        // A minimised window may have no size. It draws nothing, but must still close and keep its
        // work.
        let is_seen = size.width > 0 && size.height > 0;
        let mut output = self.run_interface(events, application);
        if is_seen && application.state.scene.settings.size.is_none() && !self.window.is_maximized()
        {
            let logical_size = size.to_logical::<u32>(self.window.scale_factor());
            application.execute(Observation::WindowSize(logical_size.into()));
        }
        let (changed, freed) = self.remember_textures(&mut output.textures_delta);
        let Some(display) = &mut self.display else {
            return Ok(());
        };
        if std::mem::take(&mut application.restart_wanted) {
            display.lose_device();
        }
        if let Some(cause) = display.device_error() {
            return self.restart(events, application, cause);
        }
        let drawn = display.gpu().clone().guard(|| {
            display.update_textures(&changed, &[]);
            let drawn = if is_seen {
                display.draw(application, output, &self.window)
            } else {
                Ok(())
            };
            display.update_textures(&[], &freed);
            drawn
        });
        match (display.device_error(), drawn) {
            (None, Ok(Ok(()))) => {}
            (None, Ok(Err(cause))) => application.execute(Command::ShowError(cause.to_string())),
            (cause, _) => self.restart(events, application, cause.unwrap_or(DeviceError::Lost))?,
        }
        Ok(())
    }

    fn run_interface(
        &mut self,
        events: &ActiveEventLoop,
        application: &mut Application,
    ) -> egui::FullOutput {
        let context = application.context.clone();
        let info: &mut ViewportInfo = self
            .input
            .egui_input_mut()
            .viewports
            .entry(ViewportId::ROOT)
            .or_default();
        egui_winit::update_viewport_info(info, &context, &self.window, false);
        let mut output = context.run_ui(self.input.take_egui_input(&self.window), |ui| {
            application.frame(ui)
        });
        self.input
            .handle_platform_output(&self.window, std::mem::take(&mut output.platform_output));
        if output
            .viewport_output
            .values()
            .any(|viewport| viewport.commands.contains(&ViewportCommand::Close))
        {
            events.exit();
        }
        let title = application.state.title();
        if self.title != title {
            self.window.set_title(&title);
            self.title = title;
        }
        output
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
        let changed: Vec<(TextureId, ImageDelta)> = each.collect();
        let freed: Vec<TextureId> = delta.free.iter().copied().collect();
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
        application: &mut Application,
        cause: DeviceError,
    ) -> Result<()> {
        if self.last_restart.elapsed() >= IN_A_ROW {
            self.restarts_in_a_row = 0;
        }
        self.restarts_in_a_row += 1;
        self.last_restart = Instant::now();
        if self.restarts_in_a_row > MOST_RESTARTS {
            fail!(Device, "the graphics device keeps failing");
        }
        // A window takes one surface at a time.
        catch_quietly(|| self.display = None).ok();
        application.interface.canvas_texture = None;
        application.execute(Command::GraphicsRestarted(cause));
        let mut display = Display::new(
            events.owned_display_handle(),
            &self.window,
            &self.choice,
            application,
        )?;
        let all = self
            .textures
            .iter()
            .flat_map(|(&id, changes)| changes.iter().map(move |change| (id, change.clone())));
        display.update_textures(&all.collect::<Vec<_>>(), &[]);
        self.display = Some(display);
        Ok(())
    }
}
