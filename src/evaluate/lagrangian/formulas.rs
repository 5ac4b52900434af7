//! The augmented Lagrangian of formulas, as a step from graph to graph ahead of differentiation. So the
//! CPU's tape and the GPU's shader get constraints and kinks from this one place.

use std::collections::BTreeMap;
use std::slice::Iter;

use super::kinks::{Finder, Kink};
use super::ranges::{Range, ranges};
use super::ranks::{self, Ranked};
use super::terms::{Set, Term, Terms};
use crate::error::{Error, Result};
use crate::formula::Binary::{self, Add, Div, Less, Max, Min, Mul, MulOrZero, Pow, Sub};
use crate::formula::{Graph, Id, Op, Program, Slice, Unary};
use crate::problem::{Code, Problem, Signature};

/// A cusp such as `abs(u)^0.8` is replaced by its chord over this share of its operand's range.
const CHORD: f64 = 1e-7;
/// Newton steps for the projection on a simplex, besides one for each doubling of its size.
const SIMPLEX_STEPS: usize = 3;

/// The terms, and the Lagrangian if there are any. It has `fixed` built in, if that is given.
pub fn of_formulas(
    problem: &Problem,
    program: &Program,
    fixed: Option<&[f64]>,
) -> Result<(Terms, Option<Problem>)> {
    let domain = problem.domain();
    let constraints = &problem.readouts().constraint_nodes;
    let roots = [&program.objectives[..], constraints].concat();
    let mut graph = program.graph.clone();
    let needed = graph.reachable(roots.iter().copied());
    let possible = ranges(&graph, &needed, &domain.lower, &domain.upper);
    let finder = Finder::new(&graph, &roots, &needed, &possible);
    let ids = || (0..needed.len()).filter(|&id| needed[id]);
    // A kink of discrete variables alone is a constant to a descent.
    let mut is_continuous = vec![false; needed.len()];
    for id in ids() {
        is_continuous[id] = match graph.op(id) {
            Op::Input(slice) => slice.positions().any(|j| domain.levels(j).is_none()),
            op => op.operands().any(|operand| is_continuous[operand]),
        };
    }
    let kinks: BTreeMap<Id, Kink> = ids()
        .filter(|&id| is_continuous[id])
        .filter_map(|id| Some((id, finder.find(&mut graph, id)?)))
        .collect();
    let of_kinks = kinks
        .iter()
        .flat_map(|(&id, kink)| terms_of(&graph, id, kink));
    let terms = Terms::new(of_kinks.collect(), problem.constraints());
    if terms.is_empty() {
        return Ok((terms, None));
    }

    let usual = ranges(&graph, &needed, &domain.start_low, &domain.start_high);
    let mut builder = Builder {
        graph,
        variables: domain.len(),
        fixed,
        elements: terms.elements,
        arguments: vec![],
    };
    // For each node, its twin with smoothed kinks.
    let mut new = Vec::from_iter(0..needed.len());
    let mut next_term = terms.list.iter();
    for id in ids() {
        let op = builder.graph.op(id);
        new[id] = match (kinks.get(&id), root_of(&builder.graph, op)) {
            (Some(kink), _) => builder.smooth(kink, &mut next_term, &new),
            (None, Some((base, power))) if new[base] != base => {
                let smooth = builder.power_with_chord(new[base], power, usual[base]);
                builder.within_domain(smooth, base, possible[base])
            }
            // A test or a rounding keeps its exact operands, so that it jumps where the user's does.
            _ if builder.graph.is_comparison(id) => id,
            _ if matches!(op, Op::Unary(Unary::Floor | Unary::Round, _)) => id,
            _ if builder.graph.is_held(id) => id,
            _ => builder.graph.rebuilt(id, |operand| new[operand]),
        };
    }
    let constraints = next_term.zip(constraints.iter().map(|&id| new[id]));
    let objectives = builder.penalise(program.objectives.map(|id| new[id]), constraints);
    let mut program =
        Program::new(builder.graph, objectives, domain.len()).map_err(Error::input)?;
    program.outputs = builder.arguments;
    let parameters = fixed.map_or(terms.parameters(), |_| 0);
    Ok((terms, Some(derived(problem, program, parameters))))
}

/// `program` as a function over the variables of `problem`.
pub fn derived(problem: &Problem, program: Program, parameters: usize) -> Problem {
    let signature = Signature {
        parameters,
        outputs: program
            .outputs
            .iter()
            .map(|&id| program.graph.len(id))
            .sum(),
    };
    let code = Code::Formulas {
        program,
        source: String::new(),
        parameters: Default::default(),
    };
    problem.derived(signature, code)
}

