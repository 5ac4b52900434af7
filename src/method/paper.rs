//! The paper's three methods: SFRCG as printed, and its baselines SD and FR.

use super::exchange::{Command, Report};
use super::plane::{Direction, Segment};
use super::real::{Mask, Real, Record, both};
use super::state::{Decision, State};
use super::{Method, Settings, Status};

/// The constants of the Armijo condition (25).
const RHO_1: f64 = 1e-3;
const RHO_2: f64 = 1e-8;
const SD_ARMIJO: f64 = 0.25;
const WOLFE_DECREASE: f64 = 1e-4;
const WOLFE_CURVATURE: f64 = 0.1;
const FR_DAMPING: f64 = 0.98;
const WOLFE_TRIALS: f64 = 100.0;

/// The change that objective `i` must stay below.
#[inline(always)]
fn required<R: Real>(settings: &Settings, state: &State<R>, i: usize) -> R {
    let t = state.step;
    match settings.method {
        Method::Sd => t * state.slope[i] * SD_ARMIJO,
        Method::Fr => t * state.slope[0].max(state.slope[1]) * WOLFE_DECREASE,
        _ => -t * (state.previous * RHO_1 + t * state.p_squared * RHO_2),
    }
}

/// Where [`decide`] is sure to reject the trial and halve, whatever the gradients are.
#[inline(always)]
pub fn fails_on_values<R: Real>(settings: &Settings, state: &State<R>, value: [R; 2]) -> R::Mask {
    let fails = both!(|i| {
        let change = value[i] - state.value[i];
        let shown = change.abs().gt(state.rounding(settings, i));
        !value[i].is_finite() | (shown & change.ge(required(settings, state, i)))
    });
    (fails[0] | fails[1]) & state.step.ge(2.0 * settings.tiny())
}

/// Does what [`decide`] would do for the starts that [`fails_on_values`].
#[inline(always)]
pub fn halve<R: Real>(state: &mut State<R>, failed: R::Mask) {
    state.step.set(failed, state.step * 0.5);
    state.evaluations = state.evaluations + failed.flag();
}

#[inline(always)]
pub fn decide<R: Real>(settings: &Settings, state: &mut State<R>, report: &Report<R>, fresh: R::Mask) -> Decision<R> {
    let slopes = report.slopes(report.p);
    let changes = both!(|i| state.change(i, report.value[i], slopes[i], state.step, state.rounding(settings, i)));
    let lowered = both!(|i| changes[i].0.lt(required(settings, state, i)));
    let lowered = report.is_finite() & lowered[0] & lowered[1];
    let (passed, retry, hopeless) = match settings.method {
        Method::Fr => wolfe(state, lowered, slopes[0].max(slopes[1])),
        _ => (lowered, state.step * 0.5, state.step.lt(2.0 * settings.tiny())),
    };
    let stepped = passed & !fresh;
    let accepted = stepped | (fresh & report.is_finite());

    let (segment, previous) = (Segment::of(report), fresh.pick(1.0, state.previous));
    let (combination, direction) = if settings.method == Method::Classic {
        let combination = segment.conjugate(report.p, previous).0;
        (combination, Direction::spectral(&combination, report.p, previous))
    } else {
        let v = segment.shortest();
        let mut direction = Direction { g: v.g, theta: previous.constant(1.0), beta: previous.constant(0.0) };
        if settings.method == Method::Fr {
            // Theory gives descent; where rounding does not, the direction restarts.
            direction.beta = v.squared / previous * FR_DAMPING;
            let slopes = direction.slopes(report);
            direction.beta.set(slopes[0].max(slopes[1]).ge(0.0), 0.0);
        }
        (v, direction)
    };
    let slopes = direction.slopes(report);
    let mut first_step = previous.constant(1.0);
    if settings.method == Method::Fr {
        // Expect the same first-order decrease as last time.
        let ratio = state.slope[0].max(state.slope[1]) / slopes[0].max(slopes[1]);
        first_step.set(!fresh, state.step * ratio.clamp(1e-2, 1e2));
        state.trials.set(accepted, 0.0);
        state.bracket = both!(|end| accepted.pick(0.0, state.bracket[end]));
        state.bracket_slope[0].set(accepted, slopes[0].max(slopes[1]));
    }
    state.step = accepted.pick(first_step, retry);
    both!(|i| state.slope[i].set(accepted, slopes[i]));
    state.previous.set(accepted, combination.squared);
    state.p_squared.set(accepted, direction.squared(report));
    if settings.single {
        let norms = [report.norm, report.along.abs() + report.across];
        both!(|i| state.norm[i].set(accepted, norms[i]));
        state.size.set(accepted, report.size);
    }

    state.watch(fresh, accepted, changes[0].1 | changes[1].1, combination.squared);
    let idle = state.idle.gt(200.0 + 2.0 * settings.variables as f64);
    let idle_status = if settings.single { Status::PrecisionLimit } else { Status::Stalled };
    let failure = (hopeless & !accepted).pick(Status::Stalled.code(), idle.pick(idle_status.code(), 0.0));
    let converged = accepted & combination.squared.lt(settings.target().unwrap_or_default());
    let Direction { theta, beta, .. } = direction;
    let command = Command { g: direction.multiples(report), theta, beta, ..Command::filled(theta.constant(0.0)) };
    Decision { command, accepted, stepped, converged, failure }
}

/// One trial of the vector strong Wolfe search: whether it passes, the step to try if not, and
/// whether to give up. `slope` is the larger of the two slopes at the trial.
///
/// At the bracket's low end both objectives have fallen enough and still fall steeply. At its high
/// end one has not fallen enough, or rises steeply. So an acceptable step lies between them.
#[inline(always)]
fn wolfe<R: Real>(state: &mut State<R>, lowered: R::Mask, slope: R) -> (R::Mask, R, R::Mask) {
    let (t, flat) = (state.step, -state.slope[0].max(state.slope[1]) * WOLFE_CURVATURE);
    let short = lowered & slope.lt(-flat);
    let slope = slope.is_finite().pick(slope, 0.0);
    let growth = (t - state.bracket[0]) * (-slope).over(slope - state.bracket_slope[0], 4.0);
    for (end, moves) in [short, !short].into_iter().enumerate() {
        state.bracket[end].set(moves, t);
        state.bracket_slope[end].set(moves, slope);
    }
    let ([low, high], [low_slope, high_slope]) = (state.bracket, state.bracket_slope);
    let secant = high_slope.gt(0.0).pick(low_slope / (low_slope - high_slope), 0.5);
    let within = low + (high - low) * secant.clamp(0.1, 0.9);
    let next = high.gt(0.0).pick(within, t + growth.clamp(t * 0.1, t * 4.0));
    state.trials = state.trials + 1.0;
    (lowered & slope.abs().le(flat), next, state.trials.ge(WOLFE_TRIALS))
}
