//! Looks for better local fronts, round by round.
//!
//! A *local* round moves from points of the front, by coordinate search and basin hopping, for as long as
//! that finds anything. Until the front is confirmed, it also carries a few starts on by coordinate search
//! alone, and every other round is a population search. Both of those are independent of the front.

use super::coordinates::{CoordinateSearch, origins_on_front};
use super::hopping::Hopping;
use super::populations::{Populations, affordable_size};
use crate::evaluate::Values;
use crate::population::Sampler;
use crate::refine::{Pruned, Scalarization, Solved, Subproblem};
use crate::search::archive::Archive;
use crate::search::budget::Budget;
use crate::search::continuation::anchor_weights;
use crate::search::evolution::Evolution;
use crate::search::request::{Cause, Doubt, Finding, Request, Search};
use crate::search::settings::basins::*;
use crate::search::settings::continuation::ANCHOR_WEIGHT;
use crate::search::settings::populations;

enum Round {
    Local(CoordinateSearch),
    Population(Populations),
}

#[derive(Default)]
pub struct Basins {
    seed: u64,
    /// The one under way.
    round: Option<Round>,
    hopping: Hopping,
    evaluations_per_hop: f64,
    /// The points that the starts carried on have reached, and how many starts have been taken up.
    chains: Vec<Vec<f64>>,
    chained: usize,
    /// Of the subproblems that are out, how many of the first are independent of the front.
    independent: usize,
    is_population_out: bool,
    /// Whether the populations are for pieces of the front. Finding none there confirms nothing.
    seeks_pieces: bool,
    local_rounds: u32,
    has_searched_finely: bool,
    last_discovery: u32,
    population_rounds: u32,
    /// The stretches between jumps and beyond the ends that populations have searched, by their edges.
    searched: Vec<[[f64; 2]; 2]>,
}

