//! Tries every design, which proves the front.

use std::ops::Range;

use log::debug;

use super::designs::{Designs, Filter};
use super::local_search::Searched;
use super::settings::budget::ENUMERATION_WORK;
use super::settings::enumeration::WAVE;
use crate::error::Result;
use crate::front::NonDominated;
use crate::threads::Tick;

impl Designs<'_> {
    pub fn can_enumerate(&self, effort: f64) -> bool {
        self.domain.assignments() <= self.affordable(ENUMERATION_WORK, effort)
    }

    /// If `tick` stops it, the front is that of the designs so far.
    pub fn enumerate(&self, tick: Tick) -> Result<Searched> {
        let total = self.domain.assignments() as u64;
        let mut searched = Searched::new(self.domain.len());
        let (mut done, mut wave) = (0, WAVE[0]);
        let mut goes_on = true;
        while done < total && goes_on {
            let count = wave.min(total - done);
            let front: &NonDominated = &searched.front;
            let filter = Filter {
                accepts: &|value| !front.dominates(value),
                wants_front: true,
                infeasible: usize::from(front.len() == 0),
            };
            let write = |rows: Range<usize>, x: &mut Vec<f64>| {
                self.write_in_order(&self.domain.lower, done + rows.start as u64, rows.len(), x)
            };
            let kept = self.sift(count as usize, &write, &filter, &mut || {
                goes_on &= tick(done);
                goes_on
            })?;
            searched.add(kept);
            done += count;
            wave = WAVE[1].min(2 * wave);
        }
        searched.is_complete = goes_on;
        debug!(
            "enumeration left {} of {done} designs",
            searched.front.len()
        );
        Ok(searched)
    }

    /// Appends `count` designs from number `first` on, with the other variables of `base`. The last discrete
    /// variable changes fastest.
    pub(super) fn write_in_order(&self, base: &[f64], first: u64, count: usize, x: &mut Vec<f64>) {
        let mut design = base.to_vec();
        let mut rest = first;
        let mut digits = Vec::new();
        for (j, levels) in self.domain.discrete.iter().rev() {
            let (level, count) = (rest % levels.count(), levels.count());
            design[*j] = levels.value(level);
            digits.push((*j, &**levels, level, count));
            rest /= count;
        }
        for _ in 0..count {
            x.extend_from_slice(&design);
            for (j, levels, level, count) in &mut digits {
                *level = if *level + 1 == *count { 0 } else { *level + 1 };
                design[*j] = levels.value(*level);
                if *level > 0 {
                    break;
                }
            }
        }
    }
}
