//! Runs the solver with the GIL released.

use std::ops::ControlFlow;
use std::time::Duration;

use numpy::{PyArray1, PyArray2, PyArray3, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sfrcg::{EndPoint, Observer, Options, Phase, Progress, Solver, Status, Summary};

use crate::front::Front;
use crate::problem::Problem;
use crate::{exception, to_pick};

fn to_options(given: &Bound<PyDict>) -> PyResult<Options> {
    let mut options = Options::new();
    for (name, value) in given.iter().filter(|(_, value)| !value.is_none()) {
        options = match name.extract::<&str>()? {
            "points" => options.points(value.extract()?),
            "starts" => options.starts(value.extract()?),
            "starts_from" => options.starts_from(
                value
                    .extract::<PyReadonlyArray2<f64>>()?
                    .as_array()
                    .to_owned(),
            ),
            "seed" => options.seed(value.extract()?),
            "backend" => options.backend(value.extract::<&str>()?.parse().map_err(exception)?),
            "precision" => options.precision(value.extract::<&str>()?.parse().map_err(exception)?),
            "adapter" => options.adapter(value.extract::<&str>()?),
            "threads" => options.threads(value.extract()?),
            "batch" => options.batch(value.extract()?),
            "method" => options.method(value.extract::<&str>()?.parse().map_err(exception)?),
            "tol" => options.tolerance(value.extract()?),
            "max_iter" => options.max_iterations(value.extract()?),
            "effort" => options.effort(value.extract()?),
            "log_spacing" => options.log_spacing(value.extract()?),
            "time_limit" => options
                .time_limit(Duration::try_from_secs_f64(value.extract()?).unwrap_or(Duration::MAX)),
            "prices" => options.prices(value.extract()?),
            "pick" => options.pick(to_pick(value.extract()?)),
            "noisy_model" => options.noisy_model(value.extract()?),
            "shard" => value
                .extract()
                .map(|[index, count]: [u64; 2]| options.shard(index, count))?,
            "checkpoint" => options.checkpoint(value.extract::<std::path::PathBuf>()?),
            other => return Err(PyValueError::new_err(format!("unknown option `{other}`"))),
        };
    }
    Ok(options)
}

/// Passes on progress and Ctrl-C, and keeps each start's end if asked to.
struct Watcher {
    /// Called with the phase, the descents done, and their total.
    on_progress: Py<PyAny>,
    /// Called once, so that a slow function need not finish its batch.
    on_signal: Py<PyAny>,
    signal: Option<PyErr>,
    /// For each end, its objectives, variables, iterations and evaluations; and its status.
    ends: Option<(Vec<f64>, Vec<Status>)>,
}

impl Watcher {
    fn report(&self, py: Python, progress: Progress) -> PyResult<()> {
        let phase = match progress.phase {
            Phase::Descending => "descending",
            Phase::Scaling => "finding the front's scale",
            Phase::Verifying => "verifying",
            Phase::Pricing => "finding prices",
            Phase::Searching => "trying designs",
            _ => "filling the front",
        };
        let reported = py.check_signals().and_then(|()| {
            self.on_progress
                .call1(py, (phase, progress.done, progress.total))
        });
        reported
            .map(drop)
            .inspect_err(|_| drop(self.on_signal.call0(py)))
    }
}

impl Observer for Watcher {
    fn progress(&mut self, progress: Progress) -> ControlFlow<()> {
        self.signal = self
            .signal
            .take()
            .or_else(|| Python::attach(|py| self.report(py, progress).err()));
        if self.signal.is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn end(&mut self, end: &EndPoint) {
        if let Some((numbers, statuses)) = &mut self.ends {
            numbers.extend(
                end.values
                    .iter()
                    .chain(end.variables)
                    .chain(&[end.iterations.into(), end.evaluations.into()]),
            );
            statuses.push(end.status);
        }
    }
}

/// With the keys of `sfrcg solve --json`.
fn to_dict<'py>(py: Python<'py>, summary: &Summary) -> PyResult<Bound<'py, PyDict>> {
    let all = PyDict::new(py);
    let statuses = PyDict::new(py);
    let seconds = PyDict::new(py);
    summary
        .statuses()
        .try_for_each(|(status, count)| statuses.set_item(status.to_string(), count))?;
    for (name, time) in [
        ("setup", summary.setup),
        ("solve", summary.solve),
        ("total", summary.total),
    ] {
        seconds.set_item(name, time.as_secs_f64())?;
    }
    all.set_item("backend", summary.backend.to_string())?;
    all.set_item("adapter", &summary.adapter)?;
    all.set_item("method", summary.method.to_string())?;
    for (name, count) in [
        ("starts", summary.starts),
        ("converged", summary.count(Status::Converged)),
        ("front_points", summary.front_points as u64),
        ("iterations", summary.iterations),
        ("evaluations", summary.evaluations),
        ("fill_starts", summary.fill_starts),
        ("fill_evaluations", summary.fill_evaluations),
        ("round_trips", summary.round_trips),
        ("fill_round_trips", summary.fill_round_trips),
        ("finish_evaluations", summary.finish_evaluations),
        ("cone_subproblems", summary.cone_subproblems),
        ("bytes_moved", summary.bytes_moved),
    ] {
        all.set_item(name, count)?;
    }
    all.set_item(
        "coverage",
        summary.coverage.map(|coverage| coverage.to_string()),
    )?;
    all.set_item("evidence", &summary.evidence)?;
    all.set_item("other_basins", summary.other_basins)?;
    all.set_item("costliest", &summary.costliest)?;
    all.set_item("convex", summary.convex)?;
    all.set_item("exhaustive", summary.exhaustive)?;
    all.set_item("statuses", statuses)?;
    all.set_item("seconds", seconds)?;
    all.set_item("interrupted", summary.interrupted)?;
    all.set_item("notes", &summary.notes)?;
    Ok(all)
}

