//! Values and gradients at given points. `shaders/evaluate.wgsl` is the other half.

use super::compiled::Gpu;
use super::words::{from_word, to_word};
use crate::error::Result;
use crate::gpu::device::{Channel, Kernel};
use crate::gpu::shader::protocol::Run;
use crate::population::engine::Slots;
use crate::problem::{Code, Problem};

pub struct PointKernel {
    kernel: Kernel,
    /// The constants that the shader leaves out of the objectives.
    offsets: [f64; 2],
    gradients: bool,
}

impl Gpu {
    /// Compiles `problem`, which need not be the one that starts descend on.
    pub fn point_kernel(&self, problem: &Problem, gradients: bool) -> Result<PointKernel> {
        let offsets = match problem.code() {
            Code::Formulas { program, .. } => [0, 1].map(|i| program.without_offset(i).2),
            _ => [0.0; 2],
        };
        Ok(PointKernel {
            kernel: self.evaluation(problem, gradients)?,
            offsets,
            gradients,
        })
    }
}

impl PointKernel {
    /// Room for `wanted` points, or for as many as one round trip should carry.
    pub fn slots(&self, wanted: usize) -> Result<Box<dyn Slots + '_>> {
        let shape = self.kernel.shape;
        let slopes = if self.gradients {
            2 * shape.variables
        } else {
            0
        };
        let record = 2 + shape.signature.outputs + slopes;
        let words = (1 + record).max(shape.variables + shape.signature.parameters);
        let channel = Channel::new(&self.kernel, wanted, words)?;
        Ok(Box::new(GpuSlots {
            variables: vec![0; channel.slots * shape.variables],
            parameters: vec![0; channel.slots * shape.signature.parameters],
            orders: vec![],
            records: vec![],
            offsets: self.offsets,
            record,
            channel,
        }))
    }
}

struct GpuSlots<'a> {
    channel: Channel<'a>,
    offsets: [f64; 2],
    variables: Vec<u32>,
    parameters: Vec<u32>,
    orders: Vec<u32>,
    /// For each point, `record` words: its objectives, its outputs and any gradients.
    records: Vec<u32>,
    record: usize,
}

impl GpuSlots<'_> {
    fn read(&self, slot: usize, start: usize, numbers: &mut [f64]) {
        let words = &self.records[slot * self.record + start..];
        for (number, &word) in numbers.iter_mut().zip(words) {
            *number = from_word(word);
        }
    }
}

fn write_row(rows: &mut [u32], row: usize, numbers: &[f64]) {
    for (word, &number) in rows[row * numbers.len()..].iter_mut().zip(numbers) {
        *word = to_word(number);
    }
}

impl Slots for GpuSlots<'_> {
    fn capacity(&self) -> usize {
        self.channel.slots
    }

    fn set_variables(&mut self, slot: usize, x: &[f64]) {
        write_row(&mut self.variables, slot, x);
    }

    fn set_parameters(&mut self, slot: usize, parameters: &[f64]) {
        write_row(&mut self.parameters, slot, parameters);
    }

    fn evaluate(&mut self, count: usize) -> Result<()> {
        let shape = self.channel.kernel.shape;
        self.orders.clear();
        self.orders
            .extend(&self.variables[..count * shape.variables]);
        let run = Run {
            entries: count as u32,
            inbox: self.orders.len() as u32,
            outbox: count as u32,
            ..Run::default()
        };
        self.orders
            .extend(&self.parameters[..count * shape.signature.parameters]);
        self.channel
            .send(run, &self.orders, count * (1 + self.record))?;
        self.channel.receive(|reply| {
            let (stamps, records) = reply.results().split_at(count);
            records.clone_into(&mut self.records);
            stamps.iter().all(|&stamp| stamp == reply.stamp)
        })
    }

    fn objectives(&self, slot: usize) -> [f64; 2] {
        [0, 1].map(|i| from_word(self.records[slot * self.record + i]) + self.offsets[i])
    }

    fn read_outputs(&self, slot: usize, outputs: &mut [f64]) {
        self.read(slot, 2, outputs);
    }

    fn read_gradients(&self, slot: usize, gradients: &mut [f64]) {
        self.read(slot, self.record - gradients.len(), gradients);
    }
}
