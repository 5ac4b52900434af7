//! λ-selection and the direction, within the bounds.
//!
//! The direction is `-H (λ g1 + (1 - λ) g2)`, with the λ at which a full step makes the two excesses
//! equal, to first order. If no λ from 0 to 1 does, one objective descends alone.

use super::metric::Metric;
use super::point::{Point, add_multiple, dot};
use crate::problem::Domain;

/// Neither share falls below this, so that an objective that is flat leaves the choice to the other.
const LEAST_SHARE: f64 = 1e-14;
/// The most times that the free variables are chosen again for one direction.
const PASSES: usize = 8;
/// A step to a bound is this much longer, so that rounding does not leave the variable short of it.
const OVERSHOOT: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Free,
    /// On a bound, which the gradient pushes against.
    Held,
    /// On a bound, which the direction would cross. It stays there for this step.
    Barred,
}

/// What the gradients say of a point. Lengths are in scales for each width, without what bounds hold.
#[derive(Clone, Copy, Default)]
pub struct Bearing {
    /// The length of the combination of the gradients.
    pub residual: f64,
    /// The length of each gradient.
    pub norms: [f64; 2],
    /// The squared length of the combination, in the variables' own units.
    pub raw_squared: f64,
    /// What a full step promises to gain.
    pub promise: f64,
    /// The direction's largest element, in widths.
    pub length: f64,
    /// Whether λ is at an end of its range, so that the diagonal cannot be reached from here.
    pub one_sided: bool,
}

pub struct Direction {
    /// λ and 1 - λ, each accurate even when it is tiny.
    pub shares: [f64; 2],
    pub vector: Vec<f64>,
    roles: Vec<Role>,
    /// 1 for a free variable, and otherwise 0.
    free: Vec<f64>,
    /// `H (g1 - g2)`
    across: Vec<f64>,
}

impl Direction {
    pub fn new(shares: [f64; 2], variables: usize) -> Self {
        let zeros = vec![0.0; variables];
        Self {
            shares,
            vector: zeros.clone(),
            roles: vec![Role::Free; variables],
            free: zeros.clone(),
            across: zeros,
        }
    }

    /// `imbalance` is the first excess less the second, or `None` to keep the shares as they are.
    pub fn choose(
        &mut self,
        point: &Point,
        domain: &Domain,
        metric: &mut Metric,
        imbalance: Option<f64>,
    ) -> Bearing {
        for j in 0..point.x.len() {
            let pushed_out = is_blocked(domain, point, j, -self.slope(point, j));
            self.roles[j] = if pushed_out || domain.width[j] == 0.0 {
                Role::Held
            } else {
                Role::Free
            };
        }
        let mut one_sided = self.solve(point, metric, imbalance);
        for _ in 0..PASSES {
            if !self.reconsider_roles(point, domain) {
                break;
            }
            one_sided = self.solve(point, metric, imbalance);
        }
        self.bearing(point, domain, one_sided)
    }

    /// The step at which the direction first meets a bound.
    pub fn first_bound(&self, point: &Point, domain: &Domain) -> f64 {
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

    fn slope(&self, point: &Point, j: usize) -> f64 {
        self.shares[0] * point.gradients[0][j] + self.shares[1] * point.gradients[1][j]
    }

    /// Sets the shares and the direction for the present roles. Returns whether λ is at an end.
    fn solve(&mut self, point: &Point, metric: &mut Metric, imbalance: Option<f64>) -> bool {
        let [first, second] = &point.gradients;
        for j in 0..point.x.len() {
            self.free[j] = f64::from(self.roles[j] == Role::Free);
            self.vector[j] = -self.slope(point, j) * self.free[j];
            self.across[j] = (first[j] - second[j]) * self.free[j];
        }
        metric.apply(&self.free, [&mut self.vector, &mut self.across]);
        let Some(imbalance) = imbalance else {
            return true;
        };

        let left = imbalance + dot(first, &self.vector) - dot(second, &self.vector);
        let response = dot(first, &self.across) - dot(second, &self.across);
        let wanted = if left == 0.0 {
            0.0
        } else {
            left / response.max(0.0)
        };
        let room = self.shares.map(|share| (share - LEAST_SHARE).max(0.0));
        let shift = wanted.max(-room[0]).min(room[1]);
        self.shares =
            [self.shares[0] + shift, self.shares[1] - shift].map(|share| share.max(LEAST_SHARE));
        add_multiple(&mut self.vector, -shift, &self.across);
        shift != wanted
    }

    /// Returns whether any role changed.
    fn reconsider_roles(&mut self, point: &Point, domain: &Domain) -> bool {
        let mut changed = false;
        for j in 0..point.x.len() {
            self.roles[j] = match self.roles[j] {
                Role::Free
                    if is_blocked(domain, point, j, self.vector[j]) && self.vector[j] != 0.0 =>
                {
                    Role::Barred
                }
                Role::Held if !is_blocked(domain, point, j, -self.slope(point, j)) => Role::Free,
                _ => continue,
            };
            changed = true;
        }
        changed
    }

    fn bearing(&mut self, point: &Point, domain: &Domain, one_sided: bool) -> Bearing {
        let mut sums = Bearing {
            one_sided,
            ..Bearing::default()
        };
        for j in 0..point.x.len() {
            if is_blocked(domain, point, j, self.vector[j]) {
                self.vector[j] = 0.0;
            }
            let slope = self.slope(point, j);
            let width = domain.width[j];
            sums.promise -= slope * self.vector[j];
            if self.vector[j].abs() > sums.length * width {
                sums.length = self.vector[j].abs() / width;
            }
            if !is_blocked(domain, point, j, -slope) {
                sums.residual += (slope * width).powi(2);
                sums.raw_squared += slope * slope;
                for (norm, gradient) in sums.norms.iter_mut().zip(&point.gradients) {
                    *norm += (gradient[j] * width).powi(2);
                }
            }
        }
        Bearing {
            residual: sums.residual.sqrt(),
            norms: sums.norms.map(f64::sqrt),
            ..sums
        }
    }
}

/// Whether variable `j` stands on a bound, and a move of this sign would not take it inside.
#[inline(always)]
fn is_blocked(domain: &Domain, point: &Point, j: usize, movement: f64) -> bool {
    (point.x[j] <= domain.lower[j] && movement <= 0.0)
        | (point.x[j] >= domain.upper[j] && movement >= 0.0)
}
