//! The second stage for a block of constrained or kinked starts. The place that each has reached is the
//! reference point of a subproblem.

use super::pruning;
use crate::error::Result;
use crate::front::NonDominated;
use crate::method::Status;
use crate::population::{End, Ends, Job};
use crate::refine::{Refiner, Scalarization, Solved, Stragglers, Subproblem, round_work};
use crate::solver::Solver;
use crate::threads::Tick;

/// The subproblems that are solved together: few enough for the memory of their Hessians.
const BATCH_STARTS: usize = 1024;
const BATCH_NUMBERS: usize = 1 << 20;
/// Any place on the front will do for a start.
const SLACK: f64 = 1e-3;
/// At an anchor point a gradient vanishes, so it counts as at least this share of its usual length.
const LEAST_SLOPE: f64 = 1e-4;
/// Before any is pruned, this many starts are finished whatever their estimates. They give the incumbents,
/// and a fair sample of the basins.
const SAMPLE_STARTS: usize = 256;

pub fn batch_size(variables: usize) -> usize {
    (BATCH_NUMBERS / variables).min(BATCH_STARTS)
}

pub struct Finisher<'a, 'b> {
    solver: &'a Solver,
    refiner: &'b mut Refiner<'a>,
    tick: Tick<'b>,
    max_iterations: u32,
    /// Where the first stage left each start.
    descended: &'b Ends,
    /// A start has no status here until it is finished or pruned.
    pub ends: Ends,
    done: u64,
    is_stopped: bool,
}

impl<'a, 'b> Finisher<'a, 'b> {
    pub fn new(
        solver: &'a Solver,
        refiner: &'b mut Refiner<'a>,
        job: &Job,
        descended: &'b Ends,
        tick: Tick<'b>,
    ) -> Self {
        let (domain, n) = (solver.problem.domain(), descended.variables);
        let mut ends = Ends::new(descended.first, descended.records.len(), n);
        ends.x.copy_from_slice(&descended.x);
        // The first penalties may be too small to hold a start; a subproblem raises them.
        for (row, x) in ends.x.chunks_mut(n).enumerate() {
            if ran_off(descended, row) {
                let start = job.starts.get(descended.first + row as u64, n);
                (0..n).for_each(|j| x[j] = start.coordinate(domain, j));
            }
        }
        Self {
            solver,
            refiner,
            tick,
            max_iterations: job.max_iterations,
            descended,
            ends,
            done: 0,
            is_stopped: false,
        }
    }

    pub fn finish_all(&mut self) -> Result<()> {
        let rows = Vec::from_iter(0..self.ends.records.len());
        self.finish(&rows)
    }

    /// Finishes the starts that can reach the front, and prunes the others.
    pub fn finish_promising(&mut self) -> Result<()> {
        let lagrangian = self.solver.descended();
        let device = lagrangian.precise(self.solver.device());
        let estimates = lagrangian.evaluate(device, &self.ends.x, &[], false)?;
        let estimates = estimates.objectives;
        let has_estimate = |row: usize| {
            !ran_off(self.descended, row) && estimates[row].iter().all(|value| value.is_finite())
        };
        let (judged, sample): (Vec<usize>, Vec<usize>) =
            (0..estimates.len()).partition(|&row| row >= SAMPLE_STARTS && has_estimate(row));
        self.finish(&sample)?;

        let mut incumbents = NonDominated::new(0, None);
        for &row in sample.iter().filter(|&&row| self.has_converged(row)) {
            incumbents.push(self.ends.records[row].value, &[]);
        }
        incumbents.settle();
        let strips = pruning::strips(&judged, &estimates, &incumbents);
        let best = Vec::from_iter(strips.iter().map(|strip| strip[0]));
        self.finish(&best)?;

        // An estimate may be low only because its basin is infeasible. It then says nothing of the others.
        let doubtful = strips.iter().filter(|strip| !self.has_converged(strip[0]));
        let others = Vec::from_iter(doubtful.flat_map(|strip| &strip[1..]).copied());
        self.finish(&others)?;
        self.prune_the_rest()
    }

    fn has_converged(&self, row: usize) -> bool {
        self.ends.records[row].status == Some(Status::Converged)
    }

    fn finish(&mut self, rows: &[usize]) -> Result<()> {
        // The host decides every round of a subproblem, so a GPU gains nothing where an evaluation costs
        // less than that.
        let is_cheap = self.solver.functions.smooth().work < round_work(0.0, self.ends.variables);
        let stragglers = if is_cheap {
            Stragglers::SkipGpu
        } else {
            Stragglers::StayOnGpu
        };
        for rows in rows.chunks(batch_size(self.ends.variables)) {
            if self.is_stopped {
                break;
            }
            let mut subproblems = Vec::from_iter(rows.iter().map(|&row| self.subproblem(row)));
            self.refiner.measure_slopes(&mut subproblems)?;
            // Near the front an objective may be far flatter than at random points.
            for own in &mut subproblems {
                let slopes = std::mem::take(&mut own.slopes);
                own.ranges = [0, 1].map(|i| {
                    slopes[i]
                        .max(LEAST_SLOPE * own.ranges[i])
                        .min(own.ranges[i])
                });
            }
            let mut tick = |done| (self.tick)(self.done + done);
            let solved = self.refiner.solve(subproblems, stragglers, &mut tick)?;
            for (&row, solved) in rows.iter().zip(&solved) {
                let end = end_of(solved).after(&self.descended.records[row]);
                self.ends.set(row, end, &solved.x);
                self.is_stopped |= end.status.is_none();
            }
            self.done += rows.len() as u64;
        }
        Ok(())
    }

    fn subproblem(&self, row: usize) -> Subproblem {
        let x = self.ends.point(row).to_vec();
        let ranges = self.refiner.context.scales.objectives;
        Subproblem {
            slack: SLACK,
            max_iterations: self.max_iterations - self.descended.records[row].iterations,
            ..Subproblem::new(x, Scalarization::OwnReference, ranges)
        }
    }

    fn prune_the_rest(&mut self) -> Result<()> {
        if self.is_stopped {
            return Ok(());
        }
        let exact = &self.solver.functions.exact;
        let device = exact.precise(self.solver.device());
        let values = exact.evaluate(device, &self.ends.x, &[], false)?.objectives;
        let rows = self.ends.records.iter_mut().zip(&self.descended.records);
        for ((end, before), value) in rows.zip(values) {
            if end.status.is_none() {
                *end = End {
                    value,
                    status: Some(Status::Pruned),
                    ..*before
                };
            }
        }
        Ok(())
    }
}

fn ran_off(descended: &Ends, row: usize) -> bool {
    descended.records[row].status == Some(Status::Diverged)
        || !descended.point(row).iter().all(|x| x.is_finite())
}

fn end_of(solved: &Solved) -> End {
    End {
        value: solved.value,
        status: solved.status.map(|status| match status {
            Status::Stalled if !solved.is_feasible => Status::Infeasible,
            status => status,
        }),
        iterations: solved.iterations,
        evaluations: solved.evaluations,
    }
}
