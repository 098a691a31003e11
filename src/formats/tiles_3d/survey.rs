//! Reading every tile, for `info --scan` and `check`.

use std::sync::Arc;

use super::node::{Loaded, Node};
use super::source::{Tileset, vertices};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::geometry::Aabb;
use crate::model::{Level, Refinement, Texture, Violations};

/// Of a tile and all below it.
#[derive(Default)]
pub struct Survey {
    pub levels: Vec<Level>,
    /// Of what is shown when everything is refined.
    pub bounds: Aabb,
    pub missing_textures: Vec<Arc<Texture>>,
    pub missing_tiles: usize,
    pub unreadable_tiles: usize,
    pub violations: Violations,
    /// A tile above it must stay, since this cannot take its place.
    leaves_a_hole: bool,
}

impl Survey {
    fn of_failure(cause: &Error) -> Self {
        let is_missing = matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::Forbidden);
        let mut survey = Self {
            missing_tiles: is_missing.into(),
            unreadable_tiles: (!is_missing).into(),
            leaves_a_hole: true,
            ..Self::default()
        };
        survey.violations.add(
            cause,
            if is_missing {
                "a tile is missing"
            } else {
                "a tile cannot be read"
            },
        );
        survey
    }

    fn of_content(tileset: &Tileset, node: &Node, loaded: &Loaded) -> Self {
        let contents = &loaded.contents;
        let mut survey = Self {
            bounds: Aabb::around(vertices(&contents.patches)),
            violations: contents.violations.clone(),
            ..Self::default()
        };
        if !contents.patches.is_empty() {
            let mut level = Level::EMPTY;
            for patch in &contents.patches {
                level.add(patch.topology, patch.primitive_count());
            }
            survey.levels = vec![Level::EMPTY; node.level];
            survey.levels.push(Level {
                patches: Some(1),
                ..level
            });
        }
        let place = loaded
            .files
            .first()
            .cloned()
            .unwrap_or_else(|| tileset.loader.file.to_string());
        if !tileset.content_bounds(node, loaded).1 {
            survey.violations.add(
                &place,
                "a tile's content must lie within its bounding volume",
            );
        }
        for texture in &contents.textures {
            if !texture.found {
                survey.missing_textures.push(texture.clone());
            } else if let Err(cause) = texture.load() {
                tileset.loader.reader.warnings.warn(cause);
                survey.violations.add(&place, "an image cannot be read");
            }
        }
        survey
    }

    /// All but the bounds.
    fn include(&mut self, other: Self) {
        self.levels
            .resize(self.levels.len().max(other.levels.len()), Level::EMPTY);
        for (own, more) in self.levels.iter_mut().zip(&other.levels) {
            own.include(more);
        }
        self.missing_textures.extend(other.missing_textures);
        self.missing_tiles += other.missing_tiles;
        self.unreadable_tiles += other.unreadable_tiles;
        self.violations.append(&other.violations);
    }
}

fn below(tileset: &Tileset, node: &Node, progress: &Progress) -> Result<Survey> {
    progress.step()?;
    let loaded = match tileset.loader.load(node) {
        Ok(loaded) => loaded,
        Err(cause) => return Ok(Survey::of_failure(&cause)),
    };
    let mut survey = Survey::of_content(tileset, node, &loaded);
    let Loaded {
        children, contents, ..
    } = loaded;
    let is_group = contents.patches.is_empty();
    drop(contents);

    progress.expect(children.len());
    let mut finer = Aabb::EMPTY;
    let mut has_a_hole = false;
    for outcome in parallel::map(&children, tileset.loader.file.is_remote(), |child| {
        below(tileset, child, progress)
    }) {
        let child = outcome?;
        finer = finer.union(child.bounds);
        has_a_hole |= child.leaves_a_hole;
        survey.include(child);
    }
    survey.leaves_a_hole = is_group && has_a_hole;
    if is_group || node.refinement == Refinement::Add {
        survey.bounds = survey.bounds.union(finer);
    } else if !children.is_empty() && !has_a_hole {
        survey.bounds = finer;
    }
    Ok(survey)
}

pub fn of(tileset: &Tileset, progress: &Progress) -> Result<Survey> {
    progress.expect(1);
    let survey = below(tileset, &tileset.root, progress)?;
    match tileset.loader.any_failure() {
        Some(cause) if survey.levels.is_empty() => Err(cause.at(&tileset.loader.file)),
        _ => Ok(survey),
    }
}
