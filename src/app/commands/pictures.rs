//! Pictures to save or copy, thumbnails of views, and plots as files.

use std::path::PathBuf;
use std::sync::Arc;

use glam::Vec2;

use super::exports::outputs;
use crate::app::state::{
    AppState, Backdrop, DrawnPicture, Effect, PictureJob, PictureOptions, PictureUse, PlotFile,
    Task,
};
use crate::base::error::Result;
use crate::geometry::Camera;
use crate::model::{Image, encode_picture};
use crate::overlay::{Overlay, sheet_picture};
use crate::render::RenderSettings;
use crate::report::figure::{Figure, Ink};
use crate::scene::upright;
use crate::stream::select_loaded;

const THUMBNAIL_SIZE: [u32; 2] = [96, 54];
const MOST_THUMBNAILS: usize = 64;
/// In points, and the pixels to one of those in a PNG.
const PLOT_SIZE: Vec2 = Vec2::new(900.0, 480.0);
const PLOT_SCALE: f32 = 2.0;
/// Under a picture, in points.
const PLOT_STRIP_HEIGHT: f32 = 260.0;

fn queue(
    state: &mut AppState,
    purpose: PictureUse,
    camera: Camera,
    size: [u32; 2],
    render_settings: RenderSettings,
) {
    let layer_set = state.painted();
    let view = state.scene.settings.view(&state.frame(), camera, size);
    let wanted = layer_set.clone();
    let loading = Task::spawn(&state.waker, move |_| {
        select_loaded(&wanted, &view);
        Ok(())
    });
    state.pictures.job = Some(PictureJob {
        purpose,
        layer_set,
        view,
        render_settings,
        loading,
    });
}

/// Pixels of the picture to one of the canvas.
fn enlargement(state: &AppState, options: &PictureOptions) -> f64 {
    f64::from(options.size[1]) / state.view.pixels().y.max(1.0)
}

/// Without a path, it goes to the clipboard.
pub fn take(state: &mut AppState, path: Option<PathBuf>) {
    let Some(options) = state.pictures.options else {
        return;
    };
    let camera = state.resting_camera();
    let mut render_settings = state.render_settings(&camera);
    if !render_settings.closes_gaps {
        render_settings.point_size *= enlargement(state, &options);
    }
    if options.backdrop != Backdrop::AsShown {
        render_settings.background = [
            u8::MAX,
            u8::MAX,
            u8::MAX,
            if options.backdrop == Backdrop::White {
                u8::MAX
            } else {
                0
            },
        ];
        if let Some(rich) = &mut render_settings.rich {
            rich.sky = None;
        }
    }
    let purpose = path.map_or(PictureUse::Clipboard(options), |path| {
        PictureUse::File(path, options)
    });
    queue(state, purpose, camera, options.size, render_settings);
    state.notices.tell("Drawing the picture…");
}

/// One at a time, and only while nothing else loads. A server is not asked for them.
pub fn follow(state: &mut AppState) {
    if let Some(task) = state.pictures.copying.take_if(|task| task.is_done()) {
        state
            .effects
            .extend(task.value().cloned().map(Effect::CopyImage));
        state.notices.tell("Copied the picture");
    }
    let is_idle = state.pictures.job.is_none()
        && state.last_frame.pending == 0
        && state.indexing.running.is_none();
    let is_local = state.scene.layers().all(|layer| !layer.info.remote);
    if !is_idle
        || !is_local
        || state.switches.panels_hidden
        || state.last_frame.list.tiles().next().is_none()
    {
        return;
    }
    let cameras: Vec<Camera> = state
        .views()
        .iter()
        .take(MOST_THUMBNAILS)
        .map(|view| view.camera)
        .collect();
    state
        .pictures
        .thumbnails
        .retain(|(camera, _)| cameras.contains(camera));
    if let Some(stored) = cameras
        .into_iter()
        .find(|camera| state.pictures.thumbnail(camera).is_none())
    {
        let camera = upright(stored, &state.frame());
        let mut render_settings = state.render_settings(&camera);
        render_settings.point_size = 1.0;
        queue(
            state,
            PictureUse::Thumbnail(stored),
            camera,
            THUMBNAIL_SIZE,
            render_settings,
        );
    }
}

pub fn take_drawn(state: &mut AppState, drawn: Result<DrawnPicture>) {
    let Some(job) = state.pictures.job.take() else {
        return;
    };
    let (path, options) = match job.purpose {
        PictureUse::Thumbnail(camera) => {
            return state
                .pictures
                .thumbnails
                .push((camera, drawn.ok().map(|drawn| drawn.image.into())));
        }
        PictureUse::File(path, options) => (Some(path), options),
        PictureUse::Clipboard(options) => (None, options),
    };
    let DrawnPicture {
        image,
        legend,
        sight,
    } = match drawn {
        Ok(drawn) => drawn,
        Err(cause) => return state.notices.error(&cause),
    };
    let whole = state.overlay();
    let overlay = Overlay {
        view: job.view,
        annotations: if options.has_measurements {
            whole.annotations
        } else {
            Vec::new()
        },
        north_arrow: options.has_map_marks,
        scale_at: whole.scale_at.filter(|_| options.has_map_marks),
        legend: legend.filter(|_| options.has_map_marks),
        sight,
        ..whole
    };
    let scale = (state.display.pixels_per_point * enlargement(state, &options) as f32).max(1.0);
    let figure = state.figure_in_drawer().filter(|_| options.has_plot);
    let compose = move || with_plot(overlay.draw_onto(&image, scale), figure.as_deref(), scale);
    match path {
        Some(path) => write(state, path, move || encode_picture(&compose())),
        None => {
            state.pictures.copying =
                Some(Task::spawn(&state.waker, move |_| Ok(Arc::new(compose()))))
        }
    }
}

fn with_plot(picture: Image, figure: Option<&Figure>, scale: f32) -> Image {
    let Some(figure) = figure else {
        return picture;
    };
    let sheet = figure.lay_out(
        Vec2::new(picture.width as f32 / scale, PLOT_STRIP_HEIGHT),
        None,
        Ink::OnLight,
    );
    let plot = sheet_picture(&sheet, scale);
    Image::colour(
        picture.width,
        picture.height + plot.height,
        [picture.colours(), plot.colours()].concat(),
    )
}

pub fn save_plot(state: &mut AppState, kind: PlotFile, path: PathBuf) {
    let Some(figure) = state.figure_in_drawer() else {
        return;
    };
    write(state, path, move || {
        let sheet = figure.lay_out(PLOT_SIZE, None, Ink::OnLight);
        match kind {
            PlotFile::Png => encode_picture(&sheet_picture(&sheet, PLOT_SCALE)),
            PlotFile::Svg => Ok(sheet.svg()),
            PlotFile::Csv => Ok(figure.csv()),
        }
    });
}

fn write(
    state: &mut AppState,
    path: PathBuf,
    encode: impl FnOnce() -> Result<Vec<u8>> + Send + 'static,
) {
    let files = outputs(state);
    state.export_tasks.push(Task::spawn(&state.waker, move |_| {
        files.commit_one(&path, &encode()?)?;
        Ok(format!("Saved {}", path.display()))
    }));
}
