//! Whether the settings fit the data.

use super::{Scene, Settings};
use crate::base::error::{Result, fail};
use crate::base::units::counted;
use crate::render::MAX_CLIPS;
use crate::stream::Lod;

fn all_known(
    what: &str,
    asked: &[String],
    known: &[String],
    same: fn(&str, &str) -> bool,
) -> Result<()> {
    match asked
        .iter()
        .find(|name| !known.iter().any(|other| same(name, other)))
    {
        Some(name) if known.is_empty() => {
            fail!(InvalidRequest, "there is no {what} '{name}', nor any other")
        }
        Some(name) => fail!(
            InvalidRequest,
            "there is no {what} '{name}'; the {what}s are: {}",
            known.join(", ")
        ),
        None => Ok(()),
    }
}

impl Scene {
    /// Fails if the settings name something that the scene does not have.
    pub fn validate(&self) -> Result<()> {
        let Settings {
            layer,
            group,
            tag,
            texture,
            bookmark,
            from,
            to,
            lod,
            clip,
            ..
        } = &self.settings;
        let bookmarks: Vec<String> = self
            .bookmarks
            .iter()
            .chain(&self.viewpoints())
            .map(|bookmark| bookmark.name.clone())
            .collect();
        all_known("bookmark", bookmark.as_slice(), &bookmarks, str::eq)?;
        if from.zip(*to).is_some_and(|(from, to)| from > to) {
            fail!(InvalidRequest, "--from is later than --to");
        } else if self.settings.alignment_name.is_some() && self.settings.alignment.is_none() {
            fail!(InvalidRequest, "--alignment-name needs --alignment");
        } else if self.settings.profile_layer.is_some() && self.settings.profile.is_none() {
            fail!(InvalidRequest, "--profile-layer needs --profile");
        } else if self.settings.imagery_opacity.len() > self.settings.imagery.len() {
            fail!(
                InvalidRequest,
                "--imagery-opacity has more values than there are images"
            );
        } else if clip.len() > MAX_CLIPS {
            fail!(
                OverLimit,
                "at most {MAX_CLIPS} clipping planes can be given"
            );
        } else if !self.missing.is_empty() {
            // The rest may be about the data that is missing.
            return Ok(());
        }
        let with_looks: Vec<String> = self
            .settings
            .layers_with_looks()
            .map(str::to_owned)
            .collect();
        let names: Vec<String> = self.layers().map(|layer| layer.name.clone()).collect();
        all_known("layer", &with_looks, &names, str::eq)?;
        all_known(
            "layer",
            layer,
            &self
                .layers()
                .map(|layer| layer.name.clone())
                .collect::<Vec<String>>(),
            str::eq,
        )?;
        let products = self.layers().filter(|layer| layer.info.is_stereo).count();
        if self.settings.image.len() > products {
            fail!(
                InvalidRequest,
                "--image is given {} for {}",
                counted(self.settings.image.len(), "time"),
                counted(products, "XYZ product")
            );
        } else if self.settings.camera.is_some() {
            self.layer_set().stereo_camera()?;
        }
        all_known("group", group, &self.group_names(), str::eq)?;
        all_known("tag", tag, &self.tags(), str::eq)?;
        all_known(
            "texture layer",
            texture.as_slice(),
            &self.texture_layers(),
            str::eq_ignore_ascii_case,
        )?;
        let most = self
            .layers()
            .map(|layer| {
                if layer.levels.may_be_more {
                    usize::MAX
                } else {
                    layer.levels.count
                }
            })
            .max()
            .unwrap_or(1);
        match lod {
            Some(Lod::Level(level)) if *level >= most => {
                fail!(
                    InvalidRequest,
                    "--lod {level} is out of range: the data has {}, counted from 0",
                    counted(most, "level")
                )
            }
            _ => Ok(()),
        }
    }

    /// Fails if nothing could be opened.
    pub fn require_data(&self) -> Result<()> {
        match self.missing.first() {
            _ if !self.entries.is_empty() => Ok(()),
            Some((_, cause)) => Err(self.of_missing(cause)),
            None => fail!(
                Malformed,
                "{}: the scene names no data",
                self.file.clone().unwrap_or_default().display()
            ),
        }
    }
}
