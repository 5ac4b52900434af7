//! Coordinate search: samples one variable at a time over its whole range, from a few points.
//!
//! It needs only values. Where the variables hardly interact, the best basin of each can be taken at once.

use std::collections::HashSet;

use crate::evaluate::Values;
use crate::population::Sampler;
use crate::refine::{Scalarization, Subproblem, WarmStart};
use crate::search::archive::Archive;
use crate::search::settings::coordinates::*;
use crate::vector::mix;

/// A subproblem, whose starting point is searched from and by which other points are scored.
struct Origin {
    subproblem: Subproblem,
    warm_start: WarmStart,
    /// The objectives at the starting point, and the penalty there.
    value: [f64; 2],
    penalty: f64,
    /// The best moves of one variable alone.
    moves: Vec<(usize, f64)>,
    /// What the samples vary: its variables, and later those with every gain taken.
    base: Vec<f64>,
}

/// One point to evaluate: an origin's base with one variable replaced.
#[derive(Clone, Copy)]
struct Sample {
    origin: usize,
    variable: usize,
    at: f64,
}

/// Three values of one variable with their scores, the middle one lowest.
#[derive(Clone, Copy)]
struct Bracket {
    origin: usize,
    variable: usize,
    at: [f64; 3],
    scores: [f64; 3],
}

pub struct CoordinateSearch {
    origins: Vec<Origin>,
    /// The samples of the present pass, and the scores of those evaluated so far.
    samples: Vec<Sample>,
    scores: Vec<f64>,
    samples_per_line: usize,
    /// The lines come first, then the refinements, and then the combined moves.
    pass: usize,
    brackets: Vec<Bracket>,
    has_values: bool,
}

impl CoordinateSearch {
    /// A search with about so many `evaluations`, from the starting point of each of the `origins`.
    pub fn new(
        archive: &Archive,
        origins: Vec<Subproblem>,
        evaluations: usize,
        sampler: Sampler,
    ) -> Self {
        let domain = archive.context.domain;
        let origins = Vec::from_iter(origins.into_iter().map(|own| Origin::new(archive, own)));
        let mut free = Vec::from_iter(
            (0..domain.len())
                .filter(|&j| domain.width[j] > 0.0 && domain.start_high[j] > domain.start_low[j]),
        );
        let affordable = evaluations / origins.len().max(1);
        let count = (affordable / free.len().max(1)).clamp(SAMPLES[0], SAMPLES[1]);
        // If not all variables can be sampled, each round takes others.
        let first = (sampler.uniform(0, 0) * free.len() as f64) as usize;
        free.rotate_left(first);
        free.truncate(affordable / count);
        let mut samples = Vec::new();
        for (origin, variable) in
            (0..origins.len()).flat_map(|origin| free.iter().map(move |&j| (origin, j)))
        {
            let (low, high) = (domain.start_low[variable], domain.start_high[variable]);
            let phase = sampler.uniform(1 + origin as u32, variable);
            samples.extend((0..count).map(|k| Sample {
                origin,
                variable,
                at: (low + (k as f64 - phase) / (count - 2) as f64 * (high - low)).clamp(low, high),
            }));
        }
        Self {
            origins,
            samples,
            scores: vec![],
            samples_per_line: count,
            pass: 0,
            brackets: vec![],
            has_values: false,
        }
    }

    /// The next points to evaluate; `None` once the subproblems are ready.
    pub fn ask(&mut self) -> Option<Vec<f64>> {
        if !self.has_values && !self.origins.is_empty() {
            return Some(
                self.origins
                    .iter()
                    .flat_map(|origin| &origin.base)
                    .copied()
                    .collect(),
            );
        }
        while self.scores.len() == self.samples.len() {
            self.end_pass()?;
        }
        let n = self.origins[0].base.len();
        let block = self.samples[self.scores.len()..]
            .iter()
            .take((BLOCK_NUMBERS / n).max(1));
        let mut x = Vec::with_capacity(block.len() * n);
        for sample in block {
            let first = x.len();
            x.extend(&self.origins[sample.origin].base);
            x[first + sample.variable] = sample.at;
        }
        Some(x)
    }

