//! Problems, from formulas or from a Python function.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use numpy::{PyArray2, PyArrayDyn, PyReadonlyArray2, PyReadonlyArray3, PyReadonlyArrayDyn, ToPyArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sfrcg::ndarray::{ArrayView2, ArrayViewMut2, ArrayViewMut3};
use sfrcg::{Error, ErrorKind, Model, ModelError, Parameters, Variable};

use crate::{Sense, exception, to_objectives, to_senses};

type Arrays<'py> = HashMap<String, PyReadonlyArrayDyn<'py, f64>>;
type Range = Option<(f64, f64)>;
/// What the user's function last raised, kept so that the caller gets it with its traceback.
type Raised = Arc<Mutex<Option<PyErr>>>;

fn to_parameters(arrays: &Arrays) -> Parameters {
    arrays.iter().fold(Parameters::new(), |all, (name, array)| all.array(name, array.as_array()))
}

struct Function {
    callable: Py<PyAny>,
    raised: Raised,
}

impl Model for Function {
    fn evaluate(
        &self,
        x: ArrayView2<f64>,
        mut values: ArrayViewMut2<f64>,
        mut gradients: ArrayViewMut3<f64>,
    ) -> Result<(), ModelError> {
        let outcome = Python::attach(|py| {
            let returned = self.callable.bind(py).call1((x.to_pyarray(py),))?;
            let (f, g): (PyReadonlyArray2<f64>, PyReadonlyArray3<f64>) = returned.extract()?;
            if (f.as_array().dim(), g.as_array().dim()) != (values.dim(), gradients.dim()) {
                return Err(PyValueError::new_err("the function returned arrays of the wrong shape"));
            }
            values.assign(&f.as_array());
            gradients.assign(&g.as_array());
            Ok(())
        });
        outcome.map_err(|error| {
            *self.raised.lock().unwrap_or_else(PoisonError::into_inner) = Some(error);
            "the Python function raised an exception".into()
        })
    }
}

#[pyclass(frozen)]
pub struct Problem {
    pub inner: sfrcg::Problem,
    raised: Raised,
}

impl Problem {
    fn of(problem: Result<sfrcg::Problem, Error>) -> PyResult<Self> {
        Ok(Self { inner: problem.map_err(exception)?, raised: Raised::default() })
    }

    /// The exception for an error in a run of this problem.
    pub fn exception(&self, error: Error) -> PyErr {
        let raised = self.raised.lock().unwrap_or_else(PoisonError::into_inner).take();
        raised.filter(|_| error.kind() == ErrorKind::Model).unwrap_or_else(|| exception(error))
    }
}

#[pymethods]
impl Problem {
    #[staticmethod]
    fn load(path: PathBuf, parameters: Arrays) -> PyResult<Self> {
        Self::of(sfrcg::Problem::load_with(path, &to_parameters(&parameters)))
    }

    #[staticmethod]
    fn parse(text: &str, parameters: Arrays) -> PyResult<Self> {
        Self::of(sfrcg::Problem::parse_with(text, &to_parameters(&parameters)))
    }

    #[staticmethod]
    fn from_function(
        callable: Py<PyAny>,
        variables: Vec<(String, Range, Range)>,
        objectives: [Sense; 2],
    ) -> PyResult<Self> {
        let variable = |(name, bounds, start): (String, Range, Range)| {
            let bounded =
                bounds.into_iter().fold(Variable::scalar(name), |variable, (low, high)| variable.bounds(low, high));
            start.into_iter().fold(bounded, |variable, (low, high)| variable.start(low, high))
        };
        let (variables, raised) = (Vec::from_iter(variables.into_iter().map(variable)), Raised::default());
        let model = Function { callable, raised: Arc::clone(&raised) };
        Ok(Self { raised, ..Self::of(sfrcg::Problem::from_model(&variables, to_objectives(objectives), model))? })
    }

    fn name(&self) -> &str {
        self.inner.name()
    }

    fn objectives(&self) -> [Sense; 2] {
        to_senses(self.inner.objectives())
    }

    fn variables(&self) -> Vec<String> {
        self.inner.variable_names().to_vec()
    }

    fn text(&self) -> Option<&str> {
        self.inner.source().map(|(text, _)| text)
    }

    fn parameters<'py>(&self, py: Python<'py>) -> HashMap<&str, Bound<'py, PyArrayDyn<f64>>> {
        let all = self.inner.source().into_iter().flat_map(|(_, parameters)| parameters.iter());
        all.map(|(name, array)| (name, array.to_pyarray(py))).collect()
    }

    fn read_points<'py>(&self, py: Python<'py>, path: PathBuf) -> PyResult<Bound<'py, PyArray2<f64>>> {
        Ok(PyArray2::from_owned_array(py, py.detach(|| self.inner.read_points(path)).map_err(exception)?))
    }
}

#[pyfunction]
pub fn builtin_names() -> Vec<&'static str> {
    sfrcg::Problem::builtin_names().collect()
}
