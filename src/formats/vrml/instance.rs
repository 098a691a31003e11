//! A node where it is used. Inside a PROTO's body, its fields may be those of the instance.

use std::rc::Rc;
use std::sync::Arc;

use glam::{DQuat, DVec2, DVec3};

use super::files::Loaded;
use super::model::{Node, Value};

/// The file that something is written in, and the instance whose body it is part of.
#[derive(Clone)]
pub struct Context {
    pub loaded: Arc<Loaded>,
    pub scope: Option<Rc<Scope>>,
}

pub struct Scope {
    /// Tells it from all others.
    pub id: usize,
    pub instance: Instance,
    /// A PROTO of the context's file.
    pub proto: usize,
}

#[derive(Clone)]
pub struct Instance {
    pub context: Context,
    pub number: usize,
}

impl Instance {
    pub fn node(&self) -> &Node {
        &self.context.loaded.file.nodes[self.number]
    }

    /// The value, and where it is written. `None` where the standard's default holds.
    pub fn field(&self, name: &str) -> Option<(Arc<Value>, Context)> {
        let Context { loaded, scope } = &self.context;
        let node = self.node();
        let (number, own) = loaded
            .file
            .declarations(node)
            .enumerate()
            .find(|(_, field)| field.name == name)?;
        let linked = scope.as_ref().and_then(|scope| {
            let mut outer = node
                .links
                .iter()
                .filter(|link| link.0 == number)
                .filter_map(|link| loaded.file.protos[scope.proto].interface.get(link.1));
            let outer =
                outer.find(|outer| outer.access.has_value() && outer.kind.base == own.kind.base)?;
            scope.instance.field(&outer.name).or_else(|| {
                Some((
                    outer.default.clone()?,
                    Context {
                        loaded: loaded.clone(),
                        scope: None,
                    },
                ))
            })
        });
        linked.or_else(|| Some((node.value(number)?.clone(), self.context.clone())))
    }

    /// Empty where it is not given.
    pub fn value(&self, name: &str) -> Arc<Value> {
        self.field(name)
            .map_or_else(|| Value::Bytes(Vec::new()).into(), |found| found.0)
    }

    pub fn numbers<const N: usize>(&self, name: &str, default: [f64; N]) -> [f64; N] {
        self.value(name)
            .numbers()
            .first_chunk()
            .copied()
            .unwrap_or(default)
    }

    pub fn number(&self, name: &str, default: f64) -> f64 {
        self.numbers(name, [default])[0]
    }

    pub fn integer(&self, name: &str, default: i32) -> i32 {
        self.value(name)
            .integers()
            .first()
            .copied()
            .unwrap_or(default)
    }

    /// Every boolean that matters here is TRUE unless it is given.
    pub fn is_on(&self, name: &str) -> bool {
        self.integer(name, 1) != 0
    }

    pub fn vector(&self, name: &str, default: DVec3) -> DVec3 {
        self.numbers(name, default.to_array()).into()
    }

    pub fn rotation(&self, name: &str) -> DQuat {
        rotation(self.numbers(name, [0.0; 4]))
    }

    pub fn vectors(&self, name: &str) -> Vec<DVec3> {
        self.value(name)
            .numbers()
            .chunks_exact(3)
            .map(DVec3::from_slice)
            .collect()
    }

    pub fn pairs(&self, name: &str) -> Vec<DVec2> {
        self.value(name)
            .numbers()
            .chunks_exact(2)
            .map(DVec2::from_slice)
            .collect()
    }

    pub fn children(&self, name: &str) -> Vec<Self> {
        let Some((value, context)) = self.field(name) else {
            return Vec::new();
        };
        value
            .nodes()
            .iter()
            .map(|&number| Self {
                context: context.clone(),
                number,
            })
            .collect()
    }
}

pub fn rotation([x, y, z, angle]: [f64; 4]) -> DQuat {
    DVec3::new(x, y, z)
        .try_normalize()
        .map_or(DQuat::IDENTITY, |axis| DQuat::from_axis_angle(axis, angle))
}
