//! What to tell a user about a run that went otherwise than expected.

use super::Summary;
use crate::error::{Error, ErrorKind, Result};
use crate::front::Coverage;
use crate::method::{Method, Status};
use crate::population::Sampler;
use crate::problem::{Code, Domain};
use crate::solver::Solver;
use crate::verify::Failures;

/// The most constraints that a message names.
const NAMED: usize = 8;

/// A remedy for each way in which a noticeable share of the starts failed.
pub fn advice(solver: &Solver, summary: &Summary) -> Vec<String> {
    let is_own_code = !matches!(solver.problem.code(), Code::Formulas { .. });
    let has_tolerance = solver.settings.tolerance.is_some();
    let remedy = |status| match status {
        Status::Converged | Status::Pruned => None,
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
        Status::Diverged if solver.problem.domain().is_compact() => Some(
            "moved or fell by over 1e15 times the problem's usual scale; look for a pole, or widen the start ranges",
        ),
        Status::Diverged => {
            Some("ran off towards infinity; both objectives may fall without end, so add bounds")
        }
    };
    // The search has then shown that the front does not need those starts.
    let is_settled = summary.coverage == Some(Coverage::Settled) && !is_own_code;
    // Random assignments are expected to fail.
    if is_settled || !solver.problem.domain().discrete.is_empty() {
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
    let exact = &solver.functions.exact;
    let found = exact.evaluate(exact.precise(solver.device()), &x, &[], true)?;
    let (objectives, value) = (solver.problem.objectives(), found.objectives[0]);
    if let Some(i) = (0..2).find(|&i| !value[i].is_finite()) {
        cause = format!(
            "`{}` is {}",
            objectives[i].name(),
            objectives[i].sign() * value[i]
        );
    } else if let Some(at) = found.gradients.iter().position(|slope| !slope.is_finite()) {
        cause = format!(
            "the derivative of `{}` by `{}` is not finite",
            objectives[at / n].name(),
            domain.names[at % n]
        );
    } else if let Some(at) = found.outputs.iter().position(|value| value.is_nan()) {
        cause = format!(
            "the constraint `{}` is undefined",
            solver.problem.constraint_names()[at]
        );
    }
    Err(Error::new(
        ErrorKind::NoResult,
        format!("no start has finite objectives: at the first, {cause}"),
    ))
}

/// The constraints that the nearest of the points in `x` misses, and by how much; `None` if it misses none.
pub fn misses(solver: &Solver, x: &[f64]) -> Result<Option<String>> {
    let constraints = solver.problem.constraints();
    if constraints.is_empty() {
        return Ok(None);
    }
    let missed = solver.verifier().nearest_miss(constraints, x)?.into_iter();
    let mut missed =
        Vec::from_iter(missed.map(|(own, by)| format!("`{}` by {by:.3e}", own.label())));
    if missed.len() > NAMED {
        let more = missed.split_off(NAMED).len();
        missed.push(format!("{more} more"));
    }
    Ok((!missed.is_empty()).then(|| missed.join(" and ")))
}

/// An error for an infeasible problem, with what the nearest of the points in `x` misses.
pub fn with_nearest_miss(solver: &Solver, error: Error, x: &[f64]) -> Error {
    match misses(solver, x) {
        Ok(Some(missed)) => Error::new(
            error.kind(),
            format!("no start met the constraints: the nearest point misses {missed}; {error}"),
        ),
        _ => error,
    }
}

/// Fails, naming the constraints at fault, if all the ends in `x` miss some.
pub fn check_some_point_is_feasible(solver: &Solver, summary: &Summary, x: &[f64]) -> Result<()> {
    let constraints = solver.problem.constraints();
    if constraints.is_empty() || solver.options.max_iterations == 0 {
        return Ok(());
    }
    let Some(missed) = misses(solver, x)? else {
        return Ok(());
    };
    // Only a start that came to rest is evidence about the constraints.
    let (out_of_steps, all) = (summary.count(Status::MaxIterations), summary.finished());
    let cause = if out_of_steps > summary.count(Status::Infeasible) {
        format!(
            "{out_of_steps} of the {all} starts ran out of steps first; raise max-iter, or give a feasible start"
        )
    } else {
        "They may contradict each other or the bounds; if they do not, give more starts, or a feasible one".into()
    };
    let message =
        format!("no start met the constraints: the nearest point misses {missed}. {cause}");
    Err(Error::new(ErrorKind::NoResult, message))
}

/// Which start ranges were narrowed, if any.
pub fn narrowing(given: &Domain, used: &Domain) -> Option<String> {
    let mut narrowed = (0..given.len()).filter(|&j| used.width[j] < given.width[j]);
    let first = narrowed.next()?;
    let others = match narrowed.count() {
        0 => String::new(),
        count => format!(", and likewise for {count} more"),
    };
    Some(format!(
        "the bounds are far wider than the front, so `{}` was searched on the scale of {:.1e} to {:.1e}{others}; \
         a `start` range chooses another",
        given.names[first], used.start_low[first], used.start_high[first]
    ))
}

pub fn time_limit(solver: &Solver, summary: &Summary) -> String {
    let seconds = solver.options.time_limit.unwrap_or_default().as_secs_f64();
    let (finished, all) = (summary.finished(), summary.starts);
    let done = match all {
        0 => String::new(),
        _ => format!(", with {finished} of {all} starts done"),
    };
    format!(
        "the time limit of {seconds} s cut the run short{done}; the results are the best found so far"
    )
}

/// What the last verification of `count` rows has against them.
pub fn verification(failures: Failures, count: usize) -> impl Iterator<Item = String> {
    let Failures { mended, dropped } = failures;
    let mended = (mended > 0).then(|| {
        format!("{mended} of {count} rows gave other objectives when they were evaluated again, and have the new values; check that the function has no noise or memory")
    });
    let dropped = (dropped > 0).then(|| {
        format!("{dropped} of {count} rows broke a constraint or were not finite when they were evaluated again, and were dropped")
    });
    mended.into_iter().chain(dropped)
}
