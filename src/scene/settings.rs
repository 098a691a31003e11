//! Every setting, defined once for the flags and the window's panels. `None` means the default.

use std::path::PathBuf;
use std::time::Duration;

use glam::DVec3;

use super::headings::{CAMERA, DESIGN, PICTURE, RESOURCES, SHOWN};
use super::stored;
use super::values::{self, Clip};
use super::{FirstView, Surroundings, looks};
use crate::crs::Crs;
use crate::formats::OpenOptions;
use crate::formats::quantized_mesh::Address;
use crate::geometry::{Camera, Ellipsoid, Frame, LEAST_FOV, MOST_FOV, View, symmetric_limit};
use crate::model::DistanceScale;
use crate::model::{EpochMode, Time, parse_time};
use crate::render::{RenderSettings, Shading};
use crate::render::{RichLook, Sky, Style};
use crate::store::{Inputs, NetworkOptions};
use crate::stream::Lod;

const MEGABYTE: f64 = 1e6;
pub const USUAL_MEMORY_MB: f64 = 2048.0;
pub const USUAL_GPU_MEMORY_MB: f64 = 1024.0;
const USUAL_DISK_CACHE_MB: f64 = 1024.0;
const USUAL_INDEX_CACHE_MB: f64 = 20_000.0;
const USUAL_INDEX_ABOVE_MILLIONS: f64 = 10.0;
const USUAL_TIMEOUT_SECONDS: f64 = 15.0;
const USUAL_SIZE: [u32; 2] = [1280, 720];
/// Lower than the plain style's, which brings out relief.
const RICH_SUN: [f64; 2] = [315.0, 34.0];
/// The least and the greatest, in pixels.
const POINT_SIZES: [f64; 2] = [0.5, 64.0];

/// Round points must overlap a little to cover the ground.
const SPACING_PER_POINT_SIZE: f64 = 0.9;

