// What the renderer gives the terrain shaders. `src/render/uniforms.rs` mirrors the structures.
//
// `src/render/shader.rs` joins this file with `vertex`, `paint`, `rich`, `surface` and one way of finding draws and
// images, and puts a prelude in front. That has the constants in capitals, and what is repeated for each texture layer:
// its bindings, `with_layers`, `blend_layers` and `mapped_colour`. WGSL cannot extend a structure from outside, so each
// layer's member goes in at a comment.
// An "offset" is a world position less the eye, which is small wherever precision can be seen.

struct Frame {
    clip_from_offset: mat4x4f,
    // Planes in offsets.
    clips: array<vec4f, MAX_CLIPS>,
    // Towards the sun: east, north, up.
    sun: vec3f,
    offset_scale: f32,
    forward: vec3f,
    // 1 in an orthographic view, else 0.
    ortho: f32,
    clip_per_pixel: vec2f,
    point_radius: f32,
    // Metres in a pixel, at unit depth or in an orthographic view.
    pixel_size: f32,
    // The span of the colour map, for heights and for offsets.
    height_span: f32,
    offset_span: f32,
    contour_interval: f32,
    gain: f32,
    contrast: f32,
    haze_per_metre: f32,
    // Its product with an offset is the depth in the view.
    depth_axis: vec3f,
    exaggeration: f32,
    haze_colour: vec3f,
}

struct Draw {
    origin_offset: vec3f,
    // Added to a vertex's height, this gives its height above the low end of the colour map.
    height_base: f32,
    // Up is the direction of up + position * up_gradient, which is exact enough on an ellipsoid.
    up: vec3f,
    // Added to a vertex's height, this gives its height above some contour line.
    contour_base: f32,
    up_gradient: vec3f,
    // North, once it is made level.
    pole: vec3f,
    tint: vec3f,
    // In a cutaway, 1 if the side that the normals point to is shown, and -1 if the other.
    visible_side: f32,
    // Towards the sun, as seen from the origin.
    sun: vec3f,
    // The layer's own tint and opacity.
    wash: vec4f,
    // From a position to the detail map.
    detail_axes: mat2x4f,
    // The low end and the span of the colour map for an image of numbers.
    value_range: vec2f,
    skirt_depth: f32,
    // 1 if the skirt hangs behind the surface, 0 if down.
    skirt_behind: f32,
    // Where each of its images lies in an array texture. The size pads the structure to 256 bytes.
    @size(96) array_layers: array<vec4u, 4>,
}

@group(0) @binding(0) var<uniform> frame: Frame;
@group(0) @binding(1) var ramps: texture_2d<f32>;
@group(0) @binding(2) var plain_sampler: sampler;
// For each texture layer that is projected, from a position to the camera's clip space.
@group(2) @binding(0) var<uniform> projectors: array<mat4x4f, MAX_LAYERS>;
// The water mask, or the normals of the detail map. OpenGL lets a texture have one sampler alone.
@group(2) @binding(1) var own_map: Image;
@group(2) @binding(2) var image_sampler: sampler;

// The numbers of a patch's images. Each layer's image is followed by its coverage.
const OWN_MAP = 0u;
const FIRST_IMAGE = 1u;

// An input that the patch lacks holds anything.
struct Vertex {
    @location(0) position: vec3f,
    // The normal mapped to 0..1, and 1 in w for the hem of a skirt.
    @location(1) normal: vec4f,
    // In a, the share of the skirt's depth for a hem.
    @location(2) colour: vec4f,
    @location(3) coordinates: vec2f,
    @location(4) height: f32,
    // The displacement at scale 1, and the stored value.
    @location(5) displacement: vec4f,
    // For each texture layer, its coordinates and weight.
}

struct Surface {
    @builtin(position) clip: vec4f,
    @location(0) offset: vec3f,
    @location(1) local: vec3f,
    // In w, above 0 on a skirt.
    @location(2) normal: vec4f,
    @location(3) colour: vec3f,
    // Patch coordinates or those of the detail map, the height, and the displacement's value.
    @location(4) across: vec4f,
    // In pixels from the middle of a point.
    @location(5) sprite: vec2f,
    // For each texture layer, its coordinates and weight.
    @location(6 + MAX_LAYERS) @interpolate(flat, either) draw_number: u32,
}

fn up_at(local: vec3f) -> vec3f {
    if LEVEL {
        return draws[draw_number].up;
    }
    return normalize(draws[draw_number].up + local * draws[draw_number].up_gradient);
}

fn towards_eye(offset: vec3f) -> vec3f {
    return select(-normalize(offset), -frame.forward, frame.ortho > 0.5);
}
