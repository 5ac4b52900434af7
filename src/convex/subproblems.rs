//! One subproblem of a convex problem, as a cone program.

use super::curvature::Convex;
use super::expression::Expression;
use super::rows::{Answer, Rows};
use super::scaling::Scale;
use super::settings::*;
use crate::method::Status;

/// What is minimised. The objectives are measured in their ranges.
#[derive(Clone, Copy)]
pub enum Goal {
    /// The larger of their excesses over this point.
    Reference([f64; 2]),
    Weighted([f64; 2]),
}

pub struct ConeSolution {
    pub status: Status,
    pub x: Vec<f64>,
    /// Of the objectives, in their own units; and for those weights, of each value of each constraint.
    pub weights: [f64; 2],
    pub multipliers: Vec<f64>,
    pub steps: u32,
}

/// What one subproblem adds to the program.
struct Extension {
    /// Of all variables.
    scales: Vec<Scale>,
    rows: Rows,
}

impl Extension {
    fn variable(&mut self, size: f64) -> Expression {
        self.scales.push(Scale::of_size(size));
        Expression::variable(self.scales.len() - 1)
    }
}

impl Convex {
    /// `x` is near the solution, with objectives near `value`. Both only save work.
    pub fn solve(&self, goal: Goal, ranges: [f64; 2], x: &[f64], value: [f64; 2]) -> ConeSolution {
        let mut extension = self.extension();
        let objectives = &self.canonical().objectives;
        let (answer, shares) = match goal {
            Goal::Reference(reference) => {
                let excess = extension.variable(1.0);
                for i in 0..2 {
                    let own = self
                        .objective(&mut extension, i, ranges[i], value[i])
                        .minus(&Expression::constant(reference[i] / ranges[i]));
                    extension.rows.inequalities.push(own.minus(&excess));
                }
                let answer = self.solve_extended(extension, &excess, x);
                let own = &answer.multipliers[1][self.canonical().rows.inequalities.len()..];
                let shares = [own[0], own[1]];
                (answer, shares)
            }
            Goal::Weighted(shares) if shares[0].min(shares[1]) >= TIE_WEIGHT => {
                let cost = Expression::sum([0, 1].map(|i| (shares[i] / ranges[i], &objectives[i])));
                (self.solve_extended(extension, &cost, x), shares)
            }
            Goal::Weighted(shares) => {
                let i = usize::from(shares[1] > shares[0]);
                let cost = objectives[i].times(ranges[i].recip());
                let mut answer = self.solve_extended(extension, &cost, x);
                if answer.status == Status::Converged {
                    self.break_tie(i, ranges, &mut answer);
                }
                (answer, shares)
            }
        };
        let domain = self.problem.domain();
        let on_bounds = |(j, &own): (usize, &f64)| match ON_BOUND * domain.width[j] {
            near if own <= domain.lower[j] + near => domain.lower[j],
            near if own >= domain.upper[j] - near => domain.upper[j],
            _ => own,
        };
        let kinds = self
            .problem
            .constraints()
            .iter()
            .zip(&self.canonical().constraints);
        let multipliers = kinds.flat_map(|(kind, rows)| {
            &answer.multipliers[usize::from(!kind.is_equality())][rows.clone()]
        });
        ConeSolution {
            status: answer.status,
            x: answer.variables[..domain.len()]
                .iter()
                .enumerate()
                .map(on_bounds)
                .collect(),
            weights: [0, 1].map(|i| shares[i].max(f64::EPSILON) / ranges[i]),
            multipliers: multipliers.copied().collect(),
            steps: answer.steps,
        }
    }

    fn extension(&self) -> Extension {
        Extension {
            scales: self.canonical().variables.scales.clone(),
            rows: Rows::default(),
        }
    }

    /// Objective `i` over its `range`, as a linear expression.
    fn objective(&self, extension: &mut Extension, i: usize, range: f64, value: f64) -> Expression {
        let program = self.canonical();
        let own = program.objectives[i].times(range.recip());
        if own.squares.is_empty() {
            return own;
        }
        let size = (value / range - own.constant).abs();
        let size = if size.is_finite() {
            size.max(LEAST_SQUARES)
        } else {
            1.0
        };
        let total = extension.variable(size);
        extension
            .rows
            .bound_squares(&own.squares, &program.squared, &total, size);
        Expression::sum([(1.0, &own.linear()), (1.0, &total)])
    }

    /// Moves to the best in the other objective, among the solutions that are least in objective `i`. All of those
    /// have the same expressions under its squares.
    fn break_tie(&self, i: usize, ranges: [f64; 2], first: &mut Answer) {
        let program = self.canonical();
        let mut extension = self.extension();
        let held = |own: &Expression| own.minus(&Expression::constant(own.at(&first.variables)));
        let own = program.objectives[i].times(ranges[i].recip());
        extension.rows.equalities.extend(
            own.squares
                .iter()
                .map(|square| held(&program.squared[square.0])),
        );
        extension
            .rows
            .inequalities
            .push(held(&own.linear()).minus(&Expression::constant(TIE)));
        let cost = program.objectives[1 - i].times(ranges[1 - i].recip());
        let second = self.solve_extended(
            extension,
            &cost,
            &first.variables[..self.problem.domain().len()],
        );
        first.steps += second.steps;
        if second.status == Status::Converged && second.residual <= TOLERANCE[0].max(first.residual)
        {
            first.variables = second.variables;
        }
    }

    fn solve_extended(&self, mut extension: Extension, cost: &Expression, x: &[f64]) -> Answer {
        // A quadratic cost is more exact than a cone that bounds it.
        for &(index, weight) in &cost.squares {
            let root = self.canonical().squared[index].times(weight.sqrt());
            let own = extension.variable(1.0);
            extension.rows.equalities.push(root.minus(&own));
        }
        self.solve_screened(&extension.rows, &extension.scales, cost, x)
    }
}
