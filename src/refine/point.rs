//! A point, with what its evaluation gave, and arithmetic on vectors.

use super::settings::merit::ROUNDING_ULPS;
use super::settings::step::INFINITE_SLOPE;
use crate::evaluate::split;
use crate::problem::Domain;

pub struct Point<'a> {
    pub x: &'a mut [f64],
    /// The augmented Lagrangian of each objective.
    pub value: [f64; 2],
    /// Both, one after the other. After [`scale`](Self::scale), each is divided by its objective's range.
    pub gradients: &'a mut [f64],
    /// Those of the terms.
    pub arguments: &'a mut [f64],
}

impl<'a> Point<'a> {
    pub fn new(room: &mut &'a mut [f64], variables: usize, arguments: usize) -> Self {
        Self {
            x: split(room, variables),
            value: [f64::NAN; 2],
            gradients: split(room, 2 * variables),
            arguments: split(room, arguments),
        }
    }

    #[inline(always)]
    pub fn both(&self) -> [&[f64]; 2] {
        self.gradients.split_at(self.x.len()).into()
    }

    /// Divides the gradients by `ranges`. Returns whether everything is finite.
    pub fn scale(&mut self, domain: &Domain, ranges: [f64; 2]) -> bool {
        let mut finite = self.value.iter().all(|value| value.is_finite());
        for (gradient, range) in self.gradients.chunks_exact_mut(self.x.len()).zip(ranges) {
            let inverse = 1.0 / range;
            for (slope, &width) in gradient.iter_mut().zip(&domain.width) {
                *slope = if width > 0.0 { *slope * inverse } else { 0.0 };
            }
            if dot(gradient, gradient).is_finite() {
                continue;
            }
            for (j, slope) in gradient.iter_mut().enumerate() {
                if slope.is_infinite() && domain.blocks(j, self.x[j], 0.0) {
                    *slope = (INFINITE_SLOPE / domain.width[j]).copysign(*slope);
                }
            }
            finite &= dot(gradient, gradient).is_finite();
        }
        finite
    }

    /// How far rounding alone, of the value and of the variables, moves each objective. In ranges.
    pub fn rounding(&self, ranges: [f64; 2], epsilon: f64) -> [f64; 2] {
        [0, 1].map(|i| {
            let through_x = sum_of(self.both()[i], self.x, |slope, x| (slope * x).abs());
            epsilon * (ROUNDING_ULPS * self.value[i].abs() / ranges[i] + through_x)
        })
    }
}

/// The sum of `term` over two vectors. Separate partial sums let the compiler use SIMD.
#[inline(always)]
pub fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    const PARTS: usize = 8;
    let (a_blocks, a_rest) = a.as_chunks::<PARTS>();
    let (b_blocks, b_rest) = b.as_chunks::<PARTS>();
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).sum();
    if a_blocks.is_empty() {
        return rest;
    }
    let mut sums = [0.0; PARTS];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for k in 0..PARTS {
            sums[k] += term(a[k], b[k]);
        }
    }
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + rest
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| a * b)
}

/// `target += factor * source`
#[inline(always)]
pub fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    target
        .iter_mut()
        .zip(source)
        .for_each(|(target, source)| *target += factor * source);
}

/// The combination of two numbers with these weights.
pub fn mix(weights: [f64; 2], pair: [f64; 2]) -> f64 {
    weights[0] * pair[0] + weights[1] * pair[1]
}
