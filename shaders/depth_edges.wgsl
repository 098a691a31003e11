// Eye-dome lighting: a pixel is darkened by how far its neighbours stand in front of it. Ambient shading
// darkens it too by how deep it lies between pixels that are further off.

struct Edges {
    // Metres in a pixel, at unit depth or in an orthographic view.
    pixel_size: f32,
    ortho: f32,
    reach: f32,
    strength: f32,
    ambient_strength: f32,
    padding: f32,
    more_padding: vec2f,
}

@group(0) @binding(0) var<uniform> edges: Edges;
// The bytes of an f32, which is 0 where there is no terrain.
@group(0) @binding(1) var depths: texture_2d<f32>;

@vertex
fn vertex_main(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}

fn depth_at(place: vec2f) -> f32 {
    let texel = textureLoad(depths, clamp(vec2i(place), vec2i(0), vec2i(textureDimensions(depths)) - 1), 0);
    let bytes = vec4u(round(texel * 255.0)) << vec4u(0u, 8u, 16u, 24u);
    return bitcast<f32>(bytes.x | bytes.y | bytes.z | bytes.w);
}

// How many pixels the middle lies behind the line through two opposite neighbours, which is 0 on any flat surface.
fn hollow(place: vec2f, step: vec2f, middle: f32) -> f32 {
    let sides = vec2f(depth_at(place + step), depth_at(place - step));
    let known = select(vec2f(middle), sides, sides > vec2f(0.0));
    return max(middle - 0.5 * (known.x + known.y), 0.0) / (edges.pixel_size * mix(middle, 1.0, edges.ortho));
}

const AMBIENT_REACH = 19.0;
const AMBIENT_PAIRS = 6;
// Each pair is turned by this from the last, and lies further out.
const GOLDEN_ANGLE = 2.399963;

// About the sine of the angle at which the surface rises on both sides. Behind a high step it fades to 0 again.
fn enclosure(place: vec2f, step: vec2f, middle: f32) -> f32 {
    let sides = vec2f(depth_at(place + step), depth_at(place - step));
    // In perspective it is the inverse of the depth that changes evenly across a plane.
    let between = mix(2.0 * sides.x * sides.y / max(sides.x + sides.y, 1e-30), 0.5 * (sides.x + sides.y), edges.ortho);
    let half_span = length(vec2f(length(step) * edges.pixel_size * mix(middle, 1.0, edges.ortho), 0.5 * (sides.x - sides.y)));
    let slope = max(middle - between, 0.0) / max(half_span, 1e-30);
    let is_in_picture = all(place >= abs(step)) && all(place + abs(step) < vec2f(textureDimensions(depths)));
    return select(0.0, 2.0 * slope / (1.0 + slope * slope), is_in_picture && min(sides.x, sides.y) > 0.0);
}

fn ambient_light(place: vec2f, middle: f32) -> f32 {
    if edges.ambient_strength == 0.0 {
        return 1.0;
    }
    var sum = 0.0;
    for (var pair = 1; pair <= AMBIENT_PAIRS; pair++) {
        let angle = f32(pair) * GOLDEN_ANGLE;
        sum += enclosure(place, round(vec2f(cos(angle), sin(angle)) * AMBIENT_REACH * f32(pair) / f32(AMBIENT_PAIRS)), middle);
    }
    return 1.0 - edges.ambient_strength * 0.8 * sum / f32(AMBIENT_PAIRS);
}

@fragment
fn fragment_main(@builtin(position) place: vec4f) -> @location(0) vec4f {
    let middle = depth_at(place.xy);
    let sum = hollow(place.xy, vec2f(edges.reach, 0.0), middle) + hollow(place.xy, vec2f(0.0, edges.reach), middle);
    let light = mix(0.12, 1.0, exp(-edges.strength * sum / edges.reach)) * ambient_light(place.xy, middle);
    return vec4f(vec3f(select(1.0, light, middle > 0.0)), 1.0);
}
