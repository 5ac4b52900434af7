//! Measures how fast the terms' arguments change, along a few random directions. That takes memory for
//! the arguments alone, where their gradients would take that times the variables.

use super::setup::Precision;
use crate::population::Sampler;
use crate::problem::Domain;
use crate::relax::Terms;

/// The directions of one measurement.
pub const COUNT: u32 = 4;

/// Probe `index` beside `x`. Probe 0 is the base of the others: `x`, moved just inside the bounds.
pub fn point(
    domain: &Domain,
    x: &[f64],
    index: u32,
    precision: Precision,
) -> impl Iterator<Item = f64> {
    let sampler = Sampler::new(u64::from(index));
    x.iter().enumerate().map(move |(j, &x)| {
        let step = precision.probe() * domain.width[j];
        let base = x
            .min(domain.upper[j] - 2.0 * step)
            .max(domain.lower[j] + 2.0 * step);
        // Uniform, with a variance of one.
        let along = if index == 0 {
            0.0
        } else {
            12f64.sqrt() * (sampler.uniform(0, j) - 0.5)
        };
        (base + along * step).clamp(domain.lower[j], domain.upper[j])
    })
}

/// Adds one probe's share of the squared length of each group's gradient to `squares`.
pub fn add_squares(
    terms: &Terms,
    base: &[f64],
    probed: &[f64],
    precision: Precision,
    squares: &mut [f64],
) {
    for term in &terms.list {
        let share = term.groups as f64 / (term.len as f64 * f64::from(COUNT));
        for (at, rate) in term.multipliers().zip(term.rates().cycle()) {
            squares[rate] += share * ((probed[at] - base[at]) / precision.probe()).powi(2);
        }
    }
}
