//! λ-selection and the quasi-Newton direction, with an active set for the bounds.
//!
//! The direction is `-H (λ g1 + (1 - λ) g2)`, with the λ at which a full step reaches the reference
//! line, to first order. If no λ from 0 to 1 does, one objective descends alone.

use super::hessian::Hessian;
use super::point::Point;
use super::settings::step::{ACTIVE_SET_PASSES, OVERSHOOT};
use crate::evaluate::split;
use crate::problem::Domain;
use crate::vector::{add_multiple, dot, mix};

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Free,
    /// On a bound, which the gradient pushes against.
    Held,
    /// On a bound, which the direction would cross. It stays there for this step.
    Barred,
}

/// What the gradients say of a point. Lengths are in ranges for each width, without what bounds hold.
#[derive(Clone, Copy, Default)]
pub struct Stationarity {
    /// The length of the weighted sum of the gradients.
    pub residual: f64,
    /// The length of each gradient.
    pub norms: [f64; 2],
    pub predicted_decrease: f64,
    /// The direction's largest element, in widths.
    pub step_length: f64,
    /// Whether λ is fixed, or at an end of its range because the reference line is out of reach.
    pub is_one_sided: bool,
}

pub struct Direction<'a> {
    /// λ and 1 - λ, each accurate even when it is tiny.
    pub weights: [f64; 2],
    least_weight: f64,
    pub vector: &'a mut [f64],
    roles: Vec<Role>,
    /// 1 for a free variable, and otherwise 0.
    free: &'a mut [f64],
    /// `H (g1 - g2)`
    across: &'a mut [f64],
}

impl<'a> Direction<'a> {
    pub const VECTORS: usize = 3;

    pub fn new(room: &mut &'a mut [f64], variables: usize, least_weight: f64) -> Self {
        Self {
            weights: [0.5; 2],
            least_weight,
            vector: split(room, variables),
            roles: vec![Role::Free; variables],
            free: split(room, variables),
            across: split(room, variables),
        }
    }

    /// `imbalance` is the first excess less the second, or `None` to keep the weights as they are.
    pub fn choose(
        &mut self,
        point: &Point,
        domain: &Domain,
        hessian: &mut Hessian,
        imbalance: Option<f64>,
    ) -> Stationarity {
        for (j, &x) in point.x.iter().enumerate() {
            let is_held = domain.blocks(j, x, -self.slope(point, j)) || domain.width[j] == 0.0;
            self.roles[j] = if is_held { Role::Held } else { Role::Free };
        }
        let mut is_one_sided = self.solve(point, hessian, imbalance);
        for _ in 0..ACTIVE_SET_PASSES {
            if !self.revise_active_set(point, domain) {
                break;
            }
            is_one_sided = self.solve(point, hessian, imbalance);
        }
        Stationarity {
            is_one_sided,
            ..self.measure(point, domain)
        }
    }

    /// The step at which the direction first meets a bound.
    pub fn breakpoint(&self, point: &Point, domain: &Domain) -> f64 {
        let mut step = f64::INFINITY;
        for (j, &along) in self.vector.iter().enumerate() {
            let room = if along < 0.0 {
                point.x[j] - domain.lower[j]
            } else {
                domain.upper[j] - point.x[j]
            };
            if room < step * along.abs() {
                step = room / along.abs();
            }
        }
        step * (1.0 + OVERSHOOT)
    }

    #[inline(always)]
    fn slope(&self, point: &Point, j: usize) -> f64 {
        mix(
            self.weights,
            [point.gradients[j], point.gradients[point.x.len() + j]],
        )
    }

    /// Sets the weights and the direction for the present active set. Returns whether λ is at an end.
    fn solve(&mut self, point: &Point, hessian: &mut Hessian, imbalance: Option<f64>) -> bool {
        let [first, second] = point.both();
        for j in 0..point.x.len() {
            self.free[j] = f64::from(self.roles[j] == Role::Free);
            self.vector[j] = -self.slope(point, j) * self.free[j];
            self.across[j] = (first[j] - second[j]) * self.free[j];
        }
        hessian.solve(self.free, [self.vector, self.across]);
        let Some(imbalance) = imbalance else {
            return true;
        };

        let left = imbalance + dot(first, self.vector) - dot(second, self.vector);
        let response = dot(first, self.across) - dot(second, self.across);
        let wanted = if left == 0.0 {
            0.0
        } else {
            left / response.max(0.0)
        };
        let room = self
            .weights
            .map(|weight| (weight - self.least_weight).max(0.0));
        let shift = wanted.max(-room[0]).min(room[1]);
        let shifted = [self.weights[0] + shift, self.weights[1] - shift];
        self.weights = shifted.map(|weight| weight.max(self.least_weight));
        add_multiple(self.vector, -shift, self.across);
        shift != wanted
    }

    /// Returns whether it changed.
    fn revise_active_set(&mut self, point: &Point, domain: &Domain) -> bool {
        let mut changed = false;
        for (j, &x) in point.x.iter().enumerate() {
            let along = self.vector[j];
            self.roles[j] = match self.roles[j] {
                Role::Free if domain.blocks(j, x, along) && along != 0.0 => Role::Barred,
                Role::Held if !domain.blocks(j, x, -self.slope(point, j)) => Role::Free,
                _ => continue,
            };
            changed = true;
        }
        changed
    }

    fn measure(&mut self, point: &Point, domain: &Domain) -> Stationarity {
        let mut sums = Stationarity::default();
        for (j, &x) in point.x.iter().enumerate() {
            if domain.blocks(j, x, self.vector[j]) {
                self.vector[j] = 0.0;
            }
            let slope = self.slope(point, j);
            let width = domain.width[j];
            sums.predicted_decrease -= slope * self.vector[j];
            if self.vector[j].abs() > sums.step_length * width {
                sums.step_length = self.vector[j].abs() / width;
            }
            if !domain.blocks(j, x, -slope) {
                sums.residual += (slope * width).powi(2);
                for (norm, gradient) in sums.norms.iter_mut().zip(point.both()) {
                    *norm += (gradient[j] * width).powi(2);
                }
            }
        }
        Stationarity {
            residual: sums.residual.sqrt(),
            norms: sums.norms.map(f64::sqrt),
            ..sums
        }
    }
}
