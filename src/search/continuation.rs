//! Subproblems for chosen places on the front, with starting points predicted from the archive.

use super::archive::Archive;
use super::settings::continuation::*;
use crate::front::Curve;
use crate::refine::{Incumbent, Scalarization, Solved, Subproblem, WarmStart};

/// Points of the front, each with its weight in a combination.
type Stencil = Vec<(f64, usize)>;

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
        let place = self.curve().point(index, share);
        let stencil = self.smoothest_stencil(index, place);
        self.subproblem(
            self.combine(&stencil),
            place,
            Some(self.blend(&stencil, place)),
        )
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
        let Some((branch_neighbour, rate)) =
            self.branch_neighbour(index, SHORTEST_SECANT * distance.abs())
        else {
            return self.started_at(index, place);
        };
        if off!("secant") {
            return self.started_at(index, place);
        }
        let most = LONGEST_PREDICTION / rate;
        let share = distance.clamp(-most, most)
            / curve.along(self.coordinates[index], self.coordinates[branch_neighbour]);
        let x = self.combine(&[(1.0 - share, index), (share, branch_neighbour)]);
        self.subproblem(x, place, Some(self.points[index].warm_start.clone()))
    }

    /// How far apart two points are in the variables, for their distance on the front.
    pub fn rate(&self, a: usize, b: usize) -> f64 {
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
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// A cubic where the Pareto set is smooth. Where a bound or a constraint starts to bind it has a
    /// corner, and the flatter of the two parabolas keeps to one side of that.
    fn smoothest_stencil(&self, index: usize, place: [f64; 2]) -> Stencil {
        let curve = self.curve();
        let domain = self.context.domain;
        let nearest = LEAST_NODE_DISTANCE * curve.gap(index);
        let before = (index.saturating_sub(4 * NEIGHBOURS)..index)
            .rfind(|&other| curve.between(other, index) > nearest);
        let after = (index + 2..self.len().min(index + 4 * NEIGHBOURS))
            .find(|&other| curve.between(index + 1, other) > nearest);

        let line = lagrange(&curve, &[index, index + 1], place);
        if off!("parabolas") {
            return line;
        }
        let straight = self.combine(&line);
        let most =
            MOST_DEVIATION * domain.distance(&self.points[index].x, &self.points[index + 1].x);
        let parabola = |third: usize| {
            let stencil = lagrange(&curve, &[index, index + 1, third], place);
            let x = self.combine(&stencil);
            let deviation = domain.distance(&x, &straight);
            (deviation <= most).then_some((deviation, x, stencil))
        };
        match (before.and_then(parabola), after.and_then(parabola)) {
            (Some(first), Some(second))
                if !off!("cubic")
                    && domain.distance(&first.1, &second.1)
                        < SAME_DEVIATION * first.0.min(second.0) =>
            {
                lagrange(
                    &curve,
                    &[first.2[2].1, index, index + 1, second.2[2].1],
                    place,
                )
            }
            (Some(first), Some(second)) if second.0 < first.0 => second.2,
            (Some(flatter), _) | (None, Some(flatter)) => flatter.2,
            (None, None) => line,
        }
    }

    /// A variable that all the points share comes out exactly, and so stays on its bound.
    fn combine(&self, stencil: &[(f64, usize)]) -> Vec<f64> {
        let first = &self.points[stencil[0].1].x;
        let mut x = first.clone();
        for &(weight, index) in &stencil[1..] {
            for ((x, own), first) in x.iter_mut().zip(&self.points[index].x).zip(first) {
                *x += weight * (own - first);
            }
        }
        x
    }

    fn blend(&self, stencil: &[(f64, usize)], place: [f64; 2]) -> WarmStart {
        let parts = stencil
            .iter()
            .map(|&(weight, index)| (weight, &self.points[index].warm_start));
        WarmStart::blend(parts, self.ranges_at(place), self.context.terms)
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

/// The weights of the polynomial through `nodes`, at `place`.
fn lagrange(curve: &Curve, nodes: &[usize], place: [f64; 2]) -> Stencil {
    let position = |index: usize| curve.along(place, curve.values[index]);
    let weight = |node: usize| -> f64 {
        let others = nodes.iter().filter(|&&other| other != node);
        others
            .map(|&other| position(other) / (position(other) - position(node)))
            .product()
    };
    nodes.iter().map(|&node| (weight(node), node)).collect()
}
