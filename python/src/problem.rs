//! Problems, from formulas or from a Python function.

use std::collections::HashMap;
use std::path::PathBuf;

use numpy::PyArray2;
use pyo3::prelude::*;
use sfrcg::{Constraint, Error, ErrorKind, Parameters, Variable};

use crate::data::{self, Arrays};
use crate::function::Function;
use crate::{Sense, exception, to_objectives};

/// By parameter and axis.
type Labels = HashMap<(String, usize), Vec<String>>;
type Range = Option<(f64, f64)>;

fn to_parameters(arrays: &Arrays, labels: Labels) -> Parameters {
    let plain = data::to_parameters(arrays);
    labels
        .into_iter()
        .fold(plain, |all, ((name, axis), labels)| {
            all.labelled(&name, axis, labels)
        })
}

/// What makes a variable discrete.
#[derive(FromPyObject)]
enum Discrete {
    Integer(bool),
    Step(f64),
    Choices(Vec<String>),
    Values(Vec<f64>),
}

/// The name, the bounds and the start range.
type Element = (String, Range, Range, Option<Discrete>);

fn to_variable((name, bounds, start, discrete): Element) -> Variable {
    let mut variable = Variable::scalar(name);
    if let Some((low, high)) = bounds {
        variable = variable.bounds(low, high);
    }
    if let Some((low, high)) = start {
        variable = variable.start(low, high);
    }
    match discrete {
        None | Some(Discrete::Integer(false)) => variable,
        Some(Discrete::Integer(true)) => variable.integer(),
        Some(Discrete::Step(step)) => variable.step(step),
        Some(Discrete::Choices(labels)) => variable.choices(labels),
        Some(Discrete::Values(values)) => variable.values(values),
    }
}

fn to_constraint((name, is_equality, size): (String, bool, Option<usize>)) -> Constraint {
    let single = if is_equality {
        Constraint::equality(name)
    } else {
        Constraint::inequality(name)
    };
    size.into_iter().fold(single, Constraint::size)
}

#[pyclass(frozen)]
pub struct Problem {
    pub inner: sfrcg::Problem,
    function: Option<Function>,
}

impl Problem {
    fn of(problem: Result<sfrcg::Problem, Error>) -> PyResult<Self> {
        Ok(Self {
            inner: problem.map_err(exception)?,
            function: None,
        })
    }

    /// The exception for an error in a run of this problem.
    pub fn exception(&self, error: Error) -> PyErr {
        let function = self
            .function
            .as_ref()
            .filter(|_| error.kind() == ErrorKind::Model);
        function
            .and_then(Function::raised)
            .unwrap_or_else(|| exception(error))
    }
}

#[pymethods]
impl Problem {
    #[staticmethod]
    fn load(path: PathBuf, parameters: Arrays, labels: Labels) -> PyResult<Self> {
        Self::of(sfrcg::Problem::load_with(
            path,
            &to_parameters(&parameters, labels),
        ))
    }

    #[staticmethod]
    fn parse(text: &str, parameters: Arrays, labels: Labels) -> PyResult<Self> {
        Self::of(sfrcg::Problem::parse_with(
            text,
            &to_parameters(&parameters, labels),
        ))
    }

    #[staticmethod]
    fn from_function(
        callable: Py<PyAny>,
        variables: Vec<Element>,
        objectives: Vec<Sense>,
        constraints: Vec<(String, bool, Option<usize>)>,
    ) -> PyResult<Self> {
        let variables = Vec::from_iter(variables.into_iter().map(to_variable));
        let (objectives, third) = to_objectives(&objectives)?;
        let constraints = Vec::from_iter(constraints.into_iter().map(to_constraint));
        let function = Function::new(callable);
        let model = function.clone();
        let problem = match third {
            Some(third) => {
                let [first, second] = objectives;
                sfrcg::Problem::from_three_objective_model(
                    &variables,
                    [first, second, third],
                    model,
                    &constraints,
                    function.clone(),
                )
            }
            None if constraints.is_empty() => {
                sfrcg::Problem::from_model(&variables, objectives, model)
            }
            None => sfrcg::Problem::from_constrained_model(
                &variables,
                objectives,
                model,
                &constraints,
                function.clone(),
            ),
        };
        Ok(Self {
            function: Some(function),
            ..Self::of(problem)?
        })
    }

    fn name(&self) -> &str {
        self.inner.name()
    }

    fn objectives(&self) -> Vec<Sense> {
        let all = self
            .inner
            .objectives()
            .iter()
            .chain(self.inner.third_objective());
        all.map(|own| (own.name().to_owned(), own.is_maximized()))
            .collect()
    }

    fn variables(&self) -> Vec<String> {
        self.inner.variable_names().to_vec()
    }

    fn choices(&self) -> HashMap<&str, &[String]> {
        let names = self.inner.variable_names().iter().enumerate();
        names
            .filter_map(|(j, name)| Some((&name[..], self.inner.choices(j)?)))
            .collect()
    }

    fn is_discrete(&self) -> bool {
        self.inner.has_discrete_variables()
    }

    fn constraints(&self) -> Vec<String> {
        self.inner.constraint_names()
    }

    fn constraint_labels(&self) -> Vec<String> {
        self.inner.constraint_labels()
    }

    fn outputs(&self) -> Vec<String> {
        self.inner.output_names().to_vec()
    }

    fn text(&self) -> Option<&str> {
        self.inner.source().map(|(text, _)| text)
    }

    fn parameters<'py>(&self, py: Python<'py>) -> PyResult<HashMap<&str, Bound<'py, PyAny>>> {
        let source = self.inner.source();
        source.map_or(Ok(HashMap::new()), |(_, all)| data::of_parameters(py, all))
    }

    fn labels(&self) -> Labels {
        let Some((_, parameters)) = self.inner.source() else {
            return Labels::new();
        };
        let axes = parameters
            .iter()
            .flat_map(|(name, array)| (0..array.ndim()).map(move |axis| (name, axis)));
        axes.filter_map(|(name, axis)| {
            Some((
                (name.to_owned(), axis),
                parameters.labels(name, axis)?.to_vec(),
            ))
        })
        .collect()
    }

    fn read_points<'py>(
        &self,
        py: Python<'py>,
        path: PathBuf,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        Ok(PyArray2::from_owned_array(
            py,
            py.detach(|| self.inner.read_points(path))
                .map_err(exception)?,
        ))
    }
}

#[pyfunction]
pub fn builtin_names() -> Vec<&'static str> {
    sfrcg::Problem::builtin_names().collect()
}
