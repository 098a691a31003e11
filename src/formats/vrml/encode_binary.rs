//! Writing IBM's binary draft.

use std::collections::HashSet;

use super::binary::{DEF, HEADER, SCRIPT, USE};
use super::encode_text::nodes_needing_names;
use super::model::{Access, Base, Body, Declaration, FieldType, File, Kind, Value};
use super::varint::{write_signed, write_unsigned};

pub struct Writer<'a> {
    file: &'a File,
    pub out: Vec<u8>,
    needs_name: HashSet<usize>,
    written: HashSet<usize>,
    in_proto: bool,
    /// The furthest that 32 bits have moved a coordinate.
    pub worst_rounding: f64,
}

/// The start of a file that has this many nodes and nothing else.
pub fn head(nodes: usize) -> Vec<u8> {
    let mut out = HEADER.to_vec();
    for count in [0, 0, nodes, 0] {
        write_unsigned(&mut out, count);
    }
    out
}

impl<'a> Writer<'a> {
    pub fn new(file: &'a File) -> Self {
        Self {
            file,
            out: Vec::new(),
            needs_name: nodes_needing_names(file),
            written: HashSet::new(),
            in_proto: false,
            worst_rounding: 0.0,
        }
    }

    pub fn whole(mut self) -> Self {
        self.out.extend(HEADER);
        self.body(&self.file.body);
        self
    }

    fn counts(&mut self, counts: impl IntoIterator<Item = usize>) {
        for count in counts {
            write_unsigned(&mut self.out, count);
        }
    }

    fn body(&mut self, body: &Body) {
        let file = self.file;
        let (external, own): (Vec<usize>, Vec<usize>) = body
            .protos
            .iter()
            .partition(|&&proto| file.protos[proto].urls.is_some());
        let routes: Vec<_> = body
            .routes
            .iter()
            .filter(|route| route.iter().all(|end| self.needs_name.contains(&end.0)))
            .collect();
        self.counts([external.len(), own.len(), body.nodes.len(), routes.len()]);
        for number in external.into_iter().chain(own) {
            let proto = &file.protos[number];
            write_signed(&mut self.out, -1 - number as i64);
            self.string(&proto.name);
            self.counts(Access::ALL.map(|access| {
                proto
                    .interface
                    .iter()
                    .filter(|field| field.access == access)
                    .count()
            }));
            for field in &proto.interface {
                self.declaration(field, field.default.as_deref());
            }
            if let Some(urls) = &proto.urls {
                self.value(
                    FieldType {
                        base: Base::String,
                        many: true,
                    },
                    &Value::Texts(urls.clone()),
                );
            } else {
                let outer = std::mem::replace(&mut self.in_proto, true);
                self.body(&proto.body);
                self.in_proto = outer;
            }
        }
        for &node in &body.nodes {
            self.node(node);
        }
        self.counts(
            routes
                .into_iter()
                .flatten()
                .flat_map(|&(node, field)| [node, field + 1]),
        );
    }

    fn string(&mut self, text: &str) {
        self.counts([text.chars().count()]);
        self.out.extend(text.as_bytes());
    }

    fn declaration(&mut self, field: &Declaration, value: Option<&Value>) {
        self.string(&field.name);
        write_signed(
            &mut self.out,
            (field.kind.base as i64 + 1) * if field.kind.many { -1 } else { 1 },
        );
        value.inspect(|value| self.value(field.kind, value));
    }

    pub fn node(&mut self, number: usize) {
        let file = self.file;
        let node = &self.file.nodes[number];
        if !self.written.insert(number) {
            self.out.push(USE);
            return self.counts([number]);
        }
        let is_script = node.type_name() == "Script";
        let name = node.name.clone().or_else(|| {
            self.needs_name
                .contains(&number)
                .then(|| format!("_{number}"))
        });
        self.out
            .push(if name.is_some() { DEF } else { 0 } | if is_script { SCRIPT } else { 0 });
        if let Some(name) = name {
            self.string(&name);
            self.counts([number]);
        }
        write_signed(
            &mut self.out,
            match node.kind {
                Kind::Standard(number) => number as i64 + 1,
                Kind::Instance(proto) => -1 - proto as i64,
            },
        );
        let kinds: Vec<FieldType> = file.declarations(node).map(|field| field.kind).collect();
        let standard = kinds.len() - node.declared.len();
        let (links, own_links): (Vec<(usize, usize)>, Vec<_>) =
            node.links.iter().partition(|link| link.0 < standard);
        let fields: Vec<_> = node
            .fields
            .iter()
            .filter(|field| field.0 < standard)
            .collect();
        let numbers = |links: Vec<(usize, usize)>| {
            links
                .into_iter()
                .flat_map(|(own, outer)| [own + 1, outer + 1])
        };
        self.counts(
            [links.len(), fields.len()]
                .into_iter()
                .chain(numbers(links)),
        );
        for (field, value) in fields {
            self.counts([field + 1]);
            self.value(kinds[*field], value);
        }
        if is_script {
            self.counts(Access::ALL[..3].iter().map(|&access| {
                node.declared
                    .iter()
                    .filter(|field| field.access == access)
                    .count()
            }));
            self.counts(self.in_proto.then_some(own_links.len()));
            for (field, number) in node.declared.iter().zip(standard..) {
                let blank = field.kind.blank();
                self.declaration(
                    field,
                    field
                        .access
                        .has_value()
                        .then(|| node.value(number).map_or(&blank, |value| value)),
                );
            }
            self.counts(numbers(own_links));
        }
    }

    fn value(&mut self, FieldType { base, many }: FieldType, value: &Value) {
        let count = value.integers().len()
            + value.numbers().len() / base.width()
            + value.texts().len()
            + value.nodes().len()
            + value.bytes().len();
        self.counts((many || base == Base::Binary).then_some(count));
        let integers = value.integers();
        let numbers = value.numbers().iter();
        match base {
            Base::Bool if many => self.out.extend(integers.chunks(8).map(|bits| {
                bits.iter().zip(0..).fold(0, |byte, (&bit, at): (_, u8)| {
                    byte | (bit as u8) << (7 - at)
                })
            })),
            Base::Bool => self.out.push(integers[0] as u8),
            Base::Int32 => self.counts(integers.iter().map(|&value| value as u32 as usize)),
            Base::Image => {
                self.counts(integers[..3].iter().map(|&value| value as usize));
                for pixel in integers[3..].iter() {
                    self.out
                        .extend(&pixel.to_be_bytes()[4 - integers[2] as usize..]);
                }
            }
            Base::Color => self
                .out
                .extend(numbers.map(|share| (share * 255.0).round() as u8)),
            Base::Time => self.out.extend(numbers.flat_map(|time| time.to_be_bytes())),
            Base::Binary => self.out.extend(value.bytes()),
            Base::String => {
                for text in value.texts().iter() {
                    self.string(text);
                }
            }
            Base::Node if count == 0 && !many => self.out.extend([0; 4]),
            Base::Node => {
                for &node in value.nodes().iter() {
                    self.node(node);
                }
            }
            _ => {
                let moved = numbers
                    .clone()
                    .filter(|_| base == Base::Vec3f)
                    .map(|&number| (f64::from(number as f32) - number).abs());
                self.worst_rounding = moved.fold(self.worst_rounding, f64::max);
                self.out
                    .extend(numbers.flat_map(|&number| (number as f32).to_be_bytes()));
            }
        }
    }
}
