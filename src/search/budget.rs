//! What one front's searches may spend. Work is counted in operations, never by the clock, so the same
//! seed gives the same front.

use super::settings::budget::*;
use crate::refine::Refiner;
use crate::solver::Options;

pub struct Budget {
    /// The operations in one round of a subproblem, and in one evaluation without gradients.
    pub round_work: f64,
    pub value_work: f64,
    pub effort: f64,
    /// The share of the usual work for looking for other basins, until one is seen.
    pub first_look: f64,
    pub spent: f64,
    /// The most steps for one subproblem.
    pub most_steps: u32,
    /// What the limits on work and rounds are multiplied by.
    factor: f64,
    rounds: f64,
    points: f64,
}

impl Budget {
    pub fn new(refiner: &Refiner, options: &Options, points: usize) -> Self {
        let n = refiner.context.domain.len() as f64;
        let steps = (STEPS[0] + STEPS[1] * n) * options.effort.max(1.0);
        Self {
            round_work: refiner.round_work(),
            value_work: VALUE_SHARE * refiner.functions.exact.work
                + VALUE_WORK[0]
                + VALUE_WORK[1] * n,
            effort: options.effort,
            first_look: 1.0,
            spent: 0.0,
            most_steps: options.max_iterations.min(steps as u32),
            factor: if refiner.context.domain.discrete.is_empty() {
                1.0
            } else {
                DISCRETE_FACTOR
            },
            rounds: 0.0,
            points: points as f64,
        }
    }

    /// What exploring may spend in all.
    pub fn allowance(&self) -> f64 {
        self.factor * self.effort * WORK.max(EVALUATIONS * self.round_work)
    }

    /// The share of its usual work that a local round gets.
    pub fn local_share(&self, has_other_basins: bool) -> f64 {
        (self.effort
            * if has_other_basins {
                1.0
            } else {
                self.first_look
            })
        .min(1.0)
    }

    pub fn count_round(&mut self) {
        self.rounds += 1.0;
    }

    pub fn is_spent(&self) -> bool {
        let for_points = self.points * EVALUATIONS_PER_POINT * self.round_work;
        self.spent > self.allowance() + for_points * self.effort.min(1.0)
            || self.rounds > self.factor * MOST_ROUNDS * self.effort.max(1.0)
    }
}
