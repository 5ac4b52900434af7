//! Compound moves that are drawn at random, for functions whose changes do not add up.

use std::sync::Arc;

use super::designs::Designs;
use super::neighbourhood::{Compounds, Move, Neighbourhood};
use super::settings::beam::FEASIBLE;
use crate::population::Draws;
use crate::problem::Domain;

/// Every pair of two numbers below `len` if there are at most `most`, and else that many at random.
fn pairs(len: usize, most: usize, draws: &mut Draws) -> Vec<[usize; 2]> {
    if len * len.saturating_sub(1) / 2 <= most {
        return (0..len).flat_map(|a| (0..a).map(move |b| [a, b])).collect();
    }
    (0..most)
        .map(|_| [0, 1].map(|_| draws.below(len)))
        .collect()
}

impl Neighbourhood {
    /// Up to `most` pairs of short moves, less those that are sure to break a constraint.
    pub fn add_pairs(
        &self,
        designs: &Designs,
        most: usize,
        draws: &mut Draws,
        found: &mut Compounds,
    ) {
        let short = Vec::from_iter(self.effects.iter().filter(|effect| effect.is_short));
        let mut constraints = self.constraints.clone();
        for pair in pairs(short.len(), most, draws) {
            let pair = pair.map(|place| short[place]);
            let changes = || pair.iter().flat_map(|effect| self.changes(effect));
            changes().for_each(|&(k, change)| constraints[k] += change);
            let is_broken = changes().any(|&(k, _)| {
                designs.is_additive[2 + designs.constraints[k]]
                    && self.excess(k, constraints[k]) > FEASIBLE
            });
            changes().for_each(|&(k, _)| constraints[k] = self.constraints[k]);
            if !is_broken && pair[0].own.variable != pair[1].own.variable {
                found.push(pair.map(|effect| effect.own));
            }
        }
    }
}

/// Up to `most` exchanges of the values of two variables that may have the same ones. With two values, an
/// exchange is a pair of short moves.
pub fn add_exchanges(
    domain: &Domain,
    x: &[f64],
    most: usize,
    draws: &mut Draws,
    found: &mut Compounds,
) {
    let many = Vec::from_iter(
        domain
            .discrete
            .iter()
            .filter(|(_, levels)| levels.count() > 2),
    );
    for pair in pairs(many.len(), most, draws) {
        let [&(a, ref first), &(b, ref second)] = pair.map(|place| many[place]);
        if Arc::ptr_eq(first, second) && x[a] != x[b] {
            found.push([(a, b), (b, a)].map(|(variable, other)| Move {
                variable,
                value: x[other],
            }));
        }
    }
}

/// A random part of the way from `x` to `mate`.
pub fn add_crossover(
    domain: &Domain,
    x: &[f64],
    mate: &[f64],
    draws: &mut Draws,
    found: &mut Compounds,
) {
    let share = draws.uniform();
    let differing = domain
        .discrete
        .iter()
        .map(|own| own.0)
        .filter(|&j| x[j] != mate[j]);
    let taken = differing.filter(|_| draws.uniform() < share);
    found.push(taken.map(|variable| Move {
        variable,
        value: mate[variable],
    }));
}

/// The move that leads `from` one design `to` another, made at `x`. It keeps linear equalities, and follows
/// the valleys of a lattice.
pub fn add_difference(domain: &Domain, x: &[f64], [from, to]: [&[f64]; 2], found: &mut Compounds) {
    let differing = domain
        .discrete
        .iter()
        .filter(|own| from[own.0] != to[own.0]);
    found.push(differing.filter_map(|&(variable, ref levels)| {
        let [own, from, to] = [x, from, to].map(|design| levels.level(design[variable]));
        let level = match levels.labels() {
            Some(_) => (own == from).then_some(to)?,
            None => (own + to)
                .checked_sub(from)
                .filter(|&level| level < levels.count())?,
        };
        Some(Move {
            variable,
            value: levels.value(level),
        })
    }));
}
