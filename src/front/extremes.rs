//! The two ends of a front: finds them, or finds that there is none and where to cut instead.

use super::archive::Archive;
use super::fill::Filler;
use crate::error::Result;
use crate::population::Sampler;
use crate::problem::Domain;

/// How many starts of each kind search for an end.
const SEARCHERS: usize = 8;
/// The share of the multi-start front that is kept on a side that runs into a pole.
const KEPT_SHARE: f64 = 0.95;

/// Where a front without an end is cut.
#[derive(Clone, Debug, PartialEq)]
pub enum Cut {
    /// Where the variables leave their start ranges.
    StartRanges,
    /// For a front that misses those: where the variables are a width from this point of it.
    Around(Vec<f64>),
    /// Where the other objective passes this value.
    Value(f64),
}

fn is_outside(domain: &Domain, x: &[f64], j: usize) -> bool {
    let margin = 1e-6 * domain.width[j];
    x[j] < domain.start_low[j] - margin || x[j] > domain.start_high[j] + margin
}

fn within_start_ranges(domain: &Domain, x: &[f64]) -> bool {
    !(0..x.len()).any(|j| is_outside(domain, x, j))
}

/// The index of the point `rank` places from the end where objective `side` is least.
pub fn from_end(archive: &Archive, side: usize, rank: usize) -> usize {
    if side == 0 { rank } else { archive.len() - 1 - rank }
}

impl Cut {
    /// Drops the points past the cut on `side`, but never the last one.
    pub fn apply(&self, archive: &mut Archive, domain: &Domain, side: usize) {
        let stays = |&rank: &usize| match (self, from_end(archive, side, rank)) {
            (Self::StartRanges, index) => within_start_ranges(domain, archive.point(index)),
            (Self::Around(anchor), index) => archive
                .point(index)
                .iter()
                .zip(anchor)
                .zip(&domain.width)
                .all(|((x, anchor), &width)| (x - anchor).abs() <= width),
            (&Self::Value(most), index) => archive.values[index][1 - side] <= most,
        };
        let dropped = (0..archive.len()).find(stays).unwrap_or(0);
        if dropped > 0 {
            archive.keep(&Vec::from_iter(if side == 0 { dropped..archive.len() } else { 0..archive.len() - dropped }));
        }
    }
}

