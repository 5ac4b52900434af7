//! When a descent has come to rest, and whether that is because it has converged.

use super::direction::Bearing;
use super::point::mix;
use super::setup::Precision;

/// The gradients must oppose to within this angle, in f64 and in f32.
const ANGLE: [f64; 2] = [2e-6, 2e-4];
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

fn by(precision: Precision, [double, single]: [f64; 2]) -> f64 {
    precision.either(double, single)
}

/// Whether the gradients prove the point critical.
pub fn is_critical(bearing: &Bearing, shares: [f64; 2], precision: Precision) -> bool {
    let angle = if bearing.one_sided { COARSE_ANGLE } else { ANGLE };
    // Where one variable is far steeper than the front's span suggests, it would hide the others.
    let reference = mix(shares, bearing.norms).min(4.0 * shares[0].min(shares[1]));
    bearing.residual <= by(precision, angle) * reference
}

/// Whether a point from which no progress can be made is critical, rather than stuck on a kink.
pub fn is_nearly_critical(bearing: &Bearing, shares: [f64; 2], precision: Precision) -> bool {
    let longest = bearing.norms[0].max(bearing.norms[1]).max(1.0);
    bearing.residual <= by(precision, COARSE_ANGLE) * mix(shares, bearing.norms)
        || bearing.residual <= by(precision, VANISHED) * longest
}

/// Watches one descent to rest for progress.
pub struct Progress {
    record: f64,
    gain: f64,
    idle: u32,
}

impl Progress {
    pub fn new() -> Self {
        Self { record: f64::INFINITY, gain: 0.0, idle: 0 }
    }

    /// Notes an accepted step that lowered the merit by `gain`, which rounding blurs by `noise`.
    pub fn step(&mut self, gain: f64, noise: f64) {
        self.gain += gain;
        self.idle += 1;
        if self.gain > CLEAR_GAIN * noise {
            self.gain = 0.0;
            self.idle = 0;
        }
    }

    /// Notes the bearing at a new point. Returns whether to give up.
    pub fn has_ended(&mut self, bearing: &Bearing, precision: Precision) -> bool {
        let negligible =
            bearing.length <= by(precision, NEGLIGIBLE_STEP) && bearing.promise <= by(precision, NEGLIGIBLE_GAIN);
        if negligible {
            self.idle += NEGLIGIBLE_IDLENESS;
        } else if bearing.residual < RECORD * self.record {
            self.record = bearing.residual;
            self.idle = 0;
        }
        self.idle >= PATIENCE
    }
}
