//! The decisions of each method: accept or shorten, λ, θ, β, finished or not.
//!
//! One call of [`decide`] is one round for a group of starts. It reads a [`Report`] on the trial
//! point and answers with a [`Command`]; it never sees a vector. A line search is spread over
//! rounds, so no start waits for another.

pub mod criteria;
mod exchange;
mod paper;
mod plane;
mod real;
mod settings;
mod spectral;
mod state;
mod status;
#[cfg(test)]
mod tests;

pub use exchange::{Command, Outcome, Report};
pub use paper::{fails_on_values, halve};
pub(crate) use real::both;
pub use real::{Mask, Operand, Real, Record};
pub use settings::{Method, Settings};
pub use state::State;
pub use status::Status;

/// One round for a group of starts. `SCALED` must be [`Settings::scaled`]; as a constant, it keeps
/// the other methods out of the code that is inlined.
#[inline(always)]
pub fn decide<R: Real, const SCALED: bool>(
    settings: &Settings,
    max_iterations: R,
    state: &mut State<R>,
    report: &Report<R>,
) -> (Command<R>, Outcome<R>) {
    let fresh = state.evaluations.eq(0.0);
    state.evaluations = state.evaluations + 1.0;
    let decision = if SCALED {
        spectral::decide(settings, state, report, fresh)
    } else {
        paper::decide(settings, state, report, fresh)
    };
    state.conclude(decision, report, fresh, max_iterations)
}
