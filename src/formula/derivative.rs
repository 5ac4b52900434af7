//! Reverse-mode differentiation: one backward sweep gives an objective's whole gradient.

use std::collections::HashMap;
use std::f64::consts::{FRAC_2_SQRT_PI, LOG2_E, LOG10_E};
use std::sync::Arc;

use super::graph::{Factored, Graph, Id, Op, Recurrence, Slice};
use super::operators::Binary::{self, Add, Div, Equal, LessEqual, Mul, MulOrZero, Pow, Sub};
use super::operators::Unary;

/// The gradient of `root`, as the node to add to each slice of the variables.
pub fn gradient(graph: &mut Graph, root: Id) -> Result<Vec<(Slice, Id)>, String> {
    let mut sweep = Sweep {
        graph,
        inbox: vec![Vec::new(); root + 1],
        picked: HashMap::new(),
    };
    sweep.inbox[root].push(Adjoint::ONE);
    let mut parts = Vec::new();
    for id in (0..=root).rev() {
        let Some(adjoint) = sweep.collect(id) else {
            continue;
        };
        match sweep.graph.op(id) {
            Op::Input(slice) => parts.push((slice, sweep.node(adjoint))),
            _ => sweep.pass_down(id, adjoint)?,
        }
        sweep.graph.check_limits(0)?;
    }
    Ok(parts)
}

/// `coefficient * scalar * vector`. The factors stay apart for as long as they can, so a chain of
/// constants and scalars costs one vector product.
#[derive(Clone, Copy)]
struct Adjoint {
    coefficient: f64,
    scalar: Option<Id>,
    vector: Option<Id>,
    /// A factor may be zero where another is infinite or NaN.
    guarded: bool,
    /// It vanishes if the node overflows, as in `1 / (1 + exp(x))`.
    damped: bool,
}

impl Adjoint {
    const ONE: Self = Self {
        coefficient: 1.0,
        scalar: None,
        vector: None,
        guarded: false,
        damped: false,
    };

    fn scaled(self, by: f64) -> Self {
        Self {
            coefficient: self.coefficient * by,
            ..self
        }
    }

    fn guard(self) -> Self {
        Self {
            guarded: true,
            ..self
        }
    }

    /// For a factor that may overflow.
    fn guard_if_damped(self) -> Self {
        Self {
            guarded: self.guarded || self.damped,
            ..self
        }
    }
}

struct Sweep<'a> {
    graph: &'a mut Graph,
    inbox: Vec<Vec<Adjoint>>,
    /// What the slices of a vector sent it. They are assembled at once, in time linear in their lengths.
    picked: HashMap<Id, Vec<(Slice, Adjoint)>>,
}

