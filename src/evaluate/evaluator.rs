//! Evaluates one function at a batch of points, on the CPU core or on a GPU.

use std::fmt;
use std::str::FromStr;
use std::sync::OnceLock;

use crate::cpu::Core;
use crate::error::{Error, Result, choose};
use crate::gpu::{Gpu, PointKernel};
use crate::population::engine::Slots;
use crate::problem::{Code, Problem};
use crate::threads;

/// A thread is started only for at least this many operations, which repay its start.
const THREAD_WORK: f64 = 1e6;
/// The operations in a call of a user's model, which cannot be seen into and is taken to be cheap.
const MODEL_WORK: f64 = 200.0;
const MODEL_WORK_PER_INPUT: f64 = 30.0;

/// Where points are evaluated.
#[derive(Clone, Copy)]
pub struct Device<'a> {
    /// `None` for the CPU core.
    pub gpu: Option<&'a Gpu>,
    pub threads: usize,
}

/// The floating-point numbers that results are finished in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Precision {
    /// f64.
    #[default]
    Double,
    /// f32, as a GPU computes.
    Single,
}

impl fmt::Display for Precision {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(["double", "single"][*self as usize])
    }
}

impl FromStr for Precision {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("precision", name, &[Self::Double, Self::Single])
    }
}

impl Precision {
    pub(crate) fn epsilon(self) -> f64 {
        self.pick([f64::EPSILON, f32::EPSILON.into()])
    }

    /// The first for f64, and the second for f32.
    pub(crate) fn pick(self, [double, single]: [f64; 2]) -> f64 {
        if self == Self::Double { double } else { single }
    }
}

/// What a batch of points gave, one point after another.
#[derive(Default)]
pub struct Values {
    /// As minimised.
    pub objectives: Vec<[f64; 2]>,
    pub outputs: Vec<f64>,
    /// Both for each point; empty unless they were asked for.
    pub gradients: Vec<f64>,
}

impl Values {
    pub fn outputs_of(&self, row: usize) -> &[f64] {
        let len = self.outputs.len() / self.objectives.len();
        &self.outputs[row * len..][..len]
    }
}

pub struct Evaluator {
    pub problem: Problem,
    /// `None` for a model in WGSL.
    pub core: Option<Core>,
    /// Roughly the operations in one evaluation with both gradients.
    pub work: f64,
    /// Without gradients and with them. Each is compiled when it is first needed.
    kernels: [OnceLock<Result<PointKernel>>; 2],
}

impl Evaluator {
    pub(super) fn new(problem: Problem) -> Result<Self> {
        let inputs = (problem.domain().len() + problem.signature().parameters) as f64;
        Ok(Self {
            core: Core::new(&problem)?,
            work: match problem.code() {
                Code::Formulas { program, .. } => program.work() + inputs,
                _ => MODEL_WORK + MODEL_WORK_PER_INPUT * inputs,
            },
            problem,
            kernels: Default::default(),
        })
    }

    /// The best that this function can be computed in.
    pub fn precision(&self) -> Precision {
        if self.core.is_some() {
            Precision::Double
        } else {
            Precision::Single
        }
    }

    /// The part of `device` that gives that precision.
    pub fn precise<'a>(&self, device: Device<'a>) -> Device<'a> {
        Device {
            gpu: device.gpu.filter(|_| self.core.is_none()),
            ..device
        }
    }

    /// Room for up to `wanted` points, for a caller that evaluates round after round.
    pub fn slots(
        &self,
        gpu: Option<&Gpu>,
        wanted: usize,
        gradients: bool,
    ) -> Result<Box<dyn Slots + '_>> {
        let Some(gpu) = gpu else {
            let core = self.core.as_ref().expect("a solver has an engine");
            return Ok(core.slots(wanted, gradients));
        };
        let kernel = &self.kernels[usize::from(gradients)];
        let kernel = kernel.get_or_init(|| gpu.point_kernel(&self.problem, gradients));
        kernel.as_ref().map_err(Error::clone)?.slots(wanted)
    }

    /// Evaluates the points in `x`. `parameters` has a row for each, or one row for all.
    pub fn evaluate(
        &self,
        device: Device,
        x: &[f64],
        parameters: &[f64],
        gradients: bool,
    ) -> Result<Values> {
        let n = self.problem.domain().len();
        let signature = self.problem.signature();
        let count = x.len() / n;
        let slopes = if gradients { 2 * n } else { 0 };
        let mut values = Values {
            objectives: vec![[0.0; 2]; count],
            outputs: vec![0.0; count * signature.outputs],
            gradients: vec![0.0; count * slopes],
        };
        let worthwhile = (count as f64 * self.work / THREAD_WORK) as usize;
        let threads = device.gpu.map_or(device.threads.min(worthwhile), |_| 1);
        let share = count.div_ceil(threads.max(1)).max(1);
        let (mut outputs, mut both) = (&mut values.outputs[..], &mut values.gradients[..]);
        let parts = values.objectives.chunks_mut(share).enumerate();
        let parts = parts.map(|(part, objectives)| Part {
            first: part * share,
            outputs: split(&mut outputs, objectives.len() * signature.outputs),
            gradients: split(&mut both, objectives.len() * slopes),
            objectives,
        });
        threads::each(parts, &mut || true, |part, _| {
            let mut slots = self.slots(device.gpu, part.objectives.len(), gradients)?;
            self.fill(slots.as_mut(), x, parameters, part)
        })?;
        Ok(values)
    }

    fn fill(
        &self,
        slots: &mut dyn Slots,
        x: &[f64],
        parameters: &[f64],
        mut part: Part,
    ) -> Result<()> {
        let n = self.problem.domain().len();
        let signature = self.problem.signature();
        let slopes = part.gradients.len() / part.objectives.len();
        let is_shared = parameters.len() == signature.parameters;
        let mut first = part.first;
        for objectives in part.objectives.chunks_mut(slots.capacity()) {
            for slot in 0..objectives.len() {
                slots.set_variables(slot, &x[(first + slot) * n..][..n]);
                if !is_shared || first == part.first {
                    let row = if is_shared { 0 } else { first + slot };
                    let own = &parameters[row * signature.parameters..];
                    slots.set_parameters(slot, &own[..signature.parameters]);
                }
            }
            slots.evaluate(objectives.len())?;
            first += objectives.len();
            for (slot, objectives) in objectives.iter_mut().enumerate() {
                *objectives = slots.objectives(slot);
                slots.read_outputs(slot, split(&mut part.outputs, signature.outputs));
                slots.read_gradients(slot, split(&mut part.gradients, slopes));
            }
        }
        Ok(())
    }
}

/// One thread's rows of the [`Values`].
struct Part<'a> {
    first: usize,
    objectives: &'a mut [[f64; 2]],
    outputs: &'a mut [f64],
    gradients: &'a mut [f64],
}

/// Takes the first `len` numbers off `numbers`.
pub fn split<'a>(numbers: &mut &'a mut [f64], len: usize) -> &'a mut [f64] {
    numbers
        .split_off_mut(..len)
        .expect("room was made for them")
}
