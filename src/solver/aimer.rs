//! Runs batches of aimed descents in lockstep: on the GPU while there are many, then on the CPU core.

use super::Solver;
use super::crew::{Crew, Numbered, Pending, Tick};
use super::evaluation::{Evaluation, each_followed_by};
use super::relaxed::units;
use super::work::round_overhead;
use crate::aim::{Descent, Landing, MOST_DENSE_VARIABLES, Precision, Seed, Setup};
use crate::error::Result;
use crate::gpu::Gpu;
use crate::simd::LANES;

/// A thread is started only for at least this many operations in a round of the whole batch.
const THREAD_WORK: f64 = 60_000.0;
/// The descents that a GPU serves at once hold about this many inputs.
const GPU_BLOCK_INPUTS: usize = 1 << 19;
/// An input costs as much memory as this many elements of a descent's matrix.
const ELEMENTS_PER_INPUT: usize = 64;
/// More descents than this at once would add nothing to a GPU's throughput.
const GPU_BLOCK_DESCENTS: usize = 1 << 15;
/// The most rounds that a descent gets on the GPU before the CPU core takes it over.
const GPU_ROUNDS: u32 = 400;
/// A round trip is not worth it for fewer descents than this, or for under this share of a block.
const FEWEST_ON_GPU: usize = 24;
const STRAGGLER_SHARE: f64 = 0.15;

/// Evaluations made, and how many of them the CPU core made for a GPU back end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub evaluations: u64,
    pub finishing: u64,
}

/// Whether the last descents of a batch may leave the GPU early. Their ends then depend on the batch.
#[derive(Clone, Copy, PartialEq)]
pub enum Stragglers {
    GoToCpu,
    StayOnGpu,
}

pub struct Aimer<'a> {
    solver: &'a Solver,
    evaluation: &'a Evaluation,
    pub setup: Setup<'a>,
    pub tally: Tally,
}

impl<'a> Aimer<'a> {
    pub fn new(solver: &'a Solver) -> Result<Self> {
        let relaxed = solver.relaxed.as_ref();
        let evaluation = solver.aimed_evaluation();
        let setup = Setup {
            domain: solver.problem.domain(),
            terms: relaxed.map(|relaxed| &relaxed.terms),
            lengths: relaxed.map_or(&[], |relaxed| &relaxed.lengths),
            units: relaxed.map_or_else(
                || units(&solver.exact, solver.gpu.as_ref()),
                |relaxed| Ok(relaxed.units),
            )?,
            precision: if solver.options.noisy_model {
                Precision::Single
            } else {
                evaluation.precision()
            },
            tolerance: solver.settings.tolerance,
        };
        Ok(Self {
            solver,
            evaluation,
            setup,
            tally: Tally::default(),
        })
    }

    /// Roughly the operations in one round of one descent.
    pub fn round_work(&self) -> f64 {
        self.solver.evaluation_work() + round_overhead(self.setup.domain.len() as f64)
    }

    /// The landing of each seed, in order; `None` if `tick` cancelled the batch.
    pub fn land(
        &mut self,
        seeds: Vec<Seed>,
        stragglers: Stragglers,
        tick: Tick,
    ) -> Result<Option<Vec<Landing>>> {
        let count = seeds.len();
        let mut landed = Vec::with_capacity(count);
        let mut seeds = seeds.into_iter().enumerate().peekable();
        if let Some(gpu) = &self.solver.gpu {
            // Each descent may come to hold a matrix.
            let n = self.setup.domain.len().min(MOST_DENSE_VARIABLES);
            let block = (GPU_BLOCK_INPUTS
                / (self.evaluation.inputs() + n * n / ELEMENTS_PER_INPUT))
                .clamp(1, GPU_BLOCK_DESCENTS);
            while seeds.peek().is_some() && tick() {
                let begun = self.begin_on_gpu(
                    gpu,
                    seeds.by_ref().take(block),
                    stragglers,
                    &mut landed,
                    tick,
                )?;
                self.finish_on_cpu(begun, &mut landed, tick)?;
            }
        } else {
            self.finish_on_cpu(
                seeds
                    .map(|(index, seed)| (index, Pending::New(seed)))
                    .collect(),
                &mut landed,
                tick,
            )?;
        }
        if landed.len() < count {
            return Ok(None);
        }
        landed.sort_unstable_by_key(|&(index, _)| index);
        let mut landings: Vec<Landing> = landed.into_iter().map(|(_, landing)| landing).collect();
        if self.setup.terms.is_some() {
            self.give_true_values(&mut landings)?;
        }
        Ok(Some(landings))
    }

    /// The true objectives at the points in `x`, in f64 if the problem allows it.
    pub fn true_values(&mut self, x: &[f64]) -> Result<Vec<[f64; 2]>> {
        let mut values = Vec::new();
        self.solver
            .visit(x, true, false, &mut |_, value, _| values.push(value))?;
        self.count(values.len(), self.solver.exact.core.is_some());
        Ok(values)
    }

    /// The objectives at the points in `x`, as the back end computes them. With constraints they
    /// include the penalties that a descent from `like` would begin with.
    pub fn rough_values(&mut self, x: &[f64], like: &Seed) -> Result<Vec<[f64; 2]>> {
        let mut values = Vec::new();
        let gpu = self.solver.gpu.as_ref();
        if self.solver.problem.constraints().is_empty() {
            self.solver
                .exact
                .visit(gpu, x, false, &mut |_, value, _| values.push(value))?;
        } else {
            let descent = Descent::new(&self.setup, like.clone());
            let inputs = each_followed_by(x, like.x.len(), descent.settings());
            self.evaluation
                .visit(gpu, &inputs, false, &mut |_, value, _| values.push(value))?;
        }
        self.count(values.len(), gpu.is_none());
        Ok(values)
    }

