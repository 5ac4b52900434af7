//! The last test of the rows that a run reports.

use super::feasibility::Verifier;
use crate::error::Result;
use crate::front::{Curve, NonDominated};
use crate::threads::Tick;

/// A value stands if it comes out the same to this share of itself and of the front's range, in f64 and
/// in f32. Kernels may order their sums differently.
const AGREEMENT: [f64; 2] = [1e-9, 1e-4];

/// How many rows failed.
#[derive(Clone, Copy, Default)]
pub struct Failures {
    /// Their values were not what their variables give, and were replaced.
    pub mended: usize,
    /// They break a constraint, or their objectives are not finite.
    pub dropped: usize,
}

impl Verifier<'_> {
    /// Mends or drops the points of `front` that fail. If `tick` stops it, the rest stay as they are.
    pub fn verify_rows(&self, front: &mut NonDominated, tick: Tick) -> Result<Failures> {
        let mut failures = Failures::default();
        if front.len() == 0 {
            return Ok(failures);
        }
        let range = Curve::new(&front.values).span;
        let blocks = front.x.chunks(self.block() * self.domain().len());
        for (index, (x, values)) in blocks
            .zip(front.values.chunks_mut(self.block()))
            .enumerate()
        {
            if !tick((index * self.block()) as u64) {
                break;
            }
            for (claimed, (value, is_feasible)) in
                values.iter_mut().zip(self.check(x, &|_| true)?.rows)
            {
                let allowed =
                    |i: usize| self.precision.pick(AGREEMENT) * (value[i].abs() + range[i]);
                if !is_feasible {
                    failures.dropped += 1;
                    *claimed = [f64::NAN; 2];
                } else if !(0..2).all(|i| (claimed[i] - value[i]).abs() <= allowed(i)) {
                    failures.mended += 1;
                    *claimed = value;
                }
            }
        }
        if failures.mended + failures.dropped > 0 {
            front.sort_again();
        }
        Ok(failures)
    }

    /// Adds those of the points in `x` that are feasible to `front`.
    pub fn add_feasible(&self, x: &[f64], front: &mut NonDominated) -> Result<()> {
        let n = self.domain().len();
        for x in x.chunks(self.block() * n) {
            let rows = self.check(x, &|_| false)?.rows.into_iter().zip(x.chunks(n));
            rows.filter(|((_, is_feasible), _)| *is_feasible)
                .for_each(|((value, _), x)| front.push(value, x));
        }
        Ok(())
    }
}
