//! Gives parsed terms their meaning: looks up names and builds graph nodes.

use std::collections::HashMap;
use std::f64::consts::PI;

use super::functions::{self, elementwise};
use super::graph::{Graph, Id, Matrix, transposed};
use super::operators::Unary;
use super::parser::{Action, Axis, Term, parse, parse_chain};
use super::{Mistake, indexing};
use crate::error::suggest;

#[derive(Clone, Debug)]
pub enum Value {
    Scalar(Id),
    Vector(Id),
    /// Matrices hold data only; they never depend on the variables.
    Matrix(Matrix),
}

impl Value {
    pub fn describe(&self, graph: &Graph) -> String {
        match self {
            Self::Scalar(_) => "a single number".into(),
            Self::Vector(id) => format!("a vector of length {}", graph.len(*id)),
            Self::Matrix(m) => format!("a {} by {} matrix", m.nrows(), m.ncols()),
        }
    }

    /// The value as a whole number that does not depend on the variables.
    pub fn whole(&self, graph: &Graph, role: &str) -> Result<i64, String> {
        let Self::Scalar(id) = self else {
            return Err(format!("{role} must be a whole number, not {}", self.describe(graph)));
        };
        match graph.as_constant(*id) {
            Some(value) if value.fract() == 0.0 => Ok(value.clamp(-1e15, 1e15) as i64),
            Some(value) => Err(format!("{role} must be a whole number, not {value}")),
            None => Err(format!("{role} cannot depend on the variables")),
        }
    }

    /// The first element that is known now and is not finite.
    fn flaw(&self, graph: &Graph) -> Option<f64> {
        match self {
            Self::Matrix(matrix) => matrix.iter().copied().find(|v| !v.is_finite()),
            Self::Scalar(id) | Self::Vector(id) if graph.is_fixed(*id) => {
                (0..graph.len(*id)).map(|i| graph.element(*id, i)).find(|v| !v.is_finite())
            }
            _ => None,
        }
    }
}

/// One relation of a constraint.
pub struct Link {
    /// What must be at most zero, or zero. It is a scalar or a vector that depends on the variables.
    pub excess: Value,
    pub equality: bool,
}

/// The names defined so far, and the graph that their formulas share.
#[derive(Default)]
pub struct Scope {
    pub graph: Graph,
    names: HashMap<String, Value>,
}

impl Scope {
    pub fn contains(&self, name: &str) -> bool {
        self.names.contains_key(name)
    }

    pub fn define(&mut self, name: &str, value: Value) {
        self.names.insert(name.to_owned(), value);
    }

    pub fn formula(&mut self, text: &str) -> Result<Value, Mistake> {
        Ok(self.values(parse(text)?)?.pop().expect("a parsed formula leaves one value"))
    }

    /// The relations of a constraint, from left to right.
    pub fn constraint(&mut self, text: &str) -> Result<Vec<Link>, Mistake> {
        let (terms, relations) = parse_chain(text)?;
        let sides = self.values(terms)?;
        let mut links = Vec::new();
        for ((sign, span), pair) in relations.into_iter().zip(sides.windows(2)) {
            let mut pair = pair.to_vec();
            if sign.starts_with('>') {
                pair.reverse();
            }
            let excess = functions::infix(&mut self.graph, "-", &pair);
            let excess = excess.map_err(|message| Mistake::new(span.clone(), message))?;
            if !matches!(excess, Value::Scalar(id) | Value::Vector(id) if !self.graph.is_fixed(id)) {
                return Err(Mistake::new(span, "no variable enters this relation"));
            }
            links.push(Link { excess, equality: sign.starts_with('=') });
        }
        Ok(links)
    }

    fn values(&mut self, terms: Vec<Term>) -> Result<Vec<Value>, Mistake> {
        let mut stack: Vec<Value> = Vec::new();
        for term in terms {
            let operands = stack.split_off(stack.len() - arity(&term.action));
            let fail = |message| Mistake::new(term.span.clone(), message);
            let value = self.apply(&term.action, &operands).map_err(fail)?;
            self.graph.check_limits(0).map_err(fail)?;
            let computed = !term.conditional && !operands.is_empty();
            if let Some(flaw) = computed.then(|| value.flaw(&self.graph)).flatten()
                && operands.iter().all(|operand| operand.flaw(&self.graph).is_none())
            {
                return Err(fail(format!("this gives {flaw}, which is not a finite number")));
            }
            stack.push(value);
        }
        Ok(stack)
    }

    fn apply(&mut self, action: &Action, operands: &[Value]) -> Result<Value, String> {
        let graph = &mut self.graph;
        match (action, operands) {
            (Action::Number(value), _) => Ok(Value::Scalar(graph.constant(*value))),
            (Action::Name(name), _) => self.look_up(name),
            (Action::Negate, _) => elementwise(graph, operands, |g, a| g.unary(Unary::Neg, a[0])),
            (Action::Transpose, [Value::Matrix(matrix)]) => {
                graph.reserve(matrix.len())?;
                Ok(Value::Matrix(transposed(matrix)))
            }
            (Action::Transpose, _) => Ok(operands[0].clone()),
            (Action::Infix(sign), _) => functions::infix(graph, sign, operands),
            (Action::Call(name, _), _) if self.names.contains_key(*name) && !functions::has(name) => {
                Err(format!("`{name}` is not a function; index with `[ ]`, or multiply with `*`"))
            }
            (Action::Call(name, _), _) => functions::call(graph, name, operands),
            (Action::Subscript(axes), _) => indexing::subscript(graph, &operands[0], axes, &operands[1..]),
        }
    }

    fn look_up(&mut self, name: &str) -> Result<Value, String> {
        match (self.names.get(name), name) {
            (Some(value), _) => Ok(value.clone()),
            (None, "pi" | "π") => Ok(Value::Scalar(self.graph.constant(PI))),
            (None, "inf") => Ok(Value::Scalar(self.graph.constant(f64::INFINITY))),
            (None, "e") => Err("unknown name `e`; write powers of e as `exp(...)`".into()),
            _ if functions::has(name) => Err(format!("`{name}` is a function; write `{name}(...)`")),
            _ => {
                let known = self.names.keys().map(String::as_str).chain(["pi"]);
                Err(format!("unknown name `{name}`{}", suggest(name, known)))
            }
        }
    }
}

fn arity(action: &Action) -> usize {
    let numbers = |axis: &Axis| match axis {
        Axis::Index => 1,
        Axis::Range(written) => written.iter().filter(|&&part| part).count(),
    };
    match action {
        Action::Number(_) | Action::Name(_) => 0,
        Action::Negate | Action::Transpose => 1,
        Action::Infix(_) => 2,
        Action::Call(_, count) => *count,
        Action::Subscript(axes) => 1 + axes.iter().map(numbers).sum::<usize>(),
    }
}
