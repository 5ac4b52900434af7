//! What an aimed descent lowers: the Lagrangian, plus a penalty for leaving its diagonal.

use super::point::{Point, dot, mix};
use super::seed::Aim;

/// How steeply leaving the diagonal is penalised, as a multiple of the lesser share.
const STIFFNESS: f64 = 10.0;
/// A step may raise the larger excess by this many scales above its record at first. The allowance
/// shrinks with every so many steps.
const HEADROOM: f64 = 0.1;
const HEADROOM_STEPS: u32 = 8;

pub struct Merit {
    pub scale: [f64; 2],
    aim: Aim,
    slack: f64,
    /// The part of the imbalance that lies within the slack, and so does not count.
    tolerated: f64,
    least_excess: f64,
}

impl Merit {
    pub fn new(aim: Aim, scale: [f64; 2], slack: f64) -> Self {
        Self {
            scale,
            aim,
            slack,
            tolerated: 0.0,
            least_excess: f64::INFINITY,
        }
    }

    /// Begins again at `point`, whose values cannot be compared with earlier ones.
    pub fn restart(&mut self, point: &Point) {
        if let Aim::Here = self.aim {
            self.aim = Aim::Through(point.value);
        }
        self.least_excess = f64::INFINITY;
    }

    /// The change from `value` to `point` in each objective, in scales.
    pub fn changes(&self, value: [f64; 2], point: &Point) -> [f64; 2] {
        [0, 1].map(|i| (point.value[i] - value[i]) / self.scale[i])
    }

    /// Each objective's excess over the target; `None` if the shares are fixed.
    fn excesses(&self, point: &Point) -> Option<[f64; 2]> {
        let Aim::Through(target) = self.aim else {
            return None;
        };
        Some(self.changes(target, point))
    }

    /// Moves to `point`. Returns the first excess less the second, or zero if that is within the slack
    /// or under `least_slack`; `None` if the shares are fixed.
    pub fn stand_at(&mut self, point: &Point, least_slack: f64) -> Option<f64> {
        let [first, second] = self.excesses(point)?;
        self.least_excess = self.least_excess.min(first.max(second));
        let imbalance = first - second;
        self.tolerated = if imbalance.abs() <= self.slack.max(least_slack) {
            imbalance
        } else {
            0.0
        };
        Some(imbalance - self.tolerated)
    }

    pub fn stiffness(shares: [f64; 2]) -> f64 {
        STIFFNESS * shares[0].min(shares[1])
    }

    /// The penalty at `point`, and the whole merit's slope there along `step`.
    pub fn at(&self, point: &Point, shares: [f64; 2], step: &[f64]) -> (f64, f64) {
        let imbalance = self
            .excesses(point)
            .map_or(0.0, |[first, second]| first - second - self.tolerated);
        let stiffness = Self::stiffness(shares);
        // The penalty shifts weight to the objective that lags, until that has it all.
        let pull = (stiffness * imbalance).max(-shares[0]).min(shares[1]);
        let penalty = pull * imbalance - pull * pull / (2.0 * stiffness);
        let slopes = point
            .gradients
            .each_ref()
            .map(|gradient| dot(gradient, step));
        (penalty, mix([shares[0] + pull, shares[1] - pull], slopes))
    }

    /// The merit changes with λ, so only a ceiling on the excess keeps a descent from cycling.
    pub fn is_above_ceiling(&self, point: &Point, iterations: u32) -> bool {
        let ceiling = self.least_excess + HEADROOM / f64::from(1 + iterations / HEADROOM_STEPS);
        self.excesses(point)
            .is_some_and(|[first, second]| first.max(second) > ceiling)
    }
}
