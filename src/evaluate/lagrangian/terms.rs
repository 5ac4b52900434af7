//! Constraints and kinks, as one kind of thing.
//!
//! Each is the largest `v·u` over a set of `v`, where `u` is its *argument*. With multipliers `y` and a
//! penalty parameter `ρ` it is replaced by the largest `v·u - |v - y|² / 2ρ`. The `v` that gives this is
//! `y + ρu` projected on the set. It is the derivative by `u`, and also the next value of `y`.

use std::ops::Range;

use crate::evaluate::probes::DIRECTIONS;
use crate::formula::Slice;
use crate::problem::Constraint;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Set {
    /// Each element by itself: -1 to 1 for `abs`, 0 to 1 for `max(a, b)`, and unbounded for a constraint.
    Interval(f64, f64),
    /// For the largest element of a vector.
    Simplex,
    /// For the sum of so many of the largest elements: each is from 0 to 1, and they add up to that count.
    CappedSimplex(usize),
    /// For a Euclidean norm.
    Ball,
}

#[derive(Clone, Debug)]
pub struct Term {
    pub set: Set,
    /// Its places among all terms' arguments, and among their multipliers.
    pub elements: Range<usize>,
    /// Its places among their penalty parameters. The elements of a group are projected together, and
    /// are dealt to the groups in turn.
    pub groups: Range<usize>,
    pub is_constraint: bool,
    /// For a kink where some variables are zero, those variables.
    pub zeroes: Option<Slice>,
}

impl Term {
    /// A kink that has no place among other terms yet.
    pub fn kink(set: Set, elements: usize, groups: usize) -> Self {
        Self {
            set,
            elements: 0..elements,
            groups: 0..groups,
            is_constraint: false,
            zeroes: None,
        }
    }

    /// Each element, with its group.
    pub fn each(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        self.elements.clone().zip(self.groups.clone().cycle())
    }

    /// Sets this term's part of `next` to its next multipliers. All four hold every term's numbers.
    pub fn project(&self, y: &[f64], rho: &[f64], arguments: &[f64], next: &mut [f64]) {
        // A common shift does not move the projection on a simplex, and this one avoids cancellation.
        let shift = match self.set {
            Set::Simplex => largest(&arguments[self.elements.clone()]),
            _ => 0.0,
        };
        for (element, group) in self.each() {
            next[element] = y[element] + rho[group] * (arguments[element] - shift);
        }
        let next = &mut next[self.elements.clone()];
        match self.set {
            Set::Interval(low, high) => next.iter_mut().for_each(|v| *v = v.clamp(low, high)),
            Set::Simplex => project_on_simplex(next),
            Set::CappedSimplex(count) => project_on_capped_simplex(next, count),
            Set::Ball => project_on_balls(next, self.groups.len()),
        }
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

/// Newton's method raises the level until what lies above it sums to one.
fn project_on_simplex(values: &mut [f64]) {
    let mut level = largest(values) - 1.0;
    loop {
        let above = values.iter().filter(|&&value| value > level);
        let next = (above.clone().sum::<f64>() - 1.0) / above.count() as f64;
        if next.is_nan() || next <= level {
            break;
        }
        level = next;
    }
    values
        .iter_mut()
        .for_each(|value| *value = (*value - level).max(0.0));
}

/// Lowers the level from the `count`-th largest value until what lies above it, cut off at one, sums to
/// `count`. On the way, which is at most 1 long, each value starts or stops adding to the sum's slope once.
fn project_on_capped_simplex(values: &mut [f64], count: usize) {
    let mut sorted = values.to_vec();
    let pivot = *sorted
        .select_nth_unstable_by(values.len() - count, f64::total_cmp)
        .1;
    values
        .iter_mut()
        .for_each(|value| *value = (*value - pivot).clamp(-1.0, 1.0));
    let turn = |&value: &f64| {
        if value > 0.0 {
            (1.0 - value, -1.0)
        } else {
            (-value, 1.0)
        }
    };
    let mut turns = Vec::from_iter(values.iter().map(turn).chain([(1.0, 0.0)]));
    turns.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));

    let mut lacking = count as f64 - values.iter().map(|value| value.max(0.0)).sum::<f64>();
    let mut slope = values.iter().filter(|&&value| value > 0.0).count() as f64;
    let mut depth = 0.0;
    for (next, change) in turns {
        let gain = slope * (next - depth);
        if gain > 0.0 && gain >= lacking {
            depth += lacking / slope;
            break;
        }
        lacking -= gain;
        depth = next;
        slope += change;
    }
    values
        .iter_mut()
        .for_each(|value| *value = (*value + depth).clamp(0.0, 1.0));
}

