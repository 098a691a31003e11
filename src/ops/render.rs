//! One finished picture of a scene, for `render` and for each view of a suite.

use std::sync::Arc;

use crate::base::error::{Result, fail};
use crate::base::progress::Progress;
use crate::cli::measure::ChangeFlags;
use crate::geometry::View;
use crate::model::{Image, SOFTWARE, encode_png};
use crate::overlay::{Annotation, Overlay};
use crate::query::{MeasureKind, MeasureRequest, measure, pick_pixel};
use crate::render::{DrawList, FrameInput, RenderSettings, Renderer};
use crate::scene::{ChangeMap, Measurement, Scene};
use crate::stream::{LayerSet, Lod};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Mark {
    /// Those of a scene file
    Measurements,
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

pub struct RenderResult {
    pub image: Image,
    pub list: DrawList,
    pub layer_set: LayerSet,
    pub view: View,
    pub render_settings: RenderSettings,
}

impl RenderResult {
    pub fn new(
        renderer: &mut Renderer,
        scene: &Scene,
        flags: &PictureFlags,
        progress: &Progress,
    ) -> Result<Self> {
        let wants =
            |mark: Mark| flags.overlay.contains(&mark) || flags.overlay.contains(&Mark::All);
        let (view, mut layer_set, mut render_settings) = (
            scene.view()?,
            scene.layer_set(),
            scene.settings.render_settings(),
        );
        render_settings.background[3] = if flags.transparent { 0 } else { 255 };
        let measured = LayerSet {
            lod: Lod::Auto,
            ..layer_set.clone()
        };
        let mut annotations = Vec::new();
        if flags.change.base.is_some() {
            let request = MeasureRequest {
                kind: MeasureKind::Change,
                points: Vec::new(),
                options: flags.change.options(),
            };
            let result = Some(measure(&measured, &request, progress)?.into());
            annotations.push(Annotation {
                measurement: Measurement {
                    request,
                    ..Measurement::new(MeasureKind::Change, &[])
                },
                result,
                selected: false,
            });
        }
        for measurement in scene
            .measurements
            .iter()
            .filter(|measurement| wants(Mark::Measurements) && !measurement.hidden)
        {
            let result = measure(&measured, &measurement.request, progress).map_err(|cause| {
                scene
                    .warnings
                    .warn(format_args!("{}: {cause}", measurement.name))
            });
            annotations.push(Annotation {
                measurement: measurement.clone(),
                result: result.ok().map(Arc::new),
                selected: false,
            });
        }
        // The flags' change, which is the first figure, goes before those of the scene.
        let candidates = if flags.change.base.is_some() {
            &annotations[..1]
        } else {
            &annotations[..]
        };
        let results = candidates.iter().filter_map(|figure| {
            Some((&figure.measurement.request.options, figure.result.as_ref()?))
        });
        if let Some((options, result)) = ChangeMap::choose(results)
            && let Some(painted) = ChangeMap::new(&measured, options, result, render_settings.range)
        {
            layer_set = painted.over(layer_set);
        }
        let list = renderer.prepare(&layer_set, &view, &render_settings)?;
        let mut image = renderer.picture(FrameInput {
            list: &list,
            layer_set: &layer_set,
            view: &view,
            render_settings: &render_settings,
        })?;
        if !flags.overlay.is_empty() {
            let centre = || {
                view.camera.ortho.map(|_| view.camera.target).or_else(|| {
                    Some(pick_pixel(&layer_set, &view, view.pixels() / 2.0, 8.0)?.position)
                })
            };
            let scale_at = wants(Mark::ScaleBar).then(centre).flatten();
            if scale_at.is_none() && flags.overlay.contains(&Mark::ScaleBar) {
                scene.warnings.warn(
                    "there is no scale bar: in perspective it is for the terrain at the centre, and there is none",
                );
            }
            let legend = list
                .legend(&layer_set, &render_settings)
                .filter(|_| wants(Mark::Legend));
            let credits = if wants(Mark::Credits) {
                layer_set.credits()
            } else {
                Vec::new()
            };
            let overlay = Overlay {
                view,
                frame: layer_set.frame(),
                annotations,
                north_arrow: wants(Mark::North),
                scale_at,
                legend,
                credits,
            };
            image = overlay.draw_onto(
                &image,
                (view.pixels().min_element() as f32 / 900.0).max(1.0),
            );
        }
        Ok(Self {
            image,
            list,
            layer_set,
            view,
            render_settings,
        })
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
    pub fn png(&self, adapter: String) -> Result<Vec<u8>> {
        let camera = crate::scene::Settings::default()
            .with_camera(self.view.camera)
            .to_flags()
            .join(" ");
        encode_png(
            &self.image,
            &[
                ("Software", SOFTWARE.to_owned()),
                ("Camera", camera),
                ("Adapter", adapter),
            ],
        )
    }

    /// A picture with something missing must not be compared, nor become a reference.
    pub fn require_whole(&self, scene: &Scene) -> Result<()> {
        let missing = scene
            .missing
            .iter()
            .map(|(_, cause)| cause)
            .chain(&scene.unreadable)
            .chain(&self.list.failures)
            .map(ToString::to_string);
        match missing.chain(self.list.missing()).next() {
            Some(cause) => fail!(
                InvalidRequest,
                "the view could not load all that it needs: {cause}"
            ),
            None => Ok(()),
        }
    }
}
