//! Step 1: accepts the trial, or chooses another step along the same line.

use super::convergence;
use super::trial::{GROWTH, SHRINKAGE, Trial, Verdict};
use crate::method::Settings;
use crate::method::criteria::{ARMIJO, RETREAT};
use crate::method::exchange::Report;
use crate::method::plane::dot;
use crate::method::real::{Mask, Real, both};
use crate::method::state::{Change, State};

/// The rounding error of a slope, in units in the last place of the gradient's norm.
const SLOPE_ULPS: f64 = 8.0;
/// A retry aims at this share of the longest step that the slack allows, so that it passes.
const SLACK_MARGIN: f64 = 0.8;
/// A rejected step is at least halved.
const HALVING: f64 = 0.5;
/// Steps after which a problem counts as hard, and a near-exact search pays for itself.
const REFINE_AFTER: f64 = 4.0;
/// The share of the first slope that may remain in such a search.
const REFINE_SLOPE: f64 = 0.1;
/// How many times in one search a step may grow by the most allowed.
const EXTRAPOLATIONS: f64 = 8.0;
/// Trials after which a search is abandoned: more halvings than an f64 has bits.
const MOST_TRIALS: f64 = 60.0;
/// It is also abandoned at a step of this share of the rounding of x, which cannot move x.
const SHORTEST_STEP: f64 = 1e-3;
/// A line slopes steadily if its slope changes by less than this share over the step.
const STEADY_SLOPE: f64 = 0.25;
/// A rise is noise if a shorter step leaves it above this share of what it was...
const NOISE_PERSISTS: f64 = 0.9;
/// ...and within this multiple, which is also the margin that the estimate of noise gets.
const NOISE_SPREAD: f64 = 4.0;
/// A rise is real, and so the gradient wrong, if a shorter step shrinks it by this factor.
const RISE_SHRINKS: f64 = 1.5;

/// The merit function along the line: the λ-weighted sum of the objectives.
struct Merit<R> {
    first_slope: R,
    change: R,
    /// Its minimiser by the slopes at both ends, as a multiple of the step.
    secant: R,
    /// The same, by the first slope and the change.
    parabola: R,
}

/// Judges the trial. Where it is not accepted, `state.step` becomes the step to try next.
#[inline(always)]
pub fn judge<R: Real>(
    settings: &Settings,
    state: &mut State<R>,
    report: &Report<R>,
    fresh: R::Mask,
) -> (Trial<R>, Verdict<R>) {
    let searching = state.step.gt(0.0);
    let trial = measure(settings, state, report, searching);
    let merit = merit_along(settings, state, &trial);
    let acceptable = is_acceptable(settings, state, &trial, &merit);
    let (refines, retry) = next_guess(state, &trial, &merit, acceptable);
    state.contradicted.set(acceptable & trial.shown, 0.0);
    state.contradicted.set(!trial.finite, 1.0);

    let minimiser = trial.length * trial.finite.pick(merit.secant, 1.0);
    let settled = searching & convergence::is_settled(settings, state, &trial, minimiser);
    let stepped = searching & acceptable & !refines & !settled;
    let accepted = stepped | (!searching & trial.finite);

    state.trials = accepted.pick(0.0, state.trials + 1.0);
    let abandoned = searching & !accepted & is_exhausted(settings, state, trial.length);
    state.step = abandoned.pick(0.0, retry);
    (
        trial,
        Verdict {
            fresh,
            searching,
            settled,
            accepted,
            stepped,
            abandoned,
        },
    )
}

#[inline(always)]
fn measure<R: Real>(
    settings: &Settings,
    state: &mut State<R>,
    report: &Report<R>,
    searching: R::Mask,
) -> Trial<R> {
    let mut step = state.step;
    let mut slopes = report.slopes(report.p);
    if settings.bounded {
        step = report.step;
        slopes = both!(|i| slopes[i] + report.held_slope[i]);
    }
    let finite = report.is_finite();
    let changes: [Change<R>; 2] = both!(|i| {
        watch_for_noise(
            settings,
            state,
            i,
            report.value[i],
            slopes[i],
            searching & finite,
        );
        let noise = state.rounding(settings, i).max(state.noise[i]);
        state.change(i, report.value[i], slopes[i], step, noise)
    });
    let norms = report.norms();
    Trial {
        step,
        length: step * state.p_squared.sqrt(),
        slopes,
        norms,
        opposition: report.along.lt(0.0).pick(report.across / norms[1], 1.0),
        change: both!(|i| changes[i].amount),
        shown: changes[0].shown | changes[1].shown,
        finite,
    }
}

