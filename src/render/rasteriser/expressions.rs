//! Translating a function's expressions.

use wgpu::naga::{
    AddressSpace, DerivativeAxis, Expression, GlobalVariable, Handle, ImageClass, ImageQuery,
    Literal, RelationalFunction, SampleLevel, ScalarKind, Type, TypeInner,
};

use super::graph::{Id, ImageAccess, Node, Slot};
use super::operation::{Operation, SIGN_BIT, TRUE};
use super::statements::Call;
use super::value::{Value, unsupported};
use crate::base::error::Result;

/// Finds an operand, among a function's expressions or the module's.
type Operand<'a> = fn(&mut Call<'a>, Handle<Expression>) -> Result<Value>;

impl<'a> Call<'a> {
    pub fn value(&mut self, handle: Handle<Expression>) -> Result<Value> {
        match &self.emitted[handle.index()] {
            Some(known) => Ok(known.clone()),
            None => self.evaluate(&self.function.expressions[handle], Self::value),
        }
    }

    pub fn values(&mut self, handles: &[Handle<Expression>]) -> Result<Vec<Value>> {
        handles.iter().map(|&handle| self.value(handle)).collect()
    }

    pub fn constant(&mut self, handle: Handle<Expression>) -> Result<u32> {
        let [id] = self.value(handle)?.scalars()?;
        self.graph
            .constant(id)
            .ok_or_else(|| unsupported("an index that is not constant"))
    }

    pub fn zero(&mut self, ty: Handle<Type>) -> Result<Value> {
        Value::of_type(self.module, ty, 0, &mut |_| self.graph.bits(0))
    }

    fn global_value(&mut self, handle: Handle<Expression>) -> Result<Value> {
        self.evaluate(&self.module.global_expressions[handle], Self::global_value)
    }

    fn evaluate(&mut self, expression: &Expression, operand: Operand<'a>) -> Result<Value> {
        match *expression {
            Expression::Literal(literal) => self.literal(literal),
            Expression::Constant(constant) => {
                self.global_value(self.module.constants[constant].init)
            }
            Expression::ZeroValue(ty) => self.zero(ty),
            Expression::Compose { ty, ref components } => {
                let parts = components.iter().map(|&part| operand(self, part));
                let whole = Value::Parts(parts.collect::<Result<_>>()?);
                Ok(match self.module.types[ty].inner {
                    TypeInner::Vector { scalar, .. } => Value::vector(whole.leaves(), scalar.kind),
                    _ => whole,
                })
            }
            Expression::Splat { size, value } => {
                Ok(Value::Parts(vec![operand(self, value)?; size as usize]))
            }
            Expression::Access { base, index } => {
                self.value(base)?.part(self.constant(index)? as usize)
            }
            Expression::AccessIndex { base, index } => self.value(base)?.part(index as usize),
            Expression::Swizzle {
                size,
                vector,
                pattern,
            } => {
                let whole = self.value(vector)?;
                let parts = pattern[..size as usize]
                    .iter()
                    .map(|&part| whole.part(part as usize));
                Ok(Value::Parts(parts.collect::<Result<_>>()?))
            }
            Expression::FunctionArgument(index) => Ok(self.arguments[index as usize].clone()),
            Expression::GlobalVariable(variable) => {
                self.binding(&self.module.global_variables[variable])
            }
            Expression::LocalVariable(variable) => Ok(Value::Pointer(variable, Vec::new())),
            Expression::Load { pointer } => match self.value(pointer)? {
                Value::Pointer(variable, path) => {
                    Ok(self.locals[variable.index()].at_mut(&path)?.clone())
                }
                uniform => Ok(uniform),
            },
            Expression::Unary { op, expr } => {
                let operand = self.value(expr)?;
                self.graph.unary_operator(op, &operand)
            }
            Expression::Binary { op, left, right } => {
                let [left, right] = [self.value(left)?, self.value(right)?];
                self.graph.binary_operator(op, &left, &right)
            }
            Expression::Select {
                condition,
                accept,
                reject,
            } => {
                let operands = [
                    self.value(accept)?,
                    self.value(reject)?,
                    self.value(condition)?,
                ];
                Value::zip(operands.each_ref(), &mut |[a, b, condition], kind| {
                    Ok(Value::Scalar(self.graph.select(condition, a, b), kind))
                })
            }
            Expression::Relational { fun, argument } => {
                let operation = match fun {
                    RelationalFunction::All => Operation::And,
                    RelationalFunction::Any => Operation::Or,
                    other => return Err(unsupported(other)),
                };
                let parts = self.value(argument)?.leaves();
                let joined = parts
                    .into_iter()
                    .reduce(|a, b| self.graph.binary(operation, a, b));
                Ok(Value::Scalar(
                    joined.ok_or_else(|| unsupported(fun))?,
                    ScalarKind::Bool,
                ))
            }
            Expression::Math {
                fun,
                arg,
                arg1,
                arg2,
                ..
            } => {
                let operands = self.values(&[arg, arg1.unwrap_or(arg), arg2.unwrap_or(arg)])?;
                self.graph
                    .function(fun, [&operands[0], &operands[1], &operands[2]])
            }
            Expression::As {
                expr,
                kind,
                convert,
            } => Value::zip([&self.value(expr)?], &mut |[id], from| {
                let converted = match convert {
                    Some(_) => self.graph.conversion(id, from, kind)?,
                    None => id,
                };
                Ok(Value::Scalar(converted, kind))
            }),
            Expression::Derivative { axis, expr, .. } => {
                Value::zip([&self.value(expr)?], &mut |[id], _| {
                    Ok(Value::float(self.derivative(id, axis)))
                })
            }
            _ => self.image_access(expression),
        }
    }

