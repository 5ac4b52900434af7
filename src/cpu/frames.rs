//! Evaluates a problem on frames, by its tape or by the user's model.

use ndarray::{ArrayView2, ArrayViewMut2, ArrayViewMut3};

use super::interpreter::{self, Room, Tile};
use super::tape::{Tape, UNITS};
use crate::engine::Visit;
use crate::error::{Error, ErrorKind, Result};
use crate::problem::{Evaluator, Model, Problem};
use crate::simd::{self, LANES, Lanes, Simd, Task, set_bits};

/// About the size of a first-level data cache.
const TILE_BYTES: usize = 40 << 10;
/// A call to a model may be dear, so it gets more points at once.
const MODEL_TILE_BYTES: usize = 8 << 20;

/// A problem made ready for the CPU.
pub struct Core {
    pub(super) problem: Problem,
    /// Empty for a model.
    tape: Tape,
}

impl Core {
    /// `None` for a problem that only a GPU can evaluate.
    pub fn new(problem: &Problem) -> Result<Option<Self>> {
        let tape = match problem.evaluator() {
            Evaluator::Formulas { program, .. } => {
                Tape::compile(program, problem.domain().len()).map_err(Error::input)?
            }
            Evaluator::Rust(_) => Tape::default(),
            Evaluator::Wgsl(_) => return Ok(None),
        };
        Ok(Some(Self {
            problem: problem.clone(),
            tape,
        }))
    }

    /// The numbers that the evaluation of one point holds.
    pub fn frame_numbers(&self) -> usize {
        self.tape.frame().max(3 * self.problem.domain().len())
    }

    /// Calls `visit` with the index, the minimised values and, if asked for, both gradients of
    /// each of the points, which follow one another in `x`.
    pub fn evaluate(&self, x: &[f64], gradients: bool, visit: Visit) -> Result<()> {
        simd::dispatch(Evaluation {
            core: self,
            x,
            gradients,
            visit,
        })
    }
}

struct Evaluation<'a> {
    core: &'a Core,
    x: &'a [f64],
    gradients: bool,
    visit: Visit<'a>,
}

impl Task for Evaluation<'_> {
    type Output = Result<()>;

    fn run<S: Simd>(self, simd: S) -> Result<()> {
        let n = self.core.problem.domain().len();
        let mut frames = Frames::new(simd, self.core, 0, self.x.len() / n);
        let slots = frames.groups * LANES;
        let mut both = Vec::new();
        for (tile, points) in self.x.chunks(slots * n).enumerate() {
            let count = points.len() / n;
            points
                .chunks(n)
                .enumerate()
                .for_each(|(slot, point)| frames.set_inputs(slot, 0, point));
            frames.evaluate_first(count, self.gradients)?;
            for slot in 0..count {
                both.clear();
                if self.gradients {
                    both.extend(frames.gradient(slot, 0).chain(frames.gradient(slot, 1)));
                }
                (self.visit)(tile * slots + slot, frames.value(slot), &both);
            }
        }
        Ok(())
    }
}

pub struct Frames<'a, S: Simd> {
    simd: S,
    core: &'a Core,
    pub groups: usize,
    /// Where the values are in a frame.
    pub objectives: [usize; 2],
    /// Where the part of a frame starts that evaluation leaves alone.
    pub spare: usize,
    stride: usize,
    memory: Vec<Lanes<S>>,
    /// For each group, a bit for each lane that holds a point.
    live: Vec<u8>,
    room: Room<S>,
    /// A model's points, values and gradients.
    rows: Vec<f64>,
}

impl<'a, S: Simd> Frames<'a, S> {
    /// Frames with `spare` more elements each, for at most `slots` points.
    pub fn new(simd: S, core: &'a Core, spare: usize, slots: usize) -> Self {
        let n = core.problem.domain().len();
        let (used, constants, objectives, budget, least, most) = match core.problem.evaluator() {
            Evaluator::Formulas { program, .. } => {
                // A matrix too large for the cache is best shared by several groups.
                let streams = program
                    .graph
                    .matrices
                    .iter()
                    .any(|matrix| matrix.len() > 1 << 15);
                (
                    core.tape.frame(),
                    core.tape.constants(&program.graph),
                    core.tape.objectives,
                    TILE_BYTES,
                    if streams { 4 } else { 1 },
                    interpreter::MOST_GROUPS,
                )
            }
            _ => (3 * n + 2, 0, [3 * n, 3 * n + 1], MODEL_TILE_BYTES, 1, 128),
        };
        // An odd stride keeps the frames out of each other's cache sets.
        let stride = (used + spare) | 1;
        let groups = (budget / ((stride - constants) * size_of::<Lanes<S>>()))
            .clamp(least, most)
            .min(slots.div_ceil(LANES))
            .max(1);
        let mut frame = vec![Lanes::splat(simd, 0.0); stride];
        if let Evaluator::Formulas { program, .. } = core.problem.evaluator() {
            frame[3 * n..][..UNITS.len()]
                .copy_from_slice(&UNITS.map(|unit| Lanes::splat(simd, unit)));
            for &(start, id) in &core.tape.fixed {
                (0..program.graph.len(id)).for_each(|i| {
                    frame[start + i] = Lanes::splat(simd, program.graph.element(id, i))
                });
            }
        }
        Self {
            simd,
            core,
            groups,
            objectives,
            spare: used,
            stride,
            memory: frame.repeat(groups),
            live: vec![0; groups],
            room: Room::new(simd),
            rows: vec![],
        }
    }

