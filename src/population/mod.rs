//! Starts going into an engine and ends coming out, in chunks, so that memory follows the batch
//! and not the population.

mod ends;
pub mod engine;
mod queue;
pub mod shortcut;
mod starts;

pub use ends::{End, Ends};
pub use queue::{SharedQueue, Ticket, WorkQueue};
pub use starts::{Draws, Sampler, Start, Starts};

use crate::error::Result;

/// One descent of many starts.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub starts: Starts<'a>,
    pub max_iterations: u32,
}

/// Slots in which starts descend together. A thread owns one or two.
pub trait Batch<'a> {
    /// Carries on for a short while, taking starts from `queue` and leaving their ends there.
    /// Returns whether anything is still in progress.
    fn advance(&mut self, queue: &mut WorkQueue<'a>) -> Result<bool>;

    /// Makes every start in progress end at its next step, as if it had run out of steps.
    fn wind_down(&mut self);
}
