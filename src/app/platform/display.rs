//! The GPU's side of the window: the terrain goes into a texture, and egui puts that and the panels
//! on the surface.

use std::sync::Arc;
use std::time::{Duration, Instant};

use wgpu::{CurrentSurfaceTexture, TextureFormat, TextureUsages};
use winit::event_loop::OwnedDisplayHandle;
use winit::window::Window;

use super::adaptive_quality::{AdaptiveQuality, QualityLevel};
use super::application::Application;
use super::frame_clock::FrameClock;
use crate::app::commands::{Command, Observation};
use crate::app::state::{AppState, DrawnPicture, LastFrame, PictureJob, PictureUse};
use crate::base::cache::Key;
use crate::base::error::{Context, Error, ErrorKind, Result};
use crate::geometry::View;
use crate::render::{
    Attachment, DeviceError, DrawList, FrameInput, Gpu, GpuChoice, GpuStreamer, RenderSettings,
    Renderer, Sight, Target,
};
use crate::stream::LayerSet;

const GATHER_ARRIVALS: Duration = Duration::from_millis(20);
const SURFACE_RETRY: Duration = Duration::from_millis(100);
/// While tiles arrive, the canvas rests for so many frame times between pictures. A slow adapter
/// that drew every arrival would leave the loaders no processor.
const RESTING_FRAMES: u32 = 3;
/// Sparser points are drawn wider to cover the same ground, up to this factor.
const MOST_POINT_WIDENING: f64 = 3.0;

/// The depths that tell which lines are hidden have one pixel for so many across.
const SIGHT_COARSENESS: u32 = 2;

pub struct Display {
    streamer: GpuStreamer,
    renderer: Renderer,
    painter: egui_wgpu::Renderer,
    surface: wgpu::Surface<'static>,
    configuration: wgpu::SurfaceConfiguration,
    configured: bool,
    canvas: Canvas,
    canvas_id: egui::TextureId,
    clock: FrameClock,
    pace: AdaptiveQuality,
    surface_is_lost: bool,
}

/// The terrain's picture, which is drawn again only when something in it changes.
struct Canvas {
    target: Target,
    /// The same bytes in a format that is not decoded on sampling, as egui wants it.
    copy: Attachment,
    shows: Option<(DrawList, Appearance)>,
    has_sight: bool,
    drawn_at: Instant,
}

/// All that a picture depends on beside its tiles.
#[derive(PartialEq)]
struct Appearance {
    view: View,
    render_settings: RenderSettings,
    layer_set: Key,
}

impl Canvas {
    fn new(gpu: &Gpu, size: [u32; 2]) -> Self {
        let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
        let copy = Attachment::new(gpu, size, TextureFormat::Rgba8Unorm, 1, usage);
        Self {
            target: Target::new(gpu, size),
            copy,
            shows: None,
            has_sight: false,
            drawn_at: Instant::now(),
        }
    }

    fn view(&self) -> wgpu::TextureView {
        self.copy.view.clone()
    }
}

impl Display {
    pub fn new(
        handle: OwnedDisplayHandle,
        window: &Arc<Window>,
        choice: &GpuChoice,
        application: &Application,
    ) -> Result<Self> {
        let (gpu, surface) = Gpu::search(choice, |backends| {
            let instance = Gpu::instance(backends, Some(Box::new(handle.clone())));
            let surface = instance
                .create_surface(window.clone())
                .at("cannot draw in the window")?;
            Ok((instance, Some(surface)))
        })?;
        let unusable = || Error::new(ErrorKind::Device, "cannot draw in the window").at(gpu.name());
        let surface = surface.ok_or_else(unusable)?;
        let mut configuration = surface
            .get_default_config(&gpu.adapter, 1, 1)
            .ok_or_else(unusable)?;
        configuration.format = egui_wgpu::preferred_framebuffer_format(
            &surface.get_capabilities(&gpu.adapter).formats,
        )
        .map_err(|_| unusable())?;
        configuration.present_mode = wgpu::PresentMode::AutoVsync;
        configuration.desired_maximum_frame_latency = 1;
        let options = egui_wgpu::RendererOptions {
            dithering: false,
            ..Default::default()
        };
        let mut painter = egui_wgpu::Renderer::new(&gpu.device, configuration.format, options);
        let canvas = Canvas::new(&gpu, [1, 1]);
        let canvas_id =
            painter.register_native_texture(&gpu.device, &canvas.view(), wgpu::FilterMode::Nearest);
        let clock = FrameClock::new(gpu.clone(), application.context.clone());
        let renderer = Renderer::new(gpu, application.state.scene.settings.gpu_memory_bytes());
        let context = application.context.clone();
        // Arrivals are gathered, or a slow adapter would spend its time drawing each.
        let streamer = GpuStreamer::new(&renderer, move || {
            context.request_repaint_after(GATHER_ARRIVALS)
        });
        Ok(Self {
            streamer,
            renderer,
            painter,
            surface,
            configuration,
            configured: false,
            canvas,
            canvas_id,
            clock,
            pace: AdaptiveQuality::default(),
            surface_is_lost: false,
        })
    }

