//! Looks for better local fronts, by scans and hops, for as long as that pays.

use super::hops::Hops;
use super::scans;
use crate::aim::{Concession, Landing, Seed};
use crate::error::Result;
use crate::fill::budget::Budget;
use crate::fill::found::Found;
use crate::fill::search::{Cause, Doubt, Search};
use crate::method::Status;
use crate::population::Sampler;

/// The operations for one round's hops and for its scans: while no other valley has been seen, and after.
const HOP_WORK: [f64; 2] = [3e7, 1.5e8];
const SCAN_WORK: [f64; 2] = [1e7, 2e8];
/// The fewest and the most hops in a round. The fewest fill the lanes of one SIMD group.
const HOPS: [f64; 2] = [8.0, 160.0];
/// The evaluations that a hop is expected to take, until one round has shown it.
const FIRST_GUESS: f64 = 40.0;
/// The search has stopped paying after this many fruitless rounds, at an effort of 1, where there are
/// other valleys; and after as many more as it took to make the last discovery.
const PATIENCE: f64 = 2.0;
/// The share of the allowance after which no round is begun, so that what it finds can be filled in.
const ALLOWANCE_SHARE: f64 = 0.6;
/// A point this many scales behind the front is in another valley.
const BEHIND: f64 = 1e-3;

/// How many of the worst valleys of one round are scanned in the next, if the front has jumps.
const FAR_SCANS: usize = 6;

pub struct Valleys {
    seed: u64,
    hops: Hops,
    /// Where some hops came to rest far from the front. Scans there may lead to a piece that it lacks.
    far_valleys: Vec<Landing>,
    has_seen_others: bool,
    rounds: u32,
    last_discovery: u32,
    evaluations_per_hop: f64,
}

impl Valleys {
    /// `has_seen_others` if the starts have shown that there are several local fronts.
    pub fn new(seed: u64, has_seen_others: bool) -> Self {
        Self {
            seed,
            hops: Hops::default(),
            far_valleys: vec![],
            has_seen_others,
            rounds: 0,
            last_discovery: 0,
            evaluations_per_hop: FIRST_GUESS,
        }
    }

    fn has_stopped_paying(&self, effort: f64) -> bool {
        let patience = if self.has_seen_others { PATIENCE } else { 1.0 };
        let fruitless = f64::from(self.rounds - self.last_discovery);
        fruitless >= (patience * effort).max(1.0) + f64::from(self.last_discovery)
    }
}

impl Search for Valleys {
    fn propose(&mut self, found: &mut Found, budget: &mut Budget) -> Result<Vec<Seed>> {
        if found.len() == 0
            || self.has_stopped_paying(budget.effort)
            || budget.spent > ALLOWANCE_SHARE * budget.allowance()
        {
            return Ok(vec![]);
        }
        self.rounds += 1;
        let sampler =
            |stream: u64| Sampler::new(self.seed.wrapping_sub(2 * u64::from(self.rounds) + stream));
        let keenness = usize::from(self.has_seen_others);
        let thrift = budget.effort.min(1.0);
        let mut seeds = scans::propose(
            found,
            budget,
            std::mem::take(&mut self.far_valleys),
            thrift * SCAN_WORK[keenness],
            sampler(0),
        )?;
        let affordable = HOP_WORK[keenness] / (self.evaluations_per_hop * budget.round_work);
        let count = (thrift * affordable.min(HOPS[1])).max(HOPS[0]) as usize;
        seeds.extend(self.hops.propose(found, count, sampler(1)));
        Ok(seeds)
    }

    fn learn(&mut self, found: &mut Found, _: &mut Budget, landings: &mut [Landing]) -> Result<()> {
        let evaluations: f64 = landings
            .iter()
            .map(|landing| f64::from(landing.evaluations))
            .sum();
        self.evaluations_per_hop = evaluations / landings.len() as f64;
        let mut worse = Vec::new();
        for landing in landings.iter().filter(|landing| landing.is_feasible()) {
            if found.is_cut_off(landing.value, &landing.x) {
                continue;
            }
            let converged = landing.status == Status::Converged;
            let is_at_rest = converged || landing.concession == Some(Concession::WorseValley);
            let lag = -found.lead(found.coordinates_of(landing.value));
            if found.is_discovery(landing.value) {
                self.last_discovery = self.rounds;
                self.has_seen_others = true;
            } else if is_at_rest && lag > BEHIND {
                self.has_seen_others = true;
                self.hops.remember(found, landing, lag);
                worse.push((lag, landing));
            }
        }
        if found.has_jumps() {
            worse.sort_by(|a, b| b.0.total_cmp(&a.0));
            self.far_valleys = worse
                .into_iter()
                .take(FAR_SCANS)
                .map(|(_, landing)| landing.clone())
                .collect();
        }
        Ok(())
    }

    fn doubts(&self, _: &Found) -> Vec<Doubt> {
        // A low effort may stop the search sooner, but does not make its evidence stronger. Patience
        // that only a high effort asks for is no reason for doubt.
        let doubt = Doubt {
            cause: Cause::StillPaying,
            stretch: None,
        };
        if self.has_stopped_paying(1.0) {
            vec![]
        } else {
            vec![doubt]
        }
    }
}
