//! WGSL's operators and built-in functions, in the operations of a graph.

use std::f32::consts::{LOG2_E, PI};

use wgpu::naga::{BinaryOperator, MathFunction, ScalarKind, UnaryOperator};

use super::graph::{Graph, Id};
use super::operation::Operation::{self, *};
use super::operation::SIGN_BIT;
use super::value::{Value, unsupported};
use crate::base::error::Result;

fn less_than(kind: ScalarKind) -> Operation {
    match kind {
        ScalarKind::Float => Less,
        ScalarKind::Sint => SignedLess,
        _ => UnsignedLess,
    }
}

fn arithmetic(operator: BinaryOperator, kind: ScalarKind) -> Result<Operation> {
    use BinaryOperator as Operator;
    Ok(match (operator, kind) {
        (Operator::Add, ScalarKind::Float) => Add,
        (Operator::Subtract, ScalarKind::Float) => Subtract,
        (Operator::Multiply, ScalarKind::Float) => Multiply,
        (Operator::Divide, ScalarKind::Float) => Divide,
        (Operator::Add, _) => IntegerAdd,
        (Operator::Subtract, _) => IntegerSubtract,
        (Operator::Multiply, _) => IntegerMultiply,
        (Operator::Divide, ScalarKind::Uint) => UnsignedDivide,
        (Operator::Modulo, ScalarKind::Uint) => UnsignedRemainder,
        (Operator::And | Operator::LogicalAnd, _) => And,
        (Operator::InclusiveOr | Operator::LogicalOr, _) => Or,
        (Operator::ExclusiveOr, _) => Xor,
        (Operator::ShiftLeft, _) => ShiftLeft,
        (Operator::ShiftRight, ScalarKind::Uint) => ShiftRight,
        other => return Err(unsupported(other)),
    })
}

impl Graph {
    pub fn unary_operator(&mut self, operator: UnaryOperator, operand: &Value) -> Result<Value> {
        Value::zip([operand], &mut |[id], kind| {
            let result = match (operator, kind) {
                (UnaryOperator::Negate, ScalarKind::Float) => self.with_bits(Xor, id, SIGN_BIT),
                (UnaryOperator::Negate, _) => {
                    self.with_bits(IntegerMultiply, id, (-1i32).cast_unsigned())
                }
                (UnaryOperator::LogicalNot | UnaryOperator::BitwiseNot, _) => self.not(id),
            };
            Ok(Value::Scalar(result, kind))
        })
    }

    pub fn binary_operator(
        &mut self,
        operator: BinaryOperator,
        left: &Value,
        right: &Value,
    ) -> Result<Value> {
        if operator == BinaryOperator::Multiply && (left.is_matrix() || right.is_matrix()) {
            return self.matrix_product(left, right);
        }
        Value::zip([left, right], &mut |[a, b], kind| {
            Ok(match self.comparison(operator, [a, b], kind) {
                Some(holds) => Value::Scalar(holds, ScalarKind::Bool),
                None => Value::Scalar(self.binary(arithmetic(operator, kind)?, a, b), kind),
            })
        })
    }

    fn comparison(
        &mut self,
        operator: BinaryOperator,
        [a, b]: [Id; 2],
        kind: ScalarKind,
    ) -> Option<Id> {
        let is_float = kind == ScalarKind::Float;
        let equal = if is_float { Equal } else { IntegerEqual };
        let (operation, [first, second], is_negated) = match operator {
            BinaryOperator::Equal => (equal, [a, b], false),
            BinaryOperator::NotEqual => (equal, [a, b], true),
            BinaryOperator::Less => (less_than(kind), [a, b], false),
            BinaryOperator::Greater => (less_than(kind), [b, a], false),
            BinaryOperator::LessEqual if is_float => (LessOrEqual, [a, b], false),
            BinaryOperator::GreaterEqual if is_float => (LessOrEqual, [b, a], false),
            BinaryOperator::LessEqual => (less_than(kind), [b, a], true),
            BinaryOperator::GreaterEqual => (less_than(kind), [a, b], true),
            _ => return None,
        };
        let holds = self.binary(operation, first, second);
        Some(if is_negated { self.not(holds) } else { holds })
    }

    /// Of a matrix and a vector, in either order.
    fn matrix_product(&mut self, left: &Value, right: &Value) -> Result<Value> {
        let (lines, vector): (Vec<Vec<Id>>, &Value) = match (left, right) {
            (Value::Parts(_), Value::Parts(columns)) if !left.is_matrix() => {
                (columns.iter().map(Value::leaves).collect(), left)
            }
            (Value::Parts(columns), Value::Parts(_)) if !right.is_matrix() => {
                let columns: Vec<Vec<Id>> = columns.iter().map(Value::leaves).collect();
                let row = |row: usize| columns.iter().map(|column| column[row]).collect();
                ((0..columns[0].len()).map(row).collect(), right)
            }
            other => return Err(unsupported(other)),
        };
        let products = lines.iter().map(|line| self.dot(line, &vector.leaves()));
        Ok(Value::vector(products, ScalarKind::Float))
    }

    pub fn conversion(&mut self, id: Id, from: ScalarKind, to: ScalarKind) -> Result<Id> {
        use ScalarKind::{Bool, Float, Sint, Uint};
        Ok(match (from, to) {
            (Float, Float) | (Sint | Uint, Sint | Uint) => id,
            (Float, Sint) => self.unary(ToSigned, id),
            (Float, Uint) => self.unary(ToUnsigned, id),
            (Sint, Float) => self.unary(FromSigned, id),
            (Uint, Float) => self.unary(FromUnsigned, id),
            (Bool, Float) => self.with_float(And, id, 1.0),
            other => return Err(unsupported(other)),
        })
    }

