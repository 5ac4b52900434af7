//! Points beside a given one, along a few fixed random directions. Differences along them give the
//! length of every constraint's gradient at once, where the gradients themselves would take memory for
//! constraints times variables.

use crate::population::Sampler;
use crate::problem::Domain;

/// The directions of one measurement.
pub const DIRECTIONS: u32 = 4;
/// The step of a finite difference in widths, in f64 and in f32: a few times the root of the rounding,
/// which balances it against curvature.
pub const STEP: [f64; 2] = [1e-7, 1e-3];

/// The point `step` widths from `x` along a direction, counted from 1. Direction 0 gives the base of the
/// differences: `x`, moved far enough inside the bounds for a step either way.
pub fn point(domain: &Domain, x: &[f64], direction: u32, step: f64) -> impl Iterator<Item = f64> {
    let sampler = Sampler::new(u64::from(direction));
    x.iter().enumerate().map(move |(j, &x)| {
        let step = step * domain.width[j];
        let margin = 2.0 * step.abs();
        let base = x
            .min(domain.upper[j] - margin)
            .max(domain.lower[j] + margin);
        // From 0.5 to 1.5 either way, so that no variable is left out.
        let uniform = 2.0 * sampler.uniform(0, j) - 1.0;
        let along = f64::from(direction > 0) * (uniform + 0.5f64.copysign(uniform));
        (base + along * step).clamp(domain.lower[j], domain.upper[j])
    })
}
