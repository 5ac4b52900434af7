//! A problem's relaxation, compiled, with the scales that make its units not matter.

use super::evaluation::{Evaluation, each_followed_by};
use crate::aim::{first_settings, probes};
use crate::error::Result;
use crate::gpu::Gpu;
use crate::population::Sampler;
use crate::problem::Domain;
use crate::relax::{Relaxation, Term, Terms};

/// How many random points the scales are measured at; fewer where they would pass so many numbers.
const SAMPLES: usize = 16;
const SAMPLE_NUMBERS: usize = 400_000;

pub struct Relaxed {
    pub evaluation: Evaluation,
    pub terms: Terms,
    /// The usual length of the gradient of each term's argument, in the places of the rates.
    pub lengths: Vec<f64>,
    /// The usual length of each objective's gradient.
    pub units: [f64; 2],
}

impl Relaxed {
    /// `gpu` is used only for a problem that the CPU core cannot evaluate.
    pub fn new(relaxation: Relaxation, exact: &Evaluation, gpu: Option<&Gpu>) -> Result<Self> {
        let Relaxation { problem, terms } = relaxation;
        let evaluation = Evaluation::new(problem)?;
        let mut relaxed = Self {
            evaluation,
            lengths: vec![0.0; terms.settings],
            terms,
            units: units(exact, gpu)?,
        };
        let domain = exact.problem.domain();
        let squares = samples(domain)
            .map(|x| relaxed.squared_lengths(domain, &x, gpu))
            .collect::<Result<Vec<_>>>()?;
        for at in relaxed.terms.list.iter().flat_map(Term::rates) {
            relaxed.lengths[at] = median(squares.iter().map(|squares| squares[at].sqrt()));
        }
        Ok(relaxed)
    }

    /// The settings that starts descend with.
    pub fn first_settings(&self) -> Vec<f64> {
        first_settings(&self.terms, &self.lengths, self.units)
    }

    fn squared_lengths(&self, domain: &Domain, x: &[f64], gpu: Option<&Gpu>) -> Result<Vec<f64>> {
        let precision = self.evaluation.precision();
        let probes =
            (0..=probes::COUNT).flat_map(|index| probes::point(domain, x, index, precision));
        let arguments = self.arguments(domain, &Vec::from_iter(probes), gpu)?;
        let mut squares = vec![0.0; self.terms.settings];
        for probed in &arguments[1..] {
            probes::add_squares(&self.terms, &arguments[0], probed, precision, &mut squares);
        }
        Ok(squares)
    }

    /// The gradient of each value of each constraint at `x`, where the first objective's is `objective`.
    /// Each is found by giving that value alone a multiplier, large enough to outweigh the objective.
    pub fn constraint_gradients(
        &self,
        x: &[f64],
        objective: &[f64],
        gpu: Option<&Gpu>,
    ) -> Result<Vec<f64>> {
        /// So low that the values do not change the multipliers, yet within the range of f32.
        const RATE: f64 = 1e-35;
        const WEIGHT: f64 = 1e3;
        let mut inputs = [x, &vec![0.0; self.terms.settings]].concat();
        inputs[x.len()] = 1.0;
        self.terms
            .list
            .iter()
            .for_each(|term| inputs[x.len()..][term.rates()].fill(RATE));
        let mut all = Vec::new();
        for (at, rate) in self
            .terms
            .constraints()
            .flat_map(|term| term.multipliers().zip(term.rates()))
        {
            let multiplier = WEIGHT * self.units[0] / self.lengths[rate];
            inputs[x.len() + at] = multiplier;
            self.evaluation
                .visit_exactly(gpu, &inputs, true, &mut |_, _, gradients| {
                    all.extend(
                        gradients
                            .iter()
                            .zip(objective)
                            .map(|(both, objective)| (both - objective) / multiplier),
                    );
                })?;
            inputs[x.len() + at] = 0.0;
        }
        Ok(all)
    }

    /// For each of the points in `x`, the terms' arguments in the places of their multipliers.
    pub fn arguments(
        &self,
        domain: &Domain,
        x: &[f64],
        gpu: Option<&Gpu>,
    ) -> Result<Vec<Vec<f64>>> {
        /// So high that a kink inside another term's argument is as good as exact.
        const RATE: f64 = 1e15;
        let mut settings = vec![0.0; self.terms.settings];
        self.terms
            .list
            .iter()
            .for_each(|term| settings[term.rates()].fill(RATE));
        let inputs = each_followed_by(x, domain.len(), &settings);
        let mut arguments = Vec::new();
        self.evaluation
            .visit_exactly(gpu, &inputs, true, &mut |_, _, gradients| {
                arguments.push(gradients[domain.len()..][..settings.len()].to_vec());
            })?;
        Ok(arguments)
    }
}

/// The median length of each objective's gradient over the start ranges, in widths.
pub fn units(exact: &Evaluation, gpu: Option<&Gpu>) -> Result<[f64; 2]> {
    let domain = exact.problem.domain();
    let mut lengths = [vec![], vec![]];
    exact.visit_exactly(
        gpu,
        &Vec::from_iter(samples(domain).flatten()),
        true,
        &mut |_, _, gradients| {
            for (lengths, gradient) in lengths.iter_mut().zip(gradients.chunks(domain.len())) {
                let slopes = gradient
                    .iter()
                    .zip(&domain.width)
                    .filter(|(_, width)| **width > 0.0);
                lengths.push(
                    slopes
                        .map(|(slope, width)| (slope * width).powi(2))
                        .sum::<f64>()
                        .sqrt(),
                );
            }
        },
    )?;
    Ok(lengths.map(|lengths| median(lengths.into_iter())))
}

fn samples(domain: &Domain) -> impl Iterator<Item = Vec<f64>> {
    let count = (SAMPLE_NUMBERS / domain.len()).clamp(1, SAMPLES) as u32;
    (0..count).map(|index| {
        (0..domain.len())
            .map(|j| Sampler::new(0).coordinate(domain, index, j))
            .collect()
    })
}

/// Of those that are positive and finite; 1 if none are.
fn median(lengths: impl Iterator<Item = f64>) -> f64 {
    let mut usable: Vec<f64> = lengths.filter(|length| length.is_normal()).collect();
    usable.sort_by(f64::total_cmp);
    usable.get(usable.len() / 2).copied().unwrap_or(1.0)
}
