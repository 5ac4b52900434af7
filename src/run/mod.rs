//! A whole run: descend every start, keep the front, fill it, and say what happened.

mod checkpoint;
mod notes;
mod observer;
mod summary;

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Instant;

use ndarray::ArrayView1;

use checkpoint::Checkpoint;
pub use observer::{EndPoint, Observer, Phase, Progress};
pub use summary::Summary;

use crate::error::{Error, Result};
use crate::front::{Archive, Effort, Filler, Front, thin_evenly};
use crate::method::Status;
use crate::population::{Ends, Job, Sampler, Starts};
use crate::problem::Problem;
use crate::solver::{Consumer, Options, Solver};

/// With `points`, multi-start keeps about this many points at least, or as many as were asked for.
const LEAST_KEPT: usize = 4096;

/// What a run gives.
#[derive(Clone, Debug)]
pub struct Solution {
    front: Front,
    summary: Summary,
}

impl Solution {
    /// The converged, non-dominated points.
    pub fn front(&self) -> &Front {
        &self.front
    }

    /// What ran, and how the starts ended.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }
}

impl Error {
    /// What a run had finished when it failed, if it had begun.
    pub fn partial(&self) -> Option<&Solution> {
        self.partial.as_ref()?.downcast_ref()
    }
}

/// Solves `problem` once: short for [`Solver::new`] and [`Solver::run`].
pub fn solve(problem: &Problem, options: &Options) -> Result<Solution> {
    Solver::new(problem, options)?.run()
}

impl Solver {
    /// Approximates the front.
    pub fn run(&self) -> Result<Solution> {
        self.run_with(&mut observer::Silent)
    }

    /// Like [`run`](Self::run), reporting to `observer`, which may cancel. A cancelled run returns
    /// the front found so far.
    pub fn run_with(&self, observer: &mut dyn Observer) -> Result<Solution> {
        let began = Instant::now();
        let range = self.options.range(self.settings.variables);
        let capacity = self.options.points.map(|points| points.max(LEAST_KEPT));
        let mut run = Run {
            solver: self,
            observer,
            archive: Archive::new(self.settings.variables, capacity),
            summary: Summary::new(self, range.end - range.start),
            checkpoint: None,
            offset: 0,
            done_before: 0,
        };
        let given = self.given_starts(&mut run.summary.notes);
        let mut next = range.start;
        if let Some(path) = &self.options.checkpoint {
            let checkpoint = Checkpoint::open(path, self, &mut |ends| run.record(&ends))?;
            next += checkpoint.rows();
            if checkpoint.rows() > 0 {
                run.summary.notes.push(format!(
                    "resumed from {} with {} starts done",
                    path.display(),
                    checkpoint.rows()
                ));
            }
            run.checkpoint = Some(checkpoint);
        }
        let mut outcome = run.descend_all(&given, next..range.end);
        run.summary.solve = began.elapsed();
        let traffic = self.gpu.as_ref().map(|gpu| gpu.take_traffic()).unwrap_or_default();
        (run.summary.round_trips, run.summary.bytes_moved) = (traffic.trips, traffic.bytes);
        if let Some(checkpoint) = &mut run.checkpoint {
            outcome = outcome.and(checkpoint.commit());
        }
        run.archive.settle();
        let outcome = outcome.and_then(|()| run.finish_front());
        let outcome = outcome.and_then(|()| notes::check_some_start_was_finite(self, &run.summary, &given));

        let Run { mut archive, mut summary, .. } = run;
        archive.settle();
        thin_evenly(&mut archive, self.options.points.unwrap_or(usize::MAX), f64::INFINITY);
        summary.notes.extend(notes::advice(self, &summary));
        let front = Front::of(&self.problem, &archive);
        (summary.front_points, summary.total) = (front.len(), self.setup + began.elapsed());
        // Filling's traffic is not counted, and must not leak into the next run.
        self.gpu.as_ref().map(|gpu| gpu.take_traffic());
        let solution = Solution { front, summary };
        match outcome {
            Ok(()) => Ok(solution),
            Err(mut error) => {
                error.partial = Some(Arc::new(solution));
                Err(error)
            }
        }
    }

