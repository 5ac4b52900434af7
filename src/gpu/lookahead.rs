//! How many halvings of each step the device evaluates before the host asks for them.
//!
//! The choice changes only the number of rounds: each start takes the same trials either way.

use super::shader::Shape;
use crate::method::Real;
use crate::simd::{Lanes, Simd, set_bits};

/// A round with less work than this is mostly its round trip, so looking far ahead is free.
const LIGHT_ROUND: usize = 1 << 15;
/// A round costs about as much as this many more evaluations of the values alone.
const ROUND_COST: f64 = 10.0;

/// A running count of how deep line searches have lately gone.
#[derive(Default)]
pub struct Lookahead {
    /// At each k, the retries that were at a step of 2^-k.
    retries: [f64; 32],
    trials: f64,
}

impl Lookahead {
    /// Counts the commands for `lanes`.
    #[inline(always)]
    pub fn watch<S: Simd>(&mut self, accept: Lanes<S>, step: Lanes<S>, lanes: u8) {
        self.trials += f64::from(lanes.count_ones());
        for lane in set_bits(accept.eq(0.0).bits() & lanes) {
            let depth = 1023u64.saturating_sub(step[lane].to_bits() >> 52);
            self.retries[(depth as usize).min(self.retries.len() - 1)] += 1.0;
        }
    }

    /// The halvings for a round of `entries` starts.
    pub fn choose(&mut self, shape: &Shape, entries: usize) -> u32 {
        // Looking one further spares a round for each search that goes deeper than that.
        let deeper = |count: usize| self.retries[count + 1..].iter().sum::<f64>();
        let pays = |&count: &usize| deeper(count + 1) * ROUND_COST > self.trials;
        let count = (0..shape.screenings).take_while(pays).count();
        self.retries.iter_mut().chain([&mut self.trials]).for_each(|count| *count *= 0.75);
        (if entries * shape.work < LIGHT_ROUND { shape.screenings } else { count }) as u32
    }
}
