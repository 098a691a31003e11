//! Writing OPCs in the 2009 dialect: from a grid, or from an OPC's own patches.

mod border;
mod coarser;
mod copy;
mod documents;
mod files;
mod quadtree;
mod shown;

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::base::error::{Result, fail};
use crate::export::{Job, WrittenOpc};
use crate::formats::WriteOptions;
use crate::geometry::Plane;
use crate::model::{EpochMode, Layer, OrderedGrid, Survey};

pub use border::lies_on;
pub use documents::document;
pub use files::matrix_text;
pub use shown::Shown;

/// Points along a patch's side.
pub const USUAL_PATCH_SIZE: usize = 256;
pub const PATCH_SIZES: std::ops::RangeInclusive<usize> = 2..=4097;

/// One OPC that is to be made of a grid.
pub struct GridOutput<'a> {
    pub folder: &'a Path,
    pub grid: &'a dyn OrderedGrid,
    pub survey: Survey,
    pub patch_size: Option<usize>,
    /// Where the grid ends on this plane, every level keeps all its points there.
    pub border: Option<Plane>,
}

/// What one OPC came to. The points and triangles are those of its finest level.
#[derive(Clone, Copy, Default)]
struct Counts {
    points: usize,
    triangles: usize,
    patches: usize,
    levels: usize,
}

impl Counts {
    fn add_to(self, job: &mut Job) {
        job.written.points += self.points;
        job.written.triangles += self.triangles;
        let all: &mut WrittenOpc = job.written.opc.get_or_insert_default();
        all.patches += self.patches;
        all.levels = all.levels.max(self.levels);
    }
}

/// Returns false, having staged nothing, if the grid has no triangle.
pub fn write_grid(job: &mut Job, output: &GridOutput) -> Result<bool> {
    let counts = quadtree::write(job, output)?;
    Ok(counts.inspect(|counts| counts.add_to(job)).is_some())
}

/// The folders of a tunnel's OPCs, each named as its layer is, as far as a folder can be.
pub fn opc_folders(tunnel: &Path, layers: &[Arc<Layer>]) -> Vec<PathBuf> {
    let mut taken: HashSet<String> = HashSet::new();
    let folder = |layer: &Arc<Layer>| {
        let plain = documents::file_name(&layer.name);
        let numbered = (2..).map(|number: usize| format!("{plain}-{number}"));
        let mut names = std::iter::once(plain.clone()).chain(numbered);
        let name = names.find(|name| taken.insert(name.to_lowercase()));
        tunnel.join("opcs").join(name.unwrap_or_default())
    };
    layers.iter().map(folder).collect()
}

/// The format names neither an up nor a map.
pub fn warn_of_frame(job: &Job) {
    let layer_set = job.layer_set;
    job.warn_unless_z_is_up(layer_set.frame().up(layer_set.bounds().centre()));
}

fn is_opc(layer: &Layer) -> bool {
    layer.format == super::FORMAT_NAME
}

pub fn write(job: &mut Job, options: &WriteOptions) -> Result<()> {
    let layer_set = job.layer_set;
    let layers = &layer_set.layers;
    if let Some(layer) = layers
        .iter()
        .find(|layer| !is_opc(layer) && layer.info.ordered_grid.is_none())
    {
        fail!(
            InvalidRequest,
            "{}: its points do not lie in rows and columns, as an OPC's must; `eyepoint merge` makes an OPC of any terrain",
            layer.location
        );
    }
    warn_of_frame(job);
    let folders = match layers.len() {
        1 => vec![job.path.to_owned()],
        _ => opc_folders(job.path, layers),
    };
    let mut written: Vec<(&Layer, &Path)> = Vec::new();
    for (layer, folder) in layers.iter().zip(&folders) {
        if write_layer(job, layer, folder, options.patch_size)? {
            written.push((layer, folder));
        }
    }
    if written.is_empty() {
        return Err(job.nothing_to_write());
    } else if layers.len() > 1 {
        write_groups(job, &written)?;
    }
    Ok(())
}

fn write_layer(
    job: &mut Job,
    layer: &Arc<Layer>,
    folder: &Path,
    patch_size: Option<usize>,
) -> Result<bool> {
    let layer_set = job.layer_set;
    layer_set
        .imagery
        .prepare(std::slice::from_ref(layer), job.progress)?;
    let Some(grid) = &layer.info.ordered_grid else {
        if patch_size.is_some() {
            job.warn("an OPC keeps its own patches, so --patch-size does not act on it");
        }
        let counts = copy::write(job, layer, folder)?;
        return Ok(counts.inspect(|counts| counts.add_to(job)).is_some());
    };
    let output = GridOutput {
        folder,
        grid: &Shown::new(&**grid, layer_set, layer, patch_size),
        survey: layer.info.survey.clone().unwrap_or_default(),
        patch_size,
        border: None,
    };
    write_grid(job, &output)
}

fn write_groups(job: &mut Job, written: &[(&Layer, &Path)]) -> Result<()> {
    let mut groups: BTreeMap<String, (EpochMode, Vec<String>)> = BTreeMap::new();
    for (layer, folder) in written {
        let member = folder.file_name().unwrap_or_default().to_string_lossy();
        for group in layer.info.survey.iter().flat_map(|survey| &survey.groups) {
            let entry = groups.entry(documents::file_name(&group.name));
            let (_, members) = entry.or_insert((group.mode, Vec::new()));
            members.push(member.to_string());
        }
    }
    for (name, (mode, members)) in groups {
        let path = job.path.join(format!("{name}.xml"));
        job.files
            .add_bytes(&path, &documents::group(mode, &members))?;
    }
    Ok(())
}
