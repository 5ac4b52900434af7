//! Starts that are likely to land at chosen places on the front.

use super::archive::Archive;
use super::curve::Curve;
use crate::population::Sampler;
use crate::problem::Domain;

/// How many points on either side may serve as a point's partner on its branch.
const PARTNERS: usize = 8;
/// A neighbour whose slope is this many times that of a point's partner is on another branch.
const OTHER_BRANCH: f64 = 4.0;
/// A rival this many spacings from a point has already had its chance to dominate it.
const CLOSE_ENOUGH: f64 = 0.01;
/// The furthest, in widths, that a seed is put from the point it is made from.
const FURTHEST: f64 = 0.3;

pub struct Seeds<'a> {
    archive: &'a Archive,
    domain: &'a Domain,
    curve: Curve<'a>,
    pub x: Vec<f64>,
}

impl<'a> Seeds<'a> {
    pub fn new(archive: &'a Archive, domain: &'a Domain) -> Self {
        Self { archive, domain, curve: Curve::new(&archive.values), x: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.x.len() / self.domain.len()
    }

    fn push(&mut self, from: usize, step: impl Fn(usize) -> f64) {
        let start = self.x.len();
        self.x.extend(self.archive.point(from).iter().enumerate().map(|(j, x)| x + step(j)));
        self.domain.clamp(&mut self.x[start..]);
        if !self.x[start..].iter().all(|x| x.is_finite()) {
            self.x.truncate(start);
        }
    }

    /// On the line through two points, `share` of the way from the first to the second.
    pub fn between(&mut self, a: usize, b: usize, share: f64) {
        let (from, to) = (self.archive.point(a), self.archive.point(b));
        self.push(a, |j| share * (to[j] - from[j]));
    }

    fn near(&self, index: usize) -> impl Iterator<Item = usize> + use<> {
        let near = index.saturating_sub(PARTNERS)..self.archive.len().min(index + PARTNERS + 1);
        near.filter(move |&other| other != index)
    }

    /// How far apart two points are in the variables, for their distance on the front.
    fn slope(&self, a: usize, b: usize) -> f64 {
        self.domain.distance(self.archive.point(a), self.archive.point(b)) / self.curve.between(a, b)
    }

    /// The point most surely on the same branch of the Pareto set as `index`, of those at least
    /// `apart` from it on the front, and the slope to it.
    fn partner(&self, index: usize, apart: f64) -> Option<(usize, f64)> {
        let others = self.near(index).filter(|&other| self.curve.between(index, other) > apart);
        others.map(|other| (other, self.slope(index, other))).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// `distance` along the front from point `index`, forwards if positive, on that point's own
    /// branch of the Pareto set. Neighbours on the front may belong to distant branches.
    pub fn along_branch(&mut self, index: usize, distance: f64) {
        // A partner much closer than the step would mostly amplify its own error.
        if let Some((partner, _)) = self.partner(index, 1e-3 * distance.abs()) {
            let apart = self.curve.between(index, partner);
            self.between(index, partner, distance / if partner > index { apart } else { -apart });
        }
    }

    /// Carries other branches that end near point `index` on to its place. Where branches cross,
    /// a point of the worse one is dominated only by a rival that is right beside it.
    pub fn challenge(&mut self, index: usize, spacing: f64) {
        let slope = |other| self.slope(index, other);
        let sides = [index.checked_sub(1), Some(index + 1).filter(|&next| next < self.archive.len())];
        let reach = [index.saturating_sub(PARTNERS), (index + PARTNERS).min(self.archive.len() - 1)];
        // Most points lie amid their own branch, which a few slopes show.
        let probes = sides.into_iter().flatten().chain(reach).filter(|&other| other != index).map(slope);
        let (least, most) = probes.fold((f64::INFINITY, 0.0f64), |(least, most), s| (least.min(s), most.max(s)));
        if most < 2.0 * least {
            return;
        }
        let is_rival = |&other: &usize| {
            let own = |point| self.partner(point, 0.0).map_or(0.0, |(_, slope)| slope);
            slope(other) > OTHER_BRANCH * own(index).min(own(other))
        };
        let (before, after): (Vec<_>, Vec<_>) = self.near(index).partition(|&other| other < index);
        let rivals = [before.into_iter().rev().find(is_rival), after.into_iter().find(is_rival)];
        let distances = rivals.map(|rival| rival.map(|rival| (rival, self.curve.between(rival, index))));
        if distances.iter().flatten().all(|&(_, distance)| distance > CLOSE_ENOUGH * spacing) {
            for (rival, distance) in distances.into_iter().flatten().filter(|&(_, apart)| apart < 4.0 * spacing) {
                self.along_branch(rival, if rival < index { distance } else { -distance });
            }
        }
    }

    /// Down objective `i`'s gradient from point `index`, far enough to gain about `distance`.
    pub fn downhill(&mut self, index: usize, i: usize, gradient: &[f64], distance: f64) {
        let (domain, x) = (self.domain, self.archive.point(index));
        let slope = |j: usize| {
            let blocked = x[j] == if gradient[j] > 0.0 { domain.lower[j] } else { domain.upper[j] };
            if blocked { 0.0 } else { (gradient[j] * domain.width[j] / self.curve.span[i]).clamp(-1e6, 1e6) }
        };
        let slopes: Vec<f64> = (0..x.len()).map(slope).collect();
        let norm = slopes.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
        let length = (distance / norm).min(FURTHEST);
        self.push(index, |j| -length * slopes[j] / norm * domain.width[j]);
    }

    /// Like point `index`, but with one variable moved by a hundredth to a half of its width.
    pub fn hop(&mut self, index: usize, sampler: Sampler) {
        let (domain, serial) = (self.domain, self.len());
        let [way, size, first] = [(serial, 0), (serial, 1), (0, 2)].map(|(row, k)| sampler.uniform(row as u32, k));
        let moved = (serial + (first * domain.len() as f64) as usize) % domain.len();
        self.push(index, |j| {
            if j == moved { (0.5 * 0.02f64.powf(size) * domain.width[j]).copysign(way - 0.5) } else { 0.0 }
        });
    }

    /// Near point `index`, at a random distance and in a random direction.
    pub fn scatter(&mut self, index: usize, sampler: Sampler) {
        let (domain, serial) = (self.domain, self.len() as u32);
        let radius = FURTHEST * 1e-3f64.powf(sampler.uniform(serial, domain.len()));
        self.push(index, |j| radius * domain.width[j] * (2.0 * sampler.uniform(serial, j) - 1.0));
    }
}
