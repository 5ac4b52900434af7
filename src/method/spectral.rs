//! The default method: SFRCG on gradients divided by their curvatures. See `docs/method.md`.

use super::exchange::{Command, Report};
use super::plane::{Direction, Segment, dot};
use super::real::{Mask, Real, both};
use super::spectral_search::{GROWTH, Trial, judge, next_slack};
use super::state::{Decision, State};
use super::{Settings, Status};

/// Without units, a point is critical when the gradients oppose to within this angle...
const ANGLE: f64 = 2e-6;
const ANGLE_IN_F32: f64 = 2e-5;
/// ...or when a probe shows that the steepest descent ends within this distance, in widths.
const DISTANCE: f64 = 1e-9;
/// The length of a probe, in those distances. A kink turns the slope over any length, so a probe
/// much longer than the distance tells it from a minimum.
const PROBE: f64 = 1024.0;
/// The most that rounding may widen the distance to.
const COARSEST_DISTANCE: f64 = 2e-5;
/// Both tests tighten on a front that seems shorter than this many widths. The range of one
/// variable may then be far too wide, which hides the slopes along the others.
const USUAL_EXTENT: f64 = 2e-3;
/// Idle steps after which the tighter tests count as out of reach.
const STRICT_PATIENCE: f64 = 8.0;
/// Widths from the origin at which a start has diverged.
const HORIZON: f64 = 1e15;

#[inline(always)]
pub fn decide<R: Real>(settings: &Settings, state: &mut State<R>, report: &Report<R>, fresh: R::Mask) -> Decision<R> {
    let searching = state.step.gt(0.0);
    let distance = resolution(settings, state);
    let trial = judge(settings, state, report, searching);
    let settled = searching & is_settled(settings, state, report, &trial, distance);
    let stepped = searching & trial.passed & !settled;
    let accepted = stepped | (!searching & report.is_finite());
    // A search that shrinks to nothing starts again from the current point, with a restart.
    let shortest = (state.size * (1e-3 * settings.epsilon())).max(settings.tiny());
    state.trials = accepted.pick(0.0, state.trials + 1.0);
    let failed = searching & !accepted & (trial.length.lt(shortest) | state.trials.gt(60.0));

    let norms = report.norms();
    prepare_reach(settings, state, report, norms, fresh);
    let extent = (state.reach[0] * norms[0]).max(state.reach[1] * norms[1]);
    state.extent = fresh.pick(1.0, (stepped & extent.gt(0.0)).pick(extent.min(state.extent), state.extent));
    state.slack =
        both!(|i| stepped.pick(next_slack(state.slack[i], trial.change[i]), searching.pick(state.slack[i], 0.0)));
    both!(|i| state.noise[i].set(fresh, 0.0));
    state.contradicted.set(fresh, 0.0);
    both!(|i| state.norm[i].set(accepted, norms[i]));
    state.size.set(accepted, report.size);
    state.step = failed.pick(0.0, trial.retry);
    let longest = searching.pick(trial.length * GROWTH, settings.first_reach());
    let command = turn(settings, state, report, accepted, searching, longest);

    let opposition = report.along.lt(0.0).pick(report.across / norms[1], 1.0);
    let critical = is_critical(settings, report, norms, opposition / strictness(settings, state));
    let patience = 40.0 + 2.0 * settings.variables as f64;
    state.watch(fresh, accepted, searching & trial.shown, opposition * norms[0] * norms[1].min(1.0 / settings.tiny()));
    state.idle = state.idle + failed.flag() * (patience / 3.0);
    let rounded =
        if settings.single { state.contradicted.eq(0.0) } else { state.contradicted.eq(0.0) & opposition.lt(1e-3) };
    let cause = rounded.pick(Status::PrecisionLimit.code(), Status::Stalled.code());
    let mut failure = (state.idle.gt(patience) | !(searching | accepted)).pick(cause, 0.0);
    if let Some(limit) = settings.lingering_limit {
        let has_halved = fresh | state.best.lt(state.milestone * 0.5);
        state.milestone.set(has_halved, state.best);
        state.lingering = has_halved.pick(0.0, state.lingering + accepted.flag());
        failure.set(state.lingering.gt(limit), Status::Stalled.code());
    }
    failure.set(accepted & report.size.gt(HORIZON), Status::Diverged.code());
    Decision { command, accepted, stepped, converged: settled | (accepted & critical), failure }
}

/// What the tests without units are tightened by: 1 or less.
#[inline(always)]
fn strictness<R: Real>(settings: &Settings, state: &State<R>) -> R {
    let least = if settings.single { 1e-2 } else { 1e-5 };
    state.idle.lt(STRICT_PATIENCE).pick((state.extent * (1.0 / USUAL_EXTENT)).clamp(least, 1.0), 1.0)
}

/// The distance under which points count as the same. It widens while rounding hides progress.
#[inline(always)]
fn resolution<R: Real>(settings: &Settings, state: &State<R>) -> R {
    let root = (settings.variables as f64).sqrt();
    let strictness = strictness(settings, state);
    let finest = (state.size * settings.epsilon() + DISTANCE * root) * strictness * strictness;
    (finest * (state.idle * state.idle * (1.0 / 16.0) + 1.0)).min(COARSEST_DISTANCE * root)
}

/// Whether the gradients at the trial point prove it critical.
#[inline(always)]
fn is_critical<R: Real>(settings: &Settings, report: &Report<R>, norms: [R; 2], opposition: R) -> R::Mask {
    let critical = match (settings.target(), settings.common_width) {
        (Some(tolerance), Some(width)) if !settings.needs_residual() => {
            let one = opposition.constant(1.0 / (width * tolerance.sqrt()));
            Segment::weighted(report, [one; 2]).shortest().squared.lt(1.0)
        }
        (Some(tolerance), _) => report.residual.lt(tolerance.sqrt()),
        (None, _) => {
            let angle = if settings.single { ANGLE_IN_F32 } else { ANGLE };
            opposition.le(angle) | norms[0].max(norms[1]).lt(settings.tiny())
        }
    };
    if settings.bounded { critical & report.snap_squared.eq(0.0) } else { critical }
}

