// All of a pass's draws are in one buffer, and each says by its first instance or vertex which it is.

@group(1) @binding(0) var<storage> draws: array<Draw>;
var<private> draw_number: u32;

fn enter_draw(number: u32) {
    draw_number = number;
}
