//! Step 2: updates what the method believes about the curvatures, the front's size and the slack.

use super::trial::{GROWTH, SHRINKAGE, Trial, Verdict};
use crate::method::Settings;
use crate::method::exchange::Report;
use crate::method::real::{Mask, Real, both};
use crate::method::state::State;

/// How much of its slack an objective keeps at each step.
const SLACK_MEMORY: f64 = 0.8;
/// A trial that is not finite shrinks the weights by this, since it measures no curvature.
const REACH_RETREAT: f64 = 0.25;
/// A weighted gradient may be this many times as long as the region that the start moves in. More
/// would be of no use, and could overflow f32.
const LONGEST_REACH: f64 = 100.0;
/// That region is |x| plus this many first steps: the diagonal of the start box.
const BOX_IN_FIRST_STEPS: f64 = 10.0;

#[inline(always)]
pub fn update<R: Real>(
    settings: &Settings,
    state: &mut State<R>,
    report: &Report<R>,
    trial: &Trial<R>,
    verdict: &Verdict<R>,
) {
    let norms = trial.norms;
    let fresh = verdict.fresh;
    learn_curvatures(state, trial, verdict.searching);
    prepare_reach(settings, state, report, norms, fresh);
    learn_extent(state, norms, verdict.stepped, fresh);
    renew_slack(state, trial, verdict);

    both!(|i| state.noise[i].set(fresh, 0.0));
    state.contradicted.set(fresh, 0.0);
    both!(|i| state.norm[i].set(verdict.accepted, norms[i]));
    state.size.set(verdict.accepted, report.size);
}

/// Sets each `reach` to the inverse of the objective's curvature along the step (Barzilai and
/// Borwein). Where that is not positive, the change in the gradient's norm stands in.
#[inline(always)]
fn learn_curvatures<R: Real>(state: &mut State<R>, trial: &Trial<R>, searching: R::Mask) {
    let norms = trial.norms;
    let p_length = state.p_squared.sqrt();
    let reach = both!(|i| {
        let turn = (trial.slopes[i] - state.slope[i]) / p_length;
        let stand_in = (-turn).max((norms[i] - state.norm[i]).abs());
        let turn = turn.gt(0.0).pick(turn, stand_in);
        let most = (state.reach[i] * GROWTH).max(trial.length.over(norms[i], 0.0));
        let least = state.reach[i] * trial.step.min(1.0) * (SHRINKAGE * SHRINKAGE);
        let estimate = trial.length.over(turn, most).clamp(least, most);
        trial.finite.pick(estimate, state.reach[i] * REACH_RETREAT)
    });
    both!(|i| state.reach[i].set(searching & p_length.gt(0.0), reach[i]));
}

/// Gives a new start its first weights, and keeps all weights within what f32 can work with.
#[inline(always)]
fn prepare_reach<R: Real>(
    settings: &Settings,
    state: &mut State<R>,
    report: &Report<R>,
    norms: [R; 2],
    fresh: R::Mask,
) {
    let first = settings.first_reach();
    let region = report.size + BOX_IN_FIRST_STEPS * first;
    state.reach = both!(|i| {
        let sloped = report.is_finite() & norms[i].ge(settings.tiny());
        let initial = if settings.bounded {
            report.reach[i]
        } else {
            sloped.pick(norms[i].constant(first) / norms[i], 1.0)
        };
        let reach = fresh.pick(initial, state.reach[i]);
        let most = region * LONGEST_REACH / norms[i];
        sloped
            .pick(reach.min(most), reach)
            .clamp(settings.tiny(), settings.huge())
    });
}

#[inline(always)]
fn learn_extent<R: Real>(state: &mut State<R>, norms: [R; 2], stepped: R::Mask, fresh: R::Mask) {
    let newton_steps = both!(|i| state.reach[i] * norms[i]);
    let longer = newton_steps[0].max(newton_steps[1]);
    let is_measured = stepped & longer.gt(0.0);
    let least = is_measured.pick(longer.min(state.extent), state.extent);
    state.extent = fresh.pick(1.0, least);
}

/// An objective earns slack by falling, and loses all of it when a search starts afresh.
#[inline(always)]
fn renew_slack<R: Real>(state: &mut State<R>, trial: &Trial<R>, verdict: &Verdict<R>) {
    state.slack = both!(|i| {
        let earned = ((state.slack[i] - trial.change[i]) * SLACK_MEMORY).max(0.0);
        let kept = verdict.searching.pick(state.slack[i], 0.0);
        verdict.stepped.pick(earned, kept)
    });
}