    /// The given starts, one after another and moved inside the bounds.
    fn given_starts(&self, notes: &mut Vec<String>) -> Cow<'_, [f64]> {
        let Some(given) = &self.options.given else { return Cow::Borrowed(&[]) };
        let mut x = given.as_slice().map_or_else(|| given.iter().copied().collect(), Cow::Borrowed);
        let domain = self.problem.domain();
        let is_outside = |x: &[f64]| (0..x.len()).any(|j| !(domain.lower[j]..=domain.upper[j]).contains(&x[j]));
        let outside = x.chunks(domain.len()).filter(|x| is_outside(x)).count();
        if outside > 0 {
            notes.push(format!("{outside} of the given starts lay outside the bounds, and were moved inside"));
            x.to_mut().chunks_mut(domain.len()).for_each(|x| domain.clamp(x));
        }
        x
    }
}

struct Run<'a> {
    solver: &'a Solver,
    observer: &'a mut dyn Observer,
    archive: Archive,
    summary: Summary,
    checkpoint: Option<Checkpoint>,
    /// What turns an index within the current job into one within the run.
    offset: u64,
    /// Starts that finished before the current job.
    done_before: u64,
}

impl Run<'_> {
    fn descend_all(&mut self, given: &[f64], range: std::ops::Range<u64>) -> Result<()> {
        let (solver, boundary) = (self.solver, self.solver.options.given_count());
        let drawn = Starts::Drawn(Sampler::new(solver.options.seed));
        let parts = [
            (Starts::Given(given), 0, range.start..range.end.min(boundary)),
            (drawn, boundary, range.start.saturating_sub(boundary)..range.end.saturating_sub(boundary)),
        ];
        for (starts, offset, part) in parts.into_iter().filter(|(.., part)| !part.is_empty()) {
            (self.offset, self.done_before) = (offset, self.summary.finished());
            if self.tick(0) {
                solver.descend(
                    Job { starts, max_iterations: solver.options.max_iterations, focus: None },
                    part,
                    self,
                )?;
            }
        }
        // The last word on progress; it may still cancel the filling.
        self.done_before = self.summary.finished();
        self.tick(0);
        Ok(())
    }

    fn record(&mut self, ends: &Ends) {
        let signs = self.solver.problem.signs();
        for (index, end, status, x) in ends.finished() {
            self.summary.add(status, end);
            if status == Status::Converged {
                self.archive.push(end.value, x);
            }
            self.observer.end(&EndPoint {
                start: self.offset + index,
                values: [0, 1].map(|i| signs[i] * end.value[i] + 0.0),
                variables: ArrayView1::from(x),
                status,
                iterations: end.iterations,
                evaluations: end.evaluations,
            });
        }
    }

    fn finish_front(&mut self) -> Result<()> {
        let wanted = self.solver.options.points.filter(|_| !self.summary.interrupted && self.archive.len() > 0);
        let Some(count) = wanted else { return Ok(()) };
        let mut tick =
            |done| self.observer.progress(Progress { phase: Phase::Filling, done, total: None }).is_continue();
        let mut filler = Filler::new(self.solver, &mut self.archive, &mut tick);
        let outcome = filler.fill(count);
        Effort { starts: self.summary.fill_starts, evaluations: self.summary.fill_evaluations } = filler.effort;
        self.summary.interrupted = filler.interrupted;
        self.summary.notes.append(&mut filler.notes);
        outcome
    }
}

impl Consumer for Run<'_> {
    fn ends(&mut self, ends: Ends, whole: bool) -> Result<()> {
        self.record(&ends);
        self.checkpoint.as_mut().filter(|_| whole).map_or(Ok(()), |checkpoint| checkpoint.append(&ends))
    }

    fn tick(&mut self, finished: u64) -> bool {
        let progress =
            Progress { phase: Phase::Descending, done: self.done_before + finished, total: Some(self.summary.starts) };
        self.summary.interrupted = self.summary.interrupted || self.observer.progress(progress).is_break();
        !self.summary.interrupted
    }
}
