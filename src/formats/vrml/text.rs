//! Parsing VRML97 text.

use std::collections::HashMap;
use std::sync::Arc;

use super::lexer::Lexer;
use super::model::{
    Access, Base, Body, Declaration, FieldType, File, Kind, Node, Proto, Value, field_number,
};
use super::schema::{FIRST_COMPRESSED, type_number};
use crate::base::error::Result;
use crate::base::limits::GRAPH_DEPTH;

/// Past this many, faults are not placed, since finding a line means reading the file from its start.
const MOST_FAULTS: usize = 100;

/// A file, or a PROTO's body.
#[derive(Default)]
struct Scope {
    /// `None` for a node of an unknown type.
    names: HashMap<String, Option<usize>>,
    types: HashMap<String, usize>,
    interface: Vec<Declaration>,
    body: Body,
    proto_name: String,
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    file: File,
    scope: Scope,
    outer: Vec<Scope>,
    depth: usize,
}

pub fn parse(bytes: &[u8]) -> Result<File> {
    let mut parser = Parser {
        lexer: Lexer { bytes, offset: 0 },
        file: File::default(),
        scope: Scope::default(),
        outer: Vec::new(),
        depth: 0,
    };
    while parser.lexer.peek().is_some() {
        let node = parser.statement()?;
        parser.scope.body.nodes.extend(node);
    }
    Ok(File {
        body: parser.scope.body,
        ..parser.file
    })
}

/// A value of any type that holds no node.
pub fn plain_value(lexer: &mut Lexer, FieldType { base, many }: FieldType) -> Result<Value> {
    let mut integers = Vec::new();
    let mut numbers = Vec::new();
    let mut texts = Vec::new();
    match base {
        Base::Int32 => lexer.list(many, |lexer| {
            lexer.integer().map(|value| integers.push(value))
        })?,
        Base::Bool => lexer.list(many, |lexer| {
            let found = ["FALSE", "TRUE", "false", "true"]
                .into_iter()
                .position(|word| lexer.eat_word(word));
            found
                .map(|index| integers.push(index as i32 % 2))
                .ok_or_else(|| lexer.expected("TRUE or FALSE"))
        })?,
        Base::Image if !many => {
            integers = (0..3).map(|_| lexer.integer()).collect::<Result<_>>()?;
            let pixels = image_pixels(&integers).ok_or_else(|| {
                lexer.fault("the image's size or number of components is impossible")
            })?;
            (0..pixels).try_for_each(|_| lexer.integer().map(|pixel| integers.push(pixel)))?;
        }
        Base::String => {
            return lexer
                .list(many, |lexer| lexer.string().map(|text| texts.push(text)))
                .map(|()| Value::Texts(texts));
        }
        Base::Node | Base::Binary | Base::Image => {
            return Err(lexer.fault("text cannot hold a field of this type"));
        }
        _ => {
            lexer.list(many, |lexer| {
                (0..base.width()).try_for_each(|_| lexer.number().map(|value| numbers.push(value)))
            })?;
            return Ok(Value::Numbers(numbers));
        }
    }
    Ok(Value::Integers(integers))
}

/// From an image's width, height and components.
pub fn image_pixels(head: &[i32]) -> Option<usize> {
    let side = 0..=crate::base::limits::IMAGE_SIDE as i32;
    let pixels = (side.contains(&head[0]) && side.contains(&head[1]))
        .then(|| head[0] as usize * head[1] as usize)?;
    ((i32::from(pixels > 0)..=4).contains(&head[2])).then_some(pixels)
}

