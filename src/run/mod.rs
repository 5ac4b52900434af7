//! A whole run, stage by stage: scale, descend the starts, search, verify, and say what happened.

mod checkpoint;
mod choosing;
mod discrete;
mod filling;
mod monitor;
mod notes;
mod observer;
mod plan;
mod resuming;
mod solution;
mod starts;
mod summary;
mod surface;
mod sweep;

use std::sync::Arc;

use log::debug;
use ndarray::Array2;

use checkpoint::Checkpoint;
use choosing::append_prices;
use discrete::assignment_marks;
use monitor::{Monitor, share};
pub use observer::{EndPoint, Observer, Phase, Progress};
pub use solution::Solution;
use starts::{Descent, Findings};
pub use summary::Summary;
pub use sweep::Sweep;

use crate::choice::Nodes;
use crate::error::Result;
use crate::front::{Curve, Front, Mark, choose_evenly};
use crate::problem::Problem;
use crate::search::{Source, Verdict};
use crate::solver::{Options, Solver};

/// A run that is stopped with fewer converged points than this also reports the other feasible ones.
const FEW_CONVERGED: usize = 100;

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
    /// the best feasible points found so far.
    pub fn run_with(&self, observer: &mut dyn Observer) -> Result<Solution> {
        let range = self.options.range(self.settings.variables);
        let checkpoint = self
            .options
            .checkpoint
            .as_ref()
            .map(|path| Checkpoint::open(path, self));
        let checkpoint = checkpoint.transpose()?;
        self.functions.take_seen();
        let mut run = Run {
            monitor: Monitor::new(observer, self.options.time_limit, self.setup),
            summary: Summary::new(self, range.end - range.start),
            findings: Findings::new(self),
            verdict: self
                .options
                .points
                .map_or_else(Verdict::default, |_| Verdict::unfinished()),
            is_concluded: false,
            nodes: None,
            has_picked: false,
        };
        if self.problem.third_objective().is_some() {
            return run.find_surface(self);
        }
        let rescaled = run.rescale(self);
        let solver = rescaled.iter().flatten().next().unwrap_or(self);
        let outcome =
            (rescaled.as_ref().map_err(Clone::clone)).and_then(|_| run.find(solver, checkpoint));
        run.finish(solver, outcome)
    }
}

struct Run<'a> {
    monitor: Monitor<'a>,
    summary: Summary,
    findings: Findings,
    verdict: Verdict,
    /// Whether the search has chosen the points to report.
    is_concluded: bool,
    /// The front that a design is picked from, or whose multipliers give the prices.
    nodes: Option<Nodes>,
    has_picked: bool,
}

