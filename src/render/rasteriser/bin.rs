//! A square of the picture: its samples, and the fragments that wait to be shaded into them.

use bytemuck::cast;
use glam::{BVec4A, IVec2, IVec4, Vec2, Vec4};

use super::coverage::{SamplePattern, Setup};
use super::graph::Input;
use super::operation::LANES;
use super::primitives::Triangle;
use super::program::{FILL_LANES, Register};
use super::{Backdrop, Canvas, Draw};
use crate::base::simd::with_widest_vectors;
use crate::model::{linear_from_srgb, mean_of_four, srgb_from_linear};
use crate::render::pipeline_state::{Blend, DepthTest, STEP_BACK};

pub const BIN_SIDE: usize = 64;
const BIN_PIXELS: usize = BIN_SIDE * BIN_SIDE;
/// In a triangle's box up to this wide, testing every pixel is quicker than finding each row's span.
const NARROW_PIXELS: i32 = 12;

/// By the bits of four samples.
const SAMPLE_MASKS: [BVec4A; 16] = {
    let mut masks = [BVec4A::FALSE; 16];
    let mut bits: usize = 0;
    while bits < masks.len() {
        masks[bits] = BVec4A::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0, bits & 8 != 0);
        bits += 1;
    }
    masks
};

/// For each pixel, four of each. A colour's bytes are kept as a float's bits, so that one instruction
/// chooses among the samples.
struct Samples {
    depths: Vec<Vec4>,
    colours: Vec<Vec4>,
}

pub struct Bin {
    corner: [usize; 2],
    /// From the first triangle until the bin is resolved.
    samples: Option<Samples>,
    /// Empty if nothing was drawn.
    resolved: Vec<[u8; 4]>,
}

impl Bin {
    pub fn new(corner: [usize; 2]) -> Self {
        Self {
            corner,
            samples: None,
            resolved: Vec::new(),
        }
    }

    /// For each of its rows within the picture, where that lies in the picture's band of rows.
    fn rows(&self, canvas: &Canvas) -> impl Iterator<Item = std::ops::Range<usize>> + use<> {
        let [width, height] = canvas.size.map(|side| side as usize);
        let [left, top] = self.corner;
        let right = width.min(left + BIN_SIDE);
        (0..BIN_SIDE.min(height - top)).map(move |row| row * width + left..row * width + right)
    }

    fn cleared(&self, canvas: &Canvas) -> Samples {
        let in_all = |pixel: [u8; 4]| cast::<_, Vec4>([pixel; 4]);
        let colours = match canvas.backdrop {
            Backdrop::Colour(colour) => vec![in_all(colour); BIN_PIXELS],
            Backdrop::Picture(pixels) => {
                let band = &pixels[self.corner[1] * canvas.size[0] as usize..];
                let mut colours = vec![Vec4::ZERO; BIN_PIXELS];
                for (own, row) in colours.chunks_exact_mut(BIN_SIDE).zip(self.rows(canvas)) {
                    for (samples, &pixel) in own.iter_mut().zip(&band[row]) {
                        *samples = in_all(pixel);
                    }
                }
                colours
            }
        };
        Samples {
            depths: bytemuck::zeroed_vec(BIN_PIXELS),
            colours,
        }
    }

    pub fn draw(&mut self, canvas: &Canvas, draw: &Draw, rows: &[u32], triangles: &[Triangle]) {
        let mut samples = self.samples.take().unwrap_or_else(|| self.cleared(canvas));
        let corner = IVec2::from(self.corner.map(|start| start as i32));
        let picture_end = glam::UVec2::from(canvas.size).as_ivec2();
        let bounds = [corner, picture_end.min(corner + BIN_SIDE as i32) - 1];
        let pattern = SamplePattern::of(canvas);
        let mut fragments = Fragments::new(draw, rows, corner, &mut samples);
        with_widest_vectors(
            #[inline(always)]
            || {
                for &triangle in triangles {
                    if let Some(setup) = Setup::new(rows, triangle, bounds, &pattern) {
                        fragments.rasterise(triangle, setup);
                    }
                }
            },
        );
        fragments.shade();
        self.samples = Some(samples);
    }

    pub fn resolve(&mut self) {
        let Some(samples) = self.samples.take() else {
            return;
        };
        let mean = mean_of_four();
        let pixel = |&colours: &Vec4| {
            let [a, b, c, d]: [u32; 4] = cast(colours);
            let is_even = (a ^ b) | (a ^ c) | (a ^ d) == 0;
            if is_even {
                cast(a)
            } else {
                mean(cast(colours))
            }
        };
        self.resolved = samples.colours.iter().map(pixel).collect();
    }

