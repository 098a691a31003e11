//! Opening a tileset or a lone tile. A manifest rarely says all that is needed, so a few tiles are
//! read to learn the depth, the body and the format.

use super::address::{self, Address, Globe, Projection};
use super::decode::DecodedTile;
use super::manifest::{MANIFEST, Manifest};
use super::provider::TileProvider;
use super::pyramid::Pyramid;
use super::tileset::{self, Tileset};
use super::{listing, placing};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Context, Error, ErrorKind, Result, fail};
use crate::base::limits::{PARENT_TILESETS, TILE_BYTES};
use crate::formats::input::unrecognised;
use crate::formats::{Input, OpenOptions};
use crate::geometry::Frame;
use crate::model::Layer;
use crate::store::Grant;
use crate::store::{Location, decode_text, detect_placeholder_file, gunzip_if_needed};

/// Where a tile goes that says nothing of its place.
const UNKNOWN_PLACE: Address = Address {
    zoom: 12,
    x: 4096,
    y: 2048,
};

pub fn is_tile_name(name: &str) -> bool {
    name.to_lowercase().contains(".terrain")
}

/// A manifest or a lone tile. The name only chooses the message for a file that is neither.
pub fn open_file(input: Input, options: &OpenOptions) -> Result<Layer> {
    let (file, bytes) = input.into_bytes()?;
    if is_manifest(&bytes) {
        return open_manifest(&file, &file, &bytes, options);
    }
    match DecodedTile::decode(&bytes) {
        Ok(tile) => open_lone(&file, tile, options),
        Err(cause) if is_tile_name(&file.name()) && detect_placeholder_file(&bytes).is_none() => {
            Err(cause.at(file))
        }
        Err(_) => Err(unrecognised(&file, &bytes)),
    }
}

/// `named` is what the user named, which may be a zip or folder that wraps this one.
pub fn open_folder(named: &Location, folder: &Location, options: &OpenOptions) -> Result<Layer> {
    open_manifest_in(named, folder, options)?.map_or_else(|| open_bare(named, folder, options), Ok)
}

/// The tileset to which an endpoint has led.
pub fn open_granted(
    endpoint: &Location,
    address: &Location,
    grant: &Grant,
    options: &OpenOptions,
) -> Result<Layer> {
    let file = match address.name() == MANIFEST {
        true => address.clone(),
        false => address.join(MANIFEST).ok_or_else(|| address.not_found())?,
    };
    // The endpoint's credits join the manifest's, which is where `info` gives them.
    let mut manifest: serde_json::Map<String, serde_json::Value> =
        serde_json::from_str(&file.read_text()?).at(&file)?;
    let granted = grant
        .attributions
        .iter()
        .map(|attribution| attribution.html.as_str());
    let own = manifest.get("attribution").and_then(|value| value.as_str());
    let credits: Vec<&str> = granted
        .chain(own)
        .filter(|credit| !credit.is_empty())
        .collect();
    manifest.insert("attribution".to_owned(), credits.join(" · ").into());
    let bytes = serde_json::Value::Object(manifest).to_string().into_bytes();
    open_manifest(endpoint, &file, &bytes, options)
}

/// `None` if the folder has no manifest.
pub fn open_manifest_in(
    named: &Location,
    folder: &Location,
    options: &OpenOptions,
) -> Result<Option<Layer>> {
    let Some(file) = folder.find(MANIFEST) else {
        return Ok(None);
    };
    let Some(bytes) = file.fetch(TILE_BYTES, "application/json,*/*;q=0.01")? else {
        return Ok(None);
    };
    let bytes = gunzip_if_needed(bytes, TILE_BYTES).at(&file)?;
    open_manifest(named, &file, &bytes, options).map(Some)
}

fn is_manifest(bytes: &[u8]) -> bool {
    let start = decode_text(&bytes[..bytes.len().min(256)]);
    start
        .trim_start()
        .strip_prefix('{')
        .is_some_and(|rest| rest.trim_start().starts_with(['"', '}']))
}

/// Whether a folder with no manifest has files like `z/x/y.terrain`.
pub fn has_tiles(folder: &Location) -> bool {
    let listing = listing::Listing::new(folder.clone(), &Manifest::default().template, false);
    listing
        .zooms()
        .into_iter()
        .any(|zoom| listing.addresses(zoom).next().is_some())
}

/// `named` is what the user named, and `file` the manifest.
fn open_manifest(
    named: &Location,
    file: &Location,
    bytes: &[u8],
    options: &OpenOptions,
) -> Result<Layer> {
    let warnings = Diagnostics::default();
    let mut folder = file.parent();
    let mut providers = vec![
        Manifest::parse(&decode_text(bytes))
            .and_then(|manifest| TileProvider::new(folder.clone(), manifest))
            .at(file)?,
    ];
    let mut visited = vec![folder.identity()];
    while let Some(reference) = providers[providers.len() - 1].manifest.parent.clone() {
        match open_parent(
            &folder,
            &reference,
            providers[0].manifest.projection,
            &mut visited,
        ) {
            Ok((parent_folder, provider)) => {
                folder = parent_folder;
                providers.push(provider);
            }
            Err(cause) => {
                warnings.warn(format_args!(
                    "{file}: the tileset in parentUrl is left out: {cause}"
                ));
                break;
            }
        }
    }
    let name = match named.name() {
        name if name.eq_ignore_ascii_case(MANIFEST) => file.parent().name(),
        name if name == file.name() => named.stem(),
        name => name,
    };
    let mut layer = assemble(name, named, providers, true, None, warnings, options)?;
    layer.info.parts = visited;
    Ok(layer)
}

