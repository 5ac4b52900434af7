//! Pareto local search. A run explores the neighbours of each design in its pool until none is left. Runs
//! from other random designs are then made, until they add nothing.

use std::ops::Range;

use log::debug;

use super::beam::Goal;
use super::designs::{Design, Designs, Filter};
use super::neighbourhood::{Compounds, Neighbourhood};
use super::pool::Pool;
use super::sampled::{add_crossover, add_difference, add_exchanges};
use super::settings::local_search::*;
use super::settings::{beam, budget, designs, pool};
use crate::error::Result;
use crate::front::{Curve, NonDominated};
use crate::population::{Draws, Sampler};
use crate::solver::Options;
use crate::threads::{self, Tick};

/// What a search over designs found.
pub struct Searched {
    pub front: NonDominated,
    /// The design of least violation, among any that were kept.
    pub nearest: Option<Design>,
    /// Whether it came to its end, and not to that of the budget or the time.
    pub is_complete: bool,
    /// How many designs of the front each run of the local search found.
    pub reached: Vec<usize>,
}

impl Searched {
    pub(super) fn new(variables: usize) -> Self {
        Self {
            front: NonDominated::new(variables, None),
            nearest: None,
            is_complete: false,
            reached: vec![],
        }
    }

    pub(super) fn add(&mut self, designs: impl IntoIterator<Item = Design>) {
        for design in designs {
            if design.violation == 0.0 {
                self.front.push(design.value, &design.x);
            } else if (self.nearest.as_ref()).is_none_or(|own| design.violation < own.violation) {
                self.nearest = Some(design);
            }
        }
        self.front.settle();
    }

    /// Whether designs with these values add clearly to the front.
    fn is_beaten_by(&self, values: &[[f64; 2]]) -> bool {
        let span = match self.front.len() {
            0 => return !values.is_empty(),
            _ => Curve::new(&self.front.values).span,
        };
        let leads = |value: &[f64; 2], by: f64| {
            !self
                .front
                .dominates([0, 1].map(|i| value[i] + by * span[i]))
        };
        let new = values
            .iter()
            .filter(|value| leads(value, designs::ROUNDING[0]));
        values.iter().any(|value| leads(value, DISCOVERY))
            || new.count() as f64 > NEW_SHARE * self.front.len() as f64
    }
}

struct LocalSearch<'a> {
    designs: &'a Designs<'a>,
    /// What it may spend, and what it has besides its evaluations; both are counted in evaluations.
    allowance: f64,
    spent: f64,
    /// What exploring one design last cost.
    cost: f64,
    /// How many designs it has explored, which numbers their random draws.
    explored: u64,
    seed: u64,
}

impl Designs<'_> {
    /// The first run begins with the `given` designs too.
    pub fn search(&self, options: &Options, given: &[f64], tick: Tick) -> Result<Searched> {
        let mut search = LocalSearch {
            designs: self,
            allowance: self.affordable(budget::SEARCH_WORK, options.effort),
            spent: 0.0,
            cost: f64::INFINITY,
            explored: 0,
            seed: options.seed,
        };
        let starts = options.stated_starts().unwrap_or(search.share_of(STARTS));
        let mut searched = Searched::new(self.domain.len());
        let mut fronts: Vec<Vec<[f64; 2]>> = Vec::new();
        let mut confirmations = 0;
        while !searched.is_complete && (fronts.len() as f64) < MOST_RUNS * options.effort.max(1.0) {
            let own = if fronts.is_empty() { given } else { &[] };
            let mut pool = search.begin(own, starts, fronts.len() as u64, tick)?;
            let has_ended = search.run(&mut pool, tick)?;
            let designs = Vec::from_iter(pool.members.into_iter().map(|member| member.design));
            let feasible = designs.iter().filter(|design| design.violation == 0.0);
            let values = Vec::from_iter(feasible.map(|design| design.value));
            let is_news = searched.is_beaten_by(&values);
            searched.add(designs);
            fronts.push(values);
            debug!(
                "after run {} of the local search the front has {} designs; {} explored, {:.0}% of the budget spent",
                fronts.len(),
                searched.front.len(),
                search.explored,
                100.0 * (1.0 - search.left() / search.allowance)
            );
            confirmations = if is_news {
                0
            } else {
                confirmations + usize::from(has_ended)
            };
            // One confirmation will do where the budget pays for no second.
            let needed = if search.left() > 0.0 {
                CONFIRMATIONS
            } else {
                1
            };
            searched.is_complete = confirmations >= needed && searched.front.len() > 0;
            if !has_ended {
                break;
            }
        }
        let on_front = |own: &Vec<[f64; 2]>| {
            let has = |value: &&[f64; 2]| {
                own.binary_search_by(|own| own.partial_cmp(value).expect("they are finite"))
                    .is_ok()
            };
            searched.front.values.iter().filter(has).count()
        };
        searched.reached = fronts.iter().map(on_front).collect();
        Ok(searched)
    }

    /// Design `index` of a random sequence. Of every two, one has most variables at their lowest value, as
    /// limits on a count or a weight call for.
    pub(super) fn draw(&self, sampler: Sampler, index: u32) -> Vec<f64> {
        let mut x = sampler.point(self.domain, index);
        let mut draws = Draws::new(sampler, !index);
        let share = f64::from(index % 2) * draws.uniform().sqrt();
        let ordered = self
            .domain
            .discrete
            .iter()
            .filter(|own| own.1.labels().is_none());
        for &(j, _) in ordered.filter(|_| draws.uniform() < share) {
            x[j] = self.domain.start_low[j];
        }
        x
    }
}

