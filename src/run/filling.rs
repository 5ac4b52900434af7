//! The second stage of a run: searches on from what the starts found.

use std::ops::ControlFlow;

use super::Run;
use super::monitor::{Monitor, share};
use super::observer::{Phase, Progress};
use crate::choice::{Node, Nodes};
use crate::error::{ErrorKind, Result};
use crate::front::NonDominated;
use crate::method::Status;
use crate::search::{self, Evidence, FrontSearch, Watch};
use crate::solver::Solver;

/// The points that a run without `points` gives, if only the searches could meet its constraints, or if
/// it has both discrete and continuous variables.
pub const POINTS_WITHOUT_STARTS: usize = 100;

impl Run<'_> {
    pub(super) fn fill(&mut self, solver: &Solver) -> Result<()> {
        let findings = &mut self.findings;
        // Another shard may have feasible starts, and together they must give what one run would.
        let has_none_feasible = findings.converged.len() == 0
            && self.summary.count(Status::Infeasible) > 0
            && !solver.options.is_sharded();
        let wanted = solver
            .options
            .points
            .or(has_none_feasible.then_some(POINTS_WITHOUT_STARTS));
        let Some(wanted) = wanted.filter(|_| !self.monitor.is_interrupted) else {
            return Ok(());
        };
        if findings.converged.len() == 0 && self.monitor.has_timed_out && solver.problem.is_model()
        {
            findings.unconverged.merge(&solver.functions.take_seen());
        } else if findings.converged.len() == 0 {
            solver
                .verifier()
                .add_feasible(&findings.untested, &mut findings.unconverged)?;
        }
        let evidence = findings.waves.take_evidence();
        self.fill_with(solver, wanted, evidence)?;
        if self.is_concluded && solver.options.points.is_none() {
            self.verdict.coverage = None;
            self.verdict.notes.push(format!("no start met the constraints, so the front was searched for as with {wanted} points"));
        }
        Ok(())
    }

    /// Searches for `wanted` points, from the feasible ones so far.
    pub(super) fn fill_with(
        &mut self,
        solver: &Solver,
        wanted: usize,
        evidence: Evidence,
    ) -> Result<()> {
        let evidence = if solver.convex.is_some() {
            evidence.for_convex()
        } else {
            evidence
        };

        let findings = &mut self.findings;
        let mut candidates = findings.unconverged.clone();
        candidates.merge(&findings.converged);
        candidates.settle();
        self.monitor.enter(Phase::Filling, share::EXPLORING);
        self.monitor.report(0, None);
        let mut refiner = solver.refiner_with_cones()?;
        let mut fronts = [FrontSearch::new(
            &solver.problem,
            &solver.options,
            &refiner,
            wanted,
            candidates,
            evidence,
        )?];
        if !findings.resumed.is_empty() {
            fronts[0].resume(std::mem::take(&mut findings.resumed));
        }
        let mut watch = Watcher {
            solver,
            monitor: &mut self.monitor,
            solved: 0,
            evaluations: 0,
        };
        let mut outcome = search::drive(&mut fronts, &mut refiner, &mut watch);
        self.summary.fill_evaluations += watch.evaluations;
        let [mut front] = fronts;
        if outcome.is_ok() && front.has_points() && !self.monitor.is_interrupted {
            self.monitor.share = share::ALL;
            let solved = refiner.counts.subproblems;
            let concluded = front.conclude(&mut refiner, &mut |done| {
                self.monitor.goes_on(solved + done, None)
            });
            self.is_concluded = concluded.is_ok();
            outcome = concluded.map(|concluded| (findings.converged, self.verdict) = concluded);
        }
        self.count_subproblems(&refiner);
        self.summary.fill_round_trips = solver
            .gpu
            .as_ref()
            .map_or(0, |gpu| gpu.take_traffic().trips);
        if self.is_concluded {
            let is_wanted = solver.options.prices || solver.options.pick.is_some();
            let nodes = || front.into_archive().into_iter().map(Node::from).collect();
            self.nodes = is_wanted.then(|| Nodes::new(nodes(), refiner.context.scales.objectives));
        } else {
            let (converged, others) = front.into_points();
            self.findings.converged.merge(&converged);
            self.findings.untested.extend(others);
            if outcome.is_ok() && !self.is_stopped() && self.findings.converged.len() > 0 {
                self.verdict.notes.push(
                    "no subproblem converged, so the front could not be filled; raise max-iter"
                        .into(),
                );
            }
        }
        outcome
    }
}

struct Watcher<'a, 'b> {
    solver: &'a Solver,
    monitor: &'a mut Monitor<'b>,
    solved: u64,
    /// Those made for the front without constraints.
    evaluations: u64,
}

impl Watch for Watcher<'_, '_> {
    fn tick(&mut self, solved: u64) -> bool {
        self.solved = solved;
        self.monitor.goes_on(solved, None)
    }

    fn may_finish(&mut self) -> bool {
        !self.monitor.is_interrupted
            && std::mem::replace(&mut self.monitor.share, share::ALL) < share::ALL
    }

    fn unconstrained_front(&mut self, count: usize) -> Result<NonDominated> {
        let Some(solver) = self.solver.without_constraints(count)? else {
            return Ok(NonDominated::default());
        };
        let mut observer = |_: Progress| match self.monitor.goes_on(self.solved, None) {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        };
        let solution = match solver.run_with(&mut observer) {
            Ok(solution) => solution,
            // The objectives may be undefined nearly everywhere outside the constraints.
            Err(error) if error.kind() == ErrorKind::NoResult => return Ok(NonDominated::default()),
            Err(error) => return Err(error),
        };
        self.evaluations += solution.summary().evaluations + solution.summary().fill_evaluations;
        let front = solution.front();
        let mut points = NonDominated::new(solver.settings.variables, None);
        points.values.extend(front.pairs());
        points.x.extend(front.variables());
        Ok(points)
    }
}
