//! Textures, which are decoded only when they are needed, and how each is mapped onto a patch.

use std::fmt;
use std::sync::Arc;

use glam::{DMat4, DVec2, DVec3, Vec2};

use super::{Image, Stored, unique_id};
use crate::base::error::{ErrorKind, Result};

type Loader = Box<dyn Fn() -> Result<Stored> + Send + Sync>;

/// An image that is decoded only when wanted. Patches that share one of these share one copy on the
/// GPU.
pub struct Texture {
    pub id: u64,
    pub name: String,
    pub found: bool,
    /// Loading it waits on a network.
    pub remote: bool,
    held_bytes: usize,
    loader: Loader,
}

impl Texture {
    pub fn new<T: Into<Stored>>(
        name: impl Into<String>,
        loader: impl Fn() -> Result<T> + Send + Sync + 'static,
    ) -> Arc<Self> {
        Self::fetched(name, false, loader)
    }

    /// From a store that may be a server.
    pub fn fetched<T: Into<Stored>>(
        name: impl Into<String>,
        remote: bool,
        loader: impl Fn() -> Result<T> + Send + Sync + 'static,
    ) -> Arc<Self> {
        let loader = move || loader().map(T::into);
        Arc::new(Self {
            id: unique_id(),
            name: name.into(),
            found: true,
            remote,
            held_bytes: 0,
            loader: Box::new(loader),
        })
    }

    /// From bytes that the loader keeps, which count against the memory of whatever holds this.
    pub fn embedded(
        name: impl Into<String>,
        held_bytes: usize,
        loader: impl Fn() -> Result<Stored> + Send + Sync + 'static,
    ) -> Arc<Self> {
        Arc::new(Self {
            id: unique_id(),
            name: name.into(),
            found: true,
            remote: false,
            held_bytes,
            loader: Box::new(loader),
        })
    }

    pub fn in_memory(name: impl Into<String>, image: Image) -> Arc<Self> {
        Self::embedded(name, image.bytes(), move || Ok(image.clone().into()))
    }

    /// A reference that leads nowhere. `owner` is the file that has it.
    pub fn missing(name: impl Into<String>, owner: impl fmt::Display) -> Arc<Self> {
        let name = name.into();
        let error = crate::base::error::Error::new(
            ErrorKind::NotFound,
            format_args!("texture {name} was not found"),
        )
        .at(owner);
        Arc::new(Self {
            id: unique_id(),
            name,
            found: false,
            remote: false,
            held_bytes: 0,
            loader: Box::new(move || Err(error.clone())),
        })
    }

    pub fn load(&self) -> Result<Image> {
        self.load_stored()?.expand()
    }

    pub fn load_stored(&self) -> Result<Stored> {
        (self.loader)()
    }

    pub fn bytes(&self) -> usize {
        self.held_bytes
    }
}

impl fmt::Debug for Texture {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Texture({})", self.name)
    }
}

/// What the texture coordinates 0,0 mean. Either way, they are at the top left and v runs down.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PixelOrigin {
    Corner,
    /// The middle of the first pixel.
    Centre,
}

#[derive(Clone, Debug)]
pub enum Mapping {
    Coordinates(Arc<Vec<Vec2>>, PixelOrigin),
    /// From patch coordinates to a camera's clip space, where z runs from 0 to w.
    Projected(DMat4),
}

/// What an image shows beyond its edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Wrap {
    #[default]
    Clamp,
    Repeat,
    Mirror,
}

impl Wrap {
    pub const ALL: [Self; 3] = [Self::Clamp, Self::Repeat, Self::Mirror];

    pub fn repeating_if(repeats: bool) -> Self {
        if repeats { Self::Repeat } else { Self::Clamp }
    }

    /// The place along one side that is shown at `pixel`. 0 is the middle of the first pixel.
    fn along(self, pixel: f64, side: f64) -> f64 {
        let from_edge = pixel + 0.5;
        match self {
            _ if (0.0..=side).contains(&from_edge) => pixel,
            Self::Clamp => pixel,
            Self::Repeat => from_edge.rem_euclid(side) - 0.5,
            Self::Mirror => side - (from_edge.rem_euclid(2.0 * side) - side).abs() - 0.5,
        }
    }

    /// Across and down. A clamped axis is left as it is.
    pub fn apply([across, down]: [Self; 2], pixel: DVec2, size: DVec2) -> DVec2 {
        DVec2::new(across.along(pixel.x, size.x), down.along(pixel.y, size.y))
    }
}

/// One image on a patch.
#[derive(Clone, Debug)]
pub struct TextureLayer {
    pub texture: Arc<Texture>,
    pub mapping: Mapping,
    /// One for each vertex, or none.
    pub weights: Vec<f32>,
    /// Weights by patch coordinates.
    pub coverage: Option<Arc<Texture>>,
    /// Whether the image's alpha is a weight too.
    pub uses_alpha: bool,
    /// Across and down.
    pub wrap: [Wrap; 2],
    /// The vertices' colours multiply the image's, instead of giving way to them.
    pub is_tinted: bool,
    /// Set where the layers of a patch are alternatives instead of being blended.
    pub label: Option<String>,
    /// The values at the ends of the colour map, for an image of numbers.
    pub value_range: Option<[f32; 2]>,
}

impl TextureLayer {
    pub fn new(texture: Arc<Texture>, mapping: Mapping) -> Self {
        Self {
            texture,
            mapping,
            weights: Vec::new(),
            coverage: None,
            uses_alpha: false,
            wrap: [Wrap::Clamp; 2],
            is_tinted: false,
            label: None,
            value_range: None,
        }
    }

    /// Where a surface point lies in an image of this size, with 0,0 in the middle of the first
    /// pixel. `corners` are the vertices round the point, each with its weight. `None` outside a
    /// camera's view.
    pub fn pixel(&self, corners: &[(u32, f64)], local: DVec3, size: DVec2) -> Option<DVec2> {
        match &self.mapping {
            Mapping::Coordinates(values, origin) => {
                let uv: DVec2 = corners
                    .iter()
                    .map(|&(vertex, weight)| values[vertex as usize].as_dvec2() * weight)
                    .sum();
                Some(if *origin == PixelOrigin::Centre {
                    uv * size
                } else {
                    uv * size - 0.5
                })
            }
            Mapping::Projected(clip_from_patch) => {
                Self::project(clip_from_patch, local).map(|uv| uv * size - 0.5)
            }
        }
    }

    /// The texture coordinates at which a camera sees a point.
    pub fn project(clip_from_point: &DMat4, point: DVec3) -> Option<DVec2> {
        let clip = *clip_from_point * point.extend(1.0);
        let seen = clip.w > 0.0
            && clip.x.abs() <= clip.w
            && clip.y.abs() <= clip.w
            && (0.0..=clip.w).contains(&clip.z);
        seen.then(|| DVec2::new(clip.x, -clip.y) / (2.0 * clip.w) + 0.5)
    }
}
