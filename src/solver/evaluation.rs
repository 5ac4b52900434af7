//! Evaluates a problem at given points, on the CPU core or on a GPU.

use std::sync::OnceLock;

use crate::aim::Precision;
use crate::cpu::Core;
use crate::engine::Visit;
use crate::error::{Error, Result};
use crate::gpu::{Gpu, PointKernel};
use crate::problem::Problem;

pub struct Evaluation {
    pub problem: Problem,
    /// `None` for a problem that only a GPU can evaluate.
    pub core: Option<Core>,
    /// Compiled when it is first needed.
    kernel: OnceLock<Result<PointKernel>>,
}

impl Evaluation {
    pub fn new(problem: Problem) -> Result<Self> {
        Ok(Self {
            core: Core::new(&problem)?,
            problem,
            kernel: OnceLock::new(),
        })
    }

    pub fn inputs(&self) -> usize {
        self.problem.domain().len()
    }

    /// That of [`visit_exactly`](Self::visit_exactly).
    pub fn precision(&self) -> Precision {
        if self.core.is_some() {
            Precision::Double
        } else {
            Precision::Single
        }
    }

    /// Evaluates the points in `x` on `gpu` if there is one.
    pub fn visit(&self, gpu: Option<&Gpu>, x: &[f64], gradients: bool, visit: Visit) -> Result<()> {
        match (gpu, &self.core) {
            _ if x.is_empty() => Ok(()),
            (Some(gpu), _) => {
                let kernel = self.kernel.get_or_init(|| gpu.point_kernel(&self.problem));
                kernel.as_ref().map_err(Error::clone)?.evaluate(x, visit)
            }
            (None, core) => core
                .as_ref()
                .expect("a solver has an engine")
                .evaluate(x, gradients, visit),
        }
    }

    /// Evaluates them in f64, unless only `gpu` can.
    pub fn visit_exactly(
        &self,
        gpu: Option<&Gpu>,
        x: &[f64],
        gradients: bool,
        visit: Visit,
    ) -> Result<()> {
        self.visit(gpu.filter(|_| self.core.is_none()), x, gradients, visit)
    }
}

/// Each of the points in `x`, of so many `variables`, followed by the same further inputs.
pub fn each_followed_by(x: &[f64], variables: usize, further: &[f64]) -> Vec<f64> {
    let mut inputs = Vec::with_capacity(x.len() / variables * (variables + further.len()));
    for point in x.chunks(variables) {
        inputs.extend_from_slice(point);
        inputs.extend_from_slice(further);
    }
    inputs
}
