//! A patch's texture layers: blended in the 2009 dialect, alternatives in PRo3D's.

use std::collections::HashMap;
use std::sync::Arc;

use glam::Vec2;

use super::camera::{self, StoredCamera};
use super::geometry::Geometry;
use super::patch_file::{PatchFile, Slot};
use super::source::Opc;
use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::formats::images::BitDepthScaling;
use crate::model::{Mapping, PixelOrigin, Texture, TextureLayer};
use crate::store::Location;

impl Opc {
    fn folders_of_images(&self, file: &PatchFile) -> Vec<Location> {
        [&file.folder]
            .into_iter()
            .chain(&self.image_folders)
            .cloned()
            .collect()
    }

    fn find_in(&self, folders: &[Location], reference: &str) -> Option<Location> {
        if self.is_remote {
            self.library.find_served(folders, reference)
        } else {
            self.library.find(folders.iter(), reference)
        }
    }

    fn find_image(&self, file: &PatchFile, reference: &str) -> Option<Location> {
        self.find_in(&self.folders_of_images(file), reference)
    }

    pub fn texture(&self, file: &PatchFile, slot: &Slot) -> Arc<Texture> {
        // PRo3D's float images hold slopes, gravity and the like.
        let scaling = if self.is_pro3d() {
            BitDepthScaling::AsValues
        } else {
            BitDepthScaling::FullRange
        };
        if self.is_remote {
            let owner = if slot.image.contains('/') {
                self.place.clone()
            } else {
                file.folder.to_string()
            };
            return self.library.served_texture(
                self.folders_of_images(file),
                &slot.image,
                &owner,
                scaling,
            );
        }
        self.library.texture(
            &slot.image,
            self.find_image(file, &slot.image).as_ref(),
            &self.place,
            scaling,
        )
    }

    /// `None` where textures are blended.
    pub fn label(&self, slot: &Slot) -> Option<String> {
        let listed = slot
            .number
            .checked_sub(1)
            .and_then(|index| self.labels.textures.get(index))
            .cloned();
        let by_folder = || {
            slot.image
                .rsplit('/')
                .nth(1)
                .map_or_else(|| format!("Texture {}", slot.number), str::to_owned)
        };
        self.is_pro3d().then(|| listed.unwrap_or_else(by_folder))
    }

    /// A layer that cannot be made is left out, and `complain` hears why.
    pub fn texture_layers(
        &self,
        file: &PatchFile,
        geometry: &Geometry,
        complain: &mut dyn FnMut(Error),
    ) -> Vec<TextureLayer> {
        // Alternatives mostly name one array of coordinates.
        let mut coordinates: HashMap<&str, Arc<Vec<Vec2>>> = HashMap::new();
        let mut layers = Vec::new();
        for slot in &file.slots {
            let texture = self.texture(file, slot);
            let mapping = match slot.coordinates.as_deref() {
                None => self.projection(file, slot, geometry, &texture),
                Some(name) => {
                    let read = || {
                        Ok(Arc::new(
                            geometry.for_vertices(
                                file.array(name)?
                                    .of_length(geometry.stored)?
                                    .coordinates()?,
                            ),
                        ))
                    };
                    let values = coordinates.get(name).cloned().map_or_else(read, Ok);
                    values
                        .inspect(|values| drop(coordinates.insert(name, values.clone())))
                        .map(|values| Mapping::Coordinates(values, PixelOrigin::Corner))
                }
            };
            let Ok(mapping) = mapping.map_err(&mut *complain) else {
                continue;
            };
            let mut layer = TextureLayer {
                label: self.label(slot),
                ..TextureLayer::new(texture, mapping)
            };
            match &layer.label {
                Some(label) => layer.value_range = self.labels.ranges.get(label).copied(),
                None => self
                    .weigh(file, slot, geometry, &mut layer)
                    .unwrap_or_else(&mut *complain),
            }
            layers.push(layer);
        }
        layers
    }

    fn projection(
        &self,
        file: &PatchFile,
        slot: &Slot,
        geometry: &Geometry,
        texture: &Texture,
    ) -> Result<Mapping> {
        let matrix = match &slot.camera {
            None => fail!(
                Malformed,
                "{}: texture {} has neither coordinates nor a camera",
                file.folder,
                slot.image
            ),
            Some(Err(cause)) => fail!(Malformed, "{}: {cause}", file.folder),
            Some(Ok(StoredCamera::Whole(matrix))) => *matrix,
            Some(Ok(StoredCamera::Pose(view))) => {
                self.warnings.warn(format_args!(
                    "{}: a camera has a pose but no projection, so a vertical field of 90° is assumed",
                    self.place
                ));
                let size = texture.load()?.size();
                camera::assumed_projection(size.x / size.y) * *view
            }
        };
        Ok(Mapping::Projected(camera::join(
            matrix,
            file.global_from_local,
            &geometry.patch,
        )))
    }

    fn weigh(
        &self,
        file: &PatchFile,
        slot: &Slot,
        geometry: &Geometry,
        layer: &mut TextureLayer,
    ) -> Result<()> {
        layer.uses_alpha = true;
        let missing = |name: &str| {
            Error::new(ErrorKind::NotFound, "not found")
                .at(format_args!("{}: the weights or mask {name}", file.folder))
        };
        let mut masks: Vec<Location> = Vec::new();
        match &slot.weights {
            Some(name) if name.to_lowercase().ends_with(".aara") => {
                let array = file.array(name)?.of_length(geometry.stored)?;
                let weights = array.numbers().or_else(|cause| {
                    Ok(array
                        .colours()
                        .map_err(|_| cause)?
                        .into_iter()
                        .map(|colour| f64::from(colour[0]) / 255.0)
                        .collect::<Vec<f64>>())
                });
                layer.weights = geometry
                    .for_vertices(weights?.into_iter().map(|weight| weight as f32).collect());
            }
            Some(name) => masks.push(self.find_image(file, name).ok_or_else(|| missing(name))?),
            None => {}
        }
        if slot.image.contains('/')
            && let Some(tile) = self.find_image(file, &slot.image)
            && let Some(name) = self.library.mask(&tile, &file.folder.name())?
        {
            masks.push(
                self.find_in(&[tile.parent()], &name)
                    .ok_or_else(|| missing(&name))?,
            );
        }
        if !masks.is_empty() && geometry.patch.coordinates.is_empty() {
            fail!(
                Malformed,
                "{}: weights in an image need PatchCoordinates",
                file.folder
            );
        }
        layer.coverage = self.library.coverage(masks);
        Ok(())
    }
}
