//! Relaxes formulas, as a step from graph to graph ahead of differentiation. So the CPU's tape and
//! the GPU's shader get constraints and kinks from this one place.

use super::kinks::{Finder, Kink};
use super::ranges::{Range, ranges};
use super::terms::{Set, Term, Terms};
use crate::error::{Error, Result};
use crate::formula::Binary::{self, Add, Div, Less, LessEqual, Max, Min, Mul, MulOrZero, Pow, Sub};
use crate::formula::{Graph, Id, Op, Program, Slice, Unary};
use crate::problem::{Evaluator, Problem};

/// A cusp such as `abs(u)^0.8` is replaced by its chord over this share of its operand's range.
const CHORD: f64 = 1e-7;
/// Newton steps for the projection on a simplex, besides one for each doubling of its size.
const SIMPLEX_STEPS: usize = 3;

pub fn relax(
    problem: &Problem,
    program: &Program,
    fixed: Option<&[f64]>,
) -> Result<Option<(Evaluator, Terms)>> {
    let domain = problem.domain();
    let constraints = &problem.readouts().constraint_nodes;
    let roots = [&program.objectives[..], constraints].concat();
    let mut builder = Builder {
        graph: program.graph.clone(),
        variables: domain.len(),
        fixed,
        terms: Terms::new(),
        readouts: vec![],
    };
    let new = builder.soften_kinks(problem, &roots);

    let mut penalty = builder.graph.constant(0.0);
    for (index, (constraint, &id)) in problem.constraints().iter().zip(constraints).enumerate() {
        let term = builder.terms.push_constraint(index, constraint).clone();
        let each = builder
            .interval(&term, new[id])
            .product_less_gap(&mut builder.graph, new[id]);
        let total = builder.graph.sum(each);
        penalty = builder.graph.binary(Add, penalty, total);
    }
    if builder.terms.list.is_empty() {
        return Ok(None);
    }
    let mut objectives = program.objectives.map(|id| new[id]);
    if !constraints.is_empty() {
        for (i, objective) in objectives.iter_mut().enumerate() {
            let unit = builder.settings(i..i + 1);
            let scaled = builder.graph.binary(Mul, penalty, unit);
            *objective = builder.graph.binary(Add, *objective, scaled);
        }
    }
    let inputs = domain.len()
        + if fixed.is_some() {
            0
        } else {
            builder.terms.settings
        };
    let evaluator = compile(builder.graph, objectives, inputs, &builder.readouts)?;
    Ok(Some((evaluator, builder.terms)))
}

/// A problem whose first gradient holds, after the variables' places, the exact values of `nodes`.
pub fn readout(problem: &Problem, nodes: &[Id]) -> Result<Option<Problem>> {
    let Evaluator::Formulas { program, .. } = problem.evaluator() else {
        return Ok(None);
    };
    if nodes.is_empty() {
        return Ok(None);
    }
    let mut graph = program.graph.clone();
    let mut inputs = problem.domain().len();
    let mut readouts = Vec::new();
    for &id in nodes {
        readouts.push((id, inputs));
        inputs += graph.len(id);
    }
    let zero = graph.constant(0.0);
    let evaluator = compile(graph, [zero; 2], inputs, &readouts)?;
    Ok(Some(
        problem.stand_in(inputs - problem.domain().len(), evaluator),
    ))
}

fn compile(
    graph: Graph,
    objectives: [Id; 2],
    inputs: usize,
    readouts: &[(Id, usize)],
) -> Result<Evaluator> {
    let program =
        Program::with_readouts(graph, objectives, inputs, readouts).map_err(Error::input)?;
    Ok(Evaluator::Formulas {
        program,
        source: String::new(),
        parameters: Default::default(),
    })
}

/// The maximiser `v` of a term, and `|v - y|² / 2ρ`. Neither is differentiated: at a maximum, the
/// derivative by `v` has no effect.
struct Maximiser {
    v: Id,
    gap: Id,
}

impl Maximiser {
    fn new(graph: &mut Graph, v: Id, y: Id, rate: Id) -> Self {
        let change = graph.binary(Sub, v, y);
        let square = graph.unary(Unary::Square, change);
        let half = graph.constant(0.5);
        let factor = graph.binary(Div, half, rate);
        let gap = graph.binary(Mul, square, factor);
        Self {
            v: graph.hold(v),
            gap: graph.hold(gap),
        }
    }

    fn product_less_gap(&self, graph: &mut Graph, argument: Id) -> Id {
        let product = graph.binary(MulOrZero, self.v, argument);
        graph.binary(Sub, product, self.gap)
    }
}