impl Filler<'_> {
    /// Descends on objective `side` alone. Returns the cut if it has no minimum, and otherwise the
    /// minimisers found, to be descended on both objectives.
    pub(super) fn search_end(&mut self, side: usize) -> Result<(Option<Cut>, Vec<f64>)> {
        let (domain, archive) = (self.solver.problem.domain(), &*self.archive);
        let (n, sampler) = (domain.len(), Sampler::new(!self.solver.options.seed));
        let mut ranks: Vec<usize> = (0..SEARCHERS).flat_map(|k| [k, k * archive.len() / SEARCHERS]).collect();
        ranks.sort_unstable();
        ranks.dedup();
        ranks.retain(|&rank| rank < archive.len());
        let mut starts: Vec<f64> =
            ranks.iter().flat_map(|&rank| archive.point(from_end(archive, side, rank))).copied().collect();
        starts.extend((0..2 * SEARCHERS * n).map(|at| sampler.coordinate(domain, (at / n) as u32, at % n)));
        let ends = self.descend_alone(side, &starts)?;

        let values = self.values(&ends)?;
        let archive = &*self.archive;
        let [outermost, opposite] = [side, 1 - side].map(|side| archive.values[from_end(archive, side, 0)]);
        let least = values.iter().map(|f| f[side]).fold(f64::INFINITY, f64::min);
        self.least[side] = least;
        // Of searchers that tie, one within the start ranges shows that the objective has a minimum.
        let ties =
            (0..values.len()).filter(|&row| values[row][side] <= least + 1e-9 * (opposite[side] - least).min(f64::MAX));
        let best =
            ties.max_by_key(|&row| (within_start_ranges(domain, &ends[row * n..][..n]), values[row][side] == least));
        let Some(best) = best.filter(|_| least <= outermost[side]) else { return Ok((None, ends)) };
        let (start, end, value) = (&starts[best * n..][..n], &ends[best * n..][..n], values[best]);
        if self.runs_away(side, start, end, opposite[side] - least)? {
            return Ok((Some(self.cut_by_variables(side)), vec![]));
        }

        // Beside a pole, a hair's breadth back towards the start changes an objective greatly. A
        // bound is met exactly, so there a finer hair tells a pole from a steep end.
        let hair = |j: usize| if end[j] == domain.lower[j] || end[j] == domain.upper[j] { 1e-13 } else { 1e-6 };
        let back = self.values(&Vec::from_iter((0..n).map(|j| end[j] + hair(j) * (start[j] - end[j]))))?[0];
        let archive = &*self.archive;
        let kept = archive.values[from_end(archive, side, (archive.len() as f64 * (1.0 - KEPT_SHARE)) as usize)];
        let drawn = self.drawn_values()?;
        let is_pole = |i: usize| {
            let from_opposite = |f: &[f64; 2]| (f[i] - opposite[i]).abs();
            let usual = drawn.iter().map(from_opposite).fold(f64::INFINITY, f64::min).max(from_opposite(&kept));
            let reach = from_opposite(&value);
            value[i].is_infinite() || (reach > 10.0 * usual && (value[i] - back[i]).abs() > 0.01 * reach)
        };
        Ok(match is_pole(0) || is_pole(1) {
            true => (Some(Cut::Value(kept[1 - side])), vec![]),
            false => (None, ends),
        })
    }

    /// The objectives at a few random points, which show their scale.
    pub(super) fn drawn_values(&self) -> Result<Vec<[f64; 2]>> {
        let (domain, sampler) = (self.solver.problem.domain(), Sampler::new(0));
        let n = domain.len();
        self.values(&Vec::from_iter((0..SEARCHERS * n).map(|at| sampler.coordinate(domain, (at / n) as u32, at % n))))
    }

    fn cut_by_variables(&self, side: usize) -> Cut {
        let (domain, archive) = (self.solver.problem.domain(), &*self.archive);
        let mut inside =
            (0..archive.len()).map(|index| archive.point(index)).filter(|x| within_start_ranges(domain, x));
        match inside.next().zip(inside.next_back()) {
            Some((first, last)) if domain.distance(first, last) > 0.01 / (first.len() as f64).sqrt() => {
                Cut::StartRanges
            }
            _ => Cut::Around(archive.point(from_end(archive, 1 - side, 0)).to_vec()),
        }
    }

    /// Whether objective `side`, which fell from `start` to `end`, is as low as far again outside the
    /// start ranges. A descent from there comes back if `end` is a minimum.
    fn runs_away(&mut self, side: usize, start: &[f64], end: &[f64], span: f64) -> Result<bool> {
        let (domain, n) = (self.solver.problem.domain(), end.len());
        let centre = |j: usize| 0.5 * (domain.start_low[j] + domain.start_high[j]);
        let escaped = |j: usize| is_outside(domain, end, j) && end[j] != start[j];
        let mut pushed: Vec<f64> = (0..n).map(|j| if escaped(j) { 2.0 * end[j] - centre(j) } else { end[j] }).collect();
        domain.clamp(&mut pushed);
        let push = domain.distance(&pushed, end);
        if push.is_nan() || push <= 0.1 / (n as f64).sqrt() {
            return Ok(false);
        }
        let settled = self.descend_alone(side, &pushed)?;
        let [here, further] = self.values(&[end, &settled].concat())?[..] else {
            unreachable!("two points were given")
        };
        let stays_out = domain.distance(&settled, end) > 0.25 * push;
        // Far enough out, values may be mere rounding.
        let as_low = further[side] <= here[side] + 1e-3 * span || domain.distance(end, start) > 1e6;
        Ok(stays_out && as_low && further[1 - side] != here[1 - side])
    }
}
