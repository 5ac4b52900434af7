//! The rows of a cone program, and the call of Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use super::expression::Expression;
use super::scaling::Scale;
use super::settings::{MOST_SLACK, MOST_STEPS, ROUNDING, TOLERANCE};
use crate::method::Status;

/// All are linear.
#[derive(Clone, Default)]
pub struct Rows {
    /// Each is zero.
    pub equalities: Vec<Expression>,
    /// Each is at most zero.
    pub inequalities: Vec<Expression>,
    /// In each, the first is at least the Euclidean norm of the rest.
    pub cones: Vec<Vec<Expression>>,
}

/// The rows of one solve.
#[derive(Default)]
pub struct Selection<'a> {
    pub equalities: Vec<&'a Expression>,
    pub inequalities: Vec<&'a Expression>,
    pub cones: Vec<&'a [Expression]>,
}

pub struct Answer {
    pub status: Status,
    pub variables: Vec<f64>,
    /// For the equalities, and for the inequalities. If there is no solution, they are the weights of a sum of rows
    /// that cannot hold.
    pub multipliers: [Vec<f64>; 2],
    /// The gradient of the Lagrangian, which is zero but for variables of no size.
    pub reduced_costs: Vec<f64>,
    pub steps: u32,
    /// How far it is from meeting the rows, in the solver's units.
    pub residual: f64,
}

impl Rows {
    /// Keeps a sum of `squares` of the `squared` expressions under `total`, which is about `size`. That is a rotated
    /// cone, whose two sides `size` balances.
    pub fn bound_squares(
        &mut self,
        squares: &[(usize, f64)],
        squared: &[Expression],
        total: &Expression,
        size: f64,
    ) {
        let side =
            |sign: f64| Expression::sum([(1.0 / size, total), (sign, &Expression::constant(1.0))]);
        let parts = squares
            .iter()
            .map(|&(index, weight)| squared[index].times(2.0 * (weight / size).sqrt()));
        self.cones
            .push([side(1.0), side(-1.0)].into_iter().chain(parts).collect());
    }
}

impl<'a> Selection<'a> {
    pub fn add(&mut self, rows: &'a Rows) {
        self.equalities.extend(&rows.equalities);
        self.inequalities.extend(&rows.inequalities);
        self.cones.extend(rows.cones.iter().map(Vec::as_slice));
    }

    /// Each row, with the factor that gives the solver's: that keeps `b - Ax` in the cones.
    fn scaled_rows(&self, scales: &[Scale]) -> Vec<(f64, &Expression)> {
        // A row of constants is judged against their size.
        let size = |row: &Expression| match row.largest_term(scales) {
            0.0 => row.constant.abs(),
            size => size,
        };
        let factor = |size: f64| if size > 0.0 { size.recip() } else { 1.0 };
        let equalities = self.equalities.iter().map(|&row| (factor(size(row)), row));
        let inequalities = self.inequalities.iter().map(|&row| {
            let slack = -row.at_centre(scales);
            (factor(size(row).max(slack / MOST_SLACK)), row)
        });
        let cones = self.cones.iter().flat_map(|cone| {
            let common = -factor(cone.iter().map(size).fold(0.0, f64::max));
            cone.iter().map(move |row| (common, row))
        });
        equalities.chain(inequalities).chain(cones).collect()
    }

