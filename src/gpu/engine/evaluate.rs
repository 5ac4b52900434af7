//! Values and gradients at given points. `shaders/evaluate.wgsl` is the other half.

use super::compiled::Gpu;
use super::words::{from_word, to_word};
use crate::engine::Visit;
use crate::error::Result;
use crate::gpu::device::{Channel, Kernel};
use crate::gpu::shader::protocol::Run;
use crate::problem::{Evaluator, Problem};

pub struct PointKernel {
    kernel: Kernel,
    /// The constants that the shader leaves out of the objectives.
    offsets: [f64; 2],
}

impl Gpu {
    /// Compiles `problem`, which need not be the one that starts descend on.
    pub fn point_kernel(&self, problem: &Problem) -> Result<PointKernel> {
        let offsets = match problem.evaluator() {
            Evaluator::Formulas { program, .. } => [0, 1].map(|i| program.without_offset(i).2),
            _ => [0.0; 2],
        };
        Ok(PointKernel {
            kernel: self.evaluation(problem)?,
            offsets,
        })
    }
}

impl PointKernel {
    /// Calls `visit` with the index, the minimised values and both gradients of each of the
    /// points, which follow one another in `x`.
    pub fn evaluate(&self, x: &[f64], visit: Visit) -> Result<()> {
        let n = self.kernel.shape.variables;
        let mut channel = Channel::new(&self.kernel, x.len() / n, 3 + 2 * n)?;
        let slots = channel.slots;
        let mut numbers = Vec::new();
        for (batch, points) in x.chunks(slots * n).enumerate() {
            let count = points.len() / n;
            let orders: Vec<u32> = points.iter().copied().map(to_word).collect();
            let run = Run {
                entries: count as u32,
                outbox: count as u32,
                ..Run::default()
            };
            channel.send(run, &orders, count * (3 + 2 * n))?;
            channel.receive(|reply| {
                let (stamps, records) = reply.results.split_at(count);
                let whole = stamps.iter().all(|&stamp| stamp == reply.stamp);
                for (row, record) in records
                    .chunks_exact(2 + 2 * n)
                    .enumerate()
                    .filter(|_| whole)
                {
                    numbers.clear();
                    numbers.extend(record.iter().copied().map(from_word));
                    visit(
                        batch * slots + row,
                        [0, 1].map(|i| numbers[i] + self.offsets[i]),
                        &numbers[2..],
                    );
                }
                whole
            })?;
        }
        Ok(())
    }
}
