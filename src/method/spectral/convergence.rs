//! Step 4: the tests of Pareto criticality.

use super::trial::{Trial, Verdict};
use crate::method::Settings;
use crate::method::criteria::ANGLE;
use crate::method::exchange::Report;
use crate::method::plane::Segment;
use crate::method::real::{Mask, Real, both};
use crate::method::state::State;

/// Without units, a point is critical when the gradients oppose to within `ANGLE`, or this in f32...
const ANGLE_IN_F32: f64 = 2e-5;
/// ...or when a probe shows that the steepest descent ends within this distance, in widths.
const DISTANCE: f64 = 1e-9;
/// The length of a probe, in those distances. A kink turns the slope over any length, so a probe
/// much longer than the distance tells it from a minimum.
pub const PROBE: f64 = 1024.0;
/// Any trial of about that length serves, since the distance may change while a probe is out.
const SHORTEST_PROBE: f64 = PROBE / 4.0;
const LONGEST_PROBE: f64 = PROBE * 8.0;
/// Idle steps after which rounding has doubled the distance. It then grows with their square.
const IDLE_DOUBLING: f64 = 4.0;
/// The most that rounding may widen the distance to.
const COARSEST_DISTANCE: f64 = 2e-5;
/// Both tests tighten on a front that seems shorter than this many widths. The range of one
/// variable may then be far too wide, which hides the slopes along the others.
const USUAL_EXTENT: f64 = 2e-3;
/// They tighten by no more than this, which the arithmetic can still resolve.
const STRICTEST: f64 = 1e-5;
const STRICTEST_IN_F32: f64 = 1e-2;
/// Idle steps after which the tighter tests count as out of reach.
const STRICT_PATIENCE: f64 = 8.0;

/// Whether the start has converged, at the trial point or at the one before.
#[inline(always)]
pub fn test<R: Real>(
    settings: &Settings,
    state: &State<R>,
    report: &Report<R>,
    trial: &Trial<R>,
    verdict: &Verdict<R>,
) -> R::Mask {
    let mut critical = is_critical(settings, state, report, trial);
    if settings.bounded {
        // A variable that is about to land on its bound has not finished.
        critical = critical & report.snap_squared.eq(0.0);
    }
    verdict.settled | (verdict.accepted & critical)
}

/// The distance under which points count as the same. It widens while rounding hides progress.
#[inline(always)]
pub fn resolution<R: Real>(settings: &Settings, state: &State<R>) -> R {
    let diagonal = (settings.variables as f64).sqrt();
    let strictness = strictness(settings, state);
    let usual = state.size * settings.epsilon() + DISTANCE * diagonal;
    let finest = usual * strictness * strictness;
    let widening = state.idle * state.idle * (1.0 / (IDLE_DOUBLING * IDLE_DOUBLING)) + 1.0;
    (finest * widening).min(COARSEST_DISTANCE * diagonal)
}

/// Whether the trial proves the current point critical, which the angle cannot do at the front's
/// ends, where one gradient vanishes. The merit function is least at the distance `minimiser`.
#[inline(always)]
pub fn is_settled<R: Real>(
    settings: &Settings,
    state: &State<R>,
    trial: &Trial<R>,
    minimiser: R,
) -> R::Mask {
    let distance = resolution(settings, state);
    let is_steepest = state.cycle.eq(0.0) & state.snapping.eq(0.0) & trial.finite;
    let is_probe =
        trial.length.ge(distance * SHORTEST_PROBE) & trial.length.le(distance * LONGEST_PROBE);
    let ends_here = is_probe & minimiser.le(distance);
    // An objective without any slope is at its minimum if the other's descent raises it.
    let raised = both!(|i| state.norm[i].lt(settings.tiny()) & trial.change[i].gt(0.0));
    let settled = is_steepest & (ends_here | raised[0] | raised[1]);
    settled.only_if(settings.tolerance.is_none())
}

/// Whether the gradients at the trial point prove it critical.
#[inline(always)]
fn is_critical<R: Real>(
    settings: &Settings,
    state: &State<R>,
    report: &Report<R>,
    trial: &Trial<R>,
) -> R::Mask {
    if let Some(tolerance) = settings.target() {
        return meets(tolerance, settings, report);
    }
    let angle = if settings.single { ANGLE_IN_F32 } else { ANGLE };
    let oppose = (trial.opposition / strictness(settings, state)).le(angle);
    let both_vanish = trial.norms[0].max(trial.norms[1]).lt(settings.tiny());
    oppose | both_vanish
}

/// The paper's test, in the problem's own units.
#[inline(always)]
fn meets<R: Real>(tolerance: f64, settings: &Settings, report: &Report<R>) -> R::Mask {
    match settings.common_width {
        Some(width) if !settings.needs_residual() => {
            let scale = report.norm.constant(1.0 / (width * tolerance.sqrt()));
            Segment::weighted(report, [scale; 2])
                .shortest()
                .squared
                .lt(1.0)
        }
        _ => report.residual.lt(tolerance.sqrt()),
    }
}

/// What the tests without units are tightened by: 1 or less.
#[inline(always)]
fn strictness<R: Real>(settings: &Settings, state: &State<R>) -> R {
    let strictest = if settings.single {
        STRICTEST_IN_F32
    } else {
        STRICTEST
    };
    let wanted = (state.extent * (1.0 / USUAL_EXTENT)).clamp(strictest, 1.0);
    state.idle.lt(STRICT_PATIENCE).pick(wanted, 1.0)
}
