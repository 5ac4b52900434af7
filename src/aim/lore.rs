//! What a descent has learnt, for seeds beside it to begin with.

use super::metric::Curvatures;
use crate::relax::{Set, Terms};

/// All of it belongs to one weighted sum of the objectives, the Lagrangian.
#[derive(Clone, Default)]
pub struct Lore {
    /// The weight of each objective, in its own units.
    pub(super) weights: [f64; 2],
    pub(super) curvatures: Curvatures,
    /// In the layout of the settings: the multipliers, and for each rate the length of the gradient
    /// of its argument.
    pub(super) multipliers: Vec<f64>,
    /// For each term, how steeply it penalises a move of one width.
    pub(super) stiffness: Vec<f64>,
}

impl Lore {
    /// λ and 1 - λ for objectives in these scales.
    pub fn shares(&self, scale: [f64; 2]) -> [f64; 2] {
        let factor = self.factor(scale);
        [0, 1].map(|i| self.weights[i] * scale[i] * factor)
    }

    fn factor(&self, scale: [f64; 2]) -> f64 {
        1.0 / (self.weights[0] * scale[0] + self.weights[1] * scale[1])
    }

    /// Multiplies the Lagrangian so that the shares for `scale` add up to one.
    pub(super) fn rescale(&mut self, scale: [f64; 2], terms: Option<&Terms>) {
        let factor = self.factor(scale);
        self.weights = self.weights.map(|weight| weight * factor);
        self.curvatures.lengthen(1.0 / factor);
        for (term, stiffness) in terms
            .iter()
            .flat_map(|terms| &terms.list)
            .zip(&mut self.stiffness)
        {
            if term.constraint.is_some() {
                *stiffness *= factor;
                self.multipliers[term.multipliers()]
                    .iter_mut()
                    .for_each(|y| *y *= factor);
            }
        }
    }

    /// The lore at a place between others. `parts` have weights that add up to one, and may be
    /// negative. What does not vary smoothly along a front is taken from the weightiest.
    pub fn blend(parts: &[(f64, &Self)], scale: [f64; 2], terms: Option<&Terms>) -> Self {
        let weightiest = parts
            .iter()
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .expect("there is a part");
        let mut blend = weightiest.1.clone();
        blend.rescale(scale, terms);
        let weights = [0, 1].map(|i| {
            parts
                .iter()
                .map(|(part, lore)| part * lore.shares(scale)[i] / scale[i])
                .sum::<f64>()
        });
        if weights.iter().all(|&weight| weight > 0.0) {
            blend.weights = weights;
        }
        for term in terms.iter().flat_map(|terms| &terms.list) {
            let own = &mut blend.multipliers[term.multipliers()];
            own.fill(0.0);
            for (part, lore) in parts {
                let factor = if term.constraint.is_some() {
                    part * lore.factor(scale)
                } else {
                    *part
                };
                own.iter_mut()
                    .zip(&lore.multipliers[term.multipliers()])
                    .for_each(|(own, y)| *own += factor * y);
            }
            if let Set::Interval(low, high) = term.set {
                own.iter_mut().for_each(|y| *y = y.clamp(low, high));
            }
        }
        blend
    }

    /// The same for a seed far from here, where the curvatures may be others.
    pub fn without_curvatures(&self) -> Self {
        Self {
            weights: self.weights,
            curvatures: Curvatures::default(),
            multipliers: self.multipliers.clone(),
            stiffness: self.stiffness.clone(),
        }
    }
}
