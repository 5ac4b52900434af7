//! Finds the trade-off curve (Pareto front) between two objectives, with constraints and kinks if need be.
//!
//! The method is the spectral Fletcher-Reeves conjugate gradient of Elboulqe and El Maghri, run from
//! thousands of starts at once on a GPU or on a SIMD CPU core.
//!
//! ```
//! use sfrcg::{Options, Problem};
//!
//! let problem = Problem::parse(r#"
//!     [variables]
//!     x = { size = 2, start = [-5, 5] }
//!     [objectives]
//!     near = "sum(x^2)"
//!     far = "sum((x - 2)^2)"
//! "#)?;
//! let solution = sfrcg::solve(&problem, &Options::new().points(100))?;
//! let front = solution.front();
//! assert_eq!(front.values().dim(), (100, 2));
//! let knee = front.knee().unwrap();
//! assert!((front.variables()[[knee, 0]] - 1.0).abs() < 0.05);
//! # Ok::<(), sfrcg::Error>(())
//! ```
//!
//! Start with [`Problem`] and [`Options`]. A [`Solver`] can be run again, watched and cancelled; a
//! [`Model`] supplies objectives that formulas cannot express; [`indicators`] measure a front.
//!
//! The default feature `cli` builds the `sfrcg` command and includes `png`, for plots as PNG.
//! A program that uses only the library can turn it off.

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

mod choice;
#[cfg(feature = "cli")]
mod cli;
mod convex;
mod cpu;
mod discrete;
mod error;
mod evaluate;
mod formula;
mod front;
mod gpu;
mod io;
mod limits;
mod matrix;
mod memory;
mod method;
mod multistart;
mod plot;
mod population;
mod problem;
mod refine;
mod run;
mod search;
mod simd;
mod solver;
mod surface;
mod threads;
mod vector;
mod verify;

/// The version of `ndarray` that this crate's arrays come from.
pub use ndarray;

pub use choice::Pick;
/// The entry point of the `sfrcg` binary; not part of the library's interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as command_line;
pub use error::{Error, ErrorKind};
pub use evaluate::Precision;
pub use front::{Coverage, Front, Mark, MarkKind, indicators};
pub use gpu::{Adapter, adapters};
pub use method::{Method, Status};
pub use plot::Plot;
pub use problem::{
    Constraint, ConstraintModel, Model, ModelError, Objective, Parameters, Problem, Variable,
};
pub use run::{EndPoint, Observer, Phase, Progress, Solution, Summary, Sweep, solve};
pub use solver::{Backend, GradientCheck, Options, Solver};

/// For property tests that are quick, and the same every time.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases: 64,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryPage;
