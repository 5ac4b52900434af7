//! Finds the nodes of a graph on whose kinks an optimum may lie.

use std::collections::BTreeMap;

use super::ranges::Range;
use super::ranks::Ranked;
use crate::formula::{Binary, Graph, Id, Op, Unary};

/// A norm of more separate parts than this is left as it is: they are unlikely to vanish together.
const MOST_NORM_PARTS: usize = 64;
/// The branches of a `where` are compared only if they have no more terms than this.
const MOST_LINEAR_TERMS: usize = 256;
/// Coefficients that differ by no more than a few roundings are equal.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

pub enum Kink {
    Abs(Id),
    Larger(Id, Id),
    Smaller(Id, Id),
    Largest(Id),
    Ranked(Ranked),
    /// The root of a sum of squares. Each part is a node, and the fixed weight of its square.
    Norm(Vec<(Id, Id)>),
}

/// How the users of a node treat it.
#[derive(Clone, Copy, Default)]
struct Uses {
    /// Some user does not flatten it at zero, as a square would.
    sharp: bool,
    /// Some user divides by it or takes its logarithm.
    needs_positive: bool,
}

pub struct Finder<'a> {
    /// Each node's range within the bounds.
    ranges: &'a [Range],
    uses: Vec<Uses>,
}

impl<'a> Finder<'a> {
    pub fn new(graph: &Graph, roots: &[Id], needed: &[bool], ranges: &'a [Range]) -> Self {
        let mut uses = vec![Uses::default(); needed.len()];
        roots.iter().for_each(|&root| uses[root].sharp = true);
        for id in (0..needed.len()).filter(|&id| needed[id]) {
            let op = graph.op(id);
            if let Op::Unary(Unary::Log, a) | Op::Binary(Binary::Div, _, a) = op {
                uses[a].needs_positive = true;
            }
            if !flattens(graph, op) {
                op.operands().for_each(|operand| uses[operand].sharp = true);
            }
        }
        Self { ranges, uses }
    }

    pub fn find(&self, graph: &mut Graph, id: Id) -> Option<Kink> {
        let Uses {
            sharp,
            needs_positive,
        } = self.uses[id];
        let may_be_zero = |a: Id| self.ranges[a][0] <= 0.0 && self.ranges[a][1] >= 0.0;
        match graph.op(id) {
            _ if graph.is_held(id) => None,
            Op::Unary(Unary::Abs, a) if sharp && !needs_positive && may_be_zero(a) => {
                Some(Kink::Abs(a))
            }
            Op::Unary(Unary::Sqrt, a) if sharp && !needs_positive && may_be_zero(a) => {
                norm(graph, a)
            }
            Op::Binary(Binary::Hypot, a, b)
                if sharp && !needs_positive && may_be_zero(a) && may_be_zero(b) =>
            {
                let [a, b] = [a, b].map(|side| graph.unary(Unary::Square, side));
                let squares = graph.binary(Binary::Add, a, b);
                norm(graph, squares)
            }
            Op::Binary(f @ (Binary::Max | Binary::Min), a, b) => {
                let may_tie = self.ranges[a][0] <= self.ranges[b][1]
                    && self.ranges[b][0] <= self.ranges[a][1];
                let is_flattened = !sharp
                    && [a, b]
                        .iter()
                        .any(|&side| graph.as_constant(side) == Some(0.0));
                // `log(max(p, 1e-9))` only guards a domain, which a smoothed maximum would not do.
                let is_guard = needs_positive && (graph.is_fixed(a) || graph.is_fixed(b));
                let kink = if f == Binary::Max {
                    Kink::Larger(a, b)
                } else {
                    Kink::Smaller(a, b)
                };
                (may_tie && !is_flattened && !is_guard).then_some(kink)
            }
            Op::Select(test, a, b) if sharp && !needs_positive => {
                continuous_choice(graph, test, a, b)
            }
            Op::Largest(a) => Some(Kink::Largest(a)),
            Op::Sum(a) => Ranked::of_sum(graph, a).map(Kink::Ranked),
            Op::Pick(_, slice) if slice.len == 1 => Ranked::of_sum(graph, id).map(Kink::Ranked),
            _ => None,
        }
    }
}

