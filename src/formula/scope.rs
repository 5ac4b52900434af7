//! Gives parsed terms their meaning: looks up names and builds graph nodes.

use std::collections::HashMap;
use std::f64::consts::{E, PI};

use super::functions::{self, Argument, broadcast};
use super::graph::{Graph, Op};
use super::indexing;
use super::labels::Labels;
use super::lookup::{DiscreteInput, Lookups};
use super::mistake::Mistake;
use super::operators::{Binary, Unary};
use super::parser::{Action, Axis, Term, parse, parse_chain};
use super::truths::{READ_AS_POSITIONS, Truths, require_condition};
use super::value::Value;
use crate::error::suggest;

const CONSTANTS: [(&str, f64); 6] = [
    ("pi", PI),
    ("π", PI),
    ("e", E),
    ("inf", f64::INFINITY),
    ("True", 1.0),
    ("False", 0.0),
];

/// One relation of a constraint.
pub struct Link {
    /// What must be at most zero, or zero. It is a scalar or a vector that depends on the variables.
    pub excess: Value,
    pub equality: bool,
    /// Whether it is the right side less the left.
    pub is_reversed: bool,
}

/// The names defined so far, and the graph that their formulas share.
#[derive(Default)]
pub struct Scope {
    pub graph: Graph,
    names: HashMap<String, Value>,
    lookups: Lookups,
    truths: Truths,
    /// What the user should know of how the formulas and their data were read.
    pub notes: Vec<String>,
}

impl Scope {
    pub fn contains(&self, name: &str) -> bool {
        self.names.contains_key(name)
    }

    pub fn define(&mut self, name: &str, value: Value) {
        self.names.insert(name.to_owned(), value);
    }

    /// Says that the variable in this `place` among all is discrete.
    pub fn declare_discrete(&mut self, place: usize, input: DiscreteInput) {
        self.lookups.inputs.insert(place, input);
    }

    /// Says that data holds truths, so that as an index it keeps elements and names no positions.
    pub fn declare_truths(&mut self, value: &Value) {
        self.truths.insert(&self.graph, value);
    }

    /// Refuses a choice where a number is needed.
    pub fn refuse_choice(&self, value: &Value) -> Result<(), String> {
        self.lookups.refuse_choice(&self.graph, value)
    }

    /// Keeps a note, unless it has been made.
    pub fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    pub fn formula(&mut self, text: &str) -> Result<Value, Mistake> {
        let terms = parse(text, &|name| self.contains(name))?;
        Ok(self
            .values(terms)?
            .pop()
            .expect("a parsed formula leaves one value"))
    }

    /// The relations of a constraint, from left to right.
    pub fn constraint(&mut self, text: &str) -> Result<Vec<Link>, Mistake> {
        let (terms, relations) = parse_chain(text, &|name| self.contains(name))?;
        let sides = self.values(terms)?;
        let mut links = Vec::new();
        for ((sign, span), pair) in relations.into_iter().zip(sides.windows(2)) {
            let mut pair = pair.to_vec();
            if sign.starts_with('>') {
                pair.reverse();
            }
            let excess = self.apply(&Action::Infix("-"), &pair);
            let excess = excess.and_then(|excess| match excess {
                Value::Varying(..) => excess.in_columns(&mut self.graph),
                other => Ok(other),
            });
            let excess = excess.map_err(|message| Mistake::new(span.clone(), message))?;
            if excess.node().is_none_or(|id| self.graph.is_fixed(id)) {
                return Err(Mistake::new(span, "no variable enters this relation"));
            }
            links.push(Link {
                excess,
                equality: sign.starts_with('='),
                is_reversed: sign.starts_with('>'),
            });
        }
        Ok(links)
    }

    fn values(&mut self, terms: Vec<Term>) -> Result<Vec<Value>, Mistake> {
        // Python's `None` has no value, and its place is kept until a call takes it.
        let mut stack: Vec<Result<Value, Mistake>> = Vec::new();
        // How many of the last terms were `True` or `False`.
        let mut written_truths = 0;
        for term in terms {
            let fail = |message: String| Mistake::new(term.span.clone(), message);
            if matches!(term.action, Action::Name("None")) && !self.contains("None") {
                stack.push(Err(fail(
                    "`None` may only stand for an argument that is left out".into(),
                )));
                continue;
            }
            let given = stack.split_off(stack.len() - arity(&term.action));
            let operands: Vec<Value> = given.iter().flatten().cloned().collect();
            let value = if let Action::Call {
                name,
                keywords,
                is_bare,
            } = &term.action
            {
                let pairs = keywords.iter().zip(given);
                let arguments: Vec<_> = pairs
                    .map(|(&keyword, value)| Argument {
                        keyword,
                        value: value.ok(),
                    })
                    .collect();
                self.call(name, *is_bare, &arguments)
            } else {
                given.into_iter().try_for_each(|value| value.map(drop))?;
                self.apply(&term.action, &operands)
            };
            let value = value.map_err(fail)?;
            self.graph.check_limits(0).map_err(fail)?;
            if matches!(term.action, Action::List { items, .. } if items <= written_truths) {
                self.declare_truths(&value);
            }
            written_truths = match term.action {
                Action::Name("True" | "False") => written_truths + 1,
                _ => 0,
            };
            let computed = !term.conditional && !operands.is_empty();
            if let Some(flaw) = computed.then(|| value.flaw(&self.graph)).flatten()
                && operands
                    .iter()
                    .all(|operand| operand.flaw(&self.graph).is_none())
            {
                return Err(fail(format!(
                    "this gives {flaw}, which is not a finite number"
                )));
            }
            stack.push(Ok(value));
        }
        stack.into_iter().collect()
    }

