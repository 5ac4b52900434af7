//! Step 5: the tests for giving up.

use super::trial::{Trial, Verdict};
use crate::method::criteria::{HORIZON, ROUNDING_ANGLE};
use crate::method::exchange::Report;
use crate::method::real::{Mask, Real};
use crate::method::state::State;
use crate::method::{Settings, Status};

/// A start is given this many idle steps, plus so many for each variable: a conjugate cycle may
/// make no visible progress until it is through all of them.
const PATIENCE: f64 = 40.0;
const PATIENCE_PER_VARIABLE: f64 = 2.0;
/// So many abandoned line searches use up that patience.
const ABANDONED_SEARCHES: f64 = 3.0;

/// The code of the status to give up with, or 0.
#[inline(always)]
pub fn test<R: Real>(
    settings: &Settings,
    state: &mut State<R>,
    report: &Report<R>,
    trial: &Trial<R>,
    verdict: &Verdict<R>,
) -> R {
    let criticality = trial.opposition * trial.norms[0] * trial.norms[1].min(settings.huge());
    let patience = PATIENCE + PATIENCE_PER_VARIABLE * settings.variables as f64;
    state.watch(
        verdict.fresh,
        verdict.accepted,
        verdict.searching & trial.shown,
        criticality,
    );
    state.idle = state.idle + verdict.abandoned.flag() * (patience / ABANDONED_SEARCHES);

    let cannot_restart = !(verdict.searching | verdict.accepted);
    let is_stuck = state.idle.gt(patience) | cannot_restart;
    let mut failure = is_stuck.pick(cause(settings, state, trial.opposition), 0.0);
    if let Some(limit) = settings.lingering_limit {
        count_lingering(state, verdict.accepted, verdict.fresh);
        failure.set(state.lingering.gt(limit), Status::Stalled.code());
    }
    failure.set(
        verdict.accepted & report.size.gt(HORIZON),
        Status::Diverged.code(),
    );
    failure
}

/// Whether rounding or the problem itself stopped a start that is stuck.
#[inline(always)]
fn cause<R: Real>(settings: &Settings, state: &State<R>, opposition: R) -> R {
    let mut is_rounding = state.contradicted.eq(0.0);
    if !settings.single {
        is_rounding = is_rounding & opposition.lt(ROUNDING_ANGLE);
    }
    is_rounding.pick(Status::PrecisionLimit.code(), Status::Stalled.code())
}

/// Counts the steps since the distance from criticality last halved.
#[inline(always)]
fn count_lingering<R: Real>(state: &mut State<R>, accepted: R::Mask, fresh: R::Mask) {
    let has_halved = fresh | state.best.lt(state.milestone * 0.5);
    state.milestone.set(has_halved, state.best);
    state.lingering = has_halved.pick(0.0, state.lingering + accepted.flag());
}
