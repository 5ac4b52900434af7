//! Two objectives and their gradients, ready for an engine to compile.

use std::cmp::Reverse;

use super::derivative::gradient;
use super::graph::{Graph, Id, Op, Slice};
use super::operators::{Binary, Unary};

/// One contribution to a gradient.
#[derive(Clone, Copy, Debug)]
pub struct Write {
    pub objective: usize,
    pub slice: Slice,
    pub node: Id,
    /// Add to what is there, rather than replace it.
    pub adds: bool,
}

/// The graph's inputs are the variables, and then any parameters, which have no derivatives.
#[derive(Clone, Debug)]
pub struct Program {
    pub graph: Graph,
    pub variables: usize,
    /// Both are to be minimised.
    pub objectives: [Id; 2],
    /// Further nodes whose values are given, but not their gradients.
    pub outputs: Vec<Id>,
    /// In the order in which they must be carried out; writes to one slice are neighbours.
    pub writes: Vec<Write>,
    /// Which gradients must be set to zero before the writes.
    pub clears: [bool; 2],
}

impl Program {
    pub fn new(mut graph: Graph, objectives: [Id; 2], variables: usize) -> Result<Self, String> {
        let mut writes = Vec::new();
        for (objective, root) in objectives.into_iter().enumerate() {
            let parts = gradient(&mut graph, root)?.into_iter();
            writes.extend(parts.map(|(slice, node)| Write {
                objective,
                slice,
                node,
                adds: true,
            }));
        }
        writes.sort_by_key(|write| (Reverse(write.slice.len), write.slice));
        let clears = [0, 1].map(|objective| !plan_stores(&mut writes, objective, variables));
        Ok(Self {
            writes,
            clears,
            ..Self::without_gradients(graph, objectives, variables)
        })
    }

    pub fn without_gradients(graph: Graph, objectives: [Id; 2], variables: usize) -> Self {
        Self {
            graph,
            variables,
            objectives,
            outputs: vec![],
            writes: vec![],
            clears: [false; 2],
        }
    }

    /// The objectives and the outputs.
    pub fn values(&self) -> impl Iterator<Item = Id> {
        self.objectives.into_iter().chain(self.outputs.clone())
    }

    /// Which nodes the values or the gradients need.
    pub fn needed(&self) -> Vec<bool> {
        let written = self.writes.iter().map(|write| write.node);
        self.graph.reachable(self.values().chain(written))
    }

    /// The place among the parameters of an input that is no variable.
    pub fn as_parameter(&self, input: Slice) -> Option<Slice> {
        let start = input.start.checked_sub(self.variables)?;
        Some(Slice { start, ..input })
    }

    /// Roughly the arithmetic operations in one evaluation with both gradients.
    pub fn work(&self) -> f64 {
        let needed = self.needed();
        (0..self.graph.size())
            .filter(|&id| needed[id])
            .map(|id| cost(&self.graph, id))
            .sum()
    }

    /// An objective as `sign * node + offset`. Descent needs only differences, and in f32 a large
    /// offset would round them away.
    pub fn without_offset(&self, objective: usize) -> (f64, Id, f64) {
        let mut sign = 1.0;
        let mut id = self.objectives[objective];
        let mut offset = 0.0;
        loop {
            match self.graph.op(id) {
                Op::Unary(Unary::Neg, a) => (sign, id) = (-sign, a),
                Op::Binary(Binary::Sub, a, b) => {
                    match (self.graph.as_constant(a), self.graph.as_constant(b)) {
                        (_, Some(c)) if c.is_finite() => (id, offset) = (a, offset - sign * c),
                        (Some(c), _) if c.is_finite() => {
                            (sign, id, offset) = (-sign, b, offset + sign * c)
                        }
                        _ => return (sign, id, offset),
                    }
                }
                _ => return (sign, id, offset),
            }
        }
    }
}

/// Roughly the arithmetic operations of one node.
fn cost(graph: &Graph, id: Id) -> f64 {
    /// A matrix product keeps its sums in registers, and so costs less for each term.
    const PRODUCT_TERM: f64 = 0.4;
    /// A polynomial with its range reduction.
    const FUNCTION: f64 = 12.0;
    /// A step is interpreted operation by operation, where a vector shares that cost among its elements.
    const STEPWISE: f64 = 2.0;
    /// Sorting goes lane by lane, and its branches cannot be foreseen.
    const COMPARISON: f64 = 8.0;
    match graph.op(id) {
        Op::Constant(_) | Op::Data(_) | Op::Input(_) | Op::Pick(..) | Op::Part(..) => 0.0,
        Op::MatVec(index, _) => PRODUCT_TERM * graph.matrices[index].len() as f64,
        Op::SparseVec(index, _) => (graph.sparse[index].nnz() + graph.len(id)) as f64,
        Op::Factor(index, _) => graph.systems[index].band.factoring_work() as f64,
        Op::Solve { system, .. } => graph.systems[system].band.len() as f64,
        Op::Unary(f, _) if f.is_arithmetic() => graph.len(id) as f64,
        Op::Assemble(..) => graph.len(id) as f64,
        Op::Order(a) => COMPARISON * graph.len(a) as f64 * (graph.len(a) as f64).log2(),
        Op::Unary(..) | Op::Binary(Binary::Pow | Binary::Atan2 | Binary::Hypot, ..) => {
            FUNCTION * graph.len(id) as f64
        }
        Op::Recur(index, _) => {
            let recurrence = &graph.recurrences[index];
            let step: f64 = recurrence
                .nodes()
                .map(|id| cost(&recurrence.body, id))
                .sum();
            STEPWISE * recurrence.steps as f64 * (step + recurrence.states.len() as f64)
        }
        op => op.operands().map(|a| graph.len(a)).max().unwrap_or(1) as f64,
    }
}

/// Turns first writes into plain stores, if that sets every element of the gradient.
fn plan_stores(writes: &mut [Write], objective: usize, variables: usize) -> bool {
    let mut set = vec![false; variables];
    let mut stores = Vec::new();
    for (index, write) in writes
        .iter()
        .enumerate()
        .filter(|(_, w)| w.objective == objective)
    {
        match write.slice.positions().filter(|&j| set[j]).count() {
            0 => stores.push(index),
            count if count < write.slice.len => return false,
            _ => {}
        }
        write.slice.positions().for_each(|j| set[j] = true);
    }
    let complete = !set.contains(&false);
    stores
        .into_iter()
        .for_each(|index| writes[index].adds = !complete);
    complete
}