fn terms_of(graph: &Graph, id: Id, kink: &Kink) -> Vec<Term> {
    let len = graph.len(id);
    let variables = |id: Id| match graph.op(id) {
        Op::Input(slice) => Some(slice),
        _ => None,
    };
    let only = match kink {
        Kink::Ranked(Ranked { vector, tails, .. }) => {
            let sets = tails.iter().map(|tail| Set::CappedSimplex(tail.count));
            return sets
                .map(|set| Term::kink(set, graph.len(*vector), 1))
                .collect();
        }
        Kink::Abs(a) => Term {
            zeroes: variables(*a),
            ..Term::kink(Set::Interval(-1.0, 1.0), len, len)
        },
        Kink::Larger(..) | Kink::Smaller(..) => Term::kink(Set::Interval(0.0, 1.0), len, len),
        Kink::Largest(a) => Term::kink(Set::Simplex, graph.len(*a), 1),
        Kink::Norm(parts) => Term {
            zeroes: variables(parts[0].0).filter(|_| parts.len() == 1),
            ..Term::kink(
                Set::Ball,
                parts.iter().map(|part| graph.len(part.0)).sum(),
                len,
            )
        },
    };
    vec![only]
}

/// The maximiser `v` of a term, and `|v - y|² / 2ρ`. Neither is differentiated: at a maximum, the
/// derivative by `v` has no effect.
struct Maximiser {
    v: Id,
    gap: Id,
}

impl Maximiser {
    fn new(graph: &mut Graph, v: Id, y: Id, rho: Id) -> Self {
        let change = graph.binary(Sub, v, y);
        let square = graph.unary(Unary::Square, change);
        let half = graph.constant(0.5);
        let factor = graph.binary(Div, half, rho);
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
    /// The parameters, if they are to be built in.
    fixed: Option<&'a [f64]>,
    /// How many multipliers there are.
    elements: usize,
    /// The terms' arguments so far, unless the parameters are built in.
    arguments: Vec<Id>,
}

impl Builder<'_> {
    /// Adds the terms of the `constraints`, each with its argument, to both objectives.
    fn penalise<'t>(
        &mut self,
        objectives: [Id; 2],
        constraints: impl Iterator<Item = (&'t Term, Id)>,
    ) -> [Id; 2] {
        let mut penalty = None;
        for (term, argument) in constraints {
            let each = self
                .interval(term, argument)
                .product_less_gap(&mut self.graph, argument);
            let total = self.graph.sum(each);
            penalty = Some(penalty.map_or(total, |before| self.graph.binary(Add, before, total)));
        }
        let Some(penalty) = penalty else {
            return objectives;
        };
        [0, 1].map(|i| {
            let range = self.parameters(i, 1);
            let scaled = self.graph.binary(Mul, penalty, range);
            self.graph.binary(Add, objectives[i], scaled)
        })
    }

    /// Takes the kink's own terms from the head of `terms`.
    fn smooth(&mut self, kink: &Kink, terms: &mut Iter<Term>, new: &[Id]) -> Id {
        let mut term = || terms.next().expect("each kink has its terms");
        match *kink {
            Kink::Ranked(ref ranked) => {
                let vector = new[ranked.vector];
                let all = self.graph.sum(vector);
                let mut total = self.graph.with_constant(MulOrZero, all, ranked.middle);
                for tail in &ranked.tails {
                    let sign = if tail.is_negated { -1.0 } else { 1.0 };
                    let argument = self.graph.with_constant(Mul, vector, sign);
                    let sum = self.sum_of_largest(term(), argument, tail.count);
                    let weighted = self.graph.with_constant(Mul, sum, tail.weight);
                    total = self.graph.binary(Add, total, weighted);
                }
                total
            }
            Kink::Abs(a) => self
                .interval(term(), new[a])
                .product_less_gap(&mut self.graph, new[a]),
            Kink::Larger(a, b) => self.choice(term(), new[a], new[b], Max),
            Kink::Smaller(a, b) => self.choice(term(), new[a], new[b], Min),
            Kink::Largest(a) => self.largest(term(), new[a]),
            Kink::Norm(ref parts) => {
                let mut scaled = Vec::new();
                for &(part, weight) in parts {
                    let root = self.graph.unary(Unary::Sqrt, weight);
                    scaled.push(self.graph.binary(Mul, new[part], root));
                }
                self.norm(term(), &scaled)
            }
        }
    }

    fn parameters(&mut self, start: usize, len: usize) -> Id {
        match self.fixed.map(|all| &all[start..][..len]) {
            Some(values) if values.iter().all(|&value| value == values[0]) => {
                self.graph.constant(values[0])
            }
            Some(values) => self.graph.data(values.to_vec()),
            None => {
                let input = self.graph.input(Slice::new(self.variables + start, 1, len));
                self.graph.hold(input)
            }
        }
    }

    /// The multipliers for `argument`, which begin at this element.
    fn multipliers(&mut self, first: usize, argument: Id) -> Id {
        if self.fixed.is_none() {
            self.arguments.push(argument);
        }
        self.parameters(Terms::RANGES + first, self.graph.len(argument))
    }

