//! Runs a job on threads, and passes its ends on in the order of the starts.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use super::Solver;
use super::lockstep::Lockstep;
use crate::cpu::{Core, CpuEngine};
use crate::error::{Error, ErrorKind, Result};
use crate::gpu::{FusedBatch, GpuEngine};
use crate::halving::Halving;
use crate::memory;
use crate::population::{Batch, Desk, Ends, Job, Queue};
use crate::simd::{self, LANES, Simd, Task};

pub const TICK: Duration = Duration::from_millis(50);
/// Unoptimised builds give inlined SIMD code large stack frames.
const STACK_BYTES: usize = 32 << 20;
/// Below this many starts for each, more batches only add round trips.
const GPU_BATCH_STARTS: u64 = 4096;
/// Past this many threads, the host no longer holds a GPU back.
const GPU_THREADS: usize = 8;

/// The vectors that a start keeps besides those of its evaluation, counting its end.
const START_VECTORS: usize = 6;

/// Where the ends of a job go.
pub trait Consumer {
    /// The next ends. After an interruption or a fault, the last ones may have gaps; `whole` is
    /// false for those.
    fn ends(&mut self, ends: Ends, whole: bool) -> Result<()>;

    /// Called now and then with the number of finished starts. Returns whether to go on.
    fn tick(&mut self, finished: u64) -> bool;
}

/// Stops the other threads if this one leaves by an error or a panic.
struct StopUnlessDone<'a>(&'a AtomicBool, bool);

impl Drop for StopUnlessDone<'_> {
    fn drop(&mut self) {
        self.0.fetch_or(!self.1, Relaxed);
    }
}

pub fn spawn<'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() + Send + 'scope,
) -> Result<()> {
    let spawned = thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn_scoped(scope, work);
    spawned
        .map(drop)
        .map_err(|cause| Error::new(ErrorKind::Device, format!("cannot start a thread: {cause}")))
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
        let slots = share.min(self.options.batch.unwrap_or(usize::MAX));
        let purpose = format!("descending on {threads} threads");
        memory::require(
            threads * self.thread_bytes(self.descent_core(), START_VECTORS),
            &purpose,
            "use fewer threads",
        )?;
        let queue = Queue::new(job.starts, range.clone(), self.settings.variables, threads);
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
                };
                spawn(scope, || simd::dispatch(worker))?;
            }
            drop(sender);
            let mut early = BTreeMap::new();
            let mut next = range.start;
            let mut fault = None;
            let mut ticked = Instant::now();
            loop {
                match receiver.recv_timeout(TICK) {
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
                if ticked.elapsed() >= TICK {
                    ticked = Instant::now();
                    stop.fetch_or(!consumer.tick(queue.finished.load(Relaxed)), Relaxed);
                }
            }
            early
                .into_values()
                .try_for_each(|ends| consumer.ends(ends, false))?;
            fault.map_or(Ok(next == range.end), Err)
        })
    }

    /// The memory that one thread takes with one group of descents, each with this many more vectors.
    pub(super) fn thread_bytes(&self, core: Option<&Core>, vectors: usize) -> usize {
        let numbers = core.map_or(0, Core::frame_numbers) + vectors * self.settings.variables;
        LANES * numbers * size_of::<f64>()
    }

    /// How many threads to use, and how many batches each keeps in flight.
    fn division(&self, starts: u64) -> (usize, usize) {
        if self.gpu.is_none() {
            return (self.threads.min(starts.div_ceil(16) as usize), 1);
        }
        // With two batches in flight, the host decides for one while the device runs the other.
        let batches = (starts / GPU_BATCH_STARTS).max(1) as usize;
        let threads = self.threads.min(GPU_THREADS).min(batches);
        (threads, if threads == 1 && batches > 1 { 2 } else { 1 })
    }
}

struct Worker<'a> {
    solver: &'a Solver,
    job: Job<'a>,
    queue: &'a Queue<'a>,
    stop: &'a AtomicBool,
    sender: Sender<Result<Ends>>,
    batches: usize,
    slots: usize,
}

impl Task for Worker<'_> {
    type Output = ();

    fn run<S: Simd>(self, simd: S) {
        let mut guard = StopUnlessDone(self.stop, false);
        let mut desk = Desk::new(self.queue);
        let outcome = self.work(simd, &mut desk);
        if let Err(error) = outcome.and(self.hand_in(&mut desk, true)) {
            return drop(self.sender.send(Err(error)));
        }
        guard.1 = true;
    }
}

impl<'a> Worker<'a> {
    fn batch<S: Simd>(&self, simd: S) -> Result<Box<dyn Batch<'a> + 'a>> {
        let solver = self.solver;
        let job = &self.job;
        let engine: Box<dyn Halving<S>> = match (&solver.gpu, solver.descent_core()) {
            (Some(gpu), _) if gpu.is_fused() => {
                return Ok(Box::new(FusedBatch::new(gpu, job, self.slots)?));
            }
            (Some(gpu), _) => Box::new(GpuEngine::new(simd, gpu, job, self.slots)?),
            (None, Some(core)) => Box::new(CpuEngine::new(simd, core, solver.settings, self.slots)),
            (None, None) => unreachable!("a solver has an engine"),
        };
        Ok(Box::new(Lockstep::new(
            simd,
            solver.settings,
            job.max_iterations,
            engine,
        )))
    }

    fn work<S: Simd>(&self, simd: S, desk: &mut Desk<'a>) -> Result<()> {
        let mut batches = (0..self.batches)
            .map(|_| self.batch(simd))
            .collect::<Result<Vec<_>>>()?;
        while !self.stop.load(Relaxed) {
            // Read first: a queue that drains during the round may have left starts at this desk.
            let drained = self.queue.is_drained();
            let mut busy = false;
            for batch in &mut batches {
                busy |= batch.advance(desk)?;
            }
            self.hand_in(desk, false)?;
            match (busy, drained) {
                (true, _) => {}
                (false, true) => break,
                (false, false) => thread::sleep(Duration::from_micros(200)),
            }
        }
        Ok(())
    }

    fn hand_in(&self, desk: &mut Desk, all: bool) -> Result<()> {
        for mut ends in desk.hand_in(all) {
            self.solver.recheck(&mut ends)?;
            // If the receiver has gone, the run has already failed.
            drop(self.sender.send(Ok(ends)));
        }
        Ok(())
    }
}
