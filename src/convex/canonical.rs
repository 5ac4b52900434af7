//! Writes a convex problem as a cone program.
//!
//! Each kink, norm and running sum gets variables of its own, with rows that tie them to its operand. So the
//! program stays as sparse as the formulas are.

use std::ops::Range;

use super::curvature::{Convex, Curvature, Pattern, numbers};
use super::expression::Expression;
use super::rows::Rows;
use super::scaling::{Samples, Scale, Variables};
use super::settings::MOST_REPEATED_TERMS;
use crate::evaluate::Ranked;
use crate::formula::{Binary, Id, Op, Recurrence, Unary};
use crate::problem::Code;

pub struct Canonical {
    /// The user's variables come first.
    pub variables: Variables,
    pub objectives: [Expression; 2],
    /// What the expressions' squares are of.
    pub squared: Vec<Expression>,
    pub rows: Rows,
    /// For each of the user's constraints, its places among the equalities or else among the inequalities.
    pub constraints: Vec<Range<usize>>,
}

struct Builder<'a> {
    convex: &'a Convex,
    nodes: Vec<Vec<Expression>>,
    program: Canonical,
}

impl Canonical {
    pub fn new(convex: &Convex) -> Self {
        let (problem, graph) = (&convex.problem, convex.graph());
        let domain = problem.domain();
        let program = Self {
            variables: Variables::new(domain),
            objectives: Default::default(),
            squared: vec![],
            rows: Rows::default(),
            constraints: vec![],
        };
        let mut builder = Builder {
            convex,
            nodes: vec![vec![]; graph.size()],
            program,
        };
        for id in (0..graph.size()).filter(|&id| convex.needed[id]) {
            builder.nodes[id] = builder.node(id);
        }
        for (constraint, &id) in problem
            .constraints()
            .iter()
            .zip(&problem.readouts().constraint_nodes)
        {
            let excesses = Vec::from_iter(
                builder.nodes[id]
                    .clone()
                    .iter()
                    .map(|own| builder.without_squares(own)),
            );
            let rows = &mut builder.program.rows;
            let list = if constraint.is_equality() {
                &mut rows.equalities
            } else {
                &mut rows.inequalities
            };
            builder
                .program
                .constraints
                .push(list.len()..list.len() + excesses.len());
            list.extend(excesses);
        }
        let Builder {
            nodes, mut program, ..
        } = builder;
        for j in 0..domain.len() {
            let [lower, upper] = [domain.lower[j], domain.upper[j]].map(Expression::constant);
            let own = Expression::variable(j);
            if domain.lower[j] == domain.upper[j] {
                program.rows.equalities.push(own.minus(&lower));
            } else {
                let sides = [lower.minus(&own), own.minus(&upper)];
                program
                    .rows
                    .inequalities
                    .extend(sides.into_iter().filter(|side| side.constant.is_finite()));
            }
        }
        if let Code::Formulas { program: own, .. } = problem.code() {
            program.objectives = own.objectives.map(|id| nodes[id][0].clone());
        }
        program
    }
}

