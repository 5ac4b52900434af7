//! Solves a program with many dense rows from a good starting point. Those rows fill in the factorisation, so the
//! slack ones are left out, and variables on their bounds are held there, until a solution calls for them.

use super::curvature::Convex;
use super::expression::Expression;
use super::rows::{Answer, Rows, Selection};
use super::scaling::Scale;
use super::settings::{BINDS, DENSE_ROW, LEAST_GAIN, NEAR_ROWS, NEAR_SHARE};
use crate::method::Status;

/// Drops from `places` those whose `margin` is under `least`, and the nearest of the others. Leaves them in order.
fn take_up(places: &mut Vec<usize>, margin: impl Fn(usize) -> f64, least: f64) {
    let mut margins = Vec::from_iter(places.iter().map(|&place| (margin(place), place)));
    margins.sort_by(|a, b| a.0.total_cmp(&b.0));
    let needed = margins.partition_point(|own| own.0 < least);
    let taken = needed + NEAR_ROWS.max((NEAR_SHARE * needed as f64) as usize);
    *places = Vec::from_iter(margins.iter().skip(taken).map(|own| own.1));
    places.sort_unstable();
}

impl Convex {
    /// Minimises `cost` within the program's rows and the `added` ones, as [`Selection::solve`] does. `start` has the
    /// user's variables.
    pub(super) fn solve_screened(
        &self,
        added: &Rows,
        scales: &[Scale],
        cost: &Expression,
        start: &[f64],
    ) -> Answer {
        let (rows, domain) = (&self.canonical().rows, self.problem.domain());
        let n = domain.len();
        let is_dense = |row: &Expression| {
            row.terms.len() >= DENSE_ROW && row.terms.iter().all(|term| term.0 < n)
        };
        let mut left_out = Vec::from_iter(
            (0..rows.inequalities.len()).filter(|&place| is_dense(&rows.inequalities[place])),
        );
        let is_on_bound = |&j: &usize| {
            domain.width[j] > 0.0 && [domain.lower[j], domain.upper[j]].contains(&start[j])
        };
        let mut held = Vec::from_iter((0..n).filter(is_on_bound));
        // The solver needs a variable.
        held.pop();
        if left_out.len() < DENSE_ROW {
            (left_out, held) = (vec![], vec![]);
        }
        let slack = |place: usize, x: &[f64]| {
            let row = &rows.inequalities[place];
            let squares = row
                .terms
                .iter()
                .map(|&(j, own)| (own * domain.width[j]).powi(2));
            -row.at(x) / squares.sum::<f64>().sqrt()
        };
        take_up(&mut left_out, |place| slack(place, start), BINDS);
        let mut steps = 0;
        loop {
            let mut selection = Selection::default();
            selection.add(rows);
            let kept =
                (0..rows.inequalities.len()).filter(|place| left_out.binary_search(place).is_err());
            selection.inequalities = kept.map(|place| &rows.inequalities[place]).collect();
            selection.add(added);
            let mut scales = scales.to_vec();
            for &j in &held {
                scales[j] = Scale {
                    centre: start[j],
                    size: 0.0,
                };
            }
            let mut answer = selection.solve(&scales, cost, cost.squares.len());
            steps += answer.steps;
            // What it would cost to move a held variable across its range.
            let reduced_cost = |j: usize| {
                let inwards = if start[j] == domain.lower[j] {
                    1.0
                } else {
                    -1.0
                };
                inwards * answer.reduced_costs[j] * domain.width[j]
            };
            let breaks_a_row = left_out
                .iter()
                .any(|&place| slack(place, &answer.variables) < 0.0);
            let would_gain = held.iter().any(|&j| reduced_cost(j) < -LEAST_GAIN);
            let is_whole =
                held.is_empty() && (left_out.is_empty() || answer.status == Status::Infeasible);
            if answer.status != Status::Converged && !is_whole {
                (left_out, held) = (vec![], vec![]);
            } else if answer.status == Status::Converged && (breaks_a_row || would_gain) {
                take_up(
                    &mut left_out,
                    |place| slack(place, &answer.variables),
                    BINDS,
                );
                take_up(&mut held, reduced_cost, LEAST_GAIN);
            } else {
                for &place in &left_out {
                    answer.multipliers[1].insert(place, 0.0);
                }
                return Answer { steps, ..answer };
            }
        }
    }
}
