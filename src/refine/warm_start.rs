//! What solving a subproblem has taught, for its neighbours to begin with.

use super::hessian::SharedMatrix;
use super::scales::Scales;
use super::settings::multipliers::{DISTURBANCE, FIRST_PENALTY, LEAST_RESCALING};
use crate::evaluate::{Set, Terms};

/// All of it belongs to one weighted sum of the objectives.
#[derive(Clone, Default)]
pub struct WarmStart {
    /// The weight of each objective, in its own units.
    pub(super) weights: [f64; 2],
    /// The diagonal of the inverse Hessian; empty if it is not known.
    pub(super) diagonal: Vec<f64>,
    pub(super) matrix: Option<SharedMatrix>,
    /// The terms' multipliers, the lengths of their groups' gradients, and a penalty for each term.
    pub(super) duals: Vec<f64>,
}

impl WarmStart {
    /// For a subproblem that has no neighbours.
    pub fn cold(terms: &Terms, scales: &Scales, ranges: [f64; 2]) -> Self {
        let mut duals = vec![0.0; terms.elements];
        duals.extend(&scales.lengths);
        duals.resize(duals.len() + terms.list.len(), FIRST_PENALTY);
        Self {
            weights: [0, 1].map(|i| 0.5 / scales.objectives[i].max(ranges[i])),
            duals,
            ..Self::default()
        }
    }

    /// With another solver's weights, and its multipliers for the constraints.
    pub(super) fn with_multipliers(
        mut self,
        terms: &Terms,
        weights: [f64; 2],
        multipliers: &[f64],
    ) -> Self {
        self.weights = weights;
        let elements = terms.constraints().flat_map(|term| term.elements.clone());
        elements
            .zip(multipliers)
            .for_each(|(element, &own)| self.duals[element] = own);
        self
    }

    /// The weight of each objective, in its own units.
    pub fn weights(&self) -> [f64; 2] {
        self.weights
    }

    /// For those weights, the multiplier of each value of each constraint, with the length of its gradient.
    pub fn multipliers<'a>(&'a self, terms: &'a Terms) -> impl Iterator<Item = (f64, f64)> + 'a {
        let each = terms.constraints().flat_map(|term| term.each());
        each.map(|(element, group)| (self.duals[element], self.duals[terms.elements + group]))
    }

    /// Moves the constraints' multipliers, each by another share, and with a `sign` of -1 the opposite way. Those
    /// that are unique come back.
    pub fn disturb(&mut self, terms: &Terms, sign: f64) {
        /// Its multiples are as far apart as any numbers can be.
        const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;
        for term in terms.constraints() {
            let Set::Interval(least, _) = term.set else {
                continue;
            };
            for (element, group) in term.each() {
                let size =
                    self.duals[element].abs() + DISTURBANCE / self.duals[terms.elements + group];
                let share = (GOLDEN_RATIO * element as f64).fract() - 0.5;
                let share = sign * (share + 0.5f64.copysign(share));
                let moved = self.duals[element] + DISTURBANCE * size * share;
                self.duals[element] = moved.max(least);
            }
        }
    }

    /// λ and 1 - λ, for objectives measured in these ranges.
    pub fn weights_in(&self, ranges: [f64; 2]) -> [f64; 2] {
        let factor = self.factor(ranges);
        [0, 1].map(|i| self.weights[i] * ranges[i] * factor)
    }

    /// Whether it was made for ranges so different that its penalties would mislead.
    pub(super) fn is_out_of_scale(&self, ranges: [f64; 2]) -> bool {
        self.factor(ranges) < LEAST_RESCALING
    }

    /// What the weighted sum must be multiplied by for those to add up to one.
    pub(super) fn factor(&self, ranges: [f64; 2]) -> f64 {
        1.0 / (self.weights[0] * ranges[0] + self.weights[1] * ranges[1])
    }

    pub(super) fn normalise(&mut self, ranges: [f64; 2], terms: &Terms) {
        let factor = self.factor(ranges);
        self.weights = self.weights.map(|weight| weight * factor);
        self.diagonal
            .iter_mut()
            .for_each(|inverse| *inverse /= factor);
        self.matrix
            .iter_mut()
            .for_each(|matrix| matrix.factor /= factor);
        for (index, term) in terms
            .list
            .iter()
            .enumerate()
            .filter(|(_, term)| term.is_constraint)
        {
            self.duals[term.elements.clone()]
                .iter_mut()
                .for_each(|y| *y *= factor);
            self.duals[terms.elements + terms.groups + index] *= factor;
        }
    }

    /// The warm start at a place between others. `parts` have coefficients that add up to one, and may
    /// be negative. What does not vary smoothly along a front is taken from the one with the largest.
    pub fn blend<'a>(
        parts: impl Iterator<Item = (f64, &'a Self)> + Clone,
        ranges: [f64; 2],
        terms: &Terms,
    ) -> Self {
        let nearest = parts.clone().max_by(|a, b| a.0.total_cmp(&b.0));
        let mut blend = nearest.expect("there is a part").1.clone();
        blend.normalise(ranges, terms);
        let weights = [0, 1].map(|i| {
            let each = |(part, own): (f64, &Self)| part * own.weights[i] * own.factor(ranges);
            parts.clone().map(each).sum::<f64>()
        });
        if weights.iter().all(|&weight| weight > 0.0) {
            blend.weights = weights;
        }
        for term in &terms.list {
            let multipliers = &mut blend.duals[term.elements.clone()];
            multipliers.fill(0.0);
            for (part, own) in parts.clone() {
                let factor = if term.is_constraint {
                    own.factor(ranges)
                } else {
                    1.0
                };
                for (sum, y) in multipliers
                    .iter_mut()
                    .zip(&own.duals[term.elements.clone()])
                {
                    *sum += part * factor * y;
                }
            }
            if let Set::Interval(low, high) = term.set {
                multipliers.iter_mut().for_each(|y| *y = y.clamp(low, high));
            }
        }
        blend
    }

    /// What the constraints' terms add to the weighted sum, at a point where they have these `values`.
    pub fn penalty(&self, terms: &Terms, ranges: [f64; 2], values: &[f64]) -> f64 {
        let mut values = values.iter();
        let mut sum = 0.0;
        for (index, term) in terms
            .list
            .iter()
            .enumerate()
            .filter(|(_, term)| term.is_constraint)
        {
            let Set::Interval(least, _) = term.set else {
                continue;
            };
            let penalty = self.duals[terms.elements + terms.groups + index];
            for ((element, group), &value) in term.each().zip(&mut values) {
                let y = self.duals[element];
                let rho = penalty / self.duals[terms.elements + group].powi(2);
                let v = (y + rho * value).clamp(least, f64::INFINITY);
                sum += (v * v - y * y) / (2.0 * rho);
            }
        }
        sum * self.factor(ranges)
    }

    /// The same for a starting point far from here, where the curvatures may be others.
    pub fn without_hessian(&self) -> Self {
        Self {
            weights: self.weights,
            duals: self.duals.clone(),
            ..Self::default()
        }
    }
}
