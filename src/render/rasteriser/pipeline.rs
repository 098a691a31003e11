//! A pipeline's two programs. Reading vertices, interpolating and packing the colour are part of them.

use wgpu::naga::{
    self, Binding, BuiltIn, Function, Handle, Module, ScalarKind, ShaderStage, Type, TypeInner,
};
use wgpu::{VertexAttribute, VertexFormat};

use super::graph::{Graph, Id, Input};
use super::operation::Operation::*;
use super::program::Program;
use super::statements::{Outcome, translate};
use super::value::{Value, unsupported};
use crate::base::error::{Error, Result};
use crate::render::pipeline_state::{Blend, PipelineState};

/// A shaded vertex is a row of words. It starts with its place in pixels, first snapped to the
/// subpixel grid and then as it is. Its varyings come after these columns.
pub const SNAPPED_COLUMN: usize = 0;
pub const PLACE_COLUMN: usize = 2;
pub const DEPTH_COLUMN: usize = 4;
pub const INVERSE_W_COLUMN: usize = 5;
pub const FIRST_VARYING_COLUMN: usize = 6;

const COMPONENTS_PER_LOCATION: usize = 4;

pub struct Pipeline {
    pub state: PipelineState,
    /// Its outputs are the clip position, and then the varyings that the fragments use.
    pub(super) vertex: Program,
    pub(super) fragment: Program,
    /// Registers of the fragment program. The colour is in four if it is blended, and else packed
    /// in one.
    pub(super) colour: Vec<usize>,
    pub(super) discard: Option<usize>,
    pub(super) depth: Option<usize>,
    pub(super) row_words: usize,
}

impl Pipeline {
    pub fn new(state: PipelineState) -> Result<Self> {
        let module = naga::front::wgsl::parse_str(&state.source).map_err(Error::wrapping)?;
        let mut graph = Graph::default();
        let function = entry_point(&module, ShaderStage::Fragment, Some(state.fragment_entry))?;
        let interpolation = Interpolation::new(&mut graph);
        let outcome = translate_entry(&mut graph, &module, function, &mut |graph, binding, ty| {
            interpolation.input(graph, &module, binding, ty)
        })?;
        let results = bound_results(&module, function, &outcome);
        let colour = find(&results, |binding| location_of(binding) == Some(0))
            .ok_or_else(|| unsupported("a fragment with no colour"))?;
        let colour = colour_outputs(&mut graph, &state, colour.scalars()?);
        let depth = find(&results, |binding| {
            *binding == Binding::BuiltIn(BuiltIn::FragDepth)
        })
        .map(Value::leaves)
        .unwrap_or_default();
        let discard = Some(outcome.is_discarded).filter(|&id| graph.constant(id) != Some(0));
        let mut fragment = Program::new(&graph, &[&colour, discard.as_slice(), &depth].concat());
        let varyings = pack_varyings(&mut fragment);

        let mut outputs = fragment.outputs.iter().copied();
        Ok(Self {
            vertex: vertex_program(&module, &state, &varyings)?,
            colour: outputs.by_ref().take(colour.len()).collect(),
            discard: discard.and_then(|_| outputs.next()),
            depth: outputs.next(),
            row_words: FIRST_VARYING_COLUMN + varyings.len(),
            fragment,
            state,
        })
    }
}

fn entry_point<'a>(
    module: &'a Module,
    stage: ShaderStage,
    name: Option<&str>,
) -> Result<&'a Function> {
    let mut entries = module.entry_points.iter();
    let found =
        entries.find(|entry| entry.stage == stage && name.is_none_or(|name| entry.name == name));
    Ok(&found.ok_or_else(|| unsupported(name))?.function)
}

fn location_of(binding: &Binding) -> Option<usize> {
    match *binding {
        Binding::Location { location, .. } => Some(location as usize),
        Binding::BuiltIn(_) => None,
    }
}

type MakeInput<'a> = dyn FnMut(&mut Graph, &Binding, Handle<Type>) -> Result<Value> + 'a;

fn translate_entry(
    graph: &mut Graph,
    module: &Module,
    function: &Function,
    input: &mut MakeInput,
) -> Result<Outcome> {
    let mut bound = |binding: &Option<Binding>, ty: Handle<Type>| {
        input(graph, binding.as_ref().ok_or_else(|| unsupported(ty))?, ty)
    };
    let mut arguments: Vec<Value> = Vec::new();
    for argument in &function.arguments {
        arguments.push(match &module.types[argument.ty].inner {
            TypeInner::Struct { members, .. } => {
                let parts = members
                    .iter()
                    .map(|member| bound(&member.binding, member.ty));
                Value::Parts(parts.collect::<Result<_>>()?)
            }
            _ => bound(&argument.binding, argument.ty)?,
        });
    }
    translate(graph, module, function, arguments)
}