    /// `band` is the picture's rows that this bin lies in.
    pub fn copy_into(&self, band: &mut [[u8; 4]], canvas: &Canvas) {
        let band_start = self.corner[1] * canvas.size[0] as usize;
        for (number, row) in self.rows(canvas).enumerate() {
            let drawn = self
                .resolved
                .get(number * BIN_SIDE..number * BIN_SIDE + row.len());
            match (drawn, canvas.backdrop) {
                (Some(drawn), _) => band[row].copy_from_slice(drawn),
                (None, Backdrop::Colour(colour)) => band[row].fill(colour),
                (None, Backdrop::Picture(pixels)) => {
                    band[row.clone()].copy_from_slice(&pixels[band_start..][row])
                }
            }
        }
    }
}

/// Those of one draw, in the order in which they were made.
struct Fragments<'a> {
    draw: &'a Draw<'a>,
    rows: &'a [u32],
    corner: IVec2,
    samples: &'a mut Samples,
    registers: Vec<Register>,
    count: usize,
    /// By lane: the pixel within the bin, the bits of its samples that passed, and their depths.
    pixels: [u32; LANES],
    passed: [u32; LANES],
    depths: [Vec4; LANES],
    /// The first lane of each run that is filled at once, and its triangle.
    runs: Vec<(usize, Triangle)>,
    /// Added to a depth's bits, this lets an equal one pass.
    tie_breaker: i32,
    /// Whether depths are stored only once the shader has had its say.
    stores_depth_late: bool,
}

impl<'a> Fragments<'a> {
    fn new(draw: &'a Draw, rows: &'a [u32], corner: IVec2, samples: &'a mut Samples) -> Self {
        let pipeline = draw.pipeline;
        Self {
            draw,
            rows,
            corner,
            samples,
            registers: pipeline.fragment.start(&draw.resources),
            count: 0,
            pixels: [0; LANES],
            passed: [0; LANES],
            depths: [Vec4::ZERO; LANES],
            runs: Vec::with_capacity(LANES),
            tie_breaker: (pipeline.state.depth_test == DepthTest::NearerOrEqual).into(),
            stores_depth_late: pipeline.discard.is_some() || pipeline.depth.is_some(),
        }
    }

    #[inline(always)]
    fn rasterise(&mut self, triangle: Triangle, mut setup: Setup) {
        let pipeline = self.draw.pipeline;
        let is_tested = pipeline.state.depth_test.is_made();
        if !is_tested || pipeline.depth.is_some() {
            setup.depths = Vec4::MAX;
            setup.depth_slope = Vec2::ZERO;
        } else if pipeline.state.steps_back {
            setup.depths += step_back(&setup);
        }
        let stores_depth = BVec4A::splat(is_tested && !self.stores_depth_late);
        let [first_edge, second_edge, third_edge] = setup.edges;
        let mut starts = [first_edge.start, second_edge.start, third_edge.start];
        let steps = [
            first_edge.per_column,
            second_edge.per_column,
            third_edge.per_column,
        ];
        let extent = setup.last - setup.first + 1;
        let within = setup.first - self.corner;
        let mut first_lane = self.count;
        let mut count = self.count;
        for row in 0..extent.y {
            let [from, to] = if extent.x > NARROW_PIXELS {
                setup.span(&starts)
            } else {
                [0, extent.x]
            };
            let skipped = from.min(extent.x);
            let mut values = [
                starts[0] + steps[0] * skipped,
                starts[1] + steps[1] * skipped,
                starts[2] + steps[2] * skipped,
            ];
            let row_depths = setup.depths + setup.depth_slope.y * row as f32;
            let row_start = (within.y + row) * BIN_SIDE as i32 + within.x;
            for column in from..to {
                let pixel = (row_start + column) as usize % BIN_PIXELS;
                let depths = row_depths + setup.depth_slope.x * column as f32;
                // Outside the triangle a depth gets a minus sign, and so fails with no branch.
                let outside = (values[0] | values[1] | values[2]) & i32::MIN;
                let tested: Vec4 = cast(
                    cast::<_, IVec4>(depths).wrapping_add(IVec4::splat(self.tie_breaker)) | outside,
                );
                let stored = &mut self.samples.depths[pixel];
                let passed = tested.cmpgt(*stored);
                *stored = Vec4::select(passed & stores_depth, depths, *stored);
                self.pixels[count % LANES] = pixel as u32;
                self.passed[count % LANES] = passed.bitmask();
                self.depths[count % LANES] = depths;
                count += usize::from(passed.any());
                if count == LANES {
                    self.add_runs(first_lane..count, triangle);
                    self.shade();
                    [first_lane, count] = [0, 0];
                }
                values = [
                    values[0] + steps[0],
                    values[1] + steps[1],
                    values[2] + steps[2],
                ];
            }
            starts = [
                starts[0] + first_edge.per_row,
                starts[1] + second_edge.per_row,
                starts[2] + third_edge.per_row,
            ];
        }
        self.add_runs(first_lane..count, triangle);
    }

