//! Covers a program with fused operations, each computing as many nodes as it can.

use super::rounding::rounded_stepwise;
use crate::formula::{Binary, Graph, Id, Op, Program, Slice, Unary, tile};
use crate::simd::LANES;

/// What an instruction computes from its operands a, b, c and d.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kernel {
    Copy,
    /// Of a·b, since the arguments of `exp`, `sin` and `cos` are so often products.
    OfProduct(Unary),
    Unary(Unary),
    Binary(Binary),
    Select,
    /// a·b + c
    MulAdd,
    /// a·b - c
    MulSub,
    /// c - a·b
    SubMul,
    /// (a - b)·c
    DifferenceTimes,
    /// (a - b)·c·d
    DifferenceMulMul,
    /// (a - b)·c + d
    DifferenceMulAdd,
    /// a·b + c·d
    TwoProducts,
    /// (a - b)² + (c - d)²
    TwoSquaredDifferences,
    /// a·b + c·d, where a product with a zero factor is zero.
    TwoGuardedProducts,
    /// c - a·b - d
    SubMulSub,
    /// (a - b)²
    SquaredDifference,
    /// (a - b)² + c
    SquaredDifferenceAdd,
    /// a·b·c
    MulMul,
    Product,
    Largest,
    RunningSum,
    Order,
    /// From a first operand of this length.
    Gather(usize),
    /// Into a result of this length.
    Scatter(usize),
    MatVec(usize),
    SparseVec(usize),
    Factor(usize),
    /// With this system, or with its transpose.
    Solve(usize, bool),
    /// A loop, which the tape turns into a block of its own. The operands are its drivers.
    Recur(usize),
}

impl Kernel {
    /// Whether this kernel, on `len` elements, costs much more than moving them about.
    pub fn is_dear(self, len: usize, graph: &Graph) -> bool {
        /// The least elements of a vector, and of a matrix, that repay setting up the move.
        const LONG_VECTOR: usize = 64;
        const LARGE_MATRIX: usize = 4096;
        /// And the least entries of a sparse matrix, for each element that is moved.
        const ENTRIES_PER_MOVE: usize = 4;
        match self {
            Self::SparseVec(index) => {
                let matrix = &graph.sparse[index];
                matrix.nnz() >= LARGE_MATRIX.max(ENTRIES_PER_MOVE * (len + matrix.nrows()))
            }
            Self::MatVec(index) => graph.transpose_of(index).is_some_and(|transpose| {
                // Packed, both the operand and the result are whole runs of lanes.
                let has_runs = transpose.ncols() >= LANES && len >= 2 * LANES;
                has_runs && transpose.len() >= LARGE_MATRIX
            }),
            Self::Unary(f) => len >= LONG_VECTOR && !f.is_arithmetic() && f != Unary::Sqrt,
            Self::OfProduct(_) | Self::Binary(Binary::Pow | Binary::Atan2) => len >= LONG_VECTOR,
            _ => false,
        }
    }

    /// Whether the interpreter has this kernel with every [`Sink`]; the rest only store.
    fn has_all_sinks(self) -> bool {
        use Binary::{Add, Mul, Sub};
        match self {
            Self::Binary(f) => matches!(f, Add | Sub | Mul),
            Self::Unary(f) => f == Unary::Square,
            Self::OfProduct(_) | Self::Select | Self::Product | Self::Largest => false,
            Self::RunningSum | Self::MatVec(_) | Self::Recur(_) => false,
            Self::Order | Self::Gather(_) | Self::Scatter(_) => false,
            Self::SparseVec(_) | Self::Factor(_) | Self::Solve(..) => false,
            _ => true,
        }
    }
}

/// What becomes of the elements that a kernel computes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sink {
    Store,
    Add,
    Sum,
}

/// An instruction before it has places.
#[derive(Clone)]
pub struct Step {
    pub kernel: Kernel,
    pub sink: Sink,
    pub len: usize,
    pub operands: Vec<Operand>,
    pub target: Target,
}

#[derive(Clone, Copy)]
pub enum Target {
    Node(Id),
    /// Some elements of a node that several steps fill.
    Within(Id, Slice),
    Gradient(usize, Slice),
}

#[derive(Clone, Copy)]
pub enum Operand {
    Node(Id),
    /// Some elements of a node, read where they lie.
    Within(Id, Slice),
    One,
    MinusOne,
}

impl Step {
    fn zeros(len: usize, target: Target) -> Self {
        Self {
            kernel: Kernel::Copy,
            sink: Sink::Store,
            len,
            operands: vec![],
            target,
        }
    }

    pub fn nodes(&self) -> impl Iterator<Item = Id> + Clone {
        self.operands.iter().filter_map(|operand| match *operand {
            Operand::Node(id) | Operand::Within(id, _) => Some(id),
            Operand::One | Operand::MinusOne => None,
        })
    }

