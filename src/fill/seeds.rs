//! Seeds that are likely to land at chosen places on the front, and need few steps to do so.

use super::found::Found;
use crate::aim::{Aim, Landing, Lore, Rival, Seed};
use crate::front::Curve;

/// How many points on either side may serve as a point's partner on its branch of the Pareto set.
const PARTNERS: usize = 8;
/// A third point nearer than this share of a gap would mostly add its own error to a curve.
const LEAST_LEVER: f64 = 0.25;
/// A curve that strays from the straight line by more than this share of its length is not trusted.
const MOST_BULGE: f64 = 0.3;
/// Two curves whose bulges differ by less than this share are of one smooth stretch.
const SAME_BULGE: f64 = 0.7;
/// The furthest, in widths, that a branch is carried on in a straight line.
const FURTHEST: f64 = 0.3;
/// How far from its diagonal a seed may land, in spacings; and the same if it is to meet a rival.
const SLACK: f64 = 0.01;
const RIVAL_SLACK: f64 = 1e-6;
/// The share of the other objective when a seed is aimed at an end.
const END_SHARE: f64 = 1e-7;
/// A partner closer than this share of the step would mostly amplify its own error.
const NEAREST_PARTNER: f64 = 1e-3;

/// Points of the front, each with its weight in a combination.
type Stencil = Vec<(f64, usize)>;

impl Found<'_> {
    /// A seed from `x`, aimed through a place.
    pub fn seed(&self, mut x: Vec<f64>, place: [f64; 2], lore: Option<Lore>) -> Seed {
        self.setup.domain.clamp(&mut x);
        Seed {
            x,
            aim: Aim::Through(self.value_at(place)),
            scale: self.scale_at(place),
            slack: SLACK * self.spacing,
            lore,
            rival: None,
            max_iterations: u32::MAX,
        }
    }

    /// A seed from `x` that is worth finishing only if it beats point `index`. At an end of the front
    /// it is aimed at that end.
    pub fn contender(&self, x: Vec<f64>, index: usize, end: Option<usize>) -> Seed {
        let point = &self.points[index];
        let mut seed = self.seed(
            x,
            self.coordinates[index],
            Some(point.lore.without_curvatures()),
        );
        if let Some(side) = end {
            seed.aim = Aim::Shares(end_shares(side, END_SHARE));
        }
        Seed {
            slack: RIVAL_SLACK,
            rival: Some(Rival {
                value: point.value,
                x: point.x.clone(),
            }),
            ..seed
        }
    }

    /// A seed from `x`, near the point `from`, on a diagonal that the front may have no point on. Its rival
    /// is the place where the diagonal through `place` enters what the front dominates.
    pub fn explorer(&self, x: Vec<f64>, place: [f64; 2], from: &Landing) -> Seed {
        let lead = self.lead(place);
        let rim = [0, 1].map(|i| place[i] + lead * self.curve().span[i]);
        let rival = Rival {
            value: self.value_at(rim),
            x: from.x.clone(),
        };
        Seed {
            rival: Some(rival),
            ..self.seed(x, rim, Some(from.lore.without_curvatures()))
        }
    }

    /// `share` of the way from point `index` to the next, on a curve through their neighbours.
    pub fn seed_between(&self, index: usize, share: f64) -> Seed {
        let place = self.curve().point(index, share);
        let stencil = self.smoothest_stencil(index, place);
        self.seed(
            self.combine(&stencil),
            place,
            Some(self.blend(&stencil, place)),
        )
    }

    /// From point `index` itself, to the diagonal through `place`.
    pub fn seed_from(&self, index: usize, place: [f64; 2]) -> Seed {
        self.seed(
            self.points[index].x.clone(),
            place,
            Some(self.points[index].lore.clone()),
        )
    }

    /// Carries the branch of point `index` on, to the diagonal through `place`.
    pub fn seed_along_branch(&self, index: usize, place: [f64; 2]) -> Seed {
        let curve = self.curve();
        let distance = curve.along(self.coordinates[index], place);
        let Some((partner, slope)) = self.partner(index, NEAREST_PARTNER * distance.abs()) else {
            return self.seed_from(index, place);
        };
        let most = FURTHEST / slope;
        let share = distance.clamp(-most, most)
            / curve.along(self.coordinates[index], self.coordinates[partner]);
        let x = self.combine(&[(1.0 - share, index), (share, partner)]);
        self.seed(x, place, Some(self.points[index].lore.clone()))
    }

    /// How far apart two points are in the variables, for their distance on the front.
    pub fn slope(&self, a: usize, b: usize) -> f64 {
        self.setup
            .domain
            .distance(&self.points[a].x, &self.points[b].x)
            / self.curve().between(a, b)
    }

    /// The point most surely on the same branch as `index`, of those at least `apart` from it on the
    /// front, and the slope to it.
    pub fn partner(&self, index: usize, apart: f64) -> Option<(usize, f64)> {
        let near = index.saturating_sub(PARTNERS)..self.len().min(index + PARTNERS + 1);
        let others =
            near.filter(|&other| other != index && self.curve().between(index, other) > apart);
        others
            .map(|other| (other, self.slope(index, other)))
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// A cubic where the Pareto set is smooth. Where a bound or a constraint starts to bind it has a
    /// corner, and the flatter of the two parabolas keeps to one side of that.
    fn smoothest_stencil(&self, index: usize, place: [f64; 2]) -> Stencil {
        let curve = self.curve();
        let domain = self.setup.domain;
        let lever = LEAST_LEVER * curve.gap(index);
        let before = (index.saturating_sub(4 * PARTNERS)..index)
            .rfind(|&other| curve.between(other, index) > lever);
        let after = (index + 2..self.len().min(index + 4 * PARTNERS))
            .find(|&other| curve.between(index + 1, other) > lever);

        let line = lagrange(&curve, &[index, index + 1], place);
        let straight = self.combine(&line);
        let most = MOST_BULGE * domain.distance(&self.points[index].x, &self.points[index + 1].x);
        let parabola = |third: usize| {
            let stencil = lagrange(&curve, &[index, index + 1, third], place);
            let x = self.combine(&stencil);
            let bulge = domain.distance(&x, &straight);
            (bulge <= most).then_some((bulge, x, stencil))
        };
        match (before.and_then(parabola), after.and_then(parabola)) {
            (Some(first), Some(second))
                if domain.distance(&first.1, &second.1) < SAME_BULGE * first.0.min(second.0) =>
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

    fn blend(&self, stencil: &[(f64, usize)], place: [f64; 2]) -> Lore {
        let parts: Vec<_> = stencil
            .iter()
            .map(|&(weight, index)| (weight, &self.points[index].lore))
            .collect();
        Lore::blend(&parts, self.scale_at(place), self.setup.terms)
    }
}

/// The shares that aim at the least of objective `side`, with `other` of the other to break ties.
pub fn end_shares(side: usize, other: f64) -> [f64; 2] {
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
