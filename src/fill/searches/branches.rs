//! Where two branches of the Pareto set meet on the front, carries each on to the other's points.
//!
//! If their fronts cross at a shallow angle, a point of the worse branch is dominated only by a point of
//! the better one that lies on its own diagonal.

use std::collections::HashSet;

use crate::aim::{Rival, Seed};
use crate::error::Result;
use crate::fill::budget::Budget;
use crate::fill::found::Found;
use crate::fill::search::Search;

/// Neighbours whose slope is this many times that along either's own branch are on different ones.
const OTHER_BRANCH: f64 = 3.0;
/// How many points away the challenged points lie. The far ones let a better branch advance quickly.
const RANKS: [usize; 4] = [1, 2, 5, 14];
/// A challenge must land this near to its rival's diagonal, in scales.
const SLACK: f64 = 1e-6;
const MOST_ROUNDS: u32 = 40;
/// Along one branch, the variables move at rates that differ by less than this factor...
const UNEVEN: f64 = 1.5;
/// ...over this many points to each side.
const NEIGHBOURHOOD: usize = 4;

#[derive(Default)]
pub struct Branches {
    /// The first objectives of the neighbours that have met.
    met: HashSet<[u64; 2]>,
    rounds: u32,
}

impl Search for Branches {
    fn propose(&mut self, found: &mut Found, _: &mut Budget) -> Result<Vec<Seed>> {
        let mut seeds = Vec::new();
        if self.rounds >= MOST_ROUNDS {
            return Ok(seeds);
        }
        let slopes: Vec<f64> = (1..found.len())
            .map(|index| found.slope(index - 1, index))
            .collect();
        for index in (0..slopes.len()).filter(|&index| is_meeting(found, &slopes, index)) {
            if !self
                .met
                .insert([index, index + 1].map(|index| found.points[index].value[0].to_bits()))
            {
                continue;
            }
            let ahead = RANKS
                .iter()
                .map(|rank| index + rank)
                .filter(|&rival| rival < found.len());
            seeds.extend(ahead.filter_map(|rival| challenge(found, index, rival)));
            let behind = RANKS
                .iter()
                .filter_map(|&rank| (index + 1).checked_sub(rank));
            seeds.extend(behind.filter_map(|rival| challenge(found, index + 1, rival)));
        }
        self.rounds += u32::from(!seeds.is_empty());
        Ok(seeds)
    }
}

/// Whether point `index` and the next are neighbours on one piece of the front, but on two branches.
fn is_meeting(found: &Found, slopes: &[f64], index: usize) -> bool {
    // Most points lie amid their own branch, which the slopes beside them show cheaply.
    let around =
        &slopes[index.saturating_sub(NEIGHBOURHOOD)..slopes.len().min(index + 1 + NEIGHBOURHOOD)];
    let is_even = around.iter().all(|&slope| slopes[index] < UNEVEN * slope);
    let own = |point: usize| found.partner(point, 0.0).map_or(0.0, |(_, slope)| slope);
    !is_even
        && found.curve().gap(index) <= found.spacing
        && slopes[index] > OTHER_BRANCH * own(index).min(own(index + 1))
}

fn challenge(found: &Found, index: usize, rival: usize) -> Option<Seed> {
    let own = found.partner(index, 0.0).map_or(0.0, |(_, slope)| slope);
    let is_neighbour = index.abs_diff(rival) == 1;
    let point = &found.points[rival];
    (is_neighbour || found.slope(index, rival) > UNEVEN * own).then(|| Seed {
        slack: SLACK,
        rival: Some(Rival {
            value: point.value,
            x: point.x.clone(),
        }),
        ..found.seed_along_branch(index, found.coordinates[rival])
    })
}