impl Parser<'_> {
    fn complain(&mut self, fault: String) {
        if self.file.faults.len() < MOST_FAULTS
            && self.file.faults.iter().all(|known| known.1 != fault)
        {
            self.file.faults.push((self.lexer.place(), fault));
        }
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth += 1;
        if self.depth > GRAPH_DEPTH {
            return Err(self.lexer.fault(format_args!(
                "nodes are nested too deeply: the limit is {GRAPH_DEPTH}"
            )));
        }
        parse(self).inspect(|_| self.depth -= 1)
    }

    /// Returns whether a PROTO, EXTERNPROTO or ROUTE came next.
    fn other_statement(&mut self) -> Result<bool> {
        match ["PROTO", "EXTERNPROTO", "ROUTE"]
            .into_iter()
            .position(|word| self.lexer.eat_word(word))
        {
            Some(2) => self.route().map(|()| true),
            Some(index) => self
                .nested(|parser| parser.proto(index == 1))
                .map(|()| true),
            None => Ok(false),
        }
    }

    fn statement(&mut self) -> Result<Option<usize>> {
        if self.other_statement()? || self.lexer.eat_word("NULL") {
            return Ok(None);
        } else if self.lexer.eat_word("USE") {
            let name = self.lexer.name()?;
            return self.scope.names.get(&*name).copied().ok_or_else(|| {
                self.lexer
                    .fault(format_args!("USE of '{name}', which no DEF names"))
            });
        }
        let name = self
            .lexer
            .eat_word("DEF")
            .then(|| self.lexer.name())
            .transpose()?
            .map(|name| name.into_owned());
        let type_name = self.lexer.word()?;
        let declared = [&self.scope]
            .into_iter()
            .chain(self.outer.iter().rev())
            .find_map(|scope| scope.types.get(&*type_name));
        let standard = || {
            type_number(&type_name)
                .filter(|&number| number < FIRST_COMPRESSED)
                .map(Kind::Standard)
        };
        let number = declared
            .map(|&proto| Kind::Instance(proto))
            .or_else(standard)
            .map(|kind| {
                self.file.add(Node {
                    name: name.clone(),
                    ..Node::new(kind)
                })
            });
        self.scope.names.extend(name.map(|name| (name, number)));
        if self.lexer.peek() != Some(b'{') {
            return Err(self.lexer.expected(&format!("'{{' after {type_name}")));
        }
        match number {
            Some(number) => self.nested(|parser| parser.node_body(number))?,
            None if self
                .outer
                .iter()
                .chain([&self.scope])
                .any(|scope| scope.proto_name == type_name) =>
            {
                return Err(self
                    .lexer
                    .fault(format_args!("PROTO {type_name} contains itself")));
            }
            None => {
                self.complain(format!("the node type {type_name} is unknown"));
                self.lexer.skip_block()?;
            }
        }
        Ok(number)
    }

    fn node_body(&mut self, number: usize) -> Result<()> {
        self.lexer.expect(b'{')?;
        while !self.lexer.eat(b'}') {
            if self.other_statement()? {
                continue;
            }
            let word = self.lexer.word()?;
            let is_script = self.file.nodes[number].type_name() == "Script";
            let access = Access::ALL
                .into_iter()
                .find(|access| is_script && access.keyword() == word);
            let name = access
                .map(|access| self.declaration(access.min(Access::Field)))
                .transpose()?
                .map_or(word.into_owned(), |own| {
                    self.file.nodes[number].declared.push(own.clone());
                    own.name
                });
            let node = &self.file.nodes[number];
            let Some(field) = field_number(self.file.declarations(node), &name) else {
                self.complain(format!("the field {name} is unknown"));
                self.lexer.skip_value()?;
                continue;
            };
            let declaration = self
                .file
                .declarations(node)
                .nth(field)
                .map(|found| (found.kind, found.access));
            if self.lexer.eat_word("IS") {
                let outer = self.lexer.word()?;
                let linked =
                    field_number(self.scope.interface.iter(), &outer).ok_or_else(|| {
                        self.lexer.fault(format_args!(
                            "IS names '{outer}', which no PROTO round it has"
                        ))
                    })?;
                self.file.nodes[number].links.push((field, linked));
            } else if let Some((kind, _)) =
                declaration.filter(|found| found.1.has_value() || access.is_none())
            {
                let value = self.value(kind)?;
                self.file.nodes[number].fields.push((field, value));
            }
        }
        sort_declared(&mut self.file.nodes[number]);
        Ok(())
    }

    fn declaration(&mut self, access: Access) -> Result<Declaration> {
        let type_name = self.lexer.word()?;
        let kind = FieldType::named(&type_name).ok_or_else(|| {
            self.lexer
                .fault(format_args!("the field type {type_name} is unknown"))
        })?;
        Ok(Declaration {
            access,
            kind,
            name: self.lexer.word()?.into_owned(),
            default: None,
        })
    }

    fn value(&mut self, kind: FieldType) -> Result<Arc<Value>> {
        if kind.base != Base::Node {
            return plain_value(&mut self.lexer, kind).map(Arc::new);
        }
        let mut nodes = Vec::new();
        let bracketed = self.lexer.eat(b'[');
        while !(bracketed && self.lexer.eat(b']')) {
            nodes.extend(self.statement()?);
            if !bracketed {
                break;
            }
        }
        nodes.truncate(if kind.many { usize::MAX } else { 1 });
        Ok(Value::Nodes(nodes).into())
    }

    fn proto(&mut self, external: bool) -> Result<()> {
        let mut proto = Proto {
            name: self.lexer.word()?.into_owned(),
            ..Proto::default()
        };
        self.outer.push(std::mem::replace(
            &mut self.scope,
            Scope {
                proto_name: proto.name.clone(),
                ..Scope::default()
            },
        ));
        self.lexer.expect(b'[')?;
        while !self.lexer.eat(b']') {
            let access = Access::ALL
                .into_iter()
                .find(|access| self.lexer.eat_word(access.keyword()));
            let mut declaration = access
                .ok_or_else(|| self.lexer.expected("a field or an event"))
                .and_then(|access| self.declaration(access))?;
            declaration.default = (declaration.access.has_value() && !external)
                .then(|| self.value(declaration.kind))
                .transpose()?;
            proto.interface.push(declaration);
        }
        proto
            .interface
            .sort_by_key(|declaration| declaration.access);
        if external {
            proto.urls = Some(
                plain_value(
                    &mut self.lexer,
                    FieldType {
                        base: Base::String,
                        many: true,
                    },
                )?
                .texts()
                .to_vec(),
            );
        } else {
            self.scope.interface = proto.interface.clone();
            self.lexer.expect(b'{')?;
            while !self.lexer.eat(b'}') {
                let node = self.statement()?;
                self.scope.body.nodes.extend(node);
            }
        }
        proto.body = std::mem::replace(&mut self.scope, self.outer.pop().unwrap_or_default()).body;
        self.scope
            .types
            .insert(proto.name.clone(), self.file.protos.len());
        self.scope.body.protos.push(self.file.protos.len());
        self.file.protos.push(proto);
        Ok(())
    }

    fn route(&mut self) -> Result<()> {
        let from = self.route_end()?;
        if !self.lexer.eat_word("TO") {
            return Err(self.lexer.expected("TO"));
        }
        match (from, self.route_end()?) {
            (Some(from), Some(to)) => self.scope.body.routes.push([from, to]),
            _ => self.complain("a ROUTE names an unknown node or event".to_owned()),
        }
        Ok(())
    }

    fn route_end(&mut self) -> Result<Option<(usize, usize)>> {
        let mut path = self.lexer.word()?.into_owned();
        while self.lexer.eat(b'.') {
            path = format!("{path}.{}", self.lexer.word()?);
        }
        let (name, event) = path
            .rsplit_once('.')
            .ok_or_else(|| self.lexer.expected("'.'"))?;
        let node = self.scope.names.get(name).copied().flatten();
        Ok(node.and_then(|node| {
            Some((
                node,
                field_number(self.file.declarations(&self.file.nodes[node]), event)?,
            ))
        }))
    }
}

/// Puts a Script's own declarations in the order of a binary file, so that their numbers are the same in both.
fn sort_declared(node: &mut Node) {
    const STANDARD_FIELDS: usize = 3;
    let mut order: Vec<usize> = (0..node.declared.len()).collect();
    order.sort_by_key(|&index| node.declared[index].access);
    for number in node
        .fields
        .iter_mut()
        .map(|field| &mut field.0)
        .chain(node.links.iter_mut().map(|link| &mut link.0))
    {
        *number = order
            .iter()
            .position(|&old| old + STANDARD_FIELDS == *number)
            .map_or(*number, |new| new + STANDARD_FIELDS);
    }
    node.declared.sort_by_key(|declaration| declaration.access);
}
