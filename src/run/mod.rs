//! A whole run: descend every start, keep the front, fill it, and say what happened.

mod checkpoint;
mod feasibility;
mod notes;
mod observer;
mod solution;
mod summary;
mod waves;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use ndarray::ArrayView1;

use checkpoint::Checkpoint;
pub use observer::{EndPoint, Observer, Phase, Progress};
pub use solution::Solution;
pub use summary::Summary;
use waves::Waves;

use crate::error::Result;
use crate::fill::{Filler, Sightings, Verdict};
use crate::front::{Archive, Curve, Front, Mark, choose_evenly};
use crate::memory;
use crate::method::Status;
use crate::population::{Ends, Job, Sampler, Starts};
use crate::problem::Problem;
use crate::solver::{Consumer, Options, Solver};

/// With `points`, multi-start keeps about this many points at least, or as many as were asked for.
const LEAST_KEPT: usize = 4096;
/// The most numbers of infeasible ends that are kept, to say how near the best one came.
const INFEASIBLE_NUMBERS: usize = 1 << 18;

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
            unconverged: Archive::new(self.settings.variables, Some(LEAST_KEPT)),
            infeasible: vec![],
            waves: Waves::new(self.start_work(), self.options.effort),
            verdict: if self.options.points.is_some() {
                Verdict::unfinished()
            } else {
                Verdict::default()
            },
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
        let mut outcome = run.descend_in_waves(&given, next..range.end);
        run.summary.solve = began.elapsed();
        let traffic = self
            .gpu
            .as_ref()
            .map(|gpu| gpu.take_traffic())
            .unwrap_or_default();
        run.summary.round_trips = traffic.trips;
        run.summary.bytes_moved = traffic.bytes;
        if let Some(checkpoint) = &mut run.checkpoint {
            outcome = outcome.and(checkpoint.commit());
        }
        run.archive.settle();
        let outcome = outcome.and_then(|()| run.fill_front());
        run.summary.fill_round_trips = self.gpu.as_ref().map_or(0, |gpu| gpu.take_traffic().trips);
        let outcome =
            outcome.and_then(|()| notes::check_some_start_was_finite(self, &run.summary, &given));
        let outcome = outcome.and_then(|()| run.check_some_start_was_feasible());

        let mut front = run.front();
        let outcome = outcome.and(run.annotate(&mut front));
        let Run {
            mut summary,
            mut verdict,
            ..
        } = run;
        summary.coverage = verdict.coverage;
        summary.notes.append(&mut verdict.notes);
        summary.notes.extend(notes::advice(self, &summary));
        summary.front_points = front.len();
        summary.total = self.setup + began.elapsed();
        // What annotating sent must not leak into the next run.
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
        let Some(given) = &self.options.given else {
            return Cow::Borrowed(&[]);
        };
        let mut x = given
            .as_slice()
            .map_or_else(|| given.iter().copied().collect(), Cow::Borrowed);
        let domain = self.problem.domain();
        let is_outside =
            |x: &[f64]| (0..x.len()).any(|j| !(domain.lower[j]..=domain.upper[j]).contains(&x[j]));
        let outside = x.chunks(domain.len()).filter(|x| is_outside(x)).count();
        if outside > 0 {
            notes.push(format!(
                "{outside} of the given starts lay outside the bounds, and were moved inside"
            ));
            x.to_mut()
                .chunks_mut(domain.len())
                .for_each(|x| domain.clamp(x));
        }
        x
    }
}

struct Run<'a> {
    solver: &'a Solver,
    observer: &'a mut dyn Observer,
    archive: Archive,
    /// The ends of starts that did not converge, but are feasible and so may be filled from.
    unconverged: Archive,
    /// The variables of some ends that may not be feasible.
    infeasible: Vec<f64>,
    waves: Waves,
    verdict: Verdict,
    summary: Summary,
    checkpoint: Option<Checkpoint>,
    /// What turns an index within the current job into one within the run.
    offset: u64,
    /// Starts that finished before the current job.
    done_before: u64,
}

