//! The default method: SFRCG on gradients divided by their curvatures. See `docs/method.md`.
//!
//! [`decide`] lists the steps of a round, and each has a file.

mod convergence;
mod estimates;
mod failure;
mod judge;
mod trial;
mod turn;

use super::Settings;
use super::exchange::Report;
use super::real::Real;
use super::state::{Decision, State};

/// One round. `fresh` marks the starts that have just had their first evaluation.
#[inline(always)]
pub fn decide<R: Real>(
    settings: &Settings,
    state: &mut State<R>,
    report: &Report<R>,
    fresh: R::Mask,
) -> Decision<R> {
    let (trial, verdict) = judge::judge(settings, state, report, fresh);
    estimates::update(settings, state, report, &trial, &verdict);
    let command = turn::turn(settings, state, report, &trial, &verdict);
    let converged = convergence::test(settings, state, report, &trial, &verdict);
    let failure = failure::test(settings, state, report, &trial, &verdict);
    Decision {
        command,
        accepted: verdict.accepted,
        stepped: verdict.stepped,
        converged,
        failure,
    }
}
