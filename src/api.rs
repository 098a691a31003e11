//! The library's face: thin, and in the command line's own terms, so that there is one contract to
//! keep.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde_json::{Value, json};

use crate::base::diagnostics::Feedback;
use crate::base::error::{Error, fail};
use crate::ops::{self, DescribeRequest, OpenRequest, OptionFlags, PictureFlags};
use crate::query::{Locator, MeasureKind, MeasureRequest};
use crate::render::{Gpu, GpuChoice, Renderer};
use crate::report::Measured;
use crate::scene::{Scene, Settings, from_flags};

/// Opened terrain. Coordinates are the data's own, in metres.
///
/// Its methods load what they need, and may be called from many threads at once. Only [`Terrain::render`] needs a
/// graphics adapter.
pub struct Terrain {
    scene: Scene,
    measuring: OptionFlags,
    picture: PictureFlags,
    feedback: Feedback,
}

#[derive(clap::Args)]
struct Flags {
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    measuring: OptionFlags,
    #[command(flatten)]
    picture: PictureFlags,
}

impl Terrain {
    /// Opens files, folders, zips, addresses or a scene file as the layers of one scene.
    ///
    /// `flags` are those of the command line that choose what is shown, the camera and the picture, such as
    /// `["--shading", "slope", "--size", "640x360"]`, and those that say how to measure, such as `--base` and `--other`.
    pub fn open(paths: &[impl AsRef<Path>], flags: &[&str]) -> Result<Self, Error> {
        let paths: Vec<PathBuf> = paths.iter().map(|path| path.as_ref().to_owned()).collect();
        let Flags {
            settings,
            measuring,
            picture,
        } = from_flags(flags)?;
        let feedback = Feedback::default();
        let scene = ops::open(OpenRequest { paths, settings }, &feedback)?;
        Ok(Self {
            scene,
            measuring,
            picture,
            feedback,
        })
    }

    /// An object for each layer, with the keys of `eyepoint info --json`.
    pub fn describe(&self) -> Result<Vec<Value>, Error> {
        let layers = ops::describe(&self.scene, DescribeRequest::default(), &self.feedback)?;
        Ok(layers.iter().map(|layer| json!(layer)).collect())
    }

    /// The nearest point of the finest surface along a ray, or `None` if the ray misses.
    pub fn pick(&self, origin: [f64; 3], direction: [f64; 3]) -> Result<Option<[f64; 3]>, Error> {
        require_finite(&[origin, direction])?;
        let ray = Locator::Ray {
            origin: origin.into(),
            direction: direction.into(),
        };
        let hit = ops::pick_one(&self.scene.measured(), ray, None)?;
        Ok(hit.map(|hit| hit.position.into()))
    }

    /// Measures through these points, as `eyepoint measure KIND --json` does and with its keys.
    ///
    /// `kind` is such as `distance`, `profile`, `area`, `volume`, `plane` or `angle`. A `change` takes no points. It is
    /// measured from the `--base` to the `--other` that the terrain was opened with, or from the first of two layers to
    /// the second. A `deviation` needs `--alignment` and `--profile`, and takes no points or two. With an alignment, a
    /// `point` has its station, offset and height.
    pub fn measure(&self, kind: &str, points: &[[f64; 3]]) -> Result<Value, Error> {
        let Ok(kind) = MeasureKind::from_str(kind, true) else {
            fail!(InvalidRequest, "'{kind}' is no kind of measurement")
        };
        require_finite(points)?;
        let mut options = self
            .measuring
            .clone()
            .resolve(&self.picture.change, &self.scene)?;
        if let (MeasureKind::Change, [base, other], None) =
            (kind, &self.scene.entries[..], &options.base)
        {
            options.base = Some(base.layer.name.clone());
            options.other = Some(other.layer.name.clone());
        }
        let request = MeasureRequest {
            kind,
            points: points.iter().map(|&point| point.into()).collect(),
            options,
        };
        let result = ops::measure(&self.scene.measured(), &request, &self.feedback)?;
        Ok(json!(Measured::new(&request, &result)))
    }

    /// Draws the view with no display, and returns the bytes of a PNG.
    pub fn render(&self) -> Result<Vec<u8>, Error> {
        let mut renderer = Renderer::new(
            Gpu::headless(&GpuChoice::default())?,
            self.scene.settings.gpu_memory_bytes(),
        );
        ops::render(&mut renderer, &self.scene, &self.picture, &self.feedback)?.png()
    }

    /// Joins the layers into an OPC in a folder that is absent or empty, as `eyepoint merge --json` does
    /// and with its keys. `flags` are its own, such as `["--scanner", "axis", "--spacing", "0.05"]`.
    pub fn merge(&self, folder: impl AsRef<Path>, flags: &[&str]) -> Result<Value, Error> {
        let request = ops::MergeRequest {
            output: folder.as_ref().to_owned(),
            options: from_flags::<ops::MergeFlags>(flags)?.into(),
        };
        let mut files = crate::store::Staged::default();
        self.scene.protect_from(&mut files);
        let merged = ops::merge(
            &self.scene.layer_set(),
            &request,
            &mut files,
            &self.feedback,
        )?;
        files.commit()?;
        Ok(json!(merged))
    }

    /// The faults met so far that cost only a piece of the data, such as a missing texture.
    pub fn warnings(&self) -> Vec<String> {
        self.feedback.diagnostics.list()
    }
}

fn require_finite(points: &[[f64; 3]]) -> Result<(), Error> {
    if !points
        .as_flattened()
        .iter()
        .all(|part| part.abs() <= crate::base::limits::COORDINATE)
    {
        fail!(InvalidRequest, "a coordinate is not finite, or beyond 1e15");
    }
    Ok(())
}
