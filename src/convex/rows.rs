//! The rows of a cone program, and the call of Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use super::expression::Expression;
use super::settings::{MOST_STEPS, TOLERANCE};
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
    pub steps: u32,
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

    /// Minimises `cost` over so many `variables`.
    pub fn solve(&self, variables: usize, cost: &Expression) -> Answer {
        // Clarabel keeps `b - Ax` in the cones.
        let linear = self
            .equalities
            .iter()
            .chain(&self.inequalities)
            .map(|&row| (1.0, row));
        let rows = Vec::from_iter(
            linear.chain(self.cones.iter().copied().flatten().map(|row| (-1.0, row))),
        );
        let mut starts = vec![0; variables + 1];
        rows.iter()
            .flat_map(|own| &own.1.terms)
            .for_each(|term| starts[term.0 + 1] += 1);
        (0..variables).for_each(|j| starts[j + 1] += starts[j]);
        let (mut next, mut places, mut entries) = (
            starts.clone(),
            vec![0; starts[variables]],
            vec![0.0; starts[variables]],
        );
        for (place, (sign, row)) in rows.iter().enumerate() {
            for &(j, own) in &row.terms {
                (places[next[j]], entries[next[j]]) = (place, sign * own);
                next[j] += 1;
            }
        }
        let matrix = CscMatrix::new(rows.len(), variables, starts, places, entries);
        let right = Vec::from_iter(rows.iter().map(|(sign, row)| -sign * row.constant));
        let mut costs = vec![0.0; variables];
        cost.terms.iter().for_each(|&(j, own)| costs[j] = own);
        let counts = [self.equalities.len(), self.inequalities.len()];
        let mut cones = vec![
            SupportedConeT::ZeroConeT(counts[0]),
            SupportedConeT::NonnegativeConeT(counts[1]),
        ];
        cones.extend(
            self.cones
                .iter()
                .map(|cone| SupportedConeT::SecondOrderConeT(cone.len())),
        );
        let [aim, enough] = TOLERANCE;
        let settings = DefaultSettings {
            verbose: false,
            max_iter: MOST_STEPS,
            tol_feas: aim,
            tol_gap_abs: 10.0 * aim,
            tol_gap_rel: aim,
            reduced_tol_feas: enough,
            reduced_tol_gap_abs: enough,
            reduced_tol_gap_rel: enough,
            ..DefaultSettings::default()
        };
        let squares = CscMatrix::zeros((variables, variables));
        let mut solver = DefaultSolver::new(&squares, &costs, &matrix, &right, &cones, settings)
            .expect("the sizes agree");
        solver.solve();
        let solution = solver.solution;
        Answer {
            status: match solution.status {
                SolverStatus::Solved | SolverStatus::AlmostSolved => Status::Converged,
                SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => {
                    Status::Infeasible
                }
                SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => {
                    Status::Diverged
                }
                _ => Status::Stalled,
            },
            multipliers: [
                solution.z[..counts[0]].to_vec(),
                solution.z[counts[0]..][..counts[1]].to_vec(),
            ],
            variables: solution.x,
            steps: solution.iterations,
        }
    }
}
