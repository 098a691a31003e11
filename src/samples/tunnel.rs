//! The sample tunnel as OPCs in the 2009 dialect: one for each stretch and epoch.
//!
//! The two coarse levels have texture coordinates, since no camera sees half-way round. The two
//! fine ones have photographs projected from the axis. The epochs share their images, but where the
//! lining has bulged.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use glam::{DMat3, DMat4, DVec2, DVec3, DVec4};
use rayon::prelude::*;

use super::tunnel_shape::{RADIUS, STRETCH, Stretch, colour};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::formats::opc::Array;
use crate::formats::opc::write::{document, matrix_text};
use crate::geometry::Aabb;
use crate::store::Staged;

const EPOCHS: [(&str, &str); 2] = [
    ("march", "2025-03-10T09:30:00"),
    ("september", "2025-09-15T14:05:00"),
];
const DEPTH: u32 = 3;
const FIRST_PROJECTED_DEPTH: u32 = 2;
const POINTS: usize = 33;

type Files = Vec<(String, Vec<u8>)>;

pub fn write(
    folder: &Path,
    length: f64,
    files: &mut Staged,
    progress: &Progress,
) -> Result<Vec<PathBuf>> {
    let stretches: Vec<Stretch> = Stretch::all()
        .take((length / STRETCH).ceil() as usize)
        .collect();
    let mut stage = |(name, bytes): (String, Vec<u8>)| {
        files.add(&folder.join(name), |out| out.write_all(&bytes))
    };
    let mut members = String::new();
    progress.expect(stretches.len());
    for &stretch in &stretches {
        let pieces: Vec<Piece> = (0..=DEPTH)
            .flat_map(|depth| {
                (0..1 << (2 * depth)).map(move |i| Piece {
                    stretch,
                    depth,
                    at: [i % (1 << depth), i >> depth],
                })
            })
            .collect();
        pieces
            .par_iter()
            .map(Piece::files)
            .collect::<Result<Vec<Files>>>()?
            .into_iter()
            .flatten()
            .try_for_each(&mut stage)?;
        for (epoch, date) in EPOCHS {
            let items: String = pieces
                .iter()
                .filter(|piece| piece.depth < DEPTH)
                .map(Piece::hierarchy_item)
                .collect();
            let tags = format!("<TagList><Tag>lining</Tag><Tag>{epoch} survey</Tag></TagList>");
            let body = format!(
                "<AcquisitionDate>{date}</AcquisitionDate>\n{tags}\n<RootPatch>{}</RootPatch>\n<SubPatchMap>\n{items}</SubPatchMap>",
                pieces[0].name()
            );
            stage((
                format!(
                    "opcs/{}/patches/patchhierarchy.xml",
                    opc_name(&stretch, epoch)
                ),
                document("PatchHierarchy", &body),
            ))?;
            members += &format!("<Opc>{}</Opc>\n", opc_name(&stretch, epoch));
        }
        progress.step()?;
    }
    let group = format!("<EpochVisibility>last</EpochVisibility>\n<OpcList>\n{members}</OpcList>");
    stage(("opcs/lining.xml".to_owned(), document("OpcGroup", &group)))?;
    Ok(vec![folder.to_owned()])
}

fn opc_name(stretch: &Stretch, epoch: &str) -> String {
    format!("{epoch}-{:05}", stretch.first_station)
}

/// One patch of the quadtree.
#[derive(Clone, Copy)]
struct Piece {
    stretch: Stretch,
    depth: u32,
    /// Along the axis, and round it.
    at: [u32; 2],
}

impl Piece {
    fn name(&self) -> String {
        format!("{}_{}_{}", self.depth, self.at[0], self.at[1])
    }

    fn hierarchy_item(&self) -> String {
        let child = |(quarter, i): (&str, u32)| {
            let child = Self {
                depth: self.depth + 1,
                at: [self.at[0] * 2 + i % 2, self.at[1] * 2 + i / 2],
                ..*self
            };
            format!("<{quarter}>{}</{quarter}>", child.name())
        };
        format!(
            "<item><key>{}</key><val>{}</val></item>\n",
            self.name(),
            ["sw", "se", "nw", "ne"]
                .into_iter()
                .zip(0..)
                .map(child)
                .collect::<String>()
        )
    }

    /// The station and angle at patch coordinates.
    fn place(&self, share: DVec2) -> DVec2 {
        let within = (DVec2::from(self.at.map(f64::from)) + share) / f64::from(1 << self.depth);
        DVec2::new(
            self.stretch.first_station + within.x * STRETCH,
            within.y * TAU,
        )
    }

    fn grid() -> impl Iterator<Item = DVec2> {
        (0..POINTS * POINTS)
            .map(|i| DVec2::new((i % POINTS) as f64, (i / POINTS) as f64) / (POINTS - 1) as f64)
    }

