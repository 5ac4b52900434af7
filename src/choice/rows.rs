//! The best row of a front, where nothing can be solved.

use super::pick::Picked;
use super::preference::{Goal, Pick};
use crate::error::{Error, ErrorKind, Result};
use crate::front::Front;

impl Front {
    /// The row that suits `pick` best. [`Options::pick`](crate::Options::pick) solves for the exact design instead.
    pub fn best_row(&self, pick: &Pick) -> Result<usize> {
        let objectives = Vec::from_iter(self.all_objectives().cloned());
        let value = |row: usize, i: usize| objectives[i].sign() * self.values()[[row, i]];
        let (weights, limits) = match pick.goal(&objectives)? {
            _ if self.is_empty() => {
                return Err(Error::new(
                    ErrorKind::NoResult,
                    "the front is empty, so there is nothing to pick",
                ));
            }
            Goal::Knee => return Ok(self.knee().unwrap_or(0)),
            Goal::Weights(weights) => (weights, vec![]),
            Goal::Limits(limits) => {
                let is_free = |i: usize| limits.iter().all(|own| own.0 != i);
                (
                    (0..objectives.len())
                        .map(|i| f64::from(is_free(i)))
                        .collect(),
                    limits,
                )
            }
        };
        let mut rows = Vec::from_iter(0..self.len());
        for (i, limit) in limits {
            let best = rows
                .iter()
                .map(|&row| value(row, i))
                .fold(f64::INFINITY, f64::min);
            if best > limit {
                Picked::OutOfReach(i, [limit, best]).into_design(&objectives)?;
            }
            rows.retain(|&row| value(row, i) <= limit);
        }
        let sum = |row: usize| {
            weights
                .iter()
                .enumerate()
                .map(|(i, weight)| weight * value(row, i))
                .sum::<f64>()
        };
        Ok(rows
            .into_iter()
            .min_by(|&a, &b| sum(a).total_cmp(&sum(b)))
            .unwrap_or(0))
    }
}
