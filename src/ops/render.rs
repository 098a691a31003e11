//! One finished picture of a scene, for `render`, the library and each view of a suite.

use std::sync::Arc;

use glam::DVec3;

use super::measure_flags::ChangeFlags;
use crate::base::diagnostics::Feedback;
use crate::base::error::{Error, Result, fail};
use crate::geometry::View;
use crate::model::{Image, SOFTWARE, encode_png};
use crate::overlay::{Annotation, Overlay};
use crate::query::{MeasureKind, pick_pixel};
use crate::render::{DrawList, FrameCounts, FrameInput, RenderSettings, Renderer, Shading, Sight};
use crate::scene::{DistanceMap, Measurement, Scene, Settings, Surroundings};
use crate::stream::{LayerSet, Lod};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Mark {
    /// Those of a scene file
    Measurements,
    /// The alignment with its stations, and the design profile
    Design,
    ScaleBar,
    /// What the colours mean
    Legend,
    North,
    /// The data's attribution
    Credits,
    All,
}

#[derive(Clone, Default, clap::Args)]
pub struct PictureFlags {
    /// Draw these over the terrain; repeatable, or with commas
    #[arg(
        long,
        value_name = "WHAT",
        value_delimiter = ',',
        ignore_case = true,
        help_heading = "Picture"
    )]
    overlay: Vec<Mark>,
    /// Leave the background transparent
    #[arg(long, help_heading = "Picture")]
    transparent: bool,
    #[command(flatten)]
    pub change: ChangeFlags,
}

impl PictureFlags {
    fn wants(&self, mark: Mark) -> bool {
        self.overlay.contains(&mark) || self.overlay.contains(&Mark::All)
    }
}

/// Lettering has its natural size in a picture this high, and grows with a larger one.
const OVERLAY_PIXELS: f32 = 900.0;
/// A point cloud has gaps, so the scale bar takes the nearest point within this many pixels.
const SCALE_PICK_RADIUS: f64 = 8.0;

pub struct RenderResult {
    pub image: Image,
    pub list: DrawList,
    pub layer_set: LayerSet,
    pub view: View,
    pub render_settings: RenderSettings,
    pub adapter: String,
    pub rasteriser: &'static str,
    pub counts: FrameCounts,
}

/// Loads all that the view needs, so the picture does not depend on timing.
pub fn render(
    renderer: &mut Renderer,
    scene: &Scene,
    flags: &PictureFlags,
    feedback: &Feedback,
) -> Result<RenderResult> {
    scene.layer_set().prepare(&feedback.progress)?;
    scene.prepare_drawing(&feedback.progress)?;
    let view = scene.view()?;
    let surroundings = if scene.settings.is_rich() {
        Surroundings::of(&scene.layer_set())
    } else {
        Surroundings::default()
    };
    let mut render_settings = scene
        .settings
        .render_settings_in(&surroundings, &view.camera);
    render_settings.background[3] = if flags.transparent { 0 } else { u8::MAX };

    let finest = LayerSet {
        lod: Lod::Auto,
        ..scene.layer_set()
    };
    let annotations = annotations(scene, &finest, flags, feedback)?;
    // A change that the flags ask for is the first annotation, and goes before those of the scene.
    let paintable = if flags.change.base.is_some() {
        &annotations[..1]
    } else {
        &annotations[..]
    };
    let results = paintable.iter().filter_map(|annotation| {
        Some((
            &annotation.measurement.request.options,
            annotation.result.as_ref()?,
        ))
    });
    let mut layer_set = scene.layer_set();
    if scene.settings.shading == Some(Shading::Deviation) {
        let deviations = DistanceMap::of_deviation(&layer_set, scene.settings.deviation_scale())?;
        layer_set = deviations.over(layer_set);
    } else if let Some((options, result)) = DistanceMap::choose(results)
        && let Some(changes) = DistanceMap::of_change(&finest, options, result, &scene.settings)
    {
        layer_set = changes.over(layer_set);
    }

    let list = renderer.prepare(&layer_set, &view, &render_settings)?;
    let image = renderer.picture(FrameInput {
        list: &list,
        layer_set: &layer_set,
        view: &view,
        render_settings: &render_settings,
    })?;
    let mut result = RenderResult {
        image,
        list,
        layer_set,
        view,
        render_settings,
        adapter: renderer.gpu().name(),
        rasteriser: renderer.gpu().rasteriser_name(),
        counts: renderer.take_counts(),
    };
    if !flags.overlay.is_empty() {
        let scale = (view.pixels().min_element() as f32 / OVERLAY_PIXELS).max(1.0);
        let mut overlay = result.overlay(annotations, flags, feedback);
        if overlay.is_rich {
            overlay.sight = Some(Sight::take(renderer, result.frame_input())?.into());
        }
        result.image = overlay.draw_onto(&result.image, scale);
    }
    Ok(result)
}