/// Whether the trial proves the current point critical, which the angle cannot do at the front's
/// ends, where one gradient vanishes.
#[inline(always)]
fn is_settled<R: Real>(
    settings: &Settings,
    state: &State<R>,
    report: &Report<R>,
    trial: &Trial<R>,
    distance: R,
) -> R::Mask {
    let steepest = state.cycle.eq(0.0) & state.snapping.eq(0.0) & report.is_finite();
    let is_probe = trial.length.ge(distance * (PROBE / 4.0)) & trial.length.le(distance * (PROBE * 8.0));
    // An objective without any slope is at its minimum if the other's descent raises it.
    let raised = both!(|i| state.norm[i].lt(settings.tiny()) & trial.change[i].gt(0.0));
    let settled = steepest & ((is_probe & trial.minimiser.le(distance)) | raised[0] | raised[1]);
    if settings.tolerance.is_some() { settled & !settled } else { settled }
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
    state.reach = both!(|i| {
        let sloped = report.is_finite() & norms[i].ge(settings.tiny());
        let initial = match settings.bounded {
            true => report.reach[i],
            false => sloped.pick(norms[i].constant(first) / norms[i], 1.0),
        };
        let reach = fresh.pick(initial, state.reach[i]);
        let most = (report.size + 10.0 * first) * 100.0 / norms[i];
        sloped.pick(reach.min(most), reach).clamp(settings.tiny(), 1.0 / settings.tiny())
    });
}

/// Chooses the next direction and its first step, for the starts that `accepted` their trial.
#[inline(always)]
fn turn<R: Real>(
    settings: &Settings,
    state: &mut State<R>,
    report: &Report<R>,
    accepted: R::Mask,
    searching: R::Mask,
    longest: R,
) -> Command<R> {
    let zero = longest.constant(0.0);
    let flat = both!(|i| state.norm[i].lt(settings.tiny()));
    let (mut snaps, mut lands, mut disturbed) = (zero.gt(0.0), zero.gt(0.0), !searching | flat[0] | flat[1]);
    if settings.bounded {
        lands = report.snap_squared.gt(0.0);
        snaps = lands | report.released.gt(0.0);
        disturbed = disturbed | snaps | (report.changed + state.snapping).gt(0.0);
    }

    // The steepest direction. With a snap, it must keep the weights that the engine chose it by.
    let reach = both!(|i| snaps.pick(report.reach[i], state.reach[i]));
    let segment = Segment::weighted(report, reach);
    let pull = reach[0] * report.snap_slope[0] - reach[1] * report.snap_slope[1];
    // Where one objective is flat, the other descends alone: the end is then not merely weakly optimal.
    let far = 1.0 / settings.tiny();
    let position = (flat[0] & !lands).pick(-far, (flat[1] & !lands).pick(far, pull.over(segment.length, 0.0)));
    let steepest = segment.at(position);
    let distance = resolution(settings, state);
    let mut probes = steepest.squared.lt(distance * distance) & !lands;
    if settings.tolerance.is_some() {
        probes = probes & !probes;
    }

    let (conjugate, convex) = Segment::weighted(report, state.weight).conjugate(report.p, state.previous);
    let repeats = dot(conjugate.g, report.previous).abs().ge(conjugate.squared);
    let stale = state.cycle.ge(30.0 + 20.0 * settings.variables as f64);
    let restarts = disturbed | probes | !convex | repeats | stale;
    let bent = Direction::spectral(&conjugate, report.p, state.previous);
    let direction = Direction {
        g: both!(|k| restarts.pick(steepest.g[k], bent.g[k])),
        theta: restarts.pick(1.0, bent.theta),
        beta: restarts.pick(0.0, bent.beta),
    };
    let weight = both!(|i| restarts.pick(reach[i], state.weight[i]));
    let multiplier = both!(|i| restarts.pick(steepest.shares[i], conjugate.shares[i]) * weight[i]);
    let squared = restarts.pick(steepest.squared, conjugate.squared);
    let p_squared = direction.squared(report) + report.snap_squared;
    let slopes = direction.slopes(report);

    let curvature = multiplier[0] / state.reach[0] + multiplier[1] / state.reach[1];
    let inverse_length = zero.constant(1.0).over(p_squared.sqrt(), 1.0);
    let predicted = squared.over(curvature * p_squared, 1.0).min(longest.max(distance) * inverse_length);
    let step = probes.pick(distance * PROBE * inverse_length, snaps.pick(1.0, predicted));

    state.step.set(accepted, step.clamp(settings.tiny(), far));
    both!(|i| state.slope[i].set(accepted, slopes[i] + report.snap_slope[i]));
    both!(|i| state.weight[i].set(accepted, weight[i]));
    both!(|i| state.multiplier[i].set(accepted, multiplier[i]));
    both!(|i| state.last_change[i].set(accepted, 0.0));
    state.previous.set(accepted, squared);
    state.p_squared.set(accepted, p_squared);
    state.cycle.set(accepted, restarts.pick(0.0, state.cycle + 1.0));
    state.refined.set(accepted, 0.0);
    state.snapping.set(accepted, (snaps & (lands | !probes)).flag());
    let Direction { theta, beta, .. } = direction;
    Command {
        accept: zero,
        step: zero,
        g: direction.multiples(report),
        theta,
        beta,
        reach: state.reach,
        snap: snaps.flag(),
    }
}
