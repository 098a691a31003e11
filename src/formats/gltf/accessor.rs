//! Typed arrays within a model's buffers.

use std::collections::HashMap;

use glam::DVec4;

use super::buffers::Buffers;
use super::container::Bytes;
use super::schema::{self, Accessor, Sparse, item};
use crate::base::error::{Context, Result, fail};

#[derive(Clone, Copy, PartialEq)]
pub enum Component {
    I8,
    U8,
    I16,
    U16,
    U32,
    F32,
}

impl Component {
    fn of(code: u32) -> Result<Self> {
        Ok(match code {
            schema::BYTE => Self::I8,
            schema::UNSIGNED_BYTE => Self::U8,
            schema::SHORT => Self::I16,
            schema::UNSIGNED_SHORT => Self::U16,
            schema::UNSIGNED_INT => Self::U32,
            schema::FLOAT => Self::F32,
            _ => fail!(Malformed, "{code} is no component type"),
        })
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::U32 | Self::F32 => 4,
        }
    }

    /// What stands for 1 in a normalized array.
    fn full_scale(self) -> f64 {
        match self {
            Self::I8 => i8::MAX.into(),
            Self::U8 => u8::MAX.into(),
            Self::I16 => i16::MAX.into(),
            Self::U16 => u16::MAX.into(),
            Self::U32 => u32::MAX.into(),
            Self::F32 => 1.0,
        }
    }

    #[inline]
    fn read(self, bytes: &[u8]) -> f64 {
        let two = || [bytes[0], bytes[1]];
        let four = || [bytes[0], bytes[1], bytes[2], bytes[3]];
        match self {
            Self::I8 => bytes[0].cast_signed().into(),
            Self::U8 => bytes[0].into(),
            Self::I16 => i16::from_le_bytes(two()).into(),
            Self::U16 => u16::from_le_bytes(two()).into(),
            Self::U32 => u32::from_le_bytes(four()).into(),
            Self::F32 => f32::from_le_bytes(four()).into(),
        }
    }
}

/// Numbers or short vectors, which are decoded one by one, since a primitive may use few of them.
pub struct Elements {
    /// Without them, all are zero.
    bytes: Option<Bytes>,
    stride: usize,
    pub component: Component,
    /// The components of an element.
    pub width: usize,
    pub count: usize,
    pub is_normalized: bool,
    sparse: HashMap<u32, DVec4>,
}

impl Elements {
    /// With no gaps between them.
    pub fn packed(bytes: Vec<u8>, component: Component, width: usize) -> Self {
        let stride = component.bytes() * width;
        Self {
            count: bytes.len() / stride,
            bytes: Some(bytes.into()),
            stride,
            component,
            width,
            is_normalized: false,
            sparse: HashMap::new(),
        }
    }

    fn zeros(component: Component, width: usize, count: usize) -> Self {
        Self {
            bytes: None,
            count,
            ..Self::packed(Vec::new(), component, width)
        }
    }

    fn within(self, buffers: &mut Buffers, view: usize, offset: usize) -> Result<Self> {
        let bytes = buffers.view(view)?;
        let element_bytes = self.component.bytes() * self.width;
        let stated_stride = buffers.root.buffer_views[view].byte_stride;
        let stride = stated_stride
            .filter(|&stride| stride > 0)
            .unwrap_or(element_bytes);
        let length = match self.count {
            0 => 0,
            count => (count - 1)
                .saturating_mul(stride)
                .saturating_add(element_bytes),
        };
        let Some(part) = bytes.part(offset, length) else {
            fail!(
                Malformed,
                "its {} elements are out of range of buffer view {view}",
                self.count
            );
        };
        Ok(Self {
            bytes: Some(part),
            stride,
            ..self
        })
    }

    fn apply(
        &mut self,
        buffers: &mut Buffers,
        Sparse {
            count,
            indices,
            values,
        }: &Sparse,
    ) -> Result<()> {
        let places = Self::zeros(Component::of(indices.component_type)?, 1, *count);
        let places = places.within(buffers, indices.buffer_view, indices.byte_offset)?;
        let others = Self::zeros(self.component, self.width, *count);
        let others = others.within(buffers, values.buffer_view, values.byte_offset)?;
        buffers.spend(*count)?;
        for number in 0..*count as u32 {
            let place = places.get(number).x as u32;
            if place as usize >= self.count {
                fail!(Malformed, "the sparse index {place} is out of range");
            }
            self.sparse.insert(place, others.get(number));
        }
        Ok(())
    }

    fn of(buffers: &mut Buffers, accessor: &Accessor) -> Result<Self> {
        let kinds = ["SCALAR", "VEC2", "VEC3", "VEC4"];
        let Some(kind) = kinds.iter().position(|&kind| kind == accessor.kind) else {
            fail!(
                Malformed,
                "its type is '{}', and a vector is needed",
                accessor.kind
            );
        };
        let mut elements = Self::zeros(
            Component::of(accessor.component_type)?,
            kind + 1,
            accessor.count,
        );
        elements.is_normalized = accessor.normalized;
        if let Some(view) = accessor.buffer_view {
            elements = elements.within(buffers, view, accessor.byte_offset)?;
        }
        if let Some(sparse) = &accessor.sparse {
            elements.apply(buffers, sparse)?;
        }
        Ok(elements)
    }

    pub(super) fn read(buffers: &mut Buffers, index: usize) -> Result<Self> {
        let accessor = item(&buffers.root.accessors, index, "accessor")?;
        Self::of(buffers, accessor).at(format_args!("accessor {index}"))
    }

    /// The index must be below the count. Components that it lacks are zero.
    #[inline]
    pub fn get(&self, index: u32) -> DVec4 {
        let mut value = DVec4::ZERO;
        if !self.sparse.is_empty()
            && let Some(&other) = self.sparse.get(&index)
        {
            value = other;
        } else if let Some(bytes) = &self.bytes {
            let element = &bytes[index as usize * self.stride..];
            for part in 0..self.width {
                value[part] = self
                    .component
                    .read(&element[part * self.component.bytes()..]);
            }
        }
        if self.is_normalized && self.component != Component::F32 {
            value = (value / self.component.full_scale()).max(DVec4::NEG_ONE);
        }
        value
    }
}
