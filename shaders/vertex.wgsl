// Places a vertex relative to the eye. A point is an instance of a square sprite, or a triangle round it.

fn linear_from_srgb(colour: vec3f) -> vec3f {
    return select(pow((colour + 0.055) / 1.055, vec3f(2.4)), colour / 12.92, colour <= vec3f(0.04045));
}

// Leans a skirt outwards, so that it cannot fight with its neighbour's for the same depth.
const SKIRT_FLARE = 2e-4;
// Levels are chosen so that a crack is narrower than this. A deeper skirt would show as a wall at the rim.
const RICH_SKIRT_PIXELS = 4.0;

@vertex
fn vertex_main(in: Vertex, @builtin(vertex_index) corner: u32, @builtin(instance_index) instance: u32) -> Surface {
    var out: Surface;
    out.draw_number = select(instance, corner / 4u, POINTS && !EXPANDED);
    enter_draw(out.draw_number);
    out.local = in.position;
    out.normal = vec4f(in.normal.xyz * 2.0 - 1.0, in.normal.w);
    out.across.z = select(dot(in.position, draws[draw_number].up), in.height, HAS_HEIGHTS);
    if HAS_COORDINATES {
        out.across = vec4f(in.coordinates, out.across.zw);
    }
    if MAPPED && (!HAS_COORDINATES || any(draws[draw_number].detail_axes[0] != vec4f(0.0))) {
        out.across = vec4f(vec4f(in.position, 1.0) * draws[draw_number].detail_axes, out.across.zw);
    }
    if DISPLACED {
        let shift = in.displacement.xyz * frame.offset_scale;
        out.local += shift;
        out.across.z += dot(shift, up_at(in.position));
        out.across.w = in.displacement.w;
    }
    if COLOURED && !MAPPED_COLOURS {
        out.colour = linear_from_srgb(in.colour.rgb);
    }
    out = with_layers(out, in);

    out.offset = out.local + draws[draw_number].origin_offset;
    if SKIRTED && in.normal.w > 0.5 {
        let behind = -out.normal.xyz * sign(dot(out.normal.xyz, towards_eye(out.offset)));
        var depth = draws[draw_number].skirt_depth * in.colour.a;
        if RICH {
            depth = min(depth, RICH_SKIRT_PIXELS * frame.pixel_size * mix(length(out.offset), 1.0, frame.ortho) / frame.exaggeration);
        }
        out.offset += mix(-up_at(out.local), behind, draws[draw_number].skirt_behind) * depth + out.local * SKIRT_FLARE;
    }
    var placed = out.offset;
    if POINTS {
        // Forward by its own radius, or the ground that it lies on would bury half of it.
        let pixel = frame.pixel_size * mix(dot(out.offset, frame.depth_axis), 1.0, frame.ortho);
        placed += towards_eye(out.offset) * pixel * frame.point_radius * 2.0;
        let of_square = vec2f(f32(corner & 1u), f32((corner >> 1u) & 1u)) * 2.0 - 1.0;
        let of_triangle = vec2f((f32(corner % 3u) - 1.0) * sqrt(3.0), select(-1.0, 2.0, corner % 3u == 1u));
        out.sprite = select(of_square, of_triangle, EXPANDED) * (frame.point_radius + 0.4);
    }
    out.clip = frame.clip_from_offset * vec4f(placed, 1.0);
    out.clip += vec4f(out.sprite * frame.clip_per_pixel * out.clip.w, 0.0, 0.0);
    return out;
}
