//! Tells a front that is one point from a cluster of points that differ only by their errors.

use super::fill::Filler;
use crate::error::Result;
use crate::population::Sampler;

/// How far, in widths, a converged point may lie from the exact one.
const BLUR: f64 = 1e-8;
/// How many points are examined for a conflict.
const WITNESSES: usize = 32;

impl Filler<'_> {
    /// If one objective varies along the whole front by no more than the precision of its points
    /// explains, the index of the point that is best in the other.
    pub(super) fn single_point(&self) -> Result<Option<usize>> {
        let (archive, ends) = (&*self.archive, [0, self.archive.len() - 1]);
        let apart =
            archive.point(ends[0]).iter().zip(archive.point(ends[1])).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
        let tolerated = self.solver.settings.tolerance.map_or(0.0, |tolerance| (tolerance * apart).sqrt());
        for side in 0..2 {
            let value = archive.values[ends[side]][side];
            let range = archive.values[ends[1 - side]][side] - value - self.rounding(value);
            if range <= 0.0 || (range <= self.blur(ends[side], side)? + tolerated && !self.shows_conflict()?) {
                return Ok(Some(ends[1 - side]));
            }
        }
        Ok(None)
    }

    fn rounding(&self, value: f64) -> f64 {
        8.0 * self.solver.value_epsilon() * value.abs()
    }

    /// How much objective `side` changes within the error of point `index`.
    fn blur(&self, index: usize, side: usize) -> Result<f64> {
        let (domain, x, sampler) = (self.solver.problem.domain(), self.archive.point(index), Sampler::new(0));
        let error = |j: usize| BLUR * domain.width[j] + 16.0 * self.solver.settings.epsilon() * x[j].abs();
        let mut nearby = Vec::new();
        for (probe, sign) in [(0, 1.0), (0, -1.0), (1, 1.0), (1, -1.0)] {
            nearby.extend((0..x.len()).map(|j| x[j] + sign * error(j).copysign(sampler.uniform(probe, j) - 0.5)));
        }
        nearby.chunks_mut(x.len()).for_each(|point| domain.clamp(point));
        let changes = self.values(&nearby)?.into_iter().map(|f| (f[side] - self.archive.values[index][side]).abs());
        Ok(changes.filter(|change| change.is_finite()).fold(0.0, f64::max))
    }

    /// Whether the gradients oppose somewhere between the points. Around a shared minimum they
    /// cannot, since both point away from it.
    fn shows_conflict(&self) -> Result<bool> {
        let (domain, archive) = (self.solver.problem.domain(), &*self.archive);
        let (n, last) = (domain.len(), archive.len() - 1);
        let pairs = (0..WITNESSES).map(|k| [k, k + 1].map(|k| archive.point(k * last / WITNESSES)));
        let x: Vec<f64> = pairs.flat_map(|[a, b]| (0..n).map(|j| 0.5 * a[j] + 0.5 * b[j])).collect();
        let mut opposed = false;
        self.solver.visit(&x, true, true, &mut |row, _, gradients| {
            let is_inside = |&j: &usize| domain.lower[j] < x[row * n + j] && x[row * n + j] < domain.upper[j];
            let product = |a: usize, b: usize| -> f64 {
                (0..n)
                    .filter(is_inside)
                    .map(|j| gradients[a * n + j] * gradients[b * n + j] * domain.width[j].powi(2))
                    .sum()
            };
            opposed |= product(0, 1) < -0.9 * product(0, 0).sqrt() * product(1, 1).sqrt();
        })?;
        Ok(opposed)
    }

    /// Why the archive holds one point.
    pub(super) fn why_single(&self) -> Result<&'static str> {
        let drawn = self.drawn_values()?;
        let falls_short = |i: usize| {
            let scale = drawn.iter().map(|f| (f[i] - self.least[i]).abs()).fold(f64::INFINITY, f64::min);
            self.archive.values[0][i] - self.least[i] > 1e-3 * scale + self.rounding(self.least[i])
        };
        Ok(match falls_short(0) || falls_short(1) {
            true => {
                "only one point of the front was found, although the objectives conflict; the rest may lie on a kink"
            }
            false => "the front is a single point: the objectives do not conflict, so one point is best in both",
        })
    }
}
