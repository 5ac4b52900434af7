//! Starts of a problem with constraints or kinks. Each descends on the augmented Lagrangian with its first
//! parameters, like any other start. The place that it reaches is then the reference point of a subproblem.

use std::ops::Range;

use super::workers::Consumer;
use crate::error::Result;
use crate::method::Status;
use crate::population::{End, Ends, Job};
use crate::refine::{Counts, Scalarization, Solved, Stragglers, Subproblem};
use crate::solver::Solver;

/// The starts that go through both stages together: few enough that an interruption loses little.
const BLOCK_STARTS: usize = 1024;
const BLOCK_NUMBERS: usize = 1 << 20;
/// The first stage has only to find a basin. Its steps are at most this, plus one for each variable up to
/// the same number.
const FIRST_STEPS: usize = 40;
/// Any place on the front will do for a start.
const SLACK: f64 = 1e-3;

/// Gathers a block's ends, and passes the ticks on.
struct Block<'a> {
    ends: Vec<Ends>,
    consumer: &'a mut dyn Consumer,
    finished: u64,
}

impl Consumer for Block<'_> {
    fn ends(&mut self, ends: Ends, _: bool) -> Result<()> {
        ends.stopped().for_each(|x| self.consumer.passed(x));
        self.ends.push(ends);
        Ok(())
    }

    fn passed(&mut self, x: &[f64]) {
        self.consumer.passed(x);
    }

    fn tick(&mut self, _: u64) -> bool {
        self.consumer.tick(self.finished)
    }
}

impl Solver {
    /// Takes the starts in `range` to their ends. Returns the counts of any subproblems.
    pub(crate) fn run_starts(
        &self,
        job: Job,
        range: Range<u64>,
        consumer: &mut dyn Consumer,
    ) -> Result<Counts> {
        if !self.refines_starts() {
            return self
                .descend(job, range, consumer)
                .map(|_| Counts::default());
        }
        let (domain, n) = (self.problem.domain(), self.settings.variables);
        let first_steps = (FIRST_STEPS + n.min(FIRST_STEPS)) as u32;
        let first_job = Job {
            max_iterations: job.max_iterations.min(first_steps),
            ..job
        };
        let start =
            |index| Vec::from_iter((0..n).map(|j| job.starts.get(index, n).coordinate(domain, j)));
        let mut refiner = self.refiner()?;
        let size = (BLOCK_NUMBERS / n).min(BLOCK_STARTS);
        for first in range.clone().step_by(size) {
            let own = first..range.end.min(first + size as u64);
            let finished = first - range.start;
            let mut block = Block {
                ends: vec![],
                consumer,
                finished,
            };
            let mut is_whole = self.descend(first_job, own.clone(), &mut block)?;
            let descended = block.ends;
            let rows = || descended.iter().flat_map(Ends::finished);
            if is_whole {
                let subproblems = rows().map(|(index, end, status, x)| {
                    // The first penalties may be too small to hold a start; a subproblem raises them.
                    let ran_off = status == Status::Diverged || !x.iter().all(|x| x.is_finite());
                    let x = if ran_off { start(index) } else { x.to_vec() };
                    Subproblem {
                        slack: SLACK,
                        max_iterations: job.max_iterations - end.iterations,
                        ..Subproblem::new(
                            x,
                            Scalarization::OwnReference,
                            refiner.context.scales.objectives,
                        )
                    }
                });
                let subproblems = subproblems.collect();
                let solved = refiner.solve(subproblems, Stragglers::StayOnGpu, &mut |done| {
                    consumer.tick(finished + done)
                })?;
                let mut ends = Ends::new(first, 0, n);
                for ((_, before, ..), solved) in rows().zip(&solved) {
                    ends.records.push(joined(before, solved));
                    ends.x.extend(&solved.x);
                }
                is_whole = solved.iter().all(|own| own.status.is_some());
                consumer.ends(ends, is_whole)?;
            }
            if !is_whole {
                // Penalties leave iterates just outside the constraints, so the starts may be the best there is.
                rows().for_each(|(.., x)| consumer.passed(x));
                own.for_each(|index| consumer.passed(&start(index)));
                break;
            }
        }
        Ok(refiner.counts)
    }
}

fn joined(before: &End, solved: &Solved) -> End {
    End {
        value: solved.value,
        status: solved.status.map(|status| match status {
            Status::Stalled if !solved.is_feasible => Status::Infeasible,
            status => status,
        }),
        iterations: before.iterations + solved.iterations,
        evaluations: before.evaluations + solved.evaluations,
    }
}
