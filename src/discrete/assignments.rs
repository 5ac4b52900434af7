//! Assignments to try, for a problem that has continuous variables too. All meet the constraints that only
//! discrete variables enter.

use super::beam::Goal;
use super::designs::{Design, Designs, Filter};
use super::neighbourhood::{Compounds, Neighbourhood};
use super::pool::hash;
use super::sampled::add_exchanges;
use super::settings::assignments::*;
use crate::error::Result;
use crate::population::{Draws, Sampler};

/// How far from a point's own assignment the others lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reach {
    /// One move, and those that it takes to meet the constraints again.
    Moves,
    /// Two short moves, or an exchange.
    Pairs,
    /// Every assignment.
    All,
}

const FEASIBLE: Filter = Filter {
    accepts: &|_| true,
    wants_front: false,
    infeasible: 0,
};

impl Designs<'_> {
    /// `x` with each of the assignments within `reach`.
    pub fn neighbours(&self, x: &[f64], reach: Reach) -> Result<Vec<Vec<f64>>> {
        let mut points = Vec::new();
        let mut found = Vec::new();
        if reach == Reach::All {
            self.write_in_order(x, 0, self.domain.assignments() as usize, &mut points);
        } else {
            let mut draws = Draws::new(Sampler::new(hash(x)), 0);
            let near = Neighbourhood::new(self, x, &FEASIBLE, &mut draws)?;
            let mut compounds = Compounds::default();
            if reach == Reach::Moves {
                near.search(&repair(MOST_NEIGHBOURS), &mut compounds);
                found = near.passed;
            } else {
                near.add_pairs(self, MOST_NEIGHBOURS, &mut draws, &mut compounds);
                add_exchanges(self.domain, x, MOST_NEIGHBOURS, &mut draws, &mut compounds);
            }
            compounds.write(x, 0..compounds.len(), &mut points);
        }
        found.extend(self.select(&points, &self.values(&points)?, &FEASIBLE));
        Ok(found.into_iter().map(|design| design.x).collect())
    }

    /// Point `index` of a random sequence, with its assignment as nearly feasible as descent makes it.
    pub fn random_start(&self, seed: u64, index: u32) -> Result<Vec<f64>> {
        let mut x = self.draw(Sampler::new(seed), index);
        let mut violation = self.violation(&self.values(&x)?, 0);
        let mut draws = Draws::new(Sampler::new(hash(&x)), 0);
        let filter = Filter {
            infeasible: 1,
            ..FEASIBLE
        };
        for _ in 0..REPAIRS {
            if violation == 0.0 {
                break;
            }
            let near = Neighbourhood::new(self, &x, &filter, &mut draws)?;
            let (mut compounds, mut points) = (Compounds::default(), Vec::new());
            near.search(&repair(REPAIR_MOVES), &mut compounds);
            compounds.write(&x, 0..compounds.len(), &mut points);
            let mut found: Vec<Design> = near.passed;
            found.extend(self.select(&points, &self.values(&points)?, &filter));
            let least = found
                .iter()
                .map(|own| own.violation)
                .fold(violation, f64::min);
            found.retain(|own| own.violation == least && least < violation);
            if found.is_empty() {
                break;
            }
            (x, violation) = (found.swap_remove(draws.below(found.len())).x, least);
        }
        Ok(x)
    }

    /// The sum of what all constraints are broken by, each in its usual size.
    pub fn whole_violation(&self, x: &[f64]) -> Result<f64> {
        let values = self.values(x)?.outputs.into_iter().zip(self.equalities);
        let excesses = values.map(|(value, &is_equality)| {
            if is_equality {
                value.abs()
            } else {
                value.max(0.0)
            }
        });
        Ok(excesses
            .zip(&self.scales[2..])
            .map(|(excess, scale)| excess / scale)
            .sum())
    }

    /// Whether `x` meets the constraints that only discrete variables enter.
    pub fn allows(&self, x: &[f64]) -> Result<bool> {
        Ok(self.constraints.is_empty() || self.violation(&self.values(x)?, 0) == 0.0)
    }
}

/// The objectives say little while the continuous variables stay, so they have no weight.
fn repair(count: usize) -> Goal<'static> {
    Goal {
        weights: [0.0; 2],
        accepts: &|_| true,
        free_moves: 1,
        count,
    }
}
