//! A graph as a list of steps on registers. Each step works on all lanes, so that interpreting it
//! costs little beside the arithmetic.

use std::collections::HashMap;

use super::Resource;
use super::graph::{Graph, Id, ImageAccess, Input, Node, Slot};
use super::operation::{LANES, Lanes, Operation};
use super::sampling;
use crate::base::simd::with_widest_vectors;

/// Inputs are filled so many lanes at a time, which may run past the last.
pub const FILL_LANES: usize = 8;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Register(pub [u32; LANES + FILL_LANES]);

impl Register {
    const ZERO: Self = Self([0; LANES + FILL_LANES]);

    #[inline(always)]
    pub fn lanes(&self) -> &Lanes {
        self.0.first_chunk().expect("a register has its lanes")
    }

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut Lanes {
        self.0.first_chunk_mut().expect("a register has its lanes")
    }
}

/// Registers are given by number.
enum Step {
    Compute {
        operation: Operation,
        operands: [usize; 3],
        result: usize,
    },
    Constant {
        bits: u32,
        result: usize,
    },
    Uniform {
        slot: Slot,
        word: usize,
        result: usize,
    },
    Image(Box<ImageStep>),
}

struct ImageStep {
    slot: Slot,
    access: ImageAccess,
    operands: [usize; 3],
    /// For each channel that is used.
    results: [Option<usize>; 4],
}

#[derive(Default)]
pub struct Program {
    /// What is the same for a whole draw.
    prelude: Vec<Step>,
    body: Vec<Step>,
    /// Each with its register, which must be filled before every run.
    pub inputs: Vec<(Input, usize)>,
    pub outputs: Vec<usize>,
    register_count: usize,
}

/// The nodes that the outputs need, each just after its operands, so that few are live at once.
fn needed_in_order(graph: &Graph, outputs: &[Id]) -> Vec<Id> {
    let mut order: Vec<Id> = Vec::new();
    let mut is_listed: Vec<bool> = vec![false; graph.nodes.len()];
    let mut stack: Vec<Id> = outputs.iter().rev().copied().collect();
    while let Some(&id) = stack.last() {
        let operands = graph.nodes[id.0].operands();
        if let Some(&operand) = operands.iter().find(|operand| !is_listed[operand.0]) {
            stack.push(operand);
            continue;
        }
        stack.pop();
        if !std::mem::replace(&mut is_listed[id.0], true) {
            order.push(id);
        }
    }
    order
}

struct Allocation {
    /// By node.
    registers: Vec<usize>,
    uses_left: Vec<usize>,
    free: Vec<usize>,
    count: usize,
}

impl Allocation {
    /// What the prelude makes must outlast every run, so it gets a register that no other node has.
    fn assign(&mut self, id: Id, may_share: bool) -> usize {
        let reused = if may_share { self.free.pop() } else { None };
        self.registers[id.0] = reused.unwrap_or(self.count);
        self.count += usize::from(reused.is_none());
        self.registers[id.0]
    }

    fn read(&mut self, graph: &Graph, operands: [Id; 3]) -> [usize; 3] {
        operands.map(|id| {
            self.uses_left[id.0] -= 1;
            if self.uses_left[id.0] == 0 && graph.varies[id.0] {
                self.free.push(self.registers[id.0]);
            }
            self.registers[id.0]
        })
    }
}

