//! A batched Python function as a model.

use std::cell::Cell;
use std::sync::{Arc, Mutex, PoisonError};

use numpy::{PyReadonlyArray2, PyReadonlyArray3, ToPyArray};
use pyo3::prelude::*;
use sfrcg::ndarray::{Array2, Array3, ArrayView2, ArrayViewMut2, ArrayViewMut3};
use sfrcg::{ConstraintModel, Model, ModelError};

/// Values, and their gradients.
type Evaluation = (Array2<f64>, Array3<f64>);

thread_local! {
    /// The constraints that came with the last objectives, which the solver asks for next on this thread.
    static CONSTRAINTS: Cell<Option<Evaluation>> = const { Cell::new(None) };
}

/// The callable returns the objectives' values and gradients, and then those of any constraints.
#[derive(Clone)]
pub struct Function {
    callable: Arc<Py<PyAny>>,
    /// What it last raised, kept so that the caller gets it with its traceback.
    raised: Arc<Mutex<Option<PyErr>>>,
}

impl Function {
    pub fn new(callable: Py<PyAny>) -> Self {
        Self {
            callable: Arc::new(callable),
            raised: Arc::default(),
        }
    }

    /// It stays, since several runs on one worker may have failed at once.
    pub fn raised(&self) -> Option<PyErr> {
        Python::attach(|py| {
            self.raised
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .as_ref()
                .map(|e| e.clone_ref(py))
        })
    }

    fn call(&self, x: ArrayView2<f64>) -> Result<(Evaluation, Option<Evaluation>), ModelError> {
        let outcome = Python::attach(|py| {
            let returned = self.callable.bind(py).call1((x.to_pyarray(py),))?;
            let pair = |first: usize| -> PyResult<Evaluation> {
                let values: PyReadonlyArray2<f64> = returned.get_item(first)?.extract()?;
                let gradients: PyReadonlyArray3<f64> = returned.get_item(first + 1)?.extract()?;
                Ok((
                    values.as_array().to_owned(),
                    gradients.as_array().to_owned(),
                ))
            };
            Ok((
                pair(0)?,
                (returned.len()? > 2).then(|| pair(2)).transpose()?,
            ))
        });
        outcome.map_err(|error| {
            *self.raised.lock().unwrap_or_else(PoisonError::into_inner) = Some(error);
            "the Python function raised an exception".into()
        })
    }
}

fn hand_over(
    found: Evaluation,
    mut values: ArrayViewMut2<f64>,
    mut gradients: ArrayViewMut3<f64>,
) -> Result<(), ModelError> {
    if (found.0.dim(), found.1.dim()) != (values.dim(), gradients.dim()) {
        return Err("the Python function returned arrays of the wrong shape".into());
    }
    values.assign(&found.0);
    gradients.assign(&found.1);
    Ok(())
}

impl Model for Function {
    fn evaluate(
        &self,
        x: ArrayView2<f64>,
        values: ArrayViewMut2<f64>,
        gradients: ArrayViewMut3<f64>,
    ) -> Result<(), ModelError> {
        let (objectives, constraints) = self.call(x)?;
        CONSTRAINTS.set(constraints);
        hand_over(objectives, values, gradients)
    }
}

impl ConstraintModel for Function {
    fn evaluate(
        &self,
        _: ArrayView2<f64>,
        values: ArrayViewMut2<f64>,
        gradients: ArrayViewMut3<f64>,
    ) -> Result<(), ModelError> {
        hand_over(
            CONSTRAINTS
                .take()
                .ok_or("the Python function returned no constraints")?,
            values,
            gradients,
        )
    }
}
