//! Evaluates designs in blocks, on all threads or on a GPU, and keeps the few that matter.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::settings::designs::*;
use crate::error::Result;
use crate::evaluate::{Device, Evaluator, Precision, Values};
use crate::front::non_dominated;
use crate::population::Sampler;
use crate::problem::Domain;
use crate::refine::{Counts, Refiner};
use crate::threads;

#[derive(Clone)]
pub struct Design {
    pub x: Vec<f64>,
    /// As minimised.
    pub value: [f64; 2],
    /// Zero if it is feasible, and infinite if it is undefined.
    pub violation: f64,
}

/// Which designs are wanted.
pub struct Filter<'a> {
    /// Of a feasible design's values. It must accept any that are better than some that it accepts.
    pub accepts: &'a (dyn Fn([f64; 2]) -> bool + Sync),
    /// Whether those that others of their block dominate are of no use.
    pub wants_front: bool,
    /// How many infeasible ones of least violation to keep from each block.
    pub infeasible: usize,
}

pub struct Designs<'a> {
    pub(super) exact: &'a Evaluator,
    pub(super) domain: &'a Domain,
    pub(super) device: Device<'a>,
    pub(super) equalities: &'a [bool],
    /// The values of the constraints that no continuous variable enters. Only those are tested here.
    pub(super) constraints: Vec<usize>,
    /// The usual size of each objective, and then of each value of the constraints.
    pub(super) scales: Vec<f64>,
    /// For each of those, whether it is a sum of one term for each discrete variable.
    pub(super) is_additive: Vec<bool>,
    /// The most designs in a block, for it to be soon done.
    most_rows: usize,
    /// On the GPU, and on the CPU core.
    evaluations: [AtomicU64; 2],
}

impl<'a> Designs<'a> {
    pub fn new(refiner: &Refiner<'a>) -> Result<Self> {
        let functions = refiner.functions;
        let mut designs = Self {
            exact: &functions.exact,
            domain: refiner.context.domain,
            device: refiner.device,
            equalities: &functions.equalities,
            constraints: vec![],
            scales: vec![],
            is_additive: vec![],
            most_rows: refiner.block(),
            evaluations: Default::default(),
        };
        designs.measure()?;
        Ok(designs)
    }

    /// Each random design is evaluated with two others that exchange some of their discrete variables, and
    /// again with other continuous ones.
    fn measure(&mut self) -> Result<()> {
        let (domain, sampler) = (self.domain, Sampler::new(0));
        let mut x = Vec::new();
        for index in 0..SAMPLE as u32 {
            let [a, b] = [0, 1].map(|k| sampler.point(domain, 3 * index + k));
            let mut moved = b.clone();
            domain.keep_held(&a, &mut moved);
            let mut b = b;
            (0..b.len())
                .filter(|&j| domain.width[j] > 0.0)
                .for_each(|j| b[j] = a[j]);
            let (mut c, mut d) = (a.clone(), b.clone());
            for j in (0..a.len()).filter(|&j| sampler.uniform(3 * index + 2, j) < 0.5) {
                std::mem::swap(&mut c[j], &mut d[j]);
            }
            x.extend([a, b, c, d, moved].concat());
        }
        let values = self.values(&x)?;
        for i in 0..2 + self.equalities.len() {
            let own = |row: usize| match i.checked_sub(2) {
                None => values.objectives[row][i],
                Some(k) => values.outputs_of(row)[k],
            };
            let samples =
                Vec::from_iter((0..SAMPLE).map(|s| [0, 1, 2, 3, 4].map(|k| own(5 * s + k))));
            let mut sizes = Vec::from_iter(samples.as_flattened().iter().map(|own| own.abs()));
            sizes.retain(|size| size.is_normal());
            sizes.sort_by(f64::total_cmp);
            let scale = sizes.get(sizes.len() / 2).copied().unwrap_or(1.0);
            self.scales.push(scale);
            let adds_up = |[a, b, c, d, _]: &[f64; 5]| (a + b - c - d).abs() <= ADDITIVE * scale;
            self.is_additive.push(samples.iter().all(adds_up));
            let is_discrete = !domain.has_free() || samples.iter().all(|own| own[0] == own[4]);
            self.constraints
                .extend(i.checked_sub(2).filter(|_| is_discrete));
        }
        Ok(())
    }

    /// The evaluations since the last time.
    pub fn take_counts(&self) -> Counts {
        let [on_gpu, on_cpu] = self
            .evaluations
            .each_ref()
            .map(|count| count.swap(0, Relaxed));
        Counts {
            evaluations: on_gpu + on_cpu,
            finishing: self.device.gpu.map_or(0, |_| on_cpu),
            ..Counts::default()
        }
    }

    pub(super) fn evaluations(&self) -> u64 {
        self.evaluations
            .iter()
            .map(|count| count.load(Relaxed))
            .sum()
    }

    /// Roughly the operations that one design costs.
    pub(super) fn work(&self) -> f64 {
        0.5 * self.exact.work + HANDLING_WORK[0] + HANDLING_WORK[1] * self.domain.len() as f64
    }

    /// How many designs may be evaluated for this much work.
    pub(super) fn affordable(&self, work: f64, effort: f64) -> f64 {
        let calls = if self.exact.problem.is_model() {
            super::settings::budget::CALLS
        } else {
            f64::INFINITY
        };
        effort * calls.min(work / self.work())
    }