/// A rise along a line that slopes steadily down is noise if a shorter step does not shrink it.
/// If it does shrink, the gradient is wrong.
#[inline(always)]
fn watch_for_noise<R: Real>(
    settings: &Settings,
    state: &mut State<R>,
    i: usize,
    value: R,
    slope: R,
    valid: R::Mask,
) {
    let rise = value - state.value[i];
    let last_rise = state.last_change[i];
    let steady = (slope - state.slope[i])
        .abs()
        .lt(-state.slope[i] * STEADY_SLOPE);
    let strange = valid & steady & rise.gt(state.rounding(settings, i).max(state.noise[i]));
    let persists = rise.ge(last_rise * NOISE_PERSISTS) & rise.le(last_rise * NOISE_SPREAD);
    state.noise[i].set(strange & last_rise.gt(0.0) & persists, rise * NOISE_SPREAD);
    state
        .contradicted
        .set(strange & last_rise.gt(rise * RISE_SHRINKS), 1.0);
    state.last_change[i] = strange.pick(rise, 0.0);
}

#[inline(always)]
fn merit_along<R: Real>(settings: &Settings, state: &State<R>, trial: &Trial<R>) -> Merit<R> {
    let first_slope = dot(state.multiplier, state.slope);
    let last_slope = dot(state.multiplier, trial.slopes);
    let change = dot(state.multiplier, trial.change);
    let bend = change - trial.step * first_slope;
    Merit {
        first_slope,
        change,
        secant: (-first_slope).over(last_slope - first_slope, 1.0 / settings.epsilon()),
        parabola: (-trial.step * first_slope * 0.5).over(bend, GROWTH),
    }
}

/// Armijo's test on the merit function, with neither objective rising by more than its slack.
#[inline(always)]
fn is_acceptable<R: Real>(
    settings: &Settings,
    state: &State<R>,
    trial: &Trial<R>,
    merit: &Merit<R>,
) -> R::Mask {
    let merit_falls = merit.change.le(trial.step * merit.first_slope * ARMIJO);
    let within_slack = both!(|i| {
        let slope_error = state.norm[i] * trial.length * (SLOPE_ULPS * settings.epsilon());
        let required = trial.step * state.slope[i] * ARMIJO;
        trial.change[i].le(state.slack[i] + required + slope_error)
    });
    trial.finite & merit_falls & within_slack[0] & within_slack[1]
}

/// The longest step that both objectives' slack allows, as a multiple of the trial's.
#[inline(always)]
fn longest_allowed<R: Real>(state: &State<R>, trial: &Trial<R>) -> R {
    let allowed = both!(|i| {
        // Where the parabola through the trial rises to the slack.
        let fall = -trial.step * state.slope[i];
        let bend = trial.change[i] + fall;
        let vertex = fall.max(0.0) / bend * 0.5;
        let root = vertex + (vertex * vertex + state.slack[i] / bend).sqrt();
        bend.gt(0.0).pick(root * SLACK_MARGIN, GROWTH)
    });
    allowed[0].min(allowed[1])
}

/// Whether an acceptable trial is set aside for a better guess, and the step to try next.
#[inline(always)]
fn next_guess<R: Real>(
    state: &mut State<R>,
    trial: &Trial<R>,
    merit: &Merit<R>,
    acceptable: R::Mask,
) -> (R::Mask, R) {
    let allowed = longest_allowed(state, trial);
    let interpolated = merit.parabola.min(allowed).clamp(SHRINKAGE, HALVING);
    let shorter = trial.finite.pick(interpolated, RETREAT);
    let better = merit.secant.min(allowed).min(GROWTH);

    let cut_short = trial.step.lt(state.step) & better.gt(1.0);
    let may_refine = state.iterations.ge(REFINE_AFTER) & (state.refined + state.snapping).eq(0.0);
    let is_off = (better - 1.0).abs().gt(REFINE_SLOPE);
    let refines = acceptable & may_refine & !cut_short & is_off;

    // A plain overshoot goes straight to the minimiser, and needs no second guess.
    let guesses_agree = (merit.parabola - merit.secant)
        .abs()
        .lt(merit.secant * REFINE_SLOPE);
    let aimed = trial.finite & merit.parabola.gt(SHRINKAGE) & guesses_agree;
    // A guess that the cap on growth held back may be followed by another.
    let held_back = better.ge(GROWTH) & state.trials.lt(EXTRAPOLATIONS);
    state
        .refined
        .set((refines & !held_back) | (aimed & !acceptable), 1.0);

    (refines, trial.step * refines.pick(better, shorter))
}

#[inline(always)]
fn is_exhausted<R: Real>(settings: &Settings, state: &State<R>, length: R) -> R::Mask {
    let shortest = (state.size * (SHORTEST_STEP * settings.epsilon())).max(settings.tiny());
    length.lt(shortest) | state.trials.gt(MOST_TRIALS)
}
