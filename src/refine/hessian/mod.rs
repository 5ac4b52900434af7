//! An approximation of the merit function's inverse Hessian.
//!
//! It is always a diagonal, updated as by Gilbert and Lemaréchal, and on top of that either an L-BFGS
//! [`History`] or a [`Dense`] matrix. A warm start carries the diagonal and the matrix.

mod dense;
mod differences;
mod limited;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use dense::Dense;
pub use differences::Differences;
use limited::History;

use super::settings::hessian::*;
use super::warm_start::WarmStart;
use crate::evaluate::split;
use crate::simd::widely;
use crate::vector::{dot, sum_of};

/// A matrix that neighbours share until they change it.
#[derive(Clone)]
pub struct SharedMatrix {
    dense: Arc<Dense>,
    /// What its inverse is multiplied by.
    pub factor: f64,
}

impl From<Dense> for SharedMatrix {
    fn from(dense: Dense) -> Self {
        let dense = Arc::new(dense);
        Self { dense, factor: 1.0 }
    }
}

pub struct Hessian<'a> {
    /// An inverse curvature for each variable, and zero for a fixed one.
    diagonal: &'a mut [f64],
    pub has_diagonal: bool,
    history: History<'a>,
    matrix: Option<SharedMatrix>,
    inherited: Option<SharedMatrix>,
    /// The operations spent on the matrix.
    pub matrix_work: f64,
    steps: usize,
    /// How many steps L-BFGS is given, and the step at which a matrix is next due.
    limited_steps: usize,
    matrix_due: usize,
    measured_at: usize,
}

impl<'a> Hessian<'a> {
    pub fn vectors(variables: usize) -> usize {
        1 + 2 * History::capacity(variables)
    }

    pub fn new(room: &mut &'a mut [f64], variables: usize) -> Self {
        Self {
            diagonal: split(room, variables),
            has_diagonal: false,
            history: History::new(room, variables),
            matrix: None,
            inherited: None,
            matrix_work: 0.0,
            steps: 0,
            limited_steps: 0,
            matrix_due: 0,
            measured_at: 0,
        }
    }

    /// `is_ill_conditioned` if a small matrix is likely to pay from the outset.
    pub fn begin(&mut self, warm_start: &mut WarmStart, is_ill_conditioned: bool) {
        let n = self.diagonal.len();
        self.has_diagonal = !warm_start.diagonal.is_empty();
        if self.has_diagonal {
            self.diagonal.copy_from_slice(&warm_start.diagonal);
        }
        self.history.clear();
        self.matrix = warm_start.matrix.take().filter(|_| !off!("inherit_matrix"));
        self.inherited.clone_from(&self.matrix);
        self.matrix_work = 0.0;
        self.steps = 0;
        self.measured_at = 0;
        self.limited_steps = if !off!("eager") && is_ill_conditioned && n <= FEW_VARIABLES {
            SCALING_STEPS
        } else {
            SLOW_STEPS + n * n / ELEMENTS_PER_STEP
        };
        self.matrix_due = self.limited_steps;
    }

    /// Unless it has learnt much, it leaves the matrix that it began with, so that a stretch of the front
    /// shares one.
    pub fn end(&mut self, warm_start: &mut WarmStart) {
        if self.has_diagonal {
            (*self.diagonal).clone_into(&mut warm_start.diagonal);
        }
        let is_distinct = self.steps >= DISTINCT_STEPS[0] + self.diagonal.len() / DISTINCT_STEPS[1];
        let (own, inherited) = (self.matrix.take(), self.inherited.take());
        warm_start.matrix = if is_distinct { own } else { inherited };
    }

    /// Begins with `inverse` for each squared width.
    pub fn guess(&mut self, widths: &[f64], inverse: f64) {
        for (own, width) in self.diagonal.iter_mut().zip(widths) {
            *own = width * width * inverse;
        }
        self.has_diagonal = true;
    }

    /// Makes every step `factor` times as long.
    pub fn lengthen(&mut self, factor: f64) {
        self.diagonal
            .iter_mut()
            .for_each(|inverse| *inverse *= factor);
        self.matrix
            .iter_mut()
            .for_each(|matrix| matrix.factor *= factor);
    }