#[derive(Clone, Debug, Default, PartialEq, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Settings {
    /// Only this layer; repeatable
    #[arg(long, value_name = "NAME", help_heading = SHOWN)]
    pub layer: Vec<String>,
    /// Leave this layer out; repeatable
    #[arg(long, value_name = "NAME", help_heading = SHOWN)]
    pub hide: Vec<String>,
    /// Only the OPCs of this group; repeatable
    #[arg(long, value_name = "NAME", help_heading = SHOWN)]
    pub group: Vec<String>,
    /// Only the OPCs with this tag; repeatable
    #[arg(long, value_name = "TEXT", help_heading = SHOWN)]
    pub tag: Vec<String>,
    /// Which epochs to show [default: as each group says]
    #[arg(long, value_name = "MODE", ignore_case = true, help_heading = SHOWN)]
    pub epochs: Option<EpochMode>,
    /// The start of the interval of epochs, as in 2009-07-22 or 2009-07-22T12:27:01
    #[arg(long, value_name = "TIME", value_parser = parse_time, help_heading = SHOWN)]
    #[serde(serialize_with = "stored::text")]
    pub from: Option<Time>,
    /// The end of that interval, which is included; a date alone means all of that day
    #[arg(long, value_name = "TIME", value_parser = values::end_time, help_heading = SHOWN)]
    #[serde(serialize_with = "stored::text")]
    pub to: Option<Time>,
    /// Hide a tunnel's walls where they are seen from outside
    #[arg(long, help_heading = SHOWN)]
    pub cutaway: bool,
    /// auto, coarsest, finest, or an index into the levels [default: auto for drawing, else finest]
    #[arg(long, value_name = "LEVEL", value_parser = values::lod, help_heading = SHOWN)]
    #[serde(serialize_with = "stored::lod")]
    pub lod: Option<Lod>,
    /// With --lod auto, multiplies distance thresholds and divides the error allowed on screen [default: 1]
    #[arg(long, value_name = "FACTOR", value_parser = values::positive, help_heading = SHOWN)]
    pub detail: Option<f64>,
    /// Keep only where a·x + b·y + c·z + d ≥ 0; repeatable
    #[arg(long, value_name = "A,B,C,D", value_parser = values::clip, allow_hyphen_values = true, help_heading = SHOWN)]
    #[serde(serialize_with = "stored::clips")]
    pub clip: Vec<Clip>,
    /// Only the points of this class; repeatable, or with commas
    #[arg(long, value_name = "N", value_delimiter = ',', help_heading = SHOWN)]
    pub class: Vec<u8>,
    /// A locator hits the first point within this distance of its ray [default: by the points' spacing]
    #[arg(long, value_name = "METRES", value_parser = values::positive, help_heading = SHOWN)]
    pub reach: Option<f64>,
    /// Measurements on a cloud bridge gaps up to this wide [default: 1, and more where the points are sparse]
    #[arg(long, value_name = "METRES", value_parser = values::within(0.001, 1000.0), help_heading = SHOWN)]
    pub max_gap: Option<f64>,
    /// Leave out triangles with a longer edge, such as those that bridge the shadows of a stereo mesh
    #[arg(long, value_name = "METRES", value_parser = values::positive, help_heading = SHOWN)]
    pub max_edge: Option<f64>,
    /// Multiplies OPC offsets; 0 shows the stored positions [default: 1]
    #[arg(long, value_name = "SCALE", value_parser = values::number, allow_hyphen_values = true, help_heading = SHOWN)]
    pub offsets: Option<f64>,
    /// Which of several alternative texture layers to draw
    #[arg(long, value_name = "NAME", help_heading = SHOWN)]
    pub texture: Option<String>,
    /// One more folder in which to look for texture images; repeatable
    #[arg(long, value_name = "DIR", help_heading = SHOWN)]
    #[serde(serialize_with = "stored::paths")]
    pub textures: Vec<PathBuf>,
    /// The camera image of a rover's XYZ product; repeatable, one for each product in order [default: that of the same exposure]
    #[arg(long, value_name = "FILE", help_heading = SHOWN)]
    #[serde(serialize_with = "stored::paths")]
    pub image: Vec<PathBuf>,
    /// Which way is up in local data, where the format's default is wrong
    #[arg(long, value_name = "z|-z|y", value_parser = values::up_axis, allow_hyphen_values = true, help_heading = SHOWN)]
    #[serde(serialize_with = "stored::up_axis")]
    pub up_axis: Option<DVec3>,
    /// The body under the data, where it cannot be inferred
    #[arg(long, value_name = "wgs84|mars|moon|A,B", value_parser = values::ellipsoid, help_heading = SHOWN)]
    #[serde(serialize_with = "stored::ellipsoid")]
    pub ellipsoid: Option<Ellipsoid>,
    /// The system of a raster or image that states none
    #[arg(long, value_name = "EPSG:N|PROJ", value_parser = values::crs, help_heading = SHOWN)]
    pub crs: Option<String>,
    /// The unit of a raster's heights [default: as it states, or else that of x and y]
    #[arg(long, value_name = "UNIT", ignore_case = true, help_heading = SHOWN)]
    pub z_unit: Option<values::HeightUnit>,
    /// Drape a georeferenced image, or tiles named by {z}/{x}/{y} or {-y}; repeatable, and later ones lie on top
    #[arg(long, value_name = "PATH|TEMPLATE", help_heading = SHOWN)]
    #[serde(serialize_with = "stored::paths")]
    pub imagery: Vec<PathBuf>,
    /// From 0 to 1, for each --imagery in turn; repeatable, or with commas [default: 1]
    #[arg(long, value_name = "SHARE", value_delimiter = ',', value_parser = values::within(0.0, 1.0), help_heading = SHOWN)]
    pub imagery_opacity: Vec<f64>,
    /// One more credit to show, such as a tile server asks for; repeatable
    #[arg(long, value_name = "TEXT", help_heading = SHOWN)]
    pub credit: Vec<String>,
    /// Where a lone tile lies, if its path does not say; rows count from the south
    #[arg(long, value_name = "Z/X/Y", value_parser = values::tile, help_heading = SHOWN)]
    #[serde(serialize_with = "stored::text")]
    pub tile: Option<Address>,
    /// Open a ViSTa file whose implementation is unknown, without textures
    #[arg(long, help_heading = SHOWN)]
    pub any_implementation: bool,

    /// The design axis, as LandXML or a table of x,y,z
    #[arg(long, value_name = "FILE", help_heading = DESIGN)]
    #[serde(serialize_with = "stored::path")]
    pub alignment: Option<PathBuf>,
    /// Which of that file's alignments
    #[arg(long, value_name = "NAME", help_heading = DESIGN)]
    pub alignment_name: Option<String>,
    /// The design cross-section, as DXF or a table of offset and height
    #[arg(long, value_name = "FILE", help_heading = DESIGN)]
    #[serde(serialize_with = "stored::path")]
    pub profile: Option<PathBuf>,
    /// Which of that drawing's layers
    #[arg(long, value_name = "NAME", help_heading = DESIGN)]
    pub profile_layer: Option<String>,
    /// A deviation of up to this, either way, is within the design [default: 0]
    #[arg(long, value_name = "METRES", value_parser = values::within(0.0, 100.0), help_heading = DESIGN)]
    pub tolerance: Option<f64>,

    /// Start from this bookmark of the scene file
    #[arg(long, value_name = "NAME", help_heading = CAMERA)]
    pub bookmark: Option<String>,
    /// Look through the camera of this XYZ product; it is also the one that --image-pixel means
    #[arg(long, value_name = "LAYER", help_heading = CAMERA)]
    pub camera: Option<String>,
    /// How the camera is chosen where none is given [default: overview]
    #[arg(long, value_name = "VIEW", ignore_case = true, help_heading = CAMERA)]
    pub view: Option<FirstView>,
    /// Where the camera stands [default: a view that frames the data]
    #[arg(long, value_name = "X,Y,Z", value_parser = values::vector, allow_hyphen_values = true, help_heading = CAMERA)]
    #[serde(serialize_with = "stored::vector")]
    pub eye: Option<DVec3>,
    /// What the camera looks at
    #[arg(long, value_name = "X,Y,Z", value_parser = values::vector, allow_hyphen_values = true, help_heading = CAMERA)]
    #[serde(serialize_with = "stored::vector")]
    pub target: Option<DVec3>,
    /// The top of the picture [default: up, or north when looking straight down]
    #[arg(long, value_name = "X,Y,Z", value_parser = values::vector, allow_hyphen_values = true, help_heading = CAMERA)]
    #[serde(serialize_with = "stored::vector")]
    pub up: Option<DVec3>,
    /// Vertical field of view [default: 45]
    #[arg(long, value_name = "DEGREES", value_parser = values::in_degrees(values::within(LEAST_FOV, MOST_FOV)), help_heading = CAMERA)]
    pub fov: Option<f64>,
    /// An orthographic view of this height
    #[arg(long, value_name = "METRES", value_parser = values::positive, help_heading = CAMERA)]
    pub ortho: Option<f64>,
    /// Of the picture or the window [default: 1280x720]
    #[arg(long, value_name = "WxH", value_parser = values::size, help_heading = CAMERA)]
    #[serde(serialize_with = "stored::size")]
    pub size: Option<[u32; 2]>,

    /// The light and the background [default: plain, and rich in the window]
    #[arg(long, value_name = "STYLE", ignore_case = true, help_heading = PICTURE)]
    pub style: Option<Style>,
    /// For --style rich [default: by the body, and dark for a tunnel]
    #[arg(long, value_name = "SKY", ignore_case = true, help_heading = PICTURE)]
    pub sky: Option<Sky>,
    /// With --style rich, choose levels by the file's thresholds alone, however coarse they look
    #[arg(long, help_heading = PICTURE)]
    pub file_thresholds: bool,
    /// One layer's opacity, from 0 to 1; repeatable. Scans stay opaque
    #[arg(long, value_name = "LAYER=SHARE", value_parser = looks::checked(looks::opacity), help_heading = PICTURE)]
    pub opacity: Vec<String>,
    /// A colour that multiplies one layer's; repeatable
    #[arg(long, value_name = "LAYER=RRGGBB", value_parser = looks::checked(values::colour), help_heading = PICTURE)]
    pub tint: Vec<String>,
    /// One layer's own --shading; repeatable
    #[arg(long, value_name = "LAYER=MODE", value_parser = looks::checked(looks::shading), help_heading = PICTURE)]
    pub layer_shading: Vec<String>,
    /// What the window calls a layer; repeatable. Flags and results keep its name
    #[arg(long, value_name = "LAYER=TEXT", value_parser = looks::checked(looks::label), help_heading = PICTURE)]
    pub label: Vec<String>,
    /// A painted change of up to this, either way, has the colour of none [default: 0]
    #[arg(long, value_name = "METRES", value_parser = values::within(0.0, 100.0), help_heading = PICTURE)]
    pub change_tolerance: Option<f64>,
    /// Below 1, a mesh's own colours show through a painted change [default: 1]
    #[arg(long, value_name = "SHARE", value_parser = values::within(0.0, 1.0), help_heading = PICTURE)]
    pub change_opacity: Option<f64>,
    /// How the terrain is coloured [default: auto]
    #[arg(long, value_name = "MODE", ignore_case = true, help_heading = PICTURE)]
    pub shading: Option<Shading>,
    /// The colour behind the terrain
    #[arg(long, value_name = "RRGGBB", value_parser = values::colour, help_heading = PICTURE)]
    #[serde(serialize_with = "stored::colour")]
    pub background: Option<[u8; 4]>,
    /// The width of every isolated point [default: 3, and in a scan as wide as closes the gaps]
    #[arg(long, value_name = "PIXELS", value_parser = values::within(POINT_SIZES[0], POINT_SIZES[1]), help_heading = PICTURE)]
    pub point_size: Option<f64>,
    /// The most points of scans that a frame draws [default: 5]
    #[arg(long, value_name = "MILLIONS", value_parser = values::within(0.001, 1000.0), help_heading = PICTURE)]
    pub point_budget: Option<f64>,
    /// Draw every point cloud as scans are drawn, with no gaps and with eye-dome lighting
    #[arg(long, help_heading = PICTURE)]
    pub splats: bool,
    /// Leave out the skirts that hide cracks between tiles
    #[arg(long, help_heading = PICTURE)]
    pub no_skirts: bool,
    /// Outline each tile or patch
    #[arg(long, help_heading = PICTURE)]
    pub borders: bool,
    /// The heights, offsets, intensities or distances at the ends of the colour map [default: the data's own]
    #[arg(long, value_name = "LOW,HIGH", value_parser = values::range, allow_hyphen_values = true, help_heading = PICTURE)]
    #[serde(serialize_with = "stored::pair")]
    pub range: Option<[f64; 2]>,
    /// Contour lines at this interval
    #[arg(long, value_name = "METRES", value_parser = values::positive, help_heading = PICTURE)]
    pub contours: Option<f64>,
    /// Where the light comes from, in degrees [default: 315,45]
    #[arg(long, value_name = "BEARING,ELEVATION", value_parser = values::in_degrees(values::numbers::<2>), allow_hyphen_values = true, help_heading = PICTURE)]
    #[serde(serialize_with = "stored::pair")]
    pub sun: Option<[f64; 2]>,
    /// Brightens images; each stop doubles the light [default: 0]
    #[arg(long, value_name = "STOPS", value_parser = values::within(-8.0, 8.0), allow_hyphen_values = true, help_heading = PICTURE)]
    pub brightness: Option<f64>,
    /// Spreads the tones of images about mid grey [default: 1]
    #[arg(long, value_name = "FACTOR", value_parser = values::within(0.1, 10.0), help_heading = PICTURE)]
    pub contrast: Option<f64>,

    /// Stretch heights in the picture; no measured value changes [default: 1]
    #[arg(long, value_name = "FACTOR", value_parser = values::within(0.1, 100.0), help_heading = PICTURE)]
    pub exaggeration: Option<f64>,
    /// Darken steps in depth, which gives a point cloud its shape
    #[arg(long, help_heading = PICTURE)]
    pub depth_edges: bool,
    /// Let a scene file open the http(s) addresses in it
    #[arg(long, help_heading = RESOURCES)]
    // Leave to reach the network is the user's to give, so no file holds it.
    #[serde(skip)]
    pub allow_network: bool,
    /// Main memory for loaded terrain [default: 2048]
    #[arg(long, value_name = "MB", value_parser = values::within(1.0, 1e7), help_heading = RESOURCES)]
    pub memory: Option<f64>,
    /// GPU memory for terrain and images [default: 1024]
    #[arg(long, value_name = "MB", value_parser = values::within(1.0, 1e7), help_heading = RESOURCES)]
    pub gpu_memory: Option<f64>,
    /// Disk space for what servers send; 0 keeps nothing [default: 1024]
    #[arg(long, value_name = "MB", value_parser = values::within(0.0, 1e7), help_heading = RESOURCES)]
    pub disk_cache: Option<f64>,
    /// Disk space for the indexes of scans and meshes and the overviews of rasters; the latest is kept even if it is larger, and 0 keeps none [default: 20000]
    #[arg(long, value_name = "MB", value_parser = values::within(0.0, 1e8), help_heading = RESOURCES)]
    pub index_cache: Option<f64>,
    /// A PLY or OBJ of more triangles is indexed on disk, and not held in memory [default: 10]
    #[arg(long, value_name = "MILLIONS", value_parser = values::within(0.0, 1e6), help_heading = RESOURCES)]
    pub index_above: Option<f64>,
    /// How long a server may be silent [default: 15]
    #[arg(long, value_name = "SECONDS", value_parser = values::within(0.01, 3600.0), help_heading = RESOURCES)]
    pub timeout: Option<f64>,
}

