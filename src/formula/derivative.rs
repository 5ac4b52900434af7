//! Reverse-mode differentiation: one backward sweep gives an objective's whole gradient.

use super::graph::{Graph, Id, Op, Slice, transposed};
use super::operators::Binary::{self, Add, Div, Equal, LessEqual, Mul, MulOrZero, Pow, Sub};
use super::operators::Unary;

/// The gradient of `root`, as the node to add to each slice of the variables.
pub fn gradient(graph: &mut Graph, root: Id) -> Result<Vec<(Slice, Id)>, String> {
    let mut sweep = Sweep { graph, inbox: vec![Vec::new(); root + 1] };
    sweep.inbox[root].push(Adjoint::ONE);
    let mut parts = Vec::new();
    for id in (0..=root).rev() {
        let Some(adjoint) = sweep.collect(id) else { continue };
        match sweep.graph.op(id) {
            Op::Input(slice) => parts.push((slice, sweep.node(adjoint))),
            _ => sweep.pass_down(id, adjoint),
        }
        sweep.graph.check_limits(0)?;
    }
    Ok(parts)
}

/// `coefficient * scalar * vector`. The factors stay apart for as long as they can, so a chain of
/// constants and scalars costs one vector product.
#[derive(Clone, Copy)]
struct Adjoint {
    coefficient: f64,
    scalar: Option<Id>,
    vector: Option<Id>,
    /// A factor may be zero where another is infinite or NaN.
    guarded: bool,
    /// It vanishes if the node overflows, as in `1 / (1 + exp(x))`.
    damped: bool,
}

impl Adjoint {
    const ONE: Self = Self { coefficient: 1.0, scalar: None, vector: None, guarded: false, damped: false };

    fn scaled(self, by: f64) -> Self {
        Self { coefficient: self.coefficient * by, ..self }
    }

    fn guard(self) -> Self {
        Self { guarded: true, ..self }
    }

    /// For a factor that may overflow.
    fn guard_if_damped(self) -> Self {
        Self { guarded: self.guarded || self.damped, ..self }
    }
}

struct Sweep<'a> {
    graph: &'a mut Graph,
    inbox: Vec<Vec<Adjoint>>,
}

