//! What the solver needs of the CPU core and of the GPU.

use crate::error::Result;
use crate::method::{Command, Report};
use crate::population::{End, Start, Ticket, WorkQueue};

/// The most passes spent on balancing the projected direction.
pub const BALANCE_PASSES: usize = 30;
/// Neither objective's share falls below this. An objective that is flat along a variable then
/// leaves that variable's role to the other.
pub const BALANCE_MARGIN: f64 = 1e-6;
/// An infinite slope on a bound counts as one that asks for a step of this many widths.
pub const INFINITE_SLOPE: f64 = 1e3;

/// Room in which a back end evaluates one problem at a batch of points. Whether it gives gradients is
/// fixed when it is made. A slot keeps its variables and parameters until they are set again.
pub trait Slots {
    fn capacity(&self) -> usize;

    fn set_variables(&mut self, slot: usize, x: &[f64]);

    fn set_parameters(&mut self, slot: usize, parameters: &[f64]);

    /// Evaluates the first `count` slots.
    fn evaluate(&mut self, count: usize) -> Result<()>;

    /// Both objectives, as minimised.
    fn objectives(&self, slot: usize) -> [f64; 2];

    fn read_outputs(&self, slot: usize, outputs: &mut [f64]);

    /// Both gradients, one after the other.
    fn read_gradients(&self, slot: usize, gradients: &mut [f64]);
}

/// Holds the vectors of a batch of starts. Slot `s` is lane `s % LANES` of group `s / LANES`, and `N`
/// holds a number for each lane.
///
/// A round takes the groups block by block, in order: [`collect`](Self::collect), any changes of slots, and
/// [`submit`](Self::submit). It ends with [`send`](Self::send).
pub trait Engine<N> {
    fn groups(&self) -> usize;

    /// The groups in a block.
    fn block(&self) -> usize {
        self.groups()
    }

    /// Makes `start` the slot's next trial point.
    fn load(&mut self, slot: usize, start: Start);

    /// Sends the slot's trial point, or the point before it, to the queue: now, or in the next round.
    fn retire(
        &mut self,
        slot: usize,
        at_trial: bool,
        ticket: Ticket,
        end: End,
        queue: &mut WorkQueue,
    );

    /// Lets two slots change places before their block is submitted. Returns whether the engine can.
    fn swap_slots(&mut self, _: [usize; 2]) -> bool {
        false
    }

    /// Fills the reports of the block that begins at the group `first`, for the groups with a live lane.
    fn collect(&mut self, first: usize, reports: &mut [Report<N>]) -> Result<()>;

    /// Takes that block's commands. `live` has a bit for each lane of each group; the others are masked out.
    fn submit(&mut self, first: usize, commands: &[Command<N>], live: &[u8]) -> Result<()>;

    /// Starts what was submitted, if the engine has not done it already.
    fn send(&mut self, _: &mut WorkQueue) -> Result<()> {
        Ok(())
    }
}