impl Settings {
    /// With points as large to the eye, on a display of this scale, as they are on one of scale 1.
    pub fn at_display_scale(&self, scale: f64) -> Self {
        let scaled =
            (self.render_settings().point_size * scale).clamp(POINT_SIZES[0], POINT_SIZES[1]);
        Self {
            point_size: if scale == 1.0 {
                self.point_size
            } else {
                Some(scaled)
            },
            ..self.clone()
        }
    }

    /// How many pixels apart the points of a thinned cloud may be.
    pub fn point_spacing(&self) -> f64 {
        SPACING_PER_POINT_SIZE * self.render_settings().point_size.clamp(1.0, 3.0)
    }

    /// Only what belongs to the machine, and not to the data.
    pub fn for_other_data(&self) -> Self {
        let Self {
            memory,
            gpu_memory,
            disk_cache,
            index_cache,
            timeout,
            allow_network,
            ..
        } = *self;
        Self {
            memory,
            gpu_memory,
            disk_cache,
            index_cache,
            timeout,
            allow_network,
            ..Self::default()
        }
    }

    /// The budgets belong to the machine, so the window saves none in a scene file.
    pub fn without_budgets(&self) -> Self {
        Self {
            memory: None,
            gpu_memory: None,
            disk_cache: None,
            index_cache: None,
            ..self.clone()
        }
    }

