//! A WGSL value while it is being translated: a tree with a node of the graph at each leaf.

use wgpu::naga::{ArraySize, Handle, LocalVariable, Module, ScalarKind, Type, TypeInner};

use super::graph::{Id, Slot};
use crate::base::error::{Error, ErrorKind, Result};

const WORD_BYTES: u32 = 4;

#[derive(Clone, Debug)]
pub enum Value {
    Scalar(Id, ScalarKind),
    /// A vector, a matrix by its columns, an array or a structure.
    Parts(Vec<Value>),
    /// A local variable, and the way to a part of it.
    Pointer(Handle<LocalVariable>, Vec<usize>),
    /// A texture or a sampler.
    Resource(Slot),
}

/// The rasteriser knows the WGSL that our shaders use, and no more.
pub fn unsupported(what: impl std::fmt::Debug) -> Error {
    Error::new(
        ErrorKind::Internal,
        format!("the rasteriser cannot run {what:?}"),
    )
}

impl Value {
    pub fn float(id: Id) -> Self {
        Self::Scalar(id, ScalarKind::Float)
    }

    pub fn vector(ids: impl IntoIterator<Item = Id>, kind: ScalarKind) -> Self {
        Self::Parts(ids.into_iter().map(|id| Self::Scalar(id, kind)).collect())
    }

    /// `leaf` is given each scalar's word in a buffer, where the value begins at `first_word`.
    pub fn of_type(
        module: &Module,
        ty: Handle<Type>,
        first_word: u32,
        leaf: &mut dyn FnMut(usize) -> Id,
    ) -> Result<Self> {
        let mut vector = |start: u32, size: u32, kind: ScalarKind| {
            let words = first_word + start..first_word + start + size;
            Self::vector(words.map(|word| leaf(word as usize)), kind)
        };
        let members: Vec<(Handle<Type>, u32)> = match module.types[ty].inner {
            TypeInner::Scalar(scalar) => return vector(0, 1, scalar.kind).part(0),
            TypeInner::Vector { size, scalar } => return Ok(vector(0, size as u32, scalar.kind)),
            TypeInner::Matrix {
                columns,
                rows,
                scalar,
            } => {
                let stride = (rows as u32).next_power_of_two();
                let column = |number: u32| vector(number * stride, rows as u32, scalar.kind);
                return Ok(Self::Parts((0..columns as u32).map(column).collect()));
            }
            TypeInner::Array {
                base,
                size: ArraySize::Constant(count),
                stride,
            } => (0..count.get())
                .map(|index| (base, index * stride))
                .collect(),
            TypeInner::Struct { ref members, .. } => members
                .iter()
                .map(|member| (member.ty, member.offset))
                .collect(),
            ref other => return Err(unsupported(other)),
        };
        let member = |(ty, offset): (Handle<Type>, u32)| {
            Self::of_type(module, ty, first_word + offset / WORD_BYTES, leaf)
        };
        Ok(Self::Parts(
            members.into_iter().map(member).collect::<Result<_>>()?,
        ))
    }

    pub fn part(&self, index: usize) -> Result<Self> {
        match self {
            Self::Pointer(variable, path) => {
                Ok(Self::Pointer(*variable, [&path[..], &[index]].concat()))
            }
            Self::Parts(parts) if index < parts.len() => Ok(parts[index].clone()),
            other => Err(unsupported(other)),
        }
    }

    pub fn at_mut(&mut self, path: &[usize]) -> Result<&mut Self> {
        match (self, path) {
            (whole, []) => Ok(whole),
            (Self::Parts(parts), [index, rest @ ..]) => parts
                .get_mut(*index)
                .ok_or_else(|| unsupported(path))?
                .at_mut(rest),
            (other, _) => Err(unsupported(other)),
        }
    }

    /// Its scalars, in order.
    pub fn leaves(&self) -> Vec<Id> {
        match self {
            Self::Scalar(id, _) => vec![*id],
            Self::Parts(parts) => parts.iter().flat_map(Self::leaves).collect(),
            _ => Vec::new(),
        }
    }

    pub fn scalars<const N: usize>(&self) -> Result<[Id; N]> {
        self.leaves().try_into().map_err(unsupported)
    }

    pub fn slot(&self) -> Result<Slot> {
        match self {
            Self::Resource(slot) => Ok(*slot),
            other => Err(unsupported(other)),
        }
    }

    pub fn is_matrix(&self) -> bool {
        matches!(self, Self::Parts(parts) if matches!(parts[0], Self::Parts(_)))
    }

    /// Applies `scalar` to the operands' matching leaves, with the first operand's kind. A scalar
    /// beside a vector stands for each of its parts.
    pub fn zip<const N: usize>(
        operands: [&Self; N],
        scalar: &mut dyn FnMut([Id; N], ScalarKind) -> Result<Self>,
    ) -> Result<Self> {
        let length = operands.iter().find_map(|operand| match operand {
            Self::Parts(parts) => Some(parts.len()),
            _ => None,
        });
        if let Some(length) = length {
            let part = |index: usize| {
                let parts = operands.map(|operand| match operand {
                    Self::Parts(parts) => &parts[index],
                    whole => whole,
                });
                Self::zip(parts, scalar)
            };
            return Ok(Self::Parts((0..length).map(part).collect::<Result<_>>()?));
        }
        let &Self::Scalar(_, kind) = operands[0] else {
            return Err(unsupported(operands[0]));
        };
        let ids: Vec<Id> = operands.into_iter().flat_map(Self::leaves).collect();
        scalar(ids.try_into().map_err(unsupported)?, kind)
    }
}
