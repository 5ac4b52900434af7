//! Basin hopping: random moves from points of the front, which may lead to a better basin.

use crate::population::{Draws, Sampler};
use crate::refine::{Solved, Subproblem};
use crate::search::archive::Archive;
use crate::search::settings::hopping::*;

#[derive(Clone, Copy)]
enum Move {
    /// One variable, anywhere in its range.
    Single,
    /// All variables, by a random distance.
    Scatter,
    /// Some variables from another point of the front, or from another basin.
    Cross,
    /// By the way between two basins. Where basins form a lattice, that leads to a third.
    Difference,
    /// To the mean of several basins. Where basins lie in a funnel, that is nearer to its bottom.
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

/// A worse local solution.
struct Basin {
    x: Vec<f64>,
    /// The point of the front that it lost to.
    incumbent: Vec<f64>,
    lag: f64,
}

#[derive(Default)]
pub struct Hopping {
    basins: Vec<Basin>,
}

impl Hopping {
    pub fn remember(&mut self, archive: &Archive, solved: &Solved, lag: f64) {
        let domain = archive.context.domain;
        if self
            .basins
            .iter()
            .any(|basin| domain.distance(&basin.x, &solved.x) < SAME_BASIN)
        {
            return;
        }
        let beside = archive
            .curve()
            .first_past(archive.coordinates_of(solved.value))
            .min(archive.len() - 1);
        let basin = Basin {
            x: solved.x.clone(),
            incumbent: archive.points[beside].x.clone(),
            lag,
        };
        self.basins
            .insert(self.basins.partition_point(|other| other.lag < lag), basin);
        self.basins
            .truncate(BASINS.min(BASIN_NUMBERS / domain.len()));
    }

    pub fn ask(&self, archive: &Archive, count: usize, sampler: Sampler) -> Vec<Subproblem> {
        let curve = archive.curve();
        let jumps: Vec<usize> = archive.long_gaps().collect();
        let hop = |hop: usize| {
            let mut stream = Draws::new(sampler, hop as u32);
            let kind = MOVES[hop % MOVES.len()];
            match hop % TURN {
                side @ (0 | 1) if archive.cuts()[side].is_none() => {
                    let index = archive.end(side);
                    archive.against_point(
                        self.moved(archive, index, kind, &mut stream),
                        index,
                        Some(side),
                    )
                }
                2 if !jumps.is_empty() => {
                    let index = jumps[stream.below(jumps.len())];
                    let from = index + stream.below(2);
                    let place = curve.point(index, stream.uniform());
                    archive.against_front(
                        self.moved(archive, from, kind, &mut stream),
                        place,
                        &archive.points[from],
                    )
                }
                _ => {
                    let index = stream.below(archive.len());
                    archive.against_point(
                        self.moved(archive, index, kind, &mut stream),
                        index,
                        None,
                    )
                }
            }
        };
        (0..count).map(hop).collect()
    }

    fn moved(&self, archive: &Archive, index: usize, kind: Move, stream: &mut Draws) -> Vec<f64> {
        let domain = archive.context.domain;
        let anywhere = |j: usize, stream: &mut Draws| {
            domain.start_low[j] + stream.uniform() * (domain.start_high[j] - domain.start_low[j])
        };
        let mut x = archive.points[index].x.clone();
        let mut add_way = |basin: &Basin, factor: f64| {
            (0..basin.x.len()).for_each(|j| x[j] += factor * (basin.x[j] - basin.incumbent[j]));
        };
        match kind {
            Move::Difference if !self.basins.is_empty() => {
                add_way(&self.basins[stream.below(self.basins.len())], -1.0);
                if stream.below(2) == 0 {
                    add_way(&self.basins[stream.below(self.basins.len())], 1.0);
                }
            }
            Move::Mean if !self.basins.is_empty() => {
                let count = 2 << stream.below(4);
                (0..count).for_each(|_| {
                    add_way(
                        &self.basins[stream.below(self.basins.len())],
                        1.0 / f64::from(count),
                    )
                });
            }
            Move::Cross => {
                let other = match self.basins.get(stream.below(2 * self.basins.len())) {
                    Some(basin) => &basin.x,
                    None => &archive.points[stream.below(archive.len())].x,
                };
                let share = stream.uniform();
                for (x, other) in x.iter_mut().zip(other) {
                    *x = if stream.uniform() < share { *other } else { *x };
                }
            }
            Move::Single => {
                let j = stream.below(x.len());
                x[j] = anywhere(j, stream);
            }
            Move::Restart => x = (0..x.len()).map(|j| anywhere(j, stream)).collect(),
            Move::Scatter | Move::Difference | Move::Mean => {
                let radius = RADII[0] * (RADII[1] / RADII[0]).powf(stream.uniform());
                x.iter_mut()
                    .zip(&domain.width)
                    .for_each(|(x, width)| *x += radius * width * (2.0 * stream.uniform() - 1.0));
            }
        }
        domain.keep_held(&archive.points[index].x, &mut x);
        x
    }
}
