//! Gives a program's fused operations their places in a frame, with registers reused.

use std::collections::HashMap;

use super::kernels::{Kernel, Operand, Selector, Sink, Target};
use crate::formula::{Graph, Id, Op, Program};
use crate::limits;

/// What a frame holds right after the gradients.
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
    fn new(start: usize, step: isize, shared: bool) -> Self {
        Self { start, step, own: if shared { 0 } else { usize::MAX } }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub kernel: Kernel,
    pub sink: Sink,
    pub len: usize,
    pub out: Place,
    pub operands: [Place; 4],
}

/// A frame starts with the trial point and the two gradients.
#[derive(Debug, Default)]
pub struct Tape {
    values: Vec<Instruction>,
    gradients: Vec<Instruction>,
    frame: usize,
    pub objectives: [usize; 2],
    /// Where each constant or data vector goes in a frame.
    pub fixed: Vec<(usize, Id)>,
}

impl Tape {
    /// The instructions for the values, or those that then give the gradients. Every element that
    /// they touch lies within [`frame`](Self::frame).
    pub fn instructions(&self, gradients: bool) -> &[Instruction] {
        if gradients { &self.gradients } else { &self.values }
    }

    pub fn frame(&self) -> usize {
        self.frame
    }

    /// How many elements of a frame are constants.
    pub fn constants(&self, graph: &Graph) -> usize {
        UNITS.len() + self.fixed.iter().map(|&(_, id)| graph.len(id)).sum::<usize>()
    }

    pub fn compile(program: &Program, variables: usize) -> Result<Self, String> {
        let (steps, value_steps) = Selector::new(program).steps(variables);
        let graph = &program.graph;
        let mut last_use = HashMap::new();
        for (index, step) in steps.iter().enumerate() {
            last_use.extend(step.nodes().map(|id| (id, index)));
        }
        last_use.extend(program.objectives.map(|id| (id, usize::MAX)));

        let tape = Self { frame: 3 * variables + UNITS.len(), ..Self::default() };
        let mut registers = Registers { graph, variables, tape, places: HashMap::new(), free: HashMap::new() };
        let mut instructions = Vec::new();
        for (index, step) in steps.iter().enumerate() {
            let unit = |index| Place::new(3 * variables + index, 0, true);
            let mut operands = [unit(0); 4];
            for (place, operand) in operands.iter_mut().zip(&step.operands) {
                *place = match *operand {
                    Operand::Node(id) => registers.place(id),
                    Operand::One => unit(1),
                    Operand::MinusOne => unit(2),
                };
            }
            let dying = step.nodes().filter(|id| last_use[id] == index);
            // An elementwise result may overwrite an operand; a matrix product may not.
            let in_place = !matches!(step.kernel, Kernel::MatVec(_));
            dying.clone().filter(|_| in_place).for_each(|id| registers.release(id));
            let out = match step.target {
                Target::Node(id) => registers.place(id),
                Target::Gradient(i, slice) => Place::new((1 + i) * variables + slice.start, slice.step, false),
            };
            dying.for_each(|id| registers.release(id));
            instructions.push(Instruction { kernel: step.kernel, sink: step.sink, len: step.len, out, operands });
        }
        let objectives = program.objectives.map(|id| registers.place(id).start);
        let gradients = instructions.split_off(value_steps);
        let tape = Self { values: instructions, gradients, objectives, ..registers.tape };
        if tape.frame > limits::WORKING_NUMBERS {
            return Err(format!("one evaluation passes the limit of {} numbers held at once", limits::WORKING_NUMBERS));
        }
        tape.values.iter().chain(&tape.gradients).for_each(|instruction| tape.verify(instruction, graph));
        Ok(tape)
    }

    /// The interpreter reads without bounds checks, so they are all made here.
    fn verify(&self, instruction: &Instruction, graph: &Graph) {
        let Instruction { kernel, sink, len, out, operands } = *instruction;
        let written = match kernel {
            Kernel::MatVec(index) => graph.matrices[index].nrows(),
            _ if sink == Sink::Sum || matches!(kernel, Kernel::Product | Kernel::Largest) => 1,
            _ => len,
        };
        for (place, count) in operands.map(|place| (place, len)).into_iter().chain([(out, written)]) {
            let last = place.start.wrapping_add_signed(place.step * (count as isize - 1));
            assert!(count > 0 && place.start.max(last) < self.frame, "{instruction:?} leaves the frame");
        }
    }
}

struct Registers<'a> {
    graph: &'a Graph,
    variables: usize,
    tape: Tape,
    places: HashMap<Id, usize>,
    /// Released registers, by length.
    free: HashMap<usize, Vec<usize>>,
}

impl Registers<'_> {
    fn place(&mut self, id: Id) -> Place {
        let len = self.graph.len(id);
        let step = isize::from(len > 1);
        if let Op::Input(slice) = self.graph.op(id) {
            debug_assert!(slice.start < self.variables);
            return Place::new(slice.start, step * slice.step, false);
        }
        let fixed = self.graph.is_fixed(id);
        let start = *self.places.entry(id).or_insert_with(|| {
            let reused = if fixed { None } else { self.free.get_mut(&len).and_then(Vec::pop) };
            reused.unwrap_or_else(|| {
                self.tape.fixed.extend(fixed.then_some((self.tape.frame, id)));
                self.tape.frame += len;
                self.tape.frame - len
            })
        });
        Place::new(start, step, fixed)
    }

    fn release(&mut self, id: Id) {
        if !self.graph.is_fixed(id)
            && let Some(start) = self.places.remove(&id)
        {
            self.free.entry(self.graph.len(id)).or_default().push(start);
        }
    }
}
