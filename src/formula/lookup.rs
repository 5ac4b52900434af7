//! Indices that depend on discrete variables.
//!
//! A lookup compares the index with every position of its table and adds up the one element that matches,
//! so each back end runs it with the operations that it has. That an index stays inside its table is
//! proved here, by interval arithmetic.

use std::collections::HashMap;
use std::sync::Arc;

use super::graph::{Graph, Id, Op, Slice, tile};
use super::indexing::sliced;
use super::labels::Labels;
use super::operators::{Binary, Unary};
use super::value::Value;
use crate::error::listed;

/// An index whose formula is deeper than this is not followed.
const MOST_DEPTH: usize = 100;
/// No index has this value, so a position with this key is never chosen.
const NO_KEY: f64 = -1.0;

/// One element of a discrete variable.
pub struct DiscreteInput {
    pub name: String,
    /// Its least and greatest value, if all are whole numbers.
    pub whole_range: Option<[f64; 2]>,
    /// For a choice.
    pub labels: Option<Arc<[String]>>,
}

/// An index on one axis of a table, which chooses the position whose key it equals.
#[derive(Clone, Copy)]
pub struct Selector {
    index: Id,
    keys: Id,
}

impl Selector {
    /// 1 at the chosen position, and 0 at the others.
    pub fn indicator(self, graph: &mut Graph) -> Id {
        graph.binary(Binary::Equal, self.index, self.keys)
    }
}

#[derive(Default)]
pub struct Lookups {
    /// By their places among the variables.
    pub inputs: HashMap<usize, DiscreteInput>,
    /// For nodes that are known to be whole numbers, the least and the greatest.
    ranges: HashMap<Id, Option<[f64; 2]>>,
}

impl Lookups {
    /// Refuses a choice, or a vector of them, in any role but that of an index.
    pub fn refuse_choice(&self, graph: &Graph, value: &Value) -> Result<(), String> {
        let Some(input) = value.varying(graph).and_then(|id| self.input(graph, id)) else {
            return Ok(());
        };
        match (&input.labels, &input.name) {
            (None, _) => Ok(()),
            (Some(_), name) => Err(format!(
                "`{name}` is a choice, which has no number and no order; use it as an index, as in `price[{name}]`, \
                 or give it `values` in place of `choices`"
            )),
        }
    }

    /// The discrete variable that a node is, or begins with.
    fn input(&self, graph: &Graph, id: Id) -> Option<&DiscreteInput> {
        match graph.op(id) {
            Op::Input(slice) => self.inputs.get(&slice.start),
            _ => None,
        }
    }

    /// One for each element of `indices`, on an axis of length `len`.
    pub fn selectors(
        &mut self,
        graph: &mut Graph,
        indices: Id,
        len: usize,
        labels: &Labels,
    ) -> Result<Vec<Selector>, String> {
        let keys = match self.input(graph, indices) {
            Some(DiscreteInput {
                name,
                labels: Some(choices),
                ..
            }) => keys_of_choices(name, choices, len, labels)?,
            _ => (0..len).map(|position| position as f64).collect(),
        };
        let keys = graph.data(keys);
        let count = graph.len(indices);
        let selector = |element: usize| {
            let index = sliced(graph, indices, Slice::new(element, 1, 1))?;
            self.check(graph, index, len)?;
            Ok(Selector { index, keys })
        };
        (0..count).map(selector).collect()
    }

    /// The element of `table` that `selector` chooses.
    pub fn element(&mut self, graph: &mut Graph, table: Id, selector: Selector) -> Id {
        let indicator = selector.indicator(graph);
        let zero = graph.constant(0.0);
        let chosen = graph.select(indicator, table, zero);
        let element = graph.sum(chosen);
        let range = self.range(graph, table, 0);
        self.ranges.insert(element, range);
        element
    }

    /// Notes that each element of a node is one of these `numbers`.
    pub fn is_among(&mut self, id: Id, numbers: impl Iterator<Item = f64>) {
        self.ranges.insert(id, whole_hull(numbers));
    }

    fn check(&mut self, graph: &Graph, index: Id, len: usize) -> Result<(), String> {
        let range = self.range(graph, index, 0);
        if range.is_some_and(|[low, high]| low >= 0.0 && high < len as f64) {
            return Ok(());
        }
        let needed = graph.reachable([index]);
        let inputs = (0..needed.len()).filter(|&id| needed[id]);
        let mut names = Vec::from_iter(inputs.filter_map(|id| self.input(graph, id)));
        names.dedup_by_key(|input| &input.name);
        let names = Vec::from_iter(names.iter().map(|input| input.name.clone()));
        Err(match (range, &names[..]) {
            (_, []) => "an index cannot depend on continuous variables; declare the variable with \
                        `integer = true` or `choices`"
                .into(),
            (None, _) => format!(
                "this index, which depends on {}, may not be a whole number; make it of integers, with `+`, `-` \
                 and `*`",
                listed(&names)
            ),
            (Some([low, high]), _) => format!(
                "with {} this index runs from {low} to {high}, but its table has the positions 0 to {}; shift the \
                 index, or narrow the bounds",
                listed(&names),
                len as f64 - 1.0
            ),
        })
    }

