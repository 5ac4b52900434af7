//! Solves a batch of subproblems: in f32 on a GPU while there are many, then in f64 on the CPU core's
//! threads. Each result is then put back into the user's own objectives and constraints.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use super::cones::Cones;
use super::context::Context;
use super::lockstep::{Lockstep, Task};
use super::multiplier_iteration::MultiplierIteration;
use super::scales::length;
use super::settings::batch::*;
use super::settings::hessian::MOST_DENSE_VARIABLES;
use super::subproblem::{Outcome, Solved, Subproblem};
use crate::error::Result;
use crate::evaluate::{Device, Functions, Precision, Values};
use crate::gpu::Gpu;
use crate::method::Status;
use crate::simd::LANES;
use crate::threads::{self, Tick};
use crate::verify::Verifier;

/// Roughly the operations in one round of one subproblem: its evaluation, and its decisions.
pub fn round_work(evaluation: f64, variables: usize) -> f64 {
    evaluation + DECISION_WORK[0] + DECISION_WORK[1] * variables as f64
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub subproblems: u64,
    pub evaluations: u64,
    /// Those of the evaluations that the CPU core made for a GPU back end.
    pub finishing: u64,
    /// Those of the subproblems that the cone solver took.
    pub cones: u64,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.subproblems += other.subproblems;
        self.evaluations += other.evaluations;
        self.finishing += other.finishing;
        self.cones += other.cones;
    }
}

/// Whether the last subproblems of a batch may leave the GPU early. Their ends then depend on the batch.
#[derive(Clone, Copy, PartialEq)]
pub enum Stragglers {
    GoToCpu,
    StayOnGpu,
    /// All are nearly solved, so steps in f32 would gain nothing.
    SkipGpu,
}

pub struct Refiner<'a> {
    pub functions: &'a Functions,
    pub context: Context<'a>,
    pub device: Device<'a>,
    /// The most subproblems that one thread keeps live.
    pub batch: usize,
    pub cones: Cones<'a>,
    pub counts: Counts,
}

impl<'a> Refiner<'a> {
    pub fn round_work(&self) -> f64 {
        round_work(self.functions.smooth().work, self.context.domain.len())
    }

    /// The threads that a round of so many points is worth.
    pub(super) fn threads_for(&self, points: usize) -> usize {
        let worthwhile = (points as f64 * self.round_work() / THREAD_WORK) as usize;
        worthwhile.clamp(1, self.device.threads).min(points)
    }

    /// The memory that all threads work in, at the least.
    pub fn bytes(&self) -> usize {
        let frame = (self.functions.smooth().core.as_ref()).map_or(0, |core| core.frame_numbers());
        let numbers = frame + MultiplierIteration::numbers(&self.context);
        self.device.threads * LANES * numbers * size_of::<f64>()
    }

