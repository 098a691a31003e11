//! VRML 1.0, as far as terrain uses it, turned into the nodes of VRML97. In 1.0, nodes set a state
//! for later shapes.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::lexer::Lexer;
use super::model::{Base, FieldType, File, Node, Value};
use super::text::plain_value;
use crate::base::error::{Result, fail};
use crate::base::limits::{GRAPH_DEPTH, MADE_NODES};

/// Nodes that hold others, and whether the state is restored after them.
const GROUPS: [(&str, bool); 3] = [("Separator", true), ("WWWAnchor", true), ("Group", false)];
const PROPERTIES: &str = "Coordinate3 TextureCoordinate2 Texture2 Material ShapeHints Normal NormalBinding Info IndexedFaceSet Transform Translation Rotation Scale";
/// These do not change the terrain.
const IGNORED: &str = "PerspectiveCamera OrthographicCamera DirectionalLight PointLight SpotLight MaterialBinding FontStyle";

#[derive(Default)]
struct OldNode {
    kind: String,
    fields: HashMap<String, Arc<Value>>,
    children: Vec<Rc<OldNode>>,
}

impl OldNode {
    fn field(&self, old: &str, new: &'static str) -> Option<(&'static str, Arc<Value>)> {
        Some((new, self.fields.get(old)?.clone()))
    }

    fn says(&self, field: &str, word: &str) -> bool {
        self.fields
            .get(field)
            .is_some_and(|value| value.texts() == [word])
    }
}

/// The last node of each kind, and the transforms in force, outermost first.
#[derive(Clone, Default)]
struct State {
    properties: HashMap<String, (Rc<OldNode>, Option<Arc<Value>>)>,
    transforms: Vec<Node>,
}

struct Reader<'a> {
    lexer: Lexer<'a>,
    names: HashMap<String, Rc<OldNode>>,
    file: File,
    runs: usize,
}

pub fn parse(bytes: &[u8]) -> Result<File> {
    let mut reader = Reader {
        lexer: Lexer { bytes, offset: 0 },
        names: HashMap::new(),
        file: File {
            is_version_1: true,
            ..File::default()
        },
        runs: 0,
    };
    let mut state = State::default();
    while reader.lexer.peek().is_some() {
        let node = reader.node(0)?;
        reader.run(&node, &mut state, 0)?;
    }
    Ok(reader.file)
}

fn field_type(kind: &str, field: &str) -> Option<Base> {
    Some(match field {
        "point" if kind == "TextureCoordinate2" => Base::Vec2f,
        "point" | "vector" | "translation" | "scaleFactor" | "center" => Base::Vec3f,
        "rotation" | "scaleOrientation" => Base::Rotation,
        "diffuseColor" | "emissiveColor" => Base::Color,
        "coordIndex" | "textureCoordIndex" | "normalIndex" => Base::Int32,
        "creaseAngle" => Base::Float,
        "image" => Base::Image,
        "filename" | "string" | "wrapS" | "wrapT" | "vertexOrdering" | "faceType" | "value" => {
            Base::String
        }
        _ => return None,
    })
}

fn switch(on: bool) -> Arc<Value> {
    Value::Integers(vec![on.into()]).into()
}

