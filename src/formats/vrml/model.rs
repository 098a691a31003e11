//! One VRML file as a graph, the same from text and from binary. Nodes and PROTOs refer to each
//! other by number.

use std::sync::Arc;

use super::schema::{FIRST_COMPRESSED, NODE_TYPES, type_number};

/// In the order of their numbers in a binary file.
#[derive(Clone, Copy, Debug, PartialEq, strum::Display)]
pub enum Base {
    Bool,
    Color,
    Float,
    Image,
    Int32,
    Node,
    Rotation,
    String,
    Time,
    Vec2f,
    Vec3f,
    Binary,
}

impl Base {
    #[rustfmt::skip]
    pub const ALL: [Self; 12] = [
        Self::Bool, Self::Color, Self::Float, Self::Image, Self::Int32, Self::Node,
        Self::Rotation, Self::String, Self::Time, Self::Vec2f, Self::Vec3f, Self::Binary,
    ];

    /// The numbers in one value.
    pub fn width(self) -> usize {
        match self {
            Self::Rotation => 4,
            Self::Color | Self::Vec3f => 3,
            Self::Vec2f => 2,
            _ => 1,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FieldType {
    pub base: Base,
    pub many: bool,
}

impl FieldType {
    pub fn name(self) -> String {
        format!("{}F{}", if self.many { 'M' } else { 'S' }, self.base)
    }

    pub fn named(name: &str) -> Option<Self> {
        Base::ALL
            .into_iter()
            .flat_map(|base| [false, true].map(|many| Self { base, many }))
            .find(|kind| kind.name() == name)
    }

    /// Zero, FALSE, NULL or empty.
    pub fn blank(self) -> Value {
        let count = usize::from(!self.many);
        match self.base {
            Base::Bool | Base::Int32 => Value::Integers(vec![0; count]),
            Base::Image => Value::Integers(vec![0; 3 * count]),
            Base::Node => Value::Nodes(Vec::new()),
            Base::String => Value::Texts(vec![String::new(); count]),
            Base::Binary => Value::Bytes(Vec::new()),
            base => Value::Numbers(vec![0.0; count * base.width()]),
        }
    }
}

/// A single value is a list of one, and NULL a list of none.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// Booleans too, and an image as in text: width, height, components, then a number for each
    /// pixel.
    Integers(Vec<i32>),
    Numbers(Vec<f64>),
    Texts(Vec<String>),
    Nodes(Vec<usize>),
    Bytes(Vec<u8>),
}

macro_rules! accessors {
    ($($name:ident: $variant:ident of $item:ty),*) => {
        impl Value {
            $(pub fn $name(&self) -> &[$item] {
                if let Self::$variant(items) = self { items } else { &[] }
            })*
        }
    };
}
accessors!(integers: Integers of i32, numbers: Numbers of f64, texts: Texts of String, nodes: Nodes of usize, bytes: Bytes of u8);

/// In the order in which a binary file stores an interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    In,
    Out,
    Field,
    Exposed,
}

impl Access {
    pub const ALL: [Self; 4] = [Self::In, Self::Out, Self::Field, Self::Exposed];

    pub fn keyword(self) -> &'static str {
        ["eventIn", "eventOut", "field", "exposedField"][self as usize]
    }

