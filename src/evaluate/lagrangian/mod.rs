//! The augmented Lagrangian, which is smooth and has only bounds where the user's problem has
//! constraints or kinks.
//!
//! Each constraint and each kink becomes a [`Term`]. Its multipliers and penalty parameters are
//! parameters of the function, which the back ends evaluate like any other. When the multipliers no longer
//! change, it has the value and the optimum of the user's problem. `docs/constraints.md` gives the method.
//!
//! | job | module |
//! | --- | --- |
//! | what a term is, and where its numbers lie | `terms` |
//! | find the kinks of formulas | `ranges`, `kinks`, `ranks` |
//! | build it for formulas | `formulas` |

mod formulas;
mod kinks;
mod ranges;
mod ranks;
mod terms;

pub use formulas::{derived, of_formulas};
pub use kinks::{Kink, continuous_choice};
pub use ranks::Ranked;
pub use terms::{Set, Term, Terms};
