// Puts the splat image into the picture at its depths, with eye-dome lighting: a pixel is darkened by how far its
// neighbours stand in front of it, which shows a cloud's shape with no normals.

struct Settings {
    // How much wider the image is than the target, on each side.
    margin: vec2i,
    near: f32,
    // 0 in perspective.
    far: f32,
    // Metres in a pixel, at unit depth or in an orthographic view.
    pixel_size: f32,
    // 1 or 0.
    fills_pinholes: u32,
}

@group(0) @binding(0) var<uniform> settings: Settings;
// In x, red, green, blue, seven bits of the radius, and whether to light it. In y, the depth's bits inverted, or 0.
@group(0) @binding(1) var splats: texture_2d<u32>;

const RADIUS_STEPS_PER_PIXEL = 4.0;
// Neighbours are looked for beyond the point's own disc.
const REACH_PER_RADIUS = 1.3;
const LEAST_REACH = 2.0;
const STRENGTH = 0.22;
const DARKEST = 0.16;
// A pixel lies in a pinhole if its neighbours this far away are all nearer, by so many pixels' widths.
const PINHOLE_REACH = 2;
const PINHOLE_DEPTH = 12.0;

@vertex
fn vertex_main(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}

fn texel_at(pixel: vec2i) -> vec2u {
    return textureLoad(splats, clamp(pixel + settings.margin, vec2i(0), vec2i(textureDimensions(splats)) - 1), 0).xy;
}

fn depth_of(texel: vec2u) -> f32 {
    return bitcast<f32>(~texel.y);
}

fn radius_of(texel: vec2u) -> f32 {
    return f32((texel.x >> 24u) & 127u) / RADIUS_STEPS_PER_PIXEL;
}

fn metres_per_pixel(depth: f32) -> f32 {
    return settings.pixel_size * select(1.0, depth, settings.far == 0.0);
}

// As the terrain's depth buffer has it. A point comes forward by its radius, or a surface that it lies on would hide it.
fn buffer_depth(texel: vec2u) -> f32 {
    let depth = depth_of(texel) - radius_of(texel) * metres_per_pixel(depth_of(texel));
    let linear = (settings.far - depth) / (settings.far - settings.near);
    return clamp(select(linear, settings.near / depth, settings.far == 0.0), 1e-30, 1.0);
}

// Where points lie at random, discs of any fair size leave a few pixels open. Those take the furthest of their neighbours.
fn filled_texel(pixel: vec2i) -> vec2u {
    let own = texel_at(pixel);
    let across = vec2i(PINHOLE_REACH, 0);
    let furthest = further(
        further(texel_at(pixel + across), texel_at(pixel - across)),
        further(texel_at(pixel + across.yx), texel_at(pixel - across.yx)),
    );
    let rim = depth_of(furthest);
    let is_open = own.y == 0u || depth_of(own) > rim + PINHOLE_DEPTH * metres_per_pixel(rim);
    return select(own, furthest, settings.fills_pinholes == 1u && furthest.y != 0u && is_open);
}

fn further(a: vec2u, b: vec2u) -> vec2u {
    return select(a, b, b.y < a.y);
}

// How far a neighbour stands in front, in metres.
fn rise(pixel: vec2i, depth: f32) -> f32 {
    let texel = texel_at(pixel);
    return select(max(depth - depth_of(texel), 0.0), 0.0, texel.y == 0u);
}

fn eye_dome_light(pixel: vec2i, texel: vec2u) -> f32 {
    let depth = depth_of(texel);
    let reach = i32(max(radius_of(texel) * REACH_PER_RADIUS, LEAST_REACH));
    let rises = vec4f(
        rise(pixel + vec2i(reach, 0), depth),
        rise(pixel - vec2i(reach, 0), depth),
        rise(pixel + vec2i(0, reach), depth),
        rise(pixel - vec2i(0, reach), depth),
    );
    // The logarithm keeps a wall seen edge-on from going black.
    let slopes = rises / (f32(reach) * metres_per_pixel(depth));
    return mix(DARKEST, 1.0, exp(-STRENGTH * dot(log2(1.0 + slopes), vec4f(1.0))));
}

fn linear_from_srgb(colour: vec3f) -> vec3f {
    return select(pow((colour + 0.055) / 1.055, vec3f(2.4)), colour / 12.92, colour <= vec3f(0.04045));
}

fn bytes_of(word: u32) -> vec4f {
    return vec4f((vec4u(word) >> vec4u(0u, 8u, 16u, 24u)) & vec4u(255u)) / 255.0;
}

struct Output {
    @location(0) value: vec4f,
    @builtin(frag_depth) depth: f32,
}

@fragment
fn colour_main(@builtin(position) place: vec4f) -> Output {
    let pixel = vec2i(place.xy);
    let texel = filled_texel(pixel);
    if texel.y == 0u {
        discard;
    }
    let light = select(1.0, eye_dome_light(pixel, texel), texel.x >> 31u == 1u);
    return Output(vec4f(linear_from_srgb(bytes_of(texel.x).rgb) * light, 1.0), buffer_depth(texel));
}

@fragment
fn distance_main(@builtin(position) place: vec4f) -> Output {
    let texel = texel_at(vec2i(place.xy));
    if texel.y == 0u {
        discard;
    }
    return Output(bytes_of(~texel.y), buffer_depth(texel));
}
