//! The searches. Each looks at the front, and proposes a batch of seeds.
//!
//! | search | looks for |
//! | --- | --- |
//! | [`Ends`] | the least of each objective, or proof that there is none |
//! | [`Witnesses`] | what the starts and other searches saw, and the front lacks |
//! | [`Gaps`] | the points between neighbours, or the edges of a jump |
//! | [`Branches`] | the better of two branches of the Pareto set, where they meet |
//! | [`Valleys`] | better local fronts, by `scans` of one variable and by `hops` |
//! | [`Places`] | the evenly spaced points that are reported |

mod branches;
mod ends;
mod gaps;
mod hops;
mod places;
mod scans;
mod valleys;
mod witnesses;

pub use branches::Branches;
pub use ends::Ends;
pub use gaps::Gaps;
pub use places::Places;
pub use valleys::Valleys;
pub use witnesses::Witnesses;
