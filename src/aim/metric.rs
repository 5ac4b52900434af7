//! An estimate of the Lagrangian's inverse Hessian: limited-memory BFGS on a diagonal that is itself
//! updated (Gilbert and Lemaréchal). The diagonal is what a seed inherits.

use std::collections::VecDeque;

use super::point::{add_multiple, dot, sum_of};

/// The most steps remembered, and the fewest that a long vector gets.
const MOST_PAIRS: usize = 12;
const FEWEST_PAIRS: usize = 3;
/// Long vectors get fewer pairs, so that they stay within this many numbers.
const PAIR_NUMBERS: usize = 200_000;
/// A pair is left out if more than this share of its squared step lies in variables now held.
const HELD_SHARE: f64 = 1e-4;
/// The most by which one step changes an element of the diagonal, beside the common factor.
const DIAGONAL_CHANGE: f64 = 1e3;

/// A step, and the change in the gradient over it.
#[derive(Default)]
struct Pair {
    step: Vec<f64>,
    change: Vec<f64>,
    /// 1 / ⟨step, change⟩ on the free variables, or 0 to leave the pair out.
    inverse: f64,
    /// The same on all variables.
    whole_inverse: f64,
    coefficients: [f64; 2],
}

pub struct Metric {
    pub diagonal: Vec<f64>,
    pairs: VecDeque<Pair>,
}

impl Metric {
    pub fn new(diagonal: Vec<f64>) -> Self {
        Self { diagonal, pairs: VecDeque::new() }
    }

    /// Forgets all but the diagonal. Returns whether there was anything to forget.
    pub fn forget(&mut self) -> bool {
        let remembered = !self.pairs.is_empty();
        self.pairs.clear();
        remembered
    }

    pub fn lengthen(&mut self, factor: f64) {
        self.diagonal.iter_mut().for_each(|inverse| *inverse *= factor);
    }

    /// Learns from a step. Returns false if it showed no positive curvature.
    pub fn learn(&mut self, step: &[f64], change: &[f64]) -> bool {
        let curvature = dot(step, change);
        if !(curvature > 0.0 && curvature.is_normal() && self.update_diagonal(step, change, curvature)) {
            return false;
        }
        let capacity = (PAIR_NUMBERS / step.len()).clamp(FEWEST_PAIRS, MOST_PAIRS).min(2 * step.len() + 1);
        let reused = if self.pairs.len() >= capacity { self.pairs.pop_front() } else { None };
        let mut pair = reused.unwrap_or_default();
        step.clone_into(&mut pair.step);
        change.clone_into(&mut pair.change);
        pair.whole_inverse = 1.0 / curvature;
        self.pairs.push_back(pair);
        true
    }

    fn update_diagonal(&mut self, step: &[f64], change: &[f64], curvature: f64) -> bool {
        let factor = curvature / sum_of(change, &self.diagonal, |change, inverse| change * change * inverse);
        let energy =
            sum_of(step, &self.diagonal, |step, inverse| if inverse > 0.0 { step * step / inverse } else { 0.0 });
        if !(factor.is_normal() && energy.is_normal()) {
            return false;
        }
        let (per_curvature, per_energy) = (factor / curvature, 1.0 / energy);
        for ((inverse, step), change) in self.diagonal.iter_mut().zip(step).zip(change) {
            // The diagonal of BFGS's update of the Hessian, as a multiple of the old element.
            let growth = 1.0 + change * change * *inverse * per_curvature - step * step * per_energy / *inverse;
            *inverse *= factor / growth.max(1.0 / DIAGONAL_CHANGE).min(DIAGONAL_CHANGE);
        }
        true
    }

    /// Multiplies both vectors by the estimate, within the variables for which `free` is 1. They
    /// must be zero elsewhere, and stay so.
    pub fn apply(&mut self, free: &[f64], all_free: bool, mut vectors: [&mut [f64]; 2]) {
        for pair in self.pairs.iter_mut().rev() {
            pair.inverse = if all_free { pair.whole_inverse } else { pair.inverse_within(free, &self.diagonal) };
            for (coefficient, vector) in pair.coefficients.iter_mut().zip(&mut vectors) {
                *coefficient = pair.inverse * dot(&pair.step, vector);
                add_within(vector, -*coefficient, &pair.change, free, all_free);
            }
        }
        for vector in &mut vectors {
            vector.iter_mut().zip(&self.diagonal).for_each(|(element, inverse)| *element *= inverse);
        }
        for pair in &self.pairs {
            for (coefficient, vector) in pair.coefficients.iter().zip(&mut vectors) {
                let correction = coefficient - pair.inverse * dot(&pair.change, vector);
                add_within(vector, correction, &pair.step, free, all_free);
            }
        }
    }
}

#[inline(always)]
fn add_within(target: &mut [f64], factor: f64, source: &[f64], free: &[f64], all_free: bool) {
    if all_free {
        return add_multiple(target, factor, source);
    }
    for ((target, source), free) in target.iter_mut().zip(source).zip(free) {
        *target += factor * source * free;
    }
}

impl Pair {
    /// A step that moved variables now held says little about the curvature among the others.
    fn inverse_within(&self, free: &[f64], diagonal: &[f64]) -> f64 {
        if sum_of(&self.step, free, |step, free| step.abs() * (1.0 - free)) == 0.0 {
            return self.whole_inverse;
        }
        let (mut held, mut whole, mut curvature) = (0.0, 0.0, 0.0);
        for j in (0..free.len()).filter(|&j| self.step[j] != 0.0) {
            let square = self.step[j] * self.step[j] / diagonal[j];
            whole += square;
            held += square * (1.0 - free[j]);
            curvature += self.step[j] * self.change[j] * free[j];
        }
        if held <= HELD_SHARE * whole && curvature > 0.0 { 1.0 / curvature } else { 0.0 }
    }
}
