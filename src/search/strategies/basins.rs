//! Looks for better local fronts, by coordinate search and basin hopping, for as long as it finds them.

use super::coordinates::CoordinateSearch;
use super::hopping::Hopping;
use crate::evaluate::Values;
use crate::population::Sampler;
use crate::refine::{Pruned, Solved};
use crate::search::archive::Archive;
use crate::search::budget::Budget;
use crate::search::request::{Cause, Doubt, Finding, Request, Search};
use crate::search::settings::basins::*;

pub struct Basins {
    seed: u64,
    /// This round's, while it is under way.
    coordinates: Option<CoordinateSearch>,
    hopping: Hopping,
    /// Local solutions far from the front. A search from there may lead to a piece that it lacks.
    far: Vec<Solved>,
    has_seen_others: bool,
    rounds: u32,
    last_discovery: u32,
    evaluations_per_hop: f64,
}

impl Basins {
    /// `has_seen_others` if the starts have shown that there are several local fronts.
    pub fn new(seed: u64, has_seen_others: bool) -> Self {
        Self {
            seed,
            coordinates: None,
            hopping: Hopping::default(),
            far: vec![],
            has_seen_others,
            rounds: 0,
            last_discovery: 0,
            evaluations_per_hop: HOP_EVALUATIONS,
        }
    }

    fn is_exhausted(&self, effort: f64) -> bool {
        let patience = if self.has_seen_others { PATIENCE } else { 1.0 };
        let fruitless = f64::from(self.rounds - self.last_discovery);
        fruitless >= (patience * effort).max(1.0) + f64::from(self.last_discovery)
    }

    fn sampler(&self, stream: u64) -> Sampler {
        Sampler::new(
            self.seed
                .wrapping_sub(2 * u64::from(self.rounds + 1) + stream),
        )
    }
}

impl Search for Basins {
    fn ask(&mut self, archive: &Archive, budget: &Budget) -> Option<Request> {
        let level = usize::from(self.has_seen_others);
        let effort = budget.effort.min(1.0);
        if self.coordinates.is_none() {
            if archive.len() == 0
                || self.is_exhausted(budget.effort)
                || budget.spent > BUDGET_SHARE * budget.allowance()
            {
                return None;
            }
            let evaluations = if off!("coordinates") {
                0
            } else {
                (effort * COORDINATE_WORK[level] / budget.value_work) as usize
            };
            self.coordinates = Some(CoordinateSearch::new(
                archive,
                &self.far,
                evaluations,
                self.sampler(0),
            ));
        }
        if let Some(x) = self.coordinates.as_mut()?.ask() {
            return Some(Request::Samples(x));
        }
        let mut subproblems = self.coordinates.take()?.subproblems;
        let affordable = HOP_WORK[level] / (self.evaluations_per_hop * budget.round_work);
        let count = if off!("hopping") {
            1
        } else {
            (effort * affordable.min(HOPS[1])).max(HOPS[0]) as usize
        };
        subproblems.extend(self.hopping.ask(archive, count, self.sampler(1)));
        Request::to_solve(subproblems)
    }

    fn tell_values(&mut self, archive: &Archive, values: &Values) -> Vec<Finding> {
        self.coordinates
            .iter_mut()
            .for_each(|search| search.tell(archive, values));
        vec![]
    }

    fn tell_solved(&mut self, archive: &Archive, solved: &[Solved]) -> Vec<Finding> {
        self.rounds += 1;
        let evaluations: f64 = solved.iter().map(|own| f64::from(own.evaluations)).sum();
        self.evaluations_per_hop = evaluations / solved.len() as f64;
        let mut worse = Vec::new();
        for own in solved
            .iter()
            .filter(|own| own.is_feasible && !archive.is_cut_off(own.value, &own.x))
        {
            let is_local_solution = own.is_critical() || own.pruned == Some(Pruned::WorseBasin);
            let lag = -archive.lead(archive.coordinates_of(own.value));
            if archive.is_discovery(own.value) {
                self.last_discovery = self.rounds;
                self.has_seen_others = true;
            } else if is_local_solution && lag > BEHIND {
                self.has_seen_others = true;
                self.hopping.remember(archive, own, lag);
                worse.push((lag, own));
            }
        }
        worse.sort_by(|a, b| b.0.total_cmp(&a.0));
        let kept = if archive.has_jumps() && !off!("far") {
            FAR_BASINS
        } else {
            0
        };
        self.far = worse
            .into_iter()
            .take(kept)
            .map(|(_, own)| own.clone())
            .collect();
        vec![]
    }

    fn doubts(&self, _: &Archive) -> Vec<Doubt> {
        // A low effort may stop the search sooner, but does not make its evidence stronger. Patience
        // that only a high effort asks for is no reason for doubt.
        let doubt = Doubt {
            cause: Cause::Unfinished,
            stretch: None,
        };
        Vec::from_iter((!self.is_exhausted(1.0)).then_some(doubt))
    }
}
