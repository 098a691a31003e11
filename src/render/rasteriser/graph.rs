//! A shader as scalar operations with no branches. Equal operations are made once, and constants
//! are folded, so a variant holds only the code that it uses.

use std::collections::HashMap;

use super::operation::{Operation, SIGN_BIT, TRUE};

/// A node's place in its graph. Its operands come before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Id(pub usize);

/// A group and a binding.
pub type Slot = [usize; 2];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    VertexIndex,
    VertexWord(usize),
    /// The column or the row of the fragment's pixel, as an integer.
    Pixel {
        axis: usize,
    },
    /// A value of one of the three vertices of the fragment's triangle.
    Corner {
        corner: usize,
        column: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ImageAccess {
    /// At two coordinates and a level, with this sampler.
    Sample(Slot),
    /// At a column and a row.
    Load,
    Size,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(u32),
    Uniform {
        slot: Slot,
        word: usize,
    },
    Input(Input),
    Compute(Operation, [Id; 3]),
    /// It has four results, which `Channel` picks from.
    Image(Slot, ImageAccess, [Id; 3]),
    Channel(Id, usize),
}

impl Node {
    pub fn operands(&self) -> &[Id] {
        match self {
            Self::Compute(_, operands) | Self::Image(_, _, operands) => operands,
            Self::Channel(image, _) => std::slice::from_ref(image),
            _ => &[],
        }
    }
}

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    /// By node: whether it differs between the lanes of one draw.
    pub varies: Vec<bool>,
    known: HashMap<Node, Id>,
    /// By axis, each node's twin in the pixel beside.
    twins: [HashMap<Id, Id>; 2],
}

const ZERO: u32 = 0;
const ONE: u32 = 1f32.to_bits();

impl Graph {
    pub fn add(&mut self, node: Node) -> Id {
        *self.known.entry(node).or_insert_with(|| {
            let has_varying_operand = node.operands().iter().any(|id| self.varies[id.0]);
            self.varies
                .push(has_varying_operand || matches!(node, Node::Input(_)));
            self.nodes.push(node);
            Id(self.nodes.len() - 1)
        })
    }

    pub fn bits(&mut self, bits: u32) -> Id {
        self.add(Node::Constant(bits))
    }

    pub fn float(&mut self, value: f32) -> Id {
        self.bits(value.to_bits())
    }

    pub fn input(&mut self, input: Input) -> Id {
        self.add(Node::Input(input))
    }

    pub fn constant(&self, id: Id) -> Option<u32> {
        match self.nodes[id.0] {
            Node::Constant(bits) => Some(bits),
            _ => None,
        }
    }

    pub fn unary(&mut self, operation: Operation, a: Id) -> Id {
        self.compute(operation, [a, a, a])
    }

    pub fn binary(&mut self, operation: Operation, a: Id, b: Id) -> Id {
        self.compute(operation, [a, b, a])
    }

    /// With a constant as the second operand.
    pub fn with_bits(&mut self, operation: Operation, a: Id, bits: u32) -> Id {
        let b = self.bits(bits);
        self.binary(operation, a, b)
    }

    pub fn with_float(&mut self, operation: Operation, a: Id, value: f32) -> Id {
        self.with_bits(operation, a, value.to_bits())
    }

    pub fn select(&mut self, condition: Id, if_true: Id, if_false: Id) -> Id {
        self.compute(Operation::Select, [condition, if_true, if_false])
    }

    pub fn not(&mut self, condition: Id) -> Id {
        self.with_bits(Operation::Xor, condition, TRUE)
    }

    /// `a` × `b` + `c`.
    pub fn multiply_add(&mut self, a: Id, b: Id, c: Id) -> Id {
        let product = self.binary(Operation::Multiply, a, b);
        self.binary(Operation::Add, product, c)
    }

    /// `a[0]` × `b[1]` − `a[1]` × `b[0]`.
    pub fn determinant(&mut self, a: [Id; 2], b: [Id; 2]) -> Id {
        let first = self.binary(Operation::Multiply, a[0], b[1]);
        let second = self.binary(Operation::Multiply, a[1], b[0]);
        self.binary(Operation::Subtract, first, second)
    }

    fn compute(&mut self, operation: Operation, operands: [Id; 3]) -> Id {
        use Operation::*;
        let [a, b, c] = operands;
        match (operation, operands.map(|id| self.constant(id))) {
            (_, [Some(a), Some(b), Some(c)]) => self.bits(operation.of([a, b, c])),
            (
                Add | Subtract | Or | Xor | IntegerAdd | ShiftLeft | ShiftRight,
                [_, Some(ZERO), _],
            )
            | (Multiply | Divide, [_, Some(ONE), _])
            | (And, [_, Some(TRUE), _] | [Some(ZERO), ..])
            | (Or, [Some(TRUE), ..])
            | (Multiply, [Some(ZERO), ..]) => a,
            (Add | Or, [Some(ZERO), ..])
            | (Multiply, [Some(ONE), ..] | [_, Some(ZERO), _])
            | (And, [Some(TRUE), ..] | [_, Some(ZERO), _])
            | (Or, [_, Some(TRUE), _])
            | (Select, [Some(TRUE), ..]) => b,
            (Select, [Some(ZERO), ..]) => c,
            (Select, _) if b == c => b,
            (Add, _) if let Some([x, y]) = self.factors(a) => {
                self.add(Node::Compute(MultiplyAdd, [x, y, b]))
            }
            (Add, _) if let Some([x, y]) = self.factors(b) => {
                self.add(Node::Compute(MultiplyAdd, [x, y, a]))
            }
            _ => self.add(Node::Compute(operation, operands)),
        }
    }

    /// Of a product that is worked out for each lane.
    fn factors(&self, id: Id) -> Option<[Id; 2]> {
        match self.nodes[id.0] {
            Node::Compute(Operation::Multiply, [x, y, _]) if self.varies[id.0] => Some([x, y]),
            _ => None,
        }
    }

    /// The change across the fragment's quad of 2 × 2 pixels. The lanes are not quads, so each works
    /// out its neighbour's value too.
    pub fn derivative(&mut self, id: Id, axis: usize) -> Id {
        let beside = self.in_pixel_beside(id, axis);
        let change = self.binary(Operation::Subtract, beside, id);
        let pixel = self.input(Input::Pixel { axis });
        let sign_if_odd = self.with_bits(Operation::ShiftLeft, pixel, SIGN_BIT.ilog2());
        self.binary(Operation::Xor, change, sign_if_odd)
    }

    fn in_pixel_beside(&mut self, id: Id, axis: usize) -> Id {
        if let Some(&twin) = self.twins[axis].get(&id) {
            return twin;
        }
        let node = self.nodes[id.0];
        let mut moved = |operand: Id| self.in_pixel_beside(operand, axis);
        let twin = match node {
            Node::Compute(operation, operands) => Node::Compute(operation, operands.map(moved)),
            Node::Image(slot, access, operands) => Node::Image(slot, access, operands.map(moved)),
            Node::Channel(image, channel) => Node::Channel(moved(image), channel),
            Node::Input(input) if input == (Input::Pixel { axis }) => {
                Node::Compute(Operation::Xor, [id, self.bits(1), id])
            }
            same => same,
        };
        let twin = self.add(twin);
        self.twins[axis].insert(id, twin);
        twin
    }
}