    /// Whether the result may take the place of an operand, since each element is read before it is written.
    pub fn may_overwrite(&self) -> bool {
        let reads_aside = self
            .operands
            .iter()
            .any(|operand| matches!(operand, Operand::Within(..)));
        !reads_aside
            && !matches!(
                self.kernel,
                Kernel::MatVec(_)
                    | Kernel::Gather(_)
                    | Kernel::Scatter(_)
                    | Kernel::SparseVec(_)
                    | Kernel::Factor(_)
                    | Kernel::Solve(..)
            )
            && !matches!(self.target, Target::Within(..))
    }
}

pub struct Selector<'a> {
    program: &'a Program,
    uses: Vec<usize>,
    is_stepwise: Vec<bool>,
}

impl<'a> Selector<'a> {
    pub fn new(program: &'a Program) -> Self {
        let graph = &program.graph;
        let mut uses = vec![0; graph.size()];
        let needed = program.needed();
        let operands = (0..graph.size())
            .filter(|&id| needed[id])
            .flat_map(|id| graph.op(id).operands());
        let roots = program
            .values()
            .chain(program.writes.iter().map(|write| write.node));
        operands.chain(roots).for_each(|id| uses[id] += 1);
        Self {
            program,
            uses,
            is_stepwise: rounded_stepwise(graph, &needed),
        }
    }

    /// The operation of `id`, if a user of length `len` should compute it itself: either nothing
    /// else needs it, or it comes straight from the variables and costs less than storing it.
    fn absorbed(&self, id: Id, len: usize) -> Option<Op> {
        let graph = &self.program.graph;
        let op = graph.op(id);
        let from_leaves = op
            .operands()
            .all(|operand| graph.op(operand).operands().next().is_none());
        (graph.len(id) == len && (self.uses[id] == 1 || from_leaves)).then_some(op)
    }

    fn operand(&self, id: Id) -> Operand {
        match self.program.graph.op(id) {
            Op::Pick(whole, slice) => Operand::Within(whole, slice),
            _ => Operand::Node(id),
        }
    }

    fn difference(&self, id: Id, len: usize) -> Option<[Id; 2]> {
        match self.absorbed(id, len)? {
            Op::Binary(Binary::Sub, a, b) => Some([a, b]),
            _ => None,
        }
    }

    fn product(&self, id: Id, len: usize) -> Option<[Id; 2]> {
        match self.absorbed(id, len)? {
            Op::Binary(Binary::Mul, a, b) => Some([a, b]),
            Op::Unary(Unary::Square, a) => Some([a, a]),
            _ => None,
        }
    }

    fn squared_difference(&self, id: Id, len: usize) -> Option<[Id; 2]> {
        self.product(id, len)
            .filter(|[a, b]| a == b)
            .and_then(|[a, _]| self.difference(a, len))
    }

    fn guarded_product(&self, id: Id, len: usize) -> Option<[Id; 2]> {
        match self.absorbed(id, len)? {
            Op::Binary(Binary::MulOrZero, a, b) => Some([a, b]),
            _ => None,
        }
    }

    /// `[a, b, c]` if `id` is (a - b)·c.
    fn difference_times(&self, id: Id, len: usize) -> Option<[Id; 3]> {
        let [p, q] = self.product(id, len).filter(|[p, q]| p != q)?;
        [[p, q], [q, p]]
            .into_iter()
            .find_map(|[p, q]| self.difference(p, len).map(|[a, b]| [a, b, q]))
    }

    /// The widest kernel for `a + b`, if any covers more than the sum.
    fn fuse_sum(&self, [a, b]: [Id; 2], len: usize) -> Option<(Kernel, Vec<Id>)> {
        let both = |kernel, find: fn(&Self, Id, usize) -> Option<[Id; 2]>| {
            Some((kernel, [find(self, a, len)?, find(self, b, len)?].concat()))
        };
        let orders = [[b, a], [a, b]].into_iter();
        let join = |part: &[Id], other| [part, &[other]].concat();
        let one = |kernel, find: fn(&Self, Id, usize) -> Option<[Id; 2]>| {
            orders
                .clone()
                .find_map(|[p, q]| Some((kernel, join(&find(self, p, len)?, q))))
        };
        both(Kernel::TwoSquaredDifferences, Self::squared_difference)
            .or_else(|| one(Kernel::SquaredDifferenceAdd, Self::squared_difference))
            .or_else(|| {
                orders.clone().find_map(|[p, q]| {
                    Some((
                        Kernel::DifferenceMulAdd,
                        join(&self.difference_times(p, len)?, q),
                    ))
                })
            })
            .or_else(|| both(Kernel::TwoGuardedProducts, Self::guarded_product))
            .or_else(|| both(Kernel::TwoProducts, Self::product))
            .or_else(|| one(Kernel::MulAdd, Self::product))
    }

