//! Solves batches of subproblems, each of which gives one chosen point of the front.
//!
//! A subproblem is solved by three machines, one inside another. Each asks for one evaluation at a time
//! and is told the result, so that a whole batch runs in lockstep. `docs/fronts.md` gives the equations.
//!
//! | job | module |
//! | --- | --- |
//! | what goes in and what comes out | `subproblem`, `warm_start` |
//! | a batch: back ends, threads and verification | `batch`, `lockstep` |
//! | the same for a convex problem, by the cone solver | `cones` |
//! | whether a predicted point needs a subproblem at all | `prediction` |
//! | the outer machine, for constraints and kinks | `multiplier_iteration`, `multipliers` |
//! | the middle one, which minimises within the bounds | `quasi_newton`, `merit`, `direction`, `hessian`, `stopping` |
//! | the inner one | `line_search` |
//! | what they are given | `context`, `scales`, `point`, `settings` |

mod batch;
mod cones;
mod context;
mod direction;
mod hessian;
mod line_search;
mod lockstep;
mod merit;
mod multiplier_iteration;
mod multipliers;
mod point;
mod prediction;
mod quasi_newton;
mod scales;
mod settings;
mod stopping;
mod subproblem;
#[cfg(test)]
mod tests;
mod warm_start;

pub use batch::{Counts, Refiner, Stragglers, round_work};
pub use cones::Cones;
pub use context::Context;
pub use prediction::Predictor;
pub use scales::Scales;
pub use settings::step::LEAST_WEIGHT;
pub use subproblem::{Incumbent, Pruned, Scalarization, Solved, Subproblem};
pub use warm_start::WarmStart;
