//! The paper's three methods: SFRCG as printed, and its baselines SD and FR.

mod armijo;
mod wolfe;

pub use armijo::{fails_on_values, halve};

use super::exchange::{Command, Report};
use super::plane::{Combination, Direction, Segment};
use super::real::{Mask, Real, both};
use super::state::{Change, Decision, State};
use super::{Method, Settings, Status};
use wolfe::Search;

/// What the paper's FR multiplies β by; its proof needs less than 1.
const FR_DAMPING: f64 = 0.98;
/// A start is given this many idle steps, plus so many for each variable. Halving alone makes slow
/// progress, so these methods get more than the default one.
const PATIENCE: f64 = 200.0;
const PATIENCE_PER_VARIABLE: f64 = 2.0;

/// What follows from a trial.
struct Verdict<R: Real> {
    search: Search<R>,
    /// The trial point becomes the current one...
    accepted: R::Mask,
    /// ...and that counts as a step.
    stepped: R::Mask,
    /// Whether either objective's change showed in the values.
    shown: R::Mask,
}

/// One round. `fresh` marks the starts that have just had their first evaluation.
#[inline(always)]
pub fn decide<R: Real>(
    settings: &Settings,
    state: &mut State<R>,
    report: &Report<R>,
    fresh: R::Mask,
) -> Decision<R> {
    let verdict = judge(settings, state, report, fresh);
    update_estimates(settings, state, report, verdict.accepted);
    let (command, criticality) = turn(settings, state, report, &verdict, fresh);
    let converged = verdict.accepted & criticality.lt(settings.target().unwrap_or_default());
    let failure = test_for_failure(settings, state, &verdict, criticality, fresh);
    Decision {
        command,
        accepted: verdict.accepted,
        stepped: verdict.stepped,
        converged,
        failure,
    }
}

#[inline(always)]
fn judge<R: Real>(
    settings: &Settings,
    state: &mut State<R>,
    report: &Report<R>,
    fresh: R::Mask,
) -> Verdict<R> {
    let slopes = report.slopes(report.p);
    let changes: [Change<R>; 2] = both!(|i| {
        let noise = state.rounding(settings, i);
        state.change(i, report.value[i], slopes[i], state.step, noise)
    });
    let fell = both!(|i| changes[i].amount.lt(armijo::required(settings, state, i)));
    let lowered = report.is_finite() & fell[0] & fell[1];
    let search = if settings.method == Method::Fr {
        wolfe::judge(state, lowered, slopes[0].max(slopes[1]))
    } else {
        Search {
            passed: lowered,
            retry: state.step * 0.5,
            hopeless: state.step.lt(armijo::shortest_step(settings)),
        }
    };
    let stepped = search.passed & !fresh;
    Verdict {
        search,
        accepted: stepped | (fresh & report.is_finite()),
        stepped,
        shown: changes[0].shown | changes[1].shown,
    }
}

/// These methods estimate only the rounding of F, and only in f32.
#[inline(always)]
fn update_estimates<R: Real>(
    settings: &Settings,
    state: &mut State<R>,
    report: &Report<R>,
    accepted: R::Mask,
) {
    if settings.single {
        let norms = [report.norm, report.along.abs() + report.across];
        both!(|i| state.norm[i].set(accepted, norms[i]));
        state.size.set(accepted, report.size);
    }
}

/// Returns the command, and the squared length of the combination behind its direction.
#[inline(always)]
fn turn<R: Real>(
    settings: &Settings,
    state: &mut State<R>,
    report: &Report<R>,
    verdict: &Verdict<R>,
    fresh: R::Mask,
) -> (Command<R>, R) {
    let accepted = verdict.accepted;
    let previous = fresh.pick(1.0, state.previous);
    let (combination, direction) = choose_direction(settings.method, report, previous);
    let slopes = direction.slopes(report);
    let first_step = if settings.method == Method::Fr {
        wolfe::begin(state, slopes[0].max(slopes[1]), accepted, fresh)
    } else {
        previous.constant(1.0)
    };
    state.step = accepted.pick(first_step, verdict.search.retry);
    both!(|i| state.slope[i].set(accepted, slopes[i]));
    state.previous.set(accepted, combination.squared);
    state.p_squared.set(accepted, direction.squared(report));
    (direction.command(report), combination.squared)
}

/// `previous` is the squared length of the last combination.
#[inline(always)]
fn choose_direction<R: Real>(
    method: Method,
    report: &Report<R>,
    previous: R,
) -> (Combination<R>, Direction<R>) {
    let segment = Segment::of(report);
    if method == Method::Classic {
        let (conjugate, _) = segment.conjugate(report.p, previous);
        return (
            conjugate,
            Direction::spectral(&conjugate, report.p, previous),
        );
    }
    let steepest = segment.shortest();
    let mut direction = Direction {
        g: steepest.g,
        theta: previous.constant(1.0),
        beta: previous.constant(0.0),
    };
    if method == Method::Fr {
        direction.beta = steepest.squared / previous * FR_DAMPING;
        // Theory gives descent; where rounding does not, the direction restarts.
        let slopes = direction.slopes(report);
        direction.beta.set(slopes[0].max(slopes[1]).ge(0.0), 0.0);
    }
    (steepest, direction)
}

/// The code of the status to give up with, or 0.
#[inline(always)]
fn test_for_failure<R: Real>(
    settings: &Settings,
    state: &mut State<R>,
    verdict: &Verdict<R>,
    criticality: R,
    fresh: R::Mask,
) -> R {
    state.watch(fresh, verdict.accepted, verdict.shown, criticality);
    let patience = PATIENCE + PATIENCE_PER_VARIABLE * settings.variables as f64;
    let idle_status = if settings.single {
        Status::PrecisionLimit
    } else {
        Status::Stalled
    };
    let failure = state.idle.gt(patience).pick(idle_status.code(), 0.0);
    let search_failed = verdict.search.hopeless & !verdict.accepted;
    search_failed.pick(Status::Stalled.code(), failure)
}
