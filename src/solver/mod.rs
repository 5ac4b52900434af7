//! A problem compiled for a back end, with its options.

mod auto;
mod compiled;
mod fingerprint;
mod gradient_check;
mod loose;
mod options;
mod points;
mod three;

pub use compiled::Solver;
pub(crate) use fingerprint::{Fingerprint, OPTIONS_PRINT_AT};
pub use gradient_check::GradientCheck;
pub(crate) use loose::narrowed_to;
pub use options::{Backend, Options};