fn bound_results<'a>(
    module: &'a Module,
    function: &'a Function,
    outcome: &'a Outcome,
) -> Vec<(&'a Binding, &'a Value)> {
    let (Some(declared), Some(value)) = (&function.result, &outcome.result) else {
        return Vec::new();
    };
    match (&module.types[declared.ty].inner, value) {
        (TypeInner::Struct { members, .. }, Value::Parts(parts)) => members
            .iter()
            .flat_map(|member| &member.binding)
            .zip(parts)
            .collect(),
        _ => declared.binding.iter().zip([value]).collect(),
    }
}

fn find<'a>(
    results: &[(&Binding, &'a Value)],
    is_wanted: impl Fn(&Binding) -> bool,
) -> Option<&'a Value> {
    let found = results.iter().find(|(binding, _)| is_wanted(binding));
    found.map(|&(_, value)| value)
}

/// Gives the varyings that are read the next columns of a row. Returns the component of each, counted
/// through all locations.
fn pack_varyings(fragment: &mut Program) -> Vec<usize> {
    let mut varyings: Vec<usize> = Vec::new();
    for (input, _) in &mut fragment.inputs {
        if let Input::Corner { column, .. } = input
            && let Some(component) = column.checked_sub(FIRST_VARYING_COLUMN)
        {
            if !varyings.contains(&component) {
                varyings.push(component);
            }
            *column = FIRST_VARYING_COLUMN
                + varyings
                    .iter()
                    .take_while(|&&known| known != component)
                    .count();
        }
    }
    varyings
}

fn vertex_program(module: &Module, state: &PipelineState, varyings: &[usize]) -> Result<Program> {
    let mut graph = Graph::default();
    let function = entry_point(module, ShaderStage::Vertex, None)?;
    let outcome = translate_entry(&mut graph, module, function, &mut |graph, binding, ty| {
        let components: Vec<Id> = match *binding {
            Binding::BuiltIn(BuiltIn::VertexIndex) => vec![graph.input(Input::VertexIndex)],
            Binding::BuiltIn(BuiltIn::InstanceIndex) => Vec::new(),
            Binding::Location { location, .. } => {
                attribute(graph, &state.attributes[location as usize])?
            }
            ref other => return Err(unsupported(other)),
        };
        let zero = graph.bits(0);
        Value::of_type(module, ty, 0, &mut |component| {
            components.get(component).copied().unwrap_or(zero)
        })
    })?;
    let results = bound_results(module, function, &outcome);
    let position = find(&results, |binding| {
        matches!(binding, Binding::BuiltIn(BuiltIn::Position { .. }))
    });
    let mut outputs: Vec<Id> = position.map(Value::leaves).unwrap_or_default();
    for component in varyings {
        let location = Some(component / COMPONENTS_PER_LOCATION);
        let value = find(&results, |binding| location_of(binding) == location)
            .ok_or_else(|| unsupported(location))?;
        outputs.push(value.leaves()[component % COMPONENTS_PER_LOCATION]);
    }
    Ok(Program::new(&graph, &outputs))
}

fn attribute(graph: &mut Graph, attribute: &VertexAttribute) -> Result<Vec<Id>> {
    use VertexFormat::*;
    let first = attribute.offset as usize / size_of::<u32>();
    let field_bits: [u32; 4] = match attribute.format {
        Float32 | Float32x2 | Float32x3 | Float32x4 => {
            let words = first..first + attribute.format.size() as usize / size_of::<u32>();
            return Ok(words
                .map(|word| graph.input(Input::VertexWord(word)))
                .collect());
        }
        Unorm8x4 => [8, 8, 8, 8],
        Unorm10_10_10_2 => [10, 10, 10, 2],
        other => return Err(unsupported(other)),
    };
    let mut rest = graph.input(Input::VertexWord(first));
    let field = |bits: u32| {
        let greatest = (1 << bits) - 1;
        let integer = graph.with_bits(And, rest, greatest);
        rest = graph.with_bits(ShiftRight, rest, bits);
        let float = graph.unary(FromSigned, integer);
        graph.with_float(Multiply, float, (greatest as f32).recip())
    };
    Ok(field_bits.map(field).into())
}

fn colour_outputs(
    graph: &mut Graph,
    state: &PipelineState,
    [red, green, blue, alpha]: [Id; 4],
) -> Vec<Id> {
    match state.blend {
        Blend::Nothing => Vec::new(),
        Blend::Over | Blend::Multiply => vec![red, green, blue, alpha],
        Blend::Replace => {
            let mut colour = [red, green, blue];
            if state.format.is_srgb() {
                colour = colour.map(|linear| srgb_from_linear(graph, linear));
            }
            let none = graph.bits(0);
            let channels = colour.into_iter().chain([alpha]);
            vec![channels.fold(none, |bytes, share| graph.binary(PushByte, bytes, share))]
        }
    }
}

