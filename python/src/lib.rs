//! The native half of the Python package. `sfrcg/_native.pyi` describes it.

mod data;
mod front;
mod function;
mod plot;
mod problem;
mod run;

use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use sfrcg::{Error, ErrorKind, Objective};

pyo3::create_exception!(
    sfrcg._native,
    NoResult,
    PyRuntimeError,
    "No start was finite, or none was feasible."
);

/// A name, and whether it is maximised.
type Sense = (String, bool);

fn to_objectives(senses: [Sense; 2]) -> [Objective; 2] {
    senses.map(|(name, maximized)| {
        if maximized {
            Objective::maximize(name)
        } else {
            Objective::minimize(name)
        }
    })
}

fn to_senses(objectives: &[Objective; 2]) -> [Sense; 2] {
    objectives
        .each_ref()
        .map(|objective| (objective.name().to_owned(), objective.is_maximized()))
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
