//! Operations on scalars and vectors, shared and folded as they are built.
//!
//! A node's operands always come before it, so every pass over a graph is a plain loop.

mod affine;
mod loops;
mod op;
mod order;
mod products;
mod sparse;
mod systems;

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, OnceLock};

use ndarray::Array2;

pub use op::{Id, Op, Slice, tile};
pub use order::rising;
pub use products::transposed;
pub use systems::{Factored, System};

use super::operators::{Binary, Unary};
use crate::limits;
use crate::matrix::{ByLength, Csr};

/// Data in row-major order.
pub type Matrix = Arc<Array2<f64>>;

/// A loop that carries a few numbers, its states, from step to step.
///
/// Its result holds each state's `steps + 1` values, one state after another. Step i reads element i
/// of each driver, and leads from place i to place i + 1, or the other way if it runs `backward`.
#[derive(Clone, Debug)]
pub struct Recurrence {
    /// One step, as elementwise operations on scalars.
    pub body: Graph,
    /// The body's inputs: the states before the step, and what comes from outside.
    pub states: Vec<Id>,
    pub drivers: Vec<Id>,
    /// The states after the step.
    pub next: Vec<Id>,
    pub steps: usize,
    pub backward: bool,
}

/// A node of length one is a scalar, and broadcasts.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<(Op, usize)>,
    known: HashMap<Op, Id>,
    pub vectors: Vec<Vec<f64>>,
    pub matrices: Vec<Matrix>,
    /// For each of the `matrices` whose transpose is among them, the index of that.
    transposes: HashMap<usize, usize>,
    pub sparse: Vec<Arc<Csr>>,
    /// The index of each of the `sparse` matrices, so that each is kept once.
    sparse_indices: HashMap<Arc<Csr>, usize>,
    /// Each of them as the CPU core reads it, once that has asked.
    sparse_by_length: Vec<Arc<OnceLock<ByLength>>>,
    pub systems: Vec<Arc<System>>,
    /// For each node that has been factorised as a matrix, the result.
    factored: HashMap<Id, Factored>,
    pub recurrences: Vec<Arc<Recurrence>>,
    /// The nodes in the recurrences' bodies, which count towards the limit on operations.
    body_nodes: usize,
    data_numbers: usize,
    /// Nodes that differentiation takes for constants.
    held: HashSet<Id>,
}

impl Graph {
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn op(&self, id: Id) -> Op {
        self.nodes[id].0
    }

    pub fn len(&self, id: Id) -> usize {
        self.nodes[id].1
    }

    /// Refuses a graph that is past a limit, or would be with `more` numbers of data.
    pub fn check_limits(&self, more: usize) -> Result<(), String> {
        if self.size() + self.body_nodes > limits::GRAPH_NODES {
            let limit = limits::GRAPH_NODES;
            return Err(format!(
                "the formulas and gradients pass the limit of {limit} operations"
            ));
        }
        if self.data_numbers.saturating_add(more) > limits::DATA_NUMBERS {
            return Err(format!(
                "the data passes the limit of {} numbers",
                limits::DATA_NUMBERS
            ));
        }
        Ok(())
    }

    /// Counts `count` numbers, about to be allocated, towards the limit on data.
    pub fn reserve(&mut self, count: usize) -> Result<(), String> {
        self.check_limits(count)?;
        self.data_numbers += count;
        Ok(())
    }

    /// Which nodes `roots` depend on.
    pub fn reachable(&self, roots: impl IntoIterator<Item = Id>) -> Vec<bool> {
        let mut needed = vec![false; self.size()];
        roots.into_iter().for_each(|root| needed[root] = true);
        for id in (0..self.size()).rev() {
            if needed[id] {
                self.op(id)
                    .operands()
                    .for_each(|operand| needed[operand] = true);
            }
        }
        needed
    }

    fn intern(&mut self, op: Op, len: usize) -> Id {
        *self.known.entry(op).or_insert_with(|| {
            self.nodes.push((op, len));
            self.nodes.len() - 1
        })
    }

    pub fn constant(&mut self, value: f64) -> Id {
        self.intern(Op::Constant(value.to_bits()), 1)
    }