    fn fuse_difference(&self, [a, b]: [Id; 2], len: usize) -> Option<(Kernel, Vec<Id>)> {
        let fusable = |a, b| Some(()).filter(|()| !self.may_cancel(a, b));
        let chained = || {
            let [c, subtracted] = self.difference(a, len).filter(|_| self.uses[a] == 1)?;
            let [p, q] = fusable(c, subtracted).and(self.product(subtracted, len))?;
            Some((Kernel::SubMulSub, vec![p, q, c, b]))
        };
        fusable(a, b)?;
        (self
            .product(b, len)
            .map(|[p, q]| (Kernel::SubMul, vec![p, q, a])))
        .or_else(|| {
            self.product(a, len)
                .map(|[p, q]| (Kernel::MulSub, vec![p, q, b]))
        })
        .or_else(chained)
    }

    fn fuse_product(&self, [a, b]: [Id; 2], len: usize) -> Option<(Kernel, Vec<Id>)> {
        let mut orders = [[b, a], [a, b]].into_iter();
        (orders.clone().find_map(|[p, d]| {
            self.difference_times(p, len)
                .map(|[a, b, c]| (Kernel::DifferenceMulMul, vec![a, b, c, d]))
        }))
        .or_else(|| {
            orders.clone().find_map(|[p, c]| {
                self.difference(p, len)
                    .map(|[a, b]| (Kernel::DifferenceTimes, vec![a, b, c]))
            })
        })
        .or_else(|| {
            orders.find_map(|[p, c]| {
                self.product(p, len)
                    .map(|[a, b]| (Kernel::MulMul, vec![a, b, c]))
            })
        })
    }

    /// The kernel and operands for an elementwise node.
    fn elementwise(&self, id: Id) -> (Kernel, Vec<Operand>) {
        let op = self.program.graph.op(id);
        let len = self.program.graph.len(id);
        let fused = match op {
            Op::Unary(f @ (Unary::Exp | Unary::Sin | Unary::Cos), a) => {
                let factors = match (self.product(a, len), self.absorbed(a, len)) {
                    (Some(pair), _) => pair.map(|id| self.operand(id)),
                    (_, Some(Op::Unary(Unary::Neg, inner))) => {
                        [self.operand(inner), Operand::MinusOne]
                    }
                    _ => [self.operand(a), Operand::One],
                };
                return (Kernel::OfProduct(f), factors.into());
            }
            Op::Unary(Unary::Square, a) => self
                .difference(a, len)
                .map(|pair| (Kernel::SquaredDifference, pair.into())),
            Op::Binary(Binary::Add | Binary::Sub, ..) if self.is_stepwise[id] => None,
            Op::Binary(Binary::Add, a, b) => self.fuse_sum([a, b], len),
            Op::Binary(Binary::Sub, a, b) => self.fuse_difference([a, b], len),
            Op::Binary(Binary::Mul, a, b) => self.fuse_product([a, b], len),
            _ => None,
        };
        let (kernel, operands) = fused.unwrap_or_else(|| match op {
            Op::Unary(f, a) => (Kernel::Unary(f), vec![a]),
            Op::Binary(f, a, b) => (Kernel::Binary(f), vec![a, b]),
            _ => (Kernel::Select, op.operands().collect()),
        });
        (
            kernel,
            operands.into_iter().map(|id| self.operand(id)).collect(),
        )
    }

    /// Whether both are squares. Fusing would round only one, so `a² - b²` at `a = b` could come
    /// out below zero.
    fn may_cancel(&self, a: Id, b: Id) -> bool {
        [a, b]
            .into_iter()
            .all(|id| matches!(self.program.graph.op(id), Op::Unary(Unary::Square, _)))
    }

    /// A step that sends the elements of `source` to `sink`, computing them on the way if it can.
    fn sink(&self, source: Id, sink: Sink, len: usize, target: Target) -> Step {
        let own = self
            .absorbed(source, len)
            .filter(|op| op.is_elementwise())
            .map(|_| self.elementwise(source));
        let own = own.filter(|(kernel, _)| sink == Sink::Store || kernel.has_all_sinks());
        let (kernel, operands) = own.unwrap_or((Kernel::Copy, vec![self.operand(source)]));
        Step {
            kernel,
            sink,
            len,
            operands,
            target,
        }
    }

