//! One subproblem's multipliers and penalties, and their updates.
//!
//! Each term's argument is divided by the length of its gradient, so that residuals are distances in
//! widths whatever the user's units are. A term's *penalty* is its penalty parameter ρ in those units.

use super::settings::multipliers::*;
use super::warm_start::WarmStart;
use crate::evaluate::{Precision, Set, Term, Terms, split};

/// The Lagrangian's parameters for a warm start that is normalised for `ranges`.
pub fn parameters_of(terms: &Terms, warm_start: &WarmStart, ranges: [f64; 2]) -> Vec<f64> {
    let mut room = vec![0.0; Multipliers::numbers(terms)];
    let mut multipliers = Multipliers::new(&mut &mut room[..], terms);
    multipliers.begin(warm_start, ranges);
    multipliers.parameters.to_vec()
}

/// What is remembered of one term between updates.
#[derive(Clone, Copy, Default)]
struct Record {
    penalty: f64,
    /// It has proved too small below this.
    least_penalty: f64,
    residual: f64,
}

pub struct Multipliers<'a> {
    terms: &'a Terms,
    /// As [`Terms`] lays them out.
    pub parameters: &'a mut [f64],
    /// Of each group's gradient.
    pub lengths: &'a mut [f64],
    next: &'a mut [f64],
    records: Vec<Record>,
}

impl<'a> Multipliers<'a> {
    pub fn numbers(terms: &Terms) -> usize {
        terms.parameters() + terms.groups + terms.elements
    }

    pub fn new(room: &mut &'a mut [f64], terms: &'a Terms) -> Self {
        Self {
            terms,
            parameters: split(room, terms.parameters()),
            lengths: split(room, terms.groups),
            next: split(room, terms.elements),
            records: vec![Record::default(); terms.list.len()],
        }
    }

    pub fn begin(&mut self, warm_start: &WarmStart, ranges: [f64; 2]) {
        if self.terms.is_empty() {
            return;
        }
        let (y, rest) = warm_start.duals.split_at(self.terms.elements);
        let (lengths, penalties) = rest.split_at(self.terms.groups);
        self.parameters[..Terms::RANGES].copy_from_slice(&ranges);
        self.parameters[Terms::RANGES..][..y.len()].copy_from_slice(y);
        self.lengths.copy_from_slice(lengths);
        for (index, &penalty) in penalties.iter().enumerate() {
            self.records[index] = Record {
                penalty,
                least_penalty: 0.0,
                residual: f64::INFINITY,
            };
            if self.can_lower_penalty(index, y) {
                self.records[index].penalty /= PENALTY_FACTOR;
            }
        }
        self.set_penalty_parameters();
    }

    pub fn end(&self, warm_start: &mut WarmStart) {
        let y = self
            .parameters
            .iter()
            .skip(Terms::RANGES)
            .take(self.terms.elements);
        warm_start.duals.clear();
        warm_start.duals.extend(y.chain(&*self.lengths));
        warm_start
            .duals
            .extend(self.records.iter().map(|record| record.penalty));
    }

    /// A constraint's term is added to the objectives. A kink's keeps the units of its argument.
    fn set_penalty_parameters(&mut self) {
        let rho = &mut self.parameters[Terms::RANGES + self.terms.elements..];
        for (term, record) in self.terms.list.iter().zip(&self.records) {
            for group in term.groups.clone() {
                let length = self.lengths[group];
                rho[group] = record.penalty
                    / if term.is_constraint {
                        length * length
                    } else {
                        length
                    };
            }
        }
    }

    /// Takes the squared lengths measured at the current point.
    pub fn remeasure(&mut self, squares: &[f64]) {
        for (length, square) in self.lengths.iter_mut().zip(squares) {
            let measured = square.sqrt();
            let is_close = (1.0 / LENGTH_FACTOR..LENGTH_FACTOR).contains(&(measured / *length));
            if measured.is_normal() && !is_close {
                *length = measured;
            }
        }
        self.set_penalty_parameters();
    }

    /// Finds the term's next multipliers, and returns how far the point is from where they would be the
    /// present ones, in widths.
    fn term_residual(&mut self, term: &Term, arguments: &[f64]) -> f64 {
        let (y, rho) = self.parameters[Terms::RANGES..].split_at(self.terms.elements);
        term.project(y, rho, arguments, self.next);
        let distance = |(element, group): (usize, usize)| {
            (self.next[element] - y[element]).abs() / (rho[group] * self.lengths[group])
        };
        term.each().map(distance).fold(0.0, f64::max)
    }

    /// The largest of those over all terms: the error in feasibility and in complementarity.
    pub fn residual(&mut self, arguments: &[f64]) -> f64 {
        let terms = self.terms.list.iter();
        terms
            .map(|term| self.term_residual(term, arguments))
            .fold(0.0, f64::max)
    }

    fn take_next(&mut self, term: &Term) {
        let elements = term.elements.clone();
        self.parameters[Terms::RANGES..][elements.clone()].copy_from_slice(&self.next[elements]);
    }

    /// Moves to the next multipliers, and raises the penalty of each term whose residual is above
    /// `tolerance` and falls slowly.
    pub fn update(&mut self, arguments: &[f64], tolerance: f64, precision: Precision) {
        for (index, term) in self.terms.list.iter().enumerate() {
            let residual = self.term_residual(term, arguments);
            self.take_next(term);
            let before = self.records[index];
            let record = &mut self.records[index];
            record.residual = residual;
            if residual > tolerance && residual > CONTRACTION * before.residual {
                record.penalty =
                    (before.penalty * PENALTY_FACTOR).min(precision.pick(MOST_PENALTY));
                record.least_penalty = record.penalty;
            }
        }
        self.set_penalty_parameters();
    }

    /// For a slow inner iteration: updates each term whose penalty can then be lowered. Returns whether
    /// any could.
    pub fn improve_conditioning(&mut self, arguments: &[f64]) -> bool {
        let mut changed = false;
        for (index, term) in self.terms.list.iter().enumerate() {
            self.term_residual(term, arguments);
            self.records[index].least_penalty /= PENALTY_FACTOR;
            if self.can_lower_penalty(index, self.next) {
                self.take_next(term);
                self.records[index].penalty /= PENALTY_FACTOR;
                self.records[index].residual = f64::INFINITY;
                changed = true;
            }
        }
        self.set_penalty_parameters();
        changed
    }

    /// Whether a term's penalty is far larger than the multipliers `y` call for.
    fn can_lower_penalty(&self, index: usize, y: &[f64]) -> bool {
        let term = &self.terms.list[index];
        let size = |(element, group): (usize, usize)| match term.set {
            _ if term.is_constraint => y[element].abs() * self.lengths[group],
            Set::Interval(low, high) => (y[element] - low).min(high - y[element]),
            Set::Simplex | Set::CappedSimplex(_) | Set::Ball => 1.0,
        };
        let enough = PENALTY_PER_MULTIPLIER * term.each().map(size).fold(0.0, f64::max);
        let record = self.records[index];
        enough > 0.0 && record.penalty / PENALTY_FACTOR >= enough.max(record.least_penalty)
    }
}

/// How far a point is from meeting its worst constraint, in widths, if the gradients have these lengths.
pub fn violation(terms: &Terms, arguments: &[f64], lengths: &[f64]) -> f64 {
    let mut worst: f64 = 0.0;
    for term in terms.constraints() {
        let is_equality = term.set != Set::Interval(0.0, f64::INFINITY);
        for (element, group) in term.each() {
            let value = arguments[element];
            worst = worst.max(if is_equality { value.abs() } else { value } / lengths[group]);
        }
    }
    worst
}
