//! Specialising the WGSL for one kind of patch and one way of shading it.
//!
//! A single shader with branches would do on a GPU, but a software driver runs both sides of every
//! branch.

use super::LayerLook;
use super::ramps::Ramp;
use super::settings::{MAX_CLIPS, RenderSettings, Shading};
use crate::model::{Layer, Topology};

/// Each layer takes two of the 16 textures that every adapter allows; the ramps and the patch's own
/// map take the others.
pub const MAX_LAYERS: usize = 7;

const SOURCE: &str = concat!(
    include_str!("../../shaders/bindings.wgsl"),
    include_str!("../../shaders/vertex.wgsl"),
    include_str!("../../shaders/paint.wgsl"),
    include_str!("../../shaders/rich.wgsl"),
    include_str!("../../shaders/surface.wgsl"),
);

/// The comment in `Vertex` and `Surface` at which the members for texture layers go in.
const LAYER_MEMBERS_MARK: &str = "// For each texture layer, its coordinates and weight.";
const FIRST_LAYER_LOCATION: u32 = 6;
const FIRST_IMAGE_BINDING: u32 = 3;

/// What a patch has. The masks hold one bit for each texture layer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Features {
    pub topology: Topology,
    pub short_indices: bool,
    /// It shares its buffers and textures with other patches, and is drawn together with them.
    pub batched: bool,
    /// Up is the same everywhere.
    pub level: bool,
    pub coloured: bool,
    /// The colours multiply the images.
    pub tinted: bool,
    pub displaced: bool,
    pub skirted: bool,
    pub watery: bool,
    /// A detail map has the normals, and perhaps the colours.
    pub mapped: bool,
    pub mapped_colours: bool,
    /// Each point is one triangle of three vertices, since a software driver makes a draw call of
    /// every instance.
    pub expanded: bool,
    pub has_coordinates: bool,
    /// Without them, the height is the position along up.
    pub has_heights: bool,
    /// The sampler does no anisotropic filtering, so the shader does.
    pub self_filtered: bool,
    pub layers: u32,
    /// The last layer is imagery, which lies over the rest.
    pub draped: bool,
    pub projected: u32,
    pub weighted: u32,
    pub masked: u32,
    pub translucent: u32,
    pub numeric: u32,
}

/// The shader's own modes, to which a [`Shading`] comes once the patch is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::Display)]
#[strum(serialize_all = "UPPERCASE")]
pub enum Mode {
    Unlit,
    Lit,
    Landscape,
    Height,
    Slope,
    Normals,
    Offsets,
    Tint,
    /// Vertex colours that are to be read off a legend.
    Painted,
    /// No colour, but the depth along the line of sight.
    Distance,
    Wire,
    /// Hides the wires behind the surface.
    DepthOnly,
}

impl Mode {
    const ALL: [Self; 12] = [
        Self::Unlit,
        Self::Lit,
        Self::Landscape,
        Self::Height,
        Self::Slope,
        Self::Normals,
        Self::Offsets,
        Self::Tint,
        Self::Painted,
        Self::Distance,
        Self::Wire,
        Self::DepthOnly,
    ];

    pub fn of(shading: Shading, features: &Features, layer: &Layer) -> Self {
        let surface = features.is_surface();
        match shading {
            Shading::Auto | Shading::Texture | Shading::Lit
                if layer.colouring.distance_scale.is_some() =>
            {
                Self::Painted
            }
            Shading::Auto | Shading::Texture if features.own_layers() > 0 => Self::Unlit,
            Shading::Auto | Shading::Texture | Shading::Lit if features.coloured && !surface => {
                Self::Unlit
            }
            Shading::Texture if features.coloured => Self::Unlit,
            Shading::Auto if layer.colouring.by_height => Self::Landscape,
            Shading::Auto | Shading::Texture | Shading::Lit => Self::Lit,
            Shading::Height => Self::Height,
            Shading::Slope if surface => Self::Slope,
            Shading::Normals => Self::Normals,
            Shading::Offsets if features.displaced => Self::Offsets,
            Shading::Relief
            | Shading::Lod
            | Shading::Offsets
            | Shading::Slope
            | Shading::Intensity
            | Shading::Classification
            | Shading::Deviation => Self::Tint,
            Shading::Wireframe if surface => Self::DepthOnly,
            Shading::Wireframe => Self::Wire,
        }
    }
}

impl Features {
    pub fn is_surface(&self) -> bool {
        self.topology.is_surface()
    }

    pub fn index_format(&self) -> wgpu::IndexFormat {
        if self.short_indices {
            wgpu::IndexFormat::Uint16
        } else {
            wgpu::IndexFormat::Uint32
        }
    }

    fn own_layers(&self) -> u32 {
        self.layers - u32::from(self.draped)
    }