impl Sweep<'_> {
    fn multiply(&mut self, a: Option<Id>, b: Id, guarded: bool) -> Id {
        a.map_or(b, |a| self.graph.binary(if guarded { MulOrZero } else { Mul }, a, b))
    }

    fn times(&mut self, mut adjoint: Adjoint, factor: Id) -> Adjoint {
        match self.graph.as_constant(factor) {
            Some(value) if value.is_finite() => return adjoint.scaled(value),
            _ if self.graph.len(factor) == 1 => {
                adjoint.scalar = Some(self.multiply(adjoint.scalar, factor, adjoint.guarded));
            }
            _ => adjoint.vector = Some(self.multiply(adjoint.vector, factor, adjoint.guarded)),
        }
        adjoint
    }

    fn over(&mut self, adjoint: Adjoint, divisor: Id) -> Adjoint {
        let factor = self.graph.reciprocal(divisor);
        self.times(Adjoint { damped: true, ..adjoint }, factor)
    }

    fn node(&mut self, adjoint: Adjoint) -> Id {
        let coefficient = self.graph.constant(adjoint.coefficient);
        let scalar = self.multiply(adjoint.scalar, coefficient, false);
        self.multiply(adjoint.vector, scalar, adjoint.guarded && adjoint.scalar.is_some())
    }

    /// The sum of what the users of `id` sent it.
    fn collect(&mut self, id: Id) -> Option<Adjoint> {
        let received = std::mem::take(&mut self.inbox[id]);
        let guarded = received.iter().any(|adjoint| adjoint.guarded);
        let damped = received.iter().any(|adjoint| adjoint.damped);
        let mut merged: Vec<Adjoint> = Vec::new();
        for adjoint in received {
            let alike = |a: &&mut Adjoint| (a.scalar, a.vector) == (adjoint.scalar, adjoint.vector);
            match merged.iter_mut().rev().take(8).find(alike) {
                Some(twin) => twin.coefficient += adjoint.coefficient,
                None => merged.push(adjoint),
            }
        }
        let merged = merged.into_iter().map(|adjoint| Adjoint { guarded, damped, ..adjoint });
        merged.reduce(|a, b| {
            let (a, b) = (self.node(a), self.node(b));
            let total = self.graph.binary(Add, a, b);
            self.times(Adjoint { guarded, damped, ..Adjoint::ONE }, total)
        })
    }

    /// Sends `operand` its share of the adjoint of the elementwise node `user`.
    fn send(&mut self, user: Id, operand: Id, share: impl FnOnce(&mut Self) -> Adjoint) {
        if self.graph.is_fixed(operand) || self.graph.is_held(operand) {
            return;
        }
        let mut adjoint = share(self);
        if self.graph.len(operand) < self.graph.len(user) {
            // A broadcast scalar collects from every element.
            adjoint = match adjoint.vector.take() {
                Some(vector) => {
                    let total = self.graph.sum(vector);
                    self.times(adjoint, total)
                }
                None => adjoint.scaled(self.graph.len(user) as f64),
            };
        }
        if adjoint.coefficient != 0.0 {
            self.inbox[operand].push(adjoint);
        }
    }

    fn pass_down(&mut self, id: Id, adjoint: Adjoint) {
        match self.graph.op(id) {
            Op::Constant(_) | Op::Data(_) | Op::Input(_) => {}
            Op::Unary(f, a) => self.send(id, a, |sweep| sweep.through_unary(f, id, a, adjoint)),
            Op::Binary(f, a, b) => self.through_binary(f, id, [a, b], adjoint),
            Op::Select(test, a, b) => self.through_choice(id, test, [a, b], adjoint),
            Op::Sum(a) => self.inbox[a].push(adjoint),
            Op::Product(a) => {
                let others = self.product_of_others(a);
                self.send(id, a, |sweep| sweep.times(adjoint, others));
            }
            Op::Largest(a) => {
                // Elements that tie share the derivative equally.
                let is_largest = self.graph.binary(LessEqual, id, a);
                let ties = self.graph.sum(is_largest);
                self.send(id, a, |sweep| {
                    let share = sweep.over(adjoint.guard(), ties);
                    sweep.times(share, is_largest)
                });
            }
            Op::MatVec(index, a) => {
                let ones = |graph: &mut Graph| graph.data(vec![1.0; graph.len(id)]);
                let vector = adjoint.vector.unwrap_or_else(|| ones(self.graph));
                let back = self.graph.mat_vec(&transposed(&self.graph.matrices[index]), vector);
                self.inbox[a].push(Adjoint { vector: Some(back), ..adjoint });
            }
        }
    }

    fn through_unary(&mut self, f: Unary, id: Id, a: Id, adjoint: Adjoint) -> Adjoint {
        let graph = &mut *self.graph;
        let one_plus_square = |graph: &mut Graph, of: Id| {
            let square = graph.unary(Unary::Square, of);
            graph.with_constant(Add, square, 1.0)
        };
        let (adjoint, factor, divides) = match f {
            Unary::Neg => return adjoint.scaled(-1.0),
            Unary::Sign => return adjoint.scaled(0.0),
            Unary::Square => (adjoint.scaled(2.0), a, false),
            Unary::Sqrt => (adjoint.scaled(0.5).guard(), id, true),
            Unary::Exp => (Adjoint { damped: true, ..adjoint.guard_if_damped() }, id, false),
            Unary::Log => (adjoint, a, true),
            Unary::Log1p => (adjoint, graph.with_constant(Add, a, 1.0), true),
            Unary::Sin => (adjoint, graph.unary(Unary::Cos, a), false),
            Unary::Cos => (adjoint.scaled(-1.0), graph.unary(Unary::Sin, a), false),
            Unary::Tan => (adjoint, one_plus_square(graph, id), false),
            Unary::Atan => (adjoint, one_plus_square(graph, a), true),
            Unary::Sinh => (adjoint.guard_if_damped(), graph.unary(Unary::Cosh, a), false),
            Unary::Cosh => (adjoint.guard_if_damped(), graph.unary(Unary::Sinh, a), false),
            Unary::Abs => (adjoint, graph.unary(Unary::Sign, a), false),
            Unary::Tanh => {
                // 1 - tanh² would cancel to nothing in the tails.
                let cosh = graph.unary(Unary::Cosh, a);
                (adjoint, graph.unary(Unary::Square, cosh), true)
            }
            Unary::Asin | Unary::Acos => {
                let one = graph.constant(1.0);
                let (below, above) = (graph.binary(Sub, one, a), graph.binary(Add, a, one));
                let product = graph.binary(Mul, below, above);
                let sign = if f == Unary::Asin { 1.0 } else { -1.0 };
                (adjoint.scaled(sign).guard(), graph.unary(Unary::Sqrt, product), true)
            }
        };
        if divides { self.over(adjoint, factor) } else { self.times(adjoint, factor) }
    }

    fn through_binary(&mut self, f: Binary, id: Id, [a, b]: [Id; 2], adjoint: Adjoint) {
        match f {
            Add | Sub => {
                self.send(id, a, |_| adjoint);
                self.send(id, b, |_| adjoint.scaled(if f == Add { 1.0 } else { -1.0 }));
            }
            Mul | MulOrZero => {
                let adjoint = if f == MulOrZero { adjoint.guard() } else { adjoint };
                self.send(id, a, |sweep| sweep.times(adjoint, b));
                self.send(id, b, |sweep| sweep.times(adjoint, a));
            }
            Div => {
                self.send(id, a, |sweep| Adjoint { damped: adjoint.damped, ..sweep.over(adjoint, b) });
                self.send(id, b, |sweep| {
                    let share = sweep.over(adjoint.scaled(-1.0), b);
                    sweep.times(share, id)
                });
            }
            Pow => {
                self.send(id, a, |sweep| {
                    let lower = sweep.graph.with_constant(Sub, b, 1.0);
                    let power = sweep.graph.binary(Pow, a, lower);
                    let share = sweep.times(adjoint.guard(), b);
                    sweep.times(share, power)
                });
                self.send(id, b, |sweep| {
                    let log = sweep.graph.unary(Unary::Log, a);
                    let share = sweep.times(adjoint.guard(), id);
                    sweep.times(share, log)
                });
            }
            Binary::Atan2 => {
                let squares = [a, b].map(|side| self.graph.unary(Unary::Square, side));
                let radius = self.graph.binary(Add, squares[0], squares[1]);
                let share = self.over(adjoint.guard(), radius);
                self.send(id, a, |sweep| sweep.times(share, b));
                self.send(id, b, |sweep| sweep.times(share.scaled(-1.0), a));
            }
            Binary::Min | Binary::Max => {
                let test = self.graph.binary(LessEqual, a, b);
                self.through_choice(id, test, if f == Binary::Min { [a, b] } else { [b, a] }, adjoint);
            }
            Binary::Less | LessEqual | Equal => {}
        }
    }

    fn through_choice(&mut self, id: Id, test: Id, [taken, other]: [Id; 2], adjoint: Adjoint) {
        self.send(id, taken, |sweep| sweep.times(adjoint.guard(), test));
        self.send(id, other, |sweep| {
            let failed = sweep.graph.with_constant(Equal, test, 0.0);
            sweep.times(adjoint.guard(), failed)
        });
    }

    /// For each element of `a`, the product of the others; right also when some are zero.
    fn product_of_others(&mut self, a: Id) -> Id {
        let graph = &mut *self.graph;
        let (zero, one) = (graph.constant(0.0), graph.constant(1.0));
        let is_zero = graph.binary(Equal, a, zero);
        let safe = graph.select(is_zero, one, a);
        let (zeros, product) = (graph.sum(is_zero), graph.product(safe));
        let no_other_zero = graph.binary(Equal, zeros, is_zero);
        let quotient = graph.binary(Div, product, safe);
        graph.select(no_other_zero, quotient, zero)
    }
}
