//! Proves that a problem is convex, by the rules of disciplined convex programming: each node's curvature follows
//! from its operation and its operands'. A problem that the rules do not cover is taken not to be convex.

use std::collections::HashMap;
use std::sync::OnceLock;

use super::canonical::Canonical;
use super::quadratic::Form;
use super::settings::{FEW_COUPLINGS, LARGE};
use crate::evaluate::{Kink, Ranked, continuous_choice};
use crate::formula::{Binary, Graph, Id, Op, Recurrence, Unary};
use crate::problem::{Code, Domain, Problem};

#[derive(Clone, Copy, PartialEq)]
pub enum Curvature {
    Affine,
    /// Squares with positive weights, and perhaps a positive constant.
    Squares,
    /// Convex, and never negative.
    Positive,
    Convex,
    Concave,
    /// Concave, and never positive.
    Negative,
    Unknown,
}

use Curvature::*;

impl Curvature {
    fn is_convex(self) -> bool {
        matches!(self, Affine | Squares | Positive | Convex)
    }

    fn is_concave(self) -> bool {
        matches!(self, Affine | Concave | Negative)
    }

    fn negated(self) -> Self {
        match self {
            Squares | Positive => Negative,
            Negative => Positive,
            Convex => Concave,
            Concave => Convex,
            other => other,
        }
    }

    fn plus(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Squares | Positive, Squares | Positive) => Positive,
            _ if self.is_convex() && other.is_convex() => Convex,
            _ if self.is_concave() && other.is_concave() => Concave,
            _ => Unknown,
        }
    }

    /// After multiplying the elements by `factors`, and perhaps adding them up.
    fn times(self, factors: impl IntoIterator<Item = f64>) -> Self {
        let (mut has_positive, mut has_negative) = (false, false);
        for factor in factors {
            if !factor.is_finite() {
                return Unknown;
            }
            has_positive |= factor > 0.0;
            has_negative |= factor < 0.0;
        }
        match (has_positive, has_negative) {
            (_, false) => self,
            (false, true) => self.negated(),
            _ if self == Affine => Affine,
            _ => Unknown,
        }
    }
}

pub struct Convex {
    pub(super) problem: Problem,
    /// The nodes that the cone program needs. The others only lead to a form, a sum of ranks or a choice.
    pub(super) needed: Vec<bool>,
    pub(super) curvatures: Vec<Curvature>,
    /// The nodes that stand for something else than their operation says.
    pub(super) patterns: HashMap<Id, Pattern>,
    /// Whether first-order subproblems would be slow.
    pub is_large: bool,
    canonical: OnceLock<Canonical>,
}

pub enum Pattern {
    Form(Form),
    Ranked(Ranked),
    /// A `where` that is the `Max` or the `Min` of its branches.
    Choice(Binary, Id, Id),
}

/// The elements of a node that no free variable enters.
pub fn numbers(graph: &Graph, domain: &Domain, id: Id) -> Option<Vec<f64>> {
    match graph.op(id) {
        Op::Input(slice) => (slice
            .positions()
            .map(|j| (domain.lower[j] == domain.upper[j]).then_some(domain.lower[j])))
        .collect(),
        _ => graph.is_fixed(id).then(|| graph.elements(id)),
    }
}

impl Convex {
    /// `None` unless the problem is made of formulas that are proved convex.
    pub fn new(problem: &Problem) -> Option<Self> {
        let Code::Formulas { program, .. } = problem.code() else {
            return None;
        };
        if problem.has_discrete_variables()
            || problem.third_objective().is_some()
            || !problem.domain().has_free()
        {
            return None;
        }
        let (graph, constraints) = (&program.graph, &problem.readouts().constraint_nodes);
        let roots = [&program.objectives[..], constraints].concat();
        let reachable = graph.reachable(roots.iter().copied());
        let mut own = Self {
            problem: problem.clone(),
            needed: vec![false; graph.size()],
            curvatures: vec![Unknown; graph.size()],
            patterns: HashMap::new(),
            is_large: false,
            canonical: OnceLock::new(),
        };
        for id in (0..graph.size()).filter(|&id| reachable[id]) {
            own.curvatures[id] = own.derive(graph, id);
        }
        let mut kinds = problem.constraints().iter().zip(constraints);
        let holds = kinds.all(|(kind, &id)| {
            own.curvatures[id] == Affine || (!kind.is_equality() && own.curvatures[id].is_convex())
        });
        if !holds
            || !program
                .objectives
                .iter()
                .all(|&id| own.curvatures[id].is_convex())
        {
            return None;
        }
        roots.iter().for_each(|&id| own.needed[id] = true);
        for id in (0..graph.size()).rev() {
            let sources = if own.needed[id] {
                own.sources(graph, id)
            } else {
                vec![]
            };
            sources
                .into_iter()
                .for_each(|source| own.needed[source] = true);
        }
        let free = problem
            .domain()
            .width
            .iter()
            .filter(|&&width| width > 0.0)
            .count();
        let (couplings, is_separable) = own.couplings(graph, constraints);
        let many = if is_separable {
            FEW_COUPLINGS
        } else {
            LARGE[1]
        };
        own.is_large = free >= LARGE[0] && couplings >= many;
        Some(own)
    }

