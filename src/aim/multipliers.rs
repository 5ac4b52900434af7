//! The method of multipliers for one descent: its settings, and how they are updated.
//!
//! Each term's argument is measured by the length of its gradient, so that residuals are distances in
//! widths whatever the user's units are.

use super::lore::Lore;
use super::setup::{Precision, Setup};
use crate::relax::{Set, Term, Terms};

/// The stiffness of every term at first, beside objectives whose gradients have length one.
const FIRST_STIFFNESS: f64 = 30.0;
/// An update should cut a term's residual to this share; if it does not, the term is stiffened.
const CONTRACTION: f64 = 0.25;
const STIFFENING: f64 = 6.0;
/// A term much stiffer than this many times the force that it bears makes a needlessly narrow valley.
const SUPPLE: f64 = 1e3;
/// Stiffer than this, in f64 and in f32, rounding in the term hides the objectives.
const STIFFEST: [f64; 2] = [1e13, 1e5];
/// A violation that has stood still for this many updates, while its term grew stiffer, will stay.
const HOPELESS_UPDATES: u32 = 7;
const STANDSTILL: f64 = 0.97;
/// A length measured on the spot replaces the usual one if they differ by more than this factor.
const LENGTH_FACTOR: f64 = 4.0;

/// The settings that starts descend with: no multipliers, and the first stiffness.
pub fn first_settings(terms: &Terms, lengths: &[f64], units: [f64; 2]) -> Vec<f64> {
    let mut settings = lengths.to_vec();
    settings[..Terms::UNITS].copy_from_slice(&units);
    for term in &terms.list {
        settings[term.rates()]
            .iter_mut()
            .for_each(|length| *length = rate(term, FIRST_STIFFNESS, *length));
    }
    settings
}

/// The lore of a seed that has no neighbours.
pub fn first_lore(setup: &Setup) -> Lore {
    Lore {
        weights: setup.units.map(|unit| 0.5 / unit),
        curvatures: Default::default(),
        multipliers: setup.lengths.to_vec(),
        stiffness: vec![FIRST_STIFFNESS; setup.terms.map_or(0, |terms| terms.list.len())],
    }
}

/// How far a point is from meeting its worst constraint, in widths, if the gradients have these lengths.
pub fn violation(terms: &Terms, arguments: &[f64], lengths: &[f64]) -> f64 {
    let mut worst: f64 = 0.0;
    for term in terms.constraints() {
        let is_equality = term.set != Set::Interval(0.0, f64::INFINITY);
        for (at, rate) in term.multipliers().zip(term.rates()) {
            let excess = if is_equality {
                arguments[at].abs()
            } else {
                arguments[at]
            };
            worst = worst.max(excess / lengths[rate]);
        }
    }
    worst
}

/// A constraint's term is added to the objectives. A kink's keeps the units of its argument.
fn rate(term: &Term, stiffness: f64, length: f64) -> f64 {
    if term.constraint.is_some() {
        stiffness / (length * length)
    } else {
        stiffness / length
    }
}

/// What is remembered of one term between updates.
#[derive(Clone, Copy)]
struct History {
    stiffness: f64,
    /// It has proved too soft below this.
    least: f64,
    residual: f64,
}

#[derive(Default)]
pub struct Multipliers {
    pub settings: Vec<f64>,
    /// In the places of the rates.
    lengths: Vec<f64>,
    terms: Vec<History>,
    least_violation: f64,
    standstills: u32,
    next: Vec<f64>,
}

impl Multipliers {
    /// `lore` must be in the units of `scale`.
    pub fn new(terms: &Terms, lore: &Lore, scale: [f64; 2]) -> Self {
        let history = |&stiffness: &f64| History {
            stiffness,
            least: 0.0,
            residual: f64::INFINITY,
        };
        let mut own = Self {
            settings: lore.multipliers.clone(),
            lengths: lore.multipliers.clone(),
            terms: lore.stiffness.iter().map(history).collect(),
            least_violation: f64::INFINITY,
            ..Self::default()
        };
        own.settings[..Terms::UNITS].copy_from_slice(&scale);
        for (index, term) in terms.list.iter().enumerate() {
            own.soften(index, term);
        }
        own.set_rates(terms);
        own
    }

    pub fn teach(&self, terms: &Terms, lore: &mut Lore) {
        lore.multipliers.clone_from(&self.lengths);
        for term in &terms.list {
            lore.multipliers[term.multipliers()]
                .copy_from_slice(&self.settings[term.multipliers()]);
        }
        lore.stiffness = self.terms.iter().map(|term| term.stiffness).collect();
    }

    fn set_rates(&mut self, terms: &Terms) {
        for (term, history) in terms.list.iter().zip(&self.terms) {
            for at in term.rates() {
                self.settings[at] = rate(term, history.stiffness, self.lengths[at]);
            }
        }
    }

