//! Beam search for compound moves, on the prediction that the effects of single moves add up.
//!
//! While a compound move breaks a constraint, it grows only by moves that mend the worst one. So it finds
//! exchanges within a limit, and the chains that keep equalities.

use std::collections::HashSet;

use super::neighbourhood::{Compounds, Effect, Neighbourhood};
use super::settings::beam::*;
use crate::vector::mix;

pub struct Goal<'a> {
    /// Of the objectives, in their own units.
    pub weights: [f64; 2],
    /// Which predicted values are worth an evaluation.
    pub accepts: &'a dyn Fn([f64; 2]) -> bool,
    /// A compound move that breaks no constraint grows only while it has fewer moves than this.
    pub free_moves: usize,
    /// How many are wanted.
    pub count: usize,
}

/// Some of the neighbourhood's effects, by their places.
#[derive(Clone, Copy, Default)]
struct Path {
    effects: [u16; DEPTH],
    len: usize,
    /// The same for the same moves in any order.
    key: u64,
}

impl Path {
    fn then(mut self, effect: usize) -> Self {
        self.effects[self.len] = effect as u16;
        self.len += 1;
        // Squaring keeps sums of different places apart.
        let bits = (effect as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.key = self.key.wrapping_add(bits.wrapping_mul(bits ^ bits >> 29));
        self
    }

    fn places(&self) -> impl Iterator<Item = usize> {
        self.effects[..self.len]
            .iter()
            .map(|&place| usize::from(place))
    }
}

struct Partial {
    path: Path,
    value: [f64; 2],
    constraints: Vec<f64>,
    violation: f64,
    /// The sum of its moves' reduced costs.
    cost: f64,
}

impl Neighbourhood {
    /// Adds the most promising compound moves to `found`. Returns the work that this took.
    pub fn search(&self, goal: &Goal, found: &mut Compounds) -> f64 {
        let repairs = self.repairs();
        let all = Vec::from_iter(0..self.effects.len());
        let costs = self.reduced_costs(goal.weights, &repairs);
        let width = (EXTENSIONS / all.len().max(1)).clamp(WIDTH[0], WIDTH[1]);
        // Repairs are few, so every first move can be followed up.
        let width = width.max(if goal.free_moves == 1 { all.len() } else { 0 });
        let root = self.partial(Path::default(), &costs);
        let is_broken = root.violation > FEASIBLE;
        let usual_cost = costs.iter().map(|cost| cost.abs()).sum::<f64>() / costs.len() as f64;
        let penalty = usual_cost.max(f64::MIN_POSITIVE.sqrt())
            * match (is_broken, self.equalities.contains(&true)) {
                (true, _) => URGENCY,
                // An inequality has its price in the reduced costs.
                (false, has_equalities) => f64::from(has_equalities),
            };

        let mut beam = vec![root];
        let mut promising: Vec<(f64, Path)> = Vec::new();
        let mut extensions: Vec<(f64, (usize, usize))> = Vec::new();
        let mut is_moved = vec![false; self.effects.last().map_or(0, |last| last.own.variable + 1)];
        let mut work = 0.0;
        for depth in 0..DEPTH {
            extensions.clear();
            for (index, partial) in beam.iter().enumerate() {
                let options = match self.worst(partial) {
                    Some(k) if depth > 0 || !is_broken => {
                        &repairs[k][usize::from(partial.constraints[k] < 0.0)]
                    }
                    _ if depth < goal.free_moves => &all,
                    _ => continue,
                };
                let variables = || {
                    partial
                        .path
                        .places()
                        .map(|place| self.effects[place].own.variable)
                };
                variables().for_each(|variable| is_moved[variable] = true);
                for &place in options {
                    let effect = &self.effects[place];
                    if is_moved[effect.own.variable] {
                        continue;
                    }
                    let violation = self.violation_after(partial, effect);
                    let value = [0, 1].map(|i| partial.value[i] + effect.change[i]);
                    // Single moves have been evaluated.
                    if violation <= FEASIBLE && depth > 0 && (goal.accepts)(value) {
                        promising.push((mix(goal.weights, value), partial.path.then(place)));
                    }
                    extensions.push((
                        partial.cost + costs[place] + penalty * violation,
                        (index, place),
                    ));
                }
                variables().for_each(|variable| is_moved[variable] = false);
                work += EXTENSION_WORK * options.len() as f64;
            }
            let best = best_paths(&mut extensions, width, |(index, place)| {
                beam[index].path.then(place)
            });
            // On the way to a first feasible design, less violation is progress.
            if let (Some(&first), true) = (best.first(), is_broken && depth > 0) {
                found.push(first.places().map(|place| self.effects[place].own));
            }
            beam = Vec::from_iter(best.into_iter().map(|path| self.partial(path, &costs)));
        }
        for path in best_paths(&mut promising, goal.count, |path| path) {
            found.push(path.places().map(|place| self.effects[place].own));
        }
        work
    }