    #[inline(always)]
    fn add_runs(&mut self, lanes: std::ops::Range<usize>, triangle: Triangle) {
        self.count = lanes.end;
        let mut lane = lanes.start;
        while lane < lanes.end {
            self.runs.push((lane, triangle));
            lane += FILL_LANES;
        }
    }

    #[inline(never)]
    fn shade(&mut self) {
        if self.count == 0 {
            return;
        }
        let pipeline = self.draw.pipeline;
        with_widest_vectors(
            #[inline(always)]
            || self.fill_inputs(),
        );
        pipeline
            .fragment
            .run(&mut self.registers, &self.draw.resources);
        if self.stores_depth_late {
            self.test_late();
        }
        match pipeline.state.blend {
            Blend::Nothing => {}
            Blend::Replace => self.replace(),
            Blend::Over => self.blend(|source, under| source + under * (1.0 - source.w)),
            Blend::Multiply => self.blend(|source, under| source * under),
        }
        self.runs.clear();
        self.count = 0;
    }

    #[inline(always)]
    fn fill_inputs(&mut self) {
        for &(input, register) in &self.draw.pipeline.fragment.inputs {
            let register = &mut self.registers[register];
            match input {
                Input::Corner { corner, column } => {
                    let values = &self.rows[column..];
                    for (lane, triangle) in &self.runs {
                        let value = values[triangle[corner % 3] as usize];
                        register.0[lane % LANES..][..FILL_LANES]
                            .copy_from_slice(&[value; FILL_LANES]);
                    }
                }
                Input::Pixel { axis } => {
                    let shift = axis as u32 * BIN_SIDE.ilog2();
                    let start = self.corner[axis] as u32;
                    for (lane, pixel) in register.lanes_mut().iter_mut().zip(&self.pixels) {
                        *lane = start + (pixel >> shift) % BIN_SIDE as u32;
                    }
                }
                Input::VertexIndex | Input::VertexWord(_) => {}
            }
        }
    }

    /// An earlier fragment of this batch may have covered a sample meanwhile.
    fn test_late(&mut self) {
        let pipeline = self.draw.pipeline;
        let output =
            |register: Option<usize>| register.map(|register| self.registers[register].lanes());
        let [discards, own_depths] = [output(pipeline.discard), output(pipeline.depth)];
        for lane in 0..self.count {
            if discards.is_some_and(|discards| discards[lane] != 0) {
                self.passed[lane] = 0;
            } else if pipeline.state.depth_test.is_made() {
                let depths: Vec4 = own_depths.map_or(self.depths[lane], |own| cast([own[lane]; 4]));
                let tested: Vec4 =
                    cast(cast::<_, IVec4>(depths).wrapping_add(IVec4::splat(self.tie_breaker)));
                let stored = &mut self.samples.depths[self.pixels[lane] as usize];
                let passed = tested.cmpgt(*stored) & SAMPLE_MASKS[self.passed[lane] as usize];
                *stored = Vec4::select(passed, depths, *stored);
                self.passed[lane] = passed.bitmask();
            }
        }
    }

    fn replace(&mut self) {
        let colours = self.registers[self.draw.pipeline.colour[0]].lanes();
        let fragments = self.pixels.iter().zip(&self.passed).zip(colours);
        for ((&pixel, &passed), &colour) in fragments.take(self.count) {
            let samples = &mut self.samples.colours[pixel as usize];
            *samples = Vec4::select(SAMPLE_MASKS[passed as usize], cast([colour; 4]), *samples);
        }
    }

    /// In linear light.
    fn blend(&mut self, mix: impl Fn(Vec4, Vec4) -> Vec4) {
        let [red, green, blue, alpha] =
            [0, 1, 2, 3].map(|channel| self.registers[self.draw.pipeline.colour[channel]].lanes());
        for lane in 0..self.count {
            let source: Vec4 = cast([red[lane], green[lane], blue[lane], alpha[lane]]);
            let source = source.clamp(Vec4::ZERO, Vec4::ONE);
            let samples = &mut self.samples.colours[self.pixels[lane] as usize];
            let under: [[u8; 4]; 4] = cast(*samples);
            let blended = |under: [u8; 4]| srgb_from_linear(mix(source, linear_from_srgb(under)));
            let mixed = if under == [under[0]; 4] {
                [blended(under[0]); 4]
            } else {
                [
                    blended(under[0]),
                    blended(under[1]),
                    blended(under[2]),
                    blended(under[3]),
                ]
            };
            *samples = Vec4::select(
                SAMPLE_MASKS[self.passed[lane] as usize],
                cast(mixed),
                *samples,
            );
        }
    }
}

/// The depth bias, as Vulkan defines it for a buffer of floats.
fn step_back(setup: &Setup) -> f32 {
    let least_step = setup.greatest_depth.next_up() - setup.greatest_depth;
    STEP_BACK.constant as f32 * least_step
        + STEP_BACK.slope_scale * setup.depth_slope.abs().max_element()
}
