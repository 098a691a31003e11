//! Parsing IBM's binary draft. `docs/vrml.md` lists the readings taken where it is silent.

use std::collections::HashMap;
use std::sync::Arc;

use super::model::{Access, Base, Body, Declaration, FieldType, File, Kind, Node, Proto, Value};
use super::schema::NODE_TYPES;
use super::text::image_pixels;
use super::varint::{read_count, read_signed, read_unsigned};
use crate::base::error::{Error, Result};
use crate::base::limits::GRAPH_DEPTH;
use crate::store::{ByteOrder, Reader};

pub const HEADER: &[u8] = b"VRML V2.0 binary\r\n";
pub const USE: u8 = 0x80;
pub const DEF: u8 = 0x40;
pub const SCRIPT: u8 = 0x20;

struct Parser<'a> {
    reader: Reader<'a>,
    file: File,
    nodes: HashMap<usize, usize>,
    types: HashMap<i64, usize>,
    /// The number of fields of the PROTO whose body this is.
    interface: Option<usize>,
    depth: usize,
}

pub fn parse(bytes: &[u8]) -> Result<File> {
    let reader = Reader::new(bytes, ByteOrder::Big);
    let file = File {
        is_binary: true,
        ..File::default()
    };
    let mut parser = Parser {
        reader,
        file,
        nodes: HashMap::new(),
        types: HashMap::new(),
        interface: None,
        depth: 0,
    };
    parser.reader.offset = HEADER.len();
    let body = parser.body()?;
    if parser.reader.remaining() > 0 {
        return Err(parser.fault("bytes follow the end of the scene"));
    }
    Ok(File {
        body,
        ..parser.file
    })
}

