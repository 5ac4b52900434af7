//! What to tell a user whose starts did not converge.

use super::Summary;
use crate::error::{Error, ErrorKind, Result};
use crate::front::Coverage;
use crate::method::{Method, Status};
use crate::population::Sampler;
use crate::problem::Evaluator;
use crate::solver::Solver;

/// A remedy for each way in which a noticeable share of the starts failed.
pub fn advice(solver: &Solver, summary: &Summary) -> Vec<String> {
    let is_own_code = !matches!(solver.problem.evaluator(), Evaluator::Formulas { .. });
    let has_tolerance = solver.settings.tolerance.is_some();
    let remedy = |status| match status {
        Status::Converged => None,
        Status::MaxIterations if solver.options.max_iterations == 0 => None,
        Status::MaxIterations if is_own_code => Some(
            "ran out of steps; a wrong gradient does that, so run `check_gradients` before you raise max-iter",
        ),
        Status::MaxIterations if summary.method == Method::Sfrcg => {
            Some("ran out of steps; raise max-iter")
        }
        Status::MaxIterations => {
            Some("ran out of steps; raise max-iter, or use the method `sfrcg`")
        }
        Status::Stalled | Status::PrecisionLimit if is_own_code => Some(
            "stalled or met the limit of precision; a wrong gradient does that, so run the gradient check, `check_gradients`",
        ),
        Status::Stalled => Some(
            "stalled: no step lowered the objectives, although their gradients promised one; `all` shows where",
        ),
        Status::PrecisionLimit => Some(match (solver.settings.single, has_tolerance) {
            (true, true) => {
                "reached the precision of f32 before the tolerance; use the `cpu` back end, or a larger tol or none"
            }
            (true, false) => {
                "reached the precision of f32 before converging; use the `cpu` back end"
            }
            (false, true) => {
                "reached the precision of f64 before the tolerance; use a larger tol, or none"
            }
            (false, false) => {
                "reached the precision of f64 before converging; centre and rescale the variables"
            }
        }),
        // The error then says it better.
        Status::NotFinite if summary.count(status) == summary.starts => None,
        Status::NotFinite => Some(
            "began where a formula or its gradient is not finite; narrow the start ranges, or add bounds",
        ),
        Status::Infeasible if summary.count(Status::Converged) == 0 => None,
        Status::Infeasible => Some("settled where a constraint is not met, and were left out"),
        Status::Diverged => {
            Some("ran off towards infinity; both objectives may fall without end, so add bounds")
        }
    };
    // The filler has then shown that the front does not need those starts.
    if summary.coverage == Some(Coverage::Settled) && !is_own_code {
        return vec![];
    }
    let noticeable = summary
        .statuses()
        .filter(|&(_, count)| count > 0 && count * 100 >= summary.finished());
    noticeable
        .filter_map(|(status, count)| {
            Some(format!(
                "{count} of {} starts {}",
                summary.finished(),
                remedy(status)?
            ))
        })
        .collect()
}

/// Fails, naming what is not finite, if no start could take a step.
pub fn check_some_start_was_finite(
    solver: &Solver,
    summary: &Summary,
    given: &[f64],
) -> Result<()> {
    if summary.count(Status::NotFinite) < summary.starts {
        return Ok(());
    }
    let domain = solver.problem.domain();
    let sampler = Sampler::new(solver.options.seed);
    let n = domain.len();
    let x: Vec<f64> = given.get(..n).map_or_else(
        || (0..n).map(|j| sampler.coordinate(domain, 0, j)).collect(),
        <[f64]>::to_vec,
    );
    let remedy = if solver.settings.single {
        ", or use the `cpu` back end"
    } else {
        ""
    };
    let mut cause = format!(
        "the numbers pass the range that this back end can compute with; rescale the problem{remedy}"
    );
    let constraints = solver.constraint_values(&x)?;
    if let Some(at) = constraints.iter().position(|value| value.is_nan()) {
        cause = format!(
            "the constraint `{}` is undefined",
            solver.problem.constraint_names()[at]
        );
    }
    solver.visit(&x, true, true, &mut |_, value, gradients| {
        let objectives = solver.problem.objectives();
        if let Some(i) = (0..2).find(|&i| !value[i].is_finite()) {
            cause = format!(
                "`{}` is {}",
                objectives[i].name(),
                objectives[i].sign() * value[i]
            );
        } else if let Some(at) = gradients.iter().position(|slope| !slope.is_finite()) {
            cause = format!(
                "the derivative of `{}` by `{}` is not finite",
                objectives[at / n].name(),
                domain.names[at % n]
            );
        }
    })?;
    Err(Error::new(
        ErrorKind::NoResult,
        format!("no start has finite objectives: at the first, {cause}"),
    ))
}