fn open_parent(
    from: &Location,
    reference: &str,
    projection: Projection,
    visited: &mut Vec<String>,
) -> Result<(Location, TileProvider)> {
    let Some(folder) = from.join(reference.trim_end_matches(MANIFEST)) else {
        fail!(
            Malformed,
            "local data does not lead to the network or to an absolute path"
        )
    };
    if visited.contains(&folder.identity()) || visited.len() > PARENT_TILESETS {
        fail!(
            OverLimit,
            "the parents form a loop, or a chain of more than {PARENT_TILESETS}"
        );
    }
    visited.push(folder.identity());
    let file = folder
        .find(MANIFEST)
        .ok_or_else(|| Error::new(ErrorKind::NotFound, "there is no layer.json").at(&folder))?;
    let manifest = Manifest::parse(&file.read_text()?).at(&file)?;
    if manifest.projection != projection {
        fail!(Malformed, "{file}: its projection differs");
    }
    Ok((
        folder.clone(),
        TileProvider::new(folder, manifest).at(&file)?,
    ))
}

pub fn open_bare(named: &Location, folder: &Location, options: &OpenOptions) -> Result<Layer> {
    let warnings = Diagnostics::default();
    warnings.warn(format_args!(
        "{named}: there is no layer.json, so the tiles are read as z/x/y.terrain with rows from the south"
    ));
    assemble(
        named.name(),
        named,
        vec![TileProvider::new(folder.clone(), Manifest::default())?],
        false,
        None,
        warnings,
        options,
    )
}

fn open_lone(file: &Location, tile: DecodedTile, options: &OpenOptions) -> Result<Layer> {
    let address = options
        .tile
        .or_else(|| placing::address_in_path(file))
        .or_else(|| placing::address_in_header(&tile));
    let warnings = Diagnostics::default();
    if address.is_none() {
        warnings.warn(format_args!(
            "{file}: nothing says where this tile lies, so it is shown at {UNKNOWN_PLACE}; --tile z/x/y places it"
        ));
    }
    let provider = TileProvider::lone(file, address.unwrap_or(UNKNOWN_PLACE), tile);
    assemble(
        file.stem(),
        file,
        vec![provider],
        false,
        address,
        warnings,
        options,
    )
}

fn assemble(
    name: String,
    named: &Location,
    providers: Vec<TileProvider>,
    has_manifest: bool,
    lone_address: Option<Address>,
    warnings: Diagnostics,
    options: &OpenOptions,
) -> Result<Layer> {
    let pyramid = Pyramid::new(providers);
    let (zooms, finest) = pyramid.sound();
    let Some((address, tile)) = finest.first() else {
        let mut tried =
            (0..=address::DEEPEST_ZOOM).flat_map(|zoom| pyramid.unparented(zoom).take(2));
        let cause = tried
            .find_map(|address| pyramid.fetch(address).err())
            .or_else(|| pyramid.refusal(None))
            .map(|cause| format!(" ({cause})"));
        fail!(
            Malformed,
            "{named}: no {}tile could be read{}",
            if has_manifest {
                ""
            } else {
                "layer.json was found, and no "
            },
            cause.unwrap_or_default()
        );
    };
    let projection = if has_manifest {
        pyramid.providers[0].manifest.projection
    } else {
        placing::projection(*address, tile)
    };
    let globe = Globe {
        projection,
        body: options
            .ellipsoid
            .unwrap_or_else(|| placing::body(*address, tile)),
    };
    let format = if tile.header.is_some() {
        "quantized-mesh"
    } else {
        "heightmap"
    };
    let remote = pyramid.is_remote();
    let manifests = || pyramid.providers.iter().map(|provider| &provider.manifest);
    let credits: Vec<String> = manifests().filter_map(Manifest::credit).collect();
    // A server may hold finer tiles than the first descent met.
    let promised = manifests().map(|manifest| {
        manifest
            .available
            .as_ref()
            .map_or(manifest.max_zoom as usize + 1, |list| list.0.len())
    });
    let level_count = promised
        .filter(|_| remote)
        .fold(zooms.len(), |most, count| {
            most.max(count.saturating_sub(zooms[0] as usize))
        });
    let place = named.to_string();
    let state = tileset::State::default();
    let source = Tileset {
        place: place.clone(),
        pyramid,
        globe,
        zooms,
        finest,
        lone_address,
        has_manifest,
        warnings: warnings.clone(),
        state,
    };
    let mut layer = Layer::new(name, place, format, Frame::Body(globe.body), source);
    layer.diagnostics = warnings;
    layer.levels.count = level_count;
    layer.info.remote = remote;
    layer.colouring.by_height = true;
    layer.levels.have_seams = true;
    layer.levels.may_have_points = false;
    layer.info.attribution = (!credits.is_empty()).then(|| credits.join(" · "));
    Ok(layer)
}