    pub(super) fn graph(&self) -> &Graph {
        let Code::Formulas { program, .. } = self.problem.code() else {
            unreachable!("only formulas are proved convex")
        };
        &program.graph
    }

    pub(super) fn canonical(&self) -> &Canonical {
        self.canonical.get_or_init(|| Canonical::new(self))
    }

    fn sources(&self, graph: &Graph, id: Id) -> Vec<Id> {
        match self.patterns.get(&id) {
            Some(Pattern::Form(form)) => vec![form.vector],
            Some(Pattern::Ranked(ranked)) => vec![ranked.vector],
            Some(&Pattern::Choice(_, a, b)) => vec![a, b],
            None => graph.sources(id),
        }
    }

    /// How many constraints and kinks join several variables, and whether no square does.
    fn couplings(&self, graph: &Graph, constraints: &[Id]) -> (usize, bool) {
        // For a node whose elements each depend on one variable, the input that it is made of.
        let mut inputs: Vec<Option<Id>> = vec![None; graph.size()];
        let (mut count, mut is_separable) = (0, true);
        // A kink that is only squared leaves the gradient continuous.
        let mut is_squared = vec![None; graph.size()];
        for id in (0..graph.size()).filter(|&id| self.needed[id]) {
            let op = graph.op(id);
            let squares = matches!(op, Op::Unary(Unary::Square, _));
            for operand in op.operands() {
                *is_squared[operand].get_or_insert(true) &= squares;
            }
        }
        for id in (0..graph.size()).filter(|&id| self.needed[id] && !graph.is_fixed(id)) {
            let (op, mut sources) = (graph.op(id), self.sources(graph, id));
            sources.retain(|&source| !graph.is_fixed(source));
            let is_alike = sources
                .iter()
                .all(|&source| inputs[source] == inputs[sources[0]]);
            inputs[id] = match op {
                Op::Input(_) => Some(id),
                _ if op.is_elementwise() && is_alike => {
                    sources.first().and_then(|&source| inputs[source])
                }
                _ => None,
            };
            is_separable &= match (op, self.patterns.get(&id)) {
                (_, Some(Pattern::Form(_))) => false,
                (Op::Unary(Unary::Square, _), _) => inputs[id].is_some(),
                _ => true,
            };
            count += match (op, self.patterns.get(&id)) {
                (Op::Largest(vector), _) | (_, Some(&Pattern::Ranked(Ranked { vector, .. }))) => {
                    graph.len(vector)
                }
                (
                    Op::Unary(Unary::Abs, _)
                    | Op::Binary(Binary::Max | Binary::Min | Binary::Hypot, ..)
                    | Op::Select(..),
                    _,
                ) if inputs[id].is_none() && is_squared[id] != Some(true) => graph.len(id),
                _ => 0,
            };
        }
        let joined = constraints.iter().filter(|&&id| inputs[id].is_none());
        count += joined.map(|&id| graph.len(id)).sum::<usize>();
        (count, is_separable)
    }

