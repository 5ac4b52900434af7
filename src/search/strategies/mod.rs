//! The searches. Each reads the archive, and returns requests.
//!
//! | search | looks for |
//! | --- | --- |
//! | [`Anchors`] | the least of each objective, or evidence that there is none |
//! | [`Candidates`] | what the starts and other searches saw, and the front lacks |
//! | [`Gaps`] | the points between neighbours, or the edges of a jump |
//! | [`Branches`] | the better of two branches of the Pareto set, where they meet |
//! | [`Basins`] | better local fronts, by `coordinates` and by `hopping` |
//! | [`Spacing`] | the evenly spaced points that are reported |

mod anchors;
mod basins;
mod branches;
mod candidates;
mod coordinates;
mod gaps;
mod hopping;
mod spacing;
mod unbounded;

pub use anchors::Anchors;
pub use basins::Basins;
pub use branches::Branches;
pub use candidates::Candidates;
pub use gaps::Gaps;
pub use spacing::Spacing;
