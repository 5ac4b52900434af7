//! The decrease that each of the paper's methods asks for, and the halving that seeks it.

use crate::method::real::{Mask, Real, both};
use crate::method::state::State;
use crate::method::{Method, Settings};

/// The constants of the Armijo condition (25).
const RHO_1: f64 = 1e-3;
const RHO_2: f64 = 1e-8;
/// The shares of the predicted fall that the paper's two baselines ask for.
const SD_ARMIJO: f64 = 0.25;
const WOLFE_DECREASE: f64 = 1e-4;

/// The change that objective `i` must stay below.
#[inline(always)]
pub fn required<R: Real>(settings: &Settings, state: &State<R>, i: usize) -> R {
    let t = state.step;
    match settings.method {
        Method::Sd => t * state.slope[i] * SD_ARMIJO,
        Method::Fr => t * state.slope[0].max(state.slope[1]) * WOLFE_DECREASE,
        _ => -t * (state.previous * RHO_1 + t * state.p_squared * RHO_2),
    }
}

/// The step under which a half counts as zero.
#[inline(always)]
pub fn shortest_step(settings: &Settings) -> f64 {
    2.0 * settings.tiny()
}

/// Where a round is sure to reject the trial and halve, whatever the gradients are.
#[inline(always)]
pub fn fails_on_values<R: Real>(settings: &Settings, state: &State<R>, value: [R; 2]) -> R::Mask {
    let fails = both!(|i| {
        let change = value[i] - state.value[i];
        let shown = change.abs().gt(state.rounding(settings, i));
        !value[i].is_finite() | (shown & change.ge(required(settings, state, i)))
    });
    (fails[0] | fails[1]) & state.step.ge(shortest_step(settings))
}

/// Does what a round would do for the starts that [`fails_on_values`].
#[inline(always)]
pub fn halve<R: Real>(state: &mut State<R>, failed: R::Mask) {
    state.step.set(failed, state.step * 0.5);
    state.evaluations = state.evaluations + failed.flag();
}