impl Run<'_> {
    fn descend_in_waves(&mut self, given: &[f64], range: Range<u64>) -> Result<()> {
        if !self.solver.options.draws_in_waves() {
            return self.descend_all(given, range);
        }
        let mut next = range.start;
        loop {
            // A checkpoint may hold more starts than the waves would draw.
            self.summary.starts = self.waves.end.clamp(next, range.end);
            self.descend_all(given, next..self.summary.starts)?;
            if self.summary.interrupted || next == self.summary.starts {
                return Ok(());
            }
            next = self.summary.starts;
        }
    }

    fn descend_all(&mut self, given: &[f64], range: Range<u64>) -> Result<()> {
        let solver = self.solver;
        let boundary = self.solver.options.given_count();
        let drawn = Starts::Drawn(Sampler::new(solver.options.seed));
        let parts = [
            (
                Starts::Given(given),
                0,
                range.start..range.end.min(boundary),
            ),
            (
                drawn,
                boundary,
                range.start.saturating_sub(boundary)..range.end.saturating_sub(boundary),
            ),
        ];
        for (starts, offset, part) in parts.into_iter().filter(|(.., part)| !part.is_empty()) {
            self.offset = offset;
            self.done_before = self.summary.finished();
            if self.tick(0) {
                let job = Job {
                    starts,
                    max_iterations: solver.options.max_iterations,
                };
                self.summary.finish_evaluations += solver.run_starts(job, part, self)?;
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
            self.waves.see(status, end);
            self.keep(status, end.value, x);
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

    fn keep(&mut self, status: Status, value: [f64; 2], x: &[f64]) {
        let is_constrained = !self.solver.problem.constraints().is_empty();
        let is_usable = !is_constrained && self.solver.options.points.is_some();
        let has_room = self.infeasible.len() < INFEASIBLE_NUMBERS;
        match status {
            Status::Converged => self.archive.push(value, x),
            Status::Infeasible | Status::MaxIterations if is_constrained && has_room => {
                self.infeasible.extend(x)
            }
            Status::MaxIterations | Status::Stalled | Status::PrecisionLimit if is_usable => {
                self.unconverged.push(value, x)
            }
            _ => {}
        }
    }

    fn fill_front(&mut self) -> Result<()> {
        let Some(count) = self
            .solver
            .options
            .points
            .filter(|_| !self.summary.interrupted)
        else {
            return Ok(());
        };
        let mut witnesses = std::mem::take(&mut self.unconverged);
        (0..self.archive.len()).for_each(|index| {
            witnesses.push(self.archive.values[index], self.archive.point(index))
        });
        witnesses.settle();
        if witnesses.len() == 0 {
            return Ok(());
        }
        let sightings = Sightings {
            witnesses,
            has_local_fronts: self.waves.has_local_fronts(),
        };
        let mut progress = |done| {
            self.observer
                .progress(Progress {
                    phase: Phase::Filling,
                    done,
                    total: None,
                })
                .is_continue()
        };
        let mut filler = Filler::new(self.solver, count, sightings, &mut progress)?;
        let outcome = filler.fill();
        let (seeds, tally) = filler.work();
        self.summary.fill_starts = seeds;
        self.summary.fill_evaluations = tally.evaluations;
        self.summary.finish_evaluations += tally.finishing;
        self.summary.interrupted = filler.is_interrupted();
        if self.summary.interrupted || outcome.is_err() {
            filler
                .into_points()
                .for_each(|point| self.archive.push(point.value, &point.x));
        } else if let Some((archive, verdict)) = filler.conclude() {
            self.archive = archive;
            self.verdict = verdict;
        } else {
            self.verdict
                .notes
                .push("no seed converged, so the front could not be filled; raise max-iter".into());
        }
        outcome
    }

    fn check_some_start_was_feasible(&self) -> Result<()> {
        let has_tried = self.solver.options.max_iterations > 0 && !self.summary.interrupted;
        if self.archive.len() > 0 || self.infeasible.is_empty() || !has_tried {
            return Ok(());
        }
        feasibility::check_some_point_is_feasible(self.solver, &self.infeasible)
    }

    fn front(&mut self) -> Front {
        let mut archive = std::mem::take(&mut self.archive);
        archive.settle();
        if let Some(count) = self
            .solver
            .options
            .points
            .filter(|&count| count < archive.len())
        {
            archive.keep(&choose_evenly(
                &Curve::new(&archive.values),
                count,
                f64::INFINITY,
            ));
        }
        Front::of(&self.solver.problem, archive)
    }

    /// Adds the outputs, the verdict's marks, and where the constraints bind.
    fn annotate(&self, front: &mut Front) -> Result<()> {
        front.set_verdict(self.verdict.coverage, &self.verdict.notes);
        let problem = &self.solver.problem;
        let on_rows = |(kind, stretch): &(_, [[f64; 2]; 2])| Mark {
            kind: Clone::clone(kind),
            rows: front.rows_around(*stretch),
        };
        let mut marks: Vec<Mark> = self.verdict.marks.iter().map(on_rows).collect();
        marks.dedup();
        marks.extend(feasibility::bindings(self.solver, front)?);
        let outputs = self.solver.outputs(front.variables())?;
        front.annotate(problem.output_names(), outputs, marks);
        Ok(())
    }
}

impl Consumer for Run<'_> {
    fn ends(&mut self, ends: Ends, whole: bool) -> Result<()> {
        let bytes = self.archive.bytes_to_push(ends.records.len());
        memory::require(
            bytes,
            "keeping the starts' ends",
            "ask for fewer starts, or give a number of points",
        )?;
        self.record(&ends);
        self.checkpoint
            .as_mut()
            .filter(|_| whole)
            .map_or(Ok(()), |checkpoint| checkpoint.append(&ends))
    }

    fn tick(&mut self, finished: u64) -> bool {
        let progress = Progress {
            phase: Phase::Descending,
            done: self.done_before + finished,
            total: Some(self.summary.starts),
        };
        self.summary.interrupted =
            self.summary.interrupted || self.observer.progress(progress).is_break();
        !self.summary.interrupted
    }
}
