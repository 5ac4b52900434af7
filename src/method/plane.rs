//! λ-selection and the direction, as geometry in the plane of the two gradients.
//!
//! The combinations `λ g1 + (1 - λ) g2` form a segment. A point of it is the foot of the
//! perpendicular from the origin, at distance `height`, plus a `position` along the segment. In
//! these terms the paper's `a λ + b` is a multiple of `position (N + height p⊥) - height² p∥`, and
//! nothing small is found as a difference of large numbers.

use super::exchange::{Command, Report};
use super::real::{Mask, Real, Record, both};

#[derive(Clone, Copy)]
pub struct Segment<R> {
    /// The two gradients, each times its weight.
    ends: [[R; 2]; 2],
    /// The unit vector from the second end to the first.
    unit: [R; 2],
    pub length: R,
    height: R,
    /// The positions of the two ends.
    positions: [R; 2],
}

/// A combination g of the weighted gradients.
#[derive(Clone, Copy)]
pub struct Combination<R> {
    pub g: [R; 2],
    pub squared: R,
    /// λ and 1 - λ, each accurate even when it is tiny.
    pub shares: [R; 2],
}

#[inline(always)]
pub fn dot<R: Real>(a: [R; 2], b: [R; 2]) -> R {
    a[0] * b[0] + a[1] * b[1]
}

impl<R: Real> Segment<R> {
    #[inline(always)]
    pub fn of(report: &Report<R>) -> Self {
        Self::new(report.norm, report.along, report.across)
    }

    #[inline(always)]
    pub fn weighted(report: &Report<R>, weights: [R; 2]) -> Self {
        Self::new(
            report.norm * weights[0],
            report.along * weights[1],
            report.across * weights[1],
        )
    }

    #[inline(always)]
    fn new(norm: R, along: R, across: R) -> Self {
        let length = (norm - along).hypot(across);
        let inverse = length.inverse_or(0.0);
        let unit = [(norm - along) * inverse, -across * inverse];
        let ends = [[norm, norm.constant(0.0)], [along, across]];
        let positions = [norm * unit[0], dot(ends[1], unit)];
        Self {
            ends,
            unit,
            length,
            height: -norm * unit[1],
            positions,
        }
    }

    /// The point of the segment nearest to `position`.
    #[inline(always)]
    pub fn at(&self, position: R) -> Combination<R> {
        let first = position.ge(self.positions[0]) | self.length.eq(0.0);
        let second = position.le(self.positions[1]);
        let normal = [-self.unit[1], self.unit[0]];
        let inner = both!(|k| self.height * normal[k] + position * self.unit[k]);
        let g = both!(|k| first.pick(self.ends[0][k], second.pick(self.ends[1][k], inner[k])));
        let shares = [
            first.pick(
                1.0,
                second.pick(0.0, (position - self.positions[1]) / self.length),
            ),
            first.pick(
                0.0,
                second.pick(1.0, (self.positions[0] - position) / self.length),
            ),
        ];
        Combination {
            g,
            squared: dot(g, g),
            shares,
        }
    }

    /// The shortest convex combination: minus the steepest common descent direction.
    #[inline(always)]
    pub fn shortest(&self) -> Combination<R> {
        self.at(self.length.constant(0.0))
    }

    /// The combination that (14) selects after the direction `p`, whose own combination had the
    /// squared norm `previous`; and whether `a` is positive there.
    #[inline(always)]
    pub fn conjugate(&self, p: [R; 2], previous: R) -> (Combination<R>, R::Mask) {
        // The reciprocal does not wait for the segment, which shortens the chain of divisions.
        let ratio = self.height * (previous.constant(1.0) / previous);
        let curvature = ratio * (p[1] * self.unit[0] - p[0] * self.unit[1]) + 1.0;
        let pull = ratio * self.height * dot(p, self.unit);
        let [first, second] = self.positions;
        let better_end = (curvature * (first + second) * 0.5)
            .le(pull)
            .pick(first, second);
        (self.at(pull.over(curvature, better_end)), curvature.gt(0.0))
    }
}

/// The direction `-theta g + beta p`.
#[derive(Clone, Copy)]
pub struct Direction<R> {
    pub g: [R; 2],
    pub theta: R,
    pub beta: R,
}

impl<R: Real> Direction<R> {
    /// The paper's (12), (17) and (18).
    #[inline(always)]
    pub fn spectral(combination: &Combination<R>, p: [R; 2], previous: R) -> Self {
        let inverse = previous.constant(1.0) / previous;
        let theta = dot(combination.g, p) * inverse + 1.0;
        Self {
            g: combination.g,
            theta,
            beta: combination.squared * inverse,
        }
    }

    /// Each objective's slope along the direction.
    #[inline(always)]
    pub fn slopes(&self, report: &Report<R>) -> [R; 2] {
        report.slopes(both!(|k| self.beta * report.p[k] - self.theta * self.g[k]))
    }

    /// Its squared length.
    #[inline(always)]
    pub fn squared(&self, report: &Report<R>) -> R {
        let within = both!(|k| self.beta * report.p[k] - self.theta * self.g[k]);
        let outside = (report.p_squared - dot(report.p, report.p)).max(0.0);
        dot(within, within) + self.beta * self.beta * outside
    }

    /// g as multiples of g1 and q, which is what an engine needs.
    #[inline(always)]
    pub fn multiples(&self, report: &Report<R>) -> [R; 2] {
        [
            self.g[0] * report.norm.inverse_or(0.0),
            self.g[1] * report.across.inverse_or(0.0),
        ]
    }

    /// The command to take this direction, with zero for all else.
    #[inline(always)]
    pub fn command(&self, report: &Report<R>) -> Command<R> {
        Command {
            g: self.multiples(report),
            theta: self.theta,
            beta: self.beta,
            ..Command::filled(self.theta.constant(0.0))
        }
    }
}