    /// A map of colours is bound where the first layer's image would be.
    pub fn images(&self) -> u32 {
        self.layers.max(self.mapped_colours.into())
    }
}

/// All that one pipeline depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    pub features: Features,
    pub mode: Mode,
    clips: usize,
    contours: bool,
    borders: bool,
    toned: bool,
    lights_imagery: bool,
    cutaway: bool,
    /// The target takes sRGB bytes as they are.
    pub encodes: bool,
    is_rich: bool,
    is_enclosed: bool,
    /// Its layer has a tint or an opacity.
    is_washed: bool,
    pub is_translucent: bool,
}

impl Variant {
    pub fn new(
        features: Features,
        mode: Mode,
        render_settings: &RenderSettings,
        clips: usize,
        cutaway: bool,
    ) -> Self {
        Self {
            features,
            mode,
            clips: clips.min(MAX_CLIPS),
            encodes: false,
            is_rich: render_settings.rich.is_some(),
            is_enclosed: render_settings.rich.is_some_and(|rich| rich.is_enclosed),
            is_washed: false,
            is_translucent: false,
            lights_imagery: features.draped && render_settings.shading == Shading::Lit,
            cutaway: cutaway && features.is_surface(),
            contours: render_settings.contours.is_some() && features.is_surface(),
            borders: render_settings.borders && features.is_surface() && features.has_coordinates,
            toned: features.layers > 0
                && (render_settings.brightness != 0.0 || render_settings.contrast != 1.0),
        }
    }

    pub fn with_look(self, look: &LayerLook) -> Self {
        let is_translucent = look.opacity < 1.0 && self.mode != Mode::Distance;
        Self {
            is_washed: look.tint.is_some() || is_translucent,
            is_translucent,
            lights_imagery: look.shading.map_or(self.lights_imagery, |own| {
                self.features.draped && own == Shading::Lit
            }),
            ..self
        }
    }

    /// Surfaces that blend with nothing are drawn first.
    pub fn is_solid(&self) -> bool {
        self.features.is_surface() && !self.is_translucent
    }

    pub fn encoding(self, encodes: bool) -> Self {
        Self { encodes, ..self }
    }

    pub fn source(&self) -> String {
        let member = |layer: u32| {
            format!(
                "@location({}) layer{layer}: vec3f,\n",
                FIRST_LAYER_LOCATION + layer
            )
        };
        let members: String = (0..self.features.layers).map(member).collect();
        self.prelude() + &SOURCE.replace(LAYER_MEMBERS_MARK, &members)
    }

    fn prelude(&self) -> String {
        let images = match self.features.batched {
            true => include_str!("../../shaders/batched_images.wgsl"),
            false => include_str!("../../shaders/single_images.wgsl"),
        };
        self.constants()
            + &layer_declarations(&self.features)
            + draw_access(self.features.batched)
            + images
    }

    fn constants(&self) -> String {
        let has = &self.features;
        let flags = [
            ("TRIANGLES", has.is_surface()),
            ("POINTS", has.topology == Topology::Points),
            ("LEVEL", has.level),
            ("COLOURED", has.coloured),
            ("TINTED", has.tinted),
            ("DISPLACED", has.displaced),
            ("SKIRTED", has.skirted),
            ("WATERY", has.watery),
            ("MAPPED", has.mapped),
            ("MAPPED_COLOURS", has.mapped_colours),
            ("EXPANDED", has.expanded),
            ("HAS_COORDINATES", has.has_coordinates),
            ("HAS_HEIGHTS", has.has_heights),
            ("SELF_FILTERED", has.self_filtered && has.is_surface()),
            ("CONTOURS", self.contours),
            ("BORDERS", self.borders),
            ("TONED", self.toned),
            ("DRAPED", has.draped),
            ("LIGHTS_IMAGERY", self.lights_imagery),
            ("ENCODES", self.encodes),
            ("CUTAWAY", self.cutaway),
            ("RICH", self.is_rich),
            ("ENCLOSED", self.is_enclosed),
            ("WASHED", self.is_washed),
        ];
        let numbers = [
            ("LAYERS", has.own_layers()),
            ("PROJECTED", has.projected),
            ("WEIGHTED", has.weighted),
            ("MASKED", has.masked),
            ("TRANSLUCENT", has.translucent),
            ("NUMERIC", has.numeric),
            ("SHADING", self.mode as u32),
            ("CLIPS", self.clips as u32),
            ("MAX_CLIPS", MAX_CLIPS as u32),
            ("MAX_LAYERS", MAX_LAYERS as u32),
            ("RAMP_COUNT", Ramp::ALL.len() as u32),
        ];
        let mut text = String::new();
        for (name, is_on) in flags {
            text += &format!("const {name} = {is_on};\n");
        }
        for (name, number) in numbers {
            text += &format!("const {name} = {number}u;\n");
        }
        for mode in Mode::ALL {
            text += &format!("const SHADING_{mode} = {}u;\n", mode as u32);
        }
        for ramp in Ramp::ALL {
            text += &format!("const RAMP_{ramp} = {}u;\n", ramp as u32);
        }
        text
    }
}

