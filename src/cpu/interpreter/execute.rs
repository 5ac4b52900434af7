//! Matches each instruction once, then loops over its elements and the frames.

use std::ptr::NonNull;

use super::operands::{ActiveFrames, Cursor, Operands, Term, has_one_vector, operands};
use super::polynomials::Room;
use super::products::times_few;
use super::sparse::Occupancy;
use crate::cpu::kernels::{Kernel, Sink};
use crate::cpu::tape::{Block, Instruction, Place};
use crate::formula::{Binary, Graph, Unary};
use crate::method::{Mask, Real};
use crate::simd::{Lanes, Simd, math};

#[inline(always)]
fn mul_or_zero<S: Simd>(a: Lanes<S>, b: Lanes<S>) -> Lanes<S> {
    (a.eq(0.0) | b.eq(0.0)).pick(0.0, a * b)
}

/// NaN if either is.
#[inline(always)]
fn larger<S: Simd>(a: Lanes<S>, b: Lanes<S>) -> Lanes<S> {
    (a.gt(b) | !a.eq(a)).pick(a, b)
}

/// NaN is its own sign. Adding zero turns -0 into 0.
#[inline(always)]
fn sign<S: Simd>(a: Lanes<S>) -> Lanes<S> {
    a.gt(0.0).pick(1.0, a.lt(0.0).pick(-1.0, a + 0.0))
}

/// A closure of the first operands that is sure to be compiled with its caller's SIMD features.
macro_rules! apply {
    ($frames:ident.$method:ident($instruction:ident), |$($operand:ident),*| $body:expr) => {
        $frames.$method(
            $instruction,
            #[inline(always)]
            |[$($operand,)* ..]| $body,
        )
    };
}

