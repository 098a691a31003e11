// Draws a cloud's points as discs into the splat image. `src/render/splats/software.rs` does the same on the CPU.
// `src/render/splats/draw.rs` mirrors the structure, and says what its members are.

struct Draw {
    pixel_from_local: mat4x4f,
    clips: array<vec4f, 16>,
    centre: vec3f,
    coarse_radius: f32,
    size: vec2f,
    near: f32,
    far: f32,
    pixel_size: f32,
    least_radius: f32,
    most_radius: f32,
    bulge: f32,
    coarse_octants: u32,
    clip_count: u32,
    // The size pads the structure to 512 bytes.
    @size(136) edge_flag: u32,
}

const SIZE_STEPS_PER_OCTAVE = 8.0;
const LEAST_SIZE_OCTAVE = -16.0;
const MOST_FLAT_RADIUS = 2.0;
const RADIUS_STEPS_PER_PIXEL = 4.0;

struct Disc {
    @builtin(position) clip: vec4f,
    // The middle in pixels, its depth, and the radius in pixels.
    @location(0) @interpolate(flat, either) shape: vec4f,
    // How much deeper the rim lies than the middle.
    @location(1) @interpolate(flat, either) sag: f32,
    @location(2) @interpolate(flat, either) look: u32,
    // The near and far planes.
    @location(3) @interpolate(flat, either) depth_range: vec2f,
}

fn radius_in_metres(position: vec3f, size_code: u32) -> f32 {
    let draw = draws[draw_number];
    let own = select(exp2(f32(size_code) / SIZE_STEPS_PER_OCTAVE + LEAST_SIZE_OCTAVE), 0.0, size_code == 0u);
    let sides = vec3u(position >= draw.centre);
    let octant = sides.x | (sides.y << 1u) | (sides.z << 2u);
    let bits = draw.coarse_octants >> octant;
    return max(own, draw.coarse_radius * max(f32(bits & 1u), 0.5 * f32((bits >> 8u) & 1u)));
}

// `look` is red, green and blue, and then the code of the point's size.
@vertex
fn vertex_main(@location(0) position: vec3f, @location(1) look: u32, @builtin(vertex_index) corner: u32) -> Disc {
    enter_draw(corner / 4u);
    let draw = draws[draw_number];
    let seen = draw.pixel_from_local * vec4f(position, 1.0);
    var is_shown = seen.z > draw.near;
    for (var plane = 0u; plane < draw.clip_count; plane++) {
        is_shown &= dot(draws[draw_number].clips[plane], vec4f(position, 1.0)) >= 0.0;
    }
    let metres_per_pixel = draw.pixel_size * seen.w;
    let radius = clamp(radius_in_metres(position, look >> 24u) / metres_per_pixel, draw.least_radius, draw.most_radius);

    var out: Disc;
    out.shape = vec4f(seen.xy / seen.w, seen.z, radius);
    out.sag = select(0.0, draw.bulge * radius * metres_per_pixel, radius > MOST_FLAT_RADIUS);
    out.look = (look & 0xffffffu) | (min(u32(radius * RADIUS_STEPS_PER_PIXEL), 127u) << 24u) | draw.edge_flag;
    out.depth_range = vec2f(draw.near, draw.far);
    let side = vec2f(f32(corner & 1u), f32((corner >> 1u) & 1u)) * 2.0 - 1.0;
    let place = (out.shape.xy + side * radius) / draw.size * 2.0 - 1.0;
    out.clip = select(vec4f(0.0, 0.0, -1.0, 1.0), vec4f(place.x, -place.y, 0.5, 1.0), is_shown);
    return out;
}

struct Texel {
    @location(0) value: vec2u,
    @builtin(frag_depth) depth: f32,
}

@fragment
fn fragment_main(in: Disc) -> Texel {
    let way = (in.clip.xy - in.shape.xy) / in.shape.w;
    let share = dot(way, way);
    if share > 1.0 {
        discard;
    }
    let depth = in.shape.z + in.sag * share;
    let near = in.depth_range.x;
    let far = in.depth_range.y;
    // Reversed. An orthographic view may begin at the eye itself, so there it is linear.
    let nearness = select(1.0 - depth / (2.0 * far), near / depth, far == 0.0);
    return Texel(vec2u(in.look, ~bitcast<u32>(depth)), max(nearness, 1e-30));
}