impl Reader<'_> {
    fn node(&mut self, depth: usize) -> Result<Rc<OldNode>> {
        let lexer = &mut self.lexer;
        if depth > GRAPH_DEPTH {
            return Err(lexer.fault(format_args!(
                "nodes are nested too deeply: the limit is {GRAPH_DEPTH}"
            )));
        } else if lexer.eat_word("USE") {
            let name = lexer.name()?;
            return self
                .names
                .get(&*name)
                .cloned()
                .ok_or_else(|| lexer.fault(format_args!("USE of '{name}', which no DEF names")));
        }
        let name = lexer.eat_word("DEF").then(|| lexer.name()).transpose()?;
        let mut node = OldNode {
            kind: lexer.word()?.into_owned(),
            ..OldNode::default()
        };
        let among = |list: &str| list.split(' ').any(|kind| kind == node.kind);
        if among(PROPERTIES) || GROUPS.iter().any(|group| group.0 == node.kind) {
            self.lexer.expect(b'{')?;
            while !self.lexer.eat(b'}') {
                self.member(&mut node, depth)?;
            }
        } else {
            let fault = format!("VRML 1.0's {} is not read", node.kind);
            if !among(IGNORED)
                && self.file.faults.len() < 100
                && self.file.faults.iter().all(|known| known.1 != fault)
            {
                self.file.faults.push((self.lexer.place(), fault));
            }
            self.lexer.expect(b'{')?;
            self.lexer.offset -= 1;
            self.lexer.skip_block()?;
        }
        let node = Rc::new(node);
        self.names
            .extend(name.map(|name| (name.into_owned(), node.clone())));
        Ok(node)
    }

    fn member(&mut self, node: &mut OldNode, depth: usize) -> Result<()> {
        let start = self.lexer.offset;
        let word = self.lexer.word()?;
        if word == "DEF" || word == "USE" || self.lexer.peek() == Some(b'{') {
            self.lexer.offset = start;
            return self.node(depth + 1).map(|child| node.children.push(child));
        }
        let value = match field_type(&node.kind, &word) {
            None => return self.lexer.skip_value(),
            Some(Base::String) if self.lexer.peek() != Some(b'"') => {
                Value::Texts(vec![self.lexer.name()?.into_owned()])
            }
            Some(base) => plain_value(
                &mut self.lexer,
                FieldType {
                    base,
                    many: ["point", "vector"].contains(&&*word)
                        || matches!(base, Base::Color | Base::Int32),
                },
            )?,
        };
        node.fields.insert(word.into_owned(), value.into());
        Ok(())
    }

    fn run(&mut self, node: &Rc<OldNode>, state: &mut State, depth: usize) -> Result<()> {
        self.runs += 1;
        if depth > GRAPH_DEPTH || state.transforms.len() > GRAPH_DEPTH - 8 {
            fail!(
                OverLimit,
                "nodes or transforms are nested too deeply: the limit is {GRAPH_DEPTH}"
            );
        } else if self.runs.max(self.file.nodes.len()) > MADE_NODES {
            fail!(
                OverLimit,
                "with each use counted, there are more than {MADE_NODES} nodes"
            );
        }
        let first = |name: &'static str| {
            node.fields.get(name).and_then(|colours| {
                Some((
                    name,
                    Value::Numbers(colours.numbers().get(..3)?.to_vec()).into(),
                ))
            })
        };
        let repeats = [("repeatS", "wrapS"), ("repeatT", "wrapT")]
            .map(|(new, old)| Some((new, switch(!node.says(old, "CLAMP")))));
        let made = match &*node.kind {
            kind if let Some((_, restores)) = GROUPS.iter().find(|group| group.0 == kind) => {
                let mut own = restores.then(|| state.clone());
                return node.children.iter().try_for_each(|child| {
                    self.run(child, own.as_mut().unwrap_or(state), depth + 1)
                });
            }
            "IndexedFaceSet" => {
                self.shape(node, state);
                None
            }
            "Transform" | "Translation" | "Rotation" | "Scale" => {
                let same = ["translation", "rotation", "scaleOrientation", "center"]
                    .map(|name| node.field(name, name));
                state.transforms.push(Node::of(
                    "Transform",
                    same.into_iter()
                        .chain([node.field("scaleFactor", "scale")])
                        .flatten(),
                ));
                None
            }
            "Info" => {
                let info = self
                    .file
                    .add(Node::of("WorldInfo", node.field("string", "info")));
                self.file.body.nodes.push(info);
                None
            }
            "Coordinate3" => Some(Node::of("Coordinate", node.field("point", "point"))),
            "TextureCoordinate2" => {
                Some(Node::of("TextureCoordinate", node.field("point", "point")))
            }
            "Normal" => Some(Node::of("Normal", node.field("vector", "vector"))),
            "Material" => Some(Node::of(
                "Material",
                ["diffuseColor", "emissiveColor"]
                    .into_iter()
                    .filter_map(first),
            )),
            "Texture2" => [
                ("filename", "ImageTexture", "url"),
                ("image", "PixelTexture", "image"),
            ]
            .into_iter()
            .find_map(|(old, kind, new)| {
                let source = node
                    .field(old, new)
                    .filter(|(_, value)| value.texts() != [""])?;
                Some(Node::of(
                    kind,
                    repeats.clone().into_iter().flatten().chain([source]),
                ))
            }),
            _ => None,
        };
        state.properties.insert(
            node.kind.clone(),
            (node.clone(), made.map(|made| self.file.child(made))),
        );
        Ok(())
    }

    fn shape(&mut self, node: &OldNode, state: &State) {
        let made =
            |kind: &str, field: &'static str| Some((field, state.properties.get(kind)?.1.clone()?));
        let old = |kind: &str| {
            state
                .properties
                .get(kind)
                .map(|found| found.0.clone())
                .unwrap_or_default()
        };
        let hints = old("ShapeHints");
        let binding = old("NormalBinding");
        let per_face = [
            "PER_FACE",
            "PER_FACE_INDEXED",
            "PER_PART",
            "PER_PART_INDEXED",
        ]
        .iter()
        .any(|word| binding.says("value", word));
        let listed = |old: &str, new: &'static str| {
            node.field(old, new)
                .filter(|(_, indices)| indices.integers() != [-1])
        };
        let in_order = || {
            let corners = node.fields.get("coordIndex")?.integers().iter();
            let numbered = corners.scan(0, |next, &index| {
                Some(if index < 0 {
                    -1
                } else {
                    std::mem::replace(next, *next + 1)
                })
            });
            binding
                .says("value", "PER_VERTEX")
                .then(|| ("normalIndex", Value::Integers(numbered.collect()).into()))
        };
        let fields = [
            made("Coordinate3", "coord"),
            made("TextureCoordinate2", "texCoord"),
            made("Normal", "normal").filter(|_| !binding.says("value", "OVERALL")),
            node.field("coordIndex", "coordIndex"),
            listed("textureCoordIndex", "texCoordIndex"),
            in_order().or_else(|| listed("normalIndex", "normalIndex")),
            hints
                .field("creaseAngle", "creaseAngle")
                .or(Some(("creaseAngle", Value::Numbers(vec![0.5]).into()))),
            Some(("normalPerVertex", switch(!per_face))),
            Some(("ccw", switch(!hints.says("vertexOrdering", "CLOCKWISE")))),
            Some((
                "convex",
                switch(!hints.says("faceType", "UNKNOWN_FACE_TYPE")),
            )),
            Some(("solid", switch(false))),
        ];
        let file = &mut self.file;
        let material = made("Material", "material")
            .unwrap_or_else(|| ("material", file.child(Node::of("Material", []))));
        let appearance = file.child(Node::of(
            "Appearance",
            [material].into_iter().chain(made("Texture2", "texture")),
        ));
        let geometry = file.child(Node::of("IndexedFaceSet", fields.into_iter().flatten()));
        let mut top = file.add(Node::of(
            "Shape",
            [("appearance", appearance), ("geometry", geometry)],
        ));
        for mut transform in state.transforms.iter().rev().cloned() {
            transform.fields.extend(
                Node::of("Transform", [("children", Value::Nodes(vec![top]).into())]).fields,
            );
            top = file.add(transform);
        }
        file.body.nodes.push(top);
    }
}
