//! The first stage of a run: descends the starts, and keeps what they found.

use std::borrow::Cow;
use std::ops::Range;

use log::debug;
use ndarray::ArrayView1;

use super::checkpoint::Checkpoint;
use super::monitor::{Monitor, share};
use super::observer::{EndPoint, Phase};
use super::resuming::resume;
use super::summary::Summary;
use crate::error::Result;
use crate::front::NonDominated;
use crate::memory;
use crate::method::Status;
use crate::multistart::{Consumer, Waves};
use crate::population::{Ends, Job, Sampler, Starts};
use crate::refine::Solved;
use crate::solver::Solver;

/// With `points`, about this many ends are kept at least, or as many as were asked for.
const LEAST_KEPT: usize = 4096;
/// The most numbers that are kept of points whose feasibility is not known.
const UNTESTED_NUMBERS: usize = 1 << 21;

/// The points that a run holds.
pub struct Findings {
    pub converged: NonDominated,
    /// With `points`, the feasible ends that did not converge.
    pub unconverged: NonDominated,
    /// The variables of other points, which may or may not be feasible.
    pub untested: Vec<f64>,
    pub waves: Waves,
    /// What carrying on from an earlier front gave.
    pub resumed: Vec<Solved>,
}

impl Findings {
    pub fn new(solver: &Solver) -> Self {
        let n = solver.settings.variables;
        Self {
            converged: NonDominated::new(
                n,
                solver.options.points.map(|points| points.max(LEAST_KEPT)),
            ),
            unconverged: NonDominated::new(n, Some(LEAST_KEPT)),
            untested: vec![],
            resumed: vec![],
            waves: Waves::new(solver.start_work(), solver.options.effort),
        }
    }
}

pub struct Descent<'a, 'b> {
    solver: &'a Solver,
    monitor: &'a mut Monitor<'b>,
    summary: &'a mut Summary,
    findings: &'a mut Findings,
    checkpoint: Option<Checkpoint>,
    /// What turns an index within the current job into one within the run.
    offset: u64,
    /// Starts that finished before the current job.
    done_before: u64,
}

impl<'a, 'b> Descent<'a, 'b> {
    pub fn new(
        solver: &'a Solver,
        monitor: &'a mut Monitor<'b>,
        summary: &'a mut Summary,
        findings: &'a mut Findings,
    ) -> Self {
        Self {
            solver,
            monitor,
            summary,
            findings,
            checkpoint: None,
            offset: 0,
            done_before: 0,
        }
    }

    /// Takes the ends that `checkpoint` holds, and appends new ones to it.
    pub fn resume(&mut self, mut checkpoint: Checkpoint) -> Result<()> {
        checkpoint.replay(&mut |ends| self.record(&ends))?;
        if checkpoint.rows() > 0 {
            let (path, rows) = (checkpoint.path().display(), checkpoint.rows());
            self.summary
                .notes
                .push(format!("resumed from {path} with {rows} starts done"));
        }
        self.checkpoint = Some(checkpoint);
        Ok(())
    }

    pub fn run(mut self, given: &[f64]) -> Result<()> {
        self.monitor.enter(Phase::Descending, share::ALL);
        let mut range = self.solver.options.range(self.solver.settings.variables);
        range.start += self.checkpoint.as_ref().map_or(0, Checkpoint::rows);
        let outcome = self.descend_in_waves(given, range);
        self.findings.converged.settle();
        outcome.and(self.checkpoint.as_mut().map_or(Ok(()), Checkpoint::commit))
    }

    fn descend_in_waves(&mut self, given: &[f64], range: Range<u64>) -> Result<()> {
        let solver = self.solver;
        if let Some(resumed) = resume(solver, given, &mut |done| self.tick(done))? {
            self.record(&resumed.ends);
            self.summary.fill_evaluations += resumed.counts.evaluations;
            self.summary.finish_evaluations += resumed.counts.finishing;
            self.findings.resumed = resumed.solved;
            // The new front must be no worse than what is left of the earlier one.
            return solver
                .verifier()
                .add_feasible(given, &mut self.findings.unconverged);
        }
        if !self.solver.options.draws_in_waves() {
            return self.descend_all(given, range);
        }
        let mut next = range.start;
        loop {
            // A checkpoint may hold more starts than the waves would draw.
            self.summary.starts = self.findings.waves.end.clamp(next, range.end);
            self.descend_all(given, next..self.summary.starts)?;
            if next == self.summary.starts || self.summary.finished() < self.summary.starts {
                return Ok(());
            }
            next = self.summary.starts;
        }
    }

