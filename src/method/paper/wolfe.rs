//! The vector strong Wolfe search of `fr`, one trial at a time.
//!
//! At the bracket's low end both objectives have fallen enough and still fall steeply. At its high
//! end one has not fallen enough, or rises steeply. So an acceptable step lies between them.

use crate::method::real::{Mask, Real, both};
use crate::method::state::State;

/// The share of the first slope that may remain; Fletcher-Reeves needs it under a half.
const CURVATURE: f64 = 0.1;
/// Trials after which the bracket has shrunk below rounding.
const MOST_TRIALS: f64 = 100.0;
/// A trial keeps this share of the bracket clear of either end, so that the bracket shrinks.
const BRACKET_MARGIN: f64 = 0.1;
/// Until there is a high end, a step grows by between these multiples of itself.
const LEAST_GROWTH: f64 = 0.1;
const MOST_GROWTH: f64 = 4.0;
/// The most by which a search's first step differs from the last search's final one.
const FIRST_STEP_RATIO: f64 = 1e2;

/// What a line search makes of one trial.
pub struct Search<R: Real> {
    pub passed: R::Mask,
    /// The step to try next, if it did not pass.
    pub retry: R,
    /// There is no use in trying it.
    pub hopeless: R::Mask,
}

/// `lowered` says that both objectives fell enough. `slope` is the larger slope at the trial.
#[inline(always)]
pub fn judge<R: Real>(state: &mut State<R>, lowered: R::Mask, slope: R) -> Search<R> {
    let t = state.step;
    let flat = -state.slope[0].max(state.slope[1]) * CURVATURE;
    let is_short = lowered & slope.lt(-flat);
    let slope = slope.is_finite().pick(slope, 0.0);
    let growth =
        (t - state.bracket[0]) * (-slope).over(slope - state.bracket_slope[0], MOST_GROWTH);
    let beyond = t + growth.clamp(t * LEAST_GROWTH, t * MOST_GROWTH);

    let moves = [is_short, !is_short];
    both!(|end| state.bracket[end].set(moves[end], t));
    both!(|end| state.bracket_slope[end].set(moves[end], slope));
    state.trials = state.trials + 1.0;

    let is_bracketed = state.bracket[1].gt(0.0);
    Search {
        passed: lowered & slope.abs().le(flat),
        retry: is_bracketed.pick(within_bracket(state), beyond),
        hopeless: state.trials.ge(MOST_TRIALS),
    }
}

/// Where the slope crosses zero, by the secant; or the middle, if it does not.
#[inline(always)]
fn within_bracket<R: Real>(state: &State<R>) -> R {
    let [low, high] = state.bracket;
    let [low_slope, high_slope] = state.bracket_slope;
    let share = high_slope
        .gt(0.0)
        .pick(low_slope / (low_slope - high_slope), 0.5);
    low + (high - low) * share.clamp(BRACKET_MARGIN, 1.0 - BRACKET_MARGIN)
}

/// Opens a search along a direction whose larger slope is `slope`, and returns its first step: the
/// one that promises the same fall as the last search's.
#[inline(always)]
pub fn begin<R: Real>(state: &mut State<R>, slope: R, accepted: R::Mask, fresh: R::Mask) -> R {
    state.trials.set(accepted, 0.0);
    state.bracket = both!(|end| accepted.pick(0.0, state.bracket[end]));
    state.bracket_slope[0].set(accepted, slope);
    let ratio = state.slope[0].max(state.slope[1]) / slope;
    fresh.pick(
        1.0,
        state.step * ratio.clamp(1.0 / FIRST_STEP_RATIO, FIRST_STEP_RATIO),
    )
}
