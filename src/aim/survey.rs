//! Measures the merit's Hessian by differences of gradients, one variable to a round.
//!
//! BFGS needs at least as many steps to learn a matrix, and each of those costs far more.

use super::merit::Merit;
use super::point::{Point, mix};
use super::setup::Setup;

pub struct Survey {
    /// The variable that the next probe moves.
    next: usize,
    /// Its rows so far.
    hessian: Vec<f64>,
}

impl Survey {
    pub fn new(variables: usize) -> Self {
        Self {
            next: 0,
            hessian: Vec::with_capacity(variables * variables),
        }
    }

    /// Sets `probe` to the next point to evaluate.
    pub fn place_probe(&self, setup: &Setup, x: &[f64], probe: &mut [f64]) {
        let domain = setup.domain;
        let j = self.next;
        let step = setup.precision.probe() * domain.width[j];
        let forward = x[j] + step;
        probe.copy_from_slice(x);
        probe[j] = if forward <= domain.upper[j] {
            forward
        } else {
            (x[j] - step).max(domain.lower[j])
        };
    }

    /// Takes the evaluated probe. Returns the matrix once it is whole. `is_aimed` if the merit has its
    /// penalty for leaving the diagonal.
    pub fn take(
        &mut self,
        current: &Point,
        probe: &Point,
        shares: [f64; 2],
        is_aimed: bool,
    ) -> Option<Vec<f64>> {
        let n = current.x.len();
        let j = self.next;
        let step = probe.x[j] - current.x[j];
        let across = |k: usize| current.gradients[0][k] - current.gradients[1][k];
        let bend = if is_aimed {
            Merit::stiffness(shares) * across(j)
        } else {
            0.0
        };
        self.hessian.extend((0..n).map(|k| {
            let curvature = mix(
                shares,
                [0, 1].map(|i| probe.gradients[i][k] - current.gradients[i][k]),
            ) / step;
            bend * across(k)
                + if curvature.is_finite() {
                    curvature
                } else {
                    0.0
                }
        }));
        self.next += 1;
        (self.next == n).then(|| std::mem::take(&mut self.hessian))
    }
}
