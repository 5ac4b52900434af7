//! Operations on scalars and vectors, shared and folded as they are built.
//!
//! A node's operands always come before it, so every pass over a graph is a plain loop.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use ndarray::{Array2, ArrayView1};

use super::operators::{Binary, Unary};
use crate::limits;

pub type Id = usize;
/// Data in row-major order.
pub type Matrix = Arc<Array2<f64>>;

/// The positions `start`, `start + step`, ... of a vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slice {
    pub start: usize,
    pub step: isize,
    pub len: usize,
}

impl Slice {
    pub fn new(start: usize, step: isize, len: usize) -> Self {
        Self {
            start,
            step: if len > 1 { step } else { 1 },
            len,
        }
    }

    /// All of a vector of this length, last element first.
    pub fn reversed(len: usize) -> Self {
        Self::new(len.saturating_sub(1), -1, len)
    }

    /// The positions that `inner` takes out of these.
    pub fn then(self, inner: Self) -> Self {
        Self::new(self.at(inner.start), self.step * inner.step, inner.len)
    }

    pub fn at(self, i: usize) -> usize {
        self.start.wrapping_add_signed(self.step * i as isize)
    }

    pub fn positions(self) -> impl Iterator<Item = usize> {
        (0..self.len).map(move |i| self.at(i))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// The bits of an f64, so that nodes can be hashed.
    Constant(u64),
    /// An index into [`Graph::vectors`].
    Data(usize),
    Input(Slice),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    /// The second operand where the first is not zero, else the third.
    Select(Id, Id, Id),
    Sum(Id),
    Product(Id),
    /// The largest element.
    Largest(Id),
    /// An index into [`Graph::matrices`], times a vector.
    MatVec(usize, Id),
    /// Some elements of a computed vector.
    Pick(Id, Slice),
    /// Each element plus all before it.
    RunningSum(Id),
    /// A link in a list of operands, with no value of its own: the link before it (a constant at the
    /// head of the list), an operand, and where that goes. [`Graph::parts`] reads the list.
    Part(Id, Id, Slice),
    /// A vector of this length: zeros, to which each of a list's parts is added in its place.
    Assemble(Id, usize),
    /// An index into [`Graph::recurrences`], run on a list of its first states and then its drivers.
    Recur(usize, Id),
}

impl Op {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let (ids, count) = match self {
            Self::Constant(_) | Self::Data(_) | Self::Input(_) => ([0; 3], 0),
            Self::Unary(_, a)
            | Self::Sum(a)
            | Self::Product(a)
            | Self::Largest(a)
            | Self::MatVec(_, a) => ([a; 3], 1),
            Self::Pick(a, _) | Self::RunningSum(a) | Self::Assemble(a, _) | Self::Recur(_, a) => {
                ([a; 3], 1)
            }
            Self::Binary(_, a, b) | Self::Part(a, b, _) => ([a, b, b], 2),
            Self::Select(a, b, c) => ([a, b, c], 3),
        };
        ids.into_iter().take(count)
    }

    /// The same operation on other operands.
    fn with_operands(self, new: impl Fn(Id) -> Id) -> Self {
        match self {
            Self::Constant(_) | Self::Data(_) | Self::Input(_) => self,
            Self::Unary(f, a) => Self::Unary(f, new(a)),
            Self::Binary(f, a, b) => Self::Binary(f, new(a), new(b)),
            Self::Select(test, a, b) => Self::Select(new(test), new(a), new(b)),
            Self::Sum(a) => Self::Sum(new(a)),
            Self::Product(a) => Self::Product(new(a)),
            Self::Largest(a) => Self::Largest(new(a)),
            Self::MatVec(index, a) => Self::MatVec(index, new(a)),
            Self::Pick(a, slice) => Self::Pick(new(a), slice),
            Self::RunningSum(a) => Self::RunningSum(new(a)),
            Self::Part(earlier, a, slice) => Self::Part(new(earlier), new(a), slice),
            Self::Assemble(list, len) => Self::Assemble(new(list), len),
            Self::Recur(index, list) => Self::Recur(index, new(list)),
        }
    }

    /// An elementwise operation, on one element of each operand.
    fn apply(self, element: impl Fn(Id) -> f64) -> f64 {
        match self {
            Self::Unary(f, a) => f.apply(element(a)),
            Self::Binary(f, a, b) => f.apply(element(a), element(b)),
            Self::Select(test, a, b) => element(if element(test) != 0.0 { a } else { b }),
            _ => unreachable!("only elementwise operations are passed"),
        }
    }

    pub fn is_elementwise(self) -> bool {
        matches!(self, Self::Unary(..) | Self::Binary(..) | Self::Select(..))
    }
}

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

impl Recurrence {
    /// Where the result holds a state as each step finds it.
    pub fn before(&self, state: usize) -> Slice {
        Slice::new(
            state * (self.steps + 1) + usize::from(self.backward),
            1,
            self.steps,
        )
    }

    /// Where the result holds a state as each step leaves it.
    pub fn after(&self, state: usize) -> Slice {
        Slice::new(
            state * (self.steps + 1) + usize::from(!self.backward),
            1,
            self.steps,
        )
    }

    /// The steps in the order in which they are taken.
    pub fn order(&self) -> Slice {
        if self.backward {
            Slice::reversed(self.steps)
        } else {
            Slice::new(0, 1, self.steps)
        }
    }

    /// Where the result holds a state before any step.
    pub fn first(&self, state: usize) -> Slice {
        Slice::new(self.before(state).at(self.order().start), 1, 1)
    }

    /// Where the result holds a state after all steps.
    pub fn last(&self, state: usize) -> Slice {
        Slice::new(self.after(state).at(self.order().at(self.steps - 1)), 1, 1)
    }

