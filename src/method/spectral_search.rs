//! The default method's line search: judges one trial, and learns the curvatures from it.

use super::Settings;
use super::exchange::Report;
use super::plane::dot;
use super::real::{Mask, Real, both};
use super::state::State;

const ARMIJO: f64 = 1e-3;
/// The most by which a step or a weight grows at once.
pub const GROWTH: f64 = 10.0;
/// The most by which a step shrinks at once: four halvings.
const SHRINKAGE: f64 = 1.0 / 16.0;
/// Steps after which a problem counts as hard, and a near-exact search pays for itself.
const REFINE_AFTER: f64 = 4.0;
/// The share of the first slope that may remain in such a search.
const REFINE_SLOPE: f64 = 0.1;
/// How many times in one search a step may grow by the most allowed.
const EXTRAPOLATIONS: f64 = 8.0;
/// How much of its slack an objective keeps at each step.
const SLACK_MEMORY: f64 = 0.8;

pub struct Trial<R: Real> {
    pub passed: R::Mask,
    /// The step to try next, if it did not pass.
    pub retry: R,
    /// How far it is from the current point.
    pub length: R,
    /// The change in each objective.
    pub change: [R; 2],
    /// Whether either change showed in the values.
    pub shown: R::Mask,
    /// How far along the line the merit function's minimiser is, by the slopes.
    pub minimiser: R,
}

/// `searching` marks the starts whose trial is a step along a line, rather than a first look.
#[inline(always)]
pub fn judge<R: Real>(settings: &Settings, state: &mut State<R>, report: &Report<R>, searching: R::Mask) -> Trial<R> {
    let (mut t, mut slopes) = (state.step, report.slopes(report.p));
    if settings.bounded {
        t = report.step;
        slopes = both!(|i| slopes[i] + report.held_slope[i]);
    }
    let finite = report.is_finite();
    let length = t * state.p_squared.sqrt();
    let changes = both!(|i| weigh(settings, state, i, report.value[i], slopes[i], t, searching & finite));
    let (change, shown) = (both!(|i| changes[i].0), changes[0].1 | changes[1].1);

    let (first, last) = (dot(state.multiplier, state.slope), dot(state.multiplier, slopes));
    let merit_falls = dot(state.multiplier, change).le(t * first * ARMIJO);
    let within_slack = both!(|i| {
        let slope_error = state.norm[i] * length * (8.0 * settings.epsilon());
        change[i].le(state.slack[i] + t * state.slope[i] * ARMIJO + slope_error)
    });
    let acceptable = finite & merit_falls & within_slack[0] & within_slack[1];

    // As multiples of t: the merit's minimiser, and the longest steps that the slack allows.
    let secant = (-first).over(last - first, 1.0 / settings.epsilon());
    let allowed = both!(|i| {
        let (fall, slack) = (-t * state.slope[i], state.slack[i]);
        let bend = change[i] + fall;
        let half = fall.max(0.0) / bend * 0.5;
        bend.gt(0.0).pick((half + (half * half + slack / bend).sqrt()) * 0.8, GROWTH)
    });
    let parabola = (-t * first * 0.5).over(dot(state.multiplier, change) - t * first, GROWTH);
    let allowed = allowed[0].min(allowed[1]);
    let shorter = finite.pick(parabola.min(allowed).clamp(SHRINKAGE, 0.5), 0.25);
    let better = secant.min(allowed).min(GROWTH);

    let cut_short = t.lt(state.step) & better.gt(1.0);
    let may_refine = state.iterations.ge(REFINE_AFTER) & (state.refined + state.snapping).eq(0.0);
    let refines = acceptable & may_refine & !cut_short & (better - 1.0).abs().gt(REFINE_SLOPE);
    // A plain overshoot goes straight to the minimiser, and needs no second guess.
    let aimed = finite & parabola.gt(SHRINKAGE) & (parabola - secant).abs().lt(secant * REFINE_SLOPE);
    // A guess that the cap on growth held back may be followed by another.
    let held_back = better.ge(GROWTH) & state.trials.lt(EXTRAPOLATIONS);
    state.refined.set((refines & !held_back) | (aimed & !acceptable), 1.0);
    state.contradicted.set(acceptable & shown, 0.0);
    state.contradicted.set(!finite, 1.0);

    learn_curvatures(state, report, slopes, t, searching);
    Trial {
        passed: acceptable & !refines,
        retry: t * refines.pick(better, shorter),
        length,
        change,
        shown,
        minimiser: length * finite.pick(secant, 1.0),
    }
}

/// The change in objective `i`, and whether the values showed it.
#[inline(always)]
fn weigh<R: Real>(
    settings: &Settings,
    state: &mut State<R>,
    i: usize,
    value: R,
    slope: R,
    t: R,
    valid: R::Mask,
) -> (R, R::Mask) {
    // A rise along a line that slopes steadily down is noise if a shorter step does not shrink
    // it. If it does shrink, the gradient is wrong.
    let (rise, last) = (value - state.value[i], state.last_change[i]);
    let steady = (slope - state.slope[i]).abs().lt(-state.slope[i] * 0.25);
    let strange = valid & steady & rise.gt(state.rounding(settings, i).max(state.noise[i]));
    let noisy = strange & last.gt(0.0) & rise.ge(last * 0.9) & rise.le(last * 4.0);
    state.noise[i].set(noisy, rise * 4.0);
    state.contradicted.set(strange & last.gt(rise * 1.5), 1.0);
    state.last_change[i] = strange.pick(rise, 0.0);
    state.change(i, value, slope, t, state.rounding(settings, i).max(state.noise[i]))
}

/// Sets each `reach` to the inverse of the objective's curvature along the step (Barzilai and
/// Borwein). Where that is not positive, the change in the gradient's norm stands in.
#[inline(always)]
fn learn_curvatures<R: Real>(state: &mut State<R>, report: &Report<R>, slopes: [R; 2], t: R, searching: R::Mask) {
    let (norms, p_length) = (report.norms(), state.p_squared.sqrt());
    let reach = both!(|i| {
        let turn = (slopes[i] - state.slope[i]) / p_length;
        let turn = turn.gt(0.0).pick(turn, (-turn).max((norms[i] - state.norm[i]).abs()));
        let most = (state.reach[i] * GROWTH).max((t * p_length).over(norms[i], 0.0));
        let least = state.reach[i] * t.min(1.0) * (SHRINKAGE * SHRINKAGE);
        let estimate = (t * p_length).over(turn, most).clamp(least, most);
        report.is_finite().pick(estimate, state.reach[i] * 0.25)
    });
    both!(|i| state.reach[i].set(searching & p_length.gt(0.0), reach[i]));
}

/// The slack after an accepted step.
#[inline(always)]
pub fn next_slack<R: Real>(slack: R, change: R) -> R {
    ((slack - change) * SLACK_MEMORY).max(0.0)
}
