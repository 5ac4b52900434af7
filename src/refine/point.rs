//! A point, with what its evaluation gave.

use super::settings::merit::ROUNDING_ULPS;
use super::settings::step::INFINITE_SLOPE;
use crate::evaluate::split;
use crate::problem::Domain;
use crate::vector::{dot, sum_of};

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
