//! Constraints and kinks, as one kind of thing.
//!
//! Each is the largest `v·u` over a set of `v`, where `u` is its *argument*. With multipliers `y` and
//! a rate `ρ` it is replaced by the largest `v·u - |v - y|² / 2ρ`. The `v` that gives this is `y + ρu`
//! projected on the set. It is the derivative by `u`, and also the next value of `y`.

use std::ops::Range;

use crate::formula::Slice;
use crate::problem::Constraint;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Set {
    /// Each element by itself: -1 to 1 for `abs`, 0 to 1 for `max(a, b)`, and unbounded for a constraint.
    Interval(f64, f64),
    /// For the largest element of a vector.
    Simplex,
    /// For a Euclidean norm.
    Ball,
}

#[derive(Clone, Debug)]
pub struct Term {
    pub set: Set,
    /// Where its settings begin: a multiplier for each element, then a rate for each group.
    start: usize,
    pub len: usize,
    /// The elements of a group are projected together. Element `e` is in group `e % groups`.
    pub groups: usize,
    /// The index of the constraint, unless it is a kink.
    pub constraint: Option<usize>,
    /// For a kink where some variables are zero, those variables.
    pub zeroes: Option<Slice>,
}

impl Term {
    pub fn multipliers(&self) -> Range<usize> {
        self.start..self.start + self.len
    }

    pub fn rates(&self) -> Range<usize> {
        self.start + self.len..self.start + self.len + self.groups
    }

    /// Sets `next` to the next multipliers, given all the `settings` and this term's `argument`.
    pub fn next_multipliers(&self, settings: &[f64], argument: &[f64], next: &mut Vec<f64>) {
        let multipliers = &settings[self.multipliers()];
        let rates = settings[self.rates()].iter().cycle();
        // A common shift does not move the projection on a simplex, and this one avoids cancellation.
        let shift = if self.set == Set::Simplex {
            largest(argument)
        } else {
            0.0
        };
        next.clear();
        next.extend(
            multipliers
                .iter()
                .zip(rates)
                .zip(argument)
                .map(|((y, rate), u)| y + rate * (u - shift)),
        );
        match self.set {
            Set::Interval(low, high) => next.iter_mut().for_each(|v| *v = v.clamp(low, high)),
            Set::Simplex => project_on_simplex(next),
            Set::Ball => project_on_balls(next, self.groups),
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

/// All the terms of a problem.
#[derive(Clone, Debug)]
pub struct Terms {
    pub list: Vec<Term>,
    /// How many settings there are.
    pub settings: usize,
}

impl Terms {
    /// The first settings are a unit for each objective. The constraints' terms are added to both
    /// objectives in those units, so that any convex combination of the two holds them once.
    pub const UNITS: usize = 2;

    pub(super) fn new() -> Self {
        Self {
            list: vec![],
            settings: Self::UNITS,
        }
    }

    pub(super) fn push(&mut self, set: Set, len: usize, groups: usize) -> &mut Term {
        self.list.push(Term {
            set,
            start: self.settings,
            len,
            groups,
            constraint: None,
            zeroes: None,
        });
        self.settings += len + groups;
        self.list.last_mut().expect("one was just pushed")
    }

    pub(super) fn push_constraint(&mut self, index: usize, constraint: &Constraint) -> &Term {
        let low = if constraint.is_equality() {
            f64::NEG_INFINITY
        } else {
            0.0
        };
        let term = self.push(
            Set::Interval(low, f64::INFINITY),
            constraint.len(),
            constraint.len(),
        );
        term.constraint = Some(index);
        term
    }

    pub fn constraints(&self) -> impl Iterator<Item = &Term> {
        self.list.iter().filter(|term| term.constraint.is_some())
    }

    /// For each value of each constraint: where its multiplier and its rate lie, and the least multiplier.
    pub(super) fn constraint_places(&self) -> Vec<Place> {
        let mut places = Vec::new();
        for term in self.constraints() {
            let Set::Interval(least, _) = term.set else {
                continue;
            };
            let pairs = term.multipliers().zip(term.rates());
            places.extend(pairs.map(|(multiplier, rate)| Place {
                multiplier,
                rate,
                least,
            }));
        }
        places
    }
}

#[derive(Clone, Copy)]
pub(super) struct Place {
    pub multiplier: usize,
    pub rate: usize,
    pub least: f64,
}
