//! How an engine may hurry the halving of the paper's Armijo search. The default method never
//! halves blindly, so it uses none of this.
//!
//! Most trials of `classic` and `sd` are rejected on their values alone. A shortcut spares them
//! the rest of a round, and changes nothing but the cost. `solver/halving.rs` is the host's side.

use crate::method::Command;
use crate::population::engine::Engine;
use crate::simd::{Lanes, Simd};

/// An engine, with its way of hurrying.
pub trait Halving<S: Simd>: Engine<S> {
    fn shortcut(&mut self) -> Shortcut<'_, S>;
}

pub enum Shortcut<'a, S: Simd> {
    /// Every trial takes a whole round.
    None,
    /// Gradients are dear, so the host sees the values first.
    Screen(&'a mut dyn Screen<S>),
    /// Round trips are dear, so the engine halves by itself and the host checks it afterwards.
    LookAhead(&'a mut dyn LookAhead<S>),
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

/// After `collect`, tells which steps the engine expected to be rejected.
pub trait LookAhead<S: Simd> {
    /// The steps that `group` passed over on the way to those reported, if there are any.
    fn passed(&self, group: usize) -> Option<Passed<'_, S>>;

    /// Asks the engine to pass over nothing in these lanes in the next round.
    fn insist(&mut self, group: usize, lanes: u8);
}

/// An engine's guess that the commanded step, and some halvings of it, will be rejected.
pub struct Passed<'a, S: Simd> {
    /// How many steps each lane passed over.
    pub counts: Lanes<S>,
    /// The values at each of them, longest step first.
    pub values: &'a [[Lanes<S>; 2]],
}
