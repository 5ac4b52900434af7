//! The polynomial through a few points of the front, for the places between two neighbours.

use super::archive::Archive;
use super::settings::continuation::{
    LEAST_NODE_DISTANCE, MOST_DEVIATION, NEIGHBOURS, SAME_DEVIATION,
};
use crate::refine::WarmStart;

/// Its parameter is the share of the way from its first node to its second.
#[derive(Clone, Copy)]
pub struct Interpolant {
    len: usize,
    /// The nodes, as indices into the archive, and the parameter at each.
    nodes: [usize; 4],
    shares: [f64; 4],
    /// The barycentric weights.
    weights: [f64; 4],
    /// Whether it takes the nearer of its two nodes, since they have different assignments.
    is_stepped: bool,
}

/// Points of the front, each with its coefficient.
#[derive(Clone, Copy)]
pub struct Combination {
    len: usize,
    parts: [(f64, usize); 4],
}

impl Interpolant {
    pub fn new(archive: &Archive, own: &[usize]) -> Self {
        let along = |node: usize| {
            archive
                .curve()
                .along(archive.coordinates[own[0]], archive.coordinates[node])
        };
        let nodes: [usize; 4] = std::array::from_fn(|k| own[k.min(own.len() - 1)]);
        let shares = nodes.map(|node| along(node) / along(own[1]));
        let weight = |k: usize| {
            (0..own.len())
                .filter(|&other| other != k)
                .map(|other| shares[k] - shares[other])
                .product::<f64>()
                .recip()
        };
        Self {
            len: own.len(),
            nodes,
            shares,
            weights: std::array::from_fn(weight),
            is_stepped: !archive.share_assignment(own[0], own[1]),
        }
    }

    /// Between point `index` and the next. It is a cubic where the Pareto set is smooth. Where a bound or a
    /// constraint starts to bind that has a corner, and the flatter of two parabolas keeps to one side of it.
    pub fn smoothest(archive: &Archive, index: usize) -> Self {
        let (curve, domain) = (archive.curve(), archive.context.domain);
        let nearest = LEAST_NODE_DISTANCE * curve.gap(index);
        let before = (index.saturating_sub(4 * NEIGHBOURS)..index)
            .rfind(|&other| curve.between(other, index) > nearest);
        let after = (index + 2..archive.len().min(index + 4 * NEIGHBOURS))
            .find(|&other| curve.between(index + 1, other) > nearest);

        let line = Self::new(archive, &[index, index + 1]);
        if line.is_stepped {
            return line;
        }
        let straight = line.at(0.5).variables(archive);
        let most = MOST_DEVIATION
            * domain.distance(&archive.points[index].x, &archive.points[index + 1].x);
        let parabola = |third: usize| {
            let own = Self::new(archive, &[index, index + 1, third]);
            let middle = own.at(0.5).variables(archive);
            let deviation = domain.distance(&middle, &straight);
            (deviation <= most && archive.share_assignment(index, third))
                .then_some((deviation, middle, own))
        };
        match (before.and_then(parabola), after.and_then(parabola)) {
            (Some(first), Some(second))
                if domain.distance(&first.1, &second.1)
                    <= SAME_DEVIATION * first.0.min(second.0) =>
            {
                Self::new(
                    archive,
                    &[index, index + 1, first.2.nodes[2], second.2.nodes[2]],
                )
            }
            (Some(first), Some(second)) if second.0 < first.0 => second.2,
            (Some(flatter), _) | (None, Some(flatter)) => flatter.2,
            (None, None) => line,
        }
    }

    #[inline]
    pub fn at(&self, share: f64) -> Combination {
        if self.is_stepped {
            return Combination {
                len: 1,
                parts: [(1.0, self.nodes[usize::from(share > 0.5)]); 4],
            };
        }
        let [a, b, c, d] = std::array::from_fn(|k| {
            if k < self.len {
                share - self.shares[k]
            } else {
                1.0
            }
        });
        let others = [b * c * d, a * c * d, a * b * d, a * b * c];
        Combination {
            len: self.len,
            parts: std::array::from_fn(|k| (self.weights[k] * others[k], self.nodes[k])),
        }
    }
}

impl Combination {
    /// Combines what `of` gives for each node. A number that all share comes out exactly, so a variable
    /// stays on its bound.
    #[inline]
    pub fn combine<'a>(&self, of: impl Fn(usize) -> &'a [f64], sums: &mut [f64]) {
        let first = of(self.parts[0].1);
        sums.copy_from_slice(first);
        for &(coefficient, node) in &self.parts[1..self.len] {
            for ((sum, own), first) in sums.iter_mut().zip(of(node)).zip(first) {
                *sum += coefficient * (own - first);
            }
        }
    }

    pub fn variables(&self, archive: &Archive) -> Vec<f64> {
        let mut x = vec![0.0; archive.context.domain.len()];
        self.combine(|node| &archive.points[node].x, &mut x);
        x
    }

    pub fn warm_start(&self, archive: &Archive, ranges: [f64; 2]) -> WarmStart {
        let parts = self.parts[..self.len]
            .iter()
            .map(|&(coefficient, node)| (coefficient, &archive.points[node].warm_start));
        WarmStart::blend(parts, ranges, archive.context.terms)
    }
}