    pub fn data(&mut self, values: Vec<f64>) -> Id {
        if let [value] = values[..] {
            return self.constant(value);
        }
        let len = values.len();
        self.data_numbers += len;
        self.vectors.push(values);
        self.intern(Op::Data(self.vectors.len() - 1), len)
    }

    pub fn input(&mut self, slice: Slice) -> Id {
        self.intern(Op::Input(slice), slice.len)
    }

    /// A scalar input that is no variable, and differs from every other.
    pub fn fresh_input(&mut self) -> Id {
        /// Past the variables and whatever the solver appends to them.
        const UNUSED: usize = usize::MAX / 2;
        self.input(Slice::new(UNUSED + self.size(), 1, 1))
    }

    /// The node for `op`, if there is one.
    pub fn find(&self, op: Op) -> Option<Id> {
        self.known.get(&op).copied()
    }

    pub fn as_constant(&self, id: Id) -> Option<f64> {
        match self.op(id) {
            Op::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Whether the node is known without the variables.
    pub fn is_fixed(&self, id: Id) -> bool {
        matches!(self.op(id), Op::Constant(_) | Op::Data(_))
    }

    /// Makes differentiation take the node for a constant.
    pub fn hold(&mut self, id: Id) -> Id {
        self.held.insert(id);
        id
    }

    pub fn is_held(&self, id: Id) -> bool {
        self.held.contains(&id)
    }

    /// The node `id` with its operands replaced by others of the same lengths, none of them newly fixed.
    pub fn rebuilt(&mut self, id: Id, new: impl Fn(Id) -> Id) -> Id {
        self.intern(self.op(id).with_operands(new), self.len(id))
    }

    /// Element `i` of a fixed node; NaN for any other.
    pub fn element(&self, id: Id, i: usize) -> f64 {
        match self.op(id) {
            Op::Data(index) => self.vectors[index][i],
            _ => self.as_constant(id).unwrap_or(f64::NAN),
        }
    }

    pub fn elements(&self, id: Id) -> Vec<f64> {
        (0..self.len(id)).map(|i| self.element(id, i)).collect()
    }

    /// Adds an elementwise node, or computes it now if its operands are fixed.
    fn elementwise(&mut self, op: Op) -> Id {
        let len = op
            .operands()
            .map(|id| self.len(id))
            .find(|&len| len != 1)
            .unwrap_or(1);
        if len > 0 && !op.operands().all(|id| self.is_fixed(id)) {
            return self.intern(op, len);
        }
        let values = (0..len).map(|i| op.apply(|id| self.element(id, i)));
        self.data(values.collect())
    }

    pub fn unary(&mut self, f: Unary, a: Id) -> Id {
        match (f, self.op(a)) {
            (Unary::Neg, Op::Unary(Unary::Neg, inner)) => inner,
            _ => self.elementwise(Op::Unary(f, a)),
        }
    }

    /// Only rewrites that leave the rounded result as it is are made here.
    pub fn binary(&mut self, f: Binary, a: Id, b: Id) -> Id {
        use Binary::{Add, Div, Mul, Pow, Sub};
        if self.is_fixed(a) && self.is_fixed(b) {
            return self.elementwise(Op::Binary(f, a, b));
        }
        // Sums and products keep a constant on the right, and are otherwise ordered by id.
        let swap = matches!(f, Add | Mul) && (self.is_fixed(a), a) > (self.is_fixed(b), b);
        let (a, b) = if swap { (b, a) } else { (a, b) };
        match (f, self.as_constant(b), self.op(a), self.op(b)) {
            (Add | Sub, Some(0.0), ..) | (Mul | Div, Some(1.0), ..) => a,
            (Mul, Some(-1.0), ..) => self.unary(Unary::Neg, a),
            (Add, Some(c), ..) => self.with_constant(Sub, a, -c),
            (Mul, Some(c), Op::Unary(Unary::Neg, inner), _) => self.with_constant(Mul, inner, -c),
            (Div, Some(c), ..) if is_power_of_two(c) => self.with_constant(Mul, a, 1.0 / c),
            (Add, _, _, Op::Unary(Unary::Neg, inner)) => self.binary(Sub, a, inner),
            (Add, _, Op::Unary(Unary::Neg, inner), _) => self.binary(Sub, b, inner),
            (Mul, ..) if a == b => self.unary(Unary::Square, a),
            (Pow, Some(exponent), ..) => self.power(a, exponent),
            _ => self.elementwise(Op::Binary(f, a, b)),
        }
    }

    pub fn with_constant(&mut self, f: Binary, a: Id, value: f64) -> Id {
        let b = self.constant(value);
        self.binary(f, a, b)
    }

    pub fn reciprocal(&mut self, a: Id) -> Id {
        let one = self.constant(1.0);
        self.binary(Binary::Div, one, a)
    }

    /// Whole powers are multiplied out: that is faster, and right for negative bases on a GPU.
    fn power(&mut self, a: Id, exponent: f64) -> Id {
        let simple = [0.5, 0.25].contains(&exponent.abs())
            || (exponent.fract() == 0.0 && exponent.abs() <= 64.0);
        if !simple {
            let exponent = self.constant(exponent);
            return self.elementwise(Op::Binary(Binary::Pow, a, exponent));
        }
        match exponent {
            0.0 => self.data(vec![1.0; self.len(a)]),
            1.0 => a,
            ..0.0 => {
                let positive = self.power(a, -exponent);
                self.reciprocal(positive)
            }
            ..1.0 => {
                let double = self.power(a, 2.0 * exponent);
                self.unary(Unary::Sqrt, double)
            }
            _ if exponent % 2.0 == 0.0 => {
                let half = self.power(a, exponent / 2.0);
                self.unary(Unary::Square, half)
            }
            _ => {
                let even = self.power(a, exponent - 1.0);
                self.binary(Binary::Mul, even, a)
            }
        }
    }

    pub fn select(&mut self, test: Id, a: Id, b: Id) -> Id {
        // A comparison that is turned into 1 or 0 and tested again stays one, so that its kink is found.
        if let Op::Binary(Binary::Equal, inner, zero) = self.op(test)
            && self.is_comparison(inner)
            && self.as_constant(zero) == Some(0.0)
        {
            return self.select(inner, b, a);
        }
        match [test, a, b].map(|id| self.as_constant(id)) {
            [Some(value), ..] if self.len(a) == self.len(b) => [b, a][usize::from(value != 0.0)],
            [_, Some(1.0), Some(0.0)] if self.is_comparison(test) => test,
            [_, Some(0.0), Some(1.0)] if self.is_comparison(test) => {
                self.with_constant(Binary::Equal, test, 0.0)
            }
            _ => self.elementwise(Op::Select(test, a, b)),
        }
    }

    pub fn is_comparison(&self, id: Id) -> bool {
        use Binary::{Equal, Less, LessEqual};
        matches!(self.op(id), Op::Binary(Less | LessEqual | Equal, ..))
    }

    pub fn sum(&mut self, a: Id) -> Id {
        match self.len(a) {
            1 => a,
            _ if self.is_fixed(a) => self.constant(self.elements(a).iter().sum::<f64>() + 0.0),
            _ => self.intern(Op::Sum(a), 1),
        }
    }

    pub fn product(&mut self, a: Id) -> Id {
        match self.len(a) {
            1 => a,
            _ if self.is_fixed(a) => self.constant(self.elements(a).iter().product()),
            _ => self.intern(Op::Product(a), 1),
        }
    }

    /// `a` must not be empty.
    pub fn largest(&mut self, a: Id) -> Id {
        match self.len(a) {
            1 => a,
            _ if self.is_fixed(a) => {
                let larger = |a, b| Binary::Max.apply(a, b);
                self.constant(self.elements(a).into_iter().fold(f64::NEG_INFINITY, larger))
            }
            _ => self.intern(Op::Largest(a), 1),
        }
    }

    pub fn dot(&mut self, a: Id, b: Id) -> Id {
        let products = self.binary(Binary::Mul, a, b);
        self.sum(products)
    }

    /// The elements of `a` at `slice`. A scalar stands for all of them.
    pub fn pick(&mut self, a: Id, slice: Slice) -> Id {
        match self.op(a) {
            _ if slice.len == 0 => self.data(Vec::new()),
            _ if self.len(a) == 1 || slice == Slice::new(0, 1, self.len(a)) => a,
            Op::Data(_) => self.data(slice.positions().map(|i| self.element(a, i)).collect()),
            Op::Input(whole) => self.input(whole.then(slice)),
            Op::Pick(base, whole) => self.pick(base, whole.then(slice)),
            _ => self
                .part_at(a, slice)
                .unwrap_or_else(|| self.intern(Op::Pick(a, slice), slice.len)),
        }
    }

    /// The operand that alone fills `slice`, if `a` was assembled from a few.
    fn part_at(&self, a: Id, slice: Slice) -> Option<Id> {
        /// Searching a longer list for each of its elements would take quadratic time.
        const SHORT: usize = 64;
        let is_short_list = matches!(self.op(a), Op::Assemble(_, len) if len <= SHORT);
        let parts = is_short_list
            .then(|| self.parts(a))
            .filter(|parts| tile(parts, self.len(a)))?;
        parts
            .into_iter()
            .find(|&(place, id)| place == slice && self.len(id) == slice.len)
            .map(|(_, id)| id)
    }

    pub fn running_sum(&mut self, a: Id) -> Id {
        match self.len(a) {
            1 => a,
            _ if self.is_fixed(a) => {
                let mut sums = self.elements(a);
                (1..sums.len()).for_each(|i| sums[i] += sums[i - 1]);
                self.data(sums)
            }
            len => self.intern(Op::RunningSum(a), len),
        }
    }

    fn list(&mut self, parts: impl IntoIterator<Item = (Slice, Id)>) -> Id {
        let head = self.constant(0.0);
        parts.into_iter().fold(head, |earlier, (slice, id)| {
            self.intern(Op::Part(earlier, id, slice), 1)
        })
    }

    /// The operands of [`Op::Assemble`] or [`Op::Recur`] with their places, in order.
    pub fn parts(&self, id: Id) -> Vec<(Slice, Id)> {
        let (Op::Assemble(mut link, _) | Op::Recur(_, mut link)) = self.op(id) else {
            return Vec::new();
        };
        let mut parts = Vec::new();
        while let Op::Part(earlier, operand, slice) = self.op(link) {
            parts.push((slice, operand));
            link = earlier;
        }
        parts.reverse();
        parts
    }

    /// The nodes whose values `id` reads: its operands, or those of its list.
    pub fn sources(&self, id: Id) -> Vec<Id> {
        match self.op(id) {
            Op::Assemble(..) | Op::Recur(..) => self
                .parts(id)
                .into_iter()
                .map(|(_, operand)| operand)
                .collect(),
            op => op.operands().collect(),
        }
    }

    /// `len` zeros, with each part added in its place. A scalar part fills its place.
    pub fn assemble(&mut self, parts: &[(Slice, Id)], len: usize) -> Id {
        if parts.iter().all(|&(_, id)| self.is_fixed(id)) {
            let mut values = vec![0.0; len];
            for &(slice, id) in parts {
                slice
                    .positions()
                    .enumerate()
                    .for_each(|(i, at)| values[at] += self.element(id, i));
            }
            return self.data(values);
        }
        match *parts {
            [(slice, only)] if slice == Slice::new(0, 1, len) && self.len(only) == len => only,
            _ => {
                let list = self.list(parts.iter().copied());
                self.intern(Op::Assemble(list, len), len)
            }
        }
    }

    /// The elements of `pieces`, end to end.
    pub fn joined(&mut self, pieces: &[Id]) -> Id {
        let mut parts = Vec::new();
        let mut len = 0;
        for &piece in pieces.iter().filter(|&&piece| self.len(piece) > 0) {
            parts.push((Slice::new(len, 1, self.len(piece)), piece));
            len += self.len(piece);
        }
        self.assemble(&parts, len)
    }
}

fn is_power_of_two(value: f64) -> bool {
    value.is_normal() && value.to_bits() << 12 == 0 && (1.0 / value).is_normal()
}
