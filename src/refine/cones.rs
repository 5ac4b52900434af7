//! Subproblems of a convex problem, by the cone solver: all of them if it is large, and otherwise those on which the
//! first-order steps have failed.

use super::batch::Refiner;
use super::subproblem::{Outcome, Scalarization, Solved, Subproblem};
use super::warm_start::WarmStart;
use crate::convex::{Convex, Goal};
use crate::error::Result;
use crate::method::Status;
use crate::threads::{self, Tick};

/// The error of a solution, in ranges, which the solver's tolerance leaves.
const ERROR: f64 = 2e-9;

/// So many failures may show that they are the rule.
const FAILURES: u64 = 8;

/// Up to this many variables, any failure is worth a cone program. With more it takes so many, and one in so many.
const CHEAP_VARIABLES: usize = 150;
const FEW_FAILURES: usize = 4;

/// Which subproblems go to the cone solver.
#[derive(Clone, Copy)]
pub enum Cones<'a> {
    None,
    Failures(&'a Convex),
    All(&'a Convex),
}

impl Refiner<'_> {
    /// If `tick` stops it, the last ones have no status.
    pub(super) fn solve_as_cones(
        &mut self,
        convex: &Convex,
        subproblems: Vec<Subproblem>,
        tick: Tick,
    ) -> Result<Vec<Solved>> {
        let context = self.context;
        let starts = Vec::from_iter(subproblems.iter().flat_map(|own| &own.x).copied());
        let at_starts = self
            .exact_values(&starts, true, &mut |_| true)?
            .expect("nothing stops it")
            .objectives;
        let solutions = threads::map(
            subproblems.len(),
            self.device.threads,
            &mut || tick(0),
            |row, _| {
                let own = &subproblems[row];
                let (goal, value) = match own.scalarization {
                    Scalarization::Reference(reference) => (Goal::Reference(reference), reference),
                    Scalarization::OwnReference => {
                        (Goal::Reference(at_starts[row]), at_starts[row])
                    }
                    Scalarization::Weighted(weights) => (Goal::Weighted(weights), at_starts[row]),
                };
                Ok(convex.solve(goal, own.ranges, &own.x, value))
            },
        )?;
        self.counts.subproblems += solutions.len() as u64;
        self.counts.cones += solutions.len() as u64;
        let mut solutions = solutions.into_iter();
        let mut solved = Vec::from_iter(subproblems.into_iter().map(|own| {
            let cold = WarmStart::cold(context.terms, context.scales, own.ranges);
            let Some(solution) = solutions.next() else {
                return Solved {
                    x: own.x,
                    warm_start: cold,
                    outcome: Outcome::NOT_BEGUN,
                };
            };
            let has_converged = solution.status == Status::Converged;
            Solved {
                x: if has_converged { solution.x } else { own.x },
                warm_start: if has_converged {
                    cold.with_multipliers(context.terms, solution.weights, &solution.multipliers)
                } else {
                    cold
                },
                outcome: Outcome {
                    error: own.ranges.map(|range| ERROR * range),
                    status: Some(solution.status),
                    is_feasible: has_converged,
                    residual: 0.0,
                    iterations: solution.steps,
                    evaluations: 1,
                    ..Outcome::NOT_BEGUN
                },
            }
        }));
        self.verify(&mut solved)?;
        Ok(solved)
    }

    /// Replaces each of the `solved` that neither converged nor was cut off. `goals` are their scalarizations and ranges.
    pub(super) fn retry_as_cones(
        &mut self,
        convex: &Convex,
        goals: &[(Scalarization, [f64; 2])],
        solved: &mut [Solved],
        tick: Tick,
    ) -> Result<()> {
        let has_failed = |own: &Solved| {
            let is_stuck = [Status::MaxIterations, Status::Stalled, Status::Infeasible]
                .iter()
                .any(|&status| own.ended(status));
            is_stuck && own.pruned.is_none()
        };
        let failed = Vec::from_iter((0..solved.len()).filter(|&row| has_failed(&solved[row])));
        // The searches get past a lone stall, and a dense cone program may cost as much as the whole run.
        let are_few = failed.len() < FEW_FAILURES.max(solved.len() / FEW_FAILURES)
            && failed.iter().all(|&row| solved[row].is_feasible)
            && !self.context.is_strict
            && self.context.domain.len() > CHEAP_VARIABLES;
        if failed.is_empty() || are_few {
            return Ok(());
        }
        let again = failed
            .iter()
            .map(|&row| Subproblem::new(solved[row].x.clone(), goals[row].0, goals[row].1));
        let again = self.solve_as_cones(convex, again.collect(), tick)?;
        // Where the first-order steps fail on most, trying them is wasted.
        if 2 * self.counts.cones > self.counts.subproblems - self.counts.cones
            && self.counts.cones >= FAILURES
        {
            self.cones = self.cones.for_all();
        }
        for (row, mut own) in failed
            .into_iter()
            .zip(again)
            .filter(|(_, own)| own.is_critical())
        {
            own.outcome.evaluations += solved[row].evaluations;
            solved[row] = own;
        }
        Ok(())
    }
}

impl Cones<'_> {
    fn for_all(self) -> Self {
        match self {
            Self::Failures(convex) => Self::All(convex),
            other => other,
        }
    }

    pub fn are_all(self) -> bool {
        matches!(self, Self::All(_))
    }
}
