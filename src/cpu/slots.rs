//! The CPU core as room for evaluating a batch of points.

use super::frames::{Core, Frames};
use super::tape::UNITS;
use crate::error::Result;
use crate::population::engine::Slots;
use crate::simd::{self, LANES, Simd, Task};

impl Core {
    /// Room for `wanted` points, or for as many as fit the cache.
    pub fn slots(&self, wanted: usize, gradients: bool) -> Box<dyn Slots + '_> {
        simd::dispatch(Order {
            core: self,
            wanted,
            gradients,
        })
    }
}

struct Order<'a> {
    core: &'a Core,
    wanted: usize,
    gradients: bool,
}

impl<'a> Task for Order<'a> {
    type Output = Box<dyn Slots + 'a>;

    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let frames = Frames::new(simd, self.core, 0, self.wanted);
        Box::new(CpuSlots {
            variables: self.core.problem.domain().len(),
            gradients: self.gradients,
            groups: Vec::from_iter(0..frames.groups),
            live: vec![],
            frames,
        })
    }
}

struct CpuSlots<'a, S: Simd> {
    frames: Frames<'a, S>,
    variables: usize,
    gradients: bool,
    groups: Vec<usize>,
    live: Vec<u8>,
}

impl<S: Simd> CpuSlots<'_, S> {
    fn write(&mut self, slot: usize, start: usize, numbers: &[f64]) {
        let places = &mut self.frames.frame_mut(slot / LANES)[start..];
        for (lanes, &number) in places.iter_mut().zip(numbers) {
            lanes[slot % LANES] = number;
        }
    }
}

impl<S: Simd> Slots for CpuSlots<'_, S> {
    fn capacity(&self) -> usize {
        self.frames.groups * LANES
    }

    fn set_variables(&mut self, slot: usize, x: &[f64]) {
        self.write(slot, 0, x);
    }

    fn set_parameters(&mut self, slot: usize, parameters: &[f64]) {
        self.write(slot, 3 * self.variables + UNITS.len(), parameters);
    }

    fn evaluate(&mut self, count: usize) -> Result<()> {
        let groups = &self.groups[..count.div_ceil(LANES)];
        let lanes = |group: &usize| u8::MAX >> (LANES - (count - group * LANES).min(LANES));
        self.live.clear();
        self.live.extend(groups.iter().map(lanes));
        self.frames.values(groups, &self.live, self.gradients)?;
        if self.gradients {
            self.frames.gradients(groups);
        }
        Ok(())
    }

    fn objectives(&self, slot: usize) -> [f64; 2] {
        let frame = self.frames.frame(slot / LANES);
        self.frames.objectives.map(|at| frame[at][slot % LANES])
    }

    fn read_outputs(&self, slot: usize, outputs: &mut [f64]) {
        let frame = self.frames.frame(slot / LANES);
        for (output, &at) in outputs.iter_mut().zip(&self.frames.outputs) {
            *output = frame[at][slot % LANES];
        }
    }

    fn read_gradients(&self, slot: usize, gradients: &mut [f64]) {
        let places = &self.frames.frame(slot / LANES)[self.variables..];
        for (slope, lanes) in gradients.iter_mut().zip(places) {
            *slope = lanes[slot % LANES];
        }
    }
}