    pub fn verifier(&self) -> Verifier<'a> {
        Verifier::new(self.functions, self.device, self.context.precision)
    }

    /// Where each subproblem ended, in order. If `tick` stops the batch, some have no status.
    pub fn solve(
        &mut self,
        subproblems: Vec<Subproblem>,
        stragglers: Stragglers,
        tick: Tick,
    ) -> Result<Vec<Solved>> {
        match self.cones {
            Cones::None => self.solve_by_steps(subproblems, stragglers, tick),
            Cones::All(convex) => self.solve_as_cones(convex, subproblems, tick),
            Cones::Failures(convex) => {
                let goals = Vec::from_iter(
                    subproblems
                        .iter()
                        .map(|own| (own.scalarization, own.ranges)),
                );
                let mut solved = self.solve_by_steps(subproblems, stragglers, tick)?;
                self.retry_as_cones(convex, &goals, &mut solved, tick)?;
                Ok(solved)
            }
        }
    }

    fn solve_by_steps(
        &mut self,
        subproblems: Vec<Subproblem>,
        stragglers: Stragglers,
        tick: Tick,
    ) -> Result<Vec<Solved>> {
        let outcome = Outcome::NOT_BEGUN;
        let mut tasks = Vec::from_iter(subproblems.into_iter().map(|subproblem| Task {
            subproblem,
            outcome,
        }));
        let evaluations = |tasks: &[Task]| {
            tasks
                .iter()
                .map(|task| u64::from(task.outcome.evaluations))
                .sum()
        };
        let device = match stragglers {
            Stragglers::SkipGpu => self.functions.exact.precise(self.device),
            _ => self.device,
        };
        if let Some(gpu) = device.gpu.filter(|_| !tasks.is_empty()) {
            self.on_gpu(gpu, &mut tasks, stragglers, tick)?;
        }
        let on_gpu: u64 = evaluations(&tasks);
        if self.functions.smooth().core.is_some() {
            self.on_cpu(&mut tasks, tick)?;
        }
        self.count(on_gpu, false);
        self.count(evaluations(&tasks) - on_gpu, true);
        let solved = tasks.into_iter().map(
            |Task {
                 subproblem,
                 outcome,
             }| Solved {
                x: subproblem.x,
                warm_start: subproblem.warm_start.unwrap_or_default(),
                outcome,
            },
        );
        let mut solved = Vec::from_iter(solved);
        self.counts.subproblems += solved.iter().filter(|own| own.status.is_some()).count() as u64;
        if !self.context.terms.is_empty() {
            self.verify(&mut solved)?;
        }
        Ok(solved)
    }

    /// How many points to evaluate between two chances to stop.
    pub fn block(&self) -> usize {
        let by_work = (BLOCK_WORK / self.functions.smooth().work) as usize;
        let by_batch = if self.functions.exact.problem.is_model() {
            self.batch
        } else {
            usize::MAX
        };
        by_work.min(by_batch).max(LANES)
    }

    /// The user's objectives and constraints at the points in `x`: as the back end computes them, or else
    /// `precisely`. `None` if `tick` stops it.
    pub fn exact_values(
        &mut self,
        x: &[f64],
        precisely: bool,
        tick: Tick,
    ) -> Result<Option<Values>> {
        let exact = &self.functions.exact;
        let are_few = x.len() < FEWEST_ON_GPU * self.context.domain.len();
        let device = if precisely || are_few {
            exact.precise(self.device)
        } else {
            self.device
        };
        let mut all = Values::default();
        for x in x.chunks(self.block() * self.context.domain.len()) {
            if !tick(0) {
                return Ok(None);
            }
            let mut values = exact.evaluate(device, x, &[], false)?;
            self.count(values.objectives.len() as u64, device.gpu.is_none());
            all.objectives.append(&mut values.objectives);
            all.outputs.append(&mut values.outputs);
        }
        Ok(Some(all))
    }

    /// Measures the objectives' slopes for those of the `subproblems` that have no warm start.
    pub fn measure_slopes(&mut self, subproblems: &mut [Subproblem]) -> Result<()> {
        let (exact, domain) = (&self.functions.exact, self.context.domain);
        let mut cold = Vec::from_iter(
            subproblems
                .iter_mut()
                .filter(|own| own.warm_start.is_none()),
        );
        let x = Vec::from_iter(cold.iter().flat_map(|own| &own.x).copied());
        let values = exact.evaluate(exact.precise(self.device), &x, &[], true)?;
        self.count(cold.len() as u64, exact.core.is_some());
        let slopes = cold.iter_mut().flat_map(|own| &mut own.slopes);
        for (slope, gradient) in slopes.zip(values.gradients.chunks(domain.len())) {
            *slope = Some(length(domain, gradient))
                .filter(|own| own.is_finite())
                .unwrap_or(0.0);
        }
        Ok(())
    }

    /// Replaces those `values` that are not NaN by the true ones at the points in `x`, or by NaN where a
    /// constraint is broken.
    pub fn make_exact(&mut self, x: &[f64], values: &mut [[f64; 2]]) -> Result<()> {
        let checked = self.verifier().check(x, &|row| !values[row][0].is_nan())?;
        self.count(checked.evaluations, self.functions.exact.core.is_some());
        for (value, (exact, is_feasible)) in values.iter_mut().zip(checked.rows) {
            *value = if is_feasible && !value[0].is_nan() {
                exact
            } else {
                [f64::NAN; 2]
            };
        }
        Ok(())
    }

    pub(super) fn count(&mut self, evaluations: u64, on_cpu: bool) {
        self.counts.evaluations += evaluations;
        if on_cpu && self.device.gpu.is_some() {
            self.counts.finishing += evaluations;
        }
    }

    fn on_gpu(
        &self,
        gpu: &Gpu,
        tasks: &mut [Task],
        stragglers: Stragglers,
        tick: Tick,
    ) -> Result<()> {
        let evaluator = self.functions.smooth();
        let is_final = evaluator.core.is_none();
        let n = self.context.domain.len();
        // Each subproblem may come to hold a matrix.
        let inputs = n
            + self.context.terms.parameters()
            + n.min(MOST_DENSE_VARIABLES).pow(2) / ELEMENTS_PER_INPUT;
        let most_live = (GPU_INPUTS / inputs).clamp(1, GPU_SLOTS).min(tasks.len());
        let may_leave = stragglers == Stragglers::GoToCpu && !is_final;
        let are_hard = self.counts.evaluations > EASY_EVALUATIONS * self.counts.subproblems;
        if may_leave && (most_live < FEWEST_ON_GPU || !are_hard) {
            return Ok(());
        }
        let slots = evaluator.slots(Some(gpu), most_live, true)?;
        let stragglers = (STRAGGLER_SHARE * most_live.min(slots.capacity()) as f64) as usize;
        let fewest = if may_leave {
            stragglers.max(FEWEST_ON_GPU).min(slots.capacity())
        } else {
            0
        };
        let mut lockstep = Lockstep {
            context: Context {
                precision: Precision::Single,
                tolerance: self.context.tolerance.filter(|_| is_final),
                ..self.context
            },
            slots,
            most_live,
            most_evaluations: if is_final { u32::MAX } else { GPU_EVALUATIONS },
            threads: self.device.threads,
        };
        let mut done = 0;
        lockstep.run(tasks.iter_mut(), &mut |live, ended| {
            done += ended as u64;
            tick(done) && live >= fewest
        })?;
        // Only the verdict that a subproblem is not worth finishing stands without f64.
        for task in tasks
            .iter_mut()
            .filter(|task| !is_final && task.outcome.pruned.is_none())
        {
            task.outcome.status = None;
        }
        Ok(())
    }

    fn on_cpu(&self, tasks: &mut [Task], tick: Tick) -> Result<()> {
        let open = tasks
            .iter_mut()
            .enumerate()
            .filter(|(_, task)| task.outcome.status.is_none());
        let mut open = Vec::from_iter(open);
        let threads = self.threads_for(open.len());
        let most_live = open.len().div_ceil(threads.max(1)).min(self.batch);
        // Neighbours take about as long, so dealing them round evens out the threads' work.
        open.sort_by_key(|&(index, _)| index % threads);
        let queue = Mutex::new(open.into_iter().map(|(_, task)| task));
        let done = AtomicU64::new(0);
        threads::each(0..threads, &mut || tick(done.load(Relaxed)), |_, go_on| {
            let mut lockstep = Lockstep {
                context: self.context,
                slots: self.functions.smooth().slots(None, most_live, true)?,
                most_live,
                most_evaluations: u32::MAX,
                threads: 1,
            };
            let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
            lockstep.run(std::iter::from_fn(next).fuse(), &mut |_, ended| {
                if ended > 0 {
                    done.fetch_add(ended as u64, Relaxed);
                }
                go_on()
            })
        })
    }

    /// Replaces the Lagrangian's values by the true ones, and tests the constraints with nothing smoothed.
    pub(super) fn verify(&mut self, solved: &mut [Solved]) -> Result<()> {
        let verifier = self.verifier();
        let mut begun = Vec::from_iter(solved.iter_mut().filter(|own| own.evaluations > 0));
        for block in begun.chunks_mut(verifier.block()) {
            let x = Vec::from_iter(block.iter().flat_map(|own| &own.x).copied());
            let checked = verifier.check(&x, &|row| block[row].is_feasible)?;
            self.count(checked.evaluations, self.functions.exact.core.is_some());
            for (own, (value, is_feasible)) in block.iter_mut().zip(checked.rows) {
                let outcome = &mut own.outcome;
                // The cone solver gives no values of its own.
                let change = |i: usize| (value[i] - outcome.value[i]).abs().max(0.0);
                outcome.error = [0, 1].map(|i| outcome.error[i] + change(i));
                outcome.value = value;
                outcome.is_feasible &= is_feasible;
                outcome.evaluations += 1;
                if outcome.is_critical() && !outcome.is_feasible {
                    outcome.status = Some(Status::Stalled);
                }
            }
        }
        Ok(())
    }
}
