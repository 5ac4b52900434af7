//! Evaluates a problem on frames, by its tape or by the user's model.

use ndarray::{ArrayView2, ArrayViewMut2, ArrayViewMut3};

use super::interpreter::{self, Room, Tile};
use super::tape::{Tape, UNITS};
use crate::error::{Error, ErrorKind, Result};
use crate::problem::{Call, Code, Operator, Problem};
use crate::simd::{LANES, Lanes, Simd, set_bits};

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
        let tape = match problem.code() {
            Code::Formulas { program, .. } => {
                Tape::compile(program, problem.signature().parameters).map_err(Error::input)?
            }
            Code::Operator(_) => Tape::default(),
            Code::Wgsl(_) => return Ok(None),
            Code::Rust(_) => unreachable!("a model is wrapped in an operator first"),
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
}

pub struct Frames<'a, S: Simd> {
    simd: S,
    core: &'a Core,
    pub groups: usize,
    /// Where the values are in a frame.
    pub objectives: [usize; 2],
    pub(super) outputs: Vec<usize>,
    /// Where the part of a frame starts that evaluation leaves alone.
    pub spare: usize,
    stride: usize,
    memory: Vec<Lanes<S>>,
    /// For each group, a bit for each lane that holds a point.
    live: Vec<u8>,
    room: Room<S>,
    /// A model's inputs and results.
    rows: Vec<f64>,
}

impl<'a, S: Simd> Frames<'a, S> {
    /// Frames with `spare` more elements each, for at most `slots` points.
    pub fn new(simd: S, core: &'a Core, spare: usize, slots: usize) -> Self {
        let n = core.problem.domain().len();
        let signature = core.problem.signature();
        // A model's frame ends with its values and its outputs.
        let results = 3 * n + UNITS.len() + signature.parameters;
        let (used, constants, objectives, budget, least, most) = match core.problem.code() {
            Code::Formulas { program, .. } => {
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
            _ => (
                results + 2 + signature.outputs,
                0,
                [results, results + 1],
                MODEL_TILE_BYTES,
                1,
                128,
            ),
        };
        // An odd stride keeps the frames out of each other's cache sets.
        let stride = (used + spare) | 1;
        let groups = (budget / ((stride - constants) * size_of::<Lanes<S>>()))
            .clamp(least, most)
            .min(slots.div_ceil(LANES))
            .max(1);
        let mut frame = vec![Lanes::splat(simd, 0.0); stride];
        if let Code::Formulas { program, .. } = core.problem.code() {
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
            outputs: match core.problem.code() {
                Code::Formulas { .. } => core.tape.outputs.clone(),
                _ => Vec::from_iter(results + 2..used),
            },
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

    pub fn has_tape(&self) -> bool {
        matches!(self.core.problem.code(), Code::Formulas { .. })
    }

    /// Evaluates the objectives and the outputs at the trial points. A model gives its gradients in the
    /// same call, so it must be told whether they will be wanted.
    pub fn values(&mut self, groups: &[usize], live: &[u8], gradients: bool) -> Result<()> {
        self.live[..live.len()].copy_from_slice(live);
        match self.core.problem.code() {
            Code::Operator(operator) if !groups.is_empty() => {
                return self.call(operator.as_ref(), live, gradients);
            }
            _ => self.run_tape(groups, false),
        }
        Ok(())
    }

    /// Completes the gradients, after [`values`](Self::values).
    pub fn gradients(&mut self, groups: &[usize]) {
        self.run_tape(groups, true);
    }

    pub fn run_tape(&mut self, groups: &[usize], gradients: bool) {
        if let Code::Formulas { program, .. } = self.core.problem.code() {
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

    fn call(&mut self, operator: &dyn Operator, live: &[u8], with_gradients: bool) -> Result<()> {
        let n = self.core.problem.domain().len();
        let p = self.core.problem.signature().parameters;
        let m = self.outputs.len();
        let slots = || {
            live.iter()
                .enumerate()
                .flat_map(|(group, &bits)| set_bits(bits).map(move |lane| (group, lane)))
        };
        let count = slots().count();
        let mut rows = std::mem::take(&mut self.rows);
        rows.clear();
        for (start, len) in [(0, n), (3 * n + UNITS.len(), p)] {
            for (group, lane) in slots() {
                rows.extend(self.frame(group)[start..][..len].iter().map(|x| x[lane]));
            }
        }
        let slopes = if with_gradients { 2 * n } else { 0 };
        rows.resize(count * (n + p + 2 + m + slopes), 0.0);
        let (x, rest) = rows.split_at_mut(count * n);
        let (parameters, rest) = rest.split_at_mut(count * p);
        let (values, rest) = rest.split_at_mut(count * 2);
        let (outputs, gradients) = rest.split_at_mut(count * m);
        let sized = "the buffer was sized for this shape";
        let call = Call {
            x: ArrayView2::from_shape((count, n), x).expect(sized),
            parameters: ArrayView2::from_shape((count, p), parameters).expect(sized),
            objectives: ArrayViewMut2::from_shape((count, 2), values).expect(sized),
            outputs: ArrayViewMut2::from_shape((count, m), outputs).expect(sized),
            gradients: with_gradients
                .then(|| ArrayViewMut3::from_shape((count, 2, n), gradients).expect(sized)),
        };
        operator
            .call(call)
            .map_err(|cause| Error::new(ErrorKind::Model, format!("the model failed: {cause}")))?;
        let first = self.objectives[0];
        for (row, (group, lane)) in slots().enumerate() {
            let frame = self.frame_mut(group);
            let results = values[2 * row..][..2]
                .iter()
                .chain(&outputs[row * m..][..m]);
            for (lanes, &value) in frame[first..].iter_mut().zip(results) {
                lanes[lane] = value;
            }
            for (lanes, &slope) in frame[n..]
                .iter_mut()
                .zip(&gradients[row * slopes..][..slopes])
            {
                lanes[lane] = slope;
            }
        }
        self.rows = rows;
        Ok(())
    }
}
