//! A run for three objectives.

use super::Run;
use super::monitor::share;
use super::observer::Phase;
use super::solution::Solution;
use crate::error::Result;
use crate::front::Front;
use crate::problem::HELD;
use crate::solver::Solver;
use crate::surface::{self, Slicer, Surface};

impl Run<'_> {
    pub(super) fn find_surface(mut self, solver: &Solver) -> Result<Solution> {
        let given = super::starts::given_starts(solver, &mut self.summary.notes);
        let mut slicer = Slicer::new(solver)?;
        self.monitor.enter(Phase::Filling, share::ALL);
        self.monitor.report(0, None);
        let found = surface::find(&mut slicer, &given, &mut |is_exploring| {
            self.monitor.share = if is_exploring {
                share::STARTS[1]
            } else {
                share::ALL
            };
            self.monitor.goes_on(0, None)
        });
        let Surface {
            points,
            verdict,
            is_exhaustive,
            outcome,
        } = found?;
        self.verdict = verdict;
        self.summary.starts = 0;
        self.summary.exhaustive = is_exhaustive;
        self.summary.evaluations = slicer.counts.evaluations;
        self.summary.fill_starts = slicer.counts.subproblems;
        self.summary.finish_evaluations = slicer.counts.finishing;
        let traffic = slicer.solvers.iter().filter_map(|own| own.gpu.as_ref());
        self.summary.fill_round_trips = traffic.map(|gpu| gpu.take_traffic().trips).sum();
        self.summary.solve = self.monitor.elapsed();
        let was_cut_short = self.is_stopped() || outcome.is_err();
        if was_cut_short {
            self.verdict.coverage = Some(crate::Coverage::Doubtful);
            self.note_stop(solver, !points.is_empty());
        }

        let mut front = Front::of_surface(
            &solver.problem,
            points.iter().map(|point| (point.value, &point.x[..])),
        );
        self.monitor.enter(Phase::Verifying, share::VERIFYING);
        let outcome = outcome
            .and(self.annotate(solver, &mut front, false))
            .and_then(|()| {
                if was_cut_short && solver.problem.is_model() {
                    return Ok(());
                }
                let rows = front.variables();
                let x = Vec::from_iter(
                    rows.outer_iter()
                        .flat_map(|row| row.into_iter().copied().chain([0.0; HELD])),
                );
                let marks = slicer.solvers[2].verifier().bindings(
                    solver.problem.constraints(),
                    &x,
                    &mut |_| true,
                )?;
                front = front.clone().with_marks(marks)?;
                Ok(())
            });
        self.conclude(solver, front, outcome)
    }
}
