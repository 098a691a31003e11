//! eyepoint is a terrain viewer: it opens rover meshes, elevation grids, tilesets and laser scans,
//! draws them with or without a display, and picks and measures on them.
//!
//! [`Terrain`] opens, describes, picks, measures and draws. [`run`] is the whole program as a
//! function.
//!
//! ```no_run
//! let site = eyepoint::Terrain::open(&["site.vst"], &["--shading", "slope"])?;
//! if let Some(point) = site.pick([2.0, 1.0, -10.0], [0.0, 0.0, 1.0])? {
//!     println!("{}", site.measure("distance", &[[0.0; 3], point])?["length"]);
//! }
//! std::fs::write("slope.png", site.render()?)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A scan or a raster opens in the same way, and the flags say how to take it. The first use of a
//! scan builds its index in the cache folder.
//!
//! ```no_run
//! use eyepoint::Terrain;
//!
//! let design = ["--alignment", "axis.xml", "--profile", "profile.dxf", "--class", "2,64"];
//! let scan = Terrain::open(&["heading.laz"], &design)?;
//! println!("{} m from the design", scan.measure("deviation", &[])?["rms"]);
//!
//! let plain = Terrain::open(&["dtm.tif"], &["--imagery", "ortho.tif"])?;
//! let ground = plain.pick([20_640.0, -270_640.0, 9000.0], [0.0, 0.0, -1.0])?;
//! println!("{ground:?}");
//! std::fs::write("plain.png", plain.render()?)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

// Each folder imports only from those in earlier groups. `tests/suite/layering.rs` checks that.
mod base;

mod geometry;
mod store;

mod crs;
mod design;

mod model;

mod imagery;
mod lod;
mod stream;

mod query;
mod render;
mod tiler;

mod raster;

mod export;

mod formats;

mod merge;
mod report;
mod scene;

mod overlay;
mod samples;

mod ops;

mod api;
mod app;

mod cli;

#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod bench;
#[cfg(test)]
mod testing;

pub use api::Terrain;
pub use base::error::Error;
pub use cli::run;
