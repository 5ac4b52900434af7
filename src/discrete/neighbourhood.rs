//! The single moves from a design, and what each does to the objectives and the constraints.

use std::ops::Range;

use super::designs::{Design, Designs, Filter};
use super::settings::neighbourhood::MOST_MOVES;
use crate::error::Result;
use crate::population::Draws;
use crate::problem::Domain;

/// A new value for one variable.
#[derive(Clone, Copy)]
pub struct Move {
    pub variable: usize,
    pub value: f64,
}

/// Compound moves: each is some moves that are made together.
#[derive(Default)]
pub struct Compounds {
    moves: Vec<Move>,
    ends: Vec<usize>,
}

impl Compounds {
    /// Adds one, unless it has no moves.
    pub fn push(&mut self, moves: impl IntoIterator<Item = Move>) {
        let first = self.moves.len();
        self.moves.extend(moves);
        self.ends
            .extend((self.moves.len() > first).then_some(self.moves.len()));
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Appends the designs that some of them lead to from `base`.
    pub fn write(&self, base: &[f64], rows: Range<usize>, x: &mut Vec<f64>) {
        for row in rows {
            let first = x.len();
            x.extend_from_slice(base);
            let start = row.checked_sub(1).map_or(0, |before| self.ends[before]);
            for own in &self.moves[start..self.ends[row]] {
                x[first + own.variable] = own.value;
            }
        }
    }
}

pub struct Effect {
    pub own: Move,
    /// Whether it goes to a next value, or to another choice.
    pub is_short: bool,
    /// The change in the objectives.
    pub change: [f64; 2],
    /// Its part of [`Neighbourhood::changes`].
    changes: Range<usize>,
}

pub struct Neighbourhood {
    pub value: [f64; 2],
    /// Each tested constraint's value at the design. Each is measured in the largest change that a move makes.
    pub constraints: Vec<f64>,
    pub equalities: Vec<bool>,
    /// Of the moves that leave all of those defined.
    pub effects: Vec<Effect>,
    /// A constraint that a move changes, and by how much.
    changes: Vec<(usize, f64)>,
    /// The designs that single moves lead to, if they pass the filter.
    pub passed: Vec<Design>,
}

impl Neighbourhood {
    pub fn new(
        designs: &Designs,
        base: &[f64],
        filter: &Filter,
        draws: &mut Draws,
    ) -> Result<Self> {
        let at_base = designs.values(base)?;
        let tested = &designs.constraints;
        let mut own = Self {
            value: at_base.objectives[0],
            constraints: Vec::from_iter(tested.iter().map(|&k| at_base.outputs[k])),
            equalities: Vec::from_iter(tested.iter().map(|&k| designs.equalities[k])),
            effects: vec![],
            changes: vec![],
            passed: vec![],
        };
        let mut x = Vec::new();
        for moves in single_moves(designs.domain, base, draws).chunks(designs.block(false)) {
            x.clear();
            for (row, (single, _)) in moves.iter().enumerate() {
                x.extend_from_slice(base);
                x[row * base.len() + single.variable] = single.value;
            }
            let values = designs.values(&x)?;
            own.passed.extend(designs.select(&x, &values, filter));
            for (row, &(single, is_short)) in moves.iter().enumerate() {
                let first = own.changes.len();
                let changes = tested
                    .iter()
                    .map(|&k| values.outputs_of(row)[k] - at_base.outputs[k]);
                own.changes
                    .extend(changes.enumerate().filter(|own| own.1 != 0.0));
                if own.changes[first..].iter().any(|own| !own.1.is_finite()) {
                    own.changes.truncate(first);
                    continue;
                }
                let change = [0, 1].map(|i| values.objectives[row][i] - own.value[i]);
                own.effects.push(Effect {
                    own: single,
                    is_short,
                    // A further move may make the objectives defined.
                    change: change.map(|change| if change.is_finite() { change } else { 0.0 }),
                    changes: first..own.changes.len(),
                });
            }
        }
        own.normalise();
        Ok(own)
    }

    fn normalise(&mut self) {
        let mut largest = vec![0.0f64; self.constraints.len()];
        for &(k, change) in &self.changes {
            largest[k] = largest[k].max(change.abs());
        }
        self.changes
            .iter_mut()
            .for_each(|(k, change)| *change /= largest[*k]);
        for (value, largest) in self.constraints.iter_mut().zip(largest) {
            *value = if largest > 0.0 { *value / largest } else { 0.0 };
        }
    }

    #[inline]
    pub fn changes(&self, effect: &Effect) -> &[(usize, f64)] {
        &self.changes[effect.changes.clone()]
    }

    /// By how much tested constraint `k` is broken at this value.
    #[inline]
    pub fn excess(&self, k: usize, value: f64) -> f64 {
        if self.equalities[k] {
            value.abs()
        } else {
            value.max(0.0)
        }
    }
}

/// To every other choice, and by 1, 2, 4 and so on levels either way, up to the width of the start range.
/// Each comes with whether it is short.
fn single_moves(domain: &Domain, x: &[f64], draws: &mut Draws) -> Vec<(Move, bool)> {
    let mut moves = Vec::new();
    for &(variable, ref levels) in &domain.discrete {
        let level = levels.level(x[variable]);
        let mut add = |to: u64, is_short: bool| {
            let value = levels.value(to);
            moves.push((Move { variable, value }, is_short));
        };
        if levels.labels().is_some() {
            (0..levels.count())
                .filter(|&to| to != level)
                .for_each(|to| add(to, true));
            continue;
        }
        let width =
            levels.level(domain.start_high[variable]) - levels.level(domain.start_low[variable]);
        for step in (0..=width.max(1).ilog2()).map(|power| 1 << power) {
            let ways = [level.checked_sub(step), Some(level + step)];
            (ways.into_iter().flatten().filter(|&to| to < levels.count()))
                .for_each(|to| add(to, step == 1));
        }
    }
    draws.sample(&mut moves, MOST_MOVES);
    moves
}