/// A reference may have been drawn by a software driver, whose last digits differ from those of our
/// own rasteriser. So before a picture of ours is failed, the driver draws it. Returns that picture
/// if it passes.
pub fn matching_by_driver(
    renderer: &mut Renderer,
    scene: &Scene,
    flags: &PictureFlags,
    feedback: &Feedback,
    passes: impl FnOnce(&Image) -> bool,
) -> Result<Option<RenderResult>> {
    let Some(twin) = renderer.driver_twin() else {
        return Ok(None);
    };
    let picture = render(twin, scene, flags, feedback)?;
    Ok(passes(&picture.image).then_some(picture))
}

fn annotations(
    scene: &Scene,
    finest: &LayerSet,
    flags: &PictureFlags,
    feedback: &Feedback,
) -> Result<Vec<Annotation>> {
    let mut annotations: Vec<Annotation> = Vec::new();
    if flags.change.base.is_some() {
        let mut measurement = Measurement::new(MeasureKind::Change, &[]);
        measurement.request.options = flags.change.options();
        let result =
            super::measure::measure_quietly(finest, &measurement.request, &feedback.progress)?;
        annotations.push(Annotation {
            measurement,
            result: Some(result.into()),
            selected: false,
        });
    }
    if !flags.wants(Mark::Measurements) {
        return Ok(annotations);
    }
    for measurement in scene
        .measurements
        .iter()
        .filter(|measurement| !measurement.hidden)
    {
        let result = super::measure_saved(
            finest,
            &measurement.request,
            measurement.basis.as_ref(),
            &feedback.progress,
        );
        if let Err(cause) = &result {
            feedback
                .diagnostics
                .warn(format_args!("{}: {cause}", measurement.name));
        }
        annotations.push(Annotation {
            measurement: measurement.clone(),
            result: result.ok().map(Arc::new),
            selected: false,
        });
    }
    Ok(annotations)
}

impl RenderResult {
    fn overlay(
        &self,
        annotations: Vec<Annotation>,
        flags: &PictureFlags,
        feedback: &Feedback,
    ) -> Overlay {
        let scale_at = flags
            .wants(Mark::ScaleBar)
            .then(|| self.point_at_centre())
            .flatten();
        if scale_at.is_none() && flags.overlay.contains(&Mark::ScaleBar) {
            feedback.diagnostics.warn("there is no scale bar: in perspective it is for the terrain at the centre, and there is none");
        }
        Overlay {
            is_rich: self.render_settings.rich.is_some(),
            sight: None,
            view: self.view,
            frame: self.layer_set.frame(),
            annotations,
            design: flags
                .wants(Mark::Design)
                .then(|| self.layer_set.design.clone()),
            north_arrow: flags.wants(Mark::North),
            scale_at,
            legend: self
                .list
                .legend(&self.layer_set, &self.render_settings)
                .filter(|_| flags.wants(Mark::Legend)),
            credits: if flags.wants(Mark::Credits) {
                self.layer_set.credits()
            } else {
                Vec::new()
            },
        }
    }

    fn point_at_centre(&self) -> Option<DVec3> {
        if self.view.camera.ortho.is_some() {
            return Some(self.view.camera.target);
        }
        let hit = pick_pixel(
            &self.layer_set,
            &self.view,
            self.view.pixels() / 2.0,
            SCALE_PICK_RADIUS,
        )?;
        Some(hit.position)
    }

    pub fn frame_input(&self) -> FrameInput<'_> {
        FrameInput {
            list: &self.list,
            layer_set: &self.layer_set,
            view: &self.view,
            render_settings: &self.render_settings,
        }
    }

    /// With text chunks that say how it was made, and nothing that varies between runs.
    pub fn png(&self) -> Result<Vec<u8>> {
        let camera = Settings::default()
            .with_camera(self.view.camera)
            .to_flags()
            .join(" ");
        let notes = [
            ("Software", SOFTWARE.to_owned()),
            ("Camera", camera),
            ("Adapter", self.adapter.clone()),
        ];
        encode_png(&self.image, &notes)
    }

    /// A picture with something missing must not be compared, nor become a reference.
    pub fn require_whole(&self, scene: &Scene) -> Result<()> {
        let unopened = scene
            .missing
            .iter()
            .map(|(_, cause)| cause)
            .chain(&scene.unreadable);
        let failures = unopened.chain(&self.list.failures).map(Error::to_string);
        match failures.chain(self.list.missing()).next() {
            Some(cause) => fail!(
                NotFound,
                "the view could not load all that it needs: {cause}"
            ),
            None => Ok(()),
        }
    }
}
