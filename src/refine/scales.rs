//! The usual lengths of the gradients, by which the user's units are made not to matter.

use super::multipliers;
use super::settings::batch::{SCALE_NUMBERS, SCALE_SAMPLES};
use super::warm_start::WarmStart;
use crate::error::Result;
use crate::evaluate::{Device, Functions, Terms, probes};
use crate::population::Sampler;
use crate::problem::Domain;

/// So high that a kink inside another term's argument is as good as exact.
const EXACT_PENALTY: f64 = 1e15;

/// Each is a median over the start ranges, with the variables measured in widths.
pub struct Scales {
    pub objectives: [f64; 2],
    /// For the argument of each group of each term.
    pub lengths: Vec<f64>,
}

impl Scales {
    pub fn measure(functions: &Functions, device: Device) -> Result<Self> {
        let domain = functions.exact.problem.domain();
        let n = domain.len();
        if !domain.has_free() && !domain.discrete.is_empty() {
            return Ok(Self {
                objectives: [1.0; 2],
                lengths: vec![1.0; functions.terms.groups],
            });
        }
        let device = functions.exact.precise(device);
        let x = Sampler::new(0).points(domain, (SCALE_NUMBERS / n).clamp(1, SCALE_SAMPLES));
        let gradients = functions.exact.evaluate(device, &x, &[], true)?.gradients;
        let length = |gradient| length(domain, gradient);
        let objectives = [0, 1].map(|i| median(gradients.chunks(n).skip(i).step_by(2).map(length)));
        let squares = x.chunks(n).map(|x| squared_lengths(functions, device, x));
        let squares = squares.collect::<Result<Vec<_>>>()?;
        let lengths = (0..functions.terms.groups)
            .map(|group| median(squares.iter().map(|squares| squares[group].sqrt())))
            .collect();
        Ok(Self {
            objectives,
            lengths,
        })
    }

    /// The Lagrangian's parameters before any update: no multipliers, and the first penalties.
    pub fn first_parameters(&self, terms: &Terms) -> Vec<f64> {
        multipliers::parameters_of(
            terms,
            &WarmStart::cold(terms, self, self.objectives),
            self.objectives,
        )
    }
}

/// Of a gradient, with the variables measured in widths.
pub fn length(domain: &Domain, gradient: &[f64]) -> f64 {
    let free = gradient
        .iter()
        .zip(&domain.width)
        .filter(|(_, width)| **width > 0.0);
    free.map(|(slope, width)| (slope * width).powi(2))
        .sum::<f64>()
        .sqrt()
}

fn squared_lengths(functions: &Functions, device: Device, x: &[f64]) -> Result<Vec<f64>> {
    let terms = &functions.terms;
    let mut squares = vec![0.0; terms.groups];
    let Some(lagrangian) = &functions.lagrangian else {
        return Ok(squares);
    };
    let mut parameters = vec![0.0; terms.parameters()];
    parameters[Terms::RANGES + terms.elements..].fill(EXACT_PENALTY);
    let step = lagrangian.precision().pick(probes::STEP);
    let probe = |direction| probes::point(lagrangian.problem.domain(), x, direction, step);
    let points = Vec::from_iter((0..=probes::DIRECTIONS).flat_map(probe));
    let values = lagrangian.evaluate(device, &points, &parameters, false)?;
    for probed in values.outputs.chunks(terms.elements).skip(1) {
        terms.add_squared_slopes(values.outputs_of(0), probed, step, &mut squares);
    }
    Ok(squares)
}

/// Of those that are positive and finite; 1 if none are.
fn median(lengths: impl Iterator<Item = f64>) -> f64 {
    let mut usable: Vec<f64> = lengths.filter(|length| length.is_normal()).collect();
    usable.sort_by(f64::total_cmp);
    usable.get(usable.len() / 2).copied().unwrap_or(1.0)
}
