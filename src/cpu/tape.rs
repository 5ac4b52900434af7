//! Gives a program's fused operations their places in a frame, with registers reused.

use std::collections::HashMap;
use std::ops::Range;

use super::kernels::{Kernel, Operand, Selector, Sink, Step, Target};
use crate::formula::{Graph, Id, Op, Program, Recurrence, Slice, Write};
use crate::limits;

/// What a frame holds right after the gradients, and before the parameters.
pub const UNITS: [f64; 3] = [0.0, 1.0, -1.0];

/// Elements of a frame. A step of 0 repeats one element.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    pub start: usize,
    pub step: isize,
    /// A mask for the frame's offset. It is zero for constants, which all groups read from the
    /// first frame to spare the cache.
    pub own: usize,
}

impl Place {
    pub fn new(start: usize, step: isize, shared: bool) -> Self {
        Self {
            start,
            step,
            own: if shared { 0 } else { usize::MAX },
        }
    }

    fn advanced(self, elements: usize) -> Self {
        Self {
            start: self
                .start
                .wrapping_add_signed(self.step * elements as isize),
            ..self
        }
    }

    fn sliced(self, slice: Slice) -> Self {
        let step = if slice.len > 1 {
            self.step * slice.step
        } else {
            0
        };
        Self {
            step,
            ..self.advanced(slice.start)
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub kernel: Kernel,
    pub sink: Sink,
    pub len: usize,
    pub out: Place,
    pub operands: [Place; 4],
    /// Whether a group with few live lanes should pack their elements together for it.
    pub packs: bool,
}

impl Instruction {
    /// An instruction on scalars, as it is in a later turn of its block.
    #[inline(always)]
    pub fn advanced(&self, turn: usize) -> Self {
        Self {
            out: self.out.advanced(turn),
            operands: self.operands.map(|place| place.advanced(turn)),
            ..*self
        }
    }
}

/// Instructions that run in order, `turns` times over. If that is more than once, they act on
/// scalars, and each place moves on by its step from turn to turn.
#[derive(Debug)]
pub struct Block {
    pub turns: usize,
    pub instructions: Vec<Instruction>,
}

/// A frame starts with the trial point and the two gradients.
#[derive(Debug, Default)]
pub struct Tape {
    values: Vec<Block>,
    gradients: Vec<Block>,
    frame: usize,
    pub objectives: [usize; 2],
    /// Where each element of each output lies.
    pub outputs: Vec<usize>,
    /// Where each constant or data vector goes in a frame.
    pub fixed: Vec<(usize, Id)>,
    /// Whether any instruction [`packs`](Instruction::packs).
    pub packs: bool,
}

impl Tape {
    /// The instructions for the values, or those that then give the gradients. Every element that
    /// they touch lies within [`frame`](Self::frame).
    pub fn blocks(&self, gradients: bool) -> &[Block] {
        if gradients {
            &self.gradients
        } else {
            &self.values
        }
    }

    pub fn frame(&self) -> usize {
        self.frame
    }

    /// How many elements of a frame are constants.
    pub fn constants(&self, graph: &Graph) -> usize {
        UNITS.len()
            + self
                .fixed
                .iter()
                .map(|&(_, id)| graph.len(id))
                .sum::<usize>()
    }

    pub fn compile(program: &Program, parameters: usize) -> Result<Self, String> {
        let variables = program.variables;
        let (steps, value_steps) = Selector::new(program).steps(variables);
        let graph = &program.graph;
        let mut frame = Frame {
            graph,
            units: 3 * variables,
            len: 3 * variables + UNITS.len() + parameters,
            fixed: HashMap::new(),
        };
        let mut registers = Registers::new(graph, &steps, Ends::Variables(variables));
        registers
            .last_use
            .extend(program.values().map(|id| (id, usize::MAX)));
        let values = registers.blocks(&mut frame, &steps, 0..value_steps);
        let gradients = registers.blocks(&mut frame, &steps, value_steps..steps.len());
        let objectives = program
            .objectives
            .map(|id| registers.place(&mut frame, id).start);
        let mut outputs = Vec::new();
        for &id in &program.outputs {
            let place = registers.place(&mut frame, id);
            outputs.extend((0..graph.len(id)).map(|i| place.advanced(i).start));
        }
        if frame.len > limits::WORKING_NUMBERS {
            return Err(format!(
                "one evaluation passes the limit of {} numbers held at once",
                limits::WORKING_NUMBERS
            ));
        }
        let fixed = frame
            .fixed
            .into_iter()
            .map(|(id, start)| (start, id))
            .collect();
        let packs = values
            .iter()
            .chain(&gradients)
            .flat_map(|block| &block.instructions)
            .any(|instruction| instruction.packs);
        let tape = Self {
            packs,
            values,
            gradients,
            frame: frame.len,
            objectives,
            outputs,
            fixed,
        };
        for block in tape.values.iter().chain(&tape.gradients) {
            // Places move in one direction, so the first turn and the last bound all others.
            for turn in [0, block.turns - 1] {
                block
                    .instructions
                    .iter()
                    .for_each(|instruction| tape.verify(&instruction.advanced(turn), graph));
            }
        }
        Ok(tape)
    }

    /// The interpreter reads without bounds checks, so they are all made here.
    fn verify(&self, instruction: &Instruction, graph: &Graph) {
        let Instruction {
            kernel,
            sink,
            len,
            out,
            operands,
            ..
        } = *instruction;
        let written = match kernel {
            Kernel::MatVec(index) => graph.matrices[index].nrows(),
            Kernel::SparseVec(index) => graph.sparse[index].nrows(),
            Kernel::Factor(index) => graph.systems[index].band.len(),
            Kernel::Scatter(len) => len,
            _ if sink == Sink::Sum || matches!(kernel, Kernel::Product | Kernel::Largest) => 1,
            _ => len,
        };
        let mut read = operands.map(|place| (place, len));
        match kernel {
            Kernel::Gather(len) => read[0].1 = len,
            Kernel::Solve(index, _) => read[1].1 = graph.systems[index].band.len(),
            _ => {}
        }
        for (place, count) in read.into_iter().chain([(out, written)]) {
            let last = place
                .start
                .wrapping_add_signed(place.step * (count as isize - 1));
            assert!(
                count > 0 && place.start.max(last) < self.frame,
                "{instruction:?} leaves the frame"
            );
        }
    }
}

/// The frame as it grows.
struct Frame<'a> {
    graph: &'a Graph,
    /// Where [`UNITS`] are.
    units: usize,
    len: usize,
    fixed: HashMap<Id, usize>,
}

impl Frame<'_> {
    fn extend(&mut self, len: usize) -> usize {
        self.len += len;
        self.len - len
    }

