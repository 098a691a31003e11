//! One patch as its files: `patch.xml`, its arrays and its tile of the image pyramid.

use std::path::{Path, PathBuf};

use glam::{DMat4, DVec2, DVec3, Vec2, Vec4};
use parking_lot::Mutex;

use super::super::geometry::is_read_in_rows_of;
use super::super::{Array, hierarchy};
use super::Counts;
use super::documents::{self, Node, element, nested};
use crate::base::error::Result;
use crate::geometry::Aabb;
use crate::model::{
    GridBlock, Image, Survey, Topology, encode_png, linear_from_srgb, places, srgb_from_linear,
};
use crate::store::Staged;

const PYRAMID: &str = "texture";
/// Points are rounded to a power of two: no more than this, and than this share of their spacing.
const COARSEST_STEP_METRES: f64 = 1.0 / 16384.0;
const STEP_PER_SPACING: f64 = 1.0 / 1024.0;
const FINEST_STEP_METRES: f64 = 1e-9;

#[derive(Default)]
pub struct PatchContent {
    /// NaN where there is none.
    pub points: Vec<DVec3>,
    /// If the points are a grid.
    pub columns: Option<usize>,
    pub topology: Topology,
    pub indices: Vec<u32>,
    pub colours: Vec<[u8; 4]>,
    /// In the image, from its top left corner.
    pub coordinates: Vec<Vec2>,
    pub tags: Vec<String>,
}

impl PatchContent {
    pub fn of_block(block: &GridBlock) -> Self {
        let last = DVec2::from(block.cell_counts().map(|cells| cells as f64));
        let coordinates = block.image.iter().flat_map(|image| {
            places(block.size).map(|[column, row]| {
                let pixel = DVec2::new(column as f64, row as f64) / last * (image.size() - 1.0);
                ((pixel + 0.5) / image.size()).as_vec2()
            })
        });
        Self {
            points: block.points.clone(),
            columns: Some(block.size[0]),
            topology: Topology::Triangles,
            indices: block.triangles().flatten().collect(),
            colours: block.colours.clone(),
            coordinates: coordinates.collect(),
            tags: block.tags.clone(),
        }
    }

    /// Whether a reader would give the grid these triangles with no `Indices`.
    fn has_implied_triangles(&self, columns: usize) -> bool {
        let size = [columns, self.points.len() / columns];
        let implied = GridBlock::of_points(size, self.points.clone());
        self.topology == Topology::Triangles
            && implied
                .triangles()
                .flatten()
                .eq(self.indices.iter().copied())
    }
}

/// The colour of a transparent pixel shows where a filter mixes it into its neighbours.
fn with_mean_colour_in_holes(image: &Image) -> Option<Image> {
    let pixels = image.colours();
    let weighted =
        |&pixel: &[u8; 4]| linear_from_srgb(pixel).with_w(1.0) * f32::from(pixel[3].min(1));
    let sum: Vec4 = pixels
        .chunks(image.width as usize)
        .map(|row| row.iter().map(weighted).sum::<Vec4>())
        .sum();
    let mean = srgb_from_linear((sum / sum.w).with_w(0.0));
    let filled = pixels
        .iter()
        .map(|&pixel| if pixel[3] == 0 { mean } else { pixel });
    (sum.w > 0.0).then(|| Image::colour(image.width, image.height, filled.collect()))
}

/// The folder of one OPC. Any thread may add to it.
pub struct OpcFiles<'a> {
    folder: &'a Path,
    staged: Mutex<&'a mut Staged>,
    /// Every patch rounds its points to multiples of this, so neighbours meet exactly although each
    /// has an origin of its own.
    step: f64,
}

impl<'a> OpcFiles<'a> {
    pub fn new(folder: &'a Path, staged: &'a mut Staged, spacing: f64) -> Self {
        let most = (spacing * STEP_PER_SPACING).clamp(FINEST_STEP_METRES, COARSEST_STEP_METRES);
        Self {
            folder,
            staged: Mutex::new(staged),
            step: most.log2().floor().exp2(),
        }
    }

    fn add(&self, path: PathBuf, bytes: &[u8]) -> Result<()> {
        self.staged.lock().add_bytes(&self.folder.join(path), bytes)
    }

    /// Returns the tile's name, or `None` if the image is all transparent.
    pub fn add_tile(&self, name: &str, image: &Image) -> Result<Option<String>> {
        let Some(image) = with_mean_colour_in_holes(image) else {
            return Ok(None);
        };
        let path = Path::new("images")
            .join(PYRAMID)
            .join(format!("{name}.png"));
        self.add(path, &encode_png(&image, &[])?)?;
        Ok(Some(name.to_owned()))
    }