    fn count(&mut self, evaluations: usize, on_cpu: bool) {
        self.tally.evaluations += evaluations as u64;
        if on_cpu && self.solver.gpu.is_some() {
            self.tally.finishing += evaluations as u64;
        }
    }

    fn give_true_values(&mut self, landings: &mut [Landing]) -> Result<()> {
        for block in landings.chunks_mut((GPU_BLOCK_INPUTS / self.setup.domain.len()).max(LANES)) {
            let x: Vec<f64> = block
                .iter()
                .flat_map(|landing| &landing.x)
                .copied()
                .collect();
            for (landing, value) in block.iter_mut().zip(self.true_values(&x)?) {
                landing.blur =
                    [0, 1].map(|i| landing.blur[i] + (value[i] - landing.value[i]).abs());
                landing.value = value;
                landing.evaluations += 1;
            }
        }
        Ok(())
    }

    /// Shaders evaluate, and the host decides. Returns the descents that the CPU core is to finish.
    fn begin_on_gpu(
        &mut self,
        gpu: &Gpu,
        seeds: impl Iterator<Item = Numbered<Seed>>,
        stragglers: Stragglers,
        landed: &mut Vec<Numbered<Landing>>,
        tick: Tick,
    ) -> Result<Vec<Numbered<Pending>>> {
        let has_core = self.evaluation.core.is_some();
        let setup = Setup {
            precision: if has_core {
                Precision::Rough
            } else {
                Precision::Single
            },
            ..self.setup
        };
        let mut live: Vec<_> = seeds
            .map(|(index, seed)| (index, Box::new(Descent::new(&setup, seed))))
            .collect();
        let fewest = match stragglers {
            Stragglers::GoToCpu if has_core => {
                FEWEST_ON_GPU.max((STRAGGLER_SHARE * live.len() as f64) as usize)
            }
            _ => 1,
        };
        let mut begun = Vec::new();
        let mut rounds = 0;
        while live.len() >= fewest && (rounds < GPU_ROUNDS || !has_core) {
            if !tick() {
                return Ok(vec![]);
            }
            self.evaluate_on_gpu(gpu, &mut live)?;
            rounds += 1;
            for (index, mut descent) in std::mem::take(&mut live) {
                match descent.advance(&setup) {
                    None => live.push((index, descent)),
                    Some(_) if has_core && !descent.has_conceded() => begun.push((index, descent)),
                    Some(status) => {
                        let mut landing = descent.land(&setup, status);
                        // In f32 it has not shown that it meets the constraints as closely as it must.
                        if has_core && !self.solver.problem.constraints().is_empty() {
                            landing.violation = landing.violation.max(setup.precision.epsilon());
                        }
                        landed.push((index, landing));
                    }
                }
            }
        }
        begun.append(&mut live);
        begun
            .iter_mut()
            .for_each(|(_, descent)| descent.change_engine());
        Ok(begun
            .into_iter()
            .map(|(index, descent)| (index, Pending::Begun(descent)))
            .collect())
    }

    fn evaluate_on_gpu(&mut self, gpu: &Gpu, live: &mut [Numbered<Box<Descent>>]) -> Result<()> {
        let inputs = live
            .iter()
            .flat_map(|(_, descent)| descent.trial.x.iter().chain(descent.settings()));
        let inputs: Vec<f64> = inputs.copied().collect();
        self.count(live.len(), false);
        self.evaluation
            .visit(Some(gpu), &inputs, true, &mut |row, value, gradients| {
                let (first, second) = gradients.split_at(gradients.len() / 2);
                live[row]
                    .1
                    .trial
                    .fill(value, first.iter().copied(), second.iter().copied());
            })
    }

    fn finish_on_cpu(
        &mut self,
        mut pending: Vec<Numbered<Pending>>,
        landed: &mut Vec<Numbered<Landing>>,
        tick: Tick,
    ) -> Result<()> {
        let Some(core) = self
            .evaluation
            .core
            .as_ref()
            .filter(|_| !pending.is_empty())
        else {
            return Ok(());
        };
        let worthwhile = (pending.len() as f64 * self.round_work() / THREAD_WORK) as usize;
        let threads = self
            .solver
            .threads
            .min(worthwhile)
            .min(pending.len())
            .max(1);
        let slots = pending
            .len()
            .div_ceil(threads)
            .min(self.solver.options.batch.unwrap_or(usize::MAX));
        // Neighbouring seeds take about as long, so dealing them round evens out the threads' work.
        pending.sort_by_key(|&(index, _)| index % threads);
        let crew = Crew::new(core, self.setup, slots, pending);
        for outcome in crew.work(threads, tick)? {
            let (landings, evaluations) = outcome?;
            landed.extend(landings);
            self.count(evaluations, true);
        }
        Ok(())
    }
}

impl Solver {
    /// The memory that aimed descents work in, on all threads.
    pub(crate) fn aiming_bytes(&self) -> usize {
        /// Two points with their gradients, the direction, and a few remembered steps.
        const VECTORS: usize = 18;
        self.threads * self.thread_bytes(self.aimed_evaluation().core.as_ref(), VECTORS)
    }
}