    pub fn view(&self, frame: &Frame, camera: Camera, size: [u32; 2]) -> View {
        View::exaggerated(
            camera,
            size,
            frame.exaggeration(camera.target, self.exaggeration.unwrap_or(1.0)),
        )
    }

    /// These settings, seen through this camera.
    pub fn with_camera(
        &self,
        Camera {
            eye,
            target,
            up,
            fov,
            ortho,
        }: Camera,
    ) -> Self {
        let fov = Some(fov).filter(|&fov| fov != Camera::default().fov);
        Self {
            eye: Some(eye),
            target: Some(target),
            up: (up != DVec3::ZERO).then_some(up),
            fov,
            ortho,
            bookmark: None,
            camera: None,
            view: None,
            ..self.clone()
        }
    }

    /// Every path that they hold.
    pub fn paths_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        self.textures
            .iter_mut()
            .chain(&mut self.image)
            .chain(&mut self.imagery)
            .chain(&mut self.alignment)
            .chain(&mut self.profile)
    }

    /// The colours of deviations, in the scene and on their map alike.
    pub fn deviation_scale(&self) -> DistanceScale {
        const USUAL_LIMIT_METRES: f64 = 0.3;
        const LIMIT_PER_TOLERANCE: f64 = 4.0;
        let tolerance = self.tolerance.unwrap_or(0.0);
        let usual = if tolerance > 0.0 {
            LIMIT_PER_TOLERANCE * tolerance
        } else {
            USUAL_LIMIT_METRES
        };
        // With another shading, the range is that shading's.
        let range = self
            .range
            .filter(|_| self.shading.is_none_or(|mode| mode == Shading::Deviation));
        DistanceScale {
            limit: range.map_or(usual, symmetric_limit),
            tolerance: Some(tolerance),
        }
    }

    pub fn picture_size(&self) -> [u32; 2] {
        self.size.unwrap_or(USUAL_SIZE)
    }

    pub fn memory_bytes(&self) -> usize {
        (self.memory.unwrap_or(USUAL_MEMORY_MB) * MEGABYTE) as usize
    }

    pub fn gpu_memory_bytes(&self) -> usize {
        (self.gpu_memory.unwrap_or(USUAL_GPU_MEMORY_MB) * MEGABYTE) as usize
    }

    pub fn open_options(&self) -> OpenOptions {
        OpenOptions {
            texture_folders: self.textures.clone(),
            camera_images: self.image.clone(),
            up: self.up_axis,
            any_implementation: self.any_implementation,
            ellipsoid: self.ellipsoid,
            tile: self.tile,
            crs: self
                .crs
                .as_deref()
                .and_then(|text| Crs::from_flag(text).ok()),
            height_unit: self.z_unit.map(values::HeightUnit::unit),
            inputs: Inputs::default(),
            index_budget_bytes: (self.index_cache.unwrap_or(USUAL_INDEX_CACHE_MB) * MEGABYTE)
                as u64,
            most_triangles_in_memory: (self.index_above.unwrap_or(USUAL_INDEX_ABOVE_MILLIONS) * 1e6)
                as usize,
            network: NetworkOptions {
                timeout: Duration::from_secs_f64(self.timeout.unwrap_or(USUAL_TIMEOUT_SECONDS)),
                disk_cache_bytes: (self.disk_cache.unwrap_or(USUAL_DISK_CACHE_MB) * MEGABYTE)
                    as u64,
            },
        }
    }

    pub fn is_rich(&self) -> bool {
        self.style == Some(Style::Rich)
    }

    /// With the rich style, if they ask for it, for terrain that lies in these surroundings.
    pub fn render_settings_in(
        &self,
        surroundings: &Surroundings,
        camera: &Camera,
    ) -> RenderSettings {
        let rich = RichLook {
            sky: self
                .background
                .is_none()
                .then(|| self.sky.unwrap_or(surroundings.sky)),
            is_enclosed: surroundings.tube.is_some(),
            haze_metres: surroundings.haze_metres(camera),
            shades_hollows: true,
        };
        RenderSettings {
            rich: self.is_rich().then_some(rich),
            ..self.render_settings()
        }
    }

    /// Without the rich style's sky and light, which depend on the terrain.
    pub fn render_settings(&self) -> RenderSettings {
        let plain = RenderSettings::default();
        RenderSettings {
            // A deviation is painted on the layers, and then drawn as their own colours.
            shading: self
                .shading
                .filter(|&mode| mode != Shading::Deviation)
                .unwrap_or(plain.shading),
            background: self.background.unwrap_or(plain.background),
            point_size: self.point_size.unwrap_or(plain.point_size),
            closes_gaps: self.point_size.is_none(),
            splats: self.splats,
            skirts: !self.no_skirts,
            borders: self.borders,
            depth_edges: self.depth_edges,
            sun: self
                .sun
                .unwrap_or(if self.is_rich() { RICH_SUN } else { plain.sun }),
            range: self.range,
            contours: self.contours,
            brightness: self.brightness.unwrap_or(plain.brightness),
            contrast: self.contrast.unwrap_or(plain.contrast),
            rich: None,
            looks: self.looks(),
            change_opacity: self.change_opacity.unwrap_or(plain.change_opacity),
        }
    }
}