impl Basins {
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            evaluations_per_hop: HOP_EVALUATIONS,
            ..Self::default()
        }
    }

    fn is_exhausted(&self, archive: &Archive, effort: f64) -> bool {
        let patience = if archive.evidence.has_other_basins {
            PATIENCE
        } else {
            1.0
        };
        let fruitless = f64::from(self.local_rounds - self.last_discovery);
        fruitless
            >= (patience * effort).max(1.0)
                + f64::from(self.last_discovery).min(MOST_PATIENCE * effort)
    }

    fn seed(&self, stream: u64) -> u64 {
        self.seed
            .wrapping_sub(3 * u64::from(self.local_rounds + self.population_rounds + 1) + stream)
    }

    fn choose_round(&mut self, archive: &Archive, budget: &Budget) -> Option<Round> {
        self.seeks_pieces = false;
        let is_confirmed = archive.is_confirmed();
        if archive.is_coarse && is_confirmed && self.local_rounds > self.last_discovery {
            return None;
        }
        let is_exhausted = self.is_exhausted(archive, budget.effort)
            && (archive.is_coarse || self.has_searched_finely);
        // Once the basin is known, local rounds find the missing points of an isolated front far sooner.
        let is_due = is_exhausted
            || (self.local_rounds >= FIRST_LOCAL_ROUNDS + self.population_rounds
                && archive.confirmations() == 0);
        if !is_confirmed && is_due {
            let most = if archive.len() == 0 {
                populations::INFEASIBLE_ROUNDS
            } else {
                u32::MAX
            };
            let size = populations::SIZE[1]
                * if self.population_rounds >= populations::ROUNDS_BEFORE_GROWTH {
                    4
                } else {
                    1
                };
            let round = (self.population_rounds < most)
                .then(|| self.populations(archive, budget, vec![self.anywhere(archive)], size));
            if let Some(round) = round.flatten() {
                return Some(round);
            }
        }
        if !is_exhausted {
            return Some(self.local_round(archive, budget, is_confirmed));
        }
        let goals = self.unsearched(archive);
        self.seeks_pieces = true;
        self.populations(archive, budget, goals, populations::SIZE[0])
    }

    fn local_round(&mut self, archive: &Archive, budget: &Budget, is_confirmed: bool) -> Round {
        let ends = &archive.evidence.ends;
        let wanted = if is_confirmed { 0 } else { CHAINS };
        self.chains.truncate(wanted);
        while self.chains.len() < wanted && self.chained < ends.len() {
            self.chains.push(ends[self.chained].clone());
            self.chained += 1;
        }
        let sampler = Sampler::new(self.seed(0));
        let mut origins = Vec::from_iter(
            self.chains
                .iter()
                .map(|x| archive.cold(x.clone(), Scalarization::OwnReference)),
        );
        origins.extend(origins_on_front(archive, sampler));
        let work = budget.local_share(archive.evidence.has_other_basins)
            * COORDINATE_WORK[usize::from(archive.evidence.has_other_basins)];
        Round::Local(CoordinateSearch::new(
            archive,
            origins,
            (work / budget.value_work) as usize,
            sampler,
        ))
    }

    /// Populations of `size` for the `goals`, or of as many as the budget allows.
    fn populations(
        &self,
        archive: &Archive,
        budget: &Budget,
        goals: Vec<Subproblem>,
        size: usize,
    ) -> Option<Round> {
        let left = BUDGET_SHARE * budget.allowance() - budget.spent;
        let size = size.min(affordable_size(archive, budget, left, goals.len()));
        (!goals.is_empty() && size >= populations::LEAST_SIZE)
            .then(|| Round::Population(Populations::new(archive, goals, size, self.seed(2))))
    }

    /// The subproblem for a random place on the front.
    fn anywhere(&self, archive: &Archive) -> Subproblem {
        let share = Sampler::new(self.seed(0)).uniform(0, 0);
        let place = (0.1 + 0.8 * share) * archive.len() as f64;
        let near = archive.points.get(place as usize);
        let x = (near.map(|point| &point.x).or(archive.evidence.ends.first()))
            .unwrap_or(&archive.context.domain.start_low);
        let scalarization = match near.filter(|_| archive.len() > 1) {
            Some(point) => Scalarization::Reference(point.value),
            None => Scalarization::Weighted([share, 1.0 - share]),
        };
        archive.cold(x.clone(), scalarization)
    }

    /// Subproblems for what no population has searched yet: each objective by itself and the longest jumps, if
    /// the front is one point or a piece may be hidden.
    fn unsearched(&mut self, archive: &Archive) -> Vec<Subproblem> {
        let signs = [
            archive.is_constrained(),
            archive.evidence.has_other_basins,
            archive.has_jumps(),
        ];
        let may_hide_pieces = signs.into_iter().filter(|&sign| sign).count() >= 2;
        if archive.len() == 0 || !(archive.len() == 1 || may_hide_pieces) {
            return vec![];
        }
        let curve = archive.curve();
        let sides = (0..2).filter(|&side| archive.cuts()[side].is_none());
        let ends = sides.map(|side| {
            (
                [archive.end(side); 2],
                Scalarization::Weighted(anchor_weights(side, ANCHOR_WEIGHT)),
            )
        });
        let mut jumps = Vec::from_iter(
            archive
                .jumps()
                .filter(|&index| curve.gap(index) > populations::LEAST_JUMP),
        );
        jumps.sort_by(|&a, &b| curve.gap(b).total_cmp(&curve.gap(a)));
        let middle =
            |index: usize| Scalarization::Reference(archive.value_at(curve.point(index, 0.5)));
        let jumps = jumps
            .into_iter()
            .take(populations::JUMPS)
            .map(|index| ([index, index + 1], middle(index)));
        let is_same = |a: &[[f64; 2]; 2], b: &[[f64; 2]; 2]| {
            (0..2).all(|k| {
                curve.distance(archive.coordinates_of(a[k]), archive.coordinates_of(b[k]))
                    < populations::LEAST_JUMP
            })
        };
        let all = ends.chain(jumps).map(|(edges, goal)| {
            let x = archive.points[edges[0]].x.clone();
            (
                edges.map(|index| archive.points[index].value),
                archive.cold(x, goal),
            )
        });
        let new = Vec::from_iter(
            all.filter(|(edges, _)| !self.searched.iter().any(|known| is_same(known, edges))),
        );
        self.searched.extend(new.iter().map(|(edges, _)| edges));
        new.into_iter().map(|(_, goal)| goal).collect()
    }

    /// A chain goes on from where it came to, unless it has reached the front or has stopped moving.
    fn advance_chains(&mut self, archive: &Archive, solved: &[Solved]) -> Vec<Finding> {
        let mut findings = Vec::new();
        for (before, own) in std::mem::take(&mut self.chains).into_iter().zip(solved) {
            let has_arrived = own.is_feasible
                && archive.len() > 0
                && archive.is_reached_by(own.value)
                && !archive.is_discovery(own.value);
            if has_arrived || archive.context.domain.distance(&before, &own.x) < LEAST_CHAIN_MOVE {
                findings.push(Finding::Independent(own.is_feasible.then_some(own.value)));
            } else {
                self.chains.push(own.x.clone());
            }
        }
        findings
    }
}

