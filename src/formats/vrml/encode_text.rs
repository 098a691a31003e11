//! Writing VRML97 text.

use std::collections::HashSet;
use std::fmt::Write;

use super::model::{Access, Base, Body, Declaration, FieldType, File, Kind, Value};

pub const HEADER: &str = "#VRML V2.0 utf8\n";

/// Those that are used more than once, or by a ROUTE.
pub fn nodes_needing_names(file: &File) -> HashSet<usize> {
    let defaults = file
        .protos
        .iter()
        .flat_map(|proto| &proto.interface)
        .flat_map(|field| &field.default)
        .flat_map(|value| value.nodes());
    let mut open: Vec<usize> = file
        .bodies()
        .flat_map(|body| &body.nodes)
        .chain(defaults)
        .copied()
        .collect();
    let mut reached = HashSet::new();
    let mut again = HashSet::new();
    while let Some(node) = open.pop() {
        if reached.insert(node) {
            open.extend(file.nodes[node].children())
        } else {
            again.extend([node])
        }
    }
    again.extend(
        file.bodies()
            .flat_map(|body| body.routes.iter().flatten())
            .map(|end| end.0)
            .filter(|node| reached.contains(node)),
    );
    again
}

/// A binary file's names may have any letters.
fn identifier(name: &str) -> String {
    let name = name.replace(
        |letter: char| letter <= ' ' || "\"#',.[\\]{}\u{7f}".contains(letter),
        "_",
    );
    let reserved = [
        "",
        "DEF",
        "USE",
        "IS",
        "NULL",
        "TO",
        "TRUE",
        "FALSE",
        "PROTO",
        "EXTERNPROTO",
        "ROUTE",
    ]
    .contains(&&*name);
    if reserved || name.starts_with(|letter: char| letter.is_ascii_digit() || "+-".contains(letter))
    {
        format!("_{name}")
    } else {
        name
    }
}

/// The second and later of one name get a number, so that every USE and instance finds its own.
fn distinct<'a>(
    names: impl Iterator<Item = Option<&'a str>>,
    mut taken: HashSet<String>,
) -> Vec<Option<String>> {
    let unique = |(name, number): (Option<&str>, usize)| {
        let mut name = identifier(name?);
        while !taken.insert(name.clone()) {
            name = format!("{name}_{number}");
        }
        Some(name)
    };
    names.zip(0..).map(unique).collect()
}

pub struct Writer<'a> {
    file: &'a File,
    pub out: String,
    node_names: Vec<Option<String>>,
    proto_names: Vec<Option<String>>,
    written: HashSet<usize>,
    interface: &'a [Declaration],
    depth: usize,
}

impl<'a> Writer<'a> {
    pub fn new(file: &'a File) -> Self {
        let needing = nodes_needing_names(file);
        let names = file.nodes.iter().zip(0..).map(|(node, number)| {
            node.name
                .as_deref()
                .or(needing.contains(&number).then_some(""))
        });
        let standard = super::schema::NODE_TYPES
            .iter()
            .map(|kind| kind.name.to_owned())
            .collect();
        let proto_names = distinct(file.protos.iter().map(|proto| Some(&*proto.name)), standard);
        Self {
            file,
            out: String::new(),
            node_names: distinct(names, HashSet::new()),
            proto_names,
            written: HashSet::new(),
            interface: &[],
            depth: 0,
        }
    }

    pub fn whole(mut self) -> String {
        self.out += HEADER;
        self.body(&self.file.body);
        self.out + "\n"
    }

    fn line(&mut self, text: impl std::fmt::Display) {
        write!(self.out, "\n{:1$}{text}", "", 2 * self.depth.min(20)).ok();
    }

    fn block(&mut self, [open, close]: [char; 2], inside: impl FnOnce(&mut Self)) {
        self.out.extend([' ', open]);
        self.depth += 1;
        inside(self);
        self.depth -= 1;
        self.line(close);
    }

    fn body(&mut self, body: &Body) {
        let file = self.file;
        for (proto, name) in body
            .protos
            .iter()
            .map(|&number| (&file.protos[number], self.proto_names[number].clone()))
            .collect::<Vec<_>>()
        {
            self.line(format_args!(
                "{}PROTO {}",
                if proto.urls.is_some() { "EXTERN" } else { "" },
                name.unwrap_or_default()
            ));
            self.block(['[', ']'], |writer| {
                for field in proto.interface.iter() {
                    writer.declaration(field);
                    field
                        .default
                        .as_ref()
                        .inspect(|value| writer.value(field.kind, value));
                }
            });
            let outer = std::mem::replace(&mut self.interface, &proto.interface);
            match &proto.urls {
                Some(urls) => self.value(
                    FieldType {
                        base: Base::String,
                        many: true,
                    },
                    &Value::Texts(urls.clone()),
                ),
                None => self.block(['{', '}'], |writer| writer.body(&proto.body)),
            }
            self.interface = outer;
        }
        self.nodes(&body.nodes);
        for route in body
            .routes
            .iter()
            .filter(|route| route.iter().all(|end| self.written.contains(&end.0)))
            .collect::<Vec<_>>()
        {
            let [from, to] =
                [(route[0], Access::Out), (route[1], Access::In)].map(|((node, field), access)| {
                    format!(
                        "{}.{}",
                        self.node_names[node].as_deref().unwrap_or_default(),
                        self.event_name(node, field, access)
                    )
                });
            self.line(format_args!("ROUTE {from} TO {to}"));
        }
    }