type Ends<'py> = (Bound<'py, PyArray1<f64>>, Vec<String>);
type Solved<'py> = (Front, Bound<'py, PyDict>, Option<Ends<'py>>, Option<PyErr>);

/// A run that fails midway returns its exception beside what it had found.
#[pyfunction]
pub fn solve<'py>(
    problem: &Problem,
    options: &Bound<'py, PyDict>,
    keep_ends: bool,
    on_progress: Py<PyAny>,
    on_signal: Py<PyAny>,
) -> PyResult<Solved<'py>> {
    let py = options.py();
    let options = to_options(options)?.lists_ends(keep_ends);
    let mut watcher = Watcher {
        on_progress,
        on_signal,
        signal: None,
        ends: keep_ends.then(Default::default),
    };
    let outcome = py.detach(|| Solver::new(&problem.inner, &options)?.run_with(&mut watcher));
    let (solution, failure) = match &outcome {
        Ok(solution) => (solution, watcher.signal),
        Err(error) => match error.partial() {
            Some(partial) => (
                partial,
                watcher
                    .signal
                    .or_else(|| Some(problem.exception(error.clone()))),
            ),
            None => return Err(problem.exception(error.clone())),
        },
    };
    let ends = watcher.ends.map(|(numbers, statuses)| {
        (
            PyArray1::from_vec(py, numbers),
            statuses.iter().map(Status::to_string).collect(),
        )
    });
    Ok((
        Front(solution.front().clone()),
        to_dict(py, solution.summary())?,
        ends,
        failure,
    ))
}

type Evaluated<'py> = (Bound<'py, PyArray2<f64>>, Bound<'py, PyArray3<f64>>);

#[pyfunction]
pub fn evaluate<'py>(
    problem: &Problem,
    options: &Bound<'py, PyDict>,
    x: PyReadonlyArray2<f64>,
) -> PyResult<Evaluated<'py>> {
    let py = options.py();
    let options = to_options(options)?;
    let x = x.as_array().to_owned();
    let outcome = py.detach(|| Solver::new(&problem.inner, &options)?.evaluate(x.view()));
    let (values, gradients) = outcome.map_err(|error| problem.exception(error))?;
    Ok((
        PyArray2::from_owned_array(py, values),
        PyArray3::from_owned_array(py, gradients),
    ))
}

#[pyfunction]
pub fn evaluate_constraints<'py>(
    py: Python<'py>,
    problem: &Problem,
    x: PyReadonlyArray2<f64>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let x = x.as_array().to_owned();
    let outcome = py.detach(|| on_cpu(problem)?.constraints(x.view()));
    Ok(PyArray2::from_owned_array(
        py,
        outcome.map_err(|error| problem.exception(error))?,
    ))
}

fn on_cpu(problem: &Problem) -> Result<Solver, sfrcg::Error> {
    Solver::new(&problem.inner, &Options::new().backend(sfrcg::Backend::Cpu))
}

#[pyfunction]
pub fn check_gradients(py: Python, problem: &Problem) -> PyResult<(bool, String)> {
    let outcome = py.detach(|| on_cpu(problem)?.check_gradients());
    outcome
        .map(|check| (check.passed, check.to_string()))
        .map_err(|error| problem.exception(error))
}
