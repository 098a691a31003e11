// The colour that a patch has of its own: blended images, else vertex colours. All in linear light.

const LEAST_WEIGHT = 0.02;
const MID_GREY = vec3f(0.2159);
const NEUTRAL = vec3f(0.52, 0.47, 0.41);

fn ramp(row: u32, share: f32) -> vec3f {
    let place = vec2f(clamp(share, 0.0, 1.0) * 255.0 + 0.5, f32(row) + 0.5) / vec2f(256.0, f32(RAMP_COUNT));
    return textureSampleLevel(ramps, plain_sampler, place, 0.0).rgb;
}

fn has(mask: u32, layer: u32) -> bool {
    return (mask & (1u << layer)) != 0u;
}

// Without an anisotropic sampler: two taps along the long side of the pixel's footprint, at a level to suit them.
fn filtered(image: Image, number: u32, place: vec2f) -> vec4f {
    if !SELF_FILTERED {
        return sampled(image, number, place);
    }
    let size = vec2f(textureDimensions(image));
    let sides = vec2f(length(dpdx(place) * size), length(dpdy(place) * size));
    let longer = max(max(sides.x, sides.y), 1e-9);
    let width = max(max(min(sides.x, sides.y), longer / 3.0), 1.0);
    let step = select(dpdy(place), dpdx(place), sides.x > sides.y) * max(1.0 - width / longer, 0.0) * 0.4;
    let level = log2(width);
    return 0.5 * (sampled_at(image, number, place - step, level) + sampled_at(image, number, place + step, level));
}

// One layer's colour times its weight, and the weight.
fn weighted(layer: u32, image: Image, coverage: Image, given: vec3f, in: Surface) -> vec4f {
    let number = FIRST_IMAGE + 2u * layer;
    var place = given.xy;
    var weight = select(1.0, max(given.z, 0.0), has(WEIGHTED, layer));
    if has(PROJECTED, layer) {
        // Dividing here, not at the vertices, keeps the perspective right across large triangles.
        let clip = projectors[layer] * vec4f(in.local, 1.0);
        place = vec2f(clip.x, -clip.y) / (2.0 * max(clip.w, 1e-20)) + 0.5;
        place = clamp(place, vec2f(-1.0), vec2f(2.0));
        let seen = clip.w > 0.0 && max(abs(clip.x), abs(clip.y)) <= clip.w && clip.z >= 0.0 && clip.z <= clip.w;
        weight *= f32(seen);
    }
    if has(MASKED, layer) {
        weight *= sampled_plainly(coverage, number + 1u, in.across.xy).r;
    }
    if has(NUMERIC, layer) {
        let size = vec2f(textureDimensions(image));
        let bytes = vec4u(texel_of(image, number, vec2i(clamp(place * size, vec2f(0.0), size - 0.5))) * 255.0 + 0.5);
        let value = bitcast<f32>(bytes.x | (bytes.y << 8u) | (bytes.z << 16u) | (bytes.w << 24u));
        let range = draws[draw_number].value_range;
        // Missing values are stored below every real one.
        return vec4f(ramp(RAMP_VALUES, (value - range.x) / range.y), 1.0) * weight * f32(value > -1e38);
    }
    let texel = filtered(image, number, place);
    if has(TRANSLUCENT, layer) {
        weight *= texel.a;
    }
    let toned = pow(max(texel.rgb * frame.gain / MID_GREY, vec3f(1e-9)), vec3f(frame.contrast)) * MID_GREY;
    return vec4f(select(texel.rgb, toned, TONED), 1.0) * weight;
}

fn detail(map: Image, number: u32, in: Surface) -> vec3f {
    if SELF_FILTERED {
        return sampled_at(map, number, in.across.xy, 0.0).rgb;
    }
    return sampled(map, number, in.across.xy).rgb;
}

// Within a step of 8 bits, and far cheaper than a power.
fn roughly_linear(colour: vec3f) -> vec3f {
    return colour * (colour * (colour * (0.94945 - colour * 0.36334) + 0.34789) + 0.06022);
}

fn own_colour(in: Surface) -> vec3f {
    if MAPPED_COLOURS {
        return roughly_linear(mapped_colour(in));
    }
    if LAYERS == 0u {
        return select(NEUTRAL, in.colour, COLOURED);
    }
    let sum = blend_layers(in);
    let tint = select(vec3f(1.0), in.colour, TINTED);
    return select(select(MID_GREY, in.colour, COLOURED), tint * sum.rgb / max(sum.a, LEAST_WEIGHT), sum.a >= LEAST_WEIGHT);
}
