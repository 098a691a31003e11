// The light and the air of the rich style.

const SUN_HUE = vec3f(1.04, 1.0, 0.93);
const SKY_HUE = vec3f(0.86, 0.96, 1.14);
// How much of the light a photograph takes, out of doors and under a lamp.
const PHOTOGRAPH_SHARE = 0.12;
const ENCLOSED_PHOTOGRAPH_SHARE = 0.3;
const UNDERSIDE_LIGHT = 0.16;
const MOST_HAZE = 0.75;

// Level ground comes to about 1 under any sun but a very low one, so the sun changes the relief and not the exposure.
fn rich_light(normal: vec3f, steepened: vec3f, up: vec3f, sun: vec3f, eye: vec3f) -> f32 {
    let facing = max(dot(normal, eye), 0.0);
    if ENCLOSED {
        return 0.3 + 0.75 * sqrt(facing) + 0.16 * dot(normal, up) + 0.2 * dot(normal, sun);
    }
    let sunlight = max(dot(steepened, sun), 0.0) / max(dot(sun, up), 0.45);
    return 0.13 + 0.09 * dot(steepened, up) + 0.68 * sunlight + 0.1 * facing;
}

// `colour` has been lit already, unless it is a photograph's. `is_coded` says that it is read off a legend.
fn in_rich_air(colour: vec3f, lit: f32, upwardness: f32, distance: f32, is_photograph: bool, is_coded: bool) -> vec3f {
    var seen = colour;
    if is_photograph {
        seen *= mix(1.0, lit, select(PHOTOGRAPH_SHARE, ENCLOSED_PHOTOGRAPH_SHARE, ENCLOSED) * f32(TRIANGLES));
    } else if !is_coded && !ENCLOSED {
        seen *= mix(SKY_HUE, SUN_HUE, smoothstep(0.2, 0.9, lit));
    }
    // Or ground that is seen from below would pass for a mirrored map.
    if !ENCLOSED && TRIANGLES && is_photograph {
        seen *= mix(UNDERSIDE_LIGHT, 1.0, smoothstep(-0.75, -0.25, upwardness));
    }
    let haze = MOST_HAZE * (1.0 - exp(-distance * frame.haze_per_metre));
    return mix(seen, frame.haze_colour, select(haze, 0.0, is_coded));
}
