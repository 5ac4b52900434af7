//! An estimate of the Lagrangian's inverse Hessian.
//!
//! It is always a diagonal, updated as by Gilbert and Lemaréchal, and on top of that either a few
//! [`Pairs`] or a [`Dense`] matrix. A seed inherits the diagonal and the matrix.

use std::sync::Arc;

use super::dense::Dense;
use super::pairs::Pairs;
use super::point::{dot, sum_of};
use super::setup::Setup;
use crate::simd::widely;

/// The most by which one step changes an element of the diagonal, beside the common factor.
const DIAGONAL_CHANGE: f64 = 1e3;

/// Up to this many variables a matrix is learnt by BFGS; with more it is first measured.
const FEW_VARIABLES: usize = 64;
/// With constraints or kinks, a small matrix takes over as soon as a few steps have scaled the diagonal.
const SCALING_STEPS: usize = 3;
/// Otherwise it waits until pairs have proved slow: for this many steps, and then for as many as cost
/// what inverting it would, which is one for each so many of its elements.
const SLOW_STEPS: usize = 50;
const ELEMENTS_PER_STEP: usize = 200;
/// A large matrix is measured again after this many steps, and one more for each so many variables.
const STALE_STEPS: [usize; 2] = [20, 8];
/// A matrix that had to be dropped waits this many steps longer.
const RECOVERY_STEPS: usize = 10;
/// Past this many variables a matrix would take more than 6 MB, and there is never one.
pub const MOST_DENSE_VARIABLES: usize = 600;
/// A matrix is worth keeping apart after this many steps, and one more for each so many variables.
const LESSON_STEPS: [usize; 2] = [8, 4];
/// A step multiplies by the matrix twice and updates it, which costs about this for each element.
const WORK_PER_ELEMENT: f64 = 8.0;

/// The operations in one step with a matrix.
fn matrix_work(variables: usize) -> f64 {
    WORK_PER_ELEMENT * (variables * variables) as f64
}

/// What outlives a descent.
#[derive(Clone, Default)]
pub struct Curvatures {
    /// An inverse curvature for each variable; empty if none are known.
    pub diagonal: Vec<f64>,
    /// A matrix that neighbours share until they change it, and what its inverse is multiplied by.
    dense: Option<(Arc<Dense>, f64)>,
}

impl Curvatures {
    /// Makes every step `factor` times as long.
    pub fn lengthen(&mut self, factor: f64) {
        self.diagonal
            .iter_mut()
            .for_each(|inverse| *inverse *= factor);
        self.dense.iter_mut().for_each(|(_, own)| *own *= factor);
    }
}

pub struct Metric {
    pub curvatures: Curvatures,
    /// The operations spent on the matrix.
    pub matrix_work: f64,
    inherited: Option<(Arc<Dense>, f64)>,
    pairs: Pairs,
    steps: usize,
    /// How many steps pairs are given before a matrix takes over, and when that will be.
    patience: usize,
    dense_at: usize,
    surveyed_at: usize,
}

impl Metric {
    /// A descent that `may_concede` will probably end before a matrix could pay.
    pub fn new(setup: &Setup, curvatures: Curvatures, may_concede: bool) -> Self {
        let n = setup.domain.len();
        let is_eager = setup.terms.is_some() && n <= FEW_VARIABLES && !may_concede;
        let patience = if is_eager {
            SCALING_STEPS
        } else {
            SLOW_STEPS + n * n / ELEMENTS_PER_STEP
        };
        let inherited = curvatures.dense.clone();
        Self {
            curvatures,
            matrix_work: 0.0,
            inherited,
            pairs: Pairs::default(),
            steps: 0,
            patience,
            dense_at: patience,
            surveyed_at: 0,
        }
    }

    /// What seeds beside this one inherit. Unless it has learnt much, that is the matrix that it began
    /// with, so that a stretch of the front shares one.
    pub fn bequeath(mut self) -> Curvatures {
        if self.steps < LESSON_STEPS[0] + self.curvatures.diagonal.len() / LESSON_STEPS[1] {
            self.curvatures.dense = self.inherited;
        }
        self.curvatures
    }

    /// Whether the descent is slow enough for its matrix to be worth measuring. A small one is learnt.
    pub fn wants_survey(&self) -> bool {
        let n = self.curvatures.diagonal.len();
        let due = match self.curvatures.dense {
            Some(_) => self.surveyed_at + STALE_STEPS[0] + n / STALE_STEPS[1],
            None => self.dense_at,
        };
        (FEW_VARIABLES + 1..=MOST_DENSE_VARIABLES).contains(&n) && self.steps >= due
    }

