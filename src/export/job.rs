//! What every export needs: its parts, its files and its warnings.

use std::collections::HashMap;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Seek};
use std::path::Path;
use std::sync::Arc;

use glam::{DVec3, Vec3};

use super::Written;
use super::parts::{Part, each_part};
use crate::base::diagnostics::{Diagnostics, Feedback};
use crate::base::error::{Context, Error, ErrorKind, Result};
use crate::base::progress::Progress;
use crate::base::units::metres;
use crate::model::Wrap;
use crate::model::{Layer, encode_png};
use crate::store::Staged;
use crate::stream::LayerSet;

const BUFFER_BYTES: usize = 1 << 16;
const HARMLESS_ROUNDING_METRES: f64 = 0.001;

pub struct Job<'a> {
    pub layer_set: &'a LayerSet,
    pub path: &'a Path,
    pub files: &'a mut Staged,
    pub progress: &'a Progress,
    diagnostics: &'a Diagnostics,
    pub written: Written,
    /// The furthest that 32 bits have moved a vertex.
    pub worst_rounding: f64,
    images: HashMap<u64, String>,
}

/// A nameless file for the body of a format whose header must know its size.
pub type Spool = BufWriter<File>;

pub fn rewound(spool: Spool) -> io::Result<BufReader<File>> {
    let mut file = spool.into_inner()?;
    file.rewind()
        .map(|()| BufReader::with_capacity(BUFFER_BYTES, file))
}

impl<'a> Job<'a> {
    pub fn new(
        layer_set: &'a LayerSet,
        path: &'a Path,
        files: &'a mut Staged,
        feedback: &'a Feedback,
    ) -> Self {
        Self {
            layer_set,
            path,
            files,
            progress: &feedback.progress,
            diagnostics: &feedback.diagnostics,
            written: Written::default(),
            worst_rounding: 0.0,
            images: HashMap::new(),
        }
    }

    /// Gives the direction that is up at the first part.
    pub fn each_part(
        &mut self,
        mut visit: impl FnMut(&mut Self, Part) -> Result<()>,
    ) -> Result<DVec3> {
        let layer_set = self.layer_set;
        let mut up = None;
        each_part(layer_set, self.progress, |mut part| {
            up.get_or_insert_with(|| layer_set.frame().up(part.corners[0].position));
            self.written.triangles += part.triangles.len();
            self.written.points += part.points.len();
            if part.triangles.is_empty() {
                part.colour_from_image();
            }
            visit(self, part)
        })?;
        let has_values = |layer: &Arc<Layer>| {
            let values = layer.framing_hint().point_values;
            layer.colouring.is_scan && (values.intensities.is_some() || !values.classes.is_empty())
        };
        if up.is_some() && layer_set.layers.iter().any(has_values) {
            self.warn("the points' intensities and classes are left out; .laz keeps them");
        }
        up.ok_or_else(|| self.nothing_to_write())
    }

    pub fn nothing_to_write(&self) -> Error {
        Error::new(
            ErrorKind::InvalidRequest,
            "there is nothing to write; the clips or the choice of layers leave no terrain",
        )
        .at(self.path.display())
    }

    pub fn cannot_write(&self) -> String {
        format!("{}: cannot write", self.path.display())
    }

    pub fn warn(&self, message: impl Display) {
        self.diagnostics
            .warn(format_args!("{}: {message}", self.path.display()));
    }

    /// For a format that cannot say which way is up, and is read as Z up.
    pub fn warn_unless_z_is_up(&self, up: DVec3) {
        if up != DVec3::Z && self.layer_set.frame().body().is_none() {
            let [x, y, z] = (up + 0.0).to_array();
            self.warn(format_args!(
                "the format cannot say that up is {x},{y},{z}; the coordinates are not turned"
            ));
        }
    }

    pub fn rounded(&mut self, exact: DVec3) -> Vec3 {
        self.worst_rounding = self
            .worst_rounding
            .max(exact.distance(exact.as_vec3().as_dvec3()));
        exact.as_vec3()
    }

    pub fn warn_of_rounding(&self) {
        if self.worst_rounding > HARMLESS_ROUNDING_METRES {
            self.warn(format_args!(
                "the format's 32-bit coordinates move vertices by up to {}",
                metres(self.worst_rounding)
            ));
        }
    }

    /// It lies beside the output, since the usual place for temporary files may be in memory.
    pub fn spool(&mut self) -> Result<Spool> {
        let file = tempfile::tempfile_in(self.files.make_folder_of(self.path)?);
        Ok(BufWriter::with_capacity(
            BUFFER_BYTES,
            file.at(self.cannot_write())?,
        ))
    }

    /// The folder beside the output for the files that it refers to. No format needs to escape its
    /// name.
    pub fn side_folder(&self) -> String {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        name.replace(
            |letter: char| !letter.is_alphanumeric() && letter != '-',
            "_",
        ) + "_files"
    }

    pub fn add_beside(&mut self, reference: &str, bytes: &[u8]) -> Result<()> {
        self.files.add(&self.path.with_file_name(reference), |out| {
            out.write_all(bytes)
        })
    }

    /// The reference to the part's image, which is staged on first use.
    pub fn image_file(&mut self, part: &Part) -> Result<Option<String>> {
        let Some((texture, image)) = part.texture.as_ref().zip(part.image.as_ref()) else {
            return Ok(None);
        };
        if part.relies_on(Wrap::Mirror) {
            self.warn("the format cannot mirror an image, so it repeats; .glb keeps that");
        }
        if !self.images.contains_key(&texture.id) {
            let reference = format!("{}/texture{}.png", self.side_folder(), self.images.len());
            self.add_beside(&reference, &encode_png(image, &[])?)?;
            self.images.insert(texture.id, reference);
        }
        Ok(self.images.get(&texture.id).cloned())
    }
}
