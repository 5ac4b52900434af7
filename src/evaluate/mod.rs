//! The one evaluator. Variables and parameters go in for each point; objectives and outputs come out,
//! with gradients only on request. It runs on the CPU core, on a GPU, or through a user's model.
//!
//! | job | module |
//! | --- | --- |
//! | evaluate one function at a batch of points | `evaluator` |
//! | the functions that the solver needs of a problem | `functions` |
//! | constraints and kinks, as terms of an augmented Lagrangian | `lagrangian` |
//! | those functions for a model in Rust, or in WGSL | `model`, `wgsl` |
//! | points for finite differences | `probes` |

mod evaluator;
mod functions;
mod lagrangian;
mod model;
pub mod probes;
mod wgsl;

pub use evaluator::{Device, Evaluator, Precision, Values, split};
pub use functions::Functions;
pub use lagrangian::{Kink, Ranked, Set, Term, Terms, continuous_choice};