    /// The eye, the rows right, up and look, and the tangents of half the field.
    fn camera(&self) -> (DVec3, DMat3, DVec2) {
        let middle = self.place(DVec2::splat(0.5));
        let eye = self.stretch.centre(middle.x);
        let right = self.stretch.axes(middle.x).x_axis;
        let look = self.stretch.outward(middle);
        let view = DMat3::from_cols(right, right.cross(look), look).transpose();
        let seen =
            Self::grid().map(|share| view * (self.stretch.wall(self.place(share), false) - eye));
        (
            eye,
            view,
            seen.fold(DVec2::ZERO, |field, seen| {
                field.max(seen.truncate().abs() / seen.z)
            }) * 1.05,
        )
    }

    fn image(&self, bulged: bool) -> Result<Vec<u8>> {
        let side = if self.depth == 0 { 128 } else { 256 };
        let (eye, view, field) = self.camera();
        let blur = (TAU * RADIUS / f64::from(side << self.depth)) as f32;
        let pixel = |x: u32, y: u32| {
            let share = (DVec2::new(x.into(), y.into()) + 0.5) / f64::from(side);
            let sight = view.transpose()
                * (DVec2::new(share.x - 0.5, 0.5 - share.y) * 2.0 * field).extend(1.0);
            let place = if self.depth < FIRST_PROJECTED_DEPTH {
                self.place(share)
            } else {
                self.stretch.sighted(eye, sight)
            };
            let [red, green, blue, _] = colour(place.with_x(place.x.max(0.0)), bulged, blur);
            image::Rgb([red, green, blue])
        };
        let mut bytes = Vec::new();
        let encoder = image::codecs::jpeg::JpegEncoder::new_with_quality(&mut bytes, 88);
        image::RgbImage::from_fn(side, side, pixel)
            .write_with_encoder(encoder)
            .map_err(Error::wrapping)?;
        Ok(bytes)
    }

    fn files(&self) -> Result<Files> {
        let mut files = Files::new();
        for (number, (epoch, _)) in EPOCHS.into_iter().enumerate() {
            let bulged = number > 0 && self.stretch.has_bulge();
            let image = format!(
                "{}/{}.jpg",
                opc_name(&self.stretch, EPOCHS[usize::from(bulged)].0),
                self.name()
            );
            if number == 0 || bulged {
                files.push((format!("images/{image}"), self.image(bulged)?));
            }
            let folder = format!(
                "opcs/{}/patches/{}",
                opc_name(&self.stretch, epoch),
                self.name()
            );
            let points: Vec<DVec3> = Self::grid()
                .map(|share| self.stretch.wall(self.place(share), bulged))
                .collect();
            let bounds = Aabb::around(points.iter().copied());
            let array = |kind: &str, values: Vec<f32>| {
                Array::encode(
                    kind,
                    &[POINTS; 2],
                    &values
                        .into_iter()
                        .flat_map(f32::to_le_bytes)
                        .collect::<Vec<u8>>(),
                )
            };
            let local = points
                .iter()
                .flat_map(|&point| (point - bounds.centre()).as_vec3().to_array());
            files.push((
                format!("{folder}/positions.aara"),
                array("V3f", local.collect()),
            ));
            let mapping = if self.depth < FIRST_PROJECTED_DEPTH {
                files.push((
                    format!("{folder}/uv.aara"),
                    array(
                        "V2f",
                        Self::grid()
                            .flat_map(|share| share.as_vec2().to_array())
                            .collect(),
                    ),
                ));
                "<Coordinates><DiffuseColor1Coordinates>uv.aara</DiffuseColor1Coordinates></Coordinates>".to_owned()
            } else {
                let (eye, view, field) = self.camera();
                let pose = matrix_text(DMat4::from_mat3_translation(view, eye));
                let lens = matrix_text(DMat4::from_cols(
                    DVec4::X / field.x,
                    DVec4::Y / field.y,
                    DVec4::Z + DVec4::W,
                    DVec4::Z * -0.1,
                ));
                format!(
                    "<Cameras><DiffuseColor1Camera>\n<CameraMatrix>{pose}</CameraMatrix>\n<ProjectionMatrix>{lens}</ProjectionMatrix>\n</DiffuseColor1Camera></Cameras>"
                )
            };
            let body = [
                "<GeometryType>QuadList</GeometryType>\n<Positions>positions.aara</Positions>"
                    .to_owned(),
                format!(
                    "<TagList><Tag>station {} m</Tag></TagList>",
                    self.place(DVec2::ZERO).x
                ),
                format!(
                    "<Local2Global>{}</Local2Global>",
                    matrix_text(DMat4::from_translation(bounds.centre()))
                ),
                format!(
                    "<GlobalBoundingBox>[{}, {}]</GlobalBoundingBox>",
                    bounds.min, bounds.max
                ),
                format!(
                    "<Textures><DiffuseColor1Texture>{image}</DiffuseColor1Texture></Textures>\n{mapping}"
                ),
            ];
            files.push((
                format!("{folder}/patch.xml"),
                document("Patch", &body.join("\n")),
            ));
        }
        Ok(files)
    }
}