struct Builder<'a> {
    graph: Graph,
    variables: usize,
    /// The settings, if they are to be built in.
    fixed: Option<&'a [f64]>,
    terms: Terms,
    readouts: Vec<(Id, usize)>,
}

impl Builder<'_> {
    /// For each node that `roots` need, its twin with softened kinks.
    fn soften_kinks(&mut self, problem: &Problem, roots: &[Id]) -> Vec<Id> {
        let domain = problem.domain();
        let needed = self.graph.reachable(roots.iter().copied());
        let possible = ranges(&self.graph, &needed, &domain.lower, &domain.upper);
        let usual = ranges(&self.graph, &needed, &domain.start_low, &domain.start_high);
        let finder = Finder::new(&self.graph, roots, &needed, &possible);
        let mut new = Vec::from_iter(0..needed.len());
        for id in (0..needed.len()).filter(|&id| needed[id]) {
            let op = self.graph.op(id);
            new[id] = match (finder.find(&mut self.graph, id), root_of(&self.graph, op)) {
                (Some(kink), _) => self.soften(kink, self.graph.len(id), &new),
                (None, Some((base, power))) if new[base] != base && possible[base][0] >= 0.0 => {
                    self.power_with_chord(new[base], power, usual[base])
                }
                // A test keeps its exact operands, so that its branches change where the user's do.
                _ if matches!(op, Op::Binary(Less | LessEqual | Binary::Equal, ..)) => id,
                _ if self.graph.is_held(id) => id,
                _ => self.graph.rebuilt(id, |operand| new[operand]),
            };
        }
        new
    }

    fn soften(&mut self, kink: Kink, len: usize, new: &[Id]) -> Id {
        match kink {
            Kink::Abs(a) => {
                let zeroes = self.as_variables(a);
                let term = self.terms.push(Set::Interval(-1.0, 1.0), len, len);
                term.zeroes = zeroes;
                let term = term.clone();
                self.interval(&term, new[a])
                    .product_less_gap(&mut self.graph, new[a])
            }
            Kink::Larger(a, b) => self.choice(new[a], new[b], len, Max),
            Kink::Smaller(a, b) => self.choice(new[a], new[b], len, Min),
            Kink::Largest(a) => self.largest(new[a]),
            Kink::Norm(parts) => {
                let mut scaled = Vec::new();
                for &(part, weight) in &parts {
                    let root = self.graph.unary(Unary::Sqrt, weight);
                    scaled.push(self.graph.binary(Mul, new[part], root));
                }
                self.norm(&scaled, len)
            }
        }
    }

    fn as_variables(&self, id: Id) -> Option<Slice> {
        if let Op::Input(slice) = self.graph.op(id) {
            Some(slice)
        } else {
            None
        }
    }

    /// The node for some of the settings.
    fn settings(&mut self, places: std::ops::Range<usize>) -> Id {
        match self.fixed.map(|all| &all[places.clone()]) {
            Some(values) if values.iter().all(|&value| value == values[0]) => {
                self.graph.constant(values[0])
            }
            Some(values) => self.graph.data(values.to_vec()),
            None => {
                let input =
                    self.graph
                        .input(Slice::new(self.variables + places.start, 1, places.len()));
                self.graph.hold(input)
            }
        }
    }

    /// The multipliers for `argument`, which begin at `start` among the settings.
    fn multipliers(&mut self, start: usize, argument: Id) -> Id {
        if self.fixed.is_none() {
            self.readouts.push((argument, self.variables + start));
        }
        self.settings(start..start + self.graph.len(argument))
    }

    /// `y + ρu`
    fn shifted(&mut self, y: Id, rate: Id, argument: Id) -> Id {
        let step = self.graph.binary(Mul, argument, rate);
        self.graph.binary(Add, y, step)
    }

    fn interval(&mut self, term: &Term, argument: Id) -> Maximiser {
        let y = self.multipliers(term.multipliers().start, argument);
        let rate = self.settings(term.rates());
        let mut v = self.shifted(y, rate, argument);
        if let Set::Interval(low, high) = term.set {
            // An infinite end is kept too: `v` must be a node of its own, since it is held.
            v = self.graph.with_constant(Max, v, low);
            if high.is_finite() {
                v = self.graph.with_constant(Min, v, high);
            }
        }
        Maximiser::new(&mut self.graph, v, y, rate)
    }

    /// The `Max` or `Min` of two nodes, as a blend, which stays accurate when they differ greatly.
    fn choice(&mut self, a: Id, b: Id, len: usize, which: Binary) -> Id {
        let term = self.terms.push(Set::Interval(0.0, 1.0), len, len).clone();
        let lead = if which == Max {
            self.graph.binary(Sub, a, b)
        } else {
            self.graph.binary(Sub, b, a)
        };
        let Maximiser { v, gap } = self.interval(&term, lead);
        let graph = &mut self.graph;
        let one = graph.constant(1.0);
        let rest = graph.binary(Sub, one, v);
        let first = graph.binary(MulOrZero, v, a);
        let second = graph.binary(MulOrZero, rest, b);
        let blend = graph.binary(Add, first, second);
        graph.binary(if which == Max { Sub } else { Add }, blend, gap)
    }

    /// The graph's twin of `project_on_simplex`, with a fixed number of steps.
    fn largest(&mut self, argument: Id) -> Id {
        let len = self.graph.len(argument);
        let term = self.terms.push(Set::Simplex, len, 1).clone();
        let y = self.multipliers(term.multipliers().start, argument);
        let rate = self.settings(term.rates());
        let top = self.graph.largest(argument);
        // The exact maximum may be a node of the user's too, so a copy of it is held.
        let top = self.graph.with_constant(Max, top, f64::NEG_INFINITY);
        let top = self.graph.hold(top);
        let below_top = self.graph.binary(Sub, argument, top);
        let shifted = self.shifted(y, rate, below_top);

        let graph = &mut self.graph;
        let highest = graph.largest(shifted);
        let mut level = graph.with_constant(Sub, highest, 1.0);
        for _ in 0..(len - 1).min(SIMPLEX_STEPS + len.ilog2() as usize) {
            let above = graph.binary(Less, level, shifted);
            let counted = graph.binary(MulOrZero, above, shifted);
            let total = graph.sum(counted);
            let excess = graph.with_constant(Sub, total, 1.0);
            let count = graph.sum(above);
            level = graph.binary(Div, excess, count);
        }
        let lowered = graph.binary(Sub, shifted, level);
        let v = graph.with_constant(Max, lowered, 0.0);
        let each = Maximiser::new(graph, v, y, rate).product_less_gap(graph, below_top);
        let total = graph.sum(each);
        graph.binary(Add, top, total)
    }

    /// `groups` norms side by side, each over one element of every part; or one, over all elements.
    fn norm(&mut self, parts: &[Id], groups: usize) -> Id {
        let len = parts.iter().map(|&part| self.graph.len(part)).sum();
        let zeroes = if let [part] = parts {
            self.as_variables(*part)
        } else {
            None
        };
        let term = self.terms.push(Set::Ball, len, groups);
        term.zeroes = zeroes;
        let term = term.clone();
        let rate = self.settings(term.rates());
        let add = |graph: &mut Graph, total: Id, elements: Id| {
            let own = if groups == 1 {
                graph.sum(elements)
            } else {
                elements
            };
            graph.binary(Add, total, own)
        };

        let mut start = term.multipliers().start;
        let mut squares = self.graph.constant(0.0);
        let mut shifts = Vec::new();
        for &part in parts {
            let y = self.multipliers(start, part);
            let shifted = self.shifted(y, rate, part);
            let square = self.graph.unary(Unary::Square, shifted);
            squares = add(&mut self.graph, squares, square);
            shifts.push((y, shifted));
            start += self.graph.len(part);
        }
        let graph = &mut self.graph;
        let length = graph.unary(Unary::Sqrt, squares);
        let divisor = graph.with_constant(Max, length, 1.0);
        let mut total = graph.constant(0.0);
        for (&part, (y, shifted)) in parts.iter().zip(shifts) {
            let v = graph.binary(Div, shifted, divisor);
            let each = Maximiser::new(graph, v, y, rate).product_less_gap(graph, part);
            total = add(graph, total, each);
        }
        total
    }

    /// `base^power` for a softened `base`, which may dip below zero where the true one cannot. Near
    /// zero it follows a chord, which also gives a cusp a finite slope.
    fn power_with_chord(&mut self, base: Id, power: f64, [_, greatest]: Range) -> Id {
        let scale = if greatest.is_normal() { greatest } else { 1.0 };
        let floored = self.graph.with_constant(Max, base, CHORD * scale);
        let slope = self.graph.with_constant(Pow, floored, power - 1.0);
        self.graph.binary(Mul, base, slope)
    }
}

/// The base and the exponent of a positive power that is undefined below zero.
fn root_of(graph: &Graph, op: Op) -> Option<(Id, f64)> {
    match op {
        Op::Unary(Unary::Sqrt, base) => Some((base, 0.5)),
        Op::Binary(Pow, base, exponent) => graph
            .as_constant(exponent)
            .filter(|&power| power > 0.0)
            .map(|power| (base, power)),
        _ => None,
    }
}
