//! Puts points back into the user's own objectives and constraints, in f64 and with nothing smoothed. It
//! knows nothing of how they were found.
//!
//! | job | module |
//! | --- | --- |
//! | whether points are feasible | `feasibility` |
//! | the last test of a front's rows | `rows` |
//! | where constraints bind, or which cannot be met | `constraints` |

mod constraints;
mod feasibility;
mod rows;

pub use feasibility::{FEASIBLE_DISTANCE, Verifier};
pub use rows::Failures;