    pub fn take_survey(&mut self, hessian: Vec<f64>) {
        let diagonal = &self.curvatures.diagonal;
        self.matrix_work += (diagonal.len() as f64).powi(3);
        self.curvatures.dense = Some((Arc::new(Dense::measured(hessian, diagonal)), 1.0));
        self.inherited.clone_from(&self.curvatures.dense);
        self.surveyed_at = self.steps;
        self.forget_pairs();
    }

    /// Moves from the pairs to a matrix.
    fn make_dense(&mut self) {
        let mut dense = Dense::new(&self.curvatures.diagonal);
        dense.restrict_to(&Vec::from_iter(
            self.curvatures
                .diagonal
                .iter()
                .map(|&inverse| f64::from(inverse > 0.0)),
        ));
        if std::mem::take(&mut self.pairs)
            .iter()
            .all(|(step, change)| dense.learn(step, change.to_vec()))
        {
            self.curvatures.dense = Some((Arc::new(dense), 1.0));
        }
    }

    /// Forgets all but the diagonal. Returns whether there was anything to forget.
    pub fn forget(&mut self) -> bool {
        self.dense_at = self.steps + self.patience + RECOVERY_STEPS;
        let had_matrix = self.curvatures.dense.take().is_some();
        !std::mem::take(&mut self.pairs).is_empty() || had_matrix
    }

    /// After a change to the function. Pairs would mislead for long, but a matrix soon adapts.
    pub fn forget_pairs(&mut self) {
        self.pairs = Pairs::default();
    }

    /// Learns from a step. Returns false if it showed no positive curvature, and so taught nothing.
    pub fn learn(&mut self, step: &[f64], change: &[f64]) -> bool {
        let curvature = dot(step, change);
        let is_curved = curvature > 0.0
            && curvature.is_normal()
            && self.update_diagonal(step, change, curvature);
        self.steps += 1;
        if let Some((dense, factor)) = &mut self.curvatures.dense {
            self.matrix_work += matrix_work(step.len());
            let dense = Arc::make_mut(dense);
            let change = change.iter().map(|change| change * *factor).collect();
            if widely(
                #[inline(always)]
                || dense.learn(step, change),
            ) {
                return true;
            }
            self.forget();
        }
        if is_curved {
            self.pairs.push(step, change, curvature);
        }
        if self.steps >= self.dense_at && step.len() <= FEW_VARIABLES {
            self.make_dense();
        }
        is_curved
    }

    fn update_diagonal(&mut self, step: &[f64], change: &[f64], curvature: f64) -> bool {
        let diagonal = &mut self.curvatures.diagonal;
        let factor = curvature
            / sum_of(change, diagonal, |change, inverse| {
                change * change * inverse
            });
        let energy = sum_of(step, diagonal, |step, inverse| {
            if inverse > 0.0 {
                step * step / inverse
            } else {
                0.0
            }
        });
        if !(factor.is_normal() && energy.is_normal()) {
            return false;
        }
        let per_curvature = factor / curvature;
        let per_energy = 1.0 / energy;
        for ((inverse, step), change) in diagonal
            .iter_mut()
            .zip(step)
            .zip(change)
            .filter(|((inverse, _), _)| **inverse > 0.0)
        {
            // The diagonal of BFGS's update of the Hessian, as a multiple of the old element.
            let growth = 1.0 + change * change * *inverse * per_curvature
                - step * step * per_energy / *inverse;
            *inverse *= factor / growth.clamp(1.0 / DIAGONAL_CHANGE, DIAGONAL_CHANGE);
        }
        true
    }

    /// Multiplies both vectors by the estimate, within the variables for which `free` is 1. They
    /// must be zero elsewhere, and stay so.
    pub fn apply(&mut self, free: &[f64], vectors: [&mut [f64]; 2]) {
        let Some((dense, factor)) = &mut self.curvatures.dense else {
            return widely(
                #[inline(always)]
                || self.pairs.apply(&self.curvatures.diagonal, free, vectors),
            );
        };
        if !dense.is_restricted_to(free) {
            let dense = Arc::make_mut(dense);
            widely(
                #[inline(always)]
                || dense.restrict_to(free),
            );
        }
        for vector in vectors {
            widely(
                #[inline(always)]
                || dense.apply(*factor, vector),
            );
        }
    }
}