    #[inline(always)]
    pub fn frame(&self, group: usize) -> &[Lanes<S>] {
        &self.memory[group * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn frame_mut(&mut self, group: usize) -> &mut [Lanes<S>] {
        &mut self.memory[group * self.stride..][..self.stride]
    }

    /// Sets a slot's inputs, from the one at `first` on.
    pub fn set_inputs(&mut self, slot: usize, first: usize, inputs: &[f64]) {
        let places = &mut self.frame_mut(slot / LANES)[first..];
        places
            .iter_mut()
            .zip(inputs)
            .for_each(|(lanes, &input)| lanes[slot % LANES] = input);
    }

    /// Evaluates the first `count` slots.
    pub fn evaluate_first(&mut self, count: usize, gradients: bool) -> Result<()> {
        let groups = Vec::from_iter(0..count.div_ceil(LANES));
        let lanes = |group: &usize| u8::MAX >> (LANES - (count - group * LANES).min(LANES));
        self.values(&groups, &Vec::from_iter(groups.iter().map(lanes)))?;
        if gradients {
            self.gradients(&groups);
        }
        Ok(())
    }

    pub fn value(&self, slot: usize) -> [f64; 2] {
        self.objectives
            .map(|at| self.frame(slot / LANES)[at][slot % LANES])
    }

    /// The gradient of objective `i`.
    pub fn gradient(&self, slot: usize, i: usize) -> impl Iterator<Item = f64> {
        let n = self.core.problem.domain().len();
        self.frame(slot / LANES)[(1 + i) * n..][..n]
            .iter()
            .map(move |lanes| lanes[slot % LANES])
    }

    pub fn has_tape(&self) -> bool {
        matches!(self.core.problem.evaluator(), Evaluator::Formulas { .. })
    }

    /// Evaluates both objectives at the trial points. A model gives its gradients too.
    pub fn values(&mut self, groups: &[usize], live: &[u8]) -> Result<()> {
        self.live[..live.len()].copy_from_slice(live);
        match self.core.problem.evaluator() {
            Evaluator::Rust(model) if !groups.is_empty() => return self.call(model.as_ref(), live),
            _ => self.run_tape(groups, false),
        }
        Ok(())
    }

    /// Completes the gradients, after [`values`](Self::values).
    pub fn gradients(&mut self, groups: &[usize]) {
        self.run_tape(groups, true);
    }

    pub fn run_tape(&mut self, groups: &[usize], gradients: bool) {
        if let Evaluator::Formulas { program, .. } = self.core.problem.evaluator() {
            let tile = Tile {
                memory: &mut self.memory,
                stride: self.stride,
                groups,
                live: &self.live,
                room: &mut self.room,
            };
            interpreter::run(self.simd, &self.core.tape, gradients, &program.graph, tile);
        }
    }

    fn call(&mut self, model: &dyn Model, live: &[u8]) -> Result<()> {
        let n = self.core.problem.domain().len();
        let signs = self.core.problem.signs();
        let slots = || {
            live.iter()
                .enumerate()
                .flat_map(|(group, &bits)| set_bits(bits).map(move |lane| (group, lane)))
        };
        let count = slots().count();
        let mut rows = std::mem::take(&mut self.rows);
        rows.clear();
        slots()
            .for_each(|(group, lane)| rows.extend(self.frame(group)[..n].iter().map(|x| x[lane])));
        rows.resize(count * (3 * n + 2), 0.0);
        let (x, rest) = rows.split_at_mut(count * n);
        let (values, gradients) = rest.split_at_mut(count * 2);
        let sized = "the buffer was sized for this shape";
        let result = model.evaluate(
            ArrayView2::from_shape((count, n), x).expect(sized),
            ArrayViewMut2::from_shape((count, 2), values).expect(sized),
            ArrayViewMut3::from_shape((count, 2, n), gradients).expect(sized),
        );
        result
            .map_err(|cause| Error::new(ErrorKind::Model, format!("the model failed: {cause}")))?;
        for (row, (group, lane)) in slots().enumerate() {
            let frame = self.frame_mut(group);
            for (i, sign) in signs.into_iter().enumerate() {
                frame[3 * n + i][lane] = sign * values[2 * row + i];
                (0..n).for_each(|j| {
                    frame[(1 + i) * n + j][lane] = sign * gradients[(2 * row + i) * n + j]
                });
            }
        }
        self.rows = rows;
        Ok(())
    }
}
