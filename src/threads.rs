//! Work on several threads that can be cancelled.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread::{self, Scope};
use std::time::Duration;

use crate::error::{Error, ErrorKind, Result};

/// How often a waiting thread asks whether to go on.
pub const POLL: Duration = Duration::from_millis(25);
/// Unoptimised builds give inlined SIMD code large stack frames.
const STACK_BYTES: usize = 32 << 20;

/// The processor time of the threads that [`spawn`] started, and that have ended.
#[cfg(feature = "cli")]
static ENDED_NANOSECONDS: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);

#[cfg(feature = "cli")]
fn own_time() -> Duration {
    cpu_time::ThreadTime::try_now().map_or(Duration::ZERO, |time| time.as_duration())
}

/// The processor time of this thread and of ours that have ended. A driver's threads do not count.
#[cfg(feature = "cli")]
pub fn processor_time() -> Duration {
    own_time() + Duration::from_nanos(ENDED_NANOSECONDS.load(Relaxed))
}

/// Takes the number of items done so far, and returns whether to go on. It is cheap to call.
pub type Tick<'a> = &'a mut dyn FnMut(u64) -> bool;

pub fn spawn<'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() + Send + 'scope,
) -> Result<()> {
    let spawned = thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn_scoped(scope, || {
            work();
            #[cfg(feature = "cli")]
            ENDED_NANOSECONDS.fetch_add(own_time().as_nanos() as u64, Relaxed);
        });
    spawned
        .map(drop)
        .map_err(|cause| Error::new(ErrorKind::Device, format!("cannot start a thread: {cause}")))
}

/// Does each of `parts` on a thread of its own, and the first on this one. `work` gets a function that
/// says whether to go on, which it does until `go_on` says no or a part fails.
pub fn each<T: Send>(
    parts: impl IntoIterator<Item = T>,
    go_on: &mut dyn FnMut() -> bool,
    work: impl Fn(T, &mut dyn FnMut() -> bool) -> Result<()> + Sync,
) -> Result<()> {
    let stop = AtomicBool::new(false);
    let run = |part, go_on: &mut dyn FnMut() -> bool| {
        work(part, go_on).inspect_err(|_| stop.store(true, Relaxed))
    };
    let mut poll = || {
        if !go_on() {
            stop.store(true, Relaxed);
        }
        !stop.load(Relaxed)
    };
    let mut parts = parts.into_iter();
    let Some(own) = parts.next() else {
        return Ok(());
    };
    let (sender, receiver) = channel();
    thread::scope(|scope| {
        for part in parts {
            let (sender, run, stop) = (sender.clone(), &run, &stop);
            spawn(scope, move || {
                drop(sender.send(run(part, &mut || !stop.load(Relaxed))))
            })?;
        }
        drop(sender);
        let mut outcome = run(own, &mut poll);
        loop {
            match receiver.recv_timeout(POLL) {
                Ok(other) => outcome = outcome.and(other),
                Err(RecvTimeoutError::Timeout) => drop(poll()),
                Err(RecvTimeoutError::Disconnected) => return outcome,
            }
        }
    })
}

/// `work` on each index below `count`, in order. If `go_on` stops it, only the first few are done.
pub fn map<T: Send>(
    count: usize,
    threads: usize,
    go_on: &mut dyn FnMut() -> bool,
    work: impl Fn(usize, &mut dyn FnMut() -> bool) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let next = AtomicUsize::new(0);
    let mut done = Vec::from_iter((0..threads.min(count)).map(|_| Vec::new()));
    each(&mut done, go_on, |own, go_on| {
        while go_on() {
            let index = next.fetch_add(1, Relaxed);
            if index >= count {
                break;
            }
            own.push((index, work(index, go_on)?));
        }
        Ok(())
    })?;
    let mut done = Vec::from_iter(done.into_iter().flatten());
    done.sort_unstable_by_key(|own| own.0);
    Ok(done.into_iter().map(|own| own.1).collect())
}