impl Parser<'_> {
    fn fault(&self, cause: impl std::fmt::Display) -> Error {
        Reader::fault(self.reader.offset, cause)
    }

    fn counts<const N: usize>(&mut self, what: &str) -> Result<[usize; N]> {
        let mut counts = [0; N];
        counts
            .iter_mut()
            .try_for_each(|count| read_count(&mut self.reader, what).map(|found| *count = found))
            .map(|()| counts)
    }

    fn repeat<T>(
        &mut self,
        count: usize,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.depth += 1;
        if self.depth > 2 * GRAPH_DEPTH {
            return Err(self.fault(format_args!(
                "nodes are nested too deeply: the limit is {GRAPH_DEPTH}"
            )));
        }
        let items = (0..count).map(|_| item(self)).collect();
        self.depth -= 1;
        items
    }

    fn body(&mut self) -> Result<Body> {
        let [external, protos, nodes, routes] = self.counts("a count of statements")?;
        let protos = [
            self.repeat(external, |parser| parser.proto(true))?,
            self.repeat(protos, |parser| parser.proto(false))?,
        ]
        .concat();
        let nodes = self
            .repeat(nodes, Self::node)?
            .into_iter()
            .flatten()
            .collect();
        let routes = self.repeat(routes, |parser| {
            Ok(parser
                .route_end()?
                .zip(parser.route_end()?)
                .map(<[_; 2]>::from))
        })?;
        Ok(Body {
            protos,
            nodes,
            routes: routes.into_iter().flatten().collect(),
        })
    }

    fn used_node(&mut self) -> Result<usize> {
        let id = read_unsigned(&mut self.reader, "a node's id")?;
        self.nodes
            .get(&id)
            .copied()
            .ok_or_else(|| self.fault(format_args!("no DEF has the id {id}")))
    }

    /// Counted from 0.
    fn field(&mut self, count: usize) -> Result<usize> {
        let number = read_unsigned(&mut self.reader, "a field's number")?;
        number
            .checked_sub(1)
            .filter(|&index| index < count)
            .ok_or_else(|| self.fault(format_args!("the field number {number} is unknown here")))
    }

    /// `None` at a compressed node, whose events the draft does not number.
    fn route_end(&mut self) -> Result<Option<(usize, usize)>> {
        let number = self.used_node()?;
        let node = &self.file.nodes[number];
        let is_known = !node.is_compressed();
        let count = self.file.declarations(node).count();
        self.field(if is_known { count } else { usize::MAX })
            .map(|field| is_known.then_some((number, field)))
    }

    fn string(&mut self) -> Result<String> {
        let mut bytes = Vec::new();
        let start = self.reader.offset;
        for _ in 0..read_count(&mut self.reader, "a string's length")? {
            let first = self.reader.u8("a string")?;
            bytes.push(first);
            bytes.extend(self.reader.take(
                (first.leading_ones() as usize).saturating_sub(1),
                "a string",
            )?);
        }
        String::from_utf8(bytes).map_err(|_| Reader::fault(start, "a string is not UTF-8"))
    }

    fn declarations(&mut self, counts: &[usize], with_values: bool) -> Result<Vec<Declaration>> {
        let mut all = Vec::new();
        for (access, &count) in Access::ALL.into_iter().zip(counts) {
            all.extend(self.repeat(count, |parser| {
                let name = parser.string()?;
                let number = read_signed(&mut parser.reader, "a field's type")?;
                let base = (number.unsigned_abs() as usize)
                    .checked_sub(1)
                    .and_then(|index| Base::ALL.get(index));
                let kind = FieldType {
                    base: *base.ok_or_else(|| {
                        parser.fault(format_args!("the field type {number} is unknown"))
                    })?,
                    many: number < 0,
                };
                Ok(Declaration {
                    access,
                    kind,
                    name,
                    default: (with_values && access.has_value())
                        .then(|| parser.value(kind))
                        .transpose()?,
                })
            })?);
        }
        Ok(all)
    }

    fn proto(&mut self, external: bool) -> Result<usize> {
        let number = read_signed(&mut self.reader, "a node's type")?;
        let name = self.string()?;
        let counts = self.counts::<4>("a count of fields")?;
        let mut proto = Proto {
            name,
            interface: self.declarations(&counts, !external)?,
            ..Proto::default()
        };
        if external {
            proto.urls = Some(
                self.value(FieldType {
                    base: Base::String,
                    many: true,
                })?
                .texts()
                .to_vec(),
            );
        } else {
            let outer = self.interface.replace(proto.interface.len());
            proto.body = self.body()?;
            self.interface = outer;
        }
        self.types.insert(number, self.file.protos.len());
        self.file.protos.push(proto);
        Ok(self.file.protos.len() - 1)
    }

    fn links(&mut self, count: usize, own_fields: usize) -> Result<Vec<(usize, usize)>> {
        self.repeat(count, |parser| {
            Ok((
                parser.field(own_fields)?,
                parser.field(parser.interface.unwrap_or(0))?,
            ))
        })
    }

    fn node(&mut self) -> Result<Option<usize>> {
        let format = self.reader.u8("a node")?;
        let named = if format & DEF == 0 {
            None
        } else {
            Some((
                self.string()?,
                read_unsigned(&mut self.reader, "a node's id")?,
            ))
        };
        if format & USE != 0 {
            return self.used_node().map(Some);
        }
        let start = self.reader.offset;
        let type_number = read_signed(&mut self.reader, "a node's type")?;
        let standard = (1..=NODE_TYPES.len() as i64)
            .contains(&type_number)
            .then(|| Kind::Standard(type_number as usize - 1));
        let kind = standard.or(self
            .types
            .get(&type_number)
            .map(|&proto| Kind::Instance(proto)));
        let [links, fields] = self.counts("a count of fields")?;
        let Some(kind) = kind else {
            return if [type_number as usize, links, fields] == [0; 3] {
                Ok(None)
            } else {
                Err(Reader::fault(
                    start,
                    format_args!("the node type {type_number} is unknown"),
                ))
            };
        };
        let mut node = Node {
            name: named.as_ref().map(|named| named.0.clone()),
            ..Node::new(kind)
        };
        let number = self.file.add(node.clone());
        self.nodes.extend(named.map(|(_, id)| (id, number)));
        let kinds: Vec<FieldType> = self
            .file
            .declarations(&node)
            .map(|field| field.kind)
            .collect();
        node.links = self.links(links, kinds.len())?;
        node.fields = self.repeat(fields, |parser| {
            parser
                .field(kinds.len())
                .and_then(|field| Ok((field, parser.value(kinds[field])?)))
        })?;
        if format & SCRIPT != 0 {
            let counts = self.counts::<3>("a count of fields")?;
            let [links] = if self.interface.is_some() {
                self.counts("a count of IS")?
            } else {
                [0]
            };
            node.declared = self.declarations(&counts, true)?;
            node.links
                .extend(self.links(links, kinds.len() + node.declared.len())?);
            let values = node
                .declared
                .iter_mut()
                .zip(kinds.len()..)
                .filter_map(|(own, field)| Some((field, own.default.take()?)));
            node.fields
                .extend(values.filter(|(field, _)| node.links.iter().all(|link| link.0 != *field)));
        }
        self.file.nodes[number] = node;
        Ok(Some(number))
    }

    fn value(&mut self, FieldType { base, many }: FieldType) -> Result<Arc<Value>> {
        let count = match (base, many) {
            (Base::Image | Base::Binary, true) => {
                return Err(
                    self.fault("there is no such field type as a list of images or of bytes")
                );
            }
            (Base::Bool, true) => read_unsigned(&mut self.reader, "a list's length")?,
            (Base::Binary, _) | (_, true) => read_count(&mut self.reader, "a list's length")?,
            _ => 1,
        };
        let reader = &mut self.reader;
        Ok(Arc::new(match base {
            Base::Bool if many => {
                let bytes = reader.take(count.div_ceil(8), "booleans")?;
                Value::Integers(
                    (0..count)
                        .map(|bit| (bytes[bit / 8] >> (7 - bit % 8) & 1).into())
                        .collect(),
                )
            }
            Base::Bool => Value::Integers(vec![(reader.u8("a boolean")? & 1).into()]),
            Base::Int32 => Value::Integers(
                (0..count)
                    .map(|_| Ok(read_unsigned(reader, "an integer")? as i32))
                    .collect::<Result<_>>()?,
            ),
            Base::Color => Value::Numbers(
                reader
                    .take(3 * count, "colours")?
                    .iter()
                    .map(|&byte| f64::from(byte) / 255.0)
                    .collect(),
            ),
            Base::Time => Value::Numbers(
                reader
                    .items(count, "times")?
                    .iter()
                    .map(|&bytes| f64::from_be_bytes(bytes))
                    .collect(),
            ),
            Base::Binary => Value::Bytes(reader.take(count, "binary data")?.to_vec()),
            Base::String => Value::Texts(self.repeat(count, Self::string)?),
            Base::Node => Value::Nodes(
                self.repeat(count, Self::node)?
                    .into_iter()
                    .flatten()
                    .collect(),
            ),
            Base::Image => {
                let head: Vec<i32> = (0..3)
                    .map(|_| Ok(read_unsigned(reader, "an image's size")? as i32))
                    .collect::<Result<_>>()?;
                let pixels = image_pixels(&head).ok_or_else(|| {
                    Reader::fault(
                        reader.offset,
                        "the image's size or number of components is impossible",
                    )
                })?;
                let bytes = reader
                    .take(pixels * head[2] as usize, "an image")?
                    .chunks(head[2].max(1) as usize);
                Value::Integers(
                    head.into_iter()
                        .chain(bytes.map(|pixel| {
                            pixel
                                .iter()
                                .fold(0, |all, &byte| all << 8 | i32::from(byte))
                        }))
                        .collect(),
                )
            }
            _ => Value::Numbers(
                reader
                    .items(count * base.width(), "numbers")?
                    .iter()
                    .map(|&bytes| f32::from_be_bytes(bytes).into())
                    .collect(),
            ),
        }))
    }
}