    /// Takes the squared lengths measured on the spot. Returns whether any rate changed.
    pub fn remeasure(&mut self, terms: &Terms, squares: &[f64]) -> bool {
        let mut changed = false;
        for at in terms.list.iter().flat_map(Term::rates) {
            let measured = squares[at].sqrt();
            let ratio = measured / self.lengths[at];
            if measured.is_normal() && !(1.0 / LENGTH_FACTOR..LENGTH_FACTOR).contains(&ratio) {
                self.lengths[at] = measured;
                changed = true;
            }
        }
        self.set_rates(terms);
        changed
    }

    /// The next multipliers, left in `self.next`, and how far the term is from agreeing with them.
    fn term_residual(&mut self, term: &Term, arguments: &[f64]) -> f64 {
        term.next_multipliers(
            &self.settings,
            &arguments[term.multipliers()],
            &mut self.next,
        );
        let places = term.multipliers().zip(term.rates().cycle());
        let distance = |((at, rate), next): ((usize, usize), &f64)| {
            (next - self.settings[at]).abs() / (self.settings[rate] * self.lengths[rate])
        };
        places.zip(&self.next).map(distance).fold(0.0, f64::max)
    }

    /// How far the point is from where the multipliers would stay as they are, in widths.
    pub fn residual(&mut self, terms: &Terms, arguments: &[f64]) -> f64 {
        terms
            .list
            .iter()
            .map(|term| self.term_residual(term, arguments))
            .fold(0.0, f64::max)
    }

    /// The same for the kinks alone.
    pub fn kink_residual(&mut self, terms: &Terms, arguments: &[f64]) -> f64 {
        let kinks = terms.list.iter().filter(|term| term.constraint.is_none());
        kinks
            .map(|term| self.term_residual(term, arguments))
            .fold(0.0, f64::max)
    }

    /// How far the point is from meeting its worst constraint, in widths.
    pub fn violation(&self, terms: &Terms, arguments: &[f64]) -> f64 {
        violation(terms, arguments, &self.lengths)
    }

    /// Moves to the next multipliers, and adapts the stiffness of each term whose residual is above
    /// `tolerance`. Returns whether any rate changed.
    pub fn update(
        &mut self,
        terms: &Terms,
        arguments: &[f64],
        tolerance: f64,
        precision: Precision,
    ) -> bool {
        let violation = self.violation(terms, arguments);
        let stands_still = violation > tolerance && violation > STANDSTILL * self.least_violation;
        self.standstills = if stands_still {
            self.standstills + 1
        } else {
            0
        };
        self.least_violation = violation;

        let mut changed = false;
        for (index, term) in terms.list.iter().enumerate() {
            let residual = self.term_residual(term, arguments);
            self.settings[term.multipliers()].copy_from_slice(&self.next);
            let before = self.terms[index];
            self.terms[index].residual = residual;
            if residual > tolerance && residual > CONTRACTION * before.residual {
                let stiffer = (before.stiffness * STIFFENING).min(precision.either(STIFFEST));
                self.terms[index].stiffness = stiffer;
                self.terms[index].least = stiffer;
            } else {
                self.soften(index, term);
            }
            changed |= self.terms[index].stiffness != before.stiffness;
        }
        self.set_rates(terms);
        changed
    }

    /// For a descent that crawls: softens each term that is far stiffer than the force it bears.
    /// Returns whether any was.
    pub fn widen_valley(&mut self, terms: &Terms, arguments: &[f64]) -> bool {
        let mut changed = false;
        for (index, term) in terms.list.iter().enumerate() {
            self.term_residual(term, arguments);
            let before = self.settings[term.multipliers()].to_vec();
            let stiffness = self.terms[index].stiffness;
            self.settings[term.multipliers()].copy_from_slice(&self.next);
            self.terms[index].least /= STIFFENING;
            self.soften(index, term);
            if self.terms[index].stiffness == stiffness {
                self.settings[term.multipliers()].copy_from_slice(&before);
            } else {
                self.terms[index].residual = f64::INFINITY;
                changed = true;
            }
        }
        self.set_rates(terms);
        changed
    }

    fn soften(&mut self, index: usize, term: &Term) {
        let places = term.multipliers().zip(term.rates().cycle());
        let force = |(at, rate): (usize, usize)| match term.set {
            _ if term.constraint.is_some() => self.settings[at].abs() * self.lengths[rate],
            Set::Interval(low, high) => (self.settings[at] - low).min(high - self.settings[at]),
            Set::Simplex | Set::Ball => 1.0,
        };
        let enough = SUPPLE * places.map(force).fold(0.0, f64::max);
        let history = &mut self.terms[index];
        let softer = history.stiffness / STIFFENING;
        if enough > 0.0 && softer >= enough.max(history.least) {
            history.stiffness = softer;
        }
    }

    /// Forgets what may only have been rounding.
    pub fn forget_setbacks(&mut self) {
        for history in &mut self.terms {
            history.least = 0.0;
            history.residual = f64::INFINITY;
        }
    }

    /// Whether the constraints cannot be met from here.
    pub fn is_hopeless(&self) -> bool {
        self.standstills >= HOPELESS_UPDATES
    }
}
