//! The camera image of a product: the one that the user named, or the best of the same exposure.

use std::path::Path;
use std::sync::Arc;

use super::label::{Label, kind_of};
use super::names::ProductName;
use crate::base::error::{Context, Result, fail};
use crate::base::parallel;
use crate::formats::images::BitDepthScaling;
use crate::formats::input::PROBED_BYTES;
use crate::formats::mer::{ImageSearch, folders};
use crate::model::{FramedModel, Texture};
use crate::store::{Location, is_address};

pub struct CameraImage {
    pub texture: Arc<Texture>,
    /// Its own, in the frame of its site.
    pub model: Option<FramedModel>,
}

fn named(search: &ImageSearch, path: &Path) -> Result<Location> {
    if !is_address(path) {
        return Location::open(path, &search.options.network, &search.options.inputs).at("--image");
    }
    match search.file.parent().join(&path.to_string_lossy()) {
        Some(address) => Ok(address),
        None => fail!(
            InvalidRequest,
            "--image may be an address only for a product that is on a server"
        ),
    }
}

fn of_the_same_exposure(search: &ImageSearch, product: &ProductName) -> Option<Location> {
    let mut candidates = Vec::new();
    for (order, (folder, entries)) in folders(search).into_iter().enumerate() {
        let mut names: Vec<String> = entries.into_iter().map(|entry| entry.name).collect();
        if folder.is_remote() && !names.iter().any(|name| product.rank(name).is_some()) {
            let is_there = |name: &String| {
                folder
                    .join(name)
                    .is_some_and(|file| file.is_served())
                    .then(|| name.clone())
            };
            names = parallel::map(&product.likely_picture_names(), true, is_there)
                .into_iter()
                .flatten()
                .collect();
        }
        for name in names {
            let ranked = product.rank(&name).zip(folder.join(&name));
            candidates
                .extend(ranked.map(|((fitness, version), file)| ((fitness, order, version), file)));
        }
    }
    candidates
        .into_iter()
        .min_by(|a, b| a.0.cmp(&b.0))
        .map(|(_, file)| file)
}

/// With the number of its site.
fn own_model(file: &Location) -> Result<Option<(FramedModel, Option<u32>)>> {
    let source = file.open_source()?;
    let start = source.read_start(PROBED_BYTES).at(file)?;
    if kind_of(&start).is_none() {
        return Ok(None);
    }
    let label = Label::read(&*source, &start).at(file)?;
    Ok(label
        .camera()
        .at(file)?
        .map(|model| (model, label.site_and_position()[0])))
}

/// `None`, with a warning, if there is none.
pub fn find(
    search: &ImageSearch,
    product: Option<ProductName>,
    site: Option<u32>,
    given: Option<&Path>,
) -> Result<Option<CameraImage>> {
    let warn = |text: std::fmt::Arguments| {
        search
            .warnings
            .warn(format_args!("{}: {text}", search.file))
    };
    let found = match (given, &product) {
        (Some(path), _) => Some(named(search, path)?),
        (None, Some(product)) => of_the_same_exposure(search, product),
        (None, None) => None,
    };
    let Some(file) = found else {
        warn(format_args!(
            "its camera image was not found; put it beside the product or in a --textures folder, or name it with --image"
        ));
        return Ok(None);
    };
    let name = file.name();
    let model = match own_model(&file) {
        Ok(model) => model,
        Err(cause) if given.is_some() => return Err(cause),
        Err(cause) => {
            warn(format_args!("its camera image is left out: {cause}"));
            return Ok(None);
        }
    };
    let geometries = product
        .zip(ProductName::parse(&name))
        .map(|names| [names.0.is_linearised(), names.1.is_linearised()]);
    match (model, geometries) {
        (Some((_, Some(own))), _) if site.is_some_and(|site| site != own) => {
            warn(format_args!(
                "{name} was taken at site {own}, which is not the product's, so it may lie far off"
            ));
        }
        (None, Some([product, image])) if product != image => {
            warn(format_args!(
                "only one of the product and {name} is linearised, so it may lie some pixels off the terrain"
            ));
        }
        _ => {}
    }
    let texture = search.found(&name, name.clone(), file, BitDepthScaling::Stretched);
    Ok(Some(CameraImage {
        texture,
        model: model.map(|(model, _)| model),
    }))
}
