//! When a descent has come to rest, and whether that is because it has converged.

use super::direction::Bearing;
use super::point::mix;
use super::seed::{Concession, Rival};
use super::setup::{Precision, Setup};
use crate::problem::Domain;

/// The gradients must oppose to within this angle, in f64 and in f32.
const ANGLE: [f64; 2] = [2e-6, 2e-4];
/// On a smooth problem this angle will do, if a step also promises less than this times the lesser share.
/// Multipliers would magnify the difference.
const SMOOTH_ANGLE: f64 = 2e-4;
const SMOOTH_PROMISE: f64 = 2e-9;
/// The angle that will do once no further progress can be made, or towards an end of the front.
const COARSE_ANGLE: [f64; 2] = [1e-3, 3e-2];
/// At an end one gradient vanishes; it has done so when it is this small beside the other.
const VANISHED: [f64; 2] = [1e-6, 1e-3];
/// A step under this many widths, which promises less than this many scales, changes nothing.
const NEGLIGIBLE_STEP: [f64; 2] = [1e-11, 1e-7];
const NEGLIGIBLE_GAIN: [f64; 2] = [1e-16, 1e-8];
/// Steps without progress after which a descent is at rest. A negligible one counts for several.
const PATIENCE: u32 = 16;
const NEGLIGIBLE_IDLENESS: u32 = 4;
/// It is progress when the residual falls to this share of its record...
const RECORD: f64 = 0.8;
/// ...or the merit falls by this many times its rounding.
const CLEAR_GAIN: f64 = 100.0;
/// Widths or scales at which a descent has diverged.
const HORIZON: f64 = 1e15;
/// The residual is judged against the gradients, but at most against this many times the lesser share.
/// A variable far steeper than the front's span suggests would otherwise hide the others.
const STEEPEST_REFERENCE: f64 = 4.0;
/// A descent cannot catch its rival when this many times its last gains would not be enough, nor would
/// a parabola of this curvature, in scales and widths.
const PROSPECT: f64 = 300.0;
const FLATTEST: f64 = 1e-3;
/// It has come home to its rival within this share of the distance at which it began.
const HOMECOMING: f64 = 0.05;

/// Whether the gradients prove the point critical.
pub fn is_critical(bearing: &Bearing, shares: [f64; 2], setup: &Setup) -> bool {
    let lesser = shares[0].min(shares[1]);
    let mut angle = setup.precision.either(if bearing.one_sided {
        COARSE_ANGLE
    } else {
        ANGLE
    });
    if setup.terms.is_none() && bearing.promise <= SMOOTH_PROMISE * lesser {
        angle = angle.max(SMOOTH_ANGLE);
    }
    let reference = mix(shares, bearing.norms).min(STEEPEST_REFERENCE * lesser);
    bearing.residual <= angle * reference
}

/// Whether a point from which no progress can be made is critical, rather than stuck on a kink.
pub fn is_nearly_critical(bearing: &Bearing, shares: [f64; 2], precision: Precision) -> bool {
    let longest = bearing.norms[0].max(bearing.norms[1]).max(1.0);
    bearing.residual <= precision.either(COARSE_ANGLE) * mix(shares, bearing.norms)
        || bearing.residual <= precision.either(VANISHED) * longest
}

/// Watches one descent to rest for progress.
pub struct Progress {
    record: f64,
    gain: f64,
    last_gain: Option<f64>,
    idle: u32,
}

impl Progress {
    pub fn new() -> Self {
        Self {
            record: f64::INFINITY,
            gain: 0.0,
            last_gain: None,
            idle: 0,
        }
    }

    /// Notes an accepted step that lowered the merit by `gain`, which rounding blurs by `noise`.
    pub fn step(&mut self, gain: f64, noise: f64) {
        self.last_gain = Some(gain);
        self.gain += gain;
        self.idle += 1;
        if self.gain > CLEAR_GAIN * noise {
            self.gain = 0.0;
            self.idle = 0;
        }
    }

    pub fn has_diverged(&self, domain: &Domain, x: &[f64]) -> bool {
        let is_far = |(x, &width): (&f64, &f64)| (width > 0.0) & (x.abs() > HORIZON * width);
        self.last_gain
            .is_some_and(|gain| gain > HORIZON || x.iter().zip(&domain.width).any(is_far))
    }

    /// Notes the bearing at a new point. Returns whether to give up.
    pub fn has_ended(&mut self, bearing: &Bearing, precision: Precision) -> bool {
        let negligible = bearing.length <= precision.either(NEGLIGIBLE_STEP)
            && bearing.promise <= precision.either(NEGLIGIBLE_GAIN);
        if negligible {
            self.idle += NEGLIGIBLE_IDLENESS;
        } else if bearing.residual < RECORD * self.record {
            self.record = bearing.residual;
            self.idle = 0;
        }
        self.idle >= PATIENCE
    }
}

/// A descent against a rival, which is not finished once it is sure to lose.
pub struct Contest {
    pub rival: Rival,
    /// How near to the rival counts as its valley, in widths.
    home: f64,
}

impl Contest {
    pub fn new(setup: &Setup, rival: Rival, seed: &[f64]) -> Self {
        Self {
            home: HOMECOMING * setup.domain.distance(seed, &rival.x),
            rival,
        }
    }

    /// `lag` is how far the Lagrangian at `x` is above the rival's.
    pub fn concession(
        &self,
        setup: &Setup,
        x: &[f64],
        lag: f64,
        bearing: &Bearing,
        progress: &Progress,
    ) -> Option<Concession> {
        if lag <= 0.0 {
            return None;
        }
        if setup.domain.distance(x, &self.rival.x) < self.home {
            return Some(Concession::SameValley);
        }
        let by_steps = PROSPECT * bearing.promise.max(progress.last_gain?);
        let by_slope = bearing.residual.powi(2) / (2.0 * FLATTEST);
        (lag > by_steps.max(by_slope)).then_some(Concession::WorseValley)
    }
}