    /// Where a constant or data vector lies.
    fn fixed(&mut self, id: Id) -> usize {
        let start = self
            .fixed
            .get(&id)
            .copied()
            .unwrap_or_else(|| self.extend(self.graph.len(id)));
        self.fixed.insert(id, start);
        start
    }
}

/// Where a graph's inputs are read, and its writes go.
enum Ends {
    /// At the start of the frame, for this many variables.
    Variables(usize),
    /// For a recurrence's body: the place of each input, and of each state's next value.
    Moving {
        inputs: HashMap<Id, Place>,
        next: Vec<Place>,
    },
}

struct Registers<'a> {
    graph: &'a Graph,
    ends: Ends,
    /// The last step that reads each node.
    last_use: HashMap<Id, usize>,
    places: HashMap<Id, usize>,
    /// Released registers, by length.
    free: HashMap<usize, Vec<usize>>,
}

impl<'a> Registers<'a> {
    fn new(graph: &'a Graph, steps: &[Step], ends: Ends) -> Self {
        let uses = steps
            .iter()
            .enumerate()
            .flat_map(|(index, step)| step.nodes().map(move |id| (id, index)));
        Self {
            graph,
            ends,
            last_use: uses.collect(),
            places: HashMap::new(),
            free: HashMap::new(),
        }
    }

    fn blocks(&mut self, frame: &mut Frame, steps: &[Step], which: Range<usize>) -> Vec<Block> {
        let mut blocks = Vec::new();
        let mut instructions = Vec::new();
        for index in which {
            let step = &steps[index];
            let (out, given) = self.places(frame, step, index);
            if let Kernel::Recur(which) = step.kernel {
                blocks.push(Block {
                    turns: 1,
                    instructions: std::mem::take(&mut instructions),
                });
                blocks.push(repeated(frame, &self.graph.recurrences[which], out, &given));
            } else {
                let zero = Place::new(frame.units, 0, true);
                let operands = std::array::from_fn(|k| given.get(k).copied().unwrap_or(zero));
                instructions.push(Instruction {
                    kernel: step.kernel,
                    sink: step.sink,
                    len: step.len,
                    out,
                    operands,
                    packs: step.sink == Sink::Store && step.kernel.is_dear(step.len, self.graph),
                });
            }
        }
        blocks.push(Block {
            turns: 1,
            instructions,
        });
        blocks
    }

