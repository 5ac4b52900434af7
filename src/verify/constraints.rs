//! What can be said about a problem's constraints at given points: where each binds, or which are missed.

use std::ops::Range;

use super::feasibility::Verifier;
use crate::error::Result;
use crate::front::{Mark, MarkKind};
use crate::problem::Constraint;
use crate::threads::Tick;

/// A constraint binds within this many widths of its boundary, in f64 and in f32.
const BINDS: [f64; 2] = [1e-7, 1e-4];
/// It is missed from this share of that distance on.
const MISSED_SHARE: f64 = 1e-3;
/// Enough to give the order of magnitude of a slope.
const DIRECTIONS: u32 = 1;

/// Each constraint, with its places among the values of all.
fn places(constraints: &[Constraint]) -> impl Iterator<Item = (&Constraint, Range<usize>)> {
    constraints.iter().scan(0, |end, constraint| {
        *end += constraint.len();
        Some((constraint, *end - constraint.len()..*end))
    })
}

impl Verifier<'_> {
    /// Roughly how many widths each of the points in `x` is past the boundary of each constraint's values.
    fn distances(&self, x: &[f64]) -> Result<Vec<f64>> {
        let values = self.values(x)?;
        let m = self.equalities.len();
        let mut distances = self.slopes(x, DIRECTIONS)?;
        for (row, distances) in distances.chunks_mut(m).enumerate() {
            for (k, (slope, &value)) in distances.iter_mut().zip(values.outputs_of(row)).enumerate()
            {
                *slope = self.excess(k, value) / slope.max(f64::MIN_POSITIVE);
            }
        }
        Ok(distances)
    }

    /// The stretches of the points in `x` on which each constraint binds; none if `tick` stops it.
    pub fn bindings(&self, constraints: &[Constraint], x: &[f64], tick: Tick) -> Result<Vec<Mark>> {
        let mut stretches: Vec<Vec<[usize; 2]>> = vec![vec![]; constraints.len()];
        let mut row = 0;
        for block in x
            .chunks(self.block() * self.domain().len())
            .filter(|_| !constraints.is_empty())
        {
            if !tick(row as u64) {
                return Ok(vec![]);
            }
            for distances in self.distances(block)?.chunks(self.equalities.len()) {
                let is_near = |distance: &f64| *distance >= -self.precision.pick(BINDS);
                for ((_, own), stretches) in places(constraints).zip(&mut stretches) {
                    match stretches.last_mut() {
                        _ if !distances[own].iter().any(is_near) => {}
                        Some([_, last]) if *last + 1 == row => *last = row,
                        _ => stretches.push([row, row]),
                    }
                }
                row += 1;
            }
        }
        let marks = constraints
            .iter()
            .zip(stretches)
            .flat_map(|(constraint, stretches)| {
                let kind = MarkKind::Binds(constraint.label());
                stretches.into_iter().map(move |rows| Mark {
                    kind: kind.clone(),
                    rows,
                })
            });
        Ok(marks.collect())
    }

    /// The constraints that the nearest of the points in `x` misses, and by how much in their own units.
    pub fn nearest_miss<'c>(
        &self,
        constraints: &'c [Constraint],
        x: &[f64],
    ) -> Result<Vec<(&'c Constraint, f64)>> {
        let n = self.domain().len();
        let worst = |numbers: &[f64]| numbers.iter().copied().fold(0.0, f64::max);
        let all = self.distances(x)?;
        let rows = all.chunks(self.equalities.len()).zip(x.chunks(n));
        let Some((distances, nearest)) = rows.min_by(|a, b| worst(a.0).total_cmp(&worst(b.0)))
        else {
            return Ok(vec![]);
        };
        let values = self.values(nearest)?.outputs;
        let missed = places(constraints)
            .filter(|(_, own)| {
                worst(&distances[own.clone()]) >= MISSED_SHARE * self.precision.pick(BINDS)
            })
            .map(|(constraint, own)| {
                (
                    constraint,
                    own.map(|k| self.excess(k, values[k])).fold(0.0, f64::max),
                )
            });
        Ok(missed.collect())
    }
}
