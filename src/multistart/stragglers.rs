//! Hands slow starts from `gpu` to the CPU core. In lockstep each evaluation is a round trip, so the
//! slowest start alone would set the number of trips. Whether a start leaves depends on its own count.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::lockstep::Lockstep;
use crate::cpu::CpuEngine;
use crate::error::Result;
use crate::method::{Method, Settings, Status};
use crate::population::{Batch, Ends, Job, SharedQueue, Starts, WorkQueue};
use crate::simd::Simd;
use crate::solver::Solver;
use crate::vector::gather;

/// A start of a wave leaves after this many evaluations, and this many for each variable. Most starts of
/// the built-in problems have converged by then, and a wave is too small to fill a GPU.
const WAVE_EVALUATIONS: [usize; 2] = [40, 10];
/// In a population that the user sized, other starts keep the device busy. A start then stays this many
/// times as long, so that the CPU core gets very few.
const POPULATION_FACTOR: usize = 8;

impl Solver {
    /// The evaluations after which a start of `job` leaves the GPU at its next step, if any does.
    pub(super) fn straggler_limit(&self, job: &Job) -> Option<u32> {
        let is_lockstep = self.gpu.as_ref().is_some_and(|gpu| !gpu.is_fused());
        let may_leave = is_lockstep
            && self.options.points.is_some()
            && self.settings.method == Method::Sfrcg
            && self.descended().core.is_some();
        let mut limit = WAVE_EVALUATIONS[0] + WAVE_EVALUATIONS[1] * self.settings.variables;
        if !self.options.draws_in_waves() {
            limit *= POPULATION_FACTOR;
        }
        (may_leave && limit < job.max_iterations as usize).then_some(limit as u32)
    }

    /// Carries on in f64 with those of `ends` that left the GPU. After a `stop` they have no status.
    pub(super) fn finish_stragglers<S: Simd>(
        &self,
        simd: S,
        job: &Job,
        ends: &mut Ends,
        stop: &AtomicBool,
    ) -> Result<()> {
        let (Some(limit), Some(core)) = (self.straggler_limit(job), &self.descended().core) else {
            return Ok(());
        };
        let has_left = |&row: &usize| ends.records[row].status == Some(Status::MaxIterations);
        let rows = Vec::from_iter((0..ends.records.len()).filter(has_left));
        if rows.is_empty() {
            return Ok(());
        }
        let x = gather(&ends.x, ends.variables, &rows);
        let settings = Settings {
            single: false,
            ..self.settings
        };
        let engine = Box::new(CpuEngine::new(simd, core, settings, rows.len()));
        // A start has taken at most one step for each evaluation.
        let mut batch = Lockstep::new(simd, settings, job.max_iterations - limit, None, engine);
        let shared = SharedQueue::new(Starts::Given(&x), 0..rows.len() as u64, ends.variables, 1);
        let mut queue = WorkQueue::new(&shared);
        while !stop.load(Relaxed) && batch.advance(&mut queue)? {}

        rows.iter().for_each(|&row| ends.records[row].status = None);
        for finished in queue.hand_in(true) {
            for (index, end, _, x) in finished.finished() {
                let row = rows[index as usize];
                ends.set(row, end.after(&ends.records[row]), x);
                ends.cpu_evaluations += u64::from(end.evaluations);
            }
        }
        Ok(())
    }
}
