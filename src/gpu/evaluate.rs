//! Values and gradients at given points. `shaders/evaluate.wgsl` is the other half.

use super::channel::{Channel, Run, from_word, to_word};
use super::kernel::Gpu;
use crate::engine::Visit;
use crate::error::Result;
use crate::problem::Evaluator;

impl Gpu {
    /// Calls `visit` with the index, the minimised values and both gradients of each of the
    /// points, which follow one another in `x`.
    pub fn evaluate(&self, x: &[f64], visit: Visit) -> Result<()> {
        let n = self.problem.domain().len();
        let offsets = match self.problem.evaluator() {
            Evaluator::Formulas { program, .. } => [0, 1].map(|i| program.without_offset(i).2),
            _ => [0.0; 2],
        };
        let mut channel = Channel::new(self.evaluation()?, x.len() / n, 3 + 2 * n)?;
        let slots = channel.slots;
        for (batch, points) in x.chunks(slots * n).enumerate() {
            let count = points.len() / n;
            let orders: Vec<u32> = points.iter().copied().map(to_word).collect();
            let run = Run { entries: count as u32, outbox: count as u32, ..Run::default() };
            channel.send(run, &orders, count * (3 + 2 * n))?;
            channel.receive(|reply| {
                let (stamps, records) = reply.results.split_at(count);
                let whole = stamps.iter().all(|&stamp| stamp == reply.stamp);
                for (row, record) in records.chunks_exact(2 + 2 * n).enumerate().filter(|_| whole) {
                    let numbers: Vec<f64> = record.iter().copied().map(from_word).collect();
                    visit(batch * slots + row, [0, 1].map(|i| numbers[i] + offsets[i]), &numbers[2..]);
                }
                whole
            })?;
        }
        Ok(())
    }
}
