//! Runs a batch of aimed descents in lockstep on the CPU core's threads.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Instant;

use super::workers::{TICK, spawn};
use crate::aim::{Descent, Landing, Seed, Setup};
use crate::cpu::{Core, Frames};
use crate::error::Result;
use crate::method::Status;
use crate::simd::{self, LANES, Simd, Task};

/// Called now and then; returns whether to go on.
pub type Tick<'a> = &'a mut dyn FnMut() -> bool;

/// A descent that is yet to be made, or that a GPU has begun.
#[expect(
    clippy::large_enum_variant,
    reason = "most are new, and a box would cost each an allocation"
)]
pub enum Pending {
    New(Seed),
    Begun(Box<Descent>),
}

/// With its place in the batch.
pub type Numbered<T> = (usize, T);

/// The threads that share a batch on the CPU core. A descent never depends on its neighbours.
pub struct Crew<'a> {
    core: &'a Core,
    setup: Setup<'a>,
    slots: usize,
    queue: Mutex<std::vec::IntoIter<Numbered<Pending>>>,
    stop: AtomicBool,
}

/// One thread's landings, and the evaluations that it made.
pub type Share = Result<(Vec<Numbered<Landing>>, usize)>;

impl<'a> Crew<'a> {
    /// Each thread keeps at most `slots` of the `pending` descents live.
    pub fn new(
        core: &'a Core,
        setup: Setup<'a>,
        slots: usize,
        pending: Vec<Numbered<Pending>>,
    ) -> Self {
        Self {
            core,
            setup,
            slots,
            queue: Mutex::new(pending.into_iter()),
            stop: AtomicBool::new(false),
        }
    }

    /// The calling thread is one of the `threads`.
    pub fn work(&self, threads: usize, tick: Tick) -> Result<Vec<Share>> {
        let (sender, receiver) = channel();
        thread::scope(|scope| {
            for _ in 1..threads {
                let sender = sender.clone();
                spawn(scope, move || {
                    drop(sender.send(simd::dispatch(Hand {
                        crew: self,
                        tick: &mut || true,
                    })))
                })?;
            }
            drop(sender);
            let mut shares = vec![simd::dispatch(Hand { crew: self, tick })];
            loop {
                match receiver.recv_timeout(TICK) {
                    Ok(share) => shares.push(share),
                    Err(RecvTimeoutError::Timeout) => drop(self.stop.fetch_or(!tick(), Relaxed)),
                    Err(RecvTimeoutError::Disconnected) => return Ok(shares),
                }
            }
        })
    }

    fn take(&self, count: usize) -> impl Iterator<Item = Numbered<Box<Descent>>> {
        let taken: Vec<_> = self
            .queue
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .by_ref()
            .take(count)
            .collect();
        taken.into_iter().map(|(index, pending)| match pending {
            Pending::New(seed) => (index, Box::new(Descent::new(&self.setup, seed))),
            Pending::Begun(descent) => (index, descent),
        })
    }
}

struct Hand<'a, 'b> {
    crew: &'a Crew<'a>,
    tick: Tick<'b>,
}

impl Task for Hand<'_, '_> {
    type Output = Share;

    fn run<S: Simd>(self, simd: S) -> Share {
        let Self { crew, tick } = self;
        let mut frames = Frames::new(simd, crew.core, 0, crew.slots);
        let slots = crew.slots.min(frames.groups * LANES);
        // The live descents fill the first slots, so that no lanes are wasted between them.
        let mut live: Vec<Numbered<Box<Descent>>> = Vec::new();
        let mut landed = Vec::new();
        let mut evaluations = 0;
        let mut ticked = Instant::now();
        while !crew.stop.load(Relaxed) {
            if live.len() < slots {
                live.extend(crew.take(slots - live.len()));
            }
            if live.is_empty() {
                break;
            }
            for (slot, (_, descent)) in live.iter_mut().enumerate() {
                frames.set_inputs(slot, 0, &descent.trial.x);
                if std::mem::take(&mut descent.has_new_settings) {
                    frames.set_inputs(slot, descent.trial.x.len(), descent.settings());
                }
            }
            frames
                .evaluate_first(live.len(), true)
                .inspect_err(|_| crew.stop.store(true, Relaxed))?;
            evaluations += live.len();
            for slot in (0..live.len()).rev() {
                let descent = &mut live[slot].1;
                descent.trial.fill(
                    frames.value(slot),
                    frames.gradient(slot, 0),
                    frames.gradient(slot, 1),
                );
                let Some(status): Option<Status> = descent.advance(&crew.setup) else {
                    continue;
                };
                let (index, descent) = live.swap_remove(slot);
                landed.push((index, descent.land(&crew.setup, status)));
                if let Some((_, moved)) = live.get_mut(slot) {
                    moved.has_new_settings = true;
                }
            }
            if ticked.elapsed() >= TICK {
                ticked = Instant::now();
                crew.stop.fetch_or(!tick(), Relaxed);
            }
        }
        Ok((landed, evaluations))
    }
}
