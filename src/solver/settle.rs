//! Starts of a problem with constraints or kinks. Each descends on the relaxed problem like any other
//! start, and is then aimed through the place that it reached, until its multipliers settle.

use std::ops::Range;

use super::Solver;
use super::aimer::{Aimer, Stragglers};
use super::workers::Consumer;
use crate::aim::{Aim, Landing, Seed};
use crate::error::Result;
use crate::method::Status;
use crate::population::{End, Ends, Job};

/// The starts that descend and settle together: few enough that an interruption loses little.
const BLOCK_STARTS: usize = 1024;
const BLOCK_NUMBERS: usize = 1 << 20;
/// The first descent has only to find a valley. Its steps are at most this, plus one for each
/// variable up to the same number.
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
        self.ends.push(ends);
        Ok(())
    }

    fn tick(&mut self, _: u64) -> bool {
        self.consumer.tick(self.finished)
    }
}

impl Solver {
    /// Takes the starts in `range` to their ends. Returns how many evaluations the CPU core made for a GPU.
    pub(crate) fn run_starts(
        &self,
        job: Job,
        range: Range<u64>,
        consumer: &mut dyn Consumer,
    ) -> Result<u64> {
        if !self.relaxes_starts() {
            return self.descend(job, range, consumer).map(|_| 0);
        }
        let n = self.settings.variables;
        let first_steps = (FIRST_STEPS + n.min(FIRST_STEPS)) as u32;
        let first_job = Job {
            max_iterations: job.max_iterations.min(first_steps),
            ..job
        };
        let mut aimer = Aimer::new(self)?;
        let size = (BLOCK_NUMBERS / n).min(BLOCK_STARTS);
        for first in range.clone().step_by(size) {
            let mut block = Block {
                ends: vec![],
                consumer,
                finished: first - range.start,
            };
            if !self.descend(
                first_job,
                first..range.end.min(first + size as u64),
                &mut block,
            )? {
                break;
            }
            let descended: Vec<_> = block.ends.iter().flat_map(Ends::finished).collect();
            let seeds = descended
                .iter()
                .map(|&(index, end, _, x)| self.seed(job, index, end, x, aimer.setup.units));
            let (seeds, records): (Vec<Seed>, Vec<End>) = (
                seeds.collect(),
                descended.iter().map(|row| *row.1).collect(),
            );
            let Some(landings) = aimer.land(seeds, Stragglers::StayOnGpu, &mut || block.tick(0))?
            else {
                break;
            };
            let mut ends = Ends::new(first, 0, n);
            for (before, landing) in records.iter().zip(&landings) {
                ends.records.push(joined(before, landing));
                ends.x.extend(&landing.x);
            }
            consumer.ends(ends, true)?;
        }
        Ok(aimer.tally.finishing)
    }

    fn seed(&self, job: Job, index: u64, end: &End, x: &[f64], units: [f64; 2]) -> Seed {
        let domain = self.problem.domain();
        let start = job.starts.get(index, x.len());
        // The first penalties may be too soft to hold a start; the aimed descent then stiffens them.
        let ran_off = end.status == Some(Status::Diverged) || !x.iter().all(|x| x.is_finite());
        Seed {
            x: if ran_off {
                (0..x.len()).map(|j| start.coordinate(domain, j)).collect()
            } else {
                x.to_vec()
            },
            aim: Aim::Here,
            scale: units,
            slack: SLACK,
            lore: None,
            rival: None,
            max_iterations: job.max_iterations - end.iterations,
        }
    }
}

fn joined(before: &End, landing: &Landing) -> End {
    let status = match landing.status {
        Status::Stalled if landing.violation > 0.0 => Status::Infeasible,
        Status::Converged if !landing.is_feasible() => Status::Stalled,
        status => status,
    };
    End {
        value: landing.value,
        status: Some(status),
        iterations: before.iterations + landing.iterations,
        evaluations: before.evaluations + landing.evaluations,
    }
}
