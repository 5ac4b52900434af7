//! Starts of a problem with constraints or kinks, block by block. Each descends on the augmented Lagrangian
//! with its first parameters, like any other start, and is then finished by a subproblem.

use std::ops::Range;

use super::finishing::{Finisher, batch_size};
use super::workers::Consumer;
use crate::error::Result;
use crate::population::{Ends, Job};
use crate::refine::Counts;
use crate::solver::Solver;

/// A block that is pruned has at most this many starts and numbers, which is enough to fill a GPU.
const PRUNED_STARTS: usize = 1 << 15;
const PRUNED_NUMBERS: usize = 1 << 23;
/// It ends at no more than this many times its first index, so that a run that is stopped early has results.
const PRUNED_GROWTH: u64 = 8;
/// The first stage has only to find a basin. Its steps are at most this, plus one for each variable up to
/// the same number.
const FIRST_STEPS: usize = 40;

/// Gathers a block's ends, and passes the ticks on.
struct Block<'a> {
    ends: Ends,
    consumer: &'a mut dyn Consumer,
    finished: u64,
}

impl Consumer for Block<'_> {
    fn ends(&mut self, ends: Ends, _: bool) -> Result<()> {
        ends.stopped().for_each(|x| self.consumer.passed(x));
        for (index, end, _, x) in ends.finished() {
            self.ends.set((index - self.ends.first) as usize, *end, x);
        }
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
        let mut first = range.start;
        while first < range.end {
            let pruned_size = self.pruned_size(first);
            let size = pruned_size.unwrap_or(batch_size(n) as u64);
            let own = first..range.end.min(first + size);
            let finished = first - range.start;
            let mut block = Block {
                ends: Ends::new(first, (own.end - first) as usize, n),
                consumer,
                finished,
            };
            let mut is_whole = self.descend(first_job, own.clone(), &mut block)?;
            let descended = block.ends;
            if is_whole {
                let mut tick = |done| consumer.tick(finished + done);
                let mut finisher = Finisher::new(self, &mut refiner, &job, &descended, &mut tick);
                match pruned_size {
                    Some(_) => finisher.finish_promising()?,
                    None => finisher.finish_all()?,
                }
                let ends = finisher.ends;
                is_whole = ends.records.iter().all(|end| end.status.is_some());
                consumer.ends(ends, is_whole)?;
            }
            if !is_whole {
                // Penalties leave iterates just outside the constraints, so the starts may be the best there is.
                descended.finished().for_each(|(.., x)| consumer.passed(x));
                own.for_each(|index| consumer.passed(&start(index)));
                break;
            }
            first = own.end;
        }
        Ok(refiner.counts)
    }

    /// The size of the block that begins at `first`, if it is pruned. It depends on nothing that a resumed
    /// run would lack.
    fn pruned_size(&self, first: u64) -> Option<u64> {
        let n = self.settings.variables;
        let prunes = self.gpu.is_some() && self.options.points.is_some();
        let most = (PRUNED_NUMBERS / n).min(PRUNED_STARTS) as u64;
        (prunes && first >= batch_size(n) as u64).then(|| most.min((PRUNED_GROWTH - 1) * first))
    }
}
