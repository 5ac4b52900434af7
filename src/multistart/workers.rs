//! Runs a job on threads, and passes its ends on in the order of the starts.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread;
use std::time::Duration;

use super::lockstep::Lockstep;
use crate::cpu::CpuEngine;
use crate::error::Result;
use crate::gpu::{FusedBatch, GpuEngine};
use crate::memory;
use crate::method::Status;
use crate::population::shortcut::Halving;
use crate::population::{Batch, Ends, Job, SharedQueue, WorkQueue};
use crate::simd::{self, LANES, Packed, Simd, Task};
use crate::solver::Solver;
use crate::threads::{POLL, spawn};

/// Below this many starts for each, a second batch only adds round trips.
const GPU_BATCH_STARTS: u64 = 4096;
/// Past this many threads, the host no longer holds a GPU back.
const GPU_THREADS: usize = 8;

/// After a stop, these few rounds let most starts in progress hand in the points that they have reached.
const WIND_DOWN_ROUNDS: usize = 3;

/// The vectors that a start keeps besides those of its evaluation, counting its end.
const START_VECTORS: usize = 6;

/// Where the ends of a job go.
pub trait Consumer {
    /// The next ends. After an interruption or a fault, the last ones may have gaps; `whole` is
    /// false for those.
    fn ends(&mut self, ends: Ends, whole: bool) -> Result<()>;

    /// A point that a start passed before it was stopped.
    fn passed(&mut self, x: &[f64]);

    /// Called often with the number of finished starts. Returns whether to go on.
    fn tick(&mut self, finished: u64) -> bool;
}

/// Stops the other threads if this one leaves by an error or a panic.
struct StopUnlessDone<'a>(&'a AtomicBool, bool);

impl Drop for StopUnlessDone<'_> {
    fn drop(&mut self) {
        self.0.fetch_or(!self.1, Relaxed);
    }
}

impl Solver {
    /// Descends from the starts in `range`. Returns whether all of them finished.
    pub(super) fn descend(
        &self,
        job: Job,
        range: Range<u64>,
        consumer: &mut dyn Consumer,
    ) -> Result<bool> {
        let count = range.end - range.start;
        let (threads, batches) = self.division(count);
        let share = count.div_ceil((threads * batches) as u64) as usize;
        let slots = share.min(self.batch());
        let purpose = format!("descending on {threads} threads");
        memory::require(threads * self.thread_bytes(), &purpose, "use fewer threads")?;
        let queue = SharedQueue::new(job.starts, range.clone(), self.settings.variables, threads);
        let stop = AtomicBool::new(false);
        let (sender, receiver) = channel();
        thread::scope(|scope| {
            let _on_exit = StopUnlessDone(&stop, false);
            for _ in 0..threads {
                let worker = Worker {
                    solver: self,
                    job,
                    queue: &queue,
                    stop: &stop,
                    sender: sender.clone(),
                    batches,
                    slots,
                    helpers: self.threads / threads,
                };
                spawn(scope, || simd::dispatch(worker))?;
            }
            drop(sender);
            let mut early = BTreeMap::new();
            let mut next = range.start;
            let mut fault = None;
            loop {
                match receiver.recv_timeout(POLL) {
                    Ok(Ok(ends)) => drop(early.insert(ends.first, ends)),
                    Ok(Err(error)) => drop(fault.get_or_insert(error)),
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => break,
                }
                while early
                    .get(&next)
                    .is_some_and(|ends: &Ends| ends.records.iter().all(|end| end.status.is_some()))
                {
                    let ends = early.remove(&next).expect("it was just found");
                    next += ends.records.len() as u64;
                    consumer.ends(ends, true)?;
                    queue.delivered.store(next, Relaxed);
                }
                stop.fetch_or(!consumer.tick(queue.finished.load(Relaxed)), Relaxed);
            }
            early
                .into_values()
                .try_for_each(|ends| consumer.ends(ends, false))?;
            fault.map_or(Ok(next == range.end), Err)
        })
    }

    /// The memory that one thread takes with one group of starts.
    fn thread_bytes(&self) -> usize {
        let frame = self
            .descended()
            .core
            .as_ref()
            .map_or(0, |core| core.frame_numbers());
        let numbers = frame + START_VECTORS * self.settings.variables;
        LANES * numbers * size_of::<f64>()
    }

    /// How many threads to use, and how many batches each keeps in flight.
    fn division(&self, starts: u64) -> (usize, usize) {
        match &self.gpu {
            Some(gpu) => gpu_division(starts, gpu.full_batch(), self.threads),
            None => (self.threads.min(starts.div_ceil(16) as usize), 1),
        }
    }
}

