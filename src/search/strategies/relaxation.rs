//! Starts from the front of the problem without its constraints. That front often runs through the basins
//! where the feasible one lies, and is easier to find than they are.

use crate::population::Sampler;
use crate::refine::{Scalarization, Solved, Subproblem};
use crate::search::archive::Archive;
use crate::search::budget::Budget;
use crate::search::request::{Finding, Request, Search};
use crate::search::settings::relaxation::{AMPLE_STARTS, JITTER, STEPS};

#[derive(Default)]
pub struct Relaxation {
    has_asked: bool,
    subproblems: Vec<Subproblem>,
}

impl Search for Relaxation {
    fn ask(&mut self, archive: &Archive, _: &Budget) -> Option<Request> {
        let is_elusive =
            || archive.evidence.has_other_basins && archive.reached()[0] < AMPLE_STARTS;
        let is_worthwhile =
            !self.has_asked && archive.is_constrained() && (archive.has_jumps() || is_elusive());
        // Without its constraints a problem would have other assignments, which say nothing of the basins.
        if is_worthwhile && archive.context.domain.discrete.is_empty() {
            self.has_asked = true;
            return Some(Request::UnconstrainedFront);
        }
        Request::to_solve(std::mem::take(&mut self.subproblems))
    }

    fn tell_points(&mut self, archive: &Archive, x: &[f64]) {
        let domain = archive.context.domain;
        let sampler = Sampler::new(0);
        for (row, x) in x.chunks(domain.len()).enumerate() {
            // The constraints' gradients may vanish on that front, so a copy is moved off it.
            let moved = |j: usize| {
                x[j] + JITTER * domain.width[j] * (2.0 * sampler.uniform(row as u32, j) - 1.0)
            };
            for x in [x.to_vec(), (0..x.len()).map(moved).collect()] {
                self.subproblems.push(Subproblem {
                    max_iterations: STEPS,
                    ..archive.cold(x, Scalarization::OwnReference)
                });
            }
        }
    }

    /// All of them together are one independent search.
    fn tell_solved(&mut self, archive: &Archive, solved: &[Solved]) -> Vec<Finding> {
        let feasible = solved
            .iter()
            .filter(|own| own.is_feasible)
            .map(|own| own.value);
        let best = feasible.min_by(|&a, &b| archive.lag(a).total_cmp(&archive.lag(b)));
        vec![Finding::Independent(best)]
    }
}
