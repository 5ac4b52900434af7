//! The test of feasibility.
//!
//! A constraint holds if it is broken by at most [`RELATIVE`] of the size of its two sides. Where those
//! vanish, as in `x <= 0`, or are not known, it holds within [`FEASIBLE_DISTANCE`] of its boundary.

use crate::error::Result;
use crate::evaluate::{Device, Evaluator, Functions, Precision, Values, probes};
use crate::problem::Domain;
use crate::simd::LANES;
use crate::vector::gather;

/// In f64 and in f32.
const RELATIVE: [f64; 2] = [1e-6, 1e-4];
/// In widths, in f64 and in f32.
pub const FEASIBLE_DISTANCE: [f64; 2] = [1e-9, 1e-5];
/// Distances are judged by secants over this many widths, on the flatter side of the point. A tangent is so
/// steep beside a pole that it makes any violation look like a short distance.
const SECANT: f64 = 1e-3;
/// The solver's own measure of a distance may be this many times too small.
const DISTANCE_MARGIN: f64 = 4.0;
/// Points are tested about this many numbers, or this many operations, at a time.
const BLOCK_NUMBERS: usize = 1 << 18;
const BLOCK_WORK: f64 = 1e8;

pub struct Verifier<'a> {
    /// See [`Functions::exact`](crate::evaluate::Functions::exact).
    exact: &'a Evaluator,
    device: Device<'a>,
    pub(super) precision: Precision,
    pub(super) equalities: &'a [bool],
}

pub struct Checked {
    /// Each point's objectives as minimised, and whether it is feasible.
    pub rows: Vec<([f64; 2], bool)>,
    pub evaluations: u64,
}

impl<'a> Verifier<'a> {
    pub fn new(functions: &'a Functions, device: Device<'a>, precision: Precision) -> Self {
        Self {
            exact: &functions.exact,
            device: functions.exact.precise(device),
            precision,
            equalities: &functions.equalities,
        }
    }

    pub(super) fn domain(&self) -> &'a Domain {
        self.exact.problem.domain()
    }

    /// How many points to pass at a time.
    pub fn block(&self) -> usize {
        let by_memory = BLOCK_NUMBERS / (self.domain().len() + self.equalities.len());
        by_memory
            .min((BLOCK_WORK / self.exact.work) as usize)
            .max(LANES)
    }

    pub(super) fn values(&self, x: &[f64]) -> Result<Values> {
        self.exact.evaluate(self.device, x, &[], false)
    }

    /// By how much value `k` of the constraints is broken; negative if it has room.
    pub(super) fn excess(&self, k: usize, value: f64) -> f64 {
        if self.equalities[k] {
            value.abs()
        } else {
            value
        }
    }

    /// Tests the points in `x`. The distances are measured only for rows that are `likely` to be feasible.
    pub fn check(&self, x: &[f64], likely: &dyn Fn(usize) -> bool) -> Result<Checked> {
        let (n, m) = (self.domain().len(), self.equalities.len());
        let values = self.values(x)?;
        let holds = |row: usize, k: usize, slope: f64| {
            let outputs = values.outputs_of(row);
            let by_size = self.precision.pick(RELATIVE) * outputs[m + k];
            let by_distance = DISTANCE_MARGIN * self.precision.pick(FEASIBLE_DISTANCE) * slope;
            let excess = self.excess(k, outputs[k]);
            excess <= 0.0 || (excess.is_finite() && excess <= by_size.max(by_distance))
        };
        let mut checked = Checked {
            rows: Vec::from_iter(values.objectives.iter().map(|&value| (value, false))),
            evaluations: values.objectives.len() as u64,
        };
        let is_finite = |&row: &usize| values.objectives[row].iter().all(|value| value.is_finite());
        let mut open = Vec::from_iter((0..checked.rows.len()).filter(is_finite));
        // Most points pass without a probe, and nearly all others with one direction.
        for directions in [0, 1, probes::DIRECTIONS] {
            let mut slopes = vec![0.0; open.len() * m];
            if directions > 0 {
                slopes = self.slopes(&gather(x, n, &open), directions)?;
                checked.evaluations += open.len() as u64 * u64::from(1 + 2 * directions);
            }
            for (place, &row) in open.iter().enumerate() {
                checked.rows[row].1 = (0..m).all(|k| holds(row, k, slopes[place * m + k]));
            }
            open.retain(|&row| !checked.rows[row].1 && likely(row));
        }
        Ok(checked)
    }

    /// Roughly how much each value of each constraint changes over one width, at each of the points in `x`.
    pub(super) fn slopes(&self, x: &[f64], directions: u32) -> Result<Vec<f64>> {
        let (domain, m) = (self.domain(), self.equalities.len());
        let probe = |direction: u32, step: f64| {
            let beside = |x| probes::point(domain, x, direction, step);
            self.values(&Vec::from_iter(x.chunks(domain.len()).flat_map(beside)))
        };
        let base = probe(0, SECANT)?;
        let mut slopes = vec![0.0f64; base.objectives.len() * m];
        for direction in 1..=directions {
            let sides = [probe(direction, SECANT)?, probe(direction, -SECANT)?];
            for (row, slopes) in slopes.chunks_mut(m.max(1)).enumerate() {
                let (base, [ahead, behind]) = (
                    base.outputs_of(row),
                    sides.each_ref().map(|side| side.outputs_of(row)),
                );
                for (k, slope) in slopes.iter_mut().enumerate() {
                    let flatter = (ahead[k] - base[k]).abs().min((behind[k] - base[k]).abs());
                    *slope = slope.max(if flatter.is_finite() {
                        flatter / SECANT
                    } else {
                        0.0
                    });
                }
            }
        }
        Ok(slopes)
    }
}
