//! Every bound on untrusted input. Each lies above what real data needs; past it comes a quick
//! refusal. `docs/formats.md` lists them for users.

const MIB: u64 = 1 << 20;

/// The size of any number. Beyond it, squares and products of coordinates overflow.
pub const COORDINATE: f64 = 1e15;
/// One file read whole, from disk, a zip or a server.
pub const FILE_BYTES: u64 = 4096 * MIB;
/// One tile or manifest, as sent and once inflated.
pub const TILE_BYTES: u64 = 64 * MIB;
/// Tilesets behind one another by `parentUrl`.
pub const PARENT_TILESETS: usize = 8;
/// Tiles that a scan asks a server for at a tileset's first zoom, where no parent vouches for them.
pub const FIRST_ZOOM_TILES: usize = 1 << 20;
/// A decoded image.
pub const IMAGE_SIDE: u32 = 32_768;
pub const IMAGE_BYTES: u64 = 2048 * MIB;
/// Samples along a side of a Vista DEM.
pub const DEM_SIDE: usize = 16_386;
/// Nested XML elements.
pub const XML_DEPTH: usize = 100;
/// Levels of a patch hierarchy.
pub const TREE_DEPTH: usize = 64;
/// Textures that one patch may list.
pub const PATCH_TEXTURES: usize = 64;
/// The search for terrain below a folder.
pub const SEARCH_DEPTH: usize = 8;
pub const SEARCHED_FOLDERS: usize = 100_000;
/// Samples of a profile, and sections of a series.
pub const PROFILE_SAMPLES: usize = 1_000_000;
pub const SECTIONS: usize = 20_000;
/// A VRML, Performer or glTF scene: how deep its nodes nest, and how much it comes to with every use
/// counted.
pub const GRAPH_DEPTH: usize = 256;
pub const GRAPH_NODES: usize = 10_000_000;
pub const GRAPH_VERTICES: usize = 1_000_000_000;
/// Nodes that PROTO instances, or VRML 1.0's USE, make anew.
pub const MADE_NODES: usize = 2_000_000;
/// Files that one VRML scene reads, and the points of one Extrusion.
pub const INLINED_FILES: usize = 100_000;
pub const EXTRUSION_POINTS: usize = 10_000_000;
/// A rendered picture.
pub const PICTURE_SIDE: u32 = 32_768;
pub const PICTURE_PIXELS: u64 = 1 << 29;

/// A gzipped scan, once inflated into the cache folder.
pub const SCAN_BYTES: u64 = 256 * 1024 * MIB;

/// A LAS file's variable-length records: how many, and the bytes of those that are kept.
pub const LAS_RECORDS: u32 = 10_000;
pub const LAS_RECORD_BYTES: u64 = 16 * MIB;
/// One point of a LAZ, and one chunk of format 6 or later.
pub const LAZ_POINT_BYTES: usize = 1024;
pub const LAZ_CHUNK_BYTES: u64 = 512 * MIB;
/// A COPC's octree.
pub const COPC_DEPTH: u32 = 30;
pub const COPC_NODES: usize = 4_000_000;
pub const COPC_NODE_POINTS: u64 = 10_000_000;
/// An alignment: its length, and the short pieces that its curves are cut into.
pub const ALIGNMENT_METRES: f64 = 2e6;
pub const ALIGNMENT_PIECES: usize = 1_000_000;
/// The sides of a design profile, and those of the whole drawing that holds it.
pub const PROFILE_SIDES: usize = 5_000;
pub const DRAWING_SIDES: usize = 1_000_000;
/// The points of a section's slab, and those round a block of M3C2's core points.
pub const GATHERED_POINTS: usize = 20_000_000;
/// The cells of a deviation map.
pub const MAP_CELLS: usize = 25_000_000;
/// Samples along a side of a raster, and the bytes of one of its tiles or strips.
pub const RASTER_SIDE: usize = 1 << 21;
pub const RASTER_BLOCK_BYTES: usize = 1 << 30;
/// A label of a PDS product or an ISIS cube.
pub const LABEL_BYTES: u64 = 4 * MIB;

/// The vertices and indices that a glTF may decode to, for each byte that it stores.
pub const MODEL_EXPANSION: usize = 256;
/// One file of a 3D Tiles tileset, as sent and once inflated.
pub const TILESET_FILE_BYTES: u64 = 512 * MIB;
/// Composite tiles within each other.
pub const COMPOSITE_DEPTH: usize = 16;
/// The places at which one external tileset may be used.
pub const TILESET_USES: usize = 1024;
/// The levels of an implicit tiling, and the tiles in the last level of one of its subtrees.
pub const IMPLICIT_LEVELS: u32 = 32;
pub const SUBTREE_TILES: u64 = 1 << 20;
/// Of one tile, with every use of a mesh counted.
pub const TILE_VERTICES: usize = 50_000_000;

/// The samples of a rover's XYZ product. The largest cameras have 20 million.
pub const STEREO_SAMPLES: usize = 32 << 20;
/// The rays of a virtual scan.
pub const SCAN_RAYS: f64 = (1u64 << 32) as f64;