    /// An exposed field has another name for each way that it is used.
    fn event_name(&self, node: usize, field: usize, used_as: Access) -> String {
        let Some(field) = self.file.declarations(&self.file.nodes[node]).nth(field) else {
            return String::new();
        };
        match (field.access, used_as, identifier(&field.name)) {
            (Access::Exposed, Access::In, name) => format!("set_{name}"),
            (Access::Exposed, Access::Out, name) => format!("{name}_changed"),
            (.., name) => name,
        }
    }

    fn declaration(&mut self, field: &Declaration) {
        self.line(format_args!(
            "{} {} {}",
            field.access.keyword(),
            field.kind.name(),
            identifier(&field.name)
        ));
    }

    pub fn nodes(&mut self, nodes: &[usize]) {
        let file = self.file;
        for &node in nodes
            .iter()
            .filter(|&&node| !file.nodes[node].is_compressed())
        {
            self.line("");
            self.node(node);
        }
    }

    fn node(&mut self, number: usize) {
        let file = self.file;
        let node = &self.file.nodes[number];
        let name = self.node_names[number].clone();
        if !self.written.insert(number) {
            return self.out += &format!("USE {}", name.unwrap_or_default());
        }
        self.out += &name.map(|name| format!("DEF {name} ")).unwrap_or_default();
        self.out += if let Kind::Instance(proto) = node.kind {
            self.proto_names[proto].as_deref().unwrap_or_default()
        } else {
            node.type_name()
        };
        let declarations: Vec<&Declaration> = file.declarations(node).collect();
        let interface = self.interface;
        let standard = declarations.len() - node.declared.len();
        self.block(['{', '}'], |writer| {
            // VRML97 has no compressionParameters.
            for (field, value) in node.fields.iter().filter(|(field, _)| {
                *field < standard
                    && (node.type_name().is_empty()
                        || declarations[*field].name != "compressionParameters")
            }) {
                writer.line(identifier(&declarations[*field].name));
                writer.value(declarations[*field].kind, value);
            }
            let links = || {
                node.links
                    .iter()
                    .filter_map(|&(field, outer)| Some((field, interface.get(outer)?)))
            };
            for (field, outer) in links().filter(|link| link.0 < standard) {
                writer.line(format_args!(
                    "{} IS {}",
                    writer.event_name(number, field, outer.access),
                    identifier(&outer.name)
                ));
            }
            for (own, field) in node.declared.iter().zip(standard..) {
                writer.declaration(own);
                match links().find(|link| link.0 == field) {
                    Some((_, outer)) => writer.out += &format!(" IS {}", identifier(&outer.name)),
                    None if own.access.has_value() => writer.value(
                        own.kind,
                        node.value(field).map_or(&own.kind.blank(), |value| value),
                    ),
                    None => {}
                }
            }
        });
    }

    fn value(&mut self, FieldType { base, many }: FieldType, value: &Value) {
        match (value, many) {
            (Value::Nodes(nodes), false) => {
                self.out.push(' ');
                match nodes
                    .first()
                    .filter(|&&node| !self.file.nodes[node].is_compressed())
                {
                    Some(&node) => self.node(node),
                    None => self.out += "NULL",
                }
            }
            (Value::Nodes(nodes), true) => self.block(['[', ']'], |writer| writer.nodes(nodes)),
            (_, true) => self.block(['[', ']'], |writer| writer.items(base, value, true)),
            (_, false) => self.items(base, value, false),
        }
    }

    fn items(&mut self, base: Base, value: &Value, in_lines: bool) {
        let start = |writer: &mut Self, new_line: bool| {
            if in_lines && new_line {
                writer.line("")
            } else {
                writer.out.push(' ')
            }
        };
        for text in value.texts() {
            start(self, true);
            write!(
                self.out,
                "\"{}\"",
                text.replace('\\', "\\\\").replace('"', "\\\"")
            )
            .ok();
        }
        for (index, &number) in value.numbers().iter().enumerate() {
            start(self, index % (base.width() * 3) == 0);
            // What came from 32 bits is written as briefly as they were.
            let brief = (number as f32).to_string();
            let is_brief = f64::from(number as f32) == number
                && brief
                    .parse()
                    .is_ok_and(|read: f64| (read - number).abs() < 1e-6);
            self.out += &if is_brief {
                brief
            } else if number.is_finite() {
                number.to_string()
            } else {
                "0".to_owned()
            };
        }
        for (index, &integer) in value.integers().iter().enumerate() {
            start(self, index % 16 == 0);
            match base {
                Base::Bool => write!(self.out, "{}", ["FALSE", "TRUE"][usize::from(integer != 0)]),
                Base::Image if index > 2 => write!(self.out, "{integer:#x}"),
                _ => write!(self.out, "{integer}"),
            }
            .ok();
        }
    }
}
