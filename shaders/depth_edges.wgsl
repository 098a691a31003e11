// Eye-dome lighting: a pixel is darkened by how far its neighbours stand in front of it.

struct Edges {
    // Metres in a pixel, at unit depth or in an orthographic view.
    pixel_size: f32,
    ortho: f32,
    reach: f32,
    strength: f32,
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

@fragment
fn fragment_main(@builtin(position) place: vec4f) -> @location(0) vec4f {
    let middle = depth_at(place.xy);
    let sum = hollow(place.xy, vec2f(edges.reach, 0.0), middle) + hollow(place.xy, vec2f(0.0, edges.reach), middle);
    let light = mix(0.12, 1.0, exp(-edges.strength * sum / edges.reach));
    return vec4f(vec3f(select(1.0, light, middle > 0.0)), 1.0);
}
