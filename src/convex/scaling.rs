//! Centres and sizes for a cone program's variables. The solver's tolerances are absolute, so it must be given
//! a program that is the same in any units.

use super::expression::Expression;
use super::settings::{LEAST_SPREAD, SAMPLES};
use crate::population::Sampler;
use crate::problem::Domain;

/// The solver's variable is the program's, less `centre`, over `size`. A size of zero makes it a constant.
#[derive(Clone, Copy)]
pub struct Scale {
    pub centre: f64,
    pub size: f64,
}

impl Scale {
    pub fn of_size(size: f64) -> Self {
        Self { centre: 0.0, size }
    }
}

/// A quantity at each of a few random points of the start ranges.
pub type Samples = [f64; SAMPLES];

fn limits(values: Samples) -> [f64; 2] {
    let least = values.into_iter().fold(f64::INFINITY, f64::min);
    [least, values.into_iter().fold(least, f64::max)]
}

/// The program's variables so far. One that the program adds is sampled as what it stands for.
pub struct Variables {
    pub scales: Vec<Scale>,
    samples: [Vec<f64>; SAMPLES],
}

impl Variables {
    pub fn new(domain: &Domain) -> Self {
        let scale = |j: usize| Scale {
            centre: 0f64.max(domain.start_low[j]).min(domain.start_high[j]),
            size: domain.width[j],
        };
        Self {
            scales: (0..domain.len()).map(scale).collect(),
            samples: std::array::from_fn(|k| Sampler::new(0).point(domain, k as u32)),
        }
    }

    /// The linear part of an expression.
    pub fn sample(&self, own: &Expression) -> Samples {
        self.samples.each_ref().map(|point| own.at(point))
    }

    /// About how far that varies. The samples may all miss the side of a kink on which it does.
    pub fn spread(&self, own: &Expression) -> f64 {
        let [least, most] = limits(self.sample(own));
        (most - least).max(LEAST_SPREAD * own.largest_term(&self.scales))
    }

    pub fn add(&mut self, values: Samples, size: f64) -> Expression {
        let [least, most] = limits(values);
        let centre = 0f64.max(least).min(most);
        self.add_scaled(values, Scale { centre, size })
    }

    pub fn add_scaled(&mut self, values: Samples, scale: Scale) -> Expression {
        for (point, value) in self.samples.iter_mut().zip(values) {
            point.push(value);
        }
        self.scales.push(scale);
        Expression::variable(self.scales.len() - 1)
    }
}

impl Expression {
    /// The largest coefficient of a solver's variable.
    pub fn largest_term(&self, scales: &[Scale]) -> f64 {
        let terms = self.terms.iter();
        terms.fold(0.0, |most, &(j, own)| {
            most.max((own * scales[j].size).abs())
        })
    }

    /// The value of the linear part where all the solver's variables are zero.
    pub fn at_centre(&self, scales: &[Scale]) -> f64 {
        let terms = self.terms.iter().map(|&(j, own)| own * scales[j].centre);
        self.constant + terms.sum::<f64>()
    }
}