fn project_on_balls(values: &mut [f64], groups: usize) {
    for group in 0..groups {
        let length = values[group..]
            .iter()
            .step_by(groups)
            .map(|value| value * value)
            .sum::<f64>()
            .sqrt();
        values[group..]
            .iter_mut()
            .step_by(groups)
            .for_each(|value| *value /= length.max(1.0));
    }
}

/// All the terms of a problem. The Lagrangian's parameters are the two objectives' ranges, a multiplier
/// for each element, and a penalty parameter for each group.
#[derive(Clone, Debug, Default)]
pub struct Terms {
    pub list: Vec<Term>,
    pub elements: usize,
    pub groups: usize,
}

impl Terms {
    /// The constraints' terms are added to each objective times its range, so that any convex
    /// combination of the two scaled objectives holds them once.
    pub const RANGES: usize = 2;

    /// The `kinks`, and then the constraints.
    pub fn new(kinks: Vec<Term>, constraints: &[Constraint]) -> Self {
        let constraints = constraints.iter().map(|constraint| {
            let low = if constraint.is_equality() {
                f64::NEG_INFINITY
            } else {
                0.0
            };
            let set = Set::Interval(low, f64::INFINITY);
            Term {
                is_constraint: true,
                ..Term::kink(set, constraint.len(), constraint.len())
            }
        });
        let mut terms = Self::default();
        for mut term in kinks.into_iter().chain(constraints) {
            term.elements = terms.elements..terms.elements + term.elements.len();
            term.groups = terms.groups..terms.groups + term.groups.len();
            terms.elements = term.elements.end;
            terms.groups = term.groups.end;
            terms.list.push(term);
        }
        terms
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub fn parameters(&self) -> usize {
        if self.is_empty() {
            return 0;
        }
        Self::RANGES + self.elements + self.groups
    }

    pub fn constraints(&self) -> impl Iterator<Item = &Term> {
        self.list.iter().filter(|term| term.is_constraint)
    }

    /// Adds one direction's part of the squared length of each group's gradient to `squares`. The
    /// arguments are `base` and, a `step` along it, `probed`.
    pub fn add_squared_slopes(&self, base: &[f64], probed: &[f64], step: f64, squares: &mut [f64]) {
        for term in &self.list {
            let count = term.elements.len() / term.groups.len() * DIRECTIONS as usize;
            for (element, group) in term.each() {
                squares[group] += ((probed[element] - base[element]) / step).powi(2) / count as f64;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn projected(set: Set, groups: usize, point: &[f64]) -> Vec<f64> {
        let term = Term::kink(set, point.len(), groups);
        let mut next = vec![0.0; point.len()];
        term.project(&next.clone(), &vec![1.0; groups], point, &mut next);
        next
    }

    #[test]
    fn projections_match_their_closed_forms() {
        assert_eq!(
            projected(Set::Interval(-1.0, 1.0), 3, &[-3.0, 0.5, 2.0]),
            [-1.0, 0.5, 1.0]
        );
        assert_eq!(
            projected(Set::Simplex, 1, &[1.0, 0.5, -2.0]),
            [0.75, 0.25, 0.0]
        );
        // The two groups are (3, 4) and (0.25, 0.5).
        assert_eq!(
            projected(Set::Ball, 2, &[3.0, 0.25, 4.0, 0.5]),
            [0.6, 0.25, 0.8, 0.5]
        );
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        /// A projection leaves an obtuse angle to every vertex of the set.
        #[test]
        fn no_point_of_the_simplex_is_nearer(point in prop::collection::vec(-3.0..3.0, 1..20)) {
            let v = projected(Set::Simplex, 1, &point);
            prop_assert!((v.iter().sum::<f64>() - 1.0).abs() < 1e-12);
            prop_assert!(v.iter().all(|&v| v >= 0.0));
            let along: f64 = point.iter().zip(&v).map(|(p, v)| (p - v) * v).sum();
            prop_assert!(point.iter().zip(&v).all(|(p, v)| p - v <= along + 1e-12));
        }

        /// The vertex that lies furthest along a direction has ones at its largest elements.
        #[test]
        fn no_point_of_the_capped_simplex_is_nearer(
            point in prop::collection::vec(-3.0..3.0, 2..20),
            share in 0.0..1.0,
        ) {
            let count = 1 + (share * (point.len() - 1) as f64) as usize;
            let v = projected(Set::CappedSimplex(count), 1, &point);
            prop_assert!((v.iter().sum::<f64>() - count as f64).abs() < 1e-12);
            prop_assert!(v.iter().all(|v| (0.0..=1.0).contains(v)));
            let mut away = Vec::from_iter(point.iter().zip(&v).map(|(p, v)| p - v));
            let along: f64 = away.iter().zip(&v).map(|(away, v)| away * v).sum();
            away.sort_by(|a, b| b.total_cmp(a));
            prop_assert!(away[..count].iter().sum::<f64>() <= along + 1e-12);
        }
    }
}
