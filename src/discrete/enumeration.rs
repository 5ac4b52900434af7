//! Tries every design, which proves the front.

use std::ops::Range;

use log::debug;

use super::designs::{Designs, Filter};
use super::local_search::Searched;
use super::settings::budget::ENUMERATION_WORK;
use super::settings::enumeration::WAVE;
use crate::error::Result;
use crate::front::{NonDominated, Tree, non_dominated_3d};
use crate::threads::{self, Tick};

/// Three objectives as minimised, and the variables.
type DesignOfThree = ([f64; 3], Vec<f64>);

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

    /// The same for a slice whose limit and shares are zero, so that its last constraint is the third objective.
    /// Also returns whether `go_on` let it finish.
    pub fn enumerate_three(
        &mut self,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(Vec<DesignOfThree>, bool)> {
        let third = self.constraints.pop().expect("a slice has its limit");
        let (total, block) = (self.domain.assignments() as u64, self.block(false) as u64);
        let mut front: Vec<DesignOfThree> = Vec::new();
        let (mut done, mut wave, mut goes_on) = (0, WAVE[0], true);
        while done < total && goes_on {
            let end = total.min(done + wave);
            let tree = Tree::new(front.iter().map(|own| own.0));
            let sift = |index: usize, _: &mut dyn FnMut() -> bool| {
                let (first, mut x) = (done + index as u64 * block, Vec::new());
                self.write_in_order(
                    &self.domain.start_low,
                    first,
                    block.min(end - first) as usize,
                    &mut x,
                );
                let values = self.values(&x)?;
                // Neighbours are mostly dominated by the same design.
                let (mut kept, mut last) = (Vec::new(), [f64::INFINITY; 3]);
                for (row, x) in x.chunks(self.domain.len()).enumerate() {
                    let [first, second] = values.objectives[row];
                    let value = [first, second, values.outputs_of(row)[third]];
                    let is_open = value[2].is_finite() && (0..3).any(|i| value[i] < last[i]);
                    if is_open && self.violation(&values, row) == 0.0 {
                        match tree.lead(value, f64::MIN_POSITIVE, |_, _| true) {
                            Some((_, other)) => last = front[other].0,
                            None => kept.push((value, x.to_vec())),
                        }
                    }
                }
                Ok(non_dominated_designs(kept))
            };
            let mut tick = || {
                goes_on &= go_on();
                goes_on
            };
            let kept = threads::map(
                (end - done).div_ceil(block) as usize,
                self.threads(),
                &mut tick,
                sift,
            )?;
            front.extend(kept.into_iter().flatten());
            front = non_dominated_designs(front);
            (done, wave) = (end, WAVE[1].min(2 * wave));
        }
        Ok((front, goes_on))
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

fn non_dominated_designs(mut designs: Vec<DesignOfThree>) -> Vec<DesignOfThree> {
    let values = Vec::from_iter(designs.iter().map(|own| own.0));
    let kept = non_dominated_3d(&values, 0.0).into_iter();
    kept.map(|index| std::mem::take(&mut designs[index]))
        .collect()
}