fn srgb_from_linear(graph: &mut Graph, linear: Id) -> Id {
    let [exponent, scale, offset] = [1.0 / 2.4, 1.055, -0.055].map(|value| graph.float(value));
    let power = graph.power(linear, exponent);
    let bright = graph.multiply_add(power, scale, offset);
    let dark = graph.with_float(Multiply, linear, 12.92);
    let is_dark = graph.with_float(LessOrEqual, linear, 0.003_130_8);
    graph.select(is_dark, dark, bright)
}

/// Where the middle of a fragment's pixel lies in its triangle.
struct Interpolation {
    middle: [Id; 2],
    /// Twice the triangle's, in pixels. It is negative for a front face, since rows run down.
    area: Id,
    /// Each corner's share of that.
    parts: [Id; 3],
    /// The sum of the parts, each divided by its corner's w.
    weight: Id,
    /// The shares of the second and third corners, in perspective.
    shares: [Id; 2],
}

fn at_corners(graph: &mut Graph, column: usize) -> [Id; 3] {
    [0, 1, 2].map(|corner| graph.input(Input::Corner { corner, column }))
}

impl Interpolation {
    fn new(graph: &mut Graph) -> Self {
        let middle = [0, 1].map(|axis| {
            let pixel = graph.input(Input::Pixel { axis });
            let edge = graph.unary(FromSigned, pixel);
            graph.with_float(Add, edge, 0.5)
        });
        let [x, y] = [0, 1].map(|axis| at_corners(graph, PLACE_COLUMN + axis));
        let [to_second, to_third, to_middle] =
            [[x[1], y[1]], [x[2], y[2]], middle].map(|[across, down]| {
                [
                    graph.binary(Subtract, across, x[0]),
                    graph.binary(Subtract, down, y[0]),
                ]
            });
        let area = graph.determinant(to_second, to_third);
        let second = graph.determinant(to_middle, to_third);
        let third = graph.determinant(to_second, to_middle);
        let both = graph.binary(Add, second, third);
        let parts = [graph.binary(Subtract, area, both), second, third];

        let inverse_w = at_corners(graph, INVERSE_W_COLUMN);
        let weight = graph.dot(&parts, &inverse_w);
        let one = graph.float(1.0);
        let per_weight = graph.binary(Divide, one, weight);
        let shares = [1, 2].map(|corner| {
            let own = graph.binary(Multiply, parts[corner], inverse_w[corner]);
            graph.binary(Multiply, own, per_weight)
        });
        Self {
            middle,
            area,
            parts,
            weight,
            shares,
        }
    }

    /// By differences from the first corner, so that a value that all three have comes out exactly.
    fn varying(&self, graph: &mut Graph, component: usize) -> Id {
        let [first, second, third] = at_corners(graph, FIRST_VARYING_COLUMN + component);
        let changes = [second, third].map(|corner| graph.binary(Subtract, corner, first));
        let change = graph.dot(&changes, &self.shares);
        graph.binary(Add, change, first)
    }

    fn input(
        &self,
        graph: &mut Graph,
        module: &Module,
        binding: &Binding,
        ty: Handle<Type>,
    ) -> Result<Value> {
        match *binding {
            Binding::BuiltIn(BuiltIn::Position { .. }) => {
                let depths = at_corners(graph, DEPTH_COLUMN);
                let depth_sum = graph.dot(&self.parts, &depths);
                let [depth, inverse_w] =
                    [depth_sum, self.weight].map(|sum| graph.binary(Divide, sum, self.area));
                Ok(Value::vector(
                    [self.middle[0], self.middle[1], depth, inverse_w],
                    ScalarKind::Float,
                ))
            }
            Binding::BuiltIn(BuiltIn::FrontFacing) => Ok(Value::Scalar(
                graph.with_float(Less, self.area, 0.0),
                ScalarKind::Bool,
            )),
            Binding::Location {
                location,
                interpolation,
                ..
            } => {
                let first = location as usize * COMPONENTS_PER_LOCATION;
                Value::of_type(
                    module,
                    ty,
                    first as u32,
                    &mut |component| match interpolation {
                        Some(naga::Interpolation::Flat) => {
                            at_corners(graph, FIRST_VARYING_COLUMN + component)[0]
                        }
                        _ => self.varying(graph, component),
                    },
                )
            }
            ref other => Err(unsupported(other)),
        }
    }
}