impl Sweep<'_> {
    fn multiply(&mut self, a: Option<Id>, b: Id, guarded: bool) -> Id {
        a.map_or(b, |a| {
            self.graph
                .binary(if guarded { MulOrZero } else { Mul }, a, b)
        })
    }

    fn times(&mut self, mut adjoint: Adjoint, factor: Id) -> Adjoint {
        match self.graph.as_constant(factor) {
            Some(value) if value.is_finite() => return adjoint.scaled(value),
            _ if self.graph.len(factor) == 1 => {
                adjoint.scalar = Some(self.multiply(adjoint.scalar, factor, adjoint.guarded));
            }
            _ => adjoint.vector = Some(self.multiply(adjoint.vector, factor, adjoint.guarded)),
        }
        adjoint
    }

    fn over(&mut self, adjoint: Adjoint, divisor: Id) -> Adjoint {
        let factor = self.graph.reciprocal(divisor);
        self.times(
            Adjoint {
                damped: true,
                ..adjoint
            },
            factor,
        )
    }

    fn node(&mut self, adjoint: Adjoint) -> Id {
        let coefficient = self.graph.constant(adjoint.coefficient);
        let scalar = self.multiply(adjoint.scalar, coefficient, false);
        self.multiply(
            adjoint.vector,
            scalar,
            adjoint.guarded && adjoint.scalar.is_some(),
        )
    }

    /// The sum of what the users of `id` sent it.
    fn collect(&mut self, id: Id) -> Option<Adjoint> {
        let mut received = std::mem::take(&mut self.inbox[id]);
        received.extend(self.collect_slices(id));
        let guarded = received.iter().any(|adjoint| adjoint.guarded);
        let damped = received.iter().any(|adjoint| adjoint.damped);
        let mut merged: Vec<Adjoint> = Vec::new();
        for adjoint in received {
            let alike = |a: &&mut Adjoint| (a.scalar, a.vector) == (adjoint.scalar, adjoint.vector);
            match merged.iter_mut().rev().take(8).find(alike) {
                Some(twin) => twin.coefficient += adjoint.coefficient,
                None => merged.push(adjoint),
            }
        }
        let merged = merged.into_iter().map(|adjoint| Adjoint {
            guarded,
            damped,
            ..adjoint
        });
        merged.reduce(|a, b| {
            let a = self.node(a);
            let b = self.node(b);
            let total = self.graph.binary(Add, a, b);
            self.times(
                Adjoint {
                    guarded,
                    damped,
                    ..Adjoint::ONE
                },
                total,
            )
        })
    }

    fn collect_slices(&mut self, id: Id) -> Option<Adjoint> {
        let slices = self.picked.remove(&id)?;
        let damped = slices.iter().any(|(_, adjoint)| adjoint.damped);
        let parts: Vec<_> = slices
            .into_iter()
            .map(|(slice, adjoint)| (slice, self.node(adjoint)))
            .collect();
        let whole = self.graph.assemble(&parts, self.graph.len(id));
        // What no slice took is zero, and must stay so however steep the vector is there.
        Some(self.times(
            Adjoint {
                damped,
                ..Adjoint::ONE.guard()
            },
            whole,
        ))
    }

    fn has_derivative(&self, id: Id) -> bool {
        !self.graph.is_fixed(id) && !self.graph.is_held(id)
    }

    /// The vector factor of the adjoint of `id`, with all its elements.
    fn vector_of(&mut self, id: Id, adjoint: Adjoint) -> Id {
        adjoint
            .vector
            .unwrap_or_else(|| self.graph.data(vec![1.0; self.graph.len(id)]))
    }

    /// Sends `operand` its share of the adjoint of a user that has `len` elements.
    fn send(&mut self, len: usize, operand: Id, share: impl FnOnce(&mut Self) -> Adjoint) {
        if !self.has_derivative(operand) {
            return;
        }
        let mut adjoint = share(self);
        if self.graph.len(operand) < len {
            // A broadcast scalar collects from every element.
            adjoint = match adjoint.vector.take() {
                Some(vector) => {
                    let total = self.graph.sum(vector);
                    self.times(adjoint, total)
                }
                None => adjoint.scaled(len as f64),
            };
        }
        if adjoint.coefficient != 0.0 {
            self.inbox[operand].push(adjoint);
        }
    }

    fn pass_down(&mut self, id: Id, adjoint: Adjoint) -> Result<(), String> {
        let len = self.graph.len(id);
        match self.graph.op(id) {
            Op::Constant(_) | Op::Data(_) | Op::Input(_) | Op::Part(..) | Op::Order(_) => {}
            Op::Unary(f, a) => self.send(len, a, |sweep| sweep.through_unary(f, id, a, adjoint)),
            Op::Binary(f, a, b) => self.through_binary(f, id, [a, b], adjoint),
            Op::Select(test, a, b) => self.through_choice(id, test, [a, b], adjoint),
            Op::Sum(a) => self.inbox[a].push(adjoint),
            Op::Product(a) => {
                let others = self.product_of_others(a);
                self.send(len, a, |sweep| sweep.times(adjoint, others));
            }
            Op::Largest(a) => {
                // Elements that tie share the derivative equally.
                let is_largest = self.graph.binary(LessEqual, id, a);
                let ties = self.graph.sum(is_largest);
                self.send(len, a, |sweep| {
                    let share = sweep.over(adjoint.guard(), ties);
                    sweep.times(share, is_largest)
                });
            }
            Op::MatVec(index, a) => {
                let vector = self.vector_of(id, adjoint);
                let back = self.graph.transposed_mat_vec(index, vector);
                self.inbox[a].push(Adjoint {
                    vector: Some(back),
                    ..adjoint
                });
            }
            Op::SparseVec(index, a) => self.send(self.graph.len(a), a, |sweep| {
                let vector = sweep.vector_of(id, adjoint);
                let back = sweep.graph.transposed_sparse_vec(index, vector);
                // What no row took is zero, and must stay so however steep the vector is there.
                Adjoint {
                    vector: Some(back),
                    ..adjoint.guard()
                }
            }),
            Op::Solve {
                system,
                factors,
                right,
                transposed,
            } => self.through_solve(id, Factored { system, factors }, right, transposed, adjoint),
            // Each solve sends its share straight to the entries.
            Op::Factor(..) => {}
            Op::Pick(a, slice) => self.picked.entry(a).or_default().push((slice, adjoint)),
            Op::RunningSum(a) => {
                // An element enters its own sum and every later one.
                let vector = self.vector_of(id, adjoint);
                let backwards = self.graph.pick(vector, Slice::reversed(len));
                let sums = self.graph.running_sum(backwards);
                let back = self.graph.pick(sums, Slice::reversed(len));
                self.inbox[a].push(Adjoint {
                    vector: Some(back),
                    ..adjoint
                });
            }
            Op::Gather(a, positions) if self.has_derivative(a) => {
                let vector = self.vector_of(id, adjoint);
                let back = self.graph.scatter(vector, positions, self.graph.len(a));
                // What was not taken is zero, and must stay so however steep the vector is there.
                self.inbox[a].push(Adjoint {
                    vector: Some(back),
                    ..adjoint.guard()
                });
            }
            // Only gradients and held nodes scatter.
            Op::Gather(..) | Op::Scatter(..) => {}
            Op::Assemble(..) => {
                for (slice, part) in self.graph.parts(id) {
                    self.send(slice.len, part, |sweep| {
                        sweep.part_of(adjoint, adjoint.vector, slice)
                    });
                }
            }
            Op::Recur(index, _) => {
                self.through_steps(id, &Arc::clone(&self.graph.recurrences[index]), adjoint)?
            }
        }
        Ok(())
    }

    /// For `K u = f`, the adjoint of `f` solves the transposed system with the same factors, and that
    /// of `K` is minus its outer product with `u`.
    fn through_solve(
        &mut self,
        id: Id,
        matrix: Factored,
        right: Id,
        transposed: bool,
        adjoint: Adjoint,
    ) {
        let vector = self.vector_of(id, adjoint);
        let back = self.graph.substitute(matrix, vector, !transposed);
        let with = |vector| Adjoint {
            vector: Some(vector),
            ..adjoint
        };
        self.send(self.graph.len(id), right, |_| with(back));
        let Op::Factor(_, entries) = self.graph.op(matrix.factors) else {
            return;
        };
        let places = &self.graph.systems[matrix.system].places;
        let [rows, columns] = [transposed, !transposed]
            .map(|axis| Vec::from_iter(places.iter().map(|place| place[usize::from(axis)])));
        let down = self.graph.take(back, &rows);
        let across = self.graph.take(id, &columns);
        let products = self.graph.binary(Mul, down, across);
        self.send(rows.len(), entries, |_| with(products).scaled(-1.0));
    }

    /// The scalar factors of `adjoint`, times a slice of `vector`.
    fn part_of(&mut self, adjoint: Adjoint, vector: Option<Id>, slice: Slice) -> Adjoint {
        let scalars = Adjoint {
            vector: None,
            ..adjoint
        };
        let Some(vector) = vector else { return scalars };
        let part = self.graph.pick(vector, slice);
        self.times(scalars, part)
    }

    /// Runs the steps the other way, carrying each state's adjoint. The adjoints of the drivers are
    /// further states, which no step reads.
    fn through_steps(
        &mut self,
        id: Id,
        forward: &Recurrence,
        adjoint: Adjoint,
    ) -> Result<(), String> {
        let operands = self.graph.sources(id);
        let (firsts, drivers) = operands.split_at(forward.states.len());
        let varying: Vec<usize> = (0..drivers.len())
            .filter(|&k| self.has_derivative(drivers[k]))
            .collect();
        let reverse = reversed(forward, &varying)?;

        let own = self.vector_of(id, adjoint);
        let states = 0..firsts.len();
        let mut lasts: Vec<Id> = states
            .clone()
            .map(|j| self.graph.pick(own, forward.last(j)))
            .collect();
        lasts.resize(reverse.states.len(), self.graph.constant(0.0));
        let mut inputs = drivers.to_vec();
        for source in [id, own] {
            inputs.extend(
                states
                    .clone()
                    .map(|j| self.graph.pick(source, forward.before(j))),
            );
        }
        let places: Vec<Slice> = (0..varying.len())
            .map(|k| reverse.after(firsts.len() + k))
            .collect();
        let back = Some(self.graph.recur(reverse, &lasts, &inputs)?);

        for (j, &first) in firsts.iter().enumerate() {
            self.send(1, first, |sweep| {
                sweep.part_of(adjoint, back, forward.first(j))
            });
        }
        for (k, place) in varying.into_iter().zip(places) {
            self.send(forward.steps, drivers[k], |sweep| {
                sweep.part_of(adjoint, back, place)
            });
        }
        Ok(())
    }

    fn through_unary(&mut self, f: Unary, id: Id, a: Id, adjoint: Adjoint) -> Adjoint {
        let graph = &mut *self.graph;
        let (adjoint, factor, divides) = match f {
            Unary::Neg => return adjoint.scaled(-1.0),
            Unary::Sign | Unary::Floor | Unary::Round | Unary::Detach => {
                return adjoint.scaled(0.0);
            }
            Unary::Square => (adjoint.scaled(2.0), a, false),
            Unary::Sqrt => (adjoint.scaled(0.5).guard(), id, true),
            Unary::Exp => (
                Adjoint {
                    damped: true,
                    ..adjoint.guard_if_damped()
                },
                id,
                false,
            ),
            Unary::Log => (adjoint, a, true),
            Unary::Log1p => (adjoint, graph.with_constant(Add, a, 1.0), true),
            Unary::Sin => (adjoint, graph.unary(Unary::Cos, a), false),
            Unary::Cos => (adjoint.scaled(-1.0), graph.unary(Unary::Sin, a), false),
            Unary::Tan => (adjoint, one_plus_square(graph, id), false),
            Unary::Atan => (adjoint, one_plus_square(graph, a), true),
            Unary::Sinh => (
                adjoint.guard_if_damped(),
                graph.unary(Unary::Cosh, a),
                false,
            ),
            Unary::Cosh => (
                adjoint.guard_if_damped(),
                graph.unary(Unary::Sinh, a),
                false,
            ),
            Unary::Abs => (adjoint, graph.unary(Unary::Sign, a), false),
            Unary::Expm1 => (
                Adjoint {
                    damped: true,
                    ..adjoint.guard_if_damped()
                },
                graph.unary(Unary::Exp, a),
                false,
            ),
            Unary::Log2 => (adjoint.scaled(LOG2_E), a, true),
            Unary::Log10 => (adjoint.scaled(LOG10_E), a, true),
            Unary::Cbrt => (
                adjoint.scaled(1.0 / 3.0).guard(),
                graph.unary(Unary::Square, id),
                true,
            ),
            Unary::Softplus => (adjoint, graph.unary(Unary::Sigmoid, a), false),
            // The root of 1 + a² or of a² - 1, without a square that could overflow.
            Unary::Asinh => (adjoint, graph.unary(Unary::Cosh, id), true),
            Unary::Acosh => (adjoint.guard(), graph.unary(Unary::Sinh, id), true),
            Unary::Atanh => (adjoint, one_minus_square(graph, a), true),
            Unary::Sigmoid => {
                // 1 - sigmoid would cancel to nothing in the upper tail.
                let mirrored = graph.unary(Unary::Neg, a);
                let rest = graph.unary(Unary::Sigmoid, mirrored);
                (adjoint, graph.binary(Mul, id, rest), false)
            }
            Unary::Erf | Unary::Erfc => {
                let sign = if f == Unary::Erf { 1.0 } else { -1.0 };
                let square = graph.unary(Unary::Square, a);
                let exponent = graph.unary(Unary::Neg, square);
                (
                    adjoint.scaled(sign * FRAC_2_SQRT_PI),
                    graph.unary(Unary::Exp, exponent),
                    false,
                )
            }
            Unary::Tanh => {
                // 1 - tanh² would cancel to nothing in the tails.
                let cosh = graph.unary(Unary::Cosh, a);
                (adjoint, graph.unary(Unary::Square, cosh), true)
            }
            Unary::Asin | Unary::Acos => {
                let product = one_minus_square(graph, a);
                let sign = if f == Unary::Asin { 1.0 } else { -1.0 };
                (
                    adjoint.scaled(sign).guard(),
                    graph.unary(Unary::Sqrt, product),
                    true,
                )
            }
        };
        if divides {
            self.over(adjoint, factor)
        } else {
            self.times(adjoint, factor)
        }
    }

    fn through_binary(&mut self, f: Binary, id: Id, [a, b]: [Id; 2], adjoint: Adjoint) {
        let len = self.graph.len(id);
        match f {
            Add | Sub => {
                self.send(len, a, |_| adjoint);
                self.send(len, b, |_| {
                    adjoint.scaled(if f == Add { 1.0 } else { -1.0 })
                });
            }
            Mul | MulOrZero => {
                let adjoint = if f == MulOrZero {
                    adjoint.guard()
                } else {
                    adjoint
                };
                self.send(len, a, |sweep| sweep.times(adjoint, b));
                self.send(len, b, |sweep| sweep.times(adjoint, a));
            }
            Div => {
                self.send(len, a, |sweep| Adjoint {
                    damped: adjoint.damped,
                    ..sweep.over(adjoint, b)
                });
                self.send(len, b, |sweep| {
                    let share = sweep.over(adjoint.scaled(-1.0), b);
                    sweep.times(share, id)
                });
            }
            Pow => {
                self.send(len, a, |sweep| {
                    let lower = sweep.graph.with_constant(Sub, b, 1.0);
                    let power = sweep.graph.binary(Pow, a, lower);
                    let share = sweep.times(adjoint.guard(), b);
                    sweep.times(share, power)
                });
                self.send(len, b, |sweep| {
                    let log = sweep.graph.unary(Unary::Log, a);
                    let share = sweep.times(adjoint.guard(), id);
                    sweep.times(share, log)
                });
            }
            Binary::Atan2 => {
                let squares = [a, b].map(|side| self.graph.unary(Unary::Square, side));
                let radius = self.graph.binary(Add, squares[0], squares[1]);
                let share = self.over(adjoint.guard(), radius);
                self.send(len, a, |sweep| sweep.times(share, b));
                self.send(len, b, |sweep| sweep.times(share.scaled(-1.0), a));
            }
            Binary::Hypot => {
                let share = self.over(adjoint.guard(), id);
                self.send(len, a, |sweep| sweep.times(share, a));
                self.send(len, b, |sweep| sweep.times(share, b));
            }
            Binary::Min | Binary::Max => {
                let test = self.graph.binary(LessEqual, a, b);
                self.through_choice(
                    id,
                    test,
                    if f == Binary::Min { [a, b] } else { [b, a] },
                    adjoint,
                );
            }
            Binary::Less | LessEqual | Equal => {}
        }
    }

    fn through_choice(&mut self, id: Id, test: Id, [taken, other]: [Id; 2], adjoint: Adjoint) {
        let len = self.graph.len(id);
        self.send(len, taken, |sweep| sweep.times(adjoint.guard(), test));
        self.send(len, other, |sweep| {
            let failed = sweep.graph.with_constant(Equal, test, 0.0);
            sweep.times(adjoint.guard(), failed)
        });
    }

    /// For each element of `a`, the product of the others; right also when some are zero.
    fn product_of_others(&mut self, a: Id) -> Id {
        let graph = &mut *self.graph;
        let zero = graph.constant(0.0);
        let one = graph.constant(1.0);
        let is_zero = graph.binary(Equal, a, zero);
        let safe = graph.select(is_zero, one, a);
        let zeros = graph.sum(is_zero);
        let product = graph.product(safe);
        let no_other_zero = graph.binary(Equal, zeros, is_zero);
        let quotient = graph.binary(Div, product, safe);
        graph.select(no_other_zero, quotient, zero)
    }
}