    fn partial(&self, path: Path, costs: &[f64]) -> Partial {
        let mut constraints = self.constraints.clone();
        let mut value = self
            .value
            .map(|value| if value.is_finite() { value } else { 0.0 });
        for effect in path.places().map(|place| &self.effects[place]) {
            value = [0, 1].map(|i| value[i] + effect.change[i]);
            self.changes(effect)
                .iter()
                .for_each(|&(k, change)| constraints[k] += change);
        }
        let excesses = constraints
            .iter()
            .enumerate()
            .map(|(k, &own)| self.excess(k, own));
        Partial {
            violation: excesses.sum(),
            cost: path.places().map(|place| costs[place]).sum(),
            path,
            value,
            constraints,
        }
    }

    /// The constraint that is broken most, if any is.
    fn worst(&self, partial: &Partial) -> Option<usize> {
        let excess = |k: usize| self.excess(k, partial.constraints[k]);
        let all = (0..self.constraints.len()).filter(|_| partial.violation > FEASIBLE);
        all.max_by(|&a, &b| excess(a).total_cmp(&excess(b)))
    }

    #[inline]
    fn violation_after(&self, partial: &Partial, effect: &Effect) -> f64 {
        let growth = self.changes(effect).iter().map(|&(k, change)| {
            let before = partial.constraints[k];
            self.excess(k, before + change) - self.excess(k, before)
        });
        partial.violation + growth.sum::<f64>()
    }

    /// For each constraint, the moves that lower it and those that raise it.
    fn repairs(&self) -> Vec<[Vec<usize>; 2]> {
        let mut repairs = vec![[vec![], vec![]]; self.constraints.len()];
        for (place, effect) in self.effects.iter().enumerate() {
            for &(k, change) in self.changes(effect) {
                repairs[k][usize::from(change > 0.0)].push(place);
            }
        }
        repairs
    }

    /// What each move adds to the weighted objectives, and to the inequalities that one move could break. Each
    /// of those is priced at the least that it costs to lower it.
    fn reduced_costs(&self, weights: [f64; 2], repairs: &[[Vec<usize>; 2]]) -> Vec<f64> {
        let is_tight = |k: usize| !self.equalities[k] && self.constraints[k] > -1.0;
        let mut prices = Vec::from_iter(repairs.iter().enumerate().map(|(k, [lowering, _])| {
            if is_tight(k) && !lowering.is_empty() {
                f64::INFINITY
            } else {
                0.0
            }
        }));
        for effect in &self.effects {
            let lowered = || {
                self.changes(effect)
                    .iter()
                    .filter(|&&(k, change)| change < 0.0 && is_tight(k))
            };
            let rate =
                mix(weights, effect.change).max(0.0) / lowered().map(|own| -own.1).sum::<f64>();
            lowered().for_each(|&(k, _)| prices[k] = prices[k].min(rate));
        }
        let cost = |effect: &Effect| {
            let priced = self
                .changes(effect)
                .iter()
                .map(|&(k, change)| prices[k] * change);
            mix(weights, effect.change) + priced.sum::<f64>()
        };
        self.effects.iter().map(cost).collect()
    }
}

/// The `count` distinct paths of lowest score, in rising order.
fn best_paths<T: Copy>(
    scored: &mut Vec<(f64, T)>,
    count: usize,
    path: impl Fn(T) -> Path,
) -> Vec<Path> {
    /// A path is found about this often, with its moves in different orders.
    const REPEATS: usize = 3;
    if scored.len() > REPEATS * count {
        scored.select_nth_unstable_by(REPEATS * count, |a, b| a.0.total_cmp(&b.0));
        scored.truncate(REPEATS * count);
    }
    scored.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut seen = HashSet::with_capacity(count);
    let paths = scored.iter().map(|own| path(own.1));
    paths
        .filter(|path| seen.insert(path.key))
        .take(count)
        .collect()
}
