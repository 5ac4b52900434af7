//! The native half of the Python package. `sfrcg/_native.pyi` describes it.

mod data;
mod front;
mod function;
mod plot;
mod problem;
mod run;

use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use sfrcg::{Error, ErrorKind, Objective, Pick};

pyo3::create_exception!(
    sfrcg._native,
    NoResult,
    PyRuntimeError,
    "No start was finite, or none was feasible."
);

/// A name, and whether it is maximised.
type Sense = (String, bool);

fn to_objective((name, is_maximized): &Sense) -> Objective {
    if *is_maximized {
        Objective::maximize(name)
    } else {
        Objective::minimize(name)
    }
}

/// The first two, and any third.
fn to_objectives(senses: &[Sense]) -> PyResult<([Objective; 2], Option<Objective>)> {
    match senses {
        [first, second, rest @ ..] if rest.len() < 2 => Ok((
            [first, second].map(to_objective),
            rest.first().map(to_objective),
        )),
        _ => Err(PyValueError::new_err(
            "there must be two or three objectives",
        )),
    }
}

/// Limits, or weights, or neither for the knee.
type Preference = (Vec<String>, Option<Vec<f64>>);

fn to_pick((limits, weights): Preference) -> Pick {
    match weights {
        Some(weights) => Pick::weights(weights),
        None if limits.is_empty() => Pick::knee(),
        None => Pick::within(limits),
    }
}

fn exception(error: Error) -> PyErr {
    match error.kind() {
        ErrorKind::Input => PyValueError::new_err(error.to_string()),
        ErrorKind::Output => PyOSError::new_err(error.to_string()),
        ErrorKind::NoResult => NoResult::new_err(error.to_string()),
        _ => PyRuntimeError::new_err(error.to_string()),
    }
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::NoResult;
    #[pymodule_export]
    use super::front::{Front, between_fronts, hypervolume, reference_point, spread};
    #[pymodule_export]
    use super::plot::Plot;
    #[pymodule_export]
    use super::problem::{Problem, builtin_names};
    #[pymodule_export]
    use super::run::{check_gradients, evaluate, evaluate_constraints, solve};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
