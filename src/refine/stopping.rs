//! When a quasi-Newton iteration ends, and whether that is because it has converged.

use super::context::Context;
use super::direction::Stationarity;
use super::point::Point;
use super::settings::stopping::*;
use super::subproblem::{Incumbent, Pruned};
use crate::evaluate::Precision;
use crate::method::Status;
use crate::method::criteria::{HORIZON, meets_tolerance};
use crate::problem::Domain;
use crate::vector::mix;

/// Whether the gradients prove a point critical, whatever the units.
pub fn is_critical(stationarity: &Stationarity, weights: [f64; 2], context: &Context) -> bool {
    let lesser = weights[0].min(weights[1]);
    let angles = if stationarity.is_one_sided && !context.is_strict {
        COARSE_ANGLE
    } else {
        ANGLE
    };
    let mut angle = context.precision.pick(angles);
    if !context.is_strict
        && context.terms.is_empty()
        && stationarity.predicted_decrease <= SMOOTH_DECREASE * lesser
    {
        angle = angle.max(SMOOTH_ANGLE);
    }
    let reference = mix(weights, stationarity.norms).min(STEEPEST_REFERENCE * lesser);
    stationarity.residual <= angle * reference
}

/// Whether a point meets the user's tolerance; `None` if there is none.
pub fn is_within_tolerance(point: &Point, ranges: [f64; 2], context: &Context) -> Option<bool> {
    let tolerance = context.tolerance?;
    Some(meets_tolerance(
        context.domain,
        point.x,
        point.gradients,
        ranges,
        tolerance,
    ))
}

/// The status of a point from which no progress can be made. It may be critical as far as rounding shows,
/// or stuck on a kink.
pub fn status_without_progress(
    stationarity: &Stationarity,
    weights: [f64; 2],
    precision: Precision,
    is_within_tolerance: Option<bool>,
) -> Status {
    let Stationarity {
        residual, norms, ..
    } = *stationarity;
    let is_critical = residual <= precision.pick(COARSE_ANGLE) * mix(weights, norms)
        || residual <= precision.pick(VANISHED) * norms[0].max(norms[1]).max(1.0);
    match is_within_tolerance {
        _ if !is_critical => Status::Stalled,
        Some(false) => Status::PrecisionLimit,
        _ => Status::Converged,
    }
}

/// Watches the steps on one function.
pub struct Progress {
    /// Since the last clear one.
    decrease: f64,
    last_decrease: Option<f64>,
    idle_steps: u32,
}

impl Progress {
    pub const NONE: Self = Self {
        decrease: 0.0,
        last_decrease: None,
        idle_steps: 0,
    };

    /// Notes an accepted step that lowered the merit by `decrease`, of which `noise` may be rounding.
    pub fn step(&mut self, decrease: f64, noise: f64) {
        self.last_decrease = Some(decrease);
        self.decrease += decrease;
        self.idle_steps += 1;
        if self.decrease > CLEAR_DECREASE * noise {
            self.decrease = 0.0;
            self.idle_steps = 0;
        }
    }

    /// Whether an objective, or a variable that has no bound on that side, is running off to infinity.
    pub fn has_diverged(&self, domain: &Domain, point: &Point, ranges: [f64; 2]) -> bool {
        let x = &*point.x;
        let is_far = |j: usize| x[j].abs() > HORIZON * domain.width[j] && domain.is_open(j, x[j]);
        // Far outside the start ranges, large values are no sign of a pole, and a bound may lie ahead.
        let awaits_a_bound = |j: usize| {
            (x[j] - domain.start_low[j]).abs() > 2.0 * domain.width[j] && !domain.is_open(j, x[j])
        };
        let is_low =
            |i: usize| point.value[i] < -HORIZON * ranges[i] && !(0..x.len()).any(awaits_a_bound);
        self.last_decrease.is_some_and(|decrease| {
            (decrease > HORIZON && (0..2).any(is_low)) || (0..x.len()).any(is_far)
        })
    }

    /// Notes a new point. Returns whether to give up.
    pub fn has_stagnated(&mut self, stationarity: &Stationarity, precision: Precision) -> bool {
        let is_negligible = stationarity.step_length <= precision.pick(NEGLIGIBLE_STEP)
            && stationarity.predicted_decrease <= precision.pick(NEGLIGIBLE_DECREASE);
        if is_negligible {
            self.idle_steps += NEGLIGIBLE_IDLENESS;
        }
        self.idle_steps >= IDLE_STEPS
    }
}

/// Ends a subproblem once it is sure not to beat its incumbent.
pub struct CutOff {
    pub incumbent: Incumbent,
    /// How near to the incumbent counts as its basin, in widths.
    radius: f64,
}

impl CutOff {
    pub fn new(domain: &Domain, incumbent: Incumbent, start: &[f64]) -> Self {
        Self {
            radius: SAME_BASIN * domain.distance(start, &incumbent.x),
            incumbent,
        }
    }

    /// `lag` is how far the weighted sum at `x` is above the incumbent's.
    pub fn test(
        &self,
        domain: &Domain,
        x: &[f64],
        lag: f64,
        stationarity: &Stationarity,
        progress: &Progress,
    ) -> Option<Pruned> {
        if lag <= 0.0 {
            return None;
        }
        if domain.distance(x, &self.incumbent.x) < self.radius {
            return Some(Pruned::SameBasin);
        }
        let by_steps =
            REMAINING_STEPS * stationarity.predicted_decrease.max(progress.last_decrease?);
        let by_slope = stationarity.residual.powi(2) / (2.0 * LEAST_CURVATURE);
        (lag > by_steps.max(by_slope)).then_some(Pruned::WorseBasin)
    }
}