    /// Minimises `cost`, plus the squares of the last `squared` variables, which must have a size of one.
    pub fn solve(&self, scales: &[Scale], cost: &Expression, squared: usize) -> Answer {
        let all = self.scaled_rows(scales);
        let kinds = [
            self.equalities.len(),
            self.equalities.len() + self.inequalities.len(),
        ];
        // The solver sees neither variables of no size, nor rows that hold whatever the others are.
        let is_needed = |&place: &usize| {
            let (factor, row) = all[place];
            let value = factor * row.at_centre(scales);
            let excess = if place < kinds[0] { value.abs() } else { value };
            place >= kinds[1] || row.largest_term(scales) > 0.0 || excess > ROUNDING
        };
        let needed = Vec::from_iter((0..all.len()).filter(is_needed));
        let rows = Vec::from_iter(needed.iter().map(|&place| all[place]));
        let free = Vec::from_iter((0..scales.len()).filter(|&j| scales[j].size > 0.0));
        let (variables, matrix) = (free.len(), matrix_of(&rows, scales));
        let right =
            Vec::from_iter((rows.iter()).map(|(factor, row)| -factor * row.at_centre(scales)));
        let mut reduced_costs = vec![0.0; scales.len()];
        cost.terms
            .iter()
            .for_each(|&(j, own)| reduced_costs[j] = own);
        let costs = Vec::from_iter(free.iter().map(|&j| reduced_costs[j] * scales[j].size));
        let ends = kinds.map(|end| needed.partition_point(|&place| place < end));
        let mut cones = vec![
            SupportedConeT::ZeroConeT(ends[0]),
            SupportedConeT::NonnegativeConeT(ends[1] - ends[0]),
        ];
        cones.extend(
            self.cones
                .iter()
                .map(|cone| SupportedConeT::SecondOrderConeT(cone.len())),
        );
        let first = variables - squared;
        let starts = (0..=variables).map(|j| j.saturating_sub(first)).collect();
        let places = (first..variables).collect();
        let squares = CscMatrix::new(variables, variables, starts, places, vec![2.0; squared]);
        let attempt = |iterative_refinement_enable| {
            let settings = settings(iterative_refinement_enable);
            let mut solver =
                DefaultSolver::new(&squares, &costs, &matrix, &right, &cones, settings)
                    .expect("the sizes agree");
            solver.solve();
            solver.solution
        };
        // Refining each step takes a third of the time, and a linear program seldom needs it.
        let is_linear = self.cones.is_empty() && squared == 0;
        let solution = (is_linear.then(|| attempt(false)))
            .filter(|own| own.status == SolverStatus::Solved)
            .unwrap_or_else(|| attempt(true));
        let mut multipliers = vec![0.0; all.len()];
        for ((&place, (factor, row)), own) in needed.iter().zip(rows).zip(&solution.z) {
            multipliers[place] = factor * own;
            row.terms
                .iter()
                .for_each(|&(j, term)| reduced_costs[j] += factor * own * term);
        }
        let mut variables = Vec::from_iter(scales.iter().map(|scale| scale.centre));
        for (&j, own) in free.iter().zip(&solution.x) {
            variables[j] += scales[j].size * own;
        }
        Answer {
            status: match solution.status {
                SolverStatus::Solved | SolverStatus::AlmostSolved => Status::Converged,
                SolverStatus::PrimalInfeasible => Status::Infeasible,
                SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => {
                    Status::Diverged
                }
                _ => Status::Stalled,
            },
            multipliers: [
                multipliers[..kinds[0]].to_vec(),
                multipliers[kinds[0]..kinds[1]].to_vec(),
            ],
            variables,
            reduced_costs,
            steps: solution.iterations,
            residual: solution.r_prim,
        }
    }
}

fn settings(iterative_refinement_enable: bool) -> DefaultSettings<f64> {
    let [aim, enough] = TOLERANCE;
    DefaultSettings {
        verbose: false,
        max_iter: MOST_STEPS,
        tol_feas: aim,
        tol_gap_abs: 10.0 * aim,
        tol_gap_rel: aim,
        reduced_tol_feas: enough,
        reduced_tol_gap_abs: enough,
        reduced_tol_gap_rel: enough,
        iterative_refinement_enable,
        ..DefaultSettings::default()
    }
}

/// The coefficients of the solver's variables, by columns.
fn matrix_of(rows: &[(f64, &Expression)], scales: &[Scale]) -> CscMatrix {
    let is_free = |term: &&(usize, f64)| scales[term.0].size > 0.0;
    let mut next = vec![0; scales.len() + 1];
    for (j, _) in rows.iter().flat_map(|own| &own.1.terms).filter(is_free) {
        next[j + 1] += 1;
    }
    (0..scales.len()).for_each(|j| next[j + 1] += next[j]);
    let count = next[scales.len()];
    let free = (0..scales.len()).filter(|&j| scales[j].size > 0.0);
    let starts = Vec::from_iter(free.map(|j| next[j]).chain([count]));
    let (mut places, mut entries) = (vec![0; count], vec![0.0; count]);
    for (place, (factor, row)) in rows.iter().enumerate() {
        for &(j, own) in row.terms.iter().filter(is_free) {
            (places[next[j]], entries[next[j]]) = (place, factor * own * scales[j].size);
            next[j] += 1;
        }
    }
    CscMatrix::new(rows.len(), starts.len() - 1, starts, places, entries)
}
