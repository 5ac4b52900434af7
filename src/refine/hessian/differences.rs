//! The merit's Hessian by finite differences of gradients, one variable to a round.
//!
//! BFGS needs at least as many steps to learn a matrix, and each of those costs far more.

use crate::evaluate::probes;
use crate::problem::Domain;
use crate::refine::point::Point;
use crate::vector::mix;

/// Holds the rows so far.
#[derive(Default)]
pub struct Differences(Vec<f64>);

impl Differences {
    /// Sets `probe` to the next point to evaluate.
    pub fn ask(&self, domain: &Domain, x: &[f64], probe: &mut [f64]) {
        let j = self.0.len() / x.len();
        let step = probes::STEP[0] * domain.width[j];
        let forward = x[j] + step;
        probe.copy_from_slice(x);
        probe[j] = if forward <= domain.upper[j] {
            forward
        } else {
            (x[j] - step).max(domain.lower[j])
        };
    }

    /// Takes the evaluated probe, and returns the matrix once it is whole. `rho` is the penalty parameter
    /// for leaving the reference line.
    pub fn tell(
        &mut self,
        current: &Point,
        probe: &Point,
        weights: [f64; 2],
        rho: f64,
    ) -> Option<Vec<f64>> {
        let n = current.x.len();
        let j = self.0.len() / n;
        let step = probe.x[j] - current.x[j];
        let (before, after) = (current.both(), probe.both());
        let across = |k: usize| before[0][k] - before[1][k];
        self.0.extend((0..n).map(|k| {
            let curvature = mix(weights, [0, 1].map(|i| after[i][k] - before[i][k])) / step;
            let curvature = if curvature.is_finite() {
                curvature
            } else {
                0.0
            };
            curvature + rho * across(j) * across(k)
        }));
        (j + 1 == n).then(|| std::mem::take(&mut self.0))
    }
}
