//! Descends from many starts at once, on whichever engine was chosen.

mod aimer;
mod auto;
mod compiled;
mod crew;
mod evaluation;
mod fingerprint;
mod gradient_check;
mod halving;
mod lockstep;
mod options;
mod points;
mod readouts;
mod recheck;
mod relaxed;
mod settle;
mod work;
mod workers;

pub(crate) use aimer::{Aimer, Stragglers, Tally};
pub use compiled::Solver;
pub(crate) use fingerprint::{Fingerprint, OPTIONS_PRINT_AT};
pub use gradient_check::GradientCheck;
pub use options::{Backend, Options};
pub(crate) use workers::Consumer;
