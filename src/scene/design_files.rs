//! The scene's alignment and profile, read from the files that its settings name.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Scene, Settings};
use crate::base::error::{Error, Result, fail};
use crate::design::{Alignment, DesignProfile, TunnelDesign};
use crate::formats::design::{Choice, DesignPart, design_part_at, read_alignment, read_profile};
use crate::store::{Location, is_address, short_name};

/// A file, and the alignment or layer that is named in it.
type Named = (PathBuf, Option<String>);

/// Each part with what it was read for.
#[derive(Clone, Default)]
pub(super) struct DesignFiles {
    alignment: Option<(Named, Arc<Alignment>)>,
    profile: Option<(Named, Arc<DesignProfile>)>,
}

pub const DESIGN_PARTS: [DesignPart; 2] = [DesignPart::Alignment, DesignPart::Profile];

impl Settings {
    pub fn design_file(&self, part: DesignPart) -> Option<Named> {
        match part {
            DesignPart::Alignment => Some((self.alignment.clone()?, self.alignment_name.clone())),
            DesignPart::Profile => Some((self.profile.clone()?, self.profile_layer.clone())),
        }
    }

    pub fn set_design_file(&mut self, part: DesignPart, file: Option<Named>) {
        let (path, name) = file.unzip();
        match part {
            DesignPart::Alignment => (self.alignment, self.alignment_name) = (path, name.flatten()),
            DesignPart::Profile => (self.profile, self.profile_layer) = (path, name.flatten()),
        }
    }
}

fn if_current<T>(read: &Option<(Named, Arc<T>)>, wanted: Option<Named>) -> Option<Arc<T>> {
    read.clone()
        .filter(|(named, _)| Some(named) == wanted.as_ref())
        .map(|(_, part)| part)
}

impl Scene {
    pub fn design(&self) -> TunnelDesign {
        let settings = &self.settings;
        TunnelDesign {
            alignment: if_current(
                &self.design_files.alignment,
                settings.design_file(DesignPart::Alignment),
            ),
            profile: if_current(
                &self.design_files.profile,
                settings.design_file(DesignPart::Profile),
            ),
            tolerance: settings.tolerance.unwrap_or(0.0),
        }
    }

    /// Takes this file as that part of the design. If it fails, nothing changes.
    pub fn read_design_file(
        &mut self,
        part: DesignPart,
        path: &Path,
        choice: Choice,
    ) -> Result<()> {
        let options = &self.opener.options;
        let file = Location::open(path, &options.network, &options.inputs)?;
        // What was chosen among several is kept by its name.
        let named = |source: &crate::design::DesignSource| {
            let is_chosen = matches!(choice, Choice::Named(_)) || source.choices.len() > 1;
            (path.to_owned(), is_chosen.then(|| source.name.clone()))
        };
        let named = match part {
            DesignPart::Alignment => {
                let alignment = read_alignment(&file, choice)?;
                self.design_files
                    .alignment
                    .insert((named(&alignment.source), alignment.into()))
                    .0
                    .clone()
            }
            DesignPart::Profile => {
                let profile = read_profile(&file, choice)?;
                self.design_files
                    .profile
                    .insert((named(&profile.source), profile.into()))
                    .0
                    .clone()
            }
        };
        if let Some((old, _)) = self.settings.design_file(part) {
            self.missing.retain(|(missing, _)| *missing != old);
        }
        self.settings.set_design_file(part, Some(named));
        Ok(())
    }

    /// The parts that the settings name and that are neither read nor known to be missing.
    fn unread_design_files(&self) -> Vec<(DesignPart, Named)> {
        let design = self.design();
        let is_read = [design.alignment.is_some(), design.profile.is_some()];
        let unread = DESIGN_PARTS
            .into_iter()
            .zip(is_read)
            .filter(|(_, is_read)| !is_read);
        let named = unread.filter_map(|(part, _)| Some((part, self.settings.design_file(part)?)));
        named
            .filter(|(_, (path, _))| self.missing.iter().all(|(missing, _)| missing != path))
            .collect()
    }

    fn read_named(&mut self, part: DesignPart, (path, name): &Named) -> Result<()> {
        self.read_design_file(
            part,
            path,
            name.as_deref().map_or(Choice::TheOnly, Choice::Named),
        )
    }

    /// Reads what the settings name. A failure comes with its part.
    pub fn read_design(&mut self) -> std::result::Result<(), (DesignPart, Error)> {
        for (part, named) in self.unread_design_files() {
            self.read_named(part, &named)
                .map_err(|cause| (part, cause))?;
        }
        Ok(())
    }

    /// For a scene file. What it names and cannot be read is missing, as its data would be.
    pub(super) fn read_stored_design(&mut self, flags: &Settings) {
        for (part, named) in self.unread_design_files() {
            let outcome = match flags.design_file(part) {
                Some(_) => continue,
                None if is_address(&named.0) && !flags.allow_network => {
                    Err(super::needs_network(&named.0))
                }
                None => self.read_named(part, &named),
            };
            self.missing
                .extend(outcome.err().map(|cause: Error| (named.0, cause)));
        }
    }

    /// Takes the design files out of these paths, and into the settings.
    pub(super) fn take_design_paths(
        &mut self,
        paths: &mut Vec<PathBuf>,
        flags: &Settings,
    ) -> Result<()> {
        // A lone table of points is more likely meant as a cloud.
        let has_company = paths.len() + self.paths.len() > 1;
        let mut taken: Vec<DesignPart> = Vec::new();
        for path in std::mem::take(paths) {
            match design_part_at(&path).filter(|_| has_company) {
                None => paths.push(path),
                Some(part) if taken.contains(&part) || flags.design_file(part).is_some() => {
                    fail!(
                        InvalidRequest,
                        "{}: only one {part} can be open at a time",
                        short_name(&path)
                    )
                }
                Some(part) => {
                    taken.push(part);
                    let name = match part {
                        DesignPart::Alignment => flags.alignment_name.clone(),
                        DesignPart::Profile => flags.profile_layer.clone(),
                    };
                    self.settings.set_design_file(part, Some((path, name)));
                }
            }
        }
        Ok(())
    }

    /// Takes over the design of a copy of this scene.
    pub fn adopt_design(&mut self, copy: &Self) {
        for part in DESIGN_PARTS {
            if let Some((old, _)) = self.settings.design_file(part) {
                let is_still_missing = copy.missing.iter().any(|(missing, _)| *missing == old);
                self.missing
                    .retain(|(missing, _)| *missing != old || is_still_missing);
            }
            self.settings
                .set_design_file(part, copy.settings.design_file(part));
        }
        self.design_files = copy.design_files.clone();
    }

    pub fn design_warnings(&self) -> Vec<String> {
        let design = self.design();
        if design.sources().next().is_none() {
            return Vec::new();
        }
        let of_files = design.sources().flat_map(|source| {
            source
                .warnings
                .iter()
                .map(|warning| format!("{}: {warning}", source.location))
        });
        of_files.chain(self.layer_set().design_mismatch()).collect()
    }
}