impl Run<'_> {
    /// The solver to run in place of one whose bounds may be loose.
    fn rescale(&mut self, solver: &Solver) -> Result<Option<Solver>> {
        if solver.loose.is_empty() {
            return Ok(None);
        }
        self.monitor.enter(Phase::Scaling, share::SCALING);
        let pilot = solver.run_pilot(&mut |done| self.monitor.goes_on(done, None))?;
        self.summary.fill_evaluations += pilot.evaluations;
        if self.is_stopped() {
            self.findings.untested = pilot.x;
        }
        self.summary
            .notes
            .extend(notes::narrowing(solver.problem.domain(), &pilot.domain));
        solver.with_domain(pilot.domain).map(Some)
    }

    fn find(&mut self, solver: &Solver, checkpoint: Option<Checkpoint>) -> Result<()> {
        let given = starts::given_starts(solver, &mut self.summary.notes);
        if self.pick_from_saved(solver, &given)? {
            return Ok(());
        }
        if self.solve_plan(solver)? {
            return Ok(());
        }
        if solver.problem.has_discrete_variables() {
            return self.find_discrete(solver, &given);
        }
        let mut descent = Descent::new(
            solver,
            &mut self.monitor,
            &mut self.summary,
            &mut self.findings,
        );
        checkpoint.map_or(Ok(()), |checkpoint| descent.resume(checkpoint))?;
        let outcome = descent.run(&given);
        self.end_starts(solver);
        outcome?;
        notes::check_some_start_was_finite(solver, &self.summary, &given)?;
        self.fill(solver)?;
        if self.findings.converged.len() > 0 || self.is_stopped() {
            return Ok(());
        }
        if let Some(error) = solver.convex.as_ref().and_then(|own| own.conflict()) {
            return Err(notes::with_nearest_miss(
                solver,
                error,
                &self.findings.untested,
            ));
        }
        notes::check_some_point_is_feasible(solver, &self.summary, &self.findings.untested)
    }

    fn end_starts(&mut self, solver: &Solver) {
        self.summary.solve = self.monitor.elapsed();
        let traffic = (solver.gpu.as_ref().map(|gpu| gpu.take_traffic())).unwrap_or_default();
        self.summary.round_trips = traffic.trips;
        self.summary.bytes_moved = traffic.bytes;
    }

    fn is_stopped(&self) -> bool {
        self.monitor.is_interrupted || self.monitor.has_timed_out
    }

    fn finish(mut self, solver: &Solver, outcome: Result<()>) -> Result<Solution> {
        let was_cut_short = outcome.is_err() || self.is_stopped();
        // A model may be slow, or the very thing that failed. Its rows were tested as they were found.
        let may_evaluate = !(was_cut_short && solver.problem.is_model());
        self.monitor.enter(Phase::Verifying, share::VERIFYING);
        let mut outcome = outcome;
        if !self.is_concluded {
            outcome = outcome.and(self.choose_points(solver, was_cut_short, may_evaluate));
        }
        if outcome.is_ok() && !self.monitor.is_interrupted {
            outcome = self.pick(solver);
        }
        self.monitor.enter(Phase::Verifying, share::VERIFYING);
        if self.verdict.source == Source::Single {
            self.verdict.notes.push("the values are in single precision, and within 1e-5 of the span from a front that was found in f64".into());
        } else if may_evaluate && self.verdict.source == Source::Solver {
            outcome = outcome.and(self.verify(solver));
        }
        if was_cut_short || self.monitor.has_timed_out {
            self.note_stop(solver, self.findings.converged.len() > 0);
        }
        let prices = if may_evaluate {
            self.prices(solver)
        } else {
            Ok(vec![])
        };
        self.monitor.enter(Phase::Verifying, share::VERIFYING);
        let mut front = Front::of(
            &solver.problem,
            std::mem::take(&mut self.findings.converged),
        );
        let outcome = outcome.and(self.annotate(solver, &mut front, may_evaluate));
        let outcome =
            outcome.and(prices.map(|prices| append_prices(&solver.problem, &mut front, prices)));
        self.conclude(solver, front, outcome)
    }

    fn note_stop(&mut self, solver: &Solver, has_points: bool) {
        if self.monitor.has_timed_out {
            self.verdict
                .notes
                .push(notes::time_limit(solver, &self.summary));
        } else if has_points {
            self.verdict
                .notes
                .push("the run stopped early; the results are those found so far".into());
        }
    }

    fn conclude(self, solver: &Solver, front: Front, outcome: Result<()>) -> Result<Solution> {
        let Self {
            monitor,
            mut summary,
            mut verdict,
            ..
        } = self;
        summary.interrupted = monitor.is_interrupted;
        summary.coverage = verdict.coverage;
        summary.evidence = verdict.evidence;
        summary.other_basins = verdict.has_other_basins;
        summary.notes.append(&mut verdict.notes);
        summary.notes.extend(notes::advice(solver, &summary));
        summary.front_points = front.len();
        summary.total = summary.setup + monitor.elapsed();
        // What verifying sent must not leak into the next run.
        solver.gpu.as_ref().map(|gpu| gpu.take_traffic());
        let solution = Solution { front, summary };
        match outcome {
            Ok(()) => Ok(solution),
            Err(mut error) => {
                error.partial = Some(Arc::new(solution));
                Err(error)
            }
        }
    }

    /// Chooses the points to report where the search has not.
    fn choose_points(
        &mut self,
        solver: &Solver,
        was_cut_short: bool,
        may_evaluate: bool,
    ) -> Result<()> {
        let Findings {
            converged: points,
            unconverged,
            untested,
            ..
        } = &mut self.findings;
        let mut outcome = Ok(());
        points.settle();
        if was_cut_short && points.len() < FEW_CONVERGED {
            points.merge(unconverged);
            points.merge(&solver.functions.take_seen());
            if may_evaluate {
                outcome = solver.verifier().add_feasible(untested, points);
            }
            points.settle();
        }
        if let Some(count) = solver.options.points.filter(|&count| count < points.len()) {
            points.keep(&choose_evenly(
                &Curve::new(&points.values),
                count,
                f64::INFINITY,
            ));
        }
        outcome.and(solver.recheck_chosen(points))
    }

    fn verify(&mut self, solver: &Solver) -> Result<()> {
        let points = &mut self.findings.converged;
        let count = points.len();
        debug!("verifying {count} rows");
        // A run that was interrupted before has its first block of rows tested, which takes a moment.
        let mut tick = |done| done == 0 || self.monitor.goes_on(done, Some(count as u64));
        let failures = solver.verifier().verify_rows(points, &mut tick)?;
        debug!(
            "of {count} rows, verification mended {} and dropped {}",
            failures.mended, failures.dropped
        );
        notes::verification(failures, count).for_each(|note| self.verdict.doubt(note));
        Ok(())
    }

    /// Adds the outputs, the verdict's marks, and where the constraints bind.
    fn annotate(&mut self, solver: &Solver, front: &mut Front, may_evaluate: bool) -> Result<()> {
        front.set_verdict(self.verdict.coverage, &self.verdict.notes);
        let problem = &solver.problem;
        let on_rows = |(kind, stretch): &(_, [[f64; 2]; 2])| Mark {
            kind: Clone::clone(kind),
            rows: front.rows_around(*stretch),
        };
        let marks = self.verdict.marks.iter().filter(|_| !front.is_empty());
        let mut marks = Vec::from_iter(marks.map(on_rows));
        marks.dedup();
        marks.extend(assignment_marks(problem.domain(), front));
        let x = front
            .variables()
            .to_slice()
            .expect("a front's rows have no gaps");
        if may_evaluate {
            let mut tick = |done| done == 0 || self.monitor.goes_on(done, Some(front.len() as u64));
            marks.extend(
                solver
                    .verifier()
                    .bindings(problem.constraints(), x, &mut tick)?,
            );
        }
        let mut outputs = vec![];
        if let Some(evaluator) = solver.functions.outputs()? {
            outputs = evaluator
                .evaluate(evaluator.precise(solver.device()), x, &[], false)?
                .outputs;
        }
        let outputs = Array2::from_shape_vec((front.len(), problem.output_names().len()), outputs);
        front.annotate(
            problem.output_names(),
            outputs.expect("each row has every output"),
            marks,
        );
        Ok(())
    }
}
