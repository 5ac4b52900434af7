//! What the lockstep solver needs of the CPU core and of the GPU.

use crate::error::Result;
use crate::method::{Command, Report};
use crate::population::{Desk, End, Start, Ticket};
use crate::simd::{Lanes, Simd};

/// The most passes spent on balancing the projected direction.
pub const BALANCE_PASSES: usize = 30;
/// Neither objective's share falls below this. An objective that is flat along a variable then
/// leaves that variable's role to the other.
pub const BALANCE_MARGIN: f64 = 1e-6;
/// An infinite slope on a bound counts as one that asks for a step of this many widths.
pub const INFINITE_SLOPE: f64 = 1e3;

/// Takes a point's index, its minimised values, and both its gradients, one after the other.
pub type Visit<'a> = &'a mut dyn FnMut(usize, [f64; 2], &[f64]);

/// Holds the vectors of a batch of starts. Slot `s` is lane `s % LANES` of group `s / LANES`.
pub trait Engine<S: Simd> {
    fn groups(&self) -> usize;

    /// Makes `start` the slot's next trial point.
    fn load(&mut self, slot: usize, start: Start);

    /// Sends the slot's trial point, or the point before it, to the desk: now, or by the next
    /// [`collect`](Self::collect).
    fn retire(&mut self, slot: usize, at_trial: bool, ticket: Ticket, end: End, desk: &mut Desk);

    /// Starts a round. `live` has a bit for each lane of each group; the others are masked out.
    fn submit(&mut self, commands: &[Command<Lanes<S>>], live: &[u8]) -> Result<()>;

    /// Waits for the round, and fills the reports of the groups that have a live lane.
    fn collect(&mut self, reports: &mut [Report<Lanes<S>>], desk: &mut Desk) -> Result<()>;
}
