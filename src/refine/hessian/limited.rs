//! Limited-memory BFGS: the last few steps, and the changes in the gradient over them.

use crate::evaluate::split;
use crate::refine::settings::hessian::{HELD_SHARE, HISTORY, HISTORY_NUMBERS};
use crate::vector::{add_multiple, dot, sum_of};

pub struct History<'a> {
    variables: usize,
    /// A ring of steps, each followed by its change.
    pairs: &'a mut [f64],
    /// For each, 1 / ⟨step, change⟩.
    inverses: [f64; HISTORY[1]],
    /// How many have been pushed since it was last cleared.
    pushed: usize,
}

impl<'a> History<'a> {
    /// How many pairs are kept.
    pub fn capacity(variables: usize) -> usize {
        let affordable = (HISTORY_NUMBERS / variables).clamp(HISTORY[0], HISTORY[1]);
        affordable.min(2 * variables + 1)
    }

    pub fn new(room: &mut &'a mut [f64], variables: usize) -> Self {
        Self {
            variables,
            pairs: split(room, 2 * variables * Self::capacity(variables)),
            inverses: Default::default(),
            pushed: 0,
        }
    }

    /// Returns whether there was anything to forget.
    pub fn clear(&mut self) -> bool {
        std::mem::take(&mut self.pushed) > 0
    }

    /// `curvature` is ⟨step, change⟩, and positive.
    pub fn push(&mut self, step: &[f64], change: &[f64], curvature: f64) {
        let n = self.variables;
        let place = self.pushed % Self::capacity(n);
        self.pairs[2 * n * place..][..n].copy_from_slice(step);
        self.pairs[2 * n * place + n..][..n].copy_from_slice(change);
        self.inverses[place] = 1.0 / curvature;
        self.pushed += 1;
    }

    /// Each pair's place, step and change, the oldest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (usize, &[f64], &[f64])> {
        let n = self.variables;
        let capacity = Self::capacity(n);
        let oldest = self.pushed.saturating_sub(capacity) % capacity;
        (oldest..self.pushed.min(capacity))
            .chain(0..oldest)
            .map(move |place| {
                let (step, change) = self.pairs[2 * n * place..][..2 * n].split_at(n);
                (place, step, change)
            })
    }

    /// The two-loop recursion from `diagonal` on both vectors, within the variables for which `free` is 1.
    /// They must be zero elsewhere, and stay so.
    #[inline(always)]
    pub fn solve(&self, diagonal: &[f64], free: &[f64], mut vectors: [&mut [f64]; 2]) {
        let mask = free.contains(&0.0).then_some(free);
        let mut inverses = self.inverses;
        let mut coefficients = [[0.0; 2]; HISTORY[1]];
        for (place, step, change) in self.iter().rev() {
            if mask.is_some() && sum_of(step, free, |step, free| step.abs() * (1.0 - free)) > 0.0 {
                inverses[place] = inverse_within(step, change, free, diagonal);
            }
            for (coefficient, vector) in coefficients[place].iter_mut().zip(&mut vectors) {
                *coefficient = inverses[place] * dot(step, vector);
                add_within(vector, -*coefficient, change, mask);
            }
        }
        for vector in &mut vectors {
            vector
                .iter_mut()
                .zip(diagonal)
                .for_each(|(element, inverse)| *element *= inverse);
        }
        for (place, step, change) in self.iter() {
            for (coefficient, vector) in coefficients[place].iter().zip(&mut vectors) {
                let correction = coefficient - inverses[place] * dot(change, vector);
                add_within(vector, correction, step, mask);
            }
        }
    }
}

#[inline(always)]
fn add_within(target: &mut [f64], factor: f64, source: &[f64], mask: Option<&[f64]>) {
    let Some(mask) = mask else {
        return add_multiple(target, factor, source);
    };
    for ((target, source), free) in target.iter_mut().zip(source).zip(mask) {
        *target += factor * source * free;
    }
}

/// 1 / ⟨step, change⟩ on the free variables, or 0 to leave the pair out: a step that moved variables now
/// held says little about the curvature among the others.
#[inline(always)]
fn inverse_within(step: &[f64], change: &[f64], free: &[f64], diagonal: &[f64]) -> f64 {
    if off!("held_share") {
        return 0.0;
    }
    let mut held = 0.0;
    let mut whole = 0.0;
    let mut curvature = 0.0;
    for j in (0..free.len()).filter(|&j| step[j] != 0.0) {
        let square = step[j] * step[j] / diagonal[j];
        whole += square;
        held += square * (1.0 - free[j]);
        curvature += step[j] * change[j] * free[j];
    }
    if held <= HELD_SHARE * whole && curvature > 0.0 {
        1.0 / curvature
    } else {
        0.0
    }
}
