//! The check on points that a caller hands in.

use ndarray::ArrayView2;

use crate::error::{Error, Result};
use crate::problem::Problem;

/// `what` names the points in a message.
pub fn check_points(what: &str, points: ArrayView2<f64>, problem: &Problem) -> Result<()> {
    let (rows, columns) = points.dim();
    let names = problem.variable_names();
    if rows == 0 || columns != names.len() {
        let n = names.len();
        return Err(Error::input(format!(
            "the {what} are {rows} by {columns}, but need {n} columns and at least one row"
        )));
    }
    match points.indexed_iter().find(|(_, value)| !value.is_finite()) {
        Some(((row, j), value)) => Err(Error::input(format!(
            "in row {} of the {what}, `{}` is {value}",
            row + 1,
            names[j]
        ))),
        None => Ok(()),
    }
}

/// Refuses a value that a discrete variable may not have, since a formula need not be defined there.
pub fn check_levels(points: ArrayView2<f64>, problem: &Problem) -> Result<()> {
    for (j, levels) in &problem.domain().discrete {
        let mut rows = points.column(*j).into_iter().enumerate();
        if let Some((row, &value)) = rows.find(|&(_, &value)| levels.nearest(value) != value) {
            return Err(Error::input(format!(
                "in row {} of the points, `{}` is {value}, which it may not be; {}",
                row + 1,
                problem.variable_names()[*j],
                levels.advice(value)
            )));
        }
    }
    Ok(())
}
