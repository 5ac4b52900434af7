//! What takes the place of the starts for a large convex problem: its two anchor points, by the cone solver.

use super::Run;
use super::monitor::share;
use super::observer::Phase;
use crate::error::Result;
use crate::method::Status;
use crate::refine::{Scalarization, Stragglers, Subproblem};
use crate::search::Evidence;
use crate::solver::Solver;

/// The solver's tolerance is in the objectives' ranges, so the anchor points are found again, up to so often, if
/// the front spans less than this share of what those were taken to be.
const MOST_RESCALINGS: usize = 3;
const NARROW: f64 = 1e-3;

impl Run<'_> {
    /// Returns whether it found the front. If an objective has no least value, the starts must show where to cut it.
    pub(super) fn solve_plan(&mut self, solver: &Solver) -> Result<bool> {
        let Some(convex) = solver.convex.as_ref().filter(|_| solver.is_plan()) else {
            return Ok(false);
        };
        let mut refiner = solver.refiner_with_cones()?;
        let domain = solver.problem.domain();
        let middle = Vec::from_iter(
            (0..domain.len()).map(|j| 0.5 * (domain.start_low[j] + domain.start_high[j])),
        );
        self.monitor.enter(Phase::Filling, share::ALL);
        let mut ranges = refiner.context.scales.objectives;
        let mut anchors = Vec::new();
        for _ in 0..MOST_RESCALINGS {
            let anchor =
                |weights| Subproblem::new(middle.clone(), Scalarization::Weighted(weights), ranges);
            let both = vec![anchor([1.0, 0.0]), anchor([0.0, 1.0])];
            anchors = refiner.solve(both, Stragglers::SkipGpu, &mut |done| {
                self.monitor.goes_on(done, None)
            })?;
            let span = [0, 1].map(|i| (anchors[0].value[i] - anchors[1].value[i]).abs());
            if !anchors.iter().all(|own| own.is_critical())
                || !(0..2).any(|i| span[i] < NARROW * ranges[i])
            {
                break;
            }
            ranges = [0, 1].map(|i| span[i].max(NARROW * NARROW * ranges[i]));
        }
        self.count_subproblems(&refiner);
        if let Some(error) = anchors
            .iter()
            .any(|own| own.ended(Status::Infeasible))
            .then(|| convex.conflict())
            .flatten()
        {
            return Err(error);
        }
        if !self.is_stopped()
            && !anchors
                .iter()
                .all(|own| own.is_critical() && own.is_feasible)
        {
            return Ok(false);
        }
        self.summary.starts = 0;
        self.end_starts(solver);
        if solver.gpu.is_some() {
            self.summary.notes.push("the GPU was not needed: the cone solver, on the CPU, solves a large convex problem".into());
        }
        (anchors.iter().filter(|own| own.is_feasible))
            .for_each(|own| self.findings.converged.push(own.value, &own.x));
        self.findings.resumed = anchors;
        let wanted = solver
            .options
            .points
            .unwrap_or(super::filling::POINTS_WITHOUT_STARTS);
        self.fill_with(solver, wanted, Evidence::default())
            .map(|()| true)
    }
}