    /// The threads that may each call [`values`](Self::values).
    pub(super) fn threads(&self) -> usize {
        self.exact.core.as_ref().map_or(1, |_| self.device.threads)
    }

    pub(super) fn block(&self, on_gpu: bool) -> usize {
        (BLOCK_NUMBERS[usize::from(on_gpu)] / self.domain.len())
            .max(crate::simd::LANES)
            .min(self.most_rows)
    }

    /// In the best precision that there is, on this thread.
    pub(super) fn values(&self, x: &[f64]) -> Result<Values> {
        self.values_on(self.exact.precise(self.device), x)
    }

    fn values_on(&self, device: Device, x: &[f64]) -> Result<Values> {
        let count = (x.len() / self.domain.len()) as u64;
        self.evaluations[usize::from(device.gpu.is_none())].fetch_add(count, Relaxed);
        let device = Device {
            threads: 1,
            ..device
        };
        self.exact.evaluate(device, x, &[], false)
    }

    /// The sum of what the constraints are broken by, each in its usual size.
    fn violation_in(&self, values: &Values, row: usize, precision: Precision) -> f64 {
        let mut sum = 0.0;
        let m = self.equalities.len();
        let outputs = &values.outputs[2 * m * row..][..2 * m];
        for &k in &self.constraints {
            let excess = if self.equalities[k] {
                outputs[k].abs()
            } else {
                outputs[k]
            };
            let scale = self.scales[2 + k];
            // A model does not say how large the sides are.
            let size = if outputs[m + k] > 0.0 {
                outputs[m + k]
            } else {
                scale
            };
            if excess.is_nan() || excess == f64::INFINITY {
                return f64::INFINITY;
            } else if excess > precision.pick(ROUNDING) * size {
                sum += excess / scale;
            }
        }
        let is_defined = values.objectives[row].iter().all(|value| value.is_finite());
        // Other values of the continuous variables may give the objectives.
        if is_defined || self.domain.has_free() {
            sum
        } else {
            f64::INFINITY
        }
    }

    pub(super) fn violation(&self, values: &Values, row: usize) -> f64 {
        self.violation_in(values, row, self.exact.precision())
    }

    /// Those that pass `filter`, of `count` designs that `write` appends to a vector, some at a time.
    pub(super) fn sift(
        &self,
        count: usize,
        write: &(dyn Fn(Range<usize>, &mut Vec<f64>) + Sync),
        filter: &Filter,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<Vec<Design>> {
        let on_gpu = self.device.gpu.is_some();
        let block = self.block(on_gpu);
        let threads = if on_gpu { 1 } else { self.device.threads };
        let kept = threads::map(count.div_ceil(block), threads, go_on, |index, _| {
            let rows = index * block..count.min((index + 1) * block);
            let mut x = Vec::with_capacity(rows.len() * self.domain.len());
            write(rows, &mut x);
            if on_gpu && self.exact.core.is_some() {
                x = self.screen(&x, filter)?;
            }
            Ok(self.select(&x, &self.values(&x)?, filter))
        })?;
        Ok(kept.into_iter().flatten().collect())
    }

    /// The designs that may pass, as far as a GPU's values show.
    fn screen(&self, x: &[f64], filter: &Filter) -> Result<Vec<f64>> {
        let values = self.values_on(self.device, x)?;
        let may_pass = |&(row, _): &(usize, &[f64])| {
            let violation = self.violation_in(&values, row, Precision::Single);
            let value = values.objectives[row];
            let best = [0, 1].map(|i| value[i] - ROUNDING[1] * (value[i].abs() + self.scales[i]));
            // What is undefined in f32 may only have overflowed.
            violation.is_infinite()
                || filter.infeasible > 0
                || (violation == 0.0 && (filter.accepts)(best))
        };
        let rows = x.chunks(self.domain.len()).enumerate().filter(may_pass);
        Ok(rows.flat_map(|(_, x)| x).copied().collect())
    }

    pub(super) fn select(&self, x: &[f64], values: &Values, filter: &Filter) -> Vec<Design> {
        let (mut feasible, mut infeasible) = (Vec::new(), Vec::new());
        for (row, &value) in values.objectives.iter().enumerate() {
            match self.violation(values, row) {
                0.0 if (filter.accepts)(value) => feasible.push((0.0, row)),
                0.0 => {}
                violation if filter.infeasible > 0 => infeasible.push((violation, row)),
                _ => {}
            }
        }
        if filter.wants_front {
            let own = Vec::from_iter(feasible.iter().map(|own| values.objectives[own.1]));
            feasible = Vec::from_iter(non_dominated(&own).into_iter().map(|index| feasible[index]));
        }
        if infeasible.len() > filter.infeasible {
            infeasible.select_nth_unstable_by(filter.infeasible, |a, b| a.0.total_cmp(&b.0));
            infeasible.truncate(filter.infeasible);
        }
        let n = self.domain.len();
        let design = |(violation, row): (f64, usize)| Design {
            x: x[row * n..][..n].to_vec(),
            value: values.objectives[row],
            violation,
        };
        feasible.into_iter().chain(infeasible).map(design).collect()
    }
}
