//! Random moves from points of the front, which may land in a better valley.

use crate::aim::{Landing, Seed};
use crate::fill::found::Found;
use crate::population::Sampler;

/// How many of the best other valleys are remembered; fewer if they would pass so many numbers.
const VALLEYS: usize = 64;
const VALLEY_NUMBERS: usize = 1 << 20;
/// The shortest and the longest random move, in widths.
const RADII: [f64; 2] = [3e-3, 0.5];
/// Of this many hops, one is aimed at each end and one into each kind of gap.
const TURN: usize = 6;

#[derive(Clone, Copy)]
enum Move {
    /// One variable, anywhere in its range.
    Single,
    /// All variables, by a random distance.
    Scatter,
    /// Some variables from another point of the front, or from another valley.
    Cross,
    /// By the way between two valleys. Where valleys form a lattice, that leads to a third.
    Difference,
    /// To the mean of several valleys. Where valleys lie in a funnel, that is nearer to its bottom.
    Mean,
    /// Anywhere.
    Restart,
}

const MOVES: [Move; 7] = [
    Move::Single,
    Move::Scatter,
    Move::Cross,
    Move::Difference,
    Move::Mean,
    Move::Difference,
    Move::Restart,
];

/// The bottom of a worse valley.
struct Valley {
    x: Vec<f64>,
    /// The point of the front that it lost to.
    rival: Vec<f64>,
    lag: f64,
}

#[derive(Default)]
pub struct Hops {
    valleys: Vec<Valley>,
}

/// A stream of uniform numbers for one hop.
struct Dice {
    sampler: Sampler,
    hop: u32,
    thrown: usize,
}

impl Dice {
    fn uniform(&mut self) -> f64 {
        self.thrown += 1;
        self.sampler.uniform(self.hop, self.thrown)
    }

    fn below(&mut self, count: usize) -> usize {
        (self.uniform() * count as f64) as usize
    }
}

impl Hops {
    pub fn remember(&mut self, found: &Found, landing: &Landing, lag: f64) {
        /// Nearer than this, in widths, two landings are in one valley.
        const SAME: f64 = 1e-3;
        let domain = found.setup.domain;
        if self
            .valleys
            .iter()
            .any(|valley| domain.distance(&valley.x, &landing.x) < SAME)
        {
            return;
        }
        let beside = found
            .curve()
            .first_past(found.coordinates_of(landing.value))
            .min(found.len() - 1);
        let valley = Valley {
            x: landing.x.clone(),
            rival: found.points[beside].x.clone(),
            lag,
        };
        self.valleys.insert(
            self.valleys.partition_point(|other| other.lag < lag),
            valley,
        );
        self.valleys
            .truncate(VALLEYS.min(VALLEY_NUMBERS / domain.len()));
    }

    pub fn propose(&self, found: &Found, count: usize, sampler: Sampler) -> Vec<Seed> {
        let curve = found.curve();
        let jumps: Vec<usize> = found.long_gaps().collect();
        let hop = |hop: usize| {
            let mut dice = Dice {
                sampler,
                hop: hop as u32,
                thrown: 0,
            };
            let kind = MOVES[hop % MOVES.len()];
            match hop % TURN {
                side @ (0 | 1) if found.cuts()[side].is_none() => {
                    let index = found.index_from_end(side, 0);
                    found.contender(self.moved(found, index, kind, &mut dice), index, Some(side))
                }
                2 if !jumps.is_empty() => {
                    let index = jumps[dice.below(jumps.len())];
                    let from = index + dice.below(2);
                    let place = curve.point(index, dice.uniform());
                    found.explorer(
                        self.moved(found, from, kind, &mut dice),
                        place,
                        &found.points[from],
                    )
                }
                _ => {
                    let index = dice.below(found.len());
                    found.contender(self.moved(found, index, kind, &mut dice), index, None)
                }
            }
        };
        (0..count).map(hop).collect()
    }

    fn moved(&self, found: &Found, index: usize, kind: Move, dice: &mut Dice) -> Vec<f64> {
        let domain = found.setup.domain;
        let anywhere = |j: usize, dice: &mut Dice| {
            domain.start_low[j] + dice.uniform() * (domain.start_high[j] - domain.start_low[j])
        };
        let mut x = found.points[index].x.clone();
        let mut add_way = |valley: &Valley, factor: f64| {
            (0..valley.x.len()).for_each(|j| x[j] += factor * (valley.x[j] - valley.rival[j]));
        };
        match kind {
            Move::Difference if !self.valleys.is_empty() => {
                add_way(&self.valleys[dice.below(self.valleys.len())], -1.0);
                if dice.below(2) == 0 {
                    add_way(&self.valleys[dice.below(self.valleys.len())], 1.0);
                }
            }
            Move::Mean if !self.valleys.is_empty() => {
                let count = 2 << dice.below(4);
                (0..count).for_each(|_| {
                    add_way(
                        &self.valleys[dice.below(self.valleys.len())],
                        1.0 / f64::from(count),
                    )
                });
            }
            Move::Cross => {
                let other = match self.valleys.get(dice.below(2 * self.valleys.len())) {
                    Some(valley) => &valley.x,
                    None => &found.points[dice.below(found.len())].x,
                };
                let share = dice.uniform();
                for (x, other) in x.iter_mut().zip(other) {
                    *x = if dice.uniform() < share { *other } else { *x };
                }
            }
            Move::Single => {
                let j = dice.below(x.len());
                x[j] = anywhere(j, dice);
            }
            Move::Restart => x = (0..x.len()).map(|j| anywhere(j, dice)).collect(),
            Move::Scatter | Move::Difference | Move::Mean => {
                let radius = RADII[0] * (RADII[1] / RADII[0]).powf(dice.uniform());
                x.iter_mut()
                    .zip(&domain.width)
                    .for_each(|(x, width)| *x += radius * width * (2.0 * dice.uniform() - 1.0));
            }
        }
        x
    }
}