impl<S: Simd> ActiveFrames<'_, S> {
    pub(super) fn run(
        self,
        blocks: &[Block],
        graph: &Graph,
        occupancy: &Occupancy,
        room: &mut Room<S>,
    ) {
        self.simd.vectorize(
            #[inline(always)]
            || {
                for block in blocks {
                    for turn in 0..block.turns {
                        for mut instruction in &block.instructions {
                            let advanced;
                            if turn > 0 {
                                advanced = instruction.advanced(turn);
                                instruction = &advanced;
                            }
                            let mut groups = self.groups;
                            if instruction.packs && !occupancy.sparse.is_empty() {
                                for (group, lanes) in &occupancy.sparse {
                                    self.execute_packed(instruction, graph, *group, lanes, room);
                                }
                                groups = &occupancy.full;
                            }
                            ActiveFrames { groups, ..self }.execute(instruction, graph, room);
                        }
                    }
                }
            },
        );
    }

    /// Carries out an instruction that [`packs`](Instruction::packs), in some `lanes` of one frame.
    #[inline(never)]
    fn execute_packed(
        self,
        i: &Instruction,
        graph: &Graph,
        group: usize,
        lanes: &[usize],
        room: &mut Room<S>,
    ) {
        let (out, operands) = self.cursors(group, i);
        if let Kernel::MatVec(index) = i.kernel {
            let transpose = graph
                .transpose_of(index)
                .expect("only such a product packs");
            let x = self.pack(operands[0], i.len, lanes);
            let product = times_few(self.simd, transpose, &x);
            self.unpack(&product, out, transpose.ncols(), lanes);
        } else if let Kernel::SparseVec(index) = i.kernel {
            self.sparse_vec_in(lanes, i, group, graph.sparse_by_length(index));
        } else {
            let mut frame = self.pack(operands[0], i.len, lanes);
            let len = frame.len();
            if !matches!(i.kernel, Kernel::Unary(_)) {
                frame.extend(self.pack(operands[1], i.len, lanes));
            }
            self.map_in_place(i, graph, &mut frame, len, room);
            self.unpack(&frame[..len], out, i.len, lanes);
        }
    }

    /// Runs the kernel of `i` on the first and the last `len` elements of `frame`, into the first.
    fn map_in_place(
        self,
        i: &Instruction,
        graph: &Graph,
        frame: &mut [Lanes<S>],
        len: usize,
        room: &mut Room<S>,
    ) {
        let [first, last] = [0, frame.len() - len].map(|start| Place::new(start, 1, false));
        let instruction = Instruction {
            len,
            out: first,
            operands: [first, last, first, first],
            ..*i
        };
        let block = Block {
            turns: 1,
            instructions: vec![instruction],
        };
        let frames = ActiveFrames {
            simd: self.simd,
            memory: NonNull::from(frame).cast(),
            groups: &[0],
        };
        frames.run(&[block], graph, &Occupancy::default(), room);
    }

    #[inline(always)]
    fn execute(self, i: &Instruction, graph: &Graph, room: &mut Room<S>) {
        match i.kernel {
            Kernel::Copy | Kernel::Unary(Unary::Detach) => apply!(self.any_sink(i), |a| a),
            Kernel::MulAdd => apply!(self.any_sink(i), |a, b, c| a.mul_add(b, c)),
            Kernel::MulSub => apply!(self.any_sink(i), |a, b, c| a.mul_add(b, -c)),
            Kernel::SubMul => apply!(self.any_sink(i), |a, b, c| (-a).mul_add(b, c)),
            Kernel::MulMul => apply!(self.any_sink(i), |a, b, c| (a * b, c)),
            Kernel::DifferenceTimes => apply!(self.any_sink(i), |a, b, c| (a - b, c)),
            Kernel::DifferenceMulMul => apply!(self.any_sink(i), |a, b, c, d| ((a - b) * c, d)),
            Kernel::DifferenceMulAdd => {
                apply!(self.any_sink(i), |a, b, c, d| (a - b).mul_add(c, d))
            }
            Kernel::TwoProducts => apply!(self.any_sink(i), |a, b, c, d| a.mul_add(b, c * d)),
            Kernel::TwoGuardedProducts => apply!(self.any_sink(i), |a, b, c, d| mul_or_zero(a, b)
                + mul_or_zero(c, d)),
            Kernel::TwoSquaredDifferences => {
                apply!(self.any_sink(i), |a, b, c, d| (a - b)
                    .mul_add(a - b, (c - d) * (c - d)))
            }
            Kernel::SubMulSub => apply!(self.any_sink(i), |a, b, c, d| (-a).mul_add(b, c) - d),
            Kernel::SquaredDifference => apply!(self.any_sink(i), |a, b| (a - b, a - b)),
            Kernel::SquaredDifferenceAdd => {
                apply!(self.any_sink(i), |a, b, c| (a - b).mul_add(a - b, c))
            }
            Kernel::Select => apply!(self.store(i), |a, b, c| a.eq(0.0).pick(c, b)),
            Kernel::OfProduct(Unary::Sin) => self.of_product::<math::Sine<false>>(i, room),
            Kernel::OfProduct(Unary::Cos) => self.of_product::<math::Sine<true>>(i, room),
            Kernel::OfProduct(_) => self.of_product::<math::Exp>(i, room),
            Kernel::Unary(f) => match f {
                Unary::Square => apply!(self.any_sink(i), |a| (a, a)),
                Unary::Neg => apply!(self.store(i), |a| -a),
                Unary::Sqrt => apply!(self.store(i), |a| a.sqrt()),
                Unary::Abs => apply!(self.store(i), |a| a.abs()),
                Unary::Sign => apply!(self.store(i), |a| sign(a)),
                Unary::Log => apply!(self.store(i), |a| math::log(a)),
                Unary::Log1p => apply!(self.store(i), |a| math::log1p(a)),
                Unary::Sinh => apply!(self.store(i), |a| math::sinh(a)),
                Unary::Cosh => apply!(self.store(i), |a| math::cosh(a)),
                Unary::Tanh => apply!(self.store(i), |a| math::tanh(a)),
                Unary::Expm1 => apply!(self.store(i), |a| math::expm1(a)),
                Unary::Softplus => apply!(self.store(i), |a| math::softplus(a)),
                Unary::Sigmoid => apply!(self.store(i), |a| math::sigmoid(a)),
                _ => apply!(self.store(i), |a| math::unary_by_lane(f, a)),
            },
            Kernel::Binary(f) => match f {
                Binary::Add => apply!(self.any_sink(i), |a, b| a + b),
                Binary::Sub => apply!(self.any_sink(i), |a, b| a - b),
                Binary::Mul => apply!(self.any_sink(i), |a, b| (a, b)),
                Binary::MulOrZero => {
                    apply!(self.store(i), |a, b| mul_or_zero(a, b))
                }
                Binary::Div => apply!(self.store(i), |a, b| a / b),
                Binary::Pow => apply!(self.store(i), |a, b| math::pow(a, b)),
                Binary::Min => apply!(self.store(i), |a, b| (a.lt(b) | !a.eq(a)).pick(a, b)),
                Binary::Max => apply!(self.store(i), |a, b| larger(a, b)),
                Binary::Less => apply!(self.store(i), |a, b| a.lt(b).flag()),
                Binary::LessEqual => apply!(self.store(i), |a, b| a.le(b).flag()),
                Binary::Equal => apply!(self.store(i), |a, b| a.eq(b).flag()),
                Binary::Hypot => apply!(self.store(i), |a, b| math::hypot(a, b)),
                Binary::Atan2 => apply!(self.store(i), |a, b| math::binary_by_lane(f, a, b)),
            },
            Kernel::Product => apply!(self.fold(i), |a, b| a * b),
            Kernel::Largest => apply!(self.fold(i), |a, b| larger(a, b)),
            Kernel::RunningSum => self.running_sum(i),
            Kernel::Order => self.order(i),
            Kernel::Gather(len) => self.gather(i, len),
            Kernel::Scatter(len) => self.scatter(i, len),
            Kernel::MatVec(index) => self.mat_vec(i, &graph.matrices[index]),
            Kernel::SparseVec(index) => self.sparse_vec(i, graph.sparse_by_length(index)),
            Kernel::Factor(index) => self.factor(i, &graph.systems[index]),
            Kernel::Solve(index, transposed) => self.solve(i, &graph.systems[index], transposed),
            Kernel::Recur(_) => unreachable!("the tape makes a block of it"),
        }
    }

    #[inline(always)]
    fn running_sum(self, i: &Instruction) {
        for &group in self.groups {
            let (out, [a, ..]) = self.cursors(group, i);
            let mut sum = Lanes::splat(self.simd, 0.0);
            for k in 0..i.len {
                sum = sum + a.get(k);
                out.set(k, sum);
            }
        }
    }

    /// Reduces the first operand to one number, by `f` of the result so far and the next element.
    #[inline(always)]
    fn fold(self, i: &Instruction, f: impl Fn([Lanes<S>; 2]) -> Lanes<S>) {
        for &group in self.groups {
            let (out, [a, ..]) = self.cursors(group, i);
            let mut result = a.get(0);
            for k in 1..i.len {
                result = f([result, a.get(k)]);
            }
            out.set(0, result);
        }
    }

    #[inline(always)]
    fn store<T: Term<S>>(self, i: &Instruction, f: impl Fn([Lanes<S>; 4]) -> T) {
        if i.len > 1 {
            return if has_one_vector(i) {
                self.store_vector::<true, T>(i, f)
            } else {
                self.store_vector::<false, T>(i, f)
            };
        }
        let i = *i;
        for &group in self.groups {
            let (out, all) = self.cursors(group, &i);
            out.set(0, f(operands(all, 0)).value());
        }
    }

    /// Runs `body` on each frame's output and operands. Each loop over a vector is a function of its
    /// own, which keeps the compiler's work and the stack small.
    #[inline(never)]
    fn each_frame<const ONE: bool>(
        self,
        i: &Instruction,
        body: impl Fn(Cursor<S>, Operands<S, ONE>, usize),
    ) {
        let i = *i;
        self.simd.vectorize(
            #[inline(always)]
            move || {
                for &group in self.groups {
                    let (out, all) = self.cursors(group, &i);
                    body(out, Operands::new(all), i.len);
                }
            },
        );
    }

    #[inline(always)]
    fn store_vector<const ONE: bool, T: Term<S>>(
        self,
        i: &Instruction,
        f: impl Fn([Lanes<S>; 4]) -> T,
    ) {
        self.each_frame::<ONE>(
            i,
            #[inline(always)]
            |out, all, len| {
                for k in 0..len {
                    out.set(k, f(all.at(k)).value());
                }
            },
        );
    }

    #[inline(always)]
    fn any_sink<T: Term<S>>(self, i: &Instruction, f: impl Fn([Lanes<S>; 4]) -> T) {
        match i.sink {
            Sink::Store => self.store(i, f),
            Sink::Add => self.add_to(i, f),
            Sink::Sum if has_one_vector(i) => self.sum::<true, T>(i, f),
            Sink::Sum => self.sum::<false, T>(i, f),
        }
    }

    #[inline(always)]
    fn add_to<T: Term<S>>(self, i: &Instruction, f: impl Fn([Lanes<S>; 4]) -> T) {
        self.each_frame::<false>(
            i,
            #[inline(always)]
            |out, all, len| {
                for k in 0..len {
                    out.set(k, out.get(k) + f(all.at(k)).value());
                }
            },
        );
    }

    #[inline(always)]
    fn sum<const ONE: bool, T: Term<S>>(self, i: &Instruction, f: impl Fn([Lanes<S>; 4]) -> T) {
        self.each_frame::<ONE>(
            i,
            #[inline(always)]
            move |out, all, len| {
                // Several sums at once hide the latency of an addition.
                let mut sums = [Lanes::splat(self.simd, 0.0); 4];
                for block in 0..len / 4 {
                    for (offset, sum) in sums.iter_mut().enumerate() {
                        *sum = f(all.at(4 * block + offset)).plus(*sum);
                    }
                }
                for k in len / 4 * 4..len {
                    sums[0] = f(all.at(k)).plus(sums[0]);
                }
                out.set(0, (sums[0] + sums[1]) + (sums[2] + sums[3]));
            },
        );
    }
}