/// Whether the operation has no slope by an operand that is zero.
fn flattens(graph: &Graph, op: Op) -> bool {
    match op {
        Op::Unary(Unary::Square | Unary::Floor | Unary::Round, _) => true,
        Op::Binary(Binary::Less | Binary::LessEqual | Binary::Equal, ..) => true,
        Op::Binary(Binary::Pow, _, exponent) => {
            graph.as_constant(exponent).is_some_and(|power| power > 1.0)
        }
        _ => false,
    }
}

/// `where(left < right, a, b)` as a maximum or a minimum, if `a - b` is a multiple of `left - right`.
pub fn continuous_choice(graph: &Graph, test: Id, a: Id, b: Id) -> Option<Kink> {
    let Op::Binary(Binary::Less | Binary::LessEqual, left, right) = graph.op(test) else {
        return None;
    };
    let tested = linear_form(graph, left, right)?;
    let chosen = linear_form(graph, a, b)?;
    let (atom, coefficient) = tested.first_key_value()?;
    let ratio = chosen.get(atom)? / coefficient;
    let is_multiple = |(atom, coefficient): (&Option<Id>, &f64)| {
        chosen
            .get(atom)
            .is_some_and(|own| (own - ratio * coefficient).abs() <= ROUNDING * own.abs())
    };
    let kink = if ratio > 0.0 {
        Kink::Smaller(a, b)
    } else {
        Kink::Larger(a, b)
    };
    (tested.len() == chosen.len() && tested.iter().all(is_multiple)).then_some(kink)
}

/// `a - b` as multiples of nodes that are not sums or multiples themselves, and of 1 under `None`.
fn linear_form(graph: &Graph, a: Id, b: Id) -> Option<BTreeMap<Option<Id>, f64>> {
    let mut form = BTreeMap::new();
    let mut pending = vec![(a, 1.0), (b, -1.0)];
    for _ in 0..MOST_LINEAR_TERMS {
        let Some((id, factor)) = pending.pop() else {
            form.retain(|_, coefficient| *coefficient != 0.0);
            return Some(form);
        };
        let op = graph.op(id);
        match (
            op,
            op.operands()
                .last()
                .and_then(|right| graph.as_constant(right)),
        ) {
            (Op::Constant(bits), _) => {
                *form.entry(None).or_default() += factor * f64::from_bits(bits)
            }
            (Op::Unary(Unary::Neg, a), _) => pending.push((a, -factor)),
            (Op::Binary(Binary::Add, a, b), _) => pending.extend([(a, factor), (b, factor)]),
            (Op::Binary(Binary::Sub, a, b), _) => pending.extend([(a, factor), (b, -factor)]),
            (Op::Binary(f @ (Binary::Mul | Binary::Div), a, _), Some(by)) => {
                pending.push((a, f.apply(factor, by)))
            }
            _ => *form.entry(Some(id)).or_default() += factor,
        }
    }
    None
}

/// The norm whose square is `radicand`, if that is a sum of squares with positive, fixed weights.
fn norm(graph: &mut Graph, radicand: Id) -> Option<Kink> {
    let groups = graph.len(radicand);
    let is_weight = |graph: &Graph, id: Id| {
        graph.is_fixed(id)
            && graph
                .elements(id)
                .iter()
                .all(|weight| weight.is_finite() && *weight > 0.0)
    };
    let mut pending = vec![(radicand, graph.constant(1.0))];
    let mut parts = Vec::new();
    while let Some((id, weight)) = pending.pop() {
        match graph.op(id) {
            Op::Unary(Unary::Square, a) if groups == 1 || graph.len(a) == groups => {
                parts.push((a, weight))
            }
            Op::Binary(Binary::Add, a, b) if graph.len(a) == graph.len(b) => {
                pending.extend([(a, weight), (b, weight)])
            }
            Op::Binary(f @ (Binary::Mul | Binary::Div), a, b)
                if is_weight(graph, b) && graph.len(a) == graph.len(id) =>
            {
                pending.push((a, graph.binary(f, weight, b)));
            }
            Op::Sum(a) if groups == 1 => pending.push((a, weight)),
            _ => return None,
        }
        if parts.len() + pending.len() > MOST_NORM_PARTS {
            return None;
        }
    }
    Some(Kink::Norm(parts))
}