/// With two batches in flight, the host decides for one while the device runs the other. A device runs
/// submissions in turn, so a further thread gets a batch only if all are then `full`.
fn gpu_division(starts: u64, full: usize, threads: usize) -> (usize, usize) {
    if starts < 2 * GPU_BATCH_STARTS {
        return (1, 1);
    }
    let batches = (starts / full as u64).clamp(2, GPU_THREADS as u64) as usize;
    (threads.min(batches), if threads == 1 { 2 } else { 1 })
}

struct Worker<'a> {
    solver: &'a Solver,
    job: Job<'a>,
    queue: &'a SharedQueue<'a>,
    stop: &'a AtomicBool,
    sender: Sender<Result<Ends>>,
    batches: usize,
    slots: usize,
    /// Its share of the threads, for work that comes in large pieces.
    helpers: usize,
}

impl Task for Worker<'_> {
    type Output = ();

    fn run<S: Simd>(self, simd: S) {
        let mut guard = StopUnlessDone(self.stop, false);
        let mut queue = WorkQueue::new(self.queue);
        let outcome = self.work(simd, &mut queue);
        if let Err(error) = outcome.and(self.hand_in(simd, &mut queue, true)) {
            return drop(self.sender.send(Err(error)));
        }
        guard.1 = true;
    }
}

impl<'a> Worker<'a> {
    fn batch<S: Simd>(&self, simd: S) -> Result<Box<dyn Batch<'a> + 'a>> {
        let solver = self.solver;
        let job = &self.job;
        match (&solver.gpu, &solver.descended().core) {
            (Some(gpu), _) if gpu.is_fused() => {
                Ok(Box::new(FusedBatch::new(gpu, job, self.slots)?))
            }
            (Some(gpu), _) => Ok(self.lockstep(simd, GpuEngine::new(simd, gpu, job, self.slots)?)),
            (None, Some(core)) => Ok(self.lockstep(
                simd,
                CpuEngine::new(simd, core, solver.settings, self.slots),
            )),
            (None, None) => unreachable!("a solver has an engine"),
        }
    }

    fn lockstep<N: Packed + 'a>(
        &self,
        simd: N::Simd,
        engine: impl Halving<N> + 'a,
    ) -> Box<dyn Batch<'a> + 'a> {
        let (solver, job) = (self.solver, &self.job);
        let limit = solver.straggler_limit(job);
        Box::new(Lockstep::new(
            simd,
            solver.settings,
            job.max_iterations,
            limit,
            Box::new(engine),
        ))
    }

    fn work<S: Simd>(&self, simd: S, queue: &mut WorkQueue<'a>) -> Result<()> {
        let mut batches = (0..self.batches)
            .map(|_| self.batch(simd))
            .collect::<Result<Vec<_>>>()?;
        while !self.stop.load(Relaxed) {
            // Read first: a queue that drains during the round may have left starts with this thread.
            let drained = self.queue.is_drained();
            let mut busy = false;
            for batch in &mut batches {
                busy |= batch.advance(queue)?;
            }
            self.hand_in(simd, queue, false)?;
            match (busy, drained) {
                (true, _) => {}
                (false, true) => return Ok(()),
                (false, false) => thread::sleep(Duration::from_micros(200)),
            }
        }
        // A model is not called again; the points that it was called at are on record.
        if !self.solver.problem.is_model() {
            queue.close();
            for batch in &mut batches {
                batch.wind_down();
                for _ in 0..WIND_DOWN_ROUNDS {
                    batch.advance(queue)?;
                }
            }
        }
        Ok(())
    }

    fn hand_in<S: Simd>(&self, simd: S, queue: &mut WorkQueue, all: bool) -> Result<()> {
        for mut ends in queue.hand_in(all) {
            self.solver.recheck(&mut ends, self.helpers)?;
            self.solver
                .finish_stragglers(simd, &self.job, &mut ends, self.stop)?;
            for end in ends.records.iter_mut().filter(|_| all) {
                let was_wound_down = end.iterations < self.job.max_iterations;
                end.status = end
                    .status
                    .filter(|&status| status != Status::MaxIterations || !was_wound_down);
            }
            // If the receiver has gone, the run has already failed.
            drop(self.sender.send(Ok(ends)));
        }
        Ok(())
    }
}

#[test]
fn more_threads_never_make_a_gpus_batches_smaller() {
    let full = 100_000;
    assert_eq!(gpu_division(5000, full, 64), (1, 1));
    assert_eq!(gpu_division(100_000, full, 1), (1, 2));
    assert_eq!(gpu_division(100_000, full, 64), (2, 1));
    assert_eq!(gpu_division(550_000, full, 64), (5, 1));
    assert_eq!(gpu_division(10_000_000, full, 4), (4, 1));
}