    pub fn tell(&mut self, archive: &Archive, values: &Values) {
        if !std::mem::replace(&mut self.has_values, true) {
            for (row, origin) in self.origins.iter_mut().enumerate() {
                origin.value = values.objectives[row];
                origin.penalty = origin.penalty(archive, values.outputs_of(row));
            }
            return;
        }
        let samples = self.samples[self.scores.len()..]
            .iter()
            .zip(&values.objectives);
        for (row, (sample, &value)) in samples.enumerate() {
            self.scores.push(self.origins[sample.origin].score(
                archive,
                value,
                values.outputs_of(row),
            ));
        }
    }

    /// Uses the scores, and sets the next samples. Returns `None` after the last pass.
    fn end_pass(&mut self) -> Option<()> {
        let (samples, scores) = (
            std::mem::take(&mut self.samples),
            std::mem::take(&mut self.scores),
        );
        if self.pass == 0 {
            let lines = samples
                .chunks(self.samples_per_line)
                .zip(scores.chunks(self.samples_per_line));
            self.brackets = lines
                .flat_map(|(samples, scores)| self.lowest_brackets(samples, scores))
                .collect();
        } else if self.pass <= REFINEMENTS {
            for ((bracket, sample), score) in self.brackets.iter_mut().zip(samples).zip(scores) {
                bracket.narrow(sample.at, score);
            }
        } else {
            self.take_best_combinations(&samples, &scores);
            return None;
        }
        self.pass += 1;
        if self.pass <= REFINEMENTS {
            self.samples = self.brackets.iter().map(Bracket::next_sample).collect();
        } else {
            self.combine_moves();
        }
        Some(())
    }

    /// The lowest local minima of one line, other than the one that its origin is in.
    fn lowest_brackets(&self, samples: &[Sample], scores: &[f64]) -> Vec<Bracket> {
        let Sample {
            origin, variable, ..
        } = samples[0];
        let own = self.origins[origin].base[variable];
        let last = samples.len() - 1;
        let bracket = |k: usize| {
            let around = [k.saturating_sub(1), k, last.min(k + 1)];
            let (at, scores) = (around.map(|k| samples[k].at), around.map(|k| scores[k]));
            let is_lowest = (k == 0 || scores[1] < scores[0]) && scores[1] <= scores[2];
            (is_lowest && scores[1].is_finite() && !(at[0]..=at[2]).contains(&own)).then_some(
                Bracket {
                    origin,
                    variable,
                    at,
                    scores,
                },
            )
        };
        let mut brackets = Vec::from_iter((0..=last).filter_map(bracket));
        brackets.sort_by(|a, b| a.scores[1].total_cmp(&b.scores[1]));
        brackets.truncate(BRACKETS);
        brackets
    }

    /// Notes the best single moves, and takes the best move of every variable that gains. One variable often
    /// sets where the basins of all the others lie, so each move is also left out once.
    fn combine_moves(&mut self) {
        self.brackets
            .sort_by(|a, b| a.scores[1].total_cmp(&b.scores[1]));
        for (number, origin) in self.origins.iter_mut().enumerate() {
            let own = self
                .brackets
                .iter()
                .filter(|bracket| bracket.origin == number);
            origin.moves = own
                .clone()
                .take(SINGLE_MOVES)
                .map(|bracket| (bracket.variable, bracket.at[1]))
                .collect();
            let mut moved = HashSet::new();
            let gains = Vec::from_iter(
                own.filter(|bracket| bracket.scores[1] < 0.0 && moved.insert(bracket.variable)),
            );
            let [first, ..] = gains[..] else { continue };
            let sample = |variable, at| Sample {
                origin: number,
                variable,
                at,
            };
            self.samples.push(sample(first.variable, first.at[1]));
            for bracket in gains {
                let before = std::mem::replace(&mut origin.base[bracket.variable], bracket.at[1]);
                self.samples.push(sample(bracket.variable, before));
            }
        }
    }