impl Search for Basins {
    fn ask(&mut self, archive: &Archive, budget: &Budget) -> Option<Request> {
        if self.round.is_none() && budget.spent <= BUDGET_SHARE * budget.allowance() {
            self.round = self.choose_round(archive, budget);
        }
        let samples = match self.round.as_mut()? {
            Round::Local(search) => search.ask(),
            Round::Population(populations) => populations.ask(archive),
        };
        if let Some(x) = samples {
            return Some(Request::Samples(x));
        }
        self.is_population_out = matches!(self.round, Some(Round::Population(_)));
        let mut subproblems = match self.round.take()? {
            Round::Local(search) => search.into_subproblems(),
            Round::Population(populations) => populations.into_subproblems(),
        };
        self.independent = if self.is_population_out {
            subproblems.len()
        } else {
            self.chains.len()
        };
        if !self.is_population_out && archive.len() > 0 {
            let work = HOP_WORK[usize::from(archive.evidence.has_other_basins)];
            let affordable = work / (self.evaluations_per_hop * budget.round_work);
            let count = (budget.local_share(archive.evidence.has_other_basins)
                * affordable.min(HOPS[1]))
            .max(HOPS[0]) as usize;
            subproblems.extend(self.hopping.ask(archive, count, Sampler::new(self.seed(1))));
        }
        Request::to_solve(subproblems)
    }

    fn tell_values(&mut self, archive: &Archive, values: &Values) -> Vec<Finding> {
        match &mut self.round {
            Some(Round::Local(search)) => search.tell(archive, values),
            Some(Round::Population(populations)) => {
                populations.tell(archive, values);
                let work =
                    values.objectives.len() as f64 * Evolution::work(archive.context.domain.len());
                return vec![Finding::Spent(work)];
            }
            None => {}
        }
        vec![]
    }

    fn tell_solved(&mut self, archive: &Archive, solved: &[Solved]) -> Vec<Finding> {
        let independent = &solved[..if self.seeks_pieces {
            0
        } else {
            self.independent
        }];
        let mut findings = if self.is_population_out {
            self.population_rounds += 1;
            Vec::from_iter(
                independent
                    .iter()
                    .map(|own| Finding::Independent(own.is_feasible.then_some(own.value))),
            )
        } else {
            self.local_rounds += 1;
            self.has_searched_finely = !archive.is_coarse;
            let evaluations: f64 = solved.iter().map(|own| f64::from(own.evaluations)).sum();
            self.evaluations_per_hop = evaluations / solved.len() as f64;
            self.advance_chains(archive, independent)
        };
        for own in solved
            .iter()
            .filter(|own| own.is_feasible && !archive.is_cut_off(own.value, &own.x))
        {
            let is_local_solution = own.is_critical() || own.pruned == Some(Pruned::WorseBasin);
            let lag = -archive.lead(archive.coordinates_of(own.value));
            // Another assignment is no other basin.
            let is_comparable = archive.has_assignment_at(own.value, &own.x);
            if archive.is_discovery(own.value) {
                self.last_discovery = self.local_rounds;
                findings.extend(is_comparable.then_some(Finding::OtherBasin));
            } else if is_local_solution && lag > BEHIND && is_comparable {
                self.hopping.remember(archive, own, lag);
                findings.push(Finding::OtherBasin);
            }
        }
        findings
    }

    fn doubts(&self, archive: &Archive) -> Vec<Doubt> {
        let cause = if self.local_rounds == self.last_discovery
            || (archive.len() == 1 && self.searched.is_empty())
        {
            Some(Cause::Unfinished)
        } else {
            (!archive.is_confirmed()).then_some(Cause::Unconfirmed)
        };
        Vec::from_iter(cause.map(|cause| Doubt {
            cause,
            stretch: None,
        }))
    }
}
