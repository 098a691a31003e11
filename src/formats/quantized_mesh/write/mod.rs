//! Writing a raster as a tileset, to a stated error.
//!
//! Every tile is meshed by itself, so memory does not grow with the raster. Neighbours still meet,
//! because the vertices of an edge depend on nothing but that edge.

mod coverage;
mod delaunay;
mod edge;
mod filled;
mod terrain;
mod tile;

use serde_json::json;

use super::{Address, MANIFEST, encode};
use crate::base::error::{Context, Result, fail};
use crate::base::parallel;
use crate::export::{Job, WrittenTileset};
use crate::formats::WriteOptions;
use terrain::Terrain;

/// So many tiles are meshed before they are written.
const BATCH_TILES: usize = 64;

pub fn write(job: &mut Job, options: &WriteOptions) -> Result<()> {
    let [layer] = &job.layer_set.layers[..] else {
        fail!(
            InvalidRequest,
            "{}: a tileset is made of one raster; choose it with --layer",
            job.path.display()
        );
    };
    let terrain = Terrain::new(layer, options.max_error, job).at(&layer.location)?;
    if !job.layer_set.clips.is_empty() {
        job.warn("the clipping planes are not applied to a tileset");
    }
    let zooms = coverage::tiles_by_zoom(&terrain, job.progress)?;
    let tiles: usize = zooms.iter().map(Vec::len).sum();
    job.progress.expect(tiles);
    let progress = job.progress;
    let encoded = |&address: &Address| -> Result<(Vec<u8>, usize)> {
        progress.step()?;
        let tile = tile::mesh(&terrain, address)?;
        Ok((
            encode(&tile, address, &terrain.globe),
            tile.indices.len() / 3,
        ))
    };
    for batch in zooms
        .iter()
        .flat_map(|addresses| addresses.chunks(BATCH_TILES))
    {
        for (address, outcome) in batch
            .iter()
            .zip(parallel::map(batch, layer.info.remote, encoded))
        {
            let (bytes, triangles) = outcome?;
            job.files
                .add_bytes(&job.path.join(format!("{address}.terrain")), &bytes)?;
            job.written.triangles += if address.zoom == terrain.finest_zoom {
                triangles
            } else {
                0
            };
        }
    }

    let mut manifest = json!({
        "tilejson": "2.1.0",
        "name": layer.name,
        "format": "quantized-mesh-1.0",
        "version": "1.0.0",
        "scheme": "tms",
        "projection": terrain.globe.projection.name(),
        "tiles": ["{z}/{x}/{y}.terrain?v={version}"],
        "extensions": ["octvertexnormals"],
        "bounds": [-180, -90, 180, 90],
        "minzoom": 0,
        "maxzoom": terrain.finest_zoom,
        "available": zooms.iter().map(|addresses| coverage::rectangles(addresses)).collect::<Vec<_>>(),
    });
    let credits = job
        .layer_set
        .extra_credits
        .iter()
        .chain(&layer.info.attribution);
    let credits: Vec<String> = credits
        .map(|credit| crate::base::units::markup(credit))
        .collect();
    if !credits.is_empty() {
        manifest["attribution"] = credits.join(" · ").into();
    }
    job.files.add(&job.path.join(MANIFEST), |out| {
        writeln!(out, "{manifest:#}")
    })?;
    job.written.tileset = Some(WrittenTileset {
        tiles,
        zooms: (0..=terrain.finest_zoom).collect(),
        max_error: terrain.max_error,
    });
    Ok(())
}
