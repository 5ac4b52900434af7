//! The one place that spends: every descent and evaluation of the filling passes through here.
//!
//! Work is counted in operations, never by the clock, so the same seed gives the same front.

use crate::aim::{Landing, Seed};
use crate::error::Result;
use crate::solver::{Aimer, Solver, Stragglers, Tally};

/// What exploring may spend at an effort of 1: this many operations, which is a few seconds, or this
/// many evaluations if they are dear.
const EXPLORING_WORK: f64 = 1.2e10;
const EXPLORING_EVALUATIONS: f64 = 150_000.0;
/// A seed that has not converged in this many steps, and this many for each variable, will not.
const SEED_STEPS: f64 = 1500.0;
const SEED_STEPS_PER_VARIABLE: f64 = 30.0;
/// An evaluation without gradients or decisions costs this share of one with gradients, and a little more.
const VALUE_SHARE: f64 = 0.5;
const VALUE_OVERHEAD: f64 = 100.0;
const VALUE_OVERHEAD_PER_VARIABLE: f64 = 10.0;

/// Gets the number of finished seeds, and returns whether to go on.
pub type Progress<'a> = &'a mut dyn FnMut(u64) -> bool;

pub struct Budget<'a> {
    aimer: Aimer<'a>,
    progress: Progress<'a>,
    most_steps: u32,
    /// The operations in one round of a descent, and in one evaluation of the values alone.
    pub round_work: f64,
    pub value_work: f64,
    pub effort: f64,
    pub spent: f64,
    pub seeds: u64,
    pub interrupted: bool,
}

impl<'a> Budget<'a> {
    pub fn new(solver: &'a Solver, aimer: Aimer<'a>, progress: Progress<'a>) -> Self {
        let effort = solver.options.effort;
        let n = solver.settings.variables as f64;
        let steps = (SEED_STEPS + SEED_STEPS_PER_VARIABLE * n) * effort.max(1.0);
        Self {
            round_work: aimer.round_work(),
            value_work: VALUE_SHARE * solver.evaluation_work()
                + VALUE_OVERHEAD
                + VALUE_OVERHEAD_PER_VARIABLE * n,
            most_steps: solver.options.max_iterations.min(steps as u32),
            aimer,
            progress,
            effort,
            spent: 0.0,
            seeds: 0,
            interrupted: false,
        }
    }

    pub fn tally(&self) -> Tally {
        self.aimer.tally
    }

    /// What exploring may spend in all.
    pub fn allowance(&self) -> f64 {
        self.effort * EXPLORING_WORK.max(EXPLORING_EVALUATIONS * self.round_work)
    }

    /// The landing of each seed, in order; none if the run is interrupted.
    pub fn descend(&mut self, mut seeds: Vec<Seed>) -> Result<Vec<Landing>> {
        for seed in &mut seeds {
            seed.max_iterations = seed.max_iterations.min(self.most_steps);
        }
        let done = self.seeds;
        let before = self.aimer.tally.evaluations;
        let landings = if (self.progress)(done) {
            self.aimer
                .land(seeds, Stragglers::GoToCpu, &mut || (self.progress)(done))?
        } else {
            None
        };
        self.spent += (self.aimer.tally.evaluations - before) as f64 * self.round_work;
        self.interrupted |= landings.is_none();
        let landings = landings.unwrap_or_default();
        self.spent += landings
            .iter()
            .map(|landing| landing.matrix_work)
            .sum::<f64>();
        self.seeds += landings.len() as u64;
        Ok(landings)
    }

    /// The true objectives at the points in `x`.
    pub fn true_values(&mut self, x: &[f64]) -> Result<Vec<[f64; 2]>> {
        let values = self.aimer.true_values(x)?;
        self.spent += values.len() as f64 * self.value_work;
        Ok(values)
    }

    /// The objectives at the points in `x`, with any penalties that a descent from `like` would have.
    pub fn rough_values(&mut self, x: &[f64], like: &Seed) -> Result<Vec<[f64; 2]>> {
        let values = self.aimer.rough_values(x, like)?;
        self.spent += values.len() as f64 * self.value_work;
        Ok(values)
    }
}