fn one_plus_square(graph: &mut Graph, a: Id) -> Id {
    let square = graph.unary(Unary::Square, a);
    graph.with_constant(Add, square, 1.0)
}

/// As a product, which stays accurate near ±1.
fn one_minus_square(graph: &mut Graph, a: Id) -> Id {
    let one = graph.constant(1.0);
    let below = graph.binary(Sub, one, a);
    let above = graph.binary(Add, a, one);
    graph.binary(Mul, below, above)
}

/// The recurrence for the adjoints of the states of `forward`, and of its drivers at `varying`. It is
/// driven by the drivers of `forward`, then by its states, then by what those states' users sent.
fn reversed(forward: &Recurrence, varying: &[usize]) -> Result<Recurrence, String> {
    let mut body = forward.body.clone();
    let mut fresh = |count: usize| (0..count).map(|_| body.fresh_input()).collect::<Vec<Id>>();
    let states = fresh(forward.states.len() + varying.len());
    let sent = fresh(forward.states.len());
    let zero = body.constant(0.0);
    let mut weighted = zero;
    for (&next, &weight) in forward.next.iter().zip(&states) {
        body.hold(weight);
        let term = body.binary(Mul, next, weight);
        weighted = body.binary(Add, weighted, term);
    }
    let slopes = gradient(&mut body, weighted)?;
    let slopes: HashMap<Id, Id> = slopes
        .into_iter()
        .map(|(slice, slope)| (body.input(slice), slope))
        .collect();
    let slope = |input: Id| slopes.get(&input).copied().unwrap_or(zero);
    let mut next: Vec<Id> = forward
        .states
        .iter()
        .zip(&sent)
        .map(|(&s, &own)| body.binary(Add, slope(s), own))
        .collect();
    next.extend(varying.iter().map(|&k| slope(forward.drivers[k])));
    let drivers = [&forward.drivers[..], &forward.states, &sent].concat();
    Ok(Recurrence {
        body,
        states,
        drivers,
        next,
        steps: forward.steps,
        backward: !forward.backward,
    })
}