    fn steps_of(&self, id: Id) -> Vec<Step> {
        let graph = &self.program.graph;
        let target = Target::Node(id);
        let over = |kernel, a: Id| ((kernel, vec![self.operand(a)]), graph.len(a));
        let placed = |kernel, a: Id, at: Id| {
            (
                (kernel, vec![self.operand(a), self.operand(at)]),
                graph.len(at),
            )
        };
        let ((kernel, operands), len) = match graph.op(id) {
            Op::Constant(_) | Op::Data(_) | Op::Input(_) | Op::Part(..) => return vec![],
            Op::Sum(a) => return vec![self.sink(a, Sink::Sum, graph.len(a), target)],
            Op::Assemble(..) => return self.assembly(id),
            Op::Recur(index, _) => return self.recurrence(id, index),
            Op::Product(a) => over(Kernel::Product, a),
            Op::Largest(a) => over(Kernel::Largest, a),
            Op::RunningSum(a) => over(Kernel::RunningSum, a),
            Op::Order(a) => over(Kernel::Order, a),
            Op::Gather(a, at) => placed(Kernel::Gather(graph.len(a)), a, at),
            Op::Scatter(a, at, len) => placed(Kernel::Scatter(len), a, at),
            Op::MatVec(index, a) => over(Kernel::MatVec(index), a),
            Op::SparseVec(index, a) => over(Kernel::SparseVec(index), a),
            Op::Factor(index, a) => over(Kernel::Factor(index), a),
            Op::Solve {
                system,
                factors,
                right,
                transposed,
            } => {
                let operands = vec![self.operand(right), self.operand(factors)];
                ((Kernel::Solve(system, transposed), operands), graph.len(id))
            }
            // Only an objective needs a place of its own.
            Op::Pick(..) => over(Kernel::Copy, id),
            Op::Unary(..) | Op::Binary(..) | Op::Select(..) => {
                (self.elementwise(id), graph.len(id))
            }
        };
        vec![Step {
            kernel,
            sink: Sink::Store,
            len,
            operands,
            target,
        }]
    }

    fn assembly(&self, id: Id) -> Vec<Step> {
        let len = self.program.graph.len(id);
        let parts = self.program.graph.parts(id);
        let sink = if tile(&parts, len) {
            Sink::Store
        } else {
            Sink::Add
        };
        let clearing = (sink == Sink::Add).then(|| Step::zeros(len, Target::Node(id)));
        let filling = parts
            .into_iter()
            .map(|(slice, part)| self.sink(part, sink, slice.len, Target::Within(id, slice)));
        clearing.into_iter().chain(filling).collect()
    }

    fn recurrence(&self, id: Id, index: usize) -> Vec<Step> {
        let recurrence = &self.program.graph.recurrences[index];
        let operands = self.program.graph.sources(id);
        let (firsts, drivers) = operands.split_at(recurrence.states.len());
        let begin = |(state, &first)| {
            self.sink(
                first,
                Sink::Store,
                1,
                Target::Within(id, recurrence.first(state)),
            )
        };
        let run = Step {
            kernel: Kernel::Recur(index),
            sink: Sink::Store,
            len: recurrence.steps,
            operands: drivers.iter().map(|&driver| self.operand(driver)).collect(),
            target: Target::Within(id, Slice::new(0, 1, recurrence.len())),
        };
        firsts.iter().enumerate().map(begin).chain([run]).collect()
    }

    /// Appends the steps that `roots` need and that are not `done`, in the order of the graph.
    fn append(&self, roots: impl Iterator<Item = Id>, done: &mut [bool], steps: &mut Vec<Step>) {
        let (mut pending, mut found): (Vec<Id>, Vec<(Id, Step)>) = (roots.collect(), Vec::new());
        while let Some(id) = pending.pop() {
            if std::mem::replace(&mut done[id], true) {
                continue;
            }
            for step in self.steps_of(id) {
                pending.extend(step.nodes());
                found.push((id, step));
            }
        }
        found.sort_by_key(|&(id, _)| id);
        steps.extend(found.into_iter().map(|(_, step)| step));
    }

    /// All steps, and how many of them the values need.
    pub fn steps(&self, variables: usize) -> (Vec<Step>, usize) {
        let mut done = vec![false; self.uses.len()];
        let mut steps = Vec::new();
        self.append(self.program.values(), &mut done, &mut steps);
        let value_steps = steps.len();
        for objective in (0..2).filter(|&i| self.program.clears[i]) {
            steps.push(Step::zeros(
                variables,
                Target::Gradient(objective, Slice::new(0, 1, variables)),
            ));
        }
        for write in &self.program.writes {
            let sink = if write.adds { Sink::Add } else { Sink::Store };
            let step = self.sink(
                write.node,
                sink,
                write.slice.len,
                Target::Gradient(write.objective, write.slice),
            );
            self.append(step.nodes(), &mut done, &mut steps);
            steps.push(step);
        }
        (steps, value_steps)
    }
}
