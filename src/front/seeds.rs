//! Starts that are likely to land at chosen places on the front.

use super::archive::Archive;
use super::curve::Curve;
use crate::population::Sampler;
use crate::problem::Domain;

/// How many points on either side may serve as a point's partner on its branch.
const PARTNERS: usize = 8;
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

    /// `distance` along the front from point `index`, forwards if positive, on that point's own
    /// branch of the Pareto set. Neighbours on the front may belong to distant branches, so the
    /// line is drawn to the one that is closest in the variables for its distance on the front.
    pub fn along_branch(&mut self, index: usize, distance: f64) {
        let near = index.saturating_sub(PARTNERS)..self.archive.len().min(index + PARTNERS + 1);
        let slopes = near.filter(|&other| other != index).filter_map(|other| {
            let apart = self.curve.between(index, other);
            // A partner much closer than the step would mostly amplify its own error.
            let slope = self.domain.distance(self.archive.point(index), self.archive.point(other)) / apart;
            (apart > 1e-3 * distance.abs()).then_some((slope, other, apart))
        });
        if let Some((_, partner, apart)) = slopes.min_by(|a, b| a.0.total_cmp(&b.0)) {
            self.between(index, partner, distance / if partner > index { apart } else { -apart });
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

    /// Near point `index`, at a random distance and in a random direction.
    pub fn scatter(&mut self, index: usize, sampler: Sampler) {
        let (domain, serial) = (self.domain, self.len() as u32);
        let radius = FURTHEST * 1e-3f64.powf(sampler.uniform(serial, domain.len()));
        self.push(index, |j| radius * domain.width[j] * (2.0 * sampler.uniform(serial, j) - 1.0));
    }
}
