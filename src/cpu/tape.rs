//! Compiles a program to a list of fused operations on a frame, with registers reused.

use std::collections::HashMap;

use crate::formula::{Binary, Graph, Id, Op, Program, Slice, Unary};
use crate::limits;

/// What an instruction computes from its operands a, b and c.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kernel {
    Copy,
    /// Of a·b, since the arguments of `exp`, `sin` and `cos` are so often products.
    OfProduct(Unary),
    Unary(Unary),
    Binary(Binary),
    Select,
    /// a·b + c
    MulAdd,
    /// a·b - c
    MulSub,
    /// c - a·b
    SubMul,
    /// (a - b)·c
    DifferenceTimes,
    /// (a - b)²
    SquaredDifference,
    /// (a - b)² + c
    SquaredDifferenceAdd,
    /// a·b·c
    MulMul,
    Product,
    MatVec(usize),
}

impl Kernel {
    /// Whether the interpreter has this kernel with every [`Sink`]; the rest only store.
    fn has_all_sinks(self) -> bool {
        use Binary::{Add, Mul, Sub};
        match self {
            Self::Binary(f) => matches!(f, Add | Sub | Mul),
            Self::Unary(f) => f == Unary::Square,
            Self::OfProduct(_) | Self::Select | Self::Product | Self::MatVec(_) => false,
            _ => true,
        }
    }
}

/// What becomes of the elements that a kernel computes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sink {
    Store,
    Add,
    Sum,
}

/// Elements of a frame. A step of 0 repeats one element.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    pub start: usize,
    pub step: isize,
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub kernel: Kernel,
    pub sink: Sink,
    pub len: usize,
    pub out: Place,
    pub operands: [Place; 3],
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

/// An instruction before it has places.
#[derive(Clone)]
struct Step {
    kernel: Kernel,
    sink: Sink,
    len: usize,
    operands: Vec<Option<Id>>,
    target: Target,
}

#[derive(Clone, Copy)]
enum Target {
    Node(Id),
    Gradient(usize, Slice),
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

    pub fn compile(program: &Program, variables: usize) -> Result<Self, String> {
        let (steps, value_steps) = Selector::new(program).steps(variables);
        let graph = &program.graph;
        let mut last_use = HashMap::new();
        for (index, step) in steps.iter().enumerate() {
            last_use.extend(step.operands.iter().flatten().map(|&id| (id, index)));
        }
        last_use.extend(program.objectives.map(|id| (id, usize::MAX)));

        // The two elements after the gradients hold 0 and 1.
        let tape = Self { frame: 3 * variables + 2, ..Self::default() };
        let mut registers = Registers { graph, variables, tape, places: HashMap::new(), free: HashMap::new() };
        let mut instructions = Vec::new();
        for (index, step) in steps.iter().enumerate() {
            let mut operands = [Place { start: 3 * variables, step: 0 }; 3];
            for (place, operand) in operands.iter_mut().zip(&step.operands) {
                *place = operand.map_or(Place { start: 3 * variables + 1, step: 0 }, |id| registers.place(id));
            }
            let dying = step.operands.iter().flatten().filter(|id| last_use[id] == index);
            // An elementwise result may overwrite an operand; a matrix product may not.
            let in_place = !matches!(step.kernel, Kernel::MatVec(_));
            dying.clone().filter(|_| in_place).for_each(|&id| registers.release(id));
            let out = match step.target {
                Target::Node(id) => registers.place(id),
                Target::Gradient(i, slice) => Place { start: (1 + i) * variables + slice.start, step: slice.step },
            };
            dying.for_each(|&id| registers.release(id));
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
            _ if sink == Sink::Sum || kernel == Kernel::Product => 1,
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
            return Place { start: slice.start, step: step * slice.step };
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
        Place { start, step }
    }

    fn release(&mut self, id: Id) {
        if !self.graph.is_fixed(id)
            && let Some(start) = self.places.remove(&id)
        {
            self.free.entry(self.graph.len(id)).or_default().push(start);
        }
    }
}

/// Chooses kernels, each covering as many nodes as it can.
struct Selector<'a> {
    program: &'a Program,
    uses: Vec<usize>,
}

impl<'a> Selector<'a> {
    fn new(program: &'a Program) -> Self {
        let graph = &program.graph;
        let mut uses = vec![0; graph.size()];
        let needed = program.needed();
        let operands = (0..graph.size()).filter(|&id| needed[id]).flat_map(|id| graph.op(id).operands());
        let roots = program.objectives.into_iter().chain(program.writes.iter().map(|write| write.node));
        operands.chain(roots).for_each(|id| uses[id] += 1);
        Self { program, uses }
    }

    /// The operation of `id`, if a user of length `len` should compute it itself: either nothing
    /// else needs it, or it comes straight from the variables and costs less than storing it.
    fn absorbed(&self, id: Id, len: usize) -> Option<Op> {
        let graph = &self.program.graph;
        let op = graph.op(id);
        let from_leaves = op.operands().all(|operand| graph.op(operand).operands().next().is_none());
        (graph.len(id) == len && (self.uses[id] == 1 || from_leaves)).then_some(op)
    }

    fn difference(&self, id: Id, len: usize) -> Option<[Id; 2]> {
        match self.absorbed(id, len)? {
            Op::Binary(Binary::Sub, a, b) => Some([a, b]),
            _ => None,
        }
    }

    fn product(&self, id: Id, len: usize) -> Option<[Id; 2]> {
        match self.absorbed(id, len)? {
            Op::Binary(Binary::Mul, a, b) => Some([a, b]),
            Op::Unary(Unary::Square, a) => Some([a, a]),
            _ => None,
        }
    }

