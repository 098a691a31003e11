//! One finished picture of a scene, for `render` and for each view of a suite.

use std::sync::Arc;

use super::measure::ChangeFlags;
use crate::error::{Result, fail};
use crate::formats::images::{SOFTWARE, encode_png};
use crate::geometry::View;
use crate::overlay::{Figure, Overlay};
use crate::progress::Progress;
use crate::query::{Kind, Request, measure, pick_pixel};
use crate::render::{DrawList, Look, Renderer, Shot};
use crate::scene::{Measurement, Painted, Scene};
use crate::stream::{Lod, Shown};
use crate::terrain::Image;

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
pub struct StillFlags {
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

pub struct Still {
    pub image: Image,
    pub list: DrawList,
    pub shown: Shown,
    pub view: View,
    pub look: Look,
}

impl Still {
    pub fn new(
        renderer: &mut Renderer,
        scene: &Scene,
        flags: &StillFlags,
        progress: &Progress,
    ) -> Result<Self> {
        let wants =
            |mark: Mark| flags.overlay.contains(&mark) || flags.overlay.contains(&Mark::All);
        let (view, mut shown, mut look) = (scene.view()?, scene.shown(), scene.settings.look());
        look.background[3] = if flags.transparent { 0 } else { 255 };
        let measured = Shown {
            lod: Lod::Auto,
            ..shown.clone()
        };
        let mut figures = Vec::new();
        if flags.change.base.is_some() {
            let request = Request {
                kind: Kind::Change,
                points: Vec::new(),
                options: flags.change.options(),
            };
            let finding = Some(measure(&measured, &request, progress)?.into());
            figures.push(Figure {
                measurement: Measurement {
                    request,
                    ..Measurement::new(Kind::Change, &[])
                },
                finding,
                selected: false,
            });
        }
        for measurement in scene
            .measurements
            .iter()
            .filter(|measurement| wants(Mark::Measurements) && !measurement.hidden)
        {
            let finding = measure(&measured, &measurement.request, progress).map_err(|cause| {
                scene
                    .warnings
                    .push(format_args!("{}: {cause}", measurement.name))
            });
            figures.push(Figure {
                measurement: measurement.clone(),
                finding: finding.ok().map(Arc::new),
                selected: false,
            });
        }
        // The flags' change, which is the first figure, goes before those of the scene.
        let candidates = if flags.change.base.is_some() {
            &figures[..1]
        } else {
            &figures[..]
        };
        let results = candidates.iter().filter_map(|figure| {
            Some((
                &figure.measurement.request.options,
                figure.finding.as_ref()?,
            ))
        });
        if let Some((options, finding)) = Painted::choose(results)
            && let Some(painted) = Painted::new(&measured, options, finding, look.range)
        {
            shown = painted.over(shown);
        }
        let list = renderer.prepare(&shown, &view, &look)?;
        let mut image = renderer.picture(Shot {
            list: &list,
            shown: &shown,
            view: &view,
            look: &look,
        })?;
        if !flags.overlay.is_empty() {
            let centre = || {
                view.camera
                    .ortho
                    .map(|_| view.camera.target)
                    .or_else(|| Some(pick_pixel(&shown, &view, view.pixels() / 2.0, 8.0)?.position))
            };
            let scale_at = wants(Mark::ScaleBar).then(centre).flatten();
            if scale_at.is_none() && flags.overlay.contains(&Mark::ScaleBar) {
                scene.warnings.push(
                    "there is no scale bar: in perspective it is for the terrain at the centre, and there is none",
                );
            }
            let legend = list.legend(&shown, &look).filter(|_| wants(Mark::Legend));
            let credits = if wants(Mark::Credits) {
                shown.credits()
            } else {
                Vec::new()
            };
            let overlay = Overlay {
                view,
                frame: shown.frame(),
                figures,
                north_arrow: wants(Mark::North),
                scale_at,
                legend,
                credits,
            };
            image = overlay.burn(
                &image,
                (view.pixels().min_element() as f32 / 900.0).max(1.0),
            );
        }
        Ok(Self {
            image,
            list,
            shown,
            view,
            look,
        })
    }

    pub fn shot(&self) -> Shot<'_> {
        Shot {
            list: &self.list,
            shown: &self.shown,
            view: &self.view,
            look: &self.look,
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
        match missing.chain(self.list.shortfalls()).next() {
            Some(cause) => fail!("the view could not load all that it needs: {cause}"),
            None => Ok(()),
        }
    }
}