    fn derive(&mut self, graph: &Graph, id: Id) -> Curvature {
        let domain = self.problem.domain();
        let of = |id: Id| self.curvatures[id];
        let fixed = |id: Id| numbers(graph, domain, id);
        let is_positive =
            |id: Id| fixed(id).is_some_and(|own| own.iter().all(|&number| number >= 0.0));
        let extreme = |f: Binary, a: Id, b: Id| match f {
            Binary::Max if of(a).is_convex() && of(b).is_convex() => {
                let is_above_zero =
                    |side: Id| is_positive(side) || matches!(of(side), Squares | Positive);
                if is_above_zero(a) || is_above_zero(b) {
                    Positive
                } else {
                    Convex
                }
            }
            Binary::Min if of(a).is_concave() && of(b).is_concave() => {
                let is_below_zero = |side: Id| {
                    of(side) == Negative
                        || fixed(side).is_some_and(|own| own.iter().all(|&number| number <= 0.0))
                };
                if is_below_zero(a) || is_below_zero(b) {
                    Negative
                } else {
                    Concave
                }
            }
            _ => Unknown,
        };
        let (curvature, pattern) = match graph.op(id) {
            Op::Constant(_) | Op::Data(_) => (Affine.times(graph.elements(id)), None),
            Op::Input(_) => (Affine, None),
            Op::Unary(Unary::Neg, a) => (of(a).negated(), None),
            Op::Unary(Unary::Abs, a) if of(a) == Affine => (Positive, None),
            Op::Unary(Unary::Square, a)
                if matches!(of(a), Affine | Positive | Squares | Negative) =>
            {
                (Squares, None)
            }
            Op::Unary(Unary::Sqrt, a) if of(a) == Squares => (Positive, None),
            Op::Binary(Binary::Hypot, a, b) if of(a) == Affine && of(b) == Affine => {
                (Positive, None)
            }
            Op::Binary(Binary::Add, a, b) => (of(a).plus(of(b)), None),
            // The graph subtracts the negative of a constant that is added.
            Op::Binary(Binary::Sub, a, b)
                if fixed(b)
                    .is_some_and(|own| own.iter().all(|&own| own <= 0.0 && own.is_finite())) =>
            {
                (if of(a) == Negative { Concave } else { of(a) }, None)
            }
            Op::Binary(Binary::Sub, a, b) => (of(a).plus(of(b).negated()), None),
            Op::Binary(Binary::Mul, a, b) => match (fixed(a), fixed(b)) {
                (_, Some(factors)) => (of(a).times(factors), None),
                (Some(factors), _) => (of(b).times(factors), None),
                _ => (Unknown, None),
            },
            Op::Binary(Binary::Div, a, b) => (
                fixed(b).map_or(Unknown, |own| {
                    of(a).times(own.iter().map(|own| own.recip()))
                }),
                None,
            ),
            Op::Binary(f @ (Binary::Max | Binary::Min), a, b) => (extreme(f, a, b), None),
            Op::Select(test, a, b) if graph.is_fixed(test) => (of(a).plus(of(b)), None),
            Op::Select(test, a, b) => match continuous_choice(graph, test, a, b) {
                Some(Kink::Larger(..)) => (
                    extreme(Binary::Max, a, b),
                    Some(Pattern::Choice(Binary::Max, a, b)),
                ),
                Some(Kink::Smaller(..)) => (
                    extreme(Binary::Min, a, b),
                    Some(Pattern::Choice(Binary::Min, a, b)),
                ),
                _ => (Unknown, None),
            },
            Op::Largest(a) if of(a).is_convex() => (
                if matches!(of(a), Squares | Positive) {
                    Positive
                } else {
                    Convex
                },
                None,
            ),
            Op::Sum(a) | Op::Pick(a, _) | Op::RunningSum(a) if of(a) != Unknown => (of(a), None),
            Op::Sum(a) => match (Form::of(graph, a), Ranked::of_sum(graph, a)) {
                (Some(form), _) if of(form.vector) == Affine => {
                    (Squares.times([form.factor]), Some(Pattern::Form(form)))
                }
                (_, Some(ranked)) => (self.of_ranked(&ranked), Some(Pattern::Ranked(ranked))),
                _ => (Unknown, None),
            },
            Op::Pick(_, slice) if slice.len == 1 => match Ranked::of_sum(graph, id) {
                Some(ranked) => (self.of_ranked(&ranked), Some(Pattern::Ranked(ranked))),
                None => (Unknown, None),
            },
            Op::MatVec(_, a) | Op::SparseVec(_, a) if matches!(of(a), Affine | Unknown) => {
                (of(a), None)
            }
            Op::MatVec(index, a) => (of(a).times(graph.matrices[index].iter().copied()), None),
            Op::SparseVec(index, a) => (
                of(a).times(
                    (0..graph.len(id))
                        .flat_map(|row| graph.sparse[index].row(row))
                        .map(|own| own.1),
                ),
                None,
            ),
            Op::Assemble(..) => (
                graph
                    .sources(id)
                    .into_iter()
                    .map(of)
                    .reduce(Curvature::plus)
                    .unwrap_or(Affine),
                None,
            ),
            Op::Recur(index, _)
                if graph
                    .sources(id)
                    .into_iter()
                    .all(|source| of(source) == Affine) =>
            {
                let recurrence = &graph.recurrences[index];
                let drivers = graph.sources(id).split_off(recurrence.states.len());
                let is_linear = is_linear(
                    recurrence,
                    drivers.iter().map(|&driver| graph.is_fixed(driver)),
                );
                (if is_linear { Affine } else { Unknown }, None)
            }
            _ => (Unknown, None),
        };
        self.patterns.extend(pattern.map(|pattern| (id, pattern)));
        curvature
    }

    fn of_ranked(&self, ranked: &Ranked) -> Curvature {
        match self.curvatures[ranked.vector] {
            Affine => Convex.times(ranked.tails.iter().map(|tail| tail.weight)),
            _ => Unknown,
        }
    }
}

/// Whether each step is affine in the states and the drivers, of which some are data.
fn is_linear(recurrence: &Recurrence, are_data: impl Iterator<Item = bool>) -> bool {
    let body = &recurrence.body;
    let mut is_data = vec![false; body.size()];
    recurrence
        .drivers
        .iter()
        .zip(are_data)
        .for_each(|(&id, own)| is_data[id] = own);
    recurrence.nodes().all(|id| {
        let op = body.op(id);
        if !matches!(op, Op::Input(_)) {
            is_data[id] = op.operands().all(|operand| is_data[operand]);
        }
        is_data[id]
            || match op {
                Op::Input(_)
                | Op::Unary(Unary::Neg, _)
                | Op::Binary(Binary::Add | Binary::Sub, ..) => true,
                Op::Binary(Binary::Mul, a, b) => is_data[a] || is_data[b],
                Op::Binary(Binary::Div, _, b) => is_data[b],
                _ => false,
            }
    })
}
