//! Subproblems for chosen places on the front, with starting points predicted from the archive.

use super::archive::Archive;
use super::interpolant::Interpolant;
use super::settings::continuation::*;
use crate::refine::{Incumbent, Scalarization, Solved, Subproblem, WarmStart};

impl Archive<'_> {
    /// The subproblem from `x` whose reference point is `place`.
    pub fn subproblem(
        &self,
        mut x: Vec<f64>,
        place: [f64; 2],
        warm_start: Option<WarmStart>,
    ) -> Subproblem {
        self.context.domain.clamp(&mut x);
        Subproblem {
            slack: SLACK * self.spacing,
            warm_start,
            ..Subproblem::new(
                x,
                Scalarization::Reference(self.value_at(place)),
                self.ranges_at(place),
            )
        }
    }

    /// Makes point `index` the incumbent of a subproblem on its reference line.
    pub fn with_incumbent(&self, subproblem: Subproblem, index: usize) -> Subproblem {
        let point = &self.points[index];
        Subproblem {
            slack: INCUMBENT_SLACK,
            incumbent: Some(Incumbent {
                value: point.value,
                x: point.x.clone(),
            }),
            ..subproblem
        }
    }

    /// From `x`, and worth finishing only if it beats point `index`, which may be the anchor point of a `side`.
    pub fn against_point(&self, x: Vec<f64>, index: usize, side: Option<usize>) -> Subproblem {
        let warm_start = self.points[index].warm_start.without_hessian();
        let mut subproblem = self.subproblem(x, self.coordinates[index], Some(warm_start));
        if let Some(side) = side {
            subproblem.scalarization = Scalarization::Weighted(anchor_weights(side, ANCHOR_WEIGHT));
        }
        self.with_incumbent(subproblem, index)
    }

    /// From `x`, near the point `from`, on a reference line that the front may have no point on. Its
    /// incumbent is where the line through `place` enters what the front dominates.
    pub fn against_front(&self, x: Vec<f64>, place: [f64; 2], from: &Solved) -> Subproblem {
        let lead = self.lead(place);
        let entry = [0, 1].map(|i| place[i] + lead * self.curve().span[i]);
        Subproblem {
            incumbent: Some(Incumbent {
                value: self.value_at(entry),
                x: from.x.clone(),
            }),
            ..self.subproblem(x, entry, Some(from.warm_start.without_hessian()))
        }
    }

    /// `share` of the way from point `index` to the next, on a curve through their neighbours.
    pub fn interpolated(&self, index: usize, share: f64) -> Subproblem {
        self.interpolated_by(&Interpolant::smoothest(self, index), index, share)
    }

    pub fn interpolated_by(
        &self,
        interpolant: &Interpolant,
        index: usize,
        share: f64,
    ) -> Subproblem {
        let place = self.curve().point(index, share);
        let combination = interpolant.at(share);
        let warm_start = combination.warm_start(self, self.ranges_at(place));
        self.subproblem(combination.variables(self), place, Some(warm_start))
    }

    /// From `x`, with nothing taken from the front but its ranges.
    pub fn cold(&self, mut x: Vec<f64>, scalarization: Scalarization) -> Subproblem {
        self.context.domain.clamp(&mut x);
        let middle = self
            .coordinates
            .get(self.len() / 2)
            .copied()
            .unwrap_or_default();
        Subproblem {
            slack: SLACK * self.spacing,
            ..Subproblem::new(x, scalarization, self.ranges_at(middle))
        }
    }

    /// From point `index` itself, to the reference line through `place`.
    pub fn started_at(&self, index: usize, place: [f64; 2]) -> Subproblem {
        self.subproblem(
            self.points[index].x.clone(),
            place,
            Some(self.points[index].warm_start.clone()),
        )
    }

    /// By a secant along the branch of point `index`, to the reference line through `place`.
    pub fn extrapolated(&self, index: usize, place: [f64; 2]) -> Subproblem {
        let curve = self.curve();
        let distance = curve.along(self.coordinates[index], place);
        let Some((neighbour, rate)) =
            self.branch_neighbour(index, SHORTEST_SECANT * distance.abs())
        else {
            return self.started_at(index, place);
        };
        let most = LONGEST_PREDICTION / rate;
        let share = distance.clamp(-most, most)
            / curve.along(self.coordinates[index], self.coordinates[neighbour]);
        let x = Interpolant::new(self, &[index, neighbour])
            .at(share)
            .variables(self);
        self.subproblem(x, place, Some(self.points[index].warm_start.clone()))
    }

    /// How far apart two points are in the variables, for their distance on the front.
    pub fn rate(&self, a: usize, b: usize) -> f64 {
        if !self.share_assignment(a, b) {
            return f64::INFINITY;
        }
        self.context
            .domain
            .distance(&self.points[a].x, &self.points[b].x)
            / self.curve().between(a, b)
    }

    /// The point most surely on the same branch as `index`, of those at least `apart` from it on the
    /// front, and the rate to it.
    pub fn branch_neighbour(&self, index: usize, apart: f64) -> Option<(usize, f64)> {
        let near = index.saturating_sub(NEIGHBOURS)..self.len().min(index + NEIGHBOURS + 1);
        let others =
            near.filter(|&other| other != index && self.curve().between(index, other) > apart);
        others
            .map(|other| (other, self.rate(index, other)))
            .filter(|(_, rate)| rate.is_finite())
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }
}

/// The weights for the least of objective `side`, with `other` of the other to break ties.
pub fn anchor_weights(side: usize, other: f64) -> [f64; 2] {
    if side == 0 {
        [1.0 - other, other]
    } else {
        [other, 1.0 - other]
    }
}
