// Images of one size share an array texture, so that many patches share a bind group. A patch's images are numbered
// in the order of their bindings.

alias Image = texture_2d_array<f32>;

fn array_layer(number: u32) -> u32 {
    return draws[draw_number].array_layers[number / 4u][number % 4u];
}

fn sampled(image: Image, number: u32, place: vec2f) -> vec4f {
    return textureSample(image, image_sampler, place, array_layer(number));
}

fn sampled_at(image: Image, number: u32, place: vec2f, level: f32) -> vec4f {
    return textureSampleLevel(image, image_sampler, place, array_layer(number), level);
}

fn sampled_plainly(image: Image, number: u32, place: vec2f) -> vec4f {
    return textureSampleLevel(image, plain_sampler, place, array_layer(number), 0.0);
}

fn texel_of(image: Image, number: u32, texel: vec2i) -> vec4f {
    return textureLoad(image, texel, array_layer(number), 0);
}
