//! The one place that reads the clock: it reports progress, and decides when a run must stop.

use std::time::{Duration, Instant};

use super::observer::{Observer, Phase, Progress};

/// The observer hears from a run this often.
const INTERVAL: Duration = Duration::from_millis(50);

/// The share of the time limit by which each stage must end, so that the later ones have time.
pub mod share {
    pub const SCALING: f64 = 0.3;
    /// With `points`: once some start has converged, and if none has.
    pub const STARTS: [f64; 2] = [0.4, 0.7];
    pub const EXPLORING: f64 = 0.8;
    pub const ALL: f64 = 1.0;
    /// No row is left unverified to save time.
    pub const VERIFYING: f64 = f64::INFINITY;
}

pub struct Monitor<'a> {
    pub observer: &'a mut dyn Observer,
    phase: Phase,
    /// The share of the time limit at which the present stage ends.
    pub share: f64,
    limit: Option<Duration>,
    began: Instant,
    reported: Instant,
    /// Whether the observer has cancelled the run, and whether the time limit has cut a stage short.
    pub is_interrupted: bool,
    pub has_timed_out: bool,
}

impl<'a> Monitor<'a> {
    /// The `setup` before the run counts towards the `limit`.
    pub fn new(observer: &'a mut dyn Observer, limit: Option<Duration>, setup: Duration) -> Self {
        let now = Instant::now();
        Self {
            observer,
            phase: Phase::Descending,
            share: share::ALL,
            limit: limit.map(|limit| limit.saturating_sub(setup)),
            began: now,
            reported: now,
            is_interrupted: false,
            has_timed_out: false,
        }
    }

    pub fn enter(&mut self, phase: Phase, share: f64) {
        self.phase = phase;
        self.share = share;
    }

    pub fn elapsed(&self) -> Duration {
        self.began.elapsed()
    }

    /// Tells the observer at once.
    pub fn report(&mut self, done: u64, total: Option<u64>) {
        let progress = Progress {
            phase: self.phase,
            done,
            total,
        };
        self.is_interrupted = self.is_interrupted || self.observer.progress(progress).is_break();
        self.reported = Instant::now();
    }

    /// Tells the observer if it is time to. Returns whether the present stage may go on.
    pub fn goes_on(&mut self, done: u64, total: Option<u64>) -> bool {
        let now = Instant::now();
        if now - self.reported >= INTERVAL {
            self.report(done, total);
        }
        let is_late =
            |limit: Duration| (now - self.began).as_secs_f64() >= self.share * limit.as_secs_f64();
        let is_late = self.limit.is_some_and(is_late);
        self.has_timed_out |= is_late;
        !(self.is_interrupted || is_late)
    }
}
