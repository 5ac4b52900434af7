//! Where two branches of the Pareto set meet on the front, continues each to the other's points.
//!
//! If their fronts cross at a shallow angle, a point of the worse branch is dominated only by a point of
//! the better one that lies on its own reference line.

use std::collections::HashSet;

use crate::refine::Subproblem;
use crate::search::archive::Archive;
use crate::search::budget::Budget;
use crate::search::request::{Request, Search};
use crate::search::settings::branches::*;

#[derive(Default)]
pub struct Branches {
    /// The first objectives of the neighbours that have met.
    met: HashSet<[u64; 2]>,
    rounds: u32,
}

impl Search for Branches {
    fn ask(&mut self, archive: &Archive, _: &Budget) -> Option<Request> {
        let mut subproblems = Vec::new();
        // Two assignments cannot replace each other for ever, since a tie does not win.
        let may_tie = |index: usize| archive.share_assignment(index, index + 1);
        let mut is_counted = false;
        let rates: Vec<f64> = (1..archive.len())
            .map(|index| archive.rate(index - 1, index))
            .collect();
        for index in (0..rates.len()).filter(|&index| is_meeting(archive, &rates, index)) {
            if (may_tie(index) && self.rounds >= MOST_ROUNDS)
                || !self.met.insert(
                    [index, index + 1].map(|index| archive.points[index].value[0].to_bits()),
                )
            {
                continue;
            }
            let before = subproblems.len();
            let ahead = OFFSETS
                .iter()
                .map(|offset| index + offset)
                .filter(|&incumbent| incumbent < archive.len());
            subproblems.extend(ahead.filter_map(|incumbent| across(archive, index, incumbent)));
            let behind = OFFSETS
                .iter()
                .filter_map(|&offset| (index + 1).checked_sub(offset));
            subproblems
                .extend(behind.filter_map(|incumbent| across(archive, index + 1, incumbent)));
            is_counted |= may_tie(index) && subproblems.len() > before;
        }
        self.rounds += u32::from(is_counted);
        Request::to_solve(subproblems)
    }
}

/// Whether point `index` and the next are neighbours on one piece of the front, but on two branches.
fn is_meeting(archive: &Archive, rates: &[f64], index: usize) -> bool {
    // Most points lie amid their own branch, which the rates beside them show cheaply.
    let around =
        &rates[index.saturating_sub(NEIGHBOURHOOD)..rates.len().min(index + 1 + NEIGHBOURHOOD)];
    let is_even = around.iter().all(|&rate| rates[index] < UNEVEN * rate);
    let own = |point: usize| {
        archive
            .branch_neighbour(point, 0.0)
            .map_or(0.0, |(_, rate)| rate)
    };
    !is_even
        && archive.curve().gap(index) <= archive.spacing
        && rates[index] > OTHER_BRANCH * own(index).min(own(index + 1))
}

fn across(archive: &Archive, index: usize, incumbent: usize) -> Option<Subproblem> {
    let own = archive
        .branch_neighbour(index, 0.0)
        .map_or(0.0, |(_, rate)| rate);
    let is_neighbour = index.abs_diff(incumbent) == 1;
    (is_neighbour || archive.rate(index, incumbent) > UNEVEN * own).then(|| {
        archive.with_incumbent(
            archive.extrapolated(index, archive.coordinates[incumbent]),
            incumbent,
        )
    })
}
