//! What the filler needs of a search.

use super::budget::Budget;
use super::found::Found;
use crate::aim::{Landing, Seed};
use crate::error::Result;

pub trait Search {
    /// The next batch of seeds; none once the search has nothing to add to the front as it stands.
    fn propose(&mut self, found: &mut Found, budget: &mut Budget) -> Result<Vec<Seed>>;

    /// Sees where its last seeds landed, in order, before the front takes them in.
    fn learn(
        &mut self,
        _found: &mut Found,
        _budget: &mut Budget,
        _landings: &mut [Landing],
    ) -> Result<()> {
        Ok(())
    }

    /// What it knows against the finished front.
    fn doubts(&self, _found: &Found) -> Vec<Doubt> {
        vec![]
    }
}

/// A sign that something is missing.
pub struct Doubt {
    pub cause: Cause,
    /// The values at the two ends of the stretch concerned, unless it is the whole front.
    pub stretch: Option<[[f64; 2]; 2]>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// The descent towards an end did not converge.
    OpenEnd,
    /// Seeds in a gap do not converge.
    OpenGap,
    /// The budget ran out before a gap was closed or shown to be a jump.
    UnexploredGap,
    /// A feasible point beats the front, and no descent from it converged.
    Beaten,
    /// The budget ran out before the search for better valleys had stopped paying.
    StillPaying,
}
