//! A batched Python function as a model.

use std::cell::Cell;
use std::sync::{Arc, Mutex, PoisonError};

use numpy::{PyReadonlyArray2, PyReadonlyArray3, ToPyArray};
use pyo3::prelude::*;
use sfrcg::ndarray::{Array2, Array3, ArrayView2, ArrayViewMut2, ArrayViewMut3};
use sfrcg::{ConstraintModel, Model, ModelError};

/// Values, and their gradients if those were asked for.
type Evaluation = (Array2<f64>, Option<Array3<f64>>);

thread_local! {
    /// The constraints that came with the last objectives, which the solver asks for next on this thread.
    static CONSTRAINTS: Cell<Option<Evaluation>> = const { Cell::new(None) };
}

/// The callable returns the objectives' values and gradients, and then those of any constraints. Its
/// method `values` leaves out the gradients.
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

    /// Returns the objectives, and leaves any constraints in `CONSTRAINTS`.
    fn call(&self, x: ArrayView2<f64>, gradients: bool) -> Result<Evaluation, ModelError> {
        let outcome = Python::attach(|py| {
            let method = if gradients { "__call__" } else { "values" };
            let returned = self
                .callable
                .bind(py)
                .call_method1(method, (x.to_pyarray(py),))?;
            let part = |first: usize| -> PyResult<Evaluation> {
                let values: PyReadonlyArray2<f64> = returned.get_item(first)?.extract()?;
                let mut evaluation = (values.as_array().to_owned(), None);
                if gradients {
                    let slopes: PyReadonlyArray3<f64> = returned.get_item(first + 1)?.extract()?;
                    evaluation.1 = Some(slopes.as_array().to_owned());
                }
                Ok(evaluation)
            };
            let second = 1 + usize::from(gradients);
            CONSTRAINTS.set(
                (returned.len()? > second)
                    .then(|| part(second))
                    .transpose()?,
            );
            part(0)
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
    gradients: Option<ArrayViewMut3<f64>>,
) -> Result<(), ModelError> {
    let shapes = (
        found.1.as_ref().map(Array3::dim),
        gradients.as_ref().map(ArrayViewMut3::dim),
    );
    if found.0.dim() != values.dim() || shapes.0 != shapes.1 {
        return Err("the Python function returned arrays of the wrong shape".into());
    }
    values.assign(&found.0);
    if let Some((mut gradients, found)) = gradients.zip(found.1) {
        gradients.assign(&found);
    }
    Ok(())
}

fn constraints() -> Result<Evaluation, ModelError> {
    Ok(CONSTRAINTS
        .take()
        .ok_or("the Python function returned no constraints")?)
}

impl Model for Function {
    fn evaluate(
        &self,
        x: ArrayView2<f64>,
        values: ArrayViewMut2<f64>,
        gradients: ArrayViewMut3<f64>,
    ) -> Result<(), ModelError> {
        hand_over(self.call(x, true)?, values, Some(gradients))
    }

    fn evaluate_values(
        &self,
        x: ArrayView2<f64>,
        values: ArrayViewMut2<f64>,
    ) -> Result<(), ModelError> {
        hand_over(self.call(x, false)?, values, None)
    }
}

impl ConstraintModel for Function {
    fn evaluate(
        &self,
        _: ArrayView2<f64>,
        values: ArrayViewMut2<f64>,
        gradients: ArrayViewMut3<f64>,
    ) -> Result<(), ModelError> {
        hand_over(constraints()?, values, Some(gradients))
    }

    fn evaluate_values(
        &self,
        _: ArrayView2<f64>,
        values: ArrayViewMut2<f64>,
    ) -> Result<(), ModelError> {
        hand_over(constraints()?, values, None)
    }
}
