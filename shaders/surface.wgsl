// Shades a fragment. The modes are constants, so each pipeline holds the code of one alone.

const WATER = vec3f(0.045, 0.16, 0.33);
const ROCK = vec3f(0.30, 0.25, 0.21);
const WIRE = vec3f(0.72, 0.80, 0.88);
const BORDER = vec3f(1.0, 0.25, 0.02);

// The normal on the side that is seen. Where there is none, it is the triangle's own, or points at the eye.
fn facing_normal(in: Surface, eye: vec3f, is_front: bool) -> vec3f {
    if MAPPED {
        let fine = normalize(detail(own_map, OWN_MAP, in) - 128.0 / 255.0);
        return select(-fine, fine, is_front || dot(fine, eye) > 0.0);
    }
    let normal = select(eye, normalize(in.normal.xyz), dot(in.normal.xyz, in.normal.xyz) > 0.01);
    if !TRIANGLES {
        return normal * select(1.0, -1.0, dot(normal, eye) < 0.0);
    }
    // Real data has clockwise triangles, so the side is told by the surface itself and not by the winding.
    let flat = cross(dpdy(in.local), dpdx(in.local));
    let from_behind = dot(normal, flat) * dot(flat, eye) < 0.0 && in.normal.w <= 0.0;
    let scaled = flat / max(max(max(abs(flat.x), abs(flat.y)), abs(flat.z)), 1e-30);
    let faceted = normalize(scaled + eye * 1e-6) * select(1.0, -1.0, dot(scaled, eye) < 0.0);
    return select(faceted, normal * select(1.0, -1.0, from_behind), dot(in.normal.xyz, in.normal.xyz) > 0.01);
}

// Sun, sky and a lamp at the eye, which keeps tunnels and undersides readable. Level ground comes to about 1.
fn light(normal: vec3f, up: vec3f, sun: vec3f, eye: vec3f) -> f32 {
    let steepened = normalize(normal * frame.exaggeration + up * (dot(normal, up) * (1.0 - frame.exaggeration)));
    if RICH {
        return rich_light(normal, steepened, up, sun, eye);
    }
    return 0.13 + 0.07 * dot(steepened, up) + 0.92 * max(dot(steepened, sun), 0.0) + 0.24 * max(dot(normal, eye), 0.0);
}

// 1 on the lines where `value` is whole, 0 away from them; it fades where they crowd together.
fn line_cover(value: f32, width: f32) -> f32 {
    let per_pixel = max(fwidth(value), 1e-9);
    let pixels = abs(fract(value + 0.5) - 0.5) / per_pixel;
    return clamp(width * 0.5 + 0.5 - pixels, 0.0, 1.0) * (1.0 - smoothstep(0.15, 0.4, per_pixel)) * step(1e-6, per_pixel);
}

// East, north and up.
fn compass_at(up: vec3f) -> mat3x3f {
    let east = normalize(cross(draws[draw_number].pole, up) + vec3f(0.0, 1e-12, 0.0));
    return mat3x3f(east, cross(up, east), up);
}

fn shade(in: Surface, is_front: bool) -> vec3f {
    let eye = towards_eye(in.offset);
    let up = up_at(in.local);
    let normal = facing_normal(in, eye, is_front);
    let compass = compass_at(up);
    let compass_normal = normal * compass;
    let lit = light(normal, up, select(compass * frame.sun, draws[draw_number].sun, LEVEL), eye);
    // Gentle enough that a colour can still be read off the legend.
    let softly_lit = mix(1.0, lit, 0.6);
    let slope = acos(min(abs(compass_normal.z), 1.0)) / radians(90.0);
    let height = (in.across.z + draws[draw_number].height_base) / frame.height_span;

    switch SHADING {
        case SHADING_UNLIT: { return own_colour(in); }
        case SHADING_HEIGHT: { return ramp(RAMP_VALUES, height) * softly_lit; }
        case SHADING_SLOPE: { return ramp(RAMP_SLOPE, slope) * mix(1.0, lit, 0.25); }
        case SHADING_NORMALS: { return linear_from_srgb(compass_normal * 0.5 + 0.5); }
        case SHADING_PAINTED: { return in.colour * mix(1.0, lit, 0.45); }
        case SHADING_TINT: { return draws[draw_number].tint * lit; }
        case SHADING_WIRE: { return WIRE * mix(0.35, 1.0, min(lit, 1.0)); }
        case SHADING_OFFSETS: { return ramp(RAMP_SIGNED, 0.5 + in.across.w / frame.offset_span) * softly_lit; }
        case SHADING_LANDSCAPE: {
            var ground = mix(ramp(RAMP_LANDSCAPE, height), ROCK, smoothstep(0.3, 0.6, slope));
            if WATERY {
                ground = mix(ground, WATER, sampled_at(own_map, OWN_MAP, in.across.xy, 0.0).r);
            }
            // Nothing but the light shows the shape here, so its contrast is raised.
            return ground * pow(lit, 1.7) * 0.9;
        }
        default: { return own_colour(in) * lit; }
    }
}