    pub fn gpu(&self) -> &Gpu {
        self.renderer.gpu()
    }

    pub fn largest_texture_side(&self) -> u32 {
        self.renderer.gpu().device.limits().max_texture_dimension_2d
    }

    /// If there is one, the display must be made anew.
    pub fn device_error(&self) -> Option<DeviceError> {
        self.renderer
            .gpu()
            .device_error()
            .or(self.surface_is_lost.then_some(DeviceError::Lost))
    }

    /// Gives the device up, exactly as if the driver had.
    pub fn lose_device(&self) {
        self.renderer.gpu().device.destroy();
        self.renderer.gpu().finish().ok();
    }

    pub fn update_textures(
        &mut self,
        changed: &[(egui::TextureId, egui::epaint::ImageDelta)],
        freed: &[egui::TextureId],
    ) {
        let Gpu { device, queue, .. } = self.renderer.gpu();
        for (id, change) in changed.iter() {
            self.painter.update_texture(device, queue, *id, change);
        }
        for id in freed.iter() {
            self.painter.free_texture(id);
        }
    }

    pub fn draw(
        &mut self,
        application: &mut Application,
        output: egui::FullOutput,
        window: &Window,
    ) -> Result<()> {
        let drawn = self.draw_terrain(&application.state, &application.context);
        application.execute(Observation::Drawn(drawn.into()));
        application.interface.canvas_texture = Some(self.canvas_id);
        self.present(&application.context, output, window);
        if let Some(job) = application
            .state
            .pictures
            .job
            .as_ref()
            .filter(|job| job.loading.is_done())
        {
            let drawn = draw_picture(&mut self.renderer, job);
            application.execute(Command::PictureDrawn(drawn.into()));
        }
        self.renderer.gpu().take_fault()
    }

    /// Once for each still picture that has measurements in it. Until then the last one serves.
    fn follow_sight(
        &mut self,
        state: &AppState,
        is_still: bool,
        context: &egui::Context,
        layer_set: &LayerSet,
    ) -> Option<Arc<Sight>> {
        if state.annotated().next().is_none() {
            self.canvas.has_sight = false;
            return None;
        }
        if let Some((list, appearance)) = self
            .canvas
            .shows
            .as_ref()
            .filter(|_| is_still && !self.canvas.has_sight)
        {
            let view = state
                .view
                .resized(state.view.size.map(|side| side.div_ceil(SIGHT_COARSENESS)));
            let input = FrameInput {
                list,
                layer_set,
                view: &view,
                render_settings: &appearance.render_settings,
            };
            self.canvas.has_sight = true;
            context.request_repaint();
            return Sight::take(&mut self.renderer, input).ok().map(Arc::new);
        }
        state.last_frame.sight.clone()
    }

    fn draw_terrain(&mut self, state: &AppState, context: &egui::Context) -> LastFrame {
        let start = Instant::now();
        let quality = self
            .pace
            .follow(state.view.camera, self.clock.latest(), start);

        let mut layer_set = state.painted();
        layer_set.detail /= quality.detail;
        let mut render_settings = state.render_settings(&state.view.camera);
        if let Some(rich) = &mut render_settings.rich {
            rich.shades_hollows = quality == QualityLevel::NONE;
        }
        render_settings.point_size *=
            quality.detail.min(MOST_POINT_WIDENING) / f64::from(quality.size);
        self.resize_canvas(state.view.size, quality);

        self.renderer
            .cache()
            .set_budget(state.scene.settings.gpu_memory_bytes());
        let list = self
            .streamer
            .update(&layer_set, &state.view, &render_settings);
        let status = self.streamer.status();
        for due in [self.pace.still_at(), status.next_retry]
            .into_iter()
            .flatten()
        {
            context.request_repaint_after(due.saturating_duration_since(start));
        }
        if !status.is_settled || status.pending != state.last_frame.pending {
            context.request_repaint();
        }
        let rest =
            (self.clock.latest() * RESTING_FRAMES).saturating_sub(self.canvas.drawn_at.elapsed());
        let is_resting = status.pending > 0 && !rest.is_zero();
        if is_resting {
            context.request_repaint_after(rest);
        }

        let legend = list.legend(&layer_set, &render_settings);
        let appearance = Appearance {
            view: state.view,
            render_settings,
            layer_set: layer_set.fingerprint().with(layer_set.cutaway),
        };
        let is_current = self
            .canvas
            .shows
            .as_ref()
            .is_some_and(|(old_list, old_appearance)| {
                *old_appearance == appearance && (is_resting || old_list.draws_the_same(&list))
            });
        if !is_current {
            let view = state.view.resized(self.canvas.target.size);
            self.redraw_canvas(
                FrameInput {
                    list: &list,
                    layer_set: &layer_set,
                    view: &view,
                    render_settings: &appearance.render_settings,
                },
                start,
            );
            self.canvas.shows = Some((list.clone(), appearance));
            self.canvas.has_sight = false;
        }
        let is_still = self.pace.still_at().is_none() && status.pending == 0;
        LastFrame {
            sight: self.follow_sight(state, is_still, context, &layer_set),
            list,
            legend,
            pending: status.pending,
            short_of_memory: status.is_short_of_memory,
            frame_time: self.clock.latest(),
            gpu_bytes: self.renderer.cache().bytes(),
            adapter: self.gpu().name(),
        }
    }

