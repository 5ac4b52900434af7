//! A point, with what its evaluation gave.

use crate::problem::Domain;

/// An infinite slope on a bound counts as this many spans for each width.
const INFINITE_SLOPE: f64 = 1e6;

#[derive(Clone, Default)]
pub struct Point {
    pub x: Vec<f64>,
    /// Both objectives, as minimised and relaxed.
    pub value: [f64; 2],
    /// After [`prepare`](Self::prepare), each is divided by its objective's scale.
    pub gradients: [Vec<f64>; 2],
    /// Each term's argument, in the places of its multipliers.
    pub arguments: Vec<f64>,
}

impl Point {
    pub(super) fn new(x: Vec<f64>, settings: usize) -> Self {
        let gradients = [vec![0.0; x.len()], vec![0.0; x.len()]];
        Self {
            x,
            value: [f64::NAN; 2],
            gradients,
            arguments: vec![0.0; settings],
        }
    }

    /// Takes an evaluation. In the first gradient the arguments follow the variables' slopes.
    pub fn fill(
        &mut self,
        value: [f64; 2],
        mut first: impl Iterator<Item = f64>,
        second: impl Iterator<Item = f64>,
    ) {
        self.value = value;
        self.gradients[0]
            .iter_mut()
            .zip(&mut first)
            .for_each(|(own, slope)| *own = slope);
        self.arguments
            .iter_mut()
            .zip(first)
            .for_each(|(own, argument)| *own = argument);
        self.gradients[1]
            .iter_mut()
            .zip(second)
            .for_each(|(own, slope)| *own = slope);
    }

    /// Scales the gradients. Returns whether everything is finite.
    pub(super) fn prepare(&mut self, domain: &Domain, scale: [f64; 2]) -> bool {
        let mut finite = self.value.iter().all(|value| value.is_finite());
        for (gradient, scale) in self.gradients.iter_mut().zip(scale) {
            let inverse = 1.0 / scale;
            for (slope, &width) in gradient.iter_mut().zip(&domain.width) {
                *slope = if width > 0.0 { *slope * inverse } else { 0.0 };
            }
            if dot(gradient, gradient).is_finite() {
                continue;
            }
            for (j, slope) in gradient.iter_mut().enumerate() {
                let on_bound = self.x[j] == domain.lower[j] || self.x[j] == domain.upper[j];
                if on_bound && slope.is_infinite() {
                    *slope = (INFINITE_SLOPE / domain.width[j]).copysign(*slope);
                }
            }
            finite &= dot(gradient, gradient).is_finite();
        }
        finite
    }

    /// How far rounding alone, of the value and of the variables, moves each objective. In scales.
    pub(super) fn rounding(&self, scale: [f64; 2], epsilon: f64) -> [f64; 2] {
        /// A formula is many operations, each of which rounds.
        const ULPS: f64 = 8.0;
        [0, 1].map(|i| {
            let through_x = sum_of(&self.gradients[i], &self.x, |slope, x| (slope * x).abs());
            epsilon * (ULPS * self.value[i].abs() / scale[i] + through_x)
        })
    }
}

/// The sum of `term` over two vectors. Separate partial sums let the compiler use SIMD.
#[inline(always)]
pub(super) fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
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
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| a * b)
}

/// `target += factor * source`
#[inline(always)]
pub(super) fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    target
        .iter_mut()
        .zip(source)
        .for_each(|(target, source)| *target += factor * source);
}

/// The combination of two numbers with these shares.
pub(super) fn mix(shares: [f64; 2], pair: [f64; 2]) -> f64 {
    shares[0] * pair[0] + shares[1] * pair[1]
}