    pub fn dot(&mut self, a: &[Id], b: &[Id]) -> Id {
        let zero = self.float(0.0);
        a.iter()
            .zip(b)
            .fold(zero, |sum, (&a, &b)| self.multiply_add(a, b, sum))
    }

    pub fn power(&mut self, base: Id, exponent: Id) -> Id {
        let logarithm = self.unary(Log2, base);
        let scaled = self.binary(Multiply, logarithm, exponent);
        self.unary(Exp2, scaled)
    }

    fn length(&mut self, vector: &Value) -> Id {
        let squared = self.dot(&vector.leaves(), &vector.leaves());
        self.unary(Sqrt, squared)
    }

    /// Operands past those that it takes are ignored.
    pub fn function(&mut self, function: MathFunction, operands: [&Value; 3]) -> Result<Value> {
        let [first, second, _] = operands;
        match function {
            MathFunction::Dot => Ok(Value::float(self.dot(&first.leaves(), &second.leaves()))),
            MathFunction::Length => Ok(Value::float(self.length(first))),
            MathFunction::Normalize => {
                let length = self.length(first);
                let one = self.float(1.0);
                let factor = Value::float(self.binary(Divide, one, length));
                self.binary_operator(BinaryOperator::Multiply, first, &factor)
            }
            MathFunction::Cross => {
                let [a, b]: [[Id; 3]; 2] = [first.scalars()?, second.scalars()?];
                let parts = [[1, 2], [2, 0], [0, 1]]
                    .map(|[i, j]| self.determinant([a[i], a[j]], [b[i], b[j]]));
                Ok(Value::vector(parts, ScalarKind::Float))
            }
            _ => Value::zip(operands, &mut |ids, kind| {
                Ok(Value::Scalar(
                    self.scalar_function(function, ids, kind)?,
                    kind,
                ))
            }),
        }
    }

    fn least(&mut self, a: Id, b: Id, kind: ScalarKind) -> Id {
        if kind == ScalarKind::Float {
            return self.binary(Min, a, b);
        }
        let is_less = self.binary(less_than(kind), a, b);
        self.select(is_less, a, b)
    }

    fn greatest(&mut self, a: Id, b: Id, kind: ScalarKind) -> Id {
        if kind == ScalarKind::Float {
            return self.binary(Max, a, b);
        }
        let is_less = self.binary(less_than(kind), a, b);
        self.select(is_less, b, a)
    }

    fn scalar_function(
        &mut self,
        function: MathFunction,
        [a, b, c]: [Id; 3],
        kind: ScalarKind,
    ) -> Result<Id> {
        Ok(match function {
            MathFunction::Min => self.least(a, b, kind),
            MathFunction::Max => self.greatest(a, b, kind),
            MathFunction::Clamp => {
                let raised = self.greatest(a, b, kind);
                self.least(raised, c, kind)
            }
            other if kind != ScalarKind::Float => return Err(unsupported(other)),
            MathFunction::Abs => self.with_bits(And, a, !SIGN_BIT),
            MathFunction::Sqrt => self.unary(Sqrt, a),
            MathFunction::Floor => self.unary(Floor, a),
            MathFunction::Round => self.unary(Round, a),
            MathFunction::Sin => self.unary(Sin, a),
            MathFunction::Cos => self.unary(Cos, a),
            MathFunction::Acos => self.unary(Acos, a),
            MathFunction::Log2 => self.unary(Log2, a),
            MathFunction::Pow => self.power(a, b),
            MathFunction::Radians => self.with_float(Multiply, a, PI / 180.0),
            MathFunction::Exp => {
                let in_twos = self.with_float(Multiply, a, LOG2_E);
                self.unary(Exp2, in_twos)
            }
            MathFunction::Fract => {
                let whole = self.unary(Floor, a);
                self.binary(Subtract, a, whole)
            }
            MathFunction::Sign => {
                let sign_bit = self.with_bits(And, a, SIGN_BIT);
                let signed_one = self.with_float(Or, sign_bit, 1.0);
                let is_zero = self.with_float(Equal, a, 0.0);
                self.select(is_zero, a, signed_one)
            }
            MathFunction::Mix => {
                let span = self.binary(Subtract, b, a);
                self.multiply_add(span, c, a)
            }
            MathFunction::Step => {
                let is_past = self.binary(LessOrEqual, a, b);
                self.with_float(And, is_past, 1.0)
            }
            MathFunction::SmoothStep => self.smooth_step([a, b], c),
            other => return Err(unsupported(other)),
        })
    }

    fn smooth_step(&mut self, [low, high]: [Id; 2], value: Id) -> Id {
        let span = self.binary(Subtract, high, low);
        let past = self.binary(Subtract, value, low);
        let unbounded = self.binary(Divide, past, span);
        let raised = self.with_float(Max, unbounded, 0.0);
        let share = self.with_float(Min, raised, 1.0);
        let squared = self.binary(Multiply, share, share);
        let falling = self.with_float(Multiply, share, -2.0);
        let factor = self.with_float(Add, falling, 3.0);
        self.binary(Multiply, squared, factor)
    }
}