impl LocalSearch<'_> {
    fn left(&self) -> f64 {
        self.allowance - self.spent - self.designs.evaluations() as f64
    }

    /// `count`, or fewer if evaluations are dear.
    fn share_of(&self, count: usize) -> usize {
        (count as f64 * (self.allowance / AMPLE_EVALUATIONS).sqrt().min(1.0)).ceil() as usize
    }

    fn begin(&self, given: &[f64], starts: usize, run: u64, tick: Tick) -> Result<Pool> {
        let (designs, mut pool) = (self.designs, Pool::default());
        let n = designs.domain.len();
        let sampler = Sampler::new(self.seed.wrapping_add(run << 32));
        let write = |rows: Range<usize>, x: &mut Vec<f64>| {
            for row in rows {
                match given.get(row * n..(row + 1) * n) {
                    Some(design) => x.extend(design),
                    None => x.extend(designs.draw(sampler, row as u32)),
                }
            }
        };
        let filter = Filter {
            accepts: &|_| true,
            wants_front: starts > STARTS,
            infeasible: pool::INFEASIBLE,
        };
        let count = given.len() / n + starts;
        pool.admit(designs.sift(count, &write, &filter, &mut || tick(designs.evaluations()))?);
        Ok(pool)
    }

    /// Returns whether every design was explored.
    fn run(&mut self, pool: &mut Pool, tick: Tick) -> Result<bool> {
        loop {
            let left = self.left();
            if left <= 0.0 || !tick(self.designs.evaluations()) {
                return Ok(false);
            }
            let count = ((left / (LEAST_ROUNDS * self.cost)) as usize).clamp(2, ROUND);
            let places = pool.take_unexplored(count);
            if places.is_empty() {
                return Ok(true);
            }
            let found = self.round(pool, &places, &mut || tick(self.designs.evaluations()))?;
            pool.admit(found.0);
            self.spent += found.1 / self.designs.work();
            self.explored += places.len() as u64;
            self.cost = (left - self.left()) / places.len() as f64;
        }
    }

    /// The neighbours of some members that the pool accepts, and the work of choosing which to evaluate.
    fn round(
        &self,
        pool: &Pool,
        places: &[usize],
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(Vec<Design>, f64)> {
        let designs = self.designs;
        let filter = Filter {
            accepts: &|value| pool.accepts(value),
            wants_front: false,
            infeasible: if pool.has_feasible() { 0 } else { beam::DEPTH },
        };
        let explored = threads::map(places.len(), designs.threads(), go_on, |index, _| {
            self.explore(pool, places[index], self.explored + index as u64, &filter)
        })?;
        // The compound moves of all of them share blocks.
        let ends = Vec::from_iter(explored.iter().scan(0, |end, own| {
            *end += own.1.len();
            Some(*end)
        }));
        let write = |rows: Range<usize>, x: &mut Vec<f64>| {
            for ((own, &end), &place) in explored.iter().zip(&ends).zip(places) {
                let first = end - own.1.len();
                let [from, to] = [rows.start, rows.end].map(|row| row.clamp(first, end) - first);
                own.1.write(&pool.members[place].design.x, from..to, x);
            }
        };
        let mut found = designs.sift(ends.last().copied().unwrap_or(0), &write, &filter, go_on)?;
        let work = explored.iter().map(|own| own.2).sum();
        found.extend(explored.into_iter().flat_map(|own| own.0));
        Ok((found, work))
    }

    /// What one member's single moves give, the compound moves to try from it, and the work of choosing those.
    fn explore(
        &self,
        pool: &Pool,
        place: usize,
        number: u64,
        filter: &Filter,
    ) -> Result<(Vec<Design>, Compounds, f64)> {
        let (designs, domain) = (self.designs, self.designs.domain);
        let Design { x, value, .. } = &pool.members[place].design;
        let mut draws = Draws::new(Sampler::new(!self.seed), number as u32);
        let mut near = Neighbourhood::new(designs, x, filter, &mut draws)?;
        let mut compounds = Compounds::default();
        let is_predictable = designs.is_additive[..2] == [true; 2];
        let goal = Goal {
            weights: pool.weights(*value, [designs.scales[0], designs.scales[1]]),
            accepts: &|value| !is_predictable || pool.accepts(value),
            free_moves: if is_predictable { beam::DEPTH } else { 2 },
            count: self.share_of(PREDICTED),
        };
        let work = near.search(&goal, &mut compounds);
        if designs.is_additive.contains(&false) {
            near.add_pairs(designs, self.share_of(PAIRS), &mut draws, &mut compounds);
            add_exchanges(
                domain,
                x,
                self.share_of(EXCHANGES),
                &mut draws,
                &mut compounds,
            );
        }
        for _ in 0..self.share_of(RECOMBINATIONS / 2) {
            let [first, second] = [0, 1].map(|_| {
                let reach = (MATES as f64).powf(draws.uniform()) as usize + 1;
                let near = place.saturating_sub(reach)..pool.members.len().min(place + reach + 1);
                &pool.members[near.start + draws.below(near.len())].design.x[..]
            });
            add_crossover(domain, x, first, &mut draws, &mut compounds);
            add_difference(domain, x, [first, second], &mut compounds);
        }
        pool.retain_new(&mut near.passed);
        Ok((near.passed, compounds, work))
    }
}