    fn apply(&mut self, action: &Action, operands: &[Value]) -> Result<Value, String> {
        if !matches!(action, Action::Subscript(_)) {
            operands
                .iter()
                .try_for_each(|own| self.refuse_choice(own))?;
        } else if operands[1..]
            .iter()
            .any(|index| index.varying(&self.graph).is_some() || !matches!(index, Value::Scalar(_)))
        {
            // What such an index picks from a vector of choices would no longer be known as one.
            self.refuse_choice(&operands[0])?;
        }
        let graph = &mut self.graph;
        match *action {
            Action::Number(value) => Ok(Value::Scalar(graph.constant(value))),
            Action::Name(name) => self
                .names
                .get(name)
                .cloned()
                .map_or_else(|| self.constant(name), Ok),
            Action::Constant(name) => self.constant(name),
            Action::Negate => broadcast(graph, operands, |g, a| g.unary(Unary::Neg, a[0])),
            Action::List { items: _, joins } => functions::list(graph, operands, joins),
            Action::Not => {
                require_condition(graph, "~", &operands[0])?;
                let opposite = broadcast(&mut self.graph, operands, |g, a| {
                    g.with_constant(Binary::Equal, a[0], 0.0)
                })?;
                self.declare_truths(&opposite);
                Ok(opposite)
            }
            Action::Subscript(ref axes) => self.subscript(&operands[0], axes, &operands[1..]),
            Action::Infix(sign) => {
                if ["&", "|"].contains(&sign) {
                    operands
                        .iter()
                        .try_for_each(|own| require_condition(graph, sign, own))?;
                }
                self.compare_labels(&operands[0], &operands[1], sign == "@");
                functions::infix(&mut self.graph, sign, operands)
            }
            Action::Call { .. } => unreachable!("a call has arguments, not operands"),
        }
    }

    fn subscript(
        &mut self,
        target: &Value,
        axes: &[Axis],
        numbers: &[Value],
    ) -> Result<Value, String> {
        let mut axes = axes.to_vec();
        if self
            .truths
            .find_masks(&self.graph, target, &mut axes, numbers)
        {
            self.note(READ_AS_POSITIONS.into());
        }
        let result =
            indexing::subscript(&mut self.graph, &mut self.lookups, target, &axes, numbers)?;
        if self.truths.contains(target) {
            self.declare_truths(&result);
        }
        // A block of a matrix of choices would no longer be known as such.
        if matches!(result, Value::Varying(id, _) if !matches!(self.graph.op(id), Op::Input(_))) {
            self.refuse_choice(target)?;
        }
        Ok(result)
    }

    fn call(&mut self, name: &str, is_bare: bool, arguments: &[Argument]) -> Result<Value, String> {
        if is_bare && self.contains(name) && !functions::has(name) {
            return Err(format!(
                "`{name}` is not a function; index with `[ ]`, or multiply with `*`"
            ));
        }
        if !["len", "size", "shape"].contains(&name) {
            let mut values = arguments.iter().flat_map(|argument| &argument.value);
            values.try_for_each(|own| self.refuse_choice(own))?;
        }
        if let (
            "where",
            Some(Argument {
                value: Some(test), ..
            }),
        ) = (name, arguments.first())
        {
            require_condition(&self.graph, name, test)?;
        }
        if let [
            Argument { value: Some(a), .. },
            Argument { value: Some(b), .. },
        ] = arguments
            && !["append", "outer"].contains(&name)
        {
            self.compare_labels(a, b, ["dot", "matmul"].contains(&name));
        }
        functions::call(&mut self.graph, name, is_bare, arguments)
    }

    /// Notes it if the axes on which two operands meet are labelled differently.
    fn compare_labels(&mut self, a: &Value, b: &Value, is_product: bool) {
        let own = a.labels().iter().rev();
        let meeting: Vec<(&Labels, &Labels)> = if is_product {
            own.zip(b.labels()).take(1).collect()
        } else {
            own.zip(b.labels().iter().rev()).collect()
        };
        meeting
            .into_iter()
            .filter_map(|(own, other)| own.disagreement(other))
            .for_each(|note| self.note(note));
    }

    fn constant(&mut self, name: &str) -> Result<Value, String> {
        if let Some((_, value)) = CONSTANTS.into_iter().find(|&(known, _)| known == name) {
            return Ok(Value::Scalar(self.graph.constant(value)));
        }
        if functions::has(name) {
            return Err(format!("`{name}` is a function; write `{name}(...)`"));
        }
        let known = self
            .names
            .keys()
            .map(String::as_str)
            .chain(CONSTANTS.map(|(known, _)| known));
        Err(format!("unknown name `{name}`{}", suggest(name, known)))
    }
}

fn arity(action: &Action) -> usize {
    match action {
        Action::Number(_) | Action::Name(_) | Action::Constant(_) => 0,
        Action::Negate | Action::Not => 1,
        Action::Infix(_) => 2,
        Action::Call { keywords, .. } => keywords.len(),
        Action::List { items, .. } => *items,
        Action::Subscript(axes) => 1 + axes.iter().map(|axis| axis.numbers()).sum::<usize>(),
    }
}
