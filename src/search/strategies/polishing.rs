//! Improves, from values alone, the feasible points that beat the front and from which no subproblem converges.
//!
//! At a cusp of the feasible region or of an objective there are no multipliers to converge to. A small
//! population about each such point still closes in on the best there is, and that is admitted as it stands.

use super::populations::{Populations, affordable_size};
use crate::evaluate::Values;
use crate::refine::{Solved, Subproblem};
use crate::search::archive::Archive;
use crate::search::budget::Budget;
use crate::search::evolution::Evolution;
use crate::search::request::{Cause, Doubt, Finding, Request, Search};
use crate::search::settings::archive::BEATEN_BY;
use crate::search::settings::polishing::*;

#[derive(Default)]
pub struct Polishing {
    seed: u64,
    rounds: u32,
    populations: Option<Populations>,
    /// The values of the points that it has admitted.
    admitted: Vec<[f64; 2]>,
}

impl Polishing {
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            ..Self::default()
        }
    }

    fn begin(&mut self, archive: &Archive, budget: &Budget) -> Option<Populations> {
        let goals = goals(archive);
        let n = archive.context.domain.len();
        let work = BUDGET_SHARE * budget.allowance() / f64::from(1 + self.rounds);
        let size = (SIZE[0] + SIZE[1] * n).min(affordable_size(archive, budget, work, goals.len()));
        (!goals.is_empty() && size >= SIZE[0]).then(|| {
            self.rounds += 1;
            Populations::local(
                archive,
                goals,
                size,
                self.seed.wrapping_add(self.rounds.into()),
            )
        })
    }
}

/// For the point that leads most in each stretch, the subproblem of beating it in both objectives.
fn goals(archive: &Archive) -> Vec<Subproblem> {
    let seen = &archive.unconverged;
    let place = |index: usize| archive.coordinates_of(seen.values[index]);
    let refutes = |&index: &usize| {
        archive.is_refuted_by(seen.values[index], BEATEN_BY)
            && !archive.is_cut_off(seen.values[index], seen.point(index))
    };
    let mut open = Vec::from_iter((0..seen.len()).filter(refutes));
    open.sort_by(|&a, &b| archive.lead(place(b)).total_cmp(&archive.lead(place(a))));
    // The front may be no more than a point, whose span says nothing.
    let all = Vec::from_iter(
        open.iter()
            .map(|&index| place(index))
            .chain(archive.coordinates.clone()),
    );
    let span = [0, 1].map(|i| {
        let values = || all.iter().map(|own| own[i]);
        values().fold(f64::NEG_INFINITY, f64::max) - values().fold(f64::INFINITY, f64::min)
    });
    let mut chosen: Vec<usize> = Vec::new();
    for index in open {
        let is_apart = |&other: &usize| {
            (0..2).any(|i| (place(index)[i] - place(other)[i]).abs() > STRETCH * span[i])
        };
        if chosen.iter().all(is_apart) {
            chosen.push(index);
        }
    }
    let goal = |index: usize| archive.subproblem(seen.point(index).to_vec(), place(index), None);
    chosen.into_iter().map(goal).collect()
}

impl Search for Polishing {
    fn ask(&mut self, archive: &Archive, budget: &Budget) -> Option<Request> {
        if self.populations.is_none() && self.rounds < MOST_ROUNDS && archive.len() > 0 {
            self.populations = self.begin(archive, budget);
        }
        if let Some(x) = self.populations.as_mut()?.ask(archive) {
            return Some(Request::Probes(x));
        }
        // Without a step, a subproblem only verifies its point.
        let unmoved = |own| Subproblem {
            max_iterations: 0,
            ..own
        };
        let best = self.populations.take()?.into_subproblems();
        Request::to_solve(best.into_iter().map(unmoved).collect())
    }

    fn tell_values(&mut self, archive: &Archive, values: &Values) -> Vec<Finding> {
        self.populations
            .iter_mut()
            .for_each(|own| own.tell(archive, values));
        let each = Evolution::work(archive.context.domain.len());
        vec![Finding::Spent(values.objectives.len() as f64 * each)]
    }

    fn tell_solved(&mut self, _: &Archive, solved: &[Solved]) -> Vec<Finding> {
        let unproved = solved.iter().filter(|own| !own.is_critical());
        self.admitted.extend(unproved.map(|own| own.value));
        (0..solved.len()).map(Finding::Admit).collect()
    }

    fn doubts(&self, archive: &Archive) -> Vec<Doubt> {
        let polished = (archive.points.iter()).filter(|point| self.admitted.contains(&point.value));
        Vec::from_iter(polished.map(|point| Doubt {
            cause: Cause::Polished,
            stretch: Some([point.value; 2]),
        }))
    }
}
