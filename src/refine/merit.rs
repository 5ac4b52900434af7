//! What a step must lower: the weighted sum, plus a penalty for leaving the reference line. That is the
//! augmented Lagrangian of the Pascoletti-Serafini subproblem, with the weights as its multipliers.

use super::point::Point;
use super::settings::merit::{HEADROOM, HEADROOM_STEPS, LINE_PENALTY};
use super::subproblem::Scalarization;
use crate::vector::{dot, mix};

pub struct Merit {
    pub ranges: [f64; 2],
    pub scalarization: Scalarization,
    slack: f64,
    least_weight: f64,
    /// The part of the imbalance that lies within the slack, and so does not count.
    tolerated: f64,
    least_excess: f64,
}

impl Merit {
    pub fn new(
        scalarization: Scalarization,
        ranges: [f64; 2],
        slack: f64,
        least_weight: f64,
    ) -> Self {
        Self {
            ranges,
            scalarization,
            slack,
            least_weight,
            tolerated: 0.0,
            least_excess: f64::INFINITY,
        }
    }

    /// Begins again at `point`, whose values cannot be compared with earlier ones.
    pub fn restart(&mut self, point: &Point) {
        if let Scalarization::OwnReference = self.scalarization {
            self.scalarization = Scalarization::Reference(point.value);
        }
        self.least_excess = f64::INFINITY;
    }

    /// The change from `value` to `point` in each objective, in ranges.
    pub fn changes(&self, value: [f64; 2], point: &Point) -> [f64; 2] {
        [0, 1].map(|i| (point.value[i] - value[i]) / self.ranges[i])
    }

    /// Each objective's excess over the reference point; `None` if the weights are fixed.
    fn excesses(&self, point: &Point) -> Option<[f64; 2]> {
        let Scalarization::Reference(reference) = self.scalarization else {
            return None;
        };
        Some(self.changes(reference, point))
    }

    /// Moves to `point`. Returns its imbalance: the first excess less the second, or zero if that is
    /// within the slack. `None` if the weights are fixed.
    pub fn move_to(&mut self, point: &Point) -> Option<f64> {
        let [first, second] = self.excesses(point)?;
        self.least_excess = self.least_excess.min(first.max(second));
        let imbalance = first - second;
        self.tolerated = if imbalance.abs() <= self.slack {
            imbalance
        } else {
            0.0
        };
        Some(imbalance - self.tolerated)
    }

    pub fn penalty_parameter(weights: [f64; 2]) -> f64 {
        LINE_PENALTY * weights[0].min(weights[1])
    }

    /// The penalty at `point`, and the whole merit's slope there along `step`.
    pub fn at(&self, point: &Point, weights: [f64; 2], step: &[f64]) -> (f64, f64) {
        let imbalance = self
            .excesses(point)
            .map_or(0.0, |[first, second]| first - second - self.tolerated);
        let rho = Self::penalty_parameter(weights);
        // The penalty shifts weight to the objective that lags, until the other has the least.
        let room = weights.map(|weight| (weight - self.least_weight).max(0.0));
        let shift = (rho * imbalance).max(-room[0]).min(room[1]);
        let penalty = shift * imbalance - shift * shift / (2.0 * rho);
        let slopes = point.both().map(|gradient| dot(gradient, step));
        (
            penalty,
            mix([weights[0] + shift, weights[1] - shift], slopes),
        )
    }

    /// The merit changes with the weights, so only a ceiling on the excess keeps the steps from cycling.
    pub fn is_above_ceiling(&self, point: &Point, iterations: u32) -> bool {
        let ceiling = self.least_excess + HEADROOM / f64::from(1 + iterations / HEADROOM_STEPS);
        self.excesses(point)
            .is_some_and(|[first, second]| first.max(second) > ceiling)
    }
}