    fn literal(&mut self, literal: Literal) -> Result<Value> {
        let (bits, kind) = match literal {
            Literal::F32(value) => (value.to_bits(), ScalarKind::Float),
            Literal::U32(value) => (value, ScalarKind::Uint),
            Literal::I32(value) => (value.cast_unsigned(), ScalarKind::Sint),
            Literal::Bool(value) => (if value { TRUE } else { 0 }, ScalarKind::Bool),
            other => return Err(unsupported(other)),
        };
        Ok(Value::Scalar(self.graph.bits(bits), kind))
    }

    /// A uniform is its own value, since nothing can store to it.
    fn binding(&mut self, variable: &GlobalVariable) -> Result<Value> {
        let binding = variable
            .binding
            .as_ref()
            .ok_or_else(|| unsupported(variable))?;
        let slot: Slot = [binding.group as usize, binding.binding as usize];
        match variable.space {
            AddressSpace::Handle => Ok(Value::Resource(slot)),
            AddressSpace::Uniform => Value::of_type(self.module, variable.ty, 0, &mut |word| {
                self.graph.add(Node::Uniform { slot, word })
            }),
            other => Err(unsupported(other)),
        }
    }

    fn derivative(&mut self, id: Id, axis: DerivativeAxis) -> Id {
        match axis {
            DerivativeAxis::X => self.graph.derivative(id, 0),
            DerivativeAxis::Y => self.graph.derivative(id, 1),
            DerivativeAxis::Width => {
                let [across, down] = [0, 1].map(|axis| {
                    let change = self.graph.derivative(id, axis);
                    self.graph.with_bits(Operation::And, change, !SIGN_BIT)
                });
                self.graph.binary(Operation::Add, across, down)
            }
        }
    }

    fn image_access(&mut self, expression: &Expression) -> Result<Value> {
        match *expression {
            Expression::ImageSample {
                image,
                sampler,
                coordinate,
                level,
                gather: None,
                array_index: None,
                offset: None,
                depth_ref: None,
                ..
            } => {
                let slot = self.value(image)?.slot()?;
                let access = ImageAccess::Sample(self.value(sampler)?.slot()?);
                let [u, v] = self.value(coordinate)?.scalars()?;
                let level = match level {
                    SampleLevel::Zero => self.graph.float(0.0),
                    SampleLevel::Exact(level) => self.value(level)?.scalars::<1>()?[0],
                    SampleLevel::Auto => self.implied_level(slot, [u, v]),
                    other => return Err(unsupported(other)),
                };
                Ok(Value::vector(
                    self.channels::<4>(slot, access, [u, v, level]),
                    ScalarKind::Float,
                ))
            }
            Expression::ImageLoad {
                image,
                coordinate,
                level: Some(level),
                array_index: None,
                ..
            } if self.constant(level)? == 0 => {
                let slot = self.value(image)?.slot()?;
                let [column, row] = self.value(coordinate)?.scalars()?;
                let channels: [Id; 4] =
                    self.channels(slot, ImageAccess::Load, [column, row, column]);
                Ok(Value::vector(channels, self.texel_kind(image)?))
            }
            Expression::ImageQuery {
                image,
                query: ImageQuery::Size { level: None },
            } => {
                let slot = self.value(image)?.slot()?;
                Ok(Value::vector(self.size(slot), ScalarKind::Uint))
            }
            ref other => Err(unsupported(other)),
        }
    }

    fn texel_kind(&self, image: Handle<Expression>) -> Result<ScalarKind> {
        let ty = match self.function.expressions[image] {
            Expression::GlobalVariable(variable) => self.module.global_variables[variable].ty,
            Expression::FunctionArgument(index) => self.function.arguments[index as usize].ty,
            ref other => return Err(unsupported(other)),
        };
        match self.module.types[ty].inner {
            TypeInner::Image {
                class: ImageClass::Sampled { kind, .. },
                ..
            } => Ok(kind),
            ref other => Err(unsupported(other)),
        }
    }

    fn channels<const N: usize>(
        &mut self,
        slot: Slot,
        access: ImageAccess,
        operands: [Id; 3],
    ) -> [Id; N] {
        let texel = self.graph.add(Node::Image(slot, access, operands));
        std::array::from_fn(|channel| self.graph.add(Node::Channel(texel, channel)))
    }

    fn size(&mut self, slot: Slot) -> [Id; 2] {
        let unused = self.graph.bits(0);
        self.channels(slot, ImageAccess::Size, [unused; 3])
    }

    /// The mip level whose texels are as long as the longer side of the pixel.
    fn implied_level(&mut self, slot: Slot, place: [Id; 2]) -> Id {
        let size = self.size(slot);
        let graph = &mut *self.graph;
        let [across, down] = [0, 1].map(|axis| {
            let texels = [0, 1].map(|part| {
                let side = graph.unary(Operation::FromUnsigned, size[part]);
                let change = graph.derivative(place[part], axis);
                graph.binary(Operation::Multiply, change, side)
            });
            graph.dot(&texels, &texels)
        });
        let longer_squared = graph.binary(Operation::Max, across, down);
        let twice_level = graph.unary(Operation::Log2, longer_squared);
        graph.with_float(Operation::Multiply, twice_level, 0.5)
    }
}