    fn squared_difference(&self, id: Id, len: usize) -> Option<[Id; 2]> {
        self.product(id, len).filter(|[a, b]| a == b).and_then(|[a, _]| self.difference(a, len))
    }

    /// The kernel and operands for an elementwise node. A missing operand is 1.
    fn elementwise(&self, id: Id) -> (Kernel, Vec<Option<Id>>) {
        let (op, len) = (self.program.graph.op(id), self.program.graph.len(id));
        let with = |kernel, pair: Option<[Id; 2]>, c| pair.map(|[a, b]| (kernel, vec![a, b, c]));
        let either = |kernel, find: fn(&Self, Id, usize) -> Option<[Id; 2]>, a, b| {
            with(kernel, find(self, b, len), a).or_else(|| with(kernel, find(self, a, len), b))
        };
        let fused = match op {
            Op::Unary(f @ (Unary::Exp | Unary::Sin | Unary::Cos), a) => {
                let factors = self.product(a, len).map_or([Some(a), None], |pair| pair.map(Some));
                return (Kernel::OfProduct(f), factors.into());
            }
            Op::Unary(Unary::Square, a) => self.difference(a, len).map(|pair| (Kernel::SquaredDifference, pair.into())),
            Op::Binary(Binary::Add, a, b) => either(Kernel::SquaredDifferenceAdd, Self::squared_difference, a, b)
                .or_else(|| either(Kernel::MulAdd, Self::product, a, b)),
            Op::Binary(Binary::Sub, a, b) if !self.same_product(a, b) => {
                with(Kernel::SubMul, self.product(b, len), a).or_else(|| with(Kernel::MulSub, self.product(a, len), b))
            }
            Op::Binary(Binary::Mul, a, b) => either(Kernel::DifferenceTimes, Self::difference, a, b)
                .or_else(|| either(Kernel::MulMul, Self::product, a, b)),
            _ => None,
        };
        let (kernel, operands) = fused.unwrap_or_else(|| match op {
            Op::Unary(f, a) => (Kernel::Unary(f), vec![a]),
            Op::Binary(f, a, b) => (Kernel::Binary(f), vec![a, b]),
            _ => (Kernel::Select, op.operands().collect()),
        });
        (kernel, operands.into_iter().map(Some).collect())
    }

    /// Whether both are products. Fusing would round only one, so `a² - b²` at `a = b` could come
    /// out below zero.
    fn same_product(&self, a: Id, b: Id) -> bool {
        [a, b].into_iter().all(|id| matches!(self.program.graph.op(id), Op::Unary(Unary::Square, _)))
    }

    /// A step that sends the elements of `source` to `sink`, computing them on the way if it can.
    fn sink(&self, source: Id, sink: Sink, len: usize, target: Target) -> Step {
        let own = self.absorbed(source, len).filter(|op| op.is_elementwise()).map(|_| self.elementwise(source));
        let own = own.filter(|(kernel, _)| sink == Sink::Store || kernel.has_all_sinks());
        let (kernel, operands) = own.unwrap_or((Kernel::Copy, vec![Some(source)]));
        Step { kernel, sink, len, operands, target }
    }

    fn step(&self, id: Id) -> Option<Step> {
        let graph = &self.program.graph;
        let target = Target::Node(id);
        let ((kernel, operands), len) = match graph.op(id) {
            Op::Constant(_) | Op::Data(_) | Op::Input(_) => return None,
            Op::Sum(a) => return Some(self.sink(a, Sink::Sum, graph.len(a), target)),
            Op::Product(a) => ((Kernel::Product, vec![Some(a)]), graph.len(a)),
            Op::MatVec(index, a) => ((Kernel::MatVec(index), vec![Some(a)]), graph.len(a)),
            _ => (self.elementwise(id), graph.len(id)),
        };
        Some(Step { kernel, sink: Sink::Store, len, operands, target })
    }

    /// Appends the steps that `roots` need and that are not `done`, in the order of the graph.
    fn append(&self, roots: impl Iterator<Item = Id>, done: &mut [bool], steps: &mut Vec<Step>) {
        let (mut pending, mut found): (Vec<Id>, Vec<(Id, Step)>) = (roots.collect(), Vec::new());
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut done[id], true)
                && let Some(step) = self.step(id)
            {
                pending.extend(step.operands.iter().flatten());
                found.push((id, step));
            }
        }
        found.sort_by_key(|&(id, _)| id);
        steps.extend(found.into_iter().map(|(_, step)| step));
    }

    /// All steps, and how many of them the values need.
    fn steps(&self, variables: usize) -> (Vec<Step>, usize) {
        let (mut done, mut steps) = (vec![false; self.uses.len()], Vec::new());
        self.append(self.program.objectives.into_iter(), &mut done, &mut steps);
        let value_steps = steps.len();
        for objective in (0..2).filter(|&i| self.program.clears[i]) {
            let target = Target::Gradient(objective, Slice::new(0, 1, variables));
            steps.push(Step { kernel: Kernel::Copy, sink: Sink::Store, len: variables, operands: vec![], target });
        }
        for write in &self.program.writes {
            let sink = if write.adds { Sink::Add } else { Sink::Store };
            let step = self.sink(write.node, sink, write.slice.len, Target::Gradient(write.objective, write.slice));
            self.append(step.operands.iter().flatten().copied(), &mut done, &mut steps);
            steps.push(step);
        }
        (steps, value_steps)
    }
}