    fn resize_canvas(&mut self, full_size: [u32; 2], quality: QualityLevel) {
        let size =
            full_size.map(|side| side.div_ceil(quality.size).min(self.largest_texture_side()));
        if self.canvas.target.size == size {
            return;
        }
        let gpu = self.renderer.gpu();
        self.canvas = Canvas::new(gpu, size);
        let filter = if quality.size > 1 {
            wgpu::FilterMode::Linear
        } else {
            wgpu::FilterMode::Nearest
        };
        self.painter.update_egui_texture_from_wgpu_texture(
            &gpu.device,
            &self.canvas.view(),
            filter,
            self.canvas_id,
        );
    }

    fn redraw_canvas(&mut self, input: FrameInput, start: Instant) {
        let Canvas {
            target,
            copy,
            drawn_at,
            ..
        } = &mut self.canvas;
        *drawn_at = start;
        self.renderer.draw(input, target);
        let gpu = self.renderer.gpu();
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        encoder.copy_texture_to_texture(
            target.colour.texture.as_image_copy(),
            copy.texture.as_image_copy(),
            copy.texture.size(),
        );
        gpu.queue.submit([encoder.finish()]);
        self.clock.time(gpu, start);
    }

    fn present(&mut self, context: &egui::Context, output: egui::FullOutput, window: &Window) {
        let Gpu { device, queue, .. } = &self.renderer.gpu().clone();
        if let Some(frame) = self.next_frame(window) {
            let shapes = context.tessellate(output.shapes, output.pixels_per_point);
            let screen = egui_wgpu::ScreenDescriptor {
                size_in_pixels: [self.configuration.width, self.configuration.height],
                pixels_per_point: output.pixels_per_point,
            };
            let mut encoder = device.create_command_encoder(&Default::default());
            let uploads =
                self.painter
                    .update_buffers(device, queue, &mut encoder, &shapes, &screen);
            let pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                    view: &frame.texture.create_view(&Default::default()),
                    depth_slice: None,
                    resolve_target: None,
                    ops: wgpu::Operations {
                        load: wgpu::LoadOp::Clear(wgpu::Color::BLACK),
                        store: wgpu::StoreOp::Store,
                    },
                })],
                ..Default::default()
            });
            self.painter
                .render(&mut pass.forget_lifetime(), &shapes, &screen);
            queue.submit(uploads.into_iter().chain([encoder.finish()]));
            window.pre_present_notify();
            queue.present(frame);
        } else {
            context.request_repaint_after(SURFACE_RETRY);
        }
    }

    fn next_frame(&mut self, window: &Window) -> Option<wgpu::SurfaceTexture> {
        let size: [u32; 2] = window.inner_size().into();
        let [width, height] = size.map(|side| side.clamp(1, self.largest_texture_side()));
        if !self.configured
            || [width, height] != [self.configuration.width, self.configuration.height]
        {
            self.configuration.width = width;
            self.configuration.height = height;
            // Configuring waits for the queue, and fails if a worker submits meanwhile; workers
            // only write.
            self.surface
                .configure(&self.renderer.gpu().device, &self.configuration);
        }
        let current = self.surface.get_current_texture();
        self.surface_is_lost = matches!(current, CurrentSurfaceTexture::Lost);
        self.configured = matches!(
            current,
            CurrentSurfaceTexture::Success(_)
                | CurrentSurfaceTexture::Timeout
                | CurrentSurfaceTexture::Occluded
        );
        match current {
            CurrentSurfaceTexture::Success(frame) | CurrentSurfaceTexture::Suboptimal(frame) => {
                Some(frame)
            }
            _ => None,
        }
    }
}

pub fn draw_picture(renderer: &mut Renderer, job: &PictureJob) -> Result<DrawnPicture> {
    let PictureJob {
        layer_set,
        view,
        render_settings,
        ..
    } = job;
    let list = renderer.prepare(layer_set, view, render_settings)?;
    let input = || FrameInput {
        list: &list,
        layer_set,
        view,
        render_settings,
    };
    let has_overlay = !matches!(job.purpose, PictureUse::Thumbnail(_));
    Ok(DrawnPicture {
        image: renderer.picture(input())?,
        sight: has_overlay
            .then(|| Sight::take(renderer, input()))
            .transpose()?
            .map(Arc::new),
        legend: list.legend(layer_set, render_settings),
    })
}
