//! The searches. Each reads the archive, and returns requests.
//!
//! | search | looks for |
//! | --- | --- |
//! | [`Anchors`] | the least of each objective, or evidence that there is none |
//! | [`Candidates`] | what the starts and other searches saw, and the front lacks |
//! | [`Gaps`] | the points between neighbours, or the edges of a jump |
//! | [`Branches`] | the better of two branches of the Pareto set, where they meet |
//! | [`Assignments`] | better values of the discrete variables |
//! | [`Relaxation`] | feasible basins near the front that the problem has without its constraints |
//! | [`Basins`] | better local fronts, by `coordinates`, `hopping` and `populations` |
//! | [`Polishing`] | the best near feasible points from which no subproblem converges |
//! | [`Spacing`] | the evenly spaced points that are reported |

mod anchors;
mod assignments;
mod basins;
mod branches;
mod candidates;
mod coordinates;
mod gaps;
mod hopping;
mod polishing;
mod populations;
mod relaxation;
mod spacing;
mod unbounded;

pub use anchors::Anchors;
pub use assignments::Assignments;
pub use basins::Basins;
pub use branches::Branches;
pub use candidates::Candidates;
pub use gaps::Gaps;
pub use polishing::Polishing;
pub use relaxation::Relaxation;
pub use spacing::Spacing;
