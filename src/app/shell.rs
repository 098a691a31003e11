//! The event loop. It sleeps until there is input or something asks for a repaint.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use egui::{ViewportCommand, ViewportId, ViewportInfo};
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::window::{Window, WindowId};

use super::actions::Action;
use super::display::Display;
use super::keeping::{Keeper, state_folder};
use super::viewer::Viewer;
use crate::error::{Context, Error, Result};
use crate::render::GpuChoice;
use crate::scene::Settings;

/// When the next frame is wanted.
struct Repaint(Instant);

struct Shell {
    viewer: Viewer,
    choice: GpuChoice,
    screen: Option<Screen>,
    due: Option<Instant>,
    failure: Option<Error>,
}

struct Screen {
    display: Display,
    input: egui_winit::State,
    window: Arc<Window>,
    title: String,
}

/// Opens the window, with the demo if there are no paths, and returns when it is closed.
pub fn run(paths: Vec<PathBuf>, settings: Settings, choice: GpuChoice) -> Result<()> {
    let events = EventLoop::<Repaint>::with_user_event().build().map_err(|_| {
        Error::new("there is no display to open a window on; `eyepoint render PATH -o OUT.png` draws without one")
    })?;
    let (context, proxy) = (egui::Context::default(), events.create_proxy());
    context.set_request_repaint_callback(move |request| {
        if let Some(when) = Instant::now().checked_add(request.delay) {
            proxy.send_event(Repaint(when)).ok();
        }
    });
    let mut viewer = Viewer::new(&context, settings, Keeper::new(state_folder()));
    if paths.is_empty() {
        viewer.perform(Action::Demo(crate::samples::Sample::Rover));
    } else {
        viewer.open(paths);
    }
    let mut shell = Shell { viewer, choice, screen: None, due: None, failure: None };
    events.run_app(&mut shell).at("the window failed")?;
    shell.failure.map_or(Ok(()), Err)
}

impl Shell {
    fn open_screen(&self, events: &ActiveEventLoop) -> Result<Screen> {
        let [width, height] = self.viewer.scene.settings.picture_size();
        let attributes = Window::default_attributes()
            .with_title("eyepoint")
            .with_inner_size(winit::dpi::LogicalSize::new(width, height));
        let window = Arc::new(events.create_window(attributes).at("cannot open a window")?);
        let display = Display::new(events.owned_display_handle(), &window, &self.choice, &self.viewer)?;
        let (context, scale) = (self.viewer.context.clone(), Some(window.scale_factor() as f32));
        let side = Some(display.largest_texture_side() as usize);
        let input = egui_winit::State::new(context, ViewportId::ROOT, &window, scale, window.theme(), side);
        Ok(Screen { display, input, window, title: String::new() })
    }

    fn frame(&mut self, events: &ActiveEventLoop) {
        let Some(Screen { display, input, window, title }) = &mut self.screen else { return };
        let (viewer, size) = (&mut self.viewer, window.inner_size());
        if size.width == 0 || size.height == 0 {
            return;
        }
        let context = viewer.context.clone();
        let info: &mut ViewportInfo = input.egui_input_mut().viewports.entry(ViewportId::ROOT).or_default();
        egui_winit::update_viewport_info(info, &context, window, false);
        let mut output = context.run_ui(input.take_egui_input(window), |ui| viewer.ui(ui));
        input.handle_platform_output(window, std::mem::take(&mut output.platform_output));
        if output.viewport_output.values().any(|viewport| viewport.commands.contains(&ViewportCommand::Close)) {
            events.exit();
        }
        if *title != viewer.title() {
            *title = viewer.title();
            window.set_title(title);
        }
        if let Err(cause) = display.draw(viewer, output, window) {
            viewer.notices.error(cause);
        }
    }
}

impl ApplicationHandler<Repaint> for Shell {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if self.screen.is_none() {
            match self.open_screen(events) {
                Ok(screen) => self.screen = Some(screen),
                Err(cause) => {
                    self.failure = Some(cause);
                    events.exit();
                }
            }
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(screen) = &mut self.screen else { return };
        match event {
            WindowEvent::RedrawRequested => self.frame(events),
            WindowEvent::CloseRequested => {
                self.viewer.perform(Action::Quit);
                self.frame(events);
            }
            _ if screen.input.on_window_event(&screen.window, &event).repaint => screen.window.request_redraw(),
            _ => {}
        }
    }

    fn user_event(&mut self, _: &ActiveEventLoop, Repaint(when): Repaint) {
        self.due = Some(self.due.map_or(when, |due| due.min(when)));
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        if let Some(screen) = &self.screen
            && self.due.take_if(|due| *due <= Instant::now()).is_some()
        {
            screen.window.request_redraw();
        }
        events.set_control_flow(self.due.map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        // The surface and the clipboard must go before the connection to the display does.
        self.screen = None;
    }
}
