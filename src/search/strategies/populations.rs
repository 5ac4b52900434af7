//! Population searches, each for one place on the front. They hand their best points to subproblems.

use crate::evaluate::Values;
use crate::population::Sampler;
use crate::refine::{Scalarization, Subproblem};
use crate::search::archive::Archive;
use crate::search::budget::Budget;
use crate::search::evolution::{Evolution, Fitness};
use crate::search::settings::{polishing, populations::*};

/// Those that are evaluated together, each with the subproblem that it is for.
pub struct Populations(Vec<(Evolution, Subproblem)>);

impl Populations {
    /// One of `size` about the starting point of each of the `goals`.
    pub fn local(archive: &Archive, goals: Vec<Subproblem>, size: usize, seed: u64) -> Self {
        let begin = |(k, goal): (usize, Subproblem)| {
            let (domain, sampler) = (
                archive.context.domain,
                Sampler::new(seed.wrapping_add((k as u64) << 32)),
            );
            let mut evolution =
                Evolution::new(domain, goal.x.clone(), polishing::DEVIATIONS, size, sampler);
            // The start is feasible, and on its own reference point.
            evolution.best.0 = Fitness {
                violation: 0.0,
                score: 0.0,
            };
            (evolution, goal)
        };
        Self(goals.into_iter().enumerate().map(begin).collect())
    }

    /// One over the whole box for each of the `goals`, whose starting points give only the variables that are held.
    pub fn new(archive: &Archive, goals: Vec<Subproblem>, size: usize, seed: u64) -> Self {
        let domain = archive.context.domain;
        let begin = |(k, goal): (usize, Subproblem)| {
            let sampler = Sampler::new(seed.wrapping_add((k as u64) << 32));
            // A centre in the middle half of the box keeps most of the first population inside it.
            let share = |j: usize| 0.25 + 0.5 * sampler.uniform(u32::MAX, j);
            let centre = (0..domain.len()).map(|j| {
                domain.start_low[j] + share(j) * (domain.start_high[j] - domain.start_low[j])
            });
            let mut centre = Vec::from_iter(centre);
            domain.keep_held(&goal.x, &mut centre);
            (
                Evolution::new(domain, centre, DEVIATIONS, size, sampler),
                goal,
            )
        };
        Self(goals.into_iter().enumerate().map(begin).collect())
    }

    /// The next generation of each; `None` once all have finished.
    pub fn ask(&mut self, archive: &Archive) -> Option<Vec<f64>> {
        let mut x = Vec::new();
        for (evolution, _) in self.0.iter_mut().filter(|(own, _)| !own.is_finished) {
            x.extend(evolution.ask(archive.context.domain));
        }
        (!x.is_empty()).then_some(x)
    }

    pub fn tell(&mut self, archive: &Archive, values: &Values) {
        let mut live = Vec::from_iter(self.0.iter_mut().filter(|(own, _)| !own.is_finished));
        let size = values.objectives.len() / live.len();
        for (k, (evolution, goal)) in live.iter_mut().enumerate() {
            let fitness = |row: usize| {
                let score = score(goal, values.objectives[row]);
                let violation = archive.violation(values.outputs_of(row));
                match (score + violation).is_finite() {
                    true => Fitness { violation, score },
                    false => Fitness {
                        violation: f64::INFINITY,
                        score: f64::INFINITY,
                    },
                }
            };
            evolution.tell(
                archive.context.domain,
                &Vec::from_iter((k * size..(k + 1) * size).map(fitness)),
            );
        }
    }

    /// One for each population, from its best point.
    pub fn into_subproblems(self) -> Vec<Subproblem> {
        let from_best = |(evolution, goal): (Evolution, Subproblem)| Subproblem {
            x: evolution.best.1,
            ..goal
        };
        self.0.into_iter().map(from_best).collect()
    }
}

/// The largest size of `count` populations that `work` pays for, and that fits in memory.
pub fn affordable_size(archive: &Archive, budget: &Budget, work: f64, count: usize) -> usize {
    let n = archive.context.domain.len();
    let each = count as f64 * USUAL_GENERATIONS * (budget.value_work + Evolution::work(n));
    ((work / each) as usize).min(NUMBERS / (n * count.max(1)))
}

fn score(goal: &Subproblem, value: [f64; 2]) -> f64 {
    let scaled = |from: [f64; 2]| [0, 1].map(|i| (value[i] - from[i]) / goal.ranges[i]);
    match goal.scalarization {
        Scalarization::Reference(reference) => {
            let [first, second] = scaled(reference);
            first.max(second) + SUM_WEIGHT * (first + second)
        }
        Scalarization::Weighted(weights) => crate::vector::mix(weights, scaled([0.0; 2])),
        Scalarization::OwnReference => scaled([0.0; 2]).iter().sum(),
    }
}