    /// `None` unless every element of the node is sure to be a whole number.
    fn range(&mut self, graph: &Graph, id: Id, depth: usize) -> Option<[f64; 2]> {
        if let Some(&known) = self.ranges.get(&id) {
            return known;
        }
        let range = (depth < MOST_DEPTH).then(|| self.derive_range(graph, id, depth + 1))?;
        self.ranges.insert(id, range);
        range
    }

    fn derive_range(&mut self, graph: &Graph, id: Id, depth: usize) -> Option<[f64; 2]> {
        let mut of_all = |ids: &[Id]| {
            let ranges = ids.iter().map(|&id| self.range(graph, id, depth));
            ranges.collect::<Option<Vec<_>>>()
        };
        match graph.op(id) {
            Op::Constant(_) | Op::Data(_) => whole_hull(graph.elements(id)),
            Op::Input(slice) => {
                let ranges = slice.positions().map(|j| self.inputs.get(&j)?.whole_range);
                whole_hull(ranges.collect::<Option<Vec<_>>>()?.concat())
            }
            Op::Unary(f @ (Unary::Neg | Unary::Abs | Unary::Square), a) => {
                let [low, high] = of_all(&[a])?[0];
                whole_hull([low, high, 0f64.clamp(low, high)].map(|at| f.apply(at)))
            }
            Op::Binary(
                f @ (Binary::Add | Binary::Sub | Binary::Mul | Binary::Min | Binary::Max),
                a,
                b,
            ) => {
                let ranges = of_all(&[a, b])?;
                whole_hull(ranges[0].map(|a| ranges[1].map(|b| f.apply(a, b))).concat())
            }
            Op::Unary(f @ (Unary::Floor | Unary::Round), a) => {
                let Op::Binary(by @ (Binary::Div | Binary::Mul), dividend, number) = graph.op(a)
                else {
                    return Some(of_all(&[a])?[0]);
                };
                let number = graph.as_constant(number)?;
                whole_hull(of_all(&[dividend])?[0].map(|end| f.apply(by.apply(end, number))))
            }
            Op::Select(_, a, b) => whole_hull(of_all(&[a, b])?.concat()),
            Op::Pick(a, _) | Op::Largest(a) | Op::Gather(a, _) => Some(of_all(&[a])?[0]),
            Op::SparseVec(index, a) => {
                let range = of_all(&[a])?[0];
                let mut ends = Vec::new();
                for row in graph.sparse[index].rows() {
                    whole_hull(row.clone().map(|pair| pair.1))?;
                    let terms = row.map(|(_, value)| range.map(|end| end * value));
                    ends.push(terms.clone().map(|[a, b]| a.min(b)).sum());
                    ends.push(terms.map(|[a, b]| a.max(b)).sum());
                }
                whole_hull(ends)
            }
            Op::Sum(a) => Some(of_all(&[a])?[0].map(|end| end * graph.len(a) as f64)),
            Op::Assemble(_, len) if tile(&graph.parts(id), len) => {
                whole_hull(of_all(&graph.sources(id))?.concat())
            }
            _ => None,
        }
    }
}

fn whole_hull(numbers: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    let empty = [f64::INFINITY, f64::NEG_INFINITY];
    numbers.into_iter().try_fold(empty, |[low, high], number| {
        (number.fract() == 0.0).then(|| [low.min(number), high.max(number)])
    })
}

/// For each position of a table, the choice that it belongs to: by label if it has labels, else in order.
fn keys_of_choices(
    name: &str,
    choices: &[String],
    len: usize,
    labels: &Labels,
) -> Result<Vec<f64>, String> {
    if labels.names().is_none() && len != choices.len() {
        return Err(format!(
            "`{name}` has {} choices, but this table has {len} entries, and no labels to match them by",
            choices.len()
        ));
    }
    let mut keys = vec![NO_KEY; len];
    for (key, choice) in choices.iter().enumerate() {
        let position = labels.names().map_or(Ok(key), |_| labels.position(choice));
        keys[position.map_err(|message| format!("for the choice `{name}`, {message}"))?] =
            key as f64;
    }
    Ok(keys)
}