/// The WGSL by which a shader finds its `Draw`.
pub fn draw_access(is_batched: bool) -> &'static str {
    match is_batched {
        true => include_str!("../../shaders/batched_draws.wgsl"),
        false => include_str!("../../shaders/single_draw.wgsl"),
    }
}

/// WGSL has no arrays of textures on every adapter, so each layer has bindings of its own.
fn layer_declarations(features: &Features) -> String {
    let mut bindings = String::new();
    for image in 0..features.images() {
        let binding = FIRST_IMAGE_BINDING + 2 * image;
        bindings += &format!("@group(2) @binding({binding}) var image{image}: Image;\n");
        bindings += &format!(
            "@group(2) @binding({}) var coverage{image}: Image;\n",
            binding + 1
        );
    }
    let mut copies = String::new();
    let mut terms = String::new();
    let mut imagery = "vec4f(0.0)".to_owned();
    for layer in 0..features.layers {
        copies += &format!("out.layer{layer} = in.layer{layer}; ");
        let term =
            format!("weighted({layer}u, image{layer}, coverage{layer}, in.layer{layer}, in)");
        if layer < features.own_layers() {
            terms += &format!(" + {term}");
        } else {
            imagery = term;
        }
    }
    let mapped = if features.mapped_colours {
        "detail(image0, FIRST_IMAGE, in)"
    } else {
        "vec3f(0.0)"
    };
    format!(
        "{bindings}\
        fn with_layers(surface: Surface, in: Vertex) -> Surface {{ var out = surface; {copies}return out; }}\n\
        fn blend_layers(in: Surface) -> vec4f {{ return vec4f(0.0){terms}; }}\n\
        fn imagery_colour(in: Surface) -> vec4f {{ return {imagery}; }}\n\
         fn mapped_colour(in: Surface) -> vec3f {{ return {mapped}; }}\n"
    )
}

#[cfg(test)]
mod tests {
    use wgpu::naga;

    use super::*;
    use crate::render::pipeline_state::Shader;
    use crate::render::rasteriser::Pipeline;

    #[test]
    fn every_mode_validates_with_no_features_and_with_all() {
        let all = Features {
            topology: Topology::Strips,
            short_indices: true,
            batched: true,
            level: true,
            tinted: true,
            coloured: true,
            displaced: true,
            skirted: true,
            watery: true,
            mapped: true,
            mapped_colours: true,
            expanded: true,
            self_filtered: true,
            has_coordinates: true,
            has_heights: true,
            weighted: 0b1001,
            layers: MAX_LAYERS as u32,
            projected: 0b101,
            masked: 0b110,
            translucent: 0b11,
            numeric: 0b1000,
            draped: true,
        };
        let render_settings = RenderSettings {
            contours: Some(1.0),
            borders: true,
            contrast: 2.0,
            ..RenderSettings::default()
        };
        for features in [
            Features::default(),
            all,
            Features {
                topology: Topology::Points,
                ..all
            },
        ] {
            for mode in Mode::ALL {
                let variant = Variant::new(features, mode, &render_settings, 2, true);
                validate(&variant.source());
                let features = Features {
                    batched: false,
                    ..features
                };
                for is_rich in [false, true] {
                    let variant = Variant {
                        features,
                        is_rich,
                        is_washed: is_rich,
                        ..variant
                    };
                    Pipeline::new(Shader::Terrain(variant).state()).unwrap();
                }
            }
        }
    }

    #[test]
    fn the_files_are_valid_as_they_stand() {
        let plain = Variant::new(
            Features::default(),
            Mode::Lit,
            &RenderSettings::default(),
            0,
            false,
        );
        validate(&(plain.prelude() + SOURCE));
        validate(include_str!("../../shaders/depth_edges.wgsl"));
    }

    #[test]
    fn every_number_of_layers_validates() {
        for layers in 0..=MAX_LAYERS as u32 {
            for mapped_colours in [false, true] {
                let features = Features {
                    layers,
                    mapped_colours,
                    ..Features::default()
                };
                validate(
                    &Variant::new(features, Mode::Unlit, &RenderSettings::default(), 0, false)
                        .source(),
                );
            }
        }
    }

    fn validate(source: &str) {
        let module = naga::front::wgsl::parse_str(source)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
        let mut validator = naga::valid::Validator::new(
            naga::valid::ValidationFlags::all(),
            naga::valid::Capabilities::empty(),
        );
        validator
            .validate(&module)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
    }
}