impl Program {
    pub fn new(graph: &Graph, outputs: &[Id]) -> Self {
        let order = needed_in_order(graph, outputs);
        let mut allocation = Allocation {
            registers: vec![0; graph.nodes.len()],
            uses_left: vec![0; graph.nodes.len()],
            free: Vec::new(),
            count: 0,
        };
        let all_operands = order.iter().flat_map(|id| graph.nodes[id.0].operands());
        for id in all_operands.chain(outputs) {
            allocation.uses_left[id.0] += 1;
        }

        let mut program = Self::default();
        let mut channels: HashMap<Id, [Option<Id>; 4]> = HashMap::new();
        for &id in &order {
            match graph.nodes[id.0] {
                Node::Input(input) => program.inputs.push((input, allocation.assign(id, false))),
                Node::Channel(image, channel) => {
                    channels.entry(image).or_default()[channel] = Some(id)
                }
                _ => {}
            }
        }
        for id in order {
            let varies = graph.varies[id.0];
            let step = match graph.nodes[id.0] {
                Node::Input(_) | Node::Channel(..) => continue,
                Node::Constant(bits) => Step::Constant {
                    bits,
                    result: allocation.assign(id, false),
                },
                Node::Uniform { slot, word } => Step::Uniform {
                    slot,
                    word,
                    result: allocation.assign(id, false),
                },
                Node::Compute(operation, operands) => {
                    // First, so that it is none of the operands.
                    let result = allocation.assign(id, varies);
                    Step::Compute {
                        operation,
                        operands: allocation.read(graph, operands),
                        result,
                    }
                }
                Node::Image(slot, access, operands) => Step::Image(Box::new(ImageStep {
                    slot,
                    access,
                    operands: allocation.read(graph, operands),
                    results: channels[&id].map(|channel| Some(allocation.assign(channel?, varies))),
                })),
            };
            if varies {
                &mut program.body
            } else {
                &mut program.prelude
            }
            .push(step);
        }
        program.outputs = outputs
            .iter()
            .map(|id| allocation.registers[id.0])
            .collect();
        program.register_count = allocation.count;
        program
    }

    /// Registers that are ready for any number of runs with these resources.
    pub fn start(&self, resources: &[Vec<Resource>]) -> Vec<Register> {
        let mut registers = vec![Register::ZERO; self.register_count];
        execute(&self.prelude, &mut registers, resources);
        registers
    }

    pub fn run(&self, registers: &mut [Register], resources: &[Vec<Resource>]) {
        execute(&self.body, registers, resources);
    }
}

#[inline(never)]
fn execute(steps: &[Step], registers: &mut [Register], resources: &[Vec<Resource>]) {
    with_widest_vectors(
        #[inline(always)]
        || {
            for step in steps {
                match *step {
                    Step::Compute {
                        operation,
                        operands: [a, b, c],
                        result,
                    } => {
                        let (before, rest) = registers.split_at_mut(result);
                        let (own, after) = rest.split_at_mut(1);
                        let read = |number: usize| {
                            before
                                .get(number)
                                .unwrap_or_else(|| &after[number - result - 1])
                                .lanes()
                        };
                        operation.of_lanes(read(a), read(b), read(c), own[0].lanes_mut());
                    }
                    Step::Constant { bits, result } => {
                        *registers[result].lanes_mut() = [bits; LANES]
                    }
                    Step::Uniform { slot, word, result } => {
                        *registers[result].lanes_mut() =
                            [uniform_word(resources, slot, word); LANES];
                    }
                    Step::Image(ref step) => access_image(step, registers, resources),
                }
            }
        },
    );
}

fn uniform_word(resources: &[Vec<Resource>], [group, binding]: Slot, word: usize) -> u32 {
    let Resource::Uniform(bytes) = resources[group][binding] else {
        unreachable!("the shader has a uniform at {group}, {binding}");
    };
    u32::from_ne_bytes(bytes.as_chunks().0[word])
}

#[inline(never)]
fn access_image(step: &ImageStep, registers: &mut [Register], resources: &[Vec<Resource>]) {
    let resource = |[group, binding]: Slot| resources[group][binding];
    let Resource::Texture(texels) = resource(step.slot) else {
        unreachable!("the shader has a texture at {:?}", step.slot);
    };
    let [a, b, c] = step.operands;
    let operands = [
        registers[a].lanes(),
        registers[b].lanes(),
        registers[c].lanes(),
    ];
    let channel_count = step
        .results
        .iter()
        .rposition(Option::is_some)
        .map_or(0, |last| last + 1);
    let mut channels: [Lanes; 4] = [[0; LANES]; 4];
    let wanted = &mut channels[..channel_count];
    match step.access {
        ImageAccess::Load => sampling::load(texels, [operands[0], operands[1]], wanted),
        ImageAccess::Size => {
            for (channel, side) in wanted.iter_mut().zip(texels.size) {
                channel.fill(side);
            }
        }
        ImageAccess::Sample(sampler) => {
            let Resource::Sampler(sampling) = resource(sampler) else {
                unreachable!("the shader has a sampler at {sampler:?}");
            };
            sampling::sample(texels, sampling, operands, wanted);
        }
    }
    for (result, channel) in step.results.iter().zip(&channels) {
        if let Some(result) = *result {
            *registers[result].lanes_mut() = *channel;
        }
    }
}
