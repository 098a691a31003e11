//! The event loop. It sleeps until there is input or something asks for a repaint.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use egui_winit::accesskit_winit;
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop, EventLoopProxy};
use winit::window::WindowId;

use super::application::Application;
use super::screen::Screen;
use super::stored_files::StoredFiles;
use crate::app::commands::Command;
use crate::app::state::Action;
use crate::base::error::{Context, Error, ErrorKind, Result};
use crate::render::GpuChoice;
use crate::scene::Settings;
use crate::store::{end_interrupted, on_interrupt};

/// How long the event loop has to store the work after Ctrl-C.
const INTERRUPT_GRACE: Duration = Duration::from_secs(5);

pub enum Call {
    /// A frame is wanted at this time.
    Repaint(Instant),
    Interrupted,
    /// From a screen reader.
    Accessibility(accesskit_winit::Event),
}

impl From<accesskit_winit::Event> for Call {
    fn from(event: accesskit_winit::Event) -> Self {
        Self::Accessibility(event)
    }
}

struct Shell {
    application: Application,
    choice: GpuChoice,
    proxy: EventLoopProxy<Call>,
    screen: Option<Screen>,
    due: Option<Instant>,
    failure: Option<Error>,
}

/// Opens the window, on its start page if there are no paths, and returns when it is closed.
pub fn run(paths: Vec<PathBuf>, settings: Settings, choice: GpuChoice) -> Result<()> {
    let mut builder = EventLoop::<Call>::with_user_event();
    // winit's own menu would take Cmd+Q and end the program at once. Without it, the key is ours,
    // and Quit asks first.
    #[cfg(target_os = "macos")]
    winit::platform::macos::EventLoopBuilderExtMacOS::with_default_menu(&mut builder, false);
    let events = builder.build().map_err(|_| {
        Error::new(ErrorKind::Device, "there is no display to open a window on; `eyepoint render PATH -o OUT.png` draws without one")
    })?;
    let context = egui::Context::default();
    let proxy = events.create_proxy();
    context.set_request_repaint_callback(move |request| {
        if let Some(when) = Instant::now().checked_add(request.delay) {
            proxy.send_event(Call::Repaint(when)).ok();
        }
    });
    let proxy = events.create_proxy();
    on_interrupt(move || {
        // The loop ends the program once the work is safe, unless it is stuck.
        proxy.send_event(Call::Interrupted).ok();
        std::thread::sleep(INTERRUPT_GRACE);
    });
    let mut application = Application::new(&context, settings, StoredFiles::of_user());
    #[cfg(target_os = "linux")]
    {
        application.interface.cannot_take_drops =
            winit::platform::wayland::EventLoopExtWayland::is_wayland(&events);
    }
    // On Linux it is the desktop's, and a bare X server has none.
    application.interface.has_system_dialogs =
        !cfg!(target_os = "linux") || std::env::var_os("XDG_CURRENT_DESKTOP").is_some();
    if !paths.is_empty() {
        application.execute(Command::Open(paths));
    }
    let mut shell = Shell {
        application,
        choice,
        proxy: events.create_proxy(),
        screen: None,
        due: None,
        failure: None,
    };
    events.run_app(&mut shell).at("the window failed")?;
    shell.failure.map_or(Ok(()), Err)
}

impl Shell {
    fn frame(&mut self, events: &ActiveEventLoop) {
        if let Some(Err(cause)) = self
            .screen
            .as_mut()
            .map(|screen| screen.frame(events, &mut self.application))
        {
            self.failure = Some(cause);
            events.exit();
        }
    }
}

impl ApplicationHandler<Call> for Shell {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if self.screen.is_none() {
            match Screen::open(
                events,
                &self.application,
                self.choice.clone(),
                self.proxy.clone(),
            ) {
                Ok(screen) => self.screen = Some(screen),
                Err(cause) => {
                    self.failure = Some(cause);
                    events.exit();
                }
            }
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(screen) = &mut self.screen else {
            return;
        };
        match event {
            WindowEvent::RedrawRequested => self.frame(events),
            WindowEvent::CloseRequested => {
                self.application.execute(Action::Quit);
                self.frame(events);
            }
            // On X11, winit tells of a new scale before it takes it on, and would enlarge the
            // window both times. It takes it on when the window manager answers a request.
            WindowEvent::ScaleFactorChanged {
                scale_factor,
                mut inner_size_writer,
            } if scale_factor != screen.window.scale_factor() => {
                inner_size_writer
                    .request_inner_size(screen.window.inner_size())
                    .ok();
                _ = screen.window.request_inner_size(screen.window.inner_size());
            }
            _ if screen.input.on_window_event(&screen.window, &event).repaint => {
                screen.window.request_redraw()
            }
            _ => {}
        }
    }

    fn user_event(&mut self, _: &ActiveEventLoop, call: Call) {
        match call {
            Call::Repaint(when) => self.due = Some(self.due.map_or(when, |due| due.min(when))),
            Call::Accessibility(event) => {
                let context = &self.application.context;
                match (event.window_event, &mut self.screen) {
                    (accesskit_winit::WindowEvent::InitialTreeRequested, _) => {
                        context.enable_accesskit()
                    }
                    (accesskit_winit::WindowEvent::AccessibilityDeactivated, _) => {
                        context.disable_accesskit()
                    }
                    (accesskit_winit::WindowEvent::ActionRequested(request), Some(screen)) => {
                        screen.input.on_accesskit_action_request(request)
                    }
                    _ => {}
                }
                context.request_repaint();
            }
            Call::Interrupted => {
                self.application.store_all_now();
                end_interrupted();
            }
        }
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
        self.application.store_all_now();
        // The surface and the clipboard must go before the connection to the display does.
        self.screen = None;
    }
}