impl Builder<'_> {
    /// The sum of an expression's squares at the samples.
    fn squares_at_samples(&self, own: &Expression) -> Samples {
        let mut sums = Samples::default();
        for &(index, weight) in &own.squares {
            let values = self.program.variables.sample(&self.program.squared[index]);
            for (sum, value) in sums.iter_mut().zip(values) {
                *sum += weight * value * value;
            }
        }
        sums
    }

    /// A variable with these `values`, which varies as far as any of the linear `parts` does.
    fn variable_like(&mut self, parts: &[Expression], values: Samples) -> Expression {
        let variables = &mut self.program.variables;
        let spreads = parts.iter().map(|part| variables.spread(part));
        variables.add(values, spreads.fold(0.0, f64::max))
    }

    /// A linear expression that a solution can make equal to `own`, and that errs only on its safe side.
    fn without_squares(&mut self, own: &Expression) -> Expression {
        let Some(&(_, weight)) = own.squares.first() else {
            return own.clone();
        };
        let sign = weight.signum();
        let values = self.squares_at_samples(own).map(f64::abs);
        let program = &mut self.program;
        // In a constraint, the rest of the expression is what the squares may come to.
        let sizes = [values, program.variables.sample(own).map(f64::abs)]
            .map(|values| values.into_iter().fold(0.0, f64::max));
        let size = (sizes.into_iter().filter(|size| size.is_normal()))
            .reduce(f64::min)
            .unwrap_or(1.0);
        let total = program.variables.add_scaled(values, Scale::of_size(size));
        program
            .rows
            .bound_squares(&own.times(sign).squares, &program.squared, &total, size);
        Expression::sum([(1.0, &own.linear()), (sign, &total)])
    }

    /// The same, with few terms.
    fn short(&mut self, own: &Expression) -> Expression {
        let own = self.without_squares(own);
        if own.terms.len() <= MOST_REPEATED_TERMS {
            return own;
        }
        self.named(&own)
    }

    /// A variable that equals a linear expression.
    fn named(&mut self, own: &Expression) -> Expression {
        let values = self.program.variables.sample(own);
        let variable = self.variable_like(std::slice::from_ref(own), values);
        self.program.rows.equalities.push(own.minus(&variable));
        variable
    }

    /// A node's elements, for one of length `len`. A single one is repeated.
    fn elements(&mut self, id: Id, len: usize) -> Vec<Expression> {
        match &self.nodes[id][..] {
            [only] if len > 1 => vec![self.short(&only.clone()); len],
            all => all.to_vec(),
        }
    }

    /// A variable that is at least each of `parts`; or with a `sign` of -1, at most.
    fn extreme(&mut self, sign: f64, parts: &[Expression]) -> Expression {
        let parts = Vec::from_iter(parts.iter().map(|part| self.without_squares(part)));
        let values = parts.iter().map(|part| self.program.variables.sample(part));
        let values = values
            .reduce(|a, b| std::array::from_fn(|k| sign * (sign * a[k]).max(sign * b[k])))
            .expect("a vector has an element");
        let bound = self.variable_like(&parts, values);
        for part in parts {
            let excess = part.minus(&bound).times(sign);
            self.program.rows.inequalities.push(excess);
        }
        bound
    }

    fn square(&mut self, own: &Expression, weight: f64) -> (usize, f64) {
        let own = self.without_squares(own);
        self.program.squared.push(own);
        (self.program.squared.len() - 1, weight)
    }

    /// A variable that is at least the root of a sum of squares.
    fn norm(&mut self, own: &Expression) -> Expression {
        let part =
            |&(index, weight): &(usize, f64)| self.program.squared[index].times(weight.sqrt());
        let parts = Vec::from_iter(own.squares.iter().map(part));
        let values = (self.squares_at_samples(own)).map(|sum| (sum + own.constant).sqrt());
        let bound = self.variable_like(&parts, values);
        let cone = [bound.clone(), Expression::constant(own.constant.sqrt())]
            .into_iter()
            .chain(parts);
        self.program.rows.cones.push(cone.collect());
        bound
    }

    fn pairs(
        &mut self,
        id: Id,
        [a, b]: [Id; 2],
        mut each: impl FnMut(&mut Self, usize, [Expression; 2]) -> Expression,
    ) -> Vec<Expression> {
        let len = self.convex.graph().len(id);
        // A sum of squares stays one, for a root to be taken of it.
        let keeps_squares = self.convex.curvatures[id] == Curvature::Squares;
        let [a, b] = [a, b].map(|side| match keeps_squares {
            true => self.nodes[side].iter().cycle().take(len).cloned().collect(),
            false => self.elements(side, len),
        });
        let both = a.into_iter().zip(b);
        both.enumerate()
            .map(|(i, (a, b))| each(self, i, [a, b]))
            .collect()
    }

    fn each(
        &mut self,
        a: Id,
        mut each: impl FnMut(&mut Self, &Expression) -> Expression,
    ) -> Vec<Expression> {
        self.nodes[a]
            .clone()
            .iter()
            .map(|own| each(self, own))
            .collect()
    }

    fn node(&mut self, id: Id) -> Vec<Expression> {
        let (convex, graph) = (self.convex, self.convex.graph());
        if let Some(numbers) = numbers(graph, convex.problem.domain(), id) {
            return numbers.into_iter().map(Expression::constant).collect();
        }
        let sign = |f: Binary| if f == Binary::Max { 1.0 } else { -1.0 };
        match (graph.op(id), convex.patterns.get(&id)) {
            (_, Some(Pattern::Form(form))) => {
                let vector = self.each(form.vector, Self::short);
                let rows = form
                    .root
                    .outer_iter()
                    .map(|row| Expression::sum(row.iter().copied().zip(&vector)));
                let squares = Vec::from_iter(rows)
                    .iter()
                    .map(|row| self.square(row, form.factor))
                    .collect();
                vec![Expression {
                    squares,
                    ..Expression::default()
                }]
            }
            (_, Some(Pattern::Ranked(ranked))) => vec![self.ranked(ranked)],
            (_, Some(&Pattern::Choice(f, a, b)))
            | (Op::Binary(f @ (Binary::Max | Binary::Min), a, b), _) => {
                self.pairs(id, [a, b], |own, _, both| own.extreme(sign(f), &both))
            }
            (Op::Input(slice), _) => slice.positions().map(Expression::variable).collect(),
            (Op::Unary(Unary::Neg, a), _) => self.each(a, |_, own| own.times(-1.0)),
            (Op::Unary(Unary::Abs, a), _) => self.each(a, |builder, own| {
                let own = builder.short(own);
                builder.extreme(1.0, &[own.times(-1.0), own])
            }),
            (Op::Unary(Unary::Square, a), _) => self.each(a, |builder, own| Expression {
                squares: vec![builder.square(own, 1.0)],
                ..Expression::default()
            }),
            (Op::Unary(Unary::Sqrt, a), _) => self.each(a, Self::norm),
            (Op::Binary(Binary::Hypot, a, b), _) => self.pairs(id, [a, b], |builder, _, both| {
                let squares = both.iter().map(|own| builder.square(own, 1.0)).collect();
                builder.norm(&Expression {
                    squares,
                    ..Expression::default()
                })
            }),
            (Op::Binary(f, a, b), _) => {
                self.pairs(id, [a, b], |_, _, both| arithmetic(f, both.each_ref()))
            }
            (Op::Select(test, a, b), _) => self.pairs(id, [a, b], |_, i, [a, b]| {
                if graph.element(test, i) != 0.0 { a } else { b }
            }),
            (Op::Sum(a), _) => vec![Expression::sum(self.nodes[a].iter().map(|own| (1.0, own)))],
            (Op::Largest(a), _) => vec![self.extreme(1.0, &self.nodes[a].clone())],
            (Op::Pick(a, slice), _) => slice
                .positions()
                .map(|i| self.nodes[a][i].clone())
                .collect(),
            (Op::RunningSum(a), _) => {
                let mut total = Expression::default();
                let keeps_squares = convex.curvatures[id] == Curvature::Squares;
                self.each(a, |builder, own| {
                    total = Expression::sum([(1.0, &total), (1.0, own)]);
                    if !keeps_squares {
                        let linear = builder.without_squares(&total);
                        total = builder.named(&linear);
                    }
                    total.clone()
                })
            }
            (Op::MatVec(index, a), _) => {
                let vector = self.operand(a);
                graph.matrices[index]
                    .outer_iter()
                    .map(|row| Expression::sum(row.iter().copied().zip(&vector)))
                    .collect()
            }
            (Op::SparseVec(index, a), _) => {
                let vector = self.operand(a);
                let row = |row: usize| {
                    Expression::sum(
                        graph.sparse[index]
                            .row(row)
                            .map(|(j, own)| (own, &vector[j])),
                    )
                };
                (0..graph.len(id)).map(row).collect()
            }
            (Op::Assemble(_, len), _) => {
                let mut sums = vec![Expression::default(); len];
                for (slice, part) in graph.parts(id) {
                    let own = &self.nodes[part];
                    slice
                        .positions()
                        .enumerate()
                        .for_each(|(i, at)| sums[at].add(1.0, &own[i % own.len()]));
                }
                sums.iter().map(|own| own.times(1.0)).collect()
            }
            (Op::Recur(index, _), _) => self.steps(&graph.recurrences[index], &graph.sources(id)),
            _ => unreachable!("no other operation has a known curvature"),
        }
    }

    /// The elements of a vector that a matrix multiplies.
    fn operand(&mut self, id: Id) -> Vec<Expression> {
        self.each(id, |builder, own| {
            if own.squares.is_empty() {
                builder.short(own)
            } else {
                own.clone()
            }
        })
    }

    /// The sum of the k largest elements is the least, over a level, of k times that and what lies above it.
    fn ranked(&mut self, ranked: &Ranked) -> Expression {
        let vector = self.each(ranked.vector, Self::short);
        let mut total = Expression::sum(vector.iter().map(|own| (ranked.middle, own)));
        for tail in &ranked.tails {
            let values = self.program.variables.sample(&vector[0]);
            let values = values.map(|value| if tail.is_negated { -value } else { value });
            let level = self.variable_like(&vector, values);
            total.add(tail.weight * tail.count as f64, &level);
            for own in &vector {
                let above = own
                    .times(if tail.is_negated { -1.0 } else { 1.0 })
                    .minus(&level);
                total.add(
                    tail.weight,
                    &self.extreme(1.0, &[above, Expression::default()]),
                );
            }
        }
        total.times(1.0)
    }

    /// Each state has a variable at each step.
    fn steps(&mut self, recurrence: &Recurrence, sources: &[Id]) -> Vec<Expression> {
        let (body, (firsts, drivers)) =
            (&recurrence.body, sources.split_at(recurrence.states.len()));
        let drivers = Vec::from_iter(
            drivers
                .iter()
                .map(|&id| self.elements(id, recurrence.steps)),
        );
        let mut result = vec![Expression::default(); recurrence.len()];
        firsts.iter().enumerate().for_each(|(state, &id)| {
            result[recurrence.first(state).start] = self.nodes[id][0].clone()
        });
        let (nodes, mut values) = (
            Vec::from_iter(recurrence.nodes()),
            vec![Expression::default(); body.size()],
        );
        for step in recurrence.order().positions() {
            (recurrence.states.iter().enumerate()).for_each(|(state, &id)| {
                values[id] = result[recurrence.before(state).at(step)].clone()
            });
            (recurrence.drivers.iter().zip(&drivers))
                .for_each(|(&id, own)| values[id] = own[step].clone());
            for &id in &nodes {
                values[id] = match body.op(id) {
                    Op::Input(_) => continue,
                    Op::Constant(bits) => Expression::constant(f64::from_bits(bits)),
                    op if op.operands().all(|own| values[own].is_constant()) => {
                        Expression::constant(op.apply(|own| values[own].constant))
                    }
                    Op::Binary(f, a, b) => arithmetic(f, [&values[a], &values[b]]),
                    Op::Unary(_, a) => values[a].times(-1.0),
                    _ => unreachable!("the step is affine"),
                };
            }
            for (state, &id) in recurrence.next.iter().enumerate() {
                result[recurrence.after(state).at(step)] = self.named(&values[id]);
            }
        }
        result
    }
}

/// A sum or a difference; or a product or a quotient, of which one side is a constant.
fn arithmetic(f: Binary, [a, b]: [&Expression; 2]) -> Expression {
    match f {
        Binary::Add => Expression::sum([(1.0, a), (1.0, b)]),
        Binary::Sub => a.minus(b),
        Binary::Div => a.times(b.constant.recip()),
        _ if b.is_constant() => a.times(b.constant),
        _ => b.times(a.constant),
    }
}