    /// The places of a step's result and of its operands.
    fn places(&mut self, frame: &mut Frame, step: &Step, index: usize) -> (Place, Vec<Place>) {
        let operands = step.operands.iter().map(|operand| match *operand {
            Operand::Node(id) => self.place(frame, id),
            Operand::Within(id, slice) => self.place(frame, id).sliced(slice),
            Operand::One => Place::new(frame.units + 1, 0, true),
            Operand::MinusOne => Place::new(frame.units + 2, 0, true),
        });
        let operands = operands.collect();
        let dying: Vec<Id> = step
            .nodes()
            .filter(|id| self.last_use[id] == index)
            .collect();
        if step.may_overwrite() {
            dying.iter().for_each(|&id| self.release(id));
        }
        let out = match (step.target, &self.ends) {
            (Target::Node(id), _) => self.place(frame, id),
            (Target::Within(id, slice), _) => self.place(frame, id).sliced(slice),
            (Target::Gradient(i, slice), Ends::Variables(n)) => {
                Place::new((1 + i) * n + slice.start, slice.step, false)
            }
            (Target::Gradient(_, slice), Ends::Moving { next, .. }) => next[slice.start],
        };
        dying.into_iter().for_each(|id| self.release(id));
        (out, operands)
    }

    fn place(&mut self, frame: &mut Frame, id: Id) -> Place {
        let len = self.graph.len(id);
        let step = isize::from(len > 1);
        match (self.graph.op(id), &self.ends) {
            (Op::Input(slice), &Ends::Variables(n)) => {
                let skipped = if slice.start < n {
                    0
                } else {
                    2 * n + UNITS.len()
                };
                Place::new(skipped + slice.start, step * slice.step, false)
            }
            (Op::Input(_), Ends::Moving { inputs, .. }) => inputs[&id],
            (op @ (Op::Constant(_) | Op::Data(_)), _) => {
                let outer = frame
                    .graph
                    .find(op)
                    .expect("the graph knows its recurrences' constants");
                Place::new(frame.fixed(outer), step, true)
            }
            _ => {
                let reused = || {
                    self.free
                        .get_mut(&len)
                        .and_then(Vec::pop)
                        .unwrap_or_else(|| frame.extend(len))
                };
                Place::new(*self.places.entry(id).or_insert_with(reused), step, false)
            }
        }
    }

    fn release(&mut self, id: Id) {
        if let Some(start) = self.places.remove(&id) {
            self.free.entry(self.graph.len(id)).or_default().push(start);
        }
    }
}

/// The block that takes a recurrence's steps, reading `drivers` and filling `result`.
fn repeated(frame: &mut Frame, recurrence: &Recurrence, result: Place, drivers: &[Place]) -> Block {
    let order = recurrence.order();
    let states = recurrence
        .states
        .iter()
        .enumerate()
        .map(|(j, &id)| (id, result.sliced(recurrence.before(j))));
    let inputs = states.chain(
        recurrence
            .drivers
            .iter()
            .copied()
            .zip(drivers.iter().copied()),
    );
    let ends = Ends::Moving {
        inputs: inputs
            .map(|(id, place)| (id, place.sliced(order)))
            .collect(),
        next: (0..recurrence.states.len())
            .map(|j| result.sliced(recurrence.after(j)).sliced(order))
            .collect(),
    };
    // A step is a program that has no objectives, and writes the next states for its gradient.
    let write = |(j, &node)| Write {
        objective: 0,
        slice: Slice::new(j, 1, 1),
        node,
        adds: false,
    };
    let program = Program {
        writes: recurrence.next.iter().enumerate().map(write).collect(),
        ..Program::without_gradients(recurrence.body.clone(), [recurrence.states[0]; 2], 0)
    };
    let (steps, _) = Selector::new(&program).steps(0);
    let blocks = Registers::new(&program.graph, &steps, ends).blocks(frame, &steps, 0..steps.len());
    Block {
        turns: recurrence.steps,
        instructions: blocks
            .into_iter()
            .flat_map(|block| block.instructions)
            .collect(),
    }
}
