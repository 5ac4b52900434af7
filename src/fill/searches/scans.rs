//! Scans one variable at a time over its whole range, at a few points of the front.
//!
//! Evaluations without a descent are cheap, and suit a GPU. Where the variables hardly interact, the
//! best valley of each can be taken all at once.

use std::collections::HashSet;

use crate::aim::{Aim, Landing, Seed};
use crate::error::Result;
use crate::fill::budget::Budget;
use crate::fill::found::Found;
use crate::population::Sampler;

/// Points of the front to scan at: its two ends, and some between.
const ANCHORS: usize = 6;
/// The fewest and the most samples along one variable.
const SAMPLES: [usize; 2] = [96, 512];
/// The dips of each line that are refined, and the parabolas fitted to each.
const DIPS: usize = 10;
const REFINEMENTS: usize = 3;
/// The other valleys at each anchor that get a seed of their own.
const SINGLE_SEEDS: usize = 4;
/// Points are evaluated this many numbers at a time.
const BLOCK_NUMBERS: usize = 1 << 20;

/// Values of one variable, each with its score, and the middle one lowest.
#[derive(Clone, Copy)]
struct Dip {
    anchor: usize,
    variable: usize,
    at: [f64; 3],
    scores: [f64; 3],
}

/// A point to scan at, and how other points are scored against it.
struct Anchor {
    value: [f64; 2],
    /// From the point itself, against the front.
    seed: Seed,
    shares: [f64; 2],
}

/// One point to evaluate: an anchor with one variable replaced.
#[derive(Clone, Copy)]
struct Probe {
    anchor: usize,
    variable: usize,
    at: f64,
}

/// Spends about `work` operations on scans, at points of the front and at those `off_front`. Returns
/// seeds in the valleys that they show.
pub fn propose(
    found: &mut Found,
    budget: &mut Budget,
    off_front: Vec<Landing>,
    work: f64,
    sampler: Sampler,
) -> Result<Vec<Seed>> {
    let domain = found.setup.domain;
    let anchors = anchors(found, off_front, sampler);
    let mut free: Vec<usize> = (0..domain.len())
        .filter(|&j| domain.start_high[j] > domain.start_low[j])
        .collect();
    let affordable = (work / budget.value_work) as usize / anchors.len();
    let samples = (affordable / free.len().max(1)).clamp(SAMPLES[0], SAMPLES[1]);
    // If not all variables can be scanned, each round takes others.
    let first = (sampler.uniform(0, 0) * free.len() as f64) as usize;
    free.rotate_left(first);
    free.truncate(affordable / samples);

    let mut probes = Vec::new();
    for (anchor, variable) in
        (0..anchors.len()).flat_map(|anchor| free.iter().map(move |&j| (anchor, j)))
    {
        let low = domain.start_low[variable];
        let high = domain.start_high[variable];
        let phase = sampler.uniform(1 + anchor as u32, variable);
        let shares =
            (0..samples).map(|k| ((k as f64 - phase) / (samples - 2) as f64).clamp(0.0, 1.0));
        probes.extend(shares.map(|share| Probe {
            anchor,
            variable,
            at: (low + share * (high - low)).min(high),
        }));
    }
    let scores = score(found, budget, &anchors, &probes)?;
    let lines = probes.chunks(samples).zip(scores.chunks(samples));
    let mut dips: Vec<Dip> = lines
        .flat_map(|(probes, scores)| deepest_dips(&anchors, probes, scores))
        .collect();
    for _ in 0..REFINEMENTS {
        let probes: Vec<Probe> = dips.iter().map(Dip::next_probe).collect();
        let scores = score(found, budget, &anchors, &probes)?;
        dips.iter_mut()
            .zip(probes)
            .zip(scores)
            .for_each(|((dip, probe), score)| dip.narrow(probe.at, score));
    }
    dips.sort_by(|a, b| a.scores[1].total_cmp(&b.scores[1]));
    let mut seeds = Vec::new();
    for (number, anchor) in anchors.iter().enumerate() {
        let own: Vec<&Dip> = dips.iter().filter(|dip| dip.anchor == number).collect();
        // Off the front, one move alone is far from enough.
        let singles = if anchor.seed.rival.is_some() {
            SINGLE_SEEDS
        } else {
            0
        };
        seeds.extend(own.chunks(1).take(singles).map(|dip| anchor.moved(dip)));
        seeds.extend(all_gains(budget, anchor, own)?);
    }
    Ok(seeds)
}

fn anchors(found: &Found, off_front: Vec<Landing>, sampler: Sampler) -> Vec<Anchor> {
    let on_front = |number: usize| {
        let end = Some(number).filter(|&side| side < 2 && found.cuts()[side].is_none());
        let share = ((number % (ANCHORS - 2)) as f64 + sampler.uniform(0, 1 + number))
            / (ANCHORS - 2) as f64;
        let index = end.map_or((share * found.len() as f64) as usize, |side| {
            found.index_from_end(side, 0)
        });
        let point = &found.points[index];
        Anchor::new(point, found.contender(point.x.clone(), index, end))
    };
    let behind = |point: &Landing| {
        let seed = found.seed(
            point.x.clone(),
            found.coordinates_of(point.value),
            Some(point.lore.without_curvatures()),
        );
        Anchor {
            value: point.value,
            seed: Seed {
                aim: Aim::Here,
                ..seed
            },
            shares: [0.5; 2],
        }
    };
    (0..ANCHORS)
        .map(on_front)
        .chain(off_front.iter().map(behind))
        .collect()
}