    /// `below` is the box round its descendants. Returns that box with the patch in it too.
    pub fn add_patch(&self, node: &Node, mut content: PatchContent, below: Aabb) -> Result<Aabb> {
        for point in &mut content.points {
            *point = (*point / self.step).round() * self.step;
        }
        let own = Aabb::around(
            content
                .points
                .iter()
                .copied()
                .filter(|point| point.is_finite()),
        );
        let origin = own
            .non_empty()
            .map_or(DVec3::ZERO, |own| own.centre().round());
        let columns = content
            .columns
            .filter(|&columns| is_read_in_rows_of(columns, &content.points));
        let count = content.points.len();
        let sizes = columns.map_or(vec![count], |columns| vec![count / columns, columns]);
        let folder = Path::new("patches").join(&node.name);
        let add_array = |part: &str, array: Vec<u8>| -> Result<String> {
            let name = format!("{}.aara", part.to_lowercase());
            self.add(folder.join(&name), &array)?;
            Ok(element(part, &name))
        };

        let bounds = own.union(below);
        let needs_indices = content.topology != Topology::Points
            && !columns.is_some_and(|columns| content.has_implied_triangles(columns));
        let geometry_type = match content.topology {
            Topology::Points => "PointList",
            Topology::Lines => "LineList",
            _ if needs_indices => "TriangleList",
            _ => "QuadList",
        };
        let mut parts = vec![
            element("GeometryType", geometry_type),
            documents::tag_list(&content.tags),
            element(
                "Local2Global",
                &matrix_text(DMat4::from_translation(origin)),
            ),
        ];
        parts.extend(
            bounds
                .non_empty()
                .map(|Aabb { min, max }| element("GlobalBoundingBox", &format!("[{min}, {max}]"))),
        );
        if needs_indices {
            let bytes: Vec<u8> = content
                .indices
                .iter()
                .flat_map(|index| index.to_le_bytes())
                .collect();
            parts.push(add_array(
                "Indices",
                Array::encode("int", &[content.indices.len()], &bytes),
            )?);
        }
        parts.push(add_array(
            "Positions",
            positions(&content.points, origin, &sizes),
        )?);
        if !content.colours.is_empty() {
            let bytes: Vec<u8> = content
                .colours
                .iter()
                .flat_map(|&[red, green, blue, _]| [red, green, blue])
                .collect();
            parts.push(add_array("Colors", Array::encode("C3b", &sizes, &bytes))?);
        }
        if let Some(tile) = &node.tile {
            let numbers = content.coordinates.iter().flat_map(Vec2::to_array);
            let bytes: Vec<u8> = numbers.flat_map(f32::to_le_bytes).collect();
            let array = add_array(
                "DiffuseColor1Coordinates",
                Array::encode("V2f", &sizes, &bytes),
            )?;
            parts.push(nested("Coordinates", &array));
            parts.push(nested(
                "Textures",
                &element("DiffuseColor1Texture", &format!("{PYRAMID}/{tile}.png")),
            ));
        }
        self.add(
            folder.join("patch.xml"),
            &documents::document("Patch", &parts.concat()),
        )?;
        Ok(bounds)
    }

    /// Adds the files that list the patches and the tiles, and counts those.
    pub fn finish(self, root: &Node, survey: &Survey, finest: Counts) -> Result<Counts> {
        self.add(
            Path::new("patches").join(hierarchy::FILE_NAME),
            &documents::hierarchy(root, survey),
        )?;
        if let Some(pyramid) = documents::pyramid(root) {
            self.add(
                Path::new("images").join(PYRAMID).join("imagepyramid.xml"),
                &pyramid,
            )?;
        }
        Ok(Counts {
            patches: root.all().len(),
            levels: root.level_count(),
            ..finest
        })
    }
}

/// Row by row, as `[[1.0, 0.0, …], …]`.
pub fn matrix_text(matrix: DMat4) -> String {
    let rows = matrix.transpose().to_cols_array_2d();
    serde_json::to_string(&rows)
        .unwrap_or_default()
        .replace(',', ", ")
}

/// In 32 bits where those lose nothing.
fn positions(points: &[DVec3], origin: DVec3, sizes: &[usize]) -> Vec<u8> {
    let numbers = points.iter().flat_map(|point| (point - origin).to_array());
    if numbers
        .clone()
        .all(|number| number.is_nan() || f64::from(number as f32) == number)
    {
        let bytes: Vec<u8> = numbers
            .flat_map(|number| (number as f32).to_le_bytes())
            .collect();
        Array::encode("V3f", sizes, &bytes)
    } else {
        let bytes: Vec<u8> = numbers.flat_map(f64::to_le_bytes).collect();
        Array::encode("V3d", sizes, &bytes)
    }
}