    fn penalty_parameters(&mut self, term: &Term) -> Id {
        self.parameters(
            Terms::RANGES + self.elements + term.groups.start,
            term.groups.len(),
        )
    }

    /// `y + ρu`
    fn shifted(&mut self, y: Id, rho: Id, argument: Id) -> Id {
        let step = self.graph.binary(Mul, argument, rho);
        self.graph.binary(Add, y, step)
    }

    fn interval(&mut self, term: &Term, argument: Id) -> Maximiser {
        let y = self.multipliers(term.elements.start, argument);
        let rho = self.penalty_parameters(term);
        let mut v = self.shifted(y, rho, argument);
        if let Set::Interval(low, high) = term.set {
            // An infinite end is kept too: `v` must be a node of its own, since it is held.
            v = self.graph.with_constant(Max, v, low);
            if high.is_finite() {
                v = self.graph.with_constant(Min, v, high);
            }
        }
        Maximiser::new(&mut self.graph, v, y, rho)
    }

    /// The `Max` or `Min` of two nodes, as a blend, which stays accurate when they differ greatly.
    fn choice(&mut self, term: &Term, a: Id, b: Id, which: Binary) -> Id {
        let lead = if which == Max {
            self.graph.binary(Sub, a, b)
        } else {
            self.graph.binary(Sub, b, a)
        };
        let Maximiser { v, gap } = self.interval(term, lead);
        let graph = &mut self.graph;
        let one = graph.constant(1.0);
        let rest = graph.binary(Sub, one, v);
        let first = graph.binary(MulOrZero, v, a);
        let second = graph.binary(MulOrZero, rest, b);
        let blend = graph.binary(Add, first, second);
        graph.binary(if which == Max { Sub } else { Add }, blend, gap)
    }

    /// The graph's twin of `project_on_simplex`, with a fixed number of steps.
    fn largest(&mut self, term: &Term, argument: Id) -> Id {
        let len = self.graph.len(argument);
        let y = self.multipliers(term.elements.start, argument);
        let rho = self.penalty_parameters(term);
        let top = self.graph.largest(argument);
        // The exact maximum may be a node of the user's too, so a copy of it is held.
        let top = self.graph.with_constant(Max, top, f64::NEG_INFINITY);
        let top = self.graph.hold(top);
        let below_top = self.graph.binary(Sub, argument, top);
        let shifted = self.shifted(y, rho, below_top);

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
        let each = Maximiser::new(graph, v, y, rho).product_less_gap(graph, below_top);
        let total = graph.sum(each);
        graph.binary(Add, top, total)
    }

    fn sum_of_largest(&mut self, term: &Term, argument: Id, count: usize) -> Id {
        let y = self.multipliers(term.elements.start, argument);
        let rho = self.penalty_parameters(term);
        let shifted = self.shifted(y, rho, argument);
        let graph = &mut self.graph;
        let v = ranks::project(graph, shifted, count);
        let each = Maximiser::new(graph, v, y, rho).product_less_gap(graph, argument);
        graph.sum(each)
    }

    /// Norms side by side, each over one element of every part; or one, over all elements.
    fn norm(&mut self, term: &Term, parts: &[Id]) -> Id {
        let groups = term.groups.len();
        let rho = self.penalty_parameters(term);
        let add = |graph: &mut Graph, total: Id, elements: Id| {
            let own = if groups == 1 {
                graph.sum(elements)
            } else {
                elements
            };
            graph.binary(Add, total, own)
        };

        let mut start = term.elements.start;
        let mut squares = self.graph.constant(0.0);
        let mut shifts = Vec::new();
        for &part in parts {
            let y = self.multipliers(start, part);
            let shifted = self.shifted(y, rho, part);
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
            let each = Maximiser::new(graph, v, y, rho).product_less_gap(graph, part);
            total = add(graph, total, each);
        }
        total
    }

    /// `base^power` for a smoothed `base`, which may dip below zero where the true one cannot. Near
    /// zero it follows a chord, which also gives a cusp a finite slope.
    fn power_with_chord(&mut self, base: Id, power: f64, [_, greatest]: Range) -> Id {
        let scale = if greatest.is_normal() { greatest } else { 1.0 };
        let floored = self.graph.with_constant(Max, base, CHORD * scale);
        let slope = self.graph.with_constant(Pow, floored, power - 1.0);
        self.graph.binary(Mul, base, slope)
    }

    /// `power` where its exact `base` is not negative, and elsewhere undefined, as the user's is.
    fn within_domain(&mut self, power: Id, base: Id, [least, _]: Range) -> Id {
        if least >= 0.0 {
            return power;
        }
        let is_outside = self.graph.with_constant(Less, base, 0.0);
        let undefined = self.graph.constant(f64::NAN);
        self.graph.select(is_outside, undefined, power)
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
