//! Translating a function's statements. Calls are inlined and loops unrolled. Both sides of a branch
//! are run unless its condition is constant, and what they store is then chosen between.

use wgpu::naga::{Block, Expression, Function, Handle, Module, Statement, SwitchCase, SwitchValue};

use super::graph::{Graph, Id};
use super::operation::{Operation, TRUE};
use super::value::{Value, unsupported};
use crate::base::error::Result;

const MOST_TURNS: usize = 64;

/// How a block ends.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Flow {
    Onward,
    Break,
    Return,
}

/// One call of a function.
pub struct Call<'a> {
    pub graph: &'a mut Graph,
    pub module: &'a Module,
    pub function: &'a Function,
    pub arguments: Vec<Value>,
    pub locals: Vec<Value>,
    /// By expression, as of when it was last emitted.
    pub emitted: Vec<Option<Value>>,
    /// Whether a lane has come this way, since the call began.
    is_reached: Id,
    is_discarded: Id,
    /// Each with the condition on which it is reached.
    returns: Vec<(Id, Value)>,
}

pub struct Outcome {
    pub result: Option<Value>,
    pub is_discarded: Id,
}

pub fn translate(
    graph: &mut Graph,
    module: &Module,
    function: &Function,
    arguments: Vec<Value>,
) -> Result<Outcome> {
    let mut call = Call {
        is_reached: graph.bits(TRUE),
        is_discarded: graph.bits(0),
        graph,
        module,
        function,
        arguments,
        locals: Vec::new(),
        emitted: vec![None; function.expressions.len()],
        returns: Vec::new(),
    };
    for (_, variable) in function.local_variables.iter() {
        let initial = match variable.init {
            Some(expression) => call.value(expression)?,
            None => call.zero(variable.ty)?,
        };
        call.locals.push(initial);
    }
    call.block(&function.body)?;

    let mut result = call.returns.pop().map(|(_, value)| value);
    while let (Some((condition, earlier)), Some(later)) = (call.returns.pop(), &result) {
        result = Some(call.either(condition, &earlier, later)?);
    }
    Ok(Outcome {
        result,
        is_discarded: call.is_discarded,
    })
}

impl Call<'_> {
    fn block(&mut self, block: &Block) -> Result<Flow> {
        for statement in block.iter() {
            let flow = self.statement(statement)?;
            if flow != Flow::Onward {
                return Ok(flow);
            }
        }
        Ok(Flow::Onward)
    }

    fn statement(&mut self, statement: &Statement) -> Result<Flow> {
        match *statement {
            Statement::Block(ref block) => return self.block(block),
            Statement::If {
                condition,
                ref accept,
                ref reject,
            } => {
                let [condition] = self.value(condition)?.scalars()?;
                return self.branch(condition, accept, reject);
            }
            Statement::Switch {
                selector,
                ref cases,
            } => return self.switch(selector, cases),
            Statement::Loop {
                ref body,
                ref continuing,
                break_if: None,
            } => {
                return self.unroll(body, continuing);
            }
            Statement::Break => return Ok(Flow::Break),
            Statement::Return { value } => {
                if let Some(value) = value {
                    let result = self.value(value)?;
                    self.returns.push((self.is_reached, result));
                }
                return Ok(Flow::Return);
            }
            Statement::Emit(ref expressions) => {
                for handle in expressions.clone() {
                    self.emitted[handle.index()] = None;
                    self.emitted[handle.index()] = Some(self.value(handle)?);
                }
            }
            Statement::Kill => self.discard_if(self.is_reached),
            Statement::Store { pointer, value } => {
                let Value::Pointer(variable, path) = self.value(pointer)? else {
                    return Err(unsupported(statement));
                };
                let stored = self.value(value)?;
                *self.locals[variable.index()].at_mut(&path)? = stored;
            }
            Statement::Call {
                function,
                ref arguments,
                result,
            } => {
                let arguments = self.values(arguments)?;
                let function = &self.module.functions[function];
                let outcome = translate(self.graph, self.module, function, arguments)?;
                let discards =
                    self.graph
                        .binary(Operation::And, self.is_reached, outcome.is_discarded);
                self.discard_if(discards);
                if let Some(result) = result {
                    self.emitted[result.index()] = outcome.result;
                }
            }
            ref other => return Err(unsupported(other)),
        }
        Ok(Flow::Onward)
    }

    fn discard_if(&mut self, condition: Id) {
        self.is_discarded = self
            .graph
            .binary(Operation::Or, self.is_discarded, condition);
    }

    fn either(&mut self, condition: Id, if_true: &Value, if_false: &Value) -> Result<Value> {
        Value::zip([if_true, if_false], &mut |[a, b], kind| {
            Ok(Value::Scalar(self.graph.select(condition, a, b), kind))
        })
    }

    fn branch(&mut self, condition: Id, accept: &Block, reject: &Block) -> Result<Flow> {
        if let Some(known) = self.graph.constant(condition) {
            return self.block(if known == TRUE { accept } else { reject });
        }
        let reached_before = self.is_reached;
        let locals_before = self.locals.clone();
        self.is_reached = self.graph.binary(Operation::And, reached_before, condition);
        let accepted = self.block(accept)?;
        let accepted_locals = std::mem::replace(&mut self.locals, locals_before);
        let contrary = self.graph.not(condition);
        self.is_reached = self.graph.binary(Operation::And, reached_before, contrary);
        let rejected = self.block(reject)?;
        match (accepted, rejected) {
            (Flow::Return, Flow::Onward | Flow::Return) => Ok(rejected),
            (Flow::Onward, Flow::Onward) => {
                // An earlier return goes before a later one, so its lanes need not be left out.
                self.is_reached = reached_before;
                let rejected_locals = std::mem::take(&mut self.locals);
                for (if_true, if_false) in accepted_locals.iter().zip(&rejected_locals) {
                    let merged = self.either(condition, if_true, if_false)?;
                    self.locals.push(merged);
                }
                Ok(Flow::Onward)
            }
            other => Err(unsupported(other)),
        }
    }

    fn switch(&mut self, selector: Handle<Expression>, cases: &[SwitchCase]) -> Result<Flow> {
        let chosen = SwitchValue::U32(self.constant(selector)?);
        let case = |value: SwitchValue| cases.iter().find(|case| case.value == value);
        match case(chosen).or(case(SwitchValue::Default)) {
            Some(case) if !case.fall_through => {
                let flow = self.block(&case.body)?;
                Ok(if flow == Flow::Break {
                    Flow::Onward
                } else {
                    flow
                })
            }
            other => Err(unsupported(other)),
        }
    }

    fn unroll(&mut self, body: &Block, continuing: &Block) -> Result<Flow> {
        for _ in 0..MOST_TURNS {
            match self.block(body)? {
                Flow::Onward => self.block(continuing)?,
                Flow::Break => return Ok(Flow::Onward),
                Flow::Return => return Ok(Flow::Return),
            };
        }
        Err(unsupported("so long a loop"))
    }
}