    fn descend_all(&mut self, given: &[f64], range: Range<u64>) -> Result<()> {
        let solver = self.solver;
        let boundary = solver.options.given_count();
        let drawn = range.start.saturating_sub(boundary)..range.end.saturating_sub(boundary);
        let parts = [
            (
                Starts::Given(given),
                0,
                range.start..range.end.min(boundary),
            ),
            (
                Starts::Drawn(Sampler::new(solver.options.seed)),
                boundary,
                drawn,
            ),
        ];
        for (starts, offset, part) in parts.into_iter().filter(|(.., part)| !part.is_empty()) {
            self.offset = offset;
            self.done_before = self.summary.finished();
            self.monitor
                .report(self.done_before, Some(self.summary.starts));
            if !self.monitor.is_interrupted {
                let max_iterations = solver.options.max_iterations;
                let counts = solver.run_starts(
                    Job {
                        starts,
                        max_iterations,
                    },
                    part,
                    self,
                )?;
                self.summary.finish_evaluations += counts.finishing;
                let Summary { evaluations, .. } = *self.summary;
                let converged = self.summary.count(Status::Converged);
                debug!(
                    "{} starts have ended, {converged} converged; {evaluations} evaluations",
                    self.summary.finished()
                );
            }
        }
        // The last word on progress; it may still cancel the filling.
        self.monitor
            .report(self.summary.finished(), Some(self.summary.starts));
        Ok(())
    }

    fn record(&mut self, ends: &Ends) {
        let signs = self.solver.problem.signs();
        for (index, end, status, x) in ends.finished() {
            self.summary.add(status, end);
            self.findings.waves.see(status, end, x);
            self.keep(status, end.value, x);
            self.monitor.observer.end(&EndPoint {
                start: self.offset + index,
                values: [0, 1].map(|i| signs[i] * end.value[i] + 0.0),
                variables: ArrayView1::from(x),
                status,
                iterations: end.iterations,
                evaluations: end.evaluations,
            });
        }
    }

    fn keep(&mut self, status: Status, value: [f64; 2], x: &[f64]) {
        match status {
            Status::Converged if self.findings.converged.dominates(value) => {}
            Status::Converged => self.findings.converged.push(value, x),
            Status::NotFinite | Status::Diverged => {}
            _ if !self.solver.problem.constraints().is_empty() => self.passed(x),
            _ if self.solver.options.points.is_some() => self.findings.unconverged.push(value, x),
            _ => {}
        }
    }
}

impl Consumer for Descent<'_, '_> {
    fn ends(&mut self, ends: Ends, whole: bool) -> Result<()> {
        let bytes = self.findings.converged.bytes_to_push(ends.records.len());
        memory::require(
            bytes,
            "keeping the starts' ends",
            "ask for fewer starts, or give a number of points",
        )?;
        self.record(&ends);
        self.summary.finish_evaluations += ends.cpu_evaluations;
        if !whole {
            ends.stopped().for_each(|x| self.passed(x));
        }
        let checkpoint = self.checkpoint.as_mut().filter(|_| whole);
        checkpoint.map_or(Ok(()), |checkpoint| checkpoint.append(&ends))
    }

    fn passed(&mut self, x: &[f64]) {
        if self.findings.untested.len() < UNTESTED_NUMBERS {
            self.findings.untested.extend(x);
        }
    }

    fn tick(&mut self, finished: u64) -> bool {
        if self.solver.options.points.is_some() {
            self.monitor.share = share::STARTS[usize::from(self.findings.converged.len() == 0)];
        }
        self.monitor
            .goes_on(self.done_before + finished, Some(self.summary.starts))
    }
}

/// The given starts, one after another and moved inside the bounds.
pub fn given_starts<'a>(solver: &'a Solver, notes: &mut Vec<String>) -> Cow<'a, [f64]> {
    let Some(given) = &solver.options.given else {
        return Cow::Borrowed(&[]);
    };
    let mut x = given
        .as_slice()
        .map_or_else(|| given.iter().copied().collect(), Cow::Borrowed);
    let domain = solver.problem.domain();
    let is_outside = |x: &[f64]| {
        (0..x.len()).any(|j| !(domain.lower[j]..=domain.upper[j]).contains(&x[j]))
            || (domain.discrete.iter()).any(|(j, levels)| levels.nearest(x[*j]) != x[*j])
    };
    let outside = x.chunks(domain.len()).filter(|x| is_outside(x)).count();
    if outside > 0 {
        notes.push(match domain.discrete.is_empty() {
            true => format!("{outside} of the given starts lay outside the bounds, and were moved inside"),
            false => format!("{outside} of the given starts had values that are not allowed, and were given the nearest that are"),
        });
        x.to_mut()
            .chunks_mut(domain.len())
            .for_each(|x| domain.clamp(x));
    }
    x
}
