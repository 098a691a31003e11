//! From VRML to VRML with every node kept. The VRML files and images that it refers to are
//! converted or copied into a folder beside it.

use std::collections::HashMap;
use std::sync::Arc;

use super::model::{File, Value};
use super::write::Encoding;
use super::{Files, Loaded, state_up};
use crate::base::error::Result;
use crate::export::{Job, Written};
use crate::formats::images::{self, BitDepthScaling};
use crate::formats::linked::follow;
use crate::model::Layer;
use crate::store::Location;

/// Nodes whose strings name files. A PROTO's instance, which has no type name, may pass its strings
/// on to any.
const LINKING: [&str; 6] = [
    "",
    "Inline",
    "ImageTexture",
    "MovieTexture",
    "AudioClip",
    "Background",
];

struct Copier<'a, 'b> {
    job: &'a mut Job<'b>,
    files: Files,
    /// In the side folder, by the source's identity.
    names: HashMap<String, String>,
    waiting: Vec<(Arc<Loaded>, String)>,
}

impl Copier<'_, '_> {
    /// `None` if the reference leads to nothing that can be read.
    fn copy(&mut self, from: &Location, reference: &str) -> Result<Option<String>> {
        let Some(source) = follow(from, reference) else {
            return Ok(None);
        };
        if let Some(known) = self.names.get(&source.identity()) {
            return Ok(Some(known.clone()));
        }
        self.job.progress.check()?;
        let plain = |name: String| {
            name.replace(
                |letter: char| !letter.is_alphanumeric() && !"-.".contains(letter),
                "_",
            )
        };
        let name = if let Ok(loaded) = self.files.load(&source) {
            let name = format!(
                "{}-{}.{}",
                self.names.len(),
                plain(source.stem()),
                self.job.path.extension().unwrap_or_default().display()
            );
            self.waiting.push((loaded, name.clone()));
            name
        } else {
            let (name, Ok(bytes)) = (
                format!("{}-{}", self.names.len(), plain(source.name())),
                source.read(),
            ) else {
                return Ok(None);
            };
            // A file may name any other, and must not get it into what the user passes on.
            if images::decode_stored(&bytes, BitDepthScaling::FullRange).is_err() {
                self.job.warn(format_args!(
                    "{source} is not copied, since it is no image that eyepoint reads"
                ));
                return Ok(None);
            }
            self.job
                .add_beside(&format!("{}/{name}", self.job.side_folder()), &bytes)?;
            name
        };
        self.names.insert(source.identity(), name.clone());
        Ok(Some(name))
    }

    /// The file with its references turned to the copies, which lie at `prefix` as seen from it.
    fn repointed(&mut self, Loaded { location, file }: &Loaded, prefix: &str) -> Result<File> {
        let mut file = file.clone();
        let defaults = file.protos.iter_mut().flat_map(|proto| {
            let values = proto
                .interface
                .iter_mut()
                .flat_map(|field| &mut field.default)
                .filter_map(texts);
            values.chain(&mut proto.urls)
        });
        let linking = file
            .nodes
            .iter_mut()
            .filter(|node| LINKING.contains(&node.type_name()));
        for url in linking
            .flat_map(|node| &mut node.fields)
            .filter_map(|(_, value)| texts(value))
            .chain(defaults)
            .flatten()
        {
            let (reference, fragment) = url.split_at(url.find('#').unwrap_or(url.len()));
            if let Some(name) = self.copy(location, reference)? {
                *url = format!("{prefix}{name}{fragment}");
            }
        }
        Ok(file)
    }
}

fn texts(value: &mut Arc<Value>) -> Option<&mut Vec<String>> {
    if value.texts().is_empty() {
        return None;
    }
    if let Value::Texts(texts) = Arc::make_mut(value) {
        Some(texts)
    } else {
        None
    }
}

pub fn write(job: &mut Job, layer: &Layer, source: &Location, encoding: Encoding) -> Result<()> {
    if let Some(finest) = layer.source.describe(true, job.progress)?.levels.last() {
        job.written = Written {
            triangles: finest.triangles.unwrap_or_default(),
            points: finest.points.unwrap_or_default(),
            ..Written::default()
        };
    }
    let folder = job.side_folder();
    let mut copier = Copier {
        job,
        files: Files::default(),
        names: HashMap::new(),
        waiting: Vec::new(),
    };
    let document = copier.files.load(source)?;
    let mut top = copier.repointed(&document, &format!("{folder}/"))?;
    while let Some((loaded, name)) = copier.waiting.pop() {
        let bytes = encoding.encode(copier.repointed(&loaded, "")?, true, copier.job)?;
        copier.job.add_beside(&format!("{folder}/{name}"), &bytes)?;
    }
    state_up(&mut top, layer.frame.up(glam::DVec3::ZERO));
    let bytes = encoding.encode(top, true, job)?;
    job.files.add(job.path, |out| out.write_all(&bytes))
}
