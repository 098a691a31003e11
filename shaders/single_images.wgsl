// Each image is a texture of its own, where `batched_images.wgsl` cannot be used.

alias Image = texture_2d<f32>;

fn sampled(image: Image, number: u32, place: vec2f) -> vec4f {
    return textureSample(image, image_sampler, place);
}

fn sampled_at(image: Image, number: u32, place: vec2f, level: f32) -> vec4f {
    return textureSampleLevel(image, image_sampler, place, level);
}

fn sampled_plainly(image: Image, number: u32, place: vec2f) -> vec4f {
    return textureSampleLevel(image, plain_sampler, place, 0.0);
}

fn texel_of(image: Image, number: u32, texel: vec2i) -> vec4f {
    return textureLoad(image, texel, 0);
}
