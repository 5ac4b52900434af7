//! Limited-memory BFGS: the last few steps, and the changes in the gradient over them.

use std::collections::VecDeque;

use super::point::{add_multiple, dot, sum_of};

/// The most steps remembered, and the fewest that a long vector gets.
const MOST_PAIRS: usize = 12;
const FEWEST_PAIRS: usize = 3;
/// Long vectors get fewer pairs, so that they stay within this many numbers.
const PAIR_NUMBERS: usize = 200_000;
/// A pair is left out if more than this share of its squared step lies in variables now held.
const HELD_SHARE: f64 = 1e-4;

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

#[derive(Default)]
pub struct Pairs(VecDeque<Pair>);

impl Pairs {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `curvature` is ⟨step, change⟩, and positive.
    pub fn push(&mut self, step: &[f64], change: &[f64], curvature: f64) {
        let capacity = (PAIR_NUMBERS / step.len())
            .clamp(FEWEST_PAIRS, MOST_PAIRS)
            .min(2 * step.len() + 1);
        let reused = if self.0.len() >= capacity {
            self.0.pop_front()
        } else {
            None
        };
        let mut pair = reused.unwrap_or_default();
        step.clone_into(&mut pair.step);
        change.clone_into(&mut pair.change);
        pair.whole_inverse = 1.0 / curvature;
        self.0.push_back(pair);
    }

    /// Each step and its change, the oldest first.
    pub fn iter(&self) -> impl Iterator<Item = (&[f64], &[f64])> {
        self.0.iter().map(|pair| (&pair.step[..], &pair.change[..]))
    }

    /// Multiplies both vectors by the estimate that begins from `diagonal`, within the variables for
    /// which `free` is 1. They must be zero elsewhere, and stay so.
    #[inline(always)]
    pub fn apply(&mut self, diagonal: &[f64], free: &[f64], mut vectors: [&mut [f64]; 2]) {
        let all_free = !free.contains(&0.0);
        for pair in self.0.iter_mut().rev() {
            pair.inverse = if all_free {
                pair.whole_inverse
            } else {
                pair.inverse_within(free, diagonal)
            };
            for (coefficient, vector) in pair.coefficients.iter_mut().zip(&mut vectors) {
                *coefficient = pair.inverse * dot(&pair.step, vector);
                add_within(vector, -*coefficient, &pair.change, free, all_free);
            }
        }
        for vector in &mut vectors {
            vector
                .iter_mut()
                .zip(diagonal)
                .for_each(|(element, inverse)| *element *= inverse);
        }
        for pair in &self.0 {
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
    #[inline(always)]
    fn inverse_within(&self, free: &[f64], diagonal: &[f64]) -> f64 {
        if sum_of(&self.step, free, |step, free| step.abs() * (1.0 - free)) == 0.0 {
            return self.whole_inverse;
        }
        let mut held = 0.0;
        let mut whole = 0.0;
        let mut curvature = 0.0;
        for j in (0..free.len()).filter(|&j| self.step[j] != 0.0) {
            let square = self.step[j] * self.step[j] / diagonal[j];
            whole += square;
            held += square * (1.0 - free[j]);
            curvature += self.step[j] * self.change[j] * free[j];
        }
        if held <= HELD_SHARE * whole && curvature > 0.0 {
            1.0 / curvature
        } else {
            0.0
        }
    }
}
