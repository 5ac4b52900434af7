//! Step 3: chooses λ, the next direction and its first step, where the trial was accepted.

use super::convergence::{PROBE, resolution};
use super::trial::{GROWTH, Trial, Verdict};
use crate::method::Settings;
use crate::method::exchange::{Command, Report};
use crate::method::plane::{Combination, Direction, Segment, dot};
use crate::method::real::{Mask, Real, both};
use crate::method::state::State;

/// A cycle of conjugate steps restarts after this many steps, plus so many for each variable. In
/// theory n would do, but rounding makes ill-conditioned problems need far more.
const CYCLE_STEPS: f64 = 30.0;
const CYCLE_STEPS_PER_VARIABLE: f64 = 20.0;

/// What the bounds do to the next direction.
struct Contact<R: Real> {
    /// Some variables are about to land on a bound.
    lands: R::Mask,
    /// Some land or leave, so the direction includes the snap.
    snaps: R::Mask,
    /// The free variables are not those of the last direction.
    changed: R::Mask,
}

/// A direction, with the combination of the gradients that it is built from.
struct Heading<R> {
    direction: Direction<R>,
    /// What each gradient is multiplied by.
    weight: [R; 2],
    /// λ and 1 - λ, each times its weight.
    multiplier: [R; 2],
    /// The squared length of the combination.
    squared: R,
}

#[inline(always)]
pub fn turn<R: Real>(
    settings: &Settings,
    state: &mut State<R>,
    report: &Report<R>,
    trial: &Trial<R>,
    verdict: &Verdict<R>,
) -> Command<R> {
    let contact = contact(settings, state, report);
    let flat = both!(|i| state.norm[i].lt(settings.tiny()));
    let distance = resolution(settings, state);

    // With a snap, the steepest direction must keep the weights that the engine chose it by.
    let reach = both!(|i| contact.snaps.pick(report.reach[i], state.reach[i]));
    let steepest = steepest(settings, report, reach, flat, contact.lands);
    let is_negligible = steepest.squared.lt(distance * distance);
    let probes = (is_negligible & !contact.lands).only_if(settings.tolerance.is_none());

    let (conjugate, convex) =
        Segment::weighted(report, state.weight).conjugate(report.p, state.previous);
    let disturbed = !verdict.searching | flat[0] | flat[1] | contact.changed;
    let restarts = disturbed | probes | !convex | has_jammed(settings, state, report, &conjugate);
    let heading = choose_heading(state, report, restarts, (&steepest, reach), &conjugate);

    let p_squared = heading.direction.squared(report) + report.snap_squared;
    let inverse_length = p_squared.sqrt().inverse_or(1.0);
    let longest = verdict
        .searching
        .pick(trial.length * GROWTH, settings.first_reach());
    let predicted =
        predicted_step(state, &heading, p_squared).min(longest.max(distance) * inverse_length);
    let step = probes.pick(
        distance * PROBE * inverse_length,
        contact.snaps.pick(1.0, predicted),
    );

    let accepted = verdict.accepted;
    begin_search(state, report, &heading, accepted);
    state
        .step
        .set(accepted, step.clamp(settings.tiny(), settings.huge()));
    state.p_squared.set(accepted, p_squared);
    state
        .cycle
        .set(accepted, restarts.pick(0.0, state.cycle + 1.0));
    state
        .snapping
        .set(accepted, (contact.snaps & (contact.lands | !probes)).flag());
    Command {
        reach: state.reach,
        snap: contact.snaps.flag(),
        ..heading.direction.command(report)
    }
}

#[inline(always)]
fn contact<R: Real>(settings: &Settings, state: &State<R>, report: &Report<R>) -> Contact<R> {
    if !settings.bounded {
        let never = state.step.never();
        return Contact {
            lands: never,
            snaps: never,
            changed: never,
        };
    }
    let lands = report.snap_squared.gt(0.0);
    let snaps = lands | report.released.gt(0.0);
    let changed = snaps | (report.changed + state.snapping).gt(0.0);
    Contact {
        lands,
        snaps,
        changed,
    }
}

/// The combination behind the steepest common descent, with these weights.
#[inline(always)]
fn steepest<R: Real>(
    settings: &Settings,
    report: &Report<R>,
    reach: [R; 2],
    flat: [R::Mask; 2],
    lands: R::Mask,
) -> Combination<R> {
    let segment = Segment::weighted(report, reach);
    let pull = reach[0] * report.snap_slope[0] - reach[1] * report.snap_slope[1];
    let mut position = pull.over(segment.length, 0.0);
    // Where one objective is flat, the other descends alone: the end is then not merely weakly
    // optimal.
    position = (flat[1] & !lands).pick(settings.huge(), position);
    position = (flat[0] & !lands).pick(-settings.huge(), position);
    segment.at(position)
}

/// Whether the cycle has stopped paying: Fletcher-Reeves does not recover by itself.
#[inline(always)]
fn has_jammed<R: Real>(
    settings: &Settings,
    state: &State<R>,
    report: &Report<R>,
    conjugate: &Combination<R>,
) -> R::Mask {
    let repeats = dot(conjugate.g, report.previous)
        .abs()
        .ge(conjugate.squared);
    let longest_cycle = CYCLE_STEPS + CYCLE_STEPS_PER_VARIABLE * settings.variables as f64;
    repeats | state.cycle.ge(longest_cycle)
}

/// The steepest direction, with its new weights, where the cycle `restarts`; else the spectral one.
#[inline(always)]
fn choose_heading<R: Real>(
    state: &State<R>,
    report: &Report<R>,
    restarts: R::Mask,
    (steepest, reach): (&Combination<R>, [R; 2]),
    conjugate: &Combination<R>,
) -> Heading<R> {
    let spectral = Direction::spectral(conjugate, report.p, state.previous);
    let weight = both!(|i| restarts.pick(reach[i], state.weight[i]));
    let shares = both!(|i| restarts.pick(steepest.shares[i], conjugate.shares[i]));
    Heading {
        direction: Direction {
            g: both!(|k| restarts.pick(steepest.g[k], spectral.g[k])),
            theta: restarts.pick(1.0, spectral.theta),
            beta: restarts.pick(0.0, spectral.beta),
        },
        weight,
        multiplier: both!(|i| shares[i] * weight[i]),
        squared: restarts.pick(steepest.squared, conjugate.squared),
    }
}

/// The merit function's minimiser along the direction, by the estimated curvatures.
#[inline(always)]
fn predicted_step<R: Real>(state: &State<R>, heading: &Heading<R>, p_squared: R) -> R {
    let curvatures = both!(|i| heading.multiplier[i] / state.reach[i]);
    heading
        .squared
        .over((curvatures[0] + curvatures[1]) * p_squared, 1.0)
}

/// Records what the next line search is judged against.
#[inline(always)]
fn begin_search<R: Real>(
    state: &mut State<R>,
    report: &Report<R>,
    heading: &Heading<R>,
    accepted: R::Mask,
) {
    let slopes = heading.direction.slopes(report);
    both!(|i| state.slope[i].set(accepted, slopes[i] + report.snap_slope[i]));
    both!(|i| state.weight[i].set(accepted, heading.weight[i]));
    both!(|i| state.multiplier[i].set(accepted, heading.multiplier[i]));
    both!(|i| state.last_change[i].set(accepted, 0.0));
    state.previous.set(accepted, heading.squared);
    state.refined.set(accepted, 0.0);
}