/// How far each probe is behind its anchor, in scales. Without constraints, each is also a witness.
fn score(
    found: &mut Found,
    budget: &mut Budget,
    anchors: &[Anchor],
    probes: &[Probe],
) -> Result<Vec<f64>> {
    let n = found.setup.domain.len();
    let is_constrained = found
        .setup
        .terms
        .is_some_and(|terms| terms.constraints().next().is_some());
    // The penalties are each anchor's own, so with constraints its probes are evaluated apart.
    let together = probes.chunk_by(|a, b| !is_constrained || a.anchor == b.anchor);
    let mut scores = Vec::with_capacity(probes.len());
    for block in together.flat_map(|probes| probes.chunks((BLOCK_NUMBERS / n).max(1))) {
        let mut x = Vec::with_capacity(block.len() * n);
        for probe in block {
            x.extend(&anchors[probe.anchor].seed.x);
            let first = x.len() - n;
            x[first + probe.variable] = probe.at;
        }
        let values = budget.rough_values(&x, &anchors[block[0].anchor].seed)?;
        for ((probe, value), x) in block.iter().zip(values).zip(x.chunks(n)) {
            scores.push(anchors[probe.anchor].score(value));
            if !is_constrained && found.is_discovery(value) {
                found.witness(value, x);
            }
        }
    }
    Ok(scores)
}

impl Anchor {
    fn new(point: &Landing, seed: Seed) -> Self {
        let shares = if let Aim::Shares(shares) = seed.aim {
            shares
        } else {
            point.lore.shares(seed.scale)
        };
        Self {
            value: point.value,
            seed,
            shares,
        }
    }

    fn moved(&self, dips: &[&Dip]) -> Seed {
        let mut seed = self.seed.clone();
        dips.iter().for_each(|dip| seed.x[dip.variable] = dip.at[1]);
        seed
    }

    /// The Lagrangian; amid the front, with a penalty for sliding along the front.
    fn score(&self, value: [f64; 2]) -> f64 {
        let [first, second] = [0, 1].map(|i| (value[i] - self.value[i]) / self.seed.scale[i]);
        let lagrangian = self.shares[0] * first + self.shares[1] * second;
        let penalised = (lagrangian + (first - second).powi(2)).min(first.max(second));
        let score = if matches!(self.seed.aim, Aim::Through(_)) {
            penalised
        } else {
            lagrangian
        };
        if score.is_finite() {
            score
        } else {
            f64::INFINITY
        }
    }
}

/// The lowest local minima of one line, other than the one that the anchor is in.
fn deepest_dips(anchors: &[Anchor], probes: &[Probe], scores: &[f64]) -> Vec<Dip> {
    let Probe {
        anchor, variable, ..
    } = probes[0];
    let own = anchors[anchor].seed.x[variable];
    let last = probes.len() - 1;
    let dip = |k: usize| {
        let around = [k.saturating_sub(1), k, last.min(k + 1)];
        let dip = Dip {
            anchor,
            variable,
            at: around.map(|k| probes[k].at),
            scores: around.map(|k| scores[k]),
        };
        let is_lowest = (k == 0 || dip.scores[1] < dip.scores[0]) && dip.scores[1] <= dip.scores[2];
        (is_lowest && dip.scores[1].is_finite() && !(dip.at[0]..=dip.at[2]).contains(&own))
            .then_some(dip)
    };
    let mut dips: Vec<Dip> = (0..=last).filter_map(dip).collect();
    dips.sort_by(|a, b| a.scores[1].total_cmp(&b.scores[1]));
    dips.truncate(DIPS);
    dips
}

impl Dip {
    /// The vertex of the parabola through the three, or else the middle of the wider side.
    fn next_probe(&self) -> Probe {
        let [left, right] = [self.at[1] - self.at[0], self.at[2] - self.at[1]];
        let [left_rise, right_rise] = [
            self.scores[0] - self.scores[1],
            self.scores[2] - self.scores[1],
        ];
        let vertex = 0.5 * (left_rise * right * right - right_rise * left * left)
            / (left_rise * right + right_rise * left);
        let halfway = if left > right {
            -0.5 * left
        } else {
            0.5 * right
        };
        let step = if vertex.is_normal() {
            vertex.clamp(-left, right)
        } else {
            halfway
        };
        Probe {
            anchor: self.anchor,
            variable: self.variable,
            at: (self.at[1] + step).clamp(self.at[0], self.at[2]),
        }
    }

    fn narrow(&mut self, at: f64, score: f64) {
        let side = if at < self.at[1] { 0 } else { 2 };
        let replaced = if score < self.scores[1] { 1 } else { side };
        if replaced == 1 {
            self.at[2 - side] = self.at[1];
            self.scores[2 - side] = self.scores[1];
        }
        self.at[replaced] = at;
        self.scores[replaced] = score;
    }
}

/// A seed with the best move of every variable that gains. One variable often sets where the valleys of
/// all the others lie, so one move may be left out. `dips` are sorted.
fn all_gains(budget: &mut Budget, anchor: &Anchor, mut dips: Vec<&Dip>) -> Result<Option<Seed>> {
    let mut moved = HashSet::new();
    dips.retain(|dip| dip.scores[1] < 0.0 && moved.insert(dip.variable));
    if dips.len() < 2 {
        return Ok(None);
    }
    let mut seed = anchor.moved(&dips);
    let n = seed.x.len();
    dips.truncate(BLOCK_NUMBERS / n);
    let mut x = seed.x.repeat(1 + dips.len());
    for (x, dip) in x.chunks_mut(n).skip(1).zip(&dips) {
        x[dip.variable] = anchor.seed.x[dip.variable];
    }
    let scores = budget
        .rough_values(&x, &anchor.seed)?
        .into_iter()
        .map(|value| anchor.score(value));
    if let Some((best, _)) = x.chunks(n).zip(scores).min_by(|a, b| a.1.total_cmp(&b.1)) {
        seed.x.copy_from_slice(best);
    }
    Ok(Some(seed))
}
