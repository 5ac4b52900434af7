//! How an engine may hurry the halving of the paper's Armijo search. The default method never
//! halves blindly, so it uses none of this.
//!
//! Most trials of `classic` and `sd` are rejected on their values alone. A shortcut spares them
//! the rest of a round, and changes nothing but the cost. `multistart/screening.rs` is the host's side.

use crate::method::Command;
use crate::population::engine::Engine;

/// An engine, with its way of hurrying.
pub trait Halving<N>: Engine<N> {
    fn shortcut(&mut self) -> Shortcut<'_, N>;
}

pub enum Shortcut<'a, N> {
    /// Every trial takes a whole round.
    None,
    /// Gradients are dear, so the host sees the values first.
    Screen(&'a mut dyn Screen<N>),
    /// Round trips are dear, so the engine halves by itself and the host checks it afterwards.
    LookAhead(&'a mut dyn LookAhead<N>),
}

/// Between `submit` and `collect`, lets trials be rejected before their gradients are paid for.
pub trait Screen<N> {
    /// Sets `values[group]` for each of `groups`.
    fn values(&self, groups: &[usize], values: &mut [[N; 2]]);

    /// Moves `groups` to the steps in their `commands`, and evaluates the objectives there.
    fn retry(&mut self, groups: &[usize], commands: &[Command<N>]);

    /// Leaves the groups with no bit in `reporting` out of this round's reports.
    fn narrow(&mut self, reporting: &[u8]);
}

/// After `collect`, tells which steps the engine expected to be rejected.
pub trait LookAhead<N> {
    /// The steps that `group` passed over on the way to those reported, if there are any.
    fn passed(&self, group: usize) -> Option<Passed<'_, N>>;

    /// Asks the engine to pass over nothing in these lanes in the next round.
    fn insist(&mut self, group: usize, lanes: u8);
}

/// An engine's guess that the commanded step, and some halvings of it, will be rejected.
pub struct Passed<'a, N> {
    /// How many steps each lane passed over.
    pub counts: N,
    /// The values at each of them, longest step first.
    pub values: &'a [[N; 2]],
}