    pub fn has_value(self) -> bool {
        self >= Self::Field
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Declaration {
    pub access: Access,
    pub kind: FieldType,
    pub name: String,
    pub default: Option<Arc<Value>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Standard(usize),
    Instance(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub name: Option<String>,
    pub kind: Kind,
    pub fields: Vec<(usize, Arc<Value>)>,
    /// Each IS: the node's own field, and that of the PROTO round it.
    pub links: Vec<(usize, usize)>,
    /// A Script's own fields, which are numbered on from the standard ones.
    pub declared: Vec<Declaration>,
}

impl Node {
    pub fn new(kind: Kind) -> Self {
        Self {
            name: None,
            kind,
            fields: Vec::new(),
            links: Vec::new(),
            declared: Vec::new(),
        }
    }

    /// A standard node with these fields.
    pub fn of<'a>(
        type_name: &str,
        fields: impl IntoIterator<Item = (&'a str, Arc<Value>)>,
    ) -> Self {
        let number = type_number(type_name).expect("a standard type");
        let numbered = |(name, value): (&str, Arc<Value>)| {
            Some((
                NODE_TYPES[number]
                    .fields
                    .iter()
                    .position(|field| field.name == name)?,
                value,
            ))
        };
        Self {
            fields: fields.into_iter().filter_map(numbered).collect(),
            ..Self::new(Kind::Standard(number))
        }
    }

    /// Empty for a PROTO's instance.
    pub fn type_name(&self) -> &'static str {
        if let Kind::Standard(number) = self.kind {
            NODE_TYPES[number].name
        } else {
            ""
        }
    }

    pub fn is_compressed(&self) -> bool {
        matches!(self.kind, Kind::Standard(FIRST_COMPRESSED..))
    }

    pub fn value(&self, field: usize) -> Option<&Arc<Value>> {
        self.fields
            .iter()
            .rfind(|(number, _)| *number == field)
            .map(|(_, value)| value)
    }

    /// Of a standard node, as written.
    pub fn named_value(&self, name: &str) -> Option<&Arc<Value>> {
        let Kind::Standard(number) = self.kind else {
            return None;
        };
        self.value(
            NODE_TYPES[number]
                .fields
                .iter()
                .position(|field| field.name == name)?,
        )
    }

    pub fn children(&self) -> impl Iterator<Item = usize> {
        self.fields
            .iter()
            .flat_map(|(_, value)| value.nodes())
            .copied()
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Body {
    pub protos: Vec<usize>,
    pub nodes: Vec<usize>,
    /// From a node and its field to another.
    pub routes: Vec<[(usize, usize); 2]>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Proto {
    pub name: String,
    /// Sorted by access.
    pub interface: Vec<Declaration>,
    pub body: Body,
    /// An EXTERNPROTO has these, and no body.
    pub urls: Option<Vec<String>>,
}

#[derive(Clone, Debug, Default)]
pub struct File {
    pub nodes: Vec<Node>,
    pub protos: Vec<Proto>,
    pub body: Body,
    pub is_binary: bool,
    pub is_version_1: bool,
    pub is_gzipped: bool,
    /// Its opening comments name the NASA program that wrote terrain with Z up.
    pub from_stereo_pipeline: bool,
    /// The parameters of the nodes that were compressed in it.
    pub compression: Vec<String>,
    /// What was left out, each as its place and what was wrong.
    pub faults: Vec<(String, String)>,
}

impl File {
    pub fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// Adds a node, as the value of a field.
    pub fn child(&mut self, node: Node) -> Arc<Value> {
        Value::Nodes(vec![self.add(node)]).into()
    }

    /// A node's fields and events, in the order of their numbers.
    pub fn declarations<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = &'a Declaration> {
        match node.kind {
            Kind::Standard(number) => &NODE_TYPES[number].fields,
            Kind::Instance(proto) => &self.protos[proto].interface,
        }
        .iter()
        .chain(&node.declared)
    }

    /// The PROTO that an EXTERNPROTO means by this name, or by none.
    pub fn proto_named(&self, name: &str) -> Option<usize> {
        let is_meant = |proto: &Proto| {
            if name.is_empty() {
                proto.urls.is_none()
            } else {
                proto.name == name
            }
        };
        self.body
            .protos
            .iter()
            .copied()
            .find(|&number| is_meant(&self.protos[number]))
    }

    pub fn bodies(&self) -> impl Iterator<Item = &Body> {
        self.protos
            .iter()
            .map(|proto| &proto.body)
            .chain([&self.body])
    }
}

/// `set_x` and `x_changed` both mean the exposed field `x`.
pub fn field_number<'a>(
    declarations: impl Iterator<Item = &'a Declaration>,
    name: &str,
) -> Option<usize> {
    let bare = name.strip_prefix("set_").or(name.strip_suffix("_changed"));
    let fitting = declarations.enumerate().filter(|(_, field)| {
        field.name == name || field.access == Access::Exposed && Some(&*field.name) == bare
    });
    fitting
        .min_by_key(|(_, field)| field.name != name)
        .map(|(number, _)| number)
}
