// The sky behind the terrain. `src/render/sky.rs` mirrors the structure, and `ENCODES` is put in front.

struct Sky {
    // The line of sight through the target's top left corner, and how it changes with each pixel.
    corner: vec3f,
    // The sine of the angle by which the horizon lies below the level.
    dip: f32,
    across: vec3f,
    down: vec3f,
    up: vec3f,
    zenith: vec3f,
    horizon: vec3f,
    nadir: vec3f,
}

@group(0) @binding(0) var<uniform> sky: Sky;

@vertex
fn vertex_main(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}

fn srgb_from_linear(colour: vec3f) -> vec3f {
    return select(1.055 * pow(colour, vec3f(1.0 / 2.4)) - 0.055, colour * 12.92, colour <= vec3f(0.0031308));
}

@fragment
fn fragment_main(@builtin(position) place: vec4f) -> @location(0) vec4f {
    let height = dot(normalize(sky.corner + sky.across * place.x + sky.down * place.y), sky.up) + sky.dip;
    let above = mix(sky.horizon, sky.zenith, 1.0 - exp(-4.5 * max(height, 0.0)));
    // A small step marks the horizon.
    let depth = max(-height, 0.0);
    let below = mix(sky.horizon, sky.nadir, 0.2 * min(depth * 200.0, 1.0) + 0.8 * (1.0 - exp(-4.0 * depth)));
    let colour = select(below, above, height > 0.0);
    return vec4f(select(colour, srgb_from_linear(colour), ENCODES), 1.0);
}
