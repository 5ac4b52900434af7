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

    /// For an engine that has the values before the gradients, the means to use that.
    fn screen(&mut self) -> Option<&mut dyn Screen<S>> {
        None
    }

    /// For an engine that looks ahead, the steps that it passed over on the way to those reported.
    fn passed(&self, _group: usize) -> Option<Passed<'_, S>> {
        None
    }

    /// Asks such an engine to pass over nothing in these lanes in the next round.
    fn insist(&mut self, _group: usize, _lanes: u8) {}
}

/// An engine's guess that the commanded step, and some halvings of it, will be rejected.
pub struct Passed<'a, S: Simd> {
    /// How many steps each lane passed over.
    pub counts: Lanes<S>,
    /// The values at each of them, longest step first.
    pub values: &'a [[Lanes<S>; 2]],
}

/// Between `submit` and `collect`, lets trials be rejected before their gradients are paid for.
pub trait Screen<S: Simd> {
    /// Sets `values[group]` for each of `groups`.
    fn values(&self, groups: &[usize], values: &mut [[Lanes<S>; 2]]);

    /// Moves `groups` to the steps in their `commands`, and evaluates the objectives there.
    fn retry(&mut self, groups: &[usize], commands: &[Command<Lanes<S>>]);

    /// Leaves the groups with no bit in `reporting` out of this round's reports.
    fn narrow(&mut self, reporting: &[u8]);
}