// A photograph has its own shadows, so it is lit only on request.
fn imagery_light(in: Surface, is_front: bool) -> f32 {
    if !LIGHTS_IMAGERY {
        return 1.0;
    }
    let eye = towards_eye(in.offset);
    let up = up_at(in.local);
    return light(facing_normal(in, eye, is_front), up, select(compass_at(up) * frame.sun, draws[draw_number].sun, LEVEL), eye);
}

fn in_rich_style(colour: vec3f, in: Surface, is_front: bool) -> vec3f {
    let eye = towards_eye(in.offset);
    let up = up_at(in.local);
    let normal = facing_normal(in, eye, is_front);
    let lit = light(normal, up, select(compass_at(up) * frame.sun, draws[draw_number].sun, LEVEL), eye);
    let is_photograph = SHADING == SHADING_UNLIT || (DRAPED && !LIGHTS_IMAGERY);
    let is_coded = !is_photograph && SHADING != SHADING_LIT && SHADING != SHADING_LANDSCAPE && SHADING != SHADING_TINT;
    return in_rich_air(colour, lit, dot(normal, up), length(in.offset), is_photograph, is_coded);
}

// Within a tenth of a step of 8 bits, and far cheaper than a power.
fn srgb_from_linear(colour: vec3f) -> vec3f {
    let half = sqrt(colour);
    let quarter = sqrt(half);
    return select(-0.076895 + 0.298066 * quarter + 0.833807 * half - 0.055340 * colour, colour * 12.92, colour <= vec3f(0.0031308));
}

@fragment
fn fragment_main(in: Surface, @builtin(front_facing) is_front: bool) -> @location(0) vec4f {
    enter_draw(in.draw_number);
    var colour = shade(in, is_front);
    if DRAPED {
        let imagery = imagery_colour(in);
        colour = colour * (1.0 - imagery.a) + imagery.rgb * imagery_light(in, is_front);
    }
    if WASHED {
        colour *= draws[draw_number].wash.rgb;
    }
    if RICH {
        colour = in_rich_style(colour, in, is_front);
    }
    if CONTOURS {
        let steps = (in.across.z + draws[draw_number].contour_base) / frame.contour_interval;
        colour *= 1.0 - max(line_cover(steps, 1.0) * 0.6, line_cover(steps / 5.0, 1.8) * 0.85);
    }
    if BORDERS {
        colour = mix(colour, BORDER, max(line_cover(in.across.x, 2.0), line_cover(in.across.y, 2.0)));
    }
    for (var plane = 0u; plane < CLIPS; plane++) {
        if dot(frame.clips[plane], vec4f(in.offset, 1.0)) < 0.0 {
            discard;
        }
    }
    if CUTAWAY && dot(in.normal.xyz, towards_eye(in.offset)) * draws[draw_number].visible_side < -0.003 {
        discard;
    }
    var cover = 1.0;
    if POINTS {
        cover = clamp(frame.point_radius + 0.5 - length(in.sprite), 0.0, 1.0);
        if cover < 0.1 {
            discard;
        }
    }
    if WASHED {
        cover *= draws[draw_number].wash.a;
    }
    if SHADING == SHADING_DISTANCE {
        let bits = bitcast<u32>(dot(in.offset, frame.depth_axis));
        return vec4f((vec4u(bits) >> vec4u(0u, 8u, 16u, 24u)) & vec4u(255u)) / 255.0;
    }
    colour = min(colour, vec3f(1.0));
    return vec4f(select(colour, srgb_from_linear(colour), ENCODES), 1.0) * cover;
}