    /// Whether the iteration is slow enough for its matrix to be worth measuring. A small one is learnt.
    pub fn wants_differences(&self) -> bool {
        let n = self.diagonal.len();
        let due = match self.matrix {
            Some(_) if off!("stale") => usize::MAX,
            Some(_) => self.measured_at + STALE_STEPS[0] + n / STALE_STEPS[1],
            None => self.matrix_due,
        };
        !off!("differences")
            && (FEW_VARIABLES + 1..=MOST_DENSE_VARIABLES).contains(&n)
            && self.steps >= due
    }

    pub fn set_measured(&mut self, rows: Vec<f64>) {
        self.matrix_work += (self.diagonal.len() as f64).powi(3);
        self.matrix = Some(Dense::measured(rows, self.diagonal).into());
        self.inherited.clone_from(&self.matrix);
        self.measured_at = self.steps;
        self.history.clear();
    }

    /// Moves from the history to a matrix.
    fn make_dense(&mut self) {
        let mut dense = Dense::new(self.diagonal);
        let free = self
            .diagonal
            .iter()
            .map(|&inverse| f64::from(inverse > 0.0));
        dense.restrict_to(&Vec::from_iter(free));
        let replay = |(_, step, change): (_, _, &[f64])| dense.update(step, change.to_vec());
        if self.history.iter().all(replay) {
            self.matrix = Some(dense.into());
        }
        self.history.clear();
    }

    /// Forgets all but the diagonal. Returns whether there was anything to forget.
    pub fn reset(&mut self) -> bool {
        self.matrix_due = self.steps + self.limited_steps + RECOVERY_STEPS;
        self.matrix.take().is_some() | self.history.clear()
    }

    /// After a change to the function. A history would mislead for long, but a matrix soon adapts.
    pub fn clear_history(&mut self) {
        self.history.clear();
    }

    /// Takes a step and the change in the gradient over it. Returns false if that showed no positive
    /// curvature, and so taught nothing.
    pub fn update(&mut self, step: &[f64], change: &[f64]) -> bool {
        let curvature = dot(step, change);
        let is_curved = curvature > 0.0
            && curvature.is_normal()
            && self.update_diagonal(step, change, curvature);
        self.steps += 1;
        if let Some(SharedMatrix { dense, factor }) = &mut self.matrix {
            self.matrix_work += WORK_PER_ELEMENT * step.len().pow(2) as f64;
            let dense = Arc::make_mut(dense);
            let change = change.iter().map(|change| change * *factor).collect();
            if widely(
                #[inline(always)]
                || dense.update(step, change),
            ) {
                return true;
            }
            self.reset();
        }
        if is_curved {
            self.history.push(step, change, curvature);
        }
        if !off!("dense") && self.steps >= self.matrix_due && step.len() <= FEW_VARIABLES {
            self.make_dense();
        }
        is_curved
    }

    fn update_diagonal(&mut self, step: &[f64], change: &[f64], curvature: f64) -> bool {
        let factor = curvature / sum_of(change, self.diagonal, |y, inverse| y * y * inverse);
        let term = |s: f64, inverse: f64| if inverse > 0.0 { s * s / inverse } else { 0.0 };
        let predicted = sum_of(step, self.diagonal, term);
        if !(factor.is_normal() && predicted.is_normal()) {
            return false;
        }
        let per_curvature = factor / curvature;
        let per_predicted = 1.0 / predicted;
        let elements = self.diagonal.iter_mut().zip(step).zip(change);
        for ((inverse, s), y) in elements.filter(|((inverse, _), _)| **inverse > 0.0) {
            // The diagonal of BFGS's update of the Hessian, as a multiple of the old element.
            let growth = 1.0 + y * y * *inverse * per_curvature - s * s * per_predicted / *inverse;
            let growth = if off!("diagonal") { 1.0 } else { growth };
            *inverse *= factor / growth.clamp(1.0 / DIAGONAL_CHANGE, DIAGONAL_CHANGE);
        }
        true
    }

    /// Multiplies both vectors by the inverse, within the variables for which `free` is 1. They must be
    /// zero elsewhere, and stay so.
    pub fn solve(&mut self, free: &[f64], vectors: [&mut [f64]; 2]) {
        widely(
            #[inline(always)]
            || {
                let Some(SharedMatrix { dense, factor }) = &mut self.matrix else {
                    return self.history.solve(self.diagonal, free, vectors);
                };
                if !dense.is_restricted_to(free) {
                    Arc::make_mut(dense).restrict_to(free);
                }
                for vector in vectors {
                    dense.apply(*factor, vector);
                }
            },
        );
    }
}