    fn take_best_combinations(&mut self, samples: &[Sample], scores: &[f64]) {
        let scored = Vec::from_iter(samples.iter().zip(scores));
        for own in scored.chunk_by(|a, b| a.0.origin == b.0.origin) {
            let (best, _) = own
                .iter()
                .min_by(|a, b| a.1.total_cmp(b.1))
                .expect("a chunk is not empty");
            self.origins[best.origin].base[best.variable] = best.at;
        }
    }

    /// First one for each origin that has no incumbent, with all its gains. Then, for the others, those
    /// with all their gains and those with single moves: off the front, one move is far from enough.
    pub fn into_subproblems(self) -> Vec<Subproblem> {
        let (mut subproblems, mut others) = (vec![], vec![]);
        for Origin {
            subproblem,
            moves,
            base,
            ..
        } in self.origins
        {
            if subproblem.incumbent.is_none() {
                subproblems.push(Subproblem {
                    x: base,
                    ..subproblem
                });
                continue;
            }
            for (variable, at) in moves {
                let mut moved = subproblem.clone();
                moved.x[variable] = at;
                others.push(moved);
            }
            others.extend((base != subproblem.x).then_some(Subproblem {
                x: base,
                ..subproblem
            }));
        }
        subproblems.append(&mut others);
        subproblems
    }
}

/// Both anchor points and some between, each as its own incumbent.
pub fn origins_on_front(archive: &Archive, sampler: Sampler) -> impl Iterator<Item = Subproblem> {
    (0..ORIGINS)
        .filter(|_| archive.len() > 0)
        .map(move |number| {
            let side = Some(number).filter(|&side| side < 2 && archive.cuts()[side].is_none());
            let share = ((number % (ORIGINS - 2)) as f64 + sampler.uniform(0, 1 + number))
                / (ORIGINS - 2) as f64;
            let index = side.map_or((share * archive.len() as f64) as usize, |side| {
                archive.end(side)
            });
            archive.against_point(archive.points[index].x.clone(), index, side)
        })
}

impl Origin {
    fn new(archive: &Archive, subproblem: Subproblem) -> Self {
        let cold = || {
            WarmStart::cold(
                archive.context.terms,
                archive.context.scales,
                subproblem.ranges,
            )
        };
        Self {
            warm_start: subproblem.warm_start.clone().unwrap_or_else(cold),
            value: [0.0; 2],
            penalty: 0.0,
            moves: vec![],
            base: subproblem.x.clone(),
            subproblem,
        }
    }

    fn penalty(&self, archive: &Archive, constraints: &[f64]) -> f64 {
        self.warm_start
            .penalty(archive.context.terms, self.subproblem.ranges, constraints)
    }

    /// How far a point is behind this one, by the augmented Lagrangian. Amid the front there is also a
    /// penalty for leaving the reference line.
    fn score(&self, archive: &Archive, value: [f64; 2], constraints: &[f64]) -> f64 {
        let ranges = self.subproblem.ranges;
        let changes @ [first, second] = [0, 1].map(|i| (value[i] - self.value[i]) / ranges[i]);
        let amid =
            |weights| (mix(weights, changes) + (first - second).powi(2)).min(first.max(second));
        let mut score = match self.subproblem.scalarization {
            Scalarization::Weighted(weights) => mix(weights, changes),
            Scalarization::Reference(_) => amid(self.warm_start.weights_in(ranges)),
            Scalarization::OwnReference => mix([0.5; 2], changes),
        };
        if !constraints.is_empty() {
            score += self.penalty(archive, constraints) - self.penalty;
        }
        if score.is_finite() {
            score
        } else {
            f64::INFINITY
        }
    }
}

impl Bracket {
    /// The vertex of the parabola through the three, or else the middle of the wider side.
    fn next_sample(&self) -> Sample {
        let [left, right] = [self.at[1] - self.at[0], self.at[2] - self.at[1]];
        let [left_rise, right_rise] = [0, 2].map(|side| self.scores[side] - self.scores[1]);
        let vertex = 0.5 * (left_rise * right * right - right_rise * left * left)
            / (left_rise * right + right_rise * left);
        let halfway = if left > right {
            -0.5 * left
        } else {
            0.5 * right
        };
        let step = if vertex.is_normal() { vertex } else { halfway };
        Sample {
            origin: self.origin,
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