    pub fn len(&self) -> usize {
        self.states.len() * (self.steps + 1)
    }

    /// The nodes of the body that a step computes or reads, in order.
    pub fn nodes(&self) -> impl Iterator<Item = Id> {
        let needed = self.body.reachable(self.next.iter().copied());
        (0..self.body.size()).filter(move |&id| needed[id])
    }

    /// The result, when the first states and the drivers are fixed nodes of `outer`.
    fn run(&self, outer: &Graph, firsts: &[Id], drivers: &[Id]) -> Vec<f64> {
        let mut result = vec![0.0; self.len()];
        for (state, &first) in firsts.iter().enumerate() {
            result[self.first(state).start] = outer.element(first, 0);
        }
        let mut values: Vec<f64> = (0..self.body.size())
            .map(|id| self.body.element(id, 0))
            .collect();
        let computed: Vec<Id> = self
            .nodes()
            .filter(|&id| self.body.op(id).is_elementwise())
            .collect();
        for i in self.order().positions() {
            self.states
                .iter()
                .enumerate()
                .for_each(|(state, &id)| values[id] = result[self.before(state).at(i)]);
            self.drivers
                .iter()
                .zip(drivers)
                .for_each(|(&id, &driver)| values[id] = outer.element(driver, i));
            computed
                .iter()
                .for_each(|&id| values[id] = self.body.op(id).apply(|operand| values[operand]));
            self.next
                .iter()
                .enumerate()
                .for_each(|(state, &id)| result[self.after(state).at(i)] = values[id]);
        }
        result
    }
}

/// Whether the parts reach each of `len` positions exactly once.
pub fn tile(parts: &[(Slice, Id)], len: usize) -> bool {
    let mut reached = vec![false; len];
    let mut positions = parts.iter().flat_map(|(slice, _)| slice.positions());
    positions.all(|i| !std::mem::replace(&mut reached[i], true)) && !reached.contains(&false)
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
        match self.as_constant(test) {
            Some(value) if self.len(a) == self.len(b) => [b, a][usize::from(value != 0.0)],
            _ => self.elementwise(Op::Select(test, a, b)),
        }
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

    /// `matrix` times `a`, whose length is the matrix's width.
    pub fn mat_vec(&mut self, matrix: &Matrix, a: Id) -> Id {
        let (rows, columns) = matrix.dim();
        if self.is_fixed(a) || rows == 0 {
            let product = matrix.dot(&ArrayView1::from(&self.elements(a)));
            return self.data(product.to_vec());
        }
        if rows == 1 || columns == 1 {
            let line = self.data(matrix.iter().copied().collect());
            return if rows == 1 {
                self.dot(line, a)
            } else {
                self.binary(Binary::Mul, line, a)
            };
        }
        // Sharing by content makes a symmetric matrix its own transpose, so the gradient of a
        // quadratic form reuses the product that its value needed.
        let index = self
            .matrices
            .iter()
            .position(|known| known == matrix)
            .unwrap_or_else(|| {
                self.data_numbers += matrix.len();
                self.matrices.push(Arc::clone(matrix));
                self.matrices.len() - 1
            });
        self.intern(Op::MatVec(index, a), rows)
    }

    /// The transpose of the matrix `index`, times `a`.
    pub fn transposed_mat_vec(&mut self, index: usize, a: Id) -> Id {
        let transpose = self.transpose_of(index).cloned();
        let transpose = transpose.unwrap_or_else(|| transposed(&self.matrices[index]));
        let product = self.mat_vec(&transpose, a);
        if let Op::MatVec(other, _) = self.op(product) {
            self.transposes.extend([(index, other), (other, index)]);
        }
        product
    }

    /// The transpose of the matrix `index`, if a gradient has needed it.
    pub fn transpose_of(&self, index: usize) -> Option<&Matrix> {
        self.transposes
            .get(&index)
            .map(|&other| &self.matrices[other])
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

    /// Runs `recurrence`. A driver has an element for each step, or is a scalar.
    pub fn recur(
        &mut self,
        mut recurrence: Recurrence,
        firsts: &[Id],
        given: &[Id],
    ) -> Result<Id, String> {
        let len = recurrence.len();
        if len > limits::WORKING_NUMBERS {
            return Err(format!(
                "the steps pass the limit of {} numbers held at once",
                limits::WORKING_NUMBERS
            ));
        }
        let read: HashSet<Id> = recurrence.nodes().collect();
        let drivers: Vec<Id>;
        (recurrence.drivers, drivers) = {
            let pairs = recurrence
                .drivers
                .iter()
                .copied()
                .zip(given.iter().copied());
            pairs.filter(|(inner, _)| read.contains(inner)).unzip()
        };
        let operands = [firsts, &drivers].concat();
        if operands.iter().all(|&id| self.is_fixed(id)) {
            self.check_limits(len)?;
            return Ok(self.data(recurrence.run(self, firsts, &drivers)));
        }
        // An engine keeps all constants in one place, so this graph must know the body's.
        for value in recurrence
            .nodes()
            .filter_map(|id| recurrence.body.as_constant(id))
        {
            self.constant(value);
        }
        let list = self.list(
            operands
                .into_iter()
                .enumerate()
                .map(|(k, id)| (Slice::new(k, 1, 1), id)),
        );
        self.body_nodes += recurrence.body.size();
        self.recurrences.push(Arc::new(recurrence));
        Ok(self.intern(Op::Recur(self.recurrences.len() - 1, list), len))
    }
}

pub fn transposed(matrix: &Matrix) -> Matrix {
    Arc::new(matrix.t().as_standard_layout().into_owned())
}

fn is_power_of_two(value: f64) -> bool {
    value.is_normal() && value.to_bits() << 12 == 0 && (1.0 / value).is_normal()
}
