// Each draw is bound by itself, where `batched_draws.wgsl` cannot be used.

@group(1) @binding(0) var<uniform> draws: array<Draw, 1>;
const draw_number = 0u;

fn enter_draw(number: u32) {}
